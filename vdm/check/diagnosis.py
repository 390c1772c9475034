"""All that can be told of a specification without running it: from the parser, the resolver and the checker."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from loosely.vdm.check import causes, silencing
from loosely.vdm.check.checker import Checker
from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.modules import PREFIXES
from loosely.vdm.resolve.specification import Specification
from loosely.vdm.source import Source

_OF_A_NAME = ("unknown-name", "unknown-type", "unknown-module", "not-imported", "not-exported", "type-as-value")


def of_sources(
    sources: Sequence[Source], release: str | None, skipped: frozenset[str] = frozenset(), *, types: bool = True
) -> list[Diagnostic]:
    """Every diagnostic of the texts, in their order. Without `types`, only those of the parser and the resolver."""
    from loosely.vdm.syntax import recovery  # a specification that has loaded does without it

    release, documents, errors, lost = recovery.documents(sources, release)
    if documents is None:
        return errors
    spec = Specification(documents, checks_invariants="invariant" not in skipped)
    found = of_resolved(spec, sources, release, skipped, types=types)
    return in_order(sources, [*errors, *(one for one in found if not _follows_from_loss(one, lost))])


def of_resolved(
    spec: Specification, sources: Sequence[Source], release: str, skipped: frozenset[str], *, types: bool = True
) -> list[Diagnostic]:
    """Every diagnostic of a specification that has been parsed from the sources, and resolved.

    The checker knows more about a field than the resolver does. At any other place where both speak, the resolver wins.
    """
    refusals, faults = spec.tables.errors, spec.tables.faults
    found, blames = faults, {}
    if types:
        checker = Checker(spec, release)
        checked, blames = checker.diagnostics, checker.blames
        taken = {one.location for one in [*refusals, *faults] if one.code != "unknown-field"}
        checked = sorted((one for one in checked if one.location not in taken), key=lambda one: one.severity != "error")
        unsure = [one._replace(severity="warning") if one.code == "unknown-field" else one for one in faults]
        found = silencing.silenced(sources, _one_for_each_place([*checked, *unsure]))
    kept = [one for one in found if not (one.code == "bad-measure" and "measure" in skipped)]
    return causes.gathered(spec, in_order(sources, _one_for_each_place([*refusals, *kept])), blames)


def _one_for_each_place(found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The first of those that have the same span."""
    kept: dict[object, Diagnostic] = {}
    for one in found:
        kept.setdefault((one.location, one.end), one)
    return list(kept.values())


def in_order(sources: Sequence[Source], found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sorted by file and place. Those in a built-in module, which a user's copy of it may cause, come last."""
    order = {source: number for number, source in enumerate(sources)}
    return sorted(found, key=lambda one: (order.get(one.location.source, len(order)), one.location.offset))


def _follows_from_loss(one: Diagnostic, lost: set[str]) -> bool:
    """Whether it is about a name that may be defined, or imported, in text that has a syntax error."""
    if not lost or one.code not in (*_OF_A_NAME, "unknown-field", "bad-measure"):
        return False
    words = one.location.source.text[one.location.offset : one.end.offset].rstrip("~").split("`")
    return any(word.removeprefix(prefix) in lost for word in words for prefix in ("", "mk_", "is_", *PREFIXES))
