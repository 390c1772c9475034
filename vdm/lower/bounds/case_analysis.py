"""Where a predicate states no bounds outright, each of its cases may: `if`, `cases`, `or`, `=>`, `exists`, a call."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Ref, Var, ops
from loosely.vdm.lower import callees, patterns
from loosely.vdm.lower.bounds import enumeration
from loosely.vdm.lower.bounds.ahead import Ahead, behind_guards
from loosely.vdm.lower.bounds.facts import Fact, KnownParts, Unknown, Unknowns, refuting, unknowns
from loosely.vdm.lower.context import Arm, Context, Hole
from loosely.vdm.lower.prims import NONE, any_of, negate, prim
from loosely.vdm.resolve.bindings import Function
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.patterns import is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Exact, Value, pacing, types
from loosely.vdm.values.types import Type

Case = Callable[[list[Fact]], Expr]  # lists the values, given the facts of one case
_MOST_ATTEMPTS = 2000  # at working out a range, before the search for bounds gives up


class UnboundedError(Exception):
    def __init__(self, type_: Type) -> None:
        self.type = type_


class Assumptions(NamedTuple):
    """The facts that hold in one case, the parts that are known, and a few values to try if a bound fails."""

    stated: list[Fact]
    known: KnownParts
    sample: Callable[[], Expr]


class CaseAnalysis:
    def __init__(self, cx: Context, node: Node, conjuncts: Sequence[Fact], *, only_short: bool) -> None:
        self.cx = cx
        self.node = node
        self.conjuncts = conjuncts  # of the predicate itself, which every candidate reaches in turn
        self.only_short = only_short  # whether the code exits, and does not refuse, when it cannot make a short list
        self.attempts = 0

    def ahead(self, fact: Fact, stated: list[Fact], known: KnownParts, lower: Callable[[], Expr]) -> Ahead:
        """A part of the fact, evaluated now. It may fail outright only if nothing stands before it."""
        earlier = list(itertools.takewhile(lambda one: one is not fact, stated))
        if not earlier and not known and any(fact is one for one in self.conjuncts):
            return Ahead(self.cx.atom(lower()))
        return behind_guards(self.cx, earlier, fact, known, lower)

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
        """What `lower` gives. If that raises, nothing is emitted."""
        with self.cx.nested() as block:
            result = self.cx.atom(lower())
        self.cx.emit(*block)
        return result

    def call(self, function: Callable[..., Value], *args: Expr) -> Expr:
        return self.cx.temp(prim(function, *args, at=self.node))

    def by_cases(self, type_: Type, assumed: Assumptions, lower: Callable[[list[Fact], KnownParts], Expr]) -> Expr:
        """The values, listed directly if they can be, and otherwise for each case of a predicate that has cases."""
        stated, known, _ = assumed
        self.attempts += 1
        pacing.current.poll()  # a large predicate can take many seconds
        if self.attempts > _MOST_ATTEMPTS:
            raise UnboundedError(type_)
        if stated and stated[0].is_closed(stated[0].node, known):
            rest = assumed._replace(stated=stated[1:])
            return self.tested(stated[0], stated[0].node, assumed, lambda: self.by_cases(type_, rest, lower), _nothing)
        try:
            return self.attempt(lambda: lower(stated, known))
        except UnboundedError:
            for index, fact in enumerate(stated):

                def case(replacement: list[Fact], index: int = index) -> Expr:
                    replaced = [*stated[:index], *replacement, *stated[index + 1 :]]
                    return self.by_cases(type_, assumed._replace(stated=replaced), lower)

                if (result := self.split(fact, assumed, case)) is not None:
                    return result
            raise

    def split(self, fact: Fact, assumed: Assumptions, case: Case) -> Expr | None:
        """The values in all the cases of the fact, or `None` if it has none, or some case has no bounds."""
        node = fact.node

        def are_closed(*parts: Node) -> bool:
            return all(fact.is_closed(part, assumed.known) for part in parts)

        with contextlib.suppress(UnboundedError):
            match node:
                case nodes.Conditional(test) if are_closed(test):
                    return self.attempt(lambda: self.branches(fact, node, assumed, case))
                case nodes.Let(definitions) if are_closed(*definitions):
                    return self.opened(fact, assumed, case, self.inside_form)
                case nodes.Cases(subject, alternatives) if are_closed(subject, *_patterns(alternatives)):
                    return self.opened(fact, assumed, case, self.inside_form)
                case nodes.Exists(binds) if are_closed(*binds) and nodes.TypeBind not in map(type, binds):
                    return self.opened(fact, assumed, case, self.inside_form)
                case nodes.Apply(function) if _can_enter(fact, function):
                    return self.opened(fact, assumed, case, self.inside_call)
                case nodes.Connective(first, "or" | "=>" as word, _, second):
                    return self.attempt(lambda: self.either(fact, first, word, second, assumed, case))
        return None

    def opened(
        self, fact: Fact, assumed: Assumptions, case: Case, enter: Callable[[Fact, KnownParts, Case], Expr]
    ) -> Expr:
        """The values within a form that binds names, listed once it is sure that binding them does not fail."""

        def lower() -> Expr:
            bound = self.ahead(
                fact, assumed.stated, assumed.known, lambda: enter(fact, assumed.known, lambda _: _nothing())
            )
            return self.provided([bound], lambda: enter(fact, assumed.known, case), assumed.sample)

        return self.attempt(lower)

    def tested(
        self, fact: Fact, test: Node, assumed: Assumptions, yes: Callable[[], Expr], no: Callable[[], Expr]
    ) -> Expr:
        holds = self.ahead(fact, assumed.stated, assumed.known, lambda: fact.context(self.cx, assumed.known).test(test))
        return self.provided([holds], lambda: self.select([(holds.value, yes)], no), assumed.sample)

    def either(
        self, fact: Fact, first: nodes.Expression, word: str, second: Node, assumed: Assumptions, case: Case
    ) -> Expr:
        if word == "=>" and fact.is_closed(first, assumed.known):
            # Where the premise is false this says nothing, and a later implication may cover that case.
            return self.tested(fact, first, assumed, lambda: case(fact.parts(second)), lambda: self.covered(fact, case))
        left = fact.parts(first) if word == "or" else [fact._replace(node=one) for one in refuting(first)]
        return self.call(enumeration.united, case(left), case(fact.parts(second)))

    def covered(self, fact: Fact, case: Case) -> Expr:
        """The values when none of the implications so far applies; exits at run time if nothing bounds them."""
        try:
            return self.attempt(lambda: case([]))
        except UnboundedError:
            self.cx.emit(core.Exit(NONE))
            return Const(())

    def branches(self, fact: Fact, node: Node | None, assumed: Assumptions, case: Case) -> Expr:
        """The values for `if a then p elseif b then q else r`, as far as its tests can be made."""
        assert node
        if not isinstance(node, nodes.Conditional) or not fact.is_closed(node.test, assumed.known):
            return case(fact.parts(node))
        yes, no = node.yes, node.no
        return self.tested(
            fact, node.test, assumed, lambda: case(fact.parts(yes)), lambda: self.branches(fact, no, assumed, case)
        )

    def select(self, arms: list[tuple[Expr, Callable[[], Expr]]], otherwise: Callable[[], Expr]) -> Expr:
        result, blocks = Var(), []
        for lower in [*(lower for _, lower in arms), otherwise]:
            with self.cx.nested() as block:
                self.cx.emit(core.Assign(result, lower()))
            blocks.append(block)
        self.cx.chain([Arm([], test, block) for (test, _), block in zip(arms, blocks, strict=False)], blocks[-1])
        return Ref(result)

    def inside_form(self, fact: Fact, known: KnownParts, case: Case) -> Expr:
        """The values for a `let`, `cases` or `exists`: the same form, lowered with a listing in place of each body."""

        def listing(body: Node) -> Hole:
            return Hole(lambda cx: case(fact._replace(cx=cx).parts(body))).at(body)

        outer, node = fact.context(self.cx, known), fact.node
        match node:
            case nodes.Let(definitions, body):
                return outer.value(nodes.Let(definitions, listing(body)).at(node))
            case nodes.Cases(subject, alternatives, others):
                listings = tuple(nodes.Alternative(one.patterns, listing(one.body)) for one in alternatives)
                return outer.value(nodes.Cases(subject, listings, others and listing(others)).at(node))
        assert isinstance(node, nodes.Exists)
        exact = Hole(lambda cx: prim(Exact, cx.value(listing(node.predicate)))).at(node)
        lists = outer.value(nodes.SetComprehension(exact, node.binds, None).at(node))
        return self.cx.temp(prim(ops.SPREAD, Const(enumeration.united), lists))

    def inside_call(self, fact: Fact, known: KnownParts, case: Case) -> Expr:
        """The values for `ok(x, 2)`. A parameter gets its argument's value if that is known, and is else an unknown."""
        assert isinstance(fact.node, nodes.Apply)
        callee = callees.named(fact.cx, fact.node.function)
        assert callee
        function, named = callee.routine, Unknowns()
        assert isinstance(function, Function)
        assert function.definition.body
        cx = callee.cx._replace(blocks=self.cx.blocks)
        for index, (parameter, argument) in enumerate(zip(function.patterns, fact.node.arguments, strict=True)):
            closed = fact._replace(node=argument).as_guard(known)
            if closed and not is_loose(parameter):
                outer = closed.context(self.cx, known)
                cx = patterns.require(
                    cx, [parameter], callee.checked(outer, [outer.value(argument)], [argument], index)
                )
            else:  # a parameter with an `eq` or `ord` clause compares otherwise than its argument does
                is_plain = not any(one.brands for one in types.definitions_in(callee.parameters[index]))
                subject = fact.subject(argument) if is_plain else None
                named |= unknowns(cx, parameter, *(subject or Unknown(("?",), types.ANY)))
        inner = fact._replace(cx=cx, unknowns=named, calls=(*fact.calls, function))
        return case(inner.parts(function.definition.body))


def _can_enter(call: Fact, head: Node) -> bool:
    """Whether it names an explicit function that the call does not stand within: recursion is not followed."""
    callee = callees.named(call.cx, head)
    if not callee or not isinstance(function := callee.routine, Function) or function in call.calls:
        return False
    return len(function.stages) == 1 and not isinstance(function.definition.body, nodes.NotYetSpecified | None)


def _nothing() -> Expr:
    return Const(())


def _patterns(alternatives: Sequence[nodes.Alternative]) -> list[Node]:
    return [pattern for alternative in alternatives for pattern in alternative.patterns]
