"""Large collections in a form that can be updated without copying, and the operators on them.

A *draft* stands for one value for ever, so an alias never sees a change. Only compiled code holds drafts, and it makes
them `plain` for whatever else gets them: see vdm/run/drafting.py. A draft may hold drafts. A plain value never does.

The first update of a plain value copies it as usual, so one that is updated only once costs no more than before.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import Any, ClassVar, TypeVar

from loosely.vdm import limits
from loosely.vdm.values import NOTHING, Map, Product, Record, Value, brands, has_custom_equality, operators, versions
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.versions import Version

LARGE = 64  # a smaller collection is quicker to copy
_SHARE = 8  # so is one that is less than this many times as large as what is added or removed
_ROOM, _ROOM_PER_ITEM = 1024, 4
# Since a draft passed a type check: `None` if it has not; else `(key, earlier news)` for each key, after `(type,)`.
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
        return isinstance(other, self.kind) and len(other) == self.size and bool(self.plain() == other)  # type: ignore[arg-type]

    def __contains__(self, key: Value) -> bool:
        return key in (self.version.cells or self.version.fetch())

    def plain(self) -> Value:
        if self._plain is None:
            self._plain = self._made_plain(self.version.fetch())
        return self._plain

    def _made_plain(self, cells: Any) -> Value:
        raise NotImplementedError

    def at_keys(self, keys: set[Value]) -> Iterable[Value]:
        """What a type check goes through, in its order, if it looks only at these keys."""
        return by_structure([key for key in keys if key in self])


class DraftSet(Draft):
    __slots__ = ()
    kind = frozenset

    def _made_plain(self, cells: Any) -> Value:
        return frozenset(cells)


class DraftMap(Draft):
    __slots__ = ()
    kind = Map

    def __getitem__(self, key: Value) -> Value:
        return (self.version.cells or self.version.fetch())[key]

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

    def _made_plain(self, cells: Any) -> Value:
        items = cells[self.start : self.start + self.size]
        return tuple(map(plain, items) if self.nested else items)

    def at_keys(self, keys: set[Value]) -> Iterable[Value]:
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


D = TypeVar("D", bound=Draft)
CLASSES = frozenset({DraftSet, DraftMap, DraftSeq, DraftRecord, DraftProduct})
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


def _new(class_: type[D], version: Version, start: int, size: int, news: News = None, nested: bool = False) -> D:
    """A draft. This takes half the time that an `__init__` would."""
    draft = class_()
    draft.version, draft.start, draft.size = version, start, size
    draft.news, draft.nested, draft._plain = news, nested, None
    return draft


def _room(size: int) -> int:
    return _ROOM + _ROOM_PER_ITEM * size


# Sets and maps. Keys that are equal and yet differ are left to the plain operators, which know which one to keep.


def _drafted(value: Value, nested: bool = False) -> Value:
    """The result of a plain update, marked so that a further one need not copy."""
    if len(value) < LARGE and not nested:
        return value
    return _new(_CLASS_FOR[type(value)], versions.first(value, _FIXED), 0, len(value), None, nested)


def _writable(whole: Value, keys: Collection[Value]) -> Draft | None:
    """The set or map as a draft that can be changed at these keys, unless it is better copied."""
    if not isinstance(whole, Draft) or (count := len(keys)) * _SHARE > whole.size + _SHARE or has_custom_equality(keys):
        return None
    if whole.version.room > count:
        return whole
    cells = whole.version.fetch()
    if has_custom_equality(cells):
        return None
    copy = Map(cells) if type(whole) is DraftMap else set(cells)
    return _new(type(whole), versions.first(copy, _room(whole.size)), 0, whole.size, None, whole.nested)


def _with(draft: Draft, entries: Iterable[tuple[Value, Value]]) -> Draft:
    version, news, nested = draft.version, draft.news, draft.nested
    for key, item in entries:
        version, news = version.changed(key, item), news and (key, news)
        nested = nested or type(item) in CLASSES
    return _new(type(draft), version, 0, len(version.cells or version.fetch()), news, nested)


def _without(draft: Draft, keys: Iterable[Value]) -> Draft:
    version = draft.version
    for key in keys:
        version = version.changed(key, NOTHING)
    return _new(type(draft), version, 0, len(version.cells or version.fetch()), draft.news, draft.nested)


def union(a: Value, b: Value) -> Value:
    if type(a) is frozenset and type(b) is frozenset:
        result = a | b
        return result if len(result) < LARGE else _drafted(result)
    whole, more = (b, a) if type(a) is frozenset else (a, b)
    if type(more) is not frozenset or (draft := _writable(whole, more)) is None:
        return _drafted(plain(a) | plain(b))
    version, news = draft.version, draft.news
    for element in more:
        version, news = version.with_element(element), news and (element, news)
    return _new(DraftSet, version, 0, len(version.cells or version.fetch()), news)


def added(whole: Value, element: Value) -> Value:
    """`whole union {element}`"""
    if (
        type(whole) is frozenset
        or whole.version.room < 2
        or (type(element) is not int and has_custom_equality((element,)))
    ):
        return union(whole, frozenset((element,)))
    version = whole.version.with_element(element)
    return _new(DraftSet, version, 0, len(version.cells), whole.news and (element, whole.news), False)


def difference(whole: Value, less: frozenset[Value]) -> Value:
    if type(whole) is frozenset or (draft := _writable(whole, less)) is None:
        return _drafted(plain(whole) - less)
    return _without(draft, less)


def remove_domain(keys: frozenset[Value], whole: Value) -> Value:
    if (draft := _writable(whole, keys)) is None:
        return _drafted(operators.remove_domain(keys, plain(whole)))
    return _without(draft, keys)


def maplets(pairs: tuple[tuple[Value, Value], ...]) -> Value:
    """The map of one maplet, whose item may be a draft."""
    return _drafted(Map(pairs), nested=True) if type(pairs[0][1]) in CLASSES else Map(pairs)


def override_map(a: Value, b: Value) -> Value:
    if type(b) is DraftMap and b.size > len(a) * _SHARE and (draft := _writable(b, first := plain(a))) is not None:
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
    if kind is Map and len(whole) < LARGE and not nested:
        whole = Map(whole)
        whole[key] = item
        return whole
    if kind is DraftSeq and type(key) is int and 0 < key <= whole.size + 1:
        return _written(whole, key - 1, (item,), nested)
    if kind is DraftMap:
        draft = whole if type(key) is int and whole.version.room > 1 else _writable(whole, (key,))
        if draft is not None:
            version = draft.version.changed(key, item)
            return _new(
                DraftMap, version, 0, len(version.cells), draft.news and (key, draft.news), nested or draft.nested
            )
    result = operators.put(plain(whole), key, item)
    return _drafted(result, nested) if nested or len(result) >= LARGE else result


# Sequences


def _written(draft: DraftSeq, index: int, items: tuple[Value, ...], nested: bool = False) -> DraftSeq:
    """The sequence with the items from this index on. They may reach past its end, or end at its start."""
    version, start, size, news = draft.version, draft.start, draft.size, draft.news
    cells, count = version.cells or version.fetch(), len(items)
    if version.room <= count or start + index < 0 or start + index + count > len(cells):
        spare = [NOTHING] * (size // 2 + count)
        cells, start, news = [*spare, *cells[start : start + size], *spare], len(spare), None
        version = versions.first(cells, _room(size))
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
        cells, end = items.version.cells or items.version.fetch(), items.start + items.size
        if end < len(cells) and cells[end] is NOTHING and items.size < limits.COLLECTION:
            cells[end] = item
            return _new(
                DraftSeq, items.version, items.start, items.size + 1, items.news and (end, items.news), items.nested
            )
    return concatenate(items, (item,))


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


# Type checks


def to_check(whole: Value, type_: object) -> Iterable[Value]:
    """What a check of the type goes through. Of a draft, that is only what is new since it passed the same check."""
    if isinstance(whole, Draft) and (news := whole.news):
        keys = set()
        while len(news) == 2:
            key, news = news
            keys.add(key)
        if news[0] == type_:
            return whole.at_keys(keys)
    return operators.to_check(plain(whole), type_)


def checked(whole: Value, type_: object) -> None:
    if isinstance(whole, Draft):
        whole.news = (type_,)
