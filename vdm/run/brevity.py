"""Tells code that is too brief to need its own look at the budget, which is a third of a simple loop's time."""

from __future__ import annotations

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Prim, ops
from loosely.vdm.values import types

_STATEMENTS = (core.Assign, core.If, core.Yield, core.Break, core.Return)
_ALWAYS = {
    *(ops.ON_INTEGERS[sign] for sign in "+-"),
    *(ops.ON_NUMBERS[sign] for sign in ("<", "<=", ">", ">=")),
    *(ops.NOT, ops.ALL, ops.SOME, ops.SAME, ops.HAS_CLASS, ops.BOX, ops.ITEM, ops.ROW),
}


def is_bounded(items: Expr) -> bool:
    """Whether a loop over this goes through a collection that has been built, which a range has not."""
    return types.is_always(items.type, "seq") or (
        type(items) is Prim and items.op in (ops.SORTED, ops.ASCENDING, ops.TO_CHECK)
    )


def is_brief(block: Block) -> bool:
    """Whether the statements take a short time whatever the size of their collections, unless they fail."""
    return all(
        type(statement) is core.Fail
        or (isinstance(statement, _STATEMENTS) and all(map(_is_brief, core.expressions(statement))))
        for statement in core.statements(block)
    )


def _is_brief(expression: Expr) -> bool:
    match expression:
        case Prim(op, (a, b)) if op in (ops.EQUAL, ops.BINARY["<>"]):
            return types.is_always(a.type, "number") or types.is_always(b.type, "number")
        case Prim(ops.LOOK_UP, (_, key)):
            return types.is_always(key.type, "number")
        case Prim(op, (_, core.Const())) if op is ops.ON_INTEGERS["mod"]:
            return True
    return type(expression) is not Prim or expression.op in _ALWAYS
