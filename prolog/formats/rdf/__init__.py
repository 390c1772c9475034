"""RDF in its six syntaxes, and OBO. Files of all of them are read together, as one set of triples."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.prolog.formats import files, mapping
from loosely.prolog.formats.files import File
from loosely.prolog.formats.rdf import obo, parsing, syntaxes
from loosely.prolog.formats.rdf.reading import Reader
from loosely.prolog.formats.rdf.terms import Document
from loosely.prolog.formats.rdf.writing import Writer
from loosely.prolog.model import Component, Draft


def _parsed(file: File) -> Document:
    with files.blaming(file.path):
        return obo.parse(file) if file.format == "obo" else parsing.parse(file)


def read_together(sources: Sequence[File], others: Sequence[Component]) -> list[Draft]:
    return [Reader(list(map(_parsed, sources)), others, sources[0].stem).read()]


def write(components: Sequence[Component], format: str) -> files.Written:
    writer = Writer(components)
    statements = writer.statements()
    graphs = set() if format in syntaxes.WITH_GRAPHS else {statement.graph for statement in statements} - {None}
    if graphs:
        statements = list(dict.fromkeys(statement._replace(graph=None) for statement in statements))

    def read_back(file: File) -> Draft:
        """What has an IRI is not lost for being called something else."""
        document = _parsed(file)
        document.names |= writer.names()
        return Reader([document], (), "").read()

    text = obo.text(components) if format == "obo" else syntaxes.text(statements, writer.prefixes, format)
    written = mapping.written(text, format, components, read_back)
    written.left_out["names of graphs"] += len(graphs)
    return written
