"""How a statement that has been checked may end."""

from __future__ import annotations

from loosely.vdm.check import calls, coverage, fitting
from loosely.vdm.check.context import Context
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import UNIT


def open_end(cx: Context, node: Node) -> Node | None:
    """A statement after which a run may go on past this one; `None` if each returns, exits or stops with an error."""
    if node not in cx.findings.open_ends:
        cx.findings.open_ends[node] = _open_end(cx, node)
    return cx.findings.open_ends[node]


def _open_end(cx: Context, node: Node) -> Node | None:
    match node:
        case nodes.ReturnStatement() | nodes.ExitStatement() | nodes.ErrorStatement() | nodes.NotYetSpecified():
            return None
        case nodes.CallStatement():
            return node if not _returns_value(cx, node) and not _always_exits(cx, node) else None
        case nodes.BlockStatement(statements=parts) | nodes.Nondeterministic(parts):
            ends = [open_end(cx, part) for part in parts]
            return ends[-1] if all(ends) else None
        case nodes.WhileLoop(nodes.Literal("true", _), _):
            return None
        case nodes.SetLoop(nodes.CollectionBind(collection=whole), body) | nodes.SequenceLoop(_, whole, body):
            is_entered = all(one.kind in ("set1", "seq1") for one in cx.view.members(cx.findings.types[whole]))
            return None if is_entered and not open_end(cx, body) else node
        case nodes.Always(cleanup, body):
            return open_end(cx, cleanup) and open_end(cx, body)
        case nodes.Trap(handler, body):
            return open_end(cx, body) or open_end(cx, handler.statement)
        case nodes.Tixe(handlers, body):
            return _first_open_end(cx, [body, *(handler.statement for handler in handlers)])
        case nodes.Conditional(_, yes, no):
            end = open_end(cx, no) if no else node
            return node if isinstance(no, nodes.Conditional) and end is no else end or open_end(cx, yes)
        case nodes.Cases() if coverage.may_miss(cx, node):
            return node
    return _first_open_end(cx, branches) if (branches := fitting.branches(node)) else node


def _first_open_end(cx: Context, statements: list[Node]) -> Node | None:
    return next(filter(None, (open_end(cx, statement) for statement in statements)), None)


def _returns_value(cx: Context, node: nodes.CallStatement) -> bool:
    """Whether the call may give a value, which ends the calling operation too."""
    return cx.findings.results[node] != UNIT


def _always_exits(cx: Context, node: nodes.CallStatement) -> bool:
    """Whether it calls an operation whose text ends in `exit` or `error`, and has no `return`."""
    callee = calls.routine_of(cx, node.operation)
    body = callee.definition.body if isinstance(callee, Operation) else None
    last: Node | None = body
    while isinstance(last, nodes.BlockStatement | nodes.Let):
        last = last.statements[-1] if isinstance(last, nodes.BlockStatement) else last.body
    if body and isinstance(last, nodes.ExitStatement | nodes.ErrorStatement):
        return not any(isinstance(one, nodes.ReturnStatement) for one in body.walk())
    return False
