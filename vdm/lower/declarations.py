"""What the global bindings denote: values, initial states, functions, operations, and the clauses of types."""

from __future__ import annotations

from loosely.vdm.core import Const, Expr, Proc, ops
from loosely.vdm.lower import checks, choices, definitions, functions, operations, patterns
from loosely.vdm.lower.callees import Callee, Instances
from loosely.vdm.lower.context import GLOBALS, Context, Denotation, Lowering, lowers
from loosely.vdm.lower.prims import box, item, prim
from loosely.vdm.lower.state import StoredState
from loosely.vdm.resolve.bindings import Derived, Function, GlobalValue, Operation, State
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import UNASSIGNED, types
from loosely.vdm.values.types import Type


class ValueGroup:
    """A value definition. With several names, its procedure gives them all, from one match."""

    def __init__(self, cx: Context, node: nodes.ValueDef) -> None:
        self.node = node
        self.names = cx.tables.bound([node.pattern])
        self.proc = cx.procedure(", ".join(one.name for one in self.names) or "-", "value", node, [], self._lower)
        declared = node.type if isinstance(node.pattern, nodes.NamePattern) else None
        self._type = cx.lowering.guaranteed(cx.type(declared)) if declared else types.ANY
        self._is_started = False

    @staticmethod
    def of(lowering: Lowering, module: str, node: nodes.ValueDef) -> ValueGroup:
        return lowering.once(node, lambda: ValueGroup(lowering.context(module), node))

    @property
    def type(self) -> Type:
        """The type of its value. One that is not declared is found by lowering it, unless that is what is asking."""
        if not self.node.type and not self._is_started:
            _ = self.proc.body
        return self._type

    def _lower(self, cx: Context) -> Expr:
        self._is_started = True
        result = patterns.one_or_packed(definitions.define_value(cx, self.node), self.names, self.node)
        if not self.node.type:
            self._type = result.type
        return result


@lowers(GLOBALS, GlobalValue)
class _SharedValue(Denotation):
    def __init__(self, lowering: Lowering, value: GlobalValue) -> None:
        self.group = ValueGroup.of(lowering, value.module, value.definition)
        self.position = self.group.names.index(value) + 1

    def value(self, cx: Context, node: Node) -> Expr:
        found = cx.call(self.group.proc, [], self.group.type, node)
        return item(found, self.position) if len(self.group.names) > 1 else found


@lowers(GLOBALS, Function, Operation, Derived)
def _routine(lowering: Lowering, routine: Function | Operation | Derived) -> Denotation:
    cx, owner = lowering.context(routine.module), routine.owner if isinstance(routine, Derived) else routine
    if isinstance(owner, Function):
        return lowering.once(owner.definition, lambda: functions.denotations(cx, owner))[routine]
    if isinstance(owner, Operation):
        return lowering.once(owner.definition, lambda: operations.denotations(cx, owner))[routine]
    assert isinstance(routine, Derived)
    callee = Callee(cx, routine, lambda cx, *args: _type_clause(cx, routine, *args))
    return Instances(lambda _: callee)


def _type_clause(cx: Context, function: Derived, *args: Expr) -> Expr:
    """The body of `inv_T`, `eq_T`, `ord_T`, `init_T`, `max_T` or `min_T`."""
    clause = function.node
    assert isinstance(clause, nodes.Clause)
    if function.prefix not in ("max_", "min_"):
        return box(patterns.require(cx, clause.patterns, args).test(clause.predicate))
    ascending = prim(ops.BINARY["<="], *args, at=clause)
    return prim(ops.CONDITIONAL, ascending, *(args[::-1] if function.prefix == "max_" else args))


@lowers(GLOBALS, State)
def _state(lowering: Lowering, state: State) -> StoredState:
    cx, name = lowering.context(state.definition.module), f"the initial {state.definition.name}"
    initial: Proc = cx.procedure(name, "value", state.init or state.node, [], lambda cx: _initial_state(cx, state))
    return StoredState(state, initial)


def _initial_state(cx: Context, state: State) -> Expr:
    definition, init, given = state.definition, state.init, state.given
    if init and not state.is_partial:
        if given:
            return checks.coerce(cx, cx.value(given), definition.type, "the initial state", init)
        return choices.any_value(cx, init, definition.type, "no state meets the `init` predicate")
    fields = enumerate(given.fields if isinstance(given, nodes.RecordConstructor) else (), 1)
    values = {p: cx.atom(cx.value(field)) for p, field in fields if not isinstance(field, nodes.Undefined)}
    parts = [
        checks.coerce_field(cx, values[p], definition, p, state.node) if p in values else Const(UNASSIGNED)
        for p in range(1, len(definition.fields) + 1)
    ]
    return checks.new_record(definition, parts)
