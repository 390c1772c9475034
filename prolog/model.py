"""The data that crosses the interface: components, violations, and what a reader makes of a file."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from loosely.bridge.graphviz import printable as printable
from loosely.vdm.source import SpecError

Scalar = str | int | float | bool | None
BUILTINS = ("T", "Node", "Arc", "IsA")
DIRECTIONS = ("FROM", "TO", "BIDIRECT", "NONE")
FLAGS = ("CONSTANT", "PRIVATE")
TYPE_LEVEL, INSTANCE_LEVEL = 2, 3
AXIOMS = (
    *("below", "disjoint", "instance_of", "union", "intersection", "may_include", "foreign", "open"),
    *("foreign_domain", "foreign_range", "datatypes", "only_literals"),
)
_LABELS = ("label", "preflabel", "preferred label", "name")
_LONGEST_SHOWN = 200


class Terminal(NamedTuple):
    anchor: str | None
    direction: str


class Attribute(NamedTuple):
    value: Scalar
    priority: int = 0
    flags: tuple[str, ...] = ()


class Constraint(NamedTuple):
    validator: str
    arguments: Mapping[str, Any]


class Literal(NamedTuple):
    """A value as RDF writes it. `datatype` is an IRI."""

    text: str
    datatype: str | None = None
    language: str | None = None


class Axiom(NamedTuple):
    """`below` puts its owner under a class without a link. `rules/axioms.pl` explains the other kinds."""

    kind: str
    names: tuple[str, ...] = ()


class Statement(NamedTuple):
    """An RDF triple, in a named graph or in none. A resource is its IRI, or `_:` and a name if it is blank."""

    subject: str
    predicate: str
    object: str | Literal
    graph: str | None = None


class Source(NamedTuple):
    """What RDF said of a component beyond its links, arcs and literals. That of `T` is about the rest of the file."""

    kept: tuple[Statement, ...] = ()  # written back as they are
    placed: tuple[Statement, ...] = ()  # links, arcs and literals again, for the named graphs that they are in
    prefixes: Mapping[str, str] = MappingProxyType({})
    predicates: Mapping[str, str] = MappingProxyType({})  # the IRI of each attribute's name
    unchecked: Mapping[str, str] = MappingProxyType({})  # the message for each identity


class Component(NamedTuple):
    """What is stated of one component, without what it inherits. `kind` is `node`, `arc`, `link` or `top`."""

    name: str
    kind: str
    level: int
    parents: tuple[str, ...]
    terminals: Sequence[tuple[str | None, str]] = ()
    attributes: Mapping[str, Attribute] = MappingProxyType({})
    constraints: tuple[Constraint, ...] = ()
    contents: Any = None
    iri: str | None = None
    literals: Mapping[str, tuple[Literal, ...]] = MappingProxyType({})  # all the values of each attribute from RDF
    axioms: tuple[Axiom, ...] = ()
    source: Source | None = None

    @property
    def label(self) -> str | None:
        """Its own attribute `label`, `prefLabel` or `name`, under any prefix."""
        keys = sorted(filter(is_label, self.attributes), key=lambda key: (_LABELS.index(_local(key)), len(key), key))
        values = (self.attributes[key].value for key in keys)
        return next((str(value) for value in values if value is not None and str(value).strip()), None)


def _local(key: str) -> str:
    return re.split("[:#/]", key)[-1].lower()


def is_label(key: str) -> bool:
    return _local(key) in _LABELS


def edge_name(source: str, type: str, target: str, *, directed: bool = True) -> str:
    """Made from what the edge joins, not from its position, so that it stays the same as the file grows."""
    return f"{source} -{type}-{'>' if directed else ''} {target}"


class Place(NamedTuple):
    file: str
    line: int | None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@dataclasses.dataclass(frozen=True)
class Violation:
    """A component that breaks a rule, for one or more reasons. `ancestor` is the one in the first reason."""

    rule: str
    component: str
    ancestor: str | None
    reasons: tuple[str, ...]
    location: Place | None = None
    cited: Mapping[str, str] = dataclasses.field(default_factory=dict, compare=False, repr=False)  # names, as spoken

    @property
    def message(self) -> str:
        """The reasons in one sentence, with labels beside the names."""
        return reworded(f"{shown(self.component)} breaks {self.rule}: {'; '.join(self.reasons)}", self.cited)

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.location else self.message


class Unchecked(NamedTuple):
    """Something that is neither right nor wrong for all that the files say. `identity` is the same in each version."""

    name: str
    message: str
    location: Place | None
    identity: str

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.location else self.message


def reworded(text: str, words: Mapping[str, str]) -> str:
    """The text with each of these names, where it is `shown`, replaced by its words."""
    replacements = {shown(name): word for name, word in words.items()}
    if all(old == new for old, new in replacements.items()):
        return text
    return re.sub("|".join(map(re.escape, replacements)), lambda found: replacements[found[0]], text)


class GraphViolation(Exception):
    """An edit was refused and the graph is unchanged, or a file mixes nodes with arcs."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.rule = violation.rule
        self.component = violation.component
        self.ancestor = violation.ancestor
        self.message = violation.message
        self.location = violation.location

    def __str__(self) -> str:
        return str(self.args[0])


class UnknownComponent(GraphViolation, KeyError):
    """Also a `KeyError`, as is expected of `graph[name]`."""


def refusal(violation: Violation) -> GraphViolation:
    return (UnknownComponent if violation.rule == "UnknownComponent" else GraphViolation)(violation)


class BadFile(SpecError):
    """A graph file that cannot be read or written."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message, file=file)
        self.line = line

    def __str__(self) -> str:
        return f"{Place(self.file, self.line)}: {self.message}" if self.file else self.message


@dataclasses.dataclass
class Draft:
    """What a reader found, in any order and unchecked."""

    file: str
    components: list[Component] = dataclasses.field(default_factory=list)
    places: dict[str, Place] = dataclasses.field(default_factory=dict)
    provisional: set[str] = dataclasses.field(default_factory=set)  # only mentioned: another file may define them
    undeclared: dict[str, Unchecked] = dataclasses.field(default_factory=dict)
    unchecked: dict[str, Unchecked] = dataclasses.field(default_factory=dict)  # by identity
    passed_over: Counter[str] = dataclasses.field(default_factory=Counter)
    warnings: list[str] = dataclasses.field(default_factory=list)
    unread: list[str] = dataclasses.field(default_factory=list)  # the files of which nothing is in the graph

    def place(self, where: Place | int | None) -> Place:
        return where if isinstance(where, Place) else Place(self.file, where)

    def warn(self, message: str, where: Place | int | None) -> None:
        self.warnings.append(f"{self.place(where)}: {message}")

    def first_warning(self) -> str:
        others = len(self.warnings) - 1
        return self.warnings[0] + (f" (and {others:,} more, which `loosely graph check` lists)" if others else "")

    def add(self, component: Component, where: Place | int | None, *, provisional: bool = False) -> None:
        self.components.append(component)
        self.places[component.name] = self.place(where)
        if provisional:
            self.provisional.add(component.name)

    def note_undeclared(self, name: str, where: Place | int | None, identity: str | None = None) -> None:
        if name not in self.undeclared:
            message = f"{shown(name)} is used but never declared"
            self.undeclared[name] = Unchecked(name, message, self.place(where), identity or name)

    def note_unchecked(self, name: str, message: str, where: Place | int | None, identity: str) -> None:
        self.unchecked.setdefault(identity, Unchecked(name, message, self.place(where), identity))


def shown(name: str) -> str:
    return f"`{printable(name[:_LONGEST_SHOWN])}{'...' if len(name) > _LONGEST_SHOWN else ''}`"
