"""Matches a pattern against a term that is unbound or partly built, and builds what the pattern asks for."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kanren import isvar, var

from loosely.bridge import data
from loosely.bridge.goals import terms
from loosely.bridge.goals.fairness import merged
from loosely.logic.terms import State
from loosely.vdm.core import Pattern
from loosely.vdm.source import SpecError

_ORDERED = ("seq", "tuple", "record")


class Builder(NamedTuple):
    """The members of a partly built set are taken to differ, and so are the keys of a map."""

    text: str
    names: Sequence[Any]  # the term for each name, by slot
    inputs: Sequence[Any]  # the match values

    def ways(self, pattern: Pattern, term: Any, state: State) -> Iterator[State | None]:
        """The states in which the pattern matches the term. A `None` tells that there may be no end of them."""
        kind, term = pattern.kind, terms.frozen(terms.reified(term, state))
        if kind == "ignore":
            yield state
        elif kind in ("name", "value"):
            yield from terms.unifications(term, (self.names if kind == "name" else self.inputs)[pattern.slot], state)
        elif kind in _ORDERED:
            yield from self._each([(pattern, term)], state)
        elif kind == "^":
            yield from self._cuts(pattern, term, state)
        elif isvar(term):
            yield from self._collected(pattern, term, state)
        elif isinstance(term, (set, frozenset) if kind in ("set", "union") else Mapping):
            for share in _shares(pattern, list(term.items() if isinstance(term, Mapping) else term)):
                yield from self._each(list(zip(pattern.parts, share, strict=True)), state)

    def _each(self, pairs: list[tuple[Pattern, Any]], state: State | None) -> Iterator[State | None]:
        """The states in which each pattern matches its term. What is known goes first, since it may bind a name."""
        if state is None or not pairs:
            return iter([state])
        (pattern, term), *rest = sorted(pairs, key=lambda pair: _openness(pair[0], terms.reified(pair[1], state)))
        if pattern.kind not in _ORDERED:
            return merged(self._each(rest, after) for after in self.ways(pattern, term, state))
        parts = [var() for _ in pattern.parts]
        shaped = terms.unifications(terms.frozen(terms.reified(term, state)), _ordered(pattern, parts), state)
        return merged(self._each([*zip(pattern.parts, parts, strict=True), *rest], after) for after in shaped)

    def _cuts(self, pattern: Pattern, term: Any, state: State) -> Iterator[State | None]:
        if not (isvar(term) or terms.is_sequence(term)):
            return
        (left, right), (items, tail) = pattern.parts, terms.items_and_tail(term)
        least = pattern.least if left.size is right.size is None else 0
        cuts: Iterable[int] = range(least, len(items) + 1) if tail == () else itertools.count(least)
        if (length := self._length(left, state)) is not None:
            cuts = [length] * (length >= least)
        elif tail != ():
            yield None

        def cut_at(cut: int) -> Iterator[State | None]:
            front, back = [var() for _ in range(cut)], terms.sequence_of([var() for _ in range(least)], var())
            for split in terms.unifications(term, terms.sequence_of(front, back), state):
                for after in self._each([(left, tuple(front)), (right, back)], split):
                    if after is None or _may_be_sequence(terms.reified(back, after)):
                        yield after

        yield from merged(map(cut_at, cuts))

    def _length(self, pattern: Pattern, state: State) -> int | None:
        """That of any sequence which the pattern can match, if it is known."""
        if pattern.kind == "^":
            left, right = (self._length(part, state) for part in pattern.parts)
            return None if left is None or right is None else left + right
        if pattern.kind in ("name", "value"):
            held = terms.reified((self.names if pattern.kind == "name" else self.inputs)[pattern.slot], state)
            items, tail = terms.items_and_tail(held)
            return None if isvar(tail) else len(items)
        return None if pattern.kind == "ignore" else len(pattern.parts)

    def _collected(self, pattern: Pattern, term: Any, state: State) -> Iterator[State | None]:
        """The term is the set or the map of the parts. Whether they differ, as they must, is tested afterwards."""
        holes = [var() for _ in pattern.parts]
        for after in self._each(list(zip(pattern.parts, holes, strict=True)), state):
            parts: Any = () if after is None else terms.frozen(terms.reified(holes, after))
            if after is None or not terms.is_ground(keys := _keys(pattern, parts)):
                raise SpecError(
                    f"`{self.text}` has endless matches: bind the value, or all its names, with another goal"
                )
            if not terms.is_ground(parts) and len(set(keys)) < len(keys):
                continue
            if pattern.kind in ("set", "map"):
                yield from terms.unifications(term, (frozenset if pattern.kind == "set" else data.Map)(parts), after)
            elif all(isinstance(part, (set, frozenset) if pattern.kind == "union" else Mapping) for part in parts):
                left, right = parts
                whole = frozenset({*left, *right}) if pattern.kind == "union" else data.Map({**left, **right})
                yield from terms.unifications(term, whole, after)


def _openness(pattern: Pattern, term: Any) -> tuple[bool, bool, bool]:
    """The key by which matches are put off: last come those that may have no end until their names are bound."""
    branches = bool(pattern.parts) and pattern.kind not in _ORDERED
    return not terms.is_ground(term), branches, isvar(terms.items_and_tail(term)[1])


def _keys(pattern: Pattern, parts: Sequence[Any]) -> list[Any]:
    """What must be bound for the parts to make a set or a map: all but a map's values."""
    if pattern.kind == "map":
        return [key for key, _ in parts]
    return [
        key for part in parts for key in (part if pattern.kind == "munion" and isinstance(part, Mapping) else [part])
    ]


def _may_be_sequence(term: Any) -> bool:
    tail = terms.items_and_tail(term)[1]
    return bool(isvar(tail) or tail == ())


def _ordered(pattern: Pattern, parts: list[Any]) -> Any:
    if pattern.definition:
        return data.Record(f"{pattern.definition.module}`{pattern.definition.name}", *parts)
    return tuple(parts) if pattern.kind == "seq" else data.Tuple(*parts)


def _shares(pattern: Pattern, items: list[Any]) -> Iterator[Sequence[Any]]:
    """Each way to share the members of a set, or the pairs of a map, among the pattern's parts."""
    if pattern.kind in ("set", "map"):
        yield from itertools.permutations(items) if len(items) == len(pattern.parts) else ()
        return
    left, right = (part.size for part in pattern.parts)
    least, collect = pattern.least if left is right is None else 0, frozenset if pattern.kind == "union" else data.Map
    for count in range(least, len(items) - least + 1):
        if left in (None, count) and right in (None, len(items) - count):
            for front in itertools.combinations(range(len(items)), count):
                yield [
                    collect(one for at, one in enumerate(items) if (at in front) == first) for first in (True, False)
                ]
