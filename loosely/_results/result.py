"""What an evaluation gives: its outcomes, and whether they are all."""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from loosely._results import report
from loosely._results.outcomes import Failure, Outcome, disagreement
from loosely.vdm.run.recording import Disagreement
from loosely.vdm.run.supervisor import INTERRUPTED, IncompleteError, Stop, supervised, supervised_if_deep
from loosely.vdm.source import plural
from loosely.vdm.values import exact

if TYPE_CHECKING:
    from loosely._results.blame import Blames

T = TypeVar("T")
_MOST_CONFIRMED = 20
_MOST_IF_INCOMPLETE = 1000  # outcomes in JSON; each costs a replay, and the time is already spent


class Result:
    """The distinct outcomes of an evaluation: the values in ascending order, and then the failures by place.

    If it is not `complete`, `reason` says why; every outcome in it is still that of a real model.
    """

    def __init__(self, outcomes: Iterable[Outcome], reason: str | None, stats: Mapping[str, Any] | None = None) -> None:
        self.outcomes = tuple(outcomes)
        self.reason = reason
        self.stats = dict(stats or {})  # the work that it took
        owner = weakref.ref(self)

        def leave_out(unconfirmed: Outcome) -> None:
            if result := owner():
                result._leave_out(unconfirmed)

        for one in self.outcomes:
            one._on_disagreement = leave_out

    def _confirm(self, deadline: float) -> None:
        """Replays the first outcomes while time lasts. Any other is confirmed when its choices are asked for."""
        values = self.outcomes[: len(self.outcomes) - len(self.failures)]
        for one in [*self.failures[:_MOST_CONFIRMED], *values[:_MOST_CONFIRMED]]:
            try:
                if one._witness and time.monotonic() < deadline:
                    one._replayer.replay(one._witness, one._result, deadline)
            except Disagreement:
                self._leave_out(one)
            except Stop as stop:
                self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason
                return

    def _leave_out(self, unconfirmed: Outcome) -> None:
        self.outcomes = tuple(one for one in self.outcomes if one is not unconfirmed)
        self.reason = disagreement(unconfirmed._result)
        for name in "failures", "values":
            self.__dict__.pop(name, None)

    def _reported(self, make: Callable[[], T]) -> T:
        """The report, made again each time that it meets an outcome which has to be left out."""
        while True:
            outcomes = self.outcomes
            try:
                return supervised(make)
            except IncompleteError:
                if self.outcomes is outcomes:
                    raise

    @property
    def complete(self) -> bool:
        return self.reason is None

    @property
    def cause(self) -> str | None:
        """If the search has run out of time or memory: the choice that multiplied, and why no proof covered it."""
        return self.stats.get("cause")

    @property
    def ok(self) -> bool:
        return self.complete and not self.failures

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        return tuple(one for one in self.outcomes if isinstance(one, Failure))

    @cached_property
    def values(self) -> tuple[Any, ...]:
        """Each value once, even if it comes with several final states."""
        distinct = supervised_if_deep(lambda: {exact(one._vdm_value): one for one in self.outcomes if not one.error})
        return tuple(one.value for one in distinct.values())

    def blame(self, *, timeout: float | None = 10) -> Blames:
        """The choice sites that change the result, each with two models that differ only there."""
        from loosely._results import blame

        if not self.outcomes or (self.complete and len(self.outcomes) == 1):
            (none := blame.Blames()).complete = self.complete
            return none
        replayer = self.outcomes[0]._replayer
        if not replayer.has_models:
            raise ValueError("the published semantics keeps no choices to blame")
        return supervised(lambda: blame.blame(replayer, self.outcomes, timeout))

    def _repr_html_(self) -> str:
        from loosely._results import html

        return self._reported(lambda: html.outcomes_table(self.outcomes, summary(self)))

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self.outcomes)

    def __str__(self) -> str:
        return readable(self)

    def __repr__(self) -> str:
        extent = "complete" if self.complete else f"incomplete: {self.reason}"
        return f"<Result: {plural(len(self.outcomes), 'outcome')}, {len(self.failures):,} failing, {extent}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an evaluation or a search. `result` has what had been found."""

    def __init__(self, result: Any) -> None:
        self.result = result


def unless_interrupted(result: Result) -> Result:
    if result.reason == INTERRUPTED:
        raise Interrupted(result)
    return result


def summary(result: Result) -> str:
    """The report's first line."""
    count, failures = plural(len(result.outcomes), "outcome"), len(result.failures)
    failing = f"; {failures:,} {'fails' if failures == 1 else 'fail'}" if failures else ""
    if result.complete:
        return f"{count}, all models explored{failing}"
    return f"{count} so far, INCOMPLETE: {result.reason}{failing}"


def readable(result: Result, heading: str | None = None, *, everything: bool = False) -> str:
    """The report, failures first. Unless `everything` is asked for, a long list is cut, and says so."""
    cause = [f"Why: {result.cause}."] if result.cause else []
    return result._reported(
        lambda: "\n\n".join(
            [heading or summary(result), *report.paragraphs(result.outcomes, everything=everything), *cause]
        )
    )


def as_json(result: Result) -> dict[str, Any]:
    """The document that `--json` prints."""
    return result._reported(lambda: _document(result))


def _document(result: Result) -> dict[str, Any]:
    outcomes = list(result.outcomes)
    document: dict[str, Any] = {"complete": result.complete}
    if not result.complete:
        document |= {"reason": result.reason} | ({"cause": result.cause} if result.cause else {})
        if len(outcomes) > _MOST_IF_INCOMPLETE:
            ordinary = [one for one in outcomes if one._is_ordinary]
            kept = set(map(id, [*ordinary, *result.failures, *outcomes][:_MOST_IF_INCOMPLETE]))
            document["omitted"], outcomes = len(outcomes) - len(kept), [one for one in outcomes if id(one) in kept]
    return document | {"outcomes": [report.outcome_json(outcome) for outcome in outcomes]}
