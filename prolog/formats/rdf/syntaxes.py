"""Statements as text. Only RDF/XML is left to rdflib, whose other writers round and respell numbers."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from loosely.prolog.formats.rdf import parsing
from loosely.prolog.formats.rdf.terms import TYPE, Term, is_blank, split
from loosely.prolog.model import BadFile, Literal, Statement

WITH_GRAPHS = ("trig", "nquads", "jsonld")
_PREFIX = re.compile(r"(?:[A-Za-z](?:[\w.-]*[\w-])?)?", re.ASCII)
_LOCAL = re.compile(r"\w(?:[\w.-]*[\w-])?", re.ASCII)
_NOT_IN_IRIS = re.compile(r'[\0- <>"{}|^`\\]')
_Nested = dict[str | None, dict[str, dict[str, list[Term]]]]


def text(statements: Sequence[Statement], prefixes: Mapping[str, str], format: str) -> str:
    usable = {prefix: iri for prefix, iri in prefixes.items() if _PREFIX.fullmatch(prefix)}
    if format in ("ntriples", "nquads"):
        return "".join(_lines(statements)) or "# an empty graph\n"
    if format == "rdfxml":
        return _xml(statements, usable)
    nested: _Nested = {}
    for subject, predicate, object, graph in statements:
        nested.setdefault(graph, {}).setdefault(subject, {}).setdefault(predicate, []).append(object)
    return _json(nested, usable) if format == "jsonld" else "".join(_turtle(nested, usable))


def _bracketed(iri: str) -> str:
    return iri if is_blank(iri) else "<" + _NOT_IN_IRIS.sub(lambda found: f"\\u{ord(found[0]):04X}", iri) + ">"


def _term(term: Term, resource: Callable[[str], str]) -> str:
    if isinstance(term, str):
        return resource(term)
    suffix = f"@{term.language}" if term.language else f"^^{resource(term.datatype)}" if term.datatype else ""
    return json.dumps(term.text, ensure_ascii=False) + suffix  # Turtle has all the escapes that JSON writes


def _lines(statements: Sequence[Statement]) -> Iterator[str]:
    for statement in statements:
        parts = (_term(part, lambda iri: _bracketed(parsing.absolute(iri))) for part in statement if part is not None)
        yield " ".join(parts) + " .\n"


def _turtle(nested: _Nested, prefixes: Mapping[str, str]) -> Iterator[str]:
    prefix_of = {iri: prefix for prefix, iri in prefixes.items()}

    def resource(iri: str) -> str:
        space, local = split(iri)
        return f"{prefix_of[space]}:{local}" if space in prefix_of and _LOCAL.fullmatch(local) else _bracketed(iri)

    yield from (f"@prefix {prefix}: {_bracketed(iri)} .\n" for prefix, iri in prefixes.items())
    for graph, subjects in nested.items():
        yield "" if graph is None else f"\n{resource(graph)} {{"
        for subject, facts in subjects.items():
            verbs = {"a" if predicate == TYPE else resource(predicate): objects for predicate, objects in facts.items()}
            said = (f"{verb} {', '.join(_term(one, resource) for one in objects)}" for verb, objects in verbs.items())
            yield f"\n{resource(subject)} " + " ;\n    ".join(said) + " .\n"
        yield "" if graph is None else "}\n"


def _json(nested: _Nested, prefixes: Mapping[str, str]) -> str:
    def value(term: Term) -> dict[str, str]:
        if isinstance(term, str):
            return {"@id": term}
        fields = zip(("@value", "@type", "@language"), term, strict=True)
        return {key: part for key, part in fields if part is not None}

    entries: list[dict[str, Any]] = []
    for graph, subjects in nested.items():
        nodes = [
            {"@id": subject, **{predicate: list(map(value, objects)) for predicate, objects in facts.items()}}
            for subject, facts in subjects.items()
        ]
        entries += nodes if graph is None else [{"@id": graph, "@graph": nodes}]
    context = {prefix: iri for prefix, iri in prefixes.items() if prefix and ":" in iri}
    return json.dumps({"@context": context, "@graph": entries}, ensure_ascii=False, indent=1) + "\n"


def _xml(statements: Sequence[Statement], prefixes: Mapping[str, str]) -> str:
    with parsing.verbatim() as rdflib:

        def node(term: Term) -> Any:
            if isinstance(term, Literal):
                return rdflib.Literal(term.text, term.language, term.datatype)
            return rdflib.BNode(term[2:]) if is_blank(term) else rdflib.URIRef(term)

        graph = rdflib.Graph(bind_namespaces="core")
        for prefix, iri in prefixes.items():
            graph.bind(prefix, iri)
        try:
            graph += (tuple(map(node, statement[:3])) for statement in statements)
            return str(graph.serialize(format="xml"))
        except ValueError as error:
            raise BadFile(f"rdfxml cannot hold this graph: {error}") from None
