"""From Larsen's syntax to VDM-SL, so that the relational semantics can run it.

For Larsen, two occurrences of one piece of syntax share their positions, and so their choices. In text they would
choose apart, so such a piece becomes a function of everything in scope.
"""

from __future__ import annotations

from collections import Counter

from loosely.larsen import syntax
from loosely.larsen.syntax import Expr, Name, Pattern
from loosely.vdm.source import SpecError

_BINDERS = (syntax.LetExpr, syntax.LetBeSTExpr, syntax.CasesExpr)


class Renderer:
    def __init__(self, definitions: syntax.Definitions) -> None:
        self.names: dict[Name, str] = {}
        self.functions: list[str] = []
        self.shared: dict[Expr, str | None] = {}
        self.binders: dict[object, Expr] = {}
        self.enter(tuple(definitions.valuem))
        values = [f"{self.pattern(one.pat, ())} = {self.expression(one.val, ())};" for one in definitions.valuem]
        for function in definitions.fnm.values():
            self.enter(function.body)
            body = self.expression(function.body, ("argument", *self.bound(function.pat)))
            self.function(
                f"{self.name(function.nm)}_",
                ("argument",),
                f"let {self.pattern(function.pat, ())} = argument in {body}",
            )
        self.values = values

    def specification(self) -> str:
        return "\n".join(["values", *self.values, "functions", *self.functions])

    def enter(self, body: object) -> None:
        counts = Counter(part for part in syntax.walk(body) if isinstance(part, _BINDERS))
        self.shared, self.binders = {part: None for part, count in counts.items() if count > 1}, {}

    def function(self, name: str, parameters: tuple[str, ...], body: str) -> None:
        self.functions.append(
            f"{name}: {' * '.join('?' * len(parameters)) or '()'} -> ?  {name}({', '.join(parameters)}) == {body};"
        )

    def name(self, name: Name) -> str:
        """The name as a VDM identifier. Any text may be a name here, so each gets a number, and keeps its letters."""
        return self.names.setdefault(
            name, f"n{len(self.names)}_{''.join(c for c in str(name) if c.isascii() and c.isalnum())}"
        )

    def bound(self, pattern: Pattern) -> list[str]:
        return [self.name(name) for name, _ in syntax.bound_names(pattern)]

    def pattern(self, pattern: Pattern, scope: tuple[str, ...]) -> str:
        match pattern:
            case syntax.PatternName(name):
                return self.name(name[0]) if name else "-"
            case syntax.MatchVal(value):
                return f"({self.expression(value, scope)})"
            case syntax.SetEnumPattern(parts):
                return "{" + ", ".join(self.pattern(part, scope) for part in parts) + "}"
        return f"{self.pattern(pattern.lp, scope)} union {self.pattern(pattern.rp, scope)}"

    def expression(self, expression: Expr, scope: tuple[str, ...]) -> str:
        if not isinstance(expression, _BINDERS) or expression not in self.shared:
            return f"({self.written(expression, scope)})"
        used = {"argument", *(self.name(part) for part in syntax.walk(expression) if isinstance(part, Name))}
        parameters = tuple(sorted(used.intersection(scope)))
        if self.shared[expression] is None:
            body = self.written(expression, parameters)
            self.shared[expression] = f"shared{len(self.functions)}({', '.join(parameters)})"
            self.function(f"shared{len(self.functions)}", parameters, body)
        return str(self.shared[expression])

    def under(self, binder: Expr, pattern: Pattern, scope: tuple[str, ...]) -> tuple[str, ...]:
        for name in syntax.bound_names(pattern):
            if self.binders.setdefault(name, binder) != binder:
                raise SpecError(f"two different expressions bind `{name[0]}` at position {name[1]}; give each its own")
        return (*scope, *self.bound(pattern))

    def written(self, expression: Expr, scope: tuple[str, ...]) -> str:
        def text(part: Expr, inner: tuple[str, ...] = scope) -> str:
            return self.expression(part, inner)

        match expression:
            case syntax.NumLit(number):
                return str(int(number))
            case syntax.BoolLit(truth):
                return "true" if truth else "false"
            case Name():
                return self.name(expression)
            case syntax.BracketedExpr(inner):
                return text(inner)
            case syntax.UnaryExpr(_, operand):
                return f"-{text(operand)}"
            case syntax.BinaryExpr(left, name, right):
                return f"{text(left)} {syntax.SYMBOLS[name]} {text(right)}"
            case syntax.SetEnumerationExpr(elements):
                return "{" + ", ".join(map(text, elements)) + "}"
            case syntax.ApplyExpr(function, argument):
                return f"{self.name(function)}_({text(argument)})"
            case syntax.IfExpr(test, yes, no):
                return f"if {text(test)} then {text(yes)} else {text(no)}"
            case syntax.LetExpr(pattern, value, body):
                names = self.under(expression, pattern, scope)
                return f"let {self.pattern(pattern, scope)} = {text(value)} in {text(body, names)}"
            case syntax.LetBeSTExpr(bind, predicate, body):
                names = self.under(expression, bind.pat, scope)
                choice = f"{self.pattern(bind.pat, scope)} in set {text(bind.Set)}"
                return f"let {choice} be st {text(predicate, names)} in {text(body, names)}"
            case syntax.CasesExpr(selector, alternatives, others):
                arms = [
                    f"{self.pattern(a.match, scope)} -> {text(a.body, self.under(expression, a.match, scope))}"
                    for a in alternatives
                ]
                arms.append(f"others -> {text(others) if others else 'undefined'}")
                return f"cases {text(selector)}: {', '.join(arms)} end"
        raise TypeError(f"{expression!r} is not an expression of Larsen's syntax")
