"""Entries: the procedures through which a run starts. Each gives `mk_(value, *states)`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from loosely.vdm.core import Expr, Load, Proc, Update, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower import assignments, checks, declarations, exits, operators, state  # noqa: F401 - each registers its forms
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.prims import NONE, all_of, box, item, negate, prim, same, tuple_of, typed
from loosely.vdm.resolve.bindings import Binding, Function, State
from loosely.vdm.resolve.specification import Query
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import types
from loosely.vdm.values.types import Type

NAME, FROM_STORE = "<expression>", "<expression, from a given state>"


def entry(cx: Context, node: Node, count: int, lower: Callable[..., Expr]) -> Proc:
    """The entry for code with so many arguments. In its result, a state that is as it was at the start is `None`."""
    cx, parameters = cx._replace(access="write"), [types.ANY] * count
    inner = analyse(cx.procedure(NAME, "helper", node, parameters, lower))

    def with_states(cx: Context, *args: Expr) -> Expr:
        value = cx.call(inner, args)
        return prim(
            ops.PRODUCT, value, *(state.stored(cx.lowering, one).final(cx, inner.slots) for one in cx.spec.states)
        )

    return analyse(cx.procedure(NAME, "helper", node, parameters, with_states))


def from_store(cx: Context, node: Node, inner: Proc) -> Proc:
    """The entry that runs `inner` from the store that is its last argument. Its result holds each state of that."""
    states = [state.stored(cx.lowering, one) for one in cx.spec.states]

    def body(cx: Context, *args: Expr) -> Expr:
        given = {one.slot: negate(same(item(args[-1], one.slot), NONE)) for one in states}
        for slot, is_given in given.items():
            with cx.when(is_given):
                cx.emit(Update(slot, item(args[-1], slot)))
        value = cx.call(inner, args[:-1])
        finals = [prim(ops.CONDITIONAL, given[one.slot], Load(one.slot), one.final(cx, inner.slots)) for one in states]
        return prim(ops.PRODUCT, value, *finals)

    return analyse(cx.procedure(FROM_STORE, "helper", node, [types.ANY] * (len(inner.params) + 1), body))


def outermost(
    lowering: Lowering,
    query: Query,
    node: Node,
    arguments: Sequence[Binding],
    opened: Sequence[State],
    lower: Callable[[Context], Expr],
) -> Proc:
    """The entry for a part of a query: it binds the arguments, initialises the states, and lets no `exit` out."""

    def body(cx: Context, *args: Expr) -> Expr:
        cx = cx.bind(dict(zip(arguments, args, strict=True)))
        for one in opened:
            state.stored(lowering, one).open(cx)
        return exits.unhandled(cx, lambda: lower(cx))

    return entry(lowering.context(query.module.name, query.tables), node, len(arguments), body)


def confirming(lowering: Lowering, query: Query, problem: nodes.Exists, known: Sequence[Type]) -> Proc:
    """The entry for the predicate, given the names that the binds introduce. Each name must be of its declared type.

    They are sure to have the `known` types, from which what they are compared with takes its `eq` clause.
    """
    names = query.tables.bound(pattern for bind in problem.binds for pattern in bind.patterns)
    arguments = [*query.arguments, *names]

    def lower(cx: Context) -> Expr:
        pairs = zip(names, known, strict=True)
        inner = cx.bind({name: typed(cx.env[name].value(cx, problem), type_) for name, type_ in pairs})
        tests = [cx.atom(inner.test(problem.predicate))]
        for bind in problem.binds:
            for pattern in bind.patterns:
                if isinstance(bind, nodes.TypeBind) and isinstance(pattern, nodes.NamePattern):
                    tests.append(checks.belongs(cx, cx.lookup(pattern).value(cx, pattern), cx.type(bind.type)))
        return box(all_of(tests))

    opened = query.module.states_spelled(problem.predicate, [one.name for one in arguments])
    return outermost(lowering, query, problem.predicate, arguments, opened, lower)


def calling(lowering: Lowering, function: Function, given: tuple[Type, ...]) -> Proc:
    """The procedure that calls a global function on arguments that are known to be of its types."""
    callee, cx = lowering.of(function).at(given), lowering.context(function.module)
    return analyse(
        cx.procedure(
            NAME, "helper", function.node, callee.parameters, lambda cx, *args: callee.call(cx, args, function.node)
        )
    )


def typed_row(cx: Context, node: Node, items: Sequence[Node], wanted: Sequence[Type]) -> Proc:
    """The procedure that gives the items' values as members of these types."""

    def lower(cx: Context) -> Expr:
        pairs = zip(items, wanted, strict=False)
        return tuple_of([cx.atom(checks.coerce(cx, cx.value(item), type_, "the value", item)) for item, type_ in pairs])

    return analyse(cx.procedure(NAME, "helper", node, [], lower))
