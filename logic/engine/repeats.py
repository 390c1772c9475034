"""A function gives one result for equal arguments, so a call that plainly repeats an earlier one takes its result.

The search would find that out by pinning the call, at several times the cost.
"""

from __future__ import annotations

from collections.abc import Hashable

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Proc, Stmt, Var


def without_repeats(block: Block) -> Block:
    """The statements, with an assignment in the place of each loose call that repeats an earlier one."""
    return _Numbering({}, {}, {}).rewritten(block)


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
