"""Blocks, calls, `return` and loops."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Ref, Site, Var, ops
from loosely.vdm.lower import binds, callees, checks, closures, exits, patterns
from loosely.vdm.lower.context import STATEMENTS, Arm, Context, lowers
from loosely.vdm.lower.prims import expect, is_integer, item, negate, prim, same, tuple_of, typed
from loosely.vdm.lower.state import Cell
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import UNASSIGNED, VOID, Fault, Value, numbers, operators, types
from loosely.vdm.values.items import Items, waiting_items
from loosely.vdm.values.numbers import Number


@lowers(STATEMENTS, nodes.BlockStatement)
def _block(cx: Context, node: nodes.BlockStatement) -> None:
    for declaration in node.declarations:
        cx = _declare(cx, declaration)
    for statement in node.statements:
        cx.run(statement)


def _declare(cx: Context, node: nodes.Declaration) -> Context:
    initial = None if isinstance(node.initial, nodes.Undefined) else node.initial
    cell = Cell(node.name.text, cx.type(node.type), partial=initial is None)
    value = checks.coerce(cx, cx.value(initial), cell.type, f"`{cell.name}`", node) if initial else Const(UNASSIGNED)
    cell.write(cx, value)
    return cx.declare({cx.tables.meanings[node]: cell})


@lowers(STATEMENTS, nodes.Skip)
def _skip(cx: Context, node: nodes.Skip) -> None:
    pass


@lowers(STATEMENTS, nodes.ErrorStatement)
def _error(cx: Context, node: nodes.ErrorStatement) -> None:
    cx.fail("runtime", "the `error` statement is reached", node)


# Calls and results


@lowers(STATEMENTS, nodes.CallStatement)
def _call(cx: Context, node: nodes.CallStatement) -> None:
    """Emits a call. An operation that gives a result ends its caller with that result."""
    if callee := callees.named(cx, node.operation):
        result = callee.apply(cx, [node.arguments], node)
        if callee.result != types.UNIT:
            give(cx, result, node)
        return
    operation, *args = cx.values([node.operation, *node.arguments])
    result = closures.call(cx, operation, args, node)
    with cx.when(negate(same(result, Const(VOID)))):
        give(cx, result, node)


@lowers(STATEMENTS, nodes.ReturnStatement)
def _return(cx: Context, node: nodes.ReturnStatement) -> None:
    give(cx, cx.value(node.value) if node.value else Const(VOID, types.UNIT), node)


def give(cx: Context, value: Expr, node: Node) -> None:
    """Ends the operation with the value, as a member of its result type."""
    operation = cx.routine
    assert operation
    if operation.result == types.UNIT:
        cx.atom(value)
        value = Const(VOID)
    elif value.type == types.UNIT:
        cx.fail("type", f"`{operation.name}` ends without giving a result", node)
    else:
        value = checks.coerce(cx, value, operation.result, f"the result of `{operation.name}`", node)
    exits.leave(cx, value)


# Loops


@lowers(STATEMENTS, nodes.WhileLoop)
def _while(cx: Context, node: nodes.WhileLoop) -> None:
    with cx.nested() as block:
        with cx.when(negate(cx.test(node.test))):
            cx.emit(core.Break())
        cx.run(node.body)
    cx.emit(core.Loop(block, node.location))


@lowers(STATEMENTS, nodes.IndexLoop)
def _index_loop(cx: Context, node: nodes.IndexLoop) -> None:
    ends = [expect(value, "number", node) for value in cx.values(filter(None, [node.first, node.last, node.step]))]
    start, by = ends[0], ends[2] if node.step else Const(1, types.NAT1)
    known = types.INT if is_integer(start) and is_integer(by) else types.REAL
    if types.is_subtype(by.type, types.NAT) and types.is_subtype(start.type, types.NAT):
        known = types.NAT1 if types.is_subtype(start.type, types.NAT1) else types.NAT
    index = Ref(Var(), known)
    with cx.nested() as block:
        cx.bind({cx.tables.meanings[node.variable]: index}).run(node.body)
    cx.emit(core.For(index.var, prim(_steps, start, ends[1], by, at=node), block))


def _steps(first: Number, last: Number, step: Number) -> Sequence[Number]:
    if not step:
        raise Fault("runtime", "the step of a `for` loop is 0")
    count = (last - first) // step + 1
    if type(first) is int and type(step) is int:
        return range(first, first + count * step, step)
    return operators.listed(numbers.normal(first + index * step) for index in range(count))


@lowers(STATEMENTS, nodes.SequenceLoop)
def _sequence_loop(cx: Context, node: nodes.SequenceLoop) -> None:
    items = cx.atom(expect(cx.value(node.sequence), "seq", node.sequence))
    element, target = Ref(Var(), types.part(items.type, "seq")), node.target
    with cx.nested() as block:
        if isinstance(target, nodes.Bind):
            allowed, subject = binds.admits(cx, target, element)
            cx.require(allowed, "runtime", "an element of the sequence is outside the loop's bind", target)
            _pass(cx, target.patterns[0], subject(), node.body)
        else:
            _pass(cx, target, element, node.body)
    cx.emit(core.For(element.var, items, block))


def _pass(cx: Context, pattern: nodes.PatternForm, element: Expr, body: Node) -> None:
    """Emits one pass of a loop. As in other tools, an element that does not match is passed over."""
    test, bindings = patterns.match(cx, [pattern], [element])
    with cx.when(test):
        cx.bind(bindings).run(body)


@lowers(STATEMENTS, nodes.SetLoop)
def _set_loop(cx: Context, node: nodes.SetLoop) -> None:
    (pattern,), (items, element) = node.bind.patterns, binds.ordered_collection(cx, node.bind)
    name = pattern.text if isinstance(pattern, nodes.NamePattern) else "next element"
    site = Site(pattern.location, (name,), _waiting, shown=lambda pair: pair[1])
    _in_any_order(cx, site, items, lambda value: _pass(cx, pattern, typed(value, element), node.body))


@lowers(STATEMENTS, nodes.Nondeterministic)
def _nondeterministic(cx: Context, node: nodes.Nondeterministic) -> None:
    def run(number: Expr) -> None:
        arms = []
        for position, statement in enumerate(node.statements, 1):
            with cx.nested() as block:
                cx.run(statement)
            arms.append(Arm([], prim(ops.EQUAL, number, Const(position)), block))
        cx.chain(arms, [])

    site = Site(node.location, ("next statement",), _waiting, shown=lambda pair: pair[1])
    _in_any_order(cx, site, Const(range(1, len(node.statements) + 1)), run)


def _in_any_order(cx: Context, site: Site, source: Expr, body: Callable[[Expr], None]) -> None:
    """Emits a loop that chooses its next item on each pass.

    The items still to come are a bit mask, so orders that have done the same items meet in the same state.
    """
    items = cx.temp(prim(Items, source))
    left, chosen = cx.temp(prim(ops.ALL_WAITING, items)), Ref(Var())
    with cx.nested() as block:
        cx.emit(core.If(negate(prim(ops.ANY_WAITING, left)), [core.Break()], []))
        cx.emit(core.Choose(chosen.var, Var(), site, tuple_of([items, left]), ()))
        cx.emit(core.Assign(left.var, prim(ops.STILL_WAITING, left, item(chosen, 0))))
        body(cx.temp(item(chosen, 1)))
    cx.emit(core.Loop(block, site.location, left.var))


def _waiting(source: tuple[Items, int]) -> list[tuple[int, Value]]:
    return waiting_items(*source)
