"""Lists the values of a type: all of them if it is finite, else those within the bounds that predicates state.

A list may hold values that the predicates reject, since they are tested afterwards, but never lacks one that they
accept. Where no such list can be made, the code refuses; a range is never cut.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from loosely.vdm import core, limits, operators, order, types, values
from loosely.vdm.core import Const, Expr, Ref, Var
from loosely.vdm.lower import checks, facts
from loosely.vdm.lower.context import Arm, Context, expect, item, prim, tuple_of
from loosely.vdm.lower.facts import Fact, Known, Path, conjuncts, refuting
from loosely.vdm.numbers import Number
from loosely.vdm.syntax.tree import Node
from loosely.vdm.types import Type, TypeDefinition
from loosely.vdm.values import Value

__all__ = ["Part", "conjuncts", "refuting", "rows"]

Values = tuple[Value, ...]
_MOST_ATTEMPTS = 2000  # at working out a range, before the search for bounds gives up


class Part(NamedTuple):
    """One unknown: the pattern that names it, its type, and its values if they are given."""

    pattern: Node
    type: Type
    given: Expr | None = None


class _UnboundedError(Exception):
    def __init__(self, type_: Type) -> None:
        self.type = type_


def rows(cx: Context, parts: Sequence[Part], predicates: list[Node], node: Node, more: Sequence[Fact] = ()) -> Expr:
    """A tuple of rows, each with a value for every part. In `more`, the path of a part is its number, from 1."""
    # A procedure of its own, so that the work of finding bounds is done only if an expression can reach it.
    return cx.call(cx.procedure("range", "helper", node, [], lambda cx: _rows(cx, parts, predicates, node, more)), [])


def _rows(cx: Context, parts: Sequence[Part], predicates: list[Node], node: Node, more: Sequence[Fact]) -> Expr:
    unknowns: dict[str, facts.Unknown] = {}
    for number, part in enumerate(parts, 1):
        unknowns |= facts.unknowns(cx, part.pattern, (number,), part.type)
    given: Known = {(number,): part.given for number, part in enumerate(parts, 1) if part.given}
    stated = [*(Fact(cx, predicate, unknowns) for predicate in predicates), *more]
    lister = _Lister(cx, node, given)
    try:
        return lister.attempt(lambda: lister.rows([part.type for part in parts], (), stated, {}))
    except _UnboundedError as error:
        within = next((part.type for part in parts if not part.given), error.type)
        inside = "" if within == error.type or sum(not part.given for part in parts) > 1 else f" (inside `{within}`)"
        cx.refuse(
            f"this cannot be executed: it ranges over `{error.type}`{inside}, which has no end. "
            "State bounds in the predicate or an invariant, such as `x <= 6` or `x in set S`",
            node,
        )
        return Const(())


class _Lister:
    def __init__(self, cx: Context, node: Node, given: Known) -> None:
        self.cx = cx
        self.node = node
        self.given = given
        self.expanding: list[TypeDefinition] = []
        self.attempts = 0

    def attempt(self, lower: Callable[[], Expr]) -> Expr:
        """Emits nothing unless it succeeds."""
        with self.cx.nested() as block:
            result = self.cx.atom(lower())
        self.cx.emit(*block)
        return result

    def call(self, function: Callable[..., Value], *args: Expr) -> Expr:
        return self.cx.temp(prim(function, *args, at=self.node))

    def values(self, type_: Type, path: Path, stated: list[Fact], known: Known) -> Expr:
        if path in self.given:
            return self.given[path]
        return self.by_cases(type_, stated, known, lambda stated, known: self.listed(type_, path, stated, known))

    def rows(self, parts: Sequence[Type], path: Path, stated: list[Fact], known: Known) -> Expr:
        whole = Type("product", tuple(parts))
        return self.by_cases(whole, stated, known, lambda stated, known: self.extended(parts, path, stated, known))

    def by_cases(
        self, type_: Type, stated: list[Fact], known: Known, lower: Callable[[list[Fact], Known], Expr]
    ) -> Expr:
        """Lists directly if it can, and otherwise for each case of a predicate that has cases."""
        self.attempts += 1
        if self.attempts > _MOST_ATTEMPTS:
            raise _UnboundedError(type_)
        if stated and stated[0].is_closed(stated[0].node, known):  # it may be what makes a later bound safe to evaluate
            first = stated[0]._replace(node=stated[0].node.derive("conditional", stated[0].node, None, None))
            return self.branches(first, known, lambda _: self.by_cases(type_, stated[1:], known, lower))
        try:
            return self.attempt(lambda: lower(stated, known))
        except _UnboundedError:
            for index, fact in enumerate(stated):

                def case(replacement: list[Fact], index: int = index) -> Expr:
                    return self.by_cases(type_, [*stated[:index], *replacement, *stated[index + 1 :]], known, lower)

                if (result := self.split(fact, known, case)) is not None:
                    return result
            raise

    def split(self, fact: Fact, known: Known, case: Callable[[list[Fact]], Expr]) -> Expr | None:
        node, children = fact.node, fact.node.children
        word = children[1].text if node.kind == "connective" else node.kind
        try:
            if word == "conditional" and all(fact.is_closed(test, known) for test in children[:-1:2]):
                return self.attempt(lambda: self.branches(fact, known, case))
            if word == "let" and fact.is_closed(children[0], known):
                return self.attempt(lambda: case(self.inside_let(fact, known)))
            if word in ("or", "=>"):
                left = (
                    fact.parts(children[0]) if word == "or" else [fact._replace(node=n) for n in refuting(children[0])]
                )
                return self.attempt(lambda: self.either(fact, left, known, case))
        except _UnboundedError:
            pass
        return None

    def either(self, fact: Fact, left: list[Fact], known: Known, case: Callable[[list[Fact]], Expr]) -> Expr:
        first, token, second = fact.node.children
        if token.text == "=>" and fact.is_closed(first, known):
            # Where the premise is false this says nothing, and a later implication may cover that case.
            holds = fact.context(self.cx, known).test(first)
            return self.select([(holds, lambda: case(fact.parts(second)))], lambda: self.covered(fact, case))
        return self.call(_united, case(left), case(fact.parts(second)))

    def covered(self, fact: Fact, case: Callable[[list[Fact]], Expr]) -> Expr:
        """The values when none of the implications so far applies; refuses at run time if nothing bounds them."""
        try:
            return self.attempt(lambda: case([]))
        except _UnboundedError as error:
            self.cx.refuse(f"this cannot be executed: in this case nothing bounds its `{error.type}`", fact.node)
            return Const(())

    def branches(self, fact: Fact, known: Known, case: Callable[[list[Fact]], Expr]) -> Expr:
        """For `if a then p else q`. An absent `then` says nothing, and an absent `else` allows nothing."""
        test, yes, *rest = fact.node.children
        no = rest[0] if len(rest) == 1 else fact.node.derive("conditional", *rest)
        holds = fact.context(self.cx, known).test(test)
        return self.select([(holds, lambda: case(fact.parts(yes)))], lambda: case(fact.parts(no)) if no else Const(()))

    def select(self, arms: list[tuple[Expr, Callable[[], Expr]]], otherwise: Callable[[], Expr]) -> Expr:
        result, blocks = Var(), []
        for lower in [*(lower for _, lower in arms), otherwise]:
            with self.cx.nested() as block:
                self.cx.emit(core.Assign(result, lower()))
            blocks.append(block)
        self.cx.chain([Arm([], test, block) for (test, _), block in zip(arms, blocks, strict=False)], blocks[-1])
        return Ref(result)

    def inside_let(self, fact: Fact, known: Known) -> list[Fact]:
        from loosely.vdm.lower.definitions import define

        outer = fact.context(self.cx, known)
        inner = define(outer, fact.node.children[0])
        unknowns = {name: u for name, u in fact.unknowns.items() if inner.names.get(name) is outer.names.get(name)}
        return fact._replace(cx=inner, unknowns=unknowns).parts(fact.node.children[1])

    def bounds(self, path: Path, stated: list[Fact], known: Known, *relations: str) -> list[tuple[str, Expr]]:
        found = [bound for fact in stated for bound in fact.bounds(path, known) if bound[0] in relations]
        if "in set" in relations or "subset" in relations:
            found = found[:1]  # one such bound is enough
        return [(relation, self.cx.atom(bound.context(self.cx, known).value(bound.node))) for relation, bound in found]

    def kept(self, candidates: Expr, known: Type, test: Callable[[Expr], Expr], keep: Callable[[Expr], Expr]) -> Expr:
        candidate, result = Ref(Var(), known), Var()
        with self.cx.nested() as body, self.cx.when(test(candidate)):
            self.cx.emit(core.Yield(result, keep(candidate)))
        self.cx.emit(core.For(candidate.var, candidates, body, result))
        return Ref(result)

    def members(self, candidates: Expr, type_: Type) -> Expr:
        cx = self.cx
        return self.kept(
            candidates, types.ANY, lambda v: checks.belongs(cx, v, type_), lambda v: checks.member(cx, v, type_)
        )

    def listed(self, type_: Type, path: Path, stated: list[Fact], known: Known) -> Expr:
        for relation, bound in self.bounds(path, stated, known, "=", "in set"):
            found = tuple_of([bound]) if relation == "=" else prim(order.ascending, expect(bound, "set", self.node))
            return self.members(found, type_)
        kind, family = type_.kind, types.family(type_)
        if type_.definition:
            return self.defined(type_.definition, path, stated, known)
        if kind in ("bool", "nil", "quote"):
            return Const({"bool": (values.TRUE, values.FALSE), "nil": (None,)}.get(kind) or (values.quote(type_.name),))
        if kind == "union":
            return self.call(_united, *(self.values(part, path, stated, known) for part in type_.parts))
        if kind == "product":
            return self.call(
                _tagged, Const(values.Product), Const(values.Product.tag), self.rows(type_.parts, path, stated, known)
            )
        if kind in ("nat1", "nat", "int"):
            return self.integers(type_, path, stated, known)
        if family in ("set", "seq", "map"):
            return self.collections(type_, path, stated, known)
        raise _UnboundedError(type_)

    def defined(self, definition: TypeDefinition, path: Path, stated: list[Fact], known: Known) -> Expr:
        if definition in self.expanding:
            raise _UnboundedError(definition.type)
        is_record = definition.type.kind == "record"
        inner = definition.type if is_record else definition.base
        if clause := self.cx.program.invariant_clauses.get(definition):
            cx, (pattern, predicate) = clause[0], clause[1].children
            stated = [*stated, *Fact(cx, predicate, facts.unknowns(cx, pattern, path, inner)).parts(predicate)]
        self.expanding.append(definition)
        try:
            if is_record:
                found = self.rows([field.type for field in definition.fields], path, stated, known)
                found = self.call(_tagged, Const(definition.record_class), Const(definition), found)
            else:
                found = self.values(inner, path, stated, known)
        finally:
            self.expanding.pop()
        cx = self.cx
        return self.kept(
            found,
            inner,
            lambda v: checks.invariant_holds(cx, v, definition),
            lambda v: checks.member(cx, v, definition.type),
        )

    def extended(self, parts: Sequence[Type], path: Path, stated: list[Fact], known: Known) -> Expr:
        """Adds one part at a time, taking first those whose bounds need no part that is still to come."""
        done: list[int] = []
        result: Expr = Const(((),))
        while len(done) < len(parts):
            row, groups = Ref(Var()), Var()
            inner = {**known, **{(*path, index + 1): item(row, at, parts[index]) for at, index in enumerate(done)}}
            with self.cx.nested() as body:
                self.cx.emit(core.Yield(groups, tuple_of([row, self.next_part(parts, done, path, stated, inner)])))
            self.cx.emit(core.For(row.var, result, body, groups))
            result = self.call(_joined, Ref(groups))
        return result if done == sorted(done) else self.call(_reordered, result, Const(tuple(done)))

    def next_part(self, parts: Sequence[Type], done: list[int], path: Path, stated: list[Fact], known: Known) -> Expr:
        waiting = [index for index in range(len(parts)) if index not in done]
        waiting.sort(
            key=lambda index: not any(r == "=" for f in stated for r, _ in f.bounds((*path, index + 1), known))
        )
        errors = []
        for index in waiting:
            try:
                found = self.values(parts[index], (*path, index + 1), stated, known)
            except _UnboundedError as error:
                errors.append(error)
            else:
                done.append(index)
                return found
        raise errors[0]

    def integers(self, type_: Type, path: Path, stated: list[Fact], known: Known) -> Expr:
        bounds = self.bounds(path, stated, known, "<", "<=", ">", ">=")
        for relation, bound in self.bounds((*path, "abs"), stated, known, "<", "<=", "="):
            bounds += [
                (relation.replace("=", "<=", relation == "="), bound),
                (">=", prim("-{0}", expect(bound, "number", self.node))),
            ]
        if type_.kind != "int":
            bounds.append((">=", Const(int(type_.kind == "nat1"), types.NAT)))
        if {relation[0] for relation, _ in bounds} != {"<", ">"}:
            raise _UnboundedError(type_)
        limits_ = tuple_of([expect(bound, "number", self.node) for _, bound in bounds])
        return self.call(_integers, Const(tuple(relation for relation, _ in bounds)), limits_)

    def collections(self, type_: Type, path: Path, stated: list[Fact], known: Known) -> Expr:
        family, least = types.family(type_), Const(int(type_.kind in ("set1", "seq1")))
        if family == "map":
            keys = self.elements(type_.parts[0], (*path, "dom"), stated, known)
            items = self.elements(type_.parts[1], (*path, "rng"), stated, known)
            total = any(relation == "=" for fact in stated for relation, _ in fact.bounds((*path, "dom"), known))
            return self.call(_maps, keys, items, Const(total), Const(type_.kind == "inmap"))
        size = (*path, "card" if family == "set" else "len")
        try:
            sizes = self.values(types.NAT, size, stated, known)
        except _UnboundedError:
            if family == "seq":
                raise _UnboundedError(type_) from None
            sizes = Const(None)
        if family == "seq":
            stated = [
                *stated,
                *(f._replace(unknowns=_renamed(f, path)) for fact in stated for f in fact.about_elements(path)),
            ]
        elements = self.elements(type_.parts[0], path if family == "set" else (*path, "elems"), stated, known)
        return self.call(_sets if family == "set" else _sequences, elements, sizes, least)

    def elements(self, type_: Type, path: Path, stated: list[Fact], known: Known) -> Expr:
        """What the set at `path` may hold."""
        for _, bound in self.bounds(path, stated, known, "=", "subset", "psubset"):
            return self.members(prim(order.ascending, expect(bound, "set", self.node)), type_)
        each = [part for fact in stated for part in fact.about_elements(path)]
        return self.values(type_, (*path, "each"), [*stated, *each], known)


def _renamed(fact: Fact, path: Path) -> dict[str, facts.Unknown]:
    """A sequence's items are the members of its `elems`."""
    each, member = (*path, "each"), (*path, "elems", "each")
    return {name: u._replace(path=member) if u.path == each else u for name, u in fact.unknowns.items()}


# At run time


def _united(*lists: Values) -> Values:
    found = {values.exact(value): value for value in itertools.chain(*lists)}
    return tuple(order.by_structure(found.values()))


def _tagged(class_: type, tag: object, rows: Iterable[Values]) -> Values:
    return tuple(class_((tag, *row)) for row in rows)


def _joined(groups: tuple[tuple[Values, Values], ...]) -> Values:
    _check_count(sum(len(found) for _, found in groups))
    return tuple((*row, value) for row, found in groups for value in found)


def _reordered(rows: Iterable[Values], added: tuple[int, ...]) -> Values:
    positions = sorted(range(len(added)), key=added.__getitem__)
    return tuple(tuple(row[position] for position in positions) for row in rows)


def _integers(relations: tuple[str, ...], bounds: tuple[Number, ...]) -> Values:
    pairs = list(zip(relations, bounds, strict=True))
    low = max(math.floor(n) + 1 if relation == ">" else math.ceil(n) for relation, n in pairs if relation[0] == ">")
    high = min(math.ceil(n) - 1 if relation == "<" else math.floor(n) for relation, n in pairs if relation[0] == "<")
    _check_count(high - low + 1)
    return tuple(range(low, high + 1))


def _sets(elements: Values, sizes: Iterable[int] | None, least: int) -> Values:
    wanted = [size for size in (range(len(elements) + 1) if sizes is None else sizes) if least <= size <= len(elements)]
    _check_counts(math.comb(len(elements), size) for size in wanted)
    return tuple(frozenset(chosen) for size in wanted for chosen in itertools.combinations(elements, size))


def _sequences(elements: Values, sizes: Iterable[int], least: int) -> Values:
    wanted = [size for size in sizes if size >= least]
    _check_counts(max(len(elements) ** min(size, 64), size) for size in wanted)
    return tuple(chosen for size in wanted for chosen in itertools.product(elements, repeat=size))


def _maps(keys: Values, items: Values, total: bool, injective: bool) -> Values:
    options = items if total else (values.NOTHING, *items)
    _check_counts([len(options) ** min(len(keys), 64)])
    maps = (
        values.Map((key, one) for key, one in zip(keys, chosen, strict=True) if one is not values.NOTHING)
        for chosen in itertools.product(options, repeat=len(keys))
    )
    return tuple(filter(operators.is_injective, maps) if injective else maps)


def _check_counts(counts: Iterable[int]) -> None:
    for total in itertools.accumulate(counts):
        _check_count(total)


def _check_count(count: int) -> None:
    if count > limits.TYPE_VALUES:
        raise limits.LimitError(f"a search over a type would try more than {limits.TYPE_VALUES:,} values")
