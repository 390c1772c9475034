"""Entries that test an observed result against a call of an implicit definition, and list no other result."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Proc
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower import callees, checks, entries, functions
from loosely.vdm.lower.callees import Callee
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.operations import OperationCallee
from loosely.vdm.lower.prims import item, prim, same, tuple_of
from loosely.vdm.resolve.bindings import Function, Local, Operation, State, StateField
from loosely.vdm.resolve.specification import Query
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.models import Offered
from loosely.vdm.syntax import nodes
from loosely.vdm.values import TRUE, Exact, Value, types


def _is_loose(cx: Context, definition: types.TypeDefinition) -> bool:
    """Whether the type's invariant may differ between models."""
    return analyse(cx.lowering.of(cx.spec.invariants[definition]).at(()).proc).loose


class ImplicitCall:
    """A query that is such a call. An entry takes the query's arguments first, and opens the states that are `read`."""

    def __init__(self, lowering: Lowering, query: Query, callee: Callee, written: Sequence[nodes.Expression]) -> None:
        self.lowering, self.query, self.callee, self.written = lowering, query, callee, written
        self._entries: dict[Hashable, Proc] = {}

    @staticmethod
    def of(lowering: Lowering, query: Query) -> ImplicitCall | None:
        """The call, if the query is one. It is none if a result can equal the observed value and yet differ from it,
        or holds a record that is valid in only some models: a record is checked only where it is made."""
        if not isinstance(query.node, nodes.Apply):
            return None
        head, (written, *more) = query.node.uncurried()
        callee = callees.named(cx := lowering.context(query.module.name, query.tables), head)
        if more or not callee or not isinstance(callee.routine, Function | Operation) or callee.routine.definition.body:
            return None
        for one in types.definitions_in(callee.result):
            if one.has_custom_equality or (one.fields and one.has_invariant and _is_loose(cx, one)):
                return None
        return ImplicitCall(lowering, query, callee, written)

    # A function

    @cached_property
    def trial(self) -> Proc:
        """The entry that takes a result, and gives `(the function's arguments, the result)` if that meets the
        post-condition. Otherwise it fails."""

        def lower(cx: Context, args: list[Expr], observed: Expr) -> Expr:
            pre, post, name = self.callee.precondition, self.callee.postcondition, self.callee.name
            assert post
            if pre and "pre" not in self.lowering.skipped:
                holds = same(cx.call(pre.proc, args), Const(TRUE))
                functions.require_condition(cx, holds, "pre", name, pre.routine.node, {})
            result = checks.observed_result(cx, observed, self.callee.result, name, self.callee.routine.node)
            holds = same(cx.call(post.proc, [*args, result]), Const(TRUE))
            functions.require_condition(cx, holds, "post", name, post.routine.node, {})
            return tuple_of([tuple_of(args), result])

        return self._entry(1, lower)

    def only_with(self, read: tuple[State, ...]) -> Proc:
        """The entry that takes a tuple of arguments and a result, and makes the call in the models in which it has
        those arguments and the result is of its type: an invariant may hold in only some."""

        def lower(cx: Context, args: list[Expr], wanted: Expr, observed: Expr) -> Expr:
            are_those = prim(lambda found, wanted: Exact(found) == wanted, tuple_of(args), wanted)
            cx.require(are_those, "runtime", "the call has other arguments", self.query.node)
            checks.observed_result(cx, observed, self.callee.result, self.callee.name, self.callee.routine.node)
            return self.callee.call(cx, args, self.query.node)

        return self._kept(read, lambda: self._entry(2, lower, read))

    def offer(self, machine: Machine, args: tuple[Value, ...], result: Value) -> tuple[Key, Offered]:
        """The entry of `machine.offers` that makes this result the function's only candidate for these arguments."""
        assert isinstance(self.callee.routine, Function)
        row = tuple(result[1:]) if len(self.callee.routine.results) > 1 else (result,)
        return machine.key(self.callee.proc, *args), Offered(row)

    # An operation

    def giving(self, fields: tuple[StateField, ...], read: tuple[State, ...]) -> Proc:
        """The entry that takes a result and a value for each field, and makes the call with those as its only
        candidates. It searches for the rest of the new state. A field that the operation cannot write stays."""

        def lower(cx: Context, args: list[Expr], *observed: Expr) -> Expr:
            assert isinstance(self.callee, OperationCallee)
            return cx.call(self.callee.giving(fields), [*args, *observed], node=self.query.node)

        return self._kept((fields, read), lambda: self._entry(1 + len(fields), lower, read))

    def _kept(self, key: Hashable, make: Callable[[], Proc]) -> Proc:
        return self._entries.get(key) or self._entries.setdefault(key, make())

    def _entry(self, count: int, lower: Callable[..., Expr], read: Sequence[State] = ()) -> Proc:
        """The entry with so many more arguments. `lower` gets a context, the call's checked arguments, and those."""
        query, node = self.query, self.query.node
        more = [Local("observed", node) for _ in range(count)]

        def body(cx: Context) -> Expr:
            row = cx.atom(cx.call(self._arguments, [cx.denotation(one).value(cx, node) for one in query.arguments]))
            args = [cx.atom(item(row, at, type_)) for at, type_ in enumerate(self.callee.parameters)]
            return lower(cx, args, *(cx.denotation(one).value(cx, node) for one in more))

        return entries.outermost(self.lowering, query, node, [*query.arguments, *more], read, body)

    @cached_property
    def _arguments(self) -> Proc:
        """The procedure that gives the call's checked arguments. All entries share it, so that a `lambda` among the
        arguments is one function."""
        query = self.query

        def body(cx: Context) -> Expr:
            return tuple_of([cx.atom(one) for one in self.callee.checked(cx, cx.values(self.written), self.written)])

        opened = query.module.states_spelled(query.node, [one.name for one in query.arguments])
        entry = entries.outermost(self.lowering, query, query.node, query.arguments, opened, body)
        inner = core.callee(entry.body[0])
        assert inner
        return inner
