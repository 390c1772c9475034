"""What can be told about a structure without knowing its class: whether its links agree, and if it was seen before."""

from __future__ import annotations

import io
import pickle
import types
from collections.abc import Iterator
from typing import Any

from loosely.bridge.heap import Claim, Heap
from loosely.bridge.nodes import NIL, BinaryTree, DoubleLink

_OPPOSITES: dict[type, dict[str, tuple[str, ...]]] = {
    DoubleLink: {"next": ("prev",), "prev": ("next",)},
    BinaryTree: {"left": ("parent",), "right": ("parent",), "parent": ("left", "right")},
}


def wrong_links(heap: Heap) -> Iterator[str]:
    """No pointer dangles, and where nodes are linked both ways, the two agree."""
    for address in heap:
        node = heap[address]
        for link, target in zip(node.LINKS, node.pointers, strict=True):
            opposites = _OPPOSITES.get(type(node), {}).get(link)
            if target != NIL and target not in heap:
                yield f"`{link}` of cell {address} dangles: {heap._why_dead(target)}"
            elif target != NIL and opposites and type(other := heap[target]) is type(node):
                back = {name: getattr(other, name) for name in opposites}
                if address not in back.values():
                    found = " and ".join(f"`{name}` is {value}" for name, value in back.items())
                    yield f"`{link}` of cell {address} is {target}, whose {found}"


class _StatePickler(pickle.Pickler):
    """Equal bytes mean equal states, private attributes and captured variables included."""

    def __init__(self, file: io.BytesIO, heap: Heap) -> None:
        super().__init__(file)
        self.heap = heap

    def persistent_id(self, thing: Any) -> Any:
        if thing is self.heap:
            return "heap"
        if isinstance(thing, Claim):
            return "claim", thing.stale
        if isinstance(thing, type):
            return id(thing)
        if isinstance(thing, types.FunctionType):
            return id(thing.__code__), thing.__defaults__, [cell.cell_contents for cell in thing.__closure__ or ()]
        return None


def fingerprint(heap: Heap, subject: Any, model: Any) -> object:
    """A state that cannot be pickled gets a fingerprint of its own: it is explored, though never merged."""
    cells = [(address, (node := heap[address]).data, node.pointers) for address in heap]
    file = io.BytesIO()
    try:
        _StatePickler(file, heap).dump((cells, subject, model))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError):
        return object()
    return file.getvalue()
