"""The step of one call from one store, with the choices that lead to each of its ends.

Most calls have a few models, and are run once for each as compiled code. One that has many goes to the engine.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from loosely.vdm.core import Proc, Site
from loosely.vdm.run import codegen, models
from loosely.vdm.run.ends import End, Returned, Store
from loosely.vdm.run.machine import ENDINGS, Key, Machine, ending
from loosely.vdm.run.models import NO_ALTERNATIVE, Escape, Model, SiteAlternative
from loosely.vdm.run.recording import Guided
from loosely.vdm.values import Value

if TYPE_CHECKING:
    from loosely.logic.engine.history import Histories

Pins = frozenset[tuple[Key, Key]]  # function calls, each with its outcome as the engine's row
Made = tuple[tuple[Key | None, Site | None, Value], ...]  # real choices in turn, each after the function call around it
Move = tuple[End, Pins, Made]  # an end, all the pins after it, and the choices of one model that has those
NO_PINS: Pins = frozenset()
MOST_RUNS = 64  # of one call, as compiled code
_SPARE_RUNS, _RUNS_PER_MOVE = 8, 4  # with more runs than these allow, the engine's merging pays
_MOST_TABLES = 20_000


def guide_of(made: Made) -> dict[Key | None, list[tuple[Site | None, Value]]]:
    """The choices by the function call that made each."""
    guide: dict[Key | None, list[tuple[Site | None, Value]]] = {}
    for call, site, value in made:
        guide.setdefault(call, []).append((site, value))
    return guide


class Mover:
    """Finds moves in which each of the `pinned` calls keeps its outcome. Any other call is free to choose afresh."""

    def __init__(self, machine: Machine, pinned: Collection[Key] = ()) -> None:
        self.machine = machine
        self.pinned = frozenset(pinned)
        self._model = _EachModel()
        self._for_engine: set[Proc] = set()
        self._histories: Histories | None = None

    def moves(self, call: Key, store: Store, pins: Pins = NO_PINS) -> Iterable[Move]:
        """A move for each distinct end of the call, and for each way in which that binds further pins."""
        if call[0] not in self._for_engine:
            try:
                return self._by_running(call, store, pins)
            except Escape:
                self._for_engine.add(call[0])
        return self._by_engine(call, store, pins)

    def _by_running(self, call: Key, store: Store, pins: Pins) -> Iterable[Move]:
        machine, model = self.machine, self._model
        found: list[Move] = []
        machine.model, model.forks = model, []
        apply = (call[0].compiled or codegen.compiled(call[0], machine.exact_keys)).apply
        while True:
            machine.store, model.made = store, ()
            if pins or model.results or model.active:
                model.results, model.active = {pinned: (row[0], row[-1]) for pinned, row in pins}, {}
            try:
                end: End = _new(Returned, (apply(machine, 1, call), machine.store))
            except ENDINGS as error:
                end = ending(error)
            found.append((end, self._bound(model) if self.pinned and model.results else pins, model.made))
            if not model.advance():
                break
            if len(found) == MOST_RUNS:
                raise Escape
        if len(found) <= _SPARE_RUNS:
            return found
        distinct = self._distinct(found)
        if len(found) > _RUNS_PER_MOVE * len(distinct):
            self._for_engine.add(call[0])
        return distinct

    def _bound(self, model: Model) -> Pins:
        """The pinned calls that have an outcome in the model."""
        return frozenset(
            (call, self.machine.key(*outcome[: 1 + call[0].stateful]))
            for call, outcome in model.results.items()
            if call in self.pinned
        )

    def _distinct(self, moves: Iterable[Move]) -> list[Move]:
        firsts: dict[tuple[Key, Pins], Move] = {}
        for move in moves:
            firsts.setdefault((self.machine.key(*move[0]), move[1]), move)
        return list(firsts.values())

    def _by_engine(self, call: Key, store: Store, pins: Pins) -> Iterable[Move]:
        for bound, transitions in self._engine().start(store, pins).step_by_pins(call):
            after = pins | {pair for pair in bound.items() if pair[0] in self.pinned} or NO_PINS
            for end, witness in transitions:
                self.machine.poll()
                model = witness and witness()
                assert isinstance(model, Guided)
                yield end, after, tuple((owner, *one) for owner, choices in model.guide.items() for one in choices)

    def _engine(self) -> Histories:
        """The histories that share one search, which starts afresh whenever its tables have grown large."""
        from loosely.logic.engine.history import Histories  # a search that meets few choices imports no kanren
        from loosely.logic.engine.search import Search

        if self._histories and len(self._histories.search.subgoals) > _MOST_TABLES + len(self.pinned):
            self._histories.search.close()
            self._histories = None
        if not self._histories:
            self._histories = Histories(Search(self.machine), incremental=False)
            for call in self.pinned:
                self._histories.pin(call)
        return self._histories


_new = tuple.__new__  # a named tuple's own constructor costs as much as a small operation


class _Fork:
    """A real choice on the way to the current model."""

    __slots__ = ("alternatives", "question", "taken")

    def __init__(self, question: Key, alternatives: list[SiteAlternative]) -> None:
        self.question = question  # all that the alternatives depend on
        self.alternatives = alternatives
        self.taken = 0


class _EachModel(Model):
    """Is each model of a call in turn, depth first. It keeps the alternatives of a choice from one run to the next."""

    def __init__(self) -> None:
        super().__init__()
        self.forks: list[_Fork] = []
        self.made: Made = ()

    def choose(self, m: Machine, depth: int, site: Site, source: Value, inputs: Key, captured: Key) -> SiteAlternative:
        forks, at, question = self.forks, len(self.made), (site, source, inputs, captured, m.store)
        if at < len(forks) and not m.exact_keys and forks[at].question == question:
            self.choices += 1
            return self._take(site, forks[at])
        viable = models.viable(m, depth, site, models.candidates(m, site, source, inputs), captured)
        alternatives = list(itertools.islice(viable, MOST_RUNS + 1))
        if len(alternatives) < 2:
            return alternatives[0] if alternatives else NO_ALTERNATIVE
        self.choices += 1
        return self._take(site, self._fork(question, alternatives))

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        return self._take(site, self._fork((), list(itertools.islice(alternatives, MOST_RUNS + 1))))

    def _fork(self, question: Key, alternatives: list[SiteAlternative]) -> _Fork:
        """The next real choice, with these alternatives. Raises `Escape` if the models are plainly too many."""
        forks, at = self.forks, len(self.made)
        if len(alternatives) > MOST_RUNS or at == MOST_RUNS:
            raise Escape
        if at == len(forks):
            forks.append(_Fork(question, alternatives))
        else:
            forks[at].alternatives = alternatives
        return forks[at]

    def _take(self, site: Site, fork: _Fork) -> SiteAlternative:
        chosen = fork.alternatives[fork.taken]
        self.made += ((self.function_call if self.active else None, site, chosen[0]),)
        return chosen

    def advance(self) -> bool:
        """Whether there is a next model, which this has then become."""
        forks = self.forks
        while forks:
            fork = forks[-1]
            fork.taken += 1
            if fork.taken < len(fork.alternatives):
                return True
            forks.pop()
        return False
