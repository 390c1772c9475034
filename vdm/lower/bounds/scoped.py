"""Lists an operation's arguments within scopes: those that a user gives to types, and small ones for what has no end.

Unlike any other list of a type, these leave values out. Whoever uses them must say so.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from loosely.vdm import values
from loosely.vdm.core import Const, Expr
from loosely.vdm.lower.bounds import samples
from loosely.vdm.lower.bounds.case_analysis import UnboundedError
from loosely.vdm.lower.bounds.domains import Lister
from loosely.vdm.lower.bounds.facts import Fact, KnownParts, Path
from loosely.vdm.lower.prims import tuple_of
from loosely.vdm.resolve.bindings import Operation, StateField
from loosely.vdm.values import Value, numbers, types
from loosely.vdm.values.types import Type, TypeDefinition

Scopes = Mapping[Type, tuple[Value, ...]]
_Place = tuple[Path, Type]
_MOST_CUTS = 8  # one by one; after that, each part is cut that has no bounds of its own
_SIZES = (("len",), ("card",))
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Small(NamedTuple):
    """How to cut short what has no end."""

    width: int  # the most values in a scope
    note: Callable[[str, tuple[Value, ...]], tuple[Value, ...]]  # is told of each scope in use, and gives it back
    cuts_ranges: bool = False  # whether to cut the integers between two bounds too


def is_within(value: Value, type_: Type, scopes: Scopes) -> bool:
    """Whether each part of the value whose type has a scope is in that scope."""
    if type_ in scopes:
        return value in scopes[type_]
    value, family, definition = values.unbranded(value), types.family(type_), type_.definition
    if family == "union":
        return any(types.has_shape(value, one) and is_within(value, one, scopes) for one in type_.parts)
    if definition and family == "named":
        return is_within(value, definition.base, scopes)
    if definition or family == "product":
        inner = [field.type for field in definition.fields] if definition else type_.parts
        return all(is_within(*pair, scopes) for pair in zip(value[1:], inner, strict=True))
    if family not in ("set", "seq", "map"):
        return True
    sides = (value, value.values()) if family == "map" else (value,)
    return all(is_within(one, part, scopes) for side, part in zip(sides, type_.parts, strict=True) for one in side)


class ScopedLister(Lister):
    """Lists a type that has a scope by that. What a bound lists, as `r in set S` does, still needs `is_within`."""

    def __init__(self, *arguments: Any, scopes: Scopes, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.scopes = scopes

    def values(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        if type_ in self.scopes and path[-1:] not in _SIZES:
            return Const(self.scopes[type_])
        return super().values(type_, path, stated, known)


class SmallLister(ScopedLister):
    """Also gives a small scope to the parts that have no end, one by one until the rest have bounds."""

    def __init__(self, *arguments: Any, small: Small, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.small = small
        self.cut: set[_Place] = set()
        self.origins: dict[UnboundedError, _Place] = {}

    def all_rows(self, parts: Sequence[Type], stated: list[Fact]) -> Expr:
        """The rows, once enough parts have been cut. Bounds that are too tangled to follow are given up."""
        while True:
            self.attempts = 0
            try:
                return self.attempt(lambda: self.rows(parts, (), stated, {}))  # noqa: B023
            except UnboundedError as error:
                if (place := self.origins.get(error)) and not self.is_cut(place):
                    self.cut.add(place)
                elif stated:
                    stated = []
                else:
                    raise

    def is_cut(self, place: _Place) -> bool:
        return place in self.cut or len(self.cut) >= _MOST_CUTS

    def listed(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        place, in_full = (path, type_), super().listed
        try:
            return self.attempt(lambda: in_full(type_, path, stated, known))
        except UnboundedError as error:
            if self.origins.setdefault(error, place) != place or not self.is_cut(place):
                raise
        alias = next((one.type for one in self.expanding[-1:] if one.base == type_), type_)
        if types.family(type_) != "seq":
            return self.noted(str(alias), self.members(self.few(type_, path, stated, known), alias))
        given, least = self.given, int(type_.kind == "seq1")
        lengths = Const(tuple(range(least, max(self.small.width, least + 1))))
        with self.cx.nested() as block:
            self.given = {**given, (*path, "len"): self.noted(f"len {alias}", lengths)}
            try:
                found = self.cx.atom(in_full(type_, path, stated, known))
            finally:
                self.given = given
        self.cx.emit(*block)
        return found

    def defined(self, definition: TypeDefinition, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        parts = [definition.base, *(field.type for field in definition.fields)]
        if len(self.cut) >= _MOST_CUTS and any(definition in types.definitions_in(part) for part in parts):
            raise UnboundedError(definition.type)  # to unfold a family of recursive types takes exponential time
        return super().defined(definition, path, stated, known)

    def integers(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        if self.small.cuts_ranges and path[-1:] not in _SIZES:
            raise UnboundedError(type_)
        return super().integers(type_, path, stated, known)

    def noted(self, name: str, scope: Expr) -> Expr:
        return self.call(self.small.note, Const(name), scope)

    def few(self, type_: Type, path: Path, stated: list[Fact], known: KnownParts) -> Expr:
        """A few values. Numbers start from the bounds that do not move with the state, so that the space can end."""
        width = self.small.width
        if types.family(type_) != "number":
            atoms = {"token": [values.token(number) for number in (1, 2, 3)], "char": "abc"}.get(type_.kind)
            return Const(tuple((atoms or samples.few(type_, ()))[:width]))
        bounds = self.bounds(path, [fact for fact in stated if not _moves(fact)], known, *_RELATIONS)
        relations, ends = tuple(relation for relation, _ in bounds), tuple_of([bound.value for _, bound in bounds])
        return self.call(_few_numbers, Const(type_), Const(width), Const(relations), ends)


def _moves(fact: Fact) -> bool:
    return any(isinstance(one, StateField | Operation) for one in fact.cx.tables.uses(fact.node))


def _few_numbers(type_: Type, width: int, relations: tuple[str, ...], ends: tuple[Value, ...]) -> tuple[Value, ...]:
    """The least few integers above the lower bounds, or else near zero; and halfway, if there are none."""
    bounds = [pair for pair in zip(relations, ends, strict=True) if pair[1] is not values.NOTHING]
    lows, highs = ([end for relation, end in bounds if relation[0] == side] for side in "><")
    natural = [0] * (type_.kind in ("nat", "nat1"))
    start = math.floor(max(lows + natural or [min([-(width > 2), *(high - width for high in highs)])]))
    halfway = [numbers.normal(Fraction(max(lows) + min(highs), 2))] if lows and highs else []
    pool = dict.fromkeys([*range(start, start + width + 1), *halfway])
    fitting = [n for n in pool if types.has_shape(n, type_) and all(_RELATIONS[r](n, end) for r, end in bounds)]
    return tuple(fitting[:width])
