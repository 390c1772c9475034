"""The ways in which a search is cut short."""

from typing import NamedTuple

import pytest
from hypothesis import strategies as st

from loosely._results.result import Interrupted
from loosely._run import evaluation
from loosely.vdm import limits
from loosely.vdm.run import machine, supervisor
from tests.counting import STEPS_PER_SECOND, counted

REASONS = {  # by cause, what an incomplete result says
    "time": "time ran out",
    "memory": "MB of memory",
    "interrupt": "it was interrupted",
    "outcomes": "there are more than",
    "depth": "calls are nested",
}


class Cut(NamedTuple):
    cause: str
    tenths: int  # of what the full search needs

    def result(self, evaluate, needed, most):
        """What `evaluate` has when it is cut. In full it takes `needed` steps; past `most`, the test fails."""
        steps, options = self.tenths * needed // 10 + 1, {}
        with counted(most, tick=1) as count, pytest.MonkeyPatch.context() as patch:
            patch.setattr(machine, "_STEPS_PER_CHECK", 1)
            if self.cause == "time":
                options["timeout"] = steps / STEPS_PER_SECOND
            elif self.cause == "memory":  # each step takes a megabyte
                patch.setenv("LOOSELY_MEMORY_MB", str(steps))
                patch.setattr(supervisor.Budget, "_megabytes", lambda _: count.steps)
                patch.setattr(evaluation, "_SAMPLING_SECONDS", steps / STEPS_PER_SECOND)
            elif self.cause == "interrupt":
                patch.setattr(supervisor.Budget, "_megabytes", lambda _: _interrupt_if(count.steps == steps))
            elif self.cause == "outcomes":  # with so little fuel that even a small search goes in rounds
                options["max_outcomes"] = self.tenths // 4 + 1
                patch.setattr(evaluation, "_FIRST_FUEL", self.tenths - 20 * options["max_outcomes"])
            else:
                patch.setattr(limits, "CALL_DEPTH", self.tenths // 3 + 1)
                patch.setattr(machine, "_FIRST_SCAN", 1)
            try:
                return evaluate(**options)
            except Interrupted as interrupted:
                return interrupted.result


def _interrupt_if(is_due):
    """No megabytes. It stands where the budget is looked at, and leaves the mark that Ctrl-C does."""
    supervisor._local.watch.interrupted |= is_due
    return 0


def by(cause):
    return st.builds(Cut, st.just(cause), st.integers(1, 14))
