"""The bodies of named functions, and of the `pre_`, `post_` and `measure_` that come with them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

from loosely.vdm import core, limits
from loosely.vdm.core import Const, Expr, Proc, Ref, ops
from loosely.vdm.lower import builtins, callees, checks, choices, patterns
from loosely.vdm.lower.bounds import facts
from loosely.vdm.lower.callees import Callee, Instances
from loosely.vdm.lower.context import Context, Denotation
from loosely.vdm.lower.prims import NONE, box, item, negate, prim, same, tuple_of
from loosely.vdm.resolve.bindings import Binding, Function, Routine, Written
from loosely.vdm.run.machine import Machine
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.patterns import is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import TRUE, Fault, Product, Value, product, types, unbranded
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import ANY, Type


def denotations(cx: Context, function: Function) -> dict[Binding, Denotation]:
    """The function and those that its clauses derive. Each list of type arguments gives functions of its own."""

    @functools.cache
    def instance(arguments: tuple[Type, ...]) -> _Instance:
        return _Instance(cx.declare(found) if function.is_local else cx, function, arguments)

    def instances(routine: Routine) -> Instances:
        return Instances(lambda arguments: instance(arguments).callees[routine])

    found: dict[Binding, Denotation] = {one: instances(one) for one in (function, *function.derived.values())}
    return found


def bind_result(cx: Context, routine: Written, result: Expr) -> Context:
    """The context in which a post-condition knows the result."""
    if len(routine.results) < 2:
        return cx.bind(dict.fromkeys(routine.results, result))
    known = {name: cx.lowering.guaranteed(cx.instantiated(type_)) for name, type_ in routine.results.items()}
    return cx.bind({name: item(result, position, known[name]) for position, name in enumerate(known, 1)})


def named_result(cx: Context, routine: Written) -> Expr:
    """The result, from the names that an implicit definition gives to it."""
    return patterns.one_or_packed(cx, list(routine.results), routine.node)


def unspecified(cx: Context, name: str, args: Sequence[Expr], body: Node) -> Expr:
    """The value of the body `is not yet specified`: that of a built-in, or else a failure that names it."""
    if native := builtins.native(cx, name, args, body):
        return native
    cx.fail("runtime", f"`{name}` is not yet specified", body)
    return Const(None, types.NEVER)


class _Instance:
    def __init__(self, outer: Context, function: Function, arguments: tuple[Type, ...]) -> None:
        given = dict(zip(function.variables, arguments, strict=True))
        self.cx = outer._replace(type_arguments={**outer.type_arguments, **given})
        self.function, self.node, self.arguments = function, function.definition, arguments
        self.suffix = f"[{', '.join(map(str, arguments))}]" if arguments else ""
        self.matcher: Proc | None = None
        bodies: dict[str, Callable[..., Expr]] = {"pre_": self.pre, "post_": self.post, "measure_": self.measure}
        self.derived = {prefix: Callee(self.cx, one, bodies[prefix]) for prefix, one in function.derived.items()}
        measuring = None
        if "measure_" in self.derived and "measure" not in self.cx.lowering.skipped:
            measuring = self.procedure(self.measuring) if self.node.pre else self.derived["measure_"].proc
        self.callee = Callee(self.cx, function, self.body, measuring)
        self.callee.precondition, self.callee.postcondition = self.derived.get("pre_"), self.derived.get("post_")
        self.callees = {one.routine: one for one in (self.callee, *self.derived.values())}
        for one in self.callees.values():
            one.denotes = "" if function.is_local else one.name + self.suffix

    def procedure(self, lower: Callable[..., Expr]) -> Proc:
        parameters = [self.cx.instantiated(type_) for type_ in self.function.parameters]
        return self.cx.procedure(self.function.name, "function", self.function.node, parameters, lower)

    def bound(self, cx: Context, args: Sequence[Expr]) -> Context:
        """The context with the parameters bound.

        Loose ones are matched by a function of their own, so that the body and the conditions get one match.
        """
        formal, name = self.function.patterns, self.function.name
        if len(self.suffix) > limits.TYPE_ARGUMENT_LENGTH:
            raise self.node.error(f"`{name}` instantiates itself with ever larger types; that is not supported")
        if not any(map(is_loose, formal)):
            return patterns.require(cx, formal, args)
        names = cx.tables.bound(formal)
        self.matcher = self.matcher or self.procedure(
            lambda cx, *args: patterns.packed(patterns.require(cx, formal, args), names, self.node)
        )
        found = cx.call(self.matcher, args)
        return cx.bind({name: item(found, position) for position, name in enumerate(names, 1)})

    def pre(self, cx: Context, *args: Expr) -> Expr:
        assert self.node.pre
        return box(self.bound(cx, args).test(self.node.pre.expression))

    def post(self, cx: Context, *args: Expr) -> Expr:
        assert self.node.post
        return box(bind_result(self.bound(cx, args[:-1]), self.function, args[-1]).test(self.node.post.expression))

    def holds(self, cx: Context, prefix: str, args: Sequence[Expr]) -> Expr:
        return same(cx.call(self.derived[prefix].proc, args), Const(TRUE))

    def require(self, cx: Context, kind: str, args: Sequence[Expr]) -> None:
        if (condition := self.function.derived.get(f"{kind}_")) and kind not in cx.lowering.skipped:
            notes = {"RESULT": args[-1]} if kind == "post" else {}
            require_condition(cx, self.holds(cx, f"{kind}_", args), kind, self.function.name, condition.node, notes)

    def measuring(self, cx: Context, *args: Expr) -> Expr:
        self.require(cx, "pre", args)
        return cx.call(self.derived["measure_"].proc, args)

    def measure(self, cx: Context, *args: Expr) -> Expr:
        """The measure's value. One that makes no sense stops only the calls that need it."""
        try:
            if self.function.measure_fault:
                raise self.function.measure_fault.exception()
            with cx.nested() as block:
                value = self.measured(self.bound(cx, args), args)
        except SpecError as error:
            message = f"{error.message} (`--skip-check measure` runs it without its measure)"
            block, value = [core.Fail(prim(SpecError, Const(message), Const(error.location)), None)], Const(0)
        cx.emit(*block)
        return value

    def measured(self, cx: Context, args: Sequence[Expr]) -> Expr:
        """The value of the measure's expression or, if that names a function, its result for the same arguments."""
        assert self.node.measure
        node = self.node.measure.expression
        meaning = cx.tables.meanings.get(node)
        if isinstance(meaning, Routine) and meaning.variables and isinstance(found := cx.lookup(node), Instances):
            callee: Callee | None = found.at(self.arguments or (ANY,) * len(meaning.variables))
        else:
            callee = callees.named(cx, node)
        if callee is None:
            value = cx.value(node)
        else:
            given = [prim(ops.PRODUCT, *args)] if len(callee.parameters) == 1 < len(args) else args
            value = callee.call(cx, callee.checked(cx, given, [node] * len(given)), node)
        is_natural = types.is_subtype(value.type, types.NAT)
        return value if is_natural else prim(_measured, value, Const(self.function.name), at=node)

    def body(self, cx: Context, *parameters: Ref) -> Expr:
        function, callee, body = self.function, self.callee, self.node.body
        args = parameters[: len(callee.parameters)]
        measured = [*[function] * bool(callee.measuring), *callee.watched]
        measures = {**cx.measures, **dict(zip(measured, parameters[len(args) :], strict=True))}
        cx = self.bound(cx._replace(routine=function, measures=measures), args)
        if not callee.measuring:
            self.require(cx, "pre", args)
        if body is None:
            return self.any_result(cx, args)
        is_open = isinstance(body, nodes.NotYetSpecified)
        value = unspecified(cx, function.name, args, body) if is_open else cx.value(body)
        result = cx.atom(checks.coerce(cx, value, callee.result, f"the result of `{function.name}`", function.node))
        self.require(cx, "post", [*args, result])
        return result

    def any_result(self, cx: Context, args: Sequence[Expr]) -> Expr:
        """Any value that meets the post-condition, as an implicit function gives."""
        function, post = self.function, self.node.post
        assert post

        def test(cx: Context) -> Expr:
            return self.holds(cx, "post_", [*args, named_result(cx, function)])

        unknowns: dict[Binding, Type] = {name: cx.instantiated(type_) for name, type_ in function.results.items()}
        complaint = f"no value meets the post-condition of `{function.name}`"
        stated = facts.conjuncts(post.expression)
        choices.pick_in_proofs(cx, unknowns, stated[0], test, post, complaint)
        offered = None if function.is_local else prim(_offer, Const(self.callee.proc), tuple_of(args))
        return named_result(
            choices.choose_unknowns(cx, unknowns, stated, test, post, complaint, offered=offered), function
        )


def _offer(proc: Proc, args: tuple[Value, ...]) -> Value:
    """The only candidate for this call, if a result has been observed for it."""
    machine = Machine.current()
    return machine.offers.get(machine.key(proc, *args)) if machine and machine.offers else None


def require_condition(cx: Context, test: Expr, kind: str, name: str, clause: Node, notes: Mapping[str, Expr]) -> None:
    """Fails unless the test holds. The notes are values that a report shows, other than the arguments."""
    with cx.when(negate(test)):
        shown = tuple_of([tuple_of([Const(label), value]) for label, value in notes.items()])
        cx.emit(
            core.Fail(
                prim(Fault, Const(kind), Const(f"{kind}-condition of {name} is false"), NONE, shown), clause.location
            )
        )


def _measured(value: Value, name: str) -> Value:
    value = unbranded(value)
    parts = value[1:] if type(value) is Product else (value,)
    if not all(type(part) is int and part >= 0 for part in map(unbranded, parts)):
        raise Fault(
            "measure", f"the measure of `{name}` is {brief(value)}, which is no natural number or tuple of them"
        )
    return product(*map(unbranded, parts)) if type(value) is Product else value
