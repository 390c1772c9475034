"""What all nodes of the syntax tree have: a span of the text, and parts. nodes.py has a class for each form."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self, dataclass_transform

from loosely.vdm.source import Location, Source, SpecError


class _Slotted(type):
    """Makes a class's annotations its slots and its `match` arguments. `dataclass` would double the start-up time."""

    layout: tuple[str, ...] = ()  # the names of its fields

    def __new__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> _Slotted:
        own = tuple(namespace.get("__annotations__", ()))
        made = super().__new__(cls, name, bases, {**namespace, "__slots__": own})
        if bases:
            made.layout = made.__match_args__ = (*made.layout, *own)  # type: ignore[attr-defined, misc]
        return made


@dataclass_transform(eq_default=False)
class Node(metaclass=_Slotted):
    """It spans `source.text[offset:end]`, and equals only itself, so it can be the key of a table."""

    source: Source
    offset: int
    end: int

    def __init__(self, *parts: object) -> None:
        for field, part in zip(type(self).layout, parts, strict=True):
            setattr(self, field, part)

    def at(self, first: Node, last: Node | None = None) -> Self:
        """This node, now spanning from one node to another."""
        self.source, self.offset, self.end = first.source, first.offset, (last or first).end
        return self

    @property
    def location(self) -> Location:
        return Location(self.source, self.offset)

    def holds(self, place: Location) -> bool:
        return place.source is self.source and self.offset <= place.offset < self.end

    def error(self, message: str) -> SpecError:
        return SpecError(message, self.location)

    def values(self) -> list[Any]:
        """What its fields hold: nodes, tuples of them, `None` for a part that is absent, and plain data."""
        return [getattr(self, field) for field in type(self).layout]

    def children(self) -> list[Node]:
        """The nodes directly beneath it, in the order of the text."""
        found: list[Node] = []
        for field in type(self).layout:
            part = getattr(self, field)
            if isinstance(part, Node):
                found.append(part)
            elif type(part) is tuple:
                found += part
        return found

    def walk(self) -> Iterator[Node]:
        """This node and all beneath it, in the order of the text."""
        todo = [self]
        while todo:
            yield (node := todo.pop())
            todo += reversed(node.children())

    def copy(self) -> Self:
        """The same text as new nodes, to which a table can give other meanings."""

        def copied(part: Any) -> Any:
            return part.copy() if isinstance(part, Node) else tuple(map(copied, part)) if type(part) is tuple else part

        return type(self)(*map(copied, self.values())).at(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.values()))})"


class Lexeme(Node):
    """A token. The kind of a keyword or an operator is its own spelling."""

    kind: str
    text: str

    def __init__(self, kind: str, text: str, source: Source, offset: int, end: int) -> None:
        self.kind, self.text, self.source, self.offset, self.end = kind, text, source, offset, end

    def copy(self) -> Self:
        return type(self)(self.kind, self.text, self.source, self.offset, self.end)
