"""The syntax tree. A node's kind and children are those of its rule in grammar.lark."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from loosely.vdm.source import Location, Source, SpecError


class Node:
    """A rule or a token. An optional part that is absent is a child that is `None`."""

    __slots__ = ("children", "kind", "offset", "source", "text")

    def __init__(self, kind: str, children: list[Any], source: Source, offset: int, text: str = "") -> None:
        self.kind = kind
        self.children = children
        self.source = source
        self.offset = offset
        self.text = text

    @property
    def location(self) -> Location:
        return Location(self.source, self.offset)

    def error(self, message: str) -> SpecError:
        return SpecError(message, self.location)

    def walk(self) -> Iterator[Node]:
        """This node and all beneath it, in the order of the text."""
        todo = [self]
        while todo:
            node = todo.pop()
            yield node
            todo.extend(child for child in reversed(node.children) if child is not None)

    def derive(self, kind: str, *children: Node | None, text: str = "") -> Node:
        """A new node at the same place."""
        return Node(kind, list(children), self.source, self.offset, text)

    def __repr__(self) -> str:
        return self.text or f"{self.kind}({', '.join(map(repr, self.children))})"
