"""Starts a thread that may recurse far deeper than the others, whose recursion limit stays as it is."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable

from loosely.vdm.forking import hold_over_fork

_STACK_MEGABYTES = (1024, 255, 64)  # address space only; the first that the system grants
_FRAMES_PER_MEGABYTE = 3000
_THREAD_STATE_INTS = 24  # every CPython has its count of frames among the first so many
_thread_state = None
if sys.implementation.name == "cpython":
    _thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))
_sizing = threading.Lock()  # the size of new threads' stacks is one setting for the whole process
hold_over_fork(_sizing)


def start_deep_thread(work: Callable[[], None], ended: Callable[[BaseException | None], None]) -> None:
    """Starts the work. Its thread then calls `ended` with what was raised, if anything, even before the work began."""

    def run(megabytes: int) -> None:
        try:
            _run(work, megabytes)
        except BaseException as error:
            ended(error)
        else:
            ended(None)

    with _sizing:
        usual = threading.stack_size()
        try:
            for megabytes in _STACK_MEGABYTES:
                thread = threading.Thread(target=run, args=(megabytes,), name="loosely", daemon=True)
                try:
                    threading.stack_size(megabytes << 20)
                    return thread.start()
                except (ValueError, RuntimeError):
                    if thread in threading.enumerate() or thread.ident:  # it has started: a signal handler raised this
                        raise
        finally:
            threading.stack_size(usual)
    raise MemoryError("cannot start a thread with a stack deep enough to evaluate a specification")


def _run(work: Callable[[], None], megabytes: int) -> None:
    """Does the work, with room for deep recursion.

    CPython keeps frames in small chunks, and maps and unmaps one each time a call crosses the end of the last.
    This frame claims to be huge, so it gets a chunk with as much again to spare, whose pages cost nothing until used.
    """
    _allow_frames(megabytes * _FRAMES_PER_MEGABYTE)
    work()


_run.__code__ = _run.__code__.replace(co_stacksize=1 << 22)


def _allow_frames(frames: int) -> None:
    """Lets this thread go so many frames deeper.

    `sys.setrecursionlimit` would let every thread do so, and one with an ordinary stack would then crash the
    interpreter where it should get a `RecursionError`. CPython counts the frames that are left for each thread apart,
    but has no call that sets the count. It is the number in the thread's state that stands before the limit, and that
    is one less within a call. Where there is no such number, nothing is written and the usual limit holds.
    """
    if _thread_state:
        state = (ctypes.c_int * _THREAD_STATE_INTS).from_address(_thread_state())
        here, within = state[:], (lambda: state[:])()
        for index in range(_THREAD_STATE_INTS - 1):
            if 0 < within[index] == here[index] - 1 < here[index + 1] == sys.getrecursionlimit():
                state[index] += frames
                return
