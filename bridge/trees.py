"""The binary tree as linked cells. Its abstract value is a set tree."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, Self, TypeVar

from loosely.bridge import settree
from loosely.bridge.contracts import ContractError, IterationError, shown
from loosely.bridge.data import Record
from loosely.bridge.heap import Heap, Watch, fields_of
from loosely.bridge.linked import Linked, R, identical
from loosely.bridge.nodes import NIL, BinaryTree
from loosely.bridge.positions import Positions
from loosely.bridge.settree import Direction, SetTree

T = TypeVar("T")
# Each node with whether it has a left and a right child, parents first; and the index of the current one.
Outline = tuple[list[tuple[Any, bool, bool]], int]


class Tree(Linked, Generic[T]):
    """It has the operations of `SetTree`, and equals the set tree with the same nodes and current position."""

    _KIND = BinaryTree

    def __init__(self, heap: Heap, nodes: Mapping[int, T] | None = None, position: int | None = None) -> None:
        super().__init__(heap)
        if nodes is not None or position is not None:
            try:
                model = SetTree(nodes, position)
            except ContractError as error:
                error.operation = type(self).__name__
                raise
            order = [k for k, _ in model._nodes.below(1)]
            shape = [(model.data_at(k), model.exists(2 * k), model.exists(2 * k + 1)) for k in order]
            self._perform("__init__", lambda: self._build((shape, order.index(model.position) if order else 0)))

    @classmethod
    def at(cls, heap: Heap, address: int, current: int | None = None) -> Self:
        """The tree whose root is already at this address. The root is current, unless another cell is named."""
        tree = cls(heap)
        tree._address, tree._cursor, tree._claim.stale = address, address if current is None else current, True
        tree._perform("at", lambda: None)
        return tree

    @classmethod
    def from_vdm(cls, heap: Heap, value: Any) -> Self:
        """From a `Trees_Tree` record, as `at`; or in new cells, from what `SetTree.from_vdm` takes."""
        if isinstance(value, Record) and value.type_name == "Trees_Tree":
            return cls.at(heap, *fields_of(f"{cls.__name__}.from_vdm", value, "Trees_Tree", 2))
        return cls(heap, *SetTree.from_vdm(value).term())

    def __vdm__(self) -> Record:
        return self.to_set_tree().__vdm__()

    @property
    def current(self) -> int:
        """The address of the current node; NIL when the tree is empty."""
        return self._cursor

    @property
    def record(self) -> Record:
        """The root and the current cell as a `Trees_Tree`, to go with the heap into a specification."""
        return Record("Trees_Tree", self._address, self._cursor)

    def _named_pointers(self, name: str) -> dict[str, int]:
        return {name: self.address} | ({} if self.current == NIL else {f"{name}.current": self.current})

    def term(self) -> tuple[Any, ...]:
        return self.heap.snapshot(), self._address, self._cursor

    def to_set_tree(self) -> SetTree[T]:
        return self._perform("to_set_tree", self._abstraction)

    def positions(self) -> dict[int, T]:
        return dict(self._perform("positions", self._positions).items())

    @property
    def position(self) -> int:
        return self._perform("position", lambda: self._position_of(self._current()), lambda model: model.position)

    def position_of(self, address: int) -> int:
        return self._about("position_of", address, self._position_of)

    @property
    def data(self) -> T:
        data: T = self._perform("data", lambda: self.heap.data(self._current()), lambda model: model.data)
        return data

    @data.setter
    def data(self, data: T) -> None:
        self._perform(
            "data", lambda: self.heap.set_data(self._current(), data), lambda model: setattr(model, "data", data)
        )

    def has(self, where: Direction) -> bool:
        return self._perform("has", lambda: self._towards(where) != NIL, lambda model: model.has(where))

    def insert(self, data: T, where: Direction) -> None:
        """Adds the root, or a child of the current node. The new node becomes current."""

        def action() -> None:
            if self._towards(where) != NIL:
                raise settree.place_taken("", where)
            self._cursor = self._add(data, NIL if where == "root" else self._current(), where)

        self._perform("insert", action, lambda model: model.insert(data, where))

    def move(self, where: Direction) -> None:
        def action() -> None:
            if (target := self._towards(where)) == NIL:
                raise settree.nothing_there("", where)
            self._cursor = target

        self._perform("move", action, lambda model: model.move(where))

    def move_to_parent(self) -> None:
        def action() -> None:
            if self._current() == self._address:
                raise settree.at_the_root("")
            self._cursor = self.heap.parent(self._cursor)

        self._perform("move_to_parent", action, lambda model: model.move_to_parent())

    def delete(self) -> None:
        """Removes the current node, as `SetTree.delete` does, and frees its cell."""
        self._perform("delete", self._delete, lambda model: model.delete())

    def predecessor(self, address: int) -> int:
        """The address of the rightmost node of this cell's left subtree."""
        return self._about("predecessor", address, self._predecessor)

    def subtree(self, address: int) -> dict[int, T]:
        """The data at and below a cell, by address, parents first. There is none below NIL."""
        if type(address) is int and address == NIL:
            return {}
        return {cell: self.heap.data(cell) for cell in self._about("subtree", address, self._walk)}

    def traverse(self, function: Callable[[T], T], below: int | None = None) -> None:
        """Replaces each datum by its image, parents first, in the whole tree or the subtree at an address.

        If the function raises, none is replaced.
        """
        start = self._address if below is None else below
        cells = self._about("traverse", start, self._walk) if start != NIL else []
        watch, images = self._claim.watched_by(Watch()), []
        for address in cells:
            images.append(function(self.heap.data(address)))
            if watch.disturbed:
                raise IterationError.of(self)

        def meaning(model: SetTree[T]) -> None:
            if cells:
                positions = [k for k, _ in model._nodes.below(self._position_of(start))]
                model._nodes.update(zip(positions, images, strict=True))

        self._perform("traverse", lambda: self._store_all(cells, images), meaning)

    def copy(self) -> Self:
        outline, twin = self._perform("copy", self._outline), type(self)(self.heap)
        twin._perform("copy", lambda: twin._build(outline))
        return twin

    def __iter__(self) -> Iterator[T]:
        """In order: left subtree, node, right subtree."""
        return self._data_along(lambda: settree.in_order(self._address, self.heap.left, self.heap.right))

    def __contains__(self, data: object) -> bool:
        return self._perform(
            "contains", lambda: data in map(self.heap.data, self._walk(self._address)), lambda model: data in model
        )

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Tree):
            return self._perform("eq", self._outline) == other._perform("eq", other._outline)
        return self.to_set_tree() == other if isinstance(other, SetTree) else NotImplemented

    @reprlib.recursive_repr()
    def __repr__(self) -> str:
        try:
            return settree.describe(self)
        except ContractError as error:
            return f"<broken {type(self).__name__} at {self._address}: {error.found}>"

    def _about(self, name: str, address: int, query: Callable[[int], R]) -> R:
        """Asks something about one cell, which must be in this tree."""

        def action() -> R:
            self._require_own(address)
            return query(address)

        return self._perform(name, action)

    def _current(self) -> int:
        if self._address == NIL:
            raise settree.empty_tree("")
        return self._cursor

    def _towards(self, where: Direction) -> int:
        settree.require_direction("", where)
        if where == "root" or self._address == NIL:
            return self._address
        return self.heap.left(self._cursor) if where == "left" else self.heap.right(self._cursor)

    def _side(self, address: int) -> Direction:
        """Where a cell hangs from its parent."""
        parent = self.heap.parent(address)
        return "root" if parent == NIL else "right" if self.heap.right(parent) == address else "left"

    def _hang(self, child: int, parent: int, where: Direction) -> None:
        """Links a child, which may be NIL, with its parent in both directions."""
        if where == "root":
            self._address = child
        else:
            (self.heap.set_left if where == "left" else self.heap.set_right)(parent, child)
        if child != NIL and self.heap.parent(child) != parent:
            self.heap.set_parent(child, parent)

    def _add(self, data: T, parent: int, where: Direction) -> int:
        new = self._new(BinaryTree(data, parent=parent))
        self._hang(new, parent, where)
        return new

    def _delete(self) -> None:
        doomed = self._current()
        node = self.heap[doomed]
        if node.left != NIL and node.right != NIL:
            self._hang(node.right, self._predecessor(doomed), "right")
        heir = node.left or node.right
        self._hang(heir, node.parent, self._side(doomed))
        self._dispose(doomed)
        self._cursor = heir or node.parent

    def _predecessor(self, address: int) -> int:
        if (cell := self.heap.left(address)) == NIL:
            raise settree.nothing_there("", "left")
        while (right := self.heap.right(cell)) != NIL:
            cell = right
        return cell

    def _position_of(self, address: int) -> int:
        digits = []
        while (side := self._side(address)) != "root":
            digits.append("1" if side == "right" else "0")
            address = self.heap.parent(address)
        return int("1" + "".join(reversed(digits)), 2)

    def _positions(self) -> Positions[T]:
        cells = [(1, self._address)] if self._address != NIL else []
        for position, address in cells:
            node = self.heap[address]
            cells += [(2 * position + side, child) for side, child in enumerate((node.left, node.right)) if child]
        return Positions((position, self.heap.data(address)) for position, address in cells)

    def _outline(self) -> Outline:
        """Unlike the positions, which grow with depth, this stays as small as the tree."""
        cells = self._walk(self._address)
        nodes = [self.heap[address] for address in cells]
        shape = [(node.data, node.left != NIL, node.right != NIL) for node in nodes]
        return shape, cells.index(self._cursor) if cells else 0

    def _build(self, outline: Outline) -> None:
        places: list[tuple[int, Direction]] = [(NIL, "root")]
        for index, (data, has_left, has_right) in enumerate(outline[0]):
            new = self._add(data, *places.pop())
            if has_right:
                places.append((new, "right"))
            if has_left:
                places.append((new, "left"))
            if index == outline[1]:
                self._cursor = new

    def _surveyed(self, cells: list[int]) -> None:
        parents = {self._address: NIL}
        for address in cells:
            node = self.heap[address]
            if node.parent != parents[address]:
                found = f"`parent` of cell {address} is {node.parent}, not {parents[address]}"
                raise ContractError("", "each `parent` points to the cell above", found, "invariant")
            parents[node.left] = parents[node.right] = address
        if type(self._cursor) is not int or self._cursor not in (cells or [NIL]):
            found = f"cell {shown(self._cursor)} is not"
            raise ContractError("", "the current node is in the tree", found, "invariant")

    def _abstraction(self) -> SetTree[T]:
        self._surveyed(self._walk(self._address))
        return SetTree(self._positions(), self._position_of(self._cursor) if self._address != NIL else None)

    def _represents(self, model: SetTree[T]) -> bool:
        (mine, here), (theirs, there) = self._abstraction().term(), model.term()
        return (list(mine), here) == (list(theirs), there) and identical(list(mine.values()), list(theirs.values()))
