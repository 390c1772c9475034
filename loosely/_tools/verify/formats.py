"""A report for programs: JSON, which also serves as a baseline, JUnit XML, and a page with the marked source."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

from loosely._results import html
from loosely._tools import junit
from loosely._tools.verify import report as reports
from loosely._tools.verify.records import Checked, Found
from loosely._tools.verify.report import Entry, Report
from loosely._tools.verify.subjects import Subjects
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.source import SpecError

FORMAT, VERSION = "loosely-verify-report", 1
_RANKS = ("other-tools-cannot-see", "broken-contract", "lacks-pre-condition")


class Baseline(NamedTuple):
    """What an earlier report excuses."""

    causes: frozenset[tuple[str, str, str]] = frozenset()
    unchecked: frozenset[str] = frozenset()

    @staticmethod
    def read(path: str) -> Baseline:
        """That of a file which `--json` wrote. Any other is refused, by its name."""
        try:
            with open(path, "rb") as file:
                saved = json.load(file)
            if saved["format"] != FORMAT or not (type(saved["causes"]) is type(saved["verdicts"]) is list):
                raise ValueError
            if saved["version"] != VERSION:
                raise SpecError(f"this baseline has version {saved['version']!r}, which is not known", file=path)
            causes = [(one["definition"], one["kind"], one["text"]) for one in saved["causes"]]
            unchecked = [one["definition"] for one in saved["verdicts"] if one["status"] == "unchecked"]
            if not all(type(word) is str for words in [*causes, unchecked] for word in words):
                raise ValueError
        except OSError as error:
            raise SpecError(f"cannot read this baseline: {error.strerror}", file=path) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise SpecError("this baseline is damaged, or is not from `loosely verify --json`", file=path) from None
        return Baseline(frozenset(causes), frozenset(unchecked))

    def new(self, report: Report) -> list[Entry]:
        return [entry for entry in reports.entries(report) if entry.identity not in self.causes]

    def holds(self, report: Report) -> bool | None:
        """Whether nothing new fails; `None` if nothing does, but something new is unchecked."""
        if self.new(report):
            return False
        unchecked = {one.definition for one in report.verdicts if one.status == "unchecked"}
        return None if report._interrupted or unchecked - self.unchecked else True

    def readable(self, report: Report) -> str:
        """The report of what is new."""
        new, now = self.new(report), {entry.identity for entry in reports.entries(report)}
        remark = f"; causes: {len(new):,} new, {len(now & self.causes):,} in the baseline"
        names = {one.definition for one in report.verdicts}
        left_out = Subjects(report._session).by_name.keys() - names
        gone = sum(cause[0] not in left_out for cause in self.causes - now)
        return reports.readable(report, new, remark + f", {gone:,} not found again" * bool(gone))


def as_json(report: Report, baseline: Baseline | None = None) -> dict[str, Any]:
    def finding(found: Found) -> dict[str, Any]:
        return {
            "call": found.call,
            "state": list(found.states),
            "ordinary": found.ordinary,
            "kind": found.kind,
            "message": found.message,
            "blames": found.culprit,
            "replay": found.token,
            "command": reports.replay(report, found),
        }

    def cause(entry: Entry) -> dict[str, Any]:
        return {
            "definition": entry.first.culprit,
            "location": str(entry.location),
            "text": entry.first.mark,
            "rank": _RANKS[entry.first.rank],
            **finding(entry.first),
            "callers": entry.callers,
            **({"new": entry.identity not in baseline.causes} if baseline else {}),
        }

    def verdict(one: Checked) -> dict[str, Any]:
        return {
            "definition": one.definition,
            "kind": "operation" if isinstance(subjects[one.definition].routine, Operation) else "function",
            "status": one.status,
            "inputs": one.inputs,
            "reason": one.reason,
            "findings": list(map(finding, one.findings)),
            "varies": one.varies and {"call": one.varies.call, "state": list(one.varies.states)},
        }

    subjects = Subjects(report._session).by_name
    return {
        "format": FORMAT,
        "version": VERSION,
        "ok": report.ok,
        "seed": report._seed,
        "causes": list(map(cause, reports.entries(report))),
        "verdicts": list(map(verdict, report._checked)),
        "invariants": [
            {"location": str(reports.located(report, one.place)), "call": one.call, "message": one.message}
            for one in reports.invariants(report)
        ],
    }


def write_junit(report: Report, baseline: Baseline, file: TextIO) -> None:
    """A case for each definition. One whose failures are all in the baseline is skipped."""
    entry_of = {found: entry for entry in reports.entries(report) for found in entry.findings}
    with junit.JUnit(file) as cases:
        for one in report._checked:
            own = [entry_of[found]._replace(findings=[found]) for found in one.findings]
            new = [entry for entry in own if entry.identity not in baseline.causes]
            module = one.definition.rpartition("`")[0] or "DEFAULT"
            if new:
                lines = [line for entry in new for line in reports.paragraph(report, entry)]
                cases.add(module, one.definition, junit.FAILURE, lines)
            elif own or one.status == "unchecked":
                cases.add(
                    module, one.definition, junit.SKIPPED, ["fails as in the baseline" if own else str(one.reason)]
                )
            else:
                cases.add(module, one.definition, junit.REMARK, [f"{one.status}, with {one.inputs:,} inputs tried"])
        cases.end_suite("loosely verify", sum(one.seconds for one in report._checked))


def page(report: Report, shown: Sequence[Entry]) -> str:
    def item(entry: Entry) -> html.Item:
        first = entry.first
        choices = [(reports.located(report, place), name) for place, name in first.choices]
        lines = [*reports.circumstances(entry), reports.replay(report, first)]
        return html.Item(entry.location, f"{first.culprit}: {first.message}", lines, choices)

    ranked = {
        heading: [item(one) for one in shown if one.first.rank == rank] for rank, heading in reports.HEADINGS.items()
    }
    notes = {
        reports.INVARIANTS: [reports.broken(report, one) for one in reports.invariants(report)],
        reports.VARYING: [reports.varying(one.varies) for one in report._checked if one.varies],
        reports.LEFT_OUT: reports.left_out(report),
        "States": [reports.STATE_NOTE] * any(one.first.states for one in shown),
    }
    return html.findings_page(reports.summary(report), ranked, notes, report._session.program.sources)
