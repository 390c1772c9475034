"""Patterns and binds, which give their names types."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from loosely.vdm.check import fitting, records, wording
from loosely.vdm.check.context import Context
from loosely.vdm.check.possible import join, made, place_of
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.patterns import subpatterns
from loosely.vdm.values.types import ANY, NIL, Type

Names = dict[Binding, Type]
_SPLITS = {"union": "set", "^": "seq", "munion": "map"}


def match(cx: Context, pairs: Iterable[tuple[nodes.PatternForm, Type]]) -> None:
    """Matches each pattern with a value of its type, all at once."""
    names: Names = {}
    for pattern, type_ in pairs:
        _match(cx, pattern, type_, names)
    cx.findings.names.update(names)


def match_any(cx: Context, patterns: Sequence[nodes.PatternForm], type_: Type) -> None:
    """Matches one of the patterns, which bind the same names, with a value of the type."""
    joined: Names = {}
    for pattern in patterns:
        names: Names = {}
        _match(cx, pattern, type_, names)
        joined |= {name: join([joined.get(name, found), found]) for name, found in names.items()}
    cx.findings.names.update(joined)


def bind(cx: Context, binds: Iterable[nodes.Bind]) -> None:
    ranges = [(one, range_of(cx, one)) for one in binds]
    match(cx, [(pattern, type_) for one, type_ in ranges for pattern in one.patterns])


def range_of(cx: Context, node: nodes.Bind) -> Type:
    """The type of the values that a bind ranges over."""
    if isinstance(node, nodes.TypeBind):
        return cx.written(node.type)
    assert isinstance(node, nodes.CollectionBind)
    found, other = cx.infer(node.collection), "seq" if node.family == "set" else "set"
    hint = f"; did you mean `in {other}`?" if cx.view.of_family(found, other) else ""
    fitting.require(cx, node.collection, node.family, f"what follows `in {node.family}`", hint)
    return cx.view.part(found, node.family)


def target(cx: Context, node: nodes.PatternForm | nodes.Bind, given: Type) -> None:
    """Matches a pattern, or a bind, with a value that comes from elsewhere."""
    if isinstance(node, nodes.PatternForm):
        return match(cx, [(node, given)])
    if not cx.view.overlap(own := range_of(cx, node), given):
        message = f"this bind takes {cx.show(own)}, but it is matched against {cx.show(given)}"
        own = cx.error("pattern-mismatch", node, message)
    return match(cx, [(pattern, own) for pattern in node.patterns])


def _match(cx: Context, pattern: nodes.PatternForm, type_: Type, names: Names, in_record: bool = False) -> None:
    cx.findings.types[pattern] = type_
    if isinstance(pattern, nodes.NamePattern):
        return _name(cx, pattern, type_, names)
    parts = subpatterns(pattern)
    for part, found in zip(parts, _part_types(cx, pattern, type_, in_record) or [ANY] * len(parts), strict=True):
        _match(cx, part, found, names, in_record or isinstance(pattern, nodes.RecordPattern))
    return None


def _name(cx: Context, pattern: nodes.NamePattern, type_: Type, names: Names) -> None:
    binding = cx.tables.meanings[pattern]
    if pattern.text == "RESULT":
        cx.error("reserved-name", pattern, "`RESULT` is kept for the result in a post-condition")
    if not cx.view.overlap(earlier := names.setdefault(binding, type_), type_):
        message = f"`{pattern.text}` is bound twice, to {cx.show(earlier)} and to {cx.show(type_)}"
        names[binding] = cx.error("pattern-mismatch", pattern, message, binding.node.location)


def _part_types(cx: Context, pattern: nodes.PatternForm, type_: Type, in_record: bool) -> Sequence[Type] | None:
    """The type for each pattern directly within this one. `None` if it cannot match, which is reported.

    A `nil` that cannot match gets only a warning, and so does a value within a record: other tools accept those.
    """
    view = cx.view
    match pattern:
        case nodes.ValuePattern(value):
            if not view.overlap(found := cx.infer(value), type_):
                hint = cx.suggest(pattern, found, type_)
                _mismatch(cx, pattern, cx.show(found), type_, hint, "warning" if found == NIL or in_record else "error")
        case nodes.SetPattern(parts) | nodes.SeqPattern(parts):
            family = "set" if isinstance(pattern, nodes.SetPattern) else "seq"
            return [view.part(type_, family)] * len(parts) if _may_be(cx, pattern, family, type_) else None
        case nodes.MapPattern(maplets):
            return [type_] * len(maplets) if _may_be(cx, pattern, "map", type_) else None
        case nodes.MapletPattern():
            return [view.part(type_, "map"), view.part(type_, "map", 1)]
        case nodes.SplitPattern(_, operator, _) if _may_be(cx, pattern, _SPLITS[operator], type_):
            family = _SPLITS[operator]
            return [made(family, *(view.part(type_, family, index) for index in range(1 + (family == "map"))))] * 2
        case nodes.TuplePattern(components):
            _not_a_variable(cx, pattern, "a tuple", type_)
            if (columns := view.tuples(type_, len(components))) is None:
                _mismatch(cx, pattern, f"a tuple of {len(components)}", type_)
            return columns
        case nodes.RecordPattern(name, _) if record := cx.tables.definitions.get(pattern):
            if not view.overlap(record.type, type_):
                _mismatch(cx, pattern, cx.show(record.type), type_)
            elif records.visible(cx, name, record):
                return [field.type for field in record.fields]
    return None


def _may_be(cx: Context, pattern: nodes.PatternForm, family: str, type_: Type) -> bool:
    _not_a_variable(cx, pattern, wording.NOUNS[family], type_)
    if not (fits := cx.view.may_be(type_, family)):
        _mismatch(cx, pattern, wording.NOUNS[family], type_)
    return fits


def _not_a_variable(cx: Context, pattern: nodes.PatternForm, takes: str, type_: Type) -> None:
    if type_.kind == "variable":
        fitting.assumes(cx, pattern, f"this pattern takes {takes}, but it is matched against {cx.show(type_)}", "error")


def _mismatch(
    cx: Context, pattern: nodes.PatternForm, takes: str, type_: Type, hint: str = "", severity: str = "error"
) -> None:
    message = f"this pattern takes {takes}, but it is matched against {cx.show(type_)}{hint}"
    cx.report(severity, "pattern-mismatch", pattern, message, place_of(type_))
