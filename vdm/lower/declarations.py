"""The definitions of a module: types with their clauses, values, state, functions and operations."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

from loosely.vdm.core import Const, Expr, Proc, ops
from loosely.vdm.lower import checks, choices, definitions, patterns
from loosely.vdm.lower.context import Context, Meaning, box, item, prim
from loosely.vdm.lower.functions import Function, FunctionDefinition
from loosely.vdm.lower.modules import Module
from loosely.vdm.lower.operations import Operation
from loosely.vdm.lower.state import State, StateField
from loosely.vdm.run import imperative
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import UNASSIGNED, Value, types
from loosely.vdm.values.types import BOOL, Type, TypeDefinition

_TYPE_KINDS = ("type_definition", "record_definition", "state_definition")


class GlobalValue(Meaning):
    """One of the names of a value definition. With several, the procedure gives them all, from one match."""

    def __init__(self, proc: Proc, position: int | None, known: Callable[[], Type]) -> None:
        self.proc = proc
        self.position = position
        self.known = known

    def value(self, cx: Context, node: Node) -> Expr:
        found = cx.call(self.proc, [], self.known(), node)
        return item(found, self.position) if self.position else found


def name_types(module: Module) -> list[tuple[TypeDefinition, Node]]:
    """The first pass: gives each type a definition that is still empty."""
    found = []
    for node in _type_nodes(module):
        name = node.children[0]
        module.claim(name, is_type=True)
        definition = TypeDefinition(name.text, module.name, name.location, is_record=node.kind != "type_definition")
        module.types[name.text] = definition
        found.append((definition, node))
    return found


def _type_nodes(module: Module) -> Iterator[Node]:
    """`T = compose T of ... end` is `T :: ...`, and any other `compose` defines a record as well."""
    for node in module.definitions:
        if node.kind not in _TYPE_KINDS:
            continue
        name, content, *clauses = node.children
        if content.kind == "composite_type" and content.children[0].text == name.text:
            node = node.derive("record_definition", name, content := content.children[1], *clauses)
        yield node
        yield from (inner for inner in content.walk() if inner.kind == "composite_type")


def _clauses(node: Node) -> dict[str, Node]:
    given = node.children[2].children if node.kind in _TYPE_KINDS[:2] else filter(None, node.children[2:])
    clauses: dict[str, Node] = {}
    for clause in given:
        if clauses.setdefault(clause.kind, clause) is not clause:
            raise clause.error(f"`{node.children[0].text}` has two clauses of this kind")
    return clauses


def fill_type(module: Module, definition: TypeDefinition, node: Node) -> None:
    """The second pass: what the type is made of, and the functions that its clauses define."""
    cx, clauses, program = Context(module, []), _clauses(node), module.program
    if node.kind == "type_definition":
        own = definition.base = module.type(node.children[1], {})
    else:
        module.set_fields(definition, node.children[1])
        program.records.append(definition)
        own = definition.type

    def derive(prefix: str, clause: Node, parameters: list[Type], result: Type, lower: Callable[..., Expr]) -> Function:
        function = Function(cx, prefix + definition.name, clause, [parameters], result).defined_by(lower)
        module.names[function.name] = function
        return function

    def predicate(prefix: str, clause: Node) -> Function:
        *formal, body = clause.children
        return derive(
            prefix,
            clause,
            [own] * len(formal),
            BOOL,
            lambda cx, *args: box(patterns.require(cx, formal, args).test(body)),
        )

    if clause := clauses.get("invariant"):
        program.invariants[definition] = predicate("inv_", clause)
        definition.has_invariant = "invariant" not in program.skipped
        program.invariant_clauses[definition] = (cx, clause)
    if clause := clauses.get("equality"):
        definition.equal = _decider(module, predicate("eq_", clause).proc)
    if clause := clauses.get("order"):
        definition.less = _decider(module, predicate("ord_", clause).proc)
        for prefix in "max_", "min_":
            derive(prefix, clause, [definition.type] * 2, definition.type, functools.partial(_extreme, prefix, clause))
    if clause := clauses.get("initialisation"):
        predicate("init_", clause)
    if node.kind == "state_definition":
        _declare_state(cx, definition, node, clause)


def _extreme(prefix: str, clause: Node, cx: Context, a: Expr, b: Expr) -> Expr:
    ascending = prim(ops.BINARY["<="], a, b, at=clause)
    return prim(ops.CONDITIONAL, ascending, *((b, a) if prefix == "max_" else (a, b)))


def _decider(module: Module, proc: Proc) -> Callable[[Value, Value], bool]:
    return lambda a, b: imperative.decide(proc, module.program.machine(), a, b)


def _declare_state(cx: Context, definition: TypeDefinition, node: Node, clause: Node | None) -> None:
    module = cx.module
    if module.state:
        raise node.error(f"a module has one state, and there is already one at {module.state.definition.location}")
    given = _initial_expression(clause) if clause else None
    fields = given.children[1].children if given and given.kind == "record_constructor" else []
    partial = clause is None or any(field.kind == "undefined" for field in fields)
    state = module.state = State(len(cx.program.states) + 1, definition, partial=partial)
    cx.program.states.append(state)
    module.names[definition.name] = StateField(state, 0)
    for position, field in enumerate(node.children[1].children, 1):
        if field.kind != "anonymous_field":
            module.claim(field.children[0])
            module.names[field.children[0].text] = StateField(state, position)

    def lower(cx: Context) -> Expr:
        if partial:
            if given:
                module.record(given.children[0], len(fields))
            values = {p: cx.atom(cx.value(field)) for p, field in enumerate(fields, 1) if field.kind != "undefined"}
            positions = range(1, len(definition.fields) + 1)
            parts = [
                checks.coerce_field(cx, values[p], definition, p, node) if p in values else Const(UNASSIGNED)
                for p in positions
            ]
            return checks.new_record(definition, parts)
        assert clause
        if given:
            return checks.coerce(cx, cx.value(given), definition.type, "the initial state", clause)
        pattern, predicate = clause.children
        return choices.any_value(cx, pattern, definition.type, predicate, clause, "no state meets the `init` predicate")

    state.initial = cx.written(cx.procedure(f"the initial {definition.name}", "value", clause or node, [], lower))


def _initial_expression(clause: Node) -> Node | None:
    """The `e` of `init s == s = e`."""
    pattern, predicate = clause.children
    if pattern.kind != "name_pattern" or predicate.kind != "binary" or predicate.children[1].text != "=":
        return None
    name = pattern.children[0].text
    for one, other in predicate.children[::2], predicate.children[::-2]:
        if one.kind == "name" and one.children[0].text == name:
            bound_inside = any(
                inner.kind == "name_pattern" and inner.children[0].text == name for inner in other.walk()
            )
            if bound_inside or not any(
                inner.kind == "name" and inner.children[0].text == name for inner in other.walk()
            ):
                found: Node = other
                return found
    return None


def declare_names(module: Module) -> None:
    """The third pass: values, functions and operations."""
    cx = Context(module, [])
    for node in module.definitions:
        if node.kind == "value_definition":
            _declare_value(cx, node)
        elif node.kind.endswith(("_function", "_operation")):
            is_function = node.kind.endswith("_function")
            module.claim(node.children[0 if is_function else 1])
            derived = FunctionDefinition(cx, node).meanings if is_function else Operation(cx, node).meanings
            name, *conditions = derived
            module.names[name] = derived[name]
            for other in conditions:  # a function that the user has called `pre_f` is the one that is meant
                module.names.setdefault(other, derived[other])


def _declare_value(cx: Context, node: Node) -> None:
    pattern, declared, _ = node.children
    tokens = patterns.name_tokens([pattern])
    names = [token.text for token in tokens]
    known = [
        cx.program.known(cx.module.type(declared, {})) if declared and pattern.kind == "name_pattern" else types.ANY
    ]
    started = []

    def lower(cx: Context) -> Expr:
        started.append(True)
        cx = definitions.define_value(cx, node)
        result = cx.names[names[0]].value(cx, node) if len(names) == 1 else patterns.packed(cx, names, node)
        if not declared:
            known[0] = result.type
        return result

    def type_() -> Type:
        """An undeclared type is found by lowering the definition, unless that is what is asking."""
        if not declared and not started:
            _ = proc.body
        return known[0]

    proc = cx.written(cx.procedure(", ".join(names) or "-", "value", node, [], lower))
    cx.program.values.append(proc)
    for position, token in enumerate(tokens, 1):
        cx.module.claim(token)
        cx.module.names[token.text] = GlobalValue(proc, position if len(tokens) > 1 else None, type_)
