"""Peter Gorm Larsen's algorithm for evaluating underdetermined expressions (FME '94), with its abstract syntax."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from loosely._results.result import Result, unless_interrupted
from loosely._run.session import Session
from loosely._run.settings import Settings, checked_timeout
from loosely.bridge.data import Map
from loosely.bridge.data.convert import to_python
from loosely.larsen import _published
from loosely.larsen._pairs import ERRATA, Error, UniqueId
from loosely.larsen.syntax import (
    ApplyExpr,
    BinaryExpr,
    BoolLit,
    BracketedExpr,
    CaseAltn,
    CasesExpr,
    Definitions,
    ExplFnDef,
    Expr,
    IfExpr,
    LetBeSTExpr,
    LetExpr,
    MatchVal,
    Name,
    NumLit,
    PatternName,
    SetBind,
    SetEnumerationExpr,
    SetEnumPattern,
    SetUnionPattern,
    UnaryExpr,
    ValueDef,
)
from loosely.vdm.program import Options
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import SpecError

__all__ = [
    "ERRATA", "ApplyExpr", "BinaryExpr", "BoolLit", "BracketedExpr", "CaseAltn", "CasesExpr", "Definitions", "Error",
    "ExplFnDef", "IfExpr", "LetBeSTExpr", "LetExpr", "MatchVal", "Name", "NumLit", "PatternName", "SetBind",
    "SetEnumPattern", "SetEnumerationExpr", "SetUnionPattern", "UnaryExpr", "ValueDef", "evaluate", "relational",
]  # fmt: skip


def evaluate(
    expression: Expr, definitions: Definitions | None = None, *, mended: bool | Iterable[str] = False
) -> tuple[tuple[Any, Map], ...]:
    """His (value, model) pairs. `mended` is `True`, or names the `ERRATA` to mend. A failure raises `Error`.

    A model maps `(name, position, call)` to a value, where the call is a function's name and argument, or `None`.
    """
    mends = (
        set(ERRATA)
        if mended is True
        else set()
        if mended is False
        else {mended}
        if isinstance(mended, str)
        else set(mended)
    )
    if unknown := mends - set(ERRATA):
        raise ValueError(f"there is no erratum {min(unknown)!r}; there is {', '.join(ERRATA)}")

    def identifier(key: UniqueId) -> UniqueId:
        return key._replace(call=key.call and (key.call[0], to_python(key.call[1])))

    def job() -> tuple[tuple[Any, Map], ...]:
        return tuple(
            (
                value if isinstance(value, Error) else to_python(value),
                Map({identifier(key): to_python(item) for key, item in model.items()}),
            )
            for value, model in _published.pairs(expression, definitions or Definitions(), set(ERRATA) - mends)
        )

    return supervised(job)


def relational(expression: Expr, definitions: Definitions | None = None, *, timeout: float | None = None) -> Result:
    """The outcomes of the same syntax in the relational semantics."""
    from loosely.larsen._render import Renderer

    renderer = Renderer(definitions or Definitions())
    renderer.enter(expression)
    text = renderer.expression(expression, ())
    try:
        session = Session.of_text(renderer.specification(), Options())
        settings = Settings(timeout=checked_timeout(timeout))
        return unless_interrupted(supervised(lambda: session.evaluate(session.call(text), settings)))
    except SpecError as error:  # the caller never saw that text, nor its numbered names
        raise SpecError(re.sub(r"`n[0-9]+_([A-Za-z0-9]*)_?`", r"`\1`", error.message)) from None
