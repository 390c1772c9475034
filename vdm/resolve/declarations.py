"""The global definitions of a module, in the passes that let each of them name any other."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

from loosely.vdm.resolve import scopes, signatures
from loosely.vdm.resolve.bindings import Derived, Function, GlobalValue, Operation, State, StateField
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.scopes import Scope
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes, patterns
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values.types import BOOL, Field, TypeDefinition

TypeNode = nodes.TypeDef | nodes.RecordDef


class Declarations:
    """Its methods are the passes, in their order. Each runs on all the modules before the next runs on any."""

    def __init__(self, module: Module, tables: Tables) -> None:
        self.module = module
        self.tables = tables
        self.lookup = Lookup(module, tables)
        self.types: dict[TypeDefinition, TypeNode] = {}
        self._places: dict[tuple[str, str], Node] = {}

    def name_types(self) -> None:
        """Gives each type a definition that is still empty."""
        for node in _type_nodes(self.module):
            name, is_record = node.name, isinstance(node, nodes.RecordDef)
            definition = TypeDefinition(name.text, self.module.name, name.location, is_record=is_record)
            self.types[definition], self.tables.definitions[node] = node, definition
            if self._claim("type", name):
                self.module.types[name.text] = definition

    def fill_types(self, states: list[State], derived: Callable[[TypeDefinition, Derived], None]) -> None:
        """Reads what each type is made of. Adds to `states`, and tells `derived` of each clause's function."""
        lookup = self.lookup._replace(within_types=True)
        for definition, node in self.types.items():
            if isinstance(node, nodes.TypeDef):
                definition.base = lookup.type(node.base)
            else:
                self._fill_fields(lookup, definition, node)
            for function in self._clauses(definition, node):
                self.module.names[function.name] = function
                derived(definition, function)
            if isinstance(node, nodes.StateDef):
                self._declare_state(states, definition, node)

    def declare_names(self) -> None:
        """Enters the values, functions and operations."""
        names = self.module.names
        for node in self.module.definitions:
            if isinstance(node, nodes.ValueDef):
                for name in patterns.first_names([node.pattern]):
                    value = self.tables.meanings[name] = GlobalValue(name, node, self.module.name)
                    if self._claim("name", name):
                        names[name.text] = value
            elif isinstance(node, nodes.FunctionDef | nodes.OperationDef):
                made = (
                    signatures.function(self.lookup, node)
                    if isinstance(node, nodes.FunctionDef)
                    else signatures.operation(self.lookup, node)
                )
                if self._claim("name", node.name):
                    names[made.name] = made
                    for other in made.derived.values():  # a function that the user has called `pre_f` is the one meant
                        names.setdefault(other.name, other)

    def resolve_bodies(self, states: Collection[State], fields: Collection[str]) -> None:
        """Gives each name within a definition its meaning. A trace is resolved only when it is to run."""
        scope = Scope(self.lookup, fields)
        for node in self.module.definitions:
            match node, self.tables.meanings.get(node):
                case nodes.TypeDef(clauses=clauses) | nodes.RecordDef(clauses=clauses), _:
                    for clause in clauses:
                        scopes.matching(scope, clause.patterns).resolve(clause.predicate)
                case nodes.ValueDef(pattern, type_, value), _:
                    scope.resolve(type_, value)
                    scopes.matching(scope, [pattern], self.tables.bound([pattern]))
                case _, Function() as function:
                    scopes.function(scope, function)
                case _, Operation() as operation:
                    scopes.operation(scope, operation, states)
        if (state := self.module.state) and state.init:
            state.given = self._initial_expression(state.init)

    def _claim(self, kind: str, name: Lexeme | nodes.NamePattern) -> bool:
        """Whether the name is still free."""
        earlier = self._places.setdefault((kind, name.text), name)
        if earlier is not name:
            message = f"`{name.text}` is defined twice; it is also at {earlier.location}"
            self.tables.error("defined-twice", name, message, earlier.location)
        elif "`" in name.text:
            self.tables.error("qualified-definition", name, "a definition's name takes no module before it")
        return earlier is name

    def _fill_fields(self, lookup: Lookup, definition: TypeDefinition, node: nodes.RecordDef) -> None:
        for position, field in enumerate(node.fields, 1):
            name = field.name.text if field.name else ""
            definition.fields.append(Field(name, lookup.type(field.type)))
            if name and definition.positions.setdefault(name, position) != position:
                self.tables.error("defined-twice", field, f"`{definition.name}` has two fields called `{name}`")
            if field.is_compared:
                definition.compared.append(position)

    def _clauses(self, definition: TypeDefinition, node: TypeNode) -> Iterator[Derived]:
        """The functions that the clauses define."""
        own, seen = definition.base if isinstance(node, nodes.TypeDef) else definition.type, set()
        for clause in node.clauses:
            if clause.keyword in seen:
                self.tables.error("defined-twice", clause, f"`{definition.name}` has two clauses of this kind")
            seen.add(clause.keyword)
            yield Derived(f"{clause.keyword}_", definition, clause, [[own] * len(clause.patterns)], BOOL)
            for prefix in ("max_", "min_") if clause.keyword == "ord" else ():
                yield Derived(prefix, definition, clause, [[definition.type] * 2], definition.type)

    def _declare_state(self, states: list[State], definition: TypeDefinition, node: nodes.StateDef) -> None:
        state = State(definition, node, len(states) + 1)
        states.append(state)
        if earlier := self.module.state:
            message = f"a module has one state, and there is already one at {earlier.definition.location}"
            self.tables.error("defined-twice", node, message, earlier.definition.location)
        self.module.state = earlier or state
        self.module.names[definition.name] = StateField(state, 0, node.name)
        for position, field in enumerate(node.fields, 1):
            if field.name and definition.positions[field.name.text] == position and self._claim("name", field.name):
                state.fields.append(StateField(state, position, field.name))
                self.module.names[field.name.text] = state.fields[-1]

    def _initial_expression(self, init: nodes.Clause) -> nodes.Expression | None:
        """The `e` of `init s == s = e`."""
        match init:
            case nodes.Clause(_, [nodes.NamePattern() as name], nodes.Binary(left, "=", _, right)):
                state = self.tables.meanings[name]
                for one, other in (left, right), (right, left):
                    if self.tables.meanings.get(one) is state and state not in self.tables.uses(other):
                        return other
        return None


def _type_nodes(module: Module) -> Iterator[TypeNode]:
    """The type definitions, and one for the record of each `compose` within them."""
    for node in module.definitions:
        if isinstance(node, TypeNode):
            yield node
            for content in [node.base] if isinstance(node, nodes.TypeDef) else node.fields:
                composites = (inner for inner in content.walk() if isinstance(inner, nodes.CompositeType))
                yield from (nodes.RecordDef(inner.name, inner.fields, ()).at(inner) for inner in composites)
