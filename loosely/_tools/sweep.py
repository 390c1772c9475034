"""One expression on many inputs, spread over processes or over any executor."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import csv
import functools
import json
import multiprocessing
import os
import re
import signal
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from loosely._results.result import Result, as_json, summary
from loosely._run.session import Session
from loosely._run.settings import Settings
from loosely._tools import transport
from loosely.vdm.run.machine import Key
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.values import text

_LARGEST_BATCH, _MOST_PENDING = 64, 1000
_COLUMNS = ("complete", "value", "state", "error", "message", "location", "replay")


@runtime_checkable
class DaskClient(Protocol):
    """It has a `submit` of its own, but its futures are not those of `concurrent.futures`."""

    def get_executor(self) -> futures.Executor: ...


class Sweep(tuple[Result, ...]):
    """A `Result` for each of the `inputs`, in order. One that could not be evaluated is incomplete, and says why."""

    inputs: Sequence[Mapping[str, Any]]
    _texts: list[dict[str, str]]  # the inputs as VDM text

    def to_jsonl(self, path: str | os.PathLike[str]) -> None:
        """A line for each input: its `arguments` as VDM text, and its result as `loosely eval --json` gives it."""
        with open(path, "w", encoding="utf-8") as file:
            for arguments, result in zip(self._texts, self, strict=True):
                print(json.dumps({"arguments": arguments, **as_json(result)}), file=file)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """A row for each outcome of each input. A cell that a spreadsheet would run starts with an apostrophe."""
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(map(_inert, row) for row in self._rows())

    def _rows(self) -> Iterator[list[str]]:
        names = list(dict.fromkeys(name for arguments in self._texts for name in arguments))
        yield [*(f"argument {name}" if name in _COLUMNS else name for name in names), *_COLUMNS]
        for arguments, result in zip(self._texts, self, strict=True):
            start = [*(arguments.get(name, "") for name in names), str(result.complete).lower()]
            for found in as_json(result)["outcomes"] or [{}]:
                error = found.get("error", {"message": result.reason or ""})
                cells = [
                    found.get("value"),
                    "; ".join(found.get("state", {}).values()),
                    *map(error.get, ("kind", "message", "location")),
                ]
                yield [*start, *(cell or "" for cell in cells), found.get("replay", "")]

    def _repr_html_(self) -> str:
        from loosely._results import html

        rows = [
            (", ".join(f"{name} = {value[:80]}" for name, value in arguments.items()), summary(result))
            for arguments, result in zip(self._texts[: html.MOST_ROWS], self, strict=False)
        ]
        return html.table(
            ("input", "result"), rows, f"{len(self):,} inputs, {sum(not one.ok for one in self):,} not ok"
        )


def _inert(cell: str) -> str:
    return f"'{cell}" if re.match(r"\s*[-=+@]|[\t\r]", cell) and not re.fullmatch(r"-[0-9]+(\.[0-9]+)?", cell) else cell


def checked_executor(executor: futures.Executor | DaskClient | None) -> futures.Executor | None:
    if isinstance(executor, DaskClient):
        return executor.get_executor()
    if executor is not None and not hasattr(executor, "submit"):
        kind = type(executor).__name__
        raise TypeError(f"the executor must be a concurrent.futures.Executor or a Dask client, not a {kind}")
    return executor


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sweep(
    session: Session,
    expression: str,
    inputs: list[Mapping[str, Any]],
    executor: futures.Executor | DaskClient | None,
    settings: Settings,
    progress: bool,
) -> Sweep:
    from tqdm import tqdm

    executor = checked_executor(executor)
    packed: list[bytes] = []

    def prepare(number: int, arguments: Mapping[str, Any]) -> Key:
        """The input's call, so that bad text and bad arguments are reported before any work is spread."""
        try:
            if not isinstance(arguments, Mapping):
                raise TypeError(f"each input is a dict of arguments, not a {type(arguments).__name__}")
            call = session.call(expression, arguments)
            packed.append(transport.packed_arguments(tuple(arguments), call[1:]))
        except TypeError as error:
            raise TypeError(f"input {number}: {error}") from None
        return call

    calls = supervised(lambda: [prepare(*numbered) for numbered in enumerate(inputs)])
    job = functools.partial(transport.evaluate, transport.packed_session(session), expression, settings)
    answers: dict[int, bytes | str] = {}
    with (
        tqdm(total=len(inputs), unit="input", leave=False, disable=None if progress else True) as bar,
        contextlib.closing(Dispatch(job, packed, cores()).run(executor)) as arriving,
    ):
        for index, answer in arriving:
            answers[index] = answer
            bar.update()
    results = Sweep(
        supervised(
            lambda: [
                transport.result(session, call, answers[index], has_models=settings.semantics != "published")
                for index, call in enumerate(calls)
            ]
        )
    )
    module = session.program.default.name
    results.inputs = inputs
    results._texts = supervised(
        lambda: [
            {n: text.show(v, module) for n, v in zip(arguments, call[1:], strict=True)}
            for arguments, call in zip(inputs, calls, strict=True)
        ]
    )
    return results


_Job = Callable[[list[bytes]], list[bytes | str]]


def _attempt(job: _Job, inputs: list[bytes], _unique: str) -> list[bytes | str]:
    """The job's answers. Without `_unique`, Dask would answer a second attempt with the failure of the first."""
    return job(inputs)


def _follow_parent() -> None:
    """Makes a worker leave Ctrl-C to its parent, and end if that is killed. A pool's would wait for work for ever."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _pool(size: int) -> Iterator[futures.Executor]:
    """Workers that are killed on an early exit: a shutdown would wait for their inputs."""
    transport.import_for_workers()
    with futures.ProcessPoolExecutor(size, initializer=_follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            for process in list(pool._processes.values()):
                process.kill()
            raise


class Dispatch:
    """Sends batches of inputs to workers. A failure is put down to an input only if nothing else was under way."""

    def __init__(self, job: _Job, inputs: list[bytes], cores: int) -> None:
        self.job = job
        self.inputs = inputs
        self.cores = cores
        size = max(1, min(_LARGEST_BATCH, len(inputs) // (32 * self.cores)))
        self.waiting = deque(range(start, min(start + size, len(inputs))) for start in range(0, len(inputs), size))
        self.doubtful: deque[int] = deque()  # failed on an executor that still works
        self.suspects: deque[int] = deque()  # were under way when a pool broke

    def run(self, executor: futures.Executor | None) -> Generator[tuple[int, bytes | str]]:
        if executor:
            yield from self.spread(executor, _MOST_PENDING, cancel=True)
            if self.suspects:
                warnings.warn("the executor broke, so the work goes on in local processes", stacklevel=4)
        while self.waiting or self.suspects:
            yield from self.isolate()
            if self.waiting:
                with _pool(min(self.cores, len(self.waiting))) as pool:
                    yield from self.spread(pool, 2 * self.cores, cancel=False)

    def isolate(self) -> Iterator[tuple[int, bytes | str]]:
        """The answers for the suspects, one at a time in one process, so that a death can be put down to its input."""
        while self.suspects:
            with _pool(1) as pool:
                while self.suspects:
                    index = self.suspects.popleft()
                    try:
                        yield index, pool.submit(self.job, [self.inputs[index]]).result()[0]
                    except futures.BrokenExecutor:
                        yield index, "its worker process died"
                        break

    def spread(self, executor: futures.Executor, most: int, *, cancel: bool) -> Iterator[tuple[int, bytes | str]]:
        """The answers as they arrive, each after the index of its input.

        `cancel` withdraws what is pending on an early exit; a pool that is then killed must not have that done.
        """
        pending: dict[futures.Future[list[bytes | str]], range] = {}
        try:
            while pending or ((self.waiting or self.doubtful) and not self.suspects):
                if alone := not (pending or self.waiting):
                    self.waiting.append(range(index := self.doubtful.popleft(), index + 1))
                while self.waiting and len(pending) < most and not self.suspects:
                    batch = self.waiting.popleft()
                    inputs = self.inputs[batch.start : batch.stop]
                    try:
                        pending[executor.submit(_attempt, self.job, inputs, uuid.uuid4().hex)] = batch
                    except futures.BrokenExecutor:
                        self.suspects += batch
                for future in futures.wait(pending, return_when=futures.FIRST_COMPLETED).done:
                    yield from self.collect(future, pending.pop(future), alone=alone)
            self.suspects += self.doubtful
            self.doubtful.clear()
        finally:
            for future in pending if cancel else ():
                future.cancel()

    def collect(
        self, future: futures.Future[list[bytes | str]], batch: range, *, alone: bool
    ) -> Iterable[tuple[int, bytes | str]]:
        try:
            return zip(batch, future.result(), strict=True)
        except futures.BrokenExecutor:
            self.suspects += batch
        except (Exception, futures.CancelledError) as error:
            if alone:
                return [(batch.start, f"its worker failed: {type(error).__name__}: {error}")]
            if len(batch) == 1:
                self.doubtful += batch
            else:
                self.waiting += (range(index, index + 1) for index in batch)
        return []
