"""Decides where compiled code may hold drafts: collections that are updated without copying (vdm/values/drafts.py).

A draft may be in a variable or the store, be an argument or a result of a direct call, and be an operand of the
operators that are listed here. Anywhere else the code makes it plain first, so nothing outside compiled code sees one.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Load, Op, Prim, Proc, Ref, Stmt, Var, ops
from loosely.vdm.core.ops import BINARY, UNARY
from loosely.vdm.values import Value, draft_checks, drafts, types

_SIMPLE = frozenset({"number", "bool", "char", "quote", "nil", "token", "function"})
PLAIN = Op("plain", drafts.plain, "t.plain() if type(t := {0}) in {1} else t", (drafts.CLASSES,))
_NEVER, _PART, _ALWAYS = range(3)


class _Use(NamedTuple):
    """How an operator takes drafts: at which operands, in which form, and when it gives one."""

    operands: tuple[int, ...]
    gives: int
    op: Op | None = None  # if the operator itself will not do
    args: tuple[Expr, ...] | None = None  # those of `op`, if they are parts of the operator's own


def _update(function: Callable[..., Value], *operands: int) -> _Use:
    return _Use(operands, _ALWAYS, Op.calling(function))


def _expecting(family: str, draft: type) -> _Use:
    expect, usual = ops.EXPECT[family].function, types.CLASSES[family]
    return _Use((0,), _PART, Op.calling(lambda one: one if type(one) in (usual, draft) else expect(drafts.plain(one))))


_HAS_CLASS = Op(
    "has class",
    isinstance,
    "type(t := {0}) is {1} or (type(t) in {3} and {2}(t) is {1})",
    (drafts.class_of, drafts.CLASSES),
)
_HEAD = Op("hd", drafts.head, "t[0] if type(t := {0}) is tuple and t else {1}(t)", (drafts.head,))
_TAIL = Op(
    "tl", drafts.tail, "t[1:] if type(t := {0}) is tuple and 0 < len(t) <= {1}.LARGE else {1}.tail(t)", (drafts,)
)
_DOMAIN = Op(
    "dom",
    drafts.domain,
    "frozenset(t) if type(t := {0}) is {1} and len(t) < {2}.LARGE else {2}.domain(t)",
    (values.Map, drafts),
)
_USES: dict[Op, _Use] = {
    BINARY["^"]: _update(drafts.concatenate, 0, 1),
    BINARY["union"]: _update(drafts.union, 0, 1),
    BINARY["\\"]: _update(drafts.difference, 0, 1),
    BINARY["++"]: _update(drafts.override, 0, 1),
    ops.OVERRIDE_MAP: _update(drafts.override_map, 0, 1),
    BINARY["munion"]: _update(drafts.munion, 0, 1),
    BINARY["<-:"]: _update(drafts.remove_domain, 1),
    ops.PUT: _update(drafts.put, 0, 2),
    UNARY["dom"]: _Use((0,), _ALWAYS, _DOMAIN),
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
    **dict.fromkeys([BINARY["inter"], BINARY["subset"], BINARY["psubset"]], _Use((0, 1), _NEVER)),
    ops.MEMBER: _Use((1,), _NEVER),
    ops.CONDITIONAL: _Use((1, 2), _PART),
    UNARY["hd"]: _Use((0,), _PART, _HEAD),
    ops.APPLY: _Use((0,), _PART, Op.calling(drafts.apply)),
    ops.FIELD: _Use((0,), _PART, Op.calling(drafts.field)),
    ops.COMPONENT: _Use((0,), _PART, Op.calling(drafts.component)),
    ops.REPLACED: _Use((0, 2), _PART, Op.calling(drafts.replaced)),
    ops.WITH_FIELD: _Use((0, 2), _PART, Op.calling(drafts.with_field)),
    ops.TO_CHECK: _Use((0,), _PART, Op.calling(draft_checks.to_check)),
    ops.CHECKED: _Use((0,), _NEVER, Op.calling(draft_checks.checked)),
    ops.IS_INJECTIVE: _Use((0,), _NEVER, Op.calling(draft_checks.is_injective)),
    ops.EXPECT["set"]: _expecting("set", drafts.DraftSet),
    ops.EXPECT["seq"]: _expecting("seq", drafts.DraftSeq),
    ops.EXPECT["map"]: _expecting("map", drafts.DraftMap),
}
# The operators with one element or maplet written out: on the right, and on the left. Its parts become operands.
_BY_ONE: dict[Op, tuple[_Use, _Use | None]] = {
    BINARY["^"]: (_update(drafts.appended, 0), _update(drafts.prepended, 1)),
    BINARY["union"]: (_update(drafts.added, 0), _update(drafts.added_first, 1)),
    BINARY["munion"]: (_update(drafts.extended, 0, 2), _update(drafts.extended_first, 1, 2)),
    ops.OVERRIDE_MAP: (_update(drafts.put, 0, 2), None),
}
# The constructors that take a row, each with the class that it gives if a part is a draft
_HOLDERS: dict[Op, type] = {
    ops.FROM_ROW[values.Record]: drafts.DraftRecord,
    ops.FROM_ROW[values.CustomEqualityRecord]: drafts.DraftRecord,
    ops.FROM_ROW[values.Product]: drafts.DraftProduct,
}
_SHORT = (
    "t + {1} if type(t := {0}) is type({1}) is tuple and len(t) + len({1}) < {2}.LARGE else {2}.concatenate(t, {1})"
)
_ONTO_VARIABLE = _Use((0, 1), _ALWAYS, Op("^", drafts.concatenate, _SHORT, (drafts,)))
_SHORT_BY_ONE = "t + {1} if type(t := ({0},)) is type({1}) and len({1}) + 1 < {2}.LARGE else {2}.prepended(t[0], {1})"
_ONE_ONTO_VARIABLE = _Use((1,), _ALWAYS, Op("^", drafts.prepended, _SHORT_BY_ONE, (drafts,)))
_MAPLET = Op.calling(drafts.maplet)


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
        operands = enumerate(use.args or expression.args)
        args = [self.kept(arg) if index in use.operands else self.plain(arg) for index, arg in operands]
        return expression._replace(op=use.op or expression.op, args=tuple(args))

    def _needs(self, use: _Use, prim: Prim) -> bool:
        return self.updates if use.gives == _ALWAYS else any(map(self.may_be_draft, _draft_operands(prim, use)))

    def _on_plain_operands(self, prim: Prim) -> Prim:
        return prim._replace(args=tuple(map(self.plain, prim.args)))


def _use(prim: Prim) -> _Use | None:
    """How the operator takes drafts, given what its operands look like."""
    op, args = prim.op, prim.args
    if op in (BINARY["="], BINARY["<>"]):
        return _comparing(prim)
    if op in _BY_ONE and (use := _by_one(prim)):
        return use
    if op is BINARY["^"] and type(args[1]) is Ref:
        return _ONTO_VARIABLE
    if op is ops.HAS_CLASS:
        is_simple = type(args[1]) is Const and not issubclass(args[1].value, tuple | frozenset | dict)
        return _Use((0,), _NEVER, None if is_simple else _HAS_CLASS)
    if op is ops.FROM_ROW[values.Map] and (pair := _only(prim)):
        return _Use((1,), _PART, _MAPLET, pair)
    if op in _HOLDERS:
        return _holding(_parts(args[0]), op.function, _HOLDERS[op])
    if op is ops.ROW and prim.type is ops.MISFIT:
        return _holding(args, tuple, drafts.DraftRow)
    return _USES.get(op)


def _comparing(prim: Prim) -> _Use | None:
    """`=` or `<>`. Python's own will do for two collections of one kind, and where one side is a constant."""
    if any(type(arg) is Const for arg in prim.args):
        return _Use((0, 1), _NEVER)
    if any(map(_is_simple, prim.args)):
        return None
    if any(all(types.is_always(arg.type, family) for arg in prim.args) for family in ("set", "seq", "map")):
        return _Use((0, 1), _NEVER)
    return _Use((0, 1), _NEVER, _equality(prim.op, all(type(arg) is Ref for arg in prim.args)))


@functools.cache
def _equality(op: Op, of_variables: bool) -> Op:
    """`=` or `<>` on values of any kind. On variables, it makes a call only if one holds a draft."""
    template = "{2}({0}, {1})" if op is ops.EQUAL else "not {2}({0}, {1})"
    if of_variables:
        template += f" if type({{0}}) in {{3}} or type({{1}}) in {{3}} else {op.template}"
    return Op(op.name, op.function, template, (drafts.equal, drafts.CLASSES))


def _by_one(prim: Prim) -> _Use | None:
    (on_right, on_left), (left, right) = _BY_ONE[prim.op], prim.args
    if prim.op is BINARY["^"] and type(right) is Ref:
        on_left = _ONE_ONTO_VARIABLE
    if parts := _only(right):
        return on_right._replace(args=(left, *parts))
    return on_left._replace(args=(*parts, right)) if on_left and (parts := _only(left)) else None


def _holding(parts: tuple[Expr, ...], usual: Callable[..., Value], draft: type) -> _Use:
    """The use for a constructor of these parts."""
    held = tuple(index for index, part in enumerate(parts) if type(part) is not Const and not _is_simple(part))
    return _Use(held, _PART, _constructor(len(parts), held, usual, draft), parts)


@functools.cache
def _constructor(count: int, held: tuple[int, ...], usual: Callable[..., Value], draft: type) -> Op:
    """An operator on so many parts, which gives a `draft` if there is one at any of the `held` positions."""
    row = "".join(f"{{{index}}}, " for index in range(count))
    tests = [f"type({'t' if seen else f'(t := ({row}))'}[{index}]) in {{{count}}}" for seen, index in enumerate(held)]
    otherwise = "t" if usual is tuple else f"{{{count + 2}}}(t)"
    template = f"{{{count + 1}}}(t) if {' or '.join(tests)} else {otherwise}"
    return Op("holding", usual, template, (drafts.CLASSES, draft, usual))


def _parts(row: Expr) -> tuple[Expr, ...]:
    return row.args if type(row) is Prim and row.op is ops.ROW else ()


def _only(collection: Expr) -> tuple[Expr, ...]:
    """The element of a set or a sequence, or the key and the item of a map, if it is written out and has just one."""
    if type(collection) is Const and type(collection.value) in (tuple, frozenset) and len(collection.value) == 1:
        return (Const(*collection.value),)
    if type(collection) is not Prim:
        return ()
    is_map = collection.op is ops.FROM_ROW[values.Map]
    parts = _parts(collection.args[0] if is_map or collection.op is ops.FROM_ROW[frozenset] else collection)
    return () if len(parts) != 1 else _parts(parts[0]) if is_map else parts


def _draft_operands(prim: Prim, use: _Use) -> list[Expr]:
    return [(use.args or prim.args)[index] for index in use.operands]


def _is_simple(expression: Expr) -> bool:
    return all(types.family(member) in _SIMPLE for member in types.members(expression.type))
