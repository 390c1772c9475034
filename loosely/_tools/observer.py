"""The specification as a test oracle for one call, or for a history of calls."""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING, Any

from loosely._results.outcomes import IncompleteError, guarded, limit_error, limit_reason
from loosely._run import evaluation as _explore
from loosely.logic.engine.history import Histories, Step
from loosely.vdm.run.machine import is_refusal
from loosely.vdm.run.supervisor import INTERRUPTED, Budget
from loosely.vdm.source import SpecError
from loosely.vdm.values import Atom, Ending, Value, product, text

if TYPE_CHECKING:
    from loosely._spec import Arguments, Spec

_MOST_SHOWN = 10


class Observer:
    """Follows an implementation call by call, keeping every model that explains all it has seen."""

    def __init__(self, spec: Spec, timeout: float | None) -> None:
        self._spec = spec
        self._timeout = timeout
        self._history = Histories(spec._program.new_machine()).start()
        self._seen: list[str] = []
        self._refusal: Ending | None = None  # of a model that might have explained any later call

    def see(self, expression: str, value: Any, arguments: Arguments = None) -> None:
        """The next call has given this value (`VOID` for none). If no model allows that, it raises `AssertionError`
        and the history stays as it was."""
        __tracebackhide__ = True
        if complaint := guarded(lambda: self._see(expression, value, arguments or {})):
            raise AssertionError(complaint)

    def _see(self, expression: str, value: Any, arguments: Any) -> str:
        spec = self._spec
        entry, *given = spec._call(expression, arguments)
        wanted = _observed(spec, value)
        with Budget(self._history.shared.machine).running() as budget:
            budget.until(math.inf if self._timeout is None else time.monotonic() + self._timeout)
            outcomes, longer = self._history.then(Step((spec._program.inner(entry), *given), wanted))
        named = ", ".join(f"{name} = {text.brief(one)}" for name, one in zip(arguments, given, strict=True))
        line = f"{expression}{named and f' with {named}'} gave {text.brief(wanted, 200)}"
        found = [key[0] for key in outcomes]
        limits = [one for one in found if type(one) is Ending and one.kind == "limit"]
        for limit in limits:  # the models that were given up might be the only ones to explain this or a later call
            if not limit.refused:
                raise IncompleteError(f"cannot tell whether {line}: {limit_reason(limit)}")
        refusal = self._refusal or next(iter(limits), None)
        if longer:
            self._history, self._refusal = longer, refusal
            self._seen.append(line)
            return ""
        allowed = [one if type(one) is Ending else product(one) for one in found if not is_refusal(one)]
        earlier = ["..."] * (len(self._seen) > _MOST_SHOWN) + self._seen[-_MOST_SHOWN:]
        history = ["after:", *(f"  {one}" for one in earlier)] if earlier else []
        details = "\n".join(["allowed:", *_listed(allowed), *history])
        if refusal and any(type(one) is Ending for one in allowed):
            raise IncompleteError(f"cannot tell whether {line}: {limit_reason(refusal)}\n{details}")
        if refusal:
            raise limit_error(refusal)
        return f"{line}, which no model allows\n{details}"


def allows(spec: Spec, expression: str, value: Any, arguments: Arguments, timeout: float | None) -> bool:
    settings = _explore.Settings(timeout=timeout, wanted=_observed(spec, value))
    exploration = _explore.Exploration(spec._program, spec._call(expression, arguments), settings, time.monotonic())
    exploration.run()
    if exploration.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if exploration.reason and not exploration.has_wanted:
        raise IncompleteError(f"cannot tell whether the value is allowed: {exploration.reason}")
    return exploration.has_wanted


def _observed(spec: Spec, value: Any) -> Value:
    try:
        return spec._to_vdm(value, "the observed value")
    except SpecError as error:  # it equals nothing
        return Atom(f"an invalid record ({error.message})")


def _listed(results: list[Value]) -> list[str]:
    ordered = _explore.canonical(results)
    lines = [
        f"  a failure: {one.message}" if type(one) is Ending else f"  {text.brief(one[1], 200)}"
        for one in ordered[:_MOST_SHOWN]
    ]
    return list(dict.fromkeys(lines)) + [f"  and {len(ordered) - _MOST_SHOWN:,} more"] * (len(ordered) > _MOST_SHOWN)
