"""A heap and its pointers, drawn as DOT text or, by Graphviz, as SVG."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from loosely.bridge import graphviz
from loosely.bridge.contracts import ContractError, is_natural, shown
from loosely.bridge.heap import Heap
from loosely.bridge.heap_dot import MOST_CELLS, heap_dot
from loosely.bridge.linked import Linked
from loosely.bridge.snapshot import Snapshot


class Picture:
    """Of a heap, a snapshot, or the heap of a structure. Each keyword names a structure or an address to point at.

    It shows the heap as it was when the picture was made, whole or broken: at most `limit` cells, lowest first.
    """

    def __init__(self, source: Heap | Snapshot | Linked, /, *, limit: int = MOST_CELLS, **names: Linked | int) -> None:
        if isinstance(source, Linked):
            names = {type(source).__name__: source, **names}
            source = source.heap
        if not isinstance(source, (Heap, Snapshot)) or not is_natural(limit):
            found = f"it is given {shown(source)} and {shown(limit)}"
            raise ContractError("Picture", "it is given a heap, a snapshot or a linked structure, and a count", found)
        self.dot = heap_dot(source, dict(_pointers(source, names)), limit)

    def svg(self) -> str:
        return graphviz.svg(self.dot)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the picture as SVG or DOT, by the ending of the name."""
        ending = Path(path).suffix.lower()
        if ending not in (".svg", ".dot", ".gv"):
            raise ContractError("Picture.save", "the name ends in .svg, .dot or .gv", f"it is {os.fspath(path)!r}")
        Path(path).write_text(self.svg() if ending == ".svg" else self.dot, encoding="utf-8")

    def _repr_svg_(self) -> str | None:
        return graphviz.svg_if_installed(self.dot)

    def __repr__(self) -> str:
        return "<Picture of a heap>" if graphviz.is_installed() else f"<Picture of a heap: {graphviz.MISSING}>"


def _pointers(heap: Heap | Snapshot, names: dict[str, Linked | int]) -> Iterator[tuple[str, int]]:
    for name, target in names.items():
        if isinstance(target, Linked) and (target.heap is heap or target.heap.snapshot() is heap):
            yield from target._named_pointers(name).items()
        elif isinstance(target, int) and is_natural(target):
            yield name, target
        else:
            raise ContractError("Picture", "each name is of an address or a structure on this heap", f"`{name}` is not")
