"""The specification as a test oracle for one call, or for a history of calls."""

from __future__ import annotations

from typing import Any, cast

from loosely._results.outcomes import canonical, cut_off_error
from loosely._run.evaluation import Evaluation
from loosely._run.session import Arguments, Session
from loosely._run.settings import Settings
from loosely._tools.observation import Attempt, Observation, cut_offs, ends_of, observed
from loosely.logic.engine.history import Histories, History
from loosely.logic.engine.search import Search
from loosely.vdm.run.ends import CutOff, End, Ending, Failed, Returned, Store, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.steps import returning
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, IncompleteError, Stop, deadline_in, supervised
from loosely.vdm.values import Value, product, text

_MOST_SHOWN = 10
_LISTING_SECONDS = 1.0  # for what an implicit definition allows, once it is known to reject a result


class Observer:
    """Follows an implementation call by call, keeping every model that explains all it has seen."""

    def __init__(self, session: Session, timeout: float | None, store: Store | None = None) -> None:
        self._session = session
        self._timeout = timeout
        self._models = Histories(Search(session.program.new_machine()), incremental=True).start(store)
        self._seen: list[str] = []
        self._doubt: CutOff | None = None  # the end of a model that might have explained any later call

    def see(self, expression: str, value: Any, arguments: Arguments = None) -> None:
        """The next call has given this value (`VOID` for none). If no model allows that, it raises `AssertionError`
        and the history stays as it was."""
        __tracebackhide__ = True
        if complaint := supervised(lambda: self._see(expression, value, arguments or {})):
            raise AssertionError(complaint)

    def _see(self, expression: str, value: Any, arguments: Any) -> str:
        """Why no model allows the value; or else nothing, and the history is one call longer."""
        call = self._session.bare_call(expression, arguments)
        wanted = observed(self._session, value)
        named = ", ".join(f"{name} = {text.brief(one)}" for name, one in zip(arguments, call[1:], strict=True))
        line = f"{expression}{named and f' with {named}'} gave {text.brief(wanted, 200)}"
        implicit = self._session.implicit_call(expression, tuple(arguments))
        attempts, ends = [Attempt(call)], list[End]()
        with Budget(self._models.machine).running() as budget:
            budget.until(deadline_in(self._timeout))
            if implicit:
                narrower, endings = Observation(self._session, implicit, call[1:], wanted).attempts(self._models)
                if len(narrower) < 2 and not cut_offs(endings):  # an offer holds in all models, so they must agree
                    attempts, ends = narrower, [*endings]
            for attempt in attempts:
                if (found := self._follow(attempt, wanted)) is None:
                    self._seen.append(line)
                    return ""
                ends += found
        details = self._allowed(ends) if attempts == [Attempt(call)] else self._objections(call, ends)
        earlier = ["..."] * (len(self._seen) > _MOST_SHOWN) + self._seen[-_MOST_SHOWN:]
        details += ["after:", *(f"  {one}" for one in earlier)] if earlier else []
        doubts = [*filter(None, [self._doubt]), *cut_offs(ends)]
        for doubt in doubts:
            if not doubt.refused:
                raise IncompleteError(f"cannot tell whether {line}: {doubt.reason}")
        if doubts and any(isinstance(end, Failed) for end in ends):
            raise IncompleteError("\n".join([f"cannot tell whether {line}: {doubts[0].reason}", *details]))
        if doubts:
            raise cut_off_error(doubts[0])
        return "\n".join([f"{line}, which no model allows", *details])

    def _follow(self, attempt: Attempt, wanted: Value) -> list[End] | None:
        """`None` if the attempt gives the value, and the models that do now go on; else its ends."""
        explains = returning(wanted)
        with attempt.offered(self._models) as kept:
            step = self._models.step(attempt.call)
            if not any(map(explains, ends := ends_of(step))):
                return ends
            following = cast(History, step.after(explains))
            self._models, self._doubt = following, self._doubt or next(iter(cut_offs(ends)), None)
            kept.append(True)
        return None

    def _objections(self, call: Key, ends: list[End]) -> list[str]:
        """What an implicit definition allows, if that is soon listed; unless that is all, why it rejects this."""
        failures = (end for end in ends if isinstance(end, Failed))
        lines = list(dict.fromkeys(f"{end.location}: {end.message}" for end in failures))[:_MOST_SHOWN]
        try:
            with Budget(self._models.machine).running() as budget:
                budget.until(deadline_in(min(_LISTING_SECONDS, self._timeout or _LISTING_SECONDS)))
                listed = ends_of(self._models.step(call))
                return self._allowed(listed) + (lines if cut_offs(listed) else [])
        except Stop as stop:
            if stop.reason == INTERRUPTED:
                raise
            return lines

    def _allowed(self, ends: list[End]) -> list[str]:
        distinct = {self._models.machine.key(result_of(end)): end for end in ends if not isinstance(end, CutOff)}
        ordered = canonical([product(end.value) if isinstance(end, Returned) else end for end in distinct.values()])
        lines = [
            f"  a failure: {one.message}" if isinstance(one, Ending) else f"  {text.brief(one[1], 200)}"
            for one in ordered[:_MOST_SHOWN]
        ]
        more = [f"  and {len(ordered) - _MOST_SHOWN:,} more"] * (len(ordered) > _MOST_SHOWN)
        is_cut = any(not end.refused for end in cut_offs(ends))
        return ["allowed:", *dict.fromkeys(lines), *(["  and perhaps others"] if is_cut else more)]


def allows(session: Session, expression: str, value: Any, arguments: Arguments, timeout: float | None) -> bool:
    """Whether some model gives the value. The search stops at the first that does."""
    call, wanted = session.call(expression, arguments), observed(session, value)
    if implicit := session.implicit_call(expression, tuple(arguments or ())):
        return _is_met(Observation(session, implicit, call[1:], wanted), timeout)
    evaluation = Evaluation(session.program, call, Settings(timeout=timeout, wanted=wanted))
    evaluation.run()
    if evaluation.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if evaluation.reason and not evaluation.has_wanted:
        raise _cannot_tell(evaluation.reason)
    return evaluation.has_wanted


def _is_met(observation: Observation, timeout: float | None) -> bool:
    try:
        objections = observation.objections(returning(observation.result), deadline_in(timeout))
    except Stop as stop:
        raise (stop if stop.reason == INTERRUPTED else _cannot_tell(stop.reason)) from None
    for end in cut_offs(objections or ()):
        raise cut_off_error(end) if end.refused else _cannot_tell(end.reason)
    return objections is None


def _cannot_tell(reason: str) -> IncompleteError:
    return IncompleteError(f"cannot tell whether the value is allowed: {reason}")
