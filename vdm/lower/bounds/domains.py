"""Lists the values of a type: all of them if it is finite, else those within the bounds that predicates state.

A list may hold values that the predicates reject, since they are tested afterwards, but never lacks one that they
accept. Where no such list can be made, or it would be too long, the search goes to the solver.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Ref, Var, ops
from loosely.vdm.lower import checks
from loosely.vdm.lower.bounds import enumeration, facts, samples, solved
from loosely.vdm.lower.bounds.ahead import Ahead
from loosely.vdm.lower.bounds.case_analysis import Assumptions, CaseAnalysis, UnboundedError
from loosely.vdm.lower.bounds.facts import Fact, KnownParts, Path
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import NONE, YES, expect, item, negate, prim, same, tuple_of
from loosely.vdm.resolve.bindings import Binding
from loosely.vdm.syntax.nodes import Expression, PatternForm
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import brands, order, types
from loosely.vdm.values.types import Type, TypeDefinition


class Column(NamedTuple):
    """One unknown: its name or its pattern, its type, and its values if they are given."""

    pattern: PatternForm | Binding
    type: Type
    given: Expr | None = None


def rows(
    cx: Context,
    parts: Sequence[Column],
    predicates: list[Expression],
    node: Node,
    more: Sequence[Fact] = (),
    new_lister: Callable[..., Lister] | None = None,
) -> Expr:
    """A tuple of rows, or else `SolvedRows`. A row has a value for every part.

    In `more`, the path of a part is its number, from 1.
    """

    # A procedure of its own, so that the work of finding bounds is done only if an expression can reach it.
    def lower(cx: Context) -> Expr:
        return _rows(cx, parts, predicates, node, more, new_lister or Lister)

    return cx.call(cx.procedure("range", "helper", node, [], lower), [])


def _rows(
    cx: Context,
    parts: Sequence[Column],
    predicates: list[Expression],
    node: Node,
    more: Sequence[Fact],
    new_lister: Callable[..., Lister],
) -> Expr:
    unknowns: facts.Unknowns = {}
    for number, part in enumerate(parts, 1):
        unknowns |= facts.unknowns(cx, part.pattern, (number,), part.type)
    given: KnownParts = {(number,): part.given for number, part in enumerate(parts, 1) if part.given}
    stated = [Fact(cx, predicate, unknowns) for predicate in predicates]

    for listed in given.values():
        with cx.when(negate(listed)):
            cx.emit(core.Return(Const(())))

    def listing(used: int, *, only_short: bool) -> Expr:
        lister = new_lister(cx, node, stated, given, only_short=only_short)
        return lister.attempt(lambda: lister.rows([part.type for part in parts], (), [*stated[:used], *more], {}))

    # A bound rules out values for which an earlier conjunct would fail. So as few conjuncts are used as make the
    # range finite, unless that leaves it long.
    result = cx.temp(NONE)
    for used in range(len(stated)):
        with contextlib.suppress(UnboundedError), cx.nested() as block:
            cx.emit(core.Assign(result.var, listing(used, only_short=True)))
        if block:
            cx.emit(core.Try(block, Var(), []))
            with cx.when(negate(same(result, NONE))):
                cx.emit(core.Return(result))
            break
    with contextlib.suppress(UnboundedError), cx.nested() as block:
        cx.emit(core.Return(listing(len(stated), only_short=False)))
    cx.emit(core.Try(block, Var(), []))
    return solved.rows(cx, [part.pattern for part in parts], [part.given or part.type for part in parts], predicates)


class Lister(CaseAnalysis):
    def __init__(self, cx: Context, node: Node, conjuncts: list[Fact], given: KnownParts, *, only_short: bool) -> None:
        super().__init__(cx, node, conjuncts, only_short=only_short)
        self.given = given
        self.expanding: list[TypeDefinition] = []

    def values(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        if path in self.given:
            return self.given[path]
        assumed = Assumptions(stated, known, lambda: self.sample(type_, path, stated, known))
        return self.by_cases(type_, assumed, lambda stated, known: self.listed(type_, path, stated, known))

    def rows(self, parts: Sequence[Type], path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        def sample() -> Expr:
            columns = [self.sample(part, (*path, number), stated, known) for number, part in enumerate(parts, 1)]
            return self.call(samples.few_rows, *columns)

        whole, assumed = Type("product", tuple(parts)), Assumptions(stated, known, sample)
        return self.by_cases(whole, assumed, lambda stated, known: self.extended(parts, path, stated, known))

    def sample(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        """A few values of the type, near the bounds that do have values. For a collection's parts, one is enough."""
        if path in self.given:
            return self.given[path]
        near = [bound.value for _, bound in self.bounds(path, stated, known, "<", "<=", ">", ">=")]
        found = self.members(prim(samples.few, Const(type_), tuple_of(near)), type_)
        return prim(ops.FIRST, found, Const(1)) if {"elems", "dom", "rng"}.intersection(path) else found

    def bounds(self, path: Path, stated: list[Fact], known: KnownParts, *relations: str) -> list[tuple[str, Ahead]]:
        """The bounds with these relations, as numbers or sets where the relation needs that. One set is enough."""
        found = [(fact, *bound) for fact in stated for bound in fact.bounds(path, known) if bound[0] in relations]
        lowered = []
        for fact, relation, bound in found if "<" in relations else found[:1]:
            family = "number" if "<" in relations else "" if relation == "=" and "in set" in relations else "set"
            declared: list[Type] = []

            def lower(bound: Fact = bound, family: str = family, declared: list[Type] = declared) -> Expr:
                value = bound.context(self.cx, known).value(bound.node)
                declared.append(value.type)
                return expect(value, family, self.node) if family else value

            with self.cx.nested() as block:
                value = self.ahead(fact, stated, known, lower)
            if not (self.cx.spec.branded and brands.may_have(declared[0])):
                self.cx.emit(*block)
                lowered.append((relation, value))
        return lowered

    def within(self, bound: Ahead, type_: Type, sample: Callable[[], Expr], *, alone: bool = False) -> Expr:
        """The values of the type that are in the bound, which is a set; or, if it stands `alone`, that it equals."""
        found = tuple_of([bound.value]) if alone else prim(order.ascending, bound.value, at=self.node)
        return self.provided([bound], lambda: self.members(found, type_), sample)

    def kept(self, candidates: Expr, known: Type, test: Callable[[Expr], Expr], keep: Callable[[Expr], Expr]) -> Expr:
        candidate, result = Ref(Var(), known), Var()
        with self.cx.nested() as body, self.cx.when(test(candidate)):
            self.cx.emit(core.Yield(result, keep(candidate)))
        self.cx.emit(core.For(candidate.var, candidates, body, result))
        return Ref(result)

    def members(self, candidates: Expr, type_: Type) -> Expr:
        cx = self.cx
        return self.kept(
            candidates, types.ANY, lambda v: checks.belongs(cx, v, type_), lambda v: checks.as_member(cx, v, type_)
        )

    def has_custom_equality(self, type_: Type) -> bool:
        """Whether its values can be equal and yet differ, so that an equation does not tell which is meant."""
        return self.cx.spec.coarse and any(one.has_custom_equality for one in types.definitions_in(type_))

    def listed(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        for relation, bound in (
            [] if self.has_custom_equality(type_) else self.bounds(path, stated, known, "=", "in set")
        ):
            return self.within(bound, type_, lambda: self.sample(type_, path, stated, known), alone=relation == "=")
        kind, family = type_.kind, types.family(type_)
        if type_.definition:
            return self.defined(type_.definition, path, stated, known)
        if kind in ("bool", "nil", "quote"):
            return Const({"bool": (values.TRUE, values.FALSE), "nil": (None,)}.get(kind) or (values.quote(type_.name),))
        if kind == "union":
            return self.call(enumeration.united, *(self.values(part, path, stated, known) for part in type_.parts))
        if kind == "product":
            return self.call(
                enumeration.tagged,
                Const(values.Product),
                Const(values.Product.tag),
                self.rows(type_.parts, path, stated, known),
            )
        if kind in ("nat1", "nat", "int"):
            return self.integers(type_, path, stated, known)
        if family in ("set", "seq", "map"):
            return self.collections(type_, path, stated, known)
        raise UnboundedError(type_)

    def defined(self, definition: TypeDefinition, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        if definition in self.expanding:
            raise UnboundedError(definition.type)
        is_record = definition.type.kind == "record"
        inner = definition.type if is_record else definition.base
        if definition.brands:  # what is said of it from outside is said with its own `=` and `<`
            stated = []
        if invariant := facts.invariant(self.cx, definition, path, inner):
            stated = [*stated, *invariant.parts(invariant.node)]
        self.expanding.append(definition)
        try:
            if is_record:
                found = self.rows([field.type for field in definition.fields], path, stated, known)
                found = self.call(enumeration.tagged, Const(definition.record_class), Const(definition), found)
            else:
                found = self.values(inner, path, stated, known)
        finally:
            self.expanding.pop()
        cx = self.cx
        return self.kept(
            found,
            inner,
            lambda v: checks.invariant_holds(cx, v, definition, even_if_skipped=True),
            lambda v: checks.as_member(cx, v, definition.type),
        )

    def extended(self, parts: Sequence[Type], path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        """The rows, built a part at a time: first the parts whose bounds need none that is still to come."""
        done: list[int] = []
        result: Expr = Const(((),))
        while len(done) < len(parts):
            row, groups = Ref(Var()), Var()
            inner = {**known, **{(*path, index + 1): item(row, at, parts[index]) for at, index in enumerate(done)}}
            with self.cx.nested() as body:
                self.cx.emit(core.Yield(groups, tuple_of([row, self.next_part(parts, done, path, stated, inner)])))
            self.cx.emit(core.For(row.var, result, body, groups))
            result = self.call(enumeration.joined, Const(self.only_short), Ref(groups))
        return result if done == sorted(done) else self.call(enumeration.reordered, result, Const(tuple(done)))

    def next_part(
        self, parts: Sequence[Type], done: list[int], path: Path, stated: list[Fact], known: KnownParts
    ) -> Expr:
        waiting = [index for index in range(len(parts)) if index not in done]
        waiting.sort(
            key=lambda index: not any(r == "=" for f in stated for r, _ in f.bounds((*path, index + 1), known))
        )
        errors = []
        for index in waiting:
            try:
                found = self.values(parts[index], (*path, index + 1), stated, known)
            except UnboundedError as error:
                errors.append(error)
            else:
                done.append(index)
                return found
        raise errors[0]

    def integers(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        plain = self.bounds(path, stated, known, "<", "<=", ">", ">=")
        absolute = self.bounds((*path, "abs"), stated, known, "<", "<=", "=")
        bounds = [(relation, bound.value) for relation, bound in plain]
        for relation, bound in absolute:
            bounds += [("<" if relation == "<" else "<=", bound.value), (">=", prim(ops.UNARY["-"], bound.value))]
        if type_.kind != "int":
            bounds.append((">=", Const(int(type_.kind == "nat1"), types.NAT)))
        if {relation[0] for relation, _ in bounds} != {"<", ">"}:
            raise UnboundedError(type_)
        relations, ends = zip(*bounds, strict=True)
        return self.provided(
            [bound for _, bound in plain + absolute],
            lambda: self.call(enumeration.integers_within, Const(self.only_short), Const(relations), tuple_of(ends)),
            lambda: self.sample(type_, path, stated, known),
        )

    def collections(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        """The sets, sequences or maps. Where they must be empty, no bound on their elements is evaluated."""
        family, least = types.family(type_), Const(int(type_.kind in ("set1", "seq1")))

        def if_needed(needed: Expr, type_: Type, path: Path) -> Expr:
            return self.select([(needed, lambda: self.elements(type_, path, stated, known)[0])], lambda: Const(()))

        if family == "map":
            keys, total = self.elements(type_.parts[0], (*path, "dom"), stated, known)
            items = if_needed(keys := self.cx.atom(keys), type_.parts[1], (*path, "rng"))
            return self.call(
                enumeration.maps, Const(self.only_short), keys, items, Const(total), Const(type_.kind == "inmap")
            )
        size = (*path, "card" if family == "set" else "len")
        try:
            sizes = self.cx.atom(self.values(types.NAT, size, stated, known))
            needed: Expr = prim(any, sizes)
        except UnboundedError:
            if family == "seq":
                raise UnboundedError(type_) from None
            sizes, needed = NONE, YES
        if family == "seq":
            stated = [
                *stated,
                *(
                    _as_members(f, path)
                    for fact in stated
                    for whole in (path, (*path, "inds"))
                    for f in fact.about_elements(whole)
                ),
            ]
        elements = if_needed(needed, type_.parts[0], path if family == "set" else (*path, "elems"))
        return self.call(
            enumeration.sets if family == "set" else enumeration.sequences,
            Const(self.only_short),
            elements,
            sizes,
            least,
        )

    def elements(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> tuple[Expr, bool]:
        """What the set at `path` may hold, and whether it must hold all of that."""
        for relation, bound in (
            [] if self.has_custom_equality(type_) else self.bounds(path, stated, known, "=", "subset", "psubset")
        ):
            return self.within(bound, type_, lambda: self.sample(type_, (*path, "each"), [], known)), relation == "="
        each = [part for fact in stated for part in fact.about_elements(path)]
        return self.values(type_, (*path, "each"), [*stated, *each], known), False


def _as_members(fact: Fact, path: Path) -> Fact:
    """The fact about a sequence's items, as one about the members of its `elems`."""
    return fact._replace(aliases={**fact.aliases, (*path, "each"): (*path, "elems", "each")})
