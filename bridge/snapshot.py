"""A heap at one moment, as an immutable value."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from rpds import HashTrieMap, HashTrieSet

from loosely.bridge.contracts import ContractError, is_natural, shown
from loosely.bridge.data import Record
from loosely.bridge.data.characters import to_chars
from loosely.bridge.nodes import Node, holds_variable, is_variable, record_of
from loosely.bridge.storage import Occupancy, Table
from loosely.bridge.unifiable import join_kanren, unifiable


@unifiable
class Snapshot(Mapping[int, Any]):
    """A mapping from the occupied addresses, in ascending order, to their nodes.

    It shares all unchanged cells with the snapshot that it came from. As a term, it may hold logic variables in
    place of nodes or their fields; its addresses and its size are always known.
    """

    __slots__ = ("_cells", "_digest", "_occupancy", "_open", "_size")
    _size: int | None
    _cells: HashTrieMap[int, Any]
    _occupancy: HashTrieMap[Any, Any]
    _open: HashTrieSet[int]  # the cells that hold variables, so that reifying need not visit the others
    _digest: int  # of addresses and pointers. kanren hashes a term at every step, and data may have no hash

    def __new__(cls, cells: Mapping[int, Any] | None = None, size: int | None = None) -> Snapshot:
        if size is not None and not is_natural(size):
            raise ContractError("Heap", "the size is a natural number, or None for no limit", f"it is {shown(size)}")
        if cells is not None and not isinstance(cells, Mapping):
            raise ContractError("Snapshot", "the cells are a mapping of addresses to nodes", f"they are {shown(cells)}")
        empty = object.__new__(cls)
        empty._size, empty._digest = size, 0
        empty._cells, empty._occupancy, empty._open = HashTrieMap(), HashTrieMap(), HashTrieSet()
        for address, node in (cells or {}).items():
            if not empty._in_range(address):
                raise ContractError("Snapshot", "each address is within the heap", f"{shown(address)} is not")
            if not isinstance(node, Node) and not is_variable(node):
                raise ContractError("Snapshot", "each cell holds a node", f"cell {address} holds {shown(node)}")
        return empty._changed(cells) if cells else empty

    def _changed(self, changes: Mapping[int, Any]) -> Snapshot:
        """With these cells stored, or freed where the node is `None`."""
        join_kanren()
        after = object.__new__(Snapshot)
        after._size, after._digest, after._open = self._size, self._digest, self._open
        cells, occupancy = Table(self._cells), Occupancy(self._occupancy)
        for address, node in changes.items():
            old = self._cells.get(address)
            cells.put(address, node)
            if (old is None) != (node is None):
                occupancy.flip(address)
            after._digest ^= _digest(address, old) ^ _digest(address, node)
            if holds_variable(node):
                after._open = after._open.insert(address)
            elif address in after._open:
                after._open = after._open.remove(address)
        after._cells, after._occupancy = cells.freeze(), occupancy.freeze()
        return after

    @property
    def size(self) -> int | None:
        return self._size

    def _in_range(self, address: Any) -> bool:
        return type(address) is int and address >= 1 and (self._size is None or address <= self._size)

    def _free(self) -> Iterator[int]:
        """In ascending order; endless if the heap has no size."""
        addresses = itertools.takewhile(self._in_range, itertools.count(Occupancy(self._occupancy).lowest_free()))
        return (address for address in addresses if address not in self._cells)

    def __getitem__(self, address: int) -> Any:
        if type(address) is not int:
            raise KeyError(address)
        return self._cells[address]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._cells))

    def __len__(self) -> int:
        return len(self._cells)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return NotImplemented
        alike = (self._size, self._digest, len(self)) == (other._size, other._digest, len(other))
        return self is other or (alike and next(self._differences(other), None) is None)

    def _differences(self, other: Snapshot) -> Iterator[tuple[Any, Any]]:
        """Each node here that is not the other's node at the same address, with that node or `None`."""
        pairs = ((node, other._cells.get(address)) for address, node in self._cells.items())
        return ((mine, theirs) for mine, theirs in pairs if mine is not theirs and mine != theirs)

    def _sides(self, other: Snapshot) -> tuple[Any, Any] | None:
        """The nodes of each that must unify; `None` if the two cannot."""
        if (self.size, len(self)) != (other.size, len(other)):
            return None
        if not self._open and not other._open:
            return ((), ()) if self == other else None
        pairs = list(self._differences(other))
        if any(theirs is None for _, theirs in pairs):
            return None
        return tuple([mine for mine, _ in pairs]), tuple([theirs for _, theirs in pairs])

    def _open_parts(self) -> dict[int, Any]:
        return {address: self[address] for address in self._open}

    def _rebuilt(self, parts: dict[int, Any]) -> Snapshot:
        for address, node in parts.items():
            if not isinstance(node, Node) and not is_variable(node):
                raise ContractError("Snapshot", "each cell holds a node", f"cell {address} is bound to {shown(node)}")
        return self._changed(parts) if parts else self

    def __hash__(self) -> int:
        return self._digest

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (dict(self), self._size)

    def __repr__(self) -> str:
        return f"Snapshot({dict(self)!r}, size={self._size})"

    def __vdm__(self) -> Record:
        """A `Heaps_Heap`. A heap with no size ends at its last occupied cell."""
        if self._open:
            raise TypeError(f"cell {min(self._open)} holds a logic variable, which has no VDM counterpart")
        length = max(self._cells, default=0) if self._size is None else self._size
        storage = [Record("Heaps_Location", None, False)] * length
        for (address, node), data in zip(self.items(), to_chars(node.data for node in self.values()), strict=True):
            storage[address - 1] = Record("Heaps_Location", record_of(node, data), True)
        return Record("Heaps_Heap", storage)


def _digest(address: int, node: Any) -> int:
    return 0 if node is None else hash((address, node.pointers if isinstance(node, Node) else ()))
