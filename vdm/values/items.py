"""The items of a loop, in a form that is cheap to keep in the key of a table."""

from __future__ import annotations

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
