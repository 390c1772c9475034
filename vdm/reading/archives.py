"""The text of a docx or odt document, with a line for each paragraph, as it reads with all changes accepted."""

from __future__ import annotations

import dataclasses
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import BinaryIO, NoReturn
from urllib.parse import unquote
from xml.parsers import expat

from loosely.vdm import limits
from loosely.vdm.reading.markup import OBJECT, WORD_MARK
from loosely.vdm.source import SpecError

Attributes = dict[str, str]  # these, like elements, go by their names without a prefix

_NEITHER = "this is an archive, but neither a docx nor an odt document"
_CHARACTERS = {
    **dict.fromkeys(["tab", "ptab"], "\t"),
    **dict.fromkeys(["br", "cr", "line-break"], "\n"),
    "noBreakHyphen": "-",
    **dict.fromkeys(["altChunk", "subDoc"], OBJECT),  # other documents
    **dict.fromkeys(["sSup", "sSub", "sSubSup", "f", "rad", "d", "nary"], OBJECT),  # the layout of an equation
}
_NOT_RUNNING_TEXT = frozenset(
    {
        *("pPr", "number"),  # formatting, and the label of a numbered paragraph
        *("del", "moveFrom", "tracked-changes"),
        *("annotation", "note", "rt", "ruby-text"),  # comments, footnotes and phonetic guides
        *("title", "desc", "binary-data"),  # what belongs to a picture or an object
        *("script", "Fallback"),  # code, and copies for old readers
    }
)
_PARAGRAPHS = ("p", "h")
_PICTURES = ("image", "blip", "imagedata")
_DIGIT = re.compile(r"\d")
_RAISED = re.compile(r"super|0*[1-9]")  # a position of text: a word, or a percentage that is above the line


def text(file: BinaryIO, path: str) -> str:
    try:
        with zipfile.ZipFile(file) as archive:
            package = _Package(archive, path)
            word_part = package.main_part()
            reader = _Reader(package, is_word=word_part is not None)
            package.parse(word_part or "content.xml", reader.start, reader.end, reader.characters)
        return reader.paragraphs[0].text()
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError, ValueError, LookupError) as error:
        raise SpecError(f"this document is damaged, or protected by a password ({error})", file=path) from None


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _part_name(name: str) -> str:
    """One spelling for all that name the same part."""
    return posixpath.normpath(unquote(name).replace("\\", "/").lstrip("/")).lower()


class _Package:
    def __init__(self, archive: zipfile.ZipFile, path: str) -> None:
        self.archive = archive
        self.path = path
        self.parts = {_part_name(name): name for name in archive.namelist()}

    def refuse(self, message: str) -> NoReturn:
        raise SpecError(message, file=self.path)

    def main_part(self) -> str | None:
        """The part that holds the text of a docx, or `None` if this is no docx."""
        named = []

        def start(name: str, attributes: Attributes) -> None:
            if name == "Relationship" and attributes.get("Type", "").endswith("/officeDocument"):
                named.append(_part_name(attributes["Target"]))

        if "_rels/.rels" in self.parts:
            self.parse("_rels/.rels", start)
        if named and named[0] not in self.parts:
            self.refuse(f"this document is damaged: its main part, {named[0]}, is missing")
        return next((part for part in [*named, "word/document.xml"] if part in self.parts), None)

    def is_formula(self, reference: str) -> bool:
        """Whether the object that an odt embeds under this name is a formula."""
        names: list[str] = []
        if (part := _part_name(f"{reference}/content.xml")) in self.parts:
            with self.archive.open(self.parts[part]) as stream:  # not as XML, since an old formula declares its type
                names = re.findall(r"<([\w:]+)", stream.read(2000).decode("latin-1"))
        return bool(names) and _local(names[0]) == "math"

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[], None] = lambda: None,
        characters: Callable[[str], None] | None = None,
    ) -> None:
        if part not in self.parts:
            self.refuse(_NEITHER)
        with self.archive.open(self.parts[part]) as stream:
            xml = stream.read(limits.ARCHIVE_BYTES + 1)
        if len(xml) > limits.ARCHIVE_BYTES:
            self.refuse(f"this document unpacks to more than {limits.ARCHIVE_BYTES // 1_000_000} MB")
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = lambda *_: self.refuse(
            "this document declares XML entities, which are not read"
        )
        parser.StartElementHandler = lambda tag, given: start(_local(tag), {_local(k): v for k, v in given.items()})
        parser.EndElementHandler = lambda _: end()
        parser.CharacterDataHandler = characters
        parser.Parse(xml, True)


@dataclasses.dataclass
class _Paragraph:
    pieces: list[str] = dataclasses.field(default_factory=list)
    inner: list[str] = dataclasses.field(default_factory=list)  # the paragraphs of the text boxes anchored in it
    ending: str = "\n"  # nothing, if its mark is deleted
    has_picture: bool = False

    def text(self) -> str:
        """Its own line. A text box is read if it marks a specification, or if it stands in place of a line."""
        own, inner = "".join(self.pieces), "".join(self.inner)
        if not own.strip() and inner.strip():
            return inner
        if inner.strip() and (WORD_MARK.search(inner) or WORD_MARK.fullmatch(own)):
            return f"{own}\n{inner}"
        return own + self.ending


class _Reader:
    def __init__(self, package: _Package, *, is_word: bool) -> None:
        self.package = package
        self.is_word = is_word
        self.elements: list[str] = []  # those that are open, outermost first
        self.paragraphs = [_Paragraph()]  # likewise; the first stands for the document
        self.skipped_at: int | None = None  # the index of the open element that is passed over
        self.size = 0
        self.style = ""  # the name of the last style that was defined
        self.raising_styles: set[str] = set()
        self.raised_at: int | None = None  # the index of the open element whose text is a superscript

    def add(self, piece: str) -> None:
        self.paragraphs[-1].pieces.append(piece)
        self.size += len(piece)
        if self.size > limits.FILE_BYTES:
            self.package.refuse(f"this document has more than {limits.FILE_BYTES:,} characters")

    def characters(self, data: str) -> None:
        is_text = self.elements[-1] == "t" if self.is_word else len(self.paragraphs) > 1
        if is_text and self.skipped_at is None:
            if self.raised_at is not None:  # on the line, an exponent would be more digits of its base
                data = _DIGIT.sub(OBJECT, data)
            self.add(data.replace("\n", " ").replace("\xad", ""))  # a soft hyphen only allows a break

    def start(self, name: str, attributes: Attributes) -> None:
        depth, parents = len(self.elements), self.elements[-2:]
        self.elements.append(name)
        if self.skipped_at is not None:
            if name in ("del", "moveFrom") and parents == ["pPr", "rPr"] and self.skipped_at == depth - 2:
                self.paragraphs[-1].ending = ""
        elif not depth and self.is_word and name in ("workbook", "presentation"):
            self.package.refuse(_NEITHER)
        elif (*parents, name) in (("tr", "trPr", "del"), ("tc", "tcPr", "cellDel"), ("sdt", "sdtPr", "showingPlcHdr")):
            self.skipped_at = depth - 2  # a deleted row or cell, or the prompt of an empty form field
        elif self.is_equation(name, attributes):
            self.add(OBJECT)
            self.skipped_at = depth
        elif name in _NOT_RUNNING_TEXT:
            self.skipped_at = depth
        elif name in _PARAGRAPHS:
            self.paragraphs.append(_Paragraph())
        elif name in _PICTURES:
            self.paragraphs[-1].has_picture = True
        elif name == "s":
            self.add(" " * min(int(attributes.get("c", 1)), limits.FILE_BYTES + 1))
        elif name == "sym":  # a character of a symbol font
            self.add(OBJECT)
        elif name in _CHARACTERS:
            self.add(_CHARACTERS[name])
        else:
            self.note_position(name, attributes, parents)

    def is_equation(self, name: str, attributes: Attributes) -> bool:
        """Whether the element embeds an equation whose text is not in the paragraph."""
        if name == "object" and "href" in attributes:
            return self.package.is_formula(attributes["href"])
        return name == "math" or (name == "OLEObject" and attributes.get("ProgID", "").startswith("Equation"))

    def note_position(self, name: str, attributes: Attributes, parents: list[str]) -> None:
        """Keeps track of superscripts: a docx marks the run, and an odt gives the span a style."""
        depth = len(self.elements) - 1
        if name == "style":
            self.style = attributes.get("name", "")
        elif _RAISED.match(attributes.get("text-position", "")):
            self.raising_styles.add(self.style)
        elif self.raised_at is None and name == "span" and attributes.get("style-name") in self.raising_styles:
            self.raised_at = depth
        elif (*parents, name, attributes.get("val")) == ("r", "rPr", "vertAlign", "superscript"):
            self.raised_at = depth - 2

    def end(self) -> None:
        name = self.elements.pop()
        if self.raised_at == len(self.elements):
            self.raised_at = None
        if self.skipped_at == len(self.elements):
            self.skipped_at = None
        elif self.skipped_at is None and name in _PARAGRAPHS:
            paragraph = self.paragraphs.pop()
            if len(self.paragraphs) == 1:
                self.paragraphs[0].pieces.append(paragraph.text())
            elif not paragraph.has_picture:  # or else it is a caption
                self.paragraphs[-1].inner.append(paragraph.text())
