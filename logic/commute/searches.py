"""Loops that only look for something: each pass either changes nothing, or leaves the loop.

Whichever pass leaves first finds all as it was at the start, and any of them can be the first. So the loop has the
ends of those passes and no others. No symbols are needed to show that, and the passes run as compiled code.
"""

from __future__ import annotations

import operator
from collections.abc import Hashable

from loosely.logic.commute.columns import (
    Unproved,
)
from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Load, Prim, Proc, Ref, Var, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.machine import ENDINGS, Machine, ending
from loosely.vdm.values import Atom, Value, exact, types

Numbered = tuple[int, Value]  # an item, after its position
_CHANGED, _FINISHED = Atom("changed"), Atom("finished")


class Passes:
    """The passes of a loop in any order, given the variables that are live at its head and the store's size."""

    def __init__(self, loop: core.Loop, live: list[Var], slots: int) -> None:
        assert loop.location
        choice, body = core.one_pass(loop)
        changed = {var for statement in core.statements(body) for var in core.changed(statement)}
        self.live, self.assigns = live, not changed.isdisjoint(live)
        watched: list[Expr] = [*(Ref(var) for var in live if var in changed), *map(Load, range(slots))]
        before = [Var() for _ in watched]
        checks = [
            core.If(Prim(ops.SAME, (now, Ref(then))), [], [core.Return(Const(_CHANGED))])
            for now, then in zip(watched, before, strict=True)
        ]
        code: core.Block = [
            *map(core.Assign, before, watched),
            core.For(choice.target, Ref(items := Var(), types.seq_of(types.ANY)), [*body, *checks]),
            core.Return(Const(_FINISHED)),
        ]
        self.proc = analyse(Proc("passes", "helper", loop.location, lambda: ([items, *live], code)))

    def leaving(
        self, machine: Machine, depth: int, items: list[Numbered], variables: dict[Var, Value]
    ) -> list[Numbered]:
        """The items whose passes leave the loop, one for each distinct end. Raises if another changes anything."""
        rest, store, ends = iter(items), machine.store, dict[Hashable, Numbered]()
        unread = [None] * len(self.proc.captures)  # they are not live, so only dead code names them
        call = (self.proc, *unread, rest, *[variables[var] for var in self.live])
        while True:
            machine.store, end = store, None
            try:
                result = machine.apply(depth - 1, call)
                if result is _FINISHED:
                    return list(ends.values())
                if result is _CHANGED:
                    raise Unproved
                end = exact(("returns", result, machine.store))
            except Exited as exited:  # its handler may read what the pass has assigned
                end = operator.length_hint(rest) if self.assigns else exact(("exits", exited.value, machine.store))
            except ENDINGS as error:
                machine.model.active.clear()
                end = ending(error)
            ends.setdefault(end, items[-1 - operator.length_hint(rest)])
