"""From VDM-SL to Larsen's syntax. What is outside his subset is named, with its place."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import NoReturn

from loosely.larsen import syntax
from loosely.larsen.syntax import Expr, Name, Pattern
from loosely.vdm.lower import patterns
from loosely.vdm.lower.modules import Module
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import TRUE, Boolean, Value, numbers
from loosely.vdm.values.order import by_structure
from loosely.vdm.values.text import brief

_OPERATORS = {symbol: name for name, symbol in syntax.SYMBOLS.items()}
_LITERALS = {"TEXT": "strings", "CHARACTER": "characters", "QUOTE": "quotes", "nil": "`nil`", "NUMBER": "fractions"}
LACKS = "Larsen's published algorithm has no"


def translate(module: Module, node: Node, arguments: Mapping[str, Value]) -> tuple[Expr, syntax.Definitions]:
    """The expression, the functions that it can reach, and the values; of those that it cannot reach, any that fit."""
    translator = _Translator(module)
    expression = translator.expression(node, frozenset(arguments))
    for number, (name, value) in enumerate(arguments.items()):
        expression = syntax.LetExpr(syntax.PatternName((Name(name), (0, number))), _literal(value, name), expression)
    for definition in module.definitions:
        if definition.kind == "value_definition":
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
    raise node.error(f"{LACKS} {construct or node.kind.replace('_', ' ')}")


class _Translator:
    def __init__(self, module: Module) -> None:
        self.translated: dict[Node, syntax.ValueDef | syntax.ExplFnDef | None] = {}
        self.definitions: dict[str, Node] = {}
        self.lines: dict[Source, int] = {}  # before each source, so that every position is unique
        for node in module.definitions:
            if node.kind == "value_definition":
                self.definitions |= dict.fromkeys(patterns.names(node.children[:1]), node)
            elif node.kind.endswith("_function"):
                self.definitions[node.children[0].text] = node

    def define(self, node: Node) -> None:
        if node in self.translated:
            return
        self.translated[node] = None
        if node.kind == "value_definition":
            pattern, _, value = node.children
            self.translated[node] = syntax.ValueDef(
                self.pattern(pattern, frozenset()), self.expression(value, frozenset())
            )
            return
        if node.kind != "explicit_function":
            _lacks(node)
        name, variables, _, _, lists, body, *conditions = node.children
        for clause in filter(None, [variables, *conditions]):
            _lacks(clause)
        if [len(parameters.children) for parameters in lists.children] != [1]:
            _lacks(lists, "functions of several parameters, or of none")
        (pattern,) = lists.children[0].children
        inner = frozenset(patterns.names([pattern]))
        self.translated[node] = syntax.ExplFnDef(
            Name(name.text), self.pattern(pattern, frozenset()), self.expression(body, inner)
        )

    def global_name(self, token: Node, *, applied: bool) -> Name:
        definition = self.definitions.get(token.text)
        if definition is None:
            _lacks(token, f"modules, state, operations or derived functions, so no `{token.text}`")
        if applied == (definition.kind == "value_definition"):
            _lacks(token, "function values, maps or sequences")
        self.define(definition)
        return Name(token.text)

    def pattern(self, node: Node, scope: frozenset[str]) -> Pattern:
        match node.kind, node.children:
            case "name_pattern", [token]:
                before = self.lines.setdefault(node.source, sum(source.text.count("\n") + 1 for source in self.lines))
                return syntax.PatternName((Name(token.text), (before + node.location.line, node.location.column)))
            case "ignore_pattern", _:
                return syntax.PatternName(None)
            case "value_pattern", [value]:
                return syntax.MatchVal(self.expression(value, scope))
            case "set_pattern", parts:
                return syntax.SetEnumPattern([self.pattern(part, scope) for part in parts])
            case "split_pattern", [left, token, right] if token.text == "union":
                return syntax.SetUnionPattern(self.pattern(left, scope), self.pattern(right, scope))
        _lacks(node, f"`{node.children[1].text}` pattern" if node.kind == "split_pattern" else None)

    def expression(self, node: Node, scope: frozenset[str]) -> Expr:
        match node.kind, node.children:
            case "literal", [token]:
                if token.kind in ("true", "false"):
                    return syntax.BoolLit(token.kind == "true")
                number = numbers.parse(token.text) if token.kind == "NUMBER" else None
                return syntax.NumLit(number) if type(number) is int else _lacks(node, _LITERALS[token.kind])
            case "name", [token]:
                return Name(token.text) if token.text in scope else self.global_name(token, applied=False)
            case "unary", [token, operand] if token.text == "-":
                return syntax.UnaryExpr("NUMMINUS", self.expression(operand, scope))
            case "binary", [left, token, right] if token.text in _OPERATORS:
                return syntax.BinaryExpr(
                    self.expression(left, scope), _OPERATORS[token.text], self.expression(right, scope)
                )
            case ("unary", [token, _]) | ("binary" | "connective", [_, token, _]):
                _lacks(token, f"operator `{token.text}`")
            case "set_enumeration", elements:
                return syntax.SetEnumerationExpr([self.expression(element, scope) for element in elements])
            case "conditional", [test, yes, *rest]:
                no = rest[0] if len(rest) == 1 else node.derive("conditional", *rest)
                return syntax.IfExpr(*(self.expression(part, scope) for part in (test, yes, no)))
            case "let", [definitions, body]:
                return self.let(definitions.children, body, scope)
            case "let_be", [bind, predicate, body]:
                return self.let_be(bind, predicate, body, scope)
            case "cases", [selector, *cases]:
                others = self.expression(cases.pop().children[0], scope) if cases[-1].kind == "others" else None
                alternatives = [
                    self.alternative(pattern, case.children[1], scope)
                    for case in cases
                    for pattern in case.children[0].children
                ]
                return syntax.CasesExpr(self.expression(selector, scope), alternatives, others)
            case "apply", [function, arguments]:
                if function.kind != "name" or function.children[0].text in scope:
                    _lacks(node, "function values, maps or sequences")
                name = self.global_name(function.children[0], applied=True)
                return syntax.ApplyExpr(name, self.expression(arguments.children[0], scope))
        _lacks(node)

    def alternative(self, pattern: Node, body: Node, scope: frozenset[str]) -> syntax.CaseAltn:
        return syntax.CaseAltn(
            self.pattern(pattern, scope), self.expression(body, scope.union(patterns.names([pattern])))
        )

    def let(self, definitions: list[Node], body: Node, scope: frozenset[str]) -> Expr:
        if not definitions:
            return self.expression(body, scope)
        if definitions[0].kind != "value_definition":
            _lacks(definitions[0])
        pattern, _, value = definitions[0].children
        rest = self.let(definitions[1:], body, scope.union(patterns.names([pattern])))
        return syntax.LetExpr(self.pattern(pattern, scope), self.expression(value, scope), rest)

    def let_be(self, bind: Node, predicate: Node | None, body: Node, scope: frozenset[str]) -> Expr:
        if bind.kind != "set_bind" or len(bind.children) != 2:
            _lacks(bind, "bind of several patterns" if bind.kind == "set_bind" else None)
        pattern, whole = bind.children
        inner = scope.union(patterns.names([pattern]))
        condition = self.expression(predicate, inner) if predicate else syntax.BoolLit(True)
        return syntax.LetBeSTExpr(
            syntax.SetBind(self.pattern(pattern, scope), self.expression(whole, scope)),
            condition,
            self.expression(body, inner),
        )
