"""What a substitution holds during a search.

`FLOW` is bound to where evaluation stands, with a bag of rows: every distinct set of live variables that some model
has there, each with a trail of choices that leads to it. The only other variables are the *pinned* calls, whose
uses must agree. So one kanren state stands for all the models that agree on those calls.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from kanren import Var
from unification import unify

from loosely.vdm.values import Value

if TYPE_CHECKING:
    from loosely.logic.engine.plan import Point
    from loosely.logic.engine.tables import Frame

State = dict[Any, Any]
Goal = Callable[[State], Iterable[State]]
Row = tuple[Value, ...]
# `(seen, before, tag, event)`: the loose calls touched so far, as bits; the earlier trail; and then either a site
# and the alternative taken there, or a call and the trail within it.
Trail = tuple[int, Any, Any, Any]
Bag = dict[Row, Trail]

START: Trail = (0, None, None, None)
ANY_ORDER = object()  # tags a number of choices, none of which matters


class Slot(Var):  # type: ignore[misc]
    """A logic variable that is its own token. It hashes at the speed of any object; a plain `Var` is far slower."""

    __slots__ = ()
    __hash__ = object.__hash__
    __eq__ = object.__eq__

    def __new__(cls, *_: object) -> Slot:
        return object.__new__(cls)

    def __repr__(self) -> str:
        return f"~{type(self).__name__}{id(self):x}"

    __str__ = __repr__


class Ground:
    """A VDM value as a term. Unification compares it whole, by VDM's equality, and never looks inside."""

    __slots__ = ("_hash", "value")

    def __init__(self, value: Value) -> None:
        self.value = value
        self._hash = hash(value)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ground) and bool(self.value == other.value)


@unify.register(Slot, Ground, dict)  # type: ignore[untyped-decorator]
def _unify_ground(slot: Slot, ground: Ground, state: State) -> State | bool:
    """The commonest case. The general algorithm takes ten times as long, and has nothing to add."""
    bound = state.get(slot)
    if bound is None:
        return {**state, slot: ground}
    return bound == ground and state if isinstance(bound, Ground) else unify(bound, ground, state)


class Flow(tuple["Point", Bag, "Frame"]):
    """Made from a tuple, which is twice as fast as making a `NamedTuple`."""

    __slots__ = ()
    if TYPE_CHECKING:
        point: Point
        rows: Bag
        frame: Frame
    else:
        point, rows, frame = (property(operator.itemgetter(index)) for index in range(3))


FLOW = Slot()


def one_of(goals: Callable[[], Iterable[Goal]]) -> Goal:
    """A disjunction. Unlike `lany`, it fails when it is empty, and takes its goals one at a time and in order."""

    def one_of_goal(state: State) -> Iterator[State]:
        for goal in goals():
            yield from goal(state)

    return one_of_goal


def widen(bag: Bag, row: Row, seen: int) -> None:
    """Another path has reached this row; what it touched counts too."""
    trail = bag[row]
    if seen & ~trail[0]:
        bag[row] = (trail[0] | seen, *trail[1:])


def merged(states: list[State]) -> list[State]:
    """One state for each distinct set of pins, with the union of the bags. All must be at the same point."""
    if len(states) < 2:
        return states
    by_pins: dict[frozenset[Any], State] = {}
    for state in states:
        pins = frozenset([pair for pair in state.items() if pair[0] is not FLOW]) if len(state) > 1 else frozenset()
        kept = by_pins.setdefault(pins, state)
        if kept is not state:
            bag = kept[FLOW].rows
            for row, trail in state[FLOW].rows.items():
                if bag.setdefault(row, trail) is not trail and trail[0]:
                    widen(bag, row, trail[0])
    return list(by_pins.values())
