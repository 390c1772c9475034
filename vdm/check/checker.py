"""Checks a resolved specification, and keeps the type of each expression for those who ask."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check import calls, circles, definitions, expressions, interfaces, operators, records, statements
from loosely.vdm.check.context import Context, Findings
from loosely.vdm.check.possible import View
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.bindings import Binding, GlobalValue, Routine, Variable
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.scopes import Scope
from loosely.vdm.resolve.specification import Query, Specification
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, Type

RULES = (calls, definitions, expressions, operators, records, statements)  # importing them enters their rules


class Checker:
    """The static types of a specification. Use it within `supervised`, since it recurses as deep as the text nests.

    A type here is what the text declares or suggests, and no guarantee: `half(n) == n / 2` may be declared a `nat`.
    What cannot be told, and what has drawn an error, is `ANY`. An empty collection has elements of type `NEVER`.
    """

    def __init__(self, spec: Specification, release: str = "vdm10") -> None:
        self.spec = spec
        self._findings = Findings(release, self._value_type)
        self._opaque = {one for module in spec.modules.values() for one in interfaces.opaque_types(module)}
        self._exported = {name: interfaces.exported_types(module) for name, module in list(spec.modules.items())}
        self._views: dict[str, View] = {}
        self._started: set[Node] = set()
        for module in list(spec.modules.values()):
            for definition in module.definitions:
                self._check(module, definition)
            cx = self._context(module, spec.tables, module.node)
            interfaces.check(cx)
            interfaces.check_uses(cx)
        everything = [one for module in spec.modules.values() for one in module.definitions]
        self.blames = self._findings.blames
        self.diagnostics = [
            *self._findings.diagnostics,
            *circles.endless_types(spec.tables),
            *circles.circular_values(spec.tables, everything),
        ]

    def type_of(self, node: Node) -> Type:
        """The type of an expression, or that against which a pattern is matched, in the specification or a query."""
        return self._findings.types.get(node, ANY)

    def type_of_name(self, binding: Binding) -> Type:
        """The type of what a name means. That of a polymorphic function has its type variables."""
        if isinstance(binding, GlobalValue):
            return self._value_type(binding, self.spec.modules[binding.module])
        if isinstance(binding, Routine):
            return calls.type_of(binding)
        return binding.type if isinstance(binding, Variable) else self._findings.names.get(binding, ANY)

    def check(self, query: Query, argument_types: Sequence[Type] = ()) -> list[Diagnostic]:
        """What is wrong with the types of an expression that is read against the specification. It records them."""
        findings, earlier = self._findings, len(self._findings.diagnostics)
        findings.names.update(zip(query.arguments, argument_types, strict=False))
        Context(findings, query.module, View(()), query.tables, query.node).check(query.node)
        return findings.diagnostics[earlier:]

    def _context(self, module: Module, tables: Tables, definition: Node) -> Context:
        if module.name not in self._views:
            self._views[module.name] = View({one for one in self._opaque if one.module != module.name})
        return Context(self._findings, module, self._views[module.name], tables, definition)

    def _check(self, module: Module, definition: nodes.Definition) -> None:
        """Checks a global definition, unless that has begun. A trace is first resolved, as a run does only on need."""
        if definition in self._started:
            return
        self._started.add(definition)
        tables = self.spec.tables
        if isinstance(definition, nodes.Traces):
            tables = Tables()
            Scope(Lookup(module, tables), self.spec.fields, states=self.spec.states).resolve(definition)
            self._findings.diagnostics += tables.errors
        self._context(module, tables, definition).check(definition)

    def _value_type(self, value: GlobalValue, viewer: Module) -> Type:
        """A value with no declared type has that of its expression; for other modules, that of its export."""
        home, definition = self.spec.modules[value.module], value.definition
        if definition.type and isinstance(definition.pattern, nodes.NamePattern):
            return self.spec.tables.types.get(definition.type, ANY)
        if viewer is not home and (exported := self._exported.get(home.name, {}).get(value.name)):
            return exported
        self._check(home, definition)
        return self._findings.names.get(value, ANY)


def type_alone(expression: Node, module: Module, tables: Tables) -> Type:
    """The type of one expression. What patterns outside it bind, and the specification's values, are `ANY`."""
    return Context(Findings("vdm10", lambda *_: ANY), module, View(()), tables, expression).infer(expression)
