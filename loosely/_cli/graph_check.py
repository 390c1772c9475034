"""`loosely graph check`, and the loading that the other graph commands share with it."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from loosely import SpecError
from loosely._cli import FAILED, OK, shared
from loosely.prolog import Graph, GraphViolation, formats
from loosely.prolog.formats import files, native
from loosely.prolog.model import (
    BUILTINS,
    TYPE_LEVEL,
    BadFile,
    Component,
    Constraint,
    Draft,
    Violation,
    printable,
)
from loosely.vdm.source import plural

_REPORT = "loosely-graph-report"
_MOST_VIOLATIONS, _MOST_NAMES, _MOST_COUNTS = 200, 20, 6
_Cause = tuple[str, str, str]


def _validators(options: argparse.Namespace) -> dict[str, str]:
    sources = {}
    for given in options.validator:
        name, _, path = given.partition("=")
        if not name or not path:
            raise SpecError(f"--validator needs NAME=FILE.pl, not `{given}`")
        try:
            sources[name] = files.decoded(files.read(path), None)
        except BadFile as error:
            raise BadFile(error.message, path, error.line) from None
    return sources


def load(path: str, format: str | None, options: argparse.Namespace) -> tuple[Graph, Draft]:
    """A baseline's names get the prefix that they have in the file being checked, so that the two can be compared."""
    draft = formats.read(path, format, options.encoding, called=options.file)
    draft.file = path
    if getattr(options, "first_order", False):
        draft.components.append(Component("Arc", "arc", 1, (), constraints=(Constraint("NoArcBtwnArcs", {}),)))
    try:
        return Graph._from_draft(draft, _validators(options)), draft
    except ValueError as error:  # from a validator that the user gave
        raise SpecError(str(error)) from None


def _causes(violation: Violation) -> set[_Cause]:
    return {(violation.rule, violation.component, reason) for reason in violation.reasons}


def _baseline(path: str, options: argparse.Namespace) -> set[_Cause]:
    """Each reason counts by itself, so that a component which was wrong in one way may not go wrong in another."""
    report = None
    with contextlib.suppress(BadFile, RecursionError):
        report = native.parsed(files.decoded(files.read(path), None))
    if isinstance(report, dict) and report.get("format") == _REPORT:
        try:
            return {
                (one["rule"], one["component"], reason) for one in report["violations"] for reason in one["reasons"]
            }
        except (KeyError, TypeError):
            raise BadFile("this report's `violations` are malformed", path) from None
    alike = formats.named_by(path) in (None, formats.named_by(options.file))
    try:
        old, _ = load(path, options.format if alike else None, options)
    except GraphViolation as fatal:
        print(f"the baseline excuses nothing, as it cannot be loaded: {fatal}", file=sys.stderr)
        return set()
    return set().union(*map(_causes, old.violations()))


def _sizes(draft: Draft) -> dict[str, int]:
    sizes = Counter(
        f"{one.kind}_types" if one.level == TYPE_LEVEL and one.kind != "link" else f"{one.kind}s"
        for one in draft.components
        if one.name not in BUILTINS
    )
    return {key: sizes[key] for key in ("node_types", "arc_types", "nodes", "arcs")}


def _as_json(violation: Violation, *, new: bool) -> dict[str, Any]:
    fields = {key: getattr(violation, key) for key in ("rule", "component", "ancestor", "message", "reasons")}
    return fields | {"location": violation.location and str(violation.location), "new": new}


def run(options: argparse.Namespace) -> int:
    excused = set() if options.baseline is None else _baseline(options.baseline, options)
    try:
        graph, draft = load(options.file, options.format, options)
    except GraphViolation as fatal:
        if options.json:
            report = {"format": _REPORT, "file": options.file, "ok": False, "complete": False}
            shared.print_json(report | {"violations": [_as_json(fatal.args[0], new=True)]})
        else:
            print(f"{fatal}\nNothing else can be checked until this is mended.")
        return FAILED
    violations = sorted(graph.violations(), key=lambda one: (one.location and one.location.line) or 0)
    fresh = [violation for violation in violations if not _causes(violation) <= excused]
    if options.json:
        shared.print_json(_report(draft, violations, set(fresh)))
    else:
        _print(draft, fresh, everything=options.all)
        print(_verdict(violations, fresh, None if options.baseline is None else excused))
    return FAILED if fresh else OK


def _report(draft: Draft, violations: Sequence[Violation], fresh: set[Violation]) -> dict[str, Any]:
    places = sorted(draft.undeclared.items())
    return {
        "format": _REPORT,
        "file": draft.file,
        "ok": not fresh,
        "complete": True,
        **_sizes(draft),
        "violations": [_as_json(violation, new=violation in fresh) for violation in violations],
        "undeclared": [{"name": name, "location": str(one.location)} for name, one in places],
        "warnings": draft.warnings,
        "passed_over": dict(sorted((+draft.passed_over).items())),
    }


def counted(tally: Mapping[str, int], most: int | None = _MOST_COUNTS) -> str:
    ranked = sorted(tally.items(), key=lambda item: (-item[1], item[0]))
    rest = sum(count for _, count in ranked[most:]) if most else 0
    return ", ".join(
        [f"{printable(what)} ({count:,})" for what, count in ranked[:most]] + [f"others ({rest:,})"] * bool(rest)
    )


def _print_some(lines: Sequence[str], most: int | None) -> None:
    for line in lines[:most]:
        print(line)
    if most and len(lines) > most:
        print(f"... and {len(lines) - most:,} more; --all lists them")


def _print(draft: Draft, violations: Sequence[Violation], *, everything: bool) -> None:
    sizes = ", ".join(plural(count, key[:-1].replace("_", " ")) for key, count in _sizes(draft).items())
    print(f"{draft.file}: {sizes}")
    _print_some([str(violation) for violation in violations], None if everything else _MOST_VIOLATIONS)
    warnings = list(map(str, draft.undeclared.values()))
    _print_some(draft.warnings + warnings, None if everything else _MOST_NAMES)
    if passed_over := +draft.passed_over:
        print(f"passed over: {counted(passed_over, None if everything else _MOST_COUNTS)}")


def _verdict(violations: Sequence[Violation], fresh: Sequence[Violation], excused: set[_Cause] | None) -> str:
    rules = f": {counted(Counter(violation.rule for violation in fresh), None)}" if fresh else ""
    if excused is None:
        return plural(len(fresh), "violation") + rules
    mended = {cause[:2] for cause in excused} - {(violation.rule, violation.component) for violation in violations}
    old = len(violations) - len(fresh)
    return f"{plural(len(fresh), 'new violation')}{rules}; {old:,} in the baseline, {len(mended):,} mended"
