"""`#ifdef` and its relatives. The only name that starts out defined is `VDM_SL`."""

from __future__ import annotations

import re
from typing import NamedTuple

from loosely.vdm.source import Location, Source, SpecError

_DIRECTIVE = re.compile(r"^[ \t]*(#(?:ifdef|ifndef|elseif|else|endif|define|undef))\b[ \t]*(\S*)", re.MULTILINE)


class _Branch(NamedTuple):
    opened: Location
    active: bool
    decided: bool  # whether this branch or an earlier one was taken


def applied(source: Source) -> Source:
    """The source with its directives, and the lines that they switch off, blanked."""
    if not _DIRECTIVE.search(source.text):
        return source
    defined, branches, lines, offset = {"VDM_SL"}, list[_Branch](), [], 0
    for line in source.text.split("\n"):
        directive = _DIRECTIVE.match(line)
        if directive:
            _obey(directive[1], directive[2], Location(source, offset + directive.start(1)), defined, branches)
        lines.append(line if not directive and all(branch.active for branch in branches) else " " * len(line))
        offset += len(line) + 1
    if branches:
        raise SpecError("this has no `#endif`", branches[-1].opened)
    return Source(source.name, "\n".join(lines), source.original)


def _obey(word: str, name: str, place: Location, defined: set[str], branches: list[_Branch]) -> None:
    if not name and word not in ("#else", "#endif"):
        raise SpecError(f"`{word}` needs a name", place)
    if word in ("#ifdef", "#ifndef"):
        holds = (name in defined) == (word == "#ifdef")
        branches.append(_Branch(place, holds, holds))
    elif word in ("#define", "#undef"):
        if all(branch.active for branch in branches):
            (defined.add if word == "#define" else defined.discard)(name)
    elif not branches:
        raise SpecError(f"this `{word}` has no `#ifdef`", place)
    else:
        opened, _, decided = branches.pop()
        if word != "#endif":
            holds = not decided and (word == "#else" or name in defined)
            branches.append(_Branch(opened, holds, decided or holds))
