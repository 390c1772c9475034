"""Reads from core code which fields of a state it can depend on or change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Load, Prim, Proc, Ref, Stmt, Var, ops


class Footprint(NamedTuple):
    slot: int
    positions: tuple[int, ...]  # of fields in the state's record


def footprint(roots: Iterable[Proc]) -> Footprint | None:
    """The only fields that a run which returns can touch; `None` if it may use a state whole, or several, or none."""
    statements = list(_reachable(roots))
    holders = _holders(statements)

    def is_state(expression: Expr) -> bool:
        return isinstance(expression, Load) or (isinstance(expression, Ref) and expression.var in holders)

    slots, positions, whole_uses = set[int](), set[int](), 0
    for statement in statements:
        match statement:
            case core.Update(slot, Prim(ops.REPLACED, (Load(), Const(position), _))):
                slots.add(slot)
                positions.add(position)
                whole_uses -= 1
            case core.Update():
                return None
            case _:
                whole_uses -= sum(is_state(value) for _, value in _copies(statement))
        for expression in core.expressions(statement):
            whole_uses += is_state(expression)
            match expression:
                case Load(slot):
                    slots.add(slot)
                case Prim(ops.ITEM, (whole, Const(position))) if is_state(whole):
                    positions.add(position)
                    whole_uses -= 1
                case core.Close(proc) if holders.intersection(proc.captures):
                    return None
    return Footprint(slots.pop(), tuple(sorted(positions))) if len(slots) == 1 and not whole_uses else None


def _reachable(roots: Iterable[Proc]) -> Iterator[Stmt]:
    """The statements that the procedures may run. A value has a store of its own, so its are left out."""
    todo = list(roots)
    met = set(todo)
    while todo:
        for statement in _that_may_return(todo.pop().body):
            yield statement
            closed = (one.proc for one in core.expressions(statement) if isinstance(one, core.Close))
            for proc in filter(None, [core.callee(statement), *closed]):
                if proc not in met and proc.kind != "value":
                    met.add(proc)
                    todo.append(proc)


def _that_may_return(block: Block) -> Iterator[Stmt]:
    """The statements at any depth, less those that fail and those that give a state its initial value."""
    for statement in block:
        match statement:
            case core.Fail() | core.If(Prim(ops.SAME, (Load(), Const(None))), _, []):
                continue
        yield statement
        for inner in core.blocks(statement):
            yield from _that_may_return(inner)


def _copies(statement: Stmt) -> Iterable[tuple[Var, Expr]]:
    """The variables and the parameters to which the statement gives the value of an expression."""
    match statement:
        case core.Assign(Var() as target, value):
            return [(target, value)]
        case core.Call(_, Proc() as callee, args) if not (callee.underdetermined and callee.loose):
            return zip(callee.params, args, strict=True)
    return []


def _holders(statements: list[Stmt]) -> set[Var]:
    """The variables that may hold the record of a state."""
    copies = [copy for one in statements for copy in _copies(one) if isinstance(copy[1], Load | Ref)]
    holders: set[Var] = set()
    while more := {var for var, value in copies if not isinstance(value, Ref) or value.var in holders} - holders:
        holders |= more
    return holders
