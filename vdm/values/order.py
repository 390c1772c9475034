"""The orders of values: one for printing them, and one for binds and for the alternatives at a choice."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import cmp_to_key
from itertools import chain, compress
from typing import Any

from loosely.vdm.values import Atom, Boolean, Branded, Closure, Map, Product, Quote, Record, Token, Value, pacing

SortKey = tuple[Any, ...]

_KINDS = [str, int, Quote, tuple, Boolean, Product, Record, Token, type(None), frozenset, Map, Closure, Atom]
_RANKS = {kind: rank for rank, kind in enumerate(_KINDS)}
_SELF_ORDERED = ({int}, {str}, {Fraction}, {int, Fraction})
_NUMBER = _RANKS[int]
_FEW = 32
_REMEMBERED_SETS, _LARGEST_REMEMBERED = 512, 5000
_remembered: dict[int, tuple[Collection[Value], list[Value]]] = {}  # by identity; each entry keeps its set alive
_latest: list[list[Value]] = [[]]  # the order that was last remembered
# Other tools compare collections by their text, which puts `{1, 2}` before `{1}`, though not "ab" before "a".
_CHOOSING_END: list[SortKey] = [(len(_KINDS),)]


class _Keys:
    """Sort keys that order any values by their structure, running no `ord` clause. A collection's has this `end`."""

    __slots__ = ("end", "known", "unpolled")

    def __init__(self, end: list[SortKey]) -> None:
        self.end = end
        self.known: dict[int, SortKey] = {}  # by identity: a large part that many share has one key, quick to compare
        self.unpolled = 0

    def key(self, value: Value) -> SortKey:
        kind = type(value)
        if kind is int or kind is Fraction:
            return (_NUMBER, value)
        if kind is str or value is None:
            return (_RANKS[kind], value or "")
        if isinstance(value, Atom):
            return (_RANKS[kind], value.text.strip("<>"))
        items = value
        self.unpolled += len(value)
        if self.unpolled > pacing.STRIDE:
            if known := self.known.get(id(value)):
                return known
            self.poll()
            items = pacing.paced(value)
        if kind is tuple:
            parts = self.keys(items) + ([] if value and type(value[0]) is str else self.end)
        elif isinstance(value, Record):
            return (_RANKS[Record], value[0].name, value[0].module, self.keys(value[1:]))
        elif kind is Product or kind is Token:
            return (_RANKS[kind], self.keys(value[1:]))
        elif kind is frozenset:
            parts = pacing.sort(self.keys(items)) + self.end
        elif kind is Map:
            parts = pacing.sort([(0, self.key(one), self.key(value[one])) for one in items]) + self.end
        elif kind is Branded:
            return self.key(value[1])
        else:
            return (_RANKS[Closure], value[0].name, value[0].location.offset, self.keys(value[1:]))
        return (_RANKS[kind], parts) if items is value else self.known.setdefault(id(value), (_RANKS[kind], parts))

    def keys(self, parts: Iterable[Value]) -> list[SortKey]:
        keys = []
        for part in parts:  # quicker than a comprehension for the few parts that most values have
            keys.append((_NUMBER, part) if type(part) is int else self.key(part))
        return keys

    def numbers_key(self, numbers: frozenset[Value]) -> list[Value]:
        """A quicker key, for sets of numbers that are compared only with each other."""
        self.unpolled += len(numbers)
        if self.unpolled > pacing.STRIDE:
            self.poll()
        return pacing.sort(numbers) + [math.inf] * len(self.end)

    def poll(self) -> None:
        self.unpolled = 0
        pacing.current.poll()


def _sorted(items: Collection[Value], kinds: set[type], end: list[SortKey]) -> list[Value]:
    """The items, which are of these kinds, by structure. Many flat values of one kind need no general key."""
    if kinds in _SELF_ORDERED or len(items) < 2:
        return pacing.sort(items)
    if len(items) <= _FEW and kinds == {tuple} and sum(map(len, items)) < pacing.STRIDE:
        if _kinds_within(items) <= {int}:
            return sorted(items, key=(lambda numbers: (*numbers, math.inf)) if end else None)
    elif len(items) > _FEW:
        if kinds == {frozenset} and _kinds_within(items) <= {int, Fraction}:
            return pacing.sort(items, _Keys(end).numbers_key)
        alike = kinds in ({Record}, {Product}) and len({item[0] for item in items}) == 1
        if alike and _kinds_within(item[1:] for item in items) in _SELF_ORDERED:
            return pacing.sort(items)
    return pacing.sort(items, _Keys(end).key)


def _kinds_within(collections: Iterable[Value]) -> set[type]:
    return set(map(type, chain.from_iterable(collections)))


def by_structure(items: Collection[Value]) -> list[Value]:
    """The items in the order in which values are printed."""
    kinds = set(map(type, items))
    if kinds == {tuple} and len(items) > 1 and _kinds_within(items) in _SELF_ORDERED:
        return pacing.sort(items)
    return _sorted(items, kinds, [])


def ascending(items: Collection[Value]) -> list[Value]:
    """The items as other tools take a set's elements: by their `ord` clause, else by their structure.

    The list may be shared, and must not be changed.
    """
    if len(items) < 2:
        return list(items)
    if type(next(iter(items))) is int:  # then the others are numbers too, or else cannot be compared with it
        try:
            return sorted(items) if len(items) <= _FEW else pacing.sort(items)
        except TypeError:
            pass
    if known := _remembered.get(id(items)):
        return known[1]
    if (kinds := set(map(type, items))) in _SELF_ORDERED:
        return sorted(items) if len(items) <= _FEW else pacing.sort(items)
    result = _as_in_latest(items) or _sorted(items, kinds, _CHOOSING_END)
    first = result[0]
    if isinstance(first, (Record, Branded)) and first[0].less:
        return _by_clause(result, first[0].less) if all(_is_like(item, first) for item in result) else result
    if type(items) is frozenset and len(items) <= _LARGEST_REMEMBERED:
        if len(_remembered) >= _REMEMBERED_SETS:
            _remembered.clear()
        _remembered[id(items)], _latest[0] = (items, result), result
    return result


def _as_in_latest(items: Collection[Value]) -> list[Value] | None:
    """The items in order, if they are most of the set that was last sorted, as the rest of it is in a fold."""
    latest = _latest[0]
    if not _FEW < len(items) <= len(latest) <= 2 * len(items):
        return None
    found = list(compress(latest, map(set(map(id, items)).__contains__, map(id, latest))))
    return found if len(found) == len(items) else None


def _is_like(item: Value, first: Value) -> bool:
    return type(item) is type(first) and item[0] is first[0]


def _by_clause(items: list[Value], less: Callable[[Value, Value], bool]) -> list[Value]:
    def compare(a: Value, b: Value) -> int:
        return -1 if (less(a[1], b[1]) if type(a) is Branded else less(a, b)) else 0

    return sorted(items, key=cmp_to_key(compare))
