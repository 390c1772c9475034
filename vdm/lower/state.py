"""Variables that can be assigned: the fields of a module's state, and those that `dcl` declares."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Load, Proc, Ref, Var, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower import checks
from loosely.vdm.lower.context import GLOBALS, Context, Denotation, Lowering, lowers
from loosely.vdm.lower.prims import NONE, YES, prim, same
from loosely.vdm.resolve.bindings import Function, State, StateField, Variable
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Exact, Record
from loosely.vdm.values.types import Type


class StoredState:
    """A module's state: a record in one slot of the store. `initial` is a value, worked out on first use."""

    def __init__(self, state: State, initial: Proc) -> None:
        self.slot = state.slot
        self.definition = state.definition
        self.partial = state.is_partial
        self.initial = initial

    def record(self, cx: Context) -> Expr:
        return cx.frozen.get(self.slot) or Load(self.slot, self.definition.type)

    def open(self, cx: Context) -> None:
        """Emits code that puts the initial state in the store, unless the slot is filled already."""
        with cx.when(same(Load(self.slot), NONE)):
            cx.emit(core.Update(self.slot, cx.call(self.initial, [])))

    def final(self, cx: Context, used: Collection[int]) -> Expr:
        """The state as part of an outcome, in a form that is the same whether or not a model touched it."""
        if self.slot not in used:
            return NONE
        if analyse(self.initial).loose:
            self.open(cx)
            return Load(self.slot)
        return prim(_unless_initial, Load(self.slot), Const(self.initial))

    def is_complete(self, record: Expr) -> Expr:
        return prim(ops.IS_COMPLETE, record) if self.partial else YES

    def require_invariant(self, cx: Context, record: Expr, node: Node) -> None:
        """Emits the check of the invariant, which holds from when every field has a value."""
        if self.definition.has_invariant:
            record = cx.atom(record)
            with cx.when(self.is_complete(record)):
                checks.require_invariant(cx, record, self.definition, node)


def _unless_initial(record: Record | None, initial: Proc) -> Record | None:
    return None if record is None or Exact(initial.constant) == (record,) else record


def stored(lowering: Lowering, state: State) -> StoredState:
    found: StoredState = lowering.of(state)
    return found


class Assignable(Denotation):
    name: str
    type: Type

    def write(self, cx: Context, value: Expr) -> None:
        """Stores a value of its type. `settle` follows, once all the assignments of an `atomic` are done."""
        raise NotImplementedError

    def settle(self, cx: Context, node: Node) -> None:
        """Checks the invariant of what holds it."""


def assignable(cx: Context, variable: Variable) -> Assignable:
    found = cx.denotation(variable)
    assert isinstance(found, Assignable)
    return found


class Cell(Assignable):
    """A variable that `dcl` declares. A `partial` one may be unassigned."""

    def __init__(self, name: str, type_: Type, *, partial: bool) -> None:
        self.name = name
        self.type = type_
        self.partial = partial
        self.var = Var(mutable=True)

    def value(self, cx: Context, node: Node) -> Expr:
        held = Ref(self.var, cx.lowering.guaranteed(self.type))
        return prim(ops.ASSIGNED, held, Const(self.name), gives=held.type, at=node) if self.partial else held

    def write(self, cx: Context, value: Expr) -> None:
        cx.emit(core.Assign(self.var, value))

    def snapshot(self, cx: Context) -> Cell:
        """A variable that keeps the value that this one has now."""
        copy = Cell(self.name, self.type, partial=self.partial)
        cx.emit(core.Assign(copy.var, Ref(self.var)))
        return copy


@lowers(GLOBALS, StateField)
class StoredField(Assignable):
    """One field of a state or, at position 0, the whole of it."""

    def __init__(self, lowering: Lowering, field: StateField) -> None:
        self.state = stored(lowering, field.state)
        self.name, self.type, self.position = field.name, field.type, field.position

    def value(self, cx: Context, node: Node) -> Expr:
        state = self.state
        if not self.position:
            return prim(ops.COMPLETE, state.record(cx), gives=self.type, at=node) if state.partial else state.record(cx)
        held = checks.field_of(cx, state.record(cx), state.definition, self.position)
        return prim(ops.ASSIGNED, held, Const(self.name), gives=held.type, at=node) if state.partial else held

    def write(self, cx: Context, value: Expr) -> None:
        if self.position:
            old = Load(self.state.slot, cx.lowering.guaranteed(self.state.definition.type))
            value = prim(ops.REPLACED, old, Const(self.position), cx.atom(value))
        cx.emit(core.Update(self.state.slot, value, len(cx.spec.states) + 1))

    def settle(self, cx: Context, node: Node) -> None:
        if self.position:
            self.state.require_invariant(cx, self.state.record(cx), node)


def freeze(cx: Context, text: Node, also: Iterable[State] = ()) -> Context:
    """The context in which the variables that the text uses, and these states, keep the values that they have now."""
    used = cx.tables.uses(text)
    states = dict.fromkeys([*also, *(one.state for one in used if isinstance(one, StateField))])
    frozen = {state.slot: cx.atom(stored(cx.lowering, state).record(cx)) for state in states}
    copies = {one: cell.snapshot(cx) for one in used if isinstance(cell := cx.env.get(one), Cell)}
    return cx.declare(copies)._replace(frozen={**frozen, **cx.frozen})


def enclose(cx: Context, text: Node) -> Context:
    """The context of a lambda or a local function: it sees variables as they were when it was made."""
    inner = cx if cx.access == "none" else freeze(cx, text)
    return inner._replace(access="none", routine=None, measures=enclosed_measures(cx))


def enclosed_measures(cx: Context) -> dict[Function, Expr]:
    """The measures that a function value may keep: with those handed down, equal calls would make unequal values."""
    handed_down = cx.lowering.watched(cx.routine)
    return {function: value for function, value in cx.measures.items() if function not in handed_down}
