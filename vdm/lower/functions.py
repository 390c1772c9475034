"""Named functions: their signatures, their calls, and the `pre_`, `post_` and `measure_` that come with them.

A caller checks the arguments, since it knows most about them. The callee checks its conditions and its result.
"""

from __future__ import annotations

import functools
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from loosely.vdm import core, library, limits
from loosely.vdm.core import Const, Expr, Proc, Ref, ops
from loosely.vdm.lower import checks, choices, patterns, state
from loosely.vdm.lower.bounds import facts
from loosely.vdm.lower.context import NONE, YES, Context, Meaning, all_of, box, item, negate, prim, same, tuple_of
from loosely.vdm.lower.modules import wrong_count
from loosely.vdm.source import SpecError
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import TRUE, Fault, Product, Value, product, types, unbranded
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import ANY, BOOL, Type


class Function(Meaning):
    """Anything that is called by name. `stages` has the parameter types of each curried argument list."""

    is_operation = False

    def __init__(self, cx: Context, name: str, node: Node, stages: Sequence[Sequence[Type]], result: Type) -> None:
        self.cx = cx
        self.name = name
        self.node = node
        self.stages = stages
        self.parameters = [type_ for stage in stages for type_ in stage]
        self.result = result
        self.denotes = name
        self.proc: Proc
        self.precondition: Function | None = None
        self.guard: Proc | None = None  # with a measure: checks the pre-condition, and gives the measure
        self.source: FunctionDefinition | None = None  # unless it is derived from a clause, or is an operation
        self.text: tuple[Context, list[Node], Node] | None = None  # if it is explicit: scope, parameters, body
        self._entries: dict[int, Proc] = {}

    @property
    def watched(self) -> Sequence[FunctionDefinition]:
        """The other functions whose latest measures it is given after its arguments, to hand on to their next calls."""
        return self.source.watched if self.source else ()

    def defined_by(self, lower: Callable[..., Expr | None]) -> Function:
        def parameters() -> Iterator[Type]:  # read when the body is lowered, and every name is known
            yield from [*self.parameters, *[ANY] * (bool(self.guard) + len(self.watched))]

        kind = "operation" if self.is_operation else "function"
        self.proc = self.cx.written(self.cx.procedure(self.name, kind, self.node, parameters(), lower))
        self.proc.shown = slice(len(self.parameters))
        return self

    def value(self, cx: Context, node: Node) -> Expr:
        return self.partial(0, [], cx)

    def apply(self, cx: Context, lists: Sequence[Node], node: Node) -> Expr:
        """Calls it or, given only its first argument lists, makes the function that waits for the rest."""
        for stage, arguments in zip(self.stages, lists, strict=False):
            if len(arguments.children) != len(stage):
                raise wrong_count(node, self.name, len(stage), len(arguments.children))
        nodes = [argument for arguments in lists for argument in arguments.children]
        args = self.checked(cx, cx.values(nodes), nodes)
        return self.call(cx, args, node) if len(lists) == len(self.stages) else self.partial(len(lists), args, cx)

    def checked(self, cx: Context, args: Sequence[Expr], nodes: Sequence[Node], first: int = 0) -> list[Expr]:
        checked = []
        for index, (arg, node) in enumerate(zip([cx.atom(arg) for arg in args], nodes, strict=True), first):
            what = f"{'the argument' if len(self.parameters) == 1 else f'argument {index + 1}'} of `{self.name}`"
            checked.append(checks.coerce(cx, arg, self.parameters[index], what, node))
        return checked

    def call(self, cx: Context, args: Sequence[Expr], node: Node) -> Expr:
        if self.guard:
            measure = cx.call(self.guard, args, node=node)
            if self.source and (latest := cx.measures.get(self.source)):
                running = negate(same(latest, NONE)) if cx.routine and self.source in cx.routine.watched else YES
                with cx.when(all_of([running, negate(prim(ops.DECREASES, measure, latest))])):
                    cx.emit(core.Fail(prim(_not_decreasing, Const(self.name), latest, measure), node.location))
            args = [*args, measure]
        args = [*args, *(cx.measures.get(other, NONE) for other in self.watched)]
        return cx.call(self.proc, args, cx.program.known(self.result), node)

    def type_after(self, given: int) -> Type:
        """Its type once so many argument lists have been supplied."""
        type_ = self.result
        for stage in reversed(self.stages[given:]):
            type_ = Type("function", (type_, *stage))
        return type_

    def partial(self, given: int, args: Sequence[Expr], cx: Context) -> Expr:
        """The function value. One that is made within a recursion keeps the measures that its calls must stay below."""
        measures = state.enclosed_measures(cx)
        recursive = any(one is self.source or one in self.watched for one in measures)
        proc = self._entry(given, measures) if recursive else self.entry(given)
        return core.Close(proc, tuple(args), self.type_after(given))

    def entry(self, given: int) -> Proc:
        """What a function value runs once `given` argument lists have been supplied and it gets the next."""
        if given not in self._entries:
            self._entries[given] = self._entry(given, {})
        return self._entries[given]

    def _entry(self, given: int, measures: Mapping[FunctionDefinition, Expr]) -> Proc:
        leading = sum(map(len, self.stages[:given]))
        arity, last, signature = len(self.stages[given]), given + 1 == len(self.stages), self.type_after(given)

        def lower(cx: Context, *args: Expr) -> Expr:
            cx = cx._replace(measures={**cx.measures, **measures}, access="write" if self.is_operation else "none")
            checked = [*args[:leading], *self.checked(cx, args[leading:], [self.node] * arity, leading)]
            return self.call(cx, checked, self.node) if last else self.partial(given + 1, checked, cx)

        proc = self.cx.procedure(self.name, "helper", self.node, [*self.parameters[:leading], *[ANY] * arity], lower)
        proc.arity, proc.denotes, proc.signature = arity, "" if given else self.denotes, lambda _: signature
        if last and self.precondition and not self.is_operation:
            proc.precondition = self.precondition.entry(given)
        return proc


class Polymorphic(Meaning):
    """A function with type variables, or one of its conditions. Each instance is a function of its own."""

    def __init__(self, definition: FunctionDefinition, prefix: str) -> None:
        self.definition = definition
        self.prefix = prefix

    def value(self, cx: Context, node: Node) -> Expr:
        name = self.prefix + self.definition.name
        raise node.error(f"`{name}` is polymorphic: give its types, as in `{name}[nat]`")

    def instance(self, arguments: Sequence[Type], node: Node) -> Function:
        definition = self.definition
        if len(arguments) != len(definition.variables):
            raise wrong_count(node, definition.name, len(definition.variables), len(arguments), "type")
        return definition.instance(tuple(arguments))[self.prefix]


def callable_named(cx: Context, node: Node) -> Function | None:
    """The function or operation that a name or an instantiation stands for, if it is one."""
    if node.kind not in ("name", "instantiation"):
        return None
    name, *arguments = node.children
    meaning = cx.lookup(name)
    if not arguments:
        return meaning if isinstance(meaning, Function) else None
    if not isinstance(meaning, Polymorphic):
        raise node.error(f"`{name.text}` is not a polymorphic function")
    return meaning.instance([cx.module.type(argument, cx.type_arguments) for argument in arguments], node)


class Signature(NamedTuple):
    stages: list[list[Type]]
    patterns: list[Node]
    result: Type
    results: dict[str, Type]  # the names by which a post-condition knows the result, or its components


def explicit_signature(cx: Context, declared: Node, name: Node, lists: Sequence[Node]) -> Signature:
    stages, type_ = [], cx.module.type(declared, cx.type_arguments)
    for parameters in lists:
        arrows = types.members(type_)
        if len(arrows) != 1 or arrows[0].kind != "function":
            raise parameters.error(f"the type of `{name.text}` has no `->` for this list of parameters")
        type_, *stage = arrows[0].parts
        count = len(parameters.children)
        if len(stage) == 1 and count > 1 and stage[0].kind == "product":
            stage = list(stage[0].parts)
        elif len(stage) > 1 and count == 1:
            stage = [Type("product", tuple(stage))]
        if count != len(stage):
            raise wrong_count(parameters, name.text, len(stage), count, "parameter")
        stages.append(stage)
    return Signature(stages, [pattern for one in lists for pattern in one.children], type_, {"RESULT": type_})


def implicit_signature(cx: Context, parameters: Node, results: Node | None) -> Signature:
    pairs = [(pattern, group.children[1]) for group in parameters.children for pattern in group.children[0].children]
    named = (
        {r.children[0].text: cx.module.type(r.children[1], cx.type_arguments) for r in results.children}
        if results
        else {}
    )
    result = Type("product", tuple(named.values())) if len(named) > 1 else next(iter(named.values()), types.UNIT)
    stage = [cx.module.type(declared, cx.type_arguments) for _, declared in pairs]
    return Signature([stage], [pattern for pattern, _ in pairs], result, named)


def bind_result(cx: Context, signature: Signature, result: Expr) -> Context:
    if len(signature.results) < 2:
        return cx.bind(dict.fromkeys(["RESULT", *signature.results], result))
    known = map(cx.program.known, signature.results.values())
    return cx.bind(
        {name: item(result, i, type_) for i, (name, type_) in enumerate(zip(signature.results, known, strict=True), 1)}
    )


def named_result(cx: Context, signature: Signature, node: Node) -> Expr:
    """The result, from the names that an implicit definition gives to it."""
    if len(signature.results) == 1:
        return cx.names[next(iter(signature.results))].value(cx, node)
    return patterns.packed(cx, signature.results, node)


def same_name(first: Node, second: Node) -> None:
    if first.text != second.text:
        raise second.error(f"this defines `{second.text}`, but the signature before it is that of `{first.text}`")


def unspecified(cx: Context, name: str, args: Sequence[Expr], body: Node) -> Expr:
    """The body `is not yet specified`: a built-in, or else a failure that names it."""
    if native := library.native(cx, name, args, body):
        return native
    cx.fail("runtime", f"`{name}` is not yet specified", body)
    return Const(None, types.NEVER)


class FunctionDefinition:
    """The text of a function, and its instances: one for each list of types, each with the derived functions."""

    def __init__(self, cx: Context, node: Node, *, local: bool = False) -> None:
        children = list(node.children)
        if node.kind == "local_function":
            if children[0].kind != "name_pattern":
                raise node.error("a function's name is needed here")
            children[:1] = [children[0].children[0], None]
        self.node = node
        self.token: Node = children[0]
        self.name = self.token.text
        self.variables = [variable.text for variable in children[1].children] if children[1] else []
        self.header, (self.body, self.pre, self.post, self.measure) = children[2:-4], children[-4:]
        if self.measure and self.measure.children[0].kind == "not_yet_specified":
            self.measure = None
        if not self.body and not self.post:
            raise node.error(f"`{self.name}` has neither a body nor a post-condition")
        self.local = local
        cx.program.has_measures |= bool(self.measure) and "measure" not in cx.program.skipped
        self._instances: dict[tuple[Type, ...], Mapping[str, Function]] = {}
        clauses = {"": True, "pre_": self.pre, "post_": self.post, "measure_": self.measure}
        self.meanings: dict[str, Meaning] = {
            p + self.name: Polymorphic(self, p) for p, given in clauses.items() if given
        }
        self.cx = cx._replace(names=ChainMap(self.meanings, dict(cx.names))) if local else cx
        functions = self.instance((ANY,) * len(self.variables))  # also resolves the names in a polymorphic one
        if not self.variables:
            self.meanings.update({prefix + self.name: function for prefix, function in functions.items()})

    @functools.cached_property
    def callees(self) -> list[FunctionDefinition]:
        """The functions that its body may name."""
        nodes = self.body.walk() if self.body else ()
        meanings = (self.cx.find(name) for name in {node.text for node in nodes if node.kind == "NAME"})
        found = (m.definition if isinstance(m, Polymorphic) else getattr(m, "source", None) for m in meanings)
        return sorted(filter(None, found), key=lambda one: (one.token.source.name, one.token.offset))

    @functools.cached_property
    def reached(self) -> dict[FunctionDefinition, None]:
        """The functions that a call of it may lead to."""
        found: dict[FunctionDefinition, None] = {}
        todo = [self]
        while todo:
            fresh = [callee for callee in todo.pop().callees if callee not in found]
            found.update(dict.fromkeys(fresh))
            todo += fresh
        return found

    @functools.cached_property
    def watched(self) -> list[FunctionDefinition]:
        """The other functions with measures that it calls, and that call it, at any depth.

        Their measures become arguments, so a function that makes choices has none: it must choose once for each call.
        """
        if self.local or not self.cx.program.has_measures:
            return []
        found = [one for one in self.reached if one.measure and one is not self and self in one.reached]
        return [] if not found or any(_chooses(self.cx, node) for node in self.body.walk()) else found

    def instance(self, arguments: tuple[Type, ...]) -> Mapping[str, Function]:
        if arguments not in self._instances:
            self._instances[arguments] = _Instance(self, arguments).functions
        return self._instances[arguments]


def _chooses(cx: Context, node: Node) -> bool:
    if node.kind == "NAME":
        return bool(getattr(cx.find(node.text), "is_operation", False))
    return node.kind == "let_be" or (node.kind.endswith("_pattern") and patterns.is_loose(node))


class _Instance:
    def __init__(self, definition: FunctionDefinition, arguments: tuple[Type, ...]) -> None:
        self.definition = definition
        outer = definition.cx
        self.cx = outer._replace(
            type_arguments={**outer.type_arguments, **dict(zip(definition.variables, arguments, strict=True))}
        )
        self.suffix = f"[{', '.join(map(str, arguments))}]" if arguments else ""
        self.arguments = arguments
        if definition.node.kind == "implicit_function":
            self.signature = implicit_signature(self.cx, *definition.header)
        else:
            declared, name, lists = definition.header
            same_name(definition.token, name)
            self.signature = explicit_signature(self.cx, declared, name, lists.children)
        self.matcher: Proc | None = None
        self.functions: dict[str, Function] = {}
        stages, result = self.signature.stages, self.signature.result
        if definition.pre:
            self.derive("pre_", definition.pre, stages, BOOL).defined_by(self.precondition)
        if definition.post:
            self.derive("post_", definition.post, [*stages[:-1], [*stages[-1], result]], BOOL).defined_by(
                self.postcondition
            )
        self.function = self.derive("", definition.token, stages, result)
        self.function.source = definition
        self.function.precondition = self.functions.get("pre_")
        if definition.measure:
            measure = self.derive("measure_", definition.measure, [self.function.parameters], ANY).defined_by(
                self.measure
            )
            if "measure" not in self.cx.program.skipped:
                self.function.guard = self.procedure(self.guard) if definition.pre else measure.proc
        if definition.body and len(stages) == 1:
            self.function.text = (self.cx, self.signature.patterns, definition.body)
        self.function.defined_by(self.body)

    def derive(self, prefix: str, node: Node, stages: Sequence[Sequence[Type]], result: Type) -> Function:
        function = self.functions[prefix] = Function(self.cx, prefix + self.definition.name, node, stages, result)
        function.denotes = "" if self.definition.local else function.name + self.suffix
        return function

    def procedure(self, lower: Callable[..., Expr]) -> Proc:
        return self.cx.procedure(
            self.definition.name, "function", self.definition.token, self.function.parameters, lower
        )

    def bound(self, cx: Context, args: Sequence[Expr]) -> Context:
        """Loose parameters are matched by a function of their own, so the body and the conditions get one match."""
        formal, node = self.signature.patterns, self.definition.node
        if len(self.suffix) > limits.TYPE_ARGUMENT_LENGTH:
            raise node.error(
                f"`{self.definition.name}` instantiates itself with ever larger types; that is not supported"
            )
        if not any(map(patterns.is_loose, formal)):
            return patterns.require(cx, formal, args)
        names = patterns.names(formal)
        if self.matcher is None:
            self.matcher = self.procedure(
                lambda cx, *args: patterns.packed(patterns.require(cx, formal, args), names, node)
            )
            cx.written(self.matcher)
        found = cx.call(self.matcher, args)
        return cx.bind({name: item(found, position) for position, name in enumerate(names, 1)})

    def precondition(self, cx: Context, *args: Expr) -> Expr:
        return box(self.bound(cx, args).test(self.definition.pre.children[0]))

    def postcondition(self, cx: Context, *args: Expr) -> Expr:
        return box(
            bind_result(self.bound(cx, args[:-1]), self.signature, args[-1]).test(self.definition.post.children[0])
        )

    def holds(self, cx: Context, prefix: str, args: Sequence[Expr]) -> Expr:
        return same(cx.call(self.functions[prefix].proc, args), Const(TRUE))

    def require(self, cx: Context, kind: str, args: Sequence[Expr]) -> None:
        if (condition := self.functions.get(f"{kind}_")) and kind not in cx.program.skipped:
            require_condition(
                cx,
                self.holds(cx, f"{kind}_", args),
                kind,
                self.definition.name,
                condition.node,
                {"RESULT": args[-1]} if kind == "post" else {},
            )

    def guard(self, cx: Context, *args: Expr) -> Expr:
        self.require(cx, "pre", args)
        return cx.call(self.functions["measure_"].proc, args)

    def measure(self, cx: Context, *args: Expr) -> Expr:
        """Published specifications have measures that make no sense. One stops only the calls that need it."""
        try:
            with cx.nested() as block:
                value = self.measured(cx, args)
        except SpecError as error:
            if "measure" not in cx.program.skipped:
                cx.program.faults.append(error)
            message = f"{error.message} (`--skip-check measure` runs it without its measure)"
            block, value = [core.Fail(prim(SpecError, Const(message), Const(error.location)), None)], Const(0)
        cx.emit(*block)
        return value

    def measured(self, cx: Context, args: Sequence[Expr]) -> Expr:
        """A measure is an expression, or the name of a function that takes the same arguments."""
        (node,), cx = self.definition.measure.children, self.bound(cx, args)
        meaning = cx.lookup(node.children[0]) if node.kind == "name" else None
        if isinstance(meaning, Polymorphic):
            meaning = meaning.instance(self.arguments or [ANY] * len(meaning.definition.variables), node)
        function = meaning if isinstance(meaning, Function) else callable_named(cx, node)
        if function is None:
            value = cx.value(node)
        else:
            given = [prim(ops.PRODUCT, *args)] if len(function.parameters) == 1 < len(args) else args
            if len(given) != len(function.parameters):
                raise wrong_count(node, function.name, len(function.parameters), len(args))
            value = function.call(cx, function.checked(cx, given, [node] * len(given)), node)
        return (
            value
            if types.is_subtype(value.type, types.NAT)
            else prim(_measured, value, Const(self.definition.name), at=node)
        )

    def body(self, cx: Context, *parameters: Ref) -> Expr:
        definition, function = self.definition, self.function
        args = parameters[: len(function.parameters)]
        measured = [*[definition] * bool(function.guard), *function.watched]
        measures = {**cx.measures, **dict(zip(measured, parameters[len(args) :], strict=True))}
        cx = self.bound(cx._replace(routine=function, measures=measures), args)
        if not function.guard:
            self.require(cx, "pre", args)
        if definition.body is None:
            return self.any_result(cx, args)
        if definition.body.kind == "not_yet_specified":
            value = unspecified(cx, definition.name, args, definition.body)
        else:
            value = cx.value(definition.body)
        result = cx.atom(
            checks.coerce(cx, value, function.result, f"the result of `{definition.name}`", definition.token)
        )
        self.require(cx, "post", [*args, result])
        return result

    def any_result(self, cx: Context, args: Sequence[Expr]) -> Expr:
        """An implicit function gives any value that meets its post-condition."""
        signature, post = self.signature, self.definition.post

        def test(cx: Context) -> Expr:
            return self.holds(cx, "post_", [*args, named_result(cx, signature, post)])

        complaint = f"no value meets the post-condition of `{self.definition.name}`"
        cx = choices.solve(cx, signature.results, facts.conjuncts(post.children[0]), test, post, complaint)
        return named_result(cx, signature, post)


def require_condition(cx: Context, test: Expr, kind: str, name: str, clause: Node, notes: Mapping[str, Expr]) -> None:
    """The notes are values that a report shows, other than the arguments."""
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


def _not_decreasing(name: str, old: Value, new: Value) -> Fault:
    return Fault("measure", f"the measure of `{name}` does not decrease: it goes from {brief(old)} to {brief(new)}")
