"""How the cost of the structures grows with the heap. Run it with `python benchmarks/structures.py`.

Each operation is timed in CPU time, with checking off and the garbage collector on, on a structure of a thousand
cells and on one of a million. The two take turns, a batch at a time, and each batch is undone before the next, so
the sizes hold. The figure is the median batch. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import itertools
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

from loosely.bridge import DList, Heap, Queue, SingleLink, SList, Stack, Tree

SMALL, LARGE, DEEP = 1_000, 1_000_000, 100_000
BATCH, ROUNDS = 250, 200
MOST_RATIO, MOST_BYTES = 2, 400
TARGETED = {"new", "push", "pop", "enqueue", "dequeue", "SList.append", "DList.append"}

Actions = dict[str, Callable[[], Any]]  # run in turn, a batch of each; together they leave the size as it was


def allocation(heap: Heap, cells: int) -> Actions:
    """The gaps are scattered, so the allocator has to find each one."""
    for _ in range(cells):
        heap.new(SingleLink(None))
    scattered = (1 + number * 7919 % cells for number in itertools.count())
    return {"dispose": lambda: heap.dispose(next(scattered)), "new": lambda: heap.new(SingleLink(None))}


def stack(heap: Heap, cells: int) -> Actions:
    items = Stack(heap, [None] * cells)
    return {"push": lambda: items.push(None), "pop": items.pop}


def queue(heap: Heap, cells: int) -> Actions:
    items = Queue(heap, [None] * cells)
    return {"enqueue": lambda: items.enqueue(None), "dequeue": items.dequeue}


def singly(heap: Heap, cells: int) -> Actions:
    items = SList(heap, [None] * cells)
    return {"SList.append": lambda: items.append(None), "SList.pop(0)": lambda: items.pop(0)}


def doubly(heap: Heap, cells: int) -> Actions:
    items = DList(heap, [None] * cells)
    return {"DList.append": lambda: items.append(None), "DList.pop": items.pop}


def snapshots(heap: Heap, cells: int) -> Actions:
    items = Stack(heap, [None] * cells)
    heap.snapshot()
    return {
        "push, snapshot": lambda: (items.push(None), heap.snapshot()),
        "pop, snapshot": lambda: (items.pop(), heap.snapshot()),
    }


def vine(heap: Heap, cells: int) -> Tree[None]:
    tree: Tree[None] = Tree(heap)
    for number in range(cells):
        tree.insert(None, "left" if number else "root")
    return tree


def microseconds(action: Callable[[], Any]) -> float:
    start = time.process_time()
    for _ in range(BATCH):
        action()
    return (time.process_time() - start) / BATCH * 1e6


def costs(prepare: Callable[[Heap, int], Actions]) -> Iterator[tuple[str, float, float]]:
    sides = [prepare(Heap(size=cells + BATCH), cells) for cells in (SMALL, LARGE)]
    rounds = [[{name: microseconds(one) for name, one in side.items()} for side in sides] for _ in range(ROUNDS)]
    for name in sides[0]:
        small, large = (statistics.median(pair[side][name] for pair in rounds) for side in (0, 1))
        yield name, small, large


def bytes_per_cell(build: Callable[[Heap, int], object]) -> float:
    """The most that Python held at once while building, not counting the data."""
    tracemalloc.start()
    build(Heap(size=LARGE), LARGE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / LARGE


def seconds_deep(build: Callable[[Heap, int], Any]) -> float:
    """Any recursion over the cells would overflow here."""
    start = time.process_time()
    structure = build(heap := Heap(), DEEP)
    structure.traverse(str)
    twin = structure.copy()
    if twin != structure or sum(1 for _ in twin) != DEEP or "absent" in twin:
        raise AssertionError("the copy differs")
    structure.clear()
    twin.clear()
    if len(heap):
        raise AssertionError("cells have leaked")
    return time.process_time() - start


def main() -> int:
    builders: dict[str, Callable[[Heap, int], Any]] = {
        "SList": lambda heap, cells: SList(heap, [None] * cells),
        "DList": lambda heap, cells: DList(heap, [None] * cells),
        "Tree": vine,
    }
    missed = []
    print(f"{'microseconds':16}{SMALL:>10,}{LARGE:>12,}   ratio (target: at most {MOST_RATIO})")
    for prepare in allocation, stack, queue, singly, doubly, snapshots:
        for name, small, large in costs(prepare):
            note = "" if name in TARGETED else "  (no target)"
            print(f"{name:16}{small:10.1f}{large:12.1f}{large / small:8.2f}{note}", flush=True)
            missed += [name] if name in TARGETED and large > MOST_RATIO * small else []
    print(f"\nbytes a cell, on {LARGE:,} (target: under {MOST_BYTES})")
    for name, build in builders.items():
        print(f"{name:16}{(size := bytes_per_cell(build)):10.0f}", flush=True)
        missed += [f"the size of a {name}"] if size >= MOST_BYTES else []
    print(f"\nseconds to build, traverse, copy, compare, search and free {DEEP:,} nodes in a line")
    for name, build in builders.items():
        print(f"{name:16}{seconds_deep(build):10.1f}", flush=True)
    print(f"\nmissed: {', '.join(missed)}" if missed else "\nall targets met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
