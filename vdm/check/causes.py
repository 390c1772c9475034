"""A slip in a declaration shows at each use. Diagnostics with one cause become one, which lists all the places.

A cause is any key. Those of a name are told here; the checker tells those of a declared type, as a `Blame`.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.bindings import Routine
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.specification import Specification
from loosely.vdm.source import Location, Source
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node

_SUGGESTED = re.compile(r"did you mean `([^ ]+)`\?$")
_OF_A_NAME = ("unknown-name", "unknown-type", "not-exported", "not-imported", "name-mismatch")


class Blame(NamedTuple):
    """That a diagnostic would go if the `declaration` had a type of these `shapes`."""

    declaration: Hashable
    shapes: frozenset[Hashable]
    is_use: bool = True  # else it is about a value that is given to what is declared

    @property
    def is_telling(self) -> bool:
        """Whether it points to the declaration: a use of a name or a field does, and the body of a routine."""
        return self.is_use != isinstance(self.declaration, Routine)


Blames = Mapping[Diagnostic, Sequence[Blame]]


def gathered(spec: Specification, found: Sequence[Diagnostic], blames: Blames) -> list[Diagnostic]:
    """One diagnostic for each cause: the first error, or else the first warning. They must come in order."""
    if len(found) < 2:
        return list(found)
    causes = _Causes(spec, blames)
    groups: list[list[Diagnostic]] = []
    by_cause: dict[Hashable, list[Diagnostic]] = {}
    for one in sorted(found, key=lambda one: (one.severity != "error", not causes.is_declaration(one))):
        keys = causes.of(one)
        if (group := next((by_cause[key] for key in keys if key in by_cause), None)) is None:
            groups.append(group := [])
        group.append(one)
        by_cause.update(dict.fromkeys(keys, group))
    rank = {one: number for number, one in enumerate(found)}
    return [
        first._replace(also=tuple(one.location for one in sorted(rest, key=rank.__getitem__)))
        for first, *rest in sorted(groups, key=lambda group: rank[group[0]])
    ]


class _Causes:
    def __init__(self, spec: Specification, blames: Blames) -> None:
        self.blames = blames
        counts = Counter(one[:2] for some in blames.values() for one in some)
        self.shared = {one[:2] for some in blames.values() for one in some if one.is_telling and counts[one[:2]] > 1}
        self.definitions: dict[Source, list[tuple[Node, Module]]] = {}
        self.entries: dict[Location, str] = {}  # for each name in an import or an export, the module that defines it
        for module in list(spec.modules.values()):
            for node in module.definitions:
                self.definitions.setdefault(node.source, []).append((node, module))
            self.entries |= {name.location: module.name for export in module.interface for name in export.names}
            self.entries |= {one.name.location: clause.module.text for clause in module.imports for one in clause.names}
        for held in self.definitions.values():
            held.sort(key=lambda pair: pair[0].offset)
        made = spec.tables.definitions.items()
        self.well_made = {one.location for node, one in made if not isinstance(node, nodes.Definition)}
        self.quotes: dict[str, int] = {}

    def is_declaration(self, one: Diagnostic) -> bool:
        return one.location in self.entries or one.code == "name-mismatch"

    def of(self, one: Diagnostic) -> Sequence[Hashable]:
        text = one.location.source.text[one.location.offset : one.end.offset].rstrip("~")
        suggested = match[1] if (match := _SUGGESTED.search(one.message)) else ""
        if suggested.startswith("<") and self._is_spelled_once(suggested):
            return [(suggested, *re.findall(r"<\w+>", text))]
        if one in self.blames:
            return [blame[:2] for blame in self.blames[one] if blame[:2] in self.shared][:1]
        if one.code == "unknown-module":
            return [one.message]
        if home := self.entries.get(one.location):
            return [(home, name) for name in (text, suggested) if name and one.code in _OF_A_NAME]
        if (holder := self._holder(one.location)) is None:
            return []
        definition, module = holder
        match one.code:
            case "unknown-name" | "unknown-type" if _may_be_local(one, text, suggested, module):
                return [(definition, text)]
            case code if code in _OF_A_NAME:
                origin, name = module.home(re.sub("^(mk|is)_", "", text))
                return [(origin.name, name)] if origin else []
            case "state-in-function" | "not-in-ext":
                return [(one.code, definition, text)]
            case "unknown-field":
                return [(one.code, one.other, text)]
            case "impure" | "opaque-type" if one.other:
                return [(one.code, one.other)]
            case "wrong-count" if text.startswith("mk_") and one.other not in self.well_made:
                return [(one.other, one.message)]
        return []

    def _holder(self, place: Location) -> tuple[Node, Module] | None:
        held = self.definitions.get(place.source, [])
        index = bisect_right(held, place.offset, key=lambda pair: pair[0].offset)
        return held[index - 1] if index and held[index - 1][0].holds(place) else None

    def _is_spelled_once(self, quote: str) -> bool:
        """Whether only its type has it, so that it is likely the one that is misspelt."""
        if quote not in self.quotes:
            self.quotes[quote] = sum(source.text.count(quote) for source in self.definitions)
        return self.quotes[quote] == 1


def _may_be_local(one: Diagnostic, text: str, suggested: str, module: Module) -> bool:
    """Whether an unknown name may be meant for a parameter, say, which each definition has to declare for itself."""
    if one.code == "unknown-type":
        return text.startswith("@")
    is_called = one.end.source.text.startswith(("(", "["), one.end.offset)
    return not (is_called or "`" in text or text in module.renamed or suggested in module.names)
