"""Stops the product's clock, or puts a count of steps in its place, so that a verdict is the same on every machine.

A step is any point at which an evaluation can be stopped: a call, a pass of a loop, a candidate, a row.
"""

import contextlib
import dataclasses
import sys
import time

import pytest

from loosely.vdm.run.machine import Machine

STEPS_PER_SECOND = 10_000
_STILL_SECONDS = 60


class _Endless(BaseException):
    """No handler within the product catches this."""


@dataclasses.dataclass
class Count:
    steps: int = 0


@contextlib.contextmanager
def _product_time(seconds):
    """The product, and nothing else, reads its time from `seconds()`."""
    monotonic = time.monotonic

    def now():
        is_product = sys._getframe(1).f_globals.get("__name__", "").startswith("loosely.")
        return seconds() if is_product else monotonic()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", now)
        yield


def still():
    """A context in which the product's time stands still. After a minute it runs, so that no test waits for ever."""
    started = time.perf_counter()
    return _product_time(lambda: max(started, time.perf_counter() - _STILL_SECONDS))


@contextlib.contextmanager
def counted(most=500_000, tick=100):
    """The `Count`, which fails the test if it passes `most`. It is also the product's time, read every `tick` steps."""
    count, start, check = Count(), Machine.__init__, Machine.check

    def start_attentive(machine, *arguments, **options):
        start(machine, *arguments, **options)
        machine.limit = -1

    def step(machine, depth):
        count.steps += 1
        if count.steps > most:
            raise _Endless
        try:
            if depth > machine.scan_depth or machine.last_step is not None or not count.steps % tick:
                check(machine, depth)
        finally:
            machine.limit = -1

    with pytest.MonkeyPatch.context() as patch, _product_time(lambda: count.steps / STEPS_PER_SECOND):
        patch.setattr(Machine, "__init__", start_attentive)
        patch.setattr(Machine, "check", step)
        try:
            yield count
        except _Endless:
            raise AssertionError(f"it has not ended after {most:,} steps") from None
