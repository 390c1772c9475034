"""The "possible" semantics of types: a value may have a type if the two overlap.

Names are expanded, invariants are ignored, all numbers overlap, and one fitting member of a union is enough. Records
and opaque types go by name. `ANY` is also the type of whatever has drawn an error, so one slip gives one message.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from loosely.vdm.source import Location
from loosely.vdm.values.types import ANY, NEVER, Type, TypeDefinition, domain, family

NUMBERS = ("nat1", "nat", "int", "rat", "real")  # each includes those before it
_MOST_PARTS = 500  # of an inferred type; `let b = mk_(a, a), c = mk_(b, b), ...` doubles it with each definition
_Pair = tuple[Type, Type]
_Shape = tuple[str, str, TypeDefinition | None]


def join(types: Iterable[Type]) -> Type:
    """The union of the types, with their names kept."""
    found: dict[Type, None] = {}
    for type_ in types:
        found.update(dict.fromkeys(type_.parts if type_.kind == "union" else (type_,)))
    if len(found) == 1:
        return next(iter(found))
    if ANY in found:
        return ANY
    for narrower in sorted((one for one in found if one.kind in NUMBERS), key=rank)[:-1]:
        del found[narrower]
    return next(iter(found)) if len(found) == 1 else Type("union", tuple(found))


def rank(number: Type) -> int:
    return NUMBERS.index(number.kind)


def made(kind: str, *parts: Type) -> Type:
    """The type with these parts, or with `ANY` for each if they are too large."""
    todo, count = list(parts), 0
    while todo and count < _MOST_PARTS:
        todo += todo.pop().parts[:_MOST_PARTS]
        count += 1
    return Type(kind, (ANY,) * len(parts) if todo and count > len(parts) else parts)


def is_empty(type_: Type) -> bool:
    """Whether it is the type of `{}`, `[]` or `{|->}`."""
    return type_.kind in ("set", "seq", "map") and type_.parts[0] == NEVER


def place_of(type_: Type) -> Location | None:
    """Where it is defined, if it has a name."""
    return type_.definition.location if type_.definition else None


def shape(member: Type) -> _Shape:
    """What two members must share to overlap."""
    return family(member), member.name, member.definition


class View:
    """The types as one module sees them: it cannot look into those that are `opaque` to it."""

    def __init__(self, opaque: Collection[TypeDefinition]) -> None:
        self.opaque = opaque
        self._members: dict[Type, dict[_Shape, list[Type]]] = {}
        self._known: dict[bool, dict[_Pair, bool]] = {False: {}, True: {}}

    def _reached(self, type_: Type) -> Iterator[Type]:
        """The type, and each that it includes through unions and names, once."""
        todo, seen = [type_], set()
        while todo:
            yield (one := todo.pop())
            if one.kind == "union":
                todo += reversed(one.parts)
            elif one.kind == "named" and one.definition not in seen and one.definition not in self.opaque:
                assert one.definition
                seen.add(one.definition)
                todo.append(one.definition.base)

    def shapes(self, type_: Type) -> dict[_Shape, list[Type]]:
        """The alternatives of a type, by their shapes. A type with no values counts as `ANY`."""
        if (found := self._members.get(type_)) is None:
            found = self._members[type_] = {}
            for one in dict.fromkeys(self._reached(type_)):
                if one.kind not in ("union", "named") or one.definition in self.opaque:
                    found.setdefault(shape(one), []).append(one)
            if not found:
                found[shape(ANY)] = [ANY]
        return found

    def members(self, type_: Type) -> list[Type]:
        return [member for alike in self.shapes(type_).values() for member in alike]

    def of_family(self, type_: Type, wanted: str) -> list[Type]:
        """The members that are sets, say. Quotes and records, which have names, form no family."""
        return self.shapes(type_).get((wanted, "", None), [])

    def is_open(self, type_: Type) -> bool:
        """Whether it may be anything: it has `?` or a type variable for a member."""
        return shape(ANY) in self.shapes(type_) or bool(self.variables(type_))

    def variables(self, type_: Type) -> list[Type]:
        """The members that are type variables. A named type has none."""
        if type_.kind == "union":
            return [variable for part in type_.parts for variable in self.variables(part)]
        return [type_] if type_.kind == "variable" else []

    def may_be(self, type_: Type, wanted: str) -> bool:
        return bool(self.of_family(type_, wanted)) or self.is_open(type_)

    def is_mixed(self, type_: Type) -> bool:
        """Whether it has members of several shapes, `nil` aside."""
        shapes = self.shapes(type_)
        return len(shapes) - (("nil", "", None) in shapes) > 1

    def part(self, type_: Type, wanted: str, index: int = 0) -> Type:
        """The type of a part (a set's element, a map's range) of a value that turns out to be of the wanted family."""
        members = self.of_family(type_, wanted)
        return join(member.parts[index] for member in members) if members and not self.is_open(type_) else ANY

    def tuples(self, type_: Type, size: int) -> list[Type] | None:
        """The type of each component of the tuples of that size, or `None` if it has no such tuples."""
        if self.is_open(type_):
            return [ANY] * size
        rows = [member.parts for member in self.of_family(type_, "product") if len(member.parts) == size]
        return [join(column) for column in zip(*rows, strict=True)] or None

    def records(self, type_: Type) -> list[TypeDefinition]:
        """The records among its members, opaque or not."""
        return [definition for kind, _, definition in self.shapes(type_) if definition and kind == "record"]

    def widest_number(self, type_: Type) -> Type:
        numbers = self.of_family(type_, "number")
        return max(numbers, key=rank) if numbers and not self.is_open(type_) else Type("real")

    def is_ordered(self, type_: Type) -> bool:
        """Whether `<` may apply: to a number, or through an `ord` clause."""
        return self.may_be(type_, "number") or any(
            one.definition and one.definition.less for one in self._reached(type_)
        )

    def common(self, a: Type, b: Type) -> Type:
        """A type that includes the values that have both, given that they overlap."""
        if self.is_open(a):
            return a if b == ANY else b
        if not self.is_mixed(a):
            return a
        kept = [member for key in self.shapes(b) for member in self.shapes(a).get(key, ()) if self.overlap(member, b)]
        return a if self.is_open(b) or len(kept) >= len(self.members(a)) else join(kept)

    def same(self, a: Type, b: Type, assumed: set[_Pair] | None = None) -> bool:
        """Whether the two are written alike, once names are expanded and unions are sorted."""
        assumed = set() if assumed is None else assumed
        if a == b or (a, b) in assumed:
            return True
        assumed.add((a, b))
        left, right = self.shapes(a), self.shapes(b)
        if shape(ANY) in left or shape(ANY) in right:
            return True

        def alike(one: Type, other: Type) -> bool:
            pairs = _paired(one, other)
            return one.kind == other.kind and pairs is not None and all(self.same(x, y, assumed) for x, y in pairs)

        return left.keys() == right.keys() and all(
            any(alike(one, other) for other in right[key]) for key in left for one in left[key]
        )

    def overlap(self, a: Type, b: Type, *, rigid: bool = False) -> bool:
        """Whether a value may have both types. A type variable fits everything; if `rigid`, only itself and numbers."""
        if a == b:
            return True
        known = self._known[rigid]
        if (a, b) not in known:
            known[a, b] = self._overlap(a, b, set(), rigid)
        return known[a, b]

    def _overlap(self, a: Type, b: Type, assumed: set[_Pair], rigid: bool) -> bool:
        """A pair that recurs is assumed to overlap. So a "no" is final, and no pair is looked into twice."""
        known = self._known[rigid]
        if (a, b) in known or a == b or (a, b) in assumed:
            return known.get((a, b), True)
        assumed.add((a, b))
        left, right = sorted((self.shapes(a), self.shapes(b)), key=len)
        if shape(ANY) in left or shape(ANY) in right:
            return True
        for one, other in (a, b), (b, a):
            if self.variables(one) and (not rigid or self.of_family(other, "number")):
                return True
        for key, members in left.items():
            for pairs in (_paired(one, other) for one in members for other in right.get(key, ())):
                if pairs is not None and all(self._overlap(x, y, assumed, rigid) for x, y in pairs):
                    return True
        known[a, b] = False
        return False


def _paired(a: Type, b: Type) -> list[_Pair] | None:
    """The parts that must overlap for two members of one shape to do so; `None` if they differ in number."""
    if a.kind == "function":
        return [(a.parts[0], b.parts[0]), (domain(a), domain(b))]
    return list(zip(a.parts, b.parts, strict=True)) if len(a.parts) == len(b.parts) else None
