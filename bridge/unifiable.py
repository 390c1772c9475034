"""Teaches kanren to look inside our classes, once someone has imported it.

Until then there are no logic variables, so nothing is lost by leaving it unloaded.
"""

from __future__ import annotations

import sys
from collections.abc import Generator, Mapping
from typing import Any, Protocol, TypeVar


class Unifiable(Protocol):
    """A term with parts. One that also has `_sides(other)` unifies by the two tuples that it gives, unless `None`."""

    def _open_parts(self) -> Any:
        """The parts in which there may be variables."""

    def _rebuilt(self, parts: Any) -> Any:
        """The term with these in place of its `_open_parts`."""


_Class = TypeVar("_Class", bound=type[Unifiable])
_waiting: set[type] = set()


def unifiable(kind: _Class) -> _Class:
    """The class, which the next `join_kanren` makes known. It calls that whenever it makes a term."""
    _waiting.add(kind)
    return kind


def join_kanren() -> None:
    """Makes the waiting classes known to kanren, if that is loaded."""
    if _waiting and "unification" in sys.modules:
        for kind in list(_waiting):
            _register(kind)
            _waiting.discard(kind)


def _register(kind: type) -> None:
    from unification.core import _reify, _unify, construction_sentinel

    def unify(term: Any, other: Any, state: Any) -> Any:
        sides = term._sides(other)
        return False if sides is None else _unify(*sides, state)

    def reify(term: Unifiable, state: Any) -> Generator[Any, Any, None]:
        """The parts are yielded to kanren, which is how `isground` and the constraints come to see the variables."""
        parts = yield _reify(term._open_parts(), state)
        yield construction_sentinel
        yield term._rebuilt(parts)

    _reify.add((kind, Mapping), reify)
    if hasattr(kind, "_sides"):
        _unify.add((kind, kind, Mapping), unify)
