"""Replay tokens.

Version 1 is `v1.first` for the ordinary run, and otherwise `v1.` followed by `POSITION-INDEX.` for each choice that
does not take its first alternative, and four hexadecimal digits. Positions count the run's real choices from 0, and
indices their alternatives. The digits are a checksum of the names and values chosen, so a token that is used on
other text is refused. A token stays valid when lines move.

Version 2 is the same, but also counts the order that `set2seq` gives as a choice; in version 1 that is ascending.
A token has the least version that can name its choices.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from loosely.vdm.run.machine import TOKEN_VERSION
from loosely.vdm.source import SpecError

ORDINARY = "v1.first"
_TOKEN = re.compile(r"v([12])\.((?:\d{1,7}-\d{1,9}\.)+)([0-9a-f]{4})")


class Departure(NamedTuple):
    position: int
    alternative: int
    text: str  # `name = value`
    version: int


class ReplayToken(NamedTuple):
    script: list[int]
    checksum: str | None  # that the script's run must have
    version: int


def encode(departures: list[Departure]) -> str:
    steps = "".join(f"{one.position}-{one.alternative}." for one in departures)
    return f"v{departures[-1].version}.{steps}{checksum(departures)}" if departures else ORDINARY


def checksum(departures: Iterable[Departure]) -> str:
    return f"{zlib.crc32(';'.join(one.text for one in departures).encode('utf-8', 'replace')) & 0xFFFF:04x}"


def decode(token: str) -> ReplayToken:
    token = token.strip()
    if token == ORDINARY:
        return ReplayToken([], None, TOKEN_VERSION)
    if match := _TOKEN.fullmatch(token):
        pairs = (step.split("-") for step in match[2].split(".")[:-1])
        return ReplayToken(script({int(position): int(index) for position, index in pairs}), match[3], int(match[1]))
    if (version := re.match(r"v(\d+)\.", token)) and version[1] not in ("1", "2"):
        raise SpecError(f"this replay token has format version {version[1]}, and this release reads versions 1 and 2")
    raise SpecError(f"`{token[:60]}` is not a replay token; one looks like v1.0-1.3f2a")


def script(alternatives: Mapping[int, int]) -> list[int]:
    return [alternatives.get(position, 0) for position in range(max(alternatives, default=-1) + 1)]
