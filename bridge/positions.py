"""The nodes of a tree by position. The root is at 1, and the children of k are at 2k and 2k + 1."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, MutableMapping
from typing import Any, TypeVar

T = TypeVar("T")


class Positions(MutableMapping[int, T]):
    """It iterates in ascending order.

    Python gives all the powers of two just 61 hashes, so a plain `dict` of a deep tree is quadratic. The keys here
    include the depth.
    """

    def __init__(self, nodes: Iterable[tuple[int, T]] = ()) -> None:
        self._data = {(position.bit_length(), position): data for position, data in nodes}

    def __contains__(self, position: object) -> bool:
        return type(position) is int and (position.bit_length(), position) in self._data

    def __getitem__(self, position: int) -> T:
        return self._data[position.bit_length(), position]

    def __setitem__(self, position: int, data: T) -> None:
        self._data[position.bit_length(), position] = data

    def __delitem__(self, position: int) -> None:
        del self._data[position.bit_length(), position]

    def __iter__(self) -> Iterator[int]:
        return (position for _, position in sorted(self._data))

    def __len__(self) -> int:
        return len(self._data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Positions) and self._data == other._data

    def __reduce__(self) -> tuple[Any, ...]:
        """Equal trees pickle alike, whatever their history."""
        return Positions, (list(self.items()),)

    def child(self, position: int, side: int) -> int:
        """On side 0, the left, or side 1; 0 if there is none."""
        return child if (child := 2 * position + side) in self else 0

    def rightmost(self, position: int) -> int:
        while child := self.child(position, 1):
            position = child
        return position

    def below(self, position: int, at: int | None = None) -> Iterator[tuple[int, T]]:
        """The subtree at a position, if there is one, parents first; renumbered to start `at` another if given."""
        waiting = [(position, at or position)] if position in self else []
        while waiting:
            old, new = waiting.pop()
            yield new, self[old]
            waiting += [(child, 2 * new + side) for side in (1, 0) if (child := self.child(old, side))]
