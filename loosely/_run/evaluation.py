"""Spends a budget on finding outcomes: the ordinary run first, then the search, then random models if that is cut."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from loosely._results.outcomes import Outcome, canonical, cut_off_error, disagreement, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result
from loosely._run.settings import Settings
from loosely.vdm.core import Proc
from loosely.vdm.program import Program
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, End, Ending, Failed, Returned, result_of
from loosely.vdm.run.imperative import EveryRun, OrdinaryRun
from loosely.vdm.run.machine import Key
from loosely.vdm.run.models import Model
from loosely.vdm.run.recording import ORDINARY, Drawn, Witness, by_script
from loosely.vdm.run.steps import rounds
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, Budget, Stop
from loosely.vdm.values import NOTHING, Value

if TYPE_CHECKING:
    from loosely.logic.engine.growth import Cause
    from loosely.logic.engine.search import Search

# Shares of the time: when the search is truncated, when it must end, and when the ordinary run must.
_TRUNCATE, _SEARCH, _ORDINARY = 0.7, 0.85, 0.9
_SAMPLING_SECONDS = 1.0  # when it was memory that ran out
_GRACE_SECONDS = 0.5  # for the search to wind up after Ctrl-C
_PATIENCE_SECONDS = 10.0  # at least, for some model to fail after a refusal, if no timeout is given
_FIRST_FUEL, _FUEL_PER_OUTCOME = 2000, 20
_CONFIRMING_SHARE, _CONFIRMING_SECONDS = 0.1, 0.02  # for replays after a search: of its time, and at least
_SPARE_MEMORY = 0.5  # a search that has used more than this share of the memory has too little left to gain from time
_TELLING_RUNS = 100  # if so many random models all end differently, the outcomes are taken to be too many to list
_FEW_CHOICES = 10  # in one model; with more, running every model in turn is unlikely ever to end
_MOST_EXPLAINED = 50  # with more outcomes than this, no extra runs are spent on finding which choices matter


def _calls_kept(model: Model) -> Counter[Proc]:
    return Counter(key[0] for calls in (model.active, model.results) for key in calls)


class Evaluation:
    """One step of an entry's call from the initial state, within a budget. Must be run within `supervised`."""

    def __init__(self, program: Program, call: Key, settings: Settings) -> None:
        self.program = program
        self.call = call
        self.settings = settings
        self.started = time.monotonic()
        self.timeout = settings.timeout
        self.machine = program.new_machine()
        self.budget = Budget(self.machine, self._report if settings.progress else None)
        self.found: dict[Key, Witness | None] = {}  # by outcome, as a key of one item; the ordinary run's comes first
        self.reason: str | None = None
        self.has_wanted = False
        self.stats: dict[str, Any] = {"runs": 0}
        self.ordinary: Value = None  # its result, if it ends
        self.ordinary_choices = 0
        self.ordinary_calls: Counter[Proc] = Counter()  # that it has kept with their arguments
        self.has_chosen = True  # unless the ordinary run was stopped before any real choice
        self.cause: Cause | None = None
        self.time_helps = True  # unless it is known that a search which is cut short would not end with more
        self.limit: CutOff | None = None
        self.refusal: CutOff | None = None  # the first
        self.status: Callable[[], str] = lambda: "the ordinary run"

    def _at(self, share: float) -> float:
        return math.inf if self.timeout is None else self.started + share * self.timeout

    def _report(self) -> None:
        assert self.settings.progress
        self.settings.progress(f"{time.monotonic() - self.started:.0f} s: {self.status()}")

    def _note(self, end: End) -> None:
        """Keeps the first refusal. The search cannot be complete after one, so it gets a timeout if it has none."""
        if isinstance(end, CutOff) and end.refused and not self.refusal:
            self.refusal = end
            if self.timeout is None and not self.reason:
                self.timeout = 2 * (time.monotonic() - self.started) + _PATIENCE_SECONDS
                self.budget.until(self._at(_SEARCH), self._at(_TRUNCATE), self.budget.warn)

    def _add(self, end: End, witness: Witness | None, *, replacing: bool = False) -> None:
        """Keeps the end. An outcome keeps its first witness, unless this one is `replacing` it."""
        if isinstance(end, Returned):
            key, wanted = self.machine.key(end.value), self.settings.wanted
            self.has_wanted |= wanted is not NOTHING and end.value[1] == wanted
        elif isinstance(end, Failed):
            key = self.machine.key(end)
        else:
            self._note(end)
            self.limit = self.limit or (None if end.refused else end)
            return
        if replacing or key not in self.found:
            self.found[key] = witness

    @property
    def _has_enough(self) -> bool:
        return self.has_wanted or len(self.found) > (self.settings.max_outcomes or math.inf)

    def run(self) -> None:
        """Fills in `found` and `reason`. If some model is refused and none is found to fail, it raises the refusal."""
        with self.budget.running():
            try:
                if self._ordinary_run() and not self.has_wanted and self.settings.semantics != "ordinary":
                    (self._relational if self.settings.semantics == "relational" else self._imperative)()
            except Stop as stop:
                self.reason = stop.reason
            if (
                self.reason not in (None, INTERRUPTED)
                and not self._has_enough
                and self.settings.semantics != "ordinary"
            ):
                self._sample()
        self.stats["seconds"] = time.monotonic() - self.started
        if self.reason not in (None, INTERRUPTED):
            self.stats |= {
                "cause": self.cause and self.cause.text,
                "has_chosen": self.has_chosen,
                "time_helps": self.time_helps and self.reason == OUT_OF_TIME,
            }
        if self._has_enough and not self.has_wanted and self.reason != INTERRUPTED:
            self.reason = f"there are more than {self.settings.max_outcomes:,}"
        elif self.limit and not self.reason:
            self.reason = self.limit.reason
        elif self._search_missed_the_ordinary_run():
            self.reason = disagreement(self.ordinary)
        if self.refusal and self.reason != INTERRUPTED and not self.has_wanted:
            if not any(isinstance(key[0], Failed) for key in self.found):
                raise cut_off_error(self.refusal)
            refused = self.refusal.reason
            self.reason = f"{refused}, and {self.reason}" if self.reason else refused

    def _search_missed_the_ordinary_run(self) -> bool:
        is_whole = "rows" in self.stats and not (self.reason or self.refusal or self._has_enough)
        return is_whole and self.found.get(self.machine.key(self.ordinary)) is ORDINARY

    def _ordinary_run(self) -> bool:
        """Whether there may be other models, once the ordinary run's end has been added."""
        start = OrdinaryRun(self.machine, self.machine.initial_store)

        def leave_time_for_others(reason: str) -> None:
            if start.model.choices or reason == INTERRUPTED:
                raise Stop(reason)

        self.budget.until(self._at(1), self._at(_ORDINARY), leave_time_for_others)
        if self.settings.compiled_first:
            try:
                ((end, witness),) = start.step(self.call).transitions
            except Stop as stop:  # a fold holds each of its subsets, and a proof needs none of them
                from loosely.logic.engine.growth import of_ordinary_run

                self.has_chosen, self.ordinary_calls = bool(start.model.choices), _calls_kept(start.model)
                self.cause = of_ordinary_run(self.ordinary_calls, start.model.choices)
                if (
                    stop.reason in (INTERRUPTED, OUT_OF_TIME)
                    or not start.model.choices
                    or self.settings.semantics != "relational"
                ):
                    raise
                return True
            self._add(end, witness)
            self.ordinary_calls = _calls_kept(start.model)
            self.ordinary, self.ordinary_choices, self.stats["runs"] = result_of(end), start.model.choices, 1
        return bool(start.model.choices) or not self.settings.compiled_first

    def _imperative(self) -> None:
        self.budget.until(self._at(_SEARCH))
        self.time_helps = self.ordinary_choices <= _FEW_CHOICES
        self.stats["runs"] = 0  # the first is the ordinary run again
        self.status = lambda: f"{self.stats['runs']:,} models run, {len(self.found):,} outcomes"
        for end, witness in EveryRun.start(self.machine).step(self.call).transitions:
            self.stats["runs"] += 1
            self._add(end, witness)
            self.machine.poll()
            if self._has_enough:
                break

    def _relational(self) -> None:
        from loosely.logic.engine.history import Histories  # an ordinary run imports no kanren
        from loosely.logic.engine.search import Search

        search = Search(self.machine, compiled_first=self.settings.compiled_first, shortcuts=self.settings.shortcuts)
        search.on_ending = self._note

        def truncate(reason: str) -> None:
            if reason == INTERRUPTED:
                self.budget.until(time.monotonic() + _GRACE_SECONDS)
            search.truncated, self.reason = True, reason

        self.budget.until(self._at(_SEARCH), self._at(_TRUNCATE), truncate)
        self.status = lambda: f"{len(search.subgoals):,} calls tabled, {search.rows:,} rows"
        most, seeks_one = self.settings.max_outcomes or 0, self.settings.wanted is not NOTHING
        fuel = _FIRST_FUEL + _FUEL_PER_OUTCOME * most if most or seeks_one else math.inf
        try:
            for step in rounds(Histories(search, incremental=False).start(), self.call, fuel):
                for end, witness in step.transitions:  # a whole search tells which of the ordinary run's choices matter
                    self._add(end, witness, replacing=not step.truncated)
                if self.reason or self._has_enough:
                    return
        except Stop as stop:
            raise Stop(self.reason if self.reason == INTERRUPTED else stop.reason) from None
        finally:
            self.stats |= {"calls": len(search.subgoals), "rows": search.rows}
            self.stats["shortcuts"] = dict(search.shortcuts.used) if search.shortcuts else {}
            self._explain(search)
            search.close()

    def _explain(self, search: Search) -> None:
        """Notes why the search is large, for a result that turns out incomplete, and whether it could end in memory."""
        self.cause = search.cause(self.ordinary_calls)
        self.time_helps = self.budget.share_of_memory() < min(self.cause.share, _SPARE_MEMORY)

    def _sample(self) -> None:
        """Adds the ends of random models, which vary all the choices; a depth-first search varies only the last."""
        import random

        chance, runs, ends = random.Random(0), 0, set[Key]()
        now = time.monotonic()
        end = max(self._at(1), now + self._at(1) - self._at(_ORDINARY))  # its share, even if the search overran
        end = end if self.reason == OUT_OF_TIME else min(self._at(1), now + _SAMPLING_SECONDS)
        self.budget.floor, self.status = None, lambda: f"{runs:,} random models run, {len(self.found):,} outcomes"
        while (now := time.monotonic()) < end and not self._has_enough:
            self.budget.until(now + (end - now) / 2)  # so that one endless model does not take it all
            model = Drawn(chance)
            try:
                self._add(reached := imperative.run(self.machine, self.call, model), by_script(model.script()))
                if len(ends) == runs < _TELLING_RUNS:
                    ends.add(self.machine.key(result_of(reached)))
                    self.time_helps &= len(ends) < _TELLING_RUNS
                self.machine.poll()
            except Stop as stop:
                self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason
                if stop.reason != OUT_OF_TIME:
                    return
            if not model.decisions:
                return
            runs += 1

    def result(self) -> Result:
        """What `run` has found. After a relational search with time left, the first outcomes have been replayed."""
        found = self._kept()
        replayer = Replayer(self.program, self.call, thorough=len(found) <= _MOST_EXPLAINED)
        decided = len(found) == 1 and self.reason is None
        outcomes = [
            outcome(replayer, one, None if decided else witness, ordinary=one is self.ordinary)
            for one, witness in found
        ]
        result = Result(outcomes, self.reason, self.stats)
        if "rows" in self.stats and self.reason not in (INTERRUPTED, OUT_OF_TIME):
            result._confirm(time.monotonic() + max(_CONFIRMING_SECONDS, _CONFIRMING_SHARE * self.stats["seconds"]))
        return result

    def wanted_outcome(self) -> Outcome:
        """An outcome that has the wanted value, once `has_wanted` tells that there is one."""
        found = (pair for pair in self.found.items() if not isinstance(pair[0][0], Ending))
        (result,), witness = next(pair for pair in found if pair[0][0][1] == self.settings.wanted)
        return outcome(Replayer(self.program, self.call, thorough=False), result, witness)

    def _kept(self) -> list[tuple[Value, Witness | None]]:
        """The results in order. If there are too many, the ordinary run's and the failures are the first to be kept."""
        found = list(self.found.items())
        if self._has_enough:
            found[1:] = sorted(found[1:], key=lambda pair: not isinstance(pair[0][0], Failed))
            found = found[: self.settings.max_outcomes]
        witnesses = {id(result): witness for (result,), witness in found}  # hashing a large value again takes long
        return [(result, witnesses[id(result)]) for result in self._ordered([key[0] for key, _ in found])]

    def _ordered(self, results: list[Value]) -> list[Value]:
        """The results in canonical order if the budget allows; else as they were found, and `reason` says why."""
        if len(results) < 2:
            return results
        self.budget.floor = None
        self.budget.until(self.settings.deadline_to_wind_up(self.started))
        try:
            with self.budget.running():
                return canonical(results)
        except Stop as stop:
            self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason or stop.reason
            return sorted(results, key=lambda result: isinstance(result, Ending))
