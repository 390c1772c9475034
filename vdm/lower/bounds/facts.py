"""Reads predicates for the bounds that they state on values that are being searched for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from loosely.vdm.core import Expr
from loosely.vdm.lower import patterns
from loosely.vdm.lower.context import Context
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import types
from loosely.vdm.values.types import Type

# A part of an unknown: the unknown's number, and then positions of fields, or operators such as `len` and `dom`.
Path = tuple[int | str, ...]
Known = Mapping[Path, Expr]

_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=", "subset": "superset", "psubset": "superset"}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "<>": "=", "not in set": "in set"}
_BINDING_NOTHING = ("binary", "unary", "apply", "arguments", "set_range", "set_enumeration", "seq_enumeration")
_BINDING = (
    "let", "let_be", "cases", "forall", "exists", "exists_unique", "iota", "lambda_expression",
    "set_comprehension", "seq_comprehension", "map_comprehension",
)  # fmt: skip
_VIEWS = ("len", "card", "elems", "inds", "dom", "rng", "abs")


class Unknown(NamedTuple):
    path: Path
    type: Type


class Fact(NamedTuple):
    """A predicate that every wanted value meets. `unknowns` tells which of its names are being searched for."""

    cx: Context
    node: Node
    unknowns: Mapping[str, Unknown]
    aliases: Mapping[Path, Path] = {}  # parts that are searched for under another path
    calls: tuple[Node, ...] = ()  # the bodies of the functions that were entered to reach it

    def located(self, path: Path) -> Path:
        for alias, target in self.aliases.items():
            if path[: len(alias)] == alias:
                path = (*target, *path[len(alias) :])
        return path

    def parts(self, node: Node) -> list[Fact]:
        return [self._replace(node=part) for part in conjuncts(node)]

    def inside(self, outer: Context, inner: Context, body: Node) -> list[Fact]:
        """The facts of a body, whose own names may hide those of unknowns."""
        visible = {name: one for name, one in self.unknowns.items() if inner.names.get(name) is outer.names.get(name)}
        return self._replace(cx=inner, unknowns=visible).parts(body)

    def is_closed(self, node: Node, known: Known) -> bool:
        """Whether the expression can be evaluated ahead of the search, to the value that it has within it."""
        for inner in node.walk():
            if inner.kind == "let_be" or (inner.kind.endswith("_pattern") and patterns.is_loose(inner)):
                return False
            name = inner.children[0].text if inner.kind == "name" else ""
            if name in self.unknowns and self.located(self.unknowns[name].path) not in known:
                return False
            if name and name not in self.unknowns and getattr(self.cx.find(name), "is_operation", False):
                return False
        return True

    def context(self, outer: Context, known: Known) -> Context:
        """The scope of the predicate, emitting where `outer` does."""
        cx = self.cx._replace(blocks=outer.blocks)
        paths = {name: self.located(unknown.path) for name, unknown in self.unknowns.items()}
        return cx.bind({name: known[path] for name, path in paths.items() if path in known})

    def subject(self, node: Node) -> Unknown | None:
        """The part of an unknown that the expression stands for, if it is one."""
        if node.kind == "name":
            return self.unknowns.get(node.children[0].text)
        if node.kind == "apply" and (whole := self.subject(node.children[0])):
            indices = [self.subject(argument) for argument in node.children[1].children]
            return (
                Unknown((*whole.path, "each"), types.ANY)
                if indices == [Unknown((*whole.path, "inds", "each"), types.ANY)]
                else None
            )
        if node.kind == "unary" and node.children[0].text in _VIEWS and (whole := self.subject(node.children[1])):
            return Unknown((*whole.path, node.children[0].text), types.ANY)
        if node.kind not in ("field_select", "tuple_select") or not (whole := self.subject(node.children[0])):
            return None
        selector = node.children[1].text
        if node.kind == "tuple_select":
            return Unknown((*whole.path, int(selector)), types.part(whole.type, "product", int(selector) - 1))
        records = [member.definition for member in types.members(whole.type) if member.definition]
        if len(records) != 1 or not (position := records[0].positions.get(selector)):
            return None
        return Unknown((*whole.path, position), records[0].fields[position - 1].type)

    def bounds(self, path: Path, known: Known) -> Iterator[tuple[str, Fact]]:
        """Each relation that this says the value at `path` has to an expression, which is the node of a new fact."""
        if self.node.kind != "binary":
            return
        left, token, right = self.node.children
        for subject, relation, other in (left, token.text, right), (right, _MIRRORED.get(token.text), left):
            found = self.subject(subject)
            if relation and found and self.located(found.path) == path:
                named = dict(self.unknowns)
                bound = self._replace(node=self._with_parts_named(other, known, named), unknowns=named)
                if bound.is_closed(bound.node, known):
                    yield relation, bound

    def as_guard(self, known: Known) -> Fact | None:
        """This fact in a form that can be tested on the parts that are known, if it needs no others."""
        named = dict(self.unknowns)
        guard = self._replace(node=self._with_parts_named(self.node, known, named, everywhere=True), unknowns=named)
        return guard if guard.is_closed(guard.node, known) else None

    def _with_parts_named(self, node: Node, known: Known, named: dict[str, Unknown], everywhere: bool = False) -> Node:
        """Gives a name of its own to each part, such as `cell.row`, that is known before its whole is."""
        if (
            node.kind in ("field_select", "tuple_select")
            and (part := self.subject(node))
            and self.located(part.path) in known
        ):
            named[name := f"part {part.path}"] = part
            return node.derive("name", node.derive("NAME", text=name))
        if not node.children or (node.kind in _BINDING if everywhere else node.kind not in _BINDING_NOTHING):
            return node
        parts = (child and self._with_parts_named(child, known, named, everywhere) for child in node.children)
        return node.derive(node.kind, *parts)

    def about_elements(self, path: Path) -> list[Fact]:
        """What a `forall` over the collection at `path` says of each element, whose path ends in `each`."""
        if self.node.kind != "forall" or len(self.node.children[0].children) != 1:
            return []
        (bind,), body = self.node.children[0].children, self.node.children[1]
        found = self.subject(bind.children[-1]) if bind.kind != "type_bind" and len(bind.children) == 2 else None
        if not found or self.located(found.path) != path or bind.children[0].kind != "name_pattern":
            return []
        element = {bind.children[0].children[0].text: Unknown((*path, "each"), types.ANY)}
        return self._replace(unknowns={**self.unknowns, **element}).parts(body)


def conjuncts(node: Node | None) -> list[Node]:
    if node is None:
        return []
    if node.kind == "connective" and node.children[1].text == "and":
        return conjuncts(node.children[0]) + conjuncts(node.children[2])
    if node.kind == "unary" and node.children[0].text == "not":
        return refuting(node.children[1])
    return [node]


def refuting(node: Node) -> list[Node]:
    """Predicates that hold wherever this one is false."""
    if node.kind == "connective" and node.children[1].text != "and":
        left, token, right = node.children
        return (conjuncts(left) if token.text == "=>" else refuting(left)) + refuting(right)
    if node.kind == "unary" and node.children[0].text == "not":
        return conjuncts(node.children[1])
    if node.kind == "binary" and (opposite := _OPPOSITE.get(node.children[1].text)):
        left, token, right = node.children
        return [node.derive("binary", left, token.derive(opposite, text=opposite), right)]
    return [node.derive("unary", node.derive("not", text="not"), node)]


def unknowns(cx: Context, pattern: Node, path: Path, type_: Type) -> dict[str, Unknown]:
    """Where each name of the pattern lies in the value at `path`. A name inside a collection lies nowhere."""
    found = {name: Unknown((*path, "?"), types.ANY) for name in patterns.names([pattern])}
    parts = patterns.subpatterns(pattern)
    if pattern.kind == "name_pattern":
        return {pattern.children[0].text: Unknown(path, type_)}
    if pattern.kind == "tuple_pattern" and types.is_always(type_, "product"):
        inner = [types.part(type_, "product", index) for index in range(len(parts))]
    elif pattern.kind == "record_pattern" and len(types.members(type_)) == 1:
        inner = [field.type for field in cx.module.record(pattern.children[0], len(parts)).fields]
    else:
        return found
    for position, (part, part_type) in enumerate(zip(parts, inner, strict=True), 1):
        found |= unknowns(cx, part, (*path, position), part_type)
    return found
