"""RDF and RDFS: classes are node types, properties directed arc types, and typed resources their instances."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any
from urllib.parse import quote, unquote

from loosely.prolog.formats import files, mapping, rdf_syntax
from loosely.prolog.model import (
    BUILTINS,
    INSTANCE_LEVEL,
    TYPE_LEVEL,
    Attribute,
    BadFile,
    Component,
    Draft,
    Scalar,
    edge_name,
)

rdflib = files.library("rdflib", "rdf")
RDF, RDFS, OWL, XSD = rdflib.RDF, rdflib.RDFS, rdflib.OWL, rdflib.XSD
_SCHEMA = ("https://schema.org/", "http://schema.org/")
_LANGUAGE = tuple(map(str, (RDF, RDFS, OWL, XSD)))
_OURS = "urn:loosely:name/"
_RELATIVE = (rdf_syntax.BASE, rdf_syntax.BASE + "#")
_ANYTHING = {RDFS.Resource, OWL.Thing}
_CLASSES = {RDFS.Class, OWL.Class}
_PROPERTIES = {RDF.Property} | {
    OWL[f"{kind}Property"]
    for kind in [
        "Object",
        "Datatype",
        "Transitive",
        "Symmetric",
        "Asymmetric",
        "Reflexive",
        "Irreflexive",
        "Functional",
        "InverseFunctional",
    ]
}
_ENDS = [[RDFS[end], *(rdflib.URIRef(f"{home}{end}Includes") for home in _SCHEMA)] for end in ("domain", "range")]
_Node = Any


def _split(term: _Node) -> tuple[str, str]:
    iri = str(term)
    cut = max(iri.rfind("#"), iri.rfind("/")) + 1 or iri.rfind(":") + 1
    return iri[:cut], iri[cut:]


def _value(literal: _Node) -> Scalar:
    value = str(literal) if literal.ill_typed or str(literal) == "sNaN" else literal.toPython()
    return float(value) if isinstance(value, Decimal) else value if type(value) in (bool, int, float) else str(literal)


def _is_garbled(literal: _Node) -> bool:
    """rdflib rewrites some literals that are not of their datatype: the boolean `yes` becomes `false`."""
    return bool(literal.ill_typed) and literal.datatype == XSD.boolean


class _Reader:
    """`used` has the triples that become part of the graph; the rest are passed over."""

    def __init__(self, graph: Any, lines: dict[str, int], draft: Draft) -> None:
        self.lines, self.draft = lines, draft
        self.about: dict[_Node, dict[_Node, list[_Node]]] = defaultdict(lambda: defaultdict(list))
        for subject, predicate, object in graph:
            self.about[subject][predicate].append(object)
        self.about = {subject: dict(facts) for subject, facts in self.about.items()}
        self.predicates = set(graph.predicates())
        self.prefixes = {str(iri): prefix for prefix, iri in graph.namespaces()}
        self.used = set[tuple[_Node, _Node, _Node]]()
        classes = self._declared(_CLASSES, [RDFS.subClassOf])
        classes -= {term for term in classes if self._is_individual(term, classes)}
        properties = self._declared(_PROPERTIES, [RDFS.subPropertyOf, *_ENDS[0], *_ENDS[1]])
        self.spaces = self._own_namespaces(classes | properties)
        self.classes = {term for term in classes if _split(term)[0] in self.spaces}
        self.properties = {term for term in properties - classes if _split(term)[0] in self.spaces}
        terms = self.classes | self.properties
        self.instances = {one for one in self.about.keys() - terms if self.classes & {*self._objects(one, RDF.type)}}
        self.home = next(iter(self.spaces), "")
        self.taken = mapping.Names()
        self.names = {term: self._claim(term) for term in self._ordered(terms) + self._ordered(self.instances)}

    def _objects(self, subject: _Node, predicate: _Node) -> list[_Node]:
        return self.about.get(subject, {}).get(predicate, [])

    def _declared(self, types: set[_Node], predicates: Sequence[_Node]) -> set[_Node]:
        return {
            subject
            for subject, facts in self.about.items()
            if isinstance(subject, rdflib.URIRef)
            and (types.intersection(facts.get(RDF.type, ())) or any(predicate in facts for predicate in predicates))
        }

    def _is_individual(self, term: _Node, classes: set[_Node]) -> bool:
        """Having a superclass makes a term a class, unless it is only ever declared as an instance."""
        types = set(self._objects(term, RDF.type))
        return bool(types & classes) and not types & _CLASSES

    def _own_namespaces(self, terms: set[_Node]) -> list[str]:
        """The largest, and any other in which the file defines a term, rather than just saying that it exists."""
        sizes = Counter(_split(term)[0] for term in sorted(terms))
        defining = {RDFS.label, RDFS.comment, *_ENDS[0], *_ENDS[1]}
        defined = {_split(term)[0] for term in terms if defining & self.about[term].keys() or self._has_parent(term)}
        defined |= set(_RELATIVE)
        return [space for rank, (space, _) in enumerate(sizes.most_common()) if not rank or space in defined]

    def _has_parent(self, term: _Node) -> bool:
        return RDFS.subClassOf in self.about[term] or RDFS.subPropertyOf in self.about[term]

    def _ordered(self, terms: Iterable[_Node]) -> list[_Node]:
        return sorted(terms, key=lambda term: (_split(term)[0] != self.home, self._content(term)))

    def _content(self, term: _Node) -> str:
        """Orders blank nodes by what is said of them, since rdflib names them at random."""
        if not isinstance(term, rdflib.BNode):
            return str(term)
        facts = ((key, one) for key, objects in self.about[term].items() for one in objects)
        return str(sorted((str(key), str(one)) for key, one in facts if not isinstance(one, rdflib.BNode)))

    def _short(self, term: _Node) -> str:
        space, local = _split(term)
        if space == _OURS:
            return unquote(local)
        if local and space in (self.home, *_RELATIVE):
            return local
        return f"{self.prefixes[space]}:{local}".lstrip(":") if local and space in self.prefixes else str(term)

    def _claim(self, term: _Node) -> str:
        if isinstance(term, rdflib.BNode):
            return self.taken.claim("_:blank")
        return self.taken.claim(self._short(term), self.prefixes.get(_split(term)[0]) or mapping.stem(self.draft.file))

    def _among(self, subject: _Node, predicates: Iterable[_Node], wanted: set[_Node]) -> list[str]:
        """The names of the objects that are in `wanted`; any that the file never describes is noted."""
        names, anything = set(), False
        for predicate in predicates:
            for object in self._objects(subject, predicate):
                for member in self._members(object):
                    if member in wanted:
                        names.add(self.names[member])
                        self.used.add((subject, predicate, object))
                    else:
                        anything |= member in _ANYTHING and member != object
                        self._note_if_undeclared(member, subject)
        return [] if anything else sorted(names)

    def _members(self, object: _Node) -> Iterator[_Node]:
        cells = self._objects(object, OWL.unionOf) if isinstance(object, rdflib.BNode) else []
        if not cells:
            yield object
        seen = set()
        while cells and cells[0] not in seen:
            seen.add(cells[0])
            yield from self._objects(cells[0], RDF.first)
            cells = self._objects(cells[0], RDF.rest)

    def _note_if_undeclared(self, term: _Node, user: _Node) -> None:
        if isinstance(term, rdflib.URIRef) and term not in self.about and not str(term).startswith(_LANGUAGE):
            self.draft.note_undeclared(self._short(term), self.lines.get(str(user)))

    def _parents(self, term: _Node, predicate: _Node, wanted: set[_Node]) -> list[str]:
        """Each class is trivially below itself. Being below a union does not put it below the members."""
        names = set()
        for object in self._objects(term, predicate):
            if object in wanted and object != term:
                names.add(self.names[object])
                self.used.add((term, predicate, object))
            self._note_if_undeclared(object, term)
        return sorted(names)

    def _attributes(self, subject: _Node) -> dict[str, Attribute]:
        """One literal for each predicate: a plain or English one, if there is a choice. Annotations are PRIVATE."""
        attributes = {}
        for predicate, objects in sorted(self.about[subject].items()):
            if literals := [one for one in objects if isinstance(one, rdflib.Literal) and not _is_garbled(one)]:
                best = min(literals, key=lambda one: ((one.language or "en")[:2] != "en", str(one), one.language or ""))
                self.used.add((subject, predicate, best))
                key = self.names.get(predicate) or self._key(predicate)
                private = subject not in self.instances and _split(predicate)[0] != _OURS
                attributes[key] = Attribute(_value(best), 0, ("PRIVATE",) if private else ())
        return attributes

    def _key(self, predicate: _Node) -> str:
        """`label` and `comment` are those of RDFS, unless the vocabulary has a predicate of its own by that name."""
        local = _split(predicate)[1]
        if predicate in (RDFS.label, RDFS.comment) and rdflib.URIRef(self.home + local) not in self.predicates:
            return local
        return self._short(predicate)

    def _component(self, term: _Node, name: str) -> Component:
        self.used.update(
            (term, RDF.type, type) for type in self._objects(term, RDF.type) if type in _CLASSES | _PROPERTIES
        )
        if term in self.properties:
            ends = [self._among(term, predicates, self.classes) for predicates in _ENDS]
            return mapping.arc_type(name, self._parents(term, RDFS.subPropertyOf, self.properties), ends)
        level, link = (TYPE_LEVEL, RDFS.subClassOf) if term in self.classes else (INSTANCE_LEVEL, RDF.type)
        return Component(name, "node", level, tuple(self._parents(term, link, self.classes)) or ("Node",))

    def _add_arcs(self, subject: _Node) -> None:
        for predicate, objects in sorted(self.about[subject].items()):
            if predicate not in self.properties:
                if _split(predicate)[0] in self.spaces:
                    self._note_if_undeclared(predicate, subject)
                continue
            source, type = self.names[subject], self.names[predicate]
            for object in sorted(objects, key=lambda one: self.names.get(one, "")):
                if object in self.names:
                    self.used.add((subject, predicate, object))
                    ends = (source, "FROM"), (self.names[object], "TO")
                    name = self.taken.claim(edge_name(source, type, self.names[object]))
                    self.draft.add(Component(name, "arc", INSTANCE_LEVEL, (type,), ends), self.lines.get(str(subject)))
                elif _split(object)[0] in (*self.spaces, _split(subject)[0]):
                    self._note_if_undeclared(object, subject)

    def read(self) -> Draft:
        for term, name in self.names.items():
            component = self._component(term, name)._replace(attributes=self._attributes(term))
            self.draft.add(component, self.lines.get(str(term)))
        for subject in self._ordered(self.instances):
            self._add_arcs(subject)
        for subject in self._ordered(self.about.keys() - self.names.keys()):
            for type in self._objects(subject, RDF.type):
                self._note_if_undeclared(type, subject)
        for subject, facts in self.about.items():
            for predicate, objects in facts.items():
                if unused := sum((subject, predicate, object) not in self.used for object in objects):
                    self.draft.passed_over[f"triples with {self._short(predicate)}"] += unused
        if self.about and not self.names:
            advice = "add the vocabulary that declares them to the file"
            self.draft.warn(f"it declares no class or property, so the graph is empty; {advice}", None)
        return self.draft


def read(data: bytes, file: str, format: str, encoding: str | None) -> Draft:
    with rdf_syntax.quietly():
        graph, lines = rdf_syntax.parse(data, format, encoding)
        return _Reader(graph, lines, Draft(file)).read()


def _iri(name: str | None) -> _Node:
    return rdflib.URIRef(_OURS + quote(name or "", safe=""))


def _triples(component: Component) -> Iterator[tuple[_Node, _Node, _Node]]:
    subject, parents = _iri(component.name), list(map(_iri, mapping.own_parents(component)))
    is_type = component.level == TYPE_LEVEL
    if component.kind == "node":
        yield from [(subject, RDF.type, RDFS.Class)] if is_type else []
        yield from ((subject, RDFS.subClassOf if is_type else RDF.type, parent) for parent in parents)
    elif not mapping.is_directed(component):
        return
    elif is_type:
        yield subject, RDF.type, RDF.Property
        yield from ((subject, RDFS.subPropertyOf, parent) for parent in parents)
        for position, (single, several, _) in enumerate(_ENDS, 1):
            types = [type for type in mapping.end_types(component, position) if type not in BUILTINS]
            yield from ((subject, single if len(types) == 1 else several, _iri(type)) for type in types)
    else:
        (source, _), (target, _) = component.terminals
        yield from ((_iri(source), parent, _iri(target)) for parent in parents if None not in (source, target))
        return
    for key, (value, _, _) in component.attributes.items():
        if value is not None:
            yield subject, RDFS[key] if key in ("label", "comment") else _iri(key), rdflib.Literal(value)


def write(components: Sequence[Component], format: str) -> files.Written:
    graph = rdflib.Graph(bind_namespaces="core")
    graph.bind("", _OURS)
    graph.bind("schema", _SCHEMA[0])
    try:
        for component in components:
            if component.name not in BUILTINS:
                graph += _triples(component)
        text = graph.serialize(format=rdf_syntax.SYNTAXES[format])
    except ValueError as error:
        raise BadFile(f"{format} cannot hold this graph: {error}") from None
    return mapping.written(text, components, lambda data: read(data, "", format, None))
