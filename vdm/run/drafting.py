"""Decides where compiled code may hold drafts: collections that are updated without copying (vdm/values/drafts.py).

A draft may be in a variable or the store, be an argument or a result of a direct call, and be an operand of the
operators that are listed here. Anywhere else the code makes it plain first, so nothing outside compiled code sees one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Load, Op, Prim, Proc, Ref, Stmt, Var, ops
from loosely.vdm.core.ops import BINARY, UNARY
from loosely.vdm.values import Value, drafts, types

_SIMPLE = frozenset({"number", "bool", "char", "quote", "nil", "token", "function"})
PLAIN = Op("plain", drafts.plain, "t.plain() if type(t := {0}) in {1} else t", (drafts.CLASSES,))
_NEVER, _PART, _ALWAYS = range(3)


class _Use(NamedTuple):
    """How an operator takes drafts: at which operands, in which form, and when it gives one."""

    operands: tuple[int, ...]
    gives: int
    op: Op | None = None  # if the operator itself will not do
    builds: bool = False  # whether its one operand is a row, whose parts are what may be drafts


def _update(function: Callable[..., Value], *operands: int) -> _Use:
    return _Use(operands, _ALWAYS, Op.calling(function))


def _expecting(family: str, draft: type) -> _Use:
    expect, usual = ops.EXPECT[family].function, types.CLASSES[family]
    return _Use((0,), _PART, Op.calling(lambda one: one if type(one) in (usual, draft) else expect(drafts.plain(one))))


def _holding(usual: type, draft: type) -> _Use:
    template = "{1}(t) if {2}(map(type, t := {0})) else {3}(t)"
    return _Use((0,), _PART, Op("holding", usual, template, (usual, drafts.CLASSES.isdisjoint, draft)), builds=True)


_HAS_CLASS = Op("has class", isinstance, "type(t := {0}) is {1} or {2}(t) is {1}", (drafts.class_of,))
_HEAD = Op("hd", drafts.head, "t[0] if type(t := {0}) is tuple and t else {1}(t)", (drafts.head,))
_TAIL = Op(
    "tl", drafts.tail, "t[1:] if type(t := {0}) is tuple and 0 < len(t) <= {1}.LARGE else {1}.tail(t)", (drafts,)
)
_USES: dict[Op, _Use] = {
    BINARY["^"]: _update(drafts.concatenate, 0, 1),
    BINARY["union"]: _update(drafts.union, 0, 1),
    BINARY["\\"]: _update(drafts.difference, 0),
    BINARY["++"]: _update(drafts.override, 0, 1),
    ops.OVERRIDE_MAP: _update(drafts.override_map, 0, 1),
    BINARY["munion"]: _update(drafts.munion, 0, 1),
    BINARY["<-:"]: _update(drafts.remove_domain, 1),
    ops.PUT: _update(drafts.put, 0, 2),
    UNARY["tl"]: _Use((0,), _ALWAYS, _TAIL),
    ops.SUBSEQUENCE: _update(drafts.subsequence, 0),
    ops.FIRST: _update(lambda items, count: drafts.part(items, 0, count), 0),
    ops.BUT_FIRST: _update(lambda items, count: drafts.part(items, count, len(items)), 0),
    ops.LAST: _update(lambda items, count: drafts.part(items, len(items) - count, len(items)), 0),
    ops.BUT_LAST: _update(lambda items, count: drafts.part(items, 0, len(items) - count), 0),
    **dict.fromkeys([UNARY["card"], UNARY["len"], ops.NONEMPTY, ops.HAS_SIZE, ops.HAS_AT_LEAST], _Use((0,), _NEVER)),
    **dict.fromkeys([ops.INDICES, ops.IS_COMPLETE, ops.SAME], _Use((0,), _NEVER)),
    **dict.fromkeys([ops.ITEM, ops.LOOK_UP, ops.INDEX, ops.ASSIGNED, ops.COMPLETE, ops.UNBRANDED], _Use((0,), _PART)),
    ops.ADOPTED: _Use((0,), _PART, Op.calling(drafts.adopted)),
    ops.MEMBER: _Use((1,), _NEVER),
    ops.CONDITIONAL: _Use((1, 2), _PART),
    UNARY["hd"]: _Use((0,), _PART, _HEAD),
    ops.APPLY: _Use((0,), _PART, Op.calling(drafts.apply)),
    ops.FIELD: _Use((0,), _PART, Op.calling(drafts.field)),
    ops.COMPONENT: _Use((0,), _PART, Op.calling(drafts.component)),
    ops.REPLACED: _Use((0, 2), _PART, Op.calling(drafts.replaced)),
    ops.WITH_FIELD: _Use((0, 2), _PART, Op.calling(drafts.with_field)),
    ops.TO_CHECK: _Use((0,), _PART, Op.calling(drafts.to_check)),
    ops.CHECKED: _Use((0,), _NEVER, Op.calling(drafts.checked)),
    ops.EXPECT["set"]: _expecting("set", drafts.DraftSet),
    ops.EXPECT["seq"]: _expecting("seq", drafts.DraftSeq),
    ops.EXPECT["map"]: _expecting("map", drafts.DraftMap),
    ops.FROM_ROW[values.Record]: _holding(values.Record, drafts.DraftRecord),
    ops.FROM_ROW[values.CustomEqualityRecord]: _holding(values.CustomEqualityRecord, drafts.DraftRecord),
    ops.FROM_ROW[values.Product]: _holding(values.Product, drafts.DraftProduct),
}
_BY_ONE = {
    BINARY["^"]: _update(drafts.appended, 0),
    BINARY["union"]: _update(drafts.added, 0),
}  # `s ^ [x]`, `s union {x}`
_SHORT = (
    "t + {1} if type(t := {0}) is type({1}) is tuple and len(t) + len({1}) < {2}.LARGE else {2}.concatenate(t, {1})"
)
_ONTO_VARIABLE = _Use((0, 1), _ALWAYS, Op("^", drafts.concatenate, _SHORT, (drafts,)))
_MAPLET = _Use((0,), _PART, Op.calling(drafts.maplets), builds=True)


class Drafting:
    """Where the drafts may be in some statements, given the variables that may hold one at their start.

    Unless it `updates`, the code makes no draft of its own, and only gets them from calls.
    """

    def __init__(self, statements: Iterable[Stmt], given: Iterable[Var], *, updates: bool, in_store: bool) -> None:
        self.holders = set(given)
        self.updates = updates
        self.in_store = in_store
        flows: list[tuple[Var, Expr]] = []
        for statement in statements:
            match statement:
                case core.Call(target, Proc() as callee) if callee.kind != "value":
                    self.holders.add(target)
                case core.Assign(Var() as target, value) | core.For(target, Prim(ops.TO_CHECK) as value):
                    flows.append((target, value))
        while more := [target for target, value in flows if target not in self.holders and self.may_be_draft(value)]:
            self.holders.update(more)

    def may_be_draft(self, expression: Expr) -> bool:
        """Whether what `kept` makes of the expression may give a draft."""
        return self._may_give_draft(expression) and not _is_simple(expression)

    def _may_give_draft(self, expression: Expr) -> bool:
        if type(expression) is Ref:
            return expression.var in self.holders
        if type(expression) is not Prim:
            return type(expression) is Load and self.in_store
        use = _use(expression)
        if use is None or use.gives != _PART:
            return bool(use and use.gives == _ALWAYS and self.updates)
        return any(map(self.may_be_draft, _draft_operands(expression, use)))

    def plain(self, expression: Expr) -> Expr:
        """The expression, such that it gives a plain value."""
        if type(expression) is Prim and (use := _use(expression)) and use.gives == _ALWAYS:
            return self._on_plain_operands(expression)
        kept = self.kept(expression)
        return Prim(PLAIN, (kept,), kept.type) if self.may_be_draft(expression) else kept

    def kept(self, expression: Expr) -> Expr:
        """The expression, for a place that can hold a draft."""
        if type(expression) is core.Close:
            return expression._replace(args=tuple(map(self.plain, expression.args)))
        if type(expression) is not Prim:
            return expression
        use = _use(expression)
        if use is None or not self._needs(use, expression):
            return self._on_plain_operands(expression)
        if use.builds:
            args = [self._row(expression.args[0], use)]
        elif use is _BY_ONE.get(expression.op):
            args = [self.kept(expression.args[0]), *map(self.plain, _enumerated(expression.args[1]))]
        else:
            args = [self.kept(arg) if i in use.operands else self.plain(arg) for i, arg in enumerate(expression.args)]
        return expression._replace(op=use.op or expression.op, args=tuple(args))

    def _needs(self, use: _Use, prim: Prim) -> bool:
        return self.updates if use.gives == _ALWAYS else any(map(self.may_be_draft, _draft_operands(prim, use)))

    def _on_plain_operands(self, prim: Prim) -> Prim:
        return prim._replace(args=tuple(map(self.plain, prim.args)))

    def _row(self, row: Expr, use: _Use) -> Expr:
        """The row that a constructor takes. Its parts are kept, but for the key of a maplet."""
        if use is not _MAPLET:
            return Prim(ops.ROW, tuple(map(self.kept, _parts(row))))
        key, item = _parts(_parts(row)[0])
        return Prim(ops.ROW, (Prim(ops.ROW, (self.plain(key), self.kept(item))),))


def _use(prim: Prim) -> _Use | None:
    """How the operator takes drafts, given what its operands look like."""
    if prim.op in (BINARY["="], BINARY["<>"]):
        return _Use((0, 1), _NEVER) if any(type(arg) is Const for arg in prim.args) else None
    if prim.op in _BY_ONE and len(_enumerated(prim.args[1])) == 1:
        return _BY_ONE[prim.op]
    if prim.op is BINARY["^"] and type(prim.args[1]) is Ref:
        return _ONTO_VARIABLE
    if prim.op is ops.HAS_CLASS:
        is_simple = type(prim.args[1]) is Const and not issubclass(prim.args[1].value, tuple | frozenset | dict)
        return _Use((0,), _NEVER, None if is_simple else _HAS_CLASS)
    if prim.op is ops.FROM_ROW[values.Map]:
        return _MAPLET if len(_parts(prim.args[0])) == 1 else None
    return _USES.get(prim.op)


def _parts(row: Expr) -> tuple[Expr, ...]:
    return row.args if type(row) is Prim and row.op is ops.ROW else ()


def _enumerated(collection: Expr) -> tuple[Expr, ...]:
    """The elements of a set or a sequence that is written out."""
    is_set = type(collection) is Prim and collection.op is ops.FROM_ROW[frozenset]
    return _parts(collection.args[0] if is_set and type(collection) is Prim else collection)


def _draft_operands(prim: Prim, use: _Use) -> list[Expr]:
    """What may be a draft among the operands. For a constructor, those are the parts of the row that it takes."""
    if use is _MAPLET:
        return list(_parts(_parts(prim.args[0])[0])[1:])
    if use.builds:
        return list(_parts(prim.args[0]))
    return [prim.args[index] for index in use.operands]


def _is_simple(expression: Expr) -> bool:
    return all(types.family(member) in _SIMPLE for member in types.members(expression.type))
