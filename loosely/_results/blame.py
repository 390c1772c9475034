"""Finds the choice sites that change the result: those at which two models differ, and nowhere else, and end apart."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from loosely._results import replay
from loosely._results.outcomes import Outcome, outcome
from loosely._results.replay import Replayer
from loosely.logic.engine.history import Histories
from loosely.logic.engine.search import Search
from loosely.vdm.core import Site
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.models import SiteAlternative
from loosely.vdm.run.recording import Decision, Recording, Script, by_script
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, IncompleteError, Stop
from loosely.vdm.source import Location
from loosely.vdm.values import Exact, Value
from loosely.vdm.values.text import brief

_MOST_SEEDS = 200


class Blame(NamedTuple):
    """The two `models` differ in one choice of `name` at `location`, where they take these `values`."""

    location: Location
    name: str
    models: tuple[Outcome, Outcome]
    values: tuple[str, str]


class Blames(tuple[Blame, ...]):
    """In the order of the text. If it is not `complete`, other sites may change the result too."""

    complete = True


class _Keyed(Recording):
    """Makes choices by call, site and visit, so that one can be changed while all others stay as they were.

    The choices within a call that has one outcome cannot matter, and are not `open` to change.
    """

    def __init__(self, settled: Collection[Key], wanted: Mapping[Hashable, int], script: Script = ()) -> None:
        super().__init__()
        self.settled = settled
        self.wanted = wanted
        self.following = script  # in the order of the run, for a model that was found some other way
        self.visits: Counter[Hashable] = Counter()
        self.open: dict[Hashable, Decision] = {}

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        call = self.function_call
        self.visits[call, site] += 1
        key = (call, site, self.visits[call, site])
        wanted = (
            self.following[len(self.decisions)]
            if len(self.decisions) < len(self.following)
            else self.wanted.get(key, 0)
        )
        for index, chosen in enumerate(alternatives):  # noqa: B007 - the last one, if there are too few
            if index == wanted:
                break
        self.record(site, index, chosen, given=True, last=next(alternatives, None) is None)
        if not any(active in self.settled for active in self.active):
            self.open[key] = self.decisions[-1]
        return chosen


class _Run(NamedTuple):
    result: Value
    model: _Keyed


def blame(replayer: Replayer, outcomes: Sequence[Outcome], timeout: float | None) -> Blames:
    """The guilty sites. It starts from the models of the known outcomes, and goes through all others if time lasts."""
    inquiry = _Inquiry(replayer)
    started, seconds = time.monotonic(), math.inf if timeout is None else timeout
    complete = True
    with Budget(inquiry.machine).running() as budget:
        try:
            budget.until(started + seconds / 2)
            inquiry.find_settled_calls()
            budget.until(started + seconds)
            for known in outcomes[:: len(outcomes) // _MOST_SEEDS + 1]:
                if known._witness:
                    inquiry.vary(inquiry.run({}, known._script(started + seconds)))
            inquiry.vary_every_model()
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
            complete = False
        except IncompleteError:
            complete = False
    found = Blames(sorted(inquiry.guilty.values(), key=lambda one: (one.location.file, one.location.offset)))
    found.complete = complete and not inquiry.limited
    return found


class _Inquiry:
    def __init__(self, replayer: Replayer) -> None:
        self.replayer = replayer
        self.call = replayer.call
        self.machine = replayer.program.new_machine()
        self.settled: Collection[Key] = ()
        self.guilty: dict[Location, Blame] = {}
        self.suspects: set[Location] | None = None  # if known, every site at which a choice could matter
        self.limited = False

    def find_settled_calls(self) -> None:
        search = Search(self.machine)
        try:
            Histories(search, incremental=False).start().step(self.call)
            self.suspects = search.open_sites()
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
        self.settled = {key for key, call in search.subgoals.items() if call.settled}
        search.close()

    def run(self, wanted: Mapping[Hashable, int], script: Script = ()) -> _Run:
        self.machine.poll()
        end = imperative.run(self.machine, self.call, model := _Keyed(self.settled, wanted, script))
        self.limited |= isinstance(end, CutOff)
        return _Run(result_of(end), model)

    def vary(self, run: _Run) -> None:
        """Tries the other alternatives of each choice whose site is not yet known to be guilty."""
        chosen = {key: decision.alternative for key, decision in run.model.open.items()}
        for key, decision in run.model.open.items():
            index, last = 0, False
            while not last and decision.site.location not in self.guilty:
                other = run if index == decision.alternative else self.run({**chosen, key: index})
                changed = other.model.open.get(key)
                if (
                    changed
                    and Exact((run.result,)) != (other.result,)
                    and not any(isinstance(one.result, CutOff) for one in (run, other))
                ):
                    self.convict((run, decision), (other, changed))
                index, last = index + 1, not changed or changed.last

    def convict(self, *sides: tuple[_Run, Decision]) -> None:
        first, second = sorted(sides, key=lambda side: side[1].alternative)
        replayer = self.replayer._replace(thorough=False)
        one, other = (outcome(replayer, run.result, by_script(run.model.script())) for run, _ in (first, second))
        (name, a), (_, b) = replay.chosen(first[1]), replay.chosen(second[1])
        self.guilty[first[1].site.location] = Blame(first[1].site.location, name, (one, other), (brief(a), brief(b)))

    def vary_every_model(self) -> None:
        wanted: dict[Hashable, int] = {}
        while self.suspects is None or not self.suspects <= self.guilty.keys():
            run = self.run(wanted)
            self.vary(run)
            decisions = list(run.model.open.items())
            while decisions and decisions[-1][1].last:
                decisions.pop()
            if not decisions:
                return
            wanted = {key: decision.alternative for key, decision in decisions}
            wanted[decisions[-1][0]] += 1
