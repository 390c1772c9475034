"""A heap and its pointers, drawn as DOT text or, by Graphviz, as SVG."""

from __future__ import annotations

import html
import itertools
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from loosely.bridge.contracts import ContractError, is_natural, shown
from loosely.bridge.heap import Heap
from loosely.bridge.linked import Linked
from loosely.bridge.nodes import NIL, Node
from loosely.bridge.snapshot import Snapshot
from loosely.bridge.trees import Tree

_NO_GRAPHVIZ = "drawing SVG needs Graphviz's `dot` on the PATH (Debian: apt install graphviz); DOT text needs nothing"
_LEFT_TO_RIGHT = ("prev", "next", "left", "parent", "right")


class Picture:
    """Of a heap, a snapshot, or the heap of a structure. Each keyword names a structure or an address to point at.

    It shows the heap as it was when the picture was made, whole or broken: at most `limit` cells, lowest first.
    """

    def __init__(self, source: Heap | Snapshot | Linked, /, *, limit: int = 200, **names: Linked | int) -> None:
        if isinstance(source, Linked):
            names = {type(source).__name__: source, **names}
            source = source.heap
        if not isinstance(source, (Heap, Snapshot)) or not is_natural(limit):
            found = f"it is given {shown(source)} and {shown(limit)}"
            raise ContractError("Picture", "it is given a heap, a snapshot or a linked structure, and a count", found)
        cells = {address: source[address] for address in itertools.islice(source, limit)}
        self.dot = "\n".join(_lines(source, cells, dict(_pointers(source, names)))) + "\n"

    def svg(self) -> str:
        program = shutil.which("dot")
        if program is None:
            raise RuntimeError(_NO_GRAPHVIZ)
        done = subprocess.run([program, "-Tsvg"], input=self.dot, capture_output=True, encoding="utf-8", check=False)
        if done.returncode:
            raise RuntimeError(f"Graphviz could not draw the heap: {done.stderr.strip()}")
        return done.stdout

    def save(self, path: str | os.PathLike[str]) -> None:
        """As SVG or DOT, by the ending of the name."""
        ending = Path(path).suffix.lower()
        if ending not in (".svg", ".dot", ".gv"):
            raise ContractError("Picture.save", "the name ends in .svg, .dot or .gv", f"it is {os.fspath(path)!r}")
        Path(path).write_text(self.svg() if ending == ".svg" else self.dot, encoding="utf-8")

    def _repr_svg_(self) -> str | None:
        """Without Graphviz, Jupyter falls back on the text."""
        return self.svg() if shutil.which("dot") else None

    def __repr__(self) -> str:
        return "<Picture of a heap>" if shutil.which("dot") else f"<Picture of a heap: {_NO_GRAPHVIZ}>"


def _pointers(heap: Heap | Snapshot, names: dict[str, Linked | int]) -> Iterator[tuple[str, int]]:
    for name, target in names.items():
        if isinstance(target, Linked) and (target.heap is heap or target.heap.snapshot() is heap):
            yield name, target.address
            if isinstance(target, Tree) and target.current != NIL:
                yield f"{name}.current", target.current
        elif isinstance(target, int) and is_natural(target):
            yield name, target
        else:
            raise ContractError("Picture", "each name is of an address or a structure on this heap", f"`{name}` is not")


def _lines(heap: Heap | Snapshot, cells: dict[int, Node], names: dict[str, int]) -> Iterator[str]:
    has_tree = any("parent" in getattr(node, "LINKS", ()) for node in cells.values())
    caption = f"{len(heap)} {'' if heap.size is None else f'of {heap.size} '}cells in use"
    caption += f"; the first {len(cells)} are drawn" if len(cells) < len(heap) else ""
    yield "digraph heap {"
    yield f'  graph [rankdir={"TB" if has_tree else "LR"}, label="{caption}", fontname=Helvetica, fontsize=11];'
    yield "  node [shape=plain, ordering=out, fontname=Helvetica, fontsize=11];"
    yield "  edge [arrowsize=0.7];"
    targets = set(names.values())
    for address, node in cells.items():
        yield f"  cell{address} [label=<{_table(address, node)}>];"
        for link in sorted(getattr(node, "LINKS", ()), key=_LEFT_TO_RIGHT.index):
            if is_natural(target := getattr(node, link)) and target != NIL:
                targets.add(target)
                back = link == node.BACK
                port, style = ("", ", style=dashed, constraint=false") if back else (f":{link}", "")
                colour = "red" if target not in heap else "gray50" if back else "black"
                yield f"  cell{address}{port} -> cell{target} [color={colour}{style}];"
    for number, (name, target) in enumerate(names.items()):
        yield f"  name{number} [label=<<b>{_text(name)}</b>{' = NIL' if target == NIL else ''}>, fontcolor=blue];"
        if target != NIL:
            yield f"  name{number} -> cell{target} [color={'blue' if target in heap else 'red'}];"
    for target in sorted(targets - cells.keys() - {NIL}):
        note, colour = ("not drawn", "gray50") if target in heap else ("free", "red")
        yield f'  cell{target} [label="{target} ({note})", fontcolor={colour}];'
    yield "}"


def _table(address: int, node: Node) -> str:
    """The address over the data, over the pointers. In a snapshot, a variable may stand for the whole node."""
    links = sorted(getattr(node, "LINKS", ()), key=_LEFT_TO_RIGHT.index)
    span = f'colspan="{len(links) or 1}"'
    rows = [
        f'<td {span} bgcolor="gray90">{address}</td>',
        f"<td {span}>{_text(shown(getattr(node, 'data', node)))}</td>",
    ]
    if links:
        rows.append("".join(_field(link, getattr(node, link)) for link in links))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table border="0" cellborder="1" cellspacing="0" cellpadding="3">{body}</table>'


def _field(link: str, target: int) -> str:
    value = "NIL" if target == NIL else _text(shown(target))
    return f'<td port="{link}"><font point-size="8">{link} {value}</font></td>'


def _text(text: str) -> str:
    """Graphviz reads a backslash, even in HTML, and XML has no way to hold a control character."""
    printable = "".join(one if one.isprintable() else repr(one)[1:-1] for one in text)
    return html.escape(printable).replace("\\", "\\\\") or " "
