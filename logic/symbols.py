"""Values that stand for whatever an accumulator may hold part-way through a fold or a loop, and operators on them.

Any use of a symbol that has no rule here raises `Unproved`, so a proof can fail but cannot be wrong.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

from loosely.vdm import numbers, operators, values
from loosely.vdm.lower import functions, state
from loosely.vdm.lower import operators as lowered
from loosely.vdm.values import FALSE, TRUE, Boolean, Map, Value

Place = tuple[Any, ...]  # the way to a part of what is carried from step to step: positions and map keys
Bounds = tuple[Any, Any]  # both included; a boolean counts as 0 or 1
SIZE: Place = ("size",)  # of the collection that is still to be done
SIDES: tuple[Place, Place] = ("left",), ("right",)
NUMBERS = (int, Fraction)
_MOST_FORKS = 12


class Unproved(Exception):
    """This is not a fold or a loop whose order can be shown not to matter."""


class Symbol:
    kind: type  # the class of every value that it stands for; `Fraction` is any number, and `object` anything

    def __eq__(self, other: object) -> NoReturn:
        raise Unproved

    def __hash__(self) -> NoReturn:
        raise Unproved

    def __bool__(self) -> NoReturn:
        raise Unproved


class Unknown(Symbol):
    """What a place held before the step, combined with an `amount`, and then reduced by a `modulus` if any."""

    def __init__(self, place: Place, kind: type, operation: str = "", amount: Value = 0, modulus: int = 0) -> None:
        self.place, self.kind, self.operation, self.amount, self.modulus = place, kind, operation, amount, modulus

    def then(self, operation: str, amount: Value) -> Unknown:
        if self.modulus or self.operation not in ("", operation):
            raise Unproved
        total = _ACCUMULATED[operation](self.amount, amount) if self.operation else amount
        return Unknown(self.place, Fraction if type(amount) is Fraction else self.kind, operation, total)


class Holding(Symbol):
    """A record or a tuple, some of whose parts are symbols."""

    def __init__(self, parts: tuple[Value, ...]) -> None:
        self.parts, self.kind = parts, type(parts)


class Entries(Symbol):
    """The map at a place, with what this step has written to it. No step removes a key."""

    kind = Map

    def __init__(self, place: Place, start: Map, written: dict[Value, Value]) -> None:
        self.place, self.start, self.written = place, start, written


class Remaining(Symbol):
    """Any part of the set or map that contains the step's element; or, once that is `removed`, the rest of it."""

    def __init__(self, kind: type, *, removed: bool = False) -> None:
        self.kind, self.removed = kind, removed

    @property
    def size(self) -> Unknown:
        return Unknown(SIZE, int, "+", -self.removed)


class Half(Symbol):
    """One of two non-empty parts into which a set is split. The result for it is unknown, at the place `side`."""

    kind = frozenset

    def __init__(self, side: Place) -> None:
        self.side = side


class Halves(Symbol):
    """The results for both parts, combined."""

    def __init__(self, operation: str, kind: type) -> None:
        self.operation, self.kind = operation, kind


_ACCUMULATED: dict[str, Callable[[Value, Value], Value]] = {
    "+": numbers.add, "*": numbers.multiply, "union": frozenset.union, "inter": frozenset.intersection,
    "\\": frozenset.union,
}  # fmt: skip


def holding(parts: tuple[Value, ...]) -> Value:
    return Holding(parts) if any(isinstance(part, Symbol) for part in parts) else parts


def kind_of(value: Value) -> type:
    return value.kind if isinstance(value, Symbol) else type(value)


class Path:
    """One way through a step. A test that the bounds leave open is decided by the script, and narrows them."""

    def __init__(self, script: list[bool], read: Callable[[Entries, Value], Value]) -> None:
        self.script = script
        self.forks = 0
        self.bounds: dict[Place, Bounds] = {}
        self.read = read  # gives a map's entry as it was before the step, or `NOTHING`
        self.chosen: Value = None  # once the element is chosen: a set or a map of just that

    def below(self, unknown: Unknown, limit: Value, *, strictly: bool) -> bool:
        if unknown.modulus or (unknown.operation == "*" and unknown.amount <= 0):
            raise Unproved
        limit = Fraction(limit, unknown.amount) if unknown.operation == "*" else limit - unknown.amount
        low, high = self.bounds.get(unknown.place, (0, 1) if unknown.kind is Boolean else (-math.inf, math.inf))
        if unknown.kind is Fraction:
            last, first = limit, limit
        else:
            last = math.ceil(limit) - 1 if strictly else math.floor(limit)
            first = last + 1
        if high < first or low > last:
            return bool(high < first)
        if self.forks == len(self.script):
            self.script.append(True)
        self.forks += 1
        if self.forks > _MOST_FORKS:
            raise Unproved
        verdict = self.script[self.forks - 1]
        self.bounds[unknown.place] = (low, last) if verdict else (first, high)
        return verdict

    def apply(self, code: Any, args: list[Value]) -> Value:
        args = [self._decided(arg) for arg in args]
        if not any(isinstance(arg, Symbol) for arg in args):
            return function_for(code)(*args)
        if rule := _RULES.get(code):
            return rule(self, *args)
        if code in _REARRANGING or (isinstance(code, str) and _REARRANGES.fullmatch(code)):
            return _rearranged(code, args)
        raise Unproved

    def _decided(self, value: Value) -> Value:
        if type(value) is Unknown and value.kind is Boolean:
            return FALSE if self.below(value, 0, strictly=False) else TRUE
        return value


@functools.cache
def _compiled(template: str) -> Callable[..., Value]:
    """Templates are the lowering's own, and hold none of a specification's text."""
    function: Callable[..., Value] = eval("lambda *a: (" + re.sub(r"\{(\d+)\}", r"a[\1]", template) + ")")
    return function


def function_for(code: str | Callable[..., Value]) -> Callable[..., Value]:
    return _compiled(code) if isinstance(code, str) else code


# Operations that build a tuple or a record, or take one apart, and never look inside its parts.
_REARRANGES = re.compile(r"(\{\d+\}, )+|\{0\}\[\d+\]")
_REARRANGING = {
    operators.replaced, operators.field, operators.component, values.product, values.Record, values.Product,
    state.is_complete, state.complete,
}  # fmt: skip


def _rearranged(code: Any, args: list[Value]) -> Value:
    if code is values.product or (isinstance(code, str) and code.endswith(", ")):
        return Holding(function_for(code)(*args))
    if isinstance(args[0], Symbol) and type(args[0]) is not Holding:
        raise Unproved
    result = function_for(code)(args[0].parts if type(args[0]) is Holding else args[0], *args[1:])
    return holding(result) if isinstance(result, tuple) else result


def _arithmetic(operation: str) -> Callable[..., Value]:
    def rule(path: Path, a: Value, b: Value, *_: Value) -> Value:
        if not isinstance(a, Symbol):
            a, b = b, a
        wanted = NUMBERS if operation in "+*" else (frozenset,)
        if type(a) is not Unknown or a.kind not in wanted or kind_of(b) not in wanted:
            raise Unproved
        if type(b) is Unknown and not (a.operation or b.operation) and {a.place, b.place} == {*SIDES}:
            return Halves(operation, a.kind)
        if isinstance(b, Symbol):
            raise Unproved
        return a.then(operation, b)

    return rule


def _minus(path: Path, a: Value, b: Value) -> Value:
    if type(a) is Unknown and a.kind in NUMBERS and type(b) in NUMBERS:
        return a.then("+", -b)
    if type(a) is Unknown and a.kind is frozenset and type(b) is frozenset:
        return a.then("\\", b)
    return _without(path, b, a)


def _without(path: Path, keys: Value, whole: Value) -> Value:
    if type(whole) is not Remaining or whole.removed or not path.chosen or keys != frozenset(path.chosen):
        raise Unproved
    return Remaining(whole.kind, removed=True)


def _modulo(path: Path, a: Value, b: Value) -> Value:
    if type(a) is not Unknown or a.kind is not int or not a.operation or a.modulus or type(b) is not int or b < 1:
        raise Unproved
    return Unknown(a.place, int, a.operation, a.amount, b)


def _less(path: Path, a: Value, b: Value) -> bool:
    if type(a) is Unknown and a.kind in NUMBERS and type(b) in NUMBERS:
        return path.below(a, b, strictly=True)
    if type(b) is Unknown and b.kind in NUMBERS and type(a) in NUMBERS:
        return not path.below(b, a, strictly=False)
    if all(type(one) is Unknown and one.place == SIZE and one.operation == "+" and not one.modulus for one in (a, b)):
        return bool(a.amount < b.amount)
    raise Unproved


def _equal(path: Path, a: Value, b: Value) -> bool:
    if not isinstance(a, Symbol):
        a, b = b, a
    if type(a) is Remaining and type(b) is a.kind and not b:
        return path.below(a.size, 0, strictly=False)
    return not _less(path, a, b) and not _less(path, b, a)


def _length(path: Path, whole: Value) -> Value:
    if type(whole) is not Remaining:
        raise Unproved
    return whole.size


def _domain(path: Path, whole: Value) -> Value:
    if type(whole) is not Remaining or whole.kind is not Map:
        raise Unproved
    return Remaining(frozenset, removed=whole.removed)


def _is_class(path: Path, value: Symbol, class_: type) -> bool:
    if value.kind is object or (value.kind is Fraction and class_ in NUMBERS):
        raise Unproved
    return value.kind is class_


def _is(path: Path, value: Value, other: Value) -> bool:
    if isinstance(other, Symbol) or value.kind is object or not (other is None or isinstance(other, values.Atom)):
        raise Unproved
    return False


def _expecting(*kinds: type) -> Callable[..., Value]:
    def rule(path: Path, value: Value, *_: Value) -> Value:
        if kinds and value.kind not in kinds:
            raise Unproved
        return value

    return rule


def _entry(path: Path, whole: Value, key: Value) -> Value:
    """`NOTHING` if the map has no such key."""
    if type(whole) is Remaining and not whole.removed and type(path.chosen) is Map and key in path.chosen:
        return path.chosen[key]
    if type(whole) is not Entries or isinstance(key, Symbol):
        raise Unproved
    return whole.written[key] if key in whole.written else path.read(whole, key)


def _looked_up(path: Path, whole: Value, *keys: Value) -> Value:
    if kind_of(whole) is not Map or len(keys) != 1 or (found := _entry(path, whole, keys[0])) is values.NOTHING:
        raise Unproved
    return found


def _has_key(path: Path, key: Value, whole: Value) -> bool:
    if isinstance(key, Symbol):
        raise Unproved
    return (type(whole) is Entries and key in whole.start) or _entry(path, whole, key) is not values.NOTHING


def _maplets(path: Path, pairs: Holding) -> Value:
    """A map whose values are symbols. It is good for nothing but to override another."""
    parts = [pair.parts if type(pair) is Holding else pair for pair in pairs.parts]
    if any(isinstance(key, Symbol) for key, _ in parts) or len(dict(parts)) < len(parts):
        raise Unproved
    return _Maplets(dict(parts))


class _Maplets(Symbol):
    kind = Map

    def __init__(self, entries: dict[Value, Value]) -> None:
        self.entries = entries


def _override(path: Path, a: Value, b: Value) -> Value:
    if type(a) is Entries and type(b) in (Map, _Maplets):
        return Entries(a.place, a.start, {**a.written, **(b if type(b) is Map else b.entries)})
    if type(a) is Map and type(b) is Entries:
        return _override(path, b, Map({key: item for key, item in a.items() if not _has_key(path, key, b)}))
    raise Unproved


def _munion(path: Path, a: Value, b: Value) -> Value:
    if type(a) is Map:
        a, b = b, a
    if type(a) is not Entries or type(b) is not Map:
        raise Unproved
    for key, item in b.items():
        if (found := _entry(path, a, key)) is not values.NOTHING and found != item:
            raise Unproved
    return _override(path, a, b)


def _put(path: Path, whole: Value, key: Value, item: Value) -> Value:
    if type(whole) is not Entries or isinstance(key, Symbol):
        raise Unproved
    return _override(path, whole, _Maplets({key: item}))


_TABLE: list[tuple[tuple[Any, ...], Callable[..., Value]]] = [
    (("{0} + {1}", numbers.add), _arithmetic("+")),
    ((lowered.INTEGER_PRODUCT, numbers.multiply), _arithmetic("*")),
    (("{0} | {1}",), _arithmetic("union")),
    (("{0} & {1}",), _arithmetic("inter")),
    (("{0} - {1}", numbers.subtract), _minus),
    (("{0} % {1}",), _modulo),
    (("{0} < {1}", operators.less, functions.decreases), _less),
    (("{0} > {1}", operators.greater), lambda path, a, b: _less(path, b, a)),
    (("{0} <= {1}", operators.at_most), lambda path, a, b: not _less(path, b, a)),
    (("{0} >= {1}", operators.at_least), lambda path, a, b: not _less(path, a, b)),
    (("{0} > 0",), lambda path, a: _less(path, 0, a)),
    (("{0} >= 0",), lambda path, a: not _less(path, a, 0)),
    (("{0} == {1}",), _equal),
    (("{0} != {1}",), lambda path, a, b: not _equal(path, a, b)),
    (("{0} is {1}",), _is),
    (("type({0}) is {1}",), _is_class),
    ((len,), _length),
    (("len({0}) > 0",), lambda path, a: _less(path, 0, _length(path, a))),
    *(
        ((f"len({{0}}) == {size}",), lambda path, a, size=size: _equal(path, _size(path, a), size))
        for size in range(12)
    ),
    (("frozenset({0})",), _domain),
    ((operators.remove_domain,), _without),
    (("{0}[{1}]", operators.apply), _looked_up),
    (("{0} in {1}",), _has_key),
    ((Map, operators.make_map), _maplets),
    ((operators.override_map, operators.override), _override),
    ((operators.munion,), _munion),
    ((operators.put,), _put),
    ((operators.assigned,), _expecting()),
    ((operators.as_integer,), _expecting(int)),
    ((operators.as_number,), _expecting(*NUMBERS)),
    ((operators.as_set,), _expecting(frozenset)),
    ((operators.as_map,), _expecting(Map)),
]
_RULES = {code: rule for codes, rule in _TABLE for code in codes}


def _size(path: Path, whole: Value) -> Value:
    return len(whole.parts) if type(whole) is Holding else _length(path, whole)
