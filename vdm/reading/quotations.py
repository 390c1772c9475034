"""Finds the documents that only quote the rest of a specification, as a README does."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

from loosely.vdm.reading import markup
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax import nodes, parser
from loosely.vdm.syntax.tree import Node

T = TypeVar("T")
Part = tuple[str | None, Hashable]  # a module's name, or `None` outside any; and a definition, import or export there

_ELLIPSIS = re.compile(r"\.\.\.|\u2026")
_VALUE_DEFINITION = re.compile(r"\s*\w+\s*=")


def quoting(documents: Sequence[Source], sources: Sequence[Source]) -> list[Source]:
    """The documents that add nothing to the other sources. Of several that say the same, one is left to be read."""
    if not documents or len(sources) < 2:
        return []
    parts = {source: _parts(source) for source in sources}
    found = []
    for document in sorted(documents, key=lambda one: (len(parts[one] or ()), "readme" not in one.name.lower())):
        others = {source: theirs for source, theirs in parts.items() if source is not document and theirs is not None}
        if (own := parts[document]) is None:
            quotes = _is_abridged(document, list(others))
        else:
            known = {
                (place, shape) for theirs in others.values() for module, shape in theirs for place in (module, None)
            }
            quotes = bool(own) and own <= known
        if quotes:
            found.append(document)
            del parts[document]
    return [document for document in documents if document in found]


def _parsed(source: Source, parse: Callable[[Source, str], T]) -> T | None:
    for release in parser.RELEASES:
        try:
            return parse(source, release)
        except SpecError:
            continue
    return None


def _parts(source: Source) -> set[Part] | None:
    """All that the source says, without its layout and comments, or `None` if it cannot be parsed."""
    if (document := _parsed(source, parser.document)) is None:
        return None
    parts: set[Part] = set()
    for node in document.parts:
        if isinstance(node, nodes.ModuleDef):
            parts.update((node.name.text, shape) for item in node.children() for shape in _shapes(item))
        else:
            parts.update((None, shape) for shape in _shapes(node))
    return parts


def _shapes(definition: Node) -> Iterator[Hashable]:
    """What is equal for equal definitions. A `traces` section gives one for each of its named traces."""

    def outline(part: object) -> object:
        return len(part) if isinstance(part, tuple) else Node if isinstance(part, Node) else part

    for root in definition.traces if isinstance(definition, nodes.Traces) else [definition]:
        yield tuple((type(node), *map(outline, node.values())) for node in root.walk())


def _is_abridged(document: Source, others: Sequence[Source]) -> bool:
    """Whether each line of a text that cannot be parsed is in the others, but for `...`, or is an example of use."""
    whole = "\n".join(_words(markup.uncommented(source.text)) for source in others)

    def adds_nothing(line: str) -> bool:
        if all(_words(piece.rstrip().rstrip(";")) in whole for piece in _ELLIPSIS.split(line)):
            return True
        return not _VALUE_DEFINITION.match(line) and _parsed(Source(document.name, line), parser.expression) is not None

    return all(map(adds_nothing, markup.uncommented(document.text).split("\n")))


def _words(text: str) -> str:
    """The text without its layout. Each word and sign has a space on both sides, so `1` is no part of `10`."""
    return "".join(f" {word} " for word in re.findall(r"\w+|\S", text))
