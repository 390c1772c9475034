"""The parts of a trace that run: its calls, and the definitions and binds that give them their arguments."""

from __future__ import annotations

from loosely.vdm.core import Const, Expr
from loosely.vdm.lower import binds, callees, definitions, state
from loosely.vdm.lower.context import Context, Hole
from loosely.vdm.lower.prims import same, tuple_of
from loosely.vdm.resolve.bindings import Operation, Routine
from loosely.vdm.syntax import nodes
from loosely.vdm.values import TRUE


def value(cx: Context, node: nodes.Apply | nodes.Let | nodes.LetBe) -> Expr:
    """The result of a call in a trace, or the rows of a `let` there."""
    return _call(cx, node) if isinstance(node, nodes.Apply) else _rows(cx, node)


def _rows(cx: Context, node: nodes.Let | nodes.LetBe) -> Expr:
    """A tuple of rows, each with a value for every name that the `let` introduces."""
    names = cx.tables.introduced(node)
    for name in names:
        if isinstance(name, Routine) and name.variables:
            raise name.node.error("a trace cannot define a polymorphic function")

    def row(cx: Context) -> Expr:
        return tuple_of([cx.env[name].value(cx, node) for name in names])

    if isinstance(node, nodes.Let):
        return tuple_of([row(definitions.define(cx, node))])
    return binds.comprehension(cx, [node.bind], [Hole(row).at(node)], node.predicate)[0]


def _call(cx: Context, node: nodes.Apply) -> Expr:
    """The result of the call. The callee's pre-condition is tested first, so that it fails in the trace's own text."""
    callee = callees.named(cx, node.function)
    if callee is None or len(callee.stages) > 1:
        return cx.value(node)
    args = [cx.atom(arg) for arg in callee.checked(cx, cx.values(node.arguments), node.arguments)]
    if (condition := callee.precondition) and "pre" not in cx.lowering.skipped:
        records = []
        if isinstance(callee.routine, Operation) and callee.routine.state:
            own = state.stored(cx.lowering, callee.routine.state)
            own.open(cx)
            records.append(own.record(cx))
        holds = same(cx.call(condition.proc, [*args, *records]), Const(TRUE))
        cx.require(holds, "pre", f"pre-condition of {callee.name} is false", node)
    return callee.call(cx, args, node)
