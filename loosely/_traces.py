"""Runs a specification's traces. Tests are expanded one at a time, and a prefix that they share runs once."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

from loosely import _explore, _replay, _results
from loosely._results import Failure
from loosely.logic.history import Histories, Step
from loosely.vdm import machine as machines
from loosely.vdm import text
from loosely.vdm.core import Expr, Proc
from loosely.vdm.lower import traces
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.modules import Module
from loosely.vdm.machine import ENDINGS, Key, Machine
from loosely.vdm.models import Ordinary
from loosely.vdm.program import Program
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import lexer
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Ending, Value

PASSED, FAILED, INCONCLUSIVE, INCOMPLETE = VERDICTS = ("passed", "failed", "inconclusive", "incomplete")
_REPEATS = {"*": (0, 5), "+": (1, 5), "?": (0, 1)}
Scope = dict[str, Value]


class Trace(NamedTuple):
    name: str
    module: Module
    steps: list[Node]


def traces_of(program: Program) -> list[Trace]:
    found: list[Trace] = []
    for module in list(program.modules.values()):
        for section in (node for node in module.definitions if node.kind == "traces"):
            for position, node in enumerate(section.children):
                if node.kind == "trace_name":
                    qualifier = "" if module is program.default else f"{module.name}`"
                    found.append(Trace(qualifier + "/".join(part.text for part in node.children), module, []))
                elif not position:
                    raise node.error("a trace needs a name, as in `Name: ...`")
                else:
                    found[-1].steps.append(node)
    return found


class Call(NamedTuple):
    node: Node
    scope: Scope
    key: Key

    def text(self, module: str) -> str:
        """As it is written, with the values of the trace's variables in place of their names."""
        source, pieces, position = self.node.source.text, [], self.node.offset
        for part in self.node.walk():
            if part.kind == "name" and (name := part.children[0].text) in self.scope:
                value = text.show(self.scope[name], module)
                pieces += [
                    source[position : part.offset],
                    f"({value})" if "/" in value and value[-1].isdigit() else value,
                ]
                position = part.offset + len(name)
        return " ".join("".join([*pieces, source[position : _end(self.node)]]).split("\n"))


@cache
def _end(call: Node) -> int:
    depth = 0
    for token in lexer.tokens(call.source, frozenset(), call.offset):
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind == ")" and not depth:
            break
    return token.offset + 1


class Stopped(NamedTuple):
    """A call has ended some model in this way. `trail` is how, if the models were searched."""

    calls: tuple[Call, ...]
    ending: Ending
    trail: Any


class Test(NamedTuple):
    calls: tuple[Call, ...]
    verdict: str
    stops: tuple[Stopped, ...]


class _Models(Protocol):
    def then(self, step: Step) -> tuple[dict[Key, Any], Any]: ...


class _OrdinaryHistory(NamedTuple):
    machine: Machine
    store: tuple[Value, ...]

    def then(self, step: Step) -> tuple[dict[Key, Any], _OrdinaryHistory | None]:
        machine = self.machine
        machine.model, machine.store = Ordinary(), (None,) * machine.slots if step.aside else self.store
        try:
            result = machine.apply(0, step.call)
        except ENDINGS as error:
            return {machine.key(machines.ending(error)): None}, None
        return {machine.key(result): None}, self if step.aside else self._replace(store=machine.store)


class _Prefix(NamedTuple):
    calls: tuple[Call, ...]
    models: _Models | None  # those still running
    stops: tuple[Stopped, ...]


class Runner:
    """Must be used within `supervised`, with a budget running on its machine."""

    def __init__(self, program: Program, trace: Trace, *, ordinary: bool) -> None:
        self.program = program
        self.trace = trace
        self.machine = program.new_machine()
        self.start: _Models = (
            _OrdinaryHistory(self.machine, self.machine.store) if ordinary else Histories(self.machine).start()
        )
        self.entries: dict[Node, tuple[Proc, list[str]]] = {}
        for step in trace.steps:
            self._resolve(step, [])

    def _resolve(self, node: Node, names: list[str]) -> None:
        if node.kind in ("trace_call", "trace_let", "trace_let_be"):
            mentioned = {part.text for part in node.walk()}
            used = [name for name in dict.fromkeys(names) if name in mentioned]
            entry = self.program.entry_for(
                node, len(used), lambda cx, *values: traces.lower(cx, node, used, values), self.trace.module
            )
            self.entries[node] = (self.program.inner(entry), used)
        if node.kind in ("trace_let", "trace_let_be"):
            self._resolve(node.children[-1], names + traces.new_names(node))
        elif node.kind != "trace_call":
            for part in node.children[:1] if node.kind == "trace_repeat" else node.children:
                self._resolve(part, names)

    def tests(self) -> Iterator[Test]:
        for calls, models, stops in self._sequence(self.trace.steps, {}, _Prefix((), self.start, ())):
            self.machine.poll()
            stops = tuple(stop for stop in stops if not _is_own(stop))
            kinds = {INCOMPLETE if stop.ending.kind == "limit" else FAILED for stop in stops}
            yield Test(calls, min(kinds, default=PASSED if models else INCONCLUSIVE), stops)

    def _sequence(self, nodes: Sequence[Node], scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        if not nodes:
            yield prefix
            return
        for longer in self._expand(nodes[0], scope, prefix):
            yield from self._sequence(nodes[1:], scope, longer)

    def _expand(self, node: Node, scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        if node.kind == "trace_call":
            yield self._call(Call(node, scope, self._key(node, scope)), prefix)
        elif node.kind == "trace_alternatives":
            for alternative in node.children:
                yield from self._expand(alternative, scope, prefix)
        elif node.kind == "trace_sequence":
            yield from self._sequence(node.children, scope, prefix)
        elif node.kind == "trace_concurrent":
            for order in itertools.permutations(node.children):
                yield from self._sequence(order, scope, prefix)
        elif node.kind == "trace_repeat":
            yield from self._repeat(node.children[0], *_counts(node.children[1]), scope, prefix)
        else:
            names = traces.new_names(node)
            for rows, narrowed in self._bindings(node, scope, prefix):
                for row in rows:
                    yield from self._expand(node.children[-1], scope | dict(zip(names, row, strict=True)), narrowed)

    def _repeat(self, node: Node, least: int, most: int, scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        if least <= 0:
            yield prefix
        for longer in self._expand(node, scope, prefix) if most else ():
            yield from self._repeat(node, least - 1, most - 1, scope, longer)

    def _key(self, node: Node, scope: Scope) -> Key:
        entry, names = self.entries[node]
        return (entry, *[scope[name] for name in names])

    def _call(self, call: Call, prefix: _Prefix) -> _Prefix:
        calls = (*prefix.calls, call)
        if prefix.models is None:
            return prefix._replace(calls=calls)
        outcomes, models = prefix.models.then(Step(call.key))
        stops = [Stopped(calls, key[0], trail) for key, trail in outcomes.items() if type(key[0]) is Ending]
        return _Prefix(calls, models, (*prefix.stops, *stops))

    def _bindings(self, node: Node, scope: Scope, prefix: _Prefix) -> Iterator[tuple[Value, _Prefix]]:
        """As in other tools, a `let` is evaluated in the initial state. A loose one splits the models."""
        step = Step(self._key(node, scope), aside=True)
        outcomes, _ = (prefix.models or self.start).then(step)
        for (rows,) in outcomes:
            if type(rows) is Ending:
                raise SpecError(
                    f"trace `{self.trace.name}` cannot be expanded: {rows.message}", rows.location or node.location
                )
            splits = prefix.models and len(outcomes) > 1
            yield (
                rows,
                prefix._replace(models=prefix.models.then(step._replace(wanted=rows))[1])
                if splits and prefix.models
                else prefix,
            )

    def failure(self, stop: Stopped) -> Failure:
        """The failure, as an outcome of the expression that makes these calls in turn."""

        def lower(cx: Context, *given: Expr) -> Expr:
            arguments = iter(given)
            return [cx.call(call.key[0], itertools.islice(arguments, len(call.key) - 1)) for call in stop.calls][-1]

        given = [value for call in stop.calls for value in call.key[1:]]
        entry = self.program.entry_for(stop.calls[-1].node, len(given), lower)
        way = _replay.ORDINARY if stop.trail is None else partial(_explore.witnessed, stop.trail)
        return Failure(_results.Origin(_replay.Replayer(self.program, (entry, *given))), stop.ending, way)


def _is_own(stop: Stopped) -> bool:
    """Whether the trace itself is at fault: its call breaks a pre-condition, or has an argument that does not fit."""
    place, call = stop.ending.location, stop.calls[-1].node
    return (
        stop.ending.kind != "limit"
        and place is not None
        and place.source is call.source
        and call.offset <= place.offset < _end(call)
    )


def _counts(repeat: Node) -> tuple[int, int]:
    numbers = [token.text for token in repeat.children if token.kind == "NUMBER"]
    if not all(number.isdecimal() and len(number) < 6 for number in numbers) or numbers != sorted(numbers, key=int):
        raise repeat.error("a repeat takes a whole number below 100,000, or two of them in ascending order")
    return (int(numbers[0]), int(numbers[-1])) if numbers else _REPEATS[repeat.children[0].text]
