"""Evaluates a part of a predicate ahead of the search, where the conjuncts that stand before it may rule it out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Prim, Proc
from loosely.vdm.lower.bounds.facts import Fact, KnownParts
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import negate, prim, same, typed
from loosely.vdm.run.machine import Machine
from loosely.vdm.run.models import Escape, Probe
from loosely.vdm.values import NOTHING, Atom, Closure, Fault, Value

_CHOOSES = Atom("chooses")


class Ahead(NamedTuple):
    """With a `proc` that works it out, the value is `NOTHING` if a guard is false or the evaluation fails."""

    value: Expr
    proc: Proc | None = None

    @property
    def missing(self) -> Expr:
        return same(self.value, Const(NOTHING))


def behind_guards(
    cx: Context, earlier: Sequence[Fact], fact: Fact, known: KnownParts, lower: Callable[[], Expr]
) -> Ahead:
    """What `lower` gives for the fact, evaluated only if those of the `earlier` ones that can be tested hold."""
    with cx.nested() as own:
        value = lower()
    if all(isinstance(one, core.Assign) and _is_total(one.value) for one in own) and _is_total(value):
        cx.emit(*own)
        return Ahead(cx.atom(value))
    with cx.nested() as body:
        for guard in filter(None, (one.as_guard(known) for one in earlier)):
            with cx.when(negate(guard.context(cx, known).test(guard.node))):
                cx.emit(core.Return(Const(NOTHING)))
        cx.emit(*own, core.Return(value))
    proc = Proc("bound", "helper", fact.node.location, lambda: ([], body), cx.module)
    found = cx.temp(prim(_unless_failing, core.Close(proc, ())))
    with cx.when(same(found, Const(_CHOOSES))):
        cx.emit(core.Assign(found.var, cx.call(proc, [])))
    return Ahead(typed(found, value.type), proc)


def _is_total(expression: Expr) -> bool:
    """Whether the expression cannot fail. Only an operator that has a place can."""
    return not isinstance(expression, Prim) or (expression.location is None and all(map(_is_total, expression.args)))


def _unless_failing(call: Closure) -> Value:
    """The call's result, `NOTHING` if it fails, or `_CHOOSES`: a failure after a choice holds in some models only."""
    machine = Machine.current()
    assert machine
    model, store, output = machine.model, machine.store, machine.output
    probe = model if type(model) is Probe else Probe()
    active, machine.model, machine.output = len(probe.active), probe, False
    try:
        result = machine.apply(0, call)
        return result if machine.store is store else _CHOOSES
    except Escape:
        if probe is model:
            raise
        return _CHOOSES
    except Fault:
        while len(probe.active) > active:
            probe.active.popitem()
        return NOTHING
    finally:
        machine.model, machine.store, machine.output = model, store, output
