"""What an evaluation gives. Whatever takes another run or a conversion is worked out when it is first asked for."""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from loosely._results import replay as _replay
from loosely._results import tokens as _tokens
from loosely.bridge.data import Record
from loosely.bridge.data.convert import to_python
from loosely.vdm import limits
from loosely.vdm.run import machine
from loosely.vdm.run.imperative import Disagreement, Step
from loosely.vdm.run.supervisor import INTERRUPTED, Stop, supervised
from loosely.vdm.source import Location, plural
from loosely.vdm.values import Ending, Value, exact, text

if TYPE_CHECKING:
    from loosely._results.blame import Blames

T = TypeVar("T")
_MOST_CONFIRMED = 20


class IncompleteError(Exception):
    """A run that has no way to return a partial result has reached a limit."""


def guarded(job: Callable[[], T]) -> T:
    """Runs the job under supervision; a budget that runs out becomes the exception that a caller would expect."""
    try:
        return supervised(job)
    except Stop as stop:
        raise (KeyboardInterrupt() if stop.reason == INTERRUPTED else IncompleteError(stop.reason)) from None
    except limits.LimitError as error:
        raise IncompleteError(str(error)) from None


def deeply(job: Callable[[], T]) -> T:
    """Most values are shallow, and need no thread with a deep stack."""
    try:
        return job()
    except (RecursionError, limits.LimitError):
        return guarded(job)


class Choice:
    """At `location`, within `call` (`None` outside any), `name` got `value`, whose VDM text is `text`."""

    def __init__(self, position: int, step: Step, module: str) -> None:
        self._position = position
        self._step = step
        self._module = module
        self.location: Location = step.site.location
        self.name, self._value = _replay.chosen(step)

    @property
    def value(self) -> Any:
        return deeply(lambda: to_python(self._value))

    @property
    def text(self) -> str:
        return deeply(lambda: text.show(self._value, self._module))

    @property
    def call(self) -> str | None:
        return machine.describe_call(*self._step.call) if self._step.call else None

    def __str__(self) -> str:
        return f"{self.name} = {text.brief(self._value)} at {self.location}" + (f" in {self.call}" if self.call else "")

    def __repr__(self) -> str:
        return f"<Choice {self}>"


class Choices(tuple[Choice, ...]):
    """`str` gives the replay token. Every choice that is not listed takes its first alternative."""

    __slots__ = ()

    def __str__(self) -> str:
        return _tokens.encode(_replay.departures([(choice._position, choice._step) for choice in self]))


class Origin(NamedTuple):
    """What the outcomes of one evaluation share."""

    replayer: _replay.Replayer
    thorough: bool = True  # whether extra runs may be spent on finding which choices matter
    replays: bool = True  # whether they come from models that can be run again


class Outcome:
    """What one model gives, and every other model that ends the same way."""

    def __init__(self, origin: Origin, result: Value, way: _replay.Way | None, ordinary: bool = False) -> None:
        self._origin = origin
        self._result = result  # `mk_(value, *states)`, or an `Ending`
        self._way = way  # `None` if every model gives this
        self._is_ordinary = ordinary
        self._owner: Callable[[], Result | None] = lambda: None  # the result that lists it

    @property
    def error(self) -> Failure | None:
        return None

    @cached_property
    def value(self) -> Any:
        return deeply(lambda: to_python(self._result[1]))

    @cached_property
    def text(self) -> str:
        return deeply(lambda: text.show(self._result[1], self._module))

    @cached_property
    def state(self) -> dict[str, Record]:
        """The final state of each module. One that was not used, and that cannot be initialised, is left out."""
        return {module: deeply(lambda: to_python(record)) for module, record in self._states.items()}  # noqa: B023

    @cached_property
    def choices(self) -> Choices:
        steps = self._explanation.steps if self._way else []
        return Choices(Choice(position, step, self._module) for position, step in steps)

    @property
    def _module(self) -> str:
        return self._origin.replayer.program.default.name

    @cached_property
    def _states(self) -> dict[str, Value]:
        found = {}
        for state in self._origin.replayer.program.states:
            record = self._result[state.slot + 1] or self._initial_state(state.slot)
            if record is not None:
                found[state.definition.module] = record
        return found

    def _initial_state(self, slot: int) -> Value:
        replayer = self._origin.replayer
        known = replayer.program.states[slot - 1].initial.constant
        return known[0] if known else self._replaying(lambda way: replayer.initial_state(slot, way))

    def _replaying(self, job: Callable[[_replay.Way], T]) -> T:
        """What the job makes of this outcome's way. If that does not lead here, the result loses the outcome."""
        try:
            return guarded(lambda: job(self._way or _replay.ORDINARY))
        except Disagreement:
            reason = disagreement(self._result)
        if owner := self._owner():
            owner._leave_out(self, reason)
        raise IncompleteError(reason)

    def _script(self, deadline: float = float("inf")) -> list[int]:
        return self._replaying(lambda way: self._origin.replayer.replay(way, self._result, deadline)).script()

    @cached_property
    def _explanation(self) -> _replay.Explanation:
        def explain(way: _replay.Way) -> _replay.Explanation:
            return self._origin.replayer.explain(way, self._result, thorough=self._origin.thorough and bool(self._way))

        if not self._origin.replays:
            return _replay.Explanation([], (), (), None)
        found = self._replaying(explain)
        if self._is_ordinary and any(step.alternative for _, step in found.steps):
            return guarded(lambda: explain(_replay.ORDINARY))
        return found

    def _identity(self) -> Any:
        """Leaves out which loaded copy of a specification the outcome came from."""
        return self.text, tuple(text.show(record) for record in self._result[2:] if record)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Outcome) and type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Outcome {text.brief(self._result[1], 200)}>"


class Failure(Outcome):
    """The outcome of a model that fails. It is its own `error`; its `value` is `None` and it has no state."""

    @property
    def error(self) -> Failure:
        return self

    @property
    def kind(self) -> str:
        return str(self._result.kind)

    @property
    def message(self) -> str:
        return str(self._result.message)

    @property
    def location(self) -> Location:
        location: Location = self._result.location or self._origin.replayer.call[0].location
        return location

    @property
    def stack(self) -> tuple[machine.Frame, ...]:
        """The calls in progress, innermost first, each with `.call` and `.location`; of a divergence, its cycle."""
        return self._explanation.stack

    @cached_property
    def value(self) -> None:
        return None

    @cached_property
    def text(self) -> str:
        return f"{self.kind} error: {self.message}"

    @cached_property
    def _states(self) -> dict[str, Value]:
        return {}

    def _identity(self) -> Any:
        return self.kind, self.message, str(self.location)

    def __str__(self) -> str:
        return f"{self.location}: {self.message}"

    def __repr__(self) -> str:
        return f"<Failure {self.kind} at {self}>"


def outcome(origin: Origin, result: Value, way: _replay.Way | None, *, ordinary: bool = False) -> Outcome:
    if type(result) is Ending and result.kind == "limit":
        raise limit_error(result)
    return (Failure if type(result) is Ending else Outcome)(origin, result, way, ordinary)


def limit_error(limit: Ending) -> Exception:
    """What to raise for an `Ending` of the kind `limit`: a refusal's `SpecError`, or else an `IncompleteError`."""
    return machine.error_for(limit) if limit.refused else IncompleteError(limit_reason(limit))


def limit_reason(limit: Ending) -> str:
    return limit.message + (f" at {limit.location}" if limit.location else "")


def disagreement(result: Value) -> str:
    """Why a search is incomplete if only one of the semantics gives this result."""
    what = f"the failure `{result.message}`" if type(result) is Ending else f"the value {text.brief(result[1])}"
    return f"the two semantics disagree on {what}; this is a fault in loosely, not in the specification"


class Result:
    """The distinct outcomes of an evaluation: the values in ascending order, and then the failures by place.

    If it is not `complete`, `reason` says why; every outcome in it is still that of a real model.
    """

    def __init__(self, outcomes: Iterable[Outcome], reason: str | None, stats: Mapping[str, Any] | None = None) -> None:
        self.outcomes = tuple(outcomes)
        self.reason = reason
        self.stats = dict(stats or {})  # the work that it took
        owner = weakref.ref(self)
        for one in self.outcomes:
            one._owner = owner

    def _confirm(self, deadline: float) -> None:
        """Replays the first outcomes while time lasts. Any other is confirmed when its choices are asked for."""
        values = self.outcomes[: len(self.outcomes) - len(self.failures)]
        for one in [*self.failures[:_MOST_CONFIRMED], *values[:_MOST_CONFIRMED]]:
            try:
                if one._way and time.monotonic() < deadline:
                    one._origin.replayer.replay(one._way, one._result, deadline)
            except Disagreement:
                self._leave_out(one, disagreement(one._result))
            except Stop as stop:
                self.reason = INTERRUPTED if stop.reason == INTERRUPTED else self.reason
                return

    def _leave_out(self, unconfirmed: Outcome, reason: str) -> None:
        self.outcomes, self.reason = tuple(one for one in self.outcomes if one is not unconfirmed), reason
        for name in "failures", "values":
            self.__dict__.pop(name, None)

    def _reported(self, report: Callable[[], T]) -> T:
        """The report, made again each time that it meets an outcome which has to be left out."""
        while True:
            outcomes = self.outcomes
            try:
                return guarded(report)
            except IncompleteError:
                if self.outcomes is outcomes:
                    raise

    @property
    def complete(self) -> bool:
        return self.reason is None

    @property
    def ok(self) -> bool:
        return self.complete and not self.failures

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        return tuple(one for one in self.outcomes if isinstance(one, Failure))

    @cached_property
    def values(self) -> tuple[Any, ...]:
        """Each value once, even if it comes with several final states."""
        distinct = deeply(lambda: {exact(one._result[1]): one for one in self.outcomes if not one.error})
        return tuple(one.value for one in distinct.values())

    def blame(self, *, timeout: float | None = 10) -> Blames:
        """The choice sites that change the result, each with two models that differ only there."""
        from loosely._results import blame as _blame

        if not self.outcomes or (self.complete and len(self.outcomes) == 1):
            (none := _blame.Blames()).complete = self.complete
            return none
        origin = self.outcomes[0]._origin
        if not origin.replays:
            raise ValueError("the published semantics keeps no choices to blame")
        return guarded(lambda: _blame.blame(origin, self.outcomes, timeout))

    def _repr_html_(self) -> str:
        from loosely._results import html as _html

        return self._reported(lambda: _html.result_table(self))

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self.outcomes)

    def __str__(self) -> str:
        from loosely._results import report as _report

        return _report.readable(self)

    def __repr__(self) -> str:
        extent = "complete" if self.complete else f"incomplete: {self.reason}"
        return f"<Result: {plural(len(self.outcomes), 'outcome')}, {len(self.failures):,} failing, {extent}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an evaluation. `result` has what had been found."""

    def __init__(self, result: Result) -> None:
        self.result = result


def unless_interrupted(result: Result) -> Result:
    if result.reason == INTERRUPTED:
        raise Interrupted(result)
    return result
