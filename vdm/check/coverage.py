"""Which values the alternatives of a `cases` take."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check.context import Context
from loosely.vdm.syntax import nodes, patterns
from loosely.vdm.values.types import Type, family


def repeated(cx: Context, node: nodes.Cases) -> None:
    """Warns of an alternative that is never taken: its literal has come before, or a pattern that takes everything."""
    seen: dict[str, nodes.PatternForm] = {}
    for pattern in (pattern for alternative in node.alternatives for pattern in alternative.patterns):
        key = _literal(pattern) or ("" if _is_wild(pattern) else None)
        if earlier := seen.get("") or (seen.get(key) if key else None):
            hint = ""
            if isinstance(earlier, nodes.NamePattern) and cx.module.find(earlier.text):
                hint = f"; to compare with the value `{earlier.text}`, write `({earlier.text})`"
            cx.warn("unreachable", pattern, f"an earlier pattern takes all that this one would{hint}", earlier.location)
            if "" in seen:
                return
        elif key is not None:
            seen[key] = pattern


def may_miss(cx: Context, node: nodes.Cases) -> bool:
    """Whether some value plainly matches no alternative."""
    forms = [pattern for alternative in node.alternatives for pattern in alternative.patterns]
    return not node.others and _misses(cx, forms, cx.findings.types[node.subject])


def _misses(cx: Context, forms: Sequence[nodes.PatternForm], type_: Type) -> bool:
    """Whether a member of the type has no pattern of its own kind; what lies within a pattern is not looked at."""
    if cx.view.is_open(type_) or any(_is_wild(form) for form in forms):
        return False
    literals = set(map(_literal, forms))
    computed = any(isinstance(form, nodes.ValuePattern) and not _literal(form) for form in forms)
    records = {cx.tables.definitions.get(form) for form in forms}
    for member in cx.view.members(type_):
        if member.kind in ("quote", "nil", "bool"):
            taken = computed or literals >= ({"true", "false"} if member.kind == "bool" else {str(member)})
        elif member.kind == "record":
            taken = computed or member.definition in records
        elif family(member) in ("number", "char"):
            taken = type_.kind != member.kind and (computed or None not in literals)  # an invariant may bound it
        else:
            taken = any(_may_take_any_size(form) for form in forms) or type_.definition is not None
        if not taken:
            return True
    return False


def _may_take_any_size(form: nodes.PatternForm) -> bool:
    return isinstance(form, nodes.TuplePattern | nodes.SplitPattern) and patterns.size(form) is None


def _is_wild(pattern: nodes.PatternForm) -> bool:
    return isinstance(pattern, nodes.NamePattern | nodes.IgnorePattern)


def _literal(pattern: nodes.PatternForm) -> str | None:
    match pattern:
        case nodes.ValuePattern(nodes.Literal(_, text)):
            return text
    return None
