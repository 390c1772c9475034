"""Finds the values of unknowns for which a relation holds: the shapes by deepening, and the numbers by the solver."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from loosely.logic.conjunction import End, Paths, Primitive, Relation
from loosely.logic.constraints.assignments import Assignments, magnitude
from loosely.logic.constraints.conditions import CONDITION
from loosely.logic.constraints.formulas import Term
from loosely.logic.constraints.shapes import settleo
from loosely.logic.constraints.unknowns import Coded, OpenMap, OpenSet, boolean, is_ground
from loosely.logic.terms import State
from loosely.vdm.limits import LimitError
from loosely.vdm.run import machine
from loosely.vdm.run.ends import CutOff
from loosely.vdm.source import Location, SpecError
from loosely.vdm.values import NOTHING, Exact, Fault, Map, Value

# In units of `Effort.work`:
_WAIT_FOR_SMALLER = 6_000  # how long a solution waits for the paths that might have a smaller one
_PATIENCE = 1_500_000  # how long a listing within an evaluation goes on
_LOOK_AHEAD, _GLANCE = 20_000, 3  # work for finding all the rows, and how many come before asking if they have an end
_ENDLESS_AFTER, _DEEPENING_AFTER = 100, 300  # solutions: of numbers without end, and in a listing of ever deeper shapes
_STOPPED = CutOff("the search was stopped", None)


class Solution(NamedTuple):
    """Values for the unknowns. With a `fault`, they make the relation fail in that way, and not hold."""

    values: tuple[Value, ...]
    fault: Fault | None = None


class _Leaf:
    """A path that has ended, with a shape for every unknown. Its solutions differ in their numbers."""

    def __init__(self, end: End, depth: int, found_at: int) -> None:
        self.solution: Solution = end.value
        self.depth, self.found_at, self.given = depth, found_at, 0
        self.terms = list(dict.fromkeys(_terms(self.solution.values)))
        self.assignments = Assignments(end.state[CONDITION], self.terms)
        self.rows = iter(self.assignments)

    def solution_at(self, row: tuple[Any, ...]) -> Solution:
        return Solution(_filled(self.solution.values, dict(zip(self.terms, row, strict=True))), self.solution.fault)


class Solutions:
    """Small solutions come first, each once. When they end, `doubt` says why there may be others, if there may.

    The relation gives a `Solution` with unknowns in it. For each place at which it can fail, one solution shows that.
    Where there is work but no solution yet, `None` comes, so that whoever iterates can stop.
    """

    def __init__(self, relation: Relation[Solution], state: State, place: Location) -> None:
        self.place = place
        self.effort = state[CONDITION].effort
        self.paths = Paths(Relation(_settled, relation), state, self.effort.tick)
        self.ready: list[tuple[int, int, _Leaf, tuple[Any, ...]]] = []  # the next solution of each leaf, by size
        self.serials = itertools.count()
        self.seen: set[object] = set()
        self.latest: _Leaf  # that of the latest solution
        self.drawing: _Leaf | None = None  # the last that was asked for one
        self.doubt: CutOff | None = None

    def __iter__(self) -> Iterator[Solution | None]:
        has_advanced = True  # since the latest solution: no leaf may keep the deeper paths waiting for ever
        while self.paths.queue or self.ready:
            if self._may_find_smaller(has_advanced):
                self._advance()
                has_advanced = True
                yield None
                continue
            _, _, leaf, row = heapq.heappop(self.ready)
            values, fault = leaf.solution_at(row)
            identity = (fault.kind, fault.location) if fault else Exact(values)
            is_new, has_advanced = identity not in self.seen, False
            self.seen.add(identity)
            self.latest = leaf
            yield Solution(values, fault) if is_new else None
            if not fault:
                self._draw(leaf)

    def in_hand(self) -> list[Solution]:
        """For a search that is given up: those that are found, and were kept back in case there are smaller ones."""
        found = [leaf.solution_at(row) for _, _, leaf, row in sorted(self.ready)]
        if (last := self.drawing) and (rows := last.assignments.waiting):
            found.append(last.solution_at(min(rows, key=magnitude)))
        return found

    def has_ended(self) -> bool:
        """Whether it is already known that no solution follows the latest."""
        return not (self.paths.queue or self.ready) and self.latest.assignments.are_all_given(self.latest.given)

    def seem_endless(self, most_shapes: float) -> bool:
        """Whether many have been given and no end is in sight: of numbers, or, after so many, of deeper shapes."""
        count = len(self.seen)
        if count >= most_shapes and self.paths.queue and self.paths.depth:
            return True
        is_due = count >= _ENDLESS_AFTER and not count % _ENDLESS_AFTER
        return is_due and self.latest.assignments.seem_endless

    def _may_find_smaller(self, has_advanced: bool) -> bool:
        if not self.paths.queue or not self.ready:
            return bool(self.paths.queue)
        size, _, leaf, _ = self.ready[0]
        return self.paths.depth <= size and (not has_advanced or self.effort.work < leaf.found_at + _WAIT_FOR_SMALLER)

    def _advance(self) -> None:
        depth = self.paths.depth
        if not (end := self.paths.advance()):
            return
        if isinstance(end.error, LimitError | SpecError | RecursionError):
            if end.state[CONDITION].may_hold:
                self._doubt(end.error)
        elif not end.error:
            self._draw(_Leaf(end, depth, self.effort.work))

    def _draw(self, leaf: _Leaf) -> None:
        """Makes the leaf's next solution ready. Between two real numbers there is no end, so they count as growing."""
        self.drawing = leaf
        try:
            if (row := next(leaf.rows, None)) is not None:
                leaf.given += 1
                growth = leaf.given // 8 * any(term.sort == "real" for term in leaf.terms)
                heapq.heappush(self.ready, (leaf.depth + magnitude(row) + growth, next(self.serials), leaf, row))
        except LimitError as error:
            self._doubt(error)

    def _doubt(self, error: Exception) -> None:
        end = machine.ending(error)
        assert isinstance(end, CutOff)
        self.doubt = self.doubt or end._replace(location=end.location or self.place)


async def _settled(relation: Relation[Solution]) -> Solution:
    """The solution with a shape for every unknown. One shape is enough to show a failure."""
    values, fault = await relation
    if not fault:
        return Solution(await settleo(values))
    return Solution(await Primitive(lambda state: _first_shape(values, state)), fault)


def _first_shape(values: Value, state: State) -> list[tuple[Value, State]]:
    effort = state[CONDITION].effort
    paths, limit = Paths(Relation(settleo, values), state, effort.tick), effort.work + _PATIENCE
    while paths.queue and state[CONDITION].may_hold:
        if (end := paths.advance()) and end.state[CONDITION].may_hold:
            if end.error:
                raise end.error
            return [(end.value, end.state)]
        if effort.work > limit:
            raise LimitError("the solver found no value that shows a failure")
    return []


def _terms(value: Value) -> Iterator[Term]:
    if type(value) in (Term, Coded):
        yield value if type(value) is Term else value.code
    elif not is_ground(value):
        parts = value.members if type(value) is OpenSet else value.pairs if type(value) is OpenMap else value
        for part in parts.values() if type(parts) is Map else parts:
            yield from _terms(part)


def _filled(value: Value, numbers: dict[Term, Any]) -> Value:
    """A settled value, with these in place of its terms."""
    if is_ground(value):
        return value
    if type(value) is Term:
        return boolean(numbers[value]) if value.sort == "bool" else numbers[value]
    if type(value) is Coded:
        return value.codes[numbers[value.code]]
    if type(value) is OpenSet:
        return frozenset(_filled(member, numbers) for _, member in value.members)
    if type(value) in (Map, OpenMap):
        return Map(_filled(pair, numbers) for pair in (value.pairs if type(value) is OpenMap else value.items()))
    return type(value)([_filled(part, numbers) for part in value])


class Listing:
    """The rows of a search within an evaluation. They are found as they are needed, and can be gone through again.

    If the search gives up, going past the last row raises a `LimitError`, or the refusal that it met.
    """

    def __init__(self, relation: Relation[Solution], state: State, place: Location) -> None:
        self.solutions = Solutions(relation, state, place)
        self.found = iter(self.solutions)
        self.rows: list[tuple[Value, ...]] = []
        self.has_failures = self.has_ended = False
        self.doubt: CutOff | None = None
        self.work = 0

    def __iter__(self) -> Iterator[tuple[Value, ...]]:
        for index in itertools.count():
            self.extend(index + 1)
            if index < len(self.rows):
                yield self.rows[index]
            elif self.doubt:
                raise machine.error_for(self.doubt._replace(location=self.doubt.location or self.solutions.place))
            else:
                return

    @property
    def was_stopped(self) -> bool:
        """Whether time or Ctrl-C has ended it."""
        return self.doubt is _STOPPED

    def rest(self) -> None:
        self.solutions.effort.rest()

    def whole(self, *, eagerly: bool = False) -> Sequence[tuple[Value, ...]] | None:
        """All the rows, if a little work finds them or, `eagerly`, a good deal."""
        if eagerly or not self._seems_unbounded:
            self.extend(math.inf, _LOOK_AHEAD * (10 if eagerly else 1))
        return self.rows if self.has_ended and not self.doubt else None

    @functools.cached_property
    def _seems_unbounded(self) -> bool:
        """Whether small rows and huge ones share a path. A quantifier then need not wait for the rest."""
        self.extend(_GLANCE, _LOOK_AHEAD)
        if self.has_ended or len(self.rows) < _GLANCE:
            return False
        leaf = self.solutions.latest
        return leaf.given >= _GLANCE and leaf.assignments.has_huge()

    def extend(self, count: float, work: int = _PATIENCE) -> None:
        """Goes on until there are so many rows, or the search has had so much work."""
        effort, solutions = self.solutions.effort, self.solutions
        while len(self.rows) < count and self.work < work and not self.has_ended:
            before, self.has_ended, self.doubt = effort.work, True, _STOPPED
            if (found := next(self.found, NOTHING)) is NOTHING:
                self.doubt = solutions.doubt
                return
            self.work += effort.work - before + 1
            if isinstance(found, Solution):
                self.rows.append(found.values)
                self.has_failures |= bool(found.fault)
            if found and solutions.seem_endless(_DEEPENING_AFTER):
                self.doubt = CutOff(
                    f"there are very many values, or no end of them; the {len(self.rows):,} smallest were tried", None
                )
            elif self.work >= _PATIENCE:
                self.doubt = solutions.doubt or CutOff("the solver could not show that there are no other values", None)
            else:
                self.has_ended, self.doubt = False, None
