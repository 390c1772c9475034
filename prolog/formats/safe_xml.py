"""An XML parser whose entities can neither read files nor grow without bound."""

from __future__ import annotations

import re
from xml.parsers import expat

from loosely.prolog.formats import files
from loosely.prolog.model import BadFile, shown

_LONGEST_ENTITY = 1000
_GROWTH = 20
_DECLARATION = re.compile(r"""\s*<\?xml[^>]*\?>""")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PIECE = 1 << 20


def text_of(data: bytes, encoding: str | None) -> str:
    """The document without its XML declaration, which may name an encoding that it is no longer in."""
    named = _ENCODING.match(data)
    declared = named[1].decode() if named and not named[1].lower().startswith(b"utf") else None
    text = files.decoded(data, encoding or declared)
    declaration = _DECLARATION.match(text)
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text


class Parser:
    """Ontologies do abbreviate namespaces as entities, so short internal ones are allowed."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.sizes: dict[str, int] = dict.fromkeys(("amp", "lt", "gt", "quot", "apos"), 1)
        self.longest = (_GROWTH * len(text) + _PIECE) // (text.count("&") + 1)
        self.expat = expat.ParserCreate(namespace_separator=" ")
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = self._entity
        self.expat.AttlistDeclHandler = self._default
        self.expat.SkippedEntityHandler = self._skipped

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber

    def _entity(self, name: str, is_parameter: int, value: str | None, *_: object) -> None:
        if value is None or is_parameter:
            kind = "a parameter entity" if is_parameter else "external"
            raise BadFile(f"the entity {shown(name)} is {kind}, and such entities are never read", line=self.line)
        inner = re.findall(r"&([^#;&][^;&]*);", value)
        size = len(value) + sum(self.sizes.get(other, _LONGEST_ENTITY) for other in inner)
        if size > min(_LONGEST_ENTITY, self.longest):
            raise BadFile(f"the entity {shown(name)} expands to too much text", line=self.line)
        self.sizes.setdefault(name, size)

    def _default(self, element: str, name: str, type: str, default: str | None, required: int) -> None:
        if default:
            raise BadFile(f"the DTD gives {shown(name)} a default, which is not supported", line=self.line)

    def _skipped(self, name: str, is_parameter: int) -> None:
        raise BadFile(f"the entity {shown(name)} is not defined in this file", line=self.line)

    def parse(self) -> None:
        try:
            for start in range(0, len(self.text), _PIECE):
                self.expat.Parse(self.text[start : start + _PIECE], False)
            self.expat.Parse("", True)
        except expat.ExpatError as error:
            cause = f"{expat.ErrorString(error.code)} at column {error.offset + 1}"
            raise BadFile(f"this is not well-formed XML: {cause}", line=error.lineno) from None
