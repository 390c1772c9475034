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

from loosely import Failure, SpecError
from loosely._cli import BAD_INPUT, FAILED, INCOMPLETE, OK, shared, worst
from loosely._cli.junit import ERROR, FAILURE, REMARK, SKIPPED, JUnit
from loosely._results import report as _report
from loosely._results.outcomes import guarded, limit_reason
from loosely._tools import traces as _traces
from loosely._tools.traces import Runner, Stopped
from loosely.vdm.limits import LimitError
from loosely.vdm.run.supervisor import INTERRUPTED, Budget, Stop
from loosely.vdm.source import did_you_mean, plural

_MOST_FAILURES, _MOST_CHOICES = 5, 6
_SOME_MODELS = "only some models get through"
_WORDS = {_traces.PARTIAL: f"partial ({_SOME_MODELS})"}
_ELEMENTS = {_traces.PARTIAL: REMARK, _traces.FAILED: FAILURE, _traces.INCONCLUSIVE: SKIPPED, _traces.INCOMPLETE: ERROR}
_DEFAULT_SECONDS = 300.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    parser.add_argument("-t", "--trace", action="append", metavar="NAME", help="run only this trace; may be repeated")
    parser.add_argument("--one", action="store_true", help="only the ordinary run of each test, as other tools make it")
    parser.add_argument(
        "--strict", action="store_true", help=f"fail if {_SOME_MODELS} a test, or if a trace tests nothing"
    )
    parser.add_argument("--html", metavar="FILE", help="also write a page with the verdicts and the marked source")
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
    tallies = []
    with contextlib.ExitStack() as stack:
        report = options.junit and stack.enter_context(shared.created(options.junit, spec))
        junit = stack.enter_context(JUnit(report)) if report else None
        for runner in runners:
            tallies.append(tally := _Tally(runner, junit, strict=options.strict))
            guarded(lambda: tally.run(options.timeout))
            if options.json:
                shared.print_json(guarded(tally.as_json))
            else:
                print(guarded(tally.readable), flush=True)
            if tally.refusal:
                print(tally.refusal, file=sys.stderr, flush=True)
            if tally.reason == INTERRUPTED:
                break
    if options.html:
        from loosely._results import html as _html

        page = _html.traces_page(guarded(lambda: [tally.for_page() for tally in tallies]), program.sources)
        with shared.created(options.html, spec) as file:
            file.write(page)
    return worst([tally.status for tally in tallies])


class _Tally:
    """Keeps counts, and for each place where models stop the shortest sequence of calls that fails there."""

    def __init__(self, runner: Runner, junit: JUnit | None, *, strict: bool) -> None:
        self.runner = runner
        self.junit = junit
        self.strict = strict
        self.counts: Counter[str] = Counter()
        self.has_tested = False
        self.failed: dict[Any, Stopped] = {}
        self.dropped: dict[Any, Stopped] = {}  # in the partial tests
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
            if self.reason:
                self.junit.add(name, "the whole trace", ERROR, [f"incomplete: {self.reason}"])
            elif self.strict and self.tested_nothing:
                self.junit.add(name, "the whole trace", FAILURE, ["it tested nothing"])
            self.junit.end_suite(name, time.monotonic() - started)

    @property
    def tested_nothing(self) -> bool:
        return not self.has_tested and not self.reason

    @property
    def status(self) -> int:
        if self.refusal:
            return BAD_INPUT
        if self.counts[_traces.FAILED] or (self.strict and (self.counts[_traces.PARTIAL] or self.tested_nothing)):
            return FAILED
        return INCOMPLETE if self.reason else OK

    def add(self, test: _traces.Test) -> None:
        self.counts[test.verdict] += 1
        self.has_tested |= test.calls is not None and test.verdict != _traces.INCONCLUSIVE
        for stop in test.stops:
            if stop.ending.kind == "limit":
                self.reason = limit_reason(stop.ending)
                if stop.ending.refused and not self.refusal:
                    self.refusal = SpecError(stop.ending.message, stop.ending.location)
            else:
                _keep_shortest(self.failed, stop)
        for stop in test.dropped if test.verdict == _traces.PARTIAL else ():
            _keep_shortest(self.dropped, stop)
        if self.junit:
            element = FAILURE if self.strict and test.verdict == _traces.PARTIAL else _ELEMENTS.get(test.verdict)
            name = f"{self.counts.total()}: {'; '.join(self.texts(test.calls))}"
            self.junit.add(self.runner.trace.name, name, element, self.details(test))

    def details(self, test: _traces.Test) -> list[str]:
        if test.verdict != _traces.PARTIAL:
            return [f"{stop.ending.location}: {stop.ending.message}" for stop in test.stops or test.dropped]
        module, lines = self.runner.trace.module.name, []
        for stop in test.dropped:
            lines.append(
                f"{_SOME_MODELS} {stop.calls.last.text(module)}: {stop.ending.location}: {stop.ending.message}"
            )
            lines += [f"  when {choice}" for choice in stop.choices(module)[-_MOST_CHOICES:]]
        return lines

    def texts(self, calls: _traces.Calls | None) -> list[str]:
        """A test mostly starts with the calls of the one before it, whose texts are kept."""
        known, module = self.latest, self.runner.trace.module.name
        self.latest = [
            known[place] if place < len(known) and known[place][0] is call else (call, call.text(module))
            for place, call in enumerate(_traces.in_order(calls))
        ]
        return [text for _, text in self.latest]

    def summary(self) -> str:
        verdicts = [f"{self.counts[one]:,} {_WORDS.get(one, one)}" for one in _traces.VERDICTS if self.counts[one]]
        remark = f"; INCOMPLETE: {self.reason}" if self.reason else "; it tested nothing" if self.tested_nothing else ""
        return ", ".join([plural(self.counts.total(), "test"), *verdicts]) + remark

    def headed(self) -> list[tuple[str, dict[Any, Stopped]]]:
        return [("after", self.failed), (_SOME_MODELS, self.dropped)]

    def readable(self) -> str:
        paragraphs = [f"{self.runner.trace.name}: {self.summary()}"]
        for heading, stops in self.headed():
            paragraphs += [self.described(heading, stop) for stop in _shortest_first(stops)[:_MOST_FAILURES]]
            if len(stops) > _MOST_FAILURES:
                paragraphs.append(
                    f"  ... and at {plural(len(stops) - _MOST_FAILURES, 'more place')}; --json lists them"
                )
        return "\n\n".join(paragraphs) + "\n" * (len(paragraphs) > 1)

    def described(self, heading: str, stop: Stopped) -> str:
        module = self.runner.trace.module
        calls, lines = self.texts(stop.calls), _report.describe_failure(self.runner.failure(stop))
        again = f"-e {shlex.quote('[' + ', '.join(calls) + ']')}" + (
            f" --module {module.name}" * (module is not module.program.default)
        )
        lines[-1] = lines[-1].replace("--replay", f"eval {again} --replay", 1)
        if not all(call.stands_alone for call in _traces.in_order(stop.calls)):
            lines[-1] = f"    replay with  test -t {shlex.quote(self.runner.trace.name)}"
        return "\n".join([f"  {heading} {'; '.join(calls)}", *lines])

    def for_page(self) -> tuple[str, str, list[tuple[str, Failure]]]:
        stops = [
            (f"{heading} {'; '.join(self.texts(stop.calls))}", self.runner.failure(stop))
            for heading, stops in self.headed()
            for stop in _shortest_first(stops)
        ]
        return self.runner.trace.name, self.summary(), stops

    def as_json(self) -> dict[str, Any]:
        def listed(stops: dict[Any, Stopped]) -> list[dict[str, Any]]:
            return [
                {"calls": self.texts(stop.calls), **_report.outcome_json(self.runner.failure(stop))}
                for stop in _shortest_first(stops)
            ]

        return {
            "trace": self.runner.trace.name,
            "complete": not self.reason,
            **({"reason": self.reason} if self.reason else {}),
            "tests": self.counts.total(),
            **{verdict: self.counts[verdict] for verdict in _traces.VERDICTS},
            "tested_nothing": self.tested_nothing,
            "failures": listed(self.failed),
            "stops": listed(self.dropped),
        }


def _keep_shortest(shortest: dict[Any, Stopped], stop: Stopped) -> None:
    place = stop.ending.kind, stop.ending.location
    if stop.calls.length < shortest.setdefault(place, stop).calls.length:
        shortest[place] = stop


def _shortest_first(stops: dict[Any, Stopped]) -> list[Stopped]:
    return sorted(stops.values(), key=lambda stop: stop.calls.length)
