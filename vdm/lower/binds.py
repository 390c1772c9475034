"""Loops over binds: comprehensions, quantifiers and `iota`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Prim, Ref, Var, ops
from loosely.vdm.lower import patterns
from loosely.vdm.lower.bounds import domains
from loosely.vdm.lower.context import (
    EXPRESSIONS,
    NO,
    YES,
    Context,
    any_of,
    box,
    expect,
    item,
    lowers,
    negate,
    prim,
    same,
    tuple_of,
)
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Value, operators, order, types
from loosely.vdm.values.types import Type

Body = Callable[[Context, Expr], None]  # gets the context with the names bound, and the element


def collection(cx: Context, bind: Node) -> tuple[Expr, Type]:
    """What a set or sequence bind ranges over, and the type of its elements."""
    family = bind.kind.removesuffix("_bind")
    return _unexpanded(expect(cx.value(bind.children[-1]), family, bind.children[-1]), family)


def _unexpanded(source: Expr, family: str) -> tuple[Expr, Type]:
    """`{1, ..., n}` stays a `range`."""
    element = types.part(source.type, family)
    return (source.args[0] if isinstance(source, Prim) and source.op is ops.SET_RANGE else source), element


def is_range(source: Expr) -> bool:
    return isinstance(source, Prim) and source.op in (ops.INTEGERS, ops.INDICES)


def in_order(cx: Context, bind: Node) -> tuple[Expr, Type]:
    source, element = collection(cx, bind)
    if bind.kind == "set_bind" and not is_range(source):
        source = prim(sorted if types.is_always(element, "number") else order.ascending, source, at=bind)
    return source, element


def combinations(*sources: Iterable[Value]) -> Iterator[tuple[Value, ...]]:
    """One item from each source. As in other tools, the first varies fastest."""
    return (row[::-1] for row in itertools.product(*map(operators.listed, reversed(sources))))


def typed_rows(cx: Context, binds: Sequence[Node], facts: list[Node]) -> tuple[Expr, list[Type]]:
    """For binds of which some are over types: a row for each combination that the facts allow, and its types."""
    parts = []
    for bind in binds:
        *targets, source = bind.children
        if bind.kind == "type_bind":
            parts += [domains.Part(target, cx.module.type(source, cx.type_arguments)) for target in targets]
        else:
            items, element = in_order(cx, bind)
            listed = cx.temp(prim(operators.listed, items, at=bind))
            parts += [domains.Part(target, element, listed) for target in targets]
    return domains.rows(cx, parts, facts, binds[0]), [part.type for part in parts]


def each(
    cx: Context, binds: Sequence[Node], facts: list[Node], body: Body, gathers: Var | None = None, into: type = tuple
) -> None:
    """Runs the body once for each combination of elements that match their patterns."""
    targets = [target for bind in binds for target in bind.children[:-1]]
    row = Ref(Var())
    if any(bind.kind == "type_bind" for bind in binds):
        rows, known = typed_rows(cx, binds, facts)
        items = prim(_ascending_rows, rows)
    elif len(targets) > 1:
        items, known = _product(cx, binds, targets)
    else:
        source, element = in_order(cx, binds[0])
        return _loop(cx, core.For(row.var, source, [], gathers, into), targets, [Ref(row.var, element)], body)
    subjects: list[Expr] = [item(row, index, type_) for index, type_ in enumerate(known)]
    return _loop(cx, core.For(row.var, items, [], gathers, into), targets, subjects, body)


def _ascending_rows(rows: tuple[tuple[Value, ...], ...]) -> list[tuple[Value, ...]]:
    if rows and len(rows[0]) == 1:
        return [(value,) for value in order.ascending([value for (value,) in rows])]
    return order.by_structure(rows)


def _loop(cx: Context, loop: core.For, targets: Sequence[Node], subjects: Sequence[Expr], body: Body) -> None:
    with cx.nested() as block:
        test, bindings = patterns.match(cx, targets, subjects)
        with cx.when(test):
            body(cx.bind(bindings), subjects[0])
    cx.emit(loop._replace(body=block))


def _product(cx: Context, binds: Sequence[Node], targets: list[Node]) -> tuple[Prim, list[Type]]:
    """A loose pattern takes one match for each element, so it is matched first and replaced by its names."""
    sources, known = list[Expr](), list[Type]()
    for bind in binds:
        items, element = in_order(cx, bind)
        items = cx.temp(prim(operators.listed, items, at=bind))
        for target in bind.children[:-1]:
            if patterns.is_loose(target):
                tokens = patterns.name_tokens([target])
                targets[len(sources)] = target.derive("tuple_pattern", *(t.derive("name_pattern", t) for t in tokens))
            source, type_ = _matches(cx, target, items, element) if patterns.is_loose(target) else (items, element)
            sources.append(source)
            known.append(type_)
    return prim(combinations, *sources, at=binds[0]), known


def _matches(cx: Context, pattern: Node, items: Expr, element: Type) -> tuple[Expr, Type]:
    found, subject, rows = Var(), Ref(Var(), element), []

    def keep(cx: Context, _: Expr) -> None:
        rows.append(patterns.packed(cx, patterns.names([pattern]), pattern))
        cx.emit(core.Yield(found, rows[0]))

    _loop(cx, core.For(subject.var, items, [], found), [pattern], [subject], keep)
    return Ref(found), rows[0].type


def _gather(
    cx: Context, binds: Sequence[Node], nodes: list[Node], predicate: Node | None, into: type
) -> tuple[Ref, list[Type]]:
    """The values of the nodes for each element that passes the predicate; of two nodes, pairs."""
    gathered, known = Var(), list[Type]()

    def body(cx: Context, _: Expr) -> None:
        with cx.when(cx.test(predicate) if predicate else YES):
            parts = cx.values(nodes)
            known.extend(part.type for part in parts)
            cx.emit(core.Yield(gathered, parts[0] if len(parts) == 1 else tuple_of(parts)))

    each(cx, binds, domains.conjuncts(predicate), body, gathered, into)
    return Ref(gathered), known


@lowers(EXPRESSIONS, "set_comprehension")
def _set_comprehension(cx: Context, node: Node, element: Node, binds: Node, predicate: Node | None) -> Expr:
    gathered, known = _gather(cx, binds.children, [element], predicate, frozenset)
    return Ref(gathered.var, types.set_of(*known))


@lowers(EXPRESSIONS, "seq_comprehension")
def _seq_comprehension(cx: Context, node: Node, element: Node, bind: Node, predicate: Node | None) -> Expr:
    """Over a set or a type, it goes by the distinct values of the pattern's one name, in ascending order."""
    pattern = bind.children[0]
    tokens = patterns.name_tokens([pattern])
    if bind.kind != "seq_bind" and pattern.kind != "name_pattern" and len(tokens) == 1:
        found, named = Var(), list[Expr]()

        def keep(cx: Context, _: Expr) -> None:
            named.append(cx.names[tokens[0].text].value(cx, node))
            cx.emit(core.Yield(found, named[0]))

        each(cx, [bind], domains.conjuncts(predicate), keep, found, frozenset)
        source = bind.derive("NAME", text="values of the name")
        cx = cx.bind({source.text: Ref(found, types.set_of(named[0].type))})
        bind = bind.derive("set_bind", pattern.derive("name_pattern", tokens[0]), source.derive("name", source))
    gathered, known = _gather(cx, [bind], [element], predicate, tuple)
    return Ref(gathered.var, types.seq_of(*known))


@lowers(EXPRESSIONS, "map_comprehension")
def _map_comprehension(cx: Context, node: Node, maplet: Node, binds: Node, predicate: Node | None) -> Expr:
    pairs, known = _gather(cx, binds.children, maplet.children, predicate, tuple)
    return prim(ops.MAKE_MAP, pairs, gives=types.map_of(*known), at=node)


@lowers(EXPRESSIONS, "forall", "exists")
def _quantifier(cx: Context, node: Node, binds: Node, predicate: Node) -> Expr:
    """Stops at the first element that decides."""
    universal = node.kind == "forall"
    result = cx.temp(YES if universal else NO)

    def body(cx: Context, _: Expr) -> None:
        holds = cx.test(predicate)
        with cx.when(negate(holds) if universal else holds):
            cx.emit(core.Assign(result.var, NO if universal else YES), core.Break())

    each(cx, binds.children, domains.refuting(predicate) if universal else domains.conjuncts(predicate), body)
    return box(result)


@lowers(EXPRESSIONS, "exists_unique")
def _exists_unique(cx: Context, node: Node, bind: Node, predicate: Node) -> Expr:
    count = cx.temp(Const(0))

    def body(cx: Context, _: Expr) -> None:
        with cx.when(cx.test(predicate)):
            cx.emit(core.Assign(count.var, prim(ops.ON_INTEGERS["+"], count, Const(1))))
            cx.emit(core.If(prim(ops.ON_NUMBERS[">"], count, Const(1)), [core.Break()], []))

    each(cx, [bind], domains.conjuncts(predicate), body)
    return box(prim(ops.EQUAL, count, Const(1)))


@lowers(EXPRESSIONS, "iota")
def _iota(cx: Context, node: Node, bind: Node, predicate: Node) -> Expr:
    found, known = cx.temp(Const(NOTHING)), list[Type]()

    def body(cx: Context, element: Expr) -> None:
        known.append(element.type)
        with cx.when(cx.test(predicate)):
            first = any_of([same(found, Const(NOTHING)), prim(ops.EQUAL, found, element)])
            cx.require(first, "runtime", "`iota` has more than one value that meets its condition", node)
            cx.emit(core.Assign(found.var, element))

    each(cx, [bind], domains.conjuncts(predicate), body)
    cx.require(negate(same(found, Const(NOTHING))), "runtime", "`iota` has no value that meets its condition", node)
    return Ref(found.var, *known)
