"""Checks the types of a specification, and works out each value and each initial state in every model."""

from __future__ import annotations

import contextlib
import functools
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from loosely._results.outcomes import Failure
from loosely._results.result import Result, as_json, readable, summary
from loosely._run.session import Session
from loosely._run.settings import Settings
from loosely._tools.diagnose import of_loaded
from loosely.vdm.core import Proc
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.program import Program
from loosely.vdm.run.supervisor import INTERRUPTED, supervised
from loosely.vdm.source import Location, Source, SpecError, plural
from loosely.vdm.syntax import nodes

Watching = Callable[[], contextlib.AbstractContextManager[Callable[[str], None] | None]]  # gives where progress goes
_LEAST_SECONDS = 0.1  # for a value that comes after the time is spent; most need far less
_MOST_NAMED = 3


class Initialiser(NamedTuple):
    """A value definition, which may name several `values`, or an initial state."""

    proc: Proc
    values: int = 0
    states: int = 0  # a state with no `init` counts as none


class Finding(NamedTuple):
    part: Initialiser
    result: Result
    refusal: SpecError | None = None
    by_empty_splits: bool = False  # whether it fails, and does not once splits have no empty part

    def as_json(self) -> dict[str, Any]:
        proc = self.part.proc
        marks = {
            "refused": self.refusal,
            "by_empty_splits": self.by_empty_splits,
            "no_init": not (self.part.values or self.part.states),
        }
        held = {mark: True for mark, holds in marks.items() if holds}
        return {"name": proc.name, "location": str(proc.location), **as_json(self.result), **held}


def _parts(program: Program) -> list[Initialiser]:
    """The values and states in the user's own text, whatever its modules are called."""
    parts = [Initialiser(value, values=len(value.name.split(", "))) for value in program.values]
    states = zip(program.states, program.spec.states, strict=True)
    parts += [Initialiser(state.initial, states=int(bool(own.init))) for state, own in states]
    return [part for part in parts if part.proc.location.source in program.sources]


def _definitions_with(program: Program, errors: list[Diagnostic]) -> list[nodes.Definition]:
    offsets: dict[Source, list[int]] = {}
    for place in sorted((place for error in errors for place in error.places), key=lambda place: place.offset):
        offsets.setdefault(place.source, []).append(place.offset)
    return [
        node
        for module in list(program.modules.values())
        for node in module.definitions
        if (places := offsets.get(node.source)) and bisect_left(places, node.offset) < bisect_left(places, node.end)
    ]


class Check:
    """`run` makes the findings. A fault that several parts share is one problem, and none if it has a diagnostic."""

    def __init__(self, session: Session, *, types: bool = True) -> None:
        self.session, self.types = session, types
        self.diagnostics = of_loaded(session.program, types=types)
        self._faulty = _definitions_with(session.program, self.diagnostics.errors)
        self.parts = _parts(session.program)
        self.findings: list[Finding] = []
        self._problems = 0  # failures that have been described
        self._described: set[Failure] = set()
        self._with_nonempty_splits: dict[Initialiser, Result] = {}

    def run(self, timeout: float | None, watching: Watching = contextlib.nullcontext) -> Iterator[Finding]:
        """A finding for each part, which may take half of the time that is left."""
        started = time.monotonic()

        def initialised(session: Session, part: Initialiser) -> Result:
            left = timeout and max((started + timeout - time.monotonic()) / 2, _LEAST_SECONDS)
            with watching() as progress:
                settings = Settings(timeout=left, progress=progress)
                return supervised(lambda: session.evaluate((session.program.initialiser(part.proc),), settings))

        for index, part in enumerate(self.parts):
            try:
                finding = Finding(part, result := initialised(self.session, part))
            except SpecError as error:
                finding = Finding(part, result := Result([], error.message), error)
            if result.failures and result.reason != INTERRUPTED and self.session.program.options.splits == "any":
                with contextlib.suppress(SpecError):
                    other, parts = self._nonempty
                    result = self._with_nonempty_splits[part] = initialised(other, parts[index])
                    finding = finding._replace(by_empty_splits=result.ok)
            self.findings.append(finding)
            yield finding
            if result.reason == INTERRUPTED:
                return

    @functools.cached_property
    def _nonempty(self) -> tuple[Session, list[Initialiser]]:
        """The same text, read with splits that have no empty part."""
        sources, options = self.session.program.sources, self.session.program.options._replace(splits="nonempty")
        session = Session.of_sources(sources, options)
        return session, _parts(session.program)

    @property
    def errors(self) -> list[str]:
        """What cannot be executed, unless the `diagnostics` tell why."""
        refusals = [finding.refusal for finding in self.findings if finding.refusal]
        if any(error.code == "circular-value" for error in self.diagnostics):
            refusals = [error for error in refusals if "in a circle" not in error.message]
        return list(dict.fromkeys(str(error) for error in refusals if not self._is_explained(error.location)))

    @property
    def is_refused(self) -> bool:
        """Whether some part of the text cannot be executed."""
        return self._has_fault or any(finding.refusal for finding in self.findings)

    @property
    def _has_fault(self) -> bool:
        """Whether a field that no record has, or a measure that does not resolve, is there and is not silenced."""
        faults = {fault.location for fault in self.session.program.faults}
        return any(place in faults for one in self.diagnostics for place in one.places)

    def _is_explained(self, place: Location | None) -> bool:
        return place is not None and any(node.holds(place) for node in self._faulty)

    def _is_static(self, failure: Failure) -> bool:
        return failure.kind in ("type", "runtime") and self._is_explained(failure.location)

    def describe(self, finding: Finding) -> str:
        """What is wrong with the part, unless that has been said or is left to `errors` or the `conclusion`."""
        part, result = finding.part, finding.result
        if result.ok or finding.refusal or finding.by_empty_splits:
            return ""
        lasting = set(self._with_nonempty_splits.get(part, result).failures)
        failures = [failure for failure in result.failures if failure in lasting] or result.failures
        if fresh := [
            failure for failure in failures if failure not in self._described and not self._is_static(failure)
        ]:
            self._described.update(fresh)
            self._problems += 1
        elif result.complete:
            return ""
        heading = f"{part.proc.location}: {part.proc.name}: {summary(result)}"
        return readable(Result(fresh, None), heading)

    def conclusion(self) -> str:
        """The note on empty splits, and the counts. It follows a call of `describe` for each finding."""
        split = [finding for finding in self.findings if finding.by_empty_splits]
        good = [finding.part for finding in self.findings if finding.result.ok]
        bad = [finding for finding in self.findings if finding.result.failures or finding.refusal]
        problems, undecided = self._problems + len(self.errors) + bool(split), len(self.parts) - len(good) - len(bad)
        counts = []
        for noun in "value", "state":
            some, every = (sum(getattr(part, f"{noun}s") for part in parts) for parts in (good, self.parts))
            counts.append(("" if some == every else f"{some:,} of ") + plural(every, noun))
        clauses = [plural(problems, "problem")] if problems else []
        if undecided:
            clauses.append(f"INCOMPLETE: cannot tell for {plural(undecided, 'definition')}")
        if self._has_fault and not self.diagnostics.errors:
            clauses.append("not all names resolve")
        if not clauses and not self.diagnostics.errors:
            clauses.append("ok: all names resolve" + ", all types fit" * self.types)
        if self.diagnostics:
            clauses.insert(0 if self.diagnostics.errors else len(clauses), self.diagnostics.counts())
        clauses = [*clauses, f"{' and '.join(counts)} initialise in every model"]
        if bare := sum(not (part.values or part.states) for part in self.parts):
            clauses.append(f"{plural(bare, 'state')} {'has' if bare == 1 else 'have'} no `init`")
        return "\n\n".join([*([_note_on_splits(split)] if split else []), "; ".join(clauses)])


def _note_on_splits(findings: list[Finding]) -> str:
    names = [name for finding in findings for name in finding.part.proc.name.split(", ")]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return (
        f"{', '.join(names[:_MOST_NAMED])}{more} {'fails' if len(names) == 1 else 'fail'} "
        "only where a `union`, `munion` or `^` pattern matches with an empty part, as in\n"
        f"  {findings[0].result.failures[0]}\n"
        "Other tools never try that; to follow them, use --splits nonempty"
    )
