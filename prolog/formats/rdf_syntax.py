"""Parses RDF with rdflib, which is kept from opening anything else, and finds the lines that rdflib does not keep."""

from __future__ import annotations

import contextlib
import logging
import re
import warnings
from collections.abc import Iterator
from typing import Any

from loosely.prolog.formats import files, native, safe_xml
from loosely.prolog.model import BadFile, printable

SYNTAXES = {"turtle": "turtle", "ntriples": "nt", "rdfxml": "xml", "jsonld": "json-ld"}
BASE = "https://relative.invalid/"  # never opened; relative names would else depend on where the file is
_SUBJECT = re.compile(r"^(?:<([^>\s]*)>|([\w.-]*):(\S*))\s|\s(?:rdf:about|\"@id\")\s*[=:]\s*\"([^\"]*)\"", re.MULTILINE)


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
def quietly() -> Iterator[None]:
    """rdflib logs a traceback for each literal that is not of its datatype. Such a literal is simply kept as text."""
    logger = logging.getLogger("rdflib")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def parse(data: bytes, format: str, encoding: str | None) -> tuple[Any, dict[str, int]]:
    """The rdflib graph, and the line on which each subject that could be found is first described."""
    rdflib = files.library("rdflib", "rdf")
    text = safe_xml.text_of(data, encoding) if format == "rdfxml" else files.decoded(data, encoding)
    if format == "rdfxml":
        safe_xml.Parser(text).parse()
        if re.search(r"<(\w+:)?Declaration>", text) and not re.search(r"<(\w+:)?RDF[\s>]", text):
            raise BadFile("this is OWL/XML, which is not RDF; save the ontology as RDF/XML or Turtle")
    elif format == "jsonld":
        _refuse_remote_contexts(native.parsed(text))
    graph = rdflib.Graph(bind_namespaces="none")
    try:  # N-Triples is Turtle, and only that parser gives lines
        graph.parse(data=text, format=SYNTAXES["turtle" if format == "ntriples" else format], publicID=BASE)
    except (RecursionError, MemoryError):
        raise
    except Exception as error:  # its parsers raise all sorts
        raise _syntax_error(error, text, format) from None
    if format == "jsonld":
        for context in list(graph.store.contexts()):  # named graphs
            graph += list(context)
    return graph, _lines(text, {prefix: str(iri) for prefix, iri in graph.namespaces()})


def _syntax_error(error: Exception, text: str, format: str) -> BadFile:
    line, cause = None, str(error)
    if hasattr(error, "_why"):
        offset = getattr(error, "_i", -1)
        line, cause = text.count("\n", 0, offset if offset >= 0 else len(text.rstrip())) + 1, error._why
    elif placed := re.match(r".*?:(\d+):\d+: (.*)", cause):
        line, cause = int(placed[1]), placed[2]
    elif format in ("turtle", "ntriples") and isinstance(error, (IndexError, AssertionError)):
        line, cause = text.rstrip().count("\n") + 1, "it ends in the middle of a statement or a string"
    return BadFile(f"this is not valid {format}: {printable(cause[:300])}", line=line)


def _lines(text: str, prefixes: dict[str, str]) -> dict[str, int]:
    lines: dict[str, int] = {}
    line, counted = 1, 0
    for found in _SUBJECT.finditer(text):
        line, counted = line + text.count("\n", counted, found.start() + 1), found.start() + 1
        prefix, _, local = (found[1] or found[4] or f"{found[2]}:{found[3]}").partition(":")
        lines.setdefault(prefixes.get(prefix, prefix + ":") + local, line)
    return lines
