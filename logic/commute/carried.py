"""What a fold or a loop carries from step to step, and which places in it the steps must treat as unknown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction

from loosely.logic.commute.columns import (
    Column,
    Split,
    Symbol,
    Unproved,
    is_known,
    mapped,
    refuse,
)
from loosely.logic.commute.effects import Effect
from loosely.logic.commute.symbols import (
    COMPOSITES,
    NUMBERS,
    SIZE,
    Accumulated,
    Entries,
    Holding,
    Perhaps,
    Place,
    holding,
    kind_of,
)
from loosely.vdm.values import NOTHING, UNASSIGNED, Boolean, Map, Value, has_custom_equality, identical

_KINDS = (int, Fraction, Boolean, frozenset)
_EMPTY: dict[type, Value] = {int: 0, Fraction: 0, frozenset: frozenset()}


class Carried:
    """Places start as known. When a step turns out to change one, it is `revised`, and all steps are taken again."""

    def __init__(self, start: dict[Value, Value], size: int) -> None:
        self.start = start
        self.size = size
        self.revised = False
        self.unknown: set[Place] = set()  # each with all that is inside it
        self._above: set[Place] = set()
        self._fractional: set[Place] = set()
        self.optional: set[Place] = set()  # that are `nil` until a step puts a number there
        self.has: Callable[[Place], bool] = refuse  # whether one has, on the present path
        self.counters: set[Place] = set()  # that go down with the size of what is left, as a measure does
        self._readers: dict[Place, set[int]] = defaultdict(set)  # of the map entries that are known, by step
        self._writes: list[tuple[list[int], list[Place]]] = []  # of those: steps, with the entry that each writes
        self._empty: dict[Place, Value] = {}  # what each entry counts as until it is made
        self.left: dict[Place, Value] = {}  # by the latest path, in the places that are unknown
        self.batch: list[int] = []  # the steps that are being taken

    def forget(self, place: Place) -> None:
        if any(map(has_custom_equality, _maps_in(self.at(place)))):
            raise Unproved("it changes a map whose keys have an equality of their own")
        self.unknown.add(place)
        self._above.update(place[:length] for length in range(1, len(place)))
        self.revised = True

    def at(self, place: Place) -> Value:
        value: Value = self.start
        for part in place:
            value = value.get(part, NOTHING) if isinstance(value, dict) else value[part]
        return self._empty.get(place, value) if value is NOTHING else value

    def lifted(self, value: Value, place: Place, *, unknown: bool = False) -> Value:
        """The value, with a symbol for each part that an earlier step may have changed."""
        unknown = unknown or place in self.unknown
        if place in self.counters:
            return Accumulated(SIZE, int, "+", value - self.size)
        if not unknown and place not in self._above:
            return value
        if type(value) in COMPOSITES:
            parts = [self.lifted(part, (*place, i), unknown=unknown) for i, part in enumerate(value[1:], 1)]
            return holding(type(value)((value[0], *parts)))
        if type(value) is Map:
            return Entries(place, value, {})
        if value is UNASSIGNED or value is NOTHING:
            raise Unproved
        if place in self.optional and not self.has(place):
            return None
        return Accumulated(place, self._kind(value, place))

    def _kind(self, value: Value, place: Place) -> type:
        if place in self._fractional:
            return Fraction
        return int if place in self.optional else type(value) if type(value) in _KINDS else object

    def read(self, entries: Entries, key: Value) -> Value:
        """The map's entry as it was before the step, or `NOTHING`."""
        if type(key) is Column:
            for step, place in zip(self.batch, self._known_entries(entries.place, key), strict=True):
                self._readers[place].add(step)
            return mapped(entries.start.get, key, NOTHING)
        place, value = (*entries.place, key), entries.start.get(key, NOTHING)
        if place in self.unknown:
            return Perhaps(self.lifted(self.at(place), place)) if value is NOTHING else self.lifted(value, place)
        self._readers[place].update(self.batch)
        return value

    def _known_entries(self, place: Place, keys: Column) -> list[Place]:
        """The place of each key in the map. The batch is split by key if any of those is unknown."""
        entries = [(*place, key) for key in keys.items]
        if not self.unknown.isdisjoint(entries):
            raise Split(keys.items)
        return entries

    def effects(self, old: Value, new: Value, place: Place, *, unknown: bool = False) -> Iterator[tuple[Place, Effect]]:
        """What a step has done, if it was given `old`, lifted, and has left `new`."""
        unknown = unknown or place in self.unknown
        parts = new.parts if type(new) is Holding else new
        if type(new) is Accumulated and new.place == SIZE and place not in self.unknown:
            self._count(old, new, place)
        elif place in self.counters:
            raise Unproved
        elif type(old) in COMPOSITES and (unknown or parts is not old):
            if type(parts) is not type(old) or parts[0] is not old[0] or len(parts) != len(old):
                raise Unproved
            for index in range(1, len(old)):
                yield from self.effects(old[index], parts[index], (*place, index), unknown=unknown)
        elif not unknown:
            if new is not old and (isinstance(new, Symbol) or not identical(new, old)):
                self.forget(place)
                if old is None and kind_of(new) in NUMBERS:
                    self.optional.add(place)
        elif type(old) is Map:
            self.left[place] = new
            yield from self._written(new, place)
        elif effect := self._effect(old, new, place):
            self.left[place] = new
            yield place, effect

    def _count(self, old: Value, new: Accumulated, place: Place) -> None:
        if type(old) is not int or (new.operation, new.amount, new.modulus) != ("+", old - self.size - 1, 0):
            raise Unproved
        if place not in self.counters:
            if len(place) > 1:
                raise Unproved
            self.counters.add(place)
            self.revised = True

    def _written(self, new: Value, place: Place) -> Iterator[tuple[Place, Effect]]:
        if type(new) is not Entries or new.place != place:
            raise Unproved
        for key, item in new.written.items():
            entry = (*place, key)
            entries = self._known_entries(place, key) if type(key) is Column else [entry] * len(self.batch)
            if entry in self.unknown:
                if (old := self.at(entry)) is NOTHING:
                    raise Unproved
                yield from self.effects(old, item, entry)
            elif not is_known(item):
                raise Unproved
            else:
                self._writes.append((self.batch, entries))
                self._empty.update(dict.fromkeys(entries, _EMPTY.get(kind_of(item), NOTHING)))
                yield entry, Effect(":=", item)

    def _effect(self, old: Value, new: Value, place: Place) -> Effect | None:
        if not is_known(new) and (type(new) is not Accumulated or new.place != place):
            raise Unproved("a step copies what earlier steps have changed to another place")
        if new is None and place in self.optional:
            return Effect(":=", None)
        kind = self._kind(old, place)
        if kind is int and kind_of(new) is Fraction:
            self._fractional.add(place)
            self.revised = True
        elif kind is not object and kind_of(new) not in ((int, Fraction) if kind is Fraction else (kind,)):
            raise Unproved
        if is_known(new):
            return Effect(":=", new)
        assert type(new) is Accumulated
        return Effect(new.operation, new.amount, new.modulus) if new.operation else None

    def look_for_races(self) -> None:
        """Makes each entry of a map unknown that one step reads and another writes."""
        writers: dict[Place, set[int]] = defaultdict(set)
        for steps, places in self._writes if self._readers else ():
            for step, place in zip(steps, places, strict=True):
                writers[place].add(step)
        for place, writing in writers.items():
            if (readers := self._readers.get(place)) and len(readers | writing) > 1:
                self.forget(place)
        self._readers.clear()
        self._writes.clear()


def _maps_in(value: Value) -> Iterator[Map]:
    if type(value) is Map:
        yield value
    elif type(value) in COMPOSITES:
        for part in value[1:]:
            yield from _maps_in(part)


def updated(start: Value, changes: dict[Place, Value]) -> Value:
    if () in changes:
        return changes[()]
    if isinstance(start, dict) and all(len(place) == 1 for place in changes):
        return type(start)({**start, **{key: value for (key,), value in changes.items()}})
    inner: dict[Value, dict[Place, Value]] = defaultdict(dict)
    for place, value in changes.items():
        inner[place[0]][place[1:]] = value
    if isinstance(start, dict):
        return type(start)({**start, **{key: updated(start.get(key), part) for key, part in inner.items()}})
    return type(start)(updated(part, inner[i]) if i in inner else part for i, part in enumerate(start))
