"""Rewrites an operation as one procedure that gathers its successors, for all its arguments and its own choices.

    x := any of S; rest          becomes          for each x in S: put the store back; rest; keep the store

So nothing before a choice is run again for each alternative. A choice within a loop or a call stays as it is.
"""

from __future__ import annotations

import itertools
import operator

from loosely._tools.explore import moves
from loosely._tools.explore.moves import Made
from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Load, Prim, Proc, Ref, Site, Stmt, Var, ops
from loosely.vdm.lower.prims import NONE, item, prim, tuple_of
from loosely.vdm.run import models
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.source import Location
from loosely.vdm.values import Value

_MOST_FORKS, _MOST_NESTED = 12, 2  # places after which the rest is copied or looped over; choices within one another


class _Tangled(Exception):
    """The body cannot be rewritten, and is called instead."""


class Gatherer:
    """Its `proc` takes rows that meet the pre-condition, and gives `(row, store, choices)` for each model of each."""

    def __init__(self, operation: Proc, pre: Location | None, slots: int) -> None:
        self._row, self._found, self._forks = Ref(Var()), Var(), 0
        self._slots = range(1, slots)
        arguments = [core.Assign(var, item(self._row, at)) for at, var in enumerate(operation.params)]
        try:
            unchecked = [one for one in operation.body if not _is_known_to_pass(one, pre)]
            body = self._block(unchecked, Const(()), set(operation.params), 0)
        except _Tangled:
            body = [core.Call(Var(), operation, tuple(map(Ref, operation.params)), None), self._keep(Const(()))]
        rows = Var()
        block = [*self._each(self._row.var, Ref(rows), [*arguments, *body], self._found), core.Return(Ref(self._found))]
        self.proc = Proc(operation.name, "helper", operation.location, lambda: ([rows], block), operation.module)

    def _each(self, target: Var, items: Expr, body: Block, gathers: Var | None = None) -> Block:
        """A loop whose every pass starts from the store as it is now."""
        saved = {slot: Var() for slot in self._slots}
        restoring = [core.Update(slot, Ref(var)) for slot, var in saved.items()]
        saving = [core.Assign(var, Load(slot)) for slot, var in saved.items()]
        return [*saving, core.For(target, items, [*restoring, *body], gathers)]

    def _keep(self, made: Expr) -> Stmt:
        return core.Yield(self._found, tuple_of([self._row, tuple_of([NONE, *map(Load, self._slots)]), made]))

    def _block(self, block: Block, made: Expr, assigned: set[Var], nested: int) -> Block:
        """The block, with each `Return` keeping the store. It follows the choices `made`, and these assignments."""
        done: Block = []
        for at, statement in enumerate(block):
            inner, rest = list(core.statements([statement])), block[at + 1 :]
            forks = any(isinstance(one, core.Return) for one in inner)
            match statement:
                case core.Return(value):
                    return [*done, core.Assign(None, value), self._keep(made)]
                case core.If(test, yes, no) if forks or any(isinstance(one, core.Choose) for one in inner):
                    self._count_fork()
                    yes, no = (self._block([*branch, *rest], made, assigned, nested) for branch in (yes, no))
                    return [*done, core.If(test, yes, no)]
                case core.Choose() if nested < _MOST_NESTED and assigned.isdisjoint(_changed(rest)):
                    self._count_fork()
                    return [*done, *self._each_alternative(statement, rest, made, assigned, nested)]
                case _ if forks:
                    raise _Tangled
            done.append(statement)
            assigned = assigned | _changed([statement])
        return done

    def _count_fork(self) -> None:
        self._forks += 1
        if self._forks > _MOST_FORKS:
            raise _Tangled

    def _each_alternative(self, choose: core.Choose, rest: Block, made: Expr, assigned: set[Var], nested: int) -> Block:
        alternative, site = Ref(Var()), choose.site
        test = core.Close(site.test, ()) if site.test else Const(())
        taking = [core.Assign(var, item(alternative, at)) for at, var in enumerate((choose.target, choose.certain))]
        made = prim(operator.add, made, item(alternative, 2)) if nested else item(alternative, 2)
        body = self._block(rest, made, assigned, nested + 1)
        listed = prim(_alternatives, Const(site), choose.source, tuple_of(choose.inputs), test)
        return self._each(alternative.var, listed, [*taking, *body])


def _is_known_to_pass(statement: Stmt, pre: Location | None) -> bool:
    """Whether it checks the operation's pre-condition, or that a state has its initial value."""
    match statement:
        case core.If(_, [core.Fail(_, location)], []):
            return pre is not None and location == pre
        case core.If(Prim(ops.SAME, (Load(), Const(None))), _, []):
            return True
    return False


def _changed(block: Block) -> set[Var]:
    return {var for statement in core.statements(block) for var in core.changed(statement)}


def _alternatives(site: Site, source: Value, inputs: Key, test: Key) -> list[tuple[Value, bool, Made]]:
    """Each alternative, with the real choice that it is. Raises `Escape` if there are too many."""
    if site.pattern or test:
        machine = Machine.current()
        assert machine
        viable = models.viable(machine, 1, site, models.candidates(machine, site, source, inputs), test[1:])
    else:
        viable = zip(site.elements(source), itertools.repeat(True))
    found: list[tuple[Value, bool, Made]] = [
        (*one, ((None, site, one[0]),)) for one in itertools.islice(viable, moves.MOST_RUNS + 1)
    ]
    if len(found) > moves.MOST_RUNS:
        raise models.Escape
    return found if len(found) > 1 else [(*(found[0][:2] if found else models.NO_ALTERNATIVE), ())]
