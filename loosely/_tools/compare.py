"""The semantics side by side."""

from __future__ import annotations

import contextlib
import importlib
from collections import Counter
from typing import Any

from loosely._results import report
from loosely._results.outcomes import Outcome, has_function
from loosely._results.result import Result, as_json
from loosely._run.session import Arguments, Session
from loosely._run.settings import Settings
from loosely._tools.evaluate import evaluate, translation
from loosely.larsen import ERRATA
from loosely.vdm.run.ends import CutOff
from loosely.vdm.run.supervisor import IncompleteError, deadline_in, supervised
from loosely.vdm.source import SpecError
from loosely.vdm.values import text

_SEMANTICS = ("ordinary", "relational", "imperative", "reference", "published")


class Comparison:
    """`ordinary`, `relational`, `imperative`, `reference` and `published` are `Result`s.

    `published` is `None` if the expression is outside Larsen's subset, and `unsupported` then says how. `errata`
    names the faults of the published algorithm that explain where it differs.
    """

    def __init__(self, session: Session, expression: str, arguments: Arguments, timeout: float | None) -> None:
        def result_in(semantics: str) -> Result:
            return evaluate(session, expression, arguments, Settings(semantics, timeout))

        def unless_refused(semantics: str) -> Result:
            try:
                return result_in(semantics)
            except SpecError as error:
                return Result([], CutOff(error.message, error.location).reason)

        importlib.import_module("loosely.logic.engine.history")  # or loading it would count as the time of a semantics
        self.relational = result_in("relational")
        self.ordinary, self.imperative, self.reference = map(unless_refused, ("ordinary", "imperative", "reference"))
        self.published: Result | None = None
        self.unsupported: str | None = None
        self.errata: tuple[str, ...] = ()
        try:
            self.published = result_in("published")
        except SpecError as error:
            self.unsupported = f"{error.location}: {error.message}" if error.location else error.message
        if self._difference:
            right = [one._result if one.error else one._vdm_value for one in self.relational.outcomes]
            deadline = deadline_in(timeout)
            given = supervised(lambda: session.call(expression, arguments))[1:]
            translated = supervised(lambda: translation(session, expression, tuple(arguments or ()), given))
            with contextlib.suppress(IncompleteError):
                self.errata = supervised(lambda: tuple(translated.errata(right, deadline) or ()))

    @property
    def agree(self) -> bool | None:
        """Whether the relational, the imperative and the reference semantics agree; `None` if time did not tell.

        The reference is by far the slowest, so it need not finish, as long as the others have all that it found.
        """
        for one, other in (self.relational, self.reference), (self.reference, self.relational):
            if one.complete and not gist(one) >= gist(other):
                return False
        for one, other in (self.relational, self.imperative), (self.imperative, self.relational):
            if one.complete and not set(one.outcomes).issuperset(other.outcomes):
                return False
        return True if self.relational.complete and self.imperative.complete else None

    @property
    def _difference(self) -> list[str]:
        """How the published outcomes differ from the right ones. It does not tell failures apart."""
        if not (self.published and self.published.complete and self.relational.complete):
            return []
        right, published = (
            {"a failure" if one.error else one.text: None for one in result.outcomes}
            for result in (self.relational, self.published)
        )
        missed, invented = (
            [one for one in right if one not in published],
            [one for one in published if one not in right],
        )
        return [f"{verb} {_some(found)}" for verb, found in [("misses", missed), ("wrongly gives", invented)] if found]

    def _rows(self) -> list[tuple[str, str, str, str]]:
        rows = [("semantics", "outcomes", "work", "time")]
        for name in _SEMANTICS:
            result = getattr(self, name)
            if result is not None:
                outcomes = _some(_listed(result)) + ("" if result.complete else " (incomplete)")
                work = report.effort(result.stats)
                rows.append((name, outcomes, work, f"{result.stats['seconds'] * 1000:,.1f} ms" if result.stats else ""))
        return rows

    def _findings(self) -> list[str]:
        verdicts = {
            True: "agree",
            False: "DISAGREE, which is a fault in loosely",
            None: "agree so far, but one did not finish",
        }
        lines = [f"The relational, the imperative and the reference semantics {verdicts[self.agree]}."]
        if self.unsupported:
            return [*lines, self.unsupported]
        if not (difference := self._difference):
            decided = self.published and self.published.complete and self.relational.complete
            return [
                *lines,
                "The published algorithm agrees."
                if decided
                else "The published algorithm cannot be compared in this time.",
            ]
        causes = [f"  erratum {name}: {ERRATA[name]}" for name in self.errata]
        unexplained = ["  no erratum was found to explain this; it checks no types, and always tries empty parts"]
        return [*lines, f"The published algorithm {', and '.join(difference)}.", *(causes or unexplained)]

    def __str__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*table, "", *self._findings()])

    def __repr__(self) -> str:
        return f"<Comparison: agree={self.agree}, errata={self.errata}>"

    def _repr_html_(self) -> str:
        from loosely._results import html

        head, *rows = self._rows()
        return html.table(head, rows, "\n".join(self._findings()))


def gist(result: Result) -> set[tuple[str, ...]]:
    """The outcomes as far as the language fixes them: each value with its states, and each kind of failure."""

    def of(outcome: Outcome) -> tuple[str, ...]:
        if outcome.error:
            return (outcome.error.kind,)
        parts = [outcome._vdm_value, *outcome._states.values()]
        return ("value", *("a function" if has_function(part) else text.show(part) for part in parts))

    return supervised(lambda: set(map(of, result.outcomes)))


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    results = {name: getattr(comparison, name) for name in _SEMANTICS}
    found = {name: result and {**as_json(result), "stats": result.stats} for name, result in results.items()}
    return {"agree": comparison.agree, "errata": comparison.errata, "unsupported": comparison.unsupported, **found}


def _listed(result: Result) -> list[str]:
    """A short text for each outcome. Those that read alike, as if they differ only in their state, are counted."""
    counts = Counter(
        f"{one.error.kind} error" if one.error else text.brief(one._vdm_value, 24) for one in result.outcomes
    )
    return [short if count == 1 else f"{short} ({count:,} outcomes)" for short, count in counts.items()]


def _some(texts: list[str], most: int = 5) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "") or "none"
