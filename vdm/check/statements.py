"""Statements, and the clauses that a specification statement shares with an operation."""

from __future__ import annotations

import itertools

from loosely.vdm.check import calls, expressions, fitting, flow, narrowing, patterns, wording
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.fitting import Need
from loosely.vdm.check.possible import same
from loosely.vdm.resolve.bindings import Binding, Unresolved, Variable
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, INT, UNIT


@rule(nodes.Skip, nodes.ErrorStatement)
def _nothing(cx: Context, node: Node) -> None:
    pass


@rule(nodes.BlockStatement)
def _block(cx: Context, node: nodes.BlockStatement) -> None:
    for declaration in node.declarations:
        if declaration.initial:
            need = Need(cx.written(declaration.type), f"`{declaration.name.text}`", declared=True)
            fitting.expect(cx, declaration.initial, need._replace(declaration=cx.tables.meanings[declaration]))
    for statement in node.statements:
        cx.check(statement)
    for statement, following in itertools.pairwise(node.statements):
        if not flow.open_end(cx, statement):
            _unreachable(cx, statement, following)
            break


def _unreachable(cx: Context, statement: Node, following: Node) -> None:
    """Warns of a statement that follows an end. An `error` or a `return` is often put there to satisfy other tools."""
    if isinstance(statement, nodes.CallStatement):
        if cx.findings.results[statement] not in (ANY, UNIT):
            why = f"{wording.quoted(statement.operation)} returns a value, which ends this operation too"
            cx.warn("unreachable", following, f"this is never reached: {why}", statement.location)
    elif isinstance(statement, nodes.ReturnStatement) and not isinstance(following, nodes.ErrorStatement):
        cx.warn("unreachable", following, "this is never reached: it follows a `return`")


@rule(nodes.Assignment)
def _assignment(cx: Context, node: nodes.Assignment) -> None:
    root = node.target
    while isinstance(root, nodes.Apply | nodes.FieldSelect):
        root = root.function if isinstance(root, nodes.Apply) else root.operand
    variable = cx.tables.meanings.get(root)
    if not isinstance(variable, Variable):  # which the resolver reports
        cx.check(node.value)
        return
    wanted = cx.infer(node.target)
    if isinstance(node.target, nodes.Apply):
        whole = cx.findings.types[node.target.function]
        if cx.view.of_family(whole, "function") and not cx.view.is_mixed(whole):
            message = f"only an element of a map or a sequence can be assigned, but this is {cx.show(whole)}"
            wanted = cx.error("not-a-variable", node.target.function, message)
    what = wording.quoted(node.target)
    need = Need(wanted, "the target" if what == "this" else what, variable.node.location, declared=True)
    fitting.expect(cx, node.value, need._replace(declaration=cx.declaration(node.target)))


@rule(nodes.Atomic, nodes.Nondeterministic)
def _several(cx: Context, node: nodes.Atomic | nodes.Nondeterministic) -> None:
    if isinstance(node, nodes.Nondeterministic) and cx.operation and cx.operation.definition.is_pure:
        cx.error("impure", node, "a pure operation cannot have a nondeterministic statement")
    for statement in node.children():
        cx.check(statement)


@rule(nodes.SequenceLoop)
def _sequence_loop(cx: Context, node: nodes.SequenceLoop) -> None:
    found = cx.infer(node.sequence)
    hint = "; did you mean `for all ... in set`?" if cx.view.of_family(found, "set") else ""
    fitting.require(cx, node.sequence, "seq", "what `for ... in` runs over", hint)
    patterns.target(cx, node.target, cx.view.part(found, "seq"))
    cx.check(node.body)


@rule(nodes.SetLoop)
def _set_loop(cx: Context, node: nodes.SetLoop) -> None:
    found = cx.infer(node.bind.collection)
    hint = "; did you mean `for ... in`?" if cx.view.of_family(found, "seq") else ""
    fitting.require(cx, node.bind.collection, "set", "what `for all` runs over", hint)
    patterns.match(cx, [(node.bind.patterns[0], cx.view.part(found, "set"))])
    cx.check(node.body)


@rule(nodes.IndexLoop)
def _index_loop(cx: Context, node: nodes.IndexLoop) -> None:
    for bound, what in (node.first, "the first value"), (node.last, "the last value"), (node.step, "the step"):
        if bound:
            cx.check(bound)
            fitting.require(cx, bound, "number", f"{what} of a `for` loop")
    counter = INT if node.step else expressions.counting_from(cx, cx.findings.types[node.first])
    patterns.match(cx, [(node.variable, counter)])
    cx.check(node.body)


@rule(nodes.WhileLoop)
def _while(cx: Context, node: nodes.WhileLoop) -> None:
    fitting.condition(cx, node.test, "the test of a `while` loop")
    narrowing.given(cx, node.test, lambda cx: cx.check(node.body))


@rule(nodes.CallStatement)
def _call(cx: Context, node: nodes.CallStatement) -> None:
    """A call that gives a value returns it from the calling operation."""
    result, callee = calls.applied(cx, node, node.operation, node.arguments), cx.findings.types[node.operation]
    if result != ANY and not cx.view.may_be(callee, "function"):
        message = f"a statement can call only an operation, but {cx.describe(node.operation, callee)}"
        result = cx.error("not-applicable", node.operation, message)
    own = cx.operation
    if own and result != UNIT and not cx.view.overlap(result, own.result):
        wanted = "returns nothing" if own.result == UNIT else f"must return {cx.show(own.result)}"
        message = f"this call returns {cx.show(result)} from `{own.name}`, which {wanted}"
        result = cx.error(
            "type-mismatch", node, f"{message}; to drop a value, write `def - = ... in`", own.node.location
        )
    cx.findings.results[node] = result


@rule(nodes.ReturnStatement)
def _return(cx: Context, node: nodes.ReturnStatement) -> None:
    own = cx.operation
    assert own
    if node.value and own.result == UNIT:
        found = cx.infer(node.value)
        cx.error("type-mismatch", node, f"`{own.name}` returns nothing, but this returns a value", own.node.location)
        cx.blame(own, found, is_use=False)
    elif node.value:
        need = Need(own.result, f"the result of `{own.name}`", own.node.location, declaration=own)
        fitting.expect(cx, node.value, need)
    elif not cx.view.overlap(own.result, UNIT):
        message = f"`{own.name}` must return {cx.show(own.result)}, but this `return` has no value"
        cx.error("missing-return", node, message, own.node.location)


@rule(nodes.ExitStatement)
def _exit(cx: Context, node: nodes.ExitStatement) -> None:
    if node.value:
        cx.check(node.value)


@rule(nodes.Trap, nodes.Tixe, nodes.Always)
def _handling(cx: Context, node: nodes.Trap | nodes.Tixe | nodes.Always) -> None:
    for part in node.children():
        cx.check(part)


@rule(nodes.ExitHandler)
def _handler(cx: Context, node: nodes.ExitHandler) -> None:
    patterns.target(cx, node.target, ANY)
    cx.check(node.statement)


@rule(nodes.SpecificationStatement)
def _specification(cx: Context, node: nodes.SpecificationStatement) -> None:
    contract(cx, node.contract)


def contract(cx: Context, node: nodes.Contract) -> None:
    """Checks the `ext`, `pre`, `post` and `errs` clauses."""
    _externals(cx, node)
    conditions(cx, node.pre, node.post)
    for case in node.errors:
        for side in case.before, case.after:
            fitting.condition(cx, side, f"each side of the error case `{case.name.text}`", declared=True)


def conditions(cx: Context, pre: nodes.Condition | None, post: nodes.Condition | None) -> None:
    def check(cx: Context, clause: nodes.Condition | None, what: str) -> None:
        if clause:
            fitting.condition(cx._replace(functional=cx.functional and what), clause.expression, what, declared=True)

    check(cx, pre, "a pre-condition")
    narrowing.given(cx, pre and pre.expression, lambda cx: check(cx, post, "a post-condition"))


def _externals(cx: Context, node: nodes.Contract) -> None:
    lookup, seen = Lookup(cx.module, Tables()), set()
    for clause in node.externals:
        stated = lookup.type(clause.type) if clause.type else ANY
        for name in clause.names:
            variable = cx.tables.meanings.get(name) or _read_only(cx, lookup, name)
            if isinstance(variable, Variable) and not same(stated, variable.type):
                message = f"`{name.text}` is {cx.show(variable.type)}, but the `ext` clause says {cx.show(stated)}"
                cx.error("signature-mismatch", name, message, variable.node.location)
            if name.text in seen:
                cx.error("defined-twice", name, f"the `ext` clause lists `{name.text}` twice")
            seen.add(name.text)
    cx.findings.diagnostics += lookup.tables.errors


def _read_only(cx: Context, lookup: Lookup, name: nodes.Name) -> Binding | None:
    """What a specification statement's `rd` name means, unless a local name has that spelling. No run needs to know."""
    binders = (one for one in cx.definition.walk() if isinstance(one, nodes.Declaration | nodes.NamePattern))
    if any(cx.tables.meanings[one].name == name.text for one in binders):
        return None
    if not isinstance(meaning := lookup.meaning(name, name.text, ()), Variable | Unresolved):
        cx.error("not-a-variable", name, f"`ext` lists `{name.text}`, which is not a variable of the state")
    return meaning
