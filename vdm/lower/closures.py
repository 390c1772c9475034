"""Function values: applying one that is known only at run time, and building one from others."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Proc, Ref, Var, ops
from loosely.vdm.lower import callees, checks, meetings
from loosely.vdm.lower.context import Arm, Context
from loosely.vdm.lower.prims import NONE, all_of, is_class, item, negate, prim, same
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, TRUE, Closure, Value, types, unbranded
from loosely.vdm.values.types import ANY, Type


def call(cx: Context, function: Expr, args: Sequence[Expr], node: Node | None) -> Ref:
    """The result of calling a function value. In an operation, that may also be an operation named as a value."""
    count = len(args)

    def dynamic(cx: Context, function: Expr, *args: Expr) -> Ref:
        return cx.call(prim(checks.as_function, function, Const(count), at=node), args, ANY, node)

    def dispatch(cx: Context, function: Expr, *args: Expr) -> Expr:
        for operation in [one for one in cx.spec.tables.operations_as_values if len(one.parameters) == count]:
            proc = callees.of(cx.lowering, operation).closure_proc(0)
            with cx.when(all_of([is_class(function, Closure), same(item(function, 0), Const(proc))])):
                cx.emit(core.Return(cx.call(proc, args, ANY, node)))
        return dynamic(cx, function, *args)

    if cx.access == "none" or node is None:
        return dynamic(cx, function, *args)
    return cx.call(cx.procedure("call", "helper", node, [ANY] * (1 + count), dispatch), [function, *args], ANY, node)


def application(cx: Context, subject: Expr, args: Sequence[Expr], node: Node) -> Expr:
    """`subject(args)`, for a function, a map or a sequence."""
    if len(args) == 1 and types.may_be(subject.type, "map"):
        subject, *args = meetings.met(cx, "()", subject, args[0])
    known = subject.type
    if len(args) == 1 and types.is_always(known, "map"):
        return prim(ops.LOOK_UP, subject, *args, gives=types.part(known, "map", 1), at=node)
    if len(args) == 1 and types.is_always(known, "seq"):
        return prim(ops.INDEX, subject, *args, gives=types.part(known, "seq"), at=node)
    if types.is_always(known, "function"):
        return call(cx, subject, args, node)
    if not types.may_be(known, "function"):
        found = types.join([types.part(known, "map", 1), types.part(known, "seq")])
        return prim(ops.APPLY, subject, *args, gives=found, at=node)
    subject, *args = map(cx.atom, (subject, *args))
    result = Var()
    with cx.nested() as calling:
        cx.emit(core.Assign(result, call(cx, subject, args, node)))
    looking_up = core.Assign(result, prim(ops.APPLY, subject, *args, at=node))
    cx.chain([Arm([], is_class(checks.plain(cx, subject), Closure), calling)], [looking_up])
    return Ref(result)


def composition(cx: Context, count: int) -> Proc:
    """The procedure of `outer comp inner`, where `inner` takes so many arguments."""

    def lower(cx: Context, outer: Ref, inner: Ref, *args: Ref) -> Expr:
        return call(cx, outer, [call(cx, inner, args, None)], None)

    def precondition(cx: Context, outer: Ref, inner: Ref, *args: Ref) -> Expr:
        _require_allowed(cx, inner, args)
        return precondition_holds(cx, outer, [lambda: call(cx, inner, args, None)], None)

    proc = cx.lowering.helper(("comp", count), [ANY] * (2 + count), lower)
    proc.arity, proc.signature = count, lambda f: (f[1], f[2])
    proc.precondition = cx.lowering.helper(("pre_comp", count), [ANY] * (2 + count), precondition)
    proc.precondition.arity = count
    return proc


def iteration(cx: Context) -> Proc:
    """The procedure of `function ** times`."""

    def lower(cx: Context, function: Ref, times: Ref, start: Ref) -> Expr:
        current = cx.temp(start)
        with cx.nested() as body:
            cx.emit(core.Assign(current.var, call(cx, function, [current], None)))
        cx.emit(core.For(Var(), prim(range, times), body))
        return current

    def precondition(cx: Context, function: Ref, times: Ref, start: Ref) -> Expr:
        current, step = cx.temp(start), Ref(Var())
        with cx.nested() as body:
            with cx.when(step):
                cx.emit(core.Assign(current.var, call(cx, function, [current], None)))
            _require_allowed(cx, function, [current])
        cx.emit(core.For(step.var, prim(range, times), body))
        return Const(TRUE)

    proc = cx.lowering.helper(("**",), [ANY] * 3, lower)
    proc.arity, proc.signature = 1, lambda f: (f[1], f[1]) if f[2] else Type("function", (ANY, ANY))
    proc.precondition = cx.lowering.helper(("pre_**",), [ANY] * 3, precondition)
    proc.precondition.arity = 1
    return proc


def precondition_holds(cx: Context, function: Expr, arguments: Sequence[Callable[[], Expr]], node: Node | None) -> Expr:
    """`pre_(function, *arguments)`: true unless it has a pre-condition that these, or the first of them, break."""
    condition = cx.temp(prim(_precondition_of, function, Const(len(arguments))))
    result, args = cx.temp(Const(TRUE, types.BOOL)), list[Expr]()
    with cx.when(negate(same(condition, NONE))):
        arity = cx.temp(prim(_arity, condition))
        for count in range(len(arguments) + 1):
            with cx.when(prim(ops.ON_NUMBERS[">="], arity, Const(count))):
                args += [cx.temp(argument()) for argument in arguments[count - 1 : count] if count]
            with cx.when(prim(ops.EQUAL, arity, Const(count))):
                callee = prim(checks.as_function, condition, Const(count), at=node)
                cx.emit(core.Assign(result.var, cx.call(callee, args, node=node)))
    return result


def _require_allowed(cx: Context, function: Expr, args: Sequence[Expr]) -> None:
    with cx.when(same(precondition_holds(cx, function, [lambda arg=arg: arg for arg in args], None), Const(FALSE))):  # type: ignore[misc]
        cx.emit(core.Return(Const(FALSE)))


def _arity(function: Closure) -> int:
    count: int = function[0].arity
    return count


def _precondition_of(value: Value, most: int) -> Closure | None:
    """A function value's `pre_`, with the same leading arguments, if it has one that takes at most so many more."""
    while type(value := unbranded(value)) is Closure and value[0].wraps:
        value = value[1]
    if type(value) is not Closure or value[0].precondition is None or value[0].arity > most:
        return None
    proc, *leading = value
    captured = dict(zip(proc.captures, leading, strict=False))
    return Closure(
        (proc.precondition, *(captured[var] for var in proc.precondition.captures), *leading[len(captured) :])
    )
