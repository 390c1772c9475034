"""Ground values of a type, made quickly: drawn, changed a little, made simpler, or all listed.

The cases are those of `inhabitants.fresho`, which stands for all of a type's values at once and takes a hundred times
as long for each. A `Kind` takes a value apart and builds one from parts; the rest is written once, in terms of that.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Protocol, TypeVar

from loosely.logic.constraints.unknowns import CHARACTERS
from loosely.logic.inhabitants import LEAST, atoms_of, parts_of
from loosely.vdm import values
from loosely.vdm.values import FALSE, NOTHING, TRUE, Branded, Fault, Map, Value, brands, numbers, order, types
from loosely.vdm.values.types import Type, TypeDefinition

T = TypeVar("T")
Part = tuple["Kind", Value]
_MOST_POOLED, _MOST_LISTED, _MOST_COVERED = 48, 4096, 12
_TRIES, _TRIES_WITHOUT_POOL, _WIDE_TRIES = 3, 24, 8  # to meet an invariant
_FUEL_PER_SIZE, _FEW_ATOMS = 4, 10


class Rejected(Exception):
    """The value that was being made is not of its type."""


class Supplier(Protocol):
    """What only the specification can tell."""

    def admits(self, definition: TypeDefinition, value: Value) -> bool:
        """Whether the definition's own invariant holds."""

    def mentioned(self, type_: Type) -> Sequence[Value]:
        """Values of the type's shape that the specification has."""

    def solved(self, type_: Type) -> Sequence[Value]:
        """A few values of a type whose invariant is too narrow for chance."""

    def functions(self, type_: Type) -> Sequence[Value]:
        """A few values of a function type, the simplest first."""


class Specimens:
    """Makes values. `below(n)` takes every decision, and where it gives 0 the value is simplest."""

    def __init__(self, supplier: Supplier, below: Callable[[int], int]) -> None:
        self.supplier, self.below = supplier, below
        self.kinds: dict[Type, Kind] = {}
        self.heights: dict[TypeDefinition, float] = {}
        self.width = 1  # how many distinct atoms are in play
        self.fuel = 0  # for unions and collections; without any, each is as small as it can be
        self.sharing = self.pooling = 0  # in tenths: how often a part is one of this value's, and one of the pool's
        self.edging = 0  # and how often a number is the largest that its invariant is known to allow
        self.recent: dict[Kind, list[Value]] = {}  # the parts of this value
        self.keys: dict[Kind, list[Sequence[Value]]] = {}  # its sets and domains, by the kind of their members

    def kind(self, type_: Type) -> Kind:
        if type_ not in self.kinds:
            self.kinds[type_] = self._new_kind(type_)
        return self.kinds[type_]

    def _new_kind(self, type_: Type) -> Kind:
        definition, family = type_.definition, types.family(type_)
        if atoms := (FALSE, TRUE) if family == "bool" else atoms_of(type_):
            return _Atoms(self, type_, atoms)
        if definition:
            is_alias = family == "named" and not (definition.has_invariant or definition.brands)
            return self.kind(definition.base) if is_alias else _Defined(self, type_)
        return self.kind(types.NAT) if family in ("any", "variable") else _KINDS.get(family, _Union)(self, type_)

    def begin(self, size: int, *, pooling: bool) -> None:
        """Starts a new value, whose parts will be alike in some ways: they have few atoms, and share many."""
        self.width = 2 + self.below(size + 1) if size else 1
        self.sharing, self.pooling = self.pick((0, 2, 4, 7)), self.pick((0, 2, 2, 5, 9)) if pooling else 0
        self.edging = 7 if pooling and self.happens(2) else 0
        self.recent, self.keys = {}, {}
        self.refuel(size)

    def refuel(self, size: int) -> None:
        self.fuel = _FUEL_PER_SIZE * size

    def pick(self, items: Sequence[T]) -> T:
        if not items:
            raise Rejected
        return items[self.below(len(items))]

    def happens(self, tenths: int) -> bool:
        return bool(tenths) and self.below(10) >= 10 - tenths

    def height(self, type_: Type) -> float:
        """How deeply definitions nest in the type's shallowest value."""
        if new := [one for one in types.definitions_in(type_) if one not in self.heights]:
            self.heights |= dict.fromkeys(new, math.inf)
            while lower := {one: h for one in new if (h := self._height_of_parts(one)) < self.heights[one]}:
                self.heights |= lower
        return self._height(type_)

    def _height_of_parts(self, definition: TypeDefinition) -> float:
        return 1 + max(map(self._height, parts_of(definition)), default=0)

    def _height(self, type_: Type) -> float:
        if type_.definition:
            return self.heights[type_.definition]
        if type_.kind == "union":
            return min(map(self._height, type_.parts), default=math.inf)
        return max(map(self._height, type_.parts), default=0) if type_.kind in ("product", "set1", "seq1") else 0


class Kind:
    """The values of one type. Whatever makes one may raise `Rejected`."""

    def __init__(self, maker: Specimens, type_: Type) -> None:
        self.maker, self.type = maker, type_
        self.kept: set[object] = set()  # what has been pooled; `==` could run an `eq` clause

    def fresh(self, size: int) -> Value:
        raise NotImplementedError

    def parts(self, value: Value) -> list[Part]:
        return []

    def built(self, parts: Sequence[Value]) -> Value:
        raise NotImplementedError

    def changed(self, value: Value, size: int) -> Value:
        """A value that differs from this one at its top."""
        return self.drawn(size)

    def reduced(self, value: Value) -> Iterator[Value]:
        """Values that are simpler than this one at its top."""
        return iter(())

    def lengthened(self, value: Value, length: int) -> Value:
        """A collection that has the items of this one, and is so long."""
        raise Rejected

    def listed(self, within: tuple[Kind, ...] = ()) -> list[Value] | None:
        """All the values, if they are few."""
        return None

    @cached_property
    def inner(self) -> list[Kind]:
        definition = self.type.definition
        return list(map(self.maker.kind, parts_of(definition) if definition else self.type.parts))

    @cached_property
    def is_bounded(self) -> bool:
        return self.type.kind == "named" and types.is_always(self.type, "number")

    @cached_property
    def pool(self) -> list[Value]:
        """Values that are known to be of the type. At first, those that the specification has."""
        return self.members(self.maker.supplier.mentioned(self.type))

    def members(self, candidates: Sequence[Value]) -> list[Value]:
        """Those of some values of the type's shape that meet every invariant."""
        return list(_made(lambda one: self.mapped(brands.conform(one, self.type), lambda atom: atom), candidates))

    def keep(self, value: Value) -> None:
        """Pools the value. The first half of a full pool stays as it is."""
        if (identity := values.exact(value)) in self.kept:
            return
        self.kept.add(identity)
        if len(pool := self.pool) < _MOST_POOLED:
            pool.append(value)
        else:
            pool[-1 - self.maker.below(_MOST_POOLED // 2)] = value

    def drawn(self, size: int) -> Value:
        """A new value, or one that has been seen."""
        maker = self.maker
        maker.fuel -= isinstance(self, _Union | _Collection)
        if (recent := maker.recent.setdefault(self, [])) and maker.happens(maker.sharing):
            return maker.pick(recent)
        if maker.happens(maker.edging) and self.is_bounded and self.pool:
            value = max(self.pool)
        else:
            value = maker.pick(self.pool) if maker.happens(maker.pooling) and self.pool else self.fresh(size)
        recent.append(value)
        return value

    def walk(self, value: Value) -> Iterator[Part]:
        """The value, and its parts at any depth."""
        todo = [(self, value)]
        while todo:
            yield (part := todo.pop())
            todo += reversed(part[0].parts(part[1]))

    def mapped(self, value: Value, rename: Callable[[Value], Value]) -> Value:
        """The value with each atom renamed, and with every invariant checked."""
        return self.built([kind.mapped(part, rename) for kind, part in self.parts(value)])

    def mutated(self, value: Value, size: int) -> Value:
        """The value with one small change, at any depth."""
        parts = self.parts(value)
        if not parts or self.maker.happens(4 if isinstance(self, _Collection) else 1):
            return self.changed(value, size)
        kind, part = parts[index := self.maker.below(len(parts))]
        return self._with(parts, index, kind.mutated(part, size))

    def swapped(self, value: Value, kind: Kind, a: Value, b: Value) -> Value:
        """The value with two parts of that kind exchanged, in all their places."""
        if self is kind:
            return b if values.identical(value, a) else a if values.identical(value, b) else value
        parts = self.parts(value)
        return self.built([inner.swapped(part, kind, a, b) for inner, part in parts]) if parts else value

    def simpler(self, value: Value) -> Iterator[Value]:
        """Values that are simpler in one place, the outer places first."""
        yield from self.reduced(value)
        for index, (kind, part) in enumerate(parts := self.parts(value)):
            yield from _made(lambda one: self._with(parts, index, one), kind.simpler(part))  # noqa: B023

    def _with(self, parts: Sequence[Part], index: int, new: Value) -> Value:
        return self.built([new if at == index else part for at, (_, part) in enumerate(parts)])

    def _rows(self, within: tuple[Kind, ...]) -> list[Value] | None:
        """What is built from each combination of the inner kinds' values."""
        columns = []
        for kind in self.inner:
            if self in within or (column := kind.listed((*within, self))) is None:
                return None
            columns.append(column)
        is_few = math.prod(map(len, columns)) <= _MOST_LISTED
        return list(_made(self.built, itertools.product(*columns))) if is_few else None


def _made(make: Callable[[T], Value], sources: Iterator[T] | Sequence[T]) -> Iterator[Value]:
    """What is made of each source, less what is rejected."""
    for source in sources:
        try:
            yield make(source)
        except (Rejected, Fault):  # an `eq` clause runs as a set is built, and may fail
            continue


class _Leaf(Kind):
    """Values with no parts. They are numbered, the simplest first."""

    def numbered(self, number: int) -> Value:
        raise NotImplementedError

    def fresh(self, size: int) -> Value:
        return self.numbered(self.maker.below(self.maker.width))

    def reduced(self, value: Value) -> Iterator[Value]:
        return itertools.takewhile(lambda one: one != value, map(self.numbered, range(4)))

    def mapped(self, value: Value, rename: Callable[[Value], Value]) -> Value:
        if not types.has_shape(renamed := rename(value), self.type):
            raise Rejected
        return renamed


class _Atoms(_Leaf):
    def __init__(self, maker: Specimens, type_: Type, atoms: Sequence[Value]) -> None:
        super().__init__(maker, type_)
        self.atoms = atoms

    def numbered(self, number: int) -> Value:
        return self.atoms[number % len(self.atoms)]

    def fresh(self, size: int) -> Value:
        return self.maker.pick(self.atoms)

    def listed(self, within: tuple[Kind, ...] = ()) -> list[Value]:
        return list(self.atoms)


class _Character(_Leaf):
    def numbered(self, number: int) -> Value:
        return CHARACTERS[number]

    def fresh(self, size: int) -> Value:
        is_any = self.maker.width > _FEW_ATOMS or (size > 3 and self.maker.happens(1))
        return chr(32 + (65 + self.maker.below(95)) % 95) if is_any else super().fresh(size)


class _Token(_Leaf):
    def numbered(self, number: int) -> Value:
        return values.token(number)


class _Function(_Leaf):
    @cached_property
    def pool(self) -> list[Value]:
        return list(self.maker.supplier.functions(self.type))

    def keep(self, value: Value) -> None:
        """Only the supplier's functions can be written as text."""

    def numbered(self, number: int) -> Value:
        return self.pool[number % len(self.pool)]

    def fresh(self, size: int) -> Value:
        return self.maker.pick(self.pool)

    def mapped(self, value: Value, rename: Callable[[Value], Value]) -> Value:
        return value


class _Number(_Leaf):
    def numbered(self, number: int) -> Value:
        return LEAST.get(self.type.kind, 0) + number

    def fresh(self, size: int) -> Value:
        maker, kind = self.maker, self.type.kind
        is_large = size > 3 and maker.happens(1)
        number = self.numbered(maker.below(10 ** (1 + maker.below(size - 3)) if is_large else maker.width))
        if kind in ("rat", "real") and maker.happens(2):
            number = numbers.normal(Fraction(number, 2))
        return -number if kind not in LEAST and maker.happens(3) else number

    def changed(self, value: Value, size: int) -> Value:
        near = value + self.maker.pick((1, -1))
        return near if self.maker.happens(4) and types.has_shape(near, self.type) else self.drawn(size)

    def reduced(self, value: Value) -> Iterator[Value]:
        yield from (one for one in super().reduced(value) if one < abs(value))
        whole, sign = int(value), 1 if value > 0 else -1
        nearer = [whole - sign * (abs(whole) >> shift) for shift in range(1, min(abs(whole).bit_length(), 24))]
        yield from (one for one in [abs(value), whole, *nearer] if one != value and types.has_shape(one, self.type))


class _Product(Kind):
    def fresh(self, size: int) -> Value:
        return self.built([kind.drawn(size) for kind in self.inner])

    def parts(self, value: Value) -> list[Part]:
        return list(zip(self.inner, value[1:], strict=True))

    def built(self, parts: Sequence[Value]) -> Value:
        return values.product(*parts)

    def listed(self, within: tuple[Kind, ...] = ()) -> list[Value] | None:
        return self._rows(within)


class _Defined(_Product):
    """A record, or a value of a named type that has an invariant or a brand."""

    misses = 0  # times in a row that no try has met the invariant

    @cached_property
    def definition(self) -> TypeDefinition:
        assert self.type.definition
        return self.type.definition

    def fresh(self, size: int) -> Value:
        maker = self.maker
        if not self.definition.has_invariant:
            return super().fresh(size)
        if (
            maker.width > _FEW_ATOMS
            and (value := next(_made(self._spread, range(_WIDE_TRIES)), NOTHING)) is not NOTHING
        ):
            return value
        maker.width = min(maker.width, _FEW_ATOMS)
        for attempt in range(_TRIES if self.pool or self.misses > 1 else _TRIES_WITHOUT_POOL):
            try:
                if attempt % 2 and self.pool:
                    value = self.mutated(maker.pick(self.pool), size)
                else:
                    value = super().fresh(size + (attempt + 3) // 4)
            except Rejected:
                maker.fuel = max(maker.fuel, attempt + 2 if len(self.pool) < 2 and maker.fuel > -200 else maker.fuel)
                maker.width += not self.pool and attempt % 4 == 0 and maker.width < 8
                continue
            self.keep(value)
            return value
        self.misses += 1
        if not self.pool:
            self.pool.extend(self.members(maker.supplier.solved(self.type)))
        return maker.pick(self.pool)

    def _spread(self, attempt: int) -> Value:
        """A try among many atoms: fewer each time, and in the end the numbers between those that are known."""
        maker, width = self.maker, self.maker.width
        if self.is_bounded and self.pool and attempt >= _WIDE_TRIES // 2:
            least = min(self.pool)
            return self.mapped(least + maker.below(int(max(self.pool) - least) + 1), lambda atom: atom)
        maker.width = max(width // 100**attempt, min(width, 100))
        try:
            return super().fresh(_WIDE_TRIES // (1 + attempt) + 1)
        finally:
            maker.width = width

    def parts(self, value: Value) -> list[Part]:
        is_wrapped = self.type.kind == "record" or self.definition.brands
        return super().parts(value) if is_wrapped else [(self.inner[0], value)]

    def built(self, parts: Sequence[Value]) -> Value:
        definition = self.definition
        value = definition.record_class((definition, *parts)) if self.type.kind == "record" else parts[0]
        if definition.has_invariant and not self.maker.supplier.admits(definition, value):
            raise Rejected
        return Branded((definition, value)) if definition.brands else value


class _Union(Kind):
    @cached_property
    def shallowest(self) -> list[Kind]:
        heights = list(map(self.maker.height, self.type.parts))
        return [kind for kind, height in zip(self.inner, heights, strict=True) if height == min(heights) < math.inf]

    @cached_property
    def by_height(self) -> list[Kind]:
        return sorted(self.inner, key=lambda kind: self.maker.height(kind.type))

    def fresh(self, size: int) -> Value:
        return self.maker.pick(self.by_height if self.maker.fuel > 0 else self.shallowest).drawn(size)

    def parts(self, value: Value) -> list[Part]:
        fitting = [kind for kind in self.inner if types.has_shape(value, kind.type)]
        if len(fitting) > 1:  # only an invariant or a brand tells them apart
            fitting = [kind for kind in fitting if any(values.identical(one, value) for one in kind.members([value]))]
        return [(kind, value) for kind in fitting[:1]]

    def built(self, parts: Sequence[Value]) -> Value:
        if not parts:
            raise Rejected
        return parts[0]

    def mutated(self, value: Value, size: int) -> Value:
        return self.drawn(size) if self.maker.happens(2) else super().mutated(value, size)

    def reduced(self, value: Value) -> Iterator[Value]:
        yield from (kind.atoms[0] for kind in self.inner if isinstance(kind, _Atoms))
        yield from (part for kind, part in self.walk(value) if kind is self and part is not value)

    def listed(self, within: tuple[Kind, ...] = ()) -> list[Value] | None:
        found: list[Value] = []
        for kind in self.inner:
            if self in within or (members := kind.listed((*within, self))) is None:
                return None
            found += members
        return found


class _Collection(Kind):
    """A set, a sequence or a map. The parts of a map are its keys and its values, in turn."""

    @cached_property
    def family(self) -> str:
        return types.family(self.type)

    def fresh(self, size: int) -> Value:
        maker, first, inner = self.maker, self.inner[0], max(size - 1, 1)
        others = maker.keys.setdefault(first, [])
        if others and self.family != "seq" and maker.happens(maker.sharing):
            keys = maker.pick(others)
        elif self.family != "seq" and maker.fuel > 0 and (seen := maker.recent.get(first)) and maker.happens(2):
            keys = seen[-_MOST_COVERED:]  # so that it covers what the earlier parts speak of
        else:
            count = max(maker.below(size + 1) if maker.fuel > 0 else 0, self.type.kind.endswith("1"))
            keys = [first.drawn(inner) for _ in range(count)]
            if self.family != "seq" and (repeats := count - len(set(map(values.exact, keys)))):
                keys = [*keys, *(first.fresh(inner) for _ in range(repeats))]
        others += [keys] * bool(keys)
        if self.family != "map":
            return self.built(keys)
        pairs = {key: self.inner[1].drawn(inner) for key in keys}
        if self.type.kind == "inmap":
            pairs = {key: item for item, key in {item: key for key, item in pairs.items()}.items()}
        return Map(pairs)

    def parts(self, value: Value) -> list[Part]:
        items = value if self.family == "seq" else order.by_structure(value)
        if self.family != "map":
            return [(self.inner[0], item) for item in items]
        return [part for key in items for part in zip(self.inner, (key, value[key]), strict=True)]

    def built(self, parts: Sequence[Value]) -> Value:
        if self.type.kind.endswith("1") and not parts:
            raise Rejected
        if self.family != "map":
            return types.CLASSES[self.family](parts)
        mapping = Map(zip(parts[::2], parts[1::2], strict=True))
        if self.type.kind == "inmap" and len(set(mapping.values())) < len(mapping):
            raise Rejected
        return mapping

    def changed(self, value: Value, size: int) -> Value:
        """It loses an item, or gains one: a new one, or one like another."""
        maker, step, items = self.maker, len(self.inner), [part for _, part in self.parts(value)]
        at = step * maker.below(len(value) + 1)
        if at < len(items) and maker.happens(3):
            return self.built(items[:at] + items[at + step :])
        new = [kind.drawn(max(size - 1, 1)) for kind in self.inner]
        if at < len(items) and maker.happens(4):
            new = [self.inner[0].mutated(items[at], size), *items[at + 1 : at + step]]
        return self.built(items[:at] + new + items[at:])

    def lengthened(self, value: Value, length: int) -> Value:
        items = [part for _, part in self.parts(value)]
        self.maker.begin(1, pooling=False)
        self.maker.width, self.maker.sharing = _FEW_ATOMS * length, 0
        for _ in range(_TRIES):
            items += [kind.fresh(1) for _ in range(length - len(value)) for kind in self.inner]
            if len(value := self.built(items)) >= length:
                return value
        raise Rejected

    def reduced(self, value: Value) -> Iterator[Value]:
        step, items = len(self.inner), [part for _, part in self.parts(value)]
        lengths = dict.fromkeys(step * length for length in (len(value), len(value) // 2, 1) if length and value)
        cuts = (items[:at] + items[at + length :] for length in lengths for at in range(0, len(items), length))
        return _made(self.built, cuts)

    def listed(self, within: tuple[Kind, ...] = ()) -> list[Value] | None:
        columns = [
            None if self.family == "seq" or self in within else one.listed((*within, self)) for one in self.inner
        ]
        keys, items = columns[0], columns[-1]
        if keys is None or items is None:
            return None
        options = [[[], *([[key, item] for item in items] if self.family == "map" else [[key]])] for key in keys[:64]]
        if len(keys) > len(options) or math.prod(map(len, options)) > _MOST_LISTED:
            return None
        return list(_made(lambda row: self.built(list(itertools.chain(*row))), itertools.product(*options)))


_KINDS: dict[str, type[Kind]] = {
    "number": _Number,
    "char": _Character,
    "token": _Token,
    "function": _Function,
    "product": _Product,
    **dict.fromkeys(("set", "seq", "map"), _Collection),
}


def renamings(kind: Kind, value: Value) -> Iterator[Value]:
    """The value with one atom made simpler in all the places that it has, which keeps them equal."""
    atoms = {part: inner for inner, part in kind.walk(value) if type(inner) in (_Number, _Character, _Token)}
    for old, inner in atoms.items():
        for new in inner.reduced(old):
            for names in [{old: new}, {old: new, new: old}][: 1 + (new in atoms)]:
                yield from _made(lambda table: kind.mapped(value, lambda atom: table.get(atom, atom)), [names])
