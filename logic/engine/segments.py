"""Compiles a basic block into one Python function, from its rows to those of the blocks that follow.

The code after a fork runs inside the loop over the fork's results, so their combinations are never all held at once.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from loosely.logic.engine.plan import EXITED, FAILED, RETURNED, BasicBlock, Body, CompiledFirst, Goto, Plan
from loosely.logic.engine.rows import SEEN, Derivation, Event, Row, Rows, Seen, Tag, widen
from loosely.vdm import core
from loosely.vdm.core import Proc, Var
from loosely.vdm.run import codegen
from loosely.vdm.run.brevity import is_brief
from loosely.vdm.run.drafting import Drafting
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.run.models import Escape
from loosely.vdm.values import types

# A row at a fork, with the fork's results: each is the values for its targets, and the event for the derivation.
Forked = tuple[Row, Seen, Derivation, Tag, Iterable[tuple[Row, Event]]]
# `segment(m, d, arguments, work)` gives each block that some row has reached, with its rows.
# The work is `Forked` rows or, at a block with no fork, `(row, derivation)` pairs.
Segment = Callable[..., list[tuple[BasicBlock, Rows]]]


class _Placed(Exception):
    """The row has gone to its next block from inside a compiled loop."""


def segment(plan: Plan, block: BasicBlock, exact_keys: bool, *, exiting: bool = False) -> Segment:
    """The block's compiled code; with `exiting`, that for those results of its call that are exits."""
    if exiting not in block.segments:
        fork = block.fork
        code = [core.Exit(core.Ref(fork.target))] if exiting and fork else block.code
        block.segments[exiting] = _SegmentCode(plan, block, exact_keys).build(code)
    return block.segments[exiting]


def _statements(code: Body) -> Iterator[Any]:
    for statement in core.statements(code):
        yield from _statements([statement.loop]) if isinstance(statement, CompiledFirst) else [statement]


def _assigned(code: Body) -> set[Var]:
    return {var for statement in _statements(code) for var in core.changed(statement)}


def _only_returns(code: Body) -> bool:
    """Whether the code returns so soon that one look at the budget will do for all the results of a row."""
    *before, last = code or [None]
    return isinstance(last, Goto) and last.value is not None and is_brief([*before, core.Return(last.value)])


def _drafting(code: Body) -> Drafting:
    """Where the code may hold drafts. A row is plain, so they pay only in a loop that assigns."""
    statements = list(_statements(code))
    looped = (one for loop in statements if isinstance(loop, (core.Loop, core.For)) for one in _statements(loop.body))
    updates = any(isinstance(one, core.Update) or any(var.mutable for var in core.targets(one)) for one in looped)
    in_store = updates or any(callee and callee.stateful for callee in map(core.callee, statements))
    in_store |= any(isinstance(one, core.Call) for one in statements) and any(
        isinstance(one, core.Update) for one in statements
    )
    return Drafting(statements, (), updates=updates, in_store=in_store)


class _SegmentCode(codegen.Code):
    def __init__(self, plan: Plan, block: BasicBlock, exact_keys: bool) -> None:
        super().__init__(plan.proc, exact_keys, _drafting(block.code))
        self.plan = plan
        self.basic_block = block
        self.exits = list(dict.fromkeys([FAILED, EXITED, *sorted(block.exits, key=lambda target: target.order)]))
        self.store = ["m.store"] if plan.proc.slots else []
        self.stored = [self.plain_store()] if plan.proc.slots else []  # the store, as a part of a row
        returned = [one.value for one in _statements(block.code) if isinstance(one, Goto) and one.value]
        has_numbers = any(types.is_always(value.type, "number") for value in returned)
        self.returns_numbers = has_numbers and isinstance(block.fork, core.Call) and not plan.proc.stateful
        self.derivation = "(seen, derivation, tag, event)" if block.fork else "derivation"
        self.loops: list[Var | None] = []  # the compiled loops that are open, each with what it gathers

    def build(self, code: Body) -> Segment:
        block, fork = self.basic_block, self.basic_block.fork
        names = "".join(f"rows{index}, " for index in range(len(self.exits)))
        parts = [*_names(block.live), *self.store]
        unpack = f"[{', '.join(['_', *parts] if fork else parts)}] = row"
        with self.suite("def segment(m, d, arguments, work):"):
            self.line(f"[{', '.join(_names(self.plan.arguments))}] = arguments")
            self.line(f"{names} = {'{}, ' * len(self.exits)}")
            if self.returns_numbers:
                self.line("numbers = set()")
            with (
                self.suite(f"for row, {'seen, derivation, tag, results' if fork else 'derivation'} in work:"),
                contextlib.ExitStack() as loops,
            ):
                self.line(unpack)
                if not fork or (is_quick := _only_returns(code)):
                    self.line(codegen.LOOK_AT_BUDGET)
                if fork:
                    gives_store = isinstance(fork, core.Call) and isinstance(fork.callee, Proc) and fork.callee.stateful
                    targets = _names(core.targets(fork)) + ["store"] * gives_store
                    loops.enter_context(self.suite(f"for [{', '.join(targets)}], event in results:"))
                    if not is_quick:
                        self.line(codegen.LOOK_AT_BUDGET)
                    if self.store or _assigned(code) & set(block.live):
                        self.line(unpack)
                    if gives_store:
                        self.line("m.store = store")
                elif block.tracks:
                    self.line(f"seen = derivation[{SEEN}]")
                self.one_row(code)
            self.line("reached = []")
            for index, target in enumerate(self.exits):
                self.line(f"if rows{index}: reached.append(({self.constant(target)}, rows{index}))")
            self.line("return reached")
        run: Segment = self.finish()["segment"]
        return run

    def one_row(self, code: Body) -> None:
        """Writes the code, and where a row goes that exits or fails in it."""
        with self.suite("try:"):
            self.block(code)
        with self.suite(f"except {self.constant(_Placed)}:"):
            pass
        with self.suite(f"except {self.constant(codegen.Exited)} as exited:"):
            if handler := self.basic_block.handler:
                self.line(f"{handler.target.identifier} = exited.value")
                self.place(handler.block, self.row_for(handler.block))
            else:
                self.place(EXITED, self.row(["exited.value", *self.stored]))
        with self.suite(f"except {self.constant(ENDINGS)} as error:"):
            self.place(FAILED, self.row(["m.model.ended(error)"]))

    def row_for(self, target: BasicBlock) -> str:
        """The expression for a row at the target. At a fork, that starts with what the fork needs."""
        fork, first = target.fork, []
        if isinstance(fork, core.Choose):
            first = [self.placed(fork.site.location, lambda place: f"({self.choice(fork, place)})")]
        elif fork:
            first = [self.placed(fork.location, lambda place: self.call_key(fork, place))]
        return self.row([*first, *map(self.variable, target.live), *self.stored])

    def call_key(self, call: core.Call, place: int) -> str:
        if isinstance(call.callee, Proc):
            store = self.plain_store() if call.callee.stateful else ""
            key = f"({self.constant(call.callee)}, {self.arguments(call.callee, call.args, place)}{store})"
        else:
            key = self.dynamic_call(call.callee, call.args, place)
        return f"m.key(*{key})" if self.exact_keys else key

    def place(self, target: BasicBlock, row: str) -> None:
        rows = f"rows{self.exits.index(target)}"
        self.line(f"placed = {row}")
        if self.basic_block.fork and not (target.tracks or self.returns_numbers):  # one hash, where most rows are new
            self.line(f"{rows}.setdefault(placed, {self.derivation})")
            return
        self.line(f"if placed not in {rows}: {rows}[placed] = {self.derivation}")
        if target.tracks:
            self.line(f"elif seen: {self.constant(widen)}({rows}, placed, seen)")

    def next_row(self) -> None:
        self.line(f"raise {self.constant(_Placed)}" if self.loops else "continue")

    def statement(self, statement: Any) -> None:
        if isinstance(statement, Goto):
            if statement.value and self.returns_numbers and types.is_always(statement.value.type, "number"):
                self.line(f"number = {self.expression(statement.value)}")
                with self.suite("if number not in numbers:"):  # twice as quick as making the row to look for it
                    self.line("numbers.add(number)")
                    self.place(RETURNED, "(number,)")
            elif statement.value:
                store = self.stored if self.proc.stateful else []
                self.place(RETURNED, self.row([self.expression(statement.value), *store]))
            else:
                self.place(statement.block, self.row_for(statement.block))
            self.next_row()
        elif isinstance(statement, CompiledFirst):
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
        """Writes a `Yield`. In a loop cut into blocks, rows share what is gathered, so it is not changed in place."""
        if gathers in self.loops:
            super().gather(gathers, value)
        else:
            one = f"({value},)" if self.plan.collections[gathers] is tuple else f"{{{value}}}"
            self.line(f"{gathers.identifier} {'+' if one[0] == '(' else '|'}= {one}")


def _names(variables: list[Var]) -> list[str]:
    return [var.identifier for var in variables]
