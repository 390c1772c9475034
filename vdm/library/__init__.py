"""The built-in modules. Each is VDM text; what that leaves `not yet specified` is a function in natives.py."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence

from loosely.vdm.source import Source
from loosely.vdm.syntax import nodes, parser
from loosely.vdm.syntax.tree import Lexeme

MODULES = ("IO", "MATH", "VDMUtil", "CSV")
SLOT = 0  # of the store: what the built-in modules remember between calls


def source_name(module: str) -> str:
    return f"<built-in {module}>"


@functools.cache
def _definitions(module: str) -> dict[str, nodes.Definition]:
    with open(os.path.join(os.path.dirname(__file__), f"{module}.vdmsl"), encoding="utf-8") as file:
        document = parser.document(Source(source_name(module), file.read()))
    return {_name(node): node for node in document.parts if isinstance(node, nodes.Definition)}


def _name(definition: nodes.Definition) -> str:
    return next((node.text for node in definition.walk() if isinstance(node, Lexeme | nodes.NamePattern)), "")


def completed(module: str, written: Sequence[nodes.Definition]) -> list[nodes.Definition]:
    """A user's copy of a built-in module, with the built-in definition for each that it lacks or leaves open."""
    built_in = _definitions(module)

    def is_open(node: nodes.Definition) -> bool:
        return _name(node) in built_in and any(isinstance(part, nodes.NotYetSpecified) for part in node.children())

    kept = [node for node in written if not is_open(node)]
    names = set(map(_name, kept))
    return kept + [node for name, node in built_in.items() if name not in names]
