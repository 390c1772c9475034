"""What all our kanren goals are built from: states, fast logic variables, VDM values as terms, and a disjunction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from kanren import Var
from unification import unify

from loosely.vdm.values import Value

State = dict[Any, Any]  # a substitution
Goal = Callable[[State], Iterable[State]]


class LogicVar(Var):  # type: ignore[misc]
    """A logic variable that is its own token. It hashes at the speed of any object; a plain `Var` is far slower."""

    __slots__ = ()
    __hash__ = object.__hash__
    __eq__ = object.__eq__

    def __new__(cls, *_: object) -> LogicVar:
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


@unify.register(LogicVar, Ground, dict)  # type: ignore[untyped-decorator]
def _unify_ground(variable: LogicVar, ground: Ground, state: State) -> State | bool:
    """The state in which the variable has the value, or `False`. The general algorithm takes ten times as long."""
    bound = state.get(variable)
    if bound is None:
        return {**state, variable: ground}
    return bound == ground and state if isinstance(bound, Ground) else unify(bound, ground, state)


def one_of(goals: Callable[[], Iterable[Goal]]) -> Goal:
    """A disjunction. Unlike `lany`, it fails when it is empty, and takes its goals one at a time and in order."""

    def one_of_goal(state: State) -> Iterator[State]:
        for goal in goals():
            yield from goal(state)

    return one_of_goal
