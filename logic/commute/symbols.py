"""Values that stand for whatever an accumulator may hold part-way through a fold or a loop."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from loosely.logic.commute.columns import Symbol, Unproved, mapped
from loosely.logic.commute.pool import Pool
from loosely.vdm.values import (
    FALSE,
    TRUE,
    Boolean,
    Branded,
    CustomEqualityRecord,
    Map,
    Product,
    Record,
    Value,
    has_custom_equality,
    identical,
    numbers,
)

Place = tuple[Any, ...]  # the way to a part of what is carried from step to step: positions and map keys
Bounds = tuple[Any, Any]  # both included; a boolean counts as 0 or 1
SIZE: Place = ("size",)  # of the collection that is still to be done
LEAD: Place = ("lead",)  # by how much the result for the left half exceeds that for the right
SIDES: tuple[Place, Place] = ("left",), ("right",)
NUMBERS = (int, Fraction)
COMPOSITES = (Record, CustomEqualityRecord, Product)  # whose parts are places of their own
_MOST_FORKS = 12


class Residue(NamedTuple):
    """A place that is only read: what another holds, `mod` a constant."""

    place: Place
    modulus: int


class Excess(NamedTuple):
    """A place that is only read: what another holds, less the `SIZE`."""

    place: Place


class Accumulated(Symbol):
    """What a place held before the step, combined with an `amount`, and then reduced by a `modulus` if any."""

    def __init__(self, place: Place, kind: type, operation: str = "", amount: Value = 0, modulus: int = 0) -> None:
        self.place, self.kind, self.operation, self.amount, self.modulus = place, kind, operation, amount, modulus

    def then(self, operation: str, amount: Value) -> Accumulated:
        if self.modulus or self.operation not in ("", operation):
            raise Unproved
        if self.operation and self.kind is frozenset and has_custom_equality((self.amount, amount)):
            raise Unproved
        total = mapped(_ACCUMULATED[operation], self.amount, amount) if self.operation else amount
        return Accumulated(self.place, Fraction if kind_of(amount) is Fraction else self.kind, operation, total)


class Holding(Symbol):
    """A record or a tuple, some of whose parts are symbols."""

    def __init__(self, parts: tuple[Value, ...]) -> None:
        self.parts, self.kind = parts, type(parts)


class Entries(Symbol):
    """The map at a place, with what this step has written to it. No step removes a key."""

    kind = Map

    def __init__(self, place: Place, start: Map, written: dict[Value, Value]) -> None:
        self.place, self.start, self.written = place, start, written


class Perhaps(Symbol):
    """A map's entry that an earlier step may have made. Until one has, its place counts as zero, or as empty."""

    def __init__(self, item: Accumulated) -> None:
        self.item = item


class Remaining(Symbol):
    """Any part of the set or map that contains the step's element; or, once that is `removed`, the rest of it.

    It also has all that no step takes, unless a filter has `dropped` those elements. Then that is their number.
    """

    def __init__(self, kind: type, *, removed: bool = False, dropped: int = 0) -> None:
        self.kind, self.removed, self.dropped = kind, removed, dropped

    @property
    def size(self) -> Accumulated:
        return Accumulated(SIZE, int, "+", -self.removed - self.dropped)


class Done(Symbol):
    """A set that has gained the elements of earlier steps since its `start`, and this step's once that is `added`."""

    kind = frozenset

    def __init__(self, start: frozenset[Value], *, added: bool = False) -> None:
        self.start, self.added = start, added

    @property
    def rest(self) -> Remaining:
        return Remaining(frozenset, removed=self.added)


class DoneSize(Symbol):
    """The size of what has been done: the `total` that it will come to, less the size of what is `left`."""

    kind = int

    def __init__(self, total: int, left: Accumulated) -> None:
        self.total, self.left = total, left


class Half(Symbol):
    """One of two non-empty parts of a set or a sequence. The result for it is unknown, at the place `side`."""

    def __init__(self, side: Place, kind: type) -> None:
        self.side, self.kind = side, kind


class HalfSize(Symbol):
    """The size of a half: at least one, and less than that of the set."""

    kind = int

    def __init__(self, side: Place) -> None:
        self.side = side


class Halves(Symbol):
    """The results for both parts, combined."""

    def __init__(self, operation: str, kind: type) -> None:
        self.operation, self.kind = operation, kind


_ACCUMULATED: dict[str, Callable[[Value, Value], Value]] = {
    "+": numbers.add, "*": numbers.multiply, "union": frozenset.union, "inter": frozenset.intersection,
    "\\": frozenset.union,
}  # fmt: skip


def holding(parts: tuple[Value, ...]) -> Value:
    for part in parts:
        if isinstance(part, Symbol):
            return Holding(parts)
    return parts


def kind_of(value: Value) -> type:
    return value.kind if isinstance(value, Symbol) else type(value)


def alike(a: Value, b: Value) -> bool:
    """Whether the two are known to stand for the same value."""
    if type(a) is Holding and type(b) is Holding:
        return a.kind is b.kind and len(a.parts) == len(b.parts) and all(map(alike, a.parts, b.parts))
    if type(a) is type(b) and type(a) in (Accumulated, Remaining):
        return identical(tuple(vars(a).values()), tuple(vars(b).values()))
    return a is b or (not isinstance(a, Symbol) and not isinstance(b, Symbol) and identical(a, b))


def holds_brands(value: Value) -> bool:
    """Whether the known value is or holds one with an `eq` or `ord` clause, other than within a record."""
    if type(value) is Map:
        return any(map(holds_brands, value.items()))
    return type(value) is Branded or (type(value) in (frozenset, tuple, Product) and any(map(holds_brands, value)))


class SymbolicPath:
    """One way through a step. A test that the bounds leave open is decided by the script, and narrows them."""

    def __init__(self, script: list[bool], pool: Pool, read: Callable[[Entries, Value], Value]) -> None:
        self.script = script
        self.pool = pool
        self.forks = 0
        self.bounds: dict[Place, Bounds] = {}
        self.read = read  # gives a map's entry as it was before the step, or `NOTHING`
        self.chosen: Value = None  # once the element is chosen: a set or a map of just that
        self.made: dict[Place, bool] = {}  # the answers that `has` has given
        self.assumes_no_brands = False  # in any place that is unknown

    def alone(self, whole: Remaining) -> Value:
        """The chosen element, as a collection of the same kind as the whole."""
        return self.chosen if whole.kind is Map else mapped(frozenset, self.chosen)

    def below(self, unknown: Accumulated, limit: Value, *, strictly: bool) -> bool:
        is_sum = unknown.operation == "+" and unknown.place != SIZE
        if unknown.modulus and is_sum and not mapped(lambda amount: bool(amount % unknown.modulus), unknown.amount):
            unknown = Accumulated(Residue(unknown.place, unknown.modulus), int)
            self.bounds.setdefault(unknown.place, (0, unknown.place[1] - 1))
        if unknown.modulus or (unknown.operation == "*" and mapped(operator.le, unknown.amount, 0)):
            raise Unproved
        limit = mapped(Fraction if unknown.operation == "*" else operator.sub, limit, unknown.amount)
        low, high = self.bounds.get(unknown.place, (0, 1) if unknown.kind is Boolean else (-math.inf, math.inf))
        if unknown.kind is Fraction:
            last = first = limit
        elif strictly:
            last = mapped(operator.sub, first := mapped(math.ceil, limit), 1)
        else:
            first = mapped(operator.add, last := mapped(math.floor, limit), 1)
        if (is_below := mapped(operator.lt, high, first)) or mapped(operator.gt, low, last):
            return bool(is_below)
        verdict = self.fork()
        self.bounds[unknown.place] = (low, last) if verdict else (first, high)
        return verdict

    def has(self, place: Place) -> bool:
        """Whether an earlier step has put something at a place that had nothing."""
        if place not in self.made:
            self.made[place] = self.fork()
        return self.made[place]

    def fork(self) -> bool:
        if self.forks == len(self.script):
            self.script.append(True)
        self.forks += 1
        if self.forks > _MOST_FORKS:
            raise Unproved("a step makes too many tests on what earlier steps have changed")
        return self.script[self.forks - 1]

    def decided(self, boolean: Value) -> Boolean:
        return FALSE if self.below(boolean, 0, strictly=False) else TRUE
