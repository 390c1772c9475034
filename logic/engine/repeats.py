"""A function gives one result for equal arguments, so a call that plainly repeats an earlier one takes its result.

The search would find that out by pinning the call, at several times the cost. A small function that only passes on
to loose ones is written out in its caller, if that shows such a repeat.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Proc, Stmt, Var

_DEEPEST, _LARGEST = 3, 24  # functions written out in one another, and statements in each


def without_repeats(block: Block) -> Block:
    """The statements, with an assignment in the place of each loose call that repeats an earlier one."""
    plain, inlined = (_Numbering({}, {}, {}).rewritten(one) for one in (block, _inlined(block, _DEEPEST)))
    return inlined if len(_loose_calls(inlined)) < len(_loose_calls(plain)) else plain


def _loose_calls(block: Block) -> list[core.Call]:
    calls = (one for one in core.statements(block) if type(one) is core.Call)
    return [call for call in calls if not isinstance(call.callee, Proc) or call.callee.loose]


def _inlined(block: Block, depth: int) -> Block:
    """The statements, with the body of each small function that only passes on in the place of its call."""
    result: Block = []
    for statement in block:
        match statement:
            case core.If(test, yes, no):
                result.append(core.If(test, _inlined(yes, depth), _inlined(no, depth)))
            case core.Loop(body) | core.For(_, _, body):
                result.append(statement._replace(body=_inlined(body, depth)))
            case core.Call(target, Proc() as callee, args) if depth and _passes_on(callee):
                fresh = {var: Var() for one in core.statements(callee.body) for var in core.targets(one)}
                fresh |= {var: Var() for var in callee.params}
                *body, last = _renamed(callee.body, fresh)
                result += [core.Assign(fresh[var], arg) for var, arg in zip(callee.params, args, strict=True)]
                result += [*_inlined(body, depth - 1), core.Assign(target, last.value)]
            case _:
                result.append(statement)
    return result


def _passes_on(proc: Proc) -> bool:
    """Whether it is a small function that is loose only through one call."""
    if not proc.loose or proc.kind != "function" or proc.slots or type(proc.body[-1]) is not core.Return:
        return False
    inside, calls = list(core.statements(proc.body[:-1])), _loose_calls(proc.body)
    named = [core.callee(one) for one in inside]
    named += [
        one.proc for each in core.statements(proc.body) for one in core.expressions(each) if type(one) is core.Close
    ]
    return (
        len(inside) <= _LARGEST
        and all(
            type(one) in (core.Assign, core.If, core.Call) or (type(one) is core.Fail and one.location)
            for one in inside
        )
        and len(calls) == 1
        and not any(other and other.captures for other in named)
        and not _may_recur(proc)
    )


def _may_recur(proc: Proc) -> bool:
    """Whether it may call itself. Then it must stay a call, which can be blamed for never ending."""
    todo, seen = [proc], set[Proc]()
    while todo:
        for statement in core.statements(todo.pop().body):
            callee = core.callee(statement)
            if callee is proc or (type(statement) is core.Call and not callee):
                return True
            if callee and callee.loose and callee not in seen:
                seen.add(callee)
                todo.append(callee)
    return False


def _renamed(part: Any, fresh: dict[Var, Var]) -> Any:
    """A block, a statement or an expression, with these variables replaced."""
    if type(part) is Var:
        return fresh.get(part, part)
    if type(part) in (list, tuple):
        return type(part)(_renamed(one, fresh) for one in part)
    if type(part) in (core.Assign, core.If, core.Call, core.Fail, core.Return, core.Ref, core.Prim, core.Close):
        return type(part)(*(_renamed(one, fresh) for one in part))
    return part


class _Numbering:
    """Values are numbered by keys: variables that have equal keys hold the same value."""

    def __init__(
        self, keys: dict[Var, Hashable], results: dict[Hashable, Var], numbers: dict[Hashable, object]
    ) -> None:
        self.numbers = numbers
        self.keys = keys
        self.results = results  # by the key of a call, the variable that still holds what it gave

    def numbered(self, parts: Hashable) -> Hashable:
        return self.numbers.setdefault(parts, object())

    def key(self, expression: Expr) -> Hashable:
        match expression:
            case core.Ref(var):
                return self.keys.setdefault(var, object())
            case core.Const(value):
                return ("constant", value if type(value) is int else ("object", id(value)))
            case core.Prim(op, args) if op.is_pure:
                return self.numbered((op, *map(self.key, args)))
        return object()

    def forget(self, statement: Stmt) -> None:
        for inner in core.statements([statement]):
            for var in core.changed(inner):
                if self.results.get(key := self.keys.pop(var, None)) is var:
                    del self.results[key]

    def rewritten(self, block: Block) -> Block:
        return [self.one(statement) for statement in block]

    def inside(self, block: Block) -> Block:
        return _Numbering(dict(self.keys), dict(self.results), self.numbers).rewritten(block)

    def one(self, statement: Stmt) -> Stmt:
        match statement:
            case core.If(test, yes, no):
                statement = core.If(test, self.inside(yes), self.inside(no))
            case core.Loop() | core.For():
                self.forget(statement)
                statement = statement._replace(body=self.inside(statement.body))
            case core.Assign(Var() as target, value):
                key = self.key(value)
                self.forget(statement)
                self.keys[target] = key
                return statement
            case core.Call(target, Proc() as callee, args) if callee.underdetermined and not callee.stateful:
                key = self.numbered((callee, *map(self.key, [*map(core.Ref, callee.captures), *args])))
                earlier = self.results.get(key) if callee.loose else None
                self.forget(statement)
                self.keys[target] = key
                self.results.setdefault(key, target)
                return core.Assign(target, core.Ref(earlier)) if earlier else statement
        self.forget(statement)
        return statement
