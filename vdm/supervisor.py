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
from loosely.vdm.machine import Machine

T = TypeVar("T")

INTERRUPTED, OUT_OF_TIME = "it was interrupted", "time ran out"
_TICK = 0.01
_STACK_MEGABYTES = (1024, 255, 64)  # address space only; the first that the system grants
_FRAMES_PER_MEGABYTE = 3000
_lock = threading.Lock()
_local = threading.local()
_saved: list[tuple[int, tuple[int, ...]]] = []  # the interpreter's own settings, once for each running job


class Stop(BaseException):
    """The budget has run out. No handler of a model's failures catches this."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class _Watch:
    machine: Machine | None = None
    interrupted = False


def supervised(job: Callable[[], T]) -> T:
    """On Ctrl-C, a job that is running a machine gets a `Stop`; any other is left behind."""
    if getattr(_local, "watch", None):
        return job()
    watch, done = _Watch(), threading.Event()
    outcome: list[T] = []
    errors: list[BaseException] = []

    def work() -> None:
        _local.watch = watch
        try:
            outcome.append(_with_room(job))
        except BaseException as error:
            errors.append(error)
        finally:
            _restore()
            done.set()

    _start(work)
    while not done.is_set():
        try:
            done.wait(_TICK)
            if machine := watch.machine:
                machine.limit = -1
        except KeyboardInterrupt:
            if watch.machine is None or watch.interrupted:
                raise
            watch.interrupted = True
    if errors:
        raise errors.pop()
    return outcome[0]


def _with_room(job: Callable[[], T]) -> T:
    """CPython keeps frames in small chunks, and maps and unmaps one each time a call crosses the end of the last.

    A frame that claims to be huge gets a chunk with as much again to spare, whose pages cost nothing until used.
    """
    return job()


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 22)


def _start(work: Callable[[], None]) -> None:
    """Values hold no cycles and a search makes millions, so the cycle collector is slowed while a job runs."""
    with _lock:
        _saved.append(_saved[0] if _saved else (sys.getrecursionlimit(), gc.get_threshold()))
        gc.set_threshold(200_000, 50, 1000)
        usual = threading.stack_size()
        try:
            for megabytes in _STACK_MEGABYTES:
                with contextlib.suppress(ValueError, RuntimeError):
                    threading.stack_size(megabytes << 20)
                    sys.setrecursionlimit(max(megabytes * _FRAMES_PER_MEGABYTE, _saved[0][0]))
                    threading.Thread(target=work, name="loosely", daemon=True).start()
                    return
        finally:
            threading.stack_size(usual)
    _restore()
    raise MemoryError("cannot start a thread with a stack deep enough to evaluate a specification")


def _restore() -> None:
    with _lock:
        recursion_limit, thresholds = _saved.pop()
        if not _saved:
            sys.setrecursionlimit(recursion_limit)
            gc.set_threshold(*thresholds)


def _megabytes_in_use() -> float:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    except OSError:
        if sys.platform != "darwin":
            return 0
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


class Budget:
    """Stops a machine at a deadline, or when it has taken too much memory. It gives a warning first, if asked."""

    def __init__(self, machine: Machine, report: Callable[[], None] | None = None) -> None:
        self.machine = machine
        self.report = report
        self.deadline = self.warning_time = math.inf
        self.warn: Callable[[str], None] | None = None
        self.allowed = float(os.environ.get("LOOSELY_MEMORY_MB") or limits.MEMORY_MEGABYTES)
        self.floor: float | None = None  # memory in use at the first tick

    @contextlib.contextmanager
    def running(self) -> Iterator[Budget]:
        """Must be entered within `supervised`."""
        watch, outer = _local.watch, Machine.current()
        watched, watch.machine = watch.machine, self.machine
        attend, self.machine.attend = self.machine.attend, self._attend
        self.machine.make_current()
        try:
            yield self
        finally:
            watch.machine, self.machine.attend = watched, attend
            if outer:
                outer.make_current()

    def until(self, deadline: float, warning_time: float = math.inf, warn: Callable[[str], None] | None = None) -> None:
        self.deadline, self.warning_time, self.warn = deadline, warning_time, warn

    def _attend(self) -> None:
        if _local.watch.interrupted:
            _local.watch.interrupted = False
            if self.warn is None:
                raise Stop(INTERRUPTED)
            self.warn(INTERRUPTED)
        now, used = time.monotonic(), _megabytes_in_use()
        self.floor = used if self.floor is None else self.floor
        memory = f"it needs more than {self.allowed:,.0f} MB of memory"
        if now >= self.deadline or used - self.floor > self.allowed:
            raise Stop(OUT_OF_TIME if now >= self.deadline else memory)
        if self.warn and (now >= self.warning_time or used - self.floor > 0.8 * self.allowed):
            self.warn(OUT_OF_TIME if now >= self.warning_time else memory)
        if self.report:
            self.report()
