"""Values as VDM text."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from loosely.vdm import limits
from loosely.vdm.values import Atom, Closure, Map, Record, Tagged, Value, numbers, pacing, unbranded
from loosely.vdm.values.order import by_structure

_ESCAPES = {"\n": "\\n", "\t": "\\t", "\r": "\\r", "\f": "\\f", "\x1b": "\\e", "\a": "\\a", "\\": "\\\\"}
_STRIDE = 16_384  # characters between two polls


def show(value: Value, module: str | None = None) -> str:
    """Text that evaluates to the value when it is read in `module`. With no module, no name is qualified."""
    writer = _Writer(module, limits.TEXT_LENGTH)
    writer.value(value)
    return "".join(writer.pieces)


def brief(value: Value, width: int = 60, module: str | None = None) -> str:
    """The start of the text, for a message."""
    writer = _Writer(module, width)
    try:
        writer.value(value)
    except limits.LimitError:
        return "".join(writer.pieces)[:width] + "..."
    return "".join(writer.pieces)


def call_text(name: str, arguments: Iterable[Value], width: int = 60) -> str:
    return f"{name}({', '.join(brief(argument, width) for argument in arguments)})"


def _escaped(character: str, delimiter: str) -> str:
    if character in _ESCAPES or character == delimiter:
        return _ESCAPES.get(character, "\\" + character)
    return character if character.isprintable() or character > "\uffff" else f"\\u{ord(character):04x}"


class _Writer:
    def __init__(self, module: str | None, room: int) -> None:
        self.module = module
        self.room = room
        self.pieces: list[str] = []
        self.mark = max(0, room - _STRIDE)  # the room at which it next polls

    def write(self, piece: str) -> None:
        self.pieces.append(piece)
        self.room -= len(piece)
        if self.room < self.mark:
            if self.room < 0:
                raise limits.LimitError(f"the text of a value would be longer than {limits.TEXT_LENGTH:,} characters")
            self.mark = max(0, self.room - _STRIDE)
            pacing.current.poll()

    def value(self, value: Value) -> None:
        value = unbranded(value)
        kind = type(value)
        if kind is int or kind is Fraction:
            self.write(numbers.text(value))
        elif value is None or isinstance(value, Atom):
            self.write("nil" if value is None else value.text)
        elif kind is str:
            self.write("'" + _escaped(value, "'") + "'")
        elif kind is tuple and value and all(type(item) is str for item in value):
            self.write('"' + "".join([_escaped(item, '"') for item in value[: self.room + 1]]) + '"')
        elif kind is tuple:
            self.items("[", value, "]")
        elif kind is frozenset:
            self.items("{", by_structure(value), "}")
        elif kind is Map:
            self.maplets(value)
        elif kind is Closure and value[0].wraps:
            self.value(value[1])
        elif kind is Closure:
            self.write(value[0].text(self.module))
        elif isinstance(value, Record):
            qualifier = "" if self.module in (None, value[0].module) else f"{value[0].module}`"
            self.items(f"mk_{qualifier}{value[0].name}(", value[1:], ")")
        else:
            assert isinstance(value, Tagged)
            self.items(f"{value[0].text}(", value[1:], ")")

    def items(self, opening: str, items: Iterable[Value], closing: str) -> None:
        self.write(opening)
        for index, item in enumerate(items):
            if index:
                self.write(", ")
            self.value(item)
        self.write(closing)

    def maplets(self, mapping: Map) -> None:
        self.write("{" if mapping else "{|->")
        for index, key in enumerate(by_structure(mapping)):
            if index:
                self.write(", ")
            self.value(key)
            self.write(" |-> ")
            self.value(mapping[key])
        self.write("}")
