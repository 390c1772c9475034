"""Cuts a procedure at its choices, its loose calls and its loose loops. Each cut is a point, and becomes a goal.

Between two points runs compiled code, over a whole bag at a time. A row at a point holds only the variables that
are still needed there, so paths that differ in nothing else merge.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from loosely.logic.engine.repeats import without_repeats
from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Op, Prim, Proc, Ref, Statement, Var, ops
from loosely.vdm.values.items import Items

if TYPE_CHECKING:
    from loosely.logic.engine.segments import Segment

Code = list[Any]  # core statements that cannot choose, with `Goto` and `Attempt` among them


class Point:
    """Rows arrive here, take the `step` if there is one, and then run the `code` up to other points.

    Points are ordered so that only a loop goes backwards. A loop's head has the point at which a pass `ends`.
    """

    __slots__ = (
        "code",
        "ends",
        "exits",
        "handler",
        "live",
        "loop",
        "order",
        "segments",
        "step",
        "tracks",
        "tracks_after",
    )

    def __init__(self, order: float, code: Code, handler: Handler | None = None) -> None:
        self.order = order
        self.code = code
        self.handler = handler
        self.step: core.Choose | core.Call | None = None
        self.ends: Point | None = None
        self.loop: core.Loop | None = None  # at the head of a loop whose order may turn out not to matter
        self.live: list[Var] = []
        self.exits: set[Point] = set()
        self.tracks = False  # whether a loose call may follow, so that it matters which were touched
        self.tracks_after = False  # the same, once its own step is taken
        self.segments: dict[bool, Segment] = {}


class Handler(NamedTuple):
    point: Point
    target: Var


class Goto(NamedTuple):
    point: Point
    value: Expr | None = None  # for `RETURNED`


class Attempt(NamedTuple):
    """Runs a loop as compiled code, and turns to the goals only if that meets a real choice."""

    loop: Statement
    fallback: Point


RETURNED, EXITED, FAILED = (Point(math.inf, []) for _ in range(3))


class _Jumps(NamedTuple):
    after_loop: Point | None
    handler: Handler | None


class Plan:
    def __init__(self, proc: Proc, *, attempts: bool) -> None:
        self.proc = proc
        self.attempts = attempts
        self.arguments = [*proc.captures, *proc.params]  # the same in every row, so kept out of them
        self.collections: dict[Var, type] = {}  # of the comprehensions whose loops are goals
        self._points: list[Point] = []
        self._loose: dict[int, tuple[Statement, bool]] = {}
        self.start = self._point(self._flow(without_repeats(proc.body), [], _Jumps(None, None)), None, fresh=True)
        _find_live(self._points, frozenset(self.arguments))

    def _point(self, code: Code, handler: Handler | None, *, fresh: bool = False) -> Point:
        """Points are made from the end of the procedure to its start."""
        if not fresh and len(code) == 1 and isinstance(code[0], Goto) and not (code[0].point.step or code[0].value):
            return code[0].point
        self._points.append(point := Point(-len(self._points), code, handler))
        return point

    def _is_loose(self, statement: Statement) -> bool:
        if id(statement) not in self._loose:
            if isinstance(statement, core.Call):
                loose = not isinstance(statement.callee, Proc) or statement.callee.loose
            else:
                inner = (one for block in core.blocks(statement) for one in block)
                loose = isinstance(statement, core.Choose) or any(map(self._is_loose, inner))
            self._loose[id(statement)] = (statement, loose)
        return self._loose[id(statement)][1]

    def _flow(self, block: Block, then: Code, jumps: _Jumps) -> Code:
        """The code that starts the block, which is followed by `then`."""
        backwards = then[::-1]
        for statement in reversed(block):
            if self._is_loose(statement):
                backwards = self._cut(statement, backwards[::-1], jumps)[::-1]
            elif isinstance(statement, (core.Return, core.Break, core.Fail, core.Exit)):
                backwards = [_rewritten(statement, jumps.after_loop)]
            else:
                backwards.append(_rewritten(statement, jumps.after_loop))
        return backwards[::-1]

    def _cut(self, statement: Statement, rest: Code, jumps: _Jumps) -> Code:
        if isinstance(statement, (core.Choose, core.Call)):
            point = self._point(rest, jumps.handler, fresh=True)
            point.step = statement
            return [Goto(point)]
        after = self._point(rest, jumps.handler)
        then = [Goto(after)]
        if isinstance(statement, core.If):
            no = self._flow(statement.no, then, jumps)
            return [core.If(statement.test, self._flow(statement.yes, then, jumps), no)]
        if isinstance(statement, core.Try):
            handling = self._point(self._flow(statement.handler, then, jumps), jumps.handler, fresh=True)
            inner = jumps._replace(handler=Handler(handling, statement.target))
            return [Goto(self._point(self._flow(statement.body, then, inner), inner.handler))]
        assert isinstance(statement, (core.Loop, core.For))
        setup, body = self._unrolled(statement) if isinstance(statement, core.For) else ([], statement.body)
        ends = self._point([], None, fresh=True)
        head = self._point(self._flow(body, [Goto(ends)], jumps._replace(after_loop=after)), jumps.handler, fresh=True)
        head.ends, ends.code = ends, [Goto(head)]
        head.loop = statement if isinstance(statement, core.Loop) and statement.location else None
        code = [*setup, Goto(head)]
        if not self.attempts:
            return code
        return [Attempt(_rewritten(statement, None), self._point(code, jumps.handler, fresh=True)), *then]

    def _unrolled(self, loop: core.For) -> tuple[Code, Block]:
        """A `For` as the statements before a `Loop`, and its body. All that it keeps can be part of a row."""
        items, index = Var(), Var()
        setup: Code = [core.Assign(items, Prim(Op.calling(_indexable), (loop.items,))), core.Assign(index, Const(0))]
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


class _Range(NamedTuple):
    items: range


def _indexable(items: Iterable[Any]) -> Items | _Range:
    return _Range(items) if type(items) is range else Items(items)


def _rewritten(statement: Any, after_loop: Point | None) -> Any:
    """The statement, with a `Goto` for each `Return`, and for each `Break` that leaves a loop that is a goal."""
    if isinstance(statement, core.Return):
        return Goto(RETURNED, statement.value)
    if isinstance(statement, core.Break) and after_loop:
        return Goto(after_loop)
    fields = {core.If: ("yes", "no"), core.Try: ("body", "handler"), core.Loop: ("body",), core.For: ("body",)}
    inner = None if isinstance(statement, (core.Loop, core.For)) else after_loop
    blocks = {
        name: [_rewritten(one, inner) for one in getattr(statement, name)] for name in fields.get(type(statement), ())
    }
    return statement._replace(**blocks) if blocks else statement


def _find_live(points: list[Point], constant: frozenset[Var]) -> None:
    changed = True
    while changed:
        changed = False
        for point in points:
            live = _live_before(point.code, set(), point.exits)
            if point.handler:
                live |= set(point.handler.point.live) - {point.handler.target}
                point.exits.add(point.handler.point)
            live -= {*constant, *(core.targets(point.step) if point.step else ())}
            point.tracks_after = any(target.tracks for target in point.exits)
            tracks = isinstance(point.step, core.Call) or point.tracks_after
            changed |= len(live) != len(point.live) or tracks != point.tracks
            point.live, point.tracks = sorted(live, key=lambda var: var.serial), tracks


def _live_before(code: Code, after: set[Var], exits: set[Point]) -> set[Var]:
    live = set(after)
    for statement in reversed(code):
        if isinstance(statement, Goto):
            exits.add(point := statement.point)
            live = set(point.live) | _reads(point.step or core.Return(statement.value or Const(None)))
            continue
        if isinstance(statement, Attempt):
            live = _live_before([statement.loop], live, exits) | _live_before([Goto(statement.fallback)], set(), exits)
            continue
        if isinstance(statement, core.If):
            live = _live_before(statement.yes, live, exits) | _live_before(statement.no, live, exits)
        elif isinstance(statement, core.Try):
            live |= _live_before(statement.handler, live, exits)
            live |= _live_before(statement.body, live, exits)
        elif isinstance(statement, (core.Loop, core.For)):
            live |= _live_before(statement.body, set(), exits)
        elif isinstance(statement, core.Fail):
            live = set()
        live = (live - set(core.targets(statement))) | _reads(statement)
    return live


def _reads(statement: Statement) -> set[Var]:
    found = {statement.gathers} if isinstance(statement, core.Yield) else set()
    if callee := core.callee(statement):
        found.update(callee.captures)
    for expression in core.expressions(statement):
        if isinstance(expression, Ref):
            found.add(expression.var)
        elif isinstance(expression, core.Close):
            found.update(expression.proc.captures)
    return found
