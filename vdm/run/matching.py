"""The imperative matcher: every way in which a loose pattern fits a value, the ordinary run's way first.

The order of the matches is part of the replay token format.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from loosely.vdm.core import Pattern
from loosely.vdm.values import NOTHING, Map, Product, Record, Value, unbranded
from loosely.vdm.values.brands import equal, keys_among
from loosely.vdm.values.order import ascending

Bindings = tuple[Value, ...]  # by slot; `NOTHING` where a name is not bound yet
_CLASSES = {"set": frozenset, "union": frozenset, "seq": tuple, "^": tuple, "map": Map, "munion": Map}


class Matcher:
    def __init__(self, inputs: Sequence[Value], poll: Callable[[], None]) -> None:
        self.inputs = inputs
        self.poll = poll

    def matches(self, pattern: Pattern, value: Value, bound: Bindings) -> Iterable[Bindings]:
        """Each extension of the bindings under which the pattern matches the value."""
        kind = pattern.kind
        if kind == "name":
            if bound[pattern.slot] is NOTHING:
                return [(*bound[: pattern.slot], value, *bound[pattern.slot + 1 :])]
            return [bound] if bound[pattern.slot] == value else []
        if kind == "ignore" or kind == "value":
            return [bound] if kind == "ignore" or equal(self.inputs[pattern.slot], value) else []
        value = unbranded(value)
        if kind == "tuple" or kind == "record":
            tag = pattern.definition or Product.tag
            fits = isinstance(value, (Product, Record)) and value[0] is tag and len(value) == len(pattern.parts) + 1
            return self.pairwise(pattern.parts, value[1:], bound) if fits else []
        if type(value) is not _CLASSES[kind] or pattern.size not in (None, len(value)):
            return []
        if kind == "seq":
            return self.pairwise(pattern.parts, value, bound)
        if kind == "set" or kind == "map":
            named = [part for part in pattern.parts if part.kind != "ignore"]
            return self.permuted(named, _elements(value), bound)
        return self.split(pattern, value, bound)

    def pairwise(self, patterns: Sequence[Pattern], items: Sequence[Value], bound: Bindings) -> Iterator[Bindings]:
        if not patterns:
            yield bound
            return
        for extended in self.matches(patterns[0], items[0], bound):
            yield from self.pairwise(patterns[1:], items[1:], extended)

    def permuted(self, patterns: list[Pattern], items: list[Value], bound: Bindings) -> Iterator[Bindings]:
        """The matches in which each pattern has an item of its own."""
        if not patterns:
            yield bound
            return
        for position, item in enumerate(items):
            self.poll()
            for extended in self.matches(patterns[0], item, bound):
                yield from self.permuted(patterns[1:], items[:position] + items[position + 1 :], extended)

    def split(self, pattern: Pattern, whole: Value, bound: Bindings) -> Iterator[Bindings]:
        left, right = pattern.parts
        for front, back in self.parts(pattern, whole):
            self.poll()
            for extended in self.matches(left, front, bound):
                yield from self.matches(right, back, extended)
                if left.kind == right.kind == "ignore":
                    return

    def parts(self, pattern: Pattern, whole: Value) -> Iterator[tuple[Value, Value]]:
        left, right = pattern.parts
        sizes = _left_sizes(pattern, len(whole))
        if pattern.kind == "^":
            yield from ((whole[:size], whole[size:]) for size in sizes)
            return
        keys = ascending(whole)
        fronts: Iterable[Iterable[Value]] = (front for size in sizes for front in itertools.combinations(keys, size))
        for side in (left, right):
            if side.kind == "value":  # one split at most can fit, so try no other
                if type(known := unbranded(self.inputs[side.slot])) is not type(whole):
                    return
                inside = keys_among(whole, known)
                front = [key for key in keys if (key in inside) == (side is left)]
                fronts = [front] if len(front) in sizes else []
        for chosen in map(frozenset, fronts):
            if pattern.kind == "union":
                yield chosen, whole - chosen
            else:
                yield (
                    Map({key: whole[key] for key in chosen}),
                    Map({key: item for key, item in whole.items() if key not in chosen}),
                )


def _left_sizes(split: Pattern, size: int) -> list[int]:
    """The sizes that the left part may have: the most even split first, and of two as even, the longer left part."""
    left, right = split.parts
    if left.size is not None or right.size is not None:
        fixed = size - (right.size or 0) if left.size is None else left.size
        return [fixed] if 0 <= fixed <= size else []
    return sorted(range(split.least, size - split.least + 1), key=lambda n: (abs(2 * n - size), -n))


def _elements(collection: Any) -> list[Value]:
    keys = ascending(collection)
    return [(key, collection[key]) for key in keys] if type(collection) is Map else keys
