"""Compiles the code of a point into one Python function from a bag to the bags of the points that follow.

The code after a step runs inside the loop over the step's results, so no bag of all their combinations is built.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from loosely.logic.engine.plan import EXITED, FAILED, RETURNED, Attempt, Code, Goto, Plan, Point
from loosely.logic.terms import Bag, widen
from loosely.vdm import core
from loosely.vdm.core import Proc, Var
from loosely.vdm.run import codegen
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.run.models import Escape

# `segment(m, d, arguments, work)` gives each point that some row has reached, with its bag.
# At a point with no step, the work is `(row, trail)` pairs. At a step it is `(row, seen, trail, tag, results)`,
# where the results are pairs of values for the step's targets and the event to add to the trail.
Segment = Callable[..., list[tuple[Point, Bag]]]


class _Placed(Exception):
    """The row has gone to its next point from inside a compiled loop."""


def segment(plan: Plan, point: Point, coarse: bool, *, exiting: bool = False) -> Segment:
    """With `exiting`, the segment for those results of a call that are exits."""
    if exiting not in point.segments:
        step = point.step
        code = [core.Exit(core.Ref(step.target))] if exiting and step else point.code
        point.segments[exiting] = _SegmentCode(plan, point, coarse).build(code)
    return point.segments[exiting]


def _assigned(code: Code) -> set[Var]:
    found: set[Var] = set()
    for statement in core.statements(code):
        if isinstance(statement, Attempt):
            found |= _assigned([statement.loop])
        found.update(core.changed(statement))
    return found


class _SegmentCode(codegen.Code):
    def __init__(self, plan: Plan, point: Point, coarse: bool) -> None:
        super().__init__(plan.proc, coarse)
        self.plan = plan
        self.point = point
        self.exits = list(dict.fromkeys([FAILED, EXITED, *sorted(point.exits, key=lambda target: target.order)]))
        self.store = ["m.store"] * bool(plan.proc.slots)
        self.trail = "(seen, trail, tag, event)" if point.step else "trail"
        self.loops: list[Var | None] = []  # the compiled loops that are open, each with what it gathers

    def build(self, code: Code) -> Segment:
        point, step = self.point, self.point.step
        bags = "".join(f"bag{index}, " for index in range(len(self.exits)))
        unpack = f"[{', '.join(['_'] * bool(step) + _names(point.live) + self.store)}] = row"
        with self.suite("def segment(m, d, arguments, work):"):
            self.line(f"[{', '.join(_names(self.plan.arguments))}] = arguments")
            self.line(f"{bags} = {'{}, ' * len(self.exits)}")
            with (
                self.suite(f"for row, {'seen, trail, tag, results' if step else 'trail'} in work:"),
                contextlib.ExitStack() as loops,
            ):
                self.line(unpack)
                if step:
                    loops.enter_context(self.suite("for result, event in results:"))
                self.line("if m.limit < 0: m.check(d)")
                if step:
                    if self.store or _assigned(code) & set(point.live):
                        self.line(unpack)
                    gives_store = isinstance(step, core.Call) and isinstance(step.callee, Proc) and step.callee.stateful
                    self.line(f"[{', '.join(_names(core.targets(step)) + self.store * gives_store)}] = result")
                elif point.tracks:
                    self.line("seen = trail[0]")
                self.guarded_row(code)
            self.line("reached = []")
            for index, target in enumerate(self.exits):
                self.line(f"if bag{index}: reached.append(({self.constant(target)}, bag{index}))")
            self.line("return reached")
        run: Segment = self.finish()["segment"]
        return run

    def guarded_row(self, code: Code) -> None:
        with self.suite("try:"):
            self.block(code)
        with self.suite(f"except {self.constant(_Placed)}:"):
            pass
        with self.suite(f"except {self.constant(codegen.Exited)} as exited:"):
            if handler := self.point.handler:
                self.line(f"{handler.target.identifier} = exited.value")
                self.place(handler.point, self.row_for(handler.point))
            else:
                self.place(EXITED, self.row(["exited.value", *self.store]))
        with self.suite(f"except {self.constant(ENDINGS)} as error:"):
            self.place(FAILED, self.row(["m.model.ended(error)"]))

    def row_for(self, target: Point) -> str:
        """A row at a step starts with what the step needs."""
        step, first = target.step, []
        if isinstance(step, core.Choose):
            first = [self.placed(step.site.location, lambda place: f"({self.choice(step, place)})")]
        elif step:
            first = [self.placed(step.location, lambda place: self.call_key(step, place))]
        return self.row([*first, *_names(target.live), *self.store])

    def call_key(self, call: core.Call, place: int) -> str:
        if isinstance(call.callee, Proc):
            store = "m.store" * call.callee.stateful
            key = f"({self.constant(call.callee)}, {self.arguments(call.callee, call.args, place)}{store})"
        else:
            key = self.dynamic_call(call.callee, call.args, place)
        return f"m.key(*{key})" if self.coarse else key

    def place(self, target: Point, row: str) -> None:
        bag = f"bag{self.exits.index(target)}"
        self.line(f"placed = {row}")
        self.line(f"if placed not in {bag}: {bag}[placed] = {self.trail}")
        if target.tracks:
            self.line(f"elif seen: {self.constant(widen)}({bag}, placed, seen)")

    def next_row(self) -> None:
        self.line(f"raise {self.constant(_Placed)}" if self.loops else "continue")

    def statement(self, statement: Any) -> None:
        if isinstance(statement, Goto):
            returned = statement.point is RETURNED and statement.value
            self.place(
                statement.point,
                self.row([self.expression(returned), *self.store * self.proc.stateful])
                if returned
                else self.row_for(statement.point),
            )
            self.next_row()
        elif isinstance(statement, Attempt):
            self.line(f"before = {self.row_for(statement.fallback)}")
            with self.suite("try:"):
                self.statement(statement.loop)
            with self.suite(f"except {self.constant(Escape)}:"):
                self.line("m.model.escaped()")
                self.place(statement.fallback, "before")
                self.next_row()
        elif isinstance(statement, (core.Loop, core.For)):
            self.loops.append(statement.gathers if isinstance(statement, core.For) else None)
            super().statement(statement)
            self.loops.pop()
        else:
            super().statement(statement)

    def gather(self, gathers: Var, value: str) -> None:
        """In a loop that is a goal, rows share what has been gathered, so it is never changed in place."""
        if gathers in self.loops:
            super().gather(gathers, value)
        else:
            one = f"({value},)" if self.plan.collections[gathers] is tuple else f"{{{value}}}"
            self.line(f"{gathers.identifier} {'+' if one[0] == '(' else '|'}= {one}")


def _names(variables: list[Var]) -> list[str]:
    return [var.identifier for var in variables]
