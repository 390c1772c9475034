"""Singly and doubly linked lists, and the queue and stack that are built on the first."""

from __future__ import annotations

import itertools
import operator
import reprlib
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from loosely.bridge.contracts import ContractError, PositionError, shown
from loosely.bridge.data.characters import from_chars, to_chars
from loosely.bridge.heap import Claim, Heap
from loosely.bridge.linked import Linked, identical
from loosely.bridge.nodes import NIL, DoubleLink, SingleLink

T = TypeVar("T")


class Chain(Linked, Generic[T]):
    """Cells that follow one another along `next`. Its abstract value is a Python list."""

    _KIND: ClassVar[Any] = SingleLink

    def __init__(self, heap: Heap, items: Iterable[T] = ()) -> None:
        """It starts with these items, in the order in which iteration will give them."""
        super().__init__(heap)
        self._extend("__init__", items)

    @classmethod
    def at(cls, heap: Heap, address: int) -> Self:
        """The structure whose first cell is already at this address."""
        chain = cls(heap)
        chain._address, chain._claim.stale = address, True
        chain._perform("at", lambda: None)
        return chain

    @classmethod
    def from_vdm(cls, heap: Heap, value: Any) -> Self:
        """From a VDM sequence, in new cells; or from an address, as `at`."""
        if type(value) is int:
            return cls.at(heap, value)
        if not isinstance(value, (str, tuple, list)):
            found = f"it is {shown(value)}"
            raise ContractError(f"{cls.__name__}.from_vdm", "the value is a sequence or an address", found)
        return cls(heap, from_chars(value))

    def __vdm__(self) -> list[Any]:
        return to_chars(self)

    @property
    def address(self) -> int:
        """Of the first cell, or NIL. Assign to it after relinking the front by hand."""
        return self._address

    @address.setter
    def address(self, address: int) -> None:
        self._claim.disturb()
        self._address, self._claim = address, Claim(stale=True)

    def term(self) -> tuple[Any, ...]:
        return self.heap.snapshot(), self._address

    def copy(self) -> Self:
        return type(self)(self.heap, self)

    def __iter__(self) -> Iterator[T]:
        return self._data_along(lambda: self._follow(self._address, self.heap.next))

    def __contains__(self, value: object) -> bool:
        return any(one is value or one == value for one in self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chain) or not (isinstance(other, type(self)) or isinstance(self, type(other))):
            return NotImplemented
        return list(self) == list(other)

    @reprlib.recursive_repr()
    def __repr__(self) -> str:
        try:
            return f"{type(self).__name__}({list(self)!r})"
        except ContractError as error:
            return f"<broken {type(self).__name__} at {self._address}: {error.found}>"

    def _surveyed(self, cells: list[int]) -> None:
        self._cursor = cells[-1] if cells else NIL

    def _abstraction(self) -> list[T]:
        return [self.heap.data(address) for address in self._walk(self._address)]

    def _represents(self, model: list[T]) -> bool:
        return identical(self._abstraction(), model)

    @staticmethod
    def _follow(address: int, step: Callable[[int], int]) -> Iterator[int]:
        while address != NIL:
            yield address
            address = step(address)

    def _cell(self, index: int) -> int:
        """The address of an element that exists; NIL for index -1, the place before the first."""
        if index == self._length - 1:
            return self._cursor
        return NIL if index < 0 else next(itertools.islice(self._follow(self._address, self.heap.next), index, None))

    def _after(self, address: int) -> int:
        return self._address if address == NIL else self.heap.next(address)

    def _join(self, address: int, following: int) -> None:
        """Makes two cells neighbours. NIL stands for the front, or for the end."""
        if address == NIL:
            self._address = following
        else:
            self.heap.set_next(address, following)
        if following == NIL:
            self._cursor = address

    def _link_after(self, address: int, value: T) -> None:
        following = self._after(address)
        new = self._new(SingleLink(value, following))
        self._join(address, new)
        if following == NIL:
            self._cursor = new

    def _unlink_after(self, address: int) -> T:
        doomed = self._after(address)
        node = self.heap[doomed]
        self._join(address, node.next)
        self._dispose(doomed)
        value: T = node.data
        return value

    def _link_all_after(self, address: int, values: list[T]) -> None:
        for value in values:
            self._link_after(address, value)
            address = self._after(address)

    def _extend(self, name: str, items: Iterable[T]) -> None:
        values = self._gathered(name, items)
        self._perform(name, lambda: self._link_all_after(self._cursor, values), lambda model: model.extend(values))

    def _add_first(self, name: str, value: T) -> None:
        self._perform(name, lambda: self._link_after(NIL, value), lambda model: model.insert(0, value))

    def _add_last(self, name: str, value: T) -> None:
        self._perform(name, lambda: self._link_after(self._cursor, value), lambda model: model.append(value))

    def _first(self, name: str, *, remove: bool) -> T:
        def action() -> Any:
            if not self._length:
                raise PositionError("", "it is not empty")
            return self._unlink_after(NIL) if remove else self.heap.data(self._address)

        value: T = self._perform(name, action, lambda model: model.pop(0) if remove else model[0])
        return value


class Queue(Chain[T]):
    """First in, first out. Iteration starts at the head."""

    def enqueue(self, value: T) -> None:
        self._add_last("enqueue", value)

    def dequeue(self) -> T:
        return self._first("dequeue", remove=True)

    def head(self) -> T:
        return self._first("head", remove=False)


class Stack(Chain[T]):
    """Last in, first out. Iteration starts at the top."""

    def push(self, value: T) -> None:
        self._add_first("push", value)

    def pop(self) -> T:
        return self._first("pop", remove=True)

    def top(self) -> T:
        return self._first("top", remove=False)


class LinkedList(Chain[T], MutableSequence[T]):
    """A chain with indices. It equals any list, linked or not, that has equal elements."""

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, (LinkedList, list)) else NotImplemented

    def _index(self, index: int, *, or_end: bool = False) -> int:
        """Counted from the front."""
        index = operator.index(index)
        if not -self._length <= index < self._length + or_end:
            raise PositionError("", "the index is in range", f"it is {shown(index)} and the length is {self._length}")
        return index + self._length if index < 0 else index

    def address_of(self, index: int) -> int:
        """The address of the cell that holds this element."""
        return self._perform("address_of", lambda: self._cell(self._index(index)))

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        """A slice is a Python list, so reading takes no cells."""
        if isinstance(index, slice):
            return list(self)[index]
        value: T = self._perform(
            "getitem", lambda: self.heap.data(self._cell(self._index(index))), lambda model: model[index]
        )
        return value

    def __setitem__(self, index: int | slice, value: Any) -> None:
        if isinstance(index, slice):
            values = self._gathered("setitem", value, replacing=len(range(len(self))[index]))
            self._perform(
                "setitem", lambda: self._assign(index, values), lambda model: model.__setitem__(index, values)
            )
        else:
            self._perform(
                "setitem",
                lambda: self.heap.set_data(self._cell(self._index(index)), value),
                lambda model: model.__setitem__(index, value),
            )

    def _assign(self, where: slice, values: list[T]) -> None:
        indices = range(self._length)[where]
        if indices.step == 1:
            self._delete(where)
            self._link_all_after(self._cell(indices.start - 1), values)
        elif len(values) == len(indices):
            self._store_all(self._walk(self._address)[where], values)
        else:
            raise ValueError(f"cannot assign {len(values)} elements to an extended slice of {len(indices)}")

    def __delitem__(self, index: int | slice) -> None:
        self._perform("delitem", lambda: self._delete(index), lambda model: model.__delitem__(index))

    def _delete(self, where: int | slice) -> None:
        if isinstance(where, slice):
            indices, before = range(self._length)[where], [NIL, *self._walk(self._address)]
            for index in sorted(indices, reverse=True):
                self._unlink_after(before[index])
        else:
            self._unlink_after(self._cell(self._index(where) - 1))

    def insert(self, index: int, value: T) -> None:
        """Unlike `list.insert`, this refuses an index beyond either end."""
        self._perform(
            "insert",
            lambda: self._link_after(self._cell(self._index(index, or_end=True) - 1), value),
            lambda model: model.insert(index, value),
        )

    def append(self, value: T) -> None:
        self._add_last("append", value)

    def extend(self, values: Iterable[T]) -> None:
        self._extend("extend", values)

    def pop(self, index: int = -1) -> T:
        return self._perform(
            "pop", lambda: self._unlink_after(self._cell(self._index(index) - 1)), lambda model: model.pop(index)
        )

    def insert_after(self, address: int, value: T) -> None:
        """Puts a new cell after one of this list, without walking to it."""

        def action() -> None:
            self._require_own(address)
            self._link_after(address, value)

        self._perform("insert_after", action, lambda model: model.insert(self._index_after(address), value))

    def delete_after(self, address: int) -> T:
        """Frees the cell that follows one of this list, and returns its data."""

        def action() -> T:
            self._require_own(address)
            if address == self._cursor:
                raise PositionError("", "a cell follows", f"cell {address} is the last")
            return self._unlink_after(address)

        return self._perform("delete_after", action, lambda model: model.pop(self._index_after(address)))

    def _index_after(self, address: int) -> int:
        return self._walk(self._address).index(address) + 1

    def traverse(self, function: Callable[[T], T]) -> None:
        """Replaces each element by its image. If the function raises, none is replaced."""
        self._overwrite("traverse", [function(value) for value in self])

    def reverse(self) -> None:
        self._overwrite("reverse", list(self)[::-1])

    def sort(self, *, key: Callable[[T], Any] | None = None, reverse: bool = False) -> None:
        values: list[Any] = list(self)
        self._overwrite("sort", sorted(values, key=key, reverse=reverse))

    def _overwrite(self, name: str, values: list[T]) -> None:
        self._perform(
            name,
            lambda: self._store_all(self._walk(self._address), values),
            lambda model: model.__setitem__(slice(None), values),
        )

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        start, stop, _ = slice(start, stop).indices(len(self))
        for index, one in enumerate(itertools.islice(self, start, stop), start):
            if one is value or one == value:
                return index
        raise ValueError(f"{shown(value)} is not in the list")


class SList(LinkedList[T]):
    """A singly linked list."""

    def __reversed__(self) -> Iterator[T]:
        return self._data_along(lambda: reversed(self._walk(self._address)))


class DList(LinkedList[T]):
    """A doubly linked list. It can be read forwards even while its `prev` pointers are wrong."""

    _KIND = DoubleLink
    _wrong_prev = ""  # what the last survey found, if anything

    def is_list(self) -> bool:
        """Whether each `prev` is the address of the cell before."""
        return self._perform("is_list", lambda: not self._find_wrong_prev(self._walk(self._address)))

    def __reversed__(self) -> Iterator[T]:
        def backwards() -> Iterator[int]:
            _require_list(self._wrong_prev)
            return self._follow(self._cursor, self.heap.prev)

        return self._data_along(backwards)

    def _find_wrong_prev(self, cells: list[int]) -> str:
        for before, address in itertools.pairwise([NIL, *cells]):
            if (prev := self.heap.prev(address)) != before:
                return f"`prev` of cell {address} is {prev}, not {before}"
        return ""

    def _surveyed(self, cells: list[int]) -> None:
        super()._surveyed(cells)
        self._wrong_prev = self._find_wrong_prev(cells)

    def _abstraction(self) -> list[T]:
        _require_list(self._find_wrong_prev(self._walk(self._address)))
        return super()._abstraction()

    def _clear(self) -> None:
        super()._clear()
        self._wrong_prev = ""

    def _cell(self, index: int) -> int:
        if index <= self._length // 2 or self._wrong_prev:
            return super()._cell(index)
        return next(itertools.islice(self._follow(self._cursor, self.heap.prev), self._length - 1 - index, None))

    def _join(self, address: int, following: int) -> None:
        _require_list(self._wrong_prev)
        super()._join(address, following)
        if following != NIL:
            self.heap.set_prev(following, address)

    def _link_after(self, address: int, value: T) -> None:
        _require_list(self._wrong_prev)
        following = self._after(address)
        new = self._new(DoubleLink(value, following, address))
        super()._join(address, new)
        if following == NIL:
            self._cursor = new
        else:
            self.heap.set_prev(following, new)


def _require_list(wrong_prev: str) -> None:
    if wrong_prev:
        raise ContractError("", "each `prev` points to the cell before (IsList)", wrong_prev, "invariant")
