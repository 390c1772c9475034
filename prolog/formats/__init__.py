"""Readers and writers of graph files.

Each format's module is imported only when it is needed. It has `write(components, format) -> Written`, and either
`read(file) -> Draft` or, if its files can refer to each other, `read_together(files, others) -> list[Draft]`, where
`others` are the components that files in the formats before it define.
"""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Sequence
from types import ModuleType

from loosely.prolog.formats import files, mapping, merging
from loosely.prolog.formats.files import File
from loosely.prolog.model import BUILTINS, BadFile, Component, Draft

_MODULES = {
    "json": "native",
    "linkml": "linkml",
    "graphml": "graphml",
    "csv": "tables",
    "tsv": "tables",
    "sif": "sif",
    **dict.fromkeys(("turtle", "trig", "ntriples", "nquads", "rdfxml", "jsonld", "obo"), "rdf"),
}
FORMATS = tuple(_MODULES)
_ENDINGS = {f".{name}": name for name in ("json", "jsonld", "graphml", "sif", "csv", "tsv", "trig", "obo")} | {
    ".ttl": "turtle",
    ".n3": "turtle",
    ".nt": "ntriples",
    ".nq": "nquads",
    ".nquads": "nquads",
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
    "obo": r"\s*(format-version:|\[(Term|Typedef)\]\s+id:)",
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


def _opened(paths: Sequence[str], format: str | None, encoding: str | None, stem: str) -> list[File]:
    """Each file once, in an order of their own. `format` is that of the first, and of all with its ending."""
    opened: dict[str, File] = {}
    for path in paths:
        with files.blaming(path):
            data = files.read(path)
            known = format if format and _ending(path) == _ending(paths[0]) else _detected(path, data)
        _module(known)
        opened.setdefault(os.path.realpath(path), File(path, data, known, encoding, stem))
    return sorted(opened.values(), key=lambda file: (os.path.basename(file.path), file.path))


def _drafts(opened: Sequence[File]) -> list[Draft]:
    drafts: list[Draft] = []
    for family in dict.fromkeys(_MODULES.values()):
        if alike := [file for file in opened if _MODULES[file.format] == family]:
            module = _module(alike[0].format)
            if hasattr(module, "read_together"):
                others = [one for draft in drafts for one in draft.components if one.name not in draft.provisional]
                with files.blaming(alike[0].path):
                    drafts += module.read_together(alike, others)
                continue
            for file in alike:
                with files.blaming(file.path):
                    drafts.append(module.read(file))
    return _with_text_kept(opened, drafts)


def _with_text_kept(opened: Sequence[File], drafts: list[Draft]) -> list[Draft]:
    """The drafts, with the tables read again if RDF, which is read after them, says that a column is of strings."""
    sources = [file for file in opened if _MODULES[file.format] == "tables"]
    if len(sources) in (0, len(opened)):
        return drafts
    tables, paths = _module("csv"), {file.path for file in sources}
    vocabulary = [one for draft in drafts if draft.file not in paths for one in draft.components]
    if not tables.has_misread_text([draft for draft in drafts if draft.file in paths], vocabulary):
        return drafts
    again = {draft.file: draft for draft in tables.read_together(sources, vocabulary)}
    return [again.get(draft.file, draft) for draft in drafts]


def _is_saved_empty(file: File, draft: Draft) -> bool:
    """Whether the file is an empty graph as we write it, rather than one of which nothing could be read."""
    if file.format in ("json", "graphml"):
        return bool(draft.components) and not any(one.source and one.source.kept for one in draft.components)
    return file.data == "".join(_module(file.format).write([], file.format).pieces).encode()


def read(
    paths: Sequence[str], format: str | None = None, encoding: str | None = None, *, called: Sequence[str] = ()
) -> Draft:
    """One draft of all the files, whatever their order. Names that take a prefix from a file take it from `called`."""
    stem = min(map(mapping.stem, called or paths))
    opened = {file.path: file for file in _opened(paths, format, encoding, stem)}
    drafts = _drafts(list(opened.values()))
    for draft in drafts:
        if not draft.unread and all(one.name in BUILTINS for one in draft.components):
            draft.unread.append(draft.file)
        draft.unread = [path for path in draft.unread if not _is_saved_empty(opened[path], draft)]
        for path in draft.unread:
            advice = "; load it together with its vocabulary, as with --with FILE" * (not path.endswith(".obo"))
            cause = f": it declares no class or property, and uses none that is declared{advice}"
            is_rdf = _MODULES[opened[path].format] == "rdf"
            draft.warnings.insert(0, f"{path}: nothing in it is part of the graph{cause if is_rdf else ''}")
    whole = merging.merged(drafts, stem)
    whole.file = paths[0]
    return whole


def write(components: Sequence[Component], path: str, format: str | None = None) -> dict[str, int]:
    """Writes the file whole or not at all, and counts what the format could not hold."""
    format = format or named_by(path) or "json"
    with files.blaming(path):
        written: files.Written = _module(format).write(components, format)
        files.replace(path, written.pieces)
    return dict(sorted((+written.left_out).items()))
