"""Runs one model again, to tell which choices lead to its outcome."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from loosely._results import tokens as _tokens
from loosely.vdm.program import Program
from loosely.vdm.run import imperative
from loosely.vdm.run.imperative import Disagreement, Recording, Script, Scripted, Step, Witnessed
from loosely.vdm.run.machine import TOKEN_VERSION, Frame, Key, error_for, is_refusal
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, Stop
from loosely.vdm.source import SpecError
from loosely.vdm.values import Ending, Exact, Notes, Value, product
from loosely.vdm.values.text import brief

Way = Callable[[], Recording]  # makes a model that has a certain outcome, and that explains it
_MOST_FIRSTS = 8  # first alternatives that are worth listing
_TRIAL_SECONDS = 0.25  # for all the runs that try which choices matter


class Explanation(NamedTuple):
    steps: list[tuple[int, Step]]  # the choices that matter, each with its position among the run's
    stack: tuple[Frame, ...]
    notes: Notes
    empty_split: Step | None  # a match, on the way to a failure, that gave a side of a split nothing


def by_script(script: Script) -> Way:
    return lambda: Scripted(script, explains=True)


ORDINARY = by_script(())


def chosen(step: Step) -> tuple[str, Value]:
    """What a report calls the choice, and its value."""
    site = step.site
    if site.shown or (site.pattern is None and len(site.names) == 1):
        return ", ".join(site.names), site.shown(step.value) if site.shown else step.value
    return ", ".join(site.names), step.value[0] if len(site.names) == 1 else product(*step.value)


def departures(steps: list[tuple[int, Step]]) -> list[_tokens.Departure]:
    named = ((position, step, *chosen(step)) for position, step in steps if step.alternative)
    return [
        _tokens.Departure(position, step.alternative, f"{name} = {brief(value, 200)}", step.version)
        for position, step, name, value in named
    ]


class Replayer:
    """Must be used within `supervised`."""

    def __init__(self, program: Program, call: Key, version: int = TOKEN_VERSION) -> None:
        self.version = version  # of the tokens whose choices its scripts count
        self.program = program
        self.call = call

    def run(
        self, model: Recording, *, deadline: float = float("inf"), output: bool = False, call: Key | None = None
    ) -> Value:
        """The model's result or its `Ending`. A refusal is raised, as its `SpecError`."""
        result = self._ended(model, deadline, output, call)
        if is_refusal(result):
            raise error_for(result)
        return result

    def _ended(self, model: Recording, deadline: float, output: bool = False, call: Key | None = None) -> Value:
        machine = self.program.new_machine()
        machine.output, machine.version = output, self.version
        with Budget(machine).running() as budget:
            budget.until(deadline)
            return imperative.run(machine, call or self.call, model)

    def replay(self, way: Way, result: Value, deadline: float = float("inf")) -> Recording:
        """The way's model, after its run. Raises `Disagreement` if the search was wrong to expect the result of it."""
        model = way()
        found = self._ended(model, deadline)
        if not isinstance(model, Witnessed) or (type(found) is Ending and found.kind == "limit" and not found.refused):
            return model
        if type(found) is Ending and type(result) is Ending and not result.location:
            found = found._replace(location=None)
        if Exact((found,)) != (result,):
            raise Disagreement
        return model

    def initial_state(self, slot: int, way: Way) -> Value:
        """A state that the run left as it was, or `None` if that cannot be worked out.

        A loose one is taken from the run's model, with which it may share a loose value.
        """
        initial, model = self.program.states[slot - 1].initial, way()
        try:
            entry = self.program.initialiser(initial)
            if entry.loose and not initial.constant:
                self.run(model)
            result = self.run(model, call=(entry,))
        except SpecError:
            return None
        return None if type(result) is Ending else result[1]

    def explain(self, way: Way, result: Value, *, thorough: bool) -> Explanation:
        """If `thorough`, and runs are quick, it also tries other alternatives to see which choices matter."""
        started, model = time.monotonic(), self.replay(way, result)
        quick = thorough and time.monotonic() - started < _TRIAL_SECONDS / 10
        deadline = time.monotonic() + _TRIAL_SECONDS
        if quick and isinstance(model, Scripted):
            self.run(model := Scripted(self._shrunk(model.script(), result, deadline), explains=True))
        script = model.script()
        firsts = [
            position
            for position, step in enumerate(model.steps)
            if not step.alternative and (step.given or isinstance(model, Scripted))
        ]
        if len(firsts) > _MOST_FIRSTS:
            firsts = []
        elif quick:
            firsts = [position for position in firsts if self._matters(script, position, result, deadline)] or (
                [] if any(script) else firsts
            )
        steps = [
            (position, step) for position, step in enumerate(model.steps) if step.alternative or position in firsts
        ]
        empty = next((step for step in reversed(model.steps) if _has_empty_part(step)), None)
        return Explanation(steps, model.stack, model.notes, empty if isinstance(result, Ending) else None)

    def _gives(self, script: Script, result: Value, deadline: float) -> bool | None:
        """Whether the script has this result; `None` if it does not fit the run."""
        try:
            model = Scripted(script)
            same = time.monotonic() < deadline and Exact((self.run(model, deadline=deadline),)) == (result,)
        except SpecError:
            return None
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
            return False
        return same and not any(script[len(model.steps) :])

    def _shrunk(self, script: list[int], result: Value, deadline: float) -> list[int]:
        for position in reversed(range(len(script))):
            if script[position] and self._gives(
                simpler := [*script[:position], 0, *script[position + 1 :]], result, deadline
            ):
                script = simpler
        return script

    def _matters(self, script: list[int], position: int, result: Value, deadline: float) -> bool:
        for alternative in range(1, 12):
            gives = self._gives([*script[:position], alternative, *script[position + 1 :]], result, deadline)
            if not gives:
                return gives is False or alternative == 1
        return True


def _has_empty_part(step: Step) -> bool:
    todo = [step.site.pattern] if step.site.pattern else []
    while todo:
        pattern = todo.pop()
        todo += pattern.parts
        is_split = pattern.kind in ("union", "munion", "^")
        is_open = is_split and not pattern.least and all(part.size is None for part in pattern.parts)
        sides = [step.value[part.slot] for part in pattern.parts if part.kind == "name"]
        if is_open and any(side in ((), frozenset(), {}) for side in sides):
            return True
    return False
