"""Calls by name, and named functions as values.

A caller checks the arguments, since it knows most about them. The callee checks its conditions and its result.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Proc, ops
from loosely.vdm.lower import checks, state
from loosely.vdm.lower.context import Context, Denotation, Lowering
from loosely.vdm.lower.prims import NONE, YES, all_of, negate, prim, same
from loosely.vdm.resolve.bindings import Function, Operation, Routine
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Fault, Value
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import ANY, Type


class Callee:
    """A function or an operation, with the context's types for its type variables. `lower` makes its body."""

    def __init__(
        self, cx: Context, routine: Routine, lower: Callable[..., Expr | None], measuring: Proc | None = None
    ) -> None:
        self.cx = cx
        self.routine = routine
        self.name = self.denotes = routine.name
        self.stages = [[cx.instantiated(type_) for type_ in stage] for stage in routine.stages]
        self.parameters = [type_ for stage in self.stages for type_ in stage]
        self.result = cx.instantiated(routine.result)
        self.is_operation = isinstance(routine, Operation)
        self.measuring = measuring  # with a measure: checks the pre-condition, and gives the measure
        self.watched = cx.lowering.watched(routine)
        self.precondition: Callee | None = None
        self.postcondition: Callee | None = None  # of a function
        parameters = [*self.parameters, *[ANY] * (bool(measuring) + len(self.watched))]
        kind = "operation" if self.is_operation else "function"
        self.proc = cx.procedure(self.name, kind, routine.node, parameters, lower)
        self.proc.shown = slice(len(self.parameters))
        self._closure_procs: dict[int, Proc] = {}

    def apply(self, cx: Context, lists: Sequence[Sequence[Node]], node: Node) -> Expr:
        """The call's result or, given only its first argument lists, the function that waits for the rest."""
        written = [argument for arguments in lists for argument in arguments]
        args = self.checked(cx, cx.values(written), written)
        return self.call(cx, args, node) if len(lists) == len(self.stages) else self.partial(len(lists), args, cx)

    def checked(self, cx: Context, args: Sequence[Expr], places: Sequence[Node], first: int = 0) -> list[Expr]:
        """The arguments as members of the parameters' types."""
        checked = []
        for index, (arg, node) in enumerate(zip([cx.atom(arg) for arg in args], places, strict=True), first):
            what = f"{'the argument' if len(self.parameters) == 1 else f'argument {index + 1}'} of `{self.name}`"
            checked.append(checks.coerce(cx, arg, self.parameters[index], what, node))
        return checked

    def call(self, cx: Context, args: Sequence[Expr], node: Node) -> Expr:
        """The result for arguments that have been checked."""
        if self.measuring:
            measure = cx.call(self.measuring, args, node=node)
            if isinstance(self.routine, Function) and (latest := cx.measures.get(self.routine)):
                running = negate(same(latest, NONE)) if self.routine in cx.lowering.watched(cx.routine) else YES
                with cx.when(all_of([running, negate(prim(ops.DECREASES, measure, latest))])):
                    cx.emit(core.Fail(prim(_not_decreasing, Const(self.name), latest, measure), node.location))
            args = [*args, measure]
        args = [*args, *(cx.measures.get(other, NONE) for other in self.watched)]
        return cx.call(self.proc, args, cx.lowering.guaranteed(self.result), node)

    def type_after(self, given: int) -> Type:
        """Its type once so many argument lists have been supplied."""
        type_ = self.result
        for stage in reversed(self.stages[given:]):
            type_ = Type("function", (type_, *stage))
        return type_

    def partial(self, given: int, args: Sequence[Expr], cx: Context) -> Expr:
        """The function value. One that is made within a recursion keeps the measures that its calls must stay below."""
        measures = state.enclosed_measures(cx)
        recursive = any(one is self.routine or one in self.watched for one in measures)
        proc = self._new_closure_proc(given, measures) if recursive else self.closure_proc(given)
        return core.Close(proc, tuple(args), self.type_after(given))

    def closure_proc(self, given: int) -> Proc:
        """What a function value runs once `given` argument lists have been supplied and it gets the next."""
        if given not in self._closure_procs:
            self._closure_procs[given] = self._new_closure_proc(given, {})
        return self._closure_procs[given]

    def _new_closure_proc(self, given: int, measures: Mapping[Function, Expr]) -> Proc:
        leading = sum(map(len, self.stages[:given]))
        arity, last, signature = len(self.stages[given]), given + 1 == len(self.stages), self.type_after(given)

        def lower(cx: Context, *args: Expr) -> Expr:
            cx = cx._replace(measures={**cx.measures, **measures}, access="write" if self.is_operation else "none")
            checked = [*args[:leading], *self.checked(cx, args[leading:], [self.routine.node] * arity, leading)]
            return self.call(cx, checked, self.routine.node) if last else self.partial(given + 1, checked, cx)

        proc = self.cx.procedure(
            self.name, "helper", self.routine.node, [*self.parameters[:leading], *[ANY] * arity], lower
        )
        proc.arity, proc.denotes, proc.signature = arity, "" if given else self.denotes, lambda _: signature
        if last and self.precondition and not self.is_operation:
            proc.precondition = self.precondition.closure_proc(given)
        return proc


class Instances(Denotation):
    """A named function or operation. It has a callee `at` each list of type arguments: for most, just the empty one."""

    def __init__(self, at: Callable[[tuple[Type, ...]], Callee]) -> None:
        self.at = at

    def value(self, cx: Context, node: Node) -> Expr:
        return self.at(()).partial(0, [], cx)


def named(cx: Context, node: Node) -> Callee | None:
    """The function or operation that a name or an instantiation stands for, if it is one."""
    name, given = (node.name, node.types) if isinstance(node, nodes.Instantiation) else (node, ())
    if not isinstance(cx.tables.meanings.get(name), Routine):
        return None
    found = cx.lookup(name)
    return found.at(tuple(map(cx.type, given))) if isinstance(found, Instances) else None


def of(lowering: Lowering, routine: Routine) -> Callee:
    """The callee of a global routine, with any values at all for its type variables."""
    instances: Instances = lowering.of(routine)
    return instances.at((ANY,) * len(routine.variables))


def _not_decreasing(name: str, old: Value, new: Value) -> Fault:
    return Fault("measure", f"the measure of `{name}` does not decrease: it goes from {brief(old)} to {brief(new)}")
