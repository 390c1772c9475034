"""`loosely graph check`"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Sequence
from typing import Any

from loosely._cli import FAILED, INCOMPLETE, OK, graph_baseline, graph_files, shared
from loosely._cli.graph_baseline import REPORT, VERSION, Baseline, Cause
from loosely._cli.graph_files import Loaded, counted
from loosely.prolog import GraphViolation
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Draft, Unchecked, Violation
from loosely.prolog.naming import Naming
from loosely.vdm.source import plural

_MOST_VIOLATIONS, _MOST_NAMES = 200, 20


def _position(finding: Violation | Unchecked) -> tuple[str, int]:
    return (finding.location.file, finding.location.line or 0) if finding.location else ("", 0)


def _sizes(draft: Draft) -> dict[str, int]:
    sizes = Counter(
        f"{one.kind}_types" if one.level == TYPE_LEVEL and one.kind != "link" else f"{one.kind}s"
        for one in draft.components
        if one.name not in BUILTINS
    )
    return {key: sizes[key] for key in ("node_types", "arc_types", "nodes", "arcs")}


def _as_json(violation: Violation, causes: Sequence[Cause], *, new: bool) -> dict[str, Any]:
    fields = {key: getattr(violation, key) for key in ("rule", "component", "ancestor", "message", "reasons")}
    identity = [[cause.component, cause.reason] for cause in causes]
    return fields | {"location": violation.location and str(violation.location), "new": new, "identity": identity}


def _print_some(lines: Sequence[object], most: int | None) -> None:
    for line in lines[:most]:
        print(line)
    if most and len(lines) > most:
        print(f"... and {len(lines) - most:,} more; --all lists them")


class _Check:
    """`violations` and `unchecked` pair each finding with whether it is new."""

    def __init__(self, loaded: Loaded, baseline: Baseline, options: argparse.Namespace) -> None:
        graph, self.draft = loaded
        self.options, self.naming = options, Naming(graph._store)
        violations = sorted(graph.violations(), key=_position)
        are_new, self.mended = baseline.compare(violations, self.naming)
        self.violations = list(zip(violations, are_new, strict=True))
        notes = {*self.draft.undeclared.values(), *self.draft.unchecked.values()}
        unchecked = sorted(graph.unchecked(), key=lambda one: (one not in notes, _position(one), one.message))
        keys = [one.name if baseline.by_name else one.identity for one in unchecked]
        self.unchecked = list(zip(unchecked, baseline.unchecked_are_new(keys), strict=True))
        self.fresh = [one for one, new in self.violations if new]
        self.fresh_unchecked = [one for one, new in self.unchecked if new]
        self.unread = [path for path in self.draft.unread if options.strict or path == self.draft.file]
        has_failed = self.fresh or (options.strict and self.fresh_unchecked)
        self.status = FAILED if has_failed else INCOMPLETE if self.unread else OK

    def report(self) -> dict[str, Any]:
        draft = self.draft
        return {
            "format": REPORT,
            "version": VERSION,
            "file": draft.file,
            "ok": self.status == OK,
            "complete": not self.unread,
            **_sizes(draft),
            "violations": [
                _as_json(one, graph_baseline.causes(one, self.naming), new=new) for one, new in self.violations
            ],
            "undeclared": [
                {"name": name, "location": str(one.location)} for name, one in sorted(draft.undeclared.items())
            ],
            "unchecked": [
                one._asdict() | {"location": one.location and str(one.location), "new": new}
                for one, new in self.unchecked
            ],
            "warnings": draft.warnings,
            "passed_over": dict(sorted((+draft.passed_over).items())),
        }

    def print(self) -> None:
        draft, everything = self.draft, self.options.all
        sizes = ", ".join(plural(count, key[:-1].replace("_", " ")) for key, count in _sizes(draft).items())
        print(f"{', '.join([draft.file, *self.options.others])}: {sizes}")
        _print_some(self.fresh, None if everything else _MOST_VIOLATIONS)
        _print_some(draft.warnings, None if everything else _MOST_NAMES)
        _print_some(
            self.fresh_unchecked, None if everything else _MOST_VIOLATIONS if self.options.strict else _MOST_NAMES
        )
        if passed_over := +draft.passed_over:
            print(f"passed over: {counted(passed_over, None) if everything else counted(passed_over)}")
        print(self._verdict())

    def _verdict(self) -> str:
        if self.status == INCOMPLETE:
            return f"INCOMPLETE: nothing in {', '.join(self.unread)} could be checked"
        new = "" if self.options.baseline is None else "new "
        verdict = plural(len(self.fresh), f"{new}violation")
        if self.fresh:
            verdict += f": {counted(Counter(violation.rule for violation in self.fresh), None)}"
        if new:
            verdict += f"; {len(self.violations) - len(self.fresh):,} in the baseline, {self.mended:,} mended"
        if self.fresh_unchecked:
            verdict += f"; {len(self.fresh_unchecked):,} {new}unchecked{', which --strict fails' * self.options.strict}"
        return verdict


def run(options: argparse.Namespace) -> int:
    try:
        loaded = graph_files.load(options)
    except GraphViolation as fatal:
        if options.json:
            report = {"format": REPORT, "version": VERSION, "file": options.file, "ok": False, "complete": False}
            shared.print_json(report | {"violations": [_as_json(fatal.args[0], (), new=True)]})
        else:
            print(f"{fatal}\nNothing else can be checked until this is mended.")
        return FAILED
    check = _Check(loaded, graph_baseline.read(options, loaded.graph), options)
    if options.json:
        shared.print_json(check.report())
    else:
        check.print()
    return check.status
