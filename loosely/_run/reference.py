"""The reference semantics: the language's goals alone, one model after another."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from loosely._results.outcomes import canonical, cut_off_error, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result
from loosely._run.settings import Settings
from loosely.logic import queries
from loosely.vdm.resolve.specification import Query
from loosely.vdm.run.ends import CutOff, Failed
from loosely.vdm.run.supervisor import Budget, Stop, deadline_in
from loosely.vdm.values import Exact, Value


def evaluate_by_goals(replayer: Replayer, query: Query, arguments: Sequence[Value], settings: Settings) -> Result:
    """The distinct outcomes, as far as the settings allow. They have no choices. Must be called within `supervised`."""
    program, started, machine = replayer.program, time.monotonic(), replayer.program.new_machine()
    found: dict[Exact, None] = {}
    models, reason, refusal, show = 0, None, None, settings.progress
    with Budget(machine, show and (lambda: show(f"{models:,} models, {len(found):,} outcomes"))).running() as budget:
        budget.until(deadline_in(settings.timeout))
        try:
            for result in queries.outcomes(program, query, arguments, settings.store, machine.poll):
                models += 1
                if isinstance(result, CutOff):
                    reason, refusal = reason or result.reason, refusal or (result if result.refused else None)
                elif len(found) < (settings.max_outcomes or math.inf) or Exact((result,)) in found:
                    found[Exact((result,))] = None
                else:
                    reason = f"there are more than {settings.max_outcomes:,}"
                    break
        except Stop as stop:
            reason, refusal = stop.reason, None
    results = canonical([result for (result,) in found])
    if refusal and not any(isinstance(result, Failed) for result in results):
        raise cut_off_error(refusal)
    unreplayable = replayer._replace(has_models=False)
    stats = {"runs": models, "seconds": time.monotonic() - started}
    return Result([outcome(unreplayable, result, None) for result in results], reason, stats)
