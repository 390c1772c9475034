"""Runs a call in each of its models, within a count of steps, so that the same input has the same fate every time."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from functools import cached_property
from random import Random
from typing import NamedTuple

from loosely._run.session import Session
from loosely._tools.verify.subjects import Cause, Row, Subject, Subjects, is_refusal_by
from loosely.logic.engine.history import Histories
from loosely.logic.engine.search import Search
from loosely.vdm.core import Proc
from loosely.vdm.core.analysis import analyse
from loosely.vdm.program import EXPRESSION
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, End, Failed, Returned
from loosely.vdm.run.imperative import EveryRun
from loosely.vdm.run.machine import Frame, Impatient, Key, Machine
from loosely.vdm.run.models import Ordinary
from loosely.vdm.run.recording import ORDINARY, Drawn, Script, Witness, by_script
from loosely.vdm.values import NOTHING, Value

STEPS = 5_000  # for the ordinary run of one input
TOO_LONG, TOO_MANY = "a call takes too many steps", "there are too many models to try them all"
_MOST_RUNS, _RANDOM_RUNS = 12, 3  # before the engine takes over
_MOST_SOLVED = 4  # alternatives for a random model, where the solver must find each
_FOR_OTHER_MODELS = 4  # times the steps of the ordinary run
_DEEP = 200  # a stack of so many frames has lost its outer ones


@contextlib.contextmanager
def counting(machine: Machine, steps: int) -> Iterator[None]:
    """Within it, `Impatient` is raised after so many steps."""
    outer = machine.last_step
    machine.count_steps(steps)
    try:
        yield
    finally:
        machine.stop_counting() if outer is None else machine.count_steps(outer - machine.steps)


def is_unwritten(failed: Failed) -> bool:
    return failed.kind == "runtime" and failed.message.endswith("is not yet specified")


class Failing(NamedTuple):
    cause: Cause
    failed: Failed
    script: Script
    is_ordinary: bool  # whether the ordinary run fails too


class Trial:
    """What became of one input."""

    def __init__(self) -> None:
        self.is_valid = False  # whether some model took it, and came to an end
        self.failures: dict[Cause, Failing] = {}
        self.results: set[Key] = set()
        self.result: Value = NOTHING  # the first, as `mk_(value, *states)`
        self.doubt: str | None = None  # why some models were not followed
        self.choices = self.steps = 0  # of the ordinary run


class Trials:
    """Tries one subject. The machine must have a budget running."""

    def __init__(self, session: Session, subjects: Subjects, subject: Subject, machine: Machine) -> None:
        self.session, self.subjects, self.subject, self.machine = session, subjects, subject, machine
        self.is_recursive = subject.routine in subjects.reached(subject.routine)
        self.steps = STEPS

    @cached_property
    def entry(self) -> Proc:
        return self.session.entry(self.subject.call, self.subject.names[: len(self.subject.parameters)])

    def prepare(self) -> None:
        """Lowers the call, which takes time but must count as no input's steps."""
        analyse(self.entry)

    def call(self, row: Row) -> Key:
        subject, count = self.subject, len(self.subject.parameters)
        given = {state.slot: record for state, record in zip(subject.states, row[count:], strict=True)}
        store = tuple(map(given.get, range(self.machine.slots))) if given else None
        return self.session.starting((self.entry, *row[:count]), store)

    def run(self, call: Key, patience: int = 1, *, sampling: Random | None = None, is_thorough: bool = True) -> Trial:
        """The call's fate in every model, or with `sampling` in two. If the ordinary run fails, that is enough."""
        trial, machine, model, steps = Trial(), self.machine, Ordinary(), patience * self.steps
        try:
            with counting(machine, steps):
                before = machine.steps
                first = imperative.run(machine, call, model)
                trial.choices, trial.steps = model.choices, machine.steps - before
                machine.count_steps(_FOR_OTHER_MODELS * steps)
                self._add(trial, call, first, ORDINARY, first)
                if model.choices and is_thorough and not trial.failures:
                    seen = {machine.key(first)}
                    trial.doubt = trial.doubt or (TOO_MANY if sampling else None)
                    for end, witness in [self._drawn(call, sampling)] if sampling else self._other_models(call):
                        if (key := machine.key(end)) not in seen or self._is_ambiguous(end):
                            seen.add(key)
                            self._add(trial, call, end, witness, first)
        except Impatient:
            trial.doubt = TOO_MANY if trial.choices else TOO_LONG
        return trial

    def _is_ambiguous(self, end: End) -> bool:
        """Whether only the stack tells if the end is the input's fault."""
        return self.is_recursive and isinstance(end, Failed) and is_refusal_by(self.subject, end)

    def _other_models(self, call: Key) -> Iterator[tuple[End, Witness | None]]:
        """Each end at least once. A few models are quickest run one by one; the engine merges many."""
        runs = iter(EveryRun.start(self.machine).step(call).transitions)
        yield from itertools.islice(runs, _MOST_RUNS)
        if next(runs, None) is None:
            return
        for seed in range(_RANDOM_RUNS):  # they vary the early choices, should the engine not finish
            yield self._drawn(call, Random(seed))
        with contextlib.closing(Search(self.machine, shortcuts=False)) as search:
            ends = list(Histories(search, incremental=False).start().step(call).transitions)
        yield from ends

    def _drawn(self, call: Key, chance: Random) -> tuple[End, Witness]:
        model = Drawn(chance, _MOST_SOLVED)
        return imperative.run(self.machine, call, model), by_script(model.script())

    def _is_invariant(self, outermost: Frame) -> bool:
        return outermost.call.startswith("inv_") and not self.subjects.holder(outermost.location)

    def _add(self, trial: Trial, call: Key, end: End, witness: Witness | None, first: End) -> None:
        if isinstance(end, Returned):
            trial.is_valid = True
            trial.results.add(self.machine.key(end.value))
            trial.result = end.value if trial.result is NOTHING else trial.result
        elif isinstance(end, CutOff):
            trial.doubt = end.reason
        elif is_unwritten(end):
            trial.doubt = end.message
        elif self.is_recursive or not is_refusal_by(self.subject, end):
            model = (witness or ORDINARY)()
            again = imperative.run(self.machine, call, model)
            if not isinstance(again, Failed) or not again.location or again.location.file == EXPRESSION:
                trial.doubt = "an argument is not of its type in every model"
            elif 0 < len(model.stack) < _DEEP and self._is_invariant(model.stack[-1]):
                trial.doubt = "the invariant of an argument fails in some model"
            elif not (is_refusal_by(self.subject, again) and len(model.stack) <= 1):
                cause, trial.is_valid = self.subjects.cause(self.subject, again, model.stack), True
                trial.failures.setdefault(cause, Failing(cause, again, model.script(), isinstance(first, Failed)))
