"""The imperative semantics: one run for each model, with the choices made by a script, a witness or chance."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from loosely.vdm.core import Proc, Site
from loosely.vdm.run import machine as machines
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.run.models import Alternative, Model
from loosely.vdm.source import SpecError
from loosely.vdm.values import TRUE, Ending, Exact, Fault, Notes, Value

if TYPE_CHECKING:
    from random import Random

Script = Sequence[int]  # for each real choice in turn, the index of its alternative; after that, the first
# By function call (`None`: outside any), its choices. One that has no site does not matter.
Witness = Mapping[Key | None, Sequence[tuple[Site | None, Value]]]
_MOST_DRAWN = 1000


class Disagreement(Exception):
    """The choices that the relational search found do not lead to their outcome in this semantics."""


class Step(NamedTuple):
    """A real choice that a run made."""

    site: Site
    alternative: int
    value: Value
    last: bool  # whether no alternative follows it
    call: tuple[Proc, tuple[Value, ...]] | None
    given: bool  # whether the script or the witness asked for it
    version: int = 1  # the least version of replay tokens that can name it


def run(machine: Machine, call: Key, model: Model) -> Value:
    """The result of one run from the initial state, or its `Ending`."""
    machine.model, machine.store = model, (None,) * machine.slots
    try:
        return machine.apply(0, call)
    except ENDINGS as error:
        if isinstance(model, Recording) and model.explains:
            model.stack, model.notes = machines.stack_of(error), error.notes if isinstance(error, Fault) else ()
        return machines.ending(error)


def every_model(machine: Machine, call: Key) -> Iterator[tuple[Value, Script]]:
    """Runs once for each script, depth first. Nothing is shared between the runs, and nothing is merged."""
    script: list[int] = []
    while True:
        model = Scripted(script, thorough=True)
        result = run(machine, call, model)
        steps = model.steps
        yield result, model.script()
        while steps and steps[-1].last:
            steps.pop()
        if not steps:
            return
        script = model.script()
        script[-1] += 1


def decide(proc: Proc, machine: Machine, a: Value, b: Value) -> bool:
    """Runs an `eq` or `ord` clause. That happens inside set operations, where no choice can be followed up."""
    if proc.analysed and not proc.loose:
        return machine.apply(0, (proc, a, b)) is TRUE
    saved = getattr(machine, "model", None), machine.store
    try:
        results = {result for result, _ in every_model(machine, (proc, a, b))}
    finally:
        machine.model, machine.store = saved[0] or Model(), saved[1]
    if refusal := next(filter(machines.is_refusal, results), None):
        raise machines.error_for(refusal)
    result = results.pop()
    if results:
        raise SpecError(
            f"`{proc.name}` gives different answers in different models; that is not supported", proc.location
        )
    if isinstance(result, Ending):
        raise machines.error_for(result)
    return result is TRUE


class Recording(Model):
    """Keeps the real choices that it makes. If it `explains`, also the calls around each and around a failure."""

    def __init__(self, explains: bool = False) -> None:
        super().__init__()
        self.explains = explains
        self.steps: list[Step] = []
        self.stack: tuple[machines.Frame, ...] = ()
        self.notes: Notes = ()

    def script(self) -> list[int]:
        return [step.alternative for step in self.steps]

    def record(self, site: Site, index: int, chosen: Alternative, *, given: bool, last: bool = False) -> Alternative:
        call = machines.innermost_call() if self.explains else None
        machine = Machine.current() if index else None
        self.steps.append(Step(site, index, chosen[0], last, call, given, machine.newest_met if machine else 1))
        return chosen


class Scripted(Recording):
    """Follows a script. If it is `thorough`, it also finds out which choices have further alternatives."""

    def __init__(self, script: Script, *, thorough: bool = False, explains: bool = False) -> None:
        super().__init__(explains)
        self.wanted = script
        self.thorough = thorough

    def takes_every_first(self) -> bool:
        return not self.thorough and len(self.steps) >= len(self.wanted)

    def pick(self, site: Site, alternatives: Iterator[Alternative]) -> Alternative:
        given = len(self.steps) < len(self.wanted)
        index = self.wanted[len(self.steps)] if given else 0
        chosen = next(itertools.islice(alternatives, index, None), None)
        if chosen is None:
            message = f"the replay token does not fit: it asks for alternative {index + 1} here, and there are fewer"
            raise SpecError(message, site.location)
        return self.record(site, index, chosen, given=given, last=self.thorough and next(alternatives, None) is None)


class Witnessed(Recording):
    """Makes the choices that the relational search found. Those that it left out take their first alternative."""

    def __init__(self, witness: Witness, *, explains: bool = False) -> None:
        super().__init__(explains)
        self.waiting = {key: deque(choices) for key, choices in witness.items()}
        self.left = sum(map(len, witness.values()))

    def takes_every_first(self) -> bool:
        return not self.left

    def pick(self, site: Site, alternatives: Iterator[Alternative]) -> Alternative:
        choices = self.waiting.get(next(reversed(self.active), None))
        if not choices:
            return self.record(site, 0, next(alternatives), given=False)
        wanted_site, value = choices.popleft()
        self.left -= 1
        if wanted_site is None:
            return self.record(site, 0, next(alternatives), given=False)
        wanted = Exact((value,))
        for index, alternative in enumerate(alternatives):
            if wanted_site is site and alternative[0] == value and wanted == alternative[:1]:
                return self.record(site, index, alternative, given=True)
        raise Disagreement


class Drawn(Recording):
    """Chooses at random."""

    def __init__(self, chance: Random) -> None:
        super().__init__()
        self.chance = chance

    def pick(self, site: Site, alternatives: Iterator[Alternative]) -> Alternative:
        pool = list(itertools.islice(alternatives, _MOST_DRAWN))
        index = self.chance.randrange(len(pool))
        return self.record(site, index, pool[index], given=True)
