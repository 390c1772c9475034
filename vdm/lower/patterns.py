"""Patterns. One that can match in only one way becomes a test; any other becomes a choice among its matches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Pattern, Ref, Site, Var, ops
from loosely.vdm.lower import checks, meetings
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import YES, all_of, is_class, item, negate, prim, same, tuple_of
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.nodes import PatternForm
from loosely.vdm.syntax.patterns import is_loose, size, subpatterns
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Fault, Value, types
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import Type

_FAMILIES = {"union": "set", "munion": "map", "^": "seq"}
_KINDS = {nodes.SetPattern: "set", nodes.SeqPattern: "seq", nodes.MapPattern: "map", nodes.TuplePattern: "tuple"}


class Match(NamedTuple):
    """If the test holds, the names have these values."""

    test: Expr
    bindings: dict[Binding, Expr]


def match(cx: Context, patterns: Sequence[PatternForm], subjects: Sequence[Expr]) -> Match:
    """The match of each pattern against its subject. A name that occurs twice must get equal values."""
    subjects = [cx.atom(subject) for subject in subjects]
    if not any(map(is_loose, patterns)):
        matcher = _Deterministic(cx)
        for pattern, subject in zip(patterns, subjects, strict=True):
            matcher.match(pattern, subject)
        return Match(all_of(matcher.tests), matcher.bindings)
    loose = LoosePatterns(cx)
    parts = tuple(loose.pattern(pattern, subject.type) for pattern, subject in zip(patterns, subjects, strict=True))
    whole, source = (parts[0], subjects[0]) if len(parts) == 1 else (together(parts), tuple_of(subjects))
    site = Site(next(filter(is_loose, patterns)).location, loose.names, _alone, whole)
    found = Ref(Var())
    cx.emit(core.Choose(found.var, Var(), site, source, tuple(loose.inputs)))
    return Match(negate(same(found, Const(NOTHING))), loose.bindings(found))


def require(cx: Context, patterns: Sequence[PatternForm], subjects: Sequence[Expr]) -> Context:
    """The context with the patterns' names bound; a model in which they do not match fails here."""
    subjects = [cx.atom(subject) for subject in subjects]
    test, bindings = match(cx, patterns, subjects)
    if test is not YES:
        with cx.when(negate(test)):
            blamed = next((pattern for pattern in patterns if subpatterns(pattern)), patterns[0])
            cx.emit(core.Fail(prim(_mismatch, *subjects), blamed.location))
    return cx.bind(bindings)


def together(parts: Sequence[Pattern]) -> Pattern:
    """The pattern for a tuple of subjects, one for each part."""
    return Pattern("seq", tuple(parts), size=len(parts))


def _alone(subject: Value) -> tuple[Value]:
    return (subject,)


def _mismatch(*subjects: Value) -> Fault:
    return Fault("runtime", f"the pattern does not match {', '.join(map(brief, subjects))}")


class _Deterministic:
    """Collects the tests, in an order in which each guards the next, and the paths to the names."""

    def __init__(self, cx: Context) -> None:
        self.cx = cx
        self.tests: list[Expr] = []
        self.bindings: dict[Binding, Expr] = {}

    def match(self, pattern: PatternForm, subject: Expr) -> None:
        match pattern:
            case nodes.NamePattern() if (name := self.cx.tables.meanings[pattern]) in self.bindings:
                self.tests.append(meetings.equal(self.cx, self.bindings[name], subject, pattern))
            case nodes.NamePattern():
                self.bindings[self.cx.tables.meanings[pattern]] = subject
            case nodes.ValuePattern(value):
                self.tests.append(meetings.equal(self.cx, self.cx.value(value), subject, pattern))
            case nodes.IgnorePattern():
                pass
            case _:
                parts = subpatterns(pattern)
                inner = self.parts(pattern, checks.plain(self.cx, subject), len(parts))
                if parts and isinstance(pattern, nodes.MapPattern):
                    parts = subpatterns(parts[0])
                for part, part_value in zip(parts, inner, strict=True):
                    self.match(part, part_value)

    def parts(self, pattern: PatternForm, subject: Expr, count: int) -> list[Expr]:
        """The values that the subpatterns must match, once the subject's outer shape has been tested."""
        if isinstance(pattern, nodes.RecordPattern):
            definition = self.cx.tables.definitions[pattern]
            self.tests.append(checks.is_record(subject, definition))
            return [checks.field_of(self.cx, subject, definition, position + 1) for position in range(count)]
        kind, known = _KINDS.get(type(pattern), "seq"), subject.type
        family = "product" if kind == "tuple" else kind
        if not types.is_always(known, family):
            self.tests.append(is_class(subject, types.CLASSES[family]))
        if isinstance(pattern, nodes.SplitPattern):
            return self.halves(size(pattern.left), size(pattern.right), subject)
        if kind != "tuple" or any(len(member.parts) != count for member in types.members(known)):
            self.tests.append(prim(ops.HAS_SIZE, subject, Const(count + 1 if kind == "tuple" else count)))
        if kind == "tuple":
            return [item(subject, index + 1, types.part(known, family, index)) for index in range(count)]
        if kind == "seq" or not count:
            return [item(subject, index, types.part(known, family)) for index in range(count)]
        only = prim(ops.ONLY, subject, gives=types.part(known, family))
        return [only] if kind == "set" else [only, prim(ops.LOOK_UP, subject, only, gives=types.part(known, "map", 1))]

    def halves(self, left: int | None, right: int | None, subject: Expr) -> list[Expr]:
        self.tests.append(prim(ops.HAS_AT_LEAST, subject, Const((left or 0) + (right or 0))))
        halves, count = ((ops.BUT_LAST, ops.LAST), right) if left is None else ((ops.FIRST, ops.BUT_FIRST), left)
        return [prim(op, subject, Const(count), gives=types.seq_of(types.part(subject.type, "seq"))) for op in halves]


class LoosePatterns:
    """Builds patterns to be matched at run time. Their match values are evaluated first, once."""

    def __init__(self, cx: Context) -> None:
        self.cx = cx
        self.types: dict[Binding, Type] = {}  # of the names, in the order of their slots
        self.inputs: list[Expr] = []

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(binding.name for binding in self.types)

    def bindings(self, found: Expr) -> dict[Binding, Expr]:
        return {name: item(found, slot, type_) for slot, (name, type_) in enumerate(self.types.items())}

    def pattern(self, node: PatternForm, known: Type) -> Pattern:
        parts, definition, kind = subpatterns(node), None, _KINDS.get(type(node), "record")
        match node:
            case nodes.NamePattern():
                name = self.cx.tables.meanings[node]
                self.types[name] = types.join([known, self.types.get(name, known)])
                return Pattern("name", slot=list(self.types).index(name))
            case nodes.ValuePattern(value):
                self.inputs.append(self.cx.atom(self.cx.value(value)))
                return Pattern("value", slot=len(self.inputs) - 1, size=size(node))
            case nodes.IgnorePattern() | nodes.MapletPattern(nodes.IgnorePattern(), nodes.IgnorePattern()):
                return Pattern("ignore")
            case nodes.MapletPattern():
                return together([self.pattern(part, types.part(known, "map", i)) for i, part in enumerate(parts)])
            case nodes.RecordPattern():
                definition = self.cx.tables.definitions[node]
                inner = [self.cx.lowering.guaranteed(field.type) for field in definition.fields]
            case nodes.SplitPattern(_, kind, _):
                family = _FAMILIES[kind]
                inner = [Type(family, tuple(types.part(known, family, i) for i in range(1 + (family == "map"))))] * 2
            case nodes.TuplePattern():
                inner = [types.part(known, "product", index) for index in range(len(parts))]
            case _:
                inner = [known if kind == "map" else types.part(known, kind)] * len(parts)
        lowered = tuple(map(self.pattern, parts, inner))
        return Pattern(kind, lowered, definition=definition, size=size(node), least=self.cx.lowering.least_part)


def packed(cx: Context, bound: Iterable[Binding], node: Node) -> Expr:
    """The values of these local names, as one tuple."""
    parts = [cx.env[name].value(cx, node) for name in bound]
    return prim(ops.PRODUCT, *parts, gives=Type("product", tuple(part.type for part in parts)))


def one_or_packed(cx: Context, bound: Sequence[Binding], node: Node) -> Expr:
    """The value of the one local name, or those of any other number as a tuple."""
    return cx.env[bound[0]].value(cx, node) if len(bound) == 1 else packed(cx, bound, node)
