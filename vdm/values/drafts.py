"""Large collections in a form that can be updated without copying, and the operators on them.

A *draft* stands for one value for ever, so an alias never sees a change. Only compiled code holds drafts, and it makes
them `plain` for whatever else gets them: see vdm/run/drafting.py. A draft may hold drafts. A plain value never does.

The first update of a plain value copies it as usual, so one that is updated only once costs no more than before.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from itertools import filterfalse
from typing import Any, ClassVar, TypeVar

from loosely.vdm import limits
from loosely.vdm.values import (
    COMPOUND,
    NOTHING,
    Map,
    Product,
    Record,
    Value,
    brands,
    has_custom_equality,
    operators,
    versions,
)
from loosely.vdm.values.keys import has_clauses, stored_key
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.versions import Version

LARGE = 64  # a smaller collection is quicker to copy
_SHARE = 8  # so is one that is less than this many times as large as what is added or removed
_ROOM, _ROOM_PER_ITEM = 1024, 4
# Since a draft passed a type check: `None` if it has not; else `(key, earlier news)` for each key, after a list that
# draft_checks.py keeps about the check.
News = Any


class Draft:
    """A collection of the class `kind`. It is `nested` if any of its items may be a draft."""

    __slots__ = ("_plain", "nested", "news", "size", "start", "version")
    __iter__ = None
    kind: ClassVar[type]
    version: Version
    start: int
    size: int
    news: News
    nested: bool
    _plain: Value

    def __len__(self) -> int:
        return self.size

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (self.kind, type(self))) or len(other) != self.size:  # type: ignore[arg-type]
            return False
        if isinstance(other, Draft) and (keys := self.keys_between(other)) is not None:
            return not keys or all(map(equal, [*map(self.cell, keys)], [*map(other.cell, keys)]))
        return bool(self.plain() == plain(other))

    def __contains__(self, key: Value) -> bool:
        return key in (self.version.cells or self.version.fetch())

    def plain(self) -> Value:
        if self._plain is None:
            self._plain = self._made_plain(self.version.fetch())
        return self._plain

    def _made_plain(self, cells: Any) -> Value:
        raise NotImplementedError

    def keys_between(self, other: Draft) -> list[Value] | None:
        """The keys of the cells at which the two may differ, if they are few and known."""
        return self.version.keys_between(other.version) if self.start == other.start else None

    def cell(self, key: Value) -> Value:
        """What it has at a key of its cells, or `NOTHING`."""
        raise NotImplementedError

    def at_keys(self, keys: Collection[Value]) -> Iterable[Value]:
        """What a type check goes through, in its order, if it looks only at these keys."""
        cells = self.version.cells or self.version.fetch()
        found = []
        for key in keys:  # quicker than a comprehension for the one key that most checks have
            if key in cells:
                found.append(key if type(key) is int else stored_key(cells, key))
        return found if len(found) < 2 else by_structure(found)


class DraftSet(Draft):
    """The keys of its cells, which may be those of a map. Python's operators on sets go through the smaller operand."""

    __slots__ = ()
    kind = frozenset

    def __ge__(self, other: Value) -> bool:
        if len(other) > self.size:
            return False
        if type(other) is DraftSet and (keys := self.keys_between(other)) is not None:
            other = [key for key in keys if key in other]
        other = plain(other)
        return all(map((self.version.cells or self.version.fetch()).__contains__, other))

    def __gt__(self, other: Value) -> bool:
        return self.size > len(other) and self >= other

    def __le__(self, other: Value) -> bool:
        return bool(other >= self if type(other) is DraftSet else self.size <= len(other) and self.plain() <= other)

    def __lt__(self, other: Value) -> bool:
        return self.size < len(other) and self <= other

    def __and__(self, other: Value) -> Value:
        return frozenset(filter(self.__contains__, plain(other))) if len(other) < self.size else self.plain() & other

    def __rand__(self, other: Value) -> Value:
        return self & other if len(other) < self.size else other & self.plain()

    def __rsub__(self, other: Value) -> Value:
        return frozenset(filterfalse(self.__contains__, other)) if len(other) < self.size else other - self.plain()

    def cell(self, key: Value) -> Value:
        return key in self or NOTHING

    def _made_plain(self, cells: Any) -> Value:
        return frozenset(cells)


class DraftMap(Draft):
    __slots__ = ()
    kind = Map

    def __getitem__(self, key: Value) -> Value:
        return (self.version.cells or self.version.fetch())[key]

    def cell(self, key: Value) -> Value:
        return (self.version.cells or self.version.fetch()).get(key, NOTHING)

    def _made_plain(self, cells: Any) -> Value:
        if self.nested:
            return Map(zip(cells, map(plain, cells.values()), strict=True))
        return Map(cells) if self.version.room >= 0 else cells


class DraftSeq(Draft):
    """The cells from `start` on. A list has spare cells at both ends, which hold `NOTHING`."""

    __slots__ = ()
    kind = tuple

    def __contains__(self, item: Value) -> bool:
        return item in self.plain()

    def __getitem__(self, index: int) -> Value:
        return (self.version.cells or self.version.fetch())[self.start + index]

    def cell(self, key: Value) -> Value:
        return self[key - self.start] if 0 <= key - self.start < self.size else NOTHING

    def _made_plain(self, cells: Any) -> Value:
        items = cells[self.start : self.start + self.size]
        return tuple(map(plain, items) if self.nested else items)

    def at_keys(self, keys: Collection[Value]) -> Iterable[Value]:
        return [self[key - self.start] for key in sorted(keys) if 0 <= key - self.start < self.size]


class DraftRecord(Record):
    """A record whose fields may be drafts."""

    __slots__ = ()

    def plain(self) -> Value:
        return self[0].record_class(map(plain, self))


class DraftProduct(Product):
    """A tuple whose components may be drafts."""

    __slots__ = ()

    def plain(self) -> Value:
        return Product(map(plain, self))


class DraftRow(tuple[Any, ...]):
    """A row of the core, such as a misfit, whose parts may be drafts."""

    __slots__ = ()

    def plain(self) -> Value:
        return tuple(map(plain, self))


D = TypeVar("D", bound=Draft)
CLASSES = frozenset({DraftSet, DraftMap, DraftSeq, DraftRecord, DraftProduct, DraftRow})
_CLASS_FOR: dict[type, type[Draft]] = {frozenset: DraftSet, Map: DraftMap, tuple: DraftSeq}
_FIXED = -1  # the room of a version whose cells are a value, which others may hold


def plain(value: Value) -> Value:
    return value.plain() if type(value) in CLASSES else value


def all_plain(parts: tuple[Value, ...]) -> tuple[Value, ...]:
    return parts if CLASSES.isdisjoint(map(type, parts)) else tuple(map(plain, parts))


def class_of(value: Value) -> type:
    """The class of the plain value."""
    if type(value) is DraftRecord:
        record_class: type = value[0].record_class
        return record_class
    return value.kind if isinstance(value, Draft) else Product if type(value) is DraftProduct else type(value)


def equal(a: Value, b: Value) -> bool:
    """`a = b`"""
    if type(a) not in CLASSES and type(b) not in CLASSES:
        return bool(a == b)
    if (kind := class_of(a)) is class_of(b):
        if kind in _CLASS_FOR:
            return bool(a == b)
        if kind is Record or kind is Product:
            return len(a) == len(b) and all(map(equal, a, b))
    return bool(plain(a) == plain(b))


def _new(class_: type[D], version: Version, start: int, size: int, news: News = None, nested: bool = False) -> D:
    """A draft. This takes half the time that an `__init__` would.

    The three commonest updates, `added`, `put` and `appended`, spell out this and `Version.changed`: the calls would
    take a third of their time.
    """
    draft = class_()
    draft.version, draft.start, draft.size = version, start, size
    draft.news, draft.nested, draft._plain = news, nested, None
    return draft


def _room(size: int) -> int:
    return _ROOM + _ROOM_PER_ITEM * size


# Sets and maps. Keys with clauses of their own are left to the plain operators, since comparing them runs code.


def _drafted(value: Value, nested: bool = False) -> Value:
    """The result of a plain update, marked so that a further one need not copy."""
    if len(value) < LARGE and not nested:
        return value
    return _new(_CLASS_FOR[type(value)], versions.first(value, _FIXED), 0, len(value), None, nested)


def _writable(whole: Value, keys: Collection[Value]) -> Draft | None:
    """The set or map, as a draft that can now be changed at these keys, unless it is better copied."""
    if not isinstance(whole, Draft) or (count := len(keys)) * _SHARE > whole.size + _SHARE or has_clauses(keys):
        return None
    return whole if whole.version.room > count or _thawed(whole) else None


def _thawed(draft: Draft) -> bool:
    """Whether the set or map has been given cells with room for changes."""
    cells = draft.version.fetch()
    if not COMPOUND.isdisjoint(map(type, cells)) and has_clauses(cells):
        return False
    _move(draft, Map(cells) if type(draft) is DraftMap else set(cells), 0)
    return True


def _move(draft: Draft, cells: versions.Cells, start: int) -> None:
    """Gives the draft new cells for the same value, which all its further updates share."""
    draft.version, draft.start, draft.news = versions.first(cells, _room(draft.size)), start, None


def _replaces_keys(first: Collection[Value], second: Draft) -> bool:
    """Whether a key of the first may differ from one of the second that it equals. An operator keeps the first's."""
    return has_custom_equality([key for key in first if key in second])


def _with(draft: Draft, entries: Iterable[tuple[Value, Value]]) -> Draft:
    version, news, nested = draft.version, draft.news, draft.nested
    for key, item in entries:
        version, news = version.changed(key, item), news and (key, news)
        nested = nested or type(item) in CLASSES
    return _new(type(draft), version, 0, len(version.cells or version.fetch()), news, nested)


def _without(draft: Draft, keys: Iterable[Value]) -> Draft:
    version = draft.version
    for key in keys:
        version = version.changed(stored_key(version.cells or version.fetch(), key), NOTHING)
    return _new(type(draft), version, 0, len(version.cells or version.fetch()), draft.news, draft.nested)


def union(a: Value, b: Value) -> Value:
    if type(a) is frozenset and type(b) is frozenset:
        result = a | b
        return result if len(result) < LARGE else _drafted(result)
    whole, more = (b, a) if type(a) is frozenset else (a, b)
    draft = _writable(whole, more) if type(more) is frozenset else None
    if draft is None or (more is a and _replaces_keys(more, draft)):
        return _drafted(plain(a) | plain(b))
    return _with(draft, [(element, True) for element in more if element not in draft])


def added(whole: Value, element: Value) -> Value:
    """`whole union {element}`"""
    if type(whole) is frozenset:
        whole = whole | {element}
        return whole if len(whole) < LARGE else _drafted(whole)
    old = whole.version
    cells = old.cells or old.fetch()
    if old.room < 2 or type(cells) is not set or (type(element) is not int and has_clauses((element,))):
        return union(whole, frozenset((element,)))
    if element in cells:
        return whole
    cells.add(element)
    old.cells, old.key, old.item = None, element, NOTHING
    draft = DraftSet()
    old.neighbour = draft.version = version = Version()
    version.cells, version.room = cells, old.room - 1
    draft.start, draft.size, draft.news = 0, whole.size + 1, whole.news and (element, whole.news)
    draft.nested, draft._plain = False, None
    return draft


def added_first(element: Value, whole: Value) -> Value:
    """`{element} union whole`"""
    if type(element) is int and type(whole) is DraftSet and element not in whole:
        return added(whole, element)
    return union(frozenset((element,)), whole)


def difference(whole: Value, less: Value) -> Value:
    if type(whole) is frozenset or (draft := _writable(whole, less := plain(less))) is None:
        return _drafted(plain(whole) - less)
    return _without(draft, less)


def domain(whole: Value) -> Value:
    if type(whole) is DraftMap:
        return _new(DraftSet, whole.version, 0, whole.size)
    return frozenset(whole) if len(whole) < LARGE else _new(DraftSet, versions.first(whole, _FIXED), 0, len(whole))


def remove_domain(keys: frozenset[Value], whole: Value) -> Value:
    if (draft := _writable(whole, keys)) is None:
        return _drafted(operators.remove_domain(keys, plain(whole)))
    return _without(draft, keys)


def maplet(key: Value, item: Value) -> Value:
    """The map of one maplet, whose item may be a draft."""
    return _drafted(Map({key: item}), nested=True) if type(item) in CLASSES else Map({key: item})


def override_map(a: Value, b: Value) -> Value:
    if type(b) is DraftMap and b.size > len(a) * _SHARE:
        draft = _writable(b, first := plain(a))
        if draft is not None and not _replaces_keys(first, draft):
            return _with(draft, [(key, item) for key, item in first.items() if key not in draft])
    if type(b) is DraftMap and b.nested and b.size == 1:
        return put(a, *next(iter(b.version.fetch().items())))
    if (draft := _writable(a, changes := plain(b))) is None:
        return _drafted(operators.override_map(plain(a), changes))
    return _with(draft, changes.items())


def override(a: Value, b: Value) -> Value:
    if class_of(a) is Map:
        return override_map(a, b)
    if class_of(a) is tuple and len(b) == 1:
        ((position, item),) = (b.version.fetch() if type(b) is DraftMap else b).items()
        operators.index(a, position)
        return put(a, position, item)
    return operators.override(plain(a), plain(b))


def munion(a: Value, b: Value) -> Value:
    result = override_map(a, b)
    return result if len(result) == len(a) + len(b) else _munion_of_overlapping(a, b)


def _munion_of_overlapping(a: Value, b: Value) -> Value:
    whole, more = (a, plain(b)) if len(a) >= len(b) else (b, plain(a))
    shared = [key for key in more if key in whole]
    if has_custom_equality([more, *(plain(whole[key]) for key in shared)]):
        return operators.munion(plain(a), plain(b))
    agrees = all(plain(whole[key]) == more[key] for key in shared)
    return override_map(a, b) if agrees and isinstance(whole, Draft) else operators.munion(plain(a), plain(b))


def put(whole: Value, key: Value, item: Value) -> Value:
    """The map or sequence after `whole(key) := item`."""
    kind, nested = type(whole), type(item) in CLASSES
    if (
        kind is DraftMap
        and (type(key) is int or not has_clauses((key,)))
        and (whole.version.room > 1 or _thawed(whole))
    ):
        old = whole.version
        cells = old.cells or old.fetch()
        old.cells, old.key, old.item = None, key, cells.get(key, NOTHING)
        cells[key] = item
        draft = DraftMap()
        old.neighbour = draft.version = version = Version()
        version.cells, version.room = cells, old.room - 1
        draft.start, draft.size, draft.news = 0, len(cells), whole.news and (key, whole.news)
        draft.nested, draft._plain = nested or whole.nested, None
        return draft
    if kind is Map and len(whole) < LARGE and not nested:
        whole = Map(whole)
        whole[key] = item
        return whole
    if kind is DraftSeq and type(key) is int and 0 < key <= whole.size + 1:
        return _written(whole, key - 1, (item,), nested)
    result = operators.put(plain(whole), key, item)
    return _drafted(result, nested) if nested or len(result) >= LARGE else result


def extended(whole: Value, key: Value, item: Value) -> Value:
    """`whole munion {key |-> item}`"""
    return munion(whole, maplet(key, item)) if key in whole else put(whole, key, item)


def extended_first(key: Value, item: Value, whole: Value) -> Value:
    """`{key |-> item} munion whole`"""
    return munion(maplet(key, item), whole) if key in whole else put(whole, key, item)


# Sequences


def _written(draft: DraftSeq, index: int, items: tuple[Value, ...], nested: bool = False) -> DraftSeq:
    """The sequence with the items from this index on. They may reach past its end, or end at its start."""
    version, start, size, news = draft.version, draft.start, draft.size, draft.news
    cells, count = version.cells or version.fetch(), len(items)
    if version.room <= count or start + index < 0 or start + index + count > len(cells):
        spare = [NOTHING] * (size // 2 + count)
        _move(draft, cells := [*spare, *cells[start : start + size], *spare], len(spare))
        version, start, news = draft.version, draft.start, draft.news
    key = start + index
    for item in items:
        if cells[key] is NOTHING:  # then it is in no sequence
            cells[key] = item
        else:
            version = version.changed(key, item)
        key, news = key + 1, news and (key, news)
    if index < 0:
        return _new(DraftSeq, version, start + index, size + count, news, draft.nested)
    return _new(DraftSeq, version, start, size if size > index + count else index + count, news, nested or draft.nested)


def concatenate(front: Value, back: Value) -> Value:
    if type(front) is tuple and type(back) is tuple and len(front) + len(back) < LARGE:
        return front + back
    before = front.size if type(front) is DraftSeq else len(front)
    after = back.size if type(back) is DraftSeq else len(back)
    if before + after > limits.COLLECTION:
        operators.too_long()
    if type(front) is DraftSeq and after * _SHARE <= before + _SHARE:
        return _written(front, before, back if type(back) is tuple else back.plain())
    if type(back) is DraftSeq and before * _SHARE <= after + _SHARE:
        return _written(back, -before, plain(front))
    return _drafted(plain(front) + plain(back))


def appended(items: Value, item: Value) -> Value:
    """`items ^ [item]`"""
    if type(items) is DraftSeq:
        version, start, size = items.version, items.start, items.size
        cells, end = version.cells or version.fetch(), start + size
        if end < len(cells) and size < limits.COLLECTION and version.room > 1:
            if cells[end] is NOTHING:
                cells[end] = item
            elif cells[end] is not item:
                version = version.changed(end, item)
            draft = DraftSeq()
            draft.version, draft.start, draft.size = version, start, size + 1
            draft.news, draft.nested, draft._plain = items.news and (end, items.news), items.nested, None
            return draft
    elif len(items) + 1 < LARGE:
        return (*items, item)
    return concatenate(items, (item,))


def prepended(item: Value, items: Value) -> Value:
    """`[item] ^ items`"""
    if type(items) is tuple and len(items) + 1 < LARGE:
        return (item, *items)
    if type(items) is DraftSeq and items.start and items.size < limits.COLLECTION:
        version, start = items.version, items.start - 1
        if (cells := version.cells or version.fetch())[start] is NOTHING:
            cells[start] = item
            return _new(DraftSeq, version, start, items.size + 1, items.news and (start, items.news), items.nested)
    return concatenate((item,), items)


def part(items: Value, start: int, stop: int) -> Value:
    """`items[start:stop]`, where both are within the sequence."""
    if type(items) is tuple:
        return (
            items[start:stop]
            if stop - start < LARGE
            else _new(DraftSeq, versions.first(items, _FIXED), start, stop - start)
        )
    view = _new(DraftSeq, items.version, items.start + start, stop - start, items.news, items.nested)
    return view if view.size >= LARGE or view.nested else view.plain()


def tail(items: Value) -> Value:
    size = len(items) if type(items) is tuple else items.size
    return part(items, 1, size) if size else operators.tail(())


def subsequence(items: Value, low: Number, high: Number) -> Value:
    start, stop = max(math.ceil(low), 1) - 1, min(math.floor(high), len(items))
    return part(items, start, stop) if start < stop else ()


# Parts


def head(items: Value) -> Value:
    if type(items) is tuple:
        return operators.head(items)
    return (items.version.cells or items.version.fetch())[items.start] if items.size else operators.head(())


def apply(whole: Value, *arguments: Value) -> Value:
    if len(arguments) == 1 and (kind := type(whole)) in (Map, DraftMap, tuple, DraftSeq):
        return whole[arguments[0]] if kind is Map or kind is DraftMap else operators.index(whole, arguments[0])
    return operators.apply(plain(whole), *arguments)


def field(record: Value, name: str) -> Value:
    if isinstance(record, Record) and name in record[0].positions:
        return record[record[0].positions[name]]
    return operators.field(plain(record), name)


def component(whole: Value, position: int) -> Value:
    if isinstance(whole, Product) and position < len(whole):
        return whole[position]
    return operators.component(plain(whole), position)


def replaced(record: Record, position: int, item: Value) -> Value:
    fields = [*record]
    fields[position] = item
    return DraftRecord(fields) if type(item) in CLASSES else type(record)(fields)


def with_field(record: Record, name: str, item: Value) -> Value:
    return replaced(record, record[0].positions[name], item)


def adopted(value: Value, side: brands.Side, found: brands.Brands | None) -> Value:
    return value if found is None else brands.adopted(plain(value), side, found)
