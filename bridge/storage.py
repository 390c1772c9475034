"""What a heap is kept in: tables that change at the speed of a `dict`, and are frozen without being copied."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rpds import HashTrieMap

_SHIFT = 8
_LAST_BIT = (1 << _SHIFT) - 1
_FULL = (1 << (1 << _SHIFT)) - 1


class Table:
    """A persistent map, and over it the changes since it was last frozen. `None` stands for no entry."""

    __slots__ = ("base", "changes")

    def __init__(self, base: HashTrieMap[Any, Any] | None = None) -> None:
        self.base: HashTrieMap[Any, Any] = HashTrieMap() if base is None else base
        self.changes: dict[Any, Any] = {}

    def get(self, key: Any) -> Any:
        value = self.changes.get(key, self)
        return self.base.get(key) if value is self else value

    def put(self, key: Any, value: Any) -> None:
        if value is None and key not in self.base:
            self.changes.pop(key, None)
        else:
            self.changes[key] = value

    def __iter__(self) -> Iterator[Any]:
        yield from (key for key in self.base if key not in self.changes)
        yield from (key for key, value in self.changes.items() if value is not None)

    def freeze(self) -> HashTrieMap[Any, Any]:
        frozen = self.base.update({key: value for key, value in self.changes.items() if value is not None})
        for key in [key for key, value in self.changes.items() if value is None]:
            frozen = frozen.remove(key)
        self.base, self.changes = frozen, {}
        return frozen


class Occupancy(Table):
    """Finds the lowest free address in a few steps, however many cells there are and wherever the gaps lie.

    It is a tree of 256-bit words, keyed by `(level, index)`. At level 0 a bit says that an address is taken; above
    that, that a word of the level below is full. Words that are all zero are left out.
    """

    __slots__ = ()

    def flip(self, address: int) -> None:
        level, index = 0, address - 1
        while True:
            key = (level, index >> _SHIFT)
            old = self.get(key) or 0
            new = old ^ (1 << (index & _LAST_BIT))
            self.put(key, new or None)
            if old != _FULL and new != _FULL:
                return
            level, index = level + 1, index >> _SHIFT

    def lowest_free(self) -> int:
        level = index = 0
        while (word := self.get((level, 0)) or 0) == _FULL:
            level += 1
        while True:
            index = (index << _SHIFT) + (word ^ (word + 1)).bit_length() - 1
            if not level:
                return index + 1
            level -= 1
            word = self.get((level, index)) or 0
