"""The three kinds of node that a cell can hold. They are immutable: setting a field stores a new node."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from loosely.bridge.data import Data, Record
from loosely.bridge.data.characters import to_chars
from loosely.bridge.unifiable import join_kanren, unifiable

NIL = 0


@unifiable
class Node:
    """Any field may be a logic variable while the node is used as a term."""

    __slots__ = ()
    LINKS: ClassVar[tuple[str, ...]]  # the pointer fields, in the order of the VDM record
    ONWARD: ClassVar[tuple[str, ...]]  # those that lead away from the first cell or the root
    BACK: ClassVar[str | None]  # the one that leads towards it
    data: Any

    def __post_init__(self) -> None:
        join_kanren()

    @property
    def pointers(self) -> tuple[Any, ...]:
        return tuple([getattr(self, link) for link in self.LINKS])

    def replace(self, field: str, value: Any) -> Self:
        fields: Any = [value if name == field else getattr(self, name) for name in ("data", *self.LINKS)]
        return type(self)(*fields)

    def _sides(self, other: Node) -> tuple[Any, Any] | None:
        return ((self.data, *self.pointers), (other.data, *other.pointers)) if type(self) is type(other) else None

    def _open_parts(self) -> dict[str, Any]:
        """The fields that hold variables. kanren would rebuild the others too, and lose the class of their data."""
        return {name: value for name in ("data", *self.LINKS) if holds_variable(value := getattr(self, name))}

    def _rebuilt(self, parts: dict[str, Any]) -> Self:
        node = self
        for name, value in parts.items():
            node = node.replace(name, value)
        return node

    def __vdm__(self) -> Record:
        return record_of(self, *to_chars([self.data]))


@dataclass(frozen=True, slots=True)
class SingleLink(Node):
    """A cell of a singly linked list, a queue or a stack."""

    LINKS = ONWARD = ("next",)
    BACK = None
    data: Any
    next: int = NIL


@dataclass(frozen=True, slots=True)
class DoubleLink(Node):
    """A cell of a doubly linked list."""

    LINKS = ("next", "prev")
    ONWARD = ("next",)
    BACK = "prev"
    data: Any
    next: int = NIL
    prev: int = NIL


@dataclass(frozen=True, slots=True)
class BinaryTree(Node):
    """A cell of a linked tree. As in the specification, `right` comes before `left`."""

    LINKS = ("right", "left", "parent")
    ONWARD = ("left", "right")
    BACK = "parent"
    data: Any
    right: int = NIL
    left: int = NIL
    parent: int = NIL


KINDS_BY_RECORD: dict[str, Any] = {f"Nodes_{kind.__name__}": kind for kind in (SingleLink, DoubleLink, BinaryTree)}


def record_of(node: Node, data: Any) -> Record:
    name = next(name for name, kind in KINDS_BY_RECORD.items() if isinstance(node, kind))
    return Record(name, data, *node.pointers)


def is_variable(term: Any) -> bool:
    return "unification" in sys.modules and isinstance(term, sys.modules["unification"].Var)


def holds_variable(term: Any) -> bool:
    """Whether there is a logic variable anywhere in the term. Safe on data that is deeply nested or contains itself."""
    waiting, seen = [term] if "unification" in sys.modules else [], set[int]()
    while waiting:
        part = waiting.pop()
        if type(part) in (int, str) or id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, Node):
            waiting += part.data, *part.pointers
        elif isinstance(part, Data):
            waiting += part._parts
        elif isinstance(part, (tuple, list, set, frozenset)):
            waiting += part
        elif isinstance(part, Mapping):
            waiting += *part, *part.values()
        elif "cons.core" in sys.modules and issubclass(type(part), sys.modules["cons.core"].ConsPair):
            waiting += part.car, part.cdr
        elif is_variable(part):
            return True
    return False
