"""Versions of one table of cells. The version last used has the cells, and each other knows how it differs.

So changing the latest version, or going back to a recent one, copies nothing (Baker's shallow binding).
"""

from __future__ import annotations

from typing import Any

from loosely.vdm.values import NOTHING, Map, Value

Cells = Any  # a `list`, a `set` or a `Map`; a version that has no `room` may have a value of VDM itself
_NEAR = 32  # two versions further apart get cells of their own, in case they are used by turns


class Version:
    """Either it has the `cells`, or it is as its `neighbour` but for the `item` at one `key`.

    `room` is how many more changes may follow before the cells are copied, which lets go of the old versions.
    """

    __slots__ = ("cells", "item", "key", "neighbour", "room")
    cells: Cells
    room: int
    neighbour: Version
    key: Value
    item: Value

    def fetch(self) -> Cells:
        """The cells, as they are in this version. They stay so until another version is used."""
        if (cells := self.cells) is not None:
            return cells
        if (cells := (holder := self.neighbour).cells) is not None:
            self._take(cells, holder)
            return cells
        way, holder = [], self
        while holder.cells is None:
            way.append(holder)
            holder = holder.neighbour
        cells = holder.cells
        if len(way) > _NEAR:
            cells = type(cells)(cells)
            holder = Version()
        for version in reversed(way):
            version._take(cells, holder)
            holder = version
        return cells

    def _take(self, cells: Cells, holder: Version) -> None:
        holder.cells, holder.neighbour = None, self
        holder.key, holder.item = self.key, _exchange(cells, self.key, self.item)
        self.cells = cells
        del self.neighbour

    def changed(self, key: Value, item: Value) -> Version:
        """The version with this item at the key; `NOTHING` removes the key. In a set, any other adds it."""
        cells = self.cells or self.fetch()
        self.cells, self.key, self.item = None, key, _exchange(cells, key, item)
        self.neighbour = newer = Version()
        newer.cells, newer.room = cells, self.room - 1
        return newer

    def keys_between(self, other: Version) -> list[Value] | None:
        """The keys at which the two may differ, unless they are far apart or have no cells in common."""
        self.fetch()
        keys: list[Value] = []
        while other.cells is None and len(keys) < _NEAR:
            keys.append(other.key)
            other = other.neighbour
        return keys if other is self else None


def first(cells: Cells, room: int) -> Version:
    version = Version()
    version.cells, version.room = cells, room
    return version


def _exchange(cells: Cells, key: Value, item: Value) -> Value:
    """What was at the key, which now has the item."""
    if type(cells) is Map:
        if item is NOTHING:
            return cells.pop(key, NOTHING)
        old = cells.get(key, NOTHING)
        cells[key] = item
    elif type(cells) is list:
        old, cells[key] = cells[key], item
    else:
        old = key if key in cells else NOTHING
        if item is NOTHING:
            cells.discard(key)
        else:
            cells.add(key)
    return old
