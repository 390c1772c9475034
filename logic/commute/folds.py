"""The proofs for a function that calls itself on the rest of a collection, or on two parts of it."""

from __future__ import annotations

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

from loosely.logic.commute import effects
from loosely.logic.commute.carried import Carried
from loosely.logic.commute.columns import (
    Symbol,
    Unproved,
)
from loosely.logic.commute.effects import Effect, Summary
from loosely.logic.commute.interpreter import Interpreter
from loosely.logic.commute.pool import Pool
from loosely.logic.commute.proofs import Effects, Proof, Prover
from loosely.logic.commute.symbols import (
    LEAD,
    NUMBERS,
    SIDES,
    Accumulated,
    Bounds,
    Half,
    HalfSize,
    Halves,
    Place,
    Remaining,
    alike,
)
from loosely.vdm.run.machine import Key
from loosely.vdm.values import FALSE, TRUE, Value, exact, identical

_RESULT = "result"
_OTHER_SET = "it calls itself on other than the rest of the set"


class Folded(NamedTuple):
    """The one result of a call. An operation makes some `choices` on the way, which count as its caller's."""

    value: Value
    choices: int


class FoldProof(Proof):
    """A function or an operation that takes an element from the argument at `position`, and calls itself on the rest.

    It does so while at least `smallest` are left. The result of that call counts as one more accumulator.
    """

    def __init__(self, prover: Prover, pool: Pool, key: Key, position: int, smallest: int) -> None:
        super().__init__(prover, pool, smallest)
        self.key, self.position, self.whole = key, position, key[position]
        self.others = [index for index in range(1, len(key)) if index != position]
        self.carried = Carried(dict(enumerate(key)), len(self.whole))
        self.proved: list[Summary] = []
        self.dropped: set[int] = set()  # by each call on the rest: none of the elements left over, or all
        self.chains: set[tuple[int, bool]] = set()  # by each path: its calls on the rest, and if a function chose

    def size_at(self, place: Place) -> tuple[int, int]:
        return (len(self.pool.left_over) + 1, 1) if place[0] == _RESULT else super().size_at(place)

    def choices(self) -> int:
        """How many real choices the proved call makes outside any function, which must be the same in every order."""
        if not self.key[0].underdetermined and self.chains != {(1, True)}:
            if self.chains != {(1, False)}:
                raise Unproved("the operation does not call itself exactly once for each element")
            return len(self.pool.taken) - 1
        return 0

    def on(self, part: Value, arguments: dict[Value, Value]) -> Value:
        call = [part if index == self.position else arguments[index] for index in range(len(self.key))]
        self.guess()
        return self.machine.apply(self.depth, tuple(call))

    def take(self, interpreter: Interpreter) -> Effects | None:
        arguments = self.given(range(len(self.key))) | {self.position: Remaining(type(self.whole))}
        result = interpreter.invoke(tuple(arguments.values()))
        if interpreter.chosen is None:
            raise Unproved
        self.chains.add((len(interpreter.recursions), interpreter.chose_in_a_function))
        passed = {index: call[index] for call in interpreter.recursions for index in self.others}
        if not interpreter.recursions and self.carried.unknown != {(_RESULT,)}:
            raise Unproved
        return self.changes(passed | {_RESULT: result})

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        if key[0] is not self.key[0] or not isinstance(key[self.position], Symbol):
            return super().call(interpreter, key)
        if type(rest := key[self.position]) is not Remaining or not rest.removed or rest.kind is not type(self.whole):
            raise Unproved if interpreter.halved else Unproved(_OTHER_SET)
        if not all(alike(key[index], earlier[index]) for earlier in interpreter.recursions for index in self.others):
            raise Unproved
        interpreter.recursions.append(key)
        self.dropped.add(rest.dropped)
        if len(self.dropped) > 1 or (rest.dropped and self.smallest > 1):
            raise Unproved(_OTHER_SET)
        if not key[0].underdetermined and any(proc.underdetermined for proc in interpreter.calls):
            raise Unproved("the operation calls itself through a function")
        return self.given([_RESULT])[_RESULT]

    def result(self) -> Folded:
        return Folded(self.value(), self.choices())

    def value(self) -> Value:
        carried, from_empty, pool = self.carried, self.smallest == 1, self.pool
        elements = [pool.alone(one) for one in pool.taken]
        end = pool.rest() if from_empty else pool.rest(next(iter(pool.taken)))
        carried.start[_RESULT] = self.on(end, carried.start)
        carried.forget((_RESULT,))
        steps = self.steps(elements)
        if any(self.dropped):
            end = frozenset()
        if not from_empty:
            return self._from_single_elements(steps)
        before = _on_arguments(steps)
        base = self.on(end, self.final(before))
        sample, carried.start[_RESULT] = carried.start[_RESULT], base
        if not identical(base, sample) and not (type(base) is type(sample) and type(base) in (*NUMBERS, frozenset)):
            self.checks = {}
            steps = self.steps(elements)  # the symbols had the sample's shape
            if _amounts(_on_arguments(steps)) != _amounts(before):
                raise Unproved
        if any(self.dropped):
            self._require_like_later_steps(steps)
        self.proved = steps
        return self.final(steps)[_RESULT]

    def _require_like_later_steps(self, steps: list[Summary]) -> None:
        """Only the first step has the elements that are left over. It must do just what it would do without them."""
        key = (*self.key[: self.position], self.pool.taken, *self.key[self.position + 1 :])
        self.stop_guessing()
        later = FoldProof(self.prover, Pool(self.pool.taken), key, self.position, self.smallest)
        try:
            later.value()
        finally:
            later.stop_guessing()
        self.chains |= later.chains
        if _amounts(later.proved) != _amounts(steps) or later.carried.counters != self.carried.counters:
            raise Unproved("its first step differs from the later ones")

    def _from_single_elements(self, steps: list[Summary]) -> Value:
        """The result of the fold from some value that could stand for the result on no elements."""
        carried = self.carried
        if any(place[0] != _RESULT for place in carried.unknown):
            raise Unproved
        last = carried.start | {place[0]: carried.at(place) - len(self.pool.taken) + 1 for place in carried.counters}
        results = [self.on(self.pool.rest(element), last) for element in self.pool.taken]
        for base in _neutral(results, carried.start[_RESULT]):
            carried.start[_RESULT] = base
            alone = (self.final([Summary(step.effects, [])])[_RESULT] for step in steps)
            if all(map(identical, alone, results)):
                return self.final(steps)[_RESULT]
        raise Unproved


class HalvingProof(FoldProof):
    """A function that splits a set or a sequence in two, and combines its own results for the parts."""

    def value(self) -> Value:
        self.elements = [type(self.whole)((one,)) for one in self.whole]
        carried, self.operations = self.carried, set(effects.OPERATIONS)  # those that every path so far may be
        sample = self.on(self.elements[0], carried.start)
        self.kind = type(sample)
        dangers = self._prove()
        last = carried.start | {place[0]: 1 for place in carried.counters}
        first, *rest = results = [self.on(element, last) for element in self.elements]
        if (kinds := set(map(type, results))) != {self.kind}:
            if not kinds <= {*NUMBERS}:
                raise Unproved
            self.kind = Fraction
            dangers = self._prove()
        (operation,) = self.operations
        low, high = effects.reach_of_parts(operation, results)
        for danger in dangers:
            if not any(
                high < least or low > most for place, (least, most) in danger.items() if place in (*SIDES, (operation,))
            ):
                raise Unproved("a check may fail for some splits only")
        steps = [Summary({(): Effect(operation, result)}, []) for result in rest]
        return effects.outcome(steps, lambda _: first)[()]

    def _prove(self) -> list[dict[Place, Bounds]]:
        """The results for the parts, or for both, with which the step would fail."""
        dangers = self.steps(self.elements[:1])[0].dangers
        if len(self.operations) != 1 or self.checks or self.assumes_no_brands or self.pool.left_over:
            raise Unproved("it combines its results for the parts in a way that may depend on the split")
        return dangers

    def take(self, interpreter: Interpreter) -> Effects | None:
        arguments = self.given(range(len(self.key))) | {self.position: Remaining(type(self.whole))}
        result = interpreter.invoke(tuple(arguments.values()))
        if type(result) is Halves:
            self.operations &= {result.operation}
        elif type(result) is Accumulated and result.place in SIDES and not result.operation:
            low, high = interpreter.bounds.get(LEAD, (-math.inf, math.inf))
            if_left, if_right = {"max": low >= 0, "min": high <= 0}, {"max": high <= 0, "min": low >= 0}
            self.operations &= {
                name for name, holds in (if_left if result.place == SIDES[0] else if_right).items() if holds
            }
        else:
            self.operations.clear()
        return {}

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        if key[0] is not self.key[0] or type(key[self.position]) is not Half:
            return self.prover.known_call(interpreter, key)
        side, carried = key[self.position].side, self.carried
        for index in self.others:
            if type(key[index]) is HalfSize and key[index].side == side and self.key[index] == carried.size:
                carried.revised |= (index,) not in carried.counters
                carried.counters.add((index,))
            elif (index,) in carried.counters or not alike(key[index], self.key[index]):
                raise Unproved
        return Accumulated(side, self.kind)


def _on_arguments(steps: list[Summary]) -> list[Summary]:
    return [Summary({p: e for p, e in step.effects.items() if p[0] != _RESULT}, []) for step in steps]


def _amounts(steps: list[Summary]) -> list[dict[Place, Hashable]]:
    """The effects of the steps, in a form that tells equal values apart."""
    return [{place: exact(tuple(effect)) for place, effect in step.effects.items()} for step in steps]


def _neutral(results: list[Value], sample: Value) -> list[Value]:
    """The values that an operator on results like these may leave unchanged."""
    if any(type(result) is not type(sample) for result in results):
        return []
    if type(sample) in NUMBERS:
        return [0, 1, min(results), max(results)]
    if type(sample) is frozenset:
        return [frozenset(), frozenset().union(*results)]
    return [TRUE, FALSE] if sample in (TRUE, FALSE) else []
