"""The "possible" semantics of types: a value may have a type if the two overlap.

Names are expanded, invariants are ignored, all numbers overlap, and one fitting member of a union is enough. Records
and opaque types go by name. `ANY` is also the type of whatever has drawn an error, so one slip gives one message.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator

from loosely.vdm.source import Location
from loosely.vdm.values.types import ANY, NEVER, Type, TypeDefinition, domain, family

NUMBERS = ("nat1", "nat", "int", "rat", "real")  # each includes those before it
MOST_PARTS = 500  # of an inferred type; `let b = mk_(a, a), c = mk_(b, b), ...` doubles it with each definition
_MOST_ALIKE = 20
_ANY = ("any", ANY.name, None)
_Pair = tuple[Type, Type]
_Shape = tuple[str, str, TypeDefinition | None]


def join(types: Iterable[Type]) -> Type:
    """The union of the types, with their names kept."""
    if len(types := list(types)) == 1:
        return types[0]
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
    while todo and count < MOST_PARTS:
        todo += todo.pop().parts[:MOST_PARTS]
        count += 1
    return Type(kind, (ANY,) * len(parts) if todo and count > len(parts) else parts)


def is_empty(type_: Type) -> bool:
    """Whether it is the type of `{}`, `[]` or `{|->}`."""
    return type_.kind in ("set", "seq", "map") and type_.parts[0] == NEVER


def same(a: Type, b: Type) -> bool:
    """Whether the two are written alike, but for brackets and the order in a union. `ANY` is like everything."""
    if ANY in (a, b) or a == b:
        return True
    if a.kind == b.kind == "union":
        left, right = _alternatives(a), _alternatives(b)
        return all(
            any(same(x, y) for y in others) for own, others in ((left, right), (right, left)) for x in own - others
        )
    pairs = _paired(a, b) if a.kind == b.kind and shape(a) == shape(b) else None
    return pairs is not None and all(same(*pair) for pair in pairs)


def _alternatives(type_: Type) -> set[Type]:
    return {one for part in type_.parts for one in _alternatives(part)} if type_.kind == "union" else {type_}


def place_of(type_: Type) -> Location | None:
    """Where it is defined, if it has a name."""
    return type_.definition.location if type_.definition else None


def shape(member: Type) -> _Shape:
    """What two members must share to overlap."""
    return family(member), member.name, member.definition


class View:
    """The types as one module sees them: it cannot look into those that are `opaque` to it.

    Its tables are keyed by a number for each type, since to hash a wide or a deep one takes as long as to read it.
    """

    def __init__(self, opaque: Collection[TypeDefinition]) -> None:
        self.opaque = opaque
        self._numbered: dict[int, tuple[int, Type]] = {}  # by `id`, which the type keeps while it is held here
        self._numbers: dict[object, int] = {}
        self._shapes: dict[int, dict[_Shape, list[Type]]] = {}
        self._open: set[int] = set()
        self._fields: dict[tuple[int, str], Type | None] = {}
        self._known: dict[tuple[int, int, bool], bool] = {}

    def _number(self, type_: Type) -> int:
        """One that it shares with just the types that equal it."""
        if (entry := self._numbered.get(id(type_))) is None:
            key = (type_.kind, type_.name, type_.definition, *[self._number(part) for part in type_.parts])
            entry = self._numbered[id(type_)] = self._numbers.setdefault(key, len(self._numbers)), type_
        return entry[0]

    def _reached(self, type_: Type) -> Iterator[Type]:
        """The type, and each that it includes through unions and names, once."""
        todo, seen = [type_], set()
        while todo:
            if (number := self._number(one := todo.pop())) not in seen:
                seen.add(number)
                yield one
                if one.kind == "union":
                    todo += reversed(one.parts)
                elif one.kind == "named" and one.definition and one.definition not in self.opaque:
                    todo.append(one.definition.base)

    def shapes(self, type_: Type) -> dict[_Shape, list[Type]]:
        """The alternatives of a type, by their shapes. A type with no values counts as `ANY`."""
        if (found := self._shapes.get(number := self._number(type_))) is None:
            found = self._shapes[number] = {}
            for one in self._reached(type_):
                if one.kind not in ("union", "named") or one.definition in self.opaque:
                    found.setdefault(shape(one), []).append(one)
            if not found:
                found[_ANY] = [ANY]
            if any(kind in ("any", "variable") for kind, _, _ in found):
                self._open.add(number)
        return found

    def members(self, type_: Type) -> list[Type]:
        return [member for alike in self.shapes(type_).values() for member in alike]

    def of_family(self, type_: Type, wanted: str) -> list[Type]:
        """The members that are sets, say. Quotes and records, which have names, form no family."""
        return self.shapes(type_).get((wanted, "", None), [])

    def is_open(self, type_: Type) -> bool:
        """Whether it may be anything: it has `?` or a type variable for a member."""
        self.shapes(type_)
        return self._number(type_) in self._open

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

    def field(self, type_: Type, name: str) -> Type | None:
        """The type of that field in the members that show one, or `None`."""
        if (key := (self._number(type_), name)) not in self._fields:
            holders = [one for one in self.records(type_) if name in one.positions and one not in self.opaque]
            self._fields[key] = join(one.fields[one.positions[name] - 1].type for one in holders) if holders else None
        return self._fields[key]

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

    def overlap(self, a: Type, b: Type, *, rigid: bool = False) -> bool:
        """Whether a value may have both types. A type variable fits everything; if `rigid`, only itself and numbers."""
        if a is b:
            return True
        key = self._number(a), self._number(b), rigid
        if key not in self._known:
            self._known[key] = self._overlap(a, b, set(), rigid)
        return self._known[key]

    def _overlap(self, a: Type, b: Type, assumed: set[tuple[int, int, bool]], rigid: bool) -> bool:
        """A pair that recurs is assumed to overlap. So a "no" is final, and no pair is looked into twice."""
        key = self._number(a), self._number(b), rigid
        if key in self._known or key[0] == key[1] or key in assumed:
            return self._known.get(key, True)
        assumed.add(key)
        left, right = sorted((self.shapes(a), self.shapes(b)), key=len)
        if _ANY in left or _ANY in right:
            return True
        for one, other in (a, b), (b, a):
            if self.is_open(one) and (not rigid or self.of_family(other, "number")):
                return True
        for alike, members in left.items():
            for one, other in itertools.product(_few(members), _few(right.get(alike, []))):
                pairs = _paired(one, other)
                if pairs is not None and all(self._overlap(x, y, assumed, rigid) for x, y in pairs):
                    return True
        self._known[key] = False
        return False


def _few(members: list[Type]) -> list[Type]:
    """Members of one shape. Where there are many, those with equally many parts are merged, which can only widen."""
    if len(members) <= _MOST_ALIKE:
        return members
    rows: dict[int, list[tuple[Type, ...]]] = {}
    for member in members:
        rows.setdefault(len(member.parts), []).append(member.parts)
    return [members[0]._replace(parts=tuple(map(join, zip(*group, strict=True)))) for group in rows.values()]


def _paired(a: Type, b: Type) -> list[_Pair] | None:
    """The parts that must overlap for two members of one shape to do so; `None` if they differ in number."""
    if a.kind == "function":
        return [(a.parts[0], b.parts[0]), (domain(a), domain(b))]
    return list(zip(a.parts, b.parts, strict=True)) if len(a.parts) == len(b.parts) else None
