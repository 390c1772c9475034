"""Goals about snapshots of a heap, the lists and trees that they hold, and the shapes of trees.

A list is a tuple, and a tree is a mapping of positions to data. Where an operation would break its pre-condition,
its goal fails. A goal that knows too little to list its solutions raises `ContractError`; it never fails for that.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from kanren import eq, isvar, reify, unify, var
from rpds import HashTrieSet
from unification.utils import transitive_get as walk

from loosely.bridge.contracts import ContractError, is_natural, shown
from loosely.bridge.data import Map
from loosely.bridge.goals.terms import is_cons, items_and_tail, sequence_of
from loosely.bridge.heap import Heap
from loosely.bridge.linked import Linked
from loosely.bridge.lists import Chain
from loosely.bridge.nodes import NIL, Node
from loosely.bridge.settree import SetTree
from loosely.bridge.snapshot import Snapshot
from loosely.bridge.trees import Tree
from loosely.bridge.unifiable import join_kanren
from loosely.logic.terms import Goal, State

F = TypeVar("F")
Stacked = tuple[Any, Any] | None  # a persistent stack: its top and the rest

join_kanren()


def heapo(heap: Any, size: Any, count: Any) -> Goal:
    """`heap` has `size` cells, `count` of them in use. Each of those holds a variable, for later goals to fill.

    Either `heap` or `size` must be known. Heaps with fewer cells in use come first, then those with lower addresses.
    """
    heap = snapshot_now(heap)

    def heap_goal(state: State) -> Iterator[State]:
        if (known := _snapshot("heapo", heap, state)) is not None:
            yield from eq((size, count), (known.size, len(known)))(state)
            return
        cells, used = reify((size, count), state)
        if not is_natural(cells) or not (isvar(used) or is_natural(used)):
            found = f"they are {shown(cells)} and {shown(used)}"
            raise ContractError("heapo", "the heap is known, or the size and count are natural numbers", found)
        for number in range(cells + 1) if isvar(used) else [used]:
            for addresses in _subsets(cells, number):
                yield from eq((heap, count), (Snapshot({one: var() for one in addresses}, cells), number))(state)

    return heap_goal


def _subsets(size: int, count: int) -> Iterator[tuple[int, ...]]:
    """By highest member, so that the first few cost no more in a vast heap."""
    if not count:
        yield ()
        return
    for last in range(count, size + 1):
        for others in itertools.combinations(range(1, last), count - 1):
            yield *others, last


def cello(heap: Any, address: Any, node: Any) -> Goal:
    """The cell at `address` of the known `heap` holds `node`. Lowest address first."""
    heap = snapshot_now(heap)

    def cell_goal(state: State) -> Iterator[State]:
        known = _required("cello", _snapshot("cello", heap, state))
        for one in _live(known, address, state):
            yield from eq((address, node), (one, known[one]))(state)

    return cell_goal


def newo(before: Any, node: Any, address: Any, after: Any, *, loose: bool = False) -> Goal:
    """`NEW(node)` gives `address`: the lowest free one or, if `loose`, any. One of the heaps must be known."""
    return _extendso("newo", snapshot_now(before), node, address, snapshot_now(after), loose)


def disposeo(before: Any, address: Any, node: Any, after: Any) -> Goal:
    """`DISPOSE(address)` frees a cell that held `node`. One of the heaps must be known."""
    return _extendso("disposeo", snapshot_now(after), node, address, snapshot_now(before), loose=True)


def _extendso(name: str, smaller: Any, node: Any, address: Any, larger: Any, loose: bool) -> Goal:
    def extends_goal(state: State) -> Iterator[State]:
        stored, lesser = _node(name, node, state), _snapshot(name, smaller, state)
        if (known := _snapshot(name, larger, state)) is not None:
            for one in _live(known, address, state):
                rest = known._changed({one: None})
                if loose or one == next(rest._free()):
                    yield from eq((address, node, smaller), (one, known[one], rest))(state)
            return
        known, wanted = _required(name, lesser), walk(address, state)
        if loose and not isvar(wanted):
            free: Iterable[int] = [wanted] if known._in_range(wanted) and wanted not in known else []
        else:
            free = any_free(name, known) if loose else itertools.islice(known._free(), 1)
        for one in free:
            yield from eq((address, larger), (one, known._changed({one: stored})))(state)

    return extends_goal


def storeo(before: Any, address: Any, node: Any, after: Any) -> Goal:
    """`after` is `before` with `node` in the live cell at `address`. One of the heaps must be known."""
    before, after = snapshot_now(before), snapshot_now(after)

    def store_goal(state: State) -> Iterator[State]:
        stored = _node("storeo", node, state)
        old, new = _snapshot("storeo", before, state), _snapshot("storeo", after, state)
        known = _required("storeo", new if old is None else old)
        for one in _live(known, address, state):
            source = known._changed({one: var()}) if old is None else old
            yield from eq((address, before, after), (one, source, known._changed({one: stored})))(state)

    return store_goal


class _Walk(NamedTuple):
    """A structure followed part of the way."""

    state: State
    waiting: Stacked  # of a pointer, the address of the cell that holds it, and the place that it leads to
    seen: HashTrieSet[int]
    found: Stacked  # of a place and its data


def holdso(kind: type[Linked], heap: Any, address: Any, content: Any) -> Goal:
    """A well-formed structure of this class starts at `address` of `heap`, and holds `content`.

    The heap's addresses must be known. Where its cells or pointers are variables, this gives each way to fill them.
    """
    if not (isinstance(kind, type) and issubclass(kind, (Chain, Tree))):
        raise ContractError("holdso", "the kind is SList, DList, Queue, Stack or Tree", f"it is {shown(kind)}")
    is_tree, heap = issubclass(kind, Tree), snapshot_now(heap)
    content = _content(content)

    def holds_goal(state: State) -> Iterator[State]:
        known = _required("holdso", _snapshot("holdso", heap, state))
        wanted = (_tree if is_tree else _places)("holdso", content, state)
        start = _Walk(state, ((address, NIL, 1), None), HashTrieSet(), None)
        for end in depth_first(start, lambda at: at.waiting and _follow(at, kind._KIND, known, wanted)):
            if wanted is None:
                found = sorted(unstacked(end.found), key=lambda pair: pair[0])
                yield from eq(content, Map(found) if is_tree else tuple([data for _, data in found]))(end.state)
            elif len(end.seen) == len(wanted):
                yield end.state

    return holds_goal


def _follow(at: _Walk, kind: Any, heap: Snapshot, wanted: Mapping[int, Any] | None) -> Iterator[_Walk]:
    """The next pointer is NIL, or leads to a cell not met before, which points back and has the wanted data."""
    assert at.waiting
    (pointer, source, place), rest = at.waiting
    if wanted is None or place not in wanted:
        for state in eq(pointer, NIL)(at.state):
            yield at._replace(state=state, waiting=rest)
        if wanted is not None:
            return
    for address in _live(heap, pointer, at.state):
        cell = walk(heap[address], at.state)
        node = kind(var(), *[var() for _ in kind.LINKS]) if isvar(cell) else cell
        if address in at.seen or not isinstance(node, kind):
            continue
        back, data = getattr(node, kind.BACK) if kind.BACK else source, node.data if wanted is None else wanted[place]
        waiting = rest
        for side, link in reversed(list(enumerate(kind.ONWARD))):
            onward = 2 * place + side if len(kind.ONWARD) == 2 else place + 1
            waiting = (getattr(node, link), address, onward), waiting
        state = at.state
        for pair in (pointer, address), (cell, node), (back, source), (node.data, data):
            if (state := unify(*pair, state)) is False:
                break
        else:
            yield _Walk(state, waiting, at.seen.insert(address), ((place, node.data), at.found))


def shapeo(tree: Any, size: Any) -> Goal:
    """`tree` has `size` nodes; one of the two must be known. Each shape comes once, with variables for its data."""
    tree = _content(tree)

    def splits(partial: tuple[Stacked, Stacked]) -> Iterator[tuple[Stacked, Stacked]]:
        """The next subtree shares out its nodes, below its root, in each way."""
        assert partial[0]
        (position, count), rest = partial[0]
        for left in range(count):
            waiting = rest
            for subtree in (2 * position + 1, count - 1 - left), (2 * position, left):
                waiting = (subtree, waiting) if subtree[1] else waiting
            yield waiting, (position, partial[1])

    def shape_goal(state: State) -> Iterator[State]:
        if (known := _tree("shapeo", tree, state)) is not None:
            yield from eq(size, len(known))(state) if _is_tree(known) else ()
            return
        if not is_natural(count := walk(size, state)):
            raise ContractError("shapeo", "the tree is known, or the size is a natural number", f"it is {shown(count)}")
        start: tuple[Stacked, Stacked] = (((1, count), None) if count else None, None)
        for _, positions in depth_first(start, lambda partial: partial[0] and splits(partial)):
            yield from eq(tree, Map({position: var() for position in sorted(unstacked(positions))}))(state)

    return shape_goal


def insertionso(steps: Any, tree: Any) -> Goal:
    """Inserting each `(position, data)` of `steps` in turn, under a node already there, builds `tree`.

    The positions of the tree, or of the steps, must be known. Orders come sorted by position.
    """
    tree = _content(tree)

    def insertions_goal(state: State) -> Iterator[State]:
        nodes, given = _tree("insertionso", tree, state), _places("insertionso", steps, state)
        if nodes is None:
            pairs = [] if given is None else reify(list(given.values()), state)
            if given is None or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
                raise ContractError("insertionso", "the tree is known, or the steps are (position, data) pairs")
            nodes = _tree("insertionso", dict(pairs), state)
            assert nodes is not None
            for built in eq(tree, Map(nodes))(state):
                yield from _orders(nodes, steps, given, built)
        else:
            yield from _orders(nodes, steps, given, state)

    return insertions_goal


def _orders(nodes: Mapping[int, Any], steps: Any, given: Mapping[int, Any] | None, state: State) -> Iterator[State]:
    Building = tuple[State, int, list[int], Stacked]  # with the count of steps, the open places, and the steps

    def insertions(building: Building) -> Iterator[Building]:
        before, count, places, done = building
        for position in places:
            step = (position, nodes[position])
            opened = [child for child in (2 * position, 2 * position + 1) if child in nodes]
            for after in [before] if given is None else eq(given[count + 1], step)(before):
                yield after, count + 1, sorted({*places, *opened} - {position}), (step, done)

    if _is_tree(nodes) and (given is None or len(given) == len(nodes)):
        start: Building = (state, 0, [1], None)
        for end, _, _, done in depth_first(start, lambda one: insertions(one) if one[1] < len(nodes) else None):
            yield from eq(steps, tuple(unstacked(done))[::-1])(end) if given is None else [end]


def depth_first(start: F, successors: Callable[[F], Iterator[F] | None]) -> Iterator[F]:
    """The ends of a search, where `successors` gives `None`. Unlike `lall`, this conjoins any number of steps."""
    branches = [iter([start])]
    while branches:
        if (point := next(branches[-1], None)) is None:
            branches.pop()
        elif (onward := successors(point)) is None:
            yield point
        else:
            branches.append(onward)


def unstacked(stack: Stacked) -> Iterator[Any]:
    while stack:
        top, stack = stack
        yield top


def snapshot_now(heap: Any) -> Any:
    """The snapshot of a live heap, which stands for what it holds when the goal is written; any other term as it is."""
    return heap.snapshot() if isinstance(heap, Heap) else heap


def any_free(name: str, heap: Snapshot) -> Iterator[int]:
    if heap.size is None:
        raise ContractError(name, "the heap has a size", "it has endless free addresses to choose from")
    return heap._free()


def _snapshot(name: str, term: Any, state: State) -> Snapshot | None:
    heap = reify(term, state)
    if not isvar(heap) and not isinstance(heap, Snapshot):
        raise ContractError(name, "a heap is a Snapshot, or a Heap given directly", f"it is {shown(heap)}")
    return heap if isinstance(heap, Snapshot) else None


def _required(name: str, heap: Snapshot | None) -> Snapshot:
    if heap is None:
        raise ContractError(name, "a heap is known", "none is; bind one with an earlier goal, such as heapo")
    return heap


def _node(name: str, term: Any, state: State) -> Any:
    node = reify(term, state)
    if not isvar(node) and not (isinstance(node, Node) and all(isvar(p) or is_natural(p) for p in node.pointers)):
        raise ContractError(name, "a cell holds a node whose pointers are addresses", f"it is {shown(node)}")
    return node


def _live(heap: Snapshot, address: Any, state: State) -> Iterable[int]:
    """The occupied addresses that this term may be."""
    address = walk(address, state)
    return heap if isvar(address) else [address] if address in heap else []


def _content(term: Any) -> Any:
    return term.positions() if isinstance(term, (Tree, SetTree)) else tuple(term) if isinstance(term, Chain) else term


def _places(name: str, term: Any, state: State) -> Mapping[int, Any] | None:
    """The elements of a sequence, numbered from 1; `None` if its length is not known."""
    items = _content(walk(term, state))
    if is_cons(items):
        front, tail = items_and_tail(reify(items, state))
        items = sequence_of(front, _content(tail))
    if isinstance(items, (tuple, list, str)):
        return dict(enumerate(items, 1))
    if isvar(items) or is_cons(items):
        return None
    raise ContractError(name, "a sequence is a tuple, a list or a string", f"it is {shown(items)}")


def _tree(name: str, term: Any, state: State) -> Mapping[int, Any] | None:
    nodes = _content(walk(term, state))
    if isvar(nodes):
        return None
    if isinstance(nodes, Mapping):
        nodes = {walk(position, state): data for position, data in nodes.items()}
        if all(is_natural(position) and position for position in nodes):
            return dict(nodes)
    raise ContractError(name, "a tree maps known positions, from 1 up, to data", f"it is {shown(nodes)}")


def _is_tree(nodes: Mapping[int, Any]) -> bool:
    return all(position == 1 or position // 2 in nodes for position in nodes)
