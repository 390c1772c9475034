"""The forms that expressions and statements share: `let`, `def`, `if` and `cases`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Ref, ops
from loosely.vdm.lower import checks, choices, functions, patterns, state
from loosely.vdm.lower.context import EXPRESSIONS, STATEMENTS, Arm, Context, lowers
from loosely.vdm.lower.prims import NONE, any_of, expect, prim
from loosely.vdm.resolve.bindings import Binding, Function
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Fault, Value, types
from loosely.vdm.values.text import brief

Branch = Callable[[Context, Node], None]


def define(cx: Context, node: nodes.Let | nodes.LetBe) -> Context:
    """The context of the body."""
    if isinstance(node, nodes.LetBe):
        return choices.let_be(cx, node)
    for definition in node.definitions:
        match definition, cx.tables.meanings.get(definition):
            case nodes.ValueDef() as value_definition, _:
                cx = define_value(cx, value_definition)
            case nodes.BoundDef(bind, expression), _:
                allowed, value = map(cx.atom, cx.values([bind.collection, expression]))
                inside = prim(ops.MEMBER, value, expect(allowed, bind.family, bind.collection))
                cx.require(inside, "runtime", "the value is not among those that the bind allows", definition)
                cx = patterns.require(cx, bind.patterns, [value])
            case _, Function() as function:
                cx = cx.declare(functions.denotations(state.enclose(cx, definition), function))
    return cx


def define_value(cx: Context, node: nodes.ValueDef) -> Context:
    value = cx.value(node.value)
    if node.type:
        what = f"`{node.pattern.text}`" if isinstance(node.pattern, nodes.NamePattern) else "the value"
        value = checks.coerce(cx, value, cx.type(node.type), what, node)
    return patterns.require(cx, [node.pattern], [value])


@lowers(EXPRESSIONS, nodes.Let, nodes.LetBe)
def _let(cx: Context, node: nodes.Let | nodes.LetBe) -> Expr:
    return define(cx, node).value(node.body)


@lowers(STATEMENTS, nodes.Let, nodes.LetBe)
def _let_statement(cx: Context, node: nodes.Let | nodes.LetBe) -> None:
    define(cx, node).run(node.body)


@lowers(EXPRESSIONS, nodes.Conditional, nodes.Cases)
def _selection(cx: Context, node: nodes.Conditional | nodes.Cases) -> Expr:
    result, known = cx.temp(NONE).var, []

    def branch(cx: Context, body: Node) -> None:
        value = cx.value(body)
        known.append(value.type)
        cx.emit(core.Assign(result, value))

    _select(cx, node, branch)
    return Ref(result, types.join(known))


@lowers(STATEMENTS, nodes.Conditional, nodes.Cases)
def _select(cx: Context, node: nodes.Conditional | nodes.Cases, branch: Branch = Context.run) -> None:
    if isinstance(node, nodes.Conditional):
        _conditional(cx, node, branch)
    else:
        _cases(cx, node, branch)


def _block(cx: Context, branch: Branch, body: Node, bindings: dict[Binding, Expr] | None = None) -> Block:
    with cx.nested() as block:
        branch(cx.bind(bindings or {}), body)
    return block


def _conditional(cx: Context, node: Node | None, branch: Branch) -> None:
    arms = []
    while isinstance(node, nodes.Conditional):
        with cx.nested() as setup:
            test = cx.test(node.test)
        arms.append(Arm(setup, test, _block(cx, branch, node.yes)))
        node = node.no
    cx.chain(arms, _block(cx, branch, node) if node else [])


def _cases(cx: Context, node: nodes.Cases, branch: Branch) -> None:
    """Emits `cases`. As in other tools, a `cases` statement with no matching alternative does nothing."""
    subject = cx.atom(cx.value(node.subject))
    arms = [arm for alternative in node.alternatives for arm in _arms(cx, alternative, subject, branch)]
    otherwise: Block = [] if branch is Context.run else [core.Fail(prim(_no_case, subject), node.location)]
    cx.chain(arms, _block(cx, branch, node.others) if node.others else otherwise)


def _arms(cx: Context, alternative: nodes.Alternative, subject: Expr, branch: Branch) -> Iterator[Arm]:
    """The arms of an alternative. `p, q -> e` is `p -> e, q -> e`; patterns that are only tests share one `e`."""
    matches, body = [], alternative.body
    for pattern in alternative.patterns:
        with cx.nested() as setup:
            matches.append((setup, patterns.match(cx, [pattern], [subject])))
    if not any(setup or match.bindings for setup, match in matches):
        matches = [([], patterns.Match(any_of(match.test for _, match in matches), {}))]
    for setup, (test, bindings) in matches:
        yield Arm(setup, test, _block(cx, branch, body, bindings))


def _no_case(subject: Value) -> Fault:
    return Fault("runtime", f"no alternative of `cases` matches {brief(subject)}")
