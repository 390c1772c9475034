"""Expressions other than operators, binds and `let`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping

from loosely.vdm import core, limits, values
from loosely.vdm.core import Const, Expr, Ref, Var, ops
from loosely.vdm.library import call_sites
from loosely.vdm.lower import checks, closures, patterns, state
from loosely.vdm.lower.context import (
    EXPRESSIONS,
    NONE,
    Arm,
    Context,
    box,
    expect,
    item,
    lowers,
    prim,
    tuple_of,
)
from loosely.vdm.lower.functions import callable_named
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import lexer
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import numbers, operators, types
from loosely.vdm.values.types import Type, TypeDefinition

_WORDS = {"true": values.TRUE, "false": values.FALSE, "nil": None}
_BASIC_TYPES = ("bool", "nat", "nat1", "int", "rat", "real", "char", "token")


@lowers(EXPRESSIONS, "literal")
def _literal(cx: Context, node: Node, token: Node) -> Expr:
    value: values.Value
    if token.kind == "NUMBER":
        try:
            value = numbers.parse(token.text)
        except limits.LimitError as error:
            raise token.error(str(error)) from None
    elif token.kind in ("TEXT", "CHARACTER"):
        value = tuple(lexer.unescape(token)) if token.kind == "TEXT" else lexer.unescape(token)
    else:
        value = values.quote(token.text[1:-1]) if token.kind == "QUOTE" else _WORDS[token.kind]
    return Const(value, types.type_of(value))


@lowers(EXPRESSIONS, "name")
def _name(cx: Context, node: Node, name: Node) -> Expr:
    return cx.lookup(name).value(cx, name)


@lowers(EXPRESSIONS, "old_name")
def _old_name(cx: Context, node: Node, token: Node) -> Expr:
    if cx.before is None:
        raise node.error(f"`{token.text}` can only be used in the post-condition of an operation")
    name = token.derive("NAME", text=token.text[:-1])
    return cx.before.lookup(name).value(cx.before._replace(blocks=cx.blocks), name)


@lowers(EXPRESSIONS, "instantiation")
def _instantiation(cx: Context, node: Node, *_: Node) -> Expr:
    function = callable_named(cx, node)
    assert function
    return function.value(cx, node)


@lowers(EXPRESSIONS, "undefined")
def _undefined(cx: Context, node: Node) -> Expr:
    cx.fail("runtime", "`undefined` is evaluated", node)
    return Const(None, types.NEVER)


def _curried(node: Node) -> tuple[Node, list[Node]]:
    """`f(a)(b)` as `f` and its argument lists."""
    head, lists = node, list[Node]()
    while head.kind == "apply":
        head, arguments = head.children
        lists.insert(0, arguments)
    return head, lists


def declared_arguments(cx: Context, node: Node) -> Iterator[tuple[Node, Type]]:
    """If the node calls a named function or makes a record: each argument, with the type that it must have."""
    head, lists = _curried(node)
    if node.kind == "record_constructor":
        name, arguments = node.children
        fields = cx.module.record(name, len(arguments.children)).fields
        yield from zip(arguments.children, (field.type for field in fields), strict=True)
    elif lists and head.kind in ("name", "instantiation") and cx.find(head.children[0].text):
        function = callable_named(cx, head)
        yield from zip(
            (one for group in lists for one in group.children), function.parameters if function else (), strict=False
        )


@lowers(EXPRESSIONS, "apply")
def _apply(cx: Context, node: Node, *_: Node) -> Expr:
    """A named function takes as many of the argument lists as it is curried; any others apply to its result."""
    head, lists = _curried(node)
    function = callable_named(cx, head)
    if function and (answer := call_sites.result(cx, function, lists[0], node)):
        result, lists = answer, lists[1:]
    elif function:
        result, lists = function.apply(cx, lists[: len(function.stages)], node), lists[len(function.stages) :]
    else:
        result = cx.value(head)
    for arguments in lists:
        with cx.nested() as block:
            args = cx.values(arguments.children)
        if block:
            result = cx.atom(result)
        cx.emit(*block)
        result = closures.apply(cx, result, args, node)
    return result


@lowers(EXPRESSIONS, "lambda_expression")
def _lambda(cx: Context, node: Node, parameters: Node, body: Node) -> Expr:
    declared = [cx.module.type(bind.children[1], cx.type_arguments) for bind in parameters.children]

    def lower(cx: Context, *args: Expr) -> Expr:
        checked = [
            checks.coerce(cx, arg, type_, "the argument", node) for arg, type_ in zip(args, declared, strict=True)
        ]
        result = patterns.require(cx, [bind.children[0] for bind in parameters.children], checked).value(body)
        signature = Type("function", (result.type, *declared))
        proc.signature = lambda _: signature
        return result

    proc = cx.written(state.enclose(cx, node).procedure("lambda", "function", node, [types.ANY] * len(declared), lower))
    proc.arity = len(declared)
    return core.Close(proc, (), Type("function", (types.ANY, *declared)))


@lowers(EXPRESSIONS, "precondition_of")
def _precondition_of(cx: Context, node: Node, *operands: Node) -> Expr:
    function, *arguments = operands
    return closures.allows(
        cx, cx.atom(cx.value(function)), [functools.partial(cx.value, one) for one in arguments], node
    )


# Collections


def _enumerated(kind: str, elements: list[Expr]) -> Type:
    return Type(kind + "1" * bool(elements), (types.join(element.type for element in elements),))


def _folded(build: type, items: Expr, gives: Type, node: Node) -> Expr:
    return (
        Const(build(items.value), gives)
        if isinstance(items, Const)
        else prim(ops.FROM_ROW[build], items, gives=gives, at=node)
    )


@lowers(EXPRESSIONS, "set_enumeration")
def _set_enumeration(cx: Context, node: Node, *nodes: Node) -> Expr:
    elements = cx.values(nodes)
    return _folded(frozenset, tuple_of(elements), _enumerated("set", elements), node)


@lowers(EXPRESSIONS, "seq_enumeration")
def _seq_enumeration(cx: Context, node: Node, *nodes: Node) -> Expr:
    elements = cx.values(nodes)
    return tuple_of(elements, _enumerated("seq", elements))


@lowers(EXPRESSIONS, "map_enumeration")
def _map_enumeration(cx: Context, node: Node, *maplets: Node) -> Expr:
    parts = cx.values(part for maplet in maplets for part in maplet.children)
    pairs = tuple_of([tuple_of(parts[index : index + 2]) for index in range(0, len(parts), 2)])
    known = types.map_of(*(types.join(part.type for part in parts[side::2]) for side in (0, 1)))
    return (
        prim(ops.MAKE_MAP, pairs, gives=known, at=node) if len(maplets) > 1 else _folded(values.Map, pairs, known, node)
    )


@lowers(EXPRESSIONS, "set_range")
def _set_range(cx: Context, node: Node, *ends: Node) -> Expr:
    low, high = (expect(end, "number", node) for end in cx.values(ends))
    element = next((type_ for type_ in (types.NAT1, types.NAT) if types.is_subtype(low.type, type_)), types.INT)
    return prim(ops.SET_RANGE, prim(ops.INTEGERS, low, high), gives=types.set_of(element), at=node)


@lowers(EXPRESSIONS, "subsequence")
def _subsequence(cx: Context, node: Node, *operands: Node) -> Expr:
    whole, *ends = cx.values(operands)
    args = [expect(whole, "seq", node), *(expect(end, "number", node) for end in ends)]
    return prim(operators.subsequence, *args, gives=types.seq_of(types.part(whole.type, "seq")))


# Tuples, tokens and records


@lowers(EXPRESSIONS, "tuple_constructor")
def _tuple(cx: Context, node: Node, *nodes: Node) -> Expr:
    parts = cx.values(nodes)
    known = Type("product", tuple(part.type for part in parts))
    return _folded(values.Product, tuple_of([Const(values.Product.tag), *parts]), known, node)


@lowers(EXPRESSIONS, "tuple_select")
def _tuple_select(cx: Context, node: Node, operand: Node, number: Node) -> Expr:
    if not number.text.isdigit() or not 0 < len(number.text.lstrip("0")) < 9:
        raise number.error("the components of a tuple are numbered from 1")
    whole, position = cx.value(operand), int(number.text)
    known = types.part(whole.type, "product", position - 1)
    if all(member.kind == "product" and len(member.parts) >= position for member in types.members(whole.type)):
        return item(whole, position, known)
    return prim(ops.COMPONENT, whole, Const(position), gives=known, at=number)


@lowers(EXPRESSIONS, "token_constructor")
def _token(cx: Context, node: Node, operand: Node) -> Expr:
    return _folded(values.Token, tuple_of([Const(values.Token.tag), cx.value(operand)]), types.TOKEN, node)


@lowers(EXPRESSIONS, "record_constructor")
def _record(cx: Context, node: Node, name: Node, arguments: Node) -> Expr:
    definition = cx.module.record(name, len(arguments.children))
    return construct(cx, definition, cx.values(arguments.children), node)


def construct(cx: Context, definition: TypeDefinition, fields: list[Expr], node: Node) -> Expr:
    fields = [cx.atom(field) for field in fields]
    checked = [checks.coerce_field(cx, field, definition, position, node) for position, field in enumerate(fields, 1)]
    record = cx.temp(checks.new_record(definition, checked))
    checks.require_invariant(cx, record, definition, node)
    return record


def _records_with(cx: Context, known: Type, fields: list[Node]) -> list[TypeDefinition]:
    """The record types that a value of the known type may have, and that have all of these fields."""
    members = types.members(known)
    records = [member.definition for member in members if member.definition]
    if types.ANY in members or not records:
        records = cx.program.records
    for field in fields:
        if not any(field.text in record.positions for record in cx.program.records):
            nearby = [name for record in records for name in record.positions]
            error = field.error(f"no record has a field `{field.text}`{did_you_mean(field.text, nearby)}")
            if len(members) == 1 and members[0].definition:
                raise error
            cx.program.faults.append(error)  # other tools let this pass, and published specifications have it
    return [record for record in records if all(field.text in record.positions for field in fields)]


@lowers(EXPRESSIONS, "field_select")
def _field_select(cx: Context, node: Node, operand: Node, name: Node) -> Expr:
    return select_field(cx, cx.value(operand), name)


def select_field(cx: Context, record: Expr, name: Node) -> Expr:
    candidates = _records_with(cx, record.type, [name])
    if len(candidates) == 1 and types.members(record.type) == [candidates[0].type]:
        return checks.field_of(cx, record, candidates[0], candidates[0].positions[name.text])
    known = types.join(one.fields[one.positions[name.text] - 1].type for one in candidates) if candidates else types.ANY
    return prim(ops.FIELD, record, Const(name.text), gives=cx.program.known(known), at=name)


@lowers(EXPRESSIONS, "record_modifier")
def _record_modifier(cx: Context, node: Node, operand: Node, *changes: Node) -> Expr:
    record, *new = map(cx.atom, cx.values([operand, *(change.children[1] for change in changes)]))
    return modify(cx, record, {change.children[0]: value for change, value in zip(changes, new, strict=True)}, node)


def modify(cx: Context, record: Expr, changes: Mapping[Node, Expr], node: Node, *, invariant: bool = True) -> Expr:
    """The record with these fields changed. There is a branch for each record type that it may have."""
    record, result, arms = cx.atom(checks.plain(cx, record)), Var(), []
    candidates = _records_with(cx, record.type, list(changes))
    for definition in candidates:
        with cx.nested() as body:
            fields: list[Expr] = [item(record, position + 1) for position in range(len(definition.fields))]
            for name, value in changes.items():
                position = definition.positions[name.text]
                fields[position - 1] = checks.coerce_field(cx, value, definition, position, name)
            cx.emit(core.Assign(result, checks.new_record(definition, fields)))
            if invariant:
                checks.require_invariant(cx, Ref(result), definition, node)
        arms.append(Arm([], checks.is_record(record, definition), body))
    wanted = Const(f"a record with {' and '.join(f'a field `{name.text}`' for name in changes)}")
    cx.emit(core.Assign(result, NONE))
    cx.chain(arms, [core.Fail(prim(operators.not_a, wanted, record), node.location)])
    return Ref(result, types.join(definition.type for definition in candidates))


# Types


@lowers(EXPRESSIONS, "is_named")
def _is_named(cx: Context, node: Node, token: Node, operand: Node) -> Expr:
    name = token.text.removeprefix("is_")
    type_ = Type(name) if name in _BASIC_TYPES else cx.module.definition(token, name).type
    return box(checks.belongs(cx, cx.value(operand), type_))


@lowers(EXPRESSIONS, "is_type")
def _is_type(cx: Context, node: Node, operand: Node, type_: Node) -> Expr:
    return box(checks.belongs(cx, cx.value(operand), cx.module.type(type_, cx.type_arguments)))


@lowers(EXPRESSIONS, "narrow")
def _narrow(cx: Context, node: Node, operand: Node, type_: Node) -> Expr:
    return checks.coerce(cx, cx.value(operand), cx.module.type(type_, cx.type_arguments), "the narrowed value", node)
