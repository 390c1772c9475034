"""The proofs that the order of a loop or a fold cannot matter.

The step is run once for each element, with symbols for the accumulators and for the rest of the collection. That
gives its effect on each place, and the values of the accumulators for which it would fail. If the effects commute
and no order can reach such a value, there is one outcome.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, Protocol

from loosely.logic.commute import effects
from loosely.logic.commute.carried import Carried, updated
from loosely.logic.commute.effects import Effect, PathEnd, Summary
from loosely.logic.commute.interpreter import Checks, Evaluators, Interpreter, Opened, Stopped, Variables
from loosely.logic.commute.symbols import (
    NUMBERS,
    SIZE,
    Accumulated,
    Half,
    HalfSize,
    Halves,
    Holding,
    Place,
    Remaining,
    Symbol,
    Unproved,
)
from loosely.vdm import core
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.values import FALSE, TRUE, Map, Record, Value

_MOST_PATHS, _MOST_REVISIONS = 64, 8
_PATIENCE = 50  # looks at the budget, about half a second, for code that perhaps no model runs
_RESULT = "result"
Effects = dict[Place, Effect]


class Impatient(Exception):
    """The proof that is its argument has spent too long in code that perhaps no model runs, and that may not end."""


class Prover(Protocol):
    """What the proofs of one search share. A call that a step makes may need a proof of its own."""

    machine: Machine
    depth: int
    evaluators: Evaluators

    def known_call(self, interpreter: Interpreter, key: Key) -> Value: ...


class Proof:
    carried: Carried
    sizes: tuple[int, int]
    whole: Value

    def __init__(self, prover: Prover) -> None:
        self.prover = prover
        self.checks: Checks = {}  # each holds at the start and after every step, and so at all times
        self._path: Interpreter | None = None
        self._waited = 0

    def attend(self, outer: Callable[[], None]) -> None:
        """Raises `Impatient` after long in code that is a guess: all but a path up to its first fork."""
        outer()
        self._waited += not self._path or self._path.forks > 0
        if self._waited > _PATIENCE:
            raise Impatient(self)

    def begin(self, path: Interpreter | None) -> None:
        self._path, self._waited = path, 0

    def interpreter(self, script: list[bool], element: Value) -> Interpreter:
        prover = self.prover
        self.begin(
            found := Interpreter(script, self.carried.read, prover.machine, element, self.call, prover.evaluators)
        )
        return found

    def take(self, interpreter: Interpreter) -> Effects | None:
        """The effects of one path through one step, or `None` if the path leaves the loop."""
        raise NotImplementedError

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        return self.prover.known_call(interpreter, key)

    def steps(self, elements: list[Value]) -> list[Summary]:
        carried = self.carried
        self._compare_elements()
        for _ in range(_MOST_REVISIONS):
            carried.revised, steps = False, []
            for carried.step, element in enumerate(elements):
                self.prover.machine.poll()
                ends = list(self._path_ends(element))
                if carried.revised:
                    break
                steps.append(effects.summary(ends))
            carried.look_for_races()
            if not carried.revised:
                return steps
        raise Unproved

    def _compare_elements(self) -> None:
        """Raises if an `ord` clause fails on any two elements. Each choice sorts, so some order might meet that."""
        ordered = [] if type(self.whole) is int else [one for one in self.whole if type(one) is Record and one[0].less]
        self.begin(None)
        for a, b in itertools.permutations(ordered, 2):
            self.prover.machine.poll()
            if a[0] is b[0]:
                a[0].less(a, b)

    def _path_ends(self, element: Value) -> Iterator[PathEnd]:
        script: list[bool] = []
        for _ in range(_MOST_PATHS):
            interpreter, self.carried.left = self.interpreter(script, element), {}
            interpreter.bounds[SIZE] = self.sizes
            try:
                found = self.take(interpreter)
                if found:
                    self._complete(interpreter, found)
            except (Stopped, *ENDINGS):
                self.prover.machine.model.active.clear()
                found = None
            del interpreter.bounds[SIZE]
            if not interpreter.checks.keys() <= self.checks.keys():
                self.checks, self.carried.revised = self.checks | interpreter.checks, True
            yield PathEnd(interpreter.bounds, found)
            while script and not script[-1]:
                script.pop()
            if not script or self.carried.revised:
                return
            script[-1] = False
        raise Unproved

    def _complete(self, interpreter: Interpreter, found: Effects) -> None:
        """Checks the elements that the path has added, and restates the entries that it has made."""
        for (place, _), loop in self.checks.items():
            if place in self.carried.left:
                interpreter.check_elements(loop, self.carried.left[place])
        for place, made in interpreter.made.items():
            if not made and place in found:
                found[place] = effects.from_empty(found[place])

    def given(self, names: Any) -> dict[Value, Value]:
        return {name: self.carried.lifted(self.carried.start[name], (name,)) for name in names}

    def changes(self, left: dict[Value, Value]) -> Effects:
        start, found = self.carried.start, Effects()
        for name, new in left.items():
            found.update(self.carried.effects(start[name], new, (name,)))
        return found

    def final(self, steps: list[Summary]) -> dict[Value, Value]:
        carried = self.carried
        for (place, _), loop in self.checks.items():
            self.interpreter([], None).check_elements(loop, carried.at(place))
        counted = {place: carried.at(place) - carried.size for place in carried.counters}
        result: dict[Value, Value] = updated(carried.start, effects.outcome(steps, carried.at) | counted)
        return result


def _elements(whole: Value) -> list[Value]:
    return [Map({k: item}) for k, item in whole.items()] if type(whole) is Map else [frozenset((e,)) for e in whole]


def _positions(outer: tuple[int, ...], mask: int) -> list[Value]:
    return [(*outer, i) for i, bit in enumerate(bin(mask)[:1:-1]) if bit == "1"]


def _last_loops(block: core.Block) -> Iterator[int]:
    """The identities of the loops in any order after which the block has nothing left to do."""
    for last in block[-1:]:
        if type(last) is core.If or (type(last) is core.Loop and last.waiting):
            if type(last) is core.Loop:
                yield id(last)
            for inner in core.blocks(last):
                yield from _last_loops(inner)


def _same(a: Value, b: Value) -> bool:
    if type(a) is Holding and type(b) is Holding:
        return a.kind is b.kind and len(a.parts) == len(b.parts) and all(map(_same, a.parts, b.parts))
    return bool(a is b or (vars(a) == vars(b) if type(a) is Accumulated and type(b) is Accumulated else a == b))


def _is_rest(value: Value, whole: Value) -> bool:
    return type(value) is Remaining and value.removed and value.kind is type(whole)


class LoopProof(Proof):
    """A `for all` or a `||`, whose `counter` is a mask of what is left; or a `while` that empties its `counter`.

    If a pass does nothing but start another such loop, the passes of that are steps too. So the element of a step is
    a position in each loop of the nest.
    """

    def __init__(self, prover: Prover, loop: core.Loop, counter: core.Var, variables: Variables, store: Key) -> None:
        super().__init__(prover)
        self.loop, self.counter, self.whole = loop, counter, variables[counter]
        self.variables = [var for var in variables if var is not counter]
        self.slots = range(len(store))
        if loop.waiting:
            self.elements: list[Value] = _positions((), self.whole)
        else:
            self.elements = _elements(self.whole)
        self.sizes = (1, len(self.elements))
        self.carried = Carried({**variables, **dict(enumerate(store))}, len(self.elements))
        self.in_functions: set[bool] = set()
        self.inner_loops = set(_last_loops(loop.body)) if loop.waiting else set()
        self.nests: set[tuple[int, ...]] = set()  # the elements that start an inner loop

    def take(self, interpreter: Interpreter) -> Effects | None:
        variables, interpreter.store = self.given(self.variables), list(self.given(self.slots).values())
        variables[self.counter] = Remaining(type(self.whole))
        try:
            if self._nest(interpreter, variables) if self.loop.waiting else interpreter.run(self.loop.body, variables):
                return None
        except Opened as opened:
            self.carried.start[opened.slot], self.carried.revised = opened.record, True
            return None
        if not (self.loop.waiting or _is_rest(variables[self.counter], self.whole)):
            raise Unproved
        self.in_functions.add(interpreter.chose_in_a_function)
        return self.changes({var: variables[var] for var in self.variables} | dict(enumerate(interpreter.store)))

    def _nest(self, interpreter: Interpreter, variables: Variables) -> bool:
        """Whether the nest is left, once one pass of each of its loops has been taken."""
        given, store, loop, local = dict(variables), list(interpreter.store), self.loop, Variables()
        interpreter.inner_loops = self.inner_loops
        for position in interpreter.element:
            assert loop.waiting
            variables[loop.waiting] = 1 << position
            ended = interpreter.run(loop.body, variables)
            if any(variables[var] is not value for var, value in local.items() if var.mutable):
                raise Unproved
            if not ended or ended[0] is not core.Loop:
                return bool(ended)
            loop, local = ended[1], {var: value for var, value in variables.items() if var not in given}
            untouched = all(variables[var] is given[var] for var in self.variables) and all(
                map(operator.is_, store, interpreter.store)
            )
            if (
                not untouched
                or interpreter.forks
                or interpreter.checks
                or any(isinstance(one, Symbol) for one in local.values())
            ):
                raise Unproved
        if interpreter.element not in self.nests:
            assert loop.waiting
            self.nests.add(interpreter.element)
            self.elements += _positions(interpreter.element, variables[loop.waiting])
        return False

    def result(self) -> tuple[Variables, Key, int]:
        final = self.final(self.steps(self.elements))
        if len(self.in_functions) > 1:
            raise Unproved
        variables = {var: final[var] for var in self.variables} | {self.counter: type(self.whole)()}
        choices = 0 if True in self.in_functions else len(self.elements) - len(self.nests) - 1
        return variables, tuple(final[slot] for slot in self.slots), choices


class FoldProof(Proof):
    """A function that takes an element from the argument at `position`, and calls itself on the rest.

    It does so while at least `smallest` are left. The result of that call counts as one more accumulator.
    """

    def __init__(self, prover: Prover, key: Key, position: int, smallest: int) -> None:
        super().__init__(prover)
        self.key, self.position, self.whole = key, position, key[position]
        self.others = [index for index in range(1, len(key)) if index != position]
        self.elements = _elements(self.whole)
        self.sizes = (smallest, len(self.elements))
        self.carried = Carried(dict(enumerate(key)), len(self.elements))

    def on(self, part: Value, arguments: dict[Value, Value]) -> Value:
        call = [part if index == self.position else arguments[index] for index in range(len(self.key))]
        self.begin(None)
        return self.prover.machine.apply(self.prover.depth, tuple(call))

    def take(self, interpreter: Interpreter) -> Effects | None:
        arguments = self.given(range(len(self.key))) | {self.position: Remaining(type(self.whole))}
        result = interpreter.invoke(tuple(arguments.values()))
        if not interpreter.chosen:
            raise Unproved
        passed = {index: call[index] for call in interpreter.recursions for index in self.others}
        if not interpreter.recursions and self.carried.unknown != {(_RESULT,)}:
            raise Unproved
        return self.changes(passed | {_RESULT: result})

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        if key[0] is not self.key[0] or not isinstance(key[self.position], Symbol):
            return super().call(interpreter, key)
        if not _is_rest(key[self.position], self.whole):
            raise Unproved
        if not all(_same(key[index], earlier[index]) for earlier in interpreter.recursions for index in self.others):
            raise Unproved
        interpreter.recursions.append(key)
        return self.given([_RESULT])[_RESULT]

    def result(self) -> Value:
        carried, from_empty = self.carried, self.sizes[0] == 1
        end = type(self.whole)() if from_empty else self.elements[0]
        carried.start[_RESULT] = self.on(end, carried.start)
        carried.forget((_RESULT,))
        steps = self.steps(self.elements)
        if not from_empty:
            return self._from_single_elements(steps)
        before = _on_arguments(steps)
        base = self.on(end, self.final(before))
        sample, carried.start[_RESULT] = carried.start[_RESULT], base
        if base != sample and not (type(base) is type(sample) and type(base) in (*NUMBERS, frozenset)):
            self.checks = {}
            steps = self.steps(self.elements)  # the symbols had the sample's shape
            if _on_arguments(steps) != before:
                raise Unproved
        return self.final(steps)[_RESULT]

    def _from_single_elements(self, steps: list[Summary]) -> Value:
        """The result of the fold from some value that could stand for the result on no elements."""
        carried = self.carried
        if any(place[0] != _RESULT for place in carried.unknown):
            raise Unproved
        last = carried.start | {place[0]: carried.at(place) - carried.size + 1 for place in carried.counters}
        results = [self.on(element, last) for element in self.elements]
        for base in _neutral(results, carried.start[_RESULT]):
            carried.start[_RESULT] = base
            alone = (self.final([Summary(step.effects, [])])[_RESULT] for step in steps)
            if all(map(operator.eq, alone, results)):
                return self.final(steps)[_RESULT]
        raise Unproved


class HalvingProof(FoldProof):
    """A function that splits a set in two, and combines its own results for the parts."""

    def result(self) -> Value:
        if type(self.whole) is not frozenset:
            raise Unproved
        carried, self.operations = self.carried, set[str]()
        sample = self.on(self.elements[0], carried.start)
        self.kind = type(sample)
        self._prove()
        last = carried.start | {place[0]: 1 for place in carried.counters}
        first, *rest = results = [self.on(element, last) for element in self.elements]
        if (kinds := set(map(type, results))) != {self.kind}:
            if not kinds <= {*NUMBERS}:
                raise Unproved
            self.kind = Fraction
            self._prove()
        (operation,) = self.operations
        steps = [Summary({(): Effect(operation, result)}, []) for result in rest]
        return effects.outcome(steps, lambda _: first)[()]

    def _prove(self) -> None:
        if self.steps(self.elements[:1])[0].dangers or len(self.operations) != 1 or self.checks:
            raise Unproved

    def take(self, interpreter: Interpreter) -> Effects | None:
        arguments = self.given(range(len(self.key))) | {self.position: Remaining(frozenset)}
        result = interpreter.invoke(tuple(arguments.values()))
        if type(result) is not Halves:
            raise Unproved
        self.operations.add(result.operation)
        return {}

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        if key[0] is not self.key[0] or type(key[self.position]) is not Half:
            return self.prover.known_call(interpreter, key)
        side, carried = key[self.position].side, self.carried
        for index in self.others:
            if type(key[index]) is HalfSize and key[index].side == side and self.key[index] == carried.size:
                carried.revised |= (index,) not in carried.counters
                carried.counters.add((index,))
            elif (index,) in carried.counters or key[index] != self.key[index]:
                raise Unproved
        return Accumulated(side, self.kind)


def _on_arguments(steps: list[Summary]) -> list[Summary]:
    return [Summary({p: e for p, e in step.effects.items() if p[0] != _RESULT}, []) for step in steps]


def _neutral(results: list[Value], sample: Value) -> list[Value]:
    """The values that an operator on results like these may leave unchanged."""
    if any(type(result) is not type(sample) for result in results):
        return []
    if type(sample) in NUMBERS:
        return [0, 1, min(results), max(results)]
    if type(sample) is frozenset:
        return [frozenset(), frozenset().union(*results)]
    return [TRUE, FALSE] if sample in (TRUE, FALSE) else []
