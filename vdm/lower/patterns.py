"""Patterns. One that can match in only one way becomes a test; any other becomes a choice among its matches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Pattern, Ref, Site, Var, ops
from loosely.vdm.lower import checks
from loosely.vdm.lower.context import YES, Context, all_of, is_class, item, negate, prim, same, tuple_of
from loosely.vdm.syntax import lexer
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Fault, Value, types
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import Type

_FAMILIES = {"union": "set", "munion": "map", "^": "seq"}


class Match(NamedTuple):
    """If the test holds, the names have these values."""

    test: Expr
    bindings: dict[str, Expr]


def subpatterns(pattern: Node) -> list[Node]:
    if pattern.kind in ("name_pattern", "value_pattern"):
        return []
    return [child for child in pattern.children if child.kind.endswith("_pattern")]


def name_tokens(patterns: Iterable[Node]) -> list[Node]:
    """The first occurrence of each name that the patterns bind."""
    found: dict[str, Node] = {}
    for pattern in patterns:
        for token in pattern.children if pattern.kind == "name_pattern" else name_tokens(subpatterns(pattern)):
            found.setdefault(token.text, token)
    return list(found.values())


def names(patterns: Iterable[Node]) -> list[str]:
    return [token.text for token in name_tokens(patterns)]


def is_loose(pattern: Node) -> bool:
    """Whether it can match in more than one way."""
    parts = subpatterns(pattern)
    if pattern.kind in ("set_pattern", "map_pattern") and len(parts) > 1:
        return True
    if pattern.kind == "split_pattern" and (pattern.children[1].text != "^" or all(_size(p) is None for p in parts)):
        return True
    return any(map(is_loose, parts))


def _size(pattern: Node) -> int | None:
    """The size of any collection that it matches, if that is fixed."""
    if pattern.kind in ("set_pattern", "seq_pattern", "map_pattern"):
        return len(pattern.children)
    if pattern.kind == "split_pattern":
        left, right = map(_size, subpatterns(pattern))
        return None if left is None or right is None else left + right
    if pattern.kind == "value_pattern" and pattern.children[0].kind == "literal":
        token = pattern.children[0].children[0]
        return len(lexer.unescape(token)) if token.kind == "TEXT" else None
    return None


def match(cx: Context, patterns: Sequence[Node], subjects: Sequence[Expr]) -> Match:
    """Matches each pattern against its subject. A name that occurs twice must get equal values."""
    subjects = [cx.atom(subject) for subject in subjects]
    if not any(map(is_loose, patterns)):
        tight = _Tight(cx)
        for pattern, subject in zip(patterns, subjects, strict=True):
            tight.match(pattern, subject)
        return Match(all_of(tight.tests), tight.bindings)
    loose = Loose(cx)
    parts = tuple(loose.pattern(pattern, subject.type) for pattern, subject in zip(patterns, subjects, strict=True))
    whole, source = (parts[0], subjects[0]) if len(parts) == 1 else (together(parts), tuple_of(subjects))
    site = Site(next(filter(is_loose, patterns)).location, tuple(loose.types), _alone, whole)
    found = Ref(Var())
    cx.emit(core.Choose(found.var, Var(), site, source, tuple(loose.inputs)))
    return Match(negate(same(found, Const(NOTHING))), loose.bindings(found))


def require(cx: Context, patterns: Sequence[Node], subjects: Sequence[Expr]) -> Context:
    """The context with the patterns' names bound; a model in which they do not match fails here."""
    subjects = [cx.atom(subject) for subject in subjects]
    test, bindings = match(cx, patterns, subjects)
    if test is not YES:
        with cx.when(negate(test)):
            blamed = next((pattern for pattern in patterns if subpatterns(pattern)), patterns[0])
            cx.emit(core.Fail(prim(_mismatch, *subjects), blamed.location))
    return cx.bind(bindings)


def together(parts: Sequence[Pattern]) -> Pattern:
    """Matches a tuple of subjects, one for each part."""
    return Pattern("seq", tuple(parts), size=len(parts))


def _alone(subject: Value) -> tuple[Value]:
    return (subject,)


def _mismatch(*subjects: Value) -> Fault:
    return Fault("runtime", f"the pattern does not match {', '.join(map(brief, subjects))}")


class _Tight:
    """Collects the tests, in an order in which each guards the next, and the paths to the names."""

    def __init__(self, cx: Context) -> None:
        self.cx = cx
        self.tests: list[Expr] = []
        self.bindings: dict[str, Expr] = {}

    def match(self, pattern: Node, subject: Expr) -> None:
        kind, parts = pattern.kind.removesuffix("_pattern"), subpatterns(pattern)
        if kind == "name" and (name := pattern.children[0].text) not in self.bindings:
            self.bindings[name] = subject
        elif kind == "name":
            self.tests.append(prim(ops.EQUAL, self.bindings[name], subject, at=pattern))
        elif kind == "value":
            self.tests.append(prim(ops.EQUAL, self.cx.value(pattern.children[0]), subject, at=pattern))
        elif kind != "ignore":
            inner = self.parts(pattern, checks.plain(self.cx, subject), len(parts))
            for part, value in zip(subpatterns(parts[0]) if kind == "map" and parts else parts, inner, strict=True):
                self.match(part, value)

    def parts(self, pattern: Node, subject: Expr, count: int) -> list[Expr]:
        """Tests the subject's outer shape, and gives the values that the subpatterns must match."""
        kind, known = pattern.kind.removesuffix("_pattern"), subject.type
        if kind == "record":
            definition = self.cx.module.record(pattern.children[0], count)
            self.tests.append(checks.is_record(subject, definition))
            return [checks.field_of(self.cx, subject, definition, position + 1) for position in range(count)]
        family = {"tuple": "product", "split": "seq"}.get(kind, kind)
        if not types.is_always(known, family):
            self.tests.append(is_class(subject, types.CLASSES[family]))
        if kind == "split":
            return self.halves(pattern, subject)
        if kind != "tuple" or any(len(member.parts) != count for member in types.members(known)):
            self.tests.append(prim(ops.HAS_SIZE, subject, Const(count + 1 if kind == "tuple" else count)))
        if kind == "tuple":
            return [item(subject, index + 1, types.part(known, family, index)) for index in range(count)]
        if kind == "seq" or not count:
            return [item(subject, index, types.part(known, family)) for index in range(count)]
        only = prim(ops.ONLY, subject, gives=types.part(known, family))
        return [only] if kind == "set" else [only, prim(ops.LOOK_UP, subject, only, gives=types.part(known, "map", 1))]

    def halves(self, pattern: Node, subject: Expr) -> list[Expr]:
        left, right = map(_size, subpatterns(pattern))
        self.tests.append(prim(ops.HAS_AT_LEAST, subject, Const((left or 0) + (right or 0))))
        halves, count = ((ops.BUT_LAST, ops.LAST), right) if left is None else ((ops.FIRST, ops.BUT_FIRST), left)
        return [prim(op, subject, Const(count), gives=types.seq_of(types.part(subject.type, "seq"))) for op in halves]


class Loose:
    """Builds patterns to be matched at run time. Their match values are evaluated first, once."""

    def __init__(self, cx: Context) -> None:
        self.cx = cx
        self.types: dict[str, Type] = {}  # of the names, in the order of their slots
        self.inputs: list[Expr] = []

    def bindings(self, found: Expr) -> dict[str, Expr]:
        return {name: item(found, slot, type_) for slot, (name, type_) in enumerate(self.types.items())}

    def pattern(self, node: Node, known: Type) -> Pattern:
        kind, parts = node.kind.removesuffix("_pattern"), subpatterns(node)
        if kind == "name":
            name = node.children[0].text
            self.types[name] = types.join([known, self.types.get(name, known)])
            return Pattern(kind, slot=list(self.types).index(name))
        if kind == "value":
            self.inputs.append(self.cx.atom(self.cx.value(node.children[0])))
            return Pattern(kind, slot=len(self.inputs) - 1, size=_size(node))
        if kind == "ignore" or (kind == "maplet" and all(part.kind == "ignore_pattern" for part in parts)):
            return Pattern("ignore")
        definition = self.cx.module.record(node.children[0], len(parts)) if kind == "record" else None
        if definition:
            inner = [self.cx.program.known(field.type) for field in definition.fields]
        elif kind == "split":
            kind = node.children[1].text
            family = _FAMILIES[kind]
            inner = [Type(family, tuple(types.part(known, family, i) for i in range(1 + (family == "map"))))] * 2
        elif kind in ("tuple", "maplet"):
            inner = [types.part(known, "map" if kind == "maplet" else "product", i) for i in range(len(parts))]
        else:
            inner = [known if kind == "map" else types.part(known, kind)] * len(parts)
        lowered = tuple(map(self.pattern, parts, inner))
        if kind == "maplet":
            return together(lowered)
        return Pattern(kind, lowered, definition=definition, size=_size(node), least=self.cx.program.least_part)


def packed(cx: Context, bound: Iterable[str], node: Node) -> Expr:
    """The values of these local names, as one tuple."""
    parts = [cx.names[name].value(cx, node) for name in bound]
    return prim(ops.PRODUCT, *parts, gives=Type("product", tuple(part.type for part in parts)))
