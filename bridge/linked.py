"""What all structures on a heap share: operations that happen whole or not at all, and the checks around them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Self, TypeVar

from loosely.bridge import graphviz
from loosely.bridge.contracts import ContractError, HeapFullError, IterationError, shown
from loosely.bridge.heap import Claim, Heap, Watch
from loosely.bridge.heap_dot import heap_dot
from loosely.bridge.nodes import NIL, Node

R = TypeVar("R")


class Linked(ABC):
    """A structure is its cells; the object holds only the pointers into them, and what it has counted."""

    _KIND: ClassVar[Any]

    def __init__(self, heap: Heap) -> None:
        if not isinstance(heap, Heap):
            raise ContractError(type(self).__name__, "its first argument is a Heap", f"it is {shown(heap)}")
        self.heap = heap
        self._address = NIL
        self._cursor = NIL  # a list's last cell, or a tree's current one
        self._length = 0
        self._claim = Claim()

    @property
    def address(self) -> int:
        """Of the first cell or the root; NIL when the structure is empty."""
        return self._address

    @abstractmethod
    def term(self) -> tuple[Any, ...]:
        """The structure as it is now, for `stepo`: a snapshot of the heap, and the pointers into it."""

    @abstractmethod
    def copy(self) -> Self:
        """An equal structure in new cells of the same heap."""

    @abstractmethod
    def _surveyed(self, cells: list[int]) -> None:
        """Takes note of what a walk over all the cells has found."""

    @abstractmethod
    def _abstraction(self) -> Any:
        """The abstract value, read from the cells alone. Raises if an invariant is broken."""

    @abstractmethod
    def _represents(self, model: Any) -> bool:
        """Whether the cells hold the very data of this abstract value, in the same places."""

    def __copy__(self) -> Self:
        return self.copy()

    def __len__(self) -> int:
        return self._perform("len", lambda: self._length, len)

    def _repr_svg_(self) -> str | None:
        return graphviz.svg_if_installed(heap_dot(self.heap, self._named_pointers(type(self).__name__)))

    def _named_pointers(self, name: str) -> dict[str, int]:
        """The pointers into the heap that a picture shows, if it calls the structure by this name."""
        return {name: self.address}

    def clear(self) -> None:
        """Frees every cell. Nothing else does: a structure that is merely dropped leaks its cells."""
        self._perform("clear", self._clear, lambda model: model.clear())

    def _clear(self) -> None:
        for address in self._walk(self._address):
            self.heap.dispose(address)
        self._address, self._cursor, self._length = NIL, NIL, 0

    def _perform(self, name: str, action: Callable[[], R], meaning: Callable[[Any], Any] | None = None) -> R:
        """Runs an operation, and undoes it if it fails. `meaning` is the same operation on the abstract value.

        Actions never call the user's functions, so all that there is to undo belongs to this structure.
        """
        heap, before = self.heap, (self._address, self._cursor, self._length)
        journal: dict[int, Node | None] = {}
        outer, heap._journal = heap._journal, journal
        try:
            if self._claim.stale:
                self._survey()
                before = (self._address, self._cursor, self._length)
            result = self._checked(action, meaning) if heap.check and meaning else action()
        except BaseException as error:
            heap._journal = None
            heap._undo(journal)
            self._address, self._cursor, self._length = before
            self._claim.stale |= bool(journal)
            if isinstance(error, ContractError):
                error.operation = f"{type(self).__name__}.{name}"
            raise
        finally:
            heap._journal = outer
        self._claim.stale = False
        return result

    def _checked(self, action: Callable[[], R], meaning: Callable[[Any], Any]) -> R:
        model = self._abstraction()
        other_cells = len(self.heap) - len(model)
        result = action()
        try:
            expected, represents = meaning(model), self._represents(model)
        except ContractError as error:
            raise ContractError("", error.condition, error.found, "post") from None
        if not represents or self._length != len(model):
            raise ContractError("", "the cells hold the new abstract value", f"that is {shown(model)}", "post")
        if result is not expected and not (type(result) is int and result == expected):
            raise ContractError("", f"the result is {shown(expected)}", f"it is {shown(result)}", "post")
        if leaked := len(self.heap) - len(model) - other_cells:
            raise ContractError("", "each element takes one cell", f"the count of cells is off by {leaked}", "post")
        return result

    def _survey(self) -> None:
        """Someone else has changed the cells: walks them all, and claims them afresh."""
        cells, claims, claim = self._walk(self._address), self.heap._claims, Claim()
        self._surveyed(cells)
        for rival in {self._claim, *[claims[address] for address in cells if address in claims]}:
            rival.stale = True
            for watch in rival.watches or ():
                claim.watched_by(watch)
        claims.update(dict.fromkeys(cells, claim))
        self._claim, self._length = claim, len(cells)

    def _walk(self, start: int) -> list[int]:
        """The cells from here on, each before those that it leads to. All must be live, of one kind, and met once."""
        cells, waiting = dict[int, None](), [start]
        while waiting:
            address = waiting.pop()
            if type(address) is int and address == NIL:
                continue
            if address not in self.heap:
                raise ContractError("", "no pointer dangles", self.heap._why_dead(address), "invariant")
            node = self.heap[address]
            if not isinstance(node, self._KIND):
                found = f"cell {address} holds a {type(node).__name__}"
                raise ContractError("", f"each cell holds a {self._KIND.__name__}", found, "invariant")
            if address in cells:
                found = f"cell {address} is reached twice"
                raise ContractError("", "there is no cycle and no shared cell", found, "invariant")
            cells[address] = None
            waiting += [getattr(node, link) for link in reversed(node.ONWARD)]
        return list(cells)

    def _new(self, node: Node) -> int:
        address = self.heap.new(node)
        self.heap._claims[address] = self._claim
        self._claim.disturb()
        self._length += 1
        return address

    def _dispose(self, address: int) -> None:
        self.heap.dispose(address)
        self._length -= 1

    def _require_own(self, address: int) -> None:
        self.heap[address]
        if self.heap._claims.get(address) is not self._claim:
            raise ContractError("", "the cell belongs to this structure", f"cell {address} does not")

    def _gathered(self, name: str, items: Iterable[Any], replacing: int = 0) -> list[Any]:
        """The items, if there is room for them. An endless supply is refused as soon as it is too long."""
        gathered, heap = [], self.heap
        for item in items:
            gathered.append(item)
            if heap.size is not None and len(gathered) - replacing > (free := heap.size - len(heap)):
                found = f"the heap would be full after {free} more"
                raise HeapFullError(f"{type(self).__name__}.{name}", "a cell is free for each element", found)
        return gathered

    def _data_along(self, cells: Callable[[], Iterator[int]]) -> Iterator[Any]:
        """Lazily, and only for as long as the structure keeps its shape."""
        addresses = self._perform("iter", cells)
        watch = self._claim.watched_by(Watch())

        def data() -> Iterator[Any]:
            while not watch.disturbed:
                if (address := next(addresses, NIL)) == NIL:
                    return
                yield self.heap.data(address)
            raise IterationError.of(self)

        return data()

    def _store_all(self, cells: Iterable[int], data: Iterable[Any]) -> None:
        for address, one in zip(cells, data, strict=True):
            self.heap.set_data(address, one)


def identical(these: list[Any], those: list[Any]) -> bool:
    """Operations move data and never make it, so checks need no `==`, which some data lacks."""
    return len(these) == len(those) and all(this is that for this, that in zip(these, those, strict=True))
