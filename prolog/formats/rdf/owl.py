"""What OWL says of classes and properties, as axioms for the rules; and a note of all that they cannot check."""

from __future__ import annotations

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator

from loosely.prolog import datatypes
from loosely.prolog.datatypes import OWL, RDFS
from loosely.prolog.formats import mapping
from loosely.prolog.formats.rdf import terms
from loosely.prolog.formats.rdf.terms import ENDS, INTERSECTION, SUBCLASS, TYPE, UNION, Term, is_blank, is_iri
from loosely.prolog.formats.rdf.triples import Triple
from loosely.prolog.formats.rdf.vocabulary import Vocabulary
from loosely.prolog.model import Axiom, Component, Constraint, Draft, Literal, Place, shown

ANYTHING = {RDFS + "Resource", OWL + "Thing"}
_EQUIVALENCES = {SUBCLASS: terms.EQUIVALENT, terms.SUBPROPERTY: OWL + "equivalentProperty"}
_NOT_CHECKED = {  # predicates, and types
    OWL + "onProperty": "OWL restrictions",
    OWL + "withRestrictions": "the limits of restricted datatypes",
    **{
        OWL + name: f"owl:{name}"
        for name in [
            *("inverseOf", "propertyChainAxiom", "propertyDisjointWith", "complementOf", "oneOf", "hasKey"),
            *("sameAs", "differentFrom", "AllDifferent", "AllDisjointProperties", "NegativePropertyAssertion"),
            *("FunctionalProperty", "InverseFunctionalProperty", "IrreflexiveProperty", "AsymmetricProperty"),
            "Nothing",
        ]
    },
    **dict.fromkeys((terms.SHACL + "NodeShape", terms.SHACL + "PropertyShape"), "SHACL shapes"),
    terms.SWRL + "Imp": "SWRL rules",
}


@dataclasses.dataclass
class _End:
    """What a property's domain or range allows."""

    classes: set[str] = dataclasses.field(default_factory=set)  # any of these
    unknown: set[str] = dataclasses.field(default_factory=set)  # or of these, which no file defines
    datatypes: set[str] = dataclasses.field(default_factory=set)
    each: set[str] = dataclasses.field(default_factory=set)  # and all of these


class Owl:
    """`axioms` has those of each class and instance, and `arc_axioms` those of each property."""

    def __init__(self, vocabulary: Vocabulary, draft: Draft) -> None:
        self.vocabulary, self.triples, self.draft = vocabulary, vocabulary.triples, draft
        self.axioms = defaultdict[str, set[Axiom]](set)
        self.arc_axioms = defaultdict[str, set[Axiom]](set)
        self.anything = ANYTHING | {
            side
            for subject in self.triples.about
            for object in self.triples.objects(subject, terms.EQUIVALENT)
            for side in (subject, object)
            if {subject, object} & ANYTHING
        }
        urls = vocabulary.classes & {home + "URL" for home in datatypes.SCHEMA}  # to schema.org, any IRI is one
        self.urls = {term: urls.intersection(self.triples.objects(term, *ENDS[1])) for term in vocabulary.properties}
        self.aliased = {side for triple in self.triples.origins if self._is_alias(triple) for side in triple[::2]}
        for triple in self.triples.origins:
            if self._take(triple):
                self.triples.use(*triple)
        self._note_unchecked()
        self._note_slips()

    # Classes

    def _is_alias(self, triple: Triple) -> bool:
        """Whether it says that two instances are one, so that each may have the types of the other."""
        return triple[1] == OWL + "sameAs" and set(triple[::2]) <= self.vocabulary.instances

    def restates_equivalence(self, triple: Triple) -> bool:
        """Whether it is one of two opposite links between equivalent terms, which reasoners write out: no cycle."""
        subject, predicate, object = triple
        if (
            predicate not in _EQUIVALENCES
            or not is_iri(object)
            or subject not in self.triples.objects(object, predicate)
        ):
            return False
        same = _EQUIVALENCES[predicate]
        return object in self.triples.objects(subject, same) or subject in self.triples.objects(object, same)

    def _take(self, triple: Triple) -> bool:
        """Makes axioms of the triple, if it gives any."""
        subject, predicate, object = triple
        classes, properties = self.vocabulary.classes, self.vocabulary.properties
        if self.restates_equivalence(triple):
            return True
        if predicate == SUBCLASS and subject in classes and is_blank(object):
            return self._put_under(subject, object)
        if predicate == terms.EQUIVALENT:
            sides = [(one, other) for one, other in ((subject, object), (object, subject)) if one in classes]
            taken = [self._equate(str(one), other) for one, other in sides]
            return any(taken)
        if predicate in (UNION, INTERSECTION, OWL + "disjointUnionOf") and subject in classes:
            if predicate == OWL + "disjointUnionOf":
                self._separate(self.triples.members(subject, predicate), triple)
            return self._define(subject, subject)
        if predicate == terms.DISJOINT:
            return self._separate([subject, object], triple)
        if (predicate, object) == (TYPE, OWL + "AllDisjointClasses"):
            return self._separate(self.triples.members(subject, OWL + "members"), triple)
        if is_iri(object) and (urls := self.urls.get(predicate)):
            self._state(object, "instance_of", *urls)
        if predicate == OWL + "equivalentProperty" and {subject, object} <= properties and subject != object:
            for one, other in (subject, object), (object, subject):
                self.arc_axioms[str(one)].add(Axiom("below", self.vocabulary.named([other], self.vocabulary.arc_names)))
            return True
        return False

    def _state(self, owner: Term, kind: str, *classes: Term) -> None:
        self.axioms[str(owner)].add(Axiom(kind, self.vocabulary.named(classes)))

    def _parts(self, expression: Term, *predicates: str) -> list[Term]:
        """The members of a union or of an intersection, with those that are nested in it."""
        parts, seen = [], {expression}
        waiting = [one for predicate in predicates for one in self.triples.members(expression, predicate)]
        for part in waiting:
            if part not in seen:
                seen.add(part)
                inner = self.triples.members(part, predicates[0]) if is_blank(part) else []
                waiting += inner
                parts += [] if inner else [part]
        return parts

    def _union(self, expression: Term) -> list[Term]:
        return self._parts(expression, UNION, OWL + "disjointUnionOf")

    def _put_under(self, term: str, expression: Term) -> bool:
        """The class is within what the expression describes."""
        classes, parts, members = (
            self.vocabulary.classes,
            self._parts(expression, INTERSECTION),
            self._union(expression),
        )
        for part in parts:
            self._put_below(term, part)
        if members and set(members) <= classes:
            self._state(term, "union", *members)
        elif members:
            self._state(term, "open")
        return bool(parts or members)

    def _put_below(self, term: str, other: Term) -> None:
        if other in self.vocabulary.classes and other != term and other not in ANYTHING:
            self._state(term, "below", other)
        elif is_iri(other) and self.vocabulary.is_foreign(other):
            self.axioms[term].add(Axiom("foreign", (other,)))
        elif is_blank(other) and (members := self._union(other)) and set(members) <= self.vocabulary.classes:
            self._state(term, "union", *members)

    def _equate(self, term: str, other: Term) -> bool:
        if is_blank(other):
            return self._define(term, other)
        self._put_below(term, other)
        return other in self.vocabulary.classes

    def _define(self, term: str, expression: Term) -> bool:
        """The class is just what the expression describes."""
        classes, parts, members = (
            self.vocabulary.classes,
            self._parts(expression, INTERSECTION),
            self._union(expression),
        )
        for member in classes.intersection(members):
            self._put_below(member, term)
        if parts and set(parts) <= classes:
            self._state(term, "intersection", *parts)
        elif not members or not set(members) <= classes:
            self._state(term, "may_include", *classes.intersection(parts))
        return self._put_under(term, expression)

    def _separate(self, classes: list[Term], triple: Triple) -> bool:
        known = sorted(self.vocabulary.classes.intersection(classes))
        for index, one in enumerate(known):
            for other in known[index + 1 :]:
                self._state(one, "disjoint", other)
        if len(known) < len(set(classes)):
            message = "disjointness is not checked where it is of a class that has no name, or that no file defines"
            self.draft.note_unchecked("owl:disjointWith", message, self.triples.place(triple), terms.DISJOINT)
        return len(known) == len(set(classes))

    def parents(self, term: str, predicate: str) -> tuple[str, ...]:
        """The names of the classes that it has under the predicate. Each class is trivially below itself."""
        parents = []
        for object in self.triples.objects(term, predicate):
            if object in self.vocabulary.classes:
                is_trivial = object == term or self.restates_equivalence((term, predicate, object))
                parents += [object] if not is_trivial or predicate == TYPE else []
            elif is_iri(object):
                self.note_unknown(object, (term, predicate, object))
        return self.vocabulary.named(parents)

    def of_node(self, term: str) -> tuple[Axiom, ...]:
        """A class that its own vocabulary has placed is not open, though it be under a foreign class too."""
        vocabulary, is_class = self.vocabulary, term in self.vocabulary.classes
        above = self.triples.objects(term, SUBCLASS if is_class else TYPE)
        for other in above:
            if other not in vocabulary.classes and (is_iri(other) or not is_class):
                self._put_below(term, other)
        if is_class and vocabulary.types(term):
            self._state(term, "instance_of", *vocabulary.types(term))
        elif not is_class:
            for expression in filter(is_blank, above):
                self._put_under(term, expression)
        kinds = {axiom.kind for axiom in self.axioms.get(term, ())}
        is_placed = bool(vocabulary.classes.intersection(above) - ANYTHING - {term}) or "below" in kinds
        if is_class:
            is_open = not is_placed and ("foreign" in kinds or vocabulary.is_borrowed(term))
        else:
            unknown = (one for one in above if one not in vocabulary.classes and not terms.is_built_in(one))
            is_open = not is_placed or any(map(is_iri, unknown)) or term in self.aliased
        if is_open and term not in ANYTHING:
            self._state(term, "open")
        return tuple(sorted(self.axioms.get(term, ())))

    # Properties

    def _end(self, term: str, position: int) -> _End:
        """Several domains, or several ranges, count as a union."""
        end = _End()
        for predicate in ENDS[position - 1]:
            for object in self.triples.objects(term, predicate):
                triple = term, predicate, object
                if is_blank(object) and (parts := self._parts(object, INTERSECTION)):
                    end.each |= self.vocabulary.classes.intersection(parts) - self.anything
                    self.triples.use(*triple)
                    continue
                members = (self._union(object) if is_blank(object) else []) or [object]
                members = [next(iter(self.triples.objects(one, OWL + "onDatatype")), one) for one in members]
                if self.anything.intersection(members):
                    self.triples.use(*triple)
                elif all(self._is_checked(one) for one in members):
                    for member in members:
                        self._allow(end, str(member), triple)
                else:
                    what = "domain" if position == 1 else "range"
                    name = self.vocabulary.arc_names[term]
                    message = f"the {what} of {shown(name)} is not a class of data with a name, so it is not checked"
                    self.draft.note_unchecked(name, message, self.triples.place(triple), f"{what} of {term}")
        return end

    def _is_checked(self, member: Term) -> bool:
        return is_iri(member) and (member in datatypes.KNOWN or not member.startswith((RDFS, OWL, datatypes.RDF)))

    def _allow(self, end: _End, member: str, triple: Triple) -> None:
        is_class = member in self.vocabulary.classes and not terms.is_built_in(member)
        is_datatype = triple[1] in ENDS[1] and (
            member in datatypes.KNOWN
            or terms.is_built_in(member)
            or {RDFS + "Datatype", RDFS + "Literal"}.intersection(self.triples.objects(member, TYPE, SUBCLASS))
        )
        if is_datatype:
            end.datatypes.add(member)
        if is_class:
            end.classes.add(member)
        if is_class or is_datatype:
            self.triples.use(*triple)
        else:
            end.unknown.add(member)
            self.note_unknown(member, triple)

    def arc_type(self, term: str) -> Component:
        vocabulary, parents = self.vocabulary, []
        for object in self.triples.objects(term, terms.SUBPROPERTY):
            if object in vocabulary.properties:
                is_trivial = object == term or self.restates_equivalence((term, terms.SUBPROPERTY, object))
                parents += [] if is_trivial else [object]
            elif is_iri(object):
                self.note_unknown(object, (term, terms.SUBPROPERTY, object))
        ends = self._end(term, 1), self._end(term, 2)
        named = [vocabulary.named(end.classes) for end in ends]
        arc = mapping.arc_type(vocabulary.arc_names[term], vocabulary.named(parents, vocabulary.arc_names), named)
        each = tuple(
            Constraint("AnyOf", {"terminal": position, "types": [name]})
            for position, end in enumerate(ends, 1)
            for name in vocabulary.named(end.each)
        )
        axioms = self.arc_axioms[term] | set(self._literal_axioms(term, ends[1]))
        axioms |= mapping.foreign_ends([end.unknown for end in ends])
        return arc._replace(constraints=arc.constraints + each, axioms=tuple(sorted(axioms)))

    def _literal_axioms(self, term: str, range: _End) -> Iterator[Axiom]:
        """An unknown class may be a datatype, and schema.org lets text stand for a resource: the rules cannot tell."""
        types, facts = self.triples.objects(term, TYPE), self.triples.facts(term)
        of_resources, of_literals = OWL + "ObjectProperty" in types, OWL + "DatatypeProperty" in types
        doubtful = set() if of_resources else set(range.unknown)
        if facts.keys() & ENDS[1][1:] or of_literals:
            doubtful.update(self.vocabulary.named(range.classes - range.datatypes))
        external = self.vocabulary.external.get(term)
        has_class = bool(range.classes or range.each)
        if external is not None and external.source is None and mapping.is_directed(external):
            has_class = bool(mapping.end_types(external, 2))
        if range.datatypes or doubtful or (of_resources and not of_literals) or has_class:
            yield Axiom("datatypes", tuple(sorted(range.datatypes | doubtful)))
        if not of_resources and (of_literals or (range.datatypes and not range.classes and not range.unknown)):
            yield Axiom("only_literals")

    # What cannot be checked

    def note_unknown(self, iri: str, triple: Triple) -> None:
        """Notes a class or property that is used, but that the graph does not have."""
        name, place = self.vocabulary.short(iri), self.triples.place(triple)
        if terms.is_built_in(iri) or terms.ANNOTATION in self.triples.objects(iri, TYPE):
            return
        if iri == triple[1] and self.vocabulary.is_foreign(iri):
            self.draft.note_unchecked(name, f"{shown(name)} is not checked; no file defines it", place, iri)
        elif iri in self.triples.about and (self.vocabulary.is_foreign(iri) or not self.vocabulary.is_data(iri)):
            self.draft.note_unchecked(name, f"{shown(name)} is only said to exist; no file defines it", place, iri)
        else:
            self.draft.note_undeclared(name, place, iri)

    def _note_slips(self) -> None:
        """Notes what looks like RDFS or OWL and says nothing in them: a misspelt word, or text in place of a term."""
        first: dict[Term, Triple] = {}
        for triple in self.triples.origins:
            _, predicate, object = triple
            first.setdefault(predicate, triple)
            if predicate in (TYPE, SUBCLASS, terms.SUBPROPERTY):
                first.setdefault(object, triple)
        for term, triple in first.items():
            if isinstance(term, Literal):
                link = self.vocabulary.short(triple[1])
                message = f"{shown(link)} has the text {shown(term.text)} in place of a term, so it is not checked"
                self.draft.note_unchecked(term.text, message, self.triples.place(triple), f"the text {term.text}")
            elif terms.is_misspelt(term) and term not in self.triples.about:
                self.draft.note_undeclared(self.vocabulary.short(term), self.triples.place(triple), term)

    def _note_unchecked(self) -> None:
        counts, places = Counter[str](), dict[str, Place]()
        for triple in self.triples.origins:
            if what := _NOT_CHECKED.get(str(triple[2]) if triple[1] == TYPE else triple[1]):
                counts[what] += 1
                places.setdefault(what, self.triples.place(triple))
        for what, count in counts.items():
            self.draft.note_unchecked(what, f"not checked: {what} ({count:,})", places[what], what)
        ontologies = [one for one in self.triples.about if OWL + "Ontology" in self.triples.objects(one, TYPE)]
        versions = [str(version) for one in ontologies for version in self.triples.objects(one, OWL + "versionIRI")]
        loaded = [*ontologies, *versions, *(document.file for document in self.triples.documents)]
        for triple in self.triples.origins:
            if triple[1] == OWL + "imports" and is_iri(iri := triple[2]) and not terms.is_built_in(iri + "#"):
                mapping.note_import(iri, loaded, self.draft, self.triples.place(triple))
