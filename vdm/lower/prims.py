"""Builds the expressions of the core."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from loosely.vdm.core import Const, Expr, Op, Prim, ops
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, TRUE, types
from loosely.vdm.values.types import ANY, BOOL, Type

YES, NO, NONE = Const(True), Const(False), Const(None)


def prim(op: Op | Callable[..., Any], *args: Expr, gives: Type = ANY, at: Node | None = None) -> Prim:
    """The operator, or any Python function, applied to the arguments."""
    depth = 1 + max([arg.depth for arg in args if isinstance(arg, Prim)], default=0)
    return Prim(op if isinstance(op, Op) else Op.calling(op), args, gives, at.location if at else None, depth)


def typed(expression: Expr, type_: Type) -> Expr:
    return expression._replace(type=type_)


def item(whole: Expr, position: int, gives: Type = ANY) -> Prim:
    return prim(ops.ITEM, whole, Const(position), gives=gives)


def tuple_of(items: Sequence[Expr], gives: Type = ANY) -> Expr:
    if all(isinstance(one, Const) for one in items):
        return Const(tuple(one.value for one in items if isinstance(one, Const)), gives)
    return prim(ops.ROW, *items, gives=gives)


def is_class(value: Expr, class_: type) -> Prim:
    return prim(ops.HAS_CLASS, value, Const(class_))


def same(a: Expr, b: Expr) -> Prim:
    return prim(ops.SAME, a, b)


def negate(test: Expr) -> Expr:
    return NO if test is YES else YES if test is NO else prim(ops.NOT, test)


def all_of(tests: Iterable[Expr]) -> Expr:
    return _connect(ops.ALL, YES, tests)


def any_of(tests: Iterable[Expr]) -> Expr:
    return _connect(ops.SOME, NO, tests)


def _connect(op: Op, neutral: Expr, tests: Iterable[Expr]) -> Expr:
    kept = [test for test in tests if test is not neutral]
    if len(kept) < 2:
        return kept[0] if kept else neutral
    return prim(op, *kept)


def box(test: Expr) -> Expr:
    """The VDM boolean for one of Python's."""
    return prim(ops.BOX, test, gives=BOOL)


def unbox(value: Expr, node: Node) -> Expr:
    """The Python boolean for a VDM value; a model in which it is no boolean fails here."""
    if isinstance(value, Prim) and value.op is ops.BOX:
        return value.args[0]
    if isinstance(value, Const) and value.value in (TRUE, FALSE):
        return YES if value.value is TRUE else NO
    return same(value, Const(TRUE)) if types.is_always(value.type, "bool") else prim(ops.EXPECT["bool"], value, at=node)


def expect(value: Expr, family: str, node: Node) -> Expr:
    """The value as a `set`, `seq`, `map`, `number` or `integer`; a model in which it is none fails here."""
    if family == "integer":
        return value if is_integer(value) else prim(ops.EXPECT[family], value, gives=types.INT, at=node)
    if types.is_always(value.type, family):
        return value
    known = types.narrowed(value.type, family)
    if known in (ANY, types.NEVER):
        known = types.REAL if family == "number" else Type(family, (ANY, ANY) if family == "map" else (ANY,))
    return prim(ops.EXPECT[family], value, gives=known, at=node)


def is_integer(value: Expr) -> bool:
    return types.is_subtype(value.type, types.INT)
