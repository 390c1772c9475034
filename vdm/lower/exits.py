"""`exit`, and the statements that handle it.

What exits is a pair: the value, and the place of the `exit`. A `return` that has to pass an `always` travels the same
way, with no place, and no handler takes it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Ref, Var
from loosely.vdm.lower import binds, patterns
from loosely.vdm.lower.context import STATEMENTS, Arm, Context, lowers
from loosely.vdm.lower.prims import NO, NONE, YES, all_of, item, negate, prim, same, tuple_of
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.values import VOID, Fault, Value
from loosely.vdm.values.text import brief


def leave(cx: Context, result: Expr) -> None:
    """Ends the operation with the result."""
    cx.emit(core.Exit(tuple_of([result, NONE])) if cx.in_always else core.Return(result))


@lowers(STATEMENTS, nodes.ExitStatement)
def _exit(cx: Context, node: nodes.ExitStatement) -> None:
    cx.emit(core.Exit(tuple_of([cx.value(node.value) if node.value else Const(VOID), Const(node.location)])))


def unhandled(cx: Context, lower: Callable[[], Expr]) -> Expr:
    """The value of an expression outside which nothing can handle an exit."""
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


def _handle(cx: Context, exited: Expr, handlers: Sequence[nodes.ExitHandler], otherwise: Block) -> None:
    arms, value = [], item(exited, 0)
    for handler in handlers:
        target = handler.target
        with cx.nested() as setup:
            fits, subject = cx.temp(negate(same(item(exited, 1), NONE))), cx.temp(value)
            if isinstance(target, nodes.Bind):
                with cx.when(fits):
                    cx.emit(core.Assign(fits.var, binds.admits(cx, target, subject)[0]))
                (target,) = target.patterns
            with cx.when(fits):
                test, bindings = patterns.match(cx, [target], [subject])
                cx.emit(core.Assign(fits.var, test))
        with cx.nested() as body:
            cx.bind(bindings).run(handler.statement)
        arms.append(Arm(setup, fits, body))
    cx.chain(arms, otherwise)


@lowers(STATEMENTS, nodes.Trap)
def _trap(cx: Context, node: nodes.Trap) -> None:
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx.run(node.body))
    with cx.when(exited):
        _handle(cx, exited, [node.handler], [core.Exit(exited)])


@lowers(STATEMENTS, nodes.Tixe)
def _tixe(cx: Context, node: nodes.Tixe) -> None:
    """Emits `tixe`, whose handlers also handle what they themselves exit with."""
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx.run(node.body))
    with cx.nested() as block:
        cx.emit(core.If(negate(exited), [core.Break()], []))
        current, passed = cx.temp(exited), cx.temp(NO)
        _caught(cx, exited, lambda: _handle(cx, current, node.handlers, [core.Assign(passed.var, YES)]))
        cx.emit(core.If(passed, [core.Exit(current)], []))
    cx.emit(core.Loop(block))


@lowers(STATEMENTS, nodes.Always)
def _always(cx: Context, node: nodes.Always) -> None:
    exited = Ref(Var())
    _caught(cx, exited, lambda: cx._replace(in_always=True).run(node.body))
    cx.run(node.cleanup)
    with cx.when(all_of([exited, same(item(exited, 1), NONE)])):
        leave(cx, item(exited, 0))
    cx.emit(core.If(exited, [core.Exit(exited)], []))
