"""The built-in functions whose result depends on the text of their call."""

from __future__ import annotations

from typing import TYPE_CHECKING

from loosely.vdm.core import Const, Expr, Prim, ops
from loosely.vdm.lower import state
from loosely.vdm.lower.context import Context, box, negate, prim, same
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, UNASSIGNED, product, types

if TYPE_CHECKING:
    from loosely.vdm.lower.functions import Function


def result(cx: Context, function: Function, arguments: Node, call: Node) -> Expr | None:
    """The result of the call, or `None` if it is an ordinary one."""
    match function.node.source.name, function.name, arguments.children:
        case "<built-in MATH>", "defined", [argument]:
            return _is_defined(cx, argument)
        case "<built-in VDMUtil>", "get_file_pos", []:
            place, routine = call.location, cx.routine.name if cx.routine else ""
            return Const(product(tuple(place.file), place.line, place.column, tuple(cx.module.name), tuple(routine)))
    return None


def _is_defined(cx: Context, argument: Node) -> Expr | None:
    """The answer for `undefined`, and for a variable that may have no value. To evaluate either would fail."""
    if argument.kind == "undefined":
        return Const(FALSE, types.BOOL)
    if argument.kind == "name" and isinstance(cx.lookup(argument.children[0]), state.Variable):
        read = cx.value(argument)
        if isinstance(read, Prim) and read.op is ops.ASSIGNED:
            return box(negate(same(read.args[0], Const(UNASSIGNED))))
        if isinstance(read, Prim) and read.op is ops.COMPLETE:
            return box(prim(ops.IS_COMPLETE, read.args[0]))
    return None
