"""Where a predicate states no bounds outright, each of its cases may: `if`, `cases`, `or`, `=>`, `exists`, a call."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Ref, Var, ops
from loosely.vdm.lower import patterns
from loosely.vdm.lower.bounds import enumeration
from loosely.vdm.lower.bounds.ahead import Ahead, guarded
from loosely.vdm.lower.bounds.facts import Fact, Known, Unknown, refuting, unknowns
from loosely.vdm.lower.context import NONE, Arm, Context, any_of, negate, prim
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Value, types
from loosely.vdm.values.types import Type

if TYPE_CHECKING:
    from loosely.vdm.lower.functions import Function

Case = Callable[[list[Fact]], Expr]  # lists the values, given the facts of one case
_MOST_ATTEMPTS = 2000  # at working out a range, before the search for bounds gives up


class UnboundedError(Exception):
    def __init__(self, type_: Type) -> None:
        self.type = type_


class Scope(NamedTuple):
    """The facts that hold in one case, the parts that are known, and a few values to try if a bound fails."""

    stated: list[Fact]
    known: Known
    sample: Callable[[], Expr]


class CaseAnalysis:
    def __init__(self, cx: Context, node: Node, conjuncts: Sequence[Fact], *, modest: bool) -> None:
        self.cx = cx
        self.node = node
        self.conjuncts = conjuncts  # of the predicate itself, which every candidate reaches in turn
        self.modest = modest  # whether the code exits, and does not refuse, when it cannot make a short list
        self.attempts = 0

    def ahead(self, fact: Fact, stated: list[Fact], known: Known, lower: Callable[[], Expr]) -> Ahead:
        """A part of the fact, evaluated now. It may fail outright only if nothing stands before it."""
        earlier = list(itertools.takewhile(lambda one: one is not fact, stated))
        if not earlier and not known and any(fact is one for one in self.conjuncts):
            return Ahead(self.cx.atom(lower()))
        return guarded(self.cx, earlier, fact, known, lower)

    def provided(self, needed: Sequence[Ahead], lower: Callable[[], Expr], sample: Callable[[], Expr]) -> Expr:
        """The list that `lower` makes from the values, or the sample if one is missing.

        No candidate meets the predicate then. Trying some tells a failure that it reaches from one that it guards.
        """
        doubtful = [one for one in needed if one.proc]

        def instead() -> Expr:
            found = self.cx.atom(sample())
            with self.cx.when(negate(found)):  # nothing to try, so the failure stands
                for one in doubtful:
                    assert one.proc
                    self.cx.call(one.proc, [])
            return found

        return self.select([(any_of(one.missing for one in doubtful), instead)], lower) if doubtful else lower()

    def attempt(self, lower: Callable[[], Expr]) -> Expr:
        """Emits nothing unless it succeeds."""
        with self.cx.nested() as block:
            result = self.cx.atom(lower())
        self.cx.emit(*block)
        return result

    def call(self, function: Callable[..., Value], *args: Expr) -> Expr:
        return self.cx.temp(prim(function, *args, at=self.node))

    def by_cases(self, type_: Type, scope: Scope, lower: Callable[[list[Fact], Known], Expr]) -> Expr:
        """Lists directly if it can, and otherwise for each case of a predicate that has cases."""
        stated, known, _ = scope
        self.attempts += 1
        if self.attempts > _MOST_ATTEMPTS:
            raise UnboundedError(type_)
        if stated and stated[0].is_closed(stated[0].node, known):
            rest = scope._replace(stated=stated[1:])
            return self.tested(stated[0], stated[0].node, scope, lambda: self.by_cases(type_, rest, lower), _nothing)
        try:
            return self.attempt(lambda: lower(stated, known))
        except UnboundedError:
            for index, fact in enumerate(stated):

                def case(replacement: list[Fact], index: int = index) -> Expr:
                    replaced = [*stated[:index], *replacement, *stated[index + 1 :]]
                    return self.by_cases(type_, scope._replace(stated=replaced), lower)

                if (result := self.split(fact, scope, case)) is not None:
                    return result
            raise

    def split(self, fact: Fact, scope: Scope, case: Case) -> Expr | None:
        node, children, known = fact.node, fact.node.children, scope.known
        word = children[1].text if node.kind == "connective" else node.kind
        try:
            if word == "conditional" and all(fact.is_closed(test, known) for test in children[:-1:2]):
                return self.attempt(lambda: self.branches(fact, children, scope, case))
            if word == "let" and fact.is_closed(children[0], known):
                return self.opened(fact, scope, case, self.inside_let)
            if word == "cases" and all(fact.is_closed(part, known) for part in _selecting(node)):
                return self.opened(fact, scope, case, self.alternatives)
            if word == "exists" and all(
                b.kind != "type_bind" and fact.is_closed(b, known) for b in children[0].children
            ):
                return self.opened(fact, scope, case, self.witnesses)
            if word == "apply" and _callee(fact):
                return self.opened(fact, scope, case, self.inside_call)
            if word in ("or", "=>"):
                return self.attempt(lambda: self.either(fact, scope, case))
        except UnboundedError:
            pass
        return None

    def opened(self, fact: Fact, scope: Scope, case: Case, enter: Callable[[Fact, Known, Case], Expr]) -> Expr:
        """Lists within a form that binds names, once it is sure that binding them does not fail."""

        def lower() -> Expr:
            bound = self.ahead(fact, scope.stated, scope.known, lambda: enter(fact, scope.known, lambda _: _nothing()))
            return self.provided([bound], lambda: enter(fact, scope.known, case), scope.sample)

        return self.attempt(lower)

    def tested(self, fact: Fact, test: Node, scope: Scope, yes: Callable[[], Expr], no: Callable[[], Expr]) -> Expr:
        holds = self.ahead(fact, scope.stated, scope.known, lambda: fact.context(self.cx, scope.known).test(test))
        return self.provided([holds], lambda: self.select([(holds.value, yes)], no), scope.sample)

    def either(self, fact: Fact, scope: Scope, case: Case) -> Expr:
        first, token, second = fact.node.children
        if token.text == "=>" and fact.is_closed(first, scope.known):
            # Where the premise is false this says nothing, and a later implication may cover that case.
            return self.tested(fact, first, scope, lambda: case(fact.parts(second)), lambda: self.covered(fact, case))
        left = fact.parts(first) if token.text == "or" else [fact._replace(node=one) for one in refuting(first)]
        return self.call(enumeration.united, case(left), case(fact.parts(second)))

    def covered(self, fact: Fact, case: Case) -> Expr:
        """The values when none of the implications so far applies; refuses at run time if nothing bounds them."""
        try:
            return self.attempt(lambda: case([]))
        except UnboundedError as error:
            if self.modest:
                self.cx.emit(core.Exit(NONE))
            self.cx.refuse(f"this cannot be executed: in this case nothing bounds its `{error.type}`", fact.node)
            return Const(())

    def branches(self, fact: Fact, parts: list[Node], scope: Scope, case: Case) -> Expr:
        """For the parts of `if a then p elseif b then q else r`."""
        if len(parts) == 1:
            return case(fact.parts(parts[0]))
        test, yes, *rest = parts
        return self.tested(
            fact, test, scope, lambda: case(fact.parts(yes)), lambda: self.branches(fact, rest, scope, case)
        )

    def select(self, arms: list[tuple[Expr, Callable[[], Expr]]], otherwise: Callable[[], Expr]) -> Expr:
        result, blocks = Var(), []
        for lower in [*(lower for _, lower in arms), otherwise]:
            with self.cx.nested() as block:
                self.cx.emit(core.Assign(result, lower()))
            blocks.append(block)
        self.cx.chain([Arm([], test, block) for (test, _), block in zip(arms, blocks, strict=False)], blocks[-1])
        return Ref(result)

    # The lowering of these four forms depends on this module, so they are imported when needed.

    def inside_let(self, fact: Fact, known: Known, case: Case) -> Expr:
        from loosely.vdm.lower.definitions import define

        outer = fact.context(self.cx, known)
        return case(fact.inside(outer, define(outer, fact.node.children[0]), fact.node.children[1]))

    def inside_call(self, fact: Fact, known: Known, case: Case) -> Expr:
        """For `ok(x, 2)`: a parameter gets its argument's value if that is known, and is an unknown otherwise."""
        function = _callee(fact)
        assert function
        assert function.text
        cx, parameters, body = function.text
        named: dict[str, Unknown] = {}
        cx = cx._replace(blocks=self.cx.blocks)
        for index, (parameter, argument) in enumerate(zip(parameters, fact.node.children[1].children, strict=False)):
            closed = fact._replace(node=argument).as_guard(known)
            if closed and not patterns.is_loose(parameter):
                outer = closed.context(self.cx, known)
                value = function.checked(outer, [outer.value(closed.node)], [argument], index)
                cx = patterns.require(cx, [parameter], value)
            else:  # a parameter with an `eq` or `ord` clause compares otherwise than its argument does
                is_plain = not any(one.brands for one in types.definitions_in(function.parameters[index]))
                subject = fact.subject(argument) if is_plain else None
                named |= unknowns(cx, parameter, *(subject or Unknown(("?",), types.ANY)))
        return case(fact._replace(cx=cx, unknowns=named, calls=(*fact.calls, body)).parts(body))

    def alternatives(self, fact: Fact, known: Known, case: Case) -> Expr:
        from loosely.vdm.lower.definitions import select_case

        outer, result = fact.context(self.cx, known), self.cx.temp(NONE)
        select_case(
            outer, fact.node, lambda cx, body: cx.emit(core.Assign(result.var, case(fact.inside(outer, cx, body))))
        )
        return result

    def witnesses(self, fact: Fact, known: Known, case: Case) -> Expr:
        from loosely.vdm.lower.binds import each

        outer, lists, (binds, body) = fact.context(self.cx, known), Var(), fact.node.children
        each(
            outer,
            binds.children,
            [],
            lambda cx, _: cx.emit(core.Yield(lists, case(fact.inside(outer, cx, body)))),
            lists,
        )
        return self.cx.temp(prim(ops.SPREAD, Const(enumeration.united), Ref(lists)))


def _callee(call: Fact) -> Function | None:
    """The explicit function that is called, unless the call stands within it: recursion is not followed."""
    from loosely.vdm.lower.functions import callable_named

    head = call.node.children[0]
    if head.kind not in ("name", "instantiation") or head.children[0].text in call.unknowns:
        return None
    function = callable_named(call.cx, head)
    return function if function and function.text and not any(function.text[2] is one for one in call.calls) else None


def _nothing() -> Expr:
    return Const(())


def _selecting(cases: Node) -> list[Node]:
    """The parts of a `cases` that decide which alternative applies."""
    return [cases.children[0], *(one.children[0] for one in cases.children[1:] if one.kind == "case")]
