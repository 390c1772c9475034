"""Puts a count of steps in the place of the clock, so that a test's verdict is the same on every machine.

A step is any point at which an evaluation can be stopped: a call, a pass of a loop, a candidate, a row.
"""

import contextlib
import dataclasses
import sys
import time

import pytest

from loosely.vdm.run.machine import Machine

STEPS_PER_SECOND = 10_000


class _Endless(BaseException):
    """No handler within the product catches this."""


@dataclasses.dataclass
class Count:
    steps: int = 0


@contextlib.contextmanager
def counted(most=500_000, tick=100):
    """The `Count`, which fails the test if it passes `most`. It is also the product's time, read every `tick` steps."""
    count, start, check, monotonic = Count(), Machine.__init__, Machine.check, time.monotonic

    def start_attentive(machine, *arguments, **options):
        start(machine, *arguments, **options)
        machine.limit = -1

    def step(machine, depth):
        count.steps += 1
        if count.steps > most:
            raise _Endless
        try:
            if depth > machine.scan_depth or not count.steps % tick:
                check(machine, depth)
        finally:
            machine.limit = -1

    def now():
        is_product = sys._getframe(1).f_globals.get("__name__", "").startswith("loosely.")
        return count.steps / STEPS_PER_SECOND if is_product else monotonic()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Machine, "__init__", start_attentive)
        patch.setattr(Machine, "check", step)
        patch.setattr(time, "monotonic", now)
        try:
            yield count
        except _Endless:
            raise AssertionError(f"it has not ended after {most:,} steps") from None
