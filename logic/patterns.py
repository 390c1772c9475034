"""Patterns. A pattern may match a value in several ways, and a model takes any one of them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from loosely.logic.clauses import Env, choiceo, valueo
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import assumeo, forko, requireo
from loosely.logic.constraints.equality import distincto, equalo, sizeo
from loosely.logic.constraints.formulas import Formula, all_of, any_of
from loosely.logic.constraints.shapes import kindo, pairso, shapeo
from loosely.logic.constraints.unknowns import collection_of, family_of, is_ground
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.nodes import PatternForm
from loosely.vdm.syntax.patterns import size, subpatterns
from loosely.vdm.values import Exact, Product, Record, Value

_FAMILIES = {nodes.SetPattern: "set", nodes.SeqPattern: "seq", nodes.MapPattern: "map"}
_SPLIT_FAMILIES = {"union": "set", "munion": "map", "^": "seq"}


class Way(NamedTuple):
    """A way to match: when it does, and the values that it gives the names."""

    condition: Formula = True
    bound: Mapping[Binding, Value] = {}

    def provided(self, test: Formula) -> list[Way]:
        return [] if test is False else [Way(all_of([self.condition, test]), self.bound)]


async def matcho(patterns: Sequence[PatternForm], values: Sequence[Value], env: Env) -> tuple[Formula, Env]:
    """When each pattern matches its value, and the environment with their names bound by one of the ways."""
    if len(patterns) == 1 and type(patterns[0]) is nodes.NamePattern:
        return True, env.binding({env.tables.meanings[patterns[0]]: values[0]})
    ways = await every_wayo(patterns, [values], env)
    if len(ways) == 1:
        return ways[0].condition, env.binding(ways[0].bound)
    if not await forko(any_of(way.condition for way in ways)):
        return False, env
    way = ways[await choiceo(range(len(ways)))]
    await assumeo(way.condition)
    return True, env.binding(way.bound)


async def every_wayo(patterns: Sequence[PatternForm], rows: Iterable[Sequence[Value]], env: Env) -> list[Way]:
    """The distinct ways in which the patterns match any of the rows of values."""
    matcher = _Matcher(env, {one: await valueo(one.value, env) for one in _match_values(patterns)})
    ways = [way for row in rows for way in await matcher.pairwiseo(patterns, row, [Way()])]
    if len(ways) > 1 and all(way.condition is True and is_ground(tuple(way.bound.values())) for way in ways):
        return list({Exact(way.bound.values()): way for way in ways}.values())
    return ways


async def bindo(patterns: Sequence[PatternForm], values: Sequence[Value], env: Env) -> Env:
    """The environment after a match that must succeed."""
    matches, env = await matcho(patterns, values, env)
    await requireo(matches, "runtime", "the pattern does not match")
    return env


def _match_values(patterns: Iterable[PatternForm]) -> list[nodes.ValuePattern]:
    found = ([one] if isinstance(one, nodes.ValuePattern) else _match_values(subpatterns(one)) for one in patterns)
    return list(itertools.chain(*found))


class _Matcher(NamedTuple):
    env: Env
    given: Mapping[nodes.ValuePattern, Value]  # each match value is evaluated first, once

    async def wayso(self, pattern: PatternForm, value: Value, way: Way) -> list[Way]:
        """Every way to go on from `way` by matching the pattern against the value."""
        match pattern:
            case nodes.IgnorePattern():
                return [way]
            case nodes.NamePattern() if (name := self.env.tables.meanings[pattern]) in way.bound:
                return way.provided(await equalo(way.bound[name], value))
            case nodes.NamePattern():
                return [Way(way.condition, {**way.bound, self.env.tables.meanings[pattern]: value})]
            case nodes.ValuePattern():
                return way.provided(await equalo(self.given[pattern], value))
            case nodes.MapletPattern(key, item):
                return await self.pairwiseo([key, item], value, [way])
        value, parts = await kindo(value), subpatterns(pattern)
        match pattern:
            case nodes.TuplePattern():
                fits = type(value) is Product and len(value) == len(parts) + 1
                return await self.pairwiseo(parts, value[1:], [way]) if fits else []
            case nodes.RecordPattern():
                fits = isinstance(value, Record) and value[0] is self.env.tables.definitions[pattern]
                return await self.pairwiseo(parts, value[1:], [way]) if fits else []
            case nodes.SplitPattern(_, operator, _):
                return await self.splito(pattern, value, way) if family_of(value) == _SPLIT_FAMILIES[operator] else []
        family = _FAMILIES[type(pattern)]
        if family_of(value) != family or not await forko(formulas.equal(await sizeo(value), len(parts))):
            return []
        items = await _itemso(value)
        named = [part for part in parts if not isinstance(part, nodes.IgnorePattern) or family == "seq"]
        orders = [items] if family == "seq" else itertools.permutations(items, len(named))
        return [found for order in orders for found in await self.pairwiseo(named, order, [way])]

    async def pairwiseo(self, patterns: Sequence[PatternForm], values: Sequence[Value], ways: list[Way]) -> list[Way]:
        self.env.run.effort.tick()
        for pattern, value in zip(patterns, values, strict=True):
            ways = [found for way in ways for found in await self.wayso(pattern, value, way)]
        return ways

    async def splito(self, pattern: nodes.SplitPattern, value: Value, way: Way) -> list[Way]:
        """The two sides match two parts of the collection that have nothing in common. A part may be empty."""
        items, family, ways = await _itemso(value), family_of(value), list[Way]()
        left, right = size(pattern.left), size(pattern.right)
        least = self.env.run.host.least_part if left is right is None else 0
        for count in range(least, len(items) - least + 1):
            if left in (None, count) and right in (None, len(items) - count):
                positions = range(len(items))
                for front in [positions[:count]] if family == "seq" else itertools.combinations(positions, count):
                    sides = (
                        [item for at, item in enumerate(items) if (at in front) == first] for first in (True, False)
                    )
                    halves = [collection_of(family, side) for side in sides]
                    ways += await self.pairwiseo([pattern.left, pattern.right], halves, [way])
        return ways


async def _itemso(collection: Value) -> Sequence[Any]:
    """The items of a sequence, the members of a set, or the pairs of a map."""
    items: Sequence[Any] = await {"seq": shapeo, "set": distincto, "map": pairso}[family_of(collection)](collection)
    return items
