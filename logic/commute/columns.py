"""Lets one run of the interpreter take the steps of many elements at once, so that its cost is shared between them.

What differs from element to element is a `Column`, and operators are mapped over those at the speed of compiled code.
A batch has one path: where its elements would part ways, it is `Split`, and each part starts the step again.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NoReturn

from loosely.vdm.values import Atom, Value, has_custom_equality, pacing

_DECISIVE = (bool, Atom, type(None))  # control may depend on values of these classes, so no column holds them
_FEW_SHARE = 8


class Unproved(Exception):
    """This is not a fold or a loop whose order can be shown not to matter. An argument says why, to users."""


class Symbol:
    """Stands for several values. Python can do nothing with it, so any use that has no rule raises `Unproved`."""

    kind: type  # the class of every value that it stands for; `Fraction` is any number, and `object` anything

    def __eq__(self, other: object) -> NoReturn:
        raise Unproved

    def __hash__(self) -> int:
        raise Unproved

    def __bool__(self) -> bool:
        raise Unproved


class Split(Exception):
    """The batch must be taken in parts: one for each of these labels, of which each element has one."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels


class Column(Symbol):
    """A known value for each element of the batch. They are of one class, and not all equal."""

    __hash__ = object.__hash__

    def __init__(self, items: list[Value]) -> None:
        self.items, self.kind = items, type(items[0])

    def __bool__(self) -> bool:
        return bool(mapped(bool, self))


def is_known(value: Value) -> bool:
    """Whether the value owes nothing to earlier steps."""
    return type(value) is Column or not isinstance(value, Symbol)


def column(items: list[Value]) -> Value:
    """The column of these values or, if they are all the same, just that value."""
    first = items[0]
    if len(items) == 1:
        return first
    if len(set(map(type, items))) > 1:
        raise Split(list(map(type, items)))
    if isinstance(first, (tuple, frozenset, dict)) and has_custom_equality(items):
        raise Split(range(len(items)))
    if all(map(operator.eq, items, itertools.repeat(first))):
        return first
    if isinstance(first, _DECISIVE):
        raise Split(items)
    return Column(items)


def mapped(function: Callable[..., Value], *operands: Value) -> Value:
    """What the function gives for each element. The operands are known."""
    if Column not in map(type, operands):
        return function(*operands)
    each = [one.items if type(one) is Column else itertools.repeat(one) for one in operands]
    return column(list(pacing.paced(map(function, *each))))


def members(collection: Value) -> Iterable[Value]:
    """What a known collection holds. Of a column, that is the first of each, then the second of each, and so on."""
    if type(collection) is not Column:
        return collection  # type: ignore[no-any-return]
    rows = [tuple(one) for one in collection.items] if hasattr(collection.items[0], "__len__") else refuse()
    if len(set(map(len, rows))) > 1:
        raise Split(list(map(len, rows)))
    return [column(list(one)) for one in zip(*rows, strict=True)]


def refuse(*_: Value) -> NoReturn:
    raise Unproved


def as_key(key: Value, others: Iterable[Value]) -> Value:
    """The one of the other keys that equals this one, or else this one. A column of few keys is split by them."""
    if type(key) is Column and len(set(key.items)) * _FEW_SHARE < len(key.items):
        raise Split(key.items)
    for other in others:
        if (type(key) is Column or type(other) is Column) and mapped(operator.eq, key, other):
            return other
    return key


def spread(whole: Value, count: int) -> Iterator[Value]:
    """For each of so many elements, the tuple, list or dictionary with that element's value for each column in it."""
    if type(whole) is Column:
        return iter(whole.items)
    if not has_column(whole):
        return itertools.repeat(whole, count)
    rows = zip(*[spread(part, count) for part in (whole.items() if type(whole) is dict else whole)], strict=True)
    return map(functools.partial(tuple.__new__, type(whole)) if isinstance(whole, tuple) else type(whole), rows)


def has_column(whole: Value) -> bool:
    if type(whole) is dict or type(whole) is list or isinstance(whole, tuple):
        return any(map(has_column, whole.items() if type(whole) is dict else whole))
    return type(whole) is Column
