"""The procedures with which a search of states lists an operation's arguments, tests them, and calls it.

They take every state to have its initial value already, and leave what they change in the store.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Proc, Ref, Var
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower import callees, checks, exits, operations, patterns, state
from loosely.vdm.lower.bounds import domains, facts, solved
from loosely.vdm.lower.bounds.case_analysis import UnboundedError
from loosely.vdm.lower.bounds.scoped import ScopedLister, Scopes, Small, SmallLister
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.prims import NONE, YES, item, negate, prim
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.syntax.nodes import PatternForm
from loosely.vdm.syntax.patterns import chooses, is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import VOID, Atom, types
from loosely.vdm.values.types import Type

DISABLED = Atom("disabled")  # what an attempt gives where the call cannot be made


def _helper(cx: Context, node: Node, parameters: Sequence[Type], lower: Callable[..., Expr]) -> Proc:
    with FIRST_USE:
        return analyse(cx._replace(access="write").procedure("action", "helper", node, parameters, lower))


def opening(lowering: Lowering) -> Proc:
    """The procedure that gives each state that has no value yet its initial one."""

    def lower(cx: Context) -> Expr:
        for one in cx.spec.states:
            state.stored(lowering, one).open(cx)
        return Const(VOID)

    return lowering.once(opening, lambda: _helper(lowering.context(""), lowering.spec.origin, [], lower))


def certain_invariants(lowering: Lowering) -> list[Proc]:
    """The procedures of those invariants of states that give one verdict in all models."""
    clauses = filter(None, (lowering.spec.invariants.get(one.definition) for one in lowering.spec.states))
    with FIRST_USE:
        procs = [analyse(callees.of(lowering, clause).proc) for clause in clauses]
    return [proc for proc in procs if not proc.loose]


def membership(lowering: Lowering, type_: Type) -> Proc:
    """The procedure that gives a value as a member of the type, or else `DISABLED`."""

    def lower(cx: Context, value: Expr) -> Expr:
        _disable_unless(cx, checks.belongs(cx, value, type_))
        return checks.as_member(cx, value, type_)

    return _helper(lowering.context(""), lowering.spec.origin, [types.ANY], lower)


def _disable_unless(cx: Context, test: Expr) -> None:
    if test is not YES:
        with cx.when(negate(test)):
            cx.emit(core.Return(Const(DISABLED)))


class Procedures:
    """Those of one operation. A *row* is a tuple of arguments."""

    def __init__(self, lowering: Lowering, operation: Operation, scopes: Scopes) -> None:
        self.operation, self.scopes, self.node = operation, scopes, operation.node
        self.cx = lowering.context(operation.module)._replace(routine=operation)
        contract = operation.definition.contract
        self.pre = contract.pre
        self.condition = operations.start_condition(contract) if contract.pre else None
        self.chooses_in_condition = self.condition is not None and (
            any(map(is_loose, operation.patterns))
            or any(map(chooses, self.condition.walk()))
            or any(isinstance(one, Operation) and self._is_loose(one) for one in self.cx.tables.uses(self.condition))
        )

    def _is_loose(self, operation: Operation) -> bool:
        with FIRST_USE:
            return analyse(callees.of(self.cx.lowering, operation).proc).loose

    # Listing. A list may hold rows that the pre-condition rejects.

    def every_row(self) -> Proc:
        """The procedure that lists all rows, whatever the state; it gives `None` unless they are few."""

        def listing(cx: Context) -> Expr:
            lister = ScopedLister(cx, self.node, [], {}, only_short=True, scopes=self.scopes)
            return lister.rows(self.operation.parameters, (), [], {})

        return self._unless_long(listing)

    def bounded_rows(self) -> Proc:
        """The procedure that lists the rows that the pre-condition allows; if endless, it refuses or gives `None`."""
        pairs = list(zip(self.operation.patterns, self.operation.parameters, strict=True))
        columns = [
            domains.Column(pattern, type_, Const(self.scopes[type_]) if type_ in self.scopes else None)
            for pattern, type_ in pairs
        ]
        stated, lister = facts.conjuncts(self.condition), partial(ScopedLister, scopes=self.scopes)

        def lower(cx: Context) -> Expr:
            if any(self._is_plainly_endless(cx, *pair) for pair in pairs):  # the solver would take long to give up
                return NONE
            return prim(
                solved.whole_or_refused, domains.rows(cx, columns, stated, self.node, (), lister), Const(self.node)
            )

        return _helper(self.cx, self.node, [], lower)

    def _is_plainly_endless(self, cx: Context, pattern: PatternForm, type_: Type) -> bool:
        """Whether the parameter's type has no end, and neither the pre-condition nor an invariant speaks of it."""
        mentioned = cx.tables.uses(self.condition) if self.condition else []
        if set(cx.tables.bound([pattern])).intersection(mentioned):
            return False
        if any(one in cx.spec.invariants for one in types.definitions_in(type_)):
            return False
        try:
            with cx.nested():
                ScopedLister(cx, self.node, [], {}, only_short=True, scopes=self.scopes).rows([type_], (), [], {})
        except UnboundedError:
            return True
        return False

    def small_rows(self, small: Small, *, only_short: bool, bounded: bool = True) -> Proc:
        """The procedure that lists rows from small scopes. If it lists `only_short`, it may give `None`."""

        def listing(cx: Context) -> Expr:
            operation, unknowns = self.operation, facts.Unknowns()
            for number, (pattern, type_) in enumerate(zip(operation.patterns, operation.parameters, strict=True), 1):
                unknowns |= facts.unknowns(cx, pattern, (number,), type_)
            stated = [facts.Fact(cx, one, unknowns) for one in facts.conjuncts(self.condition if bounded else None)]
            lister = SmallLister(cx, self.node, stated, {}, only_short=only_short, scopes=self.scopes, small=small)
            return lister.all_rows(operation.parameters, stated)

        return self._unless_long(listing)

    def _unless_long(self, listing: Callable[[Context], Expr]) -> Proc:
        def lower(cx: Context) -> Expr:
            with contextlib.suppress(UnboundedError):
                with cx.nested() as block:
                    cx.emit(core.Return(listing(cx)))
                cx.emit(core.Try(block, Var(), []))
            return NONE

        return _helper(self.cx, self.node, [], lower)

    # Calling

    def enabled_rows(self) -> Proc:
        """The procedure that gives those of some rows that meet the pre-condition."""

        def lower(cx: Context, rows: Expr) -> Expr:
            if not self.condition:
                return rows
            row, kept, known = Ref(Var()), Var(), map(cx.lowering.guaranteed, self.operation.parameters)
            with cx.nested() as body, cx.when(self._may_start(cx, [item(row, *pair) for pair in enumerate(known)])):
                cx.emit(core.Yield(kept, row))
            cx.emit(core.For(row.var, rows, body, kept))
            return Ref(kept)

        return _helper(self.cx, self.node, [types.ANY], lower)

    def call(self) -> Proc:
        """The procedure that calls the operation with arguments of its types."""
        return _helper(self.cx, self.node, self.operation.parameters, self._call)

    def body(self) -> Proc:
        """The operation's own procedure, which may let an `exit` out."""
        with FIRST_USE:
            return analyse(callees.of(self.cx.lowering, self.operation).proc)

    def attempt(self) -> Proc:
        """The procedure that calls the operation, or gives `DISABLED` in a model that does not allow the arguments.

        A condition that makes choices of its own is left to the operation, since it would make them twice.
        """

        def lower(cx: Context, *given: Expr) -> Expr:
            args = []
            for arg, type_ in zip(given, self.operation.parameters, strict=True):
                _disable_unless(cx, checks.belongs(cx, arg, type_))
                args.append(checks.as_member(cx, arg, type_))
            if self.condition and not self.chooses_in_condition:
                _disable_unless(cx, self._may_start(cx, args))
            return self._call(cx, *args)

        return _helper(self.cx, self.node, [types.ANY] * len(self.operation.parameters), lower)

    def _may_start(self, cx: Context, args: Sequence[Expr]) -> Expr:
        assert self.condition
        return patterns.require(cx, self.operation.patterns, args).test(self.condition)

    def _call(self, cx: Context, *args: Expr) -> Expr:
        return exits.unhandled(cx, lambda: callees.of(cx.lowering, self.operation).call(cx, args, self.node))
