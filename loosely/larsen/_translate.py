"""From VDM-SL to Larsen's syntax. What is outside his subset is named, with its place."""

from __future__ import annotations

import contextlib
import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import NoReturn

from loosely.larsen import syntax
from loosely.larsen.syntax import Expr, Name, Pattern
from loosely.vdm.resolve.bindings import Function, GlobalValue, Local
from loosely.vdm.resolve.specification import Query
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import TRUE, Boolean, Value
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.text import brief

_OPERATORS = {symbol: name for name, symbol in syntax.SYMBOLS.items()}
_LITERALS = {"TEXT": "strings", "CHARACTER": "characters", "QUOTE": "quotes", "nil": "`nil`", "NUMBER": "fractions"}
_NOT_FIRST_ORDER = "function values, maps or sequences"
LACKS = "Larsen's published algorithm has no"


def translate(query: Query, tables: Tables, arguments: Mapping[str, Value]) -> tuple[Expr, syntax.Definitions]:
    """The expression, the functions that it can reach, and the values; of those that it cannot reach, any that fit."""
    translator, module = _Translator(query, tables), query.module
    expression = translator.expression(query.node)
    for number, (name, value) in enumerate(arguments.items()):
        expression = syntax.LetExpr(syntax.PatternName((Name(name), (0, number))), _literal(value, name), expression)
    for definition in module.definitions:
        if isinstance(definition, nodes.ValueDef):
            with contextlib.suppress(SpecError):
                translator.define(definition)
    found = translator.translated
    values = [one for node in module.definitions if isinstance(one := found.get(node), syntax.ValueDef)]
    return expression, syntax.Definitions(
        values, {one.nm: one for one in found.values() if isinstance(one, syntax.ExplFnDef)}
    )


def _literal(value: Value, name: str) -> Expr:
    if type(value) is frozenset:
        return syntax.SetEnumerationExpr([_literal(member, name) for member in by_structure(value)])
    if type(value) not in (int, Boolean):
        raise SpecError(f"{LACKS} values such as {brief(value)}, in the argument `{name}`")
    return syntax.NumLit(value) if type(value) is int else syntax.BoolLit(value is TRUE)


def _lacks(node: Node, construct: str | None = None) -> NoReturn:
    form = re.sub("(?<=.)(?=[A-Z])", " ", type(node).__name__).lower()
    raise node.error(f"{LACKS} {construct or form}")


class _Translator:
    def __init__(self, query: Query, tables: Tables) -> None:
        self.module = query.module
        self.meanings = ChainMap(query.tables.meanings, tables.meanings)
        self.translated: dict[Node, syntax.ValueDef | syntax.ExplFnDef | None] = {}
        self.lines: dict[Source, int] = {}  # before each source, so that every position is unique

    def define(self, node: nodes.ValueDef | nodes.FunctionDef) -> None:
        if node not in self.translated:
            self.translated[node] = None
            self.translated[node] = (
                syntax.ValueDef(self.pattern(node.pattern), self.expression(node.value))
                if isinstance(node, nodes.ValueDef)
                else self.function(node)
            )

    def function(self, node: nodes.FunctionDef) -> syntax.ExplFnDef:
        if isinstance(node.header, nodes.ImplicitHeader) or not node.body:
            _lacks(node, "implicit function")
        if node.variables:
            _lacks(node.variables[0], "type variables")
        for name, clause in ("precondition", node.pre), ("postcondition", node.post), ("measure", node.measure):
            if clause:
                _lacks(clause, name)
        match node.header.lists:
            case [nodes.Parameters([pattern])]:
                return syntax.ExplFnDef(Name(node.name.text), self.pattern(pattern), self.expression(node.body))
        _lacks(node.header.lists[0], "functions of several parameters, or of none")

    def name(self, node: nodes.Name, *, applied: bool) -> Name:
        meaning = self.meanings[node]
        is_own = isinstance(meaning, GlobalValue | Function) and self.module.names.get(node.text) is meaning
        if not is_own and not isinstance(meaning, Local):
            _lacks(node, f"modules, state, operations or derived functions, so no `{node.text}`")
        if applied != isinstance(meaning, Function):
            _lacks(node, _NOT_FIRST_ORDER)
        if isinstance(meaning, GlobalValue | Function):
            self.define(meaning.definition)
        return Name(node.text)

    def pattern(self, node: nodes.PatternForm) -> Pattern:
        match node:
            case nodes.NamePattern(text):
                before = self.lines.setdefault(node.source, sum(source.text.count("\n") + 1 for source in self.lines))
                return syntax.PatternName((Name(text), (before + node.location.line, node.location.column)))
            case nodes.IgnorePattern():
                return syntax.PatternName(None)
            case nodes.ValuePattern(value):
                return syntax.MatchVal(self.expression(value))
            case nodes.SetPattern(parts):
                return syntax.SetEnumPattern(list(map(self.pattern, parts)))
            case nodes.SplitPattern(left, "union", right):
                return syntax.SetUnionPattern(self.pattern(left), self.pattern(right))
        _lacks(node, f"`{node.operator}` pattern" if isinstance(node, nodes.SplitPattern) else None)

    def expression(self, node: Node) -> Expr:
        match node:
            case nodes.Literal("true" | "false" as word, _):
                return syntax.BoolLit(word == "true")
            case nodes.Literal(kind, _):
                number = literals.value(node)
                return syntax.NumLit(number) if type(number) is int else _lacks(node, _LITERALS[kind])
            case nodes.Name():
                return self.name(node, applied=False)
            case nodes.Unary("-", operand):
                return syntax.UnaryExpr("NUMMINUS", self.expression(operand))
            case nodes.Binary(left, operator, _, right) if operator in _OPERATORS:
                return syntax.BinaryExpr(self.expression(left), _OPERATORS[operator], self.expression(right))
            case nodes.Unary() | nodes.Binary() | nodes.Connective():
                _lacks(node if isinstance(node, nodes.Unary) else node.sign, f"operator `{node.operator}`")
            case nodes.SetEnumeration(elements):
                return syntax.SetEnumerationExpr(list(map(self.expression, elements)))
            case nodes.Conditional():
                return syntax.IfExpr(*map(self.expression, node.children()))
            case nodes.Let(definitions, body):
                return self.let(definitions, body)
            case nodes.LetBe(nodes.CollectionBind([pattern], "set", whole), predicate, body):
                condition = self.expression(predicate) if predicate else syntax.BoolLit(True)
                bind = syntax.SetBind(self.pattern(pattern), self.expression(whole))
                return syntax.LetBeSTExpr(bind, condition, self.expression(body))
            case nodes.LetBe(nodes.CollectionBind(_, family) as other):
                _lacks(other, "bind of several patterns" if family == "set" else "seq bind")
            case nodes.LetBe(other):
                _lacks(other)
            case nodes.Cases(subject, alternatives, others):
                otherwise = self.expression(others) if others else None
                arms = [
                    syntax.CaseAltn(self.pattern(pattern), self.expression(alternative.body))
                    for alternative in alternatives
                    for pattern in alternative.patterns
                ]
                return syntax.CasesExpr(self.expression(subject), arms, otherwise)
            case nodes.Apply(nodes.Name() as function, arguments):
                return syntax.ApplyExpr(self.name(function, applied=True), self.expression(arguments[0]))
            case nodes.Apply():
                _lacks(node, _NOT_FIRST_ORDER)
        _lacks(node)

    def let(self, definitions: Sequence[nodes.Definition], body: Node) -> Expr:
        if not definitions:
            return self.expression(body)
        first, *rest = definitions
        if not isinstance(first, nodes.ValueDef):
            _lacks(first, "local function" if isinstance(first, nodes.FunctionDef) else "bound definition")
        return syntax.LetExpr(self.pattern(first.pattern), self.expression(first.value), self.let(rest, body))
