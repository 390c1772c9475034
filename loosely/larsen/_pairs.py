"""Larsen's state and environments, and the sets of (value, model) pairs that he computes with.

A model maps the unique identifier of each name that was looked up to the value that it had. `self.faulty` holds the
errata that are still in force; docs/larsen.md explains each.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from loosely.larsen import syntax
from loosely.larsen.syntax import Name, Pattern, Position
from loosely.vdm.values import Map, Value
from loosely.vdm.values.order import ascending

ERRATA = {
    "alt-not-reset": "alternatives used up by one selector value are gone for the next",
    "others-drops-model": "the result of `others` is not joined with the selector's model",
    "unary-minus": "there is no rule for a unary minus",
    "stale-call-tag": "a call with several argument values leaves its tag on the names that follow",
    "match-value-model": "a match value fits if it does in any model",
    "dont-care": "the pattern `-` cannot be matched",
    "card-elems": "a set pattern is sized by its distinct parts",
    "values-before-functions": "values are evaluated before any function is known",
    "value-order": "values are evaluated in the order of the text",
    "value-pattern": "each name of a value's pattern is stored apart from its match",
    "parameter-pattern": "the names of a parameter pattern never enter a model",
    "parameter-mismatch": "an argument that does not match is skipped",
    "no-witness-dropped": "`let ... be st` fails only if no model at all has a witness",
    "one-failure-aborts": "a failure in one model ends the whole evaluation",
    "phantom-model": "a branch runs in every model, and is filtered only afterwards",
}


class UniqueId(NamedTuple):
    name: Name
    position: Position
    call: tuple[Name, Value] | None


class Error(Exception):
    """An evaluation has failed. With `one-failure-aborts` mended, it stands in a pair in place of a value."""

    def __init__(self, message: str, kind: str = "runtime") -> None:
        super().__init__(message)
        self.kind = kind

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Error) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)


Model = Map
Pairs = dict[tuple[Value, Model], None]  # a set that keeps its order
Block = tuple[tuple[UniqueId, Value], ...]
EMPTY = Map()


def just(value: Value, model: Model = EMPTY) -> Pairs:
    return {(value, model): None}


def consistent(pairs: Iterable[tuple[Value, Model]], model: Model) -> Pairs:
    """The pairs that agree with the model, each joined with it."""
    return {
        (value, Map({**own, **model})): None
        for value, own in pairs
        if all(own[key] == model[key] for key in own.keys() & model.keys())
    }


class Environments:
    def __init__(self, faulty: Collection[str], poll: Callable[[], None]) -> None:
        self.faulty = faulty
        self.poll = poll
        self.stack: list[list[Block]] = [[]]  # one environment for each call, innermost last
        self.tags: list[tuple[Name, Value]] = []
        self.parameters: set[UniqueId] = set()
        self.assumed: Model = EMPTY  # with `phantom-model` mended, the model that evaluation has got here in

    def evaluate(self, expression: syntax.Expr) -> Pairs:
        raise NotImplementedError

    def identifier(self, name: Name, position: Position) -> UniqueId:
        return UniqueId(name, position, self.tags[-1] if self.tags else None)

    def error(self, message: str, kind: str = "runtime") -> Pairs:
        if "one-failure-aborts" in self.faulty:
            raise Error(message, kind)
        return just(Error(message, kind))

    @contextmanager
    def assuming(self, model: Model) -> Iterator[None]:
        outer = self.assumed
        if "phantom-model" not in self.faulty:
            self.assumed = Map({**outer, **model})
        try:
            yield
        finally:
            self.assumed = outer

    def each(self, pairs: Pairs, then: Callable[[Value], Pairs]) -> Pairs:
        """What follows from each value, in the models that agree with the one that gave it."""
        results: Pairs = {}
        for value, model in pairs:
            self.poll()
            with self.assuming(model):
                results |= just(value, model) if isinstance(value, Error) else consistent(then(value), model)
        return results

    def within(self, blocks: Iterable[Block], expression: syntax.Expr) -> Pairs:
        results: Pairs = {}
        for block in blocks:
            self.stack[-1].append(block)
            results |= self.evaluate(expression)
            self.stack[-1].pop()
        return results

    def matching(self, pattern: Pattern, subjects: Iterable[Value], then: Callable[[list[Block]], Pairs]) -> Pairs:
        """What follows from the ways in which the pattern matches any of the subjects."""
        parts = list(syntax.subpatterns(pattern))
        inputs = (
            [] if "match-value-model" in self.faulty else [part for part in parts if isinstance(part, syntax.MatchVal)]
        )

        def given(known: Mapping[int, Value], rest: list[syntax.MatchVal]) -> Pairs:
            if rest:
                return self.each(
                    self.evaluate(rest[0].val), lambda value: given({**known, id(rest[0]): value}, rest[1:])
                )
            try:
                blocks = [block for subject in subjects for block in self.match(pattern, subject, known)]
            except Error as error:
                return self.error(str(error), error.kind)
            return then(list(dict.fromkeys(blocks)))

        return given({}, inputs)

    def match(self, pattern: Pattern, value: Value, known: Mapping[int, Value]) -> list[Block]:
        self.poll()
        match pattern:
            case syntax.PatternName(None) if "dont-care" in self.faulty:
                raise Error("the algorithm cannot match the pattern `-`")
            case syntax.PatternName(name):
                return [((self.identifier(*name), value),) if name else ()]
            case syntax.MatchVal(expression):
                values = [known[id(pattern)]] if id(pattern) in known else [one for one, _ in self.evaluate(expression)]
                return [()] if value in values else []
            case syntax.SetEnumPattern(parts) if type(value) is frozenset:
                if len(value) != len(set(parts) if "card-elems" in self.faulty else parts):
                    return []
                if len(value) < len(parts):
                    raise Error("a set pattern has more parts than the set that it was sized for")
                return self.combined(parts, itertools.permutations(ascending(value)), known)
            case syntax.SetUnionPattern(left, right) if type(value) is frozenset:
                members = ascending(value)
                fronts = (
                    frozenset(front)
                    for size in range(len(value) + 1)
                    for front in itertools.combinations(members, size)
                )
                return self.combined((left, right), ((front, value - front) for front in fronts), known)
        return []

    def combined(
        self, patterns: Iterable[Pattern], rows: Iterable[Iterable[Value]], known: Mapping[int, Value]
    ) -> list[Block]:
        """The matches of the patterns against each row, in which no name has two values."""
        found: dict[Block, None] = {}
        for row in rows:
            for blocks in itertools.product(
                *[self.match(part, item, known) for part, item in zip(patterns, row, strict=True)]
            ):
                block = dict(itertools.chain(*blocks))
                if len({(key.name, item) for key, item in itertools.chain(*blocks)}) == len(
                    {key.name for key in block}
                ):
                    found[tuple(block.items())] = None
        return list(found)
