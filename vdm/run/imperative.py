"""The imperative semantics: one run of compiled code for each model."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from loosely.vdm.core import Proc, Site
from loosely.vdm.limits import LimitError
from loosely.vdm.run import machine as machines
from loosely.vdm.run.ends import End, Ending, Returned, Store, is_refusal, result_of
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.run.models import Model, Ordinary, Probe, SiteAlternative
from loosely.vdm.run.recording import ORDINARY, Guide, Guided, Recording, Script, Scripted, alternative_with, by_script
from loosely.vdm.run.steps import Keep, Step, Transition
from loosely.vdm.source import SpecError
from loosely.vdm.values import TRUE, Exact, Fault, Value


def run(machine: Machine, call: Key, model: Model, store: Store | None = None) -> End:
    """How the call ends in the model, from this store or else the initial one."""
    machine.model, machine.store = model, store or machine.initial_store
    try:
        return Returned(machine.apply(0, call), machine.store)
    except ENDINGS as error:
        if isinstance(model, Recording) and model.explains:
            model.stack, model.notes = machines.stack_of(error), error.notes if isinstance(error, Fault) else ()
        return machines.ending(error)


def _going_on(end: End, store: Store, aside: bool, keep: Keep) -> Store | None:
    """The store with which a model that had `store` goes on after a call, or `None` if it does not."""
    after = store if aside else end.store if isinstance(end, Returned) else None
    return after if after and keep(end) else None


class OrdinaryRun:
    """The `Configuration` of just the model that other tools use. Its `store` is `None` once that has been left out."""

    def __init__(self, machine: Machine, store: Store | None) -> None:
        self.machine = machine
        self.store = store
        self.model = Ordinary()  # of the latest step

    def step(self, call: Key, *, aside: bool = False, fuel: float = math.inf) -> Step:
        if (store := self.store) is None:
            return Step([], lambda _: self)
        self.model = Ordinary()
        end = run(self.machine, call, self.model, None if aside else store)
        return Step(
            [Transition(end, ORDINARY)], lambda keep: OrdinaryRun(self.machine, _going_on(end, store, aside, keep))
        )


class EveryRun:
    """The `Configuration` that runs each model in turn, depth first. Nothing is shared, merged or kept.

    `pasts` gives, for each model, the store that the earlier calls left and the choices that they made.
    """

    def __init__(self, machine: Machine, pasts: Callable[[], Iterable[tuple[Store, Guide]]]) -> None:
        self.machine = machine
        self.pasts = pasts

    @staticmethod
    def start(machine: Machine, store: Store | None = None) -> EveryRun:
        return EveryRun(machine, lambda: [(store or machine.initial_store, {})])

    def step(self, call: Key, *, aside: bool = False, fuel: float = math.inf) -> Step:
        def transitions() -> Iterator[Transition]:
            for _, end, model in self._runs(call, aside):
                guided = model.earlier and partial(Guided, model.guide(), explains=True)
                yield Transition(end, guided or by_script(model.script()))

        def survivors(keep: Keep) -> Iterator[tuple[Store, Guide]]:
            for store, end, model in self._runs(call, aside):
                if after := _going_on(end, store, aside, keep):
                    yield after, model.guide(functions_only=aside)

        return Step(transitions(), lambda keep: EveryRun(self.machine, partial(survivors, keep)))

    def _runs(self, call: Key, aside: bool) -> Iterator[tuple[Store, End, _Continuing]]:
        """For each model: the store before the call, the call's end, and the model after it."""
        for store, earlier in self.pasts():
            script: Script | None = ()
            while script is not None:
                model = _Continuing(script, earlier)
                yield store, run(self.machine, call, model, None if aside else store), model
                script = model.next_script()


class _Continuing(Scripted):
    """Follows a script, except within a function call that has made its choices `earlier`, where it repeats those."""

    def __init__(self, script: Script, earlier: Guide) -> None:
        super().__init__(script, thorough=True)
        self.earlier = earlier
        self.repeated = {call: iter(choices) for call, choices in earlier.items() if call}
        self.owners: list[Key | None] = []  # for each decision, the function call that made it

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        owner = self.function_call
        if self.repeated and owner in self.repeated:
            return alternative_with(next(self.repeated[owner])[1], alternatives)[1]
        self.owners.append(owner)
        return super().pick(site, alternatives)

    def guide(self, *, functions_only: bool = False) -> Guide:
        """The earlier choices, and then those of this run."""
        guide = {call: list(choices) for call, choices in self.earlier.items()}
        for owner, decision in zip(self.owners, self.decisions, strict=True):
            if owner or not functions_only:
                guide.setdefault(owner, []).append((decision.site, decision.value))
        return guide

    def next_script(self) -> Script | None:
        """The script that follows this run's, depth first; `None` after the last."""
        script = [decision.alternative for decision in self.decisions]
        while script and self.decisions[len(script) - 1].last:
            script.pop()
        return [*script[:-1], script[-1] + 1] if script else None


@contextlib.contextmanager
def _interrupting(machine: Machine) -> Iterator[None]:
    """The machine is free for other runs, which print nothing, and then goes on with the one that it had."""
    saved = getattr(machine, "model", None) or Model(), machine.store, machine.output
    machine.output = False
    try:
        yield
    finally:
        machine.model, machine.store, machine.output = saved


def aside(machine: Machine, call: Key) -> Value:
    """The result of a call from the initial state, in the midst of another run. Raises `Escape` at a real choice."""
    with _interrupting(machine):
        machine.model, machine.store = Probe(), machine.initial_store
        try:
            return machine.apply(0, call)
        except (Fault, LimitError) as error:
            raise machines.error_for(machines.ending(error)) from None


def every_result(machine: Machine, call: Key) -> list[Value]:
    """The distinct results and endings of a call from the initial state, in the midst of another run."""
    with _interrupting(machine):
        ends = EveryRun.start(machine).step(call).transitions
        return [result for (result,) in dict.fromkeys(Exact((result_of(end),)) for end, _ in ends)]


def decide(proc: Proc, machine: Machine, a: Value, b: Value) -> bool:
    """Whether an `eq` or `ord` clause holds. It runs inside set operations, where no choice can be followed up."""
    if proc.analysed and not proc.loose:
        return machine.apply(0, (proc, a, b)) is TRUE
    results = set(every_result(machine, (proc, a, b)))
    if refusal := next(filter(is_refusal, results), None):
        raise machines.error_for(refusal)
    result = results.pop()
    if results:
        raise SpecError(
            f"`{proc.name}` gives different answers in different models; that is not supported", proc.location
        )
    if isinstance(result, Ending):
        raise machines.error_for(result)
    return result is TRUE
