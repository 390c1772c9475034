"""What the solver can tell of a call whose arguments and state are unknown: where it may start, and where it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from loosely.logic import queries  # noqa: F401 - it enters every clause
from loosely.logic.calls import Exit
from loosely.logic.clauses import Env, Host, Run, valueo, wisho
from loosely.logic.conjunction import FAIL, STATE, Relation
from loosely.logic.constraints.conditions import SEEKS_FAILURES
from loosely.logic.constraints.shapes import kindo
from loosely.logic.inhabitants import fresho
from loosely.logic.solving import Solution, Solutions
from loosely.logic.variables import puto
from loosely.vdm.resolve.bindings import State
from loosely.vdm.resolve.specification import Query
from loosely.vdm.values import Fault, Value
from loosely.vdm.values.types import Type


class Unknowns(NamedTuple):
    """A *row* has a value of each type. Its last values are the states, and a query's arguments are its first."""

    types: Sequence[Type]
    states: Sequence[State] = ()
    condition: Query | None = None  # that a row must meet


class _Spent(Exception):
    """The work that was allowed is done."""


class Rows:
    """The rows that meet the condition, small ones first; with a `call`, one for each place at which that can fail.

    Once they end, `are_all` tells whether every path was followed within the `work`.
    """

    def __init__(self, host: Host, unknowns: Unknowns, call: Query | None, work: int, poll: Callable[[], None]) -> None:
        self.work, self.poll, self.are_all = work, poll, False
        self.run = Run(host, self._tick, solves=True)
        start = self.run.start({}, seeks_failures=call is not None)
        self.solutions = Solutions(Relation(_rowo, unknowns, call, self.run), start, host.spec.origin.location)

    def _tick(self) -> None:
        if self.run.effort.work > self.work:
            raise _Spent
        self.poll()

    def __iter__(self) -> Iterator[tuple[Value, ...]]:
        try:
            for solution in self.solutions:
                self.run.effort.tick()
                if solution:
                    yield solution.values
        except _Spent:
            yield from (solution.values for solution in self.solutions.in_hand())
            return
        finally:
            self.run.effort.rest()
        self.are_all = self.solutions.doubt is None


async def _rowo(unknowns: Unknowns, call: Query | None, run: Run) -> Solution:
    env = Env(run, run.spec.tables)
    row = tuple([await fresho(type_, env) for type_ in unknowns.types])
    for state, record in zip(unknowns.states, row[len(row) - len(unknowns.states) :], strict=True):
        await puto(state, await kindo(record), env)
    try:
        if unknowns.condition:
            await Relation(wisho, unknowns.condition.node, _reading(unknowns.condition, row, run), True)
        if call is None:
            return Solution(row)
        await Relation(valueo, call.node, _reading(call, row, run))
    except (Fault, Exit) as error:
        if (await STATE)[SEEKS_FAILURES]:
            return Solution(row, error.unhandled() if isinstance(error, Exit) else error)
    return await FAIL


def _reading(query: Query, row: Sequence[Value], run: Run) -> Env:
    return Env(run, query.tables, dict(zip(query.arguments, row, strict=False)))
