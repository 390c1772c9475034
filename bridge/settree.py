"""The abstract binary tree: a set of nodes numbered by position, one of them current."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping, Set
from typing import Any, Generic, Literal, Self, TypeVar

from loosely.bridge.contracts import ContractError, IterationError, PositionError, is_natural, shown
from loosely.bridge.data import Record
from loosely.bridge.data.characters import from_chars, to_chars
from loosely.bridge.heap import fields_of
from loosely.bridge.positions import Positions

T = TypeVar("T")
Direction = Literal["root", "left", "right"]
DIRECTIONS: tuple[Direction, ...] = ("root", "left", "right")


class SetTree(Generic[T]):
    """`SetTree({1: "a", 3: "b"}, position=3)` has a root and a right child, which is current."""

    def __init__(self, nodes: Mapping[int, T] | None = None, position: int | None = None, *, check: bool = False):
        if nodes is not None and not isinstance(nodes, Mapping):
            raise ContractError("SetTree", "the nodes are a mapping of positions to data", f"they are {shown(nodes)}")
        for one in nodes or ():
            if not is_natural(one) or not one:
                raise ContractError("SetTree", "positions are whole numbers from 1", f"one is {shown(one)}")
        self.check = check
        self._nodes = Positions((nodes or {}).items())
        self._position = 1 if position is None and self._nodes else position or 0  # 0 in the empty tree
        self._changes = 0
        _require_tree("SetTree", self._nodes, self._position, "pre")

    @classmethod
    def from_vdm(cls, value: Any, *, check: bool = False) -> Self:
        """From an `STrees_Info` record, or from a set of `STrees_Node` records, whose root becomes current."""
        operation = "SetTree.from_vdm"
        records, current = (
            (value, None) if isinstance(value, (set, frozenset)) else fields_of(operation, value, "STrees_Info", 2)
        )
        if not isinstance(records, (set, frozenset)) or (current is not None and current not in records):
            raise ContractError(operation, "the current node is one of a set of nodes", f"it is given {shown(value)}")
        pairs = [fields_of(operation, record, "STrees_Node", 2) for record in records]
        nodes = dict(zip([position for _, position in pairs], from_chars([data for data, _ in pairs]), strict=True))
        if len(nodes) < len(pairs):
            raise ContractError(operation, "no two nodes have the same position")
        return cls(nodes, None if current is None else current[1], check=check)

    def __vdm__(self) -> Record:
        data = dict(zip(self._nodes, to_chars(self._nodes.values()), strict=True))
        records = {position: Record("STrees_Node", one, position) for position, one in data.items()}
        return Record("STrees_Info", _Members(list(records.values())), records.get(self._position))

    def term(self) -> tuple[Any, ...]:
        """The tree as it is now, for `stepo`: its positions and the current one, which is 0 if there is none."""
        return self.positions(), self._position

    def positions(self) -> dict[int, T]:
        return dict(self._nodes.items())

    @property
    def position(self) -> int:
        return self._current("position")

    @property
    def data(self) -> T:
        return self._nodes[self._current("data")]

    @data.setter
    def data(self, data: T) -> None:
        self._nodes[self._current("data")] = data

    def has(self, where: Direction) -> bool:
        return self._towards("has", where) in self._nodes

    def exists(self, position: int) -> bool:
        return position in self._nodes

    def data_at(self, position: int) -> T:
        return self._nodes[self._existing("data_at", position)]

    def insert(self, data: T, where: Direction) -> None:
        """Adds the root, or a child of the current node. The new node becomes current."""
        position = self._towards("insert", where)
        if where != "root":
            self._current("insert")
        if position in self._nodes:
            raise place_taken(self._name("insert"), where)
        self._nodes[position] = data
        self._reshaped("insert", position)

    def move(self, where: Direction) -> None:
        if not self.exists(position := self._towards("move", where)):
            raise nothing_there(self._name("move"), where)
        self._position = position

    def move_to(self, position: int) -> None:
        self._position = self._existing("move_to", position)

    def move_to_parent(self) -> None:
        if self._current("move_to_parent") == 1:
            raise at_the_root(self._name("move_to_parent"))
        self._position //= 2

    def move_to_ancestor(self, steps: int) -> None:
        depth = self._current("move_to_ancestor").bit_length() - 1
        if not is_natural(steps) or not 1 <= steps <= depth:
            found = f"it is {shown(steps)} and the depth is {depth}"
            raise PositionError(self._name("move_to_ancestor"), "the number of steps is from 1 to the depth", found)
        self._position >>= steps

    def delete(self) -> None:
        """Removes the current node. A child takes its place and becomes current; failing that, the parent does.

        Of two children the left one moves up, and the right subtree hangs to the right of the in-order predecessor.
        """
        position = self._current("delete")
        left, right = self._nodes.child(position, 0), self._nodes.child(position, 1)
        moved = Positions(self._nodes.below(left or right, at=position))
        if left and right:
            moved.update(self._nodes.below(right, at=2 * moved.rightmost(position) + 1))
        for old in [old for old, _ in self._nodes.below(position)]:
            del self._nodes[old]
        self._nodes.update(moved)
        self._reshaped("delete", position if moved else position // 2)

    def subtree(self, position: int, at: int | None = None) -> dict[int, T]:
        """The nodes at and below a position, renumbered to start `at` another if one is given."""
        if at is not None and not (is_natural(at) and at):
            raise PositionError(self._name("subtree"), "positions start at 1", f"`at` is {shown(at)}")
        return dict(self._nodes.below(self._existing("subtree", position), at))

    def predecessor(self, position: int) -> int:
        """The position of the rightmost node of the left subtree."""
        if 2 * self._existing("predecessor", position) not in self._nodes:
            raise nothing_there(self._name("predecessor"), "left")
        return self._nodes.rightmost(2 * position)

    def traverse(self, function: Callable[[T], T]) -> None:
        """Replaces each datum by its image, parents first. If the function raises, none is replaced."""
        changes = self._changes
        images = Positions((position, function(data)) for position, data in list(self._nodes.below(1)))
        if self._changes != changes:
            raise IterationError.of(self)
        self._nodes = images

    def clear(self) -> None:
        self._nodes = Positions()
        self._reshaped("clear", 0)

    def copy(self) -> Self:
        return type(self)(self._nodes, self._position, check=self.check)

    __copy__ = copy

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_changes": 0}

    def __len__(self) -> int:
        return len(self._nodes)

    def __contains__(self, data: object) -> bool:
        return data in self._nodes.values()

    def __iter__(self) -> Iterator[T]:
        """In order: left subtree, node, right subtree."""
        changes, child = self._changes, self._nodes.child
        for position in in_order(1 if self._nodes else 0, lambda k: child(k, 0), lambda k: child(k, 1)):
            yield self._nodes[position]
            if self._changes != changes:
                raise IterationError.of(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SetTree):
            return NotImplemented
        return self._position == other._position and self._nodes == other._nodes

    @reprlib.recursive_repr()
    def __repr__(self) -> str:
        return describe(self)

    def _name(self, operation: str) -> str:
        return f"{type(self).__name__}.{operation}"

    def _current(self, operation: str) -> int:
        if not self._nodes:
            raise empty_tree(self._name(operation))
        return self._position

    def _existing(self, operation: str, position: int) -> int:
        if not self.exists(position):
            raise PositionError(self._name(operation), "a node has that position", f"none has {shown(position)}")
        return position

    def _towards(self, operation: str, where: Direction) -> int:
        require_direction(self._name(operation), where)
        return 1 if where == "root" else 2 * self._position + (where == "right")

    def _reshaped(self, operation: str, position: int) -> None:
        self._position = position
        self._changes += 1
        if self.check:
            _require_tree(self._name(operation), self._nodes, position, "post")


class _Members(Set[Any]):
    """A set that never hashes its members, so that the data in a tree may be lists or dicts."""

    def __init__(self, members: list[Any]) -> None:
        self.members = members

    def __contains__(self, member: object) -> bool:
        return member in self.members

    def __iter__(self) -> Iterator[Any]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)


def _require_tree(operation: str, nodes: Mapping[int, Any], current: int, kind: Literal["pre", "post"]) -> None:
    for position in nodes:
        if position > 1 and position // 2 not in nodes:
            raise ContractError(operation, "each node but the root has a parent", f"{shown(position)} has none", kind)
    if not is_natural(current) or (current not in nodes and (nodes or current)):
        raise ContractError(operation, "the current node is in the tree", f"none has {shown(current)}", kind)


def in_order(node: int, left: Callable[[int], int], right: Callable[[int], int]) -> Iterator[int]:
    """Nodes are positions or addresses; 0 is none."""
    above: list[int] = []
    while node or above:
        while node:
            above.append(node)
            node = left(node)
        yield (node := above.pop())
        node = right(node)


def describe(tree: Any) -> str:
    name, most = type(tree).__name__, 200  # beyond that, positions may run to thousands of digits
    if len(tree) > most:
        return f"<{name} of {len(tree)} nodes>"
    return f"{name}({tree.positions()!r}, position={tree.position})" if tree else f"{name}()"


def require_direction(operation: str, where: Any) -> None:
    if not isinstance(where, str) or where not in DIRECTIONS:
        raise ContractError(operation, 'the direction is "root", "left" or "right"', f"it is {shown(where)}")


def empty_tree(operation: str) -> ContractError:
    return PositionError(operation, "there is a current node", "the tree is empty")


def place_taken(operation: str, where: Direction) -> ContractError:
    return ContractError(operation, "the place is free", f"there is a {_place(where)} already")


def nothing_there(operation: str, where: Direction) -> ContractError:
    return PositionError(operation, f"there is a {_place(where)}")


def at_the_root(operation: str) -> ContractError:
    return PositionError(operation, "the current node is not the root")


def _place(where: Direction) -> str:
    return "root" if where == "root" else f"{where} child"
