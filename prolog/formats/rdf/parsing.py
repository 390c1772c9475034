"""Parses RDF with rdflib, which is kept from opening anything else, and finds the lines that rdflib does not keep."""

from __future__ import annotations

import contextlib
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Any
from urllib.parse import urljoin

from loosely.prolog.formats import files, native, safe_xml
from loosely.prolog.formats.files import File
from loosely.prolog.formats.rdf.terms import Document, Term, space
from loosely.prolog.model import BadFile, Literal, Statement, printable

_PARSERS = {"ntriples": "turtle", "rdfxml": "xml", "jsonld": "json-ld"}  # only the parser of Turtle gives lines
_HOST, _FOLDER, _DEPTH = "https://relative.invalid/", "~/", 8
BASE = _HOST + _FOLDER * _DEPTH  # never opened; it marks the IRIs that are relative, and how far up they lead
_NAME = r"(?:<([^>\s]*)>|([\w.-]*):(\S*))\s"
_SUBJECT = re.compile(rf"^{_NAME}|\s(?:rdf:about|\"@id\")\s*[=:]\s*\"([^\"]*)\"", re.MULTILINE)
_INDENTED_SUBJECT = re.compile(rf"[.{{]\s+(?={_NAME})")
_settings = threading.Lock()


def _refuse_remote_contexts(data: object) -> None:
    if isinstance(data, dict):
        for key in "@context", "@import":
            if _names_a_document(data.get(key)):
                raise BadFile(
                    f"its `{key}` names another document, which is never fetched; put the context in the file"
                )
    for part in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        _refuse_remote_contexts(part)


def _names_a_document(context: object) -> bool:
    return isinstance(context, str) or (isinstance(context, list) and any(map(_names_a_document, context)))


@contextlib.contextmanager
def verbatim() -> Iterator[Any]:
    """rdflib, set to leave literals as they are written, and not to log a traceback for each that is malformed."""
    rdflib, logger = files.library("rdflib", "rdf"), logging.getLogger("rdflib")
    with _settings, warnings.catch_warnings(action="ignore"):
        level, normalises = logger.level, rdflib.NORMALIZE_LITERALS
        logger.setLevel(logging.CRITICAL)
        rdflib.NORMALIZE_LITERALS = False
        try:
            yield rdflib
        finally:
            logger.setLevel(level)
            rdflib.NORMALIZE_LITERALS = normalises


def _relative(iri: str) -> str:
    """The IRI as the file wrote it, if that was relative to the file."""
    if not iri.startswith(_HOST):
        return iri
    rest, depth = iri.removeprefix(_HOST), 0
    while rest.startswith(_FOLDER):
        rest, depth = rest.removeprefix(_FOLDER), depth + 1
    return "../" * (_DEPTH - depth) + rest if depth else "/" + rest


def absolute(iri: str) -> str:
    return iri if re.match(r"[A-Za-z][\w+.-]*:|_:", iri) else urljoin(BASE, iri)


def _text(file: File) -> str:
    if file.format != "rdfxml":
        text = files.decoded(file.data, file.encoding)
        if file.format == "jsonld":
            _refuse_remote_contexts(native.parsed(text))
        return text
    text = safe_xml.text_of(file.data, file.encoding)
    safe_xml.Parser(text).parse()
    if re.search(r"<(\w+:)?Declaration>", text) and not re.search(r"<(\w+:)?RDF[\s>]", text):
        raise BadFile("this is OWL/XML, which is not RDF; save the ontology as RDF/XML or Turtle")
    return text


def parse(file: File) -> Document:
    """Its statements come in the order of the file."""
    text, document = _text(file), Document(file.path)
    with verbatim() as rdflib:

        def term(node: Any) -> Term:
            if isinstance(node, rdflib.Literal):
                return Literal(str(node), node.datatype and _relative(str(node.datatype)), node.language)
            return resource(node)

        def resource(node: Any) -> str:
            if not isinstance(node, (rdflib.URIRef, rdflib.BNode)):
                raise ValueError(f"only an IRI or a blank node can stand where `{node}` does")
            return f"_:{node}" if isinstance(node, rdflib.BNode) else _relative(str(node))

        def take(triple: Any, context: Any, quoted: bool = False) -> None:
            is_default = context.identifier in (graph.identifier, rdflib.graph.DATASET_DEFAULT_GRAPH_ID)
            name = None if is_default else resource(context.identifier)
            document.statements.append(Statement(resource(triple[0]), resource(triple[1]), term(triple[2]), name))

        graph = rdflib.Graph(bind_namespaces="none")
        graph.store.add = take
        try:
            graph.parse(data=text, format=_PARSERS.get(file.format, file.format), publicID=BASE)
        except (RecursionError, MemoryError):
            raise
        except Exception as error:  # its parsers raise all sorts
            raise _syntax_error(error, text, file.format) from None
        declared = ((prefix, _relative(str(iri))) for prefix, iri in graph.namespaces())
        document.prefixes = {} if file.format == "nquads" else dict(declared)
    if file.format == "jsonld":  # rdflib adds prefixes of its own
        iris = (
            one.datatype if isinstance(one, Literal) else one for statement in document.statements for one in statement
        )
        used = set(map(space, filter(None, iris)))
        document.prefixes = {prefix: iri for prefix, iri in document.prefixes.items() if iri in used or iri in text}
    for pattern in _SUBJECT, _INDENTED_SUBJECT:
        document.lines = _lines(text, pattern, document.prefixes) | document.lines
    return document


def _syntax_error(error: Exception, text: str, format: str) -> BadFile:
    line, cause = None, str(error)
    if hasattr(error, "_why"):
        offset = getattr(error, "_i", -1)
        line, cause = text.count("\n", 0, offset if offset >= 0 else len(text.rstrip())) + 1, error._why
    elif placed := re.match(r".*?:(\d+):\d+: (.*)", cause):
        line, cause = int(placed[1]), placed[2]
    elif format == "nquads" and (placed := re.match(r"Invalid line \((.*)\):\n(.*)", cause, re.DOTALL)):
        rows = (number for number, row in enumerate(text.splitlines(), 1) if repr(row) == placed[2])
        line, cause = next(rows, None), placed[1]
    elif format in ("turtle", "ntriples", "trig") and isinstance(error, (IndexError, AssertionError)):
        line, cause = text.rstrip().count("\n") + 1, "it ends in the middle of a statement or a string"
    return BadFile(f"this is not valid {format}: {printable(cause[:300])}", line=line)


def _lines(text: str, pattern: re.Pattern[str], prefixes: dict[str, str]) -> dict[str, int]:
    lines: dict[str, int] = {}
    line, counted = 1, 0
    for found in pattern.finditer(text):
        start = found.start(found.lastindex or 0)
        line, counted = line + text.count("\n", counted, start), start
        written = f"{found[2]}:{found[3]}" if found[3] is not None else found[found.lastindex or 0]
        prefix, colon, local = written.partition(":")
        lines.setdefault(prefixes[prefix] + local if colon and prefix in prefixes else written, line)
    return lines
