"""Lets a long step of the interpreter's own, such as a sort, be stopped like the code of a specification."""

from __future__ import annotations

import bisect
import itertools
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")

STRIDE = 1024  # items between two polls
_SAMPLING = 128
_PIECE = _SAMPLING**2  # items that are sorted in one go


class _Thread(threading.local):
    def __init__(self) -> None:
        self.poll: Callable[[], None] = lambda: None  # raises if the thread's job must stop
        self.attend = self.poll  # the same while it waits: where steps are counted, this is none


current = _Thread()


def paced(items: Iterable[T]) -> Iterable[T]:
    """The items, with a poll after each stride of them."""
    if isinstance(items, (list, tuple, dict)) and len(items) <= STRIDE:
        return items

    def strides(rest: Iterator[T]) -> Iterator[list[T]]:
        while len(stride := list(itertools.islice(rest, STRIDE))) == STRIDE:
            yield stride
            current.poll()
        yield stride

    return itertools.chain.from_iterable(strides(iter(items)))


def sort(items: Collection[Any], key: Callable[[Any], Any] | None = None) -> list[Any]:
    """What `sorted` gives. That cannot be stopped, so many items are sorted in pieces, by regular sampling."""
    if len(items) <= _PIECE:
        return sorted(items, key=key)
    listed = list(items)
    if key is None:
        return _in_pieces(listed, None)
    keys = list(map(key, paced(listed)))
    return [listed[index] for index in _in_pieces(list(range(len(keys))), keys.__getitem__)]


def _in_pieces(items: list[Any], key: Callable[[Any], Any] | None) -> list[Any]:
    runs = []
    for start in range(0, len(items), _PIECE):
        current.poll()
        runs.append(sorted(items[start : start + _PIECE], key=key))
    samples = sort([item for run in runs for item in run[::_SAMPLING]], key)
    result, starts = [], [0] * len(runs)
    for pivot in [*samples[_SAMPLING::_SAMPLING], max((run[-1] for run in runs), key=key or (lambda item: item))]:
        current.poll()
        ends = [bisect.bisect(run, key(pivot) if key else pivot, key=key) for run in runs]
        pieces = [run[start:end] for run, start, end in zip(runs, starts, ends, strict=True)]
        result += sorted(itertools.chain(*pieces), key=key)
        starts = ends
    return result
