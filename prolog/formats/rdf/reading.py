"""Classes become node types, properties directed arc types, and the resources that they describe their instances.

Whatever else the files say is kept with its subject, so that it can be written back.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from loosely.prolog import datatypes
from loosely.prolog.formats.rdf import terms
from loosely.prolog.formats.rdf.owl import Owl
from loosely.prolog.formats.rdf.terms import ENDS, SUBCLASS, SUBPROPERTY, TYPE, Document, Term, is_iri, space
from loosely.prolog.formats.rdf.triples import Triple, Triples
from loosely.prolog.formats.rdf.vocabulary import CLASSES, PROPERTIES, Vocabulary
from loosely.prolog.model import (
    INSTANCE_LEVEL,
    TYPE_LEVEL,
    Attribute,
    Component,
    Draft,
    Literal,
    Place,
    Source,
    Statement,
    edge_name,
    shown,
)


def _preference(literal: Literal) -> tuple[bool, str, str]:
    """A plain or English literal comes first."""
    return (literal.language or "en")[:2] != "en", literal.text, literal.language or ""


class Reader:
    """`stated` has the triples that the graph's links, arcs and literals give back."""

    def __init__(self, documents: Sequence[Document], others: Sequence[Component], stem: str) -> None:
        self.draft, self.triples = Draft(documents[0].file), Triples(documents)
        self.vocabulary = vocabulary = Vocabulary(self.triples, others, stem)
        self.owl = Owl(vocabulary, self.draft)
        self.stated: set[Triple] = set()
        self.keys: dict[str, str] = {}  # by predicate
        self.places: dict[str, Place] = {}  # of resources that are only ever objects
        self.describing_terms = {
            predicate for term in vocabulary.classes | vocabulary.properties for predicate in self.triples.facts(term)
        }

    def read(self) -> Draft:
        vocabulary, triples = self.vocabulary, self.triples
        facts = [triple for triple in triples.origins if triple[1] in vocabulary.properties and self._is_fact(triple)]
        for triple in facts:
            if isinstance(triple[2], str):
                self.places.setdefault(triple[2], triples.place(triple))
        untyped = ({subject for subject, _, _ in facts} | self.places.keys()) - vocabulary.names.keys()
        vocabulary.claim(untyped)
        components = [(term, self._node(term)) for term in vocabulary.names if self._is_node(term)]
        components += [(term, self._arc_type(term)) for term in vocabulary.ordered(vocabulary.properties)]
        arcs = [triple for triple in facts if isinstance(triple[2], str)]
        self.stated.update(arcs)
        sources = self._sources()
        for term, component in components:
            is_external = term in vocabulary.external
            component = component._replace(
                iri=None if term.startswith(terms.OURS) else term,
                source=None if is_external else sources.pop(term, Source()),
            )
            self.draft.add(component, self._place(term), provisional=is_external or term in untyped)
        for triple in sorted(arcs, key=lambda one: (vocabulary.names[one[0]], one[1], vocabulary.names[str(one[2])])):
            self._add_arc(triple)
        self._note_unknown_terms()
        self._add_rest(sources)
        return self.draft

    def _is_node(self, term: str) -> bool:
        return term in self.vocabulary.classes or term not in self.vocabulary.properties

    def _place(self, term: str) -> Place | None:
        return self.triples.place_of(term) if term in self.triples.about else self.places.get(term)

    def _is_fact(self, triple: Triple) -> bool:
        """Whether a triple with one of the properties is data to check, rather than a note on the vocabulary."""
        subject, predicate, object = triple
        vocabulary, of_predicate = self.vocabulary, self.triples.facts(predicate)
        if terms.is_built_in(predicate):  # the files define RDFS or OWL themselves
            return subject in vocabulary.instances and predicate != TYPE and object in vocabulary.names
        if subject in vocabulary.instances and object in vocabulary.names:
            return True
        is_note = terms.ANNOTATION in of_predicate.get(TYPE, ())
        if of_predicate.keys() & ENDS[0][1:] and predicate in self.describing_terms:  # as schema.org's `isPartOf`
            is_note |= space(subject) == space(predicate)
        if is_note or subject in vocabulary.instances:
            return not is_note
        if subject not in vocabulary.names:
            return vocabulary.is_data(subject)
        is_punned = subject in vocabulary.classes and bool(vocabulary.types(subject))
        if not is_punned and isinstance(object, str) and of_predicate.keys() & {*ENDS[0], *ENDS[1]}:
            name = vocabulary.arc_names[predicate]
            message = f"{shown(name)} is not checked where it is said of a class or a property"
            self.draft.note_unchecked(name, message, self.triples.place(triple), f"{predicate} of terms")
        return is_punned

    def _node(self, term: str) -> Component:
        level, link = (TYPE_LEVEL, SUBCLASS) if term in self.vocabulary.classes else (INSTANCE_LEVEL, TYPE)
        self._state_links(term, link, self.vocabulary.classes)
        for type in self.vocabulary.types(term):
            self.triples.use(term, TYPE, type)
        parents = self.owl.parents(term, link) or ("Node",)
        node = Component(self.vocabulary.names[term], "node", level, parents, axioms=self.owl.of_node(term))
        return self._with_literals(node, term)

    def _arc_type(self, term: str) -> Component:
        self._state_links(term, SUBPROPERTY, self.vocabulary.properties)
        arc = self.owl.arc_type(term)
        return arc if self._is_node(term) else self._with_literals(arc, term)

    def _state_links(self, term: str, link: str, parents: set[str]) -> None:
        links = ((term, link, one) for one in parents.intersection(self.triples.objects(term, link)) - {term})
        self.stated.update(one for one in links if not self.owl.restates_equivalence(one))

    def _with_literals(self, component: Component, term: str) -> Component:
        """An attribute has the value of the preferred literal. Those of a type are PRIVATE, unless we wrote them."""
        attributes, literals = {}, {}
        for predicate, objects in sorted(self.triples.facts(term).items()):
            if found := [one for one in objects if isinstance(one, Literal)]:
                key = self._key(predicate)
                flags = ("PRIVATE",) if component.level == TYPE_LEVEL and space(predicate) != terms.OURS else ()
                attributes[key] = Attribute(datatypes.value_of(min(found, key=_preference)), 0, flags)
                literals[key] = tuple(found)
                self.stated.update((term, predicate, one) for one in found)
        return component._replace(attributes=attributes, literals=literals)

    def _key(self, predicate: str) -> str:
        if predicate not in self.keys:
            key = self.vocabulary.key(predicate)
            self.keys[predicate] = predicate if key in self.keys.values() else key
        return self.keys[predicate]

    def _add_arc(self, triple: Triple) -> None:
        subject, predicate, object = triple
        vocabulary, place = self.vocabulary, self.triples.place(triple)
        source, type, target = vocabulary.names[subject], vocabulary.arc_names[predicate], vocabulary.names[str(object)]
        name = vocabulary.taken.claim(edge_name(source, type, target))
        self.draft.add(Component(name, "arc", INSTANCE_LEVEL, (type,), ((source, "FROM"), (target, "TO"))), place)
        is_described = object in self.triples.about or object in vocabulary.classes or object in vocabulary.properties
        if is_iri(object) and not is_described and space(object) in (*vocabulary.spaces, space(subject)):
            self.draft.note_undeclared(target, place, object)

    def _note_unknown_terms(self) -> None:
        """The types and predicates that the data uses and the graph lacks."""
        vocabulary = self.vocabulary
        for subject, facts in self.triples.about.items():
            if subject in vocabulary.classes or subject in vocabulary.properties or not vocabulary.is_data(subject):
                continue
            for predicate, objects in facts.items():
                if subject in vocabulary.names or not vocabulary.is_foreign(predicate):
                    self._note_if_unknown((subject, predicate, objects[0]))
            if subject not in vocabulary.names:
                self.owl.parents(subject, TYPE)

    def _note_if_unknown(self, triple: Triple) -> None:
        """Notes the predicate, unless it is a property, or is there only to annotate."""
        _, predicate, object = triple
        is_note = predicate.startswith(terms.OBO_NOTES) or (
            space(predicate) == terms.OURS and isinstance(object, Literal)
        )
        if not is_note and predicate not in self.vocabulary.properties:
            self.owl.note_unknown(predicate, triple)

    def _sources(self) -> dict[str, Source]:
        """By subject, the statements that the graph does not give back as they were."""
        kept, placed = defaultdict[str, list[Statement]](list), defaultdict[str, list[Statement]](list)
        for triple, graphs in self.triples.graphs.items():
            if triple not in self.stated or list(graphs) != [None]:
                (placed if triple in self.stated else kept)[triple[0]] += [Statement(*triple, one) for one in graphs]
        return {subject: Source(tuple(kept[subject]), tuple(placed[subject])) for subject in [*kept, *placed]}

    def _add_rest(self, sources: dict[str, Source]) -> None:
        """Gives `T` what is about no component, and counts what has no part in the graph."""
        draft, triples = self.draft, self.triples
        rest = Source(
            tuple(statement for source in sources.values() for statement in source.kept),
            tuple(statement for source in sources.values() for statement in source.placed),
            self.vocabulary.prefixes,
            {key: predicate for predicate, key in self.keys.items()},
            {note.identity: note.message for note in [*draft.undeclared.values(), *draft.unchecked.values()]},
        )
        draft.components.append(Component("T", "top", 1, (), source=rest))
        idle = set(self._idle())
        draft.passed_over.update(f"triples with {self.vocabulary.short(predicate)}" for _, predicate, _ in idle)
        for document in triples.documents:
            draft.passed_over.update(document.passed_over)
            if all(statement[:3] in idle for statement in document.statements):
                draft.unread.append(document.file)

    def _idle(self) -> Iterator[Triple]:
        declarations: set[Term] = {*CLASSES, *PROPERTIES}
        for triple in self.triples.origins.keys() - self.stated - self.triples.understood:
            if not (triple[1] == TYPE and triple[2] in declarations and triple[0] in self.vocabulary.names):
                yield triple
