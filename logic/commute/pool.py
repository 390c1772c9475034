"""The set or map that a fold or a loop works through, and the part of it that a filter leaves over."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from loosely.logic.commute.columns import (
    Unproved,
)
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.values import Branded, Map, Record, Value, exact, has_custom_equality, pacing


class Narrowed(Exception):
    """A filter passes only these elements, so the proof must start again with the others left over."""

    def __init__(self, passing: frozenset[Value]) -> None:
        self.passing = passing


class Passing(NamedTuple):
    """The elements that pass a test: among those that steps take, and among those left over."""

    taken: frozenset[Value]
    left_over: frozenset[Value]


class Pool:
    """Steps take the elements or the keys that are `taken`, one each. Those `left_over` are in every call."""

    def __init__(self, whole: Value, taken: frozenset[Value] | None = None) -> None:
        self.whole = whole
        self.taken = frozenset(whole) if taken is None else taken
        self.left_over = frozenset[Value]() if taken is None else frozenset(whole) - taken
        self._passing: dict[Hashable, Passing] = {}

    @functools.cached_property
    def has_custom_equality(self) -> bool:
        return has_custom_equality(self.whole)

    def alone(self, element: Value) -> Value:
        """The set or the map of just that element or key."""
        return Map({element: self.whole[element]}) if type(self.whole) is Map else frozenset((element,))

    def rest(self, *elements: Value) -> Value:
        """What is left once steps have taken all but these."""
        keys = self.left_over.union(elements)
        return Map({key: self.whole[key] for key in keys}) if type(self.whole) is Map else keys

    def passing(self, name: Hashable, test: Callable[[Value], bool], *, filtered: bool) -> Passing:
        """What passes the test of this name. A set that has been `filtered` has nothing left over in it."""
        if (name, filtered) not in self._passing:
            try:
                parts = (self.taken, () if filtered else self.left_over)
                self._passing[name, filtered] = Passing(*(frozenset(filter(test, pacing.paced(one))) for one in parts))
            except ENDINGS:
                raise Unproved("its filter fails on some element") from None
        return self._passing[name, filtered]

    def require_all_taken(self, passing: Passing) -> None:
        """Raises unless just the elements that steps take have passed. The first filter decides which those are."""
        if len(passing.taken) < len(self.taken) and not self.left_over and len(passing.taken) > 1:
            raise Narrowed(passing.taken)
        if len(passing.taken) < len(self.taken) or passing.left_over:
            raise Unproved("it filters the set in more than one way")

    def require_comparable(self) -> None:
        """Raises if an `eq` or `ord` clause fails on two elements. Each choice sorts, so some order might meet it."""
        if type(self.whole) is range:
            return
        require_distinct(self.whole)
        ordered = [one for one in self.whole if isinstance(one, (Record, Branded)) and one[0].less]
        for a, b in pacing.paced(itertools.permutations(ordered, 2)):
            if a[0] is b[0]:
                a[0].less(*((a[1], b[1]) if type(a) is Branded else (a, b)))


def require_distinct(values: Iterable[Value]) -> None:
    """Raises if two of the values are equal and yet differ, since then the order decides which one a set keeps."""
    if not has_custom_equality(values := list(values)):
        return
    alike: dict[int, dict[Hashable, Value]] = defaultdict(dict)
    for value in values:
        alike[hash(value)][exact(value)] = value
    for group in alike.values():
        if any(a == b for a, b in pacing.paced(itertools.permutations(group.values(), 2))):
            raise Unproved("it meets values that are equal and yet differ")
