"""Unary and binary operators: each is its line of the table of ops, or a quicker form where the types allow one."""

from __future__ import annotations

import functools
from typing import TypeGuard

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Op, Prim, ops
from loosely.vdm.lower import closures, meetings
from loosely.vdm.lower.checks import as_function
from loosely.vdm.lower.context import EXPRESSIONS, Context, lowers
from loosely.vdm.lower.prims import all_of, any_of, box, expect, is_integer, negate, prim, unbox
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import brands, numbers, operators, types
from loosely.vdm.values.types import INT, NAT, NAT1, Type, set_of

_DISTRIBUTED = {"conc": ("^", "seq"), "dunion": ("union", "set"), "merge": ("munion", "map")}
_MOST_JOINED = 4


def _apply(op: Op, operands: list[Expr], token: Node) -> Expr:
    assert op.signature
    args = [_expected(*pair, token) for pair in zip(operands, op.signature.operands, strict=True)]
    if op.is_test:
        return box(prim(op, *args, at=token))
    return prim(op, *args, gives=op.signature.result(*(arg.type for arg in args)), at=token)


def _expected(operand: Expr, family: str, token: Node) -> Expr:
    return operand if family == "any" else unbox(operand, token) if family == "bool" else expect(operand, family, token)


def _result(symbol: str, *operands: Expr) -> Type:
    """The type that a binary operator gives."""
    signature = ops.BINARY[symbol].signature
    assert signature
    return signature.result(*(operand.type for operand in operands))


def _is(value: Expr, op: Op) -> TypeGuard[Prim]:
    return isinstance(value, Prim) and value.op is op


@lowers(EXPRESSIONS, nodes.Unary)
def _unary(cx: Context, node: nodes.Unary) -> Expr:
    if node.operator == "not":
        return box(negate(cx.test(node.operand)))
    value = cx.value(node.operand)
    if node.operator == "inds":
        return prim(ops.SET_RANGE, prim(ops.INDICES, expect(value, "seq", node)), gives=set_of(NAT1))
    if node.operator == "-" and isinstance(value, Const) and type(value.value) is int:
        return Const(-value.value, types.type_of(-value.value))
    if node.operator == "card" and _is(value, ops.UNARY["dom"]):
        return prim(ops.UNARY["card"], value.args[0], gives=NAT)
    if node.operator == "card" and _is(value, ops.SET_RANGE) and _is(value.args[0], ops.INDICES):
        return prim(ops.UNARY["len"], value.args[0].args[0], gives=NAT)
    if node.operator in _DISTRIBUTED and (joined := _one_by_one(cx, node, value)):
        return joined
    if node.operator in brands.UNARY:
        value = meetings.alike(cx, value, brands.UNARY[node.operator])
    return _apply(ops.UNARY[node.operator], [value], node)


def _one_by_one(cx: Context, node: nodes.Unary, whole: Expr) -> Expr | None:
    """`conc [a, b]` as `a ^ b`, and so for `dunion` and `merge`, unless it matters which of two equal parts is kept."""
    symbol, family = _DISTRIBUTED[node.operator]
    row = whole.args[0] if family != "seq" and _is(whole, ops.FROM_ROW[frozenset]) else whole
    if not _is(row, ops.ROW) or len(row.args) > _MOST_JOINED or (row is whole) != (family == "seq"):
        return None
    if not all(types.is_always(part.type, family) for part in row.args):
        return None
    if family != "seq" and cx.spec.coarse and types.may_differ(whole.type):
        return None
    parts = row.args if len(row.args) < 3 else map(cx.atom, row.args)  # all are evaluated before any is joined
    return functools.reduce(lambda a, b: _apply(ops.BINARY[symbol], [a, b], node), parts)


def _against_empty(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """The operands of `=`, with `s = []` for `inds s = {}` and the like, which need build no set."""
    for one, other in (a, b), (b, a):
        if isinstance(other, Const) and other.value == frozenset():
            if _is(one, ops.SET_RANGE) and _is(one.args[0], ops.INDICES):
                return one.args[0].args[0], Const(())
            if _is(one, ops.UNARY["elems"]) or _is(one, ops.UNARY["rng"]):
                return one.args[0], Const(() if one.op is ops.UNARY["elems"] else values.Map())
    return a, b


@lowers(EXPRESSIONS, nodes.Binary)
def _binary(cx: Context, node: nodes.Binary) -> Expr:
    symbol, token = node.operator, node.sign
    a, b = cx.values([node.left, node.right])
    if symbol in ("in set", "not in set"):
        is_member = _is_member(cx, a, b, token)
        return box(is_member if symbol == "in set" else negate(is_member))
    if symbol in ("=", "<>"):
        a, b = _against_empty(a, b)
    a, b = meetings.met(cx, symbol, a, b)
    if symbol in _SPECIAL:
        return _SPECIAL[symbol](cx, a, b, token)
    if symbol in ops.ON_NUMBERS and types.is_always(a.type, "number") and types.is_always(b.type, "number"):
        return box(prim(ops.ON_NUMBERS[symbol], a, b))
    if is_integer(a) and is_integer(b) and (result := _on_integers(symbol, a, b, token)):
        return result
    return _apply(ops.BINARY[symbol], [a, b], token)


def _on_integers(symbol: str, a: Expr, b: Expr, token: Node) -> Expr | None:
    natural, positive = ops.natural(a.type, b.type), [types.is_subtype(operand.type, NAT1) for operand in (a, b)]
    if symbol == "+":
        return prim(ops.ON_INTEGERS["+"], a, b, gives=NAT1 if natural == NAT and any(positive) else natural)
    if symbol == "-":
        one_less = positive[0] and isinstance(b, Const) and b.value == 1
        return prim(ops.ON_INTEGERS["-"], a, b, gives=NAT if one_less else INT)
    if symbol == "*":
        known = NAT1 if all(positive) else natural
        return prim(ops.ON_INTEGERS["*"], a, b, gives=known, at=token)
    if symbol == "div" and natural == NAT:
        return prim(ops.ON_INTEGERS["div"], a, _nonzero(b, token), gives=NAT)
    return None


def _nonzero(divisor: Expr, token: Node) -> Expr:
    return divisor if types.is_subtype(divisor.type, NAT1) else prim(ops.NONZERO, divisor, at=token)


def _modulo(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    divisor = _nonzero(expect(b, "integer", token), token)
    return prim(ops.ON_INTEGERS["mod"], expect(a, "integer", token), divisor, gives=_result("mod", a, b))


def _is_member(cx: Context, element: Expr, whole: Expr, token: Node) -> Expr:
    """The test of `in set`. A range or a map's domain is not built just to be searched."""
    if _is(whole, ops.SET_RANGE):
        return prim(operators.in_range, element, whole.args[0])
    searched = whole.args[0] if _is(whole, ops.UNARY["dom"]) else expect(whole, "set", token)
    return prim(ops.MEMBER, *meetings.met(cx, "in set", element, searched), at=token)


def _equivalence(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    return box(prim(ops.BINARY["<=>"], unbox(a, token), unbox(b, token)))


def _override(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    b = expect(b, "map", token)
    op = ops.OVERRIDE_MAP if types.is_always(a.type, "map") else ops.BINARY["++"]
    return prim(op, a, b, gives=_result("++", a, b), at=token)


def _power(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    """`**` on a number, a map or a function."""
    times, known = expect(b, "number", token), _result("**", a, b)
    if types.is_always(a.type, "number"):
        return prim(ops.ON_NUMBERS["**"], a, times, gives=known, at=token)
    a = meetings.alike(cx, a, brands.KEYS, brands.ITEMS)
    return prim(_iterate, a, times, core.Close(closures.iteration(cx), ()), gives=known, at=token)


def _iterate(base: values.Value, times: numbers.Number, iterated: values.Closure) -> values.Value:
    if type(function := values.unbranded(base)) is not values.Closure:
        return operators.iterate(base, times)
    return values.Closure((*iterated, function, operators.as_count(times)))


def _composition(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    """`comp` on maps or functions."""
    signatures = [member for member in types.members(b.type) if member.kind == "function"]
    composed = core.Close(closures.composition(cx, len(signatures[0].parts) - 1 if signatures else 1), ())
    return prim(_compose, a, b, composed, gives=_result("comp", a, b), at=token)


def _compose(outer: values.Value, inner: values.Value, composed: values.Closure) -> values.Value:
    if type(outer := values.unbranded(outer)) is not values.Closure:
        return operators.compose(outer, inner)
    return values.Closure((*composed, outer, as_function(inner, composed[0].arity)))


_SPECIAL = {
    "mod": _modulo,
    "<=>": _equivalence,
    "++": _override,
    "**": _power,
    "comp": _composition,
}


@lowers(EXPRESSIONS, nodes.Connective)
def _connective(cx: Context, node: nodes.Connective) -> Expr:
    """The value of `and`, `or` or `=>`, which evaluates its right side only where the left does not decide."""
    first = negate(cx.test(node.left)) if node.operator == "=>" else cx.test(node.left)
    with cx.nested() as block:
        second = cx.test(node.right)
    if not block:
        return box((all_of if node.operator == "and" else any_of)([first, second]))
    result = cx.temp(first)
    cx.emit(
        core.If(result if node.operator == "and" else negate(result), [*block, core.Assign(result.var, second)], [])
    )
    return box(result)
