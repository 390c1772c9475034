"""Finds the files of a specification, and turns each into a source."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator

from loosely.vdm import limits
from loosely.vdm.reading import conditionals, markup, quotations
from loosely.vdm.reading.encodings import encoding_of
from loosely.vdm.source import Location, Source, SpecError, did_you_mean
from loosely.vdm.syntax import parser

_SPECIFICATIONS = (".vdmsl", ".vdm", ".sl")
_OTHER_DIALECTS = (".vdmpp", ".vdmrt", ".vpp")
_ARCHIVES = (".docx", ".odt")
_DOCUMENTS = (".tex", ".md", ".markdown", ".adoc", ".asciidoc", *_ARCHIVES)
_COPIES = ("~", "#", ".bak", ".orig", ".old", ".swp", ".tmp")


def sources(
    paths: Iterable[str | os.PathLike[str]], encoding: str | None = None, note: Callable[[str], None] = lambda _: None
) -> list[Source]:
    """A source for each file named, and for each specification in each folder named. None comes twice.

    A document in a folder that only quotes the others is left out, and `note` is told.
    """
    names = [os.fspath(path) for path in paths]
    found: dict[str, Source] = {}
    for path in names:
        for source in _folder(path, encoding) if os.path.isdir(path) else [_named_file(path, encoding)]:
            found.setdefault(os.path.realpath(source.name), source)
    named = set(map(os.path.realpath, names))
    documents = [
        source
        for real, source in found.items()
        if real not in named and not source.name.lower().endswith(_SPECIFICATIONS)
    ]
    passed_over = quotations.quoting(documents, list(found.values()))
    for source in passed_over:
        note(f"{source.name}: passed over, since it only quotes the specification beside it")
    return [source for source in found.values() if source not in passed_over]


def from_text(name: str, text: str) -> Source:
    text = _with_plain_lines(text)
    return _source(name, text, markup.specification(text, name))


def _source(name: str, text: str, marked: str | None) -> Source:
    source = conditionals.applied(Source(name, text if marked is None else marked, text))
    if markup.OBJECT in source.text and markup.WORD_MARK.search(text):
        offset = markup.uncommented(source.text).find(markup.OBJECT)
        if offset >= 0:
            message = "this is an equation, a superscript, a symbol or an embedded document; write it as plain text"
            raise SpecError(message, Location(source, offset))
    return source


def _named_file(path: str, encoding: str | None) -> Source:
    text = read_text(path, encoding)
    marked = markup.specification(text, path)
    if marked is None and path.lower().endswith(_DOCUMENTS) and not markup.OPENING.match(text):
        raise SpecError(f"this document holds no VDM-SL; {markup.advice(path)}", file=path)
    return _source(path, text, marked)


def _folder(folder: str, encoding: str | None) -> list[Source]:
    paths = list(_files(folder))
    found = [source for path in paths if (source := _member(path, encoding))]
    found = found or [_named_file(path, encoding) for path in paths if path.lower().endswith(_OTHER_DIALECTS)]
    if not found:
        raise SpecError("there is no VDM-SL in this folder", file=folder)
    return found


def _files(folder: str) -> Iterator[str]:
    """The files in the folder, less what is hidden, what the IDEs generate, and editors' copies."""

    def refuse(error: OSError) -> None:
        raise SpecError(f"cannot read this folder: {error.strerror}", file=error.filename)

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and name not in ("generated", "__MACOSX")
        )
        for name in sorted(names):
            if not name.startswith((".", "~$")) and not name.endswith(_COPIES):
                yield os.path.join(parent, name)


def _member(path: str, encoding: str | None) -> Source | None:
    """The source of a file in a folder, if it holds a specification."""
    name = path.lower()
    if name.endswith(_SPECIFICATIONS):
        return _named_file(path, encoding)
    if name.endswith(_OTHER_DIALECTS) or not os.path.isfile(path):
        return None
    try:
        text = read_text(path, encoding)
    except SpecError:
        if name.endswith(_DOCUMENTS):
            raise
        return None
    marked = markup.specification(text, path)
    if marked is None:
        return _source(path, text, None) if _is_plain(path, text) else None
    source = _source(path, text, marked)
    return source if markup.OPENING.match(source.text) else None  # a manual may show just expressions


def _is_plain(path: str, text: str) -> bool:
    """Whether a file whose extension says nothing is VDM-SL: it must begin like that, and not like prose."""
    opening = markup.OPENING.match(text)
    if not opening or opening[0].endswith(("class", "system")):
        return False
    try:
        parser.document(_source(path, text, None))
    except SpecError:
        return "==" in text and not path.lower().endswith(_DOCUMENTS)
    return True


def read_text(path: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` ending its lines. That of a word-processor document has a line per paragraph."""
    try:
        with open(path, "rb") as file:
            data = file.read(4)
            if data == b"PK\x03\x04" or path.lower().endswith(_ARCHIVES):
                from loosely.vdm.reading import archives

                return archives.text(file, path)
            data += file.read(limits.FILE_BYTES)
    except FileNotFoundError:
        folder, name = os.path.split(path)
        hint = did_you_mean(name, os.listdir(folder or ".")) if os.path.isdir(folder or ".") else ""
        raise SpecError(f"no such file or folder{hint}", file=path) from None
    except (OSError, ValueError) as error:
        raise SpecError(f"cannot read this file: {getattr(error, 'strerror', None) or error}", file=path) from None
    if len(data) > limits.FILE_BYTES:
        raise SpecError(f"this file is larger than the limit of {limits.FILE_BYTES // 1_000_000} MB", file=path)
    text = _with_plain_lines(_decoded(data, path, encoding))
    if re.search("[\0-\x08]", text):
        raise SpecError("this is a binary file, not VDM-SL text", file=path)
    return text


def _with_plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes, path: str, encoding: str | None) -> str:
    """The text. Bytes that are not UTF-8 are kept as surrogates: harmless in a comment, and reported elsewhere."""
    encoding = encoding_of(data, encoding)
    try:
        return data.decode(encoding, "surrogateescape" if codecs.lookup(encoding).name == "utf-8" else "strict")
    except LookupError:
        raise SpecError(
            f"`{encoding}` is not the name of a text encoding; some are utf-8, cp1252 and shift_jis"
        ) from None
    except UnicodeDecodeError as error:
        before = _with_plain_lines(data[: error.start].decode(encoding, "replace"))
        source = Source(path, _with_plain_lines(data.decode(encoding, "replace")))
        message = f"this is not {encoding} text; name the file's encoding with --encoding"
        raise SpecError(message, Location(source, len(before))) from None
