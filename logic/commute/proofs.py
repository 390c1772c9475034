"""The proofs that the order of a loop or a fold cannot matter.

The step is run once for each element, with symbols for the accumulators and for the rest of the collection. That
gives its effect on each place, and the values of the accumulators for which it would fail. If the effects commute
and no order can reach such a value, there is one outcome.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Protocol

from loosely.logic.commute import effects
from loosely.logic.commute.carried import Carried, updated
from loosely.logic.commute.columns import (
    Split,
    Unproved,
    column,
)
from loosely.logic.commute.effects import Effect, PathEnd, Summary
from loosely.logic.commute.filters import Scan
from loosely.logic.commute.interpreter import Checks, Evaluators, Interpreter, Stopped
from loosely.logic.commute.pool import Pool
from loosely.logic.commute.symbols import SIZE, Entries, Place, holds_brands
from loosely.vdm.core import Site
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.values import Value

_MOST_PATHS, _MOST_REVISIONS = 64, 8
PATIENCE = 2_000_000  # calls and passes of loops, in code that perhaps no model runs and that may not end
_LARGEST_BATCH, _PARTS = 4096, 8
Effects = dict[Place, Effect]


class Leaves(Exception):
    """The path leaves the loop. Its `way` stands for all that follows, which owes nothing to earlier steps."""

    def __init__(self, way: Hashable) -> None:
        self.way = way


class Prover(Protocol):
    """What the proofs of one search share. A call that a step makes may need a proof of its own."""

    machine: Machine
    depth: int
    evaluators: Evaluators
    scans: dict[int, Scan]

    def known_call(self, interpreter: Interpreter, key: Key) -> Value: ...


class Proof:
    """The `Setting` of its interpreters. Steps take at least `smallest` of the pool's elements at a time."""

    carried: Carried

    def __init__(self, prover: Prover, pool: Pool, smallest: int = 1) -> None:
        self.prover, self.machine, self.depth = prover, prover.machine, prover.depth
        self.evaluators, self.scans = prover.evaluators, prover.scans
        self.pool, self.smallest = pool, smallest
        self.sizes = (len(pool.left_over) + smallest, len(pool.whole))
        self.checks: Checks = {}  # each holds at the start and after every step, and so at all times
        self.assumes_no_brands = False  # in any place that is unknown
        self.sites: set[Site] = set()  # at which steps have chosen their elements
        self.counts = self.machine.last_step is None  # if not, it is all within the guess of another proof

    def guess(self) -> None:
        if self.counts:
            self.machine.count_steps(PATIENCE)

    def stop_guessing(self) -> None:
        if self.counts:
            self.machine.stop_counting()

    def read(self, entries: Entries, key: Value) -> Value:
        return self.carried.read(entries, key)

    def interpreter(self, script: list[bool], element: Value) -> Interpreter:
        """A new path. Some model runs it up to its first fork."""
        self.stop_guessing()
        interpreter = Interpreter(self, script, element)
        interpreter.bounds[SIZE], self.carried.has = self.sizes, interpreter.has
        return interpreter

    def take(self, interpreter: Interpreter) -> Effects | None:
        """The effects of one path through one step, or `None` if the path leaves the loop."""
        raise NotImplementedError

    def failing(self, error: BaseException) -> Hashable:
        """The way in which a step leaves that fails with this error in every order, if the proof can use that."""
        return None

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        return self.prover.known_call(interpreter, key)

    def steps(self, elements: list[Value]) -> list[Summary]:
        """What the step does for each element. Steps may add to the list."""
        carried = self.carried
        self.guess()
        self.pool.require_comparable()
        for _ in range(_MOST_REVISIONS):
            carried.revised, steps = False, dict[int, Summary]()
            while len(steps) < len(elements) and not carried.revised:
                self._take_all([self.batch(elements, len(steps))], elements, steps)
            carried.look_for_races()
            if not carried.revised:
                return list(map(steps.__getitem__, range(len(elements))))
        raise Unproved

    def batch(self, elements: list[Value], first: int) -> list[int]:
        """The steps to take next. The first goes alone, since it finds most of the places that are unknown."""
        return list(range(first, min(first + _LARGEST_BATCH, len(elements)))) if first else [0]

    def _take_all(self, batches: list[list[int]], elements: list[Value], steps: dict[int, Summary]) -> None:
        """Adds the summaries of the batches. One that fails is split, so that only a single step can refute a proof."""
        carried = self.carried
        while batches and not carried.revised:
            self.machine.poll()
            carried.batch = batch = batches.pop()
            labels: Sequence[Hashable]
            try:
                ends = list(self._path_ends(self.element(list(map(elements.__getitem__, batch)))))
                if not carried.revised:
                    steps.update(zip(batch, effects.summaries(ends, len(batch)), strict=True))
                continue
            except Split as split:
                labels = split.labels
            except (Unproved, Leaves, *ENDINGS):
                if len(batch) == 1:
                    raise
                labels = [position * _PARTS // len(batch) for position in range(len(batch))]
            self.machine.model.active.clear()
            parts = defaultdict(list)
            for label, index in zip(labels, batch, strict=True):
                parts[label].append(index)
            batches += reversed(parts.values())

    def element(self, elements: list[Value]) -> Value:
        """What the interpreter gets for a batch of these elements."""
        return column(elements)

    def _path_ends(self, element: Value) -> Iterator[PathEnd]:
        script: list[bool] = []
        for _ in range(_MOST_PATHS):
            interpreter, self.carried.left = self.interpreter(script, element), {}
            found, way = None, None
            try:
                found = self.take(interpreter)
                if found:
                    self._complete(interpreter, found)
            except Stopped:
                found = None
            except (Leaves, *ENDINGS) as error:
                if len(self.carried.batch) > 1:  # it may hold for some of the elements only
                    raise
                self.machine.model.active.clear()
                if isinstance(error, Leaves):
                    way = error.way
                elif found is None and not interpreter.forks:
                    way = self.failing(error)
                found = None
            finally:
                self.sites.update(filter(None, [interpreter.site]))
                self.assumes_no_brands |= interpreter.assumes_no_brands
            del interpreter.bounds[SIZE]
            if not interpreter.checks.keys() <= self.checks.keys():
                self.checks, self.carried.revised = self.checks | interpreter.checks, True
            yield PathEnd(interpreter.bounds, found, way)
            while script and not script[-1]:
                script.pop()
            if not script or self.carried.revised:
                return
            script[-1] = False
        raise Unproved

    def _complete(self, interpreter: Interpreter, found: Effects) -> None:
        """Checks the elements that the path has added, and restates what it has put where there was nothing."""
        for (place, _), loop in self.checks.items():
            if place in self.carried.left:
                interpreter.check_elements(loop, self.carried.left[place])
        for place, made in interpreter.made.items():
            if not made and place in found:
                restated = effects.from_nil if place in self.carried.optional else effects.from_empty
                found[place] = restated(found[place])

    def given(self, names: Any) -> dict[Value, Value]:
        return {name: self.carried.lifted(self.carried.start[name], (name,)) for name in names}

    def changes(self, left: dict[Value, Value]) -> Effects:
        start, found = self.carried.start, Effects()
        for name, new in left.items():
            found.update(self.carried.effects(start[name], new, (name,)))
        return found

    def size_at(self, place: Place) -> tuple[int, int]:
        """The `SIZE` in a step that finds the place as at its start, and what each earlier step adds to that."""
        return len(self.pool.whole), -1

    def final(self, steps: list[Summary]) -> dict[Value, Value]:
        carried = self.carried
        for (place, _), loop in self.checks.items():
            self.interpreter([], None).check_elements(loop, carried.at(place))
        if self.assumes_no_brands:
            amounts = [effect.amount for step in steps for effect in step.effects.values()]
            if any(map(holds_brands, [*map(carried.at, carried.unknown), *amounts])):
                raise Unproved("its values move between a type that has an `eq` or `ord` clause and one that has none")
        counted = {place: carried.at(place) - len(self.pool.taken) for place in carried.counters}
        result: dict[Value, Value] = updated(carried.start, effects.outcome(steps, carried.at, self.size_at) | counted)
        return result
