"""Records and tuples: making them, and selecting from them."""

from __future__ import annotations

from loosely.vdm.check import fitting, wording
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.fitting import Need
from loosely.vdm.check.possible import join, made
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values.types import ANY, TOKEN, Type, TypeDefinition


def visible(cx: Context, node: Node, record: TypeDefinition) -> bool:
    """Whether the module may know the record's fields. If not, that is reported."""
    if record in cx.view.opaque:
        message = f"{cx.show(record.type)} is exported without `struct`, so its fields are hidden"
        cx.error("opaque-type", node, message, record.location)
    return record not in cx.view.opaque


@rule(nodes.RecordConstructor)
def _constructor(cx: Context, node: nodes.RecordConstructor) -> Type:
    for field in node.fields:
        cx.check(field)
    if (record := cx.tables.definitions.get(node)) is None:
        return ANY
    if visible(cx, node.name, record):
        needs = [
            _field_need(record, name, type_, f"field {f'`{name}`' if name else number} of `{record.name}`")
            for number, (name, type_) in enumerate(record.fields, 1)
        ]
        fitting.hold_each(cx, node.fields, needs)
    return record.type


def _field_need(record: TypeDefinition | None, name: str, type_: Type, what: str) -> Need:
    return Need(type_, what, record.location if record else None, declared=True, declaration=record and (record, name))


def _field(cx: Context, operand: Node, name: Lexeme) -> Type:
    """The type of that field of an expression that has been checked."""
    found = cx.findings.types[operand]
    if fitting.is_untold(cx, operand, found, "only a record has fields"):
        return ANY
    if known := cx.view.field(found, name.text):
        return known
    records = cx.view.records(found)
    holders = [record for record in records if name.text in record.positions]
    if not records:
        hint = "; a tuple's components are `.#1`, `.#2` and so on" if cx.view.of_family(found, "product") else ""
        hint = hint or wording.hidden(cx.view, found)
        return cx.error("not-a-record", name, f"only a record has fields, but {cx.describe(operand, found)}{hint}")
    if visible(cx, name, (holders or records)[0]):
        fields = [field for record in records for field in record.positions]
        hint = did_you_mean(name.text, fields) if cx.findings.gives_hints else ""
        if cx.view.is_mixed(found):
            return cx.warn("unknown-field", name, f"no member of {cx.show(found)} has a field `{name.text}`{hint}")
        hint = hint or (f"; it has {', '.join(f'`{field}`' for field in fields)}" if 0 < len(fields) <= 6 else "")
        message = f"{cx.show(records[0].type)} has no field `{name.text}`{hint}"
        cx.error("unknown-field", name, message, records[0].location)
    return ANY


@rule(nodes.FieldSelect)
def _select(cx: Context, node: nodes.FieldSelect) -> Type:
    cx.check(node.operand)
    return _field(cx, node.operand, node.field)


@rule(nodes.RecordModifier)
def _modifier(cx: Context, node: nodes.RecordModifier) -> Type:
    found = cx.infer(node.record)
    records, seen = cx.view.records(found), set()
    if not fitting.is_untold(cx, node.record, found, "`mu` changes a record") and not records:
        message = f"`mu` changes a record, but {cx.describe(node.record, found)}"
        found = cx.error("not-a-record", node.record, message)
    for change in node.modifications:
        wanted = _field(cx, node.record, change.field) if records else ANY
        record, name = records[0] if len(records) == 1 else None, change.field.text
        fitting.expect(cx, change.value, _field_need(record, name, wanted, f"field `{name}`"))
        if change.field.text in seen:
            cx.warn("repeated", change.field, f"this `mu` has already changed `{change.field.text}`")
        seen.add(change.field.text)
    return found


@rule(nodes.TupleConstructor)
def _tuple(cx: Context, node: nodes.TupleConstructor) -> Type:
    return made("product", *map(cx.infer, node.components))


@rule(nodes.TupleSelect)
def _component(cx: Context, node: nodes.TupleSelect) -> Type:
    found, digits = cx.infer(node.operand), node.number.text.lstrip("0")
    if not digits.isdigit() or len(digits) > 8:  # the resolver reports such a number
        return ANY
    if fitting.is_untold(cx, node.operand, found, f"`.#{digits}` needs a tuple"):
        return ANY
    tuples, number = cx.view.of_family(found, "product"), int(digits)
    if components := [one.parts[number - 1] for one in tuples if number <= len(one.parts)]:
        return join(components)
    need = f"a tuple of at least {number} components" if tuples else "a tuple"
    return cx.error("type-mismatch", node, f"`.#{number}` needs {need}, but {cx.describe(node.operand, found)}")


@rule(nodes.TokenConstructor)
def _token(cx: Context, node: nodes.TokenConstructor) -> Type:
    cx.check(node.operand)
    return TOKEN
