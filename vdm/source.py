"""Source texts, places in them, and the error that bad input raises."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

EXCERPT_WIDTH = 160


class Source:
    """The text that the parser reads, and the user's own text, which has the same lines and columns."""

    __slots__ = ("name", "original", "text")

    def __init__(self, name: str, text: str, original: str | None = None) -> None:
        self.name = name
        self.text = text
        self.original = text if original is None else original


class Location(NamedTuple):
    """A place in a source. Lines and columns count from 1; `str` gives `file:line:column`."""

    source: Source
    offset: int

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def line(self) -> int:
        return self.source.original.count("\n", 0, self.offset) + 1

    @property
    def column(self) -> int:
        return self.offset - self.source.original.rfind("\n", 0, self.offset)

    def excerpt(self) -> str:
        """The source line, with a caret under this place."""
        text = self.source.original
        start, end = self.offset - self.column + 1, text.find("\n", self.offset)
        before = text[start : self.offset].lstrip().expandtabs(4)
        after = text[self.offset : len(text) if end < 0 else end].rstrip().expandtabs(4)
        if len(before) > EXCERPT_WIDTH // 2:
            before = "..." + before[-EXCERPT_WIDTH // 2 :]
        if len(before + after) > EXCERPT_WIDTH:
            after = after[: EXCERPT_WIDTH - len(before)] + "..."
        shown = "".join(c if c.isprintable() else " " for c in before + after)
        number = f"{self.line:>5}"
        return f"{number} | {shown}\n{' ' * len(number)} | {' ' * len(before)}^"

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def __repr__(self) -> str:
        return f"<Location {self}>"


class SpecError(Exception):
    """Input that cannot be used: a file, a specification, an expression or a replay token."""

    def __init__(self, message: str, location: Location | None = None, *, file: str | None = None) -> None:
        super().__init__(message, location)
        self.message = message
        self.location = location
        self.file = location.file if location else file
        self.line = location.line if location else None
        self.column = location.column if location else None

    def __str__(self) -> str:
        if self.location:
            return f"{self.location}: {self.message}\n{self.location.excerpt()}"
        return f"{self.file}: {self.message}" if self.file else self.message


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing if no known word is close."""
    import difflib

    by_case = {name.lower(): name for name in sorted(known) if name != word}
    close = difflib.get_close_matches(word.lower(), by_case, n=1, cutoff=0.65)
    return f"; did you mean `{by_case[close[0]]}`?" if close else ""


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
