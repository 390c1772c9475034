"""The specification as a test oracle for one call, or for a history of calls."""

from __future__ import annotations

from typing import Any

from loosely._results.outcomes import canonical, cut_off_error
from loosely._run.evaluation import Evaluation
from loosely._run.session import Arguments, Session
from loosely._run.settings import Settings
from loosely.vdm.run.ends import CutOff, Ending, Failed, Returned, Store, is_refusal, result_of
from loosely.vdm.run.steps import returning
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, IncompleteError, deadline_in, supervised
from loosely.vdm.source import SpecError
from loosely.vdm.values import Atom, Value, product, text

_MOST_SHOWN = 10


class Observer:
    """Follows an implementation call by call, keeping every model that explains all it has seen."""

    def __init__(self, session: Session, timeout: float | None, store: Store | None = None) -> None:
        self._session = session
        self._timeout = timeout
        self._models = session.start(store=store)
        self._seen: list[str] = []
        self._refusal: CutOff | None = None  # of a model that might have explained any later call

    def see(self, expression: str, value: Any, arguments: Arguments = None) -> None:
        """The next call has given this value (`VOID` for none). If no model allows that, it raises `AssertionError`
        and the history stays as it was."""
        __tracebackhide__ = True
        if complaint := supervised(lambda: self._see(expression, value, arguments or {})):
            raise AssertionError(complaint)

    def _see(self, expression: str, value: Any, arguments: Any) -> str:
        """Why no model allows the value; or else nothing, and the history is one call longer."""
        call = self._session.bare_call(expression, arguments)
        wanted = _observed(self._session, value)
        explains, machine = returning(wanted), self._models.machine
        with Budget(machine).running() as budget:
            budget.until(deadline_in(self._timeout))
            step = self._models.step(call)
            ends = list({machine.key(result_of(end)): end for end, _ in step.transitions}.values())
            following = step.after(explains) if any(map(explains, ends)) else None
        named = ", ".join(f"{name} = {text.brief(one)}" for name, one in zip(arguments, call[1:], strict=True))
        line = f"{expression}{named and f' with {named}'} gave {text.brief(wanted, 200)}"
        cut_off = [end for end in ends if isinstance(end, CutOff)]
        for end in cut_off:  # the models that were given up might be the only ones to explain this or a later call
            if not end.refused:
                raise IncompleteError(f"cannot tell whether {line}: {end.reason}")
        refusal = self._refusal or next(iter(cut_off), None)
        if following:
            self._models, self._refusal = following, refusal
            self._seen.append(line)
            return ""
        allowed = [product(end.value) if isinstance(end, Returned) else end for end in ends if not is_refusal(end)]
        earlier = ["..."] * (len(self._seen) > _MOST_SHOWN) + self._seen[-_MOST_SHOWN:]
        history = ["after:", *(f"  {one}" for one in earlier)] if earlier else []
        details = "\n".join(["allowed:", *_listed(allowed), *history])
        if refusal and any(isinstance(end, Failed) for end in ends):
            raise IncompleteError(f"cannot tell whether {line}: {refusal.reason}\n{details}")
        if refusal:
            raise cut_off_error(refusal)
        return f"{line}, which no model allows\n{details}"


def allows(session: Session, expression: str, value: Any, arguments: Arguments, timeout: float | None) -> bool:
    """Whether some model gives the value. The search stops at the first that does."""
    settings = Settings(timeout=timeout, wanted=_observed(session, value))
    evaluation = Evaluation(session.program, session.call(expression, arguments), settings)
    evaluation.run()
    if evaluation.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if evaluation.reason and not evaluation.has_wanted:
        raise IncompleteError(f"cannot tell whether the value is allowed: {evaluation.reason}")
    return evaluation.has_wanted


def _observed(session: Session, value: Any) -> Value:
    try:
        return session.to_vdm(value, "the observed value")
    except SpecError as error:  # it equals nothing
        return Atom(f"an invalid record ({error.message})")


def _listed(results: list[Value]) -> list[str]:
    ordered = canonical(results)
    lines = [
        f"  a failure: {one.message}" if isinstance(one, Ending) else f"  {text.brief(one[1], 200)}"
        for one in ordered[:_MOST_SHOWN]
    ]
    return list(dict.fromkeys(lines)) + [f"  and {len(ordered) - _MOST_SHOWN:,} more"] * (len(ordered) > _MOST_SHOWN)
