"""Shares the definitions, and the time, among the workers."""

from __future__ import annotations

import contextlib
import functools
import math
import pickle
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from loosely._results.result import Interrupted
from loosely._run.session import Session
from loosely._tools import sweep, transport
from loosely._tools.verify import job
from loosely._tools.verify.job import Bench, Task
from loosely._tools.verify.records import Checked
from loosely._tools.verify.report import Report
from loosely._tools.verify.subjects import Subjects
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, supervised

INPUTS = 1000
_WORTH_REPEATING = 1.5  # how much more time a search that ran out must get, to be made again


class Request(NamedTuple):
    definitions: Iterable[str] | None = None
    timeout: float | None = None
    seed: int = 0
    inputs: int = INPUTS
    executor: Executor | sweep.DaskClient | None = None
    jobs: int | None = None  # without an executor; by default, one for each core
    reading: Sequence[str] = ()  # the files and options with which a command reads the specification


def verify(session: Session, request: Request, progress: Callable[[str], None] | None = None) -> Report:
    """The verdicts. After Ctrl-C, the definitions that were not reached are unchecked."""
    for name, number, least in [("seed", request.seed, -math.inf), ("inputs", request.inputs, 1)]:
        if type(number) is not int or number < least:
            raise ValueError(f"{name} must be a {'positive ' * (least == 1)}whole number, not {number!r}")
    names = [subject.name for subject in supervised(lambda: Subjects(session).named(request.definitions))]
    run = _Run(session, request, names, progress)
    try:
        run.round(names)
        while again := run.worth_repeating():
            run.round(again)
    except KeyboardInterrupt:
        run.is_interrupted = True
    checked = [run.checked.get(name) or Checked(name, "unchecked", reason=INTERRUPTED) for name in names]
    return Report(session, checked, request.reading, request.seed, interrupted=run.is_interrupted)


def verify_unless_interrupted(session: Session, request: Request, shows_progress: bool) -> Report:
    """The verdicts. Ctrl-C raises `Interrupted`, which holds those found."""
    from tqdm import tqdm

    with tqdm(bar_format="{desc}", leave=False, delay=1, disable=None if shows_progress else True) as bar:

        def show(line: str) -> None:
            bar.set_description_str(line, refresh=False)
            bar.update()

        report = verify(session, request, show)
    if report._interrupted:
        raise Interrupted(report)
    return report


class _Run:
    def __init__(
        self, session: Session, request: Request, names: Sequence[str], progress: Callable[[str], None] | None
    ) -> None:
        self.session, self.request, self.names, self.progress = session, request, names, progress
        self.executor = sweep.checked_executor(request.executor)
        self.workers = request.jobs or getattr(self.executor, "_max_workers", None) or sweep.cores()
        self.end = math.inf if request.timeout is None else time.time() + request.timeout
        self.checked: dict[str, Checked] = {}
        self.rounds = 0
        self.is_interrupted = False

    def round(self, names: Sequence[str]) -> None:
        """Checks each. One gets an even share of the time that the earlier ones have left."""
        request, self.rounds = self.request, self.rounds + 1
        tasks = [
            Task(name, request.seed, request.inputs, self.end, 1 / math.ceil((len(names) - done) / self.workers))
            for done, name in enumerate(names)
        ]
        is_spread = self.executor or min(self.workers, len(self.names)) > 1
        with contextlib.closing(self._spread(tasks) if is_spread else self._here(tasks)) as arriving:
            for new in arriving:
                old = self.checked.get(new.definition)
                self.checked[new.definition] = max(new, old, key=_worth) if old else new
                if new.stopped == INTERRUPTED:
                    raise KeyboardInterrupt
                if self.progress:
                    failed = sum(one.status == "failed" for one in self.checked.values())
                    self.progress(f"{len(self.checked):,} of {len(self.names):,} definitions, {failed:,} failed")

    def worth_repeating(self) -> list[str]:
        """Those that ran out of time, if the others have left them a good deal more. The undecided come first."""
        late = [one for one in self.checked.values() if one.stopped == OUT_OF_TIME]
        for group in late, [one for one in late if one.status != "failed"]:
            if group and self.rounds < 3:
                each = (self.end - time.time()) / math.ceil(len(group) / self.workers)
                if each > _WORTH_REPEATING * sum(one.seconds for one in group) / len(group):
                    return [one.definition for one in group]
        return []

    @functools.cached_property
    def _bench(self) -> Bench:
        return Bench(self.session)

    def _here(self, tasks: Sequence[Task]) -> Generator[Checked]:
        yield from map(self._bench.check, tasks)

    def _spread(self, tasks: Sequence[Task]) -> Generator[Checked]:
        with transport.lending(self.session) as packed:
            dispatch = sweep.Dispatch(functools.partial(job.work, packed), list(map(pickle.dumps, tasks)), self.workers)
            with contextlib.closing(dispatch.run(self.executor)) as arriving:
                for index, answer in arriving:
                    if isinstance(answer, str):
                        yield Checked(tasks[index].name, "unchecked", reason=answer)
                    else:
                        yield pickle.loads(answer)


def _worth(checked: Checked) -> tuple[bool, int, bool, int]:
    is_loose = any(not one.ordinary for one in checked.findings)
    return is_loose, len(checked.findings), not checked.stopped, checked.inputs
