"""Builds the lists of values that a search over a type tries. With `only_short`, a long one exits instead."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

from loosely.vdm import limits, values
from loosely.vdm.run.codegen import Exited
from loosely.vdm.values import Value, operators, order
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.pacing import paced

Values = tuple[Value, ...]


def united(*lists: Values) -> Values:
    found = {values.exact(value): value for value in paced(itertools.chain(*lists))}
    return tuple(order.by_structure(found.values()))


def tagged(class_: type, tag: object, rows: Iterable[Values]) -> Values:
    return tuple(class_((tag, *row)) for row in paced(rows))


def joined(only_short: bool, groups: tuple[tuple[Values, Values], ...]) -> Values:
    _check_counts(only_short, [sum(len(found) for _, found in groups)])
    return tuple(paced((*row, value) for row, found in groups for value in found))


def reordered(rows: Iterable[Values], added: tuple[int, ...]) -> Values:
    positions = sorted(range(len(added)), key=added.__getitem__)
    return tuple(tuple(row[position] for position in positions) for row in paced(rows))


def integers_within(only_short: bool, relations: tuple[str, ...], bounds: tuple[Number, ...]) -> Values:
    pairs = list(zip(relations, bounds, strict=True))
    low = max(math.floor(n) + 1 if relation == ">" else math.ceil(n) for relation, n in pairs if relation[0] == ">")
    high = min(math.ceil(n) - 1 if relation == "<" else math.floor(n) for relation, n in pairs if relation[0] == "<")
    _check_counts(only_short, [high - low + 1])
    return tuple(range(low, high + 1))


def sets(only_short: bool, elements: Values, sizes: Iterable[int] | None, least: int) -> Values:
    wanted = [size for size in (range(len(elements) + 1) if sizes is None else sizes) if least <= size <= len(elements)]
    _check_counts(only_short, (math.comb(len(elements), size) for size in wanted))
    return tuple(paced(frozenset(chosen) for size in wanted for chosen in itertools.combinations(elements, size)))


def sequences(only_short: bool, elements: Values, sizes: Iterable[int], least: int) -> Values:
    wanted = [size for size in sizes if size >= least]
    _check_counts(only_short, (max(len(elements) ** min(size, 64), size) for size in wanted))
    return tuple(paced(chosen for size in wanted for chosen in itertools.product(elements, repeat=size)))


def maps(only_short: bool, keys: Values, items: Values, total: bool, injective: bool) -> Values:
    options = items if total else (values.NOTHING, *items)
    _check_counts(only_short, [len(options) ** min(len(keys), 64)])
    maps = (
        values.Map((key, one) for key, one in zip(keys, chosen, strict=True) if one is not values.NOTHING)
        for chosen in paced(itertools.product(options, repeat=len(keys)))
    )
    return tuple(filter(operators.is_injective, maps) if injective else maps)


def _check_counts(only_short: bool, counts: Iterable[int]) -> None:
    for total in itertools.accumulate(counts):
        if total > (limits.TYPE_VALUES_IN_FULL if only_short else limits.TYPE_VALUES):
            raise Exited(None)
