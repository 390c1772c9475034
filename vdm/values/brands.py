"""The rule for values that meet, where only some have the `eq` and `ord` clauses of a type.

Values meet if they are elements of one set or keys of one map, or if an operator compares them. Each then takes the
brand that another has, if it fits that type; so do their parts, place by place. Only then do equal values hash alike.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum
from operator import eq

from loosely.vdm.values import (
    COMPOUND,
    Branded,
    Closure,
    Map,
    Product,
    Record,
    Value,
    has_custom_equality,
    product,
    types,
    unbranded,
)
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.types import Type, TypeDefinition


class Side(Enum):
    """What an operand brings to a meeting."""

    WHOLE = "itself"
    KEYS = "the elements of a set, or the keys of a map"
    ITEMS = "the items of a sequence or a map"


Place = tuple[object, ...]  # a class and a side; or the tag and the length of a record or a tuple, and a position
WHOLE, KEYS, ITEMS = Side
# For each operator that compares values, the side of each operand. `()` is the application of a map.
UNARY = dict.fromkeys(["elems", "rng", "inverse"], ITEMS)
BINARY = {
    **dict.fromkeys(["=", "<>", "munion"], (WHOLE, WHOLE)),
    **dict.fromkeys(["in set", "not in set"], (WHOLE, KEYS)),
    **dict.fromkeys(["subset", "psubset", "union", "inter", "\\", "++", "<:", "<-:"], (KEYS, KEYS)),
    **dict.fromkeys([":>", ":->"], (ITEMS, KEYS)),
    "comp": (KEYS, ITEMS),
    "()": (KEYS, WHOLE),
}


class Brands:
    """The brands that some values have at one place, and those at each place within it."""

    def __init__(self, values: Iterable[Value] = ()) -> None:
        self.own: set[TypeDefinition] = set()
        self.within: dict[Place, Brands] = {}
        for value in values:
            self.note(value)

    def __bool__(self) -> bool:
        return bool(self.own) or any(self.within.values())

    def note(self, value: Value) -> None:
        if type(value) is Branded:
            self.own.add(value[0])
        for place, part in _places(unbranded(value)):
            if type(part) in COMPOUND:
                if place not in self.within:
                    self.within[place] = Brands()
                self.within[place].note(part)

    def given_to(self, value: Value) -> Value:
        """The value with these brands. One that has an `eq` clause keeps it, and `eq` goes before `ord`."""
        if self.own and not _has_eq(value):
            for definition in sorted(self.own, key=lambda one: (not one.equal, one.module, one.name)):
                if (definition.equal or type(value) is not Branded) and definition.admits(value):
                    value = conform(value, definition.type)
                    break
        return self._given_to_parts(value) if self.within else value

    def _given_to_parts(self, value: Value) -> Value:
        kind = type(value)
        if kind is Branded:
            return Branded((value[0], self._given_to_parts(value[1])))
        if kind is frozenset or kind is tuple or kind is Map:
            for side in (KEYS, ITEMS):
                if inner := self.within.get((kind, side)):
                    value = adopted(value, side, inner)
        elif isinstance(value, (Record, Product)):
            parts = [self.within[at].given_to(part) if at in self.within else part for at, part in _places(value)]
            return kind((value[0], *parts))
        return value


def _places(value: Value) -> Iterator[tuple[Place, Value]]:
    """Each part of the value after its place. All the elements of a collection have one place."""
    if isinstance(value, (Record, Product)):
        yield from (((value[0], len(value), position), value[position]) for position in range(1, len(value)))
    else:
        yield from (((type(value), side), part) for side in (KEYS, ITEMS) for part in _brought(value, side))


def _has_eq(value: Value) -> bool:
    return type(value) is Branded and bool(value[0].equal or _has_eq(value[1]))


def _brought(value: Value, side: Side) -> Collection[Value]:
    if side is WHOLE:
        return (value,)
    if type(value := unbranded(value)) is Map:
        return value if side is KEYS else value.values()
    return value if type(value) is (frozenset if side is KEYS else tuple) else ()


def found(*operands: tuple[Value, Side]) -> Brands | None:
    """The brands that these sides of the operands have, if any."""
    groups = [_brought(*operand) for operand in operands]
    return Brands(part for group in groups if has_custom_equality(group) for part in group) or None


def adopted(value: Value, side: Side, brands: Brands | None) -> Value:
    """The value, with the brands given to one side of it."""
    if brands is None:
        return value
    if side is WHOLE:
        return brands.given_to(value)
    if not _brought(value, side):
        return value
    if type(value) is Branded:
        return Branded((value[0], adopted(value[1], side, brands)))
    if type(value) is tuple:
        return tuple(map(brands.given_to, value))
    if side is ITEMS:
        return Map({key: brands.given_to(item) for key, item in value.items()})
    return _rekeyed(value, brands)


def _rekeyed(whole: Value, brands: Brands) -> Value:
    """The set or map with the brands on its keys. Of keys that become equal, the least stays."""
    new = [(key, brands.given_to(key)) for key in by_structure(whole)]
    if all(key is branded for key, branded in new):
        return whole
    if type(whole) is frozenset:
        return frozenset(branded for _, branded in new)
    result = Map()
    for key, branded in new:
        result.setdefault(branded, whole[key])
    return result


def alike(value: Value, *sides: Side) -> Value:
    """The collection, once the values on these sides of it have met each other."""
    brands = found(*((value, side) for side in sides))
    for side in sides:
        value = adopted(value, side, brands)
    return value


def with_alike_keys(pairs: tuple[tuple[Value, Value], ...]) -> tuple[tuple[Value, Value], ...]:
    keys = alike(tuple(key for key, _ in pairs), ITEMS)
    return tuple((key, item) for key, (_, item) in zip(keys, pairs, strict=True))


def met(operator: str, a: Value, b: Value) -> tuple[Value, Value]:
    """The operands of a binary operator, once they have met."""
    left, right = BINARY[operator]
    brands = found((a, left), (b, right))
    return adopted(a, left, brands), adopted(b, right, brands)


def equal(a: Value, b: Value) -> bool:
    """`a = b`"""
    if a == b:
        return True
    return type(a) in COMPOUND and has_custom_equality((a, b)) and bool(eq(*met("=", a, b)))


def keys_among(whole: Value, other: Value) -> frozenset[Value]:
    """The elements or the keys of a collection that another has too."""
    brands = found((whole, KEYS), (other, KEYS))
    other = adopted(other, KEYS, brands)
    return frozenset(key for key in whole if adopted(key, WHOLE, brands) in other)


def conform(value: Value, type_: Type, hold: Callable[[Closure, Type], Closure] | None = None) -> Value:
    """A value that belongs to the type, branded wherever the type has `eq` or `ord` clauses, and nowhere else.

    Each function in it is replaced by what `hold` gives for it and its type.
    """
    kind, parts = types.family(type_), type_.parts
    if kind == "any":
        return value
    if kind == "union":
        own = [one for one in parts if type(value) is Branded and one.definition is value[0]]
        fitting = [one for one in own or parts if types.has_shape(value, one)]
        if hold and sum(map(types.holds_functions, fitting)) > 1:  # it may be meant as either
            hold = None
        return conform(value, fitting[0], hold) if fitting else value
    if type_.definition and kind == "named":
        value = conform(value, type_.definition.base, hold)
        return Branded((type_.definition, value)) if type_.definition.brands else value
    value = unbranded(value)
    if kind in ("set", "seq", "map"):
        keys = tuple([conform(key, parts[0], hold) for key in value])
        if kind != "seq" and len(keys) > 1 and has_custom_equality(keys) and may_mix(parts[0]):
            keys = alike(keys, ITEMS)
        if kind == "map":
            return Map(zip(keys, [conform(item, parts[1], hold) for item in value.values()], strict=True))
        return types.CLASSES[kind](keys)
    if kind == "product":
        return product(*(conform(*pair, hold) for pair in zip(value[1:], parts, strict=True)))
    return hold(value, type_) if hold and kind == "function" else value


# What types tell before a run


def brought_type(type_: Type, side: Side) -> Type:
    """The type of what a value brings to a meeting."""
    if side is WHOLE:
        return type_
    own = types.part(type_, "set" if side is KEYS else "seq")
    return types.join([own, types.part(type_, "map", 0 if side is KEYS else 1)])


def adopted_type(type_: Type, side: Side) -> Type:
    """The type of a value, one side of which may have taken any brand."""
    if side is WHOLE:
        return types.ANY
    return types.join(_opened(member, side) for member in types.members(type_))


def _opened(type_: Type, side: Side) -> Type:
    if types.family(type_) == "map":
        key, item = type_.parts
        return types.map_of(types.ANY, item) if side is KEYS else types.map_of(key, types.ANY)
    return type_._replace(parts=(types.ANY,)) if types.family(type_) == ("set" if side is KEYS else "seq") else type_


def may_have(type_: Type) -> bool:
    """Whether a value of the type may have a brand at any place."""
    return any(one.kind in ("any", "variable") or _is_brand(one) for one in types.within(type_))


def may_mix(*known: Type) -> bool:
    """Whether values of these types may differ in the brands that they have at one place."""
    todo, seen = [frozenset(known)], set()
    while todo:
        if (group := todo.pop()) in seen:
            continue
        seen.add(group)
        members = {member for one in group for member in _alternatives(one)}
        if any(one.kind in ("any", "variable") for one in members):
            return True
        if any(_is_brand(one) and types.overlaps(one, other) for one in members for other in members - {one}):
            return True
        places = defaultdict(set)
        for member in members:
            for index, part in enumerate(types.inside(member)):
                places[member.definition or types.family(member), index].add(part)
        todo += map(frozenset, places.values())
    return False


def _is_brand(type_: Type) -> bool:
    return bool(type_.definition and type_.definition.brands)


def _alternatives(type_: Type) -> list[Type]:
    """As `types.members`, but a type with a brand stands for itself."""
    if type_.kind == "union" or (type_.kind == "named" and not _is_brand(type_)):
        return [member for part in types.inside(type_) for member in _alternatives(part)]
    return [] if type_.kind == "function" else [type_]
