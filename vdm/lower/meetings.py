"""Code that gives values that meet the same brands (vdm/values/brands.py). There is none unless they may differ."""

from __future__ import annotations

import functools

from loosely.vdm.core import Const, Expr, ops
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import prim, tuple_of
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Map, brands, types
from loosely.vdm.values.brands import KEYS, WHOLE, Side
from loosely.vdm.values.types import Type

_FLAT = ("number", "bool", "char", "quote", "nil")


def may_mix(cx: Context, *known: Type) -> bool:
    return cx.spec.branded and brands.may_mix(*known)


def alike(cx: Context, collection: Expr, *sides: Side) -> Expr:
    """The collection, once the values on these sides of it have met each other."""
    if not cx.spec.branded or not may_mix(cx, *(brands.brought_type(collection.type, side) for side in sides)):
        return collection
    known = functools.reduce(brands.adopted_type, sides, collection.type)
    return prim(brands.alike, collection, *map(Const, sides), gives=known)


def with_alike_keys(cx: Context, pairs: Expr, known: Type) -> tuple[Expr, Type]:
    """The pairs of a map of the known type, and its type, once their keys have met."""
    if not may_mix(cx, known.parts[0]):
        return pairs, known
    return prim(brands.with_alike_keys, pairs), brands.adopted_type(known, KEYS)


def met(cx: Context, operator: str, a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """The operands of a binary operator, once they have met."""
    if not cx.spec.branded or operator not in brands.BINARY:
        return a, b
    left, right = sides = brands.BINARY[operator]
    known = brands.brought_type(a.type, left), brands.brought_type(b.type, right)
    if not may_mix(cx, *known) or (operator in ("=", "<>") and (_is_flat(a) or _is_flat(b))):
        return a, b
    a, b = cx.atom(a), cx.atom(b)
    givers = [
        tuple_of([one, Const(side)])
        for one, side, type_ in zip((a, b), sides, known, strict=True)
        if brands.may_have(type_)
    ]
    found = cx.temp(prim(brands.found, *givers))
    return _adopted(a, left, found), _adopted(b, right, found)


def as_key(cx: Context, key: Expr, whole: Expr) -> Expr:
    """The key of `whole(key) := ...`. Those of the map stay as they are, since a declaration gives their type."""
    if not cx.spec.branded:
        return key
    known = brands.brought_type(whole.type, KEYS)
    if not (may_mix(cx, key.type, known) and brands.may_have(known)):
        return key
    return _adopted(key, WHOLE, prim(brands.found, tuple_of([whole, Const(KEYS)])))


def equal(cx: Context, a: Expr, b: Expr, node: Node) -> Expr:
    """The test of `a = b`. It emits nothing, so an earlier test can guard it."""
    if not may_mix(cx, a.type, b.type) or _is_flat(a) or _is_flat(b):
        return prim(ops.EQUAL, a, b, at=node)
    return prim(brands.equal, a, b, at=node)


def _adopted(value: Expr, side: Side, found: Expr) -> Expr:
    return prim(ops.ADOPTED, value, Const(side), found, gives=brands.adopted_type(value.type, side))


def _is_flat(value: Expr) -> bool:
    """Whether it has no parts, so that comparing it looks nothing up."""
    if isinstance(value, Const) and value.value in ((), frozenset(), Map()):
        return True
    return all(types.family(member) in _FLAT for member in types.members(value.type))
