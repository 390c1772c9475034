"""`loosely test`"""

from __future__ import annotations

import argparse
import contextlib
import math
import shlex
import sys
import time
from collections import Counter
from typing import Any

from loosely import SpecError, _report, _traces
from loosely._cli import BAD_INPUT, FAILED, INCOMPLETE, OK, shared, worst
from loosely._cli.junit import JUnit
from loosely._results import guarded, limit_reason
from loosely._traces import Runner, Stopped
from loosely.vdm.limits import LimitError
from loosely.vdm.source import did_you_mean, plural
from loosely.vdm.supervisor import INTERRUPTED, Budget, Stop

_MOST_FAILURES = 5
_DEFAULT_SECONDS = 300.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    parser.add_argument("-t", "--trace", action="append", metavar="NAME", help="run only this trace; may be repeated")
    parser.add_argument("--one", action="store_true", help="only the ordinary run of each test, as other tools make it")
    parser.add_argument("--junit", metavar="FILE", help="also write the verdicts as JUnit XML")
    shared.add_options(parser, "each trace", default=_DEFAULT_SECONDS)


def run(options: argparse.Namespace) -> int:
    spec = shared.load(options)
    program = spec._program
    traces = {trace.name: trace for trace in _traces.traces_of(program)}
    if not traces:
        raise SpecError("this specification has no `traces` section")
    names = [name.removeprefix(f"{program.default.name}`") for name in options.trace or traces]
    for name in names:
        if name not in traces:
            raise SpecError(
                f"there is no trace `{name}`{did_you_mean(name, traces) or '; there is ' + ', '.join(traces)}"
            )
    runners = guarded(lambda: [Runner(program, traces[name], ordinary=options.one) for name in names])
    statuses = []
    with contextlib.ExitStack() as stack:
        report = options.junit and stack.enter_context(shared.created(options.junit, spec))
        junit = stack.enter_context(JUnit(report)) if report else None
        for runner in runners:
            tally = _Tally(runner, junit)
            guarded(lambda: tally.run(options.timeout))  # noqa: B023
            if options.json:
                shared.print_json(guarded(tally.as_json))
            else:
                print(guarded(tally.readable), flush=True)
            statuses.append(FAILED if tally.counts[_traces.FAILED] else INCOMPLETE if tally.reason else OK)
            if tally.refusal:
                print(tally.refusal, file=sys.stderr, flush=True)
                statuses.append(BAD_INPUT)
            if tally.reason == INTERRUPTED:
                break
    return worst(statuses)


class _Tally:
    """Keeps counts, and for each place of failure the shortest sequence of calls that fails there."""

    def __init__(self, runner: Runner, junit: JUnit | None) -> None:
        self.runner = runner
        self.junit = junit
        self.counts: Counter[str] = Counter()
        self.shortest: dict[Any, Stopped] = {}
        self.latest: list[tuple[_traces.Call, str]] = []
        self.reason: str | None = None
        self.refusal: SpecError | None = None  # ends this trace, but not the others

    def run(self, timeout: float | None) -> None:
        name, started = self.runner.trace.name, time.monotonic()
        with shared.progress() as progress:
            report = (lambda: progress(f"{name}: {self.counts.total():,} tests")) if progress else None
            try:
                with Budget(self.runner.machine, report).running() as budget:
                    budget.until(math.inf if timeout is None else started + timeout)
                    for test in self.runner.tests():
                        self.add(test)
            except Stop as stop:
                self.reason = stop.reason
            except LimitError as error:
                self.reason = str(error)
            except SpecError as error:
                self.reason, self.refusal = error.message, error
        if self.junit:
            self.junit.end_suite(name, self.counts, self.reason, time.monotonic() - started)

    def add(self, test: _traces.Test) -> None:
        self.counts[test.verdict] += 1
        for stop in test.stops:
            if stop.ending.kind == "limit":
                self.reason = limit_reason(stop.ending)
                if stop.ending.refused and not self.refusal:
                    self.refusal = SpecError(stop.ending.message, stop.ending.location)
                continue
            place = stop.ending.kind, stop.ending.location
            if stop.calls.length < self.shortest.setdefault(place, stop).calls.length:
                self.shortest[place] = stop
        if self.junit:
            details = [f"{stop.ending.location}: {stop.ending.message}" for stop in test.stops]
            self.junit.add(
                self.runner.trace.name,
                f"{self.counts.total()}: {'; '.join(self.texts(test.calls))}",
                test.verdict,
                details,
            )

    def texts(self, calls: _traces.Calls | None) -> list[str]:
        """A test mostly starts with the calls of the one before it, whose texts are kept."""
        known, module = self.latest, self.runner.trace.module.name
        self.latest = [
            known[place] if place < len(known) and known[place][0] is call else (call, call.text(module))
            for place, call in enumerate(_traces.in_order(calls))
        ]
        return [text for _, text in self.latest]

    def failures(self) -> list[Stopped]:
        return sorted(self.shortest.values(), key=lambda stop: stop.calls.length)

    def readable(self) -> str:
        verdicts = ", ".join(
            f"{self.counts[verdict]:,} {verdict}" for verdict in _traces.VERDICTS if self.counts[verdict]
        )
        cut = f"; INCOMPLETE: {self.reason}" if self.reason else ""
        paragraphs = [
            f"{self.runner.trace.name}: {plural(self.counts.total(), 'test')}{verdicts and ', '}{verdicts}{cut}"
        ]
        module = self.runner.trace.module
        for stop in self.failures()[:_MOST_FAILURES]:
            calls, lines = self.texts(stop.calls), _report.describe_failure(self.runner.failure(stop))
            again = f"-e {shlex.quote('[' + ', '.join(calls) + ']')}" + (
                f" --module {module.name}" * (module is not module.program.default)
            )
            lines[-1] = lines[-1].replace("--replay", f"eval {again} --replay", 1)
            if not all(call.stands_alone for call in _traces.in_order(stop.calls)):
                lines[-1] = f"    replay with  test -t {shlex.quote(self.runner.trace.name)}"
            paragraphs.append("\n".join([f"  after {'; '.join(calls)}", *lines]))
        if len(self.shortest) > _MOST_FAILURES:
            paragraphs.append(
                f"  ... and failures at {len(self.shortest) - _MOST_FAILURES:,} more places; --json lists them"
            )
        return "\n\n".join(paragraphs) + "\n" * bool(self.shortest)

    def as_json(self) -> dict[str, Any]:
        failures = [
            {"calls": self.texts(stop.calls), **_report.outcome_json(self.runner.failure(stop))}
            for stop in self.failures()
        ]
        counts = {verdict: self.counts[verdict] for verdict in _traces.VERDICTS}
        return {
            "trace": self.runner.trace.name,
            "complete": not self.reason,
            **({"reason": self.reason} if self.reason else {}),
            "tests": self.counts.total(),
            **counts,
            "failures": failures,
        }
