"""The built-in modules. Each is VDM text; what that leaves `not yet specified` is a function in natives.py."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Load
from loosely.vdm.lower.context import expect, item, prim
from loosely.vdm.source import Source
from loosely.vdm.syntax import parser
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import order, types

if TYPE_CHECKING:
    from loosely.vdm.lower.context import Context

MODULES = ("IO", "MATH", "VDMUtil", "CSV")
SLOT = 0  # of the store: what the built-in modules remember between calls


@functools.cache
def _definitions(module: str) -> dict[str, Node]:
    with open(os.path.join(os.path.dirname(__file__), f"{module}.vdmsl"), encoding="utf-8") as file:
        document = parser.parse(Source(f"<built-in {module}>", file.read()), "document")
    return {_name(node): node for node in document.children}


def _name(definition: Node) -> str:
    return next((node.text for node in definition.walk() if node.kind == "NAME"), "")


def completed(module: str, written: list[Node]) -> list[Node]:
    """A user's copy of a built-in module, with the built-in definition for each that it lacks or leaves open."""
    built_in = _definitions(module)

    def is_open(node: Node) -> bool:
        return _name(node) in built_in and any(child and child.kind == "not_yet_specified" for child in node.children)

    kept = [node for node in written if not is_open(node)]
    names = set(map(_name, kept))
    return kept + [node for name, node in built_in.items() if name not in names]


def native(cx: Context, name: str, args: Sequence[Expr], body: Node) -> Expr | None:
    """The call of the Python function behind a built-in definition, if this is one."""
    if body.source.name != f"<built-in {cx.module.name}>":
        return None
    if (cx.module.name, name) == ("VDMUtil", "set2seq"):
        return _any_order(cx, args[0], body)
    from loosely.vdm.library import natives

    function, remembers = natives.TABLE[cx.module.name, name]
    if not remembers:
        return cx.temp(prim(function, Const(cx.program), *args))
    pair = cx.temp(prim(function, Const(cx.program), Load(SLOT), *args))
    cx.emit(core.Store(SLOT, item(pair, 1)))
    return item(pair, 0)


def _any_order(cx: Context, members: Expr, body: Node) -> Expr:
    """A set's members as a sequence. The library promises no order, so each is an alternative, ascending first."""
    site = core.Site(body.location, ("order",), lambda whole: itertools.permutations(order.ascending(whole)))
    site.since = 2
    cx.emit(core.Choose(chosen := core.Var(), core.Var(), site, expect(members, "set", body), ()))
    return core.Ref(chosen, types.seq_of(types.part(members.type, "set")))
