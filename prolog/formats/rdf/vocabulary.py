"""Which resources are classes, properties and instances, which namespaces the files define, and what each is called."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from urllib.parse import unquote

from loosely.prolog.datatypes import OWL, RDF, RDFS
from loosely.prolog.formats import mapping
from loosely.prolog.formats.rdf import terms
from loosely.prolog.formats.rdf.terms import ENDS, SUBCLASS, SUBPROPERTY, TYPE, Term, is_blank, is_iri, space, split
from loosely.prolog.formats.rdf.triples import Triples
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, BadFile, Component, Literal, shown
from loosely.prolog.naming import OBO

_KINDS = "Object Datatype Transitive Symmetric Asymmetric Reflexive Irreflexive Functional InverseFunctional"
CLASSES = {RDFS + "Class", OWL + "Class"}
PROPERTIES = {RDF + "Property", *(f"{OWL}{kind}Property" for kind in _KINDS.split())}
_OF_PROPERTIES = (SUBPROPERTY, *ENDS[0], *ENDS[1])
_OF_CLASSES = (terms.EQUIVALENT, terms.DISJOINT, terms.UNION, terms.INTERSECTION, OWL + "disjointUnionOf")
_TYPES_OF_DATA = {OWL + "Thing", OWL + "NamedIndividual", RDFS + "Resource"}


def _family(iri: str) -> str:
    """The namespace; but the ontologies of OBO share one, and differ by the start of the local name."""
    return iri.rpartition("_")[0] if space(iri) == OBO else space(iri)


class Vocabulary:
    """`external` has the types that files in other formats define, by the IRIs that stand for them here."""

    def __init__(self, triples: Triples, others: Sequence[Component], stem: str) -> None:
        self.triples, self.stem = triples, stem
        self.prefixes: dict[str, str] = {}
        self.given: dict[str, str] = {}  # names that the files give themselves
        for document in triples.documents:
            self.prefixes, self.given = document.prefixes | self.prefixes, document.names | self.given
        self.prefix_of = {iri: prefix for prefix, iri in self.prefixes.items()}
        self.predicates = {predicate for facts in triples.about.values() for predicate in facts}
        self.as_class = {one for subject in triples.about for one in triples.objects(subject, TYPE, SUBCLASS)}

        classes = self._declared(CLASSES, [SUBCLASS])
        classes -= {term for term in classes if self._is_individual(term, classes)}
        properties = self._declared(PROPERTIES, _OF_PROPERTIES)
        properties -= {term for term in classes & properties if not self._is_punned_property(term)}
        self.external = self._external(others, classes | properties)
        classes |= {term for term, one in self.external.items() if one.kind == "node"}
        properties |= {term for term, one in self.external.items() if one.kind == "arc"}

        self.spaces, self.stubs = self._namespaces(classes | properties)
        self.main_families = self._largest(classes | properties, _family)
        self.home = next(iter(self.spaces), None)
        self.classes = {term for term in classes if space(term) in self.spaces}
        self.properties = {term for term in properties if space(term) in self.spaces}
        self.families = set(map(_family, self.classes | self.properties))
        self.classes |= self._implied(_OF_CLASSES) - self.properties
        self.properties |= self._implied([OWL + "equivalentProperty"]) - self.classes
        typed = {one for one in triples.about.keys() - self.properties if self.types(one)}
        self.classes |= {one for one in typed & self.as_class if is_iri(one)}
        self.instances = typed - self.classes

        self.taken = mapping.Names()
        self.names: dict[str, str] = {}
        self.claim(self.classes | self.properties)
        self.claim(self.instances)
        punned = {
            term: self.taken.claim(f"property:{self.names[term]}") for term in sorted(self.classes & self.properties)
        }
        self.arc_names = {term: self.names[term] for term in self.properties} | punned

    def types(self, term: Term) -> list[str]:
        """The classes that it is said to be an instance of."""
        return [type for type in self.triples.objects(term, TYPE) if isinstance(type, str) and type in self.classes]

    def is_foreign(self, iri: str) -> bool:
        """Whether it is of a vocabulary that no file defines."""
        return _family(iri) not in self.families and not terms.is_built_in(iri)

    def is_data(self, term: str) -> bool:
        """Whether it is no part of the vocabulary, as an ontology's header, a restriction or a foreign class is."""
        types = set(filter(is_iri, self.triples.objects(term, TYPE))) - _TYPES_OF_DATA
        return not any(terms.is_built_in(type) or type.startswith((terms.SHACL, terms.SWRL)) for type in types)

    def is_borrowed(self, term: str) -> bool:
        """Whether the class is only a copy from another vocabulary, which may give it parents."""
        return _family(term) not in self.main_families if space(term) == OBO else space(term) in self.stubs

    def _declared(self, types: set[str], predicates: Sequence[str]) -> set[str]:
        return {
            subject
            for subject, facts in self.triples.about.items()
            if is_iri(subject) and (types.intersection(facts.get(TYPE, ())) or any(one in facts for one in predicates))
        }

    def _implied(self, predicates: Sequence[str]) -> set[str]:
        """The terms of the files' own namespaces that stand on either side of one of these predicates."""
        sides = (
            side
            for subject in self.triples.about
            for object in self.triples.objects(subject, *predicates)
            for side in (subject, object)
            if RDFS + "Datatype" not in self.triples.objects(subject, TYPE)
        )
        return {side for side in sides if is_iri(side) and _family(side) in self.families and side != terms.NIL}

    def _is_individual(self, term: str, classes: set[str]) -> bool:
        """Having a superclass makes a term a class, unless it is only ever declared as an instance."""
        types = set(self.triples.objects(term, TYPE))
        return bool(types & classes) and not types & CLASSES

    def _is_punned_property(self, term: str) -> bool:
        """Whether a class is declared as a property too. One file must do both: else they disagree."""
        as_class, as_property = (
            {(place := self.triples.place((term, TYPE, type))).file: place for type in sorted(kind) if type in types}
            for types in [self.triples.objects(term, TYPE)]
            for kind in (CLASSES, PROPERTIES)
        )
        if as_class and as_property and not as_class.keys() & as_property.keys():
            here, there = min(as_property.values()), min(as_class.values())
            raise BadFile(f"{shown(split(term)[1] or term)} is a property here, but a class at {there}", *here)
        return bool(as_property) or term in self.predicates

    def _external(self, others: Sequence[Component], declared: set[str]) -> dict[str, Component]:
        """A type with no IRI stands for the term that is written as its name, or has that as its local name."""
        types = [one for one in others if one.level == TYPE_LEVEL and one.name not in BUILTINS]
        by_iri = {(one.kind, one.iri): one for one in types}
        by_name = {(one.kind, one.name): one for one in types if one.iri is None}
        about, found = self.triples.about if types else {}, {}
        classes = self.as_class.union(*(self.triples.objects(one, *ENDS[0], *ENDS[1], *_OF_CLASSES) for one in about))
        properties = set[Term](self.predicates).union(*(self.triples.objects(one, SUBPROPERTY) for one in about))
        for kind, used in ("node", classes), ("arc", properties):
            for term in filter(is_iri, used - declared):
                spellings = [] if terms.is_built_in(term) else [term, self._curie(term), unquote(split(term)[1])]
                fitting = [by_iri.get((kind, term)), *(by_name.get((kind, name)) for name in spellings)]
                if component := next(filter(None, fitting), None):
                    found[term] = component
        return found

    def _namespaces(self, declared: set[str]) -> tuple[list[str], set[str]]:
        """Those that the files define, the largest first; and those of them whose terms only get a label or comment.

        The largest in each file counts as defined. Any other must do more than say that a term exists.
        """
        about, ranked = self.triples.about, Counter(map(space, sorted(declared)))
        solid = {space(term) for term in declared if about.get(term, {}).keys() & {SUBCLASS, *_OF_PROPERTIES}}
        solid |= {*terms.RELATIVE, *map(space, self.external)}
        solid.update(space(term) for file in self.triples.documents for term in file.defined)
        solid |= self._largest(declared, space)
        described = {space(term) for term in declared if about.get(term, {}).keys() & {terms.LABEL, terms.COMMENT}}
        return [name for name, _ in ranked.most_common() if name in solid | described], described - solid

    def _largest(self, declared: set[str], group: Callable[[str], str]) -> set[str]:
        """For each file, the group in which it declares most terms."""
        subjects = (declared.intersection(one.subject for one in file.statements) for file in self.triples.documents)
        return {name for found in subjects for name, _ in Counter(map(group, sorted(found))).most_common(1)}

    # Names

    def claim(self, resources: Iterable[str]) -> None:
        """Gives each a name. Those of the largest namespace come first."""
        for term in self.ordered(resources):
            self.names[term] = self._claim(term)

    def ordered(self, resources: Iterable[str]) -> list[str]:
        return sorted(resources, key=lambda term: (space(term) != self.home, self._content(term), term))

    def _content(self, term: str) -> str:
        """An IRI itself, or what is said of a blank node."""
        if not is_blank(term):
            return term
        facts = ((key, one) for key, objects in self.triples.facts(term).items() for one in objects)
        return str(
            sorted((key, one.text if isinstance(one, Literal) else one) for key, one in facts if not is_blank(one))
        )

    def _claim(self, term: str) -> str:
        if term in self.external:
            self.taken.taken.add(self.external[term].name)
            return self.external[term].name
        if is_blank(term):
            return self.taken.claim("_:blank")
        return self.taken.claim(self.short(term), self.prefix_of.get(space(term)) or self.stem)

    def short(self, iri: str) -> str:
        """The local name in the largest namespace, else `prefix:name` if there is a prefix, else the IRI."""
        namespace, local = split(iri)
        if iri in self.given:
            return self.given[iri]
        if namespace == terms.OURS:
            return unquote(local)
        return local if local and namespace in (self.home, *terms.RELATIVE) else self._curie(iri)

    def _curie(self, iri: str) -> str:
        namespace, local = split(iri)
        if local and namespace in self.prefix_of:
            return f"{self.prefix_of[namespace]}:{local}".lstrip(":")
        return iri

    def key(self, predicate: str) -> str:
        """The name of its attribute. `label` and `comment` are those of RDFS, unless the files use others so called."""
        if predicate in self.names:
            return self.arc_names.get(predicate, self.names[predicate])
        rival = f"{self.home}{split(predicate)[1]}"
        is_taken = rival != predicate and rival in self.predicates
        if predicate in (terms.LABEL, terms.COMMENT) and not is_taken:
            return split(predicate)[1]
        return self.short(predicate)

    def named(self, resources: Iterable[Term], names: Mapping[str, str] | None = None) -> tuple[str, ...]:
        return tuple(sorted({(names or self.names)[str(term)] for term in resources}))
