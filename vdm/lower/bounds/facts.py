"""Reads predicates for the bounds that they state on values that are being searched for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from loosely.vdm.core import Expr
from loosely.vdm.lower.context import Context
from loosely.vdm.resolve.bindings import Binding, Operation
from loosely.vdm.syntax import nodes, patterns
from loosely.vdm.syntax.nodes import Expression
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import types
from loosely.vdm.values.types import Type, TypeDefinition

# A part of an unknown: the unknown's number, and then positions of fields, or operators such as `len` and `dom`.
Path = tuple[int | str, ...]
KnownParts = Mapping[Path, Expr]

_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=", "subset": "superset", "psubset": "superset"}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "<>": "=", "not in set": "in set"}
_OPERATIONS = (nodes.Binary, nodes.Unary, nodes.Apply, nodes.SetRange, nodes.SetEnumeration, nodes.SeqEnumeration)
_BINDERS = (
    nodes.Let, nodes.LetBe, nodes.Cases, nodes.Quantified, nodes.Lambda,
    nodes.SetComprehension, nodes.SeqComprehension, nodes.MapComprehension,
)  # fmt: skip
_VIEWS = ("len", "card", "elems", "inds", "dom", "rng", "abs")


class Unknown(NamedTuple):
    path: Path
    type: Type


Unknowns = dict[Binding | Node, Unknown]  # by name, or by an expression such as `cell.row`


class Fact(NamedTuple):
    """A predicate that every wanted value meets. `unknowns` tells which of its names are being searched for."""

    cx: Context
    node: Expression
    unknowns: Unknowns
    aliases: Mapping[Path, Path] = {}  # parts that are searched for under another path
    calls: tuple[Binding, ...] = ()  # the functions that were entered to reach it

    def located(self, path: Path) -> Path:
        for alias, target in self.aliases.items():
            if path[: len(alias)] == alias:
                path = (*target, *path[len(alias) :])
        return path

    def parts(self, node: Node) -> list[Fact]:
        """A fact for each conjunct of a predicate that stands in the same context."""
        assert isinstance(node, Expression)
        return [self._replace(node=part) for part in conjuncts(node)]

    def is_closed(self, node: Node, known: KnownParts) -> bool:
        """Whether the text can be evaluated ahead of the search, to the value that it has within it."""
        todo = [node]
        while todo:
            inner = todo.pop()
            meaning = self.cx.tables.meanings[inner] if isinstance(inner, nodes.Name) else inner
            if unknown := self.unknowns.get(meaning):
                if self.located(unknown.path) not in known:
                    return False
            elif isinstance(meaning, Operation) or patterns.chooses(inner):
                return False
            else:
                todo += inner.children()
        return True

    def context(self, outer: Context, known: KnownParts) -> Context:
        """The context of the predicate, emitting where `outer` does."""
        cx = self.cx._replace(blocks=outer.blocks)
        paths = {name: self.located(unknown.path) for name, unknown in self.unknowns.items()}
        return cx.bind({name: known[path] for name, path in paths.items() if path in known})

    def subject(self, node: Node) -> Unknown | None:
        """The part of an unknown that the expression stands for, if it is one."""
        match node:
            case nodes.Name():
                return self.unknowns.get(self.cx.tables.meanings[node])
            case nodes.Apply(function, [index]) if whole := self.subject(function):
                if self.subject(index) == Unknown((*whole.path, "inds", "each"), types.ANY):
                    return Unknown((*whole.path, "each"), types.ANY)
            case nodes.Unary(view, operand) if view in _VIEWS and (whole := self.subject(operand)):
                return Unknown((*whole.path, view), types.ANY)
            case nodes.TupleSelect(operand, number) if whole := self.subject(operand):
                return Unknown((*whole.path, int(number.text)), types.part(whole.type, "product", int(number.text) - 1))
            case nodes.FieldSelect(operand, field) if whole := self.subject(operand):
                records = [member.definition for member in types.members(whole.type) if member.definition]
                if len(records) == 1 and (position := records[0].positions.get(field.text)):
                    return Unknown((*whole.path, position), records[0].fields[position - 1].type)
        return None

    def bounds(self, path: Path, known: KnownParts) -> Iterator[tuple[str, Fact]]:
        """Each relation that this says the value at `path` has to an expression, which is the node of a new fact."""
        if not isinstance(self.node, nodes.Binary):
            return
        left, symbol, right = self.node.left, self.node.operator, self.node.right
        for subject, relation, other in (left, symbol, right), (right, _MIRRORED.get(symbol), left):
            found = self.subject(subject)
            if relation and found and self.located(found.path) == path:
                bound = self._replace(node=other, unknowns=self.unknowns | self._known_parts(other, known))
                if bound.is_closed(other, known):
                    yield relation, bound

    def as_guard(self, known: KnownParts) -> Fact | None:
        """This fact in a form that can be tested on the parts that are known, if it needs no others."""
        guard = self._replace(unknowns=self.unknowns | self._known_parts(self.node, known, everywhere=True))
        return guard if guard.is_closed(guard.node, known) else None

    def _known_parts(self, node: Node, known: KnownParts, *, everywhere: bool = False) -> Unknowns:
        """The expressions, such as `cell.row`, for parts that are known before their whole is."""
        part = self.subject(node) if isinstance(node, nodes.FieldSelect | nodes.TupleSelect) else None
        if part and self.located(part.path) in known:
            return {node: part}
        found: Unknowns = {}
        if not isinstance(node, _BINDERS) if everywhere else isinstance(node, _OPERATIONS):
            for child in node.children():
                found |= self._known_parts(child, known, everywhere=everywhere)
        return found

    def about_elements(self, path: Path) -> list[Fact]:
        """What a `forall` over the collection at `path` says of each element, whose path ends in `each`."""
        match self.node:
            case nodes.Forall([nodes.CollectionBind([nodes.NamePattern() as name], _, source)], body):
                if (found := self.subject(source)) and self.located(found.path) == path:
                    element = self.cx.tables.meanings[name]
                    inner = self._replace(unknowns={**self.unknowns, element: Unknown((*path, "each"), types.ANY)})
                    return inner.parts(body)
        return []


def conjuncts(node: Expression | None) -> list[Expression]:
    """Predicates that all hold wherever this one does."""
    match node:
        case nodes.Connective(left, "and", _, right):
            return conjuncts(left) + conjuncts(right)
        case nodes.Unary("not", operand):
            return refuting(operand)
    return [node] if node else []


def refuting(node: Expression) -> list[Expression]:
    """Predicates that all hold wherever this one is false."""
    match node:
        case nodes.Connective(left, "=>", _, right):
            return conjuncts(left) + refuting(right)
        case nodes.Connective(left, "or", _, right):
            return refuting(left) + refuting(right)
        case nodes.Unary("not", operand):
            return conjuncts(operand)
        case nodes.Binary(left, symbol, sign, right) if symbol in _OPPOSITE:
            return [nodes.Binary(left, _OPPOSITE[symbol], sign, right).at(node)]
    return [nodes.Unary("not", node).at(node)]


def invariant(cx: Context, definition: TypeDefinition, path: Path, type_: Type) -> Fact | None:
    """What the type's invariant, if it has one, says of the value at `path`."""
    if not (function := cx.spec.invariants.get(definition)):
        return None
    clause, inner = function.node, cx.lowering.context(function.module)
    assert isinstance(clause, nodes.Clause)
    return Fact(inner, clause.predicate, unknowns(inner, clause.patterns[0], path, type_))


def unknowns(cx: Context, pattern: nodes.PatternForm | Binding, path: Path, type_: Type) -> Unknowns:
    """Where each name of the pattern lies in the value at `path`. A name inside a collection lies nowhere."""
    if isinstance(pattern, Binding | nodes.NamePattern):
        return {pattern if isinstance(pattern, Binding) else cx.tables.meanings[pattern]: Unknown(path, type_)}
    found: Unknowns = {name: Unknown((*path, "?"), types.ANY) for name in cx.tables.bound([pattern])}
    parts = patterns.subpatterns(pattern)
    if isinstance(pattern, nodes.TuplePattern) and types.is_always(type_, "product"):
        inner = [types.part(type_, "product", index) for index in range(len(parts))]
    elif isinstance(pattern, nodes.RecordPattern) and len(types.members(type_)) == 1:
        inner = [field.type for field in cx.tables.definitions[pattern].fields]
    else:
        return found
    for position, (part, part_type) in enumerate(zip(parts, inner, strict=True), 1):
        found |= unknowns(cx, part, (*path, position), part_type)
    return found
