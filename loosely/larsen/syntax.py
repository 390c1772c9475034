"""Larsen's abstract syntax, under his names. Lists are accepted for sequences."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from types import UnionType
from typing import Any, TypeAlias, Union, get_args, get_origin, get_type_hints

from loosely.bridge.data import Map

Position: TypeAlias = tuple[int, int]
SYMBOLS = {"EQ": "=", "NUMPLUS": "+", "NUMMINUS": "-", "NUMMULT": "*", "SETMINUS": "\\"}


def _frozen(part: Any) -> Any:
    if isinstance(part, (list, tuple)):
        return tuple(map(_frozen, part))
    return Map(part) if isinstance(part, dict) else part


_field_types: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def _fits(part: Any, hint: Any) -> bool:
    origin, inner = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(part, one) for one in inner)
    if origin is Mapping:
        return isinstance(part, Mapping) and all(_fits(pair, tuple[inner]) for pair in part.items())  # type: ignore[valid-type]
    if origin is Sequence:
        return type(part) is tuple and all(_fits(item, inner[0]) for item in part)
    if origin is tuple:
        return type(part) is tuple and len(part) == len(inner) and all(map(_fits, part, inner))
    return isinstance(part, hint) and (hint is bool or not isinstance(part, bool))


@dataclass(frozen=True)
class Syntax:
    def __post_init__(self) -> None:
        for one in fields(self):
            part = _frozen(getattr(self, one.name))
            if one.name == "opr":
                operators = ["NUMMINUS"] if isinstance(self, UnaryExpr) else SYMBOLS
                if (part := str(part).strip("<>")) not in operators:
                    raise ValueError(f"the operator must be {' or '.join(operators)}, not {part!r}")
            elif one.name == "ids" and isinstance(part, str):
                part = (part,)
            if not _fits(part, _field_types(type(self))[one.name]):
                raise TypeError(f"`{one.name}` of {type(self).__name__} must be {one.type}, not {part!r}")
            object.__setattr__(self, one.name, part)


def walk(part: Any) -> Iterator[Syntax]:
    """Every piece of syntax within the part, outermost first."""
    if isinstance(part, Syntax):
        yield part
        part = tuple(getattr(part, one.name) for one in fields(part))
    for inner in part if isinstance(part, tuple) else ():
        yield from walk(inner)


@dataclass(frozen=True)
class Name(Syntax):
    """`Name(["x"])`, or just `Name("x")`."""

    ids: Sequence[str]

    def __str__(self) -> str:
        return "`".join(self.ids)


@dataclass(frozen=True)
class BoolLit(Syntax):
    val: bool


@dataclass(frozen=True)
class NumLit(Syntax):
    val: int


@dataclass(frozen=True)
class PatternName(Syntax):
    """`None` is the pattern `-`. A name's position is part of its identity in a model."""

    nm: tuple[Name, Position] | None


@dataclass(frozen=True)
class MatchVal(Syntax):
    val: Expr


@dataclass(frozen=True)
class SetEnumPattern(Syntax):
    Elems: Sequence[Pattern]


@dataclass(frozen=True)
class SetUnionPattern(Syntax):
    lp: Pattern
    rp: Pattern


@dataclass(frozen=True)
class SetBind(Syntax):
    pat: Pattern
    Set: Expr


@dataclass(frozen=True)
class BracketedExpr(Syntax):
    expr: Expr


@dataclass(frozen=True)
class LetExpr(Syntax):
    lhs: Pattern
    rhs: Expr
    body: Expr


@dataclass(frozen=True)
class LetBeSTExpr(Syntax):
    lhs: SetBind
    St: Expr
    In: Expr


@dataclass(frozen=True)
class IfExpr(Syntax):
    test: Expr
    cons: Expr
    altn: Expr


@dataclass(frozen=True)
class CaseAltn(Syntax):
    match: Pattern
    body: Expr


@dataclass(frozen=True)
class CasesExpr(Syntax):
    sel: Expr
    altns: Sequence[CaseAltn]
    Others: Expr | None = None


@dataclass(frozen=True)
class UnaryExpr(Syntax):
    """The only operator is `"NUMMINUS"`."""

    opr: str
    arg: Expr


@dataclass(frozen=True)
class BinaryExpr(Syntax):
    """The operator is `"EQ"`, `"NUMPLUS"`, `"NUMMINUS"`, `"NUMMULT"` or `"SETMINUS"`, or that quote."""

    left: Expr
    opr: str
    right: Expr


@dataclass(frozen=True)
class SetEnumerationExpr(Syntax):
    els: Sequence[Expr]


@dataclass(frozen=True)
class ApplyExpr(Syntax):
    fct: Name
    arg: Expr


@dataclass(frozen=True)
class ValueDef(Syntax):
    pat: Pattern
    val: Expr


@dataclass(frozen=True)
class ExplFnDef(Syntax):
    nm: Name
    pat: Pattern
    body: Expr


@dataclass(frozen=True)
class Definitions(Syntax):
    valuem: Sequence[ValueDef] = ()
    fnm: Mapping[Name, ExplFnDef] = field(default_factory=dict)


Pattern: TypeAlias = PatternName | MatchVal | SetEnumPattern | SetUnionPattern
Expr: TypeAlias = (
    LetExpr
    | LetBeSTExpr
    | IfExpr
    | CasesExpr
    | UnaryExpr
    | BinaryExpr
    | SetEnumerationExpr
    | ApplyExpr
    | BoolLit
    | NumLit
    | Name
    | BracketedExpr
)


def subpatterns(pattern: Pattern) -> Iterator[Pattern]:
    """The pattern and those within it, but not those inside its match values."""
    yield pattern
    if isinstance(pattern, (SetEnumPattern, SetUnionPattern)):
        for part in pattern.Elems if isinstance(pattern, SetEnumPattern) else (pattern.lp, pattern.rp):
            yield from subpatterns(part)


def bound_names(pattern: Pattern) -> list[tuple[Name, Position]]:
    return [part.nm for part in subpatterns(pattern) if isinstance(part, PatternName) and part.nm]
