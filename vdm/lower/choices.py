"""`let ... be st`, and the other forms that pick any value for which a predicate holds."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from loosely.vdm import core, limits
from loosely.vdm.core import Const, Expr, Proc, Ref, Site, Var, ops
from loosely.vdm.lower import binds, patterns
from loosely.vdm.lower.bounds import domains, facts, solved
from loosely.vdm.lower.bounds.facts import Fact
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import NO, NONE, YES, is_class, item, negate, prim, same, tuple_of, typed
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.run import models
from loosely.vdm.run.machine import Machine
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Exact, Value, operators, order, types
from loosely.vdm.values.types import ANY, Type

CandidateTest = Callable[[Context, Expr], Expr]


def select(
    cx: Context,
    site: Site,
    source: Expr,
    inputs: Sequence[Expr],
    test: CandidateTest | None,
    node: Node,
    complaint: str,
) -> Ref:
    """One of the site's candidates that passes the test; a model in which there is none fails here.

    The test may itself choose or fail, and then whether a candidate passes depends on the model. So a model picks any
    candidate that is not ruled out, and takes the first that passes from there on, wrapping round at the end.
    """
    source, found, certain = cx.atom(source), Ref(Var()), Ref(Var())
    if test:
        site.test = cx.procedure("be st", "helper", node, [ANY], test)
    cx.emit(core.Choose(found.var, certain.var, site, source, tuple(inputs)))
    with cx.when(negate(certain)):
        if site.types:
            with cx.when(is_class(found, models.Unexplored)):
                cx.emit(core.Fail(prim(_cut_off, found), node.location))
        if site.test:
            candidate = Ref(Var())
            with cx.nested() as scan, cx.when(cx.call(site.test, [candidate])):
                cx.emit(core.Assign(found.var, candidate), core.Assign(certain.var, YES), core.Break())
            with cx.when(negate(same(found, Const(NOTHING)))):
                cx.emit(core.For(candidate.var, prim(_round_from, Const(site), source, tuple_of(inputs), found), scan))
        cx.require(certain if test else NO, "runtime", complaint, node)
    return found


def _cut_off(rest: models.Unexplored) -> limits.LimitError:
    return limits.LimitError(*rest)


def _round_from(site: Site, source: Value, inputs: tuple[Value, ...], start: Value) -> Iterator[Value]:
    machine = Machine.current()
    assert machine
    yield start
    rest, passed = iter(models.candidates(machine, site, source, inputs)), []
    for candidate in rest:
        if Exact((candidate,)) == (start,):
            break
        passed.append(candidate)
    yield from rest
    yield from passed


def let_be(cx: Context, node: nodes.LetBe) -> Context:
    """The context in which the bind's names have been chosen."""
    bind, predicate, targets = node.bind, node.predicate, node.bind.patterns
    has_rows = isinstance(bind, nodes.TypeBind) or len(targets) > 1
    elements: Callable[[Value], Value] = iter
    if isinstance(bind, nodes.CollectionBind):
        source, element = binds.collection(cx, bind)
        known = [element] * len(targets)
        elements = _distinct if bind.family == "seq" else iter if binds.is_range(source) else order.ascending
        if has_rows and predicate and all(isinstance(target, nodes.NamePattern) for target in targets):
            source = cx.atom(source)
            question = cx.procedure("range", "helper", node, [], functools.partial(_question, source, bind, predicate))
            source, elements = _solved_if_many(cx, source, len(targets), question), _tuples(elements, len(targets))
        elif has_rows:
            elements = _tuples(elements, len(targets))
    else:
        source, known = binds.typed_rows(cx, [bind], facts.conjuncts(predicate))

    loose = patterns.LoosePatterns(cx)
    parts = list(map(loose.pattern, targets, known))
    pattern = patterns.together(parts) if has_rows else None if parts[0].kind == "name" else parts[0]

    def bound(cx: Context, found: Expr) -> Context:
        return cx.bind(loose.bindings(found) if pattern else dict.fromkeys(loose.types, typed(found, known[0])))

    site = Site(bind.location, loose.names, elements, pattern)
    site.types = (*loose.types.values(),) or (ANY,) if isinstance(bind, nodes.TypeBind) else ()
    test = (lambda cx, found: bound(cx, found).test(predicate)) if predicate else None
    complaint = "no value meets the `be st` condition" if predicate else "`let` has nothing to choose from"
    if pattern and not predicate and isinstance(bind, nodes.CollectionBind):
        complaint += " that matches the pattern"
    return bound(cx, select(cx, site, source, loose.inputs, test, node, complaint))


def choose_unknowns(
    cx: Context,
    unknowns: dict[Binding, Type],
    stated: list[nodes.Expression],
    test: Callable[[Context], Expr],
    node: Node,
    complaint: str,
    more: Sequence[Fact] = (),
    *,
    offered: Expr | None = None,
    given: Mapping[Binding, Expr] | None = None,
) -> Context:
    """The context in which the unknowns have any values of their types that pass the test, within the stated bounds.

    No rows are listed where `offered` is not `None` at run time. An unknown that is `given` a tuple ranges over that.
    """

    def bound(cx: Context, row: Expr) -> Context:
        return cx.bind({name: item(row, index, type_) for index, (name, type_) in enumerate(unknowns.items())})

    names = tuple(unknown.name for unknown in unknowns)
    site = Site(node.location, names, iter, shown=(lambda row: row[0]) if len(unknowns) == 1 else None)
    site.types = tuple(unknowns.values()) or (ANY,)
    columns = [domains.Column(name, type_, (given or {}).get(name)) for name, type_ in unknowns.items()]
    if offered is None:
        rows = domains.rows(cx, columns, stated, node, more)
    else:
        rows = held = cx.temp(offered)
        with cx.when(same(held, NONE)):
            cx.emit(core.Assign(held.var, domains.rows(cx, columns, stated, node, more)))
    return bound(cx, select(cx, site, rows, (), lambda cx, row: test(bound(cx, row)), node, complaint))


def pick_in_proofs(
    cx: Context,
    unknowns: dict[Binding, Type],
    first: nodes.Expression,
    test: Callable[[Context], Expr],
    node: Node,
    complaint: str,
) -> None:
    """Lets a proof read a function whose post-condition starts `r in set s`, or `dom s`, as `let r in set s in r`.

    An element that does not pass the test fails there, and so ends the proof.
    """
    match first, [*unknowns.items()]:
        case nodes.Binary(nodes.Name() as name, "in set", _, bound), [(unknown, type_)]:
            whole = bound.operand if isinstance(bound, nodes.Unary) and bound.operator == "dom" else bound
        case _:
            return
    if cx.tables.meanings[name] is not unknown or (cx.spec.coarse and types.may_differ(type_)):
        return
    if not isinstance(whole, nodes.Name) or cx.tables.meanings[whole] is unknown:
        return
    with cx.nested() as block:
        source = cx.value(bound)
        if not types.is_subtype(source.type, types.set_of(type_)):
            return
        site = Site(node.location, (unknown.name,), order.ascending)
        found = typed(select(cx, site, source, (), None, node, complaint), type_)
        cx.require(test(cx.bind({unknown: found})), "runtime", complaint, node)
        cx.emit(core.Return(found))
    cx.emit(core.If(prim(ops.IN_PROOF), block, []))


def _distinct(items: tuple[Value, ...]) -> Iterator[Value]:
    machine = Machine.current()
    return models.distinct(items, (lambda one: Exact((one,))) if machine and machine.exact_keys else None)


def _tuples(elements: Callable[[Value], Value], width: int) -> Callable[[Value], Iterator[Value]]:
    def each(source: Value) -> Iterator[Value]:
        if type(source) is not _Narrowed:
            return binds.combinations(*[elements(source) for _ in range(width)])
        positions = {Exact((element,)): position for position, element in enumerate(elements(source.collection))}
        return iter(sorted(source.rows, key=lambda row: [positions[Exact((one,))] for one in reversed(row)]))

    return each


class _Narrowed(NamedTuple):
    """Of all the combinations of a collection's elements, the rows that can meet the predicate."""

    collection: Value
    rows: tuple[Value, ...]


def _solved_if_many(cx: Context, collection: Expr, width: int, question: Proc) -> Expr:
    """The collection; or, where its combinations are very many, what the solver leaves of them. Their order stays."""
    source = cx.temp(collection)
    with cx.when(prim(lambda items: len(items) ** width > limits.TYPE_VALUES, collection)):
        cx.emit(core.Assign(source.var, prim(_narrowed, collection, cx.call(question, []))))
    return source


def _question(collection: Expr, bind: nodes.Bind, predicate: nodes.Expression, cx: Context) -> Expr:
    return solved.rows(cx, bind.patterns, [prim(operators.listed, collection)] * len(bind.patterns), [predicate])


def _narrowed(collection: Value, answer: solved.SolvedRows) -> Value:
    return collection if (rows := answer.exactly()) is None else _Narrowed(collection, tuple(rows))


def any_value(cx: Context, node: nodes.Clause, type_: Type, complaint: str) -> Expr:
    """Any value of the type that matches the clause's pattern and meets its predicate."""
    (pattern,), predicate = node.patterns, node.predicate

    def test(cx: Context, row: Expr) -> Expr:
        matches, bindings = patterns.match(cx, [pattern], [item(row, 0, type_)])
        with cx.when(negate(matches)):
            cx.emit(core.Return(NO))
        return cx.bind(bindings).test(predicate)

    site = Site(node.location, (str(type_),), iter, shown=lambda row: row[0])
    site.types = (type_,)
    rows = domains.rows(cx, [domains.Column(pattern, type_)], facts.conjuncts(predicate), node)
    return item(select(cx, site, rows, (), test, node, complaint), 0, type_)
