"""Loops over binds: comprehensions, quantifiers and `iota`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Prim, Ref, Var, ops
from loosely.vdm.lower import checks, meetings, patterns
from loosely.vdm.lower.bounds import domains, facts
from loosely.vdm.lower.bounds.solved import SolvedRows
from loosely.vdm.lower.context import EXPRESSIONS, Context, Hole, lowers
from loosely.vdm.lower.prims import NO, YES, any_of, box, expect, item, negate, prim, same, tuple_of
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.nodes import Bind, CollectionBind, Expression, PatternForm
from loosely.vdm.syntax.patterns import first_names, is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Value, brands, operators, order, types
from loosely.vdm.values.types import Type

LoopBody = Callable[[Context, Expr], None]  # gets the context with the names bound, and the element


def collection(cx: Context, bind: CollectionBind) -> tuple[Expr, Type]:
    """What a set or sequence bind ranges over, and the type of its elements. `{1, ..., n}` stays a `range`."""
    source = expect(cx.value(bind.collection), bind.family, bind.collection)
    element = types.part(source.type, bind.family)
    return (source.args[0] if isinstance(source, Prim) and source.op is ops.SET_RANGE else source), element


def is_range(source: Expr) -> bool:
    return isinstance(source, Prim) and source.op in (ops.INTEGERS, ops.INDICES)


def ordered_collection(cx: Context, bind: CollectionBind) -> tuple[Expr, Type]:
    """As `collection`, with a set's elements in ascending order."""
    source, element = collection(cx, bind)
    if bind.family == "set" and not is_range(source):
        source = prim(ops.SORTED if types.is_always(element, "number") else ops.ASCENDING, source, at=bind)
    return source, element


def admits(cx: Context, bind: Bind, value: Expr) -> tuple[Expr, Callable[[], Expr]]:
    """Whether the value lies in the bind's set, sequence or type; and, for use where it does, the value."""
    if isinstance(bind, CollectionBind):
        whole = expect(cx.value(bind.collection), bind.family, bind)
        operands = meetings.met(cx, "in set", value, whole) if bind.family == "set" else (value, whole)
        return prim(ops.MEMBER, *operands), lambda: value
    assert isinstance(bind, nodes.TypeBind)
    type_ = cx.type(bind.type)
    return checks.belongs(cx, value, type_), lambda: checks.as_member(cx, value, type_)


def combinations(*sources: Iterable[Value]) -> Iterator[tuple[Value, ...]]:
    """Each row of one item from each source. As in other tools, the first varies fastest."""
    return (row[::-1] for row in itertools.product(*map(operators.listed, reversed(sources))))


def typed_rows(cx: Context, binds: Sequence[Bind], stated: list[Expression]) -> tuple[Expr, list[Type]]:
    """For binds of which some are over types: a row for each combination that the predicates allow, and its types."""
    parts = []
    for bind in binds:
        if isinstance(bind, nodes.TypeBind):
            parts += [domains.Column(target, cx.type(bind.type)) for target in bind.patterns]
        elif isinstance(bind, CollectionBind):
            items, element = ordered_collection(cx, bind)
            listed = cx.temp(prim(operators.listed, items, at=bind))
            parts += [domains.Column(target, element, listed) for target in bind.patterns]
    return domains.rows(cx, parts, stated, binds[0]), [part.type for part in parts]


def each(
    cx: Context,
    binds: Sequence[Bind],
    stated: list[Expression],
    body: LoopBody,
    gathers: Var | None = None,
    into: type = tuple,
) -> None:
    """Emits a loop that runs the body once for each combination of elements that match their patterns."""
    targets = [target for bind in binds for target in bind.patterns]
    row, collections = Ref(Var()), [bind for bind in binds if isinstance(bind, CollectionBind)]
    if len(collections) < len(binds):
        rows, known = typed_rows(cx, binds, stated)
        items = prim(_ascending_rows, rows, Const(gathers is None))
    elif len(targets) > 1:
        items, known = _product(cx, collections, targets)
    else:
        source, element = ordered_collection(cx, collections[0])
        return _loop(cx, core.For(row.var, source, [], gathers, into), targets, [Ref(row.var, element)], body)
    subjects: list[Expr] = [item(row, index, type_) for index, type_ in enumerate(known)]
    return _loop(cx, core.For(row.var, items, [], gathers, into), targets, subjects, body)


def _ascending_rows(rows: Value, may_stop_early: bool) -> Iterable[tuple[Value, ...]]:
    """The rows in ascending order. Where the solver needs long for them all, a quantifier takes them as they come."""
    if isinstance(rows, SolvedRows):
        if may_stop_early and rows.whole() is None:
            return rows
        rows = tuple(rows)
    if rows and len(rows[0]) == 1:
        return [(value,) for value in order.ascending([value for (value,) in rows])]
    return order.by_structure(rows)


def _loop(
    cx: Context, loop: core.For, targets: Sequence[PatternForm], subjects: Sequence[Expr], body: LoopBody
) -> None:
    with cx.nested() as block:
        test, bindings = patterns.match(cx, targets, subjects)
        with cx.when(test):
            body(cx.bind(bindings), subjects[0])
    cx.emit(loop._replace(body=block))


def _product(cx: Context, binds: Sequence[CollectionBind], targets: list[PatternForm]) -> tuple[Prim, list[Type]]:
    """The combinations of the binds' elements, and their types.

    A loose pattern takes one match for each element, so it is matched first, and replaced in `targets` by its names.
    """
    sources, known = list[Expr](), list[Type]()
    for bind in binds:
        items, element = ordered_collection(cx, bind)
        items = cx.temp(prim(operators.listed, items, at=bind))
        for target in bind.patterns:
            if is_loose(target):
                targets[len(sources)] = nodes.TuplePattern(tuple(first_names([target]))).at(target)
            source, type_ = _matches(cx, target, items, element) if is_loose(target) else (items, element)
            sources.append(source)
            known.append(type_)
    return prim(combinations, *sources, at=binds[0]), known


def _matches(cx: Context, pattern: PatternForm, items: Expr, element: Type) -> tuple[Expr, Type]:
    found, subject, rows = Var(), Ref(Var(), element), []

    def keep(cx: Context, _: Expr) -> None:
        rows.append(patterns.packed(cx, cx.tables.bound([pattern]), pattern))
        cx.emit(core.Yield(found, rows[0]))

    _loop(cx, core.For(subject.var, items, [], found), [pattern], [subject], keep)
    return Ref(found), rows[0].type


def comprehension(
    cx: Context, binds: Sequence[Bind], results: list[Node], predicate: Expression | None, into: type = tuple
) -> tuple[Ref, list[Type]]:
    """The value of the result, or a pair for two, for each element that passes the predicate; and their types."""
    gathered, known = Var(), list[Type]()

    def body(cx: Context, _: Expr) -> None:
        with cx.when(cx.test(predicate) if predicate else YES):
            parts = cx.values(results)
            known.extend(part.type for part in parts)
            cx.emit(core.Yield(gathered, parts[0] if len(parts) == 1 else tuple_of(parts)))

    each(cx, binds, facts.conjuncts(predicate), body, gathered, into)
    return Ref(gathered), known


@lowers(EXPRESSIONS, nodes.SetComprehension)
def _set_comprehension(cx: Context, node: nodes.SetComprehension) -> Expr:
    gathered, known = comprehension(cx, node.binds, [node.element], node.predicate, frozenset)
    return meetings.alike(cx, Ref(gathered.var, types.set_of(*known)), brands.KEYS)


@lowers(EXPRESSIONS, nodes.SeqComprehension)
def _seq_comprehension(cx: Context, node: nodes.SeqComprehension) -> Expr:
    """The sequence. Over a set or a type, it goes by the distinct values of the pattern's one name, ascending."""
    bind, names = node.bind, first_names(node.bind.patterns)
    has_order = isinstance(bind, CollectionBind) and bind.family == "seq"
    if not has_order and len(names) == 1 and names[0] is not bind.patterns[0]:
        found, named = Var(), list[Expr]()

        def keep(cx: Context, _: Expr) -> None:
            named.append(cx.lookup(names[0]).value(cx, node))
            cx.emit(core.Yield(found, named[0]))

        each(cx, [bind], facts.conjuncts(node.predicate), keep, found, frozenset)
        distinct = Hole(lambda _: Ref(found, types.set_of(named[0].type))).at(bind)
        bind = CollectionBind((names[0],), "set", distinct).at(bind)
    gathered, known = comprehension(cx, [bind], [node.element], node.predicate)
    return Ref(gathered.var, types.seq_of(*known))


@lowers(EXPRESSIONS, nodes.MapComprehension)
def _map_comprehension(cx: Context, node: nodes.MapComprehension) -> Expr:
    pairs, known = comprehension(cx, node.binds, node.maplet.children(), node.predicate)
    alike, type_ = meetings.with_alike_keys(cx, pairs, types.map_of(*known))
    return prim(ops.MAKE_MAP, alike, gives=type_, at=node)


@lowers(EXPRESSIONS, nodes.Forall, nodes.Exists)
def _quantifier(cx: Context, node: nodes.Quantified) -> Expr:
    """The value of `forall` or `exists`, which stops at the first element that decides."""
    universal, predicate = isinstance(node, nodes.Forall), node.predicate
    result = cx.temp(YES if universal else NO)

    def body(cx: Context, _: Expr) -> None:
        holds = cx.test(predicate)
        with cx.when(negate(holds) if universal else holds):
            cx.emit(core.Assign(result.var, NO if universal else YES), core.Break())

    each(cx, node.binds, facts.refuting(predicate) if universal else facts.conjuncts(predicate), body)
    return box(result)


@lowers(EXPRESSIONS, nodes.ExistsUnique)
def _exists_unique(cx: Context, node: nodes.ExistsUnique) -> Expr:
    count, latest = cx.temp(Const(0)), cx.temp(Const(NOTHING))

    def body(cx: Context, element: Expr) -> None:
        is_over_type = isinstance(node.binds[0], nodes.TypeBind)  # there, values that are equal count as one
        is_new = negate(prim(ops.EQUAL, latest, element)) if is_over_type else YES
        with cx.when(cx.test(node.predicate)), cx.when(is_new):
            cx.emit(core.Assign(latest.var, element))
            cx.emit(core.Assign(count.var, prim(ops.ON_INTEGERS["+"], count, Const(1))))
            cx.emit(core.If(prim(ops.ON_NUMBERS[">"], count, Const(1)), [core.Break()], []))

    each(cx, node.binds, facts.conjuncts(node.predicate), body)
    return box(prim(ops.EQUAL, count, Const(1)))


@lowers(EXPRESSIONS, nodes.Iota)
def _iota(cx: Context, node: nodes.Iota) -> Expr:
    found, known = cx.temp(Const(NOTHING)), list[Type]()

    def body(cx: Context, element: Expr) -> None:
        known.append(element.type)
        with cx.when(cx.test(node.predicate)):
            first = any_of([same(found, Const(NOTHING)), prim(ops.EQUAL, found, element)])
            cx.require(first, "runtime", "`iota` has more than one value that meets its condition", node)
            cx.emit(core.Assign(found.var, element))

    each(cx, node.binds, facts.conjuncts(node.predicate), body)
    cx.require(negate(same(found, Const(NOTHING))), "runtime", "`iota` has no value that meets its condition", node)
    return Ref(found.var, *known)
