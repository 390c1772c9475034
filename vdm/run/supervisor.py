"""Runs a job on a thread with a deep stack, while the calling thread keeps time and takes Ctrl-C."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from loosely.vdm import limits
from loosely.vdm.forking import hold_over_fork
from loosely.vdm.run.machine import Machine
from loosely.vdm.run.stack import start_deep_thread
from loosely.vdm.source import SpecError
from loosely.vdm.values import pacing

T = TypeVar("T")

INTERRUPTED, OUT_OF_TIME = "it was interrupted", "time ran out"
_TICK = 0.01
_PARTING_TICKS = 50  # how long a caller that leaves waits for its job to end
_SLOW_COLLECTION = (2_000_000, 50, 1000)
_local = threading.local()


class Stop(BaseException):
    """The budget has run out. No handler of a model's failures catches this."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class IncompleteError(Exception):
    """A run that has no way to return a partial result has reached a limit."""


class _Abandoned(BaseException):
    """The caller has left. Unlike a `Stop`, after which a job may wind up, nothing catches this."""


class _Watch:
    """What a job and its caller share."""

    def __init__(self) -> None:
        self.machine: Machine | None = None
        self.interrupted = self.abandoned = False
        self.done = threading.Event()

    def tick(self) -> bool:
        """Whether the job has ended. If it has not, it will look at its budget."""
        if not self.done.wait(_TICK):
            self.alert()
        return self.done.is_set()

    def alert(self) -> None:
        if machine := self.machine:
            machine.limit = -1

    def wait(self) -> None:
        while True:
            try:
                if self.tick():
                    return
            except KeyboardInterrupt:
                if self.machine is None or self.interrupted:
                    raise
                self.interrupted = True

    def abandon(self) -> None:
        self.abandoned = True
        self.alert()
        for _ in range(_PARTING_TICKS):
            if self.tick():
                return

    def poll(self) -> None:
        if self.abandoned:
            raise _Abandoned
        if self.machine:
            self.machine.poll()

    def attend(self) -> None:
        if self.machine and self.machine.last_step is not None:
            self.machine.attend()
        else:
            self.poll()


def supervised(job: Callable[[], T]) -> T:
    """What the job gives, on a thread with a deep stack. On Ctrl-C, one that is running a machine gets a `Stop`.

    A `Stop` or a limit that the job does not handle comes out as a `KeyboardInterrupt` or an `IncompleteError`.
    Any other exception in the calling thread ends the job at its next poll.
    """
    try:
        return job() if getattr(_local, "watch", None) else _on_deep_thread(job)
    except Stop as stop:
        raise (KeyboardInterrupt() if stop.reason == INTERRUPTED else IncompleteError(stop.reason)) from None
    except limits.LimitError as error:
        raise IncompleteError(str(error)) from None


def supervised_if_deep(job: Callable[[], T]) -> T:
    """What a job on a value gives. Most values are shallow, so it is supervised only once it has proved too deep."""
    try:
        return job()
    except (RecursionError, limits.LimitError):
        return supervised(job)


def _on_deep_thread(job: Callable[[], T]) -> T:
    watch = _Watch()
    outcome: list[T] = []
    errors: list[BaseException] = []

    def work() -> None:
        _local.watch, pacing.current.poll, pacing.current.attend = watch, watch.poll, watch.attend
        with contextlib.suppress(_Abandoned), _collector.slowed():
            outcome.append(job())

    def ended(error: BaseException | None) -> None:
        if error is not None:
            errors.append(error)
        watch.done.set()

    try:
        start_deep_thread(work, ended)
        watch.wait()
    except BaseException:
        watch.abandon()
        raise
    if errors:
        raise errors.pop()
    return outcome[0]


class _Collector:
    """Slows the cycle collector while any job runs: values hold no cycles, and a search makes millions."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.jobs: set[int] = set()  # by thread
        self.usual = gc.get_threshold()
        hold_over_fork(self.lock, in_child=self._forget_other_threads)

    @contextlib.contextmanager
    def slowed(self) -> Iterator[None]:
        with self.lock:
            if not self.jobs:
                self.usual = gc.get_threshold()
                gc.set_threshold(*_SLOW_COLLECTION)
            self.jobs.add(threading.get_ident())
        try:
            yield
        finally:
            with self.lock:
                self._keep(self.jobs - {threading.get_ident()})

    def _forget_other_threads(self) -> None:
        self._keep(self.jobs & {threading.get_ident()})

    def _keep(self, jobs: set[int]) -> None:
        if self.jobs and not jobs:
            gc.set_threshold(*self.usual)
        self.jobs = jobs


_collector = _Collector()


def megabytes_allowed() -> float:
    setting = os.environ.get("LOOSELY_MEMORY_MB", "").strip()
    with contextlib.suppress(ValueError):
        if (megabytes := float(setting or limits.MEMORY_MEGABYTES)) > 0:
            return megabytes
    raise SpecError(f"LOOSELY_MEMORY_MB must be a positive number of megabytes, such as 2000, not {setting!r}")


def _megabytes_in_use() -> float:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    except OSError:
        if sys.platform != "darwin":
            return 0
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def deadline_in(seconds: float | None) -> float:
    """The time on the monotonic clock after so many seconds; with `None`, never."""
    return math.inf if seconds is None else time.monotonic() + seconds


class Budget:
    """Stops a machine at a deadline, or when it has taken too much memory. It gives a warning first, if asked."""

    def __init__(self, machine: Machine, report: Callable[[], None] | None = None) -> None:
        self.machine = machine
        self.report = report
        self.deadline = self.warning_time = math.inf
        self.warn: Callable[[str], None] | None = None
        self.allowed = megabytes_allowed()
        self.floor: float | None = None  # memory in use at the first tick
        self.used, self.read_at = 0.0, -math.inf

    @contextlib.contextmanager
    def running(self) -> Iterator[Budget]:
        """The budget, in force on its machine, which is the current one. Must be entered within `supervised`."""
        watch, outer = _local.watch, Machine.current()
        watched, watch.machine = watch.machine, self.machine
        attend, self.machine.attend = self.machine.attend, self._attend
        self.machine.make_current()
        try:
            if watch.abandoned:
                raise _Abandoned
            yield self
        finally:
            watch.machine, self.machine.attend = watched, attend
            if watch.abandoned:
                watch.alert()
            if outer:
                outer.make_current()

    def until(self, deadline: float, warning_time: float = math.inf, warn: Callable[[str], None] | None = None) -> None:
        self.deadline, self.warning_time, self.warn = deadline, warning_time, warn

    def share_of_memory(self) -> float:
        """How much of what is allowed has been taken."""
        return 0 if self.floor is None else max(0, _megabytes_in_use() - self.floor) / self.allowed

    def _megabytes(self) -> float:
        """The memory in use. A machine that counts its steps asks too often for it to be read each time."""
        if self.machine.last_step is None or time.perf_counter() > self.read_at + _TICK:
            self.used, self.read_at = _megabytes_in_use(), time.perf_counter()
        return self.used

    def _attend(self) -> None:
        if _local.watch.abandoned:
            raise _Abandoned
        if _local.watch.interrupted:
            _local.watch.interrupted = False
            if self.warn is None:
                raise Stop(INTERRUPTED)
            self.warn(INTERRUPTED)
        now, used = time.monotonic(), self._megabytes()
        self.floor = used if self.floor is None else self.floor
        memory = f"it needs more than {self.allowed:,.0f} MB of memory"
        if now >= self.deadline or used - self.floor > self.allowed:
            raise Stop(OUT_OF_TIME if now >= self.deadline else memory)
        if self.warn and (now >= self.warning_time or used - self.floor > 0.8 * self.allowed):
            self.warn(OUT_OF_TIME if now >= self.warning_time else memory)
        if self.report:
            self.report()
