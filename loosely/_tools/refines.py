"""Tells whether an old specification allows each outcome that an expression has in a new one."""

from __future__ import annotations

import functools
import math
import re
import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from loosely._results import report
from loosely._results.outcomes import Failure, Outcome, breaks_own_precondition, has_function
from loosely._results.result import Result, as_json, unless_interrupted
from loosely._run.session import Session
from loosely._run.settings import Settings
from loosely._tools.observation import Observation, observed
from loosely.bridge.data.convert import to_python
from loosely.vdm import core
from loosely.vdm.core import Expr
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.observed import ImplicitCall
from loosely.vdm.lower.state import StoredState
from loosely.vdm.program import Program
from loosely.vdm.run.ends import CutOff, End, Returned
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, IncompleteError, Stop, deadline_in, supervised
from loosely.vdm.source import SpecError, did_you_mean, plural
from loosely.vdm.values import VOID, Exact, Product, Record, Value, text, types, unbranded

_LISTING_SECONDS, _MOST_LISTED = 2.0, 20  # for the outcomes of an implicit definition, before each is tested instead


class _Component(NamedTuple):
    state: StoredState
    position: int
    name: str
    type: types.Type

    def of(self, outcome: Outcome) -> Value:
        return outcome._states[self.state.definition.module][self.position]


def _fields(program: Program) -> dict[str, _Component]:
    """The fields of the state, by the names that an expression has for them."""
    found = {}
    for state in program.states:
        qualifier = "" if state.definition.module == program.default.name else f"{state.definition.module}`"
        for position, (name, type_) in enumerate(state.definition.fields, 1):
            field = _Component(state, position, name or f"#{position}", type_)
            found[qualifier + field.name] = field
    return found


class _Retrieve:
    """An old field, as an expression on the new state."""

    def __init__(self, session: Session, field: _Component, expression: str) -> None:
        self.session, self.field, program = session, field, session.program
        self.known: dict[Exact, Value] = {}

        def lower(cx: Context, *records: Expr) -> Expr:
            for state, record in zip(program.states, records, strict=True):
                cx.emit(core.Update(state.slot, record))
            return cx.call(inner, [])

        try:
            inner = program.inner(program.entry(node := program.parse(expression)))
            self.entry = program.entry_for(node, len(program.states), lower)
        except SpecError as error:
            raise SpecError(f"in the retrieve of `{field.name}`: {error.message}", error.location) from None

    def of(self, outcome: Outcome, deadline: float) -> Value:
        """Its one value in the outcome's final state."""
        records = Exact(outcome._states.get(state.definition.module) for state in self.session.program.states)
        if records not in self.known:
            left = None if deadline == math.inf else max(deadline - time.monotonic(), 0)
            result = unless_interrupted(self.session.evaluate((self.entry, *records), Settings(timeout=left)))
            found = {text.show(one._vdm_value): one._vdm_value for one in result.outcomes if not one.error}
            states = ", ".join(text.brief(record, 200) for record in records if record)
            what = f"the retrieve of `{self.field.name}`{states and f', on {states},'}"
            if result.failures:
                raise SpecError(f"{what} fails: {result.failures[0].message}", result.failures[0].location)
            if len(found) > 1:
                raise SpecError(f"{what} has more than one value: {', '.join(map(text.brief, [*found.values()][:3]))}")
            if not result.complete or time.monotonic() > deadline:
                raise IncompleteError(f"{what} did not finish: {result.reason or OUT_OF_TIME}")
            (value,) = found.values()
            if not _resembles(value, self.field.type):
                raise SpecError(f"{what} is {text.brief(value)}, which is not of type `{self.field.type}`")
            self.known[records] = value
        return self.known[records]


def _resembles(value: Value, type_: types.Type) -> bool:
    """Whether the value is the kind of thing that a type of another specification holds.

    A number out of range still is: there the new specification is at fault, and not the retrieve.
    """
    value = unbranded(value)

    def fits(member: types.Type) -> bool:
        kind = types.family(member)
        if kind == "record":
            return isinstance(value, Record) and value[0].name == member.name
        if kind in ("set", "seq", "map", "product"):
            return type(value) is types.CLASSES[kind]
        return type(value) in (int, Fraction) if kind == "number" else types.has_shape(value, member)

    return any(map(fits, types.members(type_)))


class Verdict(NamedTuple):
    refines: bool | None
    reason: str
    compared: Sequence[str] = ()
    ignored: Sequence[str] = ()
    witnesses: Sequence[Outcome] = ()
    evidence: Callable[[], list[str]] = list  # paragraphs that follow the reason
    unconstrained: bool = False

    def as_json(self) -> dict[str, Any]:
        return {
            "refines": self.refines,
            "reason": self.reason,
            "unconstrained": self.unconstrained,
            "witnesses": as_json(Result(self.witnesses, None))["outcomes"],
            "compared": list(self.compared),
            "ignored": list(self.ignored),
        }

    def __str__(self) -> str:
        word = {True: "refines", False: "does not refine", None: "INCOMPLETE"}[self.refines]
        state = []
        if self.compared or self.ignored:
            state.append(f"Of the final state, {', '.join(self.compared) or 'nothing'} was compared.")
        if self.ignored:
            state += [
                f"Not compared, for want of a field with the same name and type in both: {', '.join(self.ignored)}",
                "To compare an old field, give it in terms of the new state: --retrieve 'FIELD = EXPR'",
            ]
        return "\n\n".join(filter(None, [f"{word}: {self.reason}", *self.evidence(), "\n".join(state)]))


class Refinement:
    """Two specifications, and how their states correspond. Each of the `retrieves` is `FIELD = EXPR`."""

    def __init__(self, old: Session, new: Session, retrieves: Iterable[str] = ()) -> None:
        self.old, self.new = old, new
        olds, news = _fields(old.program), _fields(new.program)
        self.retrieves: dict[_Component, _Retrieve] = {}
        for retrieve in retrieves:
            field, expression = _split(retrieve, olds, old.program.default.name)
            if field in self.retrieves:
                raise SpecError(f"there are two retrieves of `{field.name}`")
            self.retrieves[field] = supervised(functools.partial(_Retrieve, new, field, expression))
        self.namesakes = {
            field: news[name]
            for name, field in olds.items()
            if field not in self.retrieves and name in news and str(field.type) == str(news[name].type)
        }
        left = [field for field in olds.values() if field not in self.retrieves and field not in self.namesakes]
        if not self.retrieves:  # with them, the user has said what the new fields stand for
            left += [field for field in news.values() if field not in self.namesakes.values()]
        self.ignored = sorted({field.name for field in left})

    def judge(self, expression: str, timeout: float | None) -> Verdict:
        """The verdict on one expression. Each specification gets `timeout` seconds, and so do the retrieves."""
        return supervised(lambda: self._judge(expression, timeout))

    def _judge(self, expression: str, timeout: float | None) -> Verdict:
        states = [field.state for field in (*self.namesakes, *self.retrieves)]
        if self.old.implicit_call(expression):  # its outcomes may have no end, and each can be tested by itself
            brief = Settings(timeout=min(timeout or math.inf, _LISTING_SECONDS), max_outcomes=_MOST_LISTED)
            try:
                old = _evaluate(self.old, expression, states, brief)
            except SpecError as error:
                old = Result((), error.message)
            verdict = self._verdict(expression, old, timeout)
            if old.complete or verdict.refines is not None:
                return verdict
        return self._verdict(expression, _evaluate(self.old, expression, states, Settings(timeout=timeout)), timeout)

    def _verdict(self, expression: str, old: Result, timeout: float | None) -> Verdict:
        excused = [failure for failure in old.failures if _is_outside(failure)]
        if old.complete and excused and len(excused) == len(old.outcomes):
            reason = f"the old specification constrains nothing here: {excused[0].message}"
            return Verdict(True, reason, unconstrained=True)
        read = self.new.program.states if self.retrieves else [field.state for field in self.namesakes.values()]
        new = _evaluate(self.new, expression, read, Settings(timeout=timeout))
        fields = [field for field in self.retrieves if _is_known(field, old)]
        fields += [field for field, other in self.namesakes.items() if _is_known(field, old) and _is_known(other, new)]
        if not (old.complete or old.outcomes):
            fields = [field for field in fields if _initialises(self.old, field.state, Settings(timeout=timeout))]
        verdict = self._compare(expression, old, new, sorted(fields, key=lambda field: field.name), excused, timeout)
        unknown = [field.name for field in (*self.retrieves, *self.namesakes) if field not in fields]
        if not unknown:
            return verdict
        note = f"Not compared, as the initial state cannot be worked out: {', '.join(unknown)}"
        return verdict._replace(evidence=lambda: [*verdict.evidence(), note])

    def _compare(
        self,
        expression: str,
        old: Result,
        new: Result,
        fields: list[_Component],
        excused: list[Failure],
        timeout: float | None,
    ) -> Verdict:
        deadline = deadline_in(timeout)
        verdict = functools.partial(Verdict, compared=[field.name for field in fields], ignored=self.ignored)

        def counterpart(field: _Component, outcome: Outcome) -> Value:
            retrieve = self.retrieves.get(field)
            return retrieve.of(outcome, deadline) if retrieve else self.namesakes[field].of(outcome)

        allowed = {_seen(outcome, fields, _Component.of) for outcome in old.outcomes if outcome not in excused}
        extra, reason = [], new.reason and f"the search of the new specification did not finish: {new.reason}"
        implicit, rejected = None if old.complete else self.old.implicit_call(expression), list[Outcome]()
        try:
            for outcome in new.outcomes:
                if _seen(outcome, fields, counterpart) in allowed:
                    continue
                is_met = None
                if implicit and not outcome.error:
                    held = {field: counterpart(field, outcome) for field in fields}
                    is_met = self._meets(implicit, outcome._vdm_value, held, deadline)
                extra += [outcome] * (not is_met)
                rejected += [outcome] * (is_met is False)
        except IncompleteError as error:
            reason = str(error)
        if extra and not (old.complete or rejected):
            return verdict(None, f"the search of the old specification did not finish: {old.reason}")
        if extra:
            return self._against(old, new, rejected or extra, excused, verdict)
        if reason:
            return verdict(None, reason)
        if not fields and all(not one.error and _says_nothing(one._vdm_value) for one in new.outcomes):
            return verdict(
                None, "nothing was compared: the expression has no value, and no field of the state is shared"
            )
        return verdict(
            True, f"the new specification has {plural(len(new.outcomes), 'outcome')}, and the old one allows each"
        )

    def _meets(
        self, implicit: ImplicitCall, result: Value, held: dict[_Component, Value], deadline: float
    ) -> bool | None:
        """Whether the old, implicit definition allows this result with these fields; `None` if it cannot tell."""
        try:
            result, *values = (observed(self.old, to_python(one)) for one in (result, *held.values()))
        except ValueError:
            return None
        states = {state.slot: state for state in self.old.program.spec.states}
        variables = {(slot, one.position): one for slot, state in states.items() for one in state.fields}
        wanted = {(field.state.slot, field.position): value for field, value in zip(held, values, strict=True)}
        fields = {variables[place]: value for place, value in wanted.items() if place in variables}

        def explains(end: End) -> bool:
            if not isinstance(end, Returned):
                return False
            found = [end.value, *(end.store[slot][position] for slot, position in wanted)]
            return list(map(text.show, found)) == list(map(text.show, [result, *values]))

        observation = Observation(self.old, implicit, (), result, fields, tuple(states[slot] for slot, _ in wanted))
        try:
            endings = observation.objections(explains, deadline)
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
            raise IncompleteError(f"the test against the old post-condition did not finish: {stop.reason}") from None
        if endings is None:
            return True
        return (
            None
            if any(isinstance(end, CutOff) or end.kind in ("pre", "type", "invariant") for end in endings)
            else False
        )

    def _against(
        self, old: Result, new: Result, extra: list[Outcome], excused: list[Failure], verdict: Callable[..., Verdict]
    ) -> Verdict:
        """The verdict where the new specification has `extra` outcomes, which were not found in the old."""

        def state_of_new(outcome: Outcome) -> list[str]:
            lines = report.whole_state(outcome)
            for field, retrieve in self.retrieves.items():
                value = retrieve.of(outcome, math.inf)
                like = [
                    ("(the old one's)", field.of(one))
                    for one in old.outcomes[:1]
                    if field.state.definition.module in one._states
                ]
                lines.append(f"so     {field.name} = {report.contrasted(value, outcome, like)}")
            return lines

        def evidence() -> list[str]:
            return [
                *report.paragraphs(extra, state=state_of_new),
                *["It allows:" if old.complete else "It allows, among others:"] * bool(old.outcomes),
                *report.paragraphs(old.outcomes, state=report.whole_state),
            ]

        counts = f"{len(extra):,} of {plural(len(new.outcomes), 'outcome')}"
        if excused:
            reason = (
                f"the old specification constrains nothing in some of its models ({excused[0].message}), "
                f"and the others do not allow {counts}"
            )
            return verdict(None, reason, evidence=evidence)
        return verdict(False, f"the old specification does not allow {counts}", witnesses=extra, evidence=evidence)


def _split(retrieve: str, fields: Mapping[str, _Component], default: str) -> tuple[_Component, str]:
    """The old field and the expression."""
    match = re.fullmatch(r"\s*([^\s=<>]+)\s*=(?![=>])\s*(\S.*)", retrieve, re.DOTALL)
    if not match:
        raise SpecError(f"a retrieve is `FIELD = EXPR`, an old field in terms of the new state, and not `{retrieve}`")
    name = match[1].removeprefix(f"{default}`")
    if name not in fields:
        hint = did_you_mean(name, fields) or (f"; there is {', '.join(fields)}" if fields else "; it has no state")
        raise SpecError(f"the old specification has no state field `{name}` to retrieve{hint}")
    return fields[name], match[2]


def _evaluate(session: Session, expression: str, read: Sequence[StoredState], settings: Settings) -> Result:
    """The outcomes, among them one for each way to initialise a `read` state that the expression leaves alone."""
    program = session.program
    inner = program.inner(entry := session.entry(expression))

    def lower(cx: Context) -> Expr:
        value = cx.call(inner, [])
        for state in loose:
            state.open(cx)
        return value

    untouched = [state for state in dict.fromkeys(read) if state.slot not in inner.slots]
    if loose := [
        state for state in untouched if analyse(state.initial).loose and _initialises(session, state, settings)
    ]:
        entry = program.entry_for(program.parse(expression), 0, lower)
    return unless_interrupted(session.evaluate((entry,), settings))


def _initialises(session: Session, state: StoredState, settings: Settings) -> bool:
    try:
        return not unless_interrupted(
            session.evaluate((session.program.initialiser(state.initial),), settings)
        ).failures
    except SpecError:
        return False


def _is_outside(failure: Failure) -> bool:
    """Whether a call in the expression itself breaks a pre-condition, or has an argument that is not of its type."""
    if failure.kind in ("type", "invariant"):
        return bool(re.match(r"(the argument|argument \d+) of ", failure.message)) and not failure.stack
    return failure.kind == "pre" and breaks_own_precondition(failure)


def _is_known(field: _Component, result: Result) -> bool:
    return all(one.error or field.state.definition.module in one._states for one in result.outcomes)


def _says_nothing(value: Value) -> bool:
    """Whether it only gathers calls that have no result, as `[Put(1), Put(2)]` does."""
    parts = value[1:] if type(value) is Product else value if type(value) in (tuple, frozenset) else ()
    return value is VOID or (bool(parts) and all(map(_says_nothing, parts)))


def _seen(outcome: Outcome, fields: list[_Component], value_of: Callable[[_Component, Outcome], Value]) -> Hashable:
    """What is compared of an outcome. A failure is allowed by one of the same kind."""
    if outcome.error:
        return outcome.error.kind
    seen = outcome._vdm_value, *(value_of(field, outcome) for field in fields)
    if has_function(seen):
        raise SpecError("an outcome holds a function, and functions cannot be compared; apply it in the expression")
    return tuple(map(text.show, seen))
