"""The parts of a trace that run: its calls, and the definitions and binds that give them their arguments."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Ref, Var
from loosely.vdm.lower import binds, definitions, patterns, state, statements
from loosely.vdm.lower.bounds import facts
from loosely.vdm.lower.context import YES, Context, same, tuple_of
from loosely.vdm.lower.functions import callable_named
from loosely.vdm.lower.modules import wrong_count
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import TRUE


def new_names(node: Node) -> list[str]:
    """The names that a `trace_let` or `trace_let_be` binds."""
    if node.kind == "trace_let_be":
        return patterns.names(node.children[0].children[:-1])
    local = node.children[0].children
    return [
        name
        for one in local
        for name in (patterns.names(one.children[:1]) if one.children[0].kind != "NAME" else [one.children[0].text])
    ]


def lower(cx: Context, node: Node, names: Sequence[str], values: Sequence[Expr]) -> Expr:
    """For a call, its result. For a `let`, a tuple of rows, each with a value for every one of its `new_names`."""
    cx = cx.bind(dict(zip(names, values, strict=True)))
    own = node if node.kind == "trace_call" else node.derive("parts", *node.children[:-1])
    for one in state.states_in(cx, own):
        one.open(cx)
    return statements.unhandled(cx, lambda: (_call if node.kind == "trace_call" else _rows)(cx, node))


def _rows(cx: Context, node: Node) -> Expr:
    def row(cx: Context) -> Expr:
        return tuple_of([cx.names[name].value(cx, node) for name in new_names(node)])

    if node.kind == "trace_let":
        return tuple_of([row(definitions.define(cx, node.children[0]))])
    bind, predicate, _ = node.children
    gathered = Var()

    def keep(cx: Context, _: Expr) -> None:
        with cx.when(cx.test(predicate) if predicate else YES):
            cx.emit(core.Yield(gathered, row(cx)))

    binds.each(cx, [bind], facts.conjuncts(predicate), keep, gathered)
    return Ref(gathered)


def _call(cx: Context, node: Node) -> Expr:
    """The callee's pre-condition is tested here first, so that it fails in the trace's own text."""
    name, arguments = node.children
    function = callable_named(cx, node.derive("name", name))
    if function is None or len(function.stages) > 1:
        return cx.value(node.derive("apply", node.derive("name", name), arguments))
    if len(arguments.children) != len(function.parameters):
        raise wrong_count(node, function.name, len(function.parameters), len(arguments.children))
    args = [cx.atom(arg) for arg in function.checked(cx, cx.values(arguments.children), arguments.children)]
    if (condition := function.precondition) and "pre" not in cx.program.skipped:
        own = function.cx.module.state if function.is_operation else None
        if own:
            own.open(cx)
        holds = same(cx.call(condition.proc, [*args, *([own.record(cx)] if own else [])]), Const(TRUE))
        cx.require(holds, "pre", f"pre-condition of {function.name} is false", node)
    return function.call(cx, args, node)
