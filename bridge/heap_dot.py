"""The DOT text that shows a heap's cells and pointers."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterator
from typing import Protocol

from loosely.bridge.contracts import is_natural, shown
from loosely.bridge.graphviz import printable
from loosely.bridge.nodes import NIL, Node

MOST_CELLS = 200
_LEFT_TO_RIGHT = ("prev", "next", "left", "parent", "right")


class Cells(Protocol):
    """A heap or a snapshot."""

    @property
    def size(self) -> int | None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[int]: ...
    def __contains__(self, address: object, /) -> bool: ...
    def __getitem__(self, address: int, /) -> Node: ...


def heap_dot(heap: Cells, names: dict[str, int], limit: int = MOST_CELLS) -> str:
    """A picture of at most `limit` cells, lowest first, with an arrow from each name to its address."""
    cells = {address: heap[address] for address in itertools.islice(heap, limit)}
    return "\n".join(_lines(heap, cells, names)) + "\n"


def _lines(heap: Cells, cells: dict[int, Node], names: dict[str, int]) -> Iterator[str]:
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
    """The text as it must stand in an HTML label, where Graphviz still reads a backslash."""
    return html.escape(printable(text)).replace("\\", "\\\\") or " "
