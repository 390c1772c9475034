"""Expressions other than operators, binds and `let`."""

from __future__ import annotations

import functools
from collections.abc import Mapping

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Ref, Var, ops
from loosely.vdm.lower import builtins, callees, checks, closures, meetings, patterns, state
from loosely.vdm.lower.context import EXPRESSIONS, Arm, Context, lowers
from loosely.vdm.lower.prims import NONE, box, expect, item, prim, tuple_of
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import brands, operators, types
from loosely.vdm.values.types import Type, TypeDefinition


@lowers(EXPRESSIONS, nodes.Literal)
def _literal(cx: Context, node: nodes.Literal) -> Expr:
    value = literals.value(node)
    return Const(value, types.type_of(value))


@lowers(EXPRESSIONS, nodes.Name)
def _name(cx: Context, node: nodes.Name) -> Expr:
    return cx.lookup(node).value(cx, node)


@lowers(EXPRESSIONS, nodes.OldName)
def _old_name(cx: Context, node: nodes.OldName) -> Expr:
    assert cx.before
    return cx.before.lookup(node).value(cx.before._replace(blocks=cx.blocks), node)


@lowers(EXPRESSIONS, nodes.Instantiation)
def _instantiation(cx: Context, node: nodes.Instantiation) -> Expr:
    callee = callees.named(cx, node)
    assert callee
    return callee.partial(0, [], cx)


@lowers(EXPRESSIONS, nodes.Undefined)
def _undefined(cx: Context, node: nodes.Undefined) -> Expr:
    cx.fail("runtime", "`undefined` is evaluated", node)
    return Const(None, types.NEVER)


@lowers(EXPRESSIONS, nodes.Apply)
def _apply(cx: Context, node: nodes.Apply) -> Expr:
    """The value of `f(a)(b)`. A named function takes as many lists as it is curried; the rest apply to its result."""
    head, lists = node.uncurried()
    callee = callees.named(cx, head)
    if callee and (answer := builtins.by_call_site(cx, callee.routine, lists[0], node)):
        result, lists = answer, lists[1:]
    elif callee:
        result, lists = callee.apply(cx, lists[: len(callee.stages)], node), lists[len(callee.stages) :]
    else:
        result = cx.value(head)
    for arguments in lists:
        with cx.nested() as block:
            args = cx.values(arguments)
        if block:
            result = cx.atom(result)
        cx.emit(*block)
        result = closures.application(cx, result, args, node)
    return result


@lowers(EXPRESSIONS, nodes.Lambda)
def _lambda(cx: Context, node: nodes.Lambda) -> Expr:
    declared = [cx.type(bind.type) for bind in node.parameters]

    def lower(cx: Context, *args: Expr) -> Expr:
        pairs = zip(args, declared, strict=True)
        checked = [checks.coerce(cx, arg, type_, "the argument", node) for arg, type_ in pairs]
        result = patterns.require(cx, [bind.patterns[0] for bind in node.parameters], checked).value(node.body)
        signature = Type("function", (result.type, *declared))
        proc.signature = lambda _: signature
        return result

    proc = state.enclose(cx, node).procedure("lambda", "function", node, [types.ANY] * len(declared), lower)
    proc.arity = len(declared)
    return core.Close(proc, (), Type("function", (types.ANY, *declared)))


@lowers(EXPRESSIONS, nodes.PreconditionOf)
def _precondition_of(cx: Context, node: nodes.PreconditionOf) -> Expr:
    arguments = [functools.partial(cx.value, one) for one in node.arguments]
    return closures.precondition_holds(cx, cx.atom(cx.value(node.function)), arguments, node)


# Collections


def _enumerated(kind: str, elements: list[Expr]) -> Type:
    return Type(kind + "1" * bool(elements), (types.join(element.type for element in elements),))


def _folded(build: type, items: Expr, gives: Type, node: Node) -> Expr:
    return (
        Const(build(items.value), gives)
        if isinstance(items, Const)
        else prim(ops.FROM_ROW[build], items, gives=gives, at=node)
    )


@lowers(EXPRESSIONS, nodes.SetEnumeration)
def _set_enumeration(cx: Context, node: nodes.SetEnumeration) -> Expr:
    elements = cx.values(node.elements)
    row = meetings.alike(cx, tuple_of(elements, _enumerated("seq", elements)), brands.ITEMS)
    return _folded(frozenset, row, _enumerated("set", elements)._replace(parts=row.type.parts), node)


@lowers(EXPRESSIONS, nodes.SeqEnumeration)
def _seq_enumeration(cx: Context, node: nodes.SeqEnumeration) -> Expr:
    elements = cx.values(node.elements)
    return tuple_of(elements, _enumerated("seq", elements))


@lowers(EXPRESSIONS, nodes.MapEnumeration)
def _map_enumeration(cx: Context, node: nodes.MapEnumeration) -> Expr:
    parts = cx.values(part for maplet in node.maplets for part in (maplet.key, maplet.value))
    pairs = tuple_of([tuple_of(parts[index : index + 2]) for index in range(0, len(parts), 2)])
    known = types.map_of(*(types.join(part.type for part in parts[side::2]) for side in (0, 1)))
    pairs, known = meetings.with_alike_keys(cx, pairs, known)
    return (
        prim(ops.MAKE_MAP, pairs, gives=known, at=node) if len(parts) > 2 else _folded(values.Map, pairs, known, node)
    )


@lowers(EXPRESSIONS, nodes.SetRange)
def _set_range(cx: Context, node: nodes.SetRange) -> Expr:
    low, high = (expect(end, "number", node) for end in cx.values([node.low, node.high]))
    element = next((type_ for type_ in (types.NAT1, types.NAT) if types.is_subtype(low.type, type_)), types.INT)
    return prim(ops.SET_RANGE, prim(ops.INTEGERS, low, high), gives=types.set_of(element), at=node)


@lowers(EXPRESSIONS, nodes.Subsequence)
def _subsequence(cx: Context, node: nodes.Subsequence) -> Expr:
    whole, *ends = cx.values([node.sequence, node.first, node.last])
    args = [expect(whole, "seq", node), *(expect(end, "number", node) for end in ends)]
    return prim(ops.SUBSEQUENCE, *args, gives=types.seq_of(types.part(whole.type, "seq")))


# Tuples, tokens and records


@lowers(EXPRESSIONS, nodes.TupleConstructor)
def _tuple(cx: Context, node: nodes.TupleConstructor) -> Expr:
    parts = cx.values(node.components)
    known = Type("product", tuple(part.type for part in parts))
    return _folded(values.Product, tuple_of([Const(values.Product.tag), *parts]), known, node)


@lowers(EXPRESSIONS, nodes.TupleSelect)
def _tuple_select(cx: Context, node: nodes.TupleSelect) -> Expr:
    whole, position = cx.value(node.operand), int(node.number.text)
    known = types.part(whole.type, "product", position - 1)
    if all(member.kind == "product" and len(member.parts) >= position for member in types.members(whole.type)):
        return item(whole, position, known)
    return prim(ops.COMPONENT, whole, Const(position), gives=known, at=node.number)


@lowers(EXPRESSIONS, nodes.TokenConstructor)
def _token(cx: Context, node: nodes.TokenConstructor) -> Expr:
    return _folded(values.Token, tuple_of([Const(values.Token.tag), cx.value(node.operand)]), types.TOKEN, node)


@lowers(EXPRESSIONS, nodes.RecordConstructor)
def _record(cx: Context, node: nodes.RecordConstructor) -> Expr:
    return construct(cx, cx.tables.definitions[node], cx.values(node.fields), node)


def construct(cx: Context, definition: TypeDefinition, fields: list[Expr], node: Node) -> Expr:
    """The record with these fields, checked against their types and its invariant."""
    fields = [cx.atom(field) for field in fields]
    checked = [checks.coerce_field(cx, field, definition, position, node) for position, field in enumerate(fields, 1)]
    record = cx.temp(checks.new_record(definition, checked))
    checks.require_invariant(cx, record, definition, node)
    return record


def _records_with(cx: Context, known: Type, fields: list[Lexeme]) -> list[TypeDefinition]:
    """The record types that a value of the known type may have, and that have all of these fields."""
    members = types.members(known)
    records = [member.definition for member in members if member.definition]
    if types.ANY in members or not records:
        records = cx.spec.records
    for field in fields:
        if field.text not in cx.spec.fields and len(members) == 1 and members[0].definition:
            hint = did_you_mean(field.text, members[0].definition.positions)
            raise field.error(f"no record has a field `{field.text}`{hint}")
    return [record for record in records if all(field.text in record.positions for field in fields)]


@lowers(EXPRESSIONS, nodes.FieldSelect)
def _field_select(cx: Context, node: nodes.FieldSelect) -> Expr:
    return select_field(cx, cx.value(node.operand), node.field)


def select_field(cx: Context, record: Expr, name: Lexeme) -> Expr:
    candidates = _records_with(cx, record.type, [name])
    if len(candidates) == 1 and types.members(record.type) == [candidates[0].type]:
        return checks.field_of(cx, record, candidates[0], candidates[0].positions[name.text])
    known = types.join(one.fields[one.positions[name.text] - 1].type for one in candidates) if candidates else types.ANY
    return prim(ops.FIELD, record, Const(name.text), gives=cx.lowering.guaranteed(known), at=name)


@lowers(EXPRESSIONS, nodes.RecordModifier)
def _record_modifier(cx: Context, node: nodes.RecordModifier) -> Expr:
    record, *new = map(cx.atom, cx.values([node.record, *(change.value for change in node.modifications)]))
    return modify(cx, record, dict(zip((change.field for change in node.modifications), new, strict=True)), node)


def modify(cx: Context, record: Expr, changes: Mapping[Lexeme, Expr], node: Node, *, invariant: bool = True) -> Expr:
    """The record with these fields changed. There is a branch for each record type that it may have."""
    record, result, arms = cx.atom(checks.plain(cx, record)), Var(), []
    candidates = _records_with(cx, record.type, list(changes))
    for definition in candidates:
        with cx.nested() as body:
            fields = [checks.field_of(cx, record, definition, at + 1) for at in range(len(definition.fields))]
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


@lowers(EXPRESSIONS, nodes.TypeTest)
def _type_test(cx: Context, node: nodes.TypeTest) -> Expr:
    return box(checks.belongs(cx, cx.value(node.operand), cx.type(node.type)))


@lowers(EXPRESSIONS, nodes.Narrow)
def _narrow(cx: Context, node: nodes.Narrow) -> Expr:
    return checks.coerce(cx, cx.value(node.operand), cx.type(node.type), "the narrowed value", node)
