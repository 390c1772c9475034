"""The values of literals."""

from __future__ import annotations

import re

from loosely.vdm import limits, values
from loosely.vdm.syntax.nodes import Literal
from loosely.vdm.values import Value, numbers

_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|[0-7]{3}|c.|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "e": "\x1b", "a": "\a", "\\": "\\", '"': '"', "'": "'"}
_WORDS = {"true": values.TRUE, "false": values.FALSE, "nil": None}


def value(literal: Literal) -> Value:
    """What the literal denotes. Raises `SpecError` for an unknown escape, or for a number that is too large."""
    match literal.kind:
        case "NUMBER":
            try:
                return numbers.parse(literal.text)
            except limits.LimitError as error:
                raise literal.error(str(error)) from None
        case "TEXT":
            return tuple(_characters(literal))
        case "CHARACTER":
            return _characters(literal)
        case "QUOTE":
            return values.quote(literal.text[1:-1])
    return _WORDS[literal.kind]


def _characters(literal: Literal) -> str:
    """The characters of a string or character literal."""

    def character(match: re.Match[str]) -> str:
        code = match[1]
        if code in _ESCAPED:
            return _ESCAPED[code]
        if len(code) == 1:
            raise literal.error(f"unknown escape `\\{code}`; a backslash is written `\\\\`")
        if code[0] == "c":
            return chr(ord(code[1]) & 0x1F)
        return chr(int(code[1:], 16) if code[0] in "xu" else int(code, 8))

    return _ESCAPE.sub(character, literal.text[1:-1])
