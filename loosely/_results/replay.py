"""Runs one model again, to tell which choices lead to its outcome."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import NamedTuple

from loosely._results import tokens
from loosely.vdm.program import Program
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, Ending, is_refusal, result_of
from loosely.vdm.run.machine import TOKEN_VERSION, Frame, Key, error_for
from loosely.vdm.run.recording import Decision, Disagreement, Guided, Recording, Script, Scripted, Witness
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, Stop
from loosely.vdm.source import SpecError
from loosely.vdm.values import Exact, Notes, Value, product
from loosely.vdm.values.text import brief

_MOST_FIRSTS = 8  # first alternatives that are worth listing
_TRIAL_SECONDS = 0.25  # for all the runs that try which choices matter


class Explanation(NamedTuple):
    decisions: list[tuple[int, Decision]]  # the choices that matter, each with its position among the run's
    stack: tuple[Frame, ...]
    notes: Notes
    empty_split: Decision | None  # a match, on the way to a failure, that gave a side of a split nothing


def chosen(decision: Decision) -> tuple[str, Value]:
    """What a report calls the choice, and its value."""
    site = decision.site
    if site.shown or (site.pattern is None and len(site.names) == 1):
        return ", ".join(site.names), site.shown(decision.value) if site.shown else decision.value
    return ", ".join(site.names), decision.value[0] if len(site.names) == 1 else product(*decision.value)


def departures(decisions: list[tuple[int, Decision]]) -> list[tokens.Departure]:
    named = ((at, one, *chosen(one)) for at, one in decisions if one.alternative or one.is_solved)
    return [
        tokens.Departure(
            at, one.text if one.is_solved else one.alternative, f"{name} = {brief(value, 200)}", one.version
        )
        for at, one, name, value in named
    ]


class Replayer(NamedTuple):
    """Runs the models of one call again, for all the outcomes of an evaluation. Must be used within `supervised`."""

    program: Program
    call: Key
    version: int = TOKEN_VERSION  # of the tokens whose choices its scripts count
    thorough: bool = True  # whether extra runs may be spent on finding which choices matter
    has_models: bool = True  # whether the outcomes come from a semantics whose models can be run again
    shrinks: bool = True  # whether a simpler model with the same result may stand for a witness
    offers: Mapping[Key, Value] = {}  # those of the machine that found the witnesses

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
        machine.output, machine.version, machine.offers = output, self.version, dict(self.offers)
        with Budget(machine).running() as budget:
            budget.until(deadline)
            return result_of(imperative.run(machine, call or self.call, model))

    def check_fit(self, token: tokens.ReplayToken, deadline: float) -> None:
        """Raises `SpecError` unless the token's script makes the choices that the token was made for."""
        if not token.checksum:
            return
        self.run(model := Scripted(token.script), deadline=deadline)
        made = departures(list(enumerate(model.decisions)))
        if len(model.decisions) < len(token.script) or tokens.checksum(made) != token.checksum:
            place = model.decisions[made[0].position].site.location if made else self.call[0].location
            raise SpecError("the replay token does not fit: it was made for other choices than this run has", place)

    def replay(self, witness: Witness, result: Value, deadline: float = float("inf")) -> Recording:
        """The witness's model, after its run. Raises `Disagreement` if the search was wrong about its result."""
        model = witness()
        found = self._ended(model, deadline)
        if not isinstance(model, Guided) or (isinstance(found, CutOff) and not found.refused):
            return model
        if isinstance(found, Ending) and isinstance(result, Ending) and not result.location:
            found = found._replace(location=None)
        if Exact((found,)) != (result,):
            raise Disagreement
        return model

    def initial_state(self, slot: int, witness: Witness) -> Value:
        """A state that the run left as it was, or `None` if that cannot be worked out.

        A loose one is taken from the run's model, with which it may share a loose value.
        """
        initial, model = self.program.states[slot - 1].initial, witness()
        try:
            entry = self.program.initialiser(initial)
            if entry.loose and not initial.constant:
                self.run(model)
            result = self.run(model, call=(entry,))
        except SpecError:
            return None
        return None if isinstance(result, Ending) else result[1]

    def explain(self, witness: Witness, result: Value, *, thorough: bool) -> Explanation:
        """The choices that lead to the result. If `thorough`, and runs are quick, it tries which of them matter."""
        started, model = time.monotonic(), self.replay(witness, result)
        quick = thorough and time.monotonic() - started < _TRIAL_SECONDS / 10
        deadline = time.monotonic() + _TRIAL_SECONDS
        if quick and self.shrinks and isinstance(model, Scripted):
            self.run(model := Scripted(self._shrunk(model.script(), result, deadline), explains=True))
        if any(decision.is_solved for decision in model.decisions):  # a token names even the first, so its place counts
            self.run(model := Scripted(model.script(), explains=True, counts_all=True))
        script = model.script()
        firsts = [
            position
            for position, decision in enumerate(model.decisions)
            if not (decision.alternative or decision.is_solved) and (decision.given or isinstance(model, Scripted))
        ]
        if len(firsts) > _MOST_FIRSTS:
            firsts = []
        elif quick:
            firsts = [position for position in firsts if self._matters(script, position, result, deadline)] or (
                [] if any(script) else firsts
            )
        decisions = [
            (position, decision)
            for position, decision in enumerate(model.decisions)
            if decision.alternative or decision.is_solved or position in firsts
        ]
        empty = next((decision for decision in reversed(model.decisions) if _has_empty_part(decision)), None)
        return Explanation(decisions, model.stack, model.notes, empty if isinstance(result, Ending) else None)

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
        return same and not any(script[len(model.decisions) :])

    def _shrunk(self, script: list[int | str], result: Value, deadline: float) -> list[int | str]:
        for position in reversed(range(len(script))):
            if (
                isinstance(script[position], int)
                and script[position]
                and self._gives(simpler := [*script[:position], 0, *script[position + 1 :]], result, deadline)
            ):
                script = simpler
        return script

    def _matters(self, script: list[int | str], position: int, result: Value, deadline: float) -> bool:
        for alternative in range(1, 12):
            gives = self._gives([*script[:position], alternative, *script[position + 1 :]], result, deadline)
            if not gives:
                return gives is False or alternative == 1
        return True


def _has_empty_part(decision: Decision) -> bool:
    todo = [decision.site.pattern] if decision.site.pattern else []
    while todo:
        pattern = todo.pop()
        todo += pattern.parts
        is_split = pattern.kind in ("union", "munion", "^")
        is_open = is_split and not pattern.least and all(part.size is None for part in pattern.parts)
        sides = [decision.value[part.slot] for part in pattern.parts if part.kind == "name"]
        if is_open and any(side in ((), frozenset(), {}) for side in sides):
            return True
    return False
