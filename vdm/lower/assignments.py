"""`:=` and `atomic`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from loosely.vdm.core import Const, Expr, ops
from loosely.vdm.lower import checks, expressions, meetings
from loosely.vdm.lower.context import STATEMENTS, Context, lowers
from loosely.vdm.lower.prims import prim
from loosely.vdm.lower.state import Assignable
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import types


class _Assignment:
    """`variable(key).field := value`, with the keys and the value evaluated."""

    def __init__(self, cx: Context, node: nodes.Assignment) -> None:
        self.cx, self.node = cx, node
        self.name: Node = node.target
        written: list[Node] = []
        while isinstance(whole := self.name, nodes.FieldSelect | nodes.Apply):
            self.name, selector = whole.children()
            written.insert(0, selector)
        variable = cx.lookup(self.name)
        assert isinstance(variable, Assignable)
        self.variable = variable
        self.value = cx.atom(cx.value(node.value))
        self.selectors = [one if isinstance(one, Lexeme) else cx.atom(cx.value(one)) for one in written]

    def part(self, whole: Expr, selector: Lexeme | Expr) -> Expr:
        if isinstance(selector, Lexeme):
            return self.cx.atom(expressions.select_field(self.cx, whole, selector))
        known = types.join([types.part(whole.type, "map", 1), types.part(whole.type, "seq")])
        return self.cx.temp(prim(ops.APPLY, *meetings.met(self.cx, "()", whole, selector), gives=known, at=self.node))

    def updated(
        self, whole: Expr, selectors: Sequence[Lexeme | Expr], leaf: Callable[[Expr], Expr], *, invariants: bool
    ) -> Expr:
        """`whole`, with the part that the selectors lead to replaced by `leaf(old part)`."""
        cx, selector = self.cx, selectors[0]
        if len(selectors) == 1:
            new = leaf(whole)
        else:
            new = cx.atom(self.updated(self.part(whole, selector), selectors[1:], leaf, invariants=invariants))
        if isinstance(selector, Lexeme):
            return expressions.modify(cx, whole, {selector: new}, self.node, invariant=invariants)
        selector, known = meetings.as_key(cx, selector, whole), types.ANY
        if types.is_always(whole.type, "map"):
            key, old = (types.part(whole.type, "map", side) for side in (0, 1))
            known = types.map_of(types.join([key, selector.type]), types.join([old, new.type]))
        elif types.is_always(whole.type, "seq"):
            known = types.Type("seq1", (types.join([types.part(whole.type, "seq"), new.type]),))
        return prim(ops.PUT, whole, selector, new, gives=known, at=self.node)

    def store(self, leaf: Callable[[Expr], Expr]) -> None:
        cx, variable = self.cx, self.variable
        new = (
            self.updated(cx.atom(variable.value(cx, self.name)), self.selectors, leaf, invariants=True)
            if self.selectors
            else self.value
        )
        variable.write(cx, checks.coerce(cx, new, variable.type, f"`{variable.name}`", self.node))

    def store_unchecked(self) -> None:
        """For `atomic`: the new part is checked against its own type, and what contains it is not."""
        cx, wholes = self.cx, [self.cx.atom(self.variable.value(self.cx, self.name))]
        for selector in self.selectors[:-1]:
            wholes.append(self.part(wholes[-1], selector))
        last = self.selectors[-1]
        if isinstance(last, Lexeme):
            new = expressions.modify(cx, wholes[-1], {last: self.value}, self.node, invariant=False)
        else:
            wanted = types.join([types.part(wholes[-1].type, "map", 1), types.part(wholes[-1].type, "seq")])
            new = prim(
                ops.PUT,
                wholes[-1],
                meetings.as_key(cx, last, wholes[-1]),
                checks.coerce(cx, self.value, wanted, "the new element", self.node),
                at=self.node,
            )
        for whole, selector in zip(wholes[-2::-1], self.selectors[-2::-1], strict=True):
            key = Const(selector.text) if isinstance(selector, Lexeme) else meetings.as_key(cx, selector, whole)
            new = prim(ops.WITH_FIELD if isinstance(selector, Lexeme) else ops.PUT, whole, key, new, at=self.node)
        self.variable.write(cx, new)


@lowers(STATEMENTS, nodes.Assignment)
def _assignment(cx: Context, node: nodes.Assignment) -> None:
    assignment = _Assignment(cx, node)
    assignment.store(lambda _: assignment.value)
    assignment.variable.settle(cx, node)


@lowers(STATEMENTS, nodes.Atomic)
def _atomic(cx: Context, node: nodes.Atomic) -> None:
    """`atomic`: all right sides, then the assignments, then the invariants, by assigning each part to itself."""
    assignments = [_Assignment(cx, one) for one in node.assignments]
    for assignment in assignments:
        if assignment.selectors:
            assignment.store_unchecked()
        else:
            assignment.store(lambda old: old)
    for assignment in assignments:
        if assignment.selectors:
            assignment.store(lambda whole, one=assignment: one.part(whole, one.selectors[-1]))  # type: ignore[misc]
    for variable in {getattr(one.variable, "state", None): one.variable for one in assignments}.values():
        variable.settle(cx, node)
