"""The text of a docx or odt document, with a line for each paragraph."""

from __future__ import annotations

import zipfile
import zlib
from typing import BinaryIO, NoReturn
from xml.parsers import expat

from loosely.vdm import limits
from loosely.vdm.source import SpecError

_PARTS = ("word/document.xml", "content.xml")
_CHARACTERS = {"tab": "\t", "br": "\n", "cr": "\n", "line-break": "\n", "noBreakHyphen": "-"}
# Not the document's running text: formatting, tracked deletions, comments, footnotes, and copies for old readers.
_SKIPPED = frozenset({"pPr", "del", "moveFrom", "Fallback", "tracked-changes", "annotation", "note"})


def text(file: BinaryIO, path: str) -> str:
    try:
        with zipfile.ZipFile(file) as archive:
            part = next((name for name in _PARTS if name in archive.namelist()), None)
            if part is None:
                raise SpecError("this is an archive, but neither a docx nor an odt document", file=path)
            with archive.open(part) as stream:
                xml = stream.read(limits.ARCHIVE_BYTES + 1)
        if len(xml) > limits.ARCHIVE_BYTES:
            raise SpecError(f"this document unpacks to more than {limits.ARCHIVE_BYTES // 1_000_000} MB", file=path)
        return _Reader(path, is_word=part == _PARTS[0]).read(xml)
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError, ValueError, LookupError) as error:
        raise SpecError(f"this document is damaged, or protected by a password ({error})", file=path) from None


class _Reader:
    def __init__(self, path: str, *, is_word: bool) -> None:
        self.path = path
        self.holders = ("t",) if is_word else ("p", "h")  # the elements whose character data is text
        self.pieces: list[str] = []
        self.size = 0
        self.holding = 0
        self.skipping = 0

    def read(self, xml: bytes) -> str:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = lambda *_: self.refuse(
            "this document declares XML entities, which are not read"
        )
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = lambda data: self.add(data.replace("\n", " ") if self.holding else "")
        parser.Parse(xml, True)
        return "".join(self.pieces)

    def refuse(self, message: str) -> NoReturn:
        raise SpecError(message, file=self.path)

    def add(self, piece: str) -> None:
        if not self.skipping:
            self.pieces.append(piece)
            self.size += len(piece)
        if self.size > limits.FILE_BYTES:
            self.refuse(f"this document has more than {limits.FILE_BYTES:,} characters")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self.skipping += name in _SKIPPED
        self.holding += name in self.holders
        if name == "s":
            self.add(" " * min(int(attributes.get("text:c", 1)), limits.FILE_BYTES + 1))
        elif name in _CHARACTERS:
            self.add(_CHARACTERS[name])

    def end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name in ("p", "h"):
            self.add("\n")
        self.skipping -= name in _SKIPPED
        self.holding -= name in self.holders
