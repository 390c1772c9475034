"""Readers and writers of graph files.

Each format's module has `read(data, file, format, encoding) -> Draft` and `write(components, format) -> Written`,
and is imported only when it is needed.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import re
from collections.abc import Iterator, Sequence
from types import ModuleType

from loosely.prolog.formats import files
from loosely.prolog.model import BadFile, Component, Draft

_MODULES = {
    "json": "native",
    "turtle": "rdf",
    "ntriples": "rdf",
    "rdfxml": "rdf",
    "jsonld": "rdf",
    "linkml": "linkml",
    "graphml": "graphml",
    "sif": "sif",
    "csv": "tables",
    "tsv": "tables",
}
FORMATS = tuple(_MODULES)
_ENDINGS = {f".{name}": name for name in ("json", "jsonld", "graphml", "sif", "csv", "tsv")} | {
    ".ttl": "turtle",
    ".n3": "turtle",
    ".nt": "ntriples",
    ".rdf": "rdfxml",
    ".rdfs": "rdfxml",
    ".owl": "rdfxml",
    ".yaml": "linkml",
    ".yml": "linkml",
    ".xml": "graphml",
    ".tab": "tsv",
}
_SHARED_ENDINGS = (".xml", ".owl", ".rdf", ".rdfs", ".json")  # each is used for more than one format
_SIGNS = {
    "json": r'\s*\{.*"format"\s*:\s*"loosely-graph"',
    "jsonld": r'\s*[\[{].*"@(context|graph|id)"\s*:',
    "graphml": r"\s*<.*<(\w+:)?graphml[\s>]|\s*<(\w+:)?graphml[\s>]",
    "rdfxml": r"\s*<.*<(\w+:)?RDF[\s>]|\s*<(\w+:)?RDF[\s>]",
    "turtle": r"(\s*#[^\n]*\n)*+\s*(@prefix|@base|PREFIX|BASE)\s+\S*\s*<",
}


def _module(format: str) -> ModuleType:
    if format not in _MODULES:
        raise ValueError(f"there is no format `{format}`; there are {', '.join(FORMATS)}")
    return importlib.import_module(f"{__name__}.{_MODULES[format]}")


def _ending(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def named_by(path: str) -> str | None:
    """The format that the ending of a file's name stands for."""
    return _ENDINGS.get(_ending(path))


def _detected(path: str, data: bytes) -> str:
    ending = _ending(path)
    if ending in _SHARED_ENDINGS or ending not in _ENDINGS:
        start = data[:8192].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        if format := next((name for name, sign in _SIGNS.items() if re.match(sign, start, re.DOTALL)), None):
            return format
    if ending == ".txt":
        return "tsv"
    if ending not in _ENDINGS:
        raise BadFile(f"cannot tell the format from the name or the text; give one of {', '.join(FORMATS)}", path)
    return _ENDINGS[ending]


@contextlib.contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except BadFile as error:
        error.file = error.file or path
        raise
    except RecursionError:
        raise BadFile("it is nested too deeply", path) from None


def read(path: str, format: str | None = None, encoding: str | None = None, *, called: str | None = None) -> Draft:
    """`called` stands in for the path in the draft, and so in the names that take a prefix from it."""
    with _blaming(path):
        data = files.read(path)
        format = format or _detected(path, data)
        draft: Draft = _module(format).read(data, called or path, format, encoding)
        return draft


def write(components: Sequence[Component], path: str, format: str | None = None) -> dict[str, int]:
    """Writes the file whole or not at all, and counts what the format could not hold."""
    format = format or named_by(path) or "json"
    with _blaming(path):
        written: files.Written = _module(format).write(components, format)
        files.replace(path, written.pieces)
    return dict(sorted((+written.left_out).items()))
