"""What an older file, or a saved report, excuses. Findings are compared by identity, not by the names in them."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from loosely._cli import graph_files
from loosely.prolog import Graph, GraphViolation
from loosely.prolog.formats import files, native
from loosely.prolog.model import BadFile, Violation
from loosely.prolog.naming import Naming

REPORT, VERSION = "loosely-graph-report", 2
_BLANK = re.compile(r"_:b[0-9a-f]{10}(n\d+)?")


class Cause(NamedTuple):
    """One reason of a violation. Each counts by itself, so what was wrong in one way may not go wrong in another."""

    rule: str
    component: str
    reason: str

    def anonymous(self) -> Cause:
        """Without the names of blank nodes, which change with what is said of them."""
        return Cause(self.rule, _BLANK.sub("_:", self.component), _BLANK.sub("_:", self.reason))


def causes(violation: Violation, naming: Naming) -> list[Cause]:
    """A cycle is the same whichever of its members it is reported on, and a union in whatever order it is listed."""
    rule, identity = violation.rule, naming.identity(violation.component)
    reasons = [naming.identified(reason, violation.cited) for reason in violation.reasons]
    if rule == "Acyclic":
        return [Cause(rule, "", " ".join(sorted(set(re.findall("<.*?>(?= ->|$)", one))))) for one in reasons]
    return [Cause(rule, identity, re.sub("<[^<>]*>( or <[^<>]*>)+", _in_order, one)) for one in reasons]


def _named_causes(violation: Violation) -> list[Cause]:
    return [Cause(violation.rule, violation.component, reason) for reason in violation.reasons]


def _in_order(union: re.Match[str]) -> str:
    return " or ".join(sorted(union[0].split(" or ")))


class Baseline(NamedTuple):
    """It is compared `by_name` if it is a report of version 1, or if only one of the two graphs has IRIs."""

    violations: list[list[Cause]]
    unchecked: list[str]
    by_name: bool = False

    def compare(self, violations: Sequence[Violation], naming: Naming) -> tuple[list[bool], int]:
        """Whether each violation is new, and how many of the baseline's are gone."""
        now = [_named_causes(one) if self.by_name else causes(one, naming) for one in violations]
        before, after = (Counter(one[0].anonymous()[:2] for one in side if one) for side in (self.violations, now))
        return _are_new(now, [cause for one in self.violations for cause in one]), (before - after).total()

    def unchecked_are_new(self, identities: Sequence[str]) -> list[bool]:
        now, before = ([Cause("", "", identity) for identity in side] for side in (identities, self.unchecked))
        return _are_new([[cause] for cause in now], before)


def _are_new(findings: Sequence[Sequence[Cause]], before: Sequence[Cause]) -> list[bool]:
    """Each old cause excuses one: its equal if there is one, and else one that differs only in its blank nodes."""
    exact = Counter(before)
    unmatched = [[cause for cause in finding if not _taken(exact, cause)] for finding in findings]
    alike = Counter(cause.anonymous() for cause in exact.elements())
    left = [[cause for cause in finding if not _taken(alike, cause.anonymous())] for finding in unmatched]
    return list(map(bool, left))


def _taken(stock: Counter[Cause], cause: Cause) -> bool:
    if stock[cause] < 1:
        return False
    stock[cause] -= 1
    return True


def _of_report(report: dict[str, Any], path: str) -> Baseline:
    version = report.get("version", 1)
    if version not in (1, VERSION):
        raise BadFile(f"it is in version {version} of {REPORT}, and this release reads up to {VERSION}", path)
    try:
        if version == 1:
            found = [[(one["rule"], one["component"], why) for why in one["reasons"]] for one in report["violations"]]
            unchecked = [one["name"] for one in report.get("undeclared", ())]
        else:
            found = [[(one["rule"], *cause) for cause in one["identity"]] for one in report["violations"]]
            unchecked = [one["identity"] for one in report.get("unchecked", ())]
        violations = [[Cause(*map(str, cause)) for cause in violation] for violation in found]
    except (KeyError, TypeError):
        raise BadFile("this report's `violations` are malformed", path) from None
    return Baseline(violations, list(map(str, unchecked)), by_name=version == 1)


def _of_graph(old: Graph, new: Graph) -> Baseline:
    if bool(old._store.by_iri) != bool(new._store.by_iri):
        return Baseline(list(map(_named_causes, old.violations())), [one.name for one in old.unchecked()], by_name=True)
    naming = Naming(old._store)
    return Baseline([causes(one, naming) for one in old.violations()], [one.identity for one in old.unchecked()])


def read(options: argparse.Namespace, graph: Graph) -> Baseline:
    """The baseline that the options name for the graph; an empty one if they name none."""
    path, report = options.baseline, None
    if path is None:
        return Baseline([], [])
    with contextlib.suppress(BadFile, RecursionError):
        report = native.parsed(files.decoded(files.read(path), None))
    if isinstance(report, dict) and report.get("format") == REPORT:
        return _of_report(report, path)
    try:
        return _of_graph(graph_files.load(options, path).graph, graph)
    except GraphViolation as fatal:
        print(f"the baseline excuses nothing, as it cannot be loaded: {fatal}", file=sys.stderr)
        return Baseline([], [])
