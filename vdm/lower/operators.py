"""Unary and binary operators: what each needs of its operands, its code, and the type of its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from loosely.vdm import core, limits, values
from loosely.vdm.core import Const, Expr, Prim
from loosely.vdm.lower import closures
from loosely.vdm.lower.checks import adopted, as_function
from loosely.vdm.lower.context import (
    EXPRESSIONS,
    Context,
    all_of,
    any_of,
    box,
    expect,
    is_integer,
    lowers,
    negate,
    prim,
    unbox,
)
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import numbers, operators, types
from loosely.vdm.values.types import BOOL, INT, NAT, NAT1, REAL, Type, join, map_of, part, seq_of, set_of


class Operator(NamedTuple):
    operands: str  # the family of each
    code: str | Callable[..., Any]
    result: Callable[..., Type] | Type  # from the operands' types; the code of a `BOOL` gives a Python boolean


def _elements(*sets: Type) -> Type:
    return set_of(join(part(one, "set") for one in sets))


def _items(*sequences: Type) -> Type:
    return seq_of(join(part(one, "seq") for one in sequences))


def _maplets(*maps: Type) -> Type:
    return map_of(*(join(part(one, "map", index) for one in maps) for index in (0, 1)))


def _natural(*operands: Type) -> Type:
    """For an operator on integers that gives no negative result from natural numbers."""
    return NAT if all(types.is_subtype(operand, NAT) for operand in operands) else INT


def _concatenation_too_long() -> None:
    limits.check_size(limits.COLLECTION + 1, "a sequence")


INTEGER_PRODUCT = f"t if (t := {{0}} * {{1}}).bit_length() <= {limits.NUMBER_BITS} else {{2}}()"
_DOMAIN = "frozenset({0})"
_UNARY = {
    "+": Operator("number", "{0}", lambda a: a),
    "-": Operator("number", "-{0}", lambda a: INT if types.is_subtype(a, INT) else REAL),
    "abs": Operator("number", abs, lambda a: NAT if types.is_subtype(a, INT) else REAL),
    "floor": Operator("number", math.floor, _natural),
    "card": Operator("set", len, NAT),
    "power": Operator("set", operators.power_set, lambda a: set_of(_elements(a))),
    "dunion": Operator("set", operators.dunion, lambda a: _elements(part(a, "set"))),
    "dinter": Operator("set", operators.dinter, lambda a: _elements(part(a, "set"))),
    "merge": Operator("set", operators.merge, lambda a: _maplets(part(a, "set"))),
    "hd": Operator("seq", operators.head, lambda a: part(a, "seq")),
    "tl": Operator("seq", operators.tail, _items),
    "len": Operator("seq", len, NAT),
    "elems": Operator("seq", frozenset, lambda a: set_of(part(a, "seq"))),
    "reverse": Operator("seq", "{0}[::-1]", _items),
    "conc": Operator("seq", operators.conc, lambda a: _items(part(a, "seq"))),
    "dom": Operator("map", _DOMAIN, lambda a: set_of(part(a, "map"))),
    "rng": Operator("map", "frozenset({0}.values())", lambda a: set_of(part(a, "map", 1))),
    "inverse": Operator("map", operators.inverse, lambda a: map_of(part(a, "map", 1), part(a, "map"))),
}
_BINARY = {
    "+": Operator("number number", numbers.add, REAL),
    "-": Operator("number number", numbers.subtract, REAL),
    "*": Operator("number number", numbers.multiply, REAL),
    "/": Operator("number number", numbers.divide, REAL),
    "div": Operator("integer integer", numbers.div, _natural),
    "rem": Operator("integer integer", numbers.rem, lambda a, _: _natural(a)),
    "=": Operator("any any", "{0} == {1}", BOOL),
    "<>": Operator("any any", "{0} != {1}", BOOL),
    "<": Operator("any any", operators.less, BOOL),
    "<=": Operator("any any", operators.at_most, BOOL),
    ">": Operator("any any", operators.greater, BOOL),
    ">=": Operator("any any", operators.at_least, BOOL),
    "subset": Operator("set set", "{0} <= {1}", BOOL),
    "psubset": Operator("set set", "{0} < {1}", BOOL),
    "union": Operator("set set", "{0} | {1}", _elements),
    "inter": Operator("set set", "{0} & {1}", _elements),
    "\\": Operator("set set", "{0} - {1}", lambda a, _: _elements(a)),
    "munion": Operator("map map", operators.munion, _maplets),
    "<:": Operator("set map", operators.restrict_domain, lambda _, b: _maplets(b)),
    "<-:": Operator("set map", operators.remove_domain, lambda _, b: _maplets(b)),
    ":>": Operator("map set", operators.restrict_range, lambda a, _: _maplets(a)),
    ":->": Operator("map set", operators.remove_range, lambda a, _: _maplets(a)),
}


def _apply(operator: Operator, operands: list[Expr], token: Node) -> Expr:
    families = operator.operands.split()
    args = [
        arg if family == "any" else expect(arg, family, token) for arg, family in zip(operands, families, strict=True)
    ]
    result = operator.result if isinstance(operator.result, Type) else operator.result(*(arg.type for arg in args))
    if operator.result is BOOL:
        return box(prim(operator.code, *args, at=token))
    return prim(operator.code, *args, gives=result, at=token)


@lowers(EXPRESSIONS, "unary")
def _unary(cx: Context, node: Node, token: Node, operand: Node) -> Expr:
    if token.text == "not":
        return box(negate(cx.test(operand)))
    value = cx.value(operand)
    if token.text == "inds":
        return prim(operators.set_range, prim(operators.indices, expect(value, "seq", token)), gives=set_of(NAT1))
    if token.text == "-" and isinstance(value, Const) and type(value.value) is int:
        return Const(-value.value, types.type_of(-value.value))
    if token.text == "card" and isinstance(value, Prim) and value.code is _DOMAIN:
        return prim(len, value.args[0], gives=NAT)
    return _apply(_UNARY[token.text], [value], token)


@lowers(EXPRESSIONS, "binary")
def _binary(cx: Context, node: Node, left: Node, token: Node, right: Node) -> Expr:
    a, b = cx.values([left, right])
    symbol = token.text
    if cx.program.branded:
        a, b = _with_common_brands(cx, symbol, a, b)
    if symbol in _SPECIAL:
        return _SPECIAL[symbol](cx, a, b, token)
    if symbol in ("<", "<=", ">", ">=") and types.is_always(a.type, "number") and types.is_always(b.type, "number"):
        return box(prim(f"{{0}} {symbol} {{1}}", a, b))
    if is_integer(a) and is_integer(b) and (result := _on_integers(symbol, a, b, token)):
        return result
    return _apply(_BINARY[symbol], [a, b], token)


def _with_common_brands(cx: Context, symbol: str, a: Expr, b: Expr) -> tuple[Expr, Expr]:
    if symbol in ("in set", "not in set"):
        return adopted(cx, a, part(b.type, "set")), adopted(cx, b, set_of(a.type))
    if symbol in ("=", "<>", "subset", "psubset", "union", "inter", "\\", "munion", "++"):
        return adopted(cx, a, b.type), adopted(cx, b, a.type)
    if symbol in ("<:", "<-:"):
        return adopted(cx, a, set_of(part(b.type, "map"))), b
    return a, adopted(cx, b, set_of(part(a.type, "map", 1))) if symbol in (":>", ":->") else b


def _on_integers(symbol: str, a: Expr, b: Expr, token: Node) -> Expr | None:
    natural, positive = _natural(a.type, b.type), [types.is_subtype(operand.type, NAT1) for operand in (a, b)]
    if symbol == "+":
        return prim("{0} + {1}", a, b, gives=NAT1 if natural == NAT and any(positive) else natural)
    if symbol == "-":
        one_less = positive[0] and isinstance(b, Const) and b.value == 1
        return prim("{0} - {1}", a, b, gives=NAT if one_less else INT)
    if symbol == "*":
        known = NAT1 if all(positive) else natural
        return prim(INTEGER_PRODUCT, a, b, Const(numbers.too_large), gives=known, at=token)
    if symbol == "div" and natural == NAT:
        return prim("{0} // {1}", a, _nonzero(b, token), gives=NAT)
    return None


def _nonzero(divisor: Expr, token: Node) -> Expr:
    return (
        divisor
        if types.is_subtype(divisor.type, NAT1)
        else prim("{0} or {1}()", divisor, Const(numbers.by_zero), at=token)
    )


def _modulo(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    return prim(
        "{0} % {1}", expect(a, "integer", token), _nonzero(expect(b, "integer", token), token), gives=_natural(b.type)
    )


def _membership(cx: Context, element: Expr, whole: Expr, token: Node) -> Expr:
    """A range or a map's domain is not built just to be searched."""
    if isinstance(whole, Prim) and whole.code is operators.set_range:
        test = prim(operators.in_range, element, whole.args[0])
    elif isinstance(whole, Prim) and whole.code is _DOMAIN:
        test = prim("{0} in {1}", element, whole.args[0], at=token)
    else:
        test = prim("{0} in {1}", element, expect(whole, "set", token), at=token)
    return box(test if token.text == "in set" else negate(test))


def _equivalence(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    return box(prim("{0} == {1}", unbox(a, token), unbox(b, token)))


def _concatenation(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    code = f"t if len(t := {{0}} + {{1}}) <= {limits.COLLECTION} else {{2}}()"
    a, b = expect(a, "seq", token), expect(b, "seq", token)
    return prim(code, a, b, Const(_concatenation_too_long), gives=_items(a.type, b.type), at=token)


def _override(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    b = expect(b, "map", token)
    if types.is_always(a.type, "map"):
        return prim(operators.override_map, a, b, gives=_maplets(a.type, b.type), at=token)
    result = _items(a.type, seq_of(part(b.type, "map", 1))) if types.is_always(a.type, "seq") else types.ANY
    return prim(operators.override, a, b, gives=result, at=token)


def _power(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    """`**` on a number, a map or a function."""
    if types.is_always(a.type, "number"):
        result = _natural(a.type) if is_integer(a) and types.is_subtype(b.type, NAT) else REAL
        return prim(numbers.power, a, expect(b, "number", token), gives=result, at=token)
    iterated = core.Close(closures.iteration(cx), ())
    return prim(_iterate, a, expect(b, "number", token), iterated, gives=_kind_of(a), at=token)


def _iterate(base: values.Value, times: numbers.Number, iterated: values.Closure) -> values.Value:
    base = values.unbranded(base)
    if type(base) not in (values.Map, values.Closure):
        return numbers.power(operators.as_number(base), times)
    if type(times) is not int or times < 0:
        operators.not_a("a natural number of iterations", times)
    return operators.iterate_map(base, times) if type(base) is values.Map else values.Closure((*iterated, base, times))


def _composition(cx: Context, a: Expr, b: Expr, token: Node) -> Expr:
    """`comp` on maps or functions."""
    signatures = [member for member in types.members(b.type) if member.kind == "function"]
    composed = core.Close(closures.composition(cx, len(signatures[0].parts) - 1 if signatures else 1), ())
    return prim(_compose, a, b, composed, gives=_kind_of(b), at=token)


def _compose(outer: values.Value, inner: values.Value, composed: values.Closure) -> values.Value:
    outer, inner = values.unbranded(outer), values.unbranded(inner)
    if type(outer) is not values.Closure:
        return operators.compose_maps(operators.as_map(outer), operators.as_map(inner))
    return values.Closure((*composed, outer, as_function(inner, composed[0].arity)))


def _kind_of(operand: Expr) -> Type:
    """What is known of the result of `comp` or `**`: it is a function or a map if this operand is."""
    if types.is_always(operand.type, "function"):
        functions = types.members(operand.type)
        return join(Type("function", (types.ANY,) * len(function.parts)) for function in functions)
    return map_of(types.ANY, types.ANY) if types.is_always(operand.type, "map") else types.ANY


_SPECIAL = {
    "mod": _modulo,
    "in set": _membership,
    "not in set": _membership,
    "<=>": _equivalence,
    "^": _concatenation,
    "++": _override,
    "**": _power,
    "comp": _composition,
}


@lowers(EXPRESSIONS, "connective")
def _connective(cx: Context, node: Node, left: Node, token: Node, right: Node) -> Expr:
    """`and`, `or` and `=>` evaluate their right side only where the left does not decide."""
    first = negate(cx.test(left)) if token.text == "=>" else cx.test(left)
    with cx.nested() as block:
        second = cx.test(right)
    if not block:
        return box((all_of if token.text == "and" else any_of)([first, second]))
    result = cx.temp(first)
    cx.emit(core.If(result if token.text == "and" else negate(result), [*block, core.Assign(result.var, second)], []))
    return box(result)
