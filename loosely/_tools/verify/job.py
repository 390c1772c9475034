"""The work on one definition, as a worker does it. What goes in and what comes out is plain data."""

from __future__ import annotations

import functools
import math
import pickle
import threading
import time
from typing import NamedTuple

from loosely._results import report
from loosely._results.outcomes import outcome
from loosely._results.replay import Replayer
from loosely._run.session import Session
from loosely._tools import transport
from loosely._tools.verify.records import (
    CONTRACT,
    OTHER_MODEL,
    PROMISES,
    UNGUARDED,
    Broken,
    Checked,
    Found,
    Place,
    Varying,
)
from loosely._tools.verify.search import Aim, Search, aims
from loosely._tools.verify.subjects import Cause, Subject, Subjects
from loosely._tools.verify.supply import Supply
from loosely._tools.verify.trials import Failing
from loosely.vdm.program import EXPRESSION
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import by_script
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, Budget, IncompleteError, Stop, supervised
from loosely.vdm.source import Location, SpecError, plural
from loosely.vdm.values import order, text

_SEARCH_SHARE = 0.85  # of a definition's time; the rest is for shrinking
_SHARE_FOR_VALUES = 0.25  # of all the time
_LEAST_SECONDS, _WIND_UP_SECONDS = 0.02, 5.0  # for shrinking, and at most for confirming, whatever is left
_MOST_CHOICES = 4


class Task(NamedTuple):
    name: str
    seed: int
    inputs: int
    end: float = math.inf  # of all the tasks, by `time.time()`, which machines share
    share: float = 1.0  # of the time that is left when it starts


class Bench:
    """What the searches on one thread share."""

    def __init__(self, session: Session) -> None:
        self.session, self.subjects, self.supply = session, Subjects(session), Supply(session)

    def check(self, task: Task) -> Checked:
        """What is found within the task's share of the time. After Ctrl-C, what had been."""
        seconds = (task.end - time.time()) * task.share
        if seconds <= 0:
            return Checked(task.name, "unchecked", reason=OUT_OF_TIME, stopped=OUT_OF_TIME)
        try:
            return supervised(lambda: self._check(task, seconds))
        except (SpecError, IncompleteError) as error:
            return Checked(task.name, "unchecked", reason=str(error).partition("\n")[0])
        except Exception as error:  # as in a worker, it costs one definition
            return Checked(task.name, "unchecked", reason=f"loosely failed: {type(error).__name__}: {error}")

    def _check(self, task: Task, seconds: float) -> Checked:
        started, stopped = time.monotonic(), None
        with Budget(self.supply.machine).running() as budget:
            budget.until(started + _SHARE_FOR_VALUES * seconds / task.share)  # all will use them
            self.supply.constants()
            started = time.monotonic()
            search = Search(self.subjects, self.subjects.by_name[task.name], self.supply, budget, task.seed)
            try:
                budget.until(started + _SEARCH_SHARE * seconds)
                search.trials.prepare()
                search.run(task.inputs)
                stopped = None if search.has_failed or search.proof else search.hurried
            except Stop as stop:
                stopped = stop.reason
            try:
                budget.until(max(started + seconds, time.monotonic() + _LEAST_SECONDS))
                for aim in search.aims() if stopped != INTERRUPTED else ():
                    search.shrink(aim)
            except Stop as stop:
                stopped = stop.reason
            budget.floor = None
            budget.until(time.monotonic() + _WIND_UP_SECONDS + (seconds if seconds == math.inf else 0))
            shown = []
            try:
                for aim in search.aims():
                    shown.append(self._confirmed(search, aim))
            except Stop as stop:
                stopped = stop.reason
        findings = tuple(one for one in shown if isinstance(one, Found))
        varies = next((one for one in shown if isinstance(one, Varying)), None)
        status, reason = _status(search, bool(findings), stopped)
        return Checked(
            task.name,
            status,
            search.valid,
            findings,
            varies,
            reason,
            stopped,
            time.monotonic() - started,
            self._broken(),
        )

    def _broken(self) -> tuple[Broken, ...]:
        return tuple(
            Broken(call, _place(failed.location), failed.message)
            for call, failed in self.supply.broken.values()
            if failed.location
        )

    def _confirmed(self, search: Search, aim: Aim) -> Found | Varying | None:
        """What the row shows, if its text shows it too: that is what a user will run."""
        session, (written, states) = self.session, search.subject.written(search.found[aim][1:])
        try:
            call = session.starting(session.call(written), session.store(states))
        except SpecError:
            return None
        trial = search.confirming(call, aim)
        if aim is None:
            results = order.by_structure([key[0] for key in trial.results])
            values = dict.fromkeys(text.brief(one[1], 60, session.program.module_name) for one in results)
            return Varying(written, states, tuple(values)[:3]) if None in aims(trial) else None
        failing = trial.failures.get(aim[0])
        return failing and self._found(search.subject, written, states, call, failing)

    def _found(self, subject: Subject, written: str, states: tuple[str, ...], call: Key, failing: Failing) -> Found:
        failure = outcome(Replayer(self.session.program, call), failing.failed, by_script(failing.script)).error
        assert failure
        cause, choices = failing.cause, () if failing.is_ordinary and not any(failing.script) else failure.choices
        details = [*report.circumstances(failure), *map(report.choice_line, choices[-_MOST_CHOICES:])]
        is_in_condition = bool(cause.culprit.pre and cause.culprit.pre.holds(cause.location))
        return Found(
            definition=subject.name,
            call=written,
            states=states,
            token=str(failure.choices),
            ordinary=failing.is_ordinary,
            culprit=cause.culprit.name,
            kind=cause.kind,
            place=_place(cause.location),
            message=failure.message + ", within a pre-condition" * is_in_condition,
            rank=_rank(failing),
            details=tuple(details),
            choices=tuple((_place(one.location), one.name) for one in choices if one.location.file != EXPRESSION),
            mark=_mark(cause),
        )


def _place(location: Location) -> Place:
    return Place(location.file, location.offset)


def _rank(failing: Failing) -> int:
    culprit, kind, _ = failing.cause
    if not failing.is_ordinary or culprit.node.body is None:
        return OTHER_MODEL
    is_promise = kind in PROMISES or (kind == "invariant" and bool(culprit.states))
    return CONTRACT if culprit.pre or is_promise else UNGUARDED


def _mark(cause: Cause) -> str:
    """What tells the place from the others in its definition, wherever that stands and however it is indented."""
    source, offset = cause.location
    rest = source.text[offset : offset + 400].partition("\n")[0].partition("--")[0]
    words = " ".join(rest.split()).rstrip("; ")
    before = " ".join(source.text[cause.culprit.node.offset : offset].split())
    return words + (f" ({count + 1})" if words and (count := before.count(words)) else "")


def _status(search: Search, has_findings: bool, stopped: str | None) -> tuple[str, str | None]:
    """The status, and how it was proved or else what was left out."""
    doubts = [f"{plural(count, 'input')} not followed: {why}" for why, count in search.doubts.most_common(1)]
    reason = "; ".join([*filter(None, [stopped]), *doubts]) or None
    if has_findings:
        return "failed", reason
    if search.has_failed:
        return "unchecked", "an input failed, and could not be confirmed from its text"
    if search.valid:
        return ("proved", search.proof) if search.proof else ("passed", reason)
    if search.doubts:
        return "unchecked", search.doubts.most_common(1)[0][0]
    if search.proof:
        return "unchecked", "no input meets its types and its pre-condition"
    missing = "meets its pre-condition" if search.seen else "meets the invariants of its types"
    return "unchecked", stopped or f"no input was found that {missing}"


@functools.lru_cache(maxsize=16)
def _bench(packed: bytes, thread: int) -> Bench:
    return Bench(transport.session_of(packed))


def work(packed: bytes, tasks: list[bytes]) -> list[bytes | str]:
    """For each task, what was found. It runs in a worker."""
    return [pickle.dumps(_bench(packed, threading.get_ident()).check(pickle.loads(task))) for task in tasks]
