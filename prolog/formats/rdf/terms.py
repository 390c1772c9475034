"""What the RDF modules share: IRIs, and the statements of one file."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from typing import TypeGuard

from loosely.prolog.datatypes import OWL, PREFIXES, RDF, RDFS, SCHEMA
from loosely.prolog.model import Literal, Statement
from loosely.prolog.naming import OBO

Term = str | Literal
OURS = "urn:loosely:name/"  # for components that have no IRI
RELATIVE = ("", "#")  # the namespaces of IRIs that are relative to the file
TYPE, FIRST, REST, NIL = (RDF + name for name in ("type", "first", "rest", "nil"))
SUBCLASS, SUBPROPERTY, LABEL, COMMENT = (RDFS + name for name in ("subClassOf", "subPropertyOf", "label", "comment"))
ENDS = [(RDFS + end, *(f"{home}{end}Includes" for home in SCHEMA)) for end in ("domain", "range")]
EQUIVALENT, DISJOINT = OWL + "equivalentClass", OWL + "disjointWith"
UNION, INTERSECTION = OWL + "unionOf", OWL + "intersectionOf"
IN_OWL, DEFINITION = "http://www.geneontology.org/formats/oboInOwl#", OBO + "IAO_0000115"
OBO_NOTES = IN_OWL, DEFINITION  # what the tags of OBO stand for
ANNOTATION = OWL + "AnnotationProperty"
SHACL, SWRL = "http://www.w3.org/ns/shacl#", "http://www.w3.org/2003/11/swrl#"
_LANGUAGE = tuple(PREFIXES.values())
_WORDS = {
    RDF: "Alt Bag CompoundLiteral HTML JSON List PlainLiteral Property Seq Statement XMLLiteral dirLangString "
    "direction first langRange langString language nil object predicate reifies rest subject type value",
    RDFS: "Class Container ContainerMembershipProperty Datatype Literal Proposition Resource comment domain "
    "isDefinedBy label member range seeAlso subClassOf subPropertyOf",
    OWL: "AllDifferent AllDisjointClasses AllDisjointProperties Annotation AnnotationProperty AsymmetricProperty Axiom "
    "Class DataRange DatatypeProperty DeprecatedClass DeprecatedProperty FunctionalProperty InverseFunctionalProperty "
    "IrreflexiveProperty NamedIndividual NegativePropertyAssertion Nothing ObjectProperty Ontology OntologyProperty "
    "ReflexiveProperty Restriction SymmetricProperty Thing TransitiveProperty allValuesFrom annotatedProperty "
    "annotatedSource annotatedTarget assertionProperty backwardCompatibleWith bottomDataProperty bottomObjectProperty "
    "cardinality complementOf datatypeComplementOf deprecated differentFrom disjointUnionOf disjointWith "
    "distinctMembers equivalentClass equivalentProperty hasKey hasSelf hasValue imports incompatibleWith "
    "intersectionOf inverseOf maxCardinality maxQualifiedCardinality members minCardinality minQualifiedCardinality "
    "onClass onDataRange onDatatype onProperties onProperty oneOf priorVersion propertyChainAxiom "
    "propertyDisjointWith qualifiedCardinality rational real sameAs someValuesFrom sourceIndividual targetIndividual "
    "targetValue topDataProperty topObjectProperty unionOf versionIRI versionInfo withRestrictions",
}


@dataclasses.dataclass
class Document:
    """`lines` has the line on which a subject is first described, and `names` what the file calls an IRI."""

    file: str
    statements: list[Statement] = dataclasses.field(default_factory=list)
    prefixes: dict[str, str] = dataclasses.field(default_factory=dict)
    lines: dict[str, int] = dataclasses.field(default_factory=dict)
    names: dict[str, str] = dataclasses.field(default_factory=dict)
    defined: set[str] = dataclasses.field(default_factory=set)  # its own terms, however little it says of them
    passed_over: Counter[str] = dataclasses.field(default_factory=Counter)


def is_blank(term: Term | None) -> bool:
    return isinstance(term, str) and term.startswith("_:")


def is_iri(term: Term) -> TypeGuard[str]:
    return isinstance(term, str) and not term.startswith("_:")


def is_built_in(term: Term) -> bool:
    """Whether it is a word of RDF, RDFS, OWL or XML Schema."""
    return isinstance(term, str) and term.startswith(_LANGUAGE)


def is_misspelt(iri: str) -> bool:
    """Whether it is in the namespace of RDF, RDFS or OWL, and yet no word of theirs. `rdf:_1` and so on are words."""
    namespace, local = split(iri)
    return namespace in _WORDS and local not in _WORDS[namespace].split() and not re.fullmatch(r"(_\d+)?", local)


def split(iri: str) -> tuple[str, str]:
    """The namespace and the local name."""
    cut = max(iri.rfind("#"), iri.rfind("/")) + 1 or iri.rfind(":") + 1
    return iri[:cut], iri[cut:]


def space(iri: str) -> str:
    return split(iri)[0]
