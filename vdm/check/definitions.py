"""Types' clauses, functions, operations and traces."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check import calls, fitting, flow, narrowing, patterns, statements
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.fitting import Need
from loosely.vdm.resolve.bindings import Function, Operation, Routine, Written
from loosely.vdm.source import plural
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, NAT, UNIT, Type, domain

_CLAUSES = {"inv": "an invariant", "eq": "an `eq` clause", "ord": "an `ord` clause", "init": "an `init` clause"}


@rule(nodes.TypeDef, nodes.RecordDef, nodes.StateDef)
def _type(cx: Context, node: nodes.TypeDef | nodes.RecordDef) -> None:
    definition = cx.tables.definitions[node]
    own = definition.base if isinstance(node, nodes.TypeDef) else definition.type
    for clause in node.clauses:
        patterns.match(cx, [(pattern, own) for pattern in clause.patterns])
        what = _CLAUSES[clause.keyword]
        fitting.condition(cx._replace(functional=what), clause.predicate, what, declared=True)


def _parameters(cx: Context, own: Written, header: Node) -> None:
    """Gives the parameters and the results their types."""
    types = own.parameters if _counts_agree(cx, own, header) else [ANY] * len(own.patterns)
    patterns.match(cx, zip(own.patterns, types, strict=True))
    cx.findings.names.update(own.results.items())
    for number, pattern in enumerate(own.patterns):
        if isinstance(pattern, nodes.NamePattern):
            cx.findings.parameters[cx.tables.meanings[pattern]] = own, number


def _counts_agree(cx: Context, own: Written, header: Node) -> bool:
    """Whether each parameter has a pattern. A run also lets one pattern take them all, or several take a tuple."""
    if not isinstance(header, nodes.ExplicitHeader):
        return True
    form = header.type
    for parameters in header.lists:
        while isinstance(form, nodes.BracketedType):
            form = form.inner
        if not isinstance(form, nodes.FunctionType):
            break
        if len(form.parameters) != len(parameters.patterns):
            message = f"`{own.name}` takes {plural(len(form.parameters), 'parameter')}, not {len(parameters.patterns)}"
            cx.error("wrong-count", parameters, message, own.node.location)
            return False
        form = form.result
    return True


@rule(nodes.FunctionDef)
def _function(cx: Context, node: nodes.FunctionDef) -> None:
    own, cx = cx.tables.meanings[node], cx._replace(functional="a function")
    assert isinstance(own, Function)
    _parameters(cx, own, node.header)
    statements.conditions(cx, node.pre, node.post)
    if body := node.body:
        need = Need(own.result, f"the result of `{own.name}`", own.node.location, declared=True, declaration=own)
        narrowing.given(cx, node.pre and node.pre.expression, lambda cx: fitting.expect(cx, body, need))
    if node.measure:
        _measure(cx, own, node.measure.expression)


def _measure(cx: Context, own: Function, node: nodes.Expression) -> None:
    found = cx.infer(node)
    if not own.definition.body:
        cx.error("bad-measure", node, f"`{own.name}` has no body, so it has no recursion to measure")
    elif (function := calls.routine_of(cx, node)) is own:
        cx.error("bad-measure", node, f"`{own.name}` cannot be its own measure")
    elif function:
        _measure_function(cx, own, node, function)
    elif not _is_measure(cx, found):
        cx.error("bad-measure", node, f"a measure must be a `nat` or a tuple of them, but {cx.describe(node, found)}")


def _measure_function(cx: Context, own: Function, node: Node, function: Routine) -> None:
    taken, given = (domain(Type("function", (NAT, *one.parameters))) for one in (function, own))
    if isinstance(function, Operation):
        message = f"a measure must be a function, but `{function.name}` is an operation"
    elif (
        bool(function.variables) != bool(own.variables)
        and not own.is_local
        and not isinstance(node, nodes.Instantiation)
    ):
        message = f"only one of `{own.name}` and its measure `{function.name}` is polymorphic"
    elif not cx.view.overlap(taken, given):
        message = f"the measure `{function.name}` takes {cx.show(taken)}, but `{own.name}` takes {cx.show(given)}"
    elif not _is_measure(cx, function.result):
        message = (
            f"a measure must be a `nat` or a tuple of them, but `{function.name}` gives {cx.show(function.result)}"
        )
    else:
        return
    cx.error("bad-measure", node, message, function.node.location)


def _is_measure(cx: Context, type_: Type) -> bool:
    tuples = cx.view.of_family(type_, "product")
    return cx.view.may_be(type_, "number") or any(
        all(cx.view.may_be(part, "number") for part in one.parts) for one in tuples
    )


@rule(nodes.OperationDef)
def _operation(cx: Context, node: nodes.OperationDef) -> None:
    own = cx.tables.meanings[node]
    assert isinstance(own, Operation)
    cx = cx._replace(operation=own)
    _parameters(cx, own, node.header)
    if node.is_pure and own.result == UNIT:
        cx.error("impure", node.name, f"`{own.name}` is pure, so it must return a value")
    statements.contract(cx._replace(functional="the condition of an operation"), node.contract)
    if body := node.body:
        narrowing.given(cx, node.contract.pre and node.contract.pre.expression, lambda cx: cx.check(body))
        if not cx.view.overlap(own.result, UNIT) and (end := flow.open_end(cx, body)):
            _missing_return(cx, own, body, end)


def _missing_return(cx: Context, own: Operation, body: Node, end: Node) -> None:
    """It is only a warning where the writer may know the end to be out of reach: after a `while` loop that always
    returns, and after an `if`, a `cases` or a loop in text that has an `exit` or an `error` for what should not happen.
    """
    why = {nodes.Conditional: "this `if` has no `else`", nodes.Cases: "this `cases` has no `others`"}
    is_sure = True
    if isinstance(
        end, nodes.Conditional | nodes.Cases | nodes.WhileLoop | nodes.IndexLoop | nodes.SetLoop | nodes.SequenceLoop
    ):
        text = end if isinstance(end, nodes.Conditional) else body
        is_sure = not any(isinstance(one, nodes.ExitStatement | nodes.ErrorStatement) for one in text.walk())
    if isinstance(end, nodes.WhileLoop) and not flow.open_end(cx, end.body):
        is_sure = False
    reason = why.get(type(end), "it can end after this statement with no `return`")
    message = f"`{own.name}` must return {cx.show(own.result)}, but {reason}"
    cx.report("error" if is_sure else "warning", "missing-return", end, message, own.node.location)


@rule(nodes.Traces)
def _traces(cx: Context, node: nodes.Traces) -> None:
    seen: dict[str, nodes.TraceDef] = {}
    for trace in node.traces:
        if not trace.name:
            cx.error("bad-trace", trace, "a trace needs a name, as in `Name: ...`")
        elif (first := seen.setdefault(trace.name, trace)) is not trace:
            cx.warn("defined-twice", trace, f"there are two traces called `{trace.name}`", first.location)
        _steps(cx, trace.steps)


def _steps(cx: Context, steps: Sequence[Node]) -> None:
    for step in steps:
        cx.check(step)


@rule(nodes.TraceAlternatives, nodes.TraceSequence, nodes.TraceConcurrent)
def _trace_parts(cx: Context, node: Node) -> None:
    _steps(cx, node.children())


@rule(nodes.TraceRepeat)
def _trace_repeat(cx: Context, node: nodes.TraceRepeat) -> None:
    cx.check(node.part)
    counts = [sign for sign in node.signs if sign.kind == "NUMBER"]
    if odd := [count for count in counts if not count.text.isdigit()]:
        cx.error("bad-trace", odd[0], "a number of repeats must be a whole number")
    elif counts and float(counts[0].text) > float(counts[-1].text):
        cx.error("bad-trace", counts[0], "the least number of repeats is more than the most")
