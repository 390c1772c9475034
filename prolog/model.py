"""The data that crosses the interface: components, violations, and what a reader makes of a file."""

from __future__ import annotations

import dataclasses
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

    @property
    def message(self) -> str:
        return f"{shown(self.component)} breaks {self.rule}: {'; '.join(self.reasons)}"

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.location else self.message


class GraphViolation(Exception):
    """An edit was refused and the graph is unchanged, or a file has a cycle or mixes nodes with arcs."""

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
    """What a reader found, in any order and unchecked. `lines` and `undeclared` give the line of a name."""

    file: str
    components: list[Component] = dataclasses.field(default_factory=list)
    lines: dict[str, int | None] = dataclasses.field(default_factory=dict)
    undeclared: dict[str, int | None] = dataclasses.field(default_factory=dict)
    passed_over: Counter[str] = dataclasses.field(default_factory=Counter)
    warnings: list[str] = dataclasses.field(default_factory=list)

    def warn(self, message: str, line: int | None) -> None:
        self.warnings.append(f"{Place(self.file, line)}: {message}")

    def first_warning(self) -> str:
        others = len(self.warnings) - 1
        return self.warnings[0] + (f" (and {others:,} more, which `loosely graph check` lists)" if others else "")

    def add(self, component: Component, line: int | None) -> None:
        self.components.append(component)
        self.lines[component.name] = line


def shown(name: str) -> str:
    return f"`{printable(name[:_LONGEST_SHOWN])}{'...' if len(name) > _LONGEST_SHOWN else ''}`"
