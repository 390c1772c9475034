"""Spends a budget on finding outcomes: the ordinary run first, then the search, then random models if that is cut."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from loosely._results.outcomes import disagreement, limit_error, limit_reason
from loosely._results.replay import ORDINARY, Way, by_script
from loosely.vdm.program import Program
from loosely.vdm.run import imperative
from loosely.vdm.run.machine import Key
from loosely.vdm.run.models import Ordinary
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, Budget, Stop
from loosely.vdm.values import NOTHING, Ending, Value, order

# Shares of the time: when the search starts to hurry, when it must end, and when the ordinary run must.
_HURRY, _SEARCH, _ORDINARY = 0.7, 0.85, 0.9
_WIND_UP, _WIND_UP_SECONDS = 0.25, 1.0  # a share of the time, and the least
_SAMPLING_SECONDS = 1.0  # when it was memory that ran out
_GRACE_SECONDS = 0.5  # for the search to wind up after Ctrl-C
_PATIENCE_SECONDS = 10.0  # at least, for some model to fail after a refusal, if no timeout is given
_FIRST_FUEL, FUEL_GROWTH = 2000, 8


class Settings(NamedTuple):
    semantics: str = "relational"  # besides the public ones, `ordinary` makes just that run
    timeout: float | None = None
    max_outcomes: int | None = None
    progress: Callable[[str], None] | None = None
    compiled_first: bool = True
    shortcuts: bool = True
    wanted: Value = NOTHING  # stop as soon as a model gives this value

    def deadline_to_wind_up(self, started: float) -> float:
        """When a step that follows the search, and that starts now, must end."""
        if self.timeout is None:
            return math.inf
        return max(started + self.timeout, time.monotonic() + max(_WIND_UP * self.timeout, _WIND_UP_SECONDS))


class Exploration:
    """Must be run within `supervised`."""

    def __init__(self, program: Program, call: Key, settings: Settings, started: float) -> None:
        self.call = call
        self.settings = settings
        self.started = started
        self.timeout = settings.timeout
        self.machine = program.new_machine()
        self.budget = Budget(self.machine, self._report if settings.progress else None)
        self.found: dict[Key, Way] = {}  # by outcome, as a key of one item; the ordinary run's comes first
        self.reason: str | None = None
        self.has_wanted = False
        self.stats: dict[str, Any] = {"runs": 0}
        self.ordinary: Value = None  # its result, if it ends
        self.limit: Ending | None = None
        self.refusal: Ending | None = None  # the first
        self.status: Callable[[], str] = lambda: "the ordinary run"

    def _at(self, share: float) -> float:
        return math.inf if self.timeout is None else self.started + share * self.timeout

    def _report(self) -> None:
        assert self.settings.progress
        self.settings.progress(f"{time.monotonic() - self.started:.0f} s: {self.status()}")

    def _note(self, ending: Ending) -> None:
        """Keeps the first refusal. The search cannot be complete after one, so it gets a timeout if it has none."""
        if ending.refused and not self.refusal:
            self.refusal = ending
            if self.timeout is None and not self.reason:
                self.timeout = 2 * (time.monotonic() - self.started) + _PATIENCE_SECONDS
                self.budget.until(self._at(_SEARCH), self._at(_HURRY), self.budget.warn)

    def _add(self, result: Value, way: Way) -> None:
        if type(result) is Ending:
            self._note(result)
        if type(result) is Ending and result.kind == "limit":
            self.limit = self.limit or (None if result.refused else result)
        else:
            self.found.setdefault(self.machine.key(result), way)
            wanted = self.settings.wanted
            self.has_wanted |= wanted is not NOTHING and type(result) is not Ending and result[1] == wanted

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
        if self._has_enough and not self.has_wanted and self.reason != INTERRUPTED:
            self.reason = f"there are more than {self.settings.max_outcomes:,}"
        elif self.limit and not self.reason:
            self.reason = limit_reason(self.limit)
        elif self._search_missed_the_ordinary_run():
            self.reason = disagreement(self.ordinary)
        if self.refusal and self.reason != INTERRUPTED and not self.has_wanted:
            if not any(type(key[0]) is Ending for key in self.found):
                raise limit_error(self.refusal)
            refused = limit_reason(self.refusal)
            self.reason = f"{refused}, and {self.reason}" if self.reason else refused

    def _search_missed_the_ordinary_run(self) -> bool:
        is_whole = "rows" in self.stats and not (self.reason or self.refusal or self._has_enough)
        return is_whole and self.found.get(self.machine.key(self.ordinary)) is ORDINARY

    def _ordinary_run(self) -> bool:
        """Tells whether there may be other models."""
        model = Ordinary()

        def leave_time_for_others(reason: str) -> None:
            if model.choices or reason == INTERRUPTED:
                raise Stop(reason)

        self.budget.until(self._at(1), self._at(_ORDINARY), leave_time_for_others)
        if self.settings.compiled_first:
            self.ordinary = imperative.run(self.machine, self.call, model)
            self._add(self.ordinary, ORDINARY)
            self.stats["runs"] = 1
        return bool(model.choices) or not self.settings.compiled_first

    def _imperative(self) -> None:
        self.budget.until(self._at(_SEARCH))
        self.stats["runs"] = 0  # the first is the ordinary run again
        self.status = lambda: f"{self.stats['runs']:,} models run, {len(self.found):,} outcomes"
        for result, script in imperative.every_model(self.machine, self.call):
            self.stats["runs"] += 1
            self._add(result, by_script(script))
            self.machine.poll()
            if self._has_enough:
                break

    def _relational(self) -> None:
        from loosely.logic.engine.search import Search

        search = Search(self.machine, compiled_first=self.settings.compiled_first, shortcuts=self.settings.shortcuts)
        search.on_ending = self._note

        def hurry(reason: str) -> None:
            if reason == INTERRUPTED:
                self.budget.until(time.monotonic() + _GRACE_SECONDS)
            search.truncated, self.reason = True, reason

        self.budget.until(self._at(_SEARCH), self._at(_HURRY), hurry)
        self.status = lambda: f"{len(search.subgoals):,} calls tabled, {search.rows:,} rows"
        most, in_rounds = self.settings.max_outcomes or 0, self.settings.wanted is not NOTHING
        fuel = _FIRST_FUEL + 20 * most if most or in_rounds else math.inf
        try:
            while True:
                for row, trail in search.outcomes(self.call, fuel=fuel).items():
                    self._add(row[0], way := functools.partial(witnessed, trail))
                    if not search.truncated and (key := self.machine.key(row[0])) in self.found:
                        self.found[key] = way  # it tells which of the ordinary run's choices matter
                if self.reason or self._has_enough or not search.truncated:
                    return
                fuel *= FUEL_GROWTH
        except Stop as stop:
            raise Stop(self.reason if self.reason == INTERRUPTED else stop.reason) from None
        finally:
            self.stats |= {"calls": len(search.subgoals), "rows": search.rows}
            self.stats["shortcuts"] = dict(search.shortcuts.used) if search.shortcuts else {}
            search.close()

    def _sample(self) -> None:
        """Depth-first search varies only the last choices; random models vary them all."""
        import random

        chance, runs = random.Random(0), 0
        now = time.monotonic()
        end = max(self._at(1), now + self._at(1) - self._at(_ORDINARY))  # its share, even if the search overran
        end = end if self.reason == OUT_OF_TIME else min(self._at(1), now + _SAMPLING_SECONDS)
        self.budget.floor, self.status = None, lambda: f"{runs:,} random models run, {len(self.found):,} outcomes"
        while (now := time.monotonic()) < end and not self._has_enough:
            self.budget.until(now + (end - now) / 2)  # so that one endless model does not take it all
            model = imperative.Drawn(chance)
            try:
                self._add(imperative.run(self.machine, self.call, model), by_script(model.script()))
                self.machine.poll()
            except Stop as stop:
                self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason
                if stop.reason != OUT_OF_TIME:
                    return
            if not model.steps:
                return
            runs += 1

    def outcomes(self) -> list[tuple[Value, Way]]:
        """In canonical order. If there are too many, the ordinary run's and the failures are the first to be kept."""
        keys = list(self.found)
        if self._has_enough:
            keys = [keys[0], *sorted(keys[1:], key=lambda key: type(key[0]) is not Ending)][
                : self.settings.max_outcomes
            ]
        return [(result, self.found[self.machine.key(result)]) for result in self._ordered([key[0] for key in keys])]

    def _ordered(self, results: list[Value]) -> list[Value]:
        """In canonical order if the budget allows; else the values come as they were found, and `reason` says why."""
        if len(results) < 2:
            return results
        self.budget.floor = None
        self.budget.until(self.settings.deadline_to_wind_up(self.started))
        try:
            with self.budget.running():
                return canonical(results)
        except Stop as stop:
            self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason or stop.reason
            return sorted(results, key=lambda result: type(result) is Ending)


def canonical(results: list[Value]) -> list[Value]:
    failures = sorted((result for result in results if type(result) is Ending), key=_place)
    return [*_ascending([result for result in results if type(result) is not Ending]), *failures]


def witnessed(trail: Any) -> imperative.Recording:
    from loosely.logic.engine.search import witness

    return imperative.Witnessed(witness(trail), explains=True)


def _place(failure: Ending) -> tuple[Any, ...]:
    where = (failure.location.file, failure.location.offset) if failure.location else ("", 0)
    return (*where, failure.kind, len(failure.message), failure.message)


def _ascending(results: list[Value]) -> list[Value]:
    if results and len(results[0]) == 2:  # no state: the values alone often sort faster
        by_identity = {id(result[1]): result for result in results}
        return [by_identity[id(value)] for value in order.by_structure([result[1] for result in results])]
    return order.by_structure(results)
