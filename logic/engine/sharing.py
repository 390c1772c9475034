"""Rewrites a body in which the search has had to pin calls, so that most of them need no pin the next time.

Small routines that only pass on to those calls are written out. Each call then compares its arguments with those of
the earlier ones in the body, and takes the result of one that has the same.
"""

from __future__ import annotations

from typing import Any

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Op, Prim, Proc, Ref, Var, ops
from loosely.vdm.values import identical

_DEEPEST, _LARGEST, _MOST_EARLIER = 4, 24, 4  # functions within one another; statements in each; calls compared with
_IDENTICAL = Op("identical", identical)
_SIMPLE = (core.Assign, core.Update, core.If, core.Call, core.Fail, core.Return)


def inlined(block: Block, shared: frozenset[Proc], depth: int = _DEEPEST) -> Block:
    """The statements, with the body of each routine that only passes on to a shared one in the place of its call."""
    result: Block = []
    for statement in block:
        match statement:
            case core.If(test, yes, no):
                result.append(core.If(test, inlined(yes, shared, depth), inlined(no, shared, depth)))
            case core.Loop(body) | core.For(_, _, body) | core.Try(body):
                result.append(statement._replace(body=inlined(body, shared, depth)))
            case core.Call(target, Proc() as callee, args) if depth and _passes_on(callee, shared):
                own = [*callee.params, *(var for one in core.statements(callee.body) for var in core.targets(one))]
                fresh = {var: Var(mutable=var.mutable) for var in own}
                *body, last = _renamed(callee.body, fresh)
                result += [core.Assign(fresh[var], arg) for var, arg in zip(callee.params, args, strict=True)]
                result += [*inlined(body, shared, depth - 1), core.Assign(target, last.value)]
            case _:
                result.append(statement)
    return result


def _passes_on(proc: Proc, shared: frozenset[Proc]) -> bool:
    """Whether it is a small routine that makes no choice itself, and that reaches a shared one but never itself."""
    if (
        proc in shared
        or not proc.loose
        or not (proc.kind == "operation" or (proc.kind == "function" and not proc.slots))
    ):
        return False
    inside = list(core.statements(proc.body))
    named = [core.callee(one) for one in inside]
    named += [one.proc for statement in inside for one in core.expressions(statement) if type(one) is core.Close]
    return (
        len(inside) <= _LARGEST
        and all(type(one) in _SIMPLE and (type(one) is not core.Fail or one.location) for one in inside)
        and [one for one in inside if type(one) is core.Return] == proc.body[-1:]
        and not any(other and other.captures for other in named)
        and not (reached := _reached(proc)) & {proc, None}
        and not reached.isdisjoint(shared)
    )


def _reached(proc: Proc) -> set[Proc | None]:
    """The loose procedures that it may call at any depth, with `None` for a function value."""
    todo, found = [proc], set[Proc | None]()
    while todo:
        for statement in core.statements(todo.pop().body):
            if (callee := core.callee(statement)) and callee.loose and callee not in found:
                found.add(callee)
                todo.append(callee)
            elif type(statement) is core.Call and not callee:
                found.add(None)
    return found


def _renamed(part: Any, fresh: dict[Var, Var]) -> Any:
    """A block, a statement or an expression, with these variables replaced."""
    if type(part) is Var:
        return fresh.get(part, part)
    if type(part) in (list, tuple):
        return type(part)(_renamed(one, fresh) for one in part)
    if type(part) in (*_SIMPLE, Ref, Prim, core.Close):
        return type(part)(*(_renamed(one, fresh) for one in part))
    return part


def with_shared_results(block: Block, shared: frozenset[Proc]) -> Block:
    """The statements, where a call of a shared function takes the result of an earlier one with the same arguments."""
    earlier: list[tuple[Proc, Var, Var]] = []  # each call, with the variables for its arguments and for its result

    def rewritten(statement: core.Stmt) -> Block:
        match statement:
            case core.If(test, yes, no):
                return [core.If(test, *([new for one in part for new in rewritten(one)] for part in (yes, no)))]
            case core.Try(body):
                return [statement._replace(body=with_shared_results(body, shared))]
            case core.Loop(body) | core.For(_, _, body):
                start = 3 if type(statement) is core.Loop and statement.waiting else 0
                return [statement._replace(body=[*body[:start], *with_shared_results(body[start:], shared)])]
            case core.Call(target, Proc() as callee, args) if callee in shared and not (
                callee.stateful or callee.captures
            ):
                names, arguments, result = [Var() for _ in args], Var(), Var()
                call: core.Stmt = statement._replace(args=tuple(map(Ref, names)))
                for _, given, gave in [one for one in earlier if one[0] is callee][:_MOST_EARLIER]:
                    call = core.If(
                        Prim(_IDENTICAL, (Ref(given), Ref(arguments))), [core.Assign(target, Ref(gave))], [call]
                    )
                earlier.append((callee, arguments, result))
                row = core.Assign(arguments, Prim(ops.ROW, tuple(map(Ref, names))))
                return [*map(core.Assign, names, args), row, call, core.Assign(result, Ref(target))]
        return [statement]

    body = [new for statement in block for new in rewritten(statement)]
    return [*(core.Assign(var, Const(None)) for _, *variables in earlier for var in variables), *body]
