"""Tells the encoding of a file's bytes, for specifications and graphs alike."""

from __future__ import annotations

import codecs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def encoding_of(data: bytes, named: str | None = None) -> str:
    """The encoding that the bytes show, or else the one named, or else UTF-8.

    They show it by a byte order mark or, in UTF-16 without one, by the zero half of each ASCII character.
    """
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    even, odd = data[0:2000:2], data[1:2000:2]
    for encoding, high, low in ("utf-16-le", odd, even), ("utf-16-be", even, odd):
        if high.count(0) > max(len(high) / 2, 4 * low.count(0)):
            return encoding
    return named or "utf-8"
