"""Function values: applying one that is known only at run time, and building one from others."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm import core, operators, types
from loosely.vdm.core import Const, Expr, Proc, Ref, Var
from loosely.vdm.lower import checks
from loosely.vdm.lower.context import Arm, Context, is_class, prim
from loosely.vdm.source import plural
from loosely.vdm.syntax.tree import Node
from loosely.vdm.types import ANY
from loosely.vdm.values import Closure, Fault, Value, unbranded


def as_function(value: Value, count: int) -> Closure:
    if type(value) is not Closure and type(value := unbranded(value)) is not Closure:
        operators.not_a("a function", value)
    if value[0].arity != count:
        raise Fault("type", f"`{value[0].name}` takes {plural(value[0].arity, 'argument')}, not {count}")
    return value


def call(cx: Context, function: Expr, args: Sequence[Expr], node: Node | None) -> Ref:
    """A function type promises nothing of the result, since functions are not checked against it."""
    return cx.call(prim(as_function, function, Const(len(args)), at=node), args, ANY, node)


def apply(cx: Context, subject: Expr, args: Sequence[Expr], node: Node) -> Expr:
    """`subject(args)`, for a function, a map or a sequence."""
    known = subject.type
    if len(args) == 1 and cx.program.branded:
        args = [checks.adopted(cx, args[0], types.part(known, "map"))]
    if len(args) == 1 and types.is_always(known, "map"):
        return prim("{0}[{1}]", subject, *args, gives=types.part(known, "map", 1), at=node)
    if len(args) == 1 and types.is_always(known, "seq"):
        return prim(operators.index, subject, *args, gives=types.part(known, "seq"), at=node)
    if types.is_always(known, "function"):
        return call(cx, subject, args, node)
    if not types.may_be(known, "function"):
        found = types.join([types.part(known, "map", 1), types.part(known, "seq")])
        return prim(operators.apply, subject, *args, gives=found, at=node)
    subject, *args = map(cx.atom, (subject, *args))
    result = Var()
    with cx.nested() as calling:
        cx.emit(core.Assign(result, call(cx, subject, args, node)))
    looking_up = core.Assign(result, prim(operators.apply, subject, *args, at=node))
    cx.chain([Arm([], is_class(checks.plain(cx, subject), Closure), calling)], [looking_up])
    return Ref(result)


def composition(cx: Context, count: int) -> Proc:
    def lower(cx: Context, outer: Ref, inner: Ref, *args: Ref) -> Expr:
        return call(cx, outer, [call(cx, inner, args, None)], None)

    proc = cx.program.helper(("comp", count), [ANY] * (2 + count), lower)
    proc.arity = count
    return proc


def iteration(cx: Context) -> Proc:
    def lower(cx: Context, function: Ref, times: Ref, start: Ref) -> Expr:
        current = cx.temp(start)
        with cx.nested() as body:
            cx.emit(core.Assign(current.var, call(cx, function, [current], None)))
        cx.emit(core.For(Var(), prim(range, times), body))
        return current

    proc = cx.program.helper(("**",), [ANY] * 3, lower)
    proc.arity = 1
    return proc


def precondition_of(value: Value, count: int) -> Closure | None:
    """The function value's `pre_`, with the same leading arguments."""
    proc, *leading = as_function(value, count)
    if proc.precondition is None:
        return None
    captured = dict(zip(proc.captures, leading, strict=False))
    return Closure(
        (proc.precondition, *(captured[var] for var in proc.precondition.captures), *leading[len(captured) :])
    )
