"""The one order of values: that of printed sets, of binds, and of the alternatives at a choice."""

from __future__ import annotations

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cmp_to_key
from itertools import chain
from typing import Any

from loosely.vdm.values import Atom, Boolean, Branded, Closure, Map, Product, Quote, Record, Token, Value

_RANKS = {
    kind: rank
    for rank, kind in enumerate(
        [str, int, Quote, tuple, Boolean, Product, Record, Token, type(None), frozenset, Map, Closure, Atom]
    )
}
_SELF_ORDERED = ({int}, {str}, {Fraction}, {int, Fraction})


def sort_key(value: Value) -> tuple[Any, ...]:
    """Orders any two values by their structure. It runs no `ord` clause."""
    kind = type(value)
    if kind is int or kind is Fraction:
        return (_RANKS[int], value)
    if kind is str or value is None:
        return (_RANKS[kind], value or "")
    if kind is tuple or kind is Product or kind is Token:
        return (_RANKS[kind], [sort_key(part) for part in (value if kind is tuple else value[1:])])
    if isinstance(value, Atom):
        return (_RANKS[kind], value.text.strip("<>"))
    if isinstance(value, Record):
        return (_RANKS[Record], value[0].name, value[0].module, [sort_key(field) for field in value[1:]])
    if kind is frozenset:
        return (_RANKS[kind], sorted([sort_key(element) for element in value]))
    if kind is Map:
        return (_RANKS[kind], sorted([(sort_key(key), sort_key(item)) for key, item in value.items()]))
    if kind is Branded:
        return sort_key(value[1])
    return (_RANKS[Closure], value[0].name, value[0].location.offset, [sort_key(part) for part in value[1:]])


def by_structure(items: Collection[Value]) -> list[Value]:
    if len(items) < 2:
        return list(items)
    kinds = set(map(type, items))
    if kinds == {tuple}:  # such as strings
        kinds = set(map(type, chain.from_iterable(items)))
    return sorted(items) if kinds in _SELF_ORDERED else sorted(items, key=sort_key)


def ascending(items: Collection[Value]) -> list[Value]:
    """In the order of the `ord` clause if they all share one; by structure otherwise, and to break its ties."""
    result = by_structure(items)
    if len(result) < 2 or not isinstance(first := result[0], (Record, Branded)) or not (less := first[0].less):
        return result
    if all(type(item) is type(first) and item[0] is first[0] for item in result):
        pairs = [(item[1] if type(item) is Branded else item, item) for item in result]
        compare: Callable[[Any, Any], int] = lambda a, b: -1 if less(a[0], b[0]) else 0  # noqa: E731
        pairs.sort(key=cmp_to_key(compare))
        return [item for _, item in pairs]
    return result
