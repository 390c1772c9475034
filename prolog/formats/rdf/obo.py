"""OBO, read as the OWL that it stands for, so that it mixes with RDF. Its terms are called by their ids."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote

from loosely.prolog.datatypes import OWL, PREFIXES, RDFS, XSD
from loosely.prolog.formats import files, mapping
from loosely.prolog.formats.files import File
from loosely.prolog.formats.rdf import terms
from loosely.prolog.formats.rdf.terms import DEFINITION, IN_OWL, TYPE, Document, Term
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, BadFile, Component, Literal, Statement, shown
from loosely.prolog.naming import OBO

_KINDS = {"Term": OWL + "Class", "Typedef": OWL + "ObjectProperty", "Instance": OWL + "NamedIndividual"}
_LINKS = {
    "Term": {"is_a": terms.SUBCLASS, "equivalent_to": terms.EQUIVALENT, "disjoint_from": terms.DISJOINT},
    "Typedef": {
        "is_a": terms.SUBPROPERTY,
        "equivalent_to": OWL + "equivalentProperty",
        "disjoint_from": OWL + "propertyDisjointWith",
        "inverse_of": OWL + "inverseOf",
        "domain": RDFS + "domain",
        "range": RDFS + "range",
    },
    "Instance": {"instance_of": TYPE},
}
_TEXTS = {
    "name": terms.LABEL,
    "comment": terms.COMMENT,
    "namespace": IN_OWL + "hasOBONamespace",
    "alt_id": IN_OWL + "hasAlternativeId",
    "created_by": IN_OWL + "created_by",
    "creation_date": IN_OWL + "creation_date",
    "consider": IN_OWL + "consider",
}
_CHARACTERS = {
    f"is_{name}": f"{OWL}{name.title().replace('_', '')}Property"
    for name in ("transitive", "symmetric", "asymmetric", "reflexive", "functional", "inverse_functional")
}
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}
_STRING = r'"(?:[^"\\]|\\.)*+"'
_CLAUSE = re.compile(r"([\w-]+)\s*:\s*(.*)")
_QUALIFIERS = rf'\{{[^="{{}}]*+=(?:{_STRING}|[^"{{}}])*+\}}'
_ENDING = rf"(?<!\S)(?:{_QUALIFIERS}\s*(?:!|$)|!)"  # qualifiers, or a comment
_VALUE = re.compile(rf"((?:(?!{_ENDING})(?:{_STRING}|\\.|.))*+)({_QUALIFIERS})?.*")
_WORD = re.compile(rf"{_STRING}|(?:\\.|[^\s\\])+")


class _Clause(NamedTuple):
    tag: str
    value: str
    qualifiers: str
    line: int

    def words(self, least: int, most: int | None = None) -> list[str]:
        words = _WORD.findall(self.value)
        if len(words) < least or (most and len(words) > most):
            needs = {1: "one id", 2: "a relation and its target"}[most or least]
            raise BadFile(f"`{self.tag}` needs {needs}, not {shown(self.value)}", line=self.line)
        return words


@dataclasses.dataclass
class _Stanza:
    kind: str
    line: int
    clauses: list[_Clause] = dataclasses.field(default_factory=list)

    def all(self, tag: str) -> list[_Clause]:
        return [clause for clause in self.clauses if clause.tag == tag]

    @property
    def id(self) -> str:
        ids = self.all("id")
        if len(ids) != 1:
            raise BadFile(f"this [{self.kind}] needs one `id`, and has {len(ids)}", line=self.line)
        return ids[0].words(1, 1)[0]


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), text)


def _stanzas(text: str) -> list[_Stanza]:
    """The header, then each stanza."""
    stanzas = [_Stanza("", 1)]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if opening := re.fullmatch(r"\[\s*(\w+)\s*\]\s*(!.*)?", line):
            stanzas.append(_Stanza(opening[1].capitalize(), number))
        elif (clause := _CLAUSE.fullmatch(line)) and (value := _VALUE.fullmatch(clause[2])):
            stanzas[-1].clauses.append(_Clause(clause[1].lower(), value[1].rstrip(), value[2] or "", number))
        elif line and not line.startswith("!"):
            raise BadFile(f"this is not OBO: {shown(line)} is neither `tag: value` nor a [Stanza]", line=number)
    return stanzas


class _Parser:
    def __init__(self, file: File) -> None:
        self.header, *self.stanzas = _stanzas(files.decoded(file.data, file.encoding))
        self.document = Document(file.path, prefixes={**PREFIXES, "obo": OBO, "oboInOwl": IN_OWL})
        for prefix, namespace, *_ in (clause.words(2) for clause in self.header.all("idspace")):
            self.document.prefixes[prefix] = namespace
        self.ontology = next((clause.value for clause in self.header.all("ontology")), None)
        self.blanks = (f"_:{number}" for number in itertools.count())
        self.shorthands: dict[str, str] = {}  # a relation such as `part_of` is the one that it has as its xref
        for stanza in self.stanzas:
            xrefs = [clause.words(1)[0] for clause in stanza.all("xref") if stanza.kind == "Typedef"]
            if xrefs and ":" not in stanza.id and (known := [one for one in xrefs if re.match("(RO|BFO):", one)]):
                self.shorthands[stanza.id] = known[0]

    def iri(self, word: str) -> str:
        id = _unescaped(word)
        prefix, colon, local = self.shorthands.get(id, id).partition(":")
        if not colon:
            iri = (f"{OBO}{self.ontology}#" if self.ontology else terms.OURS) + quote(id, safe="")
        elif local.startswith("//") or prefix == "urn":
            return id
        else:
            iri = self.document.prefixes.get(prefix, f"{OBO}{prefix}_") + local
        self.document.names.setdefault(iri, id)
        return iri

    def say(self, subject: str, predicate: str, object: Term) -> None:
        self.document.statements.append(Statement(subject, predicate, object))

    def read(self) -> Document:
        if self.ontology or self.header.all("import"):
            subject = self.ontology if "://" in (self.ontology or "") else f"{OBO}{self.ontology or 'ontology'}.owl"
            self.say(str(subject), TYPE, OWL + "Ontology")
            for clause in self.header.all("import"):
                self.say(str(subject), OWL + "imports", clause.value)
        known = [stanza for stanza in self.stanzas if stanza.kind in _KINDS]
        self.document.passed_over["other stanzas"] += len(self.stanzas) - len(known)
        subjects = [self.iri(stanza.id) for stanza in known]
        for subject, stanza in zip(subjects, known, strict=True):
            self._stanza(subject, stanza)
        self.document.names.setdefault(DEFINITION, "def")
        return self.document

    def _stanza(self, subject: str, stanza: _Stanza) -> None:
        self.document.lines.setdefault(subject, stanza.line)
        self.document.defined.add(subject)
        is_note = any(clause.value == "true" for clause in stanza.all("is_metadata_tag"))
        self.say(subject, TYPE, OWL + "AnnotationProperty" if is_note else _KINDS[stanza.kind])
        handled = {"id", "is_metadata_tag"}
        for tag, predicate in ("intersection_of", terms.INTERSECTION), ("union_of", terms.UNION):
            if stanza.kind == "Term" and (parts := [self._expression(clause) for clause in stanza.all(tag)]):
                self.say(subject, terms.EQUIVALENT, defined := next(self.blanks))
                self.say(defined, predicate, self._list(parts))
                handled.add(tag)
        for clause in stanza.clauses:
            if clause.tag in handled:
                continue
            if re.search("gci_|ardinality", clause.qualifiers):  # these change what the clause means
                self.document.passed_over[f"`{clause.tag}` lines under a condition"] += 1
            elif said := self._meaning(clause, stanza.kind):
                self.say(subject, *said)
                self.document.passed_over["qualifiers"] += (
                    bool(clause.qualifiers) and "all_only" not in clause.qualifiers
                )
            else:
                self.document.passed_over[f"`{clause.tag}` lines"] += 1

    def _meaning(self, clause: _Clause, kind: str) -> tuple[str, Term] | None:
        """The predicate and the object that the clause stands for, if any."""
        tag = clause.tag
        if tag in _LINKS[kind]:
            return _LINKS[kind][tag], self.iri(clause.words(1, 1)[0])
        if tag in _TEXTS:
            return _TEXTS[tag], Literal(_unescaped(clause.value))
        if tag in ("def", "synonym"):
            return self._quoted(clause)
        if tag == "xref":
            return IN_OWL + "hasDbXref", Literal(_unescaped(clause.words(1)[0]))
        if tag == "relationship" and kind == "Term":
            clause.words(2, 2)
            return terms.SUBCLASS, self._expression(clause)
        if tag in ("relationship", "property_value"):
            relation, value, *rest = clause.words(2)
            datatype = self.iri(rest[0]) if rest and rest[0] != "xsd:string" else None
            if rest or value.startswith('"'):
                return self.iri(relation), Literal(_unescaped(value.removeprefix('"').removesuffix('"')), datatype)
            return self.iri(relation), self.iri(value)
        if tag == "is_obsolete" and clause.value == "true":
            return OWL + "deprecated", Literal("true", XSD + "boolean")
        return (TYPE, _CHARACTERS[tag]) if tag in _CHARACTERS and clause.value == "true" else None

    def _quoted(self, clause: _Clause) -> tuple[str, Term]:
        quoted = re.match(rf"({_STRING})\s*(EXACT|BROAD|NARROW)?", clause.value)
        if quoted is None:
            raise BadFile(f"`{clause.tag}` needs a text in double quotes", line=clause.line)
        self.document.passed_over["sources of definitions and synonyms"] += not re.search(
            r'(\[\s*\]|"|[A-Z])$', clause.value
        )
        synonym = f"{IN_OWL}has{(quoted[2] or 'related').title()}Synonym"
        return DEFINITION if clause.tag == "def" else synonym, Literal(_unescaped(quoted[1][1:-1]))

    def _expression(self, clause: _Clause) -> str:
        """A class, or a restriction if a relation comes before it."""
        *relation, target = map(self.iri, clause.words(1, 2))
        if not relation:
            return target
        self.say(restriction := next(self.blanks), TYPE, OWL + "Restriction")
        self.say(restriction, OWL + "onProperty", relation[0])
        self.say(
            restriction, OWL + ("all" if 'all_only="true"' in clause.qualifiers else "some") + "ValuesFrom", target
        )
        return restriction

    def _list(self, items: Sequence[str]) -> str:
        rest = terms.NIL
        for item in reversed(items):
            self.say(cell := next(self.blanks), terms.FIRST, item)
            self.say(cell, terms.REST, rest)
            rest = cell
        return rest


def parse(file: File) -> Document:
    return _Parser(file).read()


def _escaped(text: str, special: str) -> str:
    spelt = {"\n": "\\n", "\t": "\\t", " ": "\\W"}
    return re.sub(rf"[\\\n\t{special}]", lambda found: spelt.get(found[0], "\\" + found[0]), text)


def _id(component: Component) -> str:
    """Its IRI, as an id of OBO if that is in its namespace; or else its name."""
    iri = component.iri
    if iri is None or not re.match(r"\w+://|urn:", iri):
        return _escaped(component.name, ' !{"')
    if iri.startswith("urn:"):
        return _escaped(iri, ":")  # other readers take only URLs whole
    short = re.fullmatch(rf"{re.escape(OBO)}([A-Za-z][A-Za-z0-9]*)_([A-Za-z0-9]+)", iri)
    return f"{short[1]}:{short[2]}" if short else iri


def text(components: Sequence[Component]) -> str:
    """Terms, typedefs and instances, with their links, labels and definitions, and the arcs between instances."""
    ids = {one.name: _id(one) for one in components if one.name not in BUILTINS}
    arcs: dict[str | None, list[str]] = {}
    for arc in components:
        if arc.level > TYPE_LEVEL and mapping.is_directed(arc) and (target := arc.terminals[1][0]) in ids:
            said = [f"property_value: {ids[type]} {ids[str(target)]}" for type in mapping.own_parents(arc)]
            arcs.setdefault(arc.terminals[0][0], []).extend(said)
    stanzas = [
        "\n".join([*_clauses(one, ids), *(arcs.get(one.name, []) if one.level > TYPE_LEVEL else [])])
        for one in components
        if one.name in ids and (one.kind == "node" or (one.level == TYPE_LEVEL and mapping.is_directed(one)))
    ]
    return "\n\n".join(["format-version: 1.4", *stanzas]) + "\n"


def _clauses(component: Component, ids: dict[str, str]) -> Iterator[str]:
    is_type, values = component.level == TYPE_LEVEL, {key: one.value for key, one in component.attributes.items()}
    yield "[Typedef]" if component.kind == "arc" else "[Term]" if is_type else "[Instance]"
    yield f"id: {ids[component.name]}"
    for tag, value in ("name", component.label), ("comment", values.get("comment")):
        if value and str(value).strip():
            yield f"{tag}: {_escaped(str(value).strip(), '!{')}"
    if definition := next(filter(None, map(values.get, ("def", "IAO_0000115", "description"))), None):
        quoted = _escaped(str(definition), '"')
        yield f'def: "{quoted}" []'
    yield from (f"{'is_a' if is_type else 'instance_of'}: {ids[one]}" for one in mapping.own_parents(component))
    for tag, (anchor, _) in zip(("domain", "range"), component.terminals, strict=False):
        yield from [f"{tag}: {ids[anchor]}"] if anchor in ids else []
    yield from (f"disjoint_from: {ids[one]}" for kind, names in component.axioms if kind == "disjoint" for one in names)
