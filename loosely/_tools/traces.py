"""Runs a specification's traces. Tests are expanded one at a time, and a prefix that they share runs once."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from loosely._results.outcomes import Choice, Failure, breaks_own_precondition, has_function
from loosely._results.replay import Replayer
from loosely._run.session import Session
from loosely.vdm.core import Expr, Proc
from loosely.vdm.lower.context import Context
from loosely.vdm.program import Program
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.run.ends import CutOff, Ending, Returned, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Decision, Guided, Witness
from loosely.vdm.run.steps import Configuration, returning
from loosely.vdm.source import SpecError, did_you_mean
from loosely.vdm.syntax import lexer, nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import Value, text

VERDICTS = ("passed", "partial", "failed", "inconclusive", "incomplete")
PASSED, PARTIAL, FAILED, INCONCLUSIVE, INCOMPLETE = VERDICTS
_REPEATS = {"*": (0, 5), "+": (1, 5), "?": (0, 1)}
Scope = dict[Binding, Value]


class Trace(NamedTuple):
    name: str
    module: Module
    node: nodes.TraceDef


def traces_of(program: Program) -> list[Trace]:
    found: list[Trace] = []
    for module in list(program.modules.values()):
        qualifier = "" if module is program.default else f"{module.name}`"
        for trace in (one for node in module.definitions if isinstance(node, nodes.Traces) for one in node.traces):
            if not trace.name:
                raise trace.error("a trace needs a name, as in `Name: ...`")
            found.append(Trace(qualifier + trace.name, module, trace))
    return found


class TraceCall(NamedTuple):
    node: nodes.Apply
    tables: Tables
    scope: Scope
    key: Key

    def text(self, module: str) -> str:
        """The call on one line, with the values of the trace's variables in place of their names."""
        shown = {}
        for name in self.node.walk():
            meaning = self.tables.meanings.get(name)
            if meaning in self.scope and not has_function(self.scope[meaning]):
                value = text.show(self.scope[meaning], module)
                is_bare = name in self.node.arguments or not re.fullmatch(r"-.*|[0-9]+/[0-9]+", value)
                shown[name.offset] = value if is_bare else f"({value})"
        return "".join(shown.get(offset, spelling) for offset, spelling in _spellings(self.node))

    @property
    def stands_alone(self) -> bool:
        """Whether its `text` can be evaluated outside the trace."""
        return not any(map(has_function, self.key[1:]))


class Calls(NamedTuple):
    """A sequence that shares its start with those it grew from, so a long test takes no more than linear room."""

    earlier: Calls | None
    last: TraceCall
    length: int


def in_order(calls: Calls | None) -> list[TraceCall]:
    found = []
    while calls:
        found.append(calls.last)
        calls = calls.earlier
    return found[::-1]


@lru_cache(maxsize=1024)
def _spellings(call: Node) -> list[tuple[int, str]]:
    """The call's tokens at their offsets. Layout and comments between two of them become one space."""
    found, position = [], call.offset
    for token in lexer.tokens(call.source, frozenset(), call.offset):
        found += [(position, " ")] * (position < token.offset) + [(token.offset, token.text)]
        if (position := token.end) >= call.end:
            break
    return found


class Halt(NamedTuple):
    """The last of these calls has ended some model in this way."""

    calls: Calls
    ending: Ending
    witness: Witness | None

    def choices(self, module: str) -> list[Choice]:
        """Every choice on the way here. Unlike those of a `Failure`, which all matter, these take no run to find."""
        model = self.witness() if self.witness else None
        guide = model.guide if isinstance(model, Guided) else {}
        made = [(site, value) for choices in guide.values() for site, value in choices if site]
        return [Choice(0, Decision(site, 0, value, False, None, True), module) for site, value in made]


class Test(NamedTuple):
    calls: Calls | None
    verdict: str
    halts: tuple[Halt, ...]  # where the specification fails, or reaches a limit
    dropped: tuple[Halt, ...]  # where the trace is at fault, in some models or in all


class _Prefix(NamedTuple):
    calls: Calls | None
    models: Configuration | None  # those still running
    halts: tuple[Halt, ...] = ()
    dropped: tuple[Halt, ...] = ()


class Runner:
    """Expands and runs one trace. Must be used within `supervised`, with a budget running on its machine."""

    def __init__(self, session: Session, trace: Trace, *, ordinary: bool) -> None:
        self.program = session.program
        self.trace = trace
        self.start = session.start("ordinary" if ordinary else "relational")
        self.machine = self.start.machine
        self.query = self.program.query(trace.node, module=trace.module)
        self.tables = self.query.tables
        self.entries: dict[Node, tuple[Proc, list[Binding]]] = {}
        self._prepare(trace.node, [])

    def _prepare(self, node: Node, names: list[Binding]) -> None:
        """Makes an entry for each call and each `let`, which takes those of the trace's variables that it uses."""
        if not isinstance(node, nodes.Apply | nodes.Let | nodes.LetBe):
            for part in node.children():
                self._prepare(part, names)
            return
        used = self.tables.uses(*node.children() if isinstance(node, nodes.Apply) else node.children()[:-1])
        given = [name for name in names if name in used]
        self.entries[node] = (self.program.inner(self.program.trace_entry(self.query, node, given)), given)
        if not isinstance(node, nodes.Apply):
            self._prepare(node.body, names + self.tables.introduced(node))

    def tests(self) -> Iterator[Test]:
        for calls, models, halts, dropped in self._sequence(self.trace.node.steps, {}, _Prefix(None, self.start)):
            self.machine.poll()
            kinds = {INCOMPLETE if isinstance(halt.ending, CutOff) else FAILED for halt in halts}
            otherwise = INCONCLUSIVE if models is None else PARTIAL if dropped else PASSED
            yield Test(calls, min(kinds, default=otherwise), halts, dropped)

    def _sequence(self, steps: Sequence[Node], scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        if not steps:
            yield prefix
            return
        for longer in self._expand(steps[0], scope, prefix):
            yield from self._sequence(steps[1:], scope, longer)

    def _expand(self, node: Node, scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        match node:
            case nodes.Apply():
                yield self._call(TraceCall(node, self.tables, scope, self._key(node, scope)), prefix)
            case nodes.TraceAlternatives(parts):
                for alternative in parts:
                    yield from self._expand(alternative, scope, prefix)
            case nodes.TraceSequence(parts):
                yield from self._sequence(parts, scope, prefix)
            case nodes.TraceConcurrent(parts):
                for order in itertools.permutations(parts):
                    yield from self._sequence(order, scope, prefix)
            case nodes.TraceRepeat(part, signs):
                yield from self._repeat(part, *_counts(signs), scope, prefix)
            case nodes.Let() | nodes.LetBe():
                names = self.tables.introduced(node)
                for rows, narrowed in self._bindings(node, scope, prefix):
                    for row in rows:
                        yield from self._expand(node.body, scope | dict(zip(names, row, strict=True)), narrowed)

    def _repeat(self, node: Node, least: int, most: int, scope: Scope, prefix: _Prefix) -> Iterator[_Prefix]:
        """The prefixes that repeat the node, depth first. Nested generators would take quadratic time."""
        stack: list[Iterator[_Prefix]] = [iter([prefix])]
        while stack:
            if (longer := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if len(stack) > least:
                yield longer
            if len(stack) <= most:
                stack.append(self._expand(node, scope, longer))

    def _key(self, node: Node, scope: Scope) -> Key:
        entry, names = self.entries[node]
        return (entry, *[scope[name] for name in names])

    def _call(self, call: TraceCall, prefix: _Prefix) -> _Prefix:
        calls = Calls(prefix.calls, call, prefix.calls.length + 1 if prefix.calls else 1)
        if prefix.models is None:
            return prefix._replace(calls=calls)
        step = prefix.models.step(call.key)
        endings: dict[Ending, Witness | None] = {}
        halts, dropped, goes_on = prefix.halts, prefix.dropped, False
        for end, witness in step.transitions:
            if isinstance(end, Returned):
                goes_on = True
            else:
                endings.setdefault(end, witness)
        for ending, witness in endings.items():
            if not self._is_own(halt := Halt(calls, ending, witness)):
                halts += (halt,)
            elif all(ending.location != earlier.ending.location for earlier in dropped):
                dropped += (halt,)
        return _Prefix(calls, step.after() if goes_on else None, halts, dropped)

    def _bindings(self, node: Node, scope: Scope, prefix: _Prefix) -> Iterator[tuple[Value, _Prefix]]:
        """The rows of values that a `let` binds, with the models in which it does: a loose one splits them.

        As in other tools, it is evaluated in the initial state.
        """
        step = (prefix.models or self.start).step(self._key(node, scope), aside=True)
        results = dict.fromkeys(self.machine.key(result_of(end)) for end, _ in step.transitions)
        for (rows,) in results:
            if isinstance(rows, Ending):
                raise SpecError(
                    f"trace `{self.trace.name}` cannot be expanded: {rows.message}", rows.location or node.location
                )
            splits = prefix.models and len(results) > 1
            yield rows, prefix._replace(models=step.after(returning(rows))) if splits else prefix

    def failure(self, halt: Halt) -> Failure:
        """The failure, as an outcome of the expression that makes these calls in turn."""

        def lower(cx: Context, *given: Expr) -> Expr:
            arguments = iter(given)
            return [cx.call(call.key[0], itertools.islice(arguments, len(call.key) - 1)) for call in calls][-1]

        calls = in_order(halt.calls)
        given = [value for call in calls for value in call.key[1:]]
        entry = self.program.entry_for(halt.calls.last.node, len(given), lower)
        return Failure(Replayer(self.program, (entry, *given)), halt.ending, halt.witness)

    def _is_own(self, halt: Halt) -> bool:
        """Whether the trace itself is at fault: its text fails, or a call made there breaks a pre-condition."""
        if isinstance(halt.ending, CutOff):
            return False
        kind, place, call = halt.ending.kind, halt.ending.location, halt.calls.last.node
        if place and call.holds(place):
            return True
        calls_in_arguments = any(isinstance(part, nodes.Apply) and part is not call for part in call.walk())
        return kind == "pre" and calls_in_arguments and breaks_own_precondition(self.failure(halt))


def runners(session: Session, names: Sequence[str] | None, *, ordinary: bool) -> list[Runner]:
    """A runner for each of the named traces, or else for all."""
    known = {trace.name: trace for trace in traces_of(session.program)}
    if not known:
        raise SpecError("this specification has no `traces` section")
    names = [name.removeprefix(f"{session.program.default.name}`") for name in names or known]
    for name in names:
        if name not in known:
            raise SpecError(
                f"there is no trace `{name}`{did_you_mean(name, known) or '; there is ' + ', '.join(known)}"
            )
    return [Runner(session, known[name], ordinary=ordinary) for name in names]


def _counts(signs: Sequence[Lexeme]) -> tuple[int, int]:
    numbers = [token.text for token in signs if token.kind == "NUMBER"]
    if not all(number.isdecimal() and len(number) < 6 for number in numbers) or numbers != sorted(numbers, key=int):
        raise signs[0].error("a repeat takes a whole number below 100,000, or two of them in ascending order")
    return (int(numbers[0]), int(numbers[-1])) if numbers else _REPEATS[signs[0].text]
