"""One model gives a function one result for equal arguments: a call is a logic variable, which `eq` binds."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable, Sequence

from kanren import eq

from loosely.logic.clauses import CHOICES, LOOSE_CALLS, Env, testo
from loosely.logic.conjunction import DEEPER, STATE, Jump, Relation, assign, once, satisfy
from loosely.logic.constraints.conditions import CONDITION, forko
from loosely.logic.constraints.equality import equalo, identicalo
from loosely.logic.constraints.formulas import Formula
from loosely.logic.constraints.shapes import trutho
from loosely.logic.constraints.unknowns import boolean, is_ground
from loosely.logic.patterns import bindo
from loosely.logic.terms import Ground, LogicVar
from loosely.vdm import limits
from loosely.vdm.resolve.bindings import Derived
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.values import VOID, Fault, Value
from loosely.vdm.values.text import brief

Body = Callable[..., Awaitable[Value]]  # takes the environment of the call, and then what `callo` was given for it
_DEEPEST = limits.CALL_DEPTH // 4


class Reentered(Fault):
    """A function has called itself with equal arguments."""

    def __init__(self, function: Hashable) -> None:
        super().__init__("diverges", "a function calls itself with the same arguments, so it never ends")
        self.function = function


class Exit(Jump):
    """An `exit` on its way to a handler. It cannot leave a function."""

    def __init__(self, value: Value, location: Location) -> None:
        self.value, self.location = value, location

    def unhandled(self) -> Fault:
        shown = "" if self.value is VOID or not is_ground(self.value) else f" {brief(self.value)}"
        return Fault("exit", f"nothing handles `exit{shown}`", self.location)


def callo(function: Hashable, arguments: Sequence[Value], env: Env, body: Body, *given: object) -> Relation[Value]:
    """The result of the call in this model: that which it has had, or else that which its body gives."""
    return Relation(_callo, function, tuple(arguments), env, body, given)


async def _callo(
    function: Hashable, arguments: tuple[Value, ...], env: Env, body: Body, given: tuple[object, ...]
) -> Value:
    call, before, variables = (function, env.run.key(arguments)), await STATE, env.run.calls
    if (variable := await once(lambda: variables.get(call))) in before:
        return before[variable].value
    sameo = identicalo if env.run.spec.coarse else equalo
    for other, others, result in before[LOOSE_CALLS] if env.run.solves else ():
        if other == function and not is_ground((arguments, others)) and await forko(await sameo(arguments, others)):
            return result
    if env.callers.has(call):
        raise Reentered(function)
    try:
        result = await body(await enteringo(function, call, env), *given)
    except Exit as exited:
        raise exited.unhandled() from None
    if (after := await STATE)[CHOICES] != before[CHOICES]:
        await satisfy(eq(await once(lambda: variables.setdefault(call, LogicVar())), Ground(result)))
        await assign(LOOSE_CALLS, (*after[LOOSE_CALLS], (function, arguments, result)))
    return result


async def enteringo(routine: Hashable, call: Hashable, env: Env) -> Env:
    """The environment within a call. A recursion that depends on what has been assumed may have no end, so it waits."""
    assumed = (await STATE)[CONDITION].depth
    if env.callers.assumed.get(routine, assumed) != assumed:
        await DEEPER
    if env.callers.depth > _DEEPEST:
        raise limits.LimitError(f"calls are nested more than {_DEEPEST:,} deep")
    return env._replace(callers=env.callers.plus(call, routine, assumed))


async def clauseo(function: Derived, arguments: Sequence[Value], env: Env, wish: bool | None = None) -> Formula:
    """When an `inv`, `eq`, `ord` or `init` clause holds of the arguments."""
    outermost = Env(env.run, env.run.spec.tables, callers=env.callers)
    return await trutho(await callo(function, arguments, outermost, _predicate, function.node, arguments, wish))


async def _predicate(env: Env, clause: nodes.Clause, arguments: Sequence[Value], wish: bool | None) -> Value:
    return boolean(await testo(clause.predicate, await bindo(clause.patterns, arguments, env), wish))
