"""A whole specification with its names resolved, and the texts that are read against it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from loosely.vdm import library
from loosely.vdm.resolve import cycles, linking, scopes
from loosely.vdm.resolve.bindings import Derived, Function, Local, State
from loosely.vdm.resolve.declarations import Declarations
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.modules import Module, Modules
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import Source
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import Value
from loosely.vdm.values.types import TypeDefinition


class Query(NamedTuple):
    """An expression, a pattern or a trace, read in a module, with every name of every module in sight."""

    node: Node
    tables: Tables
    module: Module
    arguments: list[Local]


def _cannot_run(clause: Derived, a: Value, b: Value) -> bool:
    raise TypeError(f"`{clause.name}` cannot run: this specification was only resolved")


class Specification:
    """It is resolved as far as it can be, whatever is wrong with it; `tables` has the errors.

    `decide` runs an `eq` or an `ord` clause, which is what `==` and `<` do on the values of such a type.
    """

    def __init__(
        self,
        documents: Sequence[nodes.Document],
        decide: Callable[[Derived, Value, Value], bool] = _cannot_run,
        *,
        checks_invariants: bool = True,
    ) -> None:
        self.origin = Lexeme("", "", documents[0].source if documents else Source("<text>", ""), 0, 0)
        self.tables = Tables()
        self.modules = Modules(self._add_built_in)
        self.states: list[State] = []
        self.records: list[TypeDefinition] = []
        self.fields: set[str] = set()  # of all the records
        self.invariants: dict[TypeDefinition, Derived] = {}  # also where they are not checked
        self.branded = False  # whether some type that is no record has an `eq` or `ord` clause
        self.coarse = False  # whether values can be equal and yet differ
        self.has_measures = False
        self.any_records = False  # whether a query's `mk_Name` needs no definition
        self._decide = decide
        self._checks_invariants = checks_invariants
        linking.gather(self.modules, self.tables, documents, self.origin)
        self._declare(list(self.modules.values()))

    def query(self, node: Node, module: Module, names: Sequence[str] = (), *, reads_state: bool = True) -> Query:
        """The text resolved, given values for the names. Its errors are in its own tables."""
        arguments = [Local(name, node) for name in names]
        lookup = self.lookup(module)
        scope = scopes.Scope(lookup, self.fields, states=self.states if reads_state else ()).adding(arguments)
        if isinstance(node, nodes.PatternForm):
            scopes.matching(scope, [node])
        else:
            scope.resolve(node)
        self.tables.operations_as_values |= lookup.tables.operations_as_values
        return Query(node, lookup.tables, module, arguments)

    def lookup(self, module: Module) -> Lookup:
        """How a query sees the global names, with tables of its own."""
        return Lookup(module, Tables(), sees_everything=True, any_records=self.any_records)

    def _add_built_in(self, name: str) -> None:
        if name in library.MODULES:
            self.modules[name] = Module(self.modules, name, self.origin, library.completed(name, []))
            self._declare([self.modules[name]])

    def _declare(self, modules: list[Module]) -> None:
        passes = [Declarations(module, self.tables) for module in modules]
        for one in passes:
            one.name_types()
        for module in modules:
            linking.rename(module, self.tables)
        for one in passes:
            one.fill_types(self.states, self._note_clause)
        definitions = {definition: node for one in passes for definition, node in one.types.items()}
        cycles.unwind(self.tables, self.invariants, definitions)
        for definition in definitions:
            self.records += [definition] * (definition.type.kind == "record")
            self.fields.update(definition.positions)
            self.branded |= definition.brands
            self.coarse |= definition.brands or definition.has_custom_equality
        for one in passes:
            one.declare_names()
        for module in modules:
            linking.check_interface(module, self.tables)
            functions = (one for one in module.names.values() if isinstance(one, Function))
            self.has_measures |= any("measure_" in one.derived for one in functions)
        for one in passes:
            one.resolve_bodies(self.states, self.fields)

    def _note_clause(self, definition: TypeDefinition, clause: Derived) -> None:
        if clause.prefix == "inv_":
            self.invariants[definition] = clause
            definition.has_invariant = self._checks_invariants
        elif clause.prefix == "eq_":
            definition.equal = lambda a, b: self._decide(clause, a, b)
        elif clause.prefix == "ord_":
            definition.less = lambda a, b: self._decide(clause, a, b)
