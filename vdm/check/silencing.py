"""Comments such as `-- loosely: ignore no-common-value`, which silence diagnostics that start on their line."""

from __future__ import annotations

import re
from collections.abc import Iterable

from loosely.vdm.diagnostics import CODES, Diagnostic
from loosely.vdm.source import Location, Source, did_you_mean

_COMMENT = re.compile(
    r"""
      "(?:[^"\\]|\\.)*+" | '(?:\\.|[^\\\n])'  # what may hold the marks of a comment
    | (?P<comment>--[^\n]*+|/\*.*?\*/)""",
    re.VERBOSE | re.DOTALL,
)
_REQUEST = re.compile(r"loosely:[ \t]*ignore\b[ \t]*((?:[\w-]+(?:[ \t]*,[ \t]*)?)*)")


def silenced(sources: Iterable[Source], found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics that no comment silences, and a warning for each comment that names no known code."""
    ignored, warnings = set(), []
    for source in (source for source in sources if "loosely:" in source.text):
        comments = (match for match in _COMMENT.finditer(source.text) if match["comment"])
        for request in (one for match in comments for one in _REQUEST.finditer(source.text, *match.span())):
            start, end = Location(source, request.start()), Location(source, request.end())
            for code in re.findall(r"[\w-]+", request[1]) or [""]:
                ignored.add((_line_start(start), code))
                if code not in CODES:
                    message = (
                        f"there is no code `{code}`{did_you_mean(code, CODES)}" if code else "name a code to ignore"
                    )
                    warnings.append(Diagnostic("warning", "unknown-code", message, start, end))
    return [one for one in found if (_line_start(one.location), one.code) not in ignored] + warnings


def _line_start(place: Location) -> Location:
    return Location(place.source, place.offset - place.column + 1)
