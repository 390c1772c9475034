"""Variables that can be assigned: the fields of a module's state, and those that `dcl` declares."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Load, Proc, Ref, Var, ops
from loosely.vdm.core.analysis import analyse
from loosely.vdm.lower import checks
from loosely.vdm.lower.context import NONE, YES, Context, Meaning, prim, same
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Exact, Record
from loosely.vdm.values.types import Type, TypeDefinition

if TYPE_CHECKING:
    from loosely.vdm.lower.functions import FunctionDefinition


class State:
    """A module's state: a record in one slot of the store. `initial` is a value, worked out on first use."""

    def __init__(self, slot: int, definition: TypeDefinition, *, partial: bool) -> None:
        self.slot = slot
        self.definition = definition
        self.partial = partial  # whether a field may be unassigned
        self.initial: Proc

    def record(self, cx: Context) -> Expr:
        return cx.frozen.get(self) or Load(self.slot, self.definition.type)

    def open(self, cx: Context) -> None:
        with cx.when(same(Load(self.slot), NONE)):
            cx.emit(core.Store(self.slot, cx.call(self.initial, [])))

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
        """The invariant holds from when every field has a value."""
        if self.definition.has_invariant:
            record = cx.atom(record)
            with cx.when(self.is_complete(record)):
                checks.require_invariant(cx, record, self.definition, node)


def _unless_initial(record: Record | None, initial: Proc) -> Record | None:
    return None if record is None or Exact(initial.constant) == (record,) else record


class Variable(Meaning):
    name: str
    type: Type

    def write(self, cx: Context, value: Expr, node: Node) -> None:
        """Stores a value of its type. `settle` follows, once all the assignments of an `atomic` are done."""
        raise NotImplementedError

    def settle(self, cx: Context, node: Node) -> None:
        pass


class Declared(Variable):
    def __init__(self, name: str, type_: Type, *, partial: bool) -> None:
        self.name = name
        self.type = type_
        self.partial = partial
        self.var = Var(mutable=True)

    def value(self, cx: Context, node: Node) -> Expr:
        held = Ref(self.var, cx.program.known(self.type))
        return prim(ops.ASSIGNED, held, Const(self.name), gives=held.type, at=node) if self.partial else held

    def write(self, cx: Context, value: Expr, node: Node) -> None:
        cx.emit(core.Assign(self.var, value))

    def snapshot(self, cx: Context) -> Declared:
        """A variable that keeps the value that this one has now."""
        copy = Declared(self.name, self.type, partial=self.partial)
        cx.emit(core.Assign(copy.var, Ref(self.var)))
        return copy


class StateField(Variable):
    """One field of a state or, at position 0, the whole of it."""

    def __init__(self, state: State, position: int) -> None:
        self.state = state
        self.position = position
        self.name, self.type = (
            state.definition.fields[position - 1] if position else (state.definition.name, state.definition.type)
        )

    def value(self, cx: Context, node: Node) -> Expr:
        state = self.state
        if cx.access == "none" and state not in cx.frozen:
            raise node.error(f"`{self.name}` is part of the state, which only an operation can read")
        if not self.position:
            return prim(ops.COMPLETE, state.record(cx), gives=self.type, at=node) if state.partial else state.record(cx)
        held = checks.field_of(cx, state.record(cx), state.definition, self.position)
        return prim(ops.ASSIGNED, held, Const(self.name), gives=held.type, at=node) if state.partial else held

    def write(self, cx: Context, value: Expr, node: Node) -> None:
        if cx.access != "write":
            raise node.error(f"a pure operation cannot assign to `{self.name}`")
        if cx.writable is not None and self.position and self.name not in cx.writable:
            raise node.error(f"`{self.name}` is assigned, but the `ext` clause does not list it as `wr`")
        if self.position:
            value = prim(ops.REPLACED, Load(self.state.slot), Const(self.position), value)
        cx.emit(core.Store(self.state.slot, value))

    def settle(self, cx: Context, node: Node) -> None:
        if self.position:
            self.state.require_invariant(cx, self.state.record(cx), node)


def _named_in(cx: Context, node: Node) -> Iterator[tuple[str, Meaning]]:
    for name in dict.fromkeys(inner.text.rstrip("~") for inner in node.walk() if inner.kind in ("NAME", "OLD_NAME")):
        if meaning := cx.find(name):
            yield name, meaning


def states_in(cx: Context, node: Node) -> list[State]:
    """The states that the text may refer to."""
    if not cx.program.states:
        return []
    return list(dict.fromkeys(meaning.state for _, meaning in _named_in(cx, node) if isinstance(meaning, StateField)))


def freeze(cx: Context, node: Node, *, states: list[State] | None = None) -> Context:
    """The context in which the variables that the text refers to keep the values that they have now."""
    live = [] if cx.access == "none" else states_in(cx, node) if states is None else states
    frozen = {**{state: cx.atom(state.record(cx)) for state in live}, **cx.frozen}
    copies = {name: one.snapshot(cx) for name, one in _named_in(cx, node) if isinstance(one, Declared)}
    return cx.declare(copies)._replace(frozen=frozen)


def enclose(cx: Context, node: Node) -> Context:
    """The scope of a lambda or a local function: it sees variables as they were when it was made."""
    inner = cx if cx.access == "none" else freeze(cx, node)
    return inner._replace(access="none", routine=None, measures=enclosed_measures(cx))


def enclosed_measures(cx: Context) -> dict[FunctionDefinition, Expr]:
    """The measures that a function value may keep. With those that were handed down, equal calls would make unequal
    values."""
    handed_down = cx.routine.watched if cx.routine else ()
    return {definition: value for definition, value in cx.measures.items() if definition not in handed_down}
