"""The procedures with which a search of states lists an operation's arguments, tests them, and calls it.

They take every state to have its initial value already, and leave what they change in the store.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Proc, Ref, Stmt, Var
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower import callees, checks, exits, operations, patterns, state
from loosely.vdm.lower.bounds import domains, facts, solved
from loosely.vdm.lower.bounds.case_analysis import UnboundedError
from loosely.vdm.lower.bounds.scoped import ScopedLister, Scopes, Small, SmallLister
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.prims import NONE, YES, item, negate, prim, typed
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.syntax.nodes import PatternForm
from loosely.vdm.syntax.patterns import chooses, is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import VOID, Atom, Map, Record, Value, types, unbranded
from loosely.vdm.values.types import Type, TypeDefinition

DISABLED = Atom("disabled")  # what an attempt gives where the call cannot be made


def _helper(cx: Context, node: Node, parameters: Sequence[Type], lower: Callable[..., Expr]) -> Proc:
    with FIRST_USE:
        return analyse(cx._replace(access="write").procedure("action", "helper", node, parameters, lower))


def rewritten(block: Block, change: Callable[[Stmt], Block]) -> Block:
    """The block with each statement changed, also within `If` and `Try`. Its choices have the same sites."""

    def changed(statement: Stmt) -> Block:
        match statement:
            case core.If(test, yes, no):
                return [core.If(test, rewritten(yes, change), rewritten(no, change))]
            case core.Try(body, target, handler):
                return [core.Try(rewritten(body, change), target, rewritten(handler, change))]
        return change(statement)

    return [new for statement in block for new in changed(statement)]


def variant(proc: Proc, change: Callable[[Stmt], Block]) -> Proc:
    """A copy of the procedure, whose body is `rewritten`."""
    return Proc(proc.name, proc.kind, proc.location, lambda: (proc.params, rewritten(proc.body, change)), proc.module)


def opening(lowering: Lowering) -> Proc:
    """The procedure that gives each state that has no value yet its initial one."""

    def lower(cx: Context) -> Expr:
        for one in cx.spec.states:
            state.stored(lowering, one).open(cx)
        return Const(VOID)

    return lowering.once(opening, lambda: _helper(lowering.context(""), lowering.spec.origin, [], lower))


def certain_invariants(lowering: Lowering) -> list[Proc]:
    """The procedures of those invariants of states that give one verdict in all models."""
    procs = _invariants(lowering, [one.definition for one in lowering.spec.states])
    return [proc for proc in procs if not proc.loose]


def _invariants(lowering: Lowering, definitions: Iterable[TypeDefinition]) -> list[Proc]:
    clauses = filter(None, map(lowering.spec.invariants.get, definitions))
    with FIRST_USE:
        return [analyse(callees.of(lowering, clause).proc) for clause in clauses]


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


def _disable_unless_made(cx: Context, value: Expr, type_: Type) -> None:
    """Emits code that checks each record in the value as its `mk_` would. A test of type takes that on trust."""
    record = Ref(Var())
    with cx.nested() as body:
        for definition in sorted(types.definitions_in(type_), key=lambda one: (one.module, one.name)):
            if types.family(definition.type) == "record":
                with cx.when(checks.is_record(record, definition)):
                    for position, field in enumerate(definition.fields, 1):
                        _disable_unless(cx, checks.belongs(cx, item(record, position), field.type))
                    _disable_unless(cx, checks.invariant_holds(cx, record, definition))
    cx.emit(core.For(record.var, prim(lambda whole: tuple(_records_in(whole)), value), body))


def _records_in(value: Value) -> Iterator[Record]:
    """Each record that the value is or holds, after those within it."""
    value = unbranded(value)
    for part in value.items() if type(value) is Map else value if isinstance(value, (tuple, frozenset)) else ():
        yield from _records_in(part)
    if isinstance(value, Record):
        yield value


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

    @cached_property
    def has_loose_types(self) -> bool:
        """Whether an argument may be of its type in one model and not in another."""
        definitions = [one for type_ in self.operation.parameters for one in types.definitions_in(type_)]
        return any(proc.loose for proc in _invariants(self.cx.lowering, definitions))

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

    def solved_rows(self) -> Proc:
        """The procedure that lists those rows by the solver alone; it refuses unless it finds them all."""
        sources = [Const(self.scopes[one]) if one in self.scopes else one for one in self.operation.parameters]

        def lower(cx: Context) -> Expr:
            found = solved.rows(cx, self.operation.patterns, sources, facts.conjuncts(self.condition))
            return prim(solved.whole_or_refused, found, Const(self.node))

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

    def small_rows(self, small: Small, *, only_short: bool) -> Proc:
        """The procedure that lists rows from small scopes. If it lists `only_short`, it may give `None`."""

        def listing(cx: Context) -> Expr:
            operation, unknowns = self.operation, facts.Unknowns()
            for number, (pattern, type_) in enumerate(zip(operation.patterns, operation.parameters, strict=True), 1):
                unknowns |= facts.unknowns(cx, pattern, (number,), type_)
            stated = [facts.Fact(cx, one, unknowns) for one in facts.conjuncts(self.condition)]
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

        A condition that makes choices of its own is tested within the operation, since it would make them twice.
        """

        def lower(cx: Context, *given: Expr) -> Expr:
            args = []
            for arg, type_ in zip(given, self.operation.parameters, strict=True):
                if self.has_loose_types:
                    _disable_unless_made(cx, arg, type_)
                _disable_unless(cx, checks.belongs(cx, arg, type_))
                args.append(checks.as_member(cx, arg, type_))
            if self.chooses_in_condition:
                return self._call_unless_disabled(cx, args)
            if self.condition:
                _disable_unless(cx, self._may_start(cx, args))
            return self._call(cx, *args)

        return _helper(self.cx, self.node, [types.ANY] * len(self.operation.parameters), lower)

    def _call_unless_disabled(self, cx: Context, args: Sequence[Expr]) -> Expr:
        """The result, or `DISABLED` if this call's pre-condition is false. That of a recursive call still fails."""
        body, pre = self.body(), self.pre and self.pre.location

        def disabling(statement: Stmt) -> Block:
            is_check = isinstance(statement, core.Fail) and statement.location == pre
            return [core.Return(Const(DISABLED)) if is_check else statement]

        def redirecting(statement: Stmt) -> Block:
            if isinstance(statement, core.Call) and statement.callee is body:
                return [statement._replace(callee=variant(body, disabling))]
            return [statement]

        with cx.nested() as block:
            result = self._call(cx, *args)
        cx.emit(*rewritten(block, redirecting))
        return typed(result, types.ANY)

    def _may_start(self, cx: Context, args: Sequence[Expr]) -> Expr:
        assert self.condition
        return patterns.require(cx, self.operation.patterns, args).test(self.condition)

    def _call(self, cx: Context, *args: Expr) -> Expr:
        return exits.unhandled(cx, lambda: callees.of(cx.lowering, self.operation).call(cx, args, self.node))
