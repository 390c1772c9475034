"""The forms that expressions and statements share: `let`, `def`, `if` and `cases`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Ref, ops
from loosely.vdm.lower import checks, choices, patterns, state
from loosely.vdm.lower.context import EXPRESSIONS, NONE, STATEMENTS, Arm, Context, any_of, expect, lowers, prim
from loosely.vdm.lower.functions import FunctionDefinition
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Fault, Value, types
from loosely.vdm.values.text import brief

Branch = Callable[[Context, Node], None]


def define(cx: Context, definitions: Node) -> Context:
    """The context after a list of local definitions, each of which sees those before it."""
    for node in definitions.children:
        if node.kind == "value_definition":
            cx = define_value(cx, node)
        elif node.kind == "bound_definition":
            pattern, relation, source, _, expression = node.children
            allowed, value = map(cx.atom, cx.values([source, expression]))
            inside = prim(ops.MEMBER, value, expect(allowed, relation.text[-3:], source))
            cx.require(inside, "runtime", "the value is not among those that the bind allows", node)
            cx = patterns.require(cx, [pattern], [value])
        else:
            cx = cx.declare(FunctionDefinition(state.enclose(cx, node), node, local=True).meanings)
    return cx


def define_value(cx: Context, node: Node) -> Context:
    pattern, declared, expression = node.children
    value = cx.value(expression)
    if declared:
        what = f"`{pattern.children[0].text}`" if pattern.kind == "name_pattern" else "the value"
        value = checks.coerce(cx, value, cx.module.type(declared, cx.type_arguments), what, node)
    return patterns.require(cx, [pattern], [value])


@lowers(EXPRESSIONS, "let")
def _let(cx: Context, node: Node, definitions: Node, body: Node) -> Expr:
    return define(cx, definitions).value(body)


@lowers(STATEMENTS, "let")
def _let_statement(cx: Context, node: Node, definitions: Node, body: Node) -> None:
    define(cx, definitions).run(body)


@lowers(EXPRESSIONS, "let_be")
def _let_be(cx: Context, node: Node, bind: Node, predicate: Node | None, body: Node) -> Expr:
    return choices.let_be(cx, node, bind, predicate).value(body)


@lowers(STATEMENTS, "let_be")
def _let_be_statement(cx: Context, node: Node, bind: Node, predicate: Node | None, body: Node) -> None:
    choices.let_be(cx, node, bind, predicate).run(body)


@lowers(EXPRESSIONS, "conditional", "cases")
def _selection(cx: Context, node: Node, *_: Node) -> Expr:
    result, known = cx.temp(NONE).var, []

    def branch(cx: Context, body: Node) -> None:
        value = cx.value(body)
        known.append(value.type)
        cx.emit(core.Assign(result, value))

    (_conditional if node.kind == "conditional" else select_case)(cx, node, branch)
    return Ref(result, types.join(known))


@lowers(STATEMENTS, "conditional", "cases")
def _selection_statement(cx: Context, node: Node, *_: Node) -> None:
    (_conditional if node.kind == "conditional" else select_case)(cx, node, Context.run)


def _block(cx: Context, branch: Branch, body: Node, bindings: dict[str, Expr] | None = None) -> Block:
    with cx.nested() as block:
        branch(cx.bind(bindings or {}), body)
    return block


def _conditional(cx: Context, node: Node, branch: Branch) -> None:
    arms, parts = [], list(node.children)
    while len(parts) % 2 and parts[-1].kind == "conditional":  # `else if` is `elseif`
        parts[-1:] = parts[-1].children
    for condition, body in zip(parts[::2], parts[1::2], strict=False):
        with cx.nested() as setup:
            test = cx.test(condition)
        arms.append(Arm(setup, test, _block(cx, branch, body)))
    cx.chain(arms, _block(cx, branch, parts[-1]) if len(parts) % 2 else [])


def select_case(cx: Context, node: Node, branch: Branch) -> None:
    """As in other tools, a `cases` statement with no matching alternative does nothing."""
    selector, *alternatives = node.children
    subject = cx.atom(cx.value(selector))
    arms = [arm for case in alternatives if case.kind == "case" for arm in _arms(cx, case, subject, branch)]
    otherwise: Block = [] if branch is Context.run else [core.Fail(prim(_no_case, subject), node.location)]
    if alternatives[-1].kind == "others":
        otherwise = _block(cx, branch, alternatives[-1].children[0])
    cx.chain(arms, otherwise)


def _arms(cx: Context, case: Node, subject: Expr, branch: Branch) -> Iterator[Arm]:
    """`p, q -> e` is `p -> e, q -> e`; patterns that are only tests share one copy of `e`."""
    matches, body = [], case.children[1]
    for pattern in case.children[0].children:
        with cx.nested() as setup:
            matches.append((setup, patterns.match(cx, [pattern], [subject])))
    if not any(setup or match.bindings for setup, match in matches):
        matches = [([], patterns.Match(any_of(match.test for _, match in matches), {}))]
    for setup, (test, bindings) in matches:
        yield Arm(setup, test, _block(cx, branch, body, bindings))


def _no_case(subject: Value) -> Fault:
    return Fault("runtime", f"no alternative of `cases` matches {brief(subject)}")
