"""Cuts a procedure into basic blocks, at its choices, its loose calls and its loose loops.

A block is compiled code that takes all its rows in one go. A row holds only the variables that are still needed
there, so paths that differ in nothing else merge.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from loosely.logic.engine.repeats import without_repeats
from loosely.logic.engine.sharing import inlined, with_shared_results
from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Op, Prim, Proc, Ref, Stmt, Var, ops
from loosely.vdm.values.items import Items

_SLIGHT = 6  # statements
Body = list[Any]  # core statements that cannot choose, with `Goto` and `CompiledFirst` among them


class BasicBlock:
    """Rows arrive here, take the `fork` if there is one, and then run the `code` up to other blocks.

    Blocks are ordered so that only a loop goes backwards. A loop's head has the block that is its `pass_end`.
    """

    __slots__ = (
        "after",
        "caught",
        "code",
        "exits",
        "fork",
        "handler",
        "live",
        "loop",
        "order",
        "pass_end",
        "segments",
        "tracks",
        "tracks_after",
    )

    def __init__(self, order: float, code: Body, handler: Catch | None = None) -> None:
        self.order = order
        self.code = code
        self.handler = handler
        self.fork: core.Choose | core.Call | None = None
        self.pass_end: BasicBlock | None = None
        self.loop: core.Loop | None = None  # at the head of a loop whose order may turn out not to matter
        self.after: BasicBlock = self  # at the head of a loop, the block that follows the loop
        self.caught: list[Var] = []  # at the head of a loop, what is needed after an exit from it
        self.live: list[Var] = []
        self.exits: set[BasicBlock] = set()
        self.tracks = False  # whether a loose call may follow, so that it matters which were touched
        self.tracks_after = False  # the same, once its own fork is taken
        self.segments: dict[bool, Callable[..., Any]] = {}  # its code, once segments.py has compiled it


class Catch(NamedTuple):
    """Where an exit goes. All that it leads to is the code `ahead`, and what the handler of that block does."""

    block: BasicBlock
    target: Var
    ahead: Body

    def needed(self) -> set[Var]:
        outer = self.block.handler
        return _live_before(self.ahead, set(), set()) - {self.target} | (outer.needed() if outer else set())


class Goto(NamedTuple):
    block: BasicBlock
    value: Expr | None = None  # for `RETURNED`


class CompiledFirst(NamedTuple):
    """Runs a loop as compiled code, and turns to its blocks only if that meets a real choice."""

    loop: Stmt
    fallback: BasicBlock


RETURNED, EXITED, FAILED = (BasicBlock(math.inf, []) for _ in range(3))


class _Jumps(NamedTuple):
    after_loop: BasicBlock | None
    handler: Catch | None


class Plan:
    def __init__(self, proc: Proc, shared: frozenset[Proc], *, compiled_first: bool) -> None:
        self.proc = proc
        self.compiled_first = compiled_first
        self.arguments = [*proc.captures, *proc.params]  # the same in every row, so kept out of them
        self.collections: dict[Var, type] = {}  # of the comprehensions whose loops are cut into blocks
        self._blocks: list[BasicBlock] = []
        self._loose: dict[int, tuple[Stmt, bool]] = {}
        body = without_repeats(inlined(proc.body, shared) if shared else proc.body)
        body = with_shared_results(body, shared) if shared else body
        self.start = self._block(self._flow(body, [], _Jumps(None, None)), None, fresh=True)
        _find_live(self._blocks, frozenset(self.arguments))
        for block in self._blocks:
            if block.loop and block.handler:
                block.caught = sorted(block.handler.needed(), key=lambda var: var.serial)
        self.first_row = (None,) * len(self.start.live)  # less the store
        has_loops = any(block.pass_end for block in self._blocks)
        self.straight = [] if has_loops else self._blocks[::-1]  # its blocks in order, if none is in a loop

    def _block(self, code: Body, handler: Catch | None, *, fresh: bool = False) -> BasicBlock:
        """A block for the code: a new one, unless the code only jumps. They are made from the procedure's end back."""
        if not fresh and len(code) == 1 and isinstance(code[0], Goto) and not (code[0].block.fork or code[0].value):
            return code[0].block
        self._blocks.append(block := BasicBlock(-len(self._blocks), code, handler))
        return block

    def _is_loose(self, statement: Stmt) -> bool:
        if id(statement) not in self._loose:
            if isinstance(statement, core.Call):
                loose = not isinstance(statement.callee, Proc) or statement.callee.loose
            else:
                inner = (one for part in core.blocks(statement) for one in part)
                loose = isinstance(statement, core.Choose) or any(map(self._is_loose, inner))
            self._loose[id(statement)] = (statement, loose)
        return self._loose[id(statement)][1]

    def _flow(self, statements: Block, then: Body, jumps: _Jumps) -> Body:
        """The code that starts these statements, which are followed by `then`."""
        backwards = then[::-1]
        for statement in reversed(statements):
            if self._is_loose(statement):
                backwards = self._cut(statement, backwards[::-1], jumps)[::-1]
            elif isinstance(statement, (core.Return, core.Break, core.Fail, core.Exit)):
                backwards = [_rewritten(statement, jumps.after_loop)]
            else:
                backwards.append(_rewritten(statement, jumps.after_loop))
        return backwards[::-1]

    def _cut(self, statement: Stmt, rest: Body, jumps: _Jumps) -> Body:
        """The code that starts a loose statement, which is followed by the `rest`."""
        if isinstance(statement, (core.Choose, core.Call)):
            block = self._block(rest, jumps.handler, fresh=True)
            block.fork = statement
            return [Goto(block)]
        is_repeated = isinstance(statement, (core.If, core.Try)) and _is_slight(rest)
        then = rest if is_repeated else [Goto(after := self._block(rest, jumps.handler))]
        if isinstance(statement, core.If):
            no = self._flow(statement.no, then, jumps)
            return [core.If(statement.test, self._flow(statement.yes, then, jumps), no)]
        if isinstance(statement, core.Try):
            handling = self._block(self._flow(statement.handler, then, jumps), jumps.handler, fresh=True)
            inner = jumps._replace(handler=Catch(handling, statement.target, _ahead(statement, rest) or handling.code))
            return [Goto(self._block(self._flow(statement.body, then, inner), inner.handler))]
        assert isinstance(statement, (core.Loop, core.For))
        setup, body = self._unrolled(statement) if isinstance(statement, core.For) else ([], statement.body)
        pass_end = self._block([], None, fresh=True)
        one_pass = self._flow(body, [Goto(pass_end)], jumps._replace(after_loop=after))
        head = self._block(one_pass, jumps.handler, fresh=True)
        head.pass_end, head.after, pass_end.code = pass_end, after, [Goto(head)]
        head.loop = statement if isinstance(statement, core.Loop) and statement.location else None
        code = [*setup, Goto(head)]
        if not self.compiled_first:
            return code
        return [CompiledFirst(_rewritten(statement, None), self._block(code, jumps.handler, fresh=True)), *then]

    def _unrolled(self, loop: core.For) -> tuple[Body, Block]:
        """A `For` as the statements before a `Loop`, and its body. All that it keeps can be part of a row."""
        items, index = Var(), Var()
        setup: Body = [core.Assign(items, Prim(Op.calling(_indexable), (loop.items,))), core.Assign(index, Const(0))]
        if loop.gathers:
            self.collections[loop.gathers] = loop.collection
            setup.append(core.Assign(loop.gathers, Const(loop.collection())))
        return setup, [
            core.Assign(rest := Var(), Prim(ops.NEXT_ITEM, (Ref(items), Ref(index)))),
            core.If(Prim(ops.NOT, (Ref(rest),)), [core.Break()], []),
            core.Assign(loop.target, Prim(ops.ITEM, (Ref(rest), Const(0)))),
            core.Assign(index, Prim(ops.ON_INTEGERS["+"], (Ref(index), Const(1)))),
            *loop.body,
        ]


def _ahead(attempt: core.Try, rest: Body) -> Body | None:
    """The code that follows an exit, if the handler only notes the exit for the test that comes next."""
    match attempt.handler, rest:
        case [core.Assign(noted, Ref(attempt.target))], [core.If(Ref(tested), yes, _), *later] if tested is noted:
            return [*attempt.handler, *yes, *later]
    return None


def _is_slight(code: Body) -> bool:
    """Whether the code only returns, after simple checks. Repeating it in each branch costs less than merging first."""
    inside = list(itertools.islice(core.statements(code), _SLIGHT + 1))
    return len(inside) <= _SLIGHT and all(
        isinstance(one, (core.Assign, core.If, core.Fail)) or (isinstance(one, Goto) and one.block is RETURNED)
        for one in inside
    )


class _Range(NamedTuple):
    items: range


def _indexable(items: Iterable[Any]) -> Items | _Range:
    return _Range(items) if type(items) is range else Items(items)


def _rewritten(statement: Any, after_loop: BasicBlock | None) -> Any:
    """The statement, with a `Goto` for each `Return`, and for each `Break` that leaves a loop cut into blocks."""
    if isinstance(statement, core.Return):
        return Goto(RETURNED, statement.value)
    if isinstance(statement, core.Break) and after_loop:
        return Goto(after_loop)
    fields = {core.If: ("yes", "no"), core.Try: ("body", "handler"), core.Loop: ("body",), core.For: ("body",)}
    inner = None if isinstance(statement, (core.Loop, core.For)) else after_loop
    parts = {
        name: [_rewritten(one, inner) for one in getattr(statement, name)] for name in fields.get(type(statement), ())
    }
    return statement._replace(**parts) if parts else statement


def _find_live(blocks: list[BasicBlock], constant: frozenset[Var]) -> None:
    """Sets what each block needs of a row: its `live` variables, and whether it `tracks` the calls touched."""
    changed = True
    while changed:
        changed = False
        for block in blocks:
            live = _live_before(block.code, set(), block.exits)
            if block.handler:
                live |= set(block.handler.block.live) - {block.handler.target}
                block.exits.add(block.handler.block)
            live -= {*constant, *(core.targets(block.fork) if block.fork else ())}
            block.tracks_after = any(target.tracks for target in block.exits)
            tracks = isinstance(block.fork, core.Call) or block.tracks_after
            changed |= len(live) != len(block.live) or tracks != block.tracks
            block.live, block.tracks = sorted(live, key=lambda var: var.serial), tracks


def _live_before(code: Body, after: set[Var], exits: set[BasicBlock]) -> set[Var]:
    live = set(after)
    for statement in reversed(code):
        if isinstance(statement, Goto):
            exits.add(block := statement.block)
            live = set(block.live) | _reads(block.fork or core.Return(statement.value or Const(None)))
            continue
        if isinstance(statement, CompiledFirst):
            live = _live_before([statement.loop], live, exits) | _live_before([Goto(statement.fallback)], set(), exits)
            continue
        if isinstance(statement, core.If):
            live = _live_before(statement.yes, live, exits) | _live_before(statement.no, live, exits)
        elif isinstance(statement, core.Try):
            live |= _live_before(statement.handler, live, exits)
            live |= _live_before(statement.body, live, exits)
        elif isinstance(statement, (core.Loop, core.For)):
            live |= _live_before(statement.body, set(), exits)
        elif isinstance(statement, (core.Fail, core.Exit)):
            live = set()
        live = (live - set(core.targets(statement))) | _reads(statement)
    return live


def _reads(statement: Stmt) -> set[Var]:
    found = {statement.gathers} if isinstance(statement, core.Yield) else set()
    if callee := core.callee(statement):
        found.update(callee.captures)
    for expression in core.expressions(statement):
        if isinstance(expression, Ref):
            found.add(expression.var)
        elif isinstance(expression, core.Close):
            found.update(expression.proc.captures)
    return found
