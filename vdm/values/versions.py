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
        way, holder = [], self
        while holder.cells is None:
            way.append(holder)
            holder = holder.neighbour
        cells = holder.cells
        if len(way) > _NEAR:
            cells = type(cells)(cells)
            holder = Version()
        for version in reversed(way):
            holder.cells, holder.neighbour = None, version
            holder.key, holder.item = version.key, _exchange(cells, version.key, version.item)
            del version.neighbour
            version.cells, holder = cells, version
        return cells

    def changed(self, key: Value, item: Value) -> Version:
        """The version with this item at the key; `NOTHING` removes the key. In a set, an item is its own key."""
        cells = self.cells or self.fetch()
        self.cells, self.key, self.item = None, key, _exchange(cells, key, item)
        self.neighbour = newer = Version()
        newer.cells, newer.room = cells, self.room - 1
        return newer

    def with_element(self, element: Value) -> Version:
        """The version of a set that also has this element. It is a quicker `changed`, for the commonest case."""
        cells = self.cells or self.fetch()
        if element in cells:
            return self
        cells.add(element)
        self.cells, self.key, self.item = None, element, NOTHING
        self.neighbour = newer = Version()
        newer.cells, newer.room = cells, self.room - 1
        return newer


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
