"""Looks for the inputs on which one definition fails: small ones, then the solver's, then changes to the best so far.

Every limit but the deadline is a count, and chance has a seed, so that a search does the same each time.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from random import Random
from typing import NamedTuple

from loosely._tools.verify.subjects import Cause, Row, Subject, Subjects, is_open
from loosely._tools.verify.supply import Supply, is_portable
from loosely._tools.verify.trials import STEPS, TOO_LONG, TOO_MANY, Trial, Trials, counting
from loosely.logic.counterexamples import Rows, Unknowns
from loosely.logic.specimens import Rejected, Specimens, renamings
from loosely.vdm.resolve.bindings import Function
from loosely.vdm.resolve.specification import Query
from loosely.vdm.run.machine import ENDINGS, Impatient, Key
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, Stop
from loosely.vdm.values import NOTHING, Value, exact, product, text, types
from loosely.vdm.values.types import Type

Aim = tuple[Cause, bool] | None  # a failure, with whether the ordinary run fails too; or else a result that varies
_SMALL_INPUTS, _LARGEST_SIZE = 100, 6
_AFTER_A_FAILURE, _IF_LOOSE = 0.25, 8  # factors on the number of inputs
_STEPS_PER_INPUT = 500  # on average
_CREDIT, _CREDIT_PER_INPUT = 4 * STEPS, 400  # of steps, for other models than the ordinary one
_SOLVER_WEIGHT = 10  # a step of the solver takes as long as so many others
_PATIENCE, _RETRIED = 16, 3  # the largest factor on the steps for inputs that need more, and how many get it
_LONGEST, _LONG_PER_VALID = (
    2.5,
    8,
)  # shares of all the steps for one input, once so many need more for each that does not
_WORK_FOR_INPUTS, _WORK_FOR_FAILURES, _SOLVED_INPUTS = 4_000, 6_000, 12
_LAST_WORK_FOR_INPUTS = 30_000  # where nothing else has given a valid one
_SOLVER_SHARE = 0.3  # of the time that is left, for each question
_MOST_SHRINKS, _MOST_AIMS, _KEPT_ALIKE, _MOST_PRODUCERS = 300, 8, 4, 12
_MOST_LONG, _LONGEST_COLLECTION = 12, 300
_COLLECTIONS = ("set", "seq", "map")
_UNMADE = (Rejected, Impatient, *ENDINGS)  # an `eq` clause runs within sets, and may fail


class _Way(NamedTuple):
    """How a run went. Its steps tell how far it got, even into a pre-condition that it did not meet."""

    is_valid: bool
    has_failed: bool
    choices: int
    steps: int

    @property
    def promise(self) -> float:
        """How much a row like this is worth changing: most if it is valid and has choices, and is not slow."""
        standing = 1 if not self.is_valid else 2 if self.has_failed and not self.choices else 6
        return standing * (1 + 2 * self.choices) / (1 + (self.steps / 100) ** 2)


class Search:
    """The search for one subject. The supply's machine must have the budget running."""

    def __init__(self, subjects: Subjects, subject: Subject, supply: Supply, budget: Budget, seed: int) -> None:
        self.subjects, self.subject, self.supply, self.budget = subjects, subject, supply, budget
        self.trials = Trials(subject.session, subjects, subject, supply.machine)
        self.chance = Random(f"{seed} {subject.name}")
        self.maker = Specimens(supply, lambda count: int(self.chance.random() * count))
        self.kind = self.maker.kind(Type("product", tuple(subject.types)))  # of rows, as products
        self.seen: set[object] = set()
        self.valid = 0
        self.found: dict[Aim, Value] = {}  # the smallest row for each
        self.kept: dict[_Way, list[Value]] = {}  # rows to change, by how their runs went
        self.credit = _CREDIT
        self.unfinished: list[tuple[Value, str]] = []  # the rows that were not followed to the end, and why
        self.allowance = 0.0  # of cost, for one input; none, once that has been given in vain
        self.first_steps, self.first_cost = supply.machine.steps, self.cost
        self.hurried: str | None = None  # why the solver was stopped, if it was
        self.is_loose = False  # whether some input has met a choice
        self.proof: str | None = None  # how every input has been covered
        supply.machine.era = object()
        supply.focus(subjects.texts(subject))

    @property
    def has_failed(self) -> bool:
        return any(self.found)

    @property
    def doubts(self) -> Counter[str]:
        return Counter(why for _, why in self.unfinished)

    @property
    def cost(self) -> int:
        """The machine's steps, each weighted by how long it takes."""
        return self.supply.machine.steps + (_SOLVER_WEIGHT - 1) * self.supply.machine.solving_steps

    @property
    def most_steps(self) -> int:
        """That one input may be given, if they cost what this search's have."""
        steps = self.supply.machine.steps - self.first_steps
        return int(self.allowance * (1 + steps) / (1 + self.cost - self.first_cost))

    def run(self, inputs: int) -> None:
        """Tries about so many inputs: more where there are choices, and fewer once it has failed."""
        self.allowance = _LONGEST * _STEPS_PER_INPUT * inputs
        if not self._exhausts(inputs):
            self._sample(inputs)
            if not (self.valid or self.proof or self.unfinished):
                self._ask(None, _LAST_WORK_FOR_INPUTS, lambda rows: itertools.islice(rows, _SOLVED_INPUTS))
                self._sample(inputs, _SMALL_INPUTS + 1)
            if not (self.has_failed or self.proof or self.is_loose):
                self._try_long_ones()
        long = [one for one in self.unfinished if one[1] in (TOO_LONG, TOO_MANY) and not self.has_failed]
        patience = min(_PATIENCE, min(int(self.allowance) // 5, self.most_steps) // (_RETRIED * STEPS))
        if self.trials.steps == STEPS and patience > 1:
            for one in sorted(long, key=lambda one: _weight(one[0]))[:_RETRIED]:
                self._try_again(one, patience)

    def _sample(self, inputs: int, first: int = 0) -> None:
        first_cost = self.cost
        for number in itertools.count(first):
            is_settled = self.has_failed and not self.trials.entry.loose
            most = inputs * (_IF_LOOSE if self.is_loose else _AFTER_A_FAILURE if is_settled else 1)
            is_spent = self.cost - first_cost > _STEPS_PER_INPUT * most + self.trials.steps
            if number == min(_SMALL_INPUTS, inputs // 2) or (is_spent and number < min(_SMALL_INPUTS, inputs // 2)):
                self._solve()
            if number >= most or is_spent or self.proof:
                return
            self.supply.machine.poll()
            with contextlib.suppress(*_UNMADE):
                with counting(self.supply.machine, _PATIENCE * STEPS):
                    row = self._small(number) if number < _SMALL_INPUTS else self._further()
                self._try(row)

    def _exhausts(self, inputs: int) -> bool:
        """Whether the inputs are so few that all have now been tried."""
        doubts, rows = self.supply.doubts, None
        with contextlib.suppress(*_UNMADE):
            rows = self.kind.listed()
        if rows is None or len(rows) > _IF_LOOSE * inputs:
            return False
        is_certain = doubts == self.supply.doubts
        for row in sorted(rows, key=_weight):
            self._try(row, max(1, _STEPS_PER_INPUT * inputs // len(rows) // STEPS))
        if is_certain and self.subjects.is_general(self.subject) and not self.doubts:
            self.proof = "every input was tried"
        return True

    # Making inputs

    def _small(self, number: int) -> Value:
        return self._drawn(
            0 if number < 2 else 1 if number < 15 else 2 if number < 50 else 3, pooling=number >= 15 and number % 2 == 1
        )

    def _drawn(self, size: int, *, pooling: bool) -> Value:
        self.maker.begin(size, pooling=pooling)
        row = []
        for kind in self.kind.inner:
            self.maker.refuel(size)
            row.append(kind.drawn(size))
        return product(*row)

    def _further(self) -> Value:
        """A new row, which may hold what is in the pool, or a row that has gone far with a few changes."""
        maker = self.maker
        size = 1 + maker.below(1 + maker.below(_LARGEST_SIZE))
        if self._producers and maker.happens(1):
            self._produce(maker.pick(self._producers), size)
        if not self.kept or maker.happens(4):
            return self._drawn(size + 1, pooling=True)
        (way,) = self.chance.choices(list(self.kept), [way.promise for way in self.kept])
        row = maker.pick(self.kept[way])
        maker.begin(size + 1, pooling=True)
        for kind, part in self.kind.walk(row):
            maker.recent.setdefault(kind, []).append(part)
        if way.has_failed and way.choices and maker.happens(5):  # in another order, the ordinary run may pass
            kind, part = maker.pick([(kind, part) for kind, parts in maker.recent.items() for part in parts])
            return self.kind.swapped(row, kind, part, maker.pick(maker.recent[kind]))
        for _ in range(1 + maker.below(1 + maker.below(4))):
            with contextlib.suppress(Rejected):
                row = self.kind.mutated(row, size)
        return row

    @cached_property
    def _producers(self) -> list[Subject]:
        """The other explicit functions whose results are of a type that an input holds, and that has an invariant."""
        held = types.definitions_in(self.kind.type)
        wanted = {one for one in held if any(part.has_invariant for part in types.definitions_in(one.type))}
        functions = (one for one in self.subjects.of.values() if isinstance(one.routine, Function))
        others = (one for one in functions if one.result.definition in wanted and one is not self.subject)
        return list(itertools.islice(filter(self.subjects.is_explicit, others), _MOST_PRODUCERS))

    def _produce(self, producer: Subject, size: int) -> None:
        self.maker.begin(size, pooling=True)
        arguments = [self.maker.kind(type_).drawn(size) for type_ in producer.parameters]
        result = self.supply.result((producer.session.entry(producer.call, producer.names), *arguments), STEPS // 4)
        if result is not NOTHING:
            self._pool(producer.result, result[1])

    def _pool(self, type_: Type, value: Value) -> None:
        if type_ is self.kind.type or (not is_open(type_) and is_portable(value) and types.has_shape(value, type_)):
            for kind, part in itertools.islice(self.maker.kind(type_).walk(value), 40):
                kind.keep(part)

    def _try_long_ones(self) -> None:
        """Makes each collection in a valid row as long as a number that the text has, since that may be a capacity."""
        rows = [row for way, alike in self.kept.items() if way.is_valid for row in alike[:1]]
        lengths = sorted(
            {one for one in self.supply.mentioned(types.NAT) if _LARGEST_SIZE < one <= _LONGEST_COLLECTION}
        )
        for row in sorted(rows, key=_weight)[-1:] if lengths else ():
            parts = {kind: part for kind, part in self.kind.walk(row) if types.family(kind.type) in _COLLECTIONS}
            for length, (kind, part) in itertools.islice(itertools.product(lengths, parts.items()), _MOST_LONG):
                try:
                    with counting(self.supply.machine, 8 * length):
                        longer = self.kind.swapped(row, kind, part, kind.lengthened(part, length))
                except _UNMADE:
                    continue
                if (trial := self.trials.run(self.trials.call(longer[1:]), is_thorough=False)).failures:
                    self._note(longer, trial)
                elif trial.doubt:
                    return

    # Trying them

    def _try(self, row: Value, patience: int = 0) -> None:
        """Tries a new row. Where other models have taken more than their share of steps, it gets only a random one."""
        if (identity := exact(row) if self.supply.machine.exact_keys else row) in self.seen:
            return
        self.seen.add(identity)
        call, before = self.trials.call(row[1:]), self.supply.machine.steps
        trial = self.trials.run(call, patience or 1, sampling=None if patience or self.credit > 0 else self.chance)
        spent = (self.supply.machine.steps - before) * bool(trial.choices)
        self.credit = min(_CREDIT, self.credit + _CREDIT_PER_INPUT + 3 * trial.steps - spent)
        self._note(row, trial)
        if trial.doubt == TOO_LONG and self.trials.steps < self.most_steps:
            self._give_longer()

    def _note(self, row: Value, trial: Trial) -> None:
        self.valid += trial.is_valid
        self.is_loose |= bool(trial.choices)
        self.unfinished += [(row, trial.doubt)] if trial.doubt else []
        for aim in aims(trial):
            if aim not in self.found or _weight(row) < _weight(self.found[aim]):
                self.found[aim] = row
        if trial.doubt in (None, TOO_MANY):
            self._keep(row, trial)

    def _give_longer(self) -> None:
        """Where nearly all inputs take too many steps, each gets as many as the smallest of them needs to end."""
        long, usual = [one for one in self.unfinished if one[1] == TOO_LONG], self.trials.steps
        if self.subject.types and len(long) < _LONG_PER_VALID * (self.valid + 1):
            return
        smallest, most = min(long, key=lambda one: _weight(one[0])), self.most_steps
        while self.trials.steps < most:
            self.trials.steps = min(most, 4 * self.trials.steps)
            if self._try_again(smallest).doubt != TOO_LONG:
                return
            smallest = self.unfinished[-1]
        self.trials.steps, self.allowance = usual, 0

    def _try_again(self, unfinished: tuple[Value, str], patience: int = 1) -> Trial:
        row, why = unfinished
        trial = self.trials.run(self.trials.call(row[1:]), patience)
        self.unfinished = [other for other in self.unfinished if other is not unfinished]
        self.valid -= why == TOO_MANY and trial.is_valid  # it has been counted
        self._note(row, trial)
        return trial

    def _keep(self, row: Value, trial: Trial) -> None:
        """Keeps a few rows for each way that a run can go, and pools what the first of them hold and give."""
        rounding = max(0, trial.steps.bit_length() - 3)
        way = _Way(trial.is_valid, bool(trial.failures), min(trial.choices, 3), trial.steps >> rounding << rounding)
        alike = self.kept.setdefault(way, [])
        if len(alike) < _KEPT_ALIKE:
            alike.append(row)
            if trial.result is not NOTHING and len(alike) <= 2:
                self._pool(self.kind.type, row)
                self._pool(self.subject.result, trial.result[1])
                for state in self.subject.states:
                    self._pool(state.definition.type, trial.result[state.slot + 1])
        elif self.maker.happens(3):
            alike[1 + self.maker.below(_KEPT_ALIKE - 1)] = row

    # The solver

    def _solve(self) -> None:
        """Asks for valid inputs if they are rare, and for failures if there is none. The engine tries each answer."""
        if self.valid < len(self.seen) / 10 or not self.valid:
            self._ask(None, _WORK_FOR_INPUTS, lambda rows: itertools.islice(rows, _SOLVED_INPUTS))
        if not self.has_failed and self._ask(self._query(self.subject.call), _WORK_FOR_FAILURES, iter):
            self.proof = "no path fails" if self.subjects.is_general(self.subject) else None

    def _query(self, expression: str) -> Query:
        program = self.subject.session.program
        return program.query(program.parse(expression), self.subject.names)

    def _ask(self, call: Query | None, work: int, first: Callable[[Rows], Iterable[Row]]) -> bool:
        """Whether the solver shows that there is no such row."""
        subject, deadline, now = self.subject, self.budget.deadline, time.monotonic()
        unknowns = Unknowns(subject.types, subject.states, self._query(one) if (one := subject.condition) else None)
        rows, found = Rows(subject.session.program, unknowns, call, work, self.supply.machine.poll), []
        self.budget.until(now + _SOLVER_SHARE * (deadline - now))
        try:
            for row in first(rows):
                found.append(row)
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
            self.hurried = stop.reason
        finally:
            self.budget.until(deadline)
        for row in found:
            with contextlib.suppress(*_UNMADE):
                self._try(self.kind.mapped(product(*row), lambda atom: atom))
        return rows.are_all and not found

    # Shrinking

    def aims(self) -> list[Aim]:
        """What is worth reporting: first the failures that need another model."""
        failures = sorted(filter(None, self.found), key=lambda aim: (aim[1], aim[0].culprit is not self.subject))
        return [*failures[:_MOST_AIMS], *[None] * (None in self.found)]

    def shrink(self, aim: Aim) -> None:
        """Makes the aim's row as simple as a few hundred tries can."""
        tried: set[object] = set()
        while simpler := next(self._simpler(aim, tried), None):
            self.found[aim] = simpler

    def confirming(self, call: Key, aim: Aim) -> Trial:
        """The fate of a call that should show the aim, within as few steps as that takes."""
        for patience in 2, 2 * _PATIENCE, 16 * _PATIENCE:
            if aim in aims(trial := self.trials.run(call, patience)) or not trial.doubt:
                break
        return trial

    def _simpler(self, aim: Aim, tried: set[object]) -> Iterator[Value]:
        row = self.found[aim]
        weight = _weight(row)
        with contextlib.suppress(*_UNMADE):
            for other in itertools.chain(self.kind.simpler(row), renamings(self.kind, row)):
                if len(tried) >= _MOST_SHRINKS:
                    return
                if (identity := exact(other)) not in tried and _weight(other) < weight:
                    tried.add(identity)
                    if aim in aims(self.trials.run(self.trials.call(other[1:]), is_thorough=not (aim and aim[1]))):
                        yield other


def aims(trial: Trial) -> list[Aim]:
    """What the trial shows."""
    failures: list[Aim] = [(one.cause, one.is_ordinary) for one in trial.failures.values()]
    return failures or [None] * (len(trial.results) > 1)


def _weight(row: Value) -> tuple[int, str]:
    written = text.show(row)
    return len(written), written
