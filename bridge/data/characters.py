"""Python has no type of characters, so a structure whose strings all have length 1 is taken to hold characters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from loosely.bridge.data import Char


class _Text(str):
    """A string that came from VDM as a sequence, and goes back as one whatever its length."""

    __slots__ = ()


def to_chars(data: Iterable[Any]) -> list[Any]:
    """All the data of one structure, ready for conversion to VDM."""
    items = list(data)
    if all(type(item) is str and len(item) == 1 for item in items if isinstance(item, str)):
        return [Char(item) if isinstance(item, str) else item for item in items]
    return items


def from_chars(data: Iterable[Any]) -> list[Any]:
    """The inverse of `to_chars`."""
    if isinstance(data, str):
        return list(data)
    items = list(data)
    if any(isinstance(item, str) for item in items):
        return [_Text(item) if type(item) is str and len(item) == 1 else item for item in items]
    return [str(item) if isinstance(item, Char) else item for item in items]
