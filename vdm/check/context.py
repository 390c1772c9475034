"""Where the checker stands in a specification, and what it has found. A rule gives the type of one form."""

from __future__ import annotations

from collections.abc import Callable, Hashable, MutableMapping
from typing import Any, NamedTuple, TypeVar

from loosely.vdm.check import wording
from loosely.vdm.check.causes import Blame
from loosely.vdm.check.possible import View
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.bindings import Binding, GlobalValue, Operation, Routine, StateField
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.tables import MOST_HINTS, Tables, diagnostic
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, Type

Rule = Callable[["Context", Any], Type | None]  # a statement has no type
R = TypeVar("R", bound=Rule)
_RULES: dict[type[Node], Rule] = {}


def rule(*forms: type[Node]) -> Callable[[R], R]:
    def register(function: R) -> R:
        _RULES.update(dict.fromkeys(forms, function))
        return function

    return register


class Findings:
    """What the checks of all the definitions share."""

    def __init__(self, release: str, value_type: Callable[[GlobalValue, Module], Type]) -> None:
        self.release = release
        self.value_type = value_type  # as a module sees it
        self.types: dict[Node, Type] = {}  # of each expression and pattern
        self.names: MutableMapping[Binding, Type] = {}  # of each name that a pattern binds, and each routine
        self.diagnostics: list[Diagnostic] = []
        self.blames: dict[Diagnostic, list[Blame]] = {}
        self.parameters: dict[Binding, Hashable] = {}  # for each that is a plain name, its routine and its number
        self.results: dict[nodes.CallStatement, Type] = {}
        self.open_ends: dict[Node, Node | None] = {}  # remembered answers of flow.py
        self.tests_types: dict[Node, bool] = {}  # whether a definition has an `is_`
        self.trials_left = 100  # narrowing.py checks a text a second time, on another assumption

    @property
    def gives_hints(self) -> bool:
        """A suggestion takes a look at every candidate, so only the first hundred faults get one."""
        return len(self.diagnostics) < MOST_HINTS


class Context(NamedTuple):
    findings: Findings
    module: Module
    view: View
    tables: Tables  # the resolver's, for this text
    definition: Node  # the outermost one
    operation: Operation | None = None  # whose body or conditions this is in
    functional: str = ""  # what this is in, if that may call only pure operations

    def check(self, node: Node) -> Type | None:
        """Checks an expression, a statement or a trace. An expression's type is given, and recorded."""
        found = _RULES[type(node)](self, node)
        if found is not None:
            self.findings.types[node] = found
        return found

    def infer(self, node: Node) -> Type:
        """The type of an expression, once it has been checked."""
        return self.check(node) or ANY

    def written(self, form: nodes.TypeForm) -> Type:
        return self.tables.types.get(form, ANY)

    def show(self, type_: Type) -> str:
        return wording.shown(type_, self.module.name)

    def describe(self, node: Node, type_: Type) -> str:
        """Such as "`x` is `nat`"."""
        text, shown = wording.quoted(node), self.show(type_)
        return f"this is {shown}" if text == shown else f"{text} is {shown}"

    def suggest(self, node: Node, found: Type, wanted: Type) -> str:
        return wording.suggestion(self.view, node, found, wanted) if self.findings.gives_hints else ""

    def declaration(self, node: Node) -> Hashable:
        """What gives an expression that has been checked its type, if that is a name, a field or a routine's result."""
        match node:
            case nodes.Name() | nodes.OldName() if meaning := self.tables.meanings.get(node):
                if isinstance(meaning, StateField) and meaning.position:
                    return meaning.state.definition, meaning.name
                return self.findings.parameters.get(meaning, meaning)
            case nodes.FieldSelect(operand, field):
                records = self.view.records(self.findings.types.get(operand, ANY))
                return (records[0], field.text) if len(records) == 1 else None
            case nodes.Apply(head, _) if isinstance(routine := self.tables.meanings.get(head), Routine):
                return routine
        return None

    def blame(self, declaration: Hashable, meant: Type, *, is_use: bool = True) -> None:
        """Notes that the latest diagnostic would go if the declaration had a type like that."""
        if declaration:
            shapes = frozenset(shape for shape in self.view.shapes(meant) if shape[0] != "nil")
            blames = self.findings.blames.setdefault(self.findings.diagnostics[-1], [])
            blames.append(Blame(declaration, shapes, is_use))

    def report(self, severity: str, code: str, node: Node, message: str, other: Location | None = None) -> Type:
        """Gives `ANY`, the type of what is at fault."""
        self.findings.diagnostics.append(diagnostic(code, node, message, severity)._replace(other=other))
        return ANY

    def error(self, code: str, node: Node, message: str, other: Location | None = None) -> Type:
        return self.report("error", code, node, message, other)

    def warn(self, code: str, node: Node, message: str, other: Location | None = None) -> Type:
        return self.report("warning", code, node, message, other)
