"""The outcomes of models. Whatever takes another run or a conversion is worked out when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from loosely._results import tokens
from loosely._results.replay import Explanation, Replayer, chosen, departures
from loosely.bridge.data import Record
from loosely.bridge.data.convert import to_python
from loosely.vdm.run import machine
from loosely.vdm.run.ends import CutOff, Ending, Failed
from loosely.vdm.run.recording import ORDINARY, Decision, Disagreement, Witness
from loosely.vdm.run.supervisor import IncompleteError, supervised, supervised_if_deep
from loosely.vdm.source import Location
from loosely.vdm.values import Closure, Map, Product, Value, order, text

T = TypeVar("T")


class Choice:
    """At `location`, within `call` (`None` outside any), `name` got `value`, whose VDM text is `text`."""

    def __init__(self, position: int, decision: Decision, module: str) -> None:
        self._position = position
        self._decision = decision
        self._module = module
        self.location: Location = decision.site.location
        self.name, self._value = chosen(decision)

    @property
    def value(self) -> Any:
        return supervised_if_deep(lambda: to_python(self._value))

    @property
    def text(self) -> str:
        return supervised_if_deep(lambda: text.show(self._value, self._module))

    @property
    def call(self) -> str | None:
        return machine.describe_call(*self._decision.call) if self._decision.call else None

    def __str__(self) -> str:
        return f"{self.name} = {text.brief(self._value)} at {self.location}" + (f" in {self.call}" if self.call else "")

    def __repr__(self) -> str:
        return f"<Choice {self}>"


class Choices(tuple[Choice, ...]):
    """`str` gives the replay token. Every choice that is not listed takes its first alternative."""

    __slots__ = ()

    def __str__(self) -> str:
        return tokens.encode(departures([(choice._position, choice._decision) for choice in self]))


def _ignore(_: Outcome) -> None:
    pass


class Outcome:
    """What one model gives, and every other model that ends the same way."""

    def __init__(self, replayer: Replayer, result: Value, witness: Witness | None, ordinary: bool = False) -> None:
        self._replayer = replayer
        self._result = result  # `mk_(value, *states)`, or `Failed`
        self._witness = witness  # `None` if every model gives this
        self._is_ordinary = ordinary
        self._on_disagreement: Callable[[Outcome], None] = _ignore  # tells the result that lists it

    @property
    def error(self) -> Failure | None:
        return None

    @cached_property
    def value(self) -> Any:
        return supervised_if_deep(lambda: to_python(self._vdm_value))

    @cached_property
    def text(self) -> str:
        return supervised_if_deep(lambda: text.show(self._vdm_value, self._module))

    @cached_property
    def state(self) -> dict[str, Record]:
        """The final state of each module. One that was not used, and that cannot be initialised, is left out."""
        return {module: supervised_if_deep(lambda: to_python(record)) for module, record in self._states.items()}  # noqa: B023

    @cached_property
    def choices(self) -> Choices:
        decisions = self._explanation.decisions if self._witness else []
        return Choices(Choice(position, decision, self._module) for position, decision in decisions)

    @property
    def _vdm_value(self) -> Value:
        return self._result[1]

    @property
    def _module(self) -> str:
        return self._replayer.program.default.name

    @cached_property
    def _states(self) -> dict[str, Value]:
        found = {}
        for state in self._replayer.program.states:
            record = self._result[state.slot + 1] or self._initial_state(state.slot)
            if record is not None:
                found[state.definition.module] = record
        return found

    @property
    def _given_states(self) -> list[str]:
        """The text of each state that was given to start from."""
        store = self._replayer.program.given_store(self._replayer.call)
        return [text.show(record, self._module) for record in store if record]

    def _initial_state(self, slot: int) -> Value:
        """A state as it was at the start."""
        replayer = self._replayer
        if given := replayer.program.given_store(replayer.call)[slot]:
            return given
        known = replayer.program.states[slot - 1].initial.constant
        return known[0] if known else self._replaying(lambda witness: replayer.initial_state(slot, witness))

    def _replaying(self, job: Callable[[Witness], T]) -> T:
        """What the job makes of this outcome's witness. If that does not lead here, the result loses the outcome."""
        try:
            return supervised(lambda: job(self._witness or ORDINARY))
        except Disagreement:
            self._on_disagreement(self)
            raise IncompleteError(disagreement(self._result)) from None

    def _script(self, deadline: float = float("inf")) -> list[int | str]:
        return self._replaying(lambda witness: self._replayer.replay(witness, self._result, deadline)).script()

    @cached_property
    def _explanation(self) -> Explanation:
        def explain(witness: Witness) -> Explanation:
            return self._replayer.explain(
                witness, self._result, thorough=self._replayer.thorough and bool(self._witness)
            )

        if not self._replayer.has_models:
            return Explanation([], (), (), None)
        found = self._replaying(explain)
        if self._is_ordinary and any(decision.alternative for _, decision in found.decisions):
            return supervised(lambda: explain(ORDINARY))
        return found

    def _identity(self) -> Any:
        """What tells outcomes apart, whichever loaded copy of a specification they came from."""
        return self.text, tuple(text.show(record) for record in self._result[2:] if record)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Outcome) and type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Outcome {text.brief(self._vdm_value, 200)}>"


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
        location: Location = self._result.location or self._replayer.call[0].location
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


def outcome(replayer: Replayer, result: Value, witness: Witness | None, *, ordinary: bool = False) -> Outcome:
    """The outcome for the result of an entry. A model that was cut off has none, and its error is raised."""
    if isinstance(result, Product):
        return Outcome(replayer, result, witness, ordinary)
    if isinstance(result, CutOff):
        raise cut_off_error(result)
    return Failure(replayer, result, witness, ordinary)


def cut_off_error(end: CutOff) -> Exception:
    """What to raise where there is no partial result to give: a refusal's `SpecError`, or else an `IncompleteError`."""
    return machine.error_for(end) if end.refused else IncompleteError(end.reason)


def disagreement(result: Value) -> str:
    """Why a search is incomplete if only one of the semantics gives this result."""
    what = f"the failure `{result.message}`" if isinstance(result, Ending) else f"the value {text.brief(result[1])}"
    return f"the two semantics disagree on {what}; this is a fault in loosely, not in the specification"


def has_function(value: Value) -> bool:
    """Whether the value holds a function, and so can be neither compared nor written as text that means it."""
    if type(value) is Closure:
        return True
    parts = value.items() if type(value) is Map else value if isinstance(value, (tuple, frozenset)) else ()
    return any(map(has_function, parts))


def breaks_own_precondition(failure: Failure) -> bool:
    """Whether a failure of the kind `pre` is that of a call made by the evaluated text, and not from within one."""
    return len(failure.stack) == 1 and "the specification statement" not in failure.message


def canonical(results: list[Value]) -> list[Value]:
    """The results of an entry in the order of a report: the values ascending, and then the endings by place."""
    values: list[Value] = []
    endings: list[Ending] = []
    for result in results:
        (values if isinstance(result, Product) else endings).append(result)
    return [*_ascending(values), *sorted(endings, key=_place)]


def _place(failure: Ending) -> tuple[Any, ...]:
    where = (failure.location.file, failure.location.offset) if failure.location else ("", 0)
    return (*where, failure.kind if isinstance(failure, Failed) else "", len(failure.message), failure.message)


def _ascending(results: list[Value]) -> list[Value]:
    if results and len(results[0]) == 2:  # no state: the values alone often sort faster
        by_identity = {id(result[1]): result for result in results}
        return [by_identity[id(value)] for value in order.by_structure([result[1] for result in results])]
    return order.by_structure(results)
