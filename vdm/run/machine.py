"""What generated code runs against: the store, the current model, and the budget."""

from __future__ import annotations

import itertools
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from loosely.vdm import limits
from loosely.vdm.core import Proc
from loosely.vdm.run import codegen
from loosely.vdm.run.ends import CutOff, Ending, Failed, Store
from loosely.vdm.source import Location, SpecError
from loosely.vdm.values import Exact, Fault, Value, drafts, exact_key
from loosely.vdm.values.text import call_text

if TYPE_CHECKING:
    from loosely.vdm.run.models import Model

Key = tuple[Any, ...]  # a call: the procedure, its captured values and arguments, and the store if it uses that
ENDINGS = (Fault, SpecError, limits.LimitError, RecursionError)  # the exceptions that end one model and no other
TOKEN_VERSION = 3
_FIRST_SCAN = _STEPS_PER_CHECK = 64
_NEAREST, _SCANNED_SHARE = 256, 16  # a scan for a cycle takes so many calls, or one in so many if that is more
_running = threading.local()


class Frame(NamedTuple):
    """A call in progress, and the place that it had reached."""

    call: str
    location: Location | None

    def __str__(self) -> str:
        return f"{self.call} at {self.location}" if self.location else self.call


class Divergence(Fault):
    """The `call` has re-entered itself."""

    def __init__(self, call: Key) -> None:
        self.call = call[: len(call) - call[0].stateful]
        message = f"{describe_call(call[0], self.call[1:])} calls itself with the same arguments, so it never ends"
        super().__init__("diverges", message, call[0].location)


class Impatient(Exception):
    """The steps that `count_steps` allowed are used up."""


class Machine:
    """The store and the model of the run in progress.

    Generated code calls `check` whenever its depth is over `limit`, so any thread can get its attention.
    """

    __slots__ = (
        "_uncounted_limit",
        "attend",
        "era",
        "exact_keys",
        "initial_store",
        "last_step",
        "limit",
        "model",
        "newest_met",
        "offers",
        "output",
        "scan_depth",
        "slots",
        "solving_steps",
        "steps",
        "store",
        "version",
    )
    model: Model

    def __init__(self, slots: int, exact_keys: bool) -> None:
        self.slots = slots
        self.initial_store: Store = (None,) * slots
        self.exact_keys = exact_keys  # whether equal values can differ, so that keys must be `Exact`
        self.store = self.initial_store
        self.offers: dict[Key, Value] = {}  # for some calls of implicit functions, the only candidate
        self.output = False  # whether `IO` prints and writes
        self.version = TOKEN_VERSION  # a site that this version of replay tokens lacks takes its first alternative
        self.newest_met = 1  # the least version that has all the real choices met so far
        self.attend: Callable[[], None] = lambda: None  # may raise, to stop the run
        self.limit = self.scan_depth = self._uncounted_limit = _FIRST_SCAN
        self.steps = self.solving_steps = 0  # that have been counted, and those of them that were the solver's
        self.last_step: int | None = None  # while they are
        self.era: object = None  # the solver's answers of another era are not used, so that steps count alike

    @staticmethod
    def current() -> Machine | None:
        return getattr(_running, "machine", None)

    def make_current(self) -> None:
        _running.machine = self

    def key(self, *parts: Value) -> Key:
        """The parts as a key for a table or for a model's memory."""
        return exact_key(parts) if self.exact_keys else parts

    def apply(self, depth: int, call: Key) -> Value:
        """The result of the call in the current model."""
        return (call[0].compiled or codegen.compiled(call[0], self.exact_keys)).apply(self, depth + 1, call)

    def fail(self, error: Exception) -> NoReturn:
        raise error

    def poll(self) -> None:
        if self.limit < 0:
            self.check(0)

    def check(self, depth: int) -> None:
        if self.last_step is None:
            return self._check(depth)
        self.steps += 1
        if self.steps > self.last_step:
            raise Impatient
        try:
            if depth > self.scan_depth or not self.steps % _STEPS_PER_CHECK:
                self._check(depth)
        finally:
            self.limit = -1
        return None

    def count_steps(self, most: int) -> None:
        """Raises `Impatient` after so many more calls and passes of loops, unless the counting is stopped before."""
        if self.last_step is None:
            self._uncounted_limit, self.limit = self.limit, -1
        self.last_step = self.steps + most

    def stop_counting(self) -> None:
        if self.last_step is not None:
            self.last_step, self.limit = None, min(self._uncounted_limit, self.scan_depth)

    def _check(self, depth: int) -> None:
        """Raises if the budget has run out, if calls are nested too deeply, or if one has re-entered itself."""
        self.limit = self.scan_depth
        self.attend()
        if depth <= self.scan_depth:
            return
        repeated = self._repeated_call(None if depth > limits.CALL_DEPTH else max(_NEAREST, depth // _SCANNED_SHARE))
        if repeated or depth > limits.CALL_DEPTH:
            self.limit = self.scan_depth = _FIRST_SCAN
            raise divergence(repeated) if repeated else too_deep()
        self.limit = self.scan_depth = min(2 * depth, limits.CALL_DEPTH)

    def _repeated_call(self, most: int | None) -> Key | None:
        """The first function call on the stack that repeats an earlier one.

        Code that cannot choose keeps no record of its calls. If it re-enters one it does so for ever, so looking
        each time the depth has doubled is enough, and so is looking at the `most` innermost calls. Sooner or later,
        the one half-way up those is inside the cycle.
        """
        calls = list(itertools.islice(_function_calls(), most))
        if not calls:
            return None
        proc, middle = calls[inner := (len(calls) - 1) // 2]
        held = _held_arguments(middle)
        alike = (
            one for other, one in calls[:inner] if other is proc and all(map(_may_be_equal, held, _held_arguments(one)))
        )
        if not any(self.key(*_arguments(one)) == self.key(*_arguments(middle)) for one in alike):
            return None
        seen = set()
        for proc, frame in reversed(list(_function_calls())):
            if (key := self.key(proc, *_arguments(frame))) in seen:
                break
            seen.add(key)
        return key


def too_deep() -> limits.LimitError:
    return limits.LimitError(f"calls are nested more than {limits.CALL_DEPTH:,} deep")


def divergence(key: Key) -> Exception:
    """The error for a call that has re-entered itself."""
    proc = key[0]
    if proc.kind == "value":
        return SpecError(f"`{proc.name}` is defined in a circle: working it out needs its own value", proc.location)
    return Divergence(key)


def describe_call(proc: Proc, arguments: tuple[Value, ...]) -> str:
    return proc.name if proc.kind == "value" else call_text(proc.name, arguments[len(proc.captures) :][proc.shown])


def ending(error: BaseException) -> Ending:
    """How a model ends that raises one of the `ENDINGS`."""
    location = error.location if isinstance(error, (Fault, SpecError, limits.LimitError)) else None
    if location is None:
        trace = error.__traceback__
        while trace:
            if places := trace.tb_frame.f_globals.get(codegen.PLACES):
                location = places[trace.tb_lineno] or location
            trace = trace.tb_next
    if isinstance(error, Fault):
        return Failed(error.kind, error.message, location)
    if isinstance(error, SpecError):
        return CutOff(error.message, location, refused=True)
    return CutOff("a value is nested too deeply" if isinstance(error, RecursionError) else str(error), location)


def error_for(end: Ending) -> Exception:
    """The exception that ends a model in this way: the inverse of `ending`."""
    if isinstance(end, Failed):
        return Fault(end.kind, end.message, end.location)
    return (SpecError if end.refused else limits.LimitError)(end.message, end.location)


def stack_of(error: BaseException, most: int = 200) -> tuple[Frame, ...]:
    """The calls that were in progress, innermost first. Of a very deep stack, only the innermost are kept.

    Of a divergence, they are one turn of its cycle.
    """
    calls: list[tuple[Proc, FrameType, Location | None]] = []
    trace = error.__traceback__
    while trace:
        frame = trace.tb_frame
        if frame.f_code.co_name == codegen.BODY and (proc := frame.f_globals.get(codegen.PROC)):
            location = frame.f_globals[codegen.PLACES][trace.tb_lineno]
            if proc.kind != "helper":
                calls.append((proc, frame, location))
            elif calls and location:
                calls[-1] = (*calls[-1][:2], location)
        trace = trace.tb_next
    if isinstance(error, Divergence):
        repeated = Exact(error.call)
        turns = (at for at, (proc, frame, _) in enumerate(calls) if repeated == (proc, *_arguments(frame)))
        calls = calls[next(turns, 0) : None if repeated[0].stateful else next(turns, None)]
    return tuple(Frame(describe_call(proc, _arguments(frame)), place) for proc, frame, place in calls[: -most - 1 : -1])


def innermost_call() -> tuple[Proc, tuple[Value, ...]] | None:
    """The function or operation that is running, with its arguments."""
    return next(((proc, _arguments(frame)) for proc, frame in _calls(sys._getframe()) if proc.kind != "helper"), None)


def _calls(frame: FrameType | None) -> Iterator[tuple[Proc, FrameType]]:
    while frame:
        if frame.f_code.co_name == codegen.BODY and (proc := frame.f_globals.get(codegen.PROC)):
            yield proc, frame
        frame = frame.f_back


def _function_calls() -> Iterator[tuple[Proc, FrameType]]:
    return (call for call in _calls(sys._getframe()) if call[0].underdetermined and not call[0].stateful)


def _arguments(frame: FrameType) -> tuple[Value, ...]:
    return drafts.all_plain(_held_arguments(frame))


def _held_arguments(frame: FrameType) -> tuple[Value, ...]:
    code = frame.f_code
    return tuple(map(frame.f_locals.__getitem__, code.co_varnames[2 : code.co_argcount]))


def _may_be_equal(a: Value, b: Value) -> bool:
    """Whether two values, of which either may be a draft, agree in all that is quick to compare."""
    if isinstance(a, (drafts.DraftRecord, drafts.DraftProduct)) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_may_be_equal, a, b))
    if hasattr(a, "__len__"):
        return hasattr(b, "__len__") and len(a) == len(b)
    return type(a) is type(b) and bool(a == b)
