"""Merges streams fairly, also where there is no end of them. `toolz.interleave` then takes one item of each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_TURN = 8  # items, so that short streams keep their order


def merged(streams: Iterable[Iterable[_Item]]) -> Iterator[_Item]:
    """Every item of every stream, each after finitely many others. Each round takes up one more stream."""
    waiting, running = map(iter, streams), list[Iterator[_Item]]()
    while turns := [*running, *itertools.islice(waiting, 1)]:
        running = []
        for stream in turns:
            count = 0
            for item in itertools.islice(stream, _TURN):
                count += 1
                yield item
            running += [stream] * (count == _TURN)
