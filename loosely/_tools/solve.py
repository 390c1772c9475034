"""Solves `binds & predicate`. The goals find each solution, and the engine confirms it before it is given."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any

from loosely._results.outcomes import Choices, Outcome
from loosely._results.result import Interrupted
from loosely._run.evaluation import Evaluation
from loosely._run.session import Arguments, Session
from loosely._run.settings import Settings
from loosely.bridge.data.convert import to_python
from loosely.logic import queries
from loosely.vdm.program import EXPRESSION
from loosely.vdm.run.ends import CutOff, Store
from loosely.vdm.run.supervisor import (
    INTERRUPTED,
    OUT_OF_TIME,
    Budget,
    Stop,
    deadline_in,
    supervised,
    supervised_if_deep,
)
from loosely.vdm.source import Source, SpecError, plural
from loosely.vdm.syntax import parser
from loosely.vdm.values import TRUE, Branded, Map, Product, Record, Value, text, types
from loosely.vdm.values.types import ANY, Type

_MOST_SHOWN = 100
_MOST_WITHOUT_TIMEOUT = 20_000  # solutions, while deeper shapes are still to be tried


class Solution:
    """Values for the names. With the `choices`, the predicate replays as true."""

    def __init__(self, values: dict[str, Value], module: str, outcome: Outcome) -> None:
        self._values, self._module, self._outcome = values, module, outcome

    @cached_property
    def values(self) -> dict[str, Any]:
        return supervised_if_deep(lambda: {name: to_python(value) for name, value in self._values.items()})

    @cached_property
    def texts(self) -> dict[str, str]:
        return supervised_if_deep(
            lambda: {name: text.show(value, self._module) for name, value in self._values.items()}
        )

    @cached_property
    def choices(self) -> Choices:
        return self._outcome.choices

    def __str__(self) -> str:
        return ", ".join(f"{name} = {written}" for name, written in self.texts.items()) or "(no names)"

    def __repr__(self) -> str:
        return f"<Solution {self}>"


class Solutions:
    """Those found, the small ones first. Unless it is `complete`, `reason` says why there may be more."""

    def __init__(self, solutions: Sequence[Solution], reason: str | None) -> None:
        self.solutions = tuple(solutions)
        self.reason = reason

    @property
    def complete(self) -> bool:
        return self.reason is None

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.solutions)

    def __str__(self) -> str:
        more = len(self.solutions) - _MOST_SHOWN
        return "\n".join(
            [*map(str, self.solutions[:_MOST_SHOWN]), *[f"... and {more:,} more"] * (more > 0), summary(self)]
        )

    def __repr__(self) -> str:
        return f"<Solutions: {summary(self)}>"

    def _repr_html_(self) -> str:
        from loosely._results import html

        rows = [list(one.texts.values()) for one in self.solutions[:_MOST_SHOWN]]
        return html.table(list(self.solutions[0].texts) if rows else [], rows, summary(self))


def summary(found: Solutions) -> str:
    count = plural(len(found.solutions), "solution")
    if found.complete:
        return f"{count}, and there is no other" if found.solutions else "there is no solution"
    return f"{count if found.solutions else 'no solution'} so far, INCOMPLETE: {found.reason}"


def as_json(found: Solutions) -> dict[str, Any]:
    solutions = [{"values": one.texts, "replay": str(one.choices)} for one in found.solutions]
    return {"complete": found.complete, **({"reason": found.reason} if found.reason else {}), "solutions": solutions}


class Problem:
    """A problem that has been read. Must be made and searched within `supervised`."""

    def __init__(self, session: Session, problem: str, arguments: Arguments = None) -> None:
        if not isinstance(problem, str):
            raise TypeError(f"the problem must be VDM text in a string, not a {type(problem).__name__}")
        self.session, program = session, session.program
        node = parser.problem(Source(EXPRESSION, problem), program.release)
        self.given = session.arguments(arguments)
        self.query = program.query(node, list(arguments or ()))
        self.names = [one.name for one in self.query.tables.bound(p for bind in node.binds for p in bind.patterns)]
        self.entry = cache(partial(program.confirming, self.query))  # for the types that the values show
        self.entry((ANY,) * len(self.names))  # text that cannot be lowered is reported now

    def solved(self, settings: Settings, on_solution: Callable[[Solution], None] = lambda _: None) -> Solutions:
        """What is found within the settings' time and count. With no count, it stops where there seems to be no end."""
        program, found = self.session.program, list[Solution]()
        machine, deadline, show = program.new_machine(), deadline_in(settings.timeout), settings.progress
        most_shapes = _MOST_WITHOUT_TIMEOUT if settings.timeout is None else math.inf
        search = queries.solutions(program, self.query, self.given, settings.store, machine.poll)
        with Budget(machine, show and (lambda: show(plural(len(found), "solution")))).running() as budget:
            budget.until(deadline)
            try:
                for candidate in filter(None, search):
                    confirmed = self._confirmed(candidate.values, settings.store, deadline)
                    if isinstance(confirmed, Solution):
                        found.append(confirmed)
                        on_solution(confirmed)
                    search.doubt = search.doubt or (confirmed if isinstance(confirmed, CutOff) else None)
                    if len(found) == settings.max_outcomes:
                        if search.has_ended():
                            break
                        return Solutions(found, f"only {len(found):,} {'was' if len(found) == 1 else 'were'} asked for")
                    if settings.max_outcomes is None and search.seem_endless(most_shapes):
                        return Solutions(found, "there seems to be no end of them; ask for the number that you want")
            except Stop as stop:
                return Solutions(found, stop.reason)
        return Solutions(found, search.doubt and search.doubt.reason)

    def _confirmed(self, values: Sequence[Value], store: Store | None, deadline: float) -> Solution | CutOff | None:
        """The solution, if the engine finds a model for it; `None` if there is none; else why it cannot tell."""
        timeout = None if deadline == math.inf else max(deadline - time.monotonic(), 0)
        is_branded = self.session.program.spec.branded
        entry = self.entry(tuple(_shown_type(value) if is_branded else ANY for value in values))
        call = self.session.starting((entry, *self.given, *values), store)
        evaluation = Evaluation(self.session.program, call, Settings(timeout=timeout, wanted=TRUE))
        try:
            evaluation.run()
        except SpecError as error:
            return CutOff(error.message, error.location)
        if evaluation.has_wanted:
            names = dict(zip(self.names, values, strict=True))
            return Solution(names, self.session.program.module_name, evaluation.wanted_outcome())
        if evaluation.reason in (INTERRUPTED, OUT_OF_TIME):
            raise Stop(evaluation.reason)
        return CutOff(f"a candidate could not be confirmed: {evaluation.reason}", None) if evaluation.reason else None


def _shown_type(value: Value) -> Type:
    """The value's type, as far as its records and its `eq` and `ord` clauses show it."""
    if isinstance(value, Branded | Record):
        defined: Type = value[0].type
        return defined
    if type(value) is Product:
        return Type("product", tuple(map(_shown_type, value[1:])))
    if type(value) not in (frozenset, tuple, Map) or not value:
        return ANY
    columns = [list(value), list(value.values())] if type(value) is Map else [value]
    kind = "map" if type(value) is Map else "seq" if type(value) is tuple else "set"
    return Type(kind, tuple(types.join(map(_shown_type, column)) for column in columns))


def solve(session: Session, problem: str, arguments: Arguments, settings: Settings) -> Solutions:
    """The solutions. Ctrl-C raises `Interrupted`, which holds those found."""
    found = supervised(lambda: Problem(session, problem, arguments).solved(settings))
    if found.reason == INTERRUPTED:
        raise Interrupted(found)
    return found
