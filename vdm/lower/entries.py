"""Entries: the procedures through which a run starts. Each gives `mk_(value, *states)`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from loosely.vdm.core import Expr, Load, Proc, Update, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower import assignments, checks, declarations, exits, operators, state  # noqa: F401 - each registers its forms
from loosely.vdm.lower.bounds import domains
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.prims import NONE, all_of, box, item, negate, prim, same, tuple_of
from loosely.vdm.resolve.bindings import Binding, Function, Routine, State
from loosely.vdm.resolve.specification import Query
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Value, order, types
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


def confirming(lowering: Lowering, query: Query, problem: nodes.Exists) -> Proc:
    """The entry for the predicate, given the names that the binds introduce. Each name must be of its declared type."""
    names = query.tables.bound(pattern for bind in problem.binds for pattern in bind.patterns)
    arguments = [*query.arguments, *names]

    def lower(cx: Context) -> Expr:
        tests = [cx.atom(cx.test(problem.predicate))]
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


def range_of(cx: Context, query: Query, argument: Binding) -> Proc | None:
    """The entry that lists the values of the type as which the query first passes the argument, if it does."""
    uses = (pair for node in query.node.walk() for pair in _declared_arguments(query.tables, node))
    use, type_ = next((pair for pair in uses if query.tables.meanings.get(pair[0]) is argument), (None, types.ANY))
    if use is None:
        return None
    return entry(
        cx, query.node, 0, lambda cx: prim(_firsts, domains.rows(cx, [domains.Column(argument, type_)], [], use))
    )


def _declared_arguments(tables: Tables, node: Node) -> Iterator[tuple[Node, Type]]:
    """If the node calls a named function or makes a record: each argument, with the type that it must have."""
    if isinstance(node, nodes.RecordConstructor):
        yield from zip(node.fields, (field.type for field in tables.definitions[node].fields), strict=True)
    elif isinstance(node, nodes.Apply):
        head, lists = node.uncurried()
        name, given = (head.name, head.types) if isinstance(head, nodes.Instantiation) else (head, ())
        if isinstance(routine := tables.meanings.get(name), Routine):
            variables = dict(zip(routine.variables, (tables.types[form] for form in given), strict=True))
            parameters = (types.substituted(type_, variables) for type_ in routine.parameters)
            yield from zip((one for arguments in lists for one in arguments), parameters, strict=False)


def _firsts(rows: tuple[tuple[Value], ...]) -> tuple[Value, ...]:
    return tuple(order.ascending([value for (value,) in rows]))
