"""Statements."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Ref, Site, Var, ops
from loosely.vdm.lower import binds, checks, closures, expressions, patterns
from loosely.vdm.lower.context import (
    NO,
    NONE,
    STATEMENTS,
    YES,
    Arm,
    Context,
    all_of,
    expect,
    is_integer,
    item,
    lowers,
    negate,
    prim,
    same,
    tuple_of,
    typed,
)
from loosely.vdm.lower.functions import callable_named
from loosely.vdm.lower.state import Declared, Variable
from loosely.vdm.source import Location
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import UNASSIGNED, VOID, Fault, Value, numbers, operators, types
from loosely.vdm.values.items import Items
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.text import brief


@lowers(STATEMENTS, "block")
def _block(cx: Context, node: Node, *parts: Node) -> None:
    for part in parts:
        if part.kind == "declaration":
            cx = _declare(cx, *part.children)
        else:
            cx.run(part)


def _declare(cx: Context, name: Node, declared: Node, initial: Node | None) -> Context:
    if initial and initial.kind == "undefined":
        initial = None
    variable = Declared(name.text, cx.module.type(declared, cx.type_arguments), partial=initial is None)
    value = (
        checks.coerce(cx, cx.value(initial), variable.type, f"`{name.text}`", name) if initial else Const(UNASSIGNED)
    )
    variable.write(cx, value, name)
    return cx.declare({name.text: variable})


@lowers(STATEMENTS, "skip")
def _skip(cx: Context, node: Node) -> None:
    pass


@lowers(STATEMENTS, "error")
def _error(cx: Context, node: Node) -> None:
    cx.fail("runtime", "the `error` statement is reached", node)


# Assignment


class _Assignment:
    """`variable(key).field := value`, with the keys and the value evaluated."""

    def __init__(self, cx: Context, node: Node) -> None:
        self.cx, self.node = cx, node
        designator, expression = node.children
        selectors: list[Node] = []
        while designator.kind != "name":
            designator, selector = designator.children
            if selector.kind == "arguments" and len(selector.children) != 1:
                raise selector.error("an element of a map or a sequence is picked by one key")
            selectors.insert(0, selector)
        self.name = designator.children[0]
        variable = cx.lookup(self.name)
        if not isinstance(variable, Variable):
            raise self.name.error(f"`{self.name.text}` cannot be assigned: only state and `dcl` variables can")
        self.variable = variable
        self.value = cx.atom(cx.value(expression))
        self.steps = [s if s.kind == "NAME" else cx.atom(cx.value(s.children[0])) for s in selectors]

    def part(self, whole: Expr, step: Node | Expr) -> Expr:
        if isinstance(step, Node):
            return self.cx.atom(expressions.select_field(self.cx, whole, step))
        known = types.join([types.part(whole.type, "map", 1), types.part(whole.type, "seq")])
        return self.cx.temp(prim(ops.APPLY, whole, step, gives=known, at=self.node))

    def updated(
        self, whole: Expr, steps: Sequence[Node | Expr], leaf: Callable[[Expr], Expr], *, invariants: bool
    ) -> Expr:
        """`whole`, with the part that the steps lead to replaced by `leaf(old part)`."""
        cx, step = self.cx, steps[0]
        if len(steps) == 1:
            new = leaf(whole)
        else:
            new = cx.atom(self.updated(self.part(whole, step), steps[1:], leaf, invariants=invariants))
        if isinstance(step, Node):
            return expressions.modify(cx, whole, {step: new}, self.node, invariant=invariants)
        known = types.ANY
        if types.is_always(whole.type, "map"):
            key, old = (types.part(whole.type, "map", side) for side in (0, 1))
            known = types.map_of(types.join([key, step.type]), types.join([old, new.type]))
        elif types.is_always(whole.type, "seq"):
            known = types.Type("seq1", (types.join([types.part(whole.type, "seq"), new.type]),))
        step = checks.adopted(cx, step, types.part(whole.type, "map"))
        return prim(ops.PUT, whole, step, new, gives=known, at=self.node)

    def store(self, leaf: Callable[[Expr], Expr]) -> None:
        cx, variable = self.cx, self.variable
        new = (
            self.updated(cx.atom(variable.value(cx, self.name)), self.steps, leaf, invariants=True)
            if self.steps
            else self.value
        )
        variable.write(cx, checks.coerce(cx, new, variable.type, f"`{variable.name}`", self.node), self.name)

    def store_unchecked(self) -> None:
        """For `atomic`: the new part is checked against its own type, and what contains it is not."""
        cx, wholes = self.cx, [self.cx.atom(self.variable.value(self.cx, self.name))]
        for step in self.steps[:-1]:
            wholes.append(self.part(wholes[-1], step))
        last = self.steps[-1]
        if isinstance(last, Node):
            new = expressions.modify(cx, wholes[-1], {last: self.value}, self.node, invariant=False)
        else:
            wanted = types.join([types.part(wholes[-1].type, "map", 1), types.part(wholes[-1].type, "seq")])
            new = prim(
                ops.PUT,
                wholes[-1],
                last,
                checks.coerce(cx, self.value, wanted, "the new element", self.node),
                at=self.node,
            )
        for whole, step in zip(wholes[-2::-1], self.steps[-2::-1], strict=True):
            key = Const(step.text) if isinstance(step, Node) else step
            new = prim(_with_field if isinstance(step, Node) else ops.PUT, whole, key, new, at=self.node)
        self.variable.write(cx, new, self.name)


def _with_field(record: Value, name: str, value: Value) -> Value:
    return operators.replaced(record, record[0].positions[name], value)


@lowers(STATEMENTS, "assignment")
def _assignment(cx: Context, node: Node, *_: Node) -> None:
    assignment = _Assignment(cx, node)
    assignment.store(lambda _: assignment.value)
    assignment.variable.settle(cx, node)


@lowers(STATEMENTS, "atomic")
def _atomic(cx: Context, node: Node, *nodes: Node) -> None:
    """Evaluates all the right sides, then assigns, and only then checks invariants: it assigns each part to itself."""
    assignments = [_Assignment(cx, one) for one in nodes]
    for assignment in assignments:
        if assignment.steps:
            assignment.store_unchecked()
        else:
            assignment.store(lambda old: old)
    for assignment in assignments:
        if assignment.steps:
            assignment.store(lambda whole, one=assignment: one.part(whole, one.steps[-1]))  # type: ignore[misc]
    for variable in {getattr(one.variable, "state", None): one.variable for one in assignments}.values():
        variable.settle(cx, node)


# Calls and results


@lowers(STATEMENTS, "call")
def _call(cx: Context, node: Node, designator: Node, arguments: Node) -> None:
    """An operation that gives a result ends its caller with that result."""
    function = callable_named(cx, designator)
    if function:
        result = function.apply(cx, [arguments], node)
        if function.result != types.UNIT:
            give(cx, result, node)
        return
    operation, *args = cx.values([designator, *arguments.children])
    result = closures.call(cx, operation, args, node)
    with cx.when(negate(same(result, Const(VOID)))):
        give(cx, result, node)


@lowers(STATEMENTS, "return_statement")
def _return(cx: Context, node: Node, expression: Node | None) -> None:
    give(cx, cx.value(expression) if expression else Const(VOID, types.UNIT), node)


def give(cx: Context, value: Expr, node: Node) -> None:
    operation = cx.routine
    assert operation
    if operation.result == types.UNIT:
        cx.atom(value)
        value = Const(VOID)
    elif value.type == types.UNIT:
        cx.fail("type", f"`{operation.name}` ends without giving a result", node)
    else:
        value = checks.coerce(cx, value, operation.result, f"the result of `{operation.name}`", node)
    _leave(cx, value)


def _leave(cx: Context, result: Expr) -> None:
    cx.emit(core.Exit(tuple_of([result, NONE])) if cx.in_always else core.Return(result))


# Loops


@lowers(STATEMENTS, "while_loop")
def _while(cx: Context, node: Node, condition: Node, body: Node) -> None:
    with cx.nested() as block:
        with cx.when(negate(cx.test(condition))):
            cx.emit(core.Break())
        cx.run(body)
    cx.emit(core.Loop(block, node.location))


@lowers(STATEMENTS, "index_loop")
def _index_loop(cx: Context, node: Node, name: Node, first: Node, last: Node, step: Node | None, body: Node) -> None:
    ends = [expect(value, "number", node) for value in cx.values(filter(None, [first, last, step]))]
    start, by = ends[0], ends[2] if step else Const(1, types.NAT1)
    known = types.INT if is_integer(start) and is_integer(by) else types.REAL
    if types.is_subtype(by.type, types.NAT) and types.is_subtype(start.type, types.NAT):
        known = types.NAT1 if types.is_subtype(start.type, types.NAT1) else types.NAT
    index = Ref(Var(), known)
    with cx.nested() as block:
        cx.bind({name.text: index}).run(body)
    cx.emit(core.For(index.var, prim(_steps, start, ends[1], by, at=node), block))


def _steps(first: Number, last: Number, step: Number) -> Sequence[Number]:
    if not step:
        raise Fault("runtime", "the step of a `for` loop is 0")
    count = (last - first) // step + 1
    if type(first) is int and type(step) is int:
        return range(first, first + count * step, step)
    return operators.listed(numbers.normal(first + index * step) for index in range(count))


@lowers(STATEMENTS, "sequence_loop")
def _sequence_loop(cx: Context, node: Node, target: Node, source: Node, body: Node) -> None:
    if cx.program.release == "classic":
        source = _reversed_whole(source) or source
    items = cx.atom(expect(cx.value(source), "seq", source))
    element = Ref(Var(), types.part(items.type, "seq"))
    with cx.nested() as block:
        if target.kind.endswith("_bind"):
            allowed, subject = _allows(cx, target, element)
            cx.require(allowed, "runtime", "an element of the sequence is outside the loop's bind", target)
            _pass(cx, target.children[0], subject(), body)
        else:
            _pass(cx, target, element, body)
    cx.emit(core.For(element.var, items, block))


def _pass(cx: Context, pattern: Node, element: Expr, body: Node) -> None:
    """As in a comprehension, and in other tools, an element that does not match is passed over."""
    test, bindings = patterns.match(cx, [pattern], [element])
    with cx.when(test):
        cx.bind(bindings).run(body)


def _reversed_whole(source: Node) -> Node | None:
    """In classic VDM-SL, the `reverse` of `for x in reverse a ^ b` belongs to the loop."""
    if source.kind == "unary" and source.children[0].text == "reverse":
        return source
    inner = (
        _reversed_whole(source.children[0])
        if source.kind == "binary" and source.offset == source.children[0].offset
        else None
    )
    return inner and inner.derive(
        "unary", inner.children[0], source.derive("binary", inner.children[1], *source.children[1:])
    )


def _allows(cx: Context, bind: Node, value: Expr) -> tuple[Expr, Callable[[], Expr]]:
    """Whether the value lies in the bind's set, sequence or type; and, for use where it does, the value."""
    if bind.kind == "type_bind":
        type_ = cx.module.type(bind.children[1], cx.type_arguments)
        return checks.belongs(cx, value, type_), lambda: checks.member(cx, value, type_)
    allowed = expect(cx.value(bind.children[1]), bind.kind.removesuffix("_bind"), bind)
    return prim(ops.MEMBER, value, allowed), lambda: value


@lowers(STATEMENTS, "set_loop")
def _set_loop(cx: Context, node: Node, pattern: Node, source: Node, body: Node) -> None:
    items, element = binds.in_order(cx, node.derive("set_bind", pattern, source))
    name = pattern.children[0].text if pattern.kind == "name_pattern" else "next element"
    site = Site(pattern.location, (name,), _waiting, shown=lambda pair: pair[1])
    _in_any_order(cx, site, items, lambda value: _pass(cx, pattern, typed(value, element), body))


@lowers(STATEMENTS, "nondeterministic")
def _nondeterministic(cx: Context, node: Node, *statements: Node) -> None:
    def run(number: Expr) -> None:
        arms = []
        for position, statement in enumerate(statements, 1):
            with cx.nested() as block:
                cx.run(statement)
            arms.append(Arm([], prim(ops.EQUAL, number, Const(position)), block))
        cx.chain(arms, [])

    site = Site(node.location, ("next statement",), _waiting, shown=lambda pair: pair[1])
    _in_any_order(cx, site, Const(range(1, len(statements) + 1)), run)


def _in_any_order(cx: Context, site: Site, source: Expr, body: Callable[[Expr], None]) -> None:
    """The items still to come are a bit mask, so orders that have done the same items meet in the same state."""
    items = cx.temp(prim(Items, source))
    left, chosen = cx.temp(prim(ops.ALL_WAITING, items)), Ref(Var())
    with cx.nested() as block:
        cx.emit(core.If(negate(left), [core.Break()], []))
        cx.emit(core.Choose(chosen.var, Var(), site, tuple_of([items, left]), ()))
        cx.emit(core.Assign(left.var, prim(ops.STILL_WAITING, left, chosen)))
        body(cx.temp(item(chosen, 1)))
    cx.emit(core.Loop(block, site.location, left.var))


def _waiting(source: tuple[Items, int]) -> Iterator[tuple[int, Value]]:
    items, left = source[0].items, source[1]
    while left:
        position = (left & -left).bit_length() - 1
        yield position, items[position]
        left &= left - 1


# Exceptions. What exits is a pair: the value, and the place of the `exit`. A `return` that has to pass an
# `always` travels the same way, with no place, and no handler takes it.


@lowers(STATEMENTS, "exit")
def _exit(cx: Context, node: Node, expression: Node | None) -> None:
    cx.emit(core.Exit(tuple_of([cx.value(expression) if expression else Const(VOID), Const(node.location)])))


def unhandled(cx: Context, lower: Callable[[], Expr]) -> Expr:
    """Lowers an expression outside which nothing can handle an exit."""
    result, exited = cx.temp(NONE), Ref(Var())
    with cx.nested() as body:
        value = lower()
        cx.emit(core.Assign(result.var, value))
    cx.emit(core.Try(body, exited.var, [core.Fail(prim(_unhandled, exited), None)]))
    return Ref(result.var, value.type)


def _unhandled(exited: tuple[Value, Location]) -> Fault:
    value, location = exited
    return Fault("exit", f"nothing handles `exit{'' if value is VOID else f' {brief(value)}'}`", location)


def _caught(cx: Context, exited: Ref, lower: Callable[[], None]) -> None:
    """Sets `exited` to what the code exits with, or to `None`."""
    cx.emit(core.Assign(exited.var, NONE))
    with cx.nested() as body:
        lower()
    cx.emit(core.Try(body, pair := Var(), [core.Assign(exited.var, Ref(pair))]))


def _handle(cx: Context, exited: Expr, handlers: Sequence[Sequence[Node]], otherwise: Block) -> None:
    arms, value = [], item(exited, 0)
    for target, statement in handlers:
        with cx.nested() as setup:
            fits, pattern, subject = cx.temp(negate(same(item(exited, 1), NONE))), target, cx.temp(value)
            if target.kind.endswith("_bind"):
                pattern = target.children[0]
                with cx.when(fits):
                    cx.emit(core.Assign(fits.var, _allows(cx, target, subject)[0]))
            with cx.when(fits):
                test, bindings = patterns.match(cx, [pattern], [subject])
                cx.emit(core.Assign(fits.var, test))
        with cx.nested() as body:
            cx.bind(bindings).run(statement)
        arms.append(Arm(setup, fits, body))
    cx.chain(arms, otherwise)


@lowers(STATEMENTS, "trap")
def _trap(cx: Context, node: Node, target: Node, handler: Node, body: Node) -> None:
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx.run(body))
    with cx.when(exited):
        _handle(cx, exited, [(target, handler)], [core.Exit(exited)])


@lowers(STATEMENTS, "tixe")
def _tixe(cx: Context, node: Node, *parts: Node) -> None:
    """The handlers also handle what they themselves exit with."""
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx.run(parts[-1]))
    with cx.nested() as block:
        cx.emit(core.If(negate(exited), [core.Break()], []))
        current, passed = cx.temp(exited), cx.temp(NO)
        _caught(
            cx, exited, lambda: _handle(cx, current, [h.children for h in parts[:-1]], [core.Assign(passed.var, YES)])
        )
        cx.emit(core.If(passed, [core.Exit(current)], []))
    cx.emit(core.Loop(block))


@lowers(STATEMENTS, "always")
def _always(cx: Context, node: Node, cleanup: Node, body: Node) -> None:
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx._replace(in_always=True).run(body))
    cx.run(cleanup)
    with cx.when(all_of([exited, same(item(exited, 1), NONE)])):
        _leave(cx, item(exited, 0))
    cx.emit(core.If(exited, [core.Exit(exited)], []))
