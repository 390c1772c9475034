"""Tests an observed result of an implicit function or operation. It is the only candidate, so none is listed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

from loosely._run.session import Session
from loosely.logic.engine.history import Histories, History
from loosely.logic.engine.search import Search
from loosely.vdm.lower.observed import ImplicitCall
from loosely.vdm.resolve.bindings import State, StateField
from loosely.vdm.run.ends import CutOff, End, Ending, Returned
from loosely.vdm.run.machine import Key
from loosely.vdm.run.steps import Keep, Step, returning, rounds
from loosely.vdm.run.supervisor import Budget
from loosely.vdm.source import SpecError
from loosely.vdm.values import Atom, Exact, Value

_FIRST_FUEL = 200


class Attempt(NamedTuple):
    """A call that gives the observed result in just the models in which the real one can, with these arguments."""

    call: Key
    offers: Mapping[Key, Value] = {}

    @contextmanager
    def offered(self, models: History) -> Iterator[list[bool]]:
        """Puts the offers in force. Unless something is added to the list, they are withdrawn afterwards, with every
        table that may rest on them. A call that has an offer keeps it: a model gives it one result."""
        offers, kept = models.machine.offers, list[bool]()
        new = {key: offer for key, offer in self.offers.items() if key not in offers}
        if not models.shared.search.subgoals.keys().isdisjoint(new):  # such a table may lack the offered result
            models.shared.drop_tables()
        offers.update(new)
        try:
            yield kept
        finally:
            if new and not kept:
                for key in new:
                    del offers[key]
                models.shared.drop_tables()


class Observation(NamedTuple):
    """The call, with these values for the names in its text, has given the result and left these fields."""

    session: Session
    implicit: ImplicitCall
    given: Sequence[Value]
    result: Value
    fields: Mapping[StateField, Value] = {}
    read: tuple[State, ...] = ()  # the states that its ends must hold, touched or not

    def attempts(self, models: History) -> tuple[list[Attempt], list[Ending]]:
        """What is left to try in these models, and how those end that are ruled out at once. A function has an attempt
        for each list of arguments with which the result meets its post-condition."""
        implicit, inner = self.implicit, self.session.program.inner
        if implicit.callee.is_operation:
            entry = implicit.giving(tuple(self.fields), self.read)
            return [Attempt((inner(entry), *self.given, self.result, *self.fields.values()))], []
        ends = ends_of(models.step((inner(implicit.trial), *self.given, self.result)))
        met = {Exact(end.value[0]): end.value for end in ends if isinstance(end, Returned)}
        attempts = [
            Attempt(
                (inner(implicit.only_with(self.read)), *self.given, args, self.result),
                dict([implicit.offer(models.machine, args, result)]),
            )
            for args, result in met.values()
        ]
        return attempts, [end for end in ends if isinstance(end, Ending)]

    def objections(self, explains: Keep, deadline: float = math.inf) -> list[Ending] | None:
        """`None` if some model has an end that `explains` it, from the initial state; else how the models end that do
        not return. A `CutOff` among those leaves it open."""
        models = Histories(Search(self.session.program.new_machine()), incremental=False).start()
        with Budget(models.machine).running() as budget:
            budget.until(deadline)
            attempts, endings = self.attempts(models)
            for attempt in attempts:
                with attempt.offered(models):
                    for step in rounds(models, attempt.call, _FIRST_FUEL):
                        if any(map(explains, ends := ends_of(step))):
                            return None
                endings += [end for end in ends if isinstance(end, Ending)]
        return endings

    def narrowed(self, models: History) -> list[History] | None:
        """The models in which the call, made aside, gives the result; `None` if it cannot tell. Each history has a
        machine of its own for its offers, so others may go on from `models` too."""
        explains, found = returning(self.result), list[History]()
        with Budget(models.machine).running():
            attempts, endings = self.attempts(models)
        for attempt in attempts:
            machine = self.session.program.new_machine()
            machine.offers = {**attempt.offers, **models.machine.offers}
            with Budget(machine).running():
                step = models.within(Histories(Search(machine), incremental=False)).step(attempt.call, aside=True)
                if any(map(explains, ends := ends_of(step))):
                    found.append(cast(History, step.after(explains)))
                else:
                    endings += cut_offs(ends)
        return None if cut_offs(endings) else found


def observed(session: Session, value: Any) -> Value:
    """The VDM value of observed data. An invalid record becomes a value that equals nothing."""
    try:
        return session.to_vdm(value, "the observed value", any_model=True)
    except SpecError as error:
        return Atom(f"an invalid record ({error.message})")


def ends_of(step: Step) -> list[End]:
    return [end for end, _ in step.transitions]


def cut_offs(ends: Sequence[End]) -> list[CutOff]:
    return [end for end in ends if isinstance(end, CutOff)]
