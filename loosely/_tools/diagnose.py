"""Every error and warning of a specification, found without running it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from loosely._run.settings import checked_options
from loosely.vdm import diagnostics
from loosely.vdm.check import diagnosis
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.program import Options, Program
from loosely.vdm.reading import files
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import Source, SpecError, plural

MOST_SHOWN = 20


class Diagnostics(list[Diagnostic]):
    """A list that prints as a report, and as a table in a notebook."""

    @property
    def errors(self) -> list[Diagnostic]:
        return [one for one in self if one.severity == "error"]

    def counts(self) -> str:
        """Such as `2 errors and 1 warning`."""
        return _counted(self) or "no errors and no warnings"

    def report(self, most: int | None = MOST_SHOWN, advice: str = "") -> str:
        """So many of them, errors before warnings, in the order of the files; the rest are counted."""
        by_severity = sorted(self, key=lambda one: one.severity != "error")
        shown = set(by_severity[:most])
        rest = [f"... and {_counted(left)} more{advice}"] if (left := by_severity[len(shown) :]) else []
        return "\n\n".join([*(str(one) for one in self if one in shown), *rest])

    def __str__(self) -> str:
        return "\n\n".join(filter(None, [self.report(), self.counts()]))

    def _repr_html_(self) -> str:
        from html import escape

        rows = [(_place(one), one.severity, one.message, one.code) for one in self[: 10 * MOST_SHOWN]]
        cells = ("".join(f'<td style="text-align: left">{escape(cell)}</td>' for cell in row) for row in rows)
        head = "<tr><th>Place</th><th>Severity</th><th>Message</th><th>Code</th></tr>" * bool(rows)
        caption = self.counts() + f"; the first {len(rows)}" * (len(rows) < len(self))
        return f"<table><caption>{caption}</caption>{head}{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def _place(one: Diagnostic) -> str:
    return str(one.location) + f" and {len(one.also):,} more" * bool(one.also)


def _counted(found: list[Diagnostic]) -> str:
    counts = {severity: sum(one.severity == severity for one in found) for severity in ("error", "warning")}
    return " and ".join(plural(count, severity) for severity, count in counts.items() if count)


def as_json(one: Diagnostic) -> dict[str, Any]:
    places = {"location": one.location, "end": one.end, "other": one.other}
    found = {"severity": one.severity, "code": one.code, "message": one.message}
    also = {"also": [str(place) for place in one.also]} if one.also else {}
    return found | {key: str(place) for key, place in places.items() if place} | also


def of_loaded(program: Program, *, types: bool = True) -> Diagnostics:
    spec, sources, release, skipped = program.spec, program.sources, program.release, program.skipped
    return Diagnostics(supervised(lambda: diagnosis.of_resolved(spec, sources, release, skipped, types=types)))


def of_refused(refusal: SpecError, sources: Sequence[Source], options: Options, *, types: bool = True) -> Diagnostics:
    """Those of texts that do not load. The refusal is among them, even where only the lowering of a field finds it."""
    found = supervised(lambda: diagnosis.of_sources(sources, options.release, options.skip_checks, types=types))
    if not any(one.severity == "error" and (refusal.location in one.places or one.code == "syntax") for one in found):
        others = [one for one in found if one.location != refusal.location]
        code = "unknown-field" if "field" in refusal.message else "unsupported"
        found = diagnosis.in_order(sources, [*others, diagnostics.of_error(code, refusal)])
    return Diagnostics(found)


def diagnose(
    *paths: str | os.PathLike[str],
    release: str | None = None,
    module: str | None = None,
    splits: str = "any",
    encoding: str | None = None,
    skip_checks: Iterable[str] = (),
) -> Diagnostics:
    """Every error and warning in these files and folders, in their order. It takes the options of `load`.

    Raises `SpecError` only for what has no place in a text, such as a file that is missing.
    """
    options, notes = checked_options(release, module, splits, skip_checks), list[str]()
    try:
        sources = supervised(lambda: files.sources(paths, encoding, notes.append))
    except SpecError as error:
        if not error.location:
            raise
        return Diagnostics([diagnostics.of_error("syntax", error)])
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Diagnostics(supervised(lambda: diagnosis.of_sources(sources, release, options.skip_checks)))
