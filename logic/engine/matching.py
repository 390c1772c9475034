"""Pattern matching as a relation between a pattern, a ground value, and the logic variables for its names."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from kanren import eq, lall
from kanren.core import fail, succeed

from loosely.logic.terms import Goal, Ground, LogicVar, State, one_of
from loosely.vdm.core import Pattern
from loosely.vdm.values import Map, Product, Record, Value, brands, unbranded
from loosely.vdm.values.order import ascending


class Matching:
    """One use of a pattern: `names` has a variable for each slot, and `inputs` its match values."""

    def __init__(self, count: int, inputs: Sequence[Value], poll: Callable[[], None] = lambda: None) -> None:
        self.names = [LogicVar() for _ in range(count)]
        self.inputs = inputs
        self.poll = poll

    def bindings(self, state: State) -> tuple[Value, ...]:
        return tuple([state[name].value for name in self.names])

    def matcho(self, pattern: Pattern, value: Value) -> Goal:
        """The pattern matches the value. A name that occurs twice unifies with both of its values."""
        goal: Goal
        match pattern.kind, unbranded(value):
            case "name", _:
                goal = eq(self.names[pattern.slot], Ground(value))
            case "value", _:
                goal = succeed if brands.equal(self.inputs[pattern.slot], value) else fail
            case "ignore", _:
                goal = succeed
            case "tuple", Product() as whole:
                goal = self.pairwiseo(pattern.parts, whole[1:])
            case "record", Record() as whole if whole[0] is pattern.definition:
                goal = self.pairwiseo(pattern.parts, whole[1:])
            case "seq", whole if type(whole) is tuple:
                goal = self.pairwiseo(pattern.parts, whole)
            case ("set", frozenset() as whole) | ("map", Map() as whole) if len(whole) == len(pattern.parts):
                goal = self.permutedo([part for part in pattern.parts if part.kind != "ignore"], _members(whole))
            case "^", whole if type(whole) is tuple:
                goal = self.splito(pattern, ((whole[:cut], whole[cut:]) for cut in _front_sizes(pattern, len(whole))))
            case ("union", frozenset() as whole) | ("munion", Map() as whole):
                goal = self.splito(pattern, self.partitions(pattern, whole))
            case _:
                goal = fail
        return goal

    def later(self, pattern: Pattern, value: Value) -> Goal:
        """The goal of `matcho`, built anew for each state that reaches it."""
        return lambda state: self.matcho(pattern, value)(state)

    def pairwiseo(self, patterns: Sequence[Pattern], items: Sequence[Value]) -> Goal:
        goal: Goal = lall(*map(self.later, patterns, items)) if len(patterns) == len(items) else fail
        return goal

    def permutedo(self, patterns: Sequence[Pattern], items: list[Value]) -> Goal:
        """Each pattern matches an item of its own."""

        def picks() -> Iterator[Goal]:
            for index, item in enumerate(items):
                self.poll()
                yield _both(
                    self.later(patterns[0], item), self.permutedo(patterns[1:], items[:index] + items[index + 1 :])
                )

        return one_of(picks) if patterns else succeed

    def splito(self, pattern: Pattern, halves: Iterable[tuple[Value, Value]]) -> Goal:
        """The two sides of the pattern match one of these pairs."""
        left, right = pattern.parts
        if left.kind == right.kind == "ignore":
            halves = itertools.islice(halves, 1)

        def splits() -> Iterator[Goal]:
            for front, back in halves:
                self.poll()
                yield _both(self.matcho(left, front), self.later(right, back))

        return one_of(splits)

    def partitions(self, pattern: Pattern, whole: frozenset[Value] | Map) -> Iterator[tuple[Value, Value]]:
        """The ways to part a set or a map in two. A match value on either side leaves only one."""
        keys, sizes = frozenset(whole), _front_sizes(pattern, len(whole))
        left, right = pattern.parts
        fronts: Iterable[frozenset[Value]]
        if "value" in (left.kind, right.kind):
            known = unbranded(self.inputs[(left if left.kind == "value" else right).slot])
            inside = brands.keys_among(whole, known) if type(known) is type(whole) else frozenset()
            fronts = [front for front in [inside if left.kind == "value" else keys - inside] if len(front) in sizes]
        else:
            ordered = ascending(keys)
            fronts = (frozenset(front) for size in sizes for front in itertools.combinations(ordered, size))
        for front in fronts:
            if isinstance(whole, Map):
                yield Map({key: whole[key] for key in front}), Map({key: whole[key] for key in keys - front})
            else:
                yield front, keys - front


def _both(first: Goal, second: Goal) -> Goal:
    """The conjunction, depth first. It keeps one match in memory at a time, and takes a third of `lall`'s time."""
    return lambda state: itertools.chain.from_iterable(map(second, first(state)))


def _members(whole: frozenset[Value] | Map) -> list[Value]:
    return [(key, whole[key]) for key in ascending(whole)] if isinstance(whole, Map) else ascending(whole)


def _front_sizes(split: Pattern, total: int) -> list[int]:
    """The sizes that the left side may have: even splits first, as in a replay, which then soon reaches them."""
    left, right = (part.size for part in split.parts)
    least = split.least if left is None and right is None else 0
    sizes = [left] if left is not None else [total - right] if right is not None else range(total, -1, -1)
    return sorted((size for size in sizes if least <= size <= total - least), key=lambda size: abs(total - 2 * size))
