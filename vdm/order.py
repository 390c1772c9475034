"""The orders of values: one for printing them, and one for binds and for the alternatives at a choice."""

from __future__ import annotations

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cmp_to_key
from itertools import chain
from typing import Any

from loosely.vdm.values import Atom, Boolean, Branded, Closure, Map, Product, Quote, Record, Token, Value

SortKey = tuple[Any, ...]

_KINDS = [str, int, Quote, tuple, Boolean, Product, Record, Token, type(None), frozenset, Map, Closure, Atom]
_RANKS = {kind: rank for rank, kind in enumerate(_KINDS)}
_SELF_ORDERED = ({int}, {str}, {Fraction}, {int, Fraction})
_REMEMBERED_SETS, _LARGEST_REMEMBERED = 512, 5000
_remembered: dict[int, tuple[Collection[Value], list[Value]]] = {}  # by identity; each entry keeps its set alive


def _key_function(end: list[SortKey]) -> Callable[[Value], SortKey]:
    """Orders any two values by their structure, running no `ord` clause. Each collection's key has this `end`."""

    def key(value: Value) -> SortKey:
        kind = type(value)
        if kind is int or kind is Fraction:
            return (_RANKS[int], value)
        if kind is str or value is None:
            return (_RANKS[kind], value or "")
        if kind is tuple:
            return (_RANKS[kind], [key(item) for item in value] + ([] if value and type(value[0]) is str else end))
        if isinstance(value, Atom):
            return (_RANKS[kind], value.text.strip("<>"))
        if isinstance(value, Record):
            return (_RANKS[Record], value[0].name, value[0].module, [key(field) for field in value[1:]])
        if kind is Product or kind is Token:
            return (_RANKS[kind], [key(part) for part in value[1:]])
        if kind is frozenset:
            return (_RANKS[kind], sorted([key(element) for element in value]) + end)
        if kind is Map:
            return (_RANKS[kind], sorted([(0, key(one), key(item)) for one, item in value.items()]) + end)
        if kind is Branded:
            return key(value[1])
        return (_RANKS[Closure], value[0].name, value[0].location.offset, [key(part) for part in value[1:]])

    return key


_printing_key = _key_function([])
# Other tools compare collections by their text, which puts `{1, 2}` before `{1}`, though not "ab" before "a".
_choosing_key = _key_function([(len(_KINDS),)])


def by_structure(items: Collection[Value]) -> list[Value]:
    """The order in which values are printed."""
    kinds = set(map(type, items))
    if kinds == {tuple}:
        kinds = set(map(type, chain.from_iterable(items)))
    return sorted(items) if kinds in _SELF_ORDERED else sorted(items, key=_printing_key)


def ascending(items: Collection[Value]) -> list[Value]:
    """The order in which other tools take a set's elements: by their `ord` clause, else by their structure.

    The list may be shared, and must not be changed.
    """
    if len(items) < 2:
        return list(items)
    if known := _remembered.get(id(items)):
        return known[1]
    if set(map(type, items)) in _SELF_ORDERED:
        return sorted(items)
    result = sorted(items, key=_choosing_key)
    first = result[0]
    if isinstance(first, (Record, Branded)) and first[0].less:
        return _by_clause(result, first[0].less) if all(_is_like(item, first) for item in result) else result
    if type(items) is frozenset and len(items) <= _LARGEST_REMEMBERED:
        if len(_remembered) >= _REMEMBERED_SETS:
            _remembered.clear()
        _remembered[id(items)] = (items, result)
    return result


def _is_like(item: Value, first: Value) -> bool:
    return type(item) is type(first) and item[0] is first[0]


def _by_clause(items: list[Value], less: Callable[[Value, Value], bool]) -> list[Value]:
    def compare(a: Value, b: Value) -> int:
        return -1 if (less(a[1], b[1]) if type(a) is Branded else less(a, b)) else 0

    return sorted(items, key=cmp_to_key(compare))
