"""Hands a search to the solver, where no bounds make its values few enough to list."""

from __future__ import annotations

import functools
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from loosely.vdm.core import Expr, Load, Ref, Site
from loosely.vdm.lower import state
from loosely.vdm.lower.callees import Instances
from loosely.vdm.lower.context import Context, Hole
from loosely.vdm.lower.prims import prim, tuple_of
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.bindings import Binding, Function, StateField, Variable
from loosely.vdm.resolve.questions import Question
from loosely.vdm.run.machine import Machine
from loosely.vdm.run.models import Solved
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Exact, Value, pacing
from loosely.vdm.values.types import Type

_KEPT = 16  # answers for each place, since a search and its replays ask the same again
_MOST_AWAKE = 4


class Answer(Protocol):
    has_failures: bool  # whether a predicate fails on some row

    @property
    def was_stopped(self) -> bool: ...
    def __iter__(self) -> Iterator[tuple[Value, ...]]: ...
    def rest(self) -> None: ...
    def whole(self, *, eagerly: bool = False) -> Sequence[tuple[Value, ...]] | None: ...


_awake: list[weakref.ref[Answer]] = []  # the latest to be read, which keep their solvers


def _wake(answer: Answer) -> None:
    if _awake[-1:] != [latest := weakref.ref(answer)]:
        others = [one for one in _awake if one != latest]
        _awake[:] = [*others, latest][-_MOST_AWAKE:]
        for one in filter(None, (held() for held in others[: 1 - _MOST_AWAKE])):
            one.rest()


class Host(Protocol):
    def answer(self, question: Question) -> Answer: ...
    def row_from(self, text: str, types: tuple[Type, ...]) -> Value: ...


class SolvedRows(Solved):
    """The answer to a question, which several threads may read."""

    def __init__(self, host: Host, question: Question) -> None:
        self.host, self.question = host, question
        self.lock = threading.RLock()
        self.answer: Answer | None = None

    def _locked(self, job: Callable[[Answer], Any]) -> Any:
        while not self.lock.acquire(timeout=0.01):
            pacing.current.attend()
        steps, solving = (machine.steps, machine.solving_steps) if (machine := Machine.current()) else (0, 0)
        try:
            if self.answer is None or self.answer.was_stopped:
                self.answer = self.host.answer(self.question)
            return job(self.answer)
        finally:
            if machine:
                machine.solving_steps = solving + machine.steps - steps
            if self.answer:
                _wake(self.answer)
            self.lock.release()

    def __iter__(self) -> Iterator[Value]:
        rows = self._locked(iter)
        while (row := self._locked(lambda _: next(rows, None))) is not None:
            yield row

    def whole(self) -> Sequence[tuple[Value, ...]] | None:
        """All the rows, if they are soon found."""
        rows: Sequence[tuple[Value, ...]] | None = self._locked(lambda answer: answer.whole())
        return rows

    def exactly(self) -> Sequence[tuple[Value, ...]] | None:
        """All the rows, if the solver finds them and no predicate can fail."""
        rows = self._locked(lambda answer: answer.whole(eagerly=True))
        return None if self._locked(lambda answer: answer.has_failures) else rows

    def candidate(self, text: str, site: Site) -> Value:
        return self.host.row_from(text, site.types)


def rows(
    cx: Context,
    targets: Sequence[nodes.PatternForm | Binding],
    sources: Sequence[Type | Expr],
    predicates: Sequence[Node],
) -> Expr:
    """`SolvedRows`, for the values that the predicates' names have here."""
    around = _Surroundings(cx)
    for text in [*predicates, *(target for target in targets if isinstance(target, Node))]:
        around.add(text)
    for target in targets:
        if isinstance(target, StateField):
            around.add_name(target, around.values, cx)
    groups = around.values, around.old_values, around.store
    collections = [source for source in sources if not isinstance(source, Type)]
    host: Any = cx.lowering.host

    @functools.lru_cache(maxsize=_KEPT)
    def answered(given: Exact, _era: object) -> SolvedRows:
        rest = iter(given)
        values = [{key: next(rest) for key in group} for group in groups]
        taken = [source if isinstance(source, Type) else next(rest) for source in sources]
        functions = sorted(around.functions, key=lambda node: node.offset)
        return SolvedRows(host, Question(cx.tables, cx.type_arguments, targets, taken, predicates, functions, *values))

    inputs = tuple_of([*(value for group in groups for value in group.values()), *collections])
    return cx.temp(prim(lambda given: answered(Exact(given), getattr(Machine.current(), "era", None)), inputs))


def whole_or_refused(found: Value, node: Node) -> Value:
    """Rows as a tuple. Those of the solver are refused unless it soon finds them all."""
    if isinstance(found, SolvedRows) and (found := found.whole()) is None:
        raise node.error("this cannot be executed: no end is known to the values that it ranges over")
    return tuple(found)


class _Surroundings:
    """Collects what some texts use from the context that they stand in."""

    def __init__(self, cx: Context) -> None:
        self.cx = cx
        self.values: dict[Any, Expr] = {}
        self.old_values: dict[Any, Expr] = {}
        self.store: dict[Any, Expr] = {}
        self.functions: set[nodes.FunctionDef] = set()

    def add(self, text: Node) -> None:
        cx = self.cx
        for node in text.walk():
            if isinstance(node, Hole):
                self.values[node] = cx.atom(cx.value(node))
            elif isinstance(node, nodes.OldName) and isinstance(variable := cx.tables.meanings[node], Variable):
                assert cx.before
                self.add_name(variable, self.old_values, cx.before._replace(blocks=cx.blocks))
            elif isinstance(node, nodes.Name | nodes.OldName):
                self.add_name(cx.tables.meanings[node], self.values, cx)
        for reached in recursion.states_reached(cx.spec.tables, cx.tables, text):
            if reached.slot not in cx.frozen or cx.access != "none":
                self.store[reached] = Load(reached.slot)

    def add_name(self, binding: Binding, values: dict[Any, Expr], cx: Context) -> None:
        found, owner = cx.env.get(binding), getattr(binding, "owner", binding)
        if isinstance(binding, StateField):
            values[binding.state] = state.stored(cx.lowering, binding.state).record(cx)
        elif isinstance(found, state.Cell):
            values[binding] = Ref(found.var)
        elif isinstance(found, Instances) and isinstance(owner, Function) and self._reads_no_variable(owner):
            if owner.definition not in self.functions:
                self.functions.add(owner.definition)
                self.add(owner.definition)
        elif isinstance(found, Instances) and isinstance(owner, Function) and owner.variables:
            cx.refuse("the solver cannot use a polymorphic local function that reads a variable", binding.node)
        elif found:
            values[binding] = cx.atom(found.value(cx, binding.node))

    def _reads_no_variable(self, function: Function) -> bool:
        """Whether it can be defined again here, and be the same function."""
        return not any(isinstance(one, Variable) for one in self.cx.tables.uses(function.definition))
