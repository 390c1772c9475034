"""Replay tokens.

Version 1 is `v1.first` for the ordinary run, and otherwise `v1.` followed by `POSITION-INDEX.` for each choice that
does not take its first alternative, and four hexadecimal digits. Positions count the run's real choices from 0, and
indices their alternatives. The digits are a checksum of the names and values chosen, so a token that is used on
other text is refused. A token stays valid when lines move.

Version 2 is the same, but also counts the order that `set2seq` gives as a choice; in version 1 that is ascending.

Version 3 also has `POSITION_TEXT.` for each choice that the solver serves, be it the first alternative or not. TEXT is
the VDM text of the values chosen, as a sequence, in unpadded URL-safe base64. So a replay does not ask the solver.

A token has the least version that can name its choices.
"""

from __future__ import annotations

import base64
import contextlib
import re
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from loosely.vdm.run.machine import TOKEN_VERSION
from loosely.vdm.source import SpecError

ORDINARY = "v1.first"
_TOKEN = re.compile(r"v([123])\.((?:\d{1,7}(?:-\d{1,9}|_[\w-]+)\.)+)([0-9a-f]{4})", re.ASCII)


class Departure(NamedTuple):
    position: int
    alternative: int | str
    text: str  # `name = value`
    version: int


class ReplayToken(NamedTuple):
    script: list[int | str]
    checksum: str | None  # that the script's run must have
    version: int


def encode(departures: list[Departure]) -> str:
    steps = "".join(f"{one.position}{_written(one.alternative)}." for one in departures)
    version = max((3 if isinstance(one.alternative, str) else one.version for one in departures), default=1)
    return f"v{version}.{steps}{checksum(departures)}" if departures else ORDINARY


def _written(alternative: int | str) -> str:
    if isinstance(alternative, int):
        return f"-{alternative}"
    return "_" + base64.urlsafe_b64encode(alternative.encode("utf-8", "surrogatepass")).decode().rstrip("=")


def _read(sign: str, written: str) -> int | str:
    return int(written) if sign == "-" else base64.urlsafe_b64decode(written + "==").decode("utf-8", "surrogatepass")


def checksum(departures: Iterable[Departure]) -> str:
    return f"{zlib.crc32(';'.join(one.text for one in departures).encode('utf-8', 'replace')) & 0xFFFF:04x}"


def decode(token: str) -> ReplayToken:
    token = token.strip()
    if token == ORDINARY:
        return ReplayToken([], None, TOKEN_VERSION)
    if match := _TOKEN.fullmatch(token):
        with contextlib.suppress(ValueError):
            steps = re.findall(r"(\d+)([-_])([^.]+)\.", match[2])
            alternatives = {int(position): _read(sign, written) for position, sign, written in steps}
            return ReplayToken(script(alternatives), match[3], int(match[1]))
    if (version := re.match(r"v(\d+)\.", token)) and version[1] not in ("1", "2", "3"):
        raise SpecError(f"this replay token has format version {version[1]}, and this release reads versions 1 to 3")
    raise SpecError(f"`{token[:60]}` is not a replay token; one looks like v1.0-1.3f2a")


def script(alternatives: Mapping[int, int | str]) -> list[int | str]:
    return [alternatives.get(position, 0) for position in range(max(alternatives, default=-1) + 1)]
