"""Where a predicate states no bounds outright, each of its cases may: `if`, `cases`, `or`, `=>`, `exists`."""

from __future__ import annotations

from collections.abc import Callable

from loosely.vdm import core, enumeration
from loosely.vdm.core import Const, Expr, Ref, Var
from loosely.vdm.lower.context import NONE, Arm, Context, prim
from loosely.vdm.lower.facts import Fact, Known, refuting
from loosely.vdm.syntax.tree import Node
from loosely.vdm.types import Type
from loosely.vdm.values import Value

Case = Callable[[list[Fact]], Expr]  # lists the values, given the facts of one case
_MOST_ATTEMPTS = 2000  # at working out a range, before the search for bounds gives up


class UnboundedError(Exception):
    def __init__(self, type_: Type) -> None:
        self.type = type_


class CaseAnalysis:
    def __init__(self, cx: Context, node: Node, *, modest: bool) -> None:
        self.cx = cx
        self.node = node
        self.modest = modest  # whether the code exits, and does not refuse, when it cannot make a short list
        self.attempts = 0

    def attempt(self, lower: Callable[[], Expr]) -> Expr:
        """Emits nothing unless it succeeds."""
        with self.cx.nested() as block:
            result = self.cx.atom(lower())
        self.cx.emit(*block)
        return result

    def call(self, function: Callable[..., Value], *args: Expr) -> Expr:
        return self.cx.temp(prim(function, *args, at=self.node))

    def by_cases(
        self, type_: Type, stated: list[Fact], known: Known, lower: Callable[[list[Fact], Known], Expr]
    ) -> Expr:
        """Lists directly if it can, and otherwise for each case of a predicate that has cases."""
        self.attempts += 1
        if self.attempts > _MOST_ATTEMPTS:
            raise UnboundedError(type_)
        if stated and stated[0].is_closed(stated[0].node, known):  # it may be what makes a later bound safe to evaluate
            first = stated[0]._replace(node=stated[0].node.derive("conditional", stated[0].node, None, None))
            return self.branches(first, known, lambda _: self.by_cases(type_, stated[1:], known, lower))
        try:
            return self.attempt(lambda: lower(stated, known))
        except UnboundedError:
            for index, fact in enumerate(stated):

                def case(replacement: list[Fact], index: int = index) -> Expr:
                    return self.by_cases(type_, [*stated[:index], *replacement, *stated[index + 1 :]], known, lower)

                if (result := self.split(fact, known, case)) is not None:
                    return result
            raise

    def split(self, fact: Fact, known: Known, case: Case) -> Expr | None:
        node, children = fact.node, fact.node.children
        word = children[1].text if node.kind == "connective" else node.kind
        try:
            if word == "conditional" and all(fact.is_closed(test, known) for test in children[:-1:2]):
                return self.attempt(lambda: self.branches(fact, known, case))
            if word == "let" and fact.is_closed(children[0], known):
                return self.attempt(lambda: case(self.inside_let(fact, known)))
            if word == "cases" and all(fact.is_closed(part, known) for part in _selecting(node)):
                return self.attempt(lambda: self.alternatives(fact, known, case))
            if word == "exists" and all(
                b.kind != "type_bind" and fact.is_closed(b, known) for b in children[0].children
            ):
                return self.attempt(lambda: self.witnesses(fact, known, case))
            if word == "apply" and (body := fact.unfolded()):
                return self.attempt(lambda: case(body))
            if word in ("or", "=>"):
                left = (
                    fact.parts(children[0]) if word == "or" else [fact._replace(node=n) for n in refuting(children[0])]
                )
                return self.attempt(lambda: self.either(fact, left, known, case))
        except UnboundedError:
            pass
        return None

    def either(self, fact: Fact, left: list[Fact], known: Known, case: Case) -> Expr:
        first, token, second = fact.node.children
        if token.text == "=>" and fact.is_closed(first, known):
            # Where the premise is false this says nothing, and a later implication may cover that case.
            holds = fact.context(self.cx, known).test(first)
            return self.select([(holds, lambda: case(fact.parts(second)))], lambda: self.covered(fact, case))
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

    def branches(self, fact: Fact, known: Known, case: Case) -> Expr:
        """For `if a then p else q`. An absent `then` says nothing, and an absent `else` allows nothing."""
        test, yes, *rest = fact.node.children
        no = rest[0] if len(rest) == 1 else fact.node.derive("conditional", *rest)
        holds = fact.context(self.cx, known).test(test)
        return self.select([(holds, lambda: case(fact.parts(yes)))], lambda: case(fact.parts(no)) if no else Const(()))

    def select(self, arms: list[tuple[Expr, Callable[[], Expr]]], otherwise: Callable[[], Expr]) -> Expr:
        result, blocks = Var(), []
        for lower in [*(lower for _, lower in arms), otherwise]:
            with self.cx.nested() as block:
                self.cx.emit(core.Assign(result, lower()))
            blocks.append(block)
        self.cx.chain([Arm([], test, block) for (test, _), block in zip(arms, blocks, strict=False)], blocks[-1])
        return Ref(result)

    # The lowering of these three forms depends on this module, so they are imported when needed.

    def inside_let(self, fact: Fact, known: Known) -> list[Fact]:
        from loosely.vdm.lower.definitions import define

        outer = fact.context(self.cx, known)
        return fact.inside(outer, define(outer, fact.node.children[0]), fact.node.children[1])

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
        return self.cx.temp(prim("{0}(*{1})", Const(enumeration.united), Ref(lists)))


def _selecting(cases: Node) -> list[Node]:
    """The parts of a `cases` that decide which alternative applies."""
    return [cases.children[0], *(one.children[0] for one in cases.children[1:] if one.kind == "case")]
