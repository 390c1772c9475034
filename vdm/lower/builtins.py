"""Calls of the functions and operations that the built-in modules leave to Python."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from loosely.vdm import core, library
from loosely.vdm.core import Const, Expr, Load, Prim, ops
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import box, expect, item, negate, prim, same
from loosely.vdm.resolve.bindings import Routine, Variable
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, UNASSIGNED, order, product, types


def native(cx: Context, name: str, args: Sequence[Expr], body: Node) -> Expr | None:
    """The call of the Python function behind a built-in definition, if this is one."""
    if body.source.name != library.source_name(cx.module):
        return None
    if (cx.module, name) == ("VDMUtil", "set2seq"):
        return _any_order(cx, args[0], body)
    from loosely.vdm.library import natives  # most runs call none, and start sooner without it

    function, remembers = natives.TABLE[cx.module, name]
    if not remembers:
        return cx.temp(prim(function, Const(cx.lowering.host), *args))
    pair = cx.temp(prim(function, Const(cx.lowering.host), Load(library.SLOT), *args))
    cx.emit(core.Update(library.SLOT, item(pair, 1)))
    return item(pair, 0)


def _any_order(cx: Context, members: Expr, body: Node) -> Expr:
    """A set's members as a sequence. The library promises no order, so each is an alternative, ascending first."""
    site = core.Site(body.location, ("order",), lambda whole: itertools.permutations(order.ascending(whole)))
    site.since = 2
    cx.emit(core.Choose(chosen := core.Var(), core.Var(), site, expect(members, "set", body), ()))
    return core.Ref(chosen, types.seq_of(types.part(members.type, "set")))


def by_call_site(cx: Context, routine: Routine, arguments: Sequence[Node], call: Node) -> Expr | None:
    """The result of a built-in that depends on the text of its call, or `None` for any other call."""
    if routine.node.source.name != library.source_name(routine.module):
        return None
    match routine.name, arguments:
        case "defined", [argument]:
            return _is_defined(cx, argument)
        case "get_file_pos", []:
            place, caller = call.location, cx.routine.name if cx.routine else ""
            return Const(product(tuple(place.file), place.line, place.column, tuple(cx.module), tuple(caller)))
    return None


def _is_defined(cx: Context, argument: Node) -> Expr | None:
    """The answer for `undefined`, and for a variable that may have no value. To evaluate either would fail."""
    if isinstance(argument, nodes.Undefined):
        return Const(FALSE, types.BOOL)
    if isinstance(argument, nodes.Name) and isinstance(cx.tables.meanings[argument], Variable):
        read = cx.value(argument)
        if isinstance(read, Prim) and read.op is ops.ASSIGNED:
            return box(negate(same(read.args[0], Const(UNASSIGNED))))
        if isinstance(read, Prim) and read.op is ops.COMPLETE:
            return box(prim(ops.IS_COMPLETE, read.args[0]))
    return None
