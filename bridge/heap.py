"""Numbered cells, with the specification's `NEW`, `DISPOSE` and field operations."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import Any, Self
from weakref import WeakSet

from loosely.bridge import graphviz
from loosely.bridge.contracts import ContractError, HeapFullError, is_natural, shown
from loosely.bridge.data import Record
from loosely.bridge.data.characters import from_chars
from loosely.bridge.heap_dot import heap_dot
from loosely.bridge.nodes import KINDS_BY_RECORD, NIL, Node
from loosely.bridge.snapshot import Snapshot
from loosely.bridge.storage import Occupancy, Table

Allocator = Callable[["Heap"], int]
_GUESSES = 64


class Watch:
    """An iterator's way to know that a cell was added, removed or relinked since it began."""

    disturbed = False


class Claim:
    """A structure's hold on its cells, through which it hears when one of them is relinked or freed.

    So it can trust its length and its last cell until someone else interferes, and only then walk its cells again.
    A cell has one claim at a time. Where structures share cells, the watches follow the cells to each new claim.
    """

    __slots__ = ("stale", "watches")

    def __init__(self, *, stale: bool = False) -> None:
        self.stale = stale
        self.watches: WeakSet[Watch] | None = None

    def watched_by(self, watch: Watch) -> Watch:
        if self.watches is None:
            self.watches = WeakSet()
        self.watches.add(watch)
        return watch

    def disturb(self) -> None:
        if self.watches is not None:
            for watch in self.watches:
                watch.disturbed = True
            self.watches = None

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """Iterators stay with the original."""
        return None, {"stale": self.stale, "watches": None}


class Heap:
    """Addresses run from 1 to `size`, or without end; 0 is NIL.

    `new` takes the lowest free address, or the one that `allocator(heap)` returns. With `check`, the structures on
    this heap test their invariants and post-conditions at every operation.
    """

    def __init__(self, size: int | None = None, *, check: bool = False, allocator: Allocator | None = None) -> None:
        if allocator is not None and not callable(allocator):
            raise ContractError("Heap", "the allocator is a function of the heap", f"it is {shown(allocator)}")
        self.check = check
        self.allocator = allocator
        self._claims: dict[int, Claim] = {}
        self._journal: dict[int, Node | None] | None = None  # what to put back if an operation fails
        self._stand_on(Snapshot(size=size))

    def _stand_on(self, snapshot: Snapshot) -> None:
        self._base, self._count = snapshot, len(snapshot)
        self._cells, self._occupancy = Table(snapshot._cells), Occupancy(snapshot._occupancy)

    def snapshot(self) -> Snapshot:
        """The heap as it is now. This costs as much as the changes since the last snapshot."""
        if self._cells.changes:
            self._stand_on(self._base._changed(self._cells.changes))
        return self._base

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, *, check: bool = False, allocator: Allocator | None = None) -> Self:
        """A new heap that starts as the snapshot, which it shares and never changes."""
        if not isinstance(snapshot, Snapshot):
            raise ContractError("Heap.from_snapshot", "it is given a Snapshot", f"it is given {shown(snapshot)}")
        for address in snapshot._open:
            _require_node("Heap.from_snapshot", snapshot[address])
        heap = cls(check=check, allocator=allocator)
        heap._stand_on(snapshot)
        return heap

    @classmethod
    def from_vdm(cls, value: Record, *, check: bool = False, allocator: Allocator | None = None) -> Self:
        """From a `Heaps_Heap` record."""
        operation = "Heap.from_vdm"
        (storage,) = fields_of(operation, value, "Heaps_Heap", 1)
        if not isinstance(storage, (tuple, list)):
            raise ContractError(operation, "the storage is a sequence", f"it is {shown(storage)}")
        cells = {}
        for address, location in enumerate(storage, 1):
            node, allocated = fields_of(operation, location, "Heaps_Location", 2)
            if allocated != (node is not None):
                raise ContractError(operation, "just the allocated cells hold nodes", f"cell {address} breaks this")
            if allocated:
                cells[address] = _node_from_vdm(operation, node)
        data = from_chars([node.data for node in cells.values()])
        cells = {address: node.replace("data", one) for (address, node), one in zip(cells.items(), data, strict=True)}
        return cls.from_snapshot(Snapshot(cells, len(storage)), check=check, allocator=allocator)

    def __vdm__(self) -> Record:
        return self.snapshot().__vdm__()

    def __copy__(self) -> Self:
        return self.from_snapshot(self.snapshot(), check=self.check, allocator=self.allocator)

    @property
    def size(self) -> int | None:
        return self._base._size

    @property
    def used(self) -> frozenset[int]:
        """The occupied addresses."""
        return frozenset(self._cells)

    @property
    def available(self) -> bool:
        """Whether a cell is free."""
        return self._count != self._base._size

    def free(self) -> Iterator[int]:
        """The addresses that are free now, lowest first."""
        return self.snapshot()._free()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._cells))

    def __reversed__(self) -> Iterator[int]:
        return iter(sorted(self._cells, reverse=True))

    def __contains__(self, address: object) -> bool:
        return type(address) is int and self._cells.get(address) is not None

    def __repr__(self) -> str:
        return f"<Heap: {self._count} {'' if self.size is None else f'of {self.size} '}cells in use>"

    def _repr_svg_(self) -> str | None:
        return graphviz.svg_if_installed(heap_dot(self, {}))

    def new(self, node: Node) -> int:
        """Stores the node in a free cell, and returns its address."""
        _require_node("Heap.new", node)
        if not self.available:
            raise HeapFullError("Heap.new", "a cell is free", f"the heap is full ({self.size} cells)")
        if self.allocator is None:
            address = self._occupancy.lowest_free()
        else:
            address = self.allocator(self)
            if not self._base._in_range(address) or address in self:
                raise ContractError("Heap.new", "the allocator picks a free address", f"it picked {shown(address)}")
        self._write(address, None, node)
        return address

    def dispose(self, address: int) -> None:
        """Frees the cell. Pointers to it are left dangling."""
        self._write(address, self._node("dispose", address), None)

    def __getitem__(self, address: int) -> Any:
        return self._node("retrieve", address)

    def __setitem__(self, address: int, node: Node) -> None:
        _require_node("Heap.modify", node)
        self._write(address, self._node("modify", address), node)

    def data(self, address: int) -> Any:
        return self._node("data", address).data

    def next(self, address: int) -> int:
        return self._pointer("next", address)

    def prev(self, address: int) -> int:
        return self._pointer("prev", address)

    def left(self, address: int) -> int:
        return self._pointer("left", address)

    def right(self, address: int) -> int:
        return self._pointer("right", address)

    def parent(self, address: int) -> int:
        return self._pointer("parent", address)

    def set_data(self, address: int, data: Any) -> None:
        old = self._node("set_data", address)
        self._write(address, old, old.replace("data", data), relinks=False)

    def set_next(self, address: int, target: int) -> None:
        self._set_pointer("next", address, target)

    def set_prev(self, address: int, target: int) -> None:
        self._set_pointer("prev", address, target)

    def set_left(self, address: int, target: int) -> None:
        self._set_pointer("left", address, target)

    def set_right(self, address: int, target: int) -> None:
        self._set_pointer("right", address, target)

    def set_parent(self, address: int, target: int) -> None:
        self._set_pointer("parent", address, target)

    def _node(self, operation: str, address: int, link: str = "") -> Node:
        """The node at a live address. It must have the pointer field `link`, if one is named."""
        node: Node | None = self._cells.get(address) if type(address) is int else None
        if node is None:
            raise ContractError(f"Heap.{operation}", "the address is allocated", self._why_dead(address))
        if link and link not in node.LINKS:
            found = f"cell {address} holds a {type(node).__name__}"
            raise ContractError(f"Heap.{operation}", f"the node has a `{link}` field", found)
        return node

    def _why_dead(self, address: Any) -> str:
        if not is_natural(address):
            return f"{shown(address)} is not an address"
        if address == NIL:
            return "it is NIL"
        return f"cell {address} is free" if self._base._in_range(address) else f"{shown(address)} is outside the heap"

    def _pointer(self, link: str, address: int) -> int:
        target: int = getattr(self._node(link, address, link), link)
        return target

    def _set_pointer(self, link: str, address: int, target: int) -> None:
        old = self._node(f"set_{link}", address, link)
        if not is_natural(target):
            raise ContractError(f"Heap.set_{link}", "the pointer is an address or NIL", f"it is {shown(target)}")
        self._write(address, old, old.replace(link, target))

    def _write(self, address: int, old: Node | None, new: Node | None, *, relinks: bool = True) -> None:
        """The one place where a cell changes."""
        if self._journal is not None:
            self._journal.setdefault(address, old)
        self._cells.put(address, new)
        if old is None or new is None:
            self._count += (old is None) - (new is None)
            self._occupancy.flip(address)
        if relinks and (claim := self._claims.get(address)):
            claim.stale = True
            claim.disturb()
            if new is None:
                del self._claims[address]

    def _undo(self, journal: dict[int, Node | None]) -> None:
        for address, node in journal.items():
            if (present := self._cells.get(address)) is not node:
                self._write(address, present, node)


class AnyFree:
    """The loose allocator: each `new` takes a free address at random. Equal seeds give equal runs."""

    def __init__(self, seed: int | None = None) -> None:
        self._random = random.Random(seed)

    def __call__(self, heap: Heap) -> int:
        last = 2 * len(heap) + _GUESSES if heap.size is None else heap.size
        for _ in range(_GUESSES):
            if (address := self._random.randint(1, last)) not in heap:
                return address
        return heap._occupancy.lowest_free()  # the heap is nearly full, and listing its gaps would cost too much


def _require_node(operation: str, node: Any) -> None:
    if not isinstance(node, Node):
        raise ContractError(operation, "a cell holds a SingleLink, DoubleLink or BinaryTree", f"it is {shown(node)}")
    for link in node.LINKS:
        if not is_natural(target := getattr(node, link)):
            raise ContractError(operation, "each pointer is an address or NIL", f"`{link}` is {shown(target)}")


def fields_of(operation: str, value: Any, type_name: str, count: int) -> list[Any]:
    if not isinstance(value, Record) or value.type_name != type_name or len(list(value)) != count:
        raise ContractError(operation, f"the value is a {type_name} record", f"it is {shown(value)}")
    return list(value)


def _node_from_vdm(operation: str, value: Any) -> Node:
    kind = KINDS_BY_RECORD.get(value.type_name) if isinstance(value, Record) else None
    node: Node = kind(*fields_of(operation, value, value.type_name, 1 + len(kind.LINKS))) if kind else value
    _require_node(operation, node)
    return node
