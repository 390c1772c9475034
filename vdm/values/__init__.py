"""VDM values at run time. All are immutable and hashable, and Python's `==` is VDM's `=`.

number      `int`, or a `Fraction` that is not whole     sequence  `tuple` (a string too)
character   `str` of length one                          set       `frozenset`
nil         `None`                                       map       `Map`
boolean     `TRUE`, `FALSE` (`True` would equal 1)       the rest  `Quote` and the kinds of `Tagged`
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from loosely.vdm.source import Location

Value = Any
Notes = tuple[tuple[str, Value], ...]  # labelled values that explain a fault, and that do not tell it from others


class Fault(Exception):
    """Ends the current model. Without a location, it is placed at the generated code that raised it."""

    def __init__(self, kind: str, message: str, location: Location | None = None, notes: Notes = ()) -> None:
        self.notes = notes
        self.kind = kind
        self.message = message
        self.location = location


class Atom:
    """A value that equals only itself."""

    __slots__ = ("text",)

    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return self.text


class Boolean(Atom):
    __slots__ = ()


class Quote(Atom):
    __slots__ = ()


TRUE, FALSE = Boolean("true"), Boolean("false")
VOID = Atom("()")
UNASSIGNED = Atom("undefined")  # held only by variables and state fields; reading it is an error
NOTHING = Atom("nothing")  # no value: an empty choice, or a call that is not remembered
_PRODUCT, _TOKEN, _MAP = Atom("mk_"), Atom("mk_token"), Atom("map")
_MANY = 64
_quotes: dict[str, Quote] = {}


def boolean(test: object) -> Boolean:
    return TRUE if test else FALSE


def quote(name: str) -> Quote:
    return _quotes.get(name) or _quotes.setdefault(name, Quote(f"<{name}>"))


class Tagged(tuple[Any, ...]):
    """A tuple that starts with a tag. No sequence holds a tag, so these hash and compare at the speed of tuples."""

    __slots__ = ()


class Product(Tagged):
    """`(tag, *components)`"""

    __slots__ = ()
    tag = _PRODUCT


class Token(Tagged):
    """`(tag, value)`"""

    __slots__ = ()
    tag = _TOKEN


class Record(Tagged):
    """`(type definition, *fields)`"""

    __slots__ = ()


class Closure(Tagged):
    """`(procedure, *leading arguments)`: equal when the site and the captured values are."""

    __slots__ = ()


class _CustomEquality(Tagged):
    """A value whose equality is its type's to decide."""

    __slots__ = ()

    def __ne__(self, other: object) -> bool:
        return not self == other


class CustomEqualityRecord(_CustomEquality, Record):
    """A record with an `eq` clause, or with fields that `=` ignores."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        definition = self[0]
        if not isinstance(other, Record):
            return NotImplemented
        if other[0] is not definition:
            return False
        if definition.equal:
            return self is other or bool(definition.equal(self, other))
        return all(self[i] == other[i] for i in definition.compared)

    def __hash__(self) -> int:
        definition = self[0]
        return hash(definition if definition.equal else (definition, *(self[i] for i in definition.compared)))


class Branded(_CustomEquality):
    """`(type definition, value)`: a value of a type that is no record, and has an `eq` or `ord` clause."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        definition, value = self
        if type(other) is Branded:
            if other[0] is not definition and other[0].equal and not definition.equal:
                return bool(other == value)
            if other[0] is not definition and definition.equal:
                return bool(self == other[1])
            other = other[1]
        if definition.equal and definition.admits(other):
            return bool(definition.equal(value, other))
        return bool(value == other)

    def __hash__(self) -> int:
        return hash(Branded if self[0].equal else self[1])  # values of two such types may be equal


class Map(dict[Any, Any]):
    """A VDM map, never changed once it is built. Looking up a key that it lacks fails the model."""

    __slots__ = ("_hash",)
    _hash: int

    def __hash__(self) -> int:  # type: ignore[override]
        if (known := getattr(self, "_hash", None)) is None:
            known = self._hash = hash(frozenset(self.items()))
        return known

    def __missing__(self, key: Value) -> Value:
        from loosely.vdm.values.text import brief

        raise Fault("runtime", f"{brief(key)} is not in the domain of the map")


def product(*components: Value) -> Product:
    return Product((_PRODUCT, *components))


def token(value: Value) -> Token:
    return Token((_TOKEN, value))


def unbranded(value: Value) -> Value:
    """The value itself, without the `Branded` wrappers that say whose `eq` and `ord` clauses apply to it."""
    while type(value) is Branded:
        value = value[1]
    return value


def exact(value: Value) -> Hashable:
    """A key that tells apart all values that a specification can, even those that an `eq` clause makes equal."""
    kind = type(value)
    key: Hashable = value
    if kind is Map:
        return (_MAP, frozenset([(exact(key), exact(item)) for key, item in value.items()]))
    if kind not in COMPOUND or ((kind is tuple or kind is frozenset) and COMPOUND.isdisjoint(map(type, value))):
        return key
    parts = [exact(part) if type(part) in COMPOUND else part for part in value]
    return frozenset(parts) if kind is frozenset else tuple(parts)


def has_custom_equality(parts: Iterable[Value]) -> bool:
    """Whether any of the values is, or holds, one that can equal another and yet differ from it."""
    for part in parts:
        if (kind := type(part)) in COMPOUND:
            if kind is CustomEqualityRecord or kind is Branded:
                return True
            if not COMPOUND.isdisjoint(map(type, part)) and has_custom_equality(part):
                return True
            if kind is Map and not COMPOUND.isdisjoint(map(type, part.values())) and has_custom_equality(part.values()):
                return True
    return False


def identical(a: Value, b: Value) -> bool:
    """Whether no specification can tell the values apart."""
    return a is b or exact(a) == exact(b)


def exact_key(parts: tuple[Value, ...]) -> tuple[Value, ...]:
    """A tuple that equals another such only if no specification can tell their parts apart."""
    return Exact(parts) if has_custom_equality(parts) else parts


class Exact(tuple[Any, ...]):
    """A tuple of values, compared by `exact`. Specifications with custom equality key their tables by these."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple) or len(self) != len(other):
            return False
        return all(map(identical, self, other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(map(_exact_outline, self)))


def _exact_outline(value: Value) -> Hashable:
    """What `Exact` hashes. Of a large set of records, that is every field of each, which needs no walk in Python."""
    if type(value) is frozenset and len(value) > _MANY and set(map(type, value)) == {CustomEqualityRecord}:
        return sum(map(tuple.__hash__, value))
    return exact(value)


COMPOUND = frozenset({tuple, frozenset, Map, Exact, Product, Token, Record, Closure, CustomEqualityRecord, Branded})
