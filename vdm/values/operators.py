"""VDM's operators as plain functions. Operands have been through `as_set` and the like, unless they are `Value`s."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from typing import Any, NoReturn

from loosely.vdm import limits
from loosely.vdm.values import (
    TRUE,
    UNASSIGNED,
    Boolean,
    Branded,
    Fault,
    Map,
    Product,
    Record,
    Value,
    numbers,
    pacing,
    unbranded,
)
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.text import brief

Seq = tuple[Value, ...]
Set = frozenset[Value]


def not_a(noun: str, value: Value) -> NoReturn:
    raise Fault("type", f"expected {noun}, found {brief(value)}")


def _expecting(noun: str, *classes: type) -> Callable[[Value], Value]:
    def expect(value: Value) -> Value:
        if type(value) in classes or type(value := unbranded(value)) in classes:
            return value
        not_a(noun, value)

    return expect


as_set = _expecting("a set", frozenset)
as_seq = _expecting("a sequence", tuple)
as_map = _expecting("a map", Map)
as_number = _expecting("a number", int, Fraction)
as_integer = _expecting("an integer", int)
as_bool = _expecting("a boolean", Boolean)


def truth(value: Value) -> bool:
    return value is TRUE or as_bool(value) is TRUE


def assigned(value: Value, name: str) -> Value:
    """The value of the variable with this name, unless it has none yet."""
    if value is UNASSIGNED:
        raise Fault("runtime", f"`{name}` is read before it has been assigned")
    return value


def is_complete(state: Record) -> bool:
    return not any(field is UNASSIGNED for field in state)


def complete(state: Record) -> Record:
    """The state, if each of its fields has been assigned."""
    for field, value in zip(state[0].fields, state[1:], strict=True):
        assigned(value, field.name)
    return state


def decreases(new: Value, old: Value) -> bool:
    """Whether one value of a measure is below another."""
    return type(new) is type(old) and bool(new < old if type(new) is int else new[1:] < old[1:])


def less(a: Value, b: Value) -> bool:
    """`<` on numbers, or on two values of a type with an `ord` clause."""
    if type(a) is int and type(b) is int:
        return a < b
    for one in (a, b):
        if type(one) is Branded:
            inner = [
                value[1] if type(value) is Branded and value[0] is one[0] else unbranded(value) for value in (a, b)
            ]
            if one[0].less and all(map(one[0].admits, inner)):
                return bool(one[0].less(*inner))
            return less(*inner)
    if isinstance(a, Record) and a[0].less:
        if not (isinstance(b, Record) and b[0] is a[0]):
            not_a(f"a value of `{a[0].name}`", b)
        return bool(a[0].less(a, b))
    return bool(as_number(a) < as_number(b))


def at_most(a: Value, b: Value) -> bool:
    return less(a, b) or bool(a == b)


def greater(a: Value, b: Value) -> bool:
    return not at_most(a, b)


def at_least(a: Value, b: Value) -> bool:
    return not less(a, b)


# Sets


def integers(low: Number, high: Number) -> range:
    return range(math.ceil(low), math.floor(high) + 1)


def set_range(numbers: range) -> Set:
    limits.check_size(numbers.stop - numbers.start, "a set")
    return frozenset(numbers)


def in_range(value: Value, numbers: range) -> bool:
    while type(value) is Branded and not value[0].equal:
        value = value[1]
    return type(value) in (int, Branded) and value in numbers


def power_set(elements: Set) -> Set:
    if len(elements) > limits.POWER_SET_BASE:
        raise limits.LimitError(f"`power` takes a set of at most {limits.POWER_SET_BASE} elements")
    subsets: list[Set] = [frozenset()]
    for element in elements:
        one = {element}
        so_far = subsets if len(subsets) < pacing.STRIDE else pacing.paced(subsets)
        subsets += [subset | one for subset in so_far]
    return frozenset(pacing.paced(subsets))


def dunion(sets: Set) -> Set:
    result: set[Value] = set()
    for one in _each(as_set, sets):
        if len(one) > pacing.STRIDE:
            pacing.current.poll()
        result |= one
        limits.check_size(len(result), "a set")
    return frozenset(result)


def dinter(sets: Set) -> Set:
    if not sets:
        raise Fault("runtime", "`dinter` of the empty set")
    return frozenset.intersection(*_each(as_set, sets))


def _each(expect: Callable[[Value], Value], items: Collection[Value]) -> list[Value]:
    try:
        return [expect(item) for item in items]
    except Fault:  # blame the same element whatever the order of the hash table
        return [expect(item) for item in by_structure(items)]


# Sequences


def head(items: Seq) -> Value:
    if not items:
        raise Fault("runtime", "`hd` of the empty sequence")
    return items[0]


def tail(items: Seq) -> Seq:
    if not items:
        raise Fault("runtime", "`tl` of the empty sequence")
    return items[1:]


def indices(items: Seq) -> range:
    return range(1, len(items) + 1)


def concatenate(front: Seq, back: Seq) -> Seq:
    return front + back if len(front) + len(back) <= limits.COLLECTION else too_long()


def too_long() -> NoReturn:
    raise limits.too_large("a sequence")


def conc(sequences: Seq) -> Seq:
    parts = [as_seq(part) for part in sequences]
    limits.check_size(sum(map(len, parts)), "a sequence")
    return tuple(itertools.chain.from_iterable(parts))


def index(items: Seq, position: Value) -> Value:
    if (type(position) is int or type(position := as_integer(position))) and 0 < position <= len(items):
        return items[position - 1]
    raise Fault("runtime", f"index {brief(position)} is outside a sequence of length {len(items)}")


def subsequence(items: Seq, low: Number, high: Number) -> Seq:
    return items[max(math.ceil(low), 1) - 1 : max(math.floor(high), 0)]


# Maps


def make_map(pairs: Sequence[tuple[Value, Value]]) -> Map:
    result = Map(pairs)
    if len(result) < len(pairs):
        clashes = [key for key, item in pairs if result[key] != item]
        if clashes:
            raise Fault("runtime", f"the map would give {brief(by_structure(clashes)[0])} two different values")
    return result


def munion(a: Map, b: Map) -> Map:
    result = Map(a)
    result.update(b)
    return result if len(result) == len(a) + len(b) else make_map([*a.items(), *b.items()])


def merge(maps: Set) -> Map:
    return make_map(list(pacing.paced(pair for one in _each(as_map, maps) for pair in one.items())))


def override_map(a: Map, b: Map) -> Map:
    result = Map(a)
    result.update(b)
    return result


def override(a: Value, b: Map) -> Value:
    """`++`, on a map or a sequence."""
    if type(a := unbranded(a)) is not tuple:
        return override_map(as_map(a), b)
    items = list(a)
    for position, item in b.items():
        if type(position) is not int or not 0 < position <= len(items):
            break
        items[position - 1] = item
    else:
        return tuple(items)
    for position in by_structure(b):  # so that the least bad index is the one to blame
        index(a, position)
        items[unbranded(position) - 1] = b[position]
    return tuple(items)


def put(container: Value, key: Value, item: Value) -> Value:
    """The map or sequence after `container(key) := item`. A sequence grows by assignment just past its end."""
    if type(container := unbranded(container)) is tuple:
        if (key := as_integer(key)) != len(container) + 1:
            index(container, key)
        return (*container[: key - 1], item, *container[key:])
    result = Map(as_map(container))
    result[key] = item
    return result


def restrict_domain(keys: Set, mapping: Map) -> Map:
    return Map({key: item for key, item in mapping.items() if key in keys})


def remove_domain(keys: Set, mapping: Map) -> Map:
    result = Map(mapping)
    for key in keys:
        result.pop(key, None)
    return result


def restrict_range(mapping: Map, items: Set) -> Map:
    return Map({key: item for key, item in mapping.items() if item in items})


def remove_range(mapping: Map, items: Set) -> Map:
    return Map({key: item for key, item in mapping.items() if item not in items})


def is_injective(mapping: Map) -> bool:
    return len(set(mapping.values())) == len(mapping)


def inverse(mapping: Map) -> Map:
    if not is_injective(mapping):
        raise Fault("runtime", f"`inverse` of {brief(mapping)}, which is not one-to-one")
    return Map({item: key for key, item in mapping.items()})


def compose_maps(outer: Map, inner: Map) -> Map:
    if missing := [item for item in inner.values() if item not in outer]:
        raise Fault("runtime", f"{brief(by_structure(missing)[0])} is not in the domain of the map applied next")
    return Map({key: outer[item] for key, item in inner.items()})


def iterate_map(mapping: Map, times: int) -> Map:
    result = Map({key: key for key in mapping})
    while times:
        pacing.current.poll()
        if times & 1:
            result = compose_maps(mapping, result)
        if times := times >> 1:
            mapping = compose_maps(mapping, mapping)
    return result


def compose(outer: Value, inner: Value) -> Map:
    """`comp`, on anything but functions."""
    return compose_maps(as_map(outer), as_map(inner))


def iterate(base: Value, times: Number) -> Value:
    """`**`, on anything but a function."""
    if type(base := unbranded(base)) is Map:
        return iterate_map(base, as_count(times))
    return numbers.power(as_number(base), times)


def as_count(times: Number) -> int:
    if type(times) is not int or times < 0:
        not_a("a natural number of iterations", times)
    return times


def apply(container: Value, *arguments: Value) -> Value:
    """`container(argument)`, where the container is not a function."""
    if type(container := unbranded(container)) not in (Map, tuple) or len(arguments) != 1:
        not_a("a function" if len(arguments) != 1 else "a function, map or sequence", container)
    return container[arguments[0]] if type(container) is Map else index(container, arguments[0])


# Records and tuples


def field(record: Value, name: str) -> Value:
    if not isinstance(record, Record) and not isinstance(record := unbranded(record), Record):
        not_a(f"a record with a field `{name}`", record)
    if name not in record[0].positions:
        raise Fault("runtime", f"`{record[0].name}` has no field `{name}`")
    return record[record[0].positions[name]]


def component(whole: Value, position: int) -> Value:
    if type(whole := unbranded(whole)) is not Product or position >= len(whole):
        not_a(f"a tuple of at least {position} components", whole)
    return whole[position]


def replaced(whole: tuple[Any, ...], position: int, part: Value) -> Value:
    parts = [*whole]
    parts[position] = part
    return type(whole)(parts)


def with_field(record: Record, name: str, part: Value) -> Value:
    return replaced(record, record[0].positions[name], part)


def to_check(whole: Value, type_: object) -> Iterable[Value]:
    """The elements or the keys of a collection, in the order in which a check of the type blames them."""
    return whole if type(whole) is tuple else by_structure(whole)


def listed(items: Iterable[Value]) -> Seq:
    """The items as a tuple, unless there are too many."""
    result = tuple(itertools.islice(items, limits.COLLECTION + 1))
    limits.check_size(len(result), "the range of a bind")
    return result
