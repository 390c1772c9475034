"""Lists the values that a condition allows for some terms, the smallest first."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import Condition
from loosely.logic.constraints.formulas import Assignment, Formula, Term
from loosely.vdm.limits import LimitError

Row = tuple[Any, ...]  # a value for each term
UNDECIDED = "the solver cannot decide this, or finds only irrational numbers"
# The solver's steps: for a question that only tells the order, and for one whose answer is needed.
_ORDERING_EFFORT, _FULL_EFFORT = 30_000, 60_000_000
_FIRST_BATCH, _BATCH, _UNORDERED_BATCH, _HARDER_IN_BATCH = 4, 24, 128, 8
_HUGE = 1 << 200


class _Hard(Exception):
    """The solver needs too long to tell which values are smaller."""


def magnitude(row: Row) -> int:
    return math.ceil(sum(abs(value) for value in row if type(value) is not bool))


class Assignments:
    """Rows in the order of their magnitudes. Where the solver needs long to tell that order, they come as found."""

    def __init__(self, condition: Condition, terms: Sequence[Term]) -> None:
        self.start = self.rest = condition  # `rest` rules out the rows that have been found
        self.terms = terms
        self.waiting: list[Row] = []  # found, and not yet given
        self.count = 0  # of those found

    @functools.cached_property
    def total(self) -> formulas.Quantity:
        return functools.reduce(
            formulas.add, [0, *(formulas.absolute(one) for one in self.terms if one.sort != "bool")]
        )

    @property
    def seem_endless(self) -> bool:
        """Whether there are real numbers among them, or huge ones."""
        return any(term.sort == "real" for term in self.terms) or self.has_huge()

    def has_huge(self) -> bool:
        """Whether the solver soon finds a row of more than sixty digits, among those still to be found."""
        return isinstance(self.rest.plus(formulas.less(_HUGE, self.total)).solved(_ORDERING_EFFORT), Assignment)

    def are_all_given(self, given: int) -> bool:
        """Whether the solver soon shows that there are no more rows than so many."""
        return given == self.count and self.rest.solved(_ORDERING_EFFORT) is False

    def __iter__(self) -> Iterator[Row]:
        """Raises `LimitError`, after the rows that it has, if the solver cannot tell whether there are more."""
        try:
            if not self._gather(True, _FIRST_BATCH):
                yield from self._in_order()
        except _Hard:
            yield from self._as_found()
        yield from self._release(math.inf)

    def _in_order(self) -> Iterator[Row]:
        """Gathers all the rows in a window of magnitudes just above the least, and then moves the window."""
        low, width = 0, 3
        while self.waiting or not self._gather(True, 1):
            low = self._least(low)
            if is_whole := self._gather(formulas.at_most(self.total, low + width), _BATCH):
                yield from self._release(low + width)
                low, self.rest = low + width + 1, self.start.plus(formulas.less(low + width, self.total))
                self.rest = functools.reduce(Condition.plus, map(self._other_than, self.waiting), self.rest)
            elif not width:
                yield from self._release(low)
            width = 2 * width + 1 if is_whole else width // 4

    def _least(self, low: int) -> int:
        """The least magnitude of a row still to be given, which is at least `low`."""
        while low < (high := min(map(magnitude, self.waiting))):
            if self._gather(formulas.at_most(self.total, middle := (low + high - 1) // 2), 1):
                low = middle + 1
        return low

    def _as_found(self) -> Iterator[Row]:
        """Each batch is sorted. A row that takes the solver long keeps no other waiting."""
        while True:
            try:
                if self._gather_batch():
                    return
            except _Hard:
                yield from self._release(math.inf)
                try:
                    if self._gather(True, 1, _FULL_EFFORT):
                        return
                except _Hard:
                    raise LimitError(UNDECIDED) from None
            yield from self._release(math.inf)

    def _gather_batch(self) -> bool:
        """`_gather`, for many rows that come easily and a few that do not."""
        for _ in range(_HARDER_IN_BATCH):
            with contextlib.suppress(_Hard):
                return self._gather(True, _UNORDERED_BATCH, 2 * _ORDERING_EFFORT)
            if self._gather(True, 1, 6 * _ORDERING_EFFORT):
                return True
        return False

    def _gather(self, within: Formula, most: int, effort: int = _ORDERING_EFFORT) -> bool:
        """Finds so many more rows for which the formula holds, and tells whether there were fewer."""
        for _ in range(most):
            if (found := self.rest.plus(within).solved(effort)) is None:
                raise _Hard
            if not isinstance(found, Assignment):
                return True
            self.waiting.append(row := tuple(found[term] for term in self.terms))
            self.rest, self.count = self.rest.plus(self._other_than(row)), self.count + 1
        return False

    def _other_than(self, row: Row) -> Formula:
        pairs = zip(self.terms, row, strict=True)
        same = ((formulas.equivalence if term.sort == "bool" else formulas.equal)(term, value) for term, value in pairs)
        return formulas.negation(formulas.all_of(same))

    def _release(self, limit: float) -> list[Row]:
        ready = sorted((row for row in self.waiting if magnitude(row) <= limit), key=lambda row: (magnitude(row), row))
        self.waiting = [row for row in self.waiting if magnitude(row) > limit]
        return ready
