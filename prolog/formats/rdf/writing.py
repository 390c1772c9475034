"""A graph as RDF statements. What came from RDF goes back as it was, but for the edits since."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from loosely.prolog import datatypes
from loosely.prolog.datatypes import RDF, RDFS
from loosely.prolog.formats import mapping
from loosely.prolog.formats.rdf import terms
from loosely.prolog.formats.rdf.terms import ENDS, OURS, TYPE
from loosely.prolog.formats.rdf.triples import Triple
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Component, Literal, Scalar, Source, Statement


class Writer:
    def __init__(self, components: Sequence[Component]) -> None:
        self.components = {one.name: one for one in components}
        self.sources = [one.source for one in components if one.source is not None]
        top = next((one.source for one in components if one.name == "T"), None) or Source()
        self.predicates, self.prefixes = top.predicates, dict(top.prefixes)
        if not self.prefixes:
            self.prefixes = {"": OURS, **datatypes.PREFIXES, "schema": datatypes.SCHEMA[0]}

    def iri(self, name: str | None) -> str:
        component = self.components.get(name or "")
        return OURS + quote(name or "", safe="") if component is None or component.iri is None else component.iri

    def names(self) -> dict[str, str]:
        """What the graph calls each IRI."""
        named = sorted((one for one in self.components.values() if one.iri is not None), key=lambda one: one.kind)
        return {iri: key for key, iri in self.predicates.items()} | {str(one.iri): one.name for one in named}

    def statements(self) -> list[Statement]:
        graphs = defaultdict[Triple, list[str | None]](list)
        for subject, predicate, object, graph in (one for source in self.sources for one in source.placed):
            graphs[subject, predicate, object].append(graph)
        own = (one for one in self.components.values() if one.name not in BUILTINS)
        triples = (triple for component in own for triple in self._triples(component))
        stated = [Statement(*triple, graph) for triple in triples for graph in graphs.get(triple, [None])]
        return list(dict.fromkeys([*(one for source in self.sources for one in source.kept), *stated]))

    def _triples(self, component: Component) -> Iterator[Triple]:
        """A component that has a source is declared there, with its domain and range."""
        subject, parents = self.iri(component.name), list(map(self.iri, mapping.own_parents(component)))
        is_type, is_new = component.level == TYPE_LEVEL, component.source is None
        if component.kind == "node":
            yield from [(subject, TYPE, RDFS + "Class")] if is_type and is_new else []
            yield from ((subject, terms.SUBCLASS if is_type else TYPE, parent) for parent in parents)
        elif not mapping.is_directed(component):
            return
        elif is_type:
            yield from self._declaration(component) if is_new else []
            yield from ((subject, terms.SUBPROPERTY, parent) for parent in parents)
        else:
            (source, _), (target, _) = component.terminals
            if None not in (source, target):
                yield from ((self.iri(source), parent, self.iri(target)) for parent in parents)
            return
        for key, (value, _, _) in component.attributes.items():
            if value is not None and (key, value) != ("iri", component.iri):
                literals = component.literals.get(key) or [self._literal(key, value)]
                yield from ((subject, self._predicate(key), literal) for literal in literals)

    def _declaration(self, arc: Component) -> Iterator[Triple]:
        yield self.iri(arc.name), TYPE, RDF + "Property"
        for position, (single, several, _) in enumerate(ENDS, 1):
            types = [type for type in mapping.end_types(arc, position) if type not in BUILTINS]
            yield from ((self.iri(arc.name), single if len(types) == 1 else several, self.iri(one)) for one in types)

    def _predicate(self, key: str) -> str:
        if key in self.predicates:
            return self.predicates[key]
        if key in self.components and self.components[key].kind == "arc":
            return self.iri(key)
        return RDFS + key if key in ("label", "comment") else OURS + quote(key, safe="")

    def _literal(self, key: str, value: Scalar) -> Literal:
        """A value that came from no RDF takes the datatype that its property asks for, if there is just one."""
        literal, axioms = datatypes.literal_of(value), self.components[key].axioms if key in self.components else ()
        wanted = [name for kind, names in axioms if kind == "datatypes" for name in names]
        if self._predicate(key) != self.iri(key) or len(wanted) != 1 or not wanted[0].startswith(datatypes.XSD):
            return literal
        text = literal.text if wanted[0].endswith(("#double", "#float")) else datatypes.without_exponent(value)
        return Literal(text, None if wanted[0] == datatypes.XSD + "string" else wanted[0])
