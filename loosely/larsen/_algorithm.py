"""Larsen's evaluator, rule by rule, with a switch for each of its errata."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Sequence

from loosely.larsen import syntax
from loosely.larsen._pairs import EMPTY, Block, Environments, Error, Pairs, UniqueId, consistent, just
from loosely.larsen.syntax import Expr, Name
from loosely.vdm import limits
from loosely.vdm.values import FALSE, TRUE, Map, Value, numbers
from loosely.vdm.values.order import ascending
from loosely.vdm.values.text import brief

_DEEPEST = 10_000
_OPERATORS: dict[str, tuple[type | None, Callable[[Value, Value], Value]]] = {
    "EQ": (None, lambda a, b: TRUE if a == b else FALSE),
    "NUMPLUS": (int, operator.add),
    "NUMMINUS": (int, operator.sub),
    "NUMMULT": (int, numbers.multiply),
    "SETMINUS": (frozenset, operator.sub),
}


class Evaluator(Environments):
    def __init__(self, faulty: Collection[str], poll: Callable[[], None]) -> None:
        super().__init__(faulty, poll)
        self.functions: dict[Name, syntax.ExplFnDef] = {}
        self.values: dict[Name, Pairs] = {}
        self.waiting: dict[Name, syntax.ValueDef] = {}  # with `value-order` mended, the values not yet needed
        self.in_progress: set[tuple[Name, Value]] = set()

    def install(self, definitions: syntax.Definitions) -> None:
        if "values-before-functions" not in self.faulty:
            self.functions = dict(definitions.fnm)
        for definition in definitions.valuem:
            if "value-order" in self.faulty:
                self.define(definition)
            else:
                self.waiting |= {name: definition for name, _ in syntax.bound_names(definition.pat)}
        for name in list(self.waiting):
            self.look_up(name)
        self.functions = dict(definitions.fnm)

    def define(self, definition: syntax.ValueDef) -> None:
        def blocks(found: list[Block]) -> Pairs:
            return dict.fromkeys((block, EMPTY) for block in found) or self.error("a value does not match its pattern")

        matches = self.each(self.evaluate(definition.val), lambda value: self.matching(definition.pat, [value], blocks))
        for name, _ in syntax.bound_names(definition.pat):
            pairs = self.values[name] = {}
            for block, model in matches:
                if isinstance(block, Error):
                    pairs[block, model] = None
                    continue
                key, value = next((key, value) for key, value in block if key.name == name)
                pairs[value, Map({**model, **({key: value} if "value-pattern" in self.faulty else dict(block))})] = None

    def look_up(self, name: Name) -> Pairs:
        for block in reversed(self.stack[-1]):
            for key, value in block:
                if key.name == name:
                    return self.assumable(just(value, EMPTY if key in self.parameters else Map({key: value})))
        if name not in self.values and (definition := self.waiting.pop(name, None)):
            outer = self.stack, self.tags, self.assumed
            self.stack, self.tags, self.assumed = [[]], [], EMPTY
            self.define(definition)
            self.stack, self.tags, self.assumed = outer
        return self.assumable(self.values[name]) if name in self.values else self.error(f"`{name}` has no value yet")

    def assumable(self, pairs: Pairs) -> Pairs:
        return {pair: None for pair in pairs if not self.assumed or consistent([pair], self.assumed)}

    def evaluate(self, expression: Expr) -> Pairs:
        match expression:
            case syntax.NumLit(number):
                return just(number)
            case syntax.BoolLit(truth):
                return just(TRUE if truth else FALSE)
            case Name():
                return self.look_up(expression)
            case syntax.BracketedExpr(inner):
                return self.evaluate(inner)
            case syntax.UnaryExpr() if "unary-minus" in self.faulty:
                return self.error("the algorithm has no rule for a unary minus")
            case syntax.UnaryExpr(_, operand):
                return self.binary(syntax.NumLit(0), "NUMMINUS", operand)
            case syntax.BinaryExpr(left, name, right):
                return self.binary(left, name, right)
            case syntax.SetEnumerationExpr(elements):
                pairs = just(frozenset())
                for element in elements:
                    pairs = self.beside(pairs, self.operand(element), lambda members, one: just(members | {one}))
                return pairs
            case syntax.IfExpr(test, yes, no):
                return self.each(self.evaluate(test), lambda value: self.branch(value, yes, no))
            case syntax.LetExpr(pattern, bound, body):
                return self.each(self.evaluate(bound), lambda value: self.let(pattern, value, body))
            case syntax.LetBeSTExpr():
                return self.let_be(expression)
            case syntax.CasesExpr():
                return self.cases(expression)
            case syntax.ApplyExpr(function, argument):
                return self.apply(function, self.evaluate(argument))
        raise TypeError(f"{expression!r} is not an expression of Larsen's syntax")

    def operand(self, expression: Expr) -> Callable[[], Pairs]:
        """The pairs of a later operand. As published, it is evaluated once, in no particular model."""
        if "phantom-model" not in self.faulty:
            return lambda: self.evaluate(expression)
        pairs = self.evaluate(expression)
        return lambda: pairs

    def beside(self, left: Pairs, right: Callable[[], Pairs], combine: Callable[[Value, Value], Pairs]) -> Pairs:
        return self.each(left, lambda a: self.each(right(), lambda b: combine(a, b)))

    def binary(self, left: Expr, name: str, right: Expr) -> Pairs:
        kind, function = _OPERATORS[name]

        def combine(a: Value, b: Value) -> Pairs:
            if kind and not (type(a) is kind and type(b) is kind):
                return self.error(f"`{syntax.SYMBOLS[name]}` does not apply to {brief(a)} and {brief(b)}", "type")
            return just(function(a, b))

        return self.beside(self.evaluate(left), self.operand(right), combine)

    def branch(self, test: Value, yes: Expr, no: Expr) -> Pairs:
        if test not in (TRUE, FALSE):
            return self.error(f"{brief(test)} is not a boolean", "type")
        return self.evaluate(yes if test is TRUE else no)

    def let(self, pattern: syntax.Pattern, value: Value, body: Expr) -> Pairs:
        complaint = f"the pattern does not match {brief(value)}"
        return self.matching(
            pattern, [value], lambda blocks: self.within(blocks, body) if blocks else self.error(complaint)
        )

    def let_be(self, expression: syntax.LetBeSTExpr) -> Pairs:
        complaint = "no value meets the `be st` condition"
        inner = {
            part.nm for part in syntax.walk((expression.lhs.pat, expression.St)) if isinstance(part, syntax.PatternName)
        }
        own = {self.identifier(*name) for name in inner if name}

        def witnesses(blocks: list[Block]) -> Pairs:
            found: Pairs = {}
            none_yet = just(None)  # the models in which no candidate so far is a witness
            for block in blocks:
                verdicts = self.within([block], expression.St)
                found |= self.each(verdicts, lambda verdict: just(block) if verdict is TRUE else {})  # noqa: B023
                if "no-witness-dropped" not in self.faulty:
                    none_yet = self.each(none_yet, lambda _: _refusals(verdicts, own))  # noqa: B023
            return (
                found
                if "no-witness-dropped" in self.faulty
                else found | self.each(none_yet, lambda _: self.error(complaint))
            )

        def candidates(whole: Value) -> Pairs:
            if type(whole) is not frozenset:
                return self.error(f"{brief(whole)} is not a set", "type")
            return self.matching(expression.lhs.pat, ascending(whole), witnesses)

        chosen = self.each(self.evaluate(expression.lhs.Set), candidates)
        if not chosen and "no-witness-dropped" in self.faulty:
            return self.error(complaint)
        return self.each(chosen, lambda block: self.within([block], expression.In))

    def cases(self, expression: syntax.CasesExpr) -> Pairs:
        unused = list(expression.altns)
        unjoined: Pairs = {}

        def first_fit(value: Value, alternatives: Sequence[syntax.CaseAltn]) -> Pairs:
            if not alternatives and expression.Others is None:
                return self.error(f"no alternative of `cases` matches {brief(value)}")
            if not alternatives and expression.Others:
                others = self.evaluate(expression.Others)
                if "others-drops-model" not in self.faulty:
                    return others
                unjoined.update(others)
                return {}
            first, *rest = alternatives
            if "alt-not-reset" in self.faulty:
                unused[:] = rest
            return self.matching(
                first.match,
                [value],
                lambda blocks: self.within(blocks, first.body) if blocks else first_fit(value, rest),
            )

        return self.each(self.evaluate(expression.sel), lambda value: first_fit(value, unused[:])) | unjoined

    def apply(self, name: Name, arguments: Pairs) -> Pairs:
        if name not in self.functions:
            return self.error(f"the function `{name}` is not known yet")
        self.stack.append([])
        results = self.each(arguments, lambda argument: self.call(self.functions[name], argument))
        self.stack.pop()
        if "stale-call-tag" in self.faulty:  # one call is left, however many were entered
            if not self.tags:
                return results or self.error("the algorithm leaves a call that it has not entered")
            self.tags.pop()
        return results

    def call(self, function: syntax.ExplFnDef, argument: Value) -> Pairs:
        tag, entered = (function.nm, argument), False
        if tag in self.in_progress:
            self.tags += [tag] * ("stale-call-tag" in self.faulty)
            return self.error(f"{function.nm}({brief(argument)}) calls itself with the same argument", "diverges")
        if len(self.in_progress) > _DEEPEST:
            raise limits.LimitError(f"the published algorithm is more than {_DEEPEST:,} calls deep")

        def enter() -> None:
            nonlocal entered
            if not entered:
                entered = True
                self.tags.append(tag)

        def run(blocks: list[Block]) -> Pairs:
            enter()
            if blocks or "parameter-mismatch" in self.faulty:
                return self.within(blocks, function.body)
            return self.error(f"the parameter of `{function.nm}` does not match {brief(argument)}")

        if "parameter-pattern" in self.faulty:  # the names are tagged before the call is entered
            self.parameters |= {self.identifier(*name) for name in syntax.bound_names(function.pat)}
        else:
            enter()
        self.in_progress.add(tag)
        results = self.matching(function.pat, [argument], run)
        enter()
        self.in_progress.remove(tag)
        if "stale-call-tag" not in self.faulty:
            self.tags.pop()
        return results


def _refusals(verdicts: Pairs, own: Collection[UniqueId]) -> Pairs:
    """The models in which a candidate is no witness, without the choices that are made afresh for each candidate."""
    kept = (model for verdict, model in verdicts if verdict is not TRUE and not isinstance(verdict, Error))
    return {(None, Map({key: value for key, value in model.items() if key not in own})): None for model in kept}
