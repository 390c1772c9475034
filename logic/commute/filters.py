"""Quantifiers, comprehensions and `be st` over what is left of a set, when each looks at one element at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from loosely.logic.commute.columns import (
    Symbol,
    Unproved,
)
from loosely.logic.commute.pool import Pool
from loosely.logic.commute.symbols import Remaining
from loosely.vdm import core
from loosely.vdm.core import Block, Const, Proc, Ref, Var, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.source import Location
from loosely.vdm.values import Map, Value, order


class Scan(NamedTuple):
    """A loop over a set, as a test of one element. That takes its `captures`, and then the element.

    If any element passes, a quantifier sets its `result` to `decided`. A comprehension has none, and gathers them.
    """

    test: Proc
    result: Var | None
    decided: Value


def scan_of(loop: core.For, outer: Iterable[Var], location: Location) -> Scan:
    """The loop as a `Scan`, given the variables that are set before it."""
    inside, outer = list(core.statements(loop.body)), set(outer) - {loop.target, loop.gathers}
    sets = [one for one in inside if outer.intersection(core.targets(one))]
    yields = [one for one in inside if type(one) is core.Yield and one.gathers is loop.gathers]
    decisive: core.Stmt
    result: Var | None
    match sets, yields:
        case [core.Assign(Var() as result, Const(decided)) as decisive], [] if not loop.gathers:
            pass
        case [], [core.Yield(_, Ref(loop.target)) as decisive] if loop.collection is frozenset:
            result, decided = None, None
        case _:
            raise Unproved("it goes through all that is left of the set")
    once = core.For(Var(), Const((None,)), _returning_at(decisive, loop.body))
    test = analyse(Proc("filter", "helper", location, lambda: ([loop.target], [once, core.Return(Const(False))])))
    if test.stateful or result in test.captures or any(type(one) in (core.Return, core.Exit) for one in inside):
        raise Unproved("it goes through all that is left of the set")
    return Scan(test, result, decided)


def sole_excluded(loop: core.For) -> core.Ref | None:
    """The `x` of a loop that gathers `{y | y in set s & y <> x}`."""
    match loop.body:
        case [core.If(core.Prim(op, (Ref() as a, Ref() as b)), [core.Yield(loop.gathers, Ref(loop.target))], [])]:
            others = [one for one in (a, b) if one.var is not loop.target]
            if op is ops.BINARY["<>"] and len(others) == 1 and loop.collection is frozenset:
                return others[0]
    return None


def excluded_set(site: core.Site) -> Var | None:
    """The `done` of a choice `let x in set s be st x not in set done`."""
    if site.test and not site.pattern and site.elements is order.ascending:
        match site.test.body:
            case [core.Return(core.Prim(ops.NOT, (core.Prim(ops.MEMBER, (Ref(element), Ref(done))),)))]:
                return done if site.test.params == [element] and done is not element else None
    return None


def _returning_at(decisive: core.Stmt, block: Block) -> Block:
    """The block, which gives `True` in the place of that statement. That must be within conditions only."""
    result: Block = []
    for statement in block:
        if type(statement) is core.If:
            statement = core.If(statement.test, *(_returning_at(decisive, part) for part in core.blocks(statement)))
        elif any(one is decisive for part in core.blocks(statement) for one in core.statements(part)):
            raise Unproved("it goes through all that is left of the set")
        result.append(core.Return(Const(True)) if statement is decisive else statement)
    return result


def captured(test: Proc, variables: dict[Var, Value], pool: Pool) -> tuple[Value, ...]:
    """What the test captures. What is left of a map may be among that, if it is only applied to the element."""
    values = []
    for var in test.captures:
        value = variables.get(var)  # one that only dead code names may be missing
        if type(value) is Remaining and value.kind is Map and not value.removed and _only_looks_up(test, var):
            value = pool.whole
        elif isinstance(value, Symbol):
            raise Unproved("its filter depends on what earlier steps have done")
        values.append(value)
    return tuple(values)


def _only_looks_up(test: Proc, mapping: Var) -> bool:
    uses = lookups = 0
    for statement in core.statements(test.body):
        uses += bool((callee := core.callee(statement)) and mapping in callee.captures)
        for expression in core.expressions(statement):
            match expression:
                case core.Prim(ops.LOOK_UP, (Ref(whole), Ref(key))):
                    lookups += whole is mapping and key is test.params[0]
                case Ref(var):
                    uses += var is mapping
                case core.Close(proc):
                    uses += mapping in proc.captures
    return uses == lookups
