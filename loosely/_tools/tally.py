"""Runs a trace within a budget, and keeps what its reports need: text, JSON, JUnit and a page."""

from __future__ import annotations

import shlex
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from loosely._results import report
from loosely._results.outcomes import Failure
from loosely._tools import traces
from loosely._tools.junit import ERROR, FAILURE, REMARK, SKIPPED, JUnit
from loosely._tools.traces import Halt, Runner
from loosely.vdm.limits import LimitError
from loosely.vdm.run.ends import CutOff, Failed
from loosely.vdm.run.supervisor import Budget, Stop, deadline_in
from loosely.vdm.source import SpecError, plural

_MOST_FAILURES, _MOST_CHOICES = 5, 6
SOME_MODELS = "only some models get through"
_WORDS = {traces.PARTIAL: f"partial ({SOME_MODELS})"}
_ELEMENTS = {traces.PARTIAL: REMARK, traces.FAILED: FAILURE, traces.INCONCLUSIVE: SKIPPED, traces.INCOMPLETE: ERROR}


class Tally:
    """Keeps counts, and for each place where models halt the shortest sequence of calls that fails there.

    Must be used within `supervised`.
    """

    def __init__(self, runner: Runner, junit: JUnit | None, *, strict: bool) -> None:
        self.runner = runner
        self.junit = junit
        self.strict = strict
        self.counts: Counter[str] = Counter()
        self.has_tested = False
        self.failed: dict[Any, Halt] = {}
        self.dropped: dict[Any, Halt] = {}  # in the partial tests
        self.latest: list[tuple[traces.TraceCall, str]] = []
        self.reason: str | None = None
        self.refusal: SpecError | None = None  # ends this trace, but not the others

    def run(self, timeout: float | None, progress: Callable[[str], None] | None = None) -> None:
        name, started = self.runner.trace.name, time.monotonic()
        show = (lambda: progress(f"{name}: {self.counts.total():,} tests")) if progress else None
        try:
            with Budget(self.runner.machine, show).running() as budget:
                budget.until(deadline_in(timeout))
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
    def holds(self) -> bool | None:
        """Whether every test passed; `None` if none failed, but the trace was cut short."""
        if self.counts[traces.FAILED] or (self.strict and (self.counts[traces.PARTIAL] or self.tested_nothing)):
            return False
        return None if self.reason else True

    def add(self, test: traces.Test) -> None:
        self.counts[test.verdict] += 1
        self.has_tested |= test.calls is not None and test.verdict != traces.INCONCLUSIVE
        for halt in test.halts:
            if isinstance(halt.ending, CutOff):
                self.reason = halt.ending.reason
                if halt.ending.refused and not self.refusal:
                    self.refusal = SpecError(halt.ending.message, halt.ending.location)
            else:
                _keep_shortest(self.failed, halt)
        for halt in test.dropped if test.verdict == traces.PARTIAL else ():
            _keep_shortest(self.dropped, halt)
        if self.junit:
            element = FAILURE if self.strict and test.verdict == traces.PARTIAL else _ELEMENTS.get(test.verdict)
            name = f"{self.counts.total()}: {'; '.join(self.texts(test.calls))}"
            self.junit.add(self.runner.trace.name, name, element, self.details(test))

    def details(self, test: traces.Test) -> list[str]:
        if test.verdict != traces.PARTIAL:
            return [f"{halt.ending.location}: {halt.ending.message}" for halt in test.halts or test.dropped]
        module, lines = self.runner.trace.module.name, []
        for halt in test.dropped:
            lines.append(f"{SOME_MODELS} {halt.calls.last.text(module)}: {halt.ending.location}: {halt.ending.message}")
            lines += [f"  when {choice}" for choice in halt.choices(module)[-_MOST_CHOICES:]]
        return lines

    def texts(self, calls: traces.Calls | None) -> list[str]:
        """The text of each call. A test mostly starts with the calls of the one before it, whose texts are kept."""
        known, module = self.latest, self.runner.trace.module.name
        self.latest = [
            known[place] if place < len(known) and known[place][0] is call else (call, call.text(module))
            for place, call in enumerate(traces.in_order(calls))
        ]
        return [text for _, text in self.latest]

    def summary(self) -> str:
        verdicts = [f"{self.counts[one]:,} {_WORDS.get(one, one)}" for one in traces.VERDICTS if self.counts[one]]
        remark = f"; INCOMPLETE: {self.reason}" if self.reason else "; it tested nothing" if self.tested_nothing else ""
        return ", ".join([plural(self.counts.total(), "test"), *verdicts]) + remark

    def headed(self) -> list[tuple[str, dict[Any, Halt]]]:
        return [("after", self.failed), (SOME_MODELS, self.dropped)]

    def readable(self) -> str:
        paragraphs = [f"{self.runner.trace.name}: {self.summary()}"]
        for heading, halts in self.headed():
            paragraphs += [self.described(heading, halt) for halt in _shortest_first(halts)[:_MOST_FAILURES]]
            if len(halts) > _MOST_FAILURES:
                paragraphs.append(
                    f"  ... and at {plural(len(halts) - _MOST_FAILURES, 'more place')}; --json lists them"
                )
        return "\n\n".join(paragraphs) + "\n" * (len(paragraphs) > 1)

    def described(self, heading: str, halt: Halt) -> str:
        module = self.runner.trace.module
        calls, lines = self.texts(halt.calls), report.describe_failure(self.runner.failure(halt))
        again = f"-e {shlex.quote('[' + ', '.join(calls) + ']')}" + (
            f" --module {module.name}" * (module is not self.runner.program.default)
        )
        lines[-1] = lines[-1].replace("--replay", f"eval {again} --replay", 1)
        if not all(call.stands_alone for call in traces.in_order(halt.calls)):
            lines[-1] = f"    replay with  test -t {shlex.quote(self.runner.trace.name)}"
        return "\n".join([f"  {heading} {'; '.join(calls)}", *lines])

    def for_page(self) -> tuple[str, str, list[tuple[str, Failure]]]:
        halts = [
            (f"{heading} {'; '.join(self.texts(halt.calls))}", self.runner.failure(halt))
            for heading, halts in self.headed()
            for halt in _shortest_first(halts)
        ]
        return self.runner.trace.name, self.summary(), halts

    def as_json(self) -> dict[str, Any]:
        def listed(halts: dict[Any, Halt]) -> list[dict[str, Any]]:
            return [
                {"calls": self.texts(halt.calls), **report.outcome_json(self.runner.failure(halt))}
                for halt in _shortest_first(halts)
            ]

        return {
            "trace": self.runner.trace.name,
            "complete": not self.reason,
            **({"reason": self.reason} if self.reason else {}),
            "tests": self.counts.total(),
            **{verdict: self.counts[verdict] for verdict in traces.VERDICTS},
            "tested_nothing": self.tested_nothing,
            "failures": listed(self.failed),
            "stops": listed(self.dropped),
        }


def _keep_shortest(shortest: dict[Any, Halt], halt: Halt) -> None:
    assert isinstance(halt.ending, Failed)
    place = halt.ending.kind, halt.ending.location
    if halt.calls.length < shortest.setdefault(place, halt).calls.length:
        shortest[place] = halt


def _shortest_first(halts: dict[Any, Halt]) -> list[Halt]:
    return sorted(halts.values(), key=lambda halt: halt.calls.length)
