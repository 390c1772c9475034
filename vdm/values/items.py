"""The items of a loop, in a form that is cheap to keep in the key of a table."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from loosely.vdm.values import Value, exact, operators


class Items:
    __slots__ = ("_hash", "items")

    def __init__(self, items: Iterable[Value]) -> None:
        self.items: Sequence[Value] = operators.listed(items)
        self._hash: int | None = None

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(self.items)
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Items) and hash(self) == hash(other) and exact(self.items) == exact(other.items)


# The items that are waiting in a loop are a number. It has a bit for each, above a checksum of those that are done:
# Python hashes a number modulo 2^61 - 1, so bits alone would collide once there are more than 61.
CHECKSUM_BITS = 32
_SCATTER = 2654435761


def all_waiting(items: Items) -> int:
    return (1 << len(items.items)) - 1 << CHECKSUM_BITS


def still_waiting(waiting: int, position: int) -> int:
    """What is waiting once the item at the position is done."""
    return waiting ^ (1 << position + CHECKSUM_BITS | position**3 * _SCATTER % (1 << CHECKSUM_BITS))


def only_waiting(position: int) -> int:
    return 1 << position + CHECKSUM_BITS


def positions(waiting: int) -> list[int]:
    return [position for position, bit in enumerate(_bits(waiting)) if bit == "1"]


def waiting_items(items: Items, waiting: int) -> list[tuple[int, Value]]:
    """Each item that is waiting, after its position."""
    if waiting == all_waiting(items):
        return list(enumerate(items.items))
    return list(itertools.compress(enumerate(items.items), map("1".__eq__, _bits(waiting))))


def _bits(waiting: int) -> str:
    return bin(waiting >> CHECKSUM_BITS)[:1:-1]
