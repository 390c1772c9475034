"""The forms of a value that is not wholly known.

A number or a boolean is a `Term`. A quote, a character or a token is `Coded` as a number. A sequence, a tuple, a record
or a map with known keys is the ordinary value, with unknown parts. `OpenSet` and `OpenMap` have members or keys that
are unknown. An `Unknown` is a logic variable that has no shape yet.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Protocol

from loosely.logic.constraints.formulas import Formula, Quantity, Term
from loosely.logic.terms import LogicVar
from loosely.vdm import values
from loosely.vdm.values import Map, Value
from loosely.vdm.values.types import Type

Member = tuple[Formula, Value]  # when it is in the set, and what it is
Pair = tuple[Value, Value]


class Codes(Protocol):
    """Numbers some values, from 0."""

    def __getitem__(self, code: int, /) -> Value: ...
    def __contains__(self, value: Value, /) -> bool: ...
    def index(self, value: Value, /) -> int: ...


class _Characters:
    """Every character, starting from `a`."""

    _SURROGATES, _FIRST = range(0xD800, 0xE000), ord("a")
    count = 0x110000 - len(_SURROGATES)

    def __getitem__(self, code: int) -> str:
        point = (code + self._FIRST) % self.count
        return chr(point + len(self._SURROGATES) * (point >= self._SURROGATES.start))

    def __contains__(self, value: Value) -> bool:
        return type(value) is str and ord(value) not in self._SURROGATES

    def index(self, value: str) -> int:
        return (ord(value) - len(self._SURROGATES) * (ord(value) >= self._SURROGATES.stop) - self._FIRST) % self.count


class Tokens:
    """`mk_token(n)` is n, and any other token gets a large number when it is first met.

    Tokens can only be compared, so one that has not been met behaves as any of the endless `mk_token(n)` does.
    """

    _FIRST_MET = 1 << 40

    def __init__(self) -> None:
        self.codes: dict[Value, int] = {}
        self.met: dict[int, Value] = {}

    def __getitem__(self, code: int) -> Value:
        return self.met.get(code) or values.token(code)

    def __contains__(self, value: Value) -> bool:
        return type(value) is values.Token

    def index(self, value: Value) -> int:
        if type(value[1]) is int and 0 <= value[1] < self._FIRST_MET:
            return value[1]
        code = self.codes.setdefault(value, self._FIRST_MET + len(self.codes))
        self.met[code] = value
        return code


CHARACTERS = _Characters()


class Coded:
    """The value that has this code. A tuple of values serves as `Codes`."""

    __slots__ = ("code", "codes", "type")

    def __init__(self, code: Term, codes: Codes, declared: Type | None = None) -> None:
        self.code = code
        self.codes = codes
        self.type = declared


class OpenSet:
    """A set whose members may be absent, or equal to one another."""

    __slots__ = ("members",)

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = members


class OpenMap:
    """A map whose keys are known to differ."""

    __slots__ = ("pairs",)

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = pairs


class _Subclassed(type(LogicVar)):  # type: ignore[misc]
    """kanren's own metaclass takes any logic variable for an instance of any of its classes."""

    __instancecheck__ = type.__instancecheck__


class Unknown(LogicVar, metaclass=_Subclassed):
    """A value with no shape yet. With a `family`, it is a `set`, `seq` or `map` that has not been opened."""

    type: Type | None = None  # a declared type that it is known to have
    family = ""
    size: Quantity | None = None  # of a collection, if that can be told without opening it
    parts: Sequence[Value] = ()  # the values that it is made from
    is_peeled = False  # whether `peeled` gives its items, one at a time

    async def shaped(self) -> Value:
        """Its outermost shape: a disjunction of all that it can have."""
        raise NotImplementedError

    async def peeled(self) -> tuple[Value, Value]:
        """The first item of a collection that is not empty, and the rest. An item of a map is a pair."""
        raise NotImplementedError

    async def takes(self, value: Value) -> bool:
        """Binds it to the value, where that is of its type, unless it must be opened to be compared."""
        return False

    async def keyed(self, keys: frozenset[Value]) -> bool:
        """Binds it to a map with just these keys, unless it must be opened to be compared."""
        return False


_ATOMS = frozenset({int, Fraction, str, type(None), values.Boolean, values.Quote, frozenset})
_OPEN = (Term, Coded, OpenSet, OpenMap, Unknown)


def is_ground(value: Value) -> bool:
    """Whether it is an ordinary value all through."""
    if type(value) in _ATOMS:
        return True
    if isinstance(value, tuple | Map):
        parts = value.values() if isinstance(value, Map) else value
        return _ATOMS.issuperset(map(type, parts)) or all(map(is_ground, parts))
    return not isinstance(value, _OPEN)


def set_of(members: Iterable[Member]) -> Value:
    kept = [(guard, value) for guard, value in members if guard is not False]
    is_known = all(guard is True and is_ground(value) for guard, value in kept)
    return frozenset(value for _, value in kept) if is_known else OpenSet(kept)


def map_of(pairs: Sequence[Pair]) -> Value:
    """The map of pairs whose keys differ."""
    return Map(pairs) if all(is_ground(key) for key, _ in pairs) else OpenMap(pairs)


def collection_of(family: str, items: Sequence[Value]) -> Value:
    """The collection of these items, which differ unless it is a sequence."""
    return tuple(items) if family == "seq" else map_of(items) if family == "map" else set_of((True, x) for x in items)


def boolean(test: Formula) -> Value:
    return test if isinstance(test, Term) else values.boolean(test)


def is_number(value: Value) -> bool:
    return value.sort != "bool" if type(value) is Term else type(value) in (int, Fraction)


def family_of(value: Value) -> str:
    """`number`, `bool`, `set`, `seq` or `map`; empty for any other value."""
    if isinstance(value, Unknown):
        return value.family
    return ("bool" if value.sort == "bool" else "number") if type(value) is Term else _FAMILIES.get(type(value), "")


_FAMILIES = {
    **dict.fromkeys([int, Fraction], "number"),
    **dict.fromkeys([frozenset, OpenSet], "set"),
    **dict.fromkeys([Map, OpenMap], "map"),
    tuple: "seq",
    values.Boolean: "bool",
}
