"""The operations of the structures as goals, forwards and backwards.

Forwards, a step runs the real operation on a heap that stands on the snapshot. Backwards, it builds each state that
might have come before, and keeps those from which running forwards unifies with the state that is known.
"""

from __future__ import annotations

import contextlib
import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from kanren import eq, isvar, reify, var

from loosely.bridge.contracts import ContractError, is_natural, shown
from loosely.bridge.goals.relations import any_free, depth_first, snapshot_now
from loosely.bridge.heap import Heap
from loosely.bridge.linked import Linked
from loosely.bridge.lists import DList, LinkedList, Queue, Stack
from loosely.bridge.nodes import NIL, Node
from loosely.bridge.settree import DIRECTIONS, Direction, SetTree
from loosely.bridge.snapshot import Snapshot
from loosely.bridge.trees import Tree
from loosely.logic.terms import Goal, State

Change = Callable[[Any], Any]
_call = operator.methodcaller


class _Reversible(NamedTuple):
    parameters: tuple[str, ...]  # each "data", or a key of `_DOMAINS`
    growth: int  # in cells. One that shrinks the structure gives the data that it removes, its last parameter
    run: Callable[..., Any]  # of a structure and the parameters
    undoings: Callable[..., Iterable[Change]]  # of the same: changes that may turn it into the one before


_DOMAINS: dict[str, Callable[[Any], Iterable[Any]]] = {
    "index": lambda chain: range(len(chain) + 1),
    "direction": lambda _: DIRECTIONS,
    "position": lambda tree: tree.positions(),
    "steps": lambda tree: range(1, max(tree.positions(), default=0).bit_length()),
}


def _delete(tree: Tree[Any], _: Any) -> Any:
    data = tree.data
    tree.delete()
    return data


def _undeletions(tree: Tree[Any], data: Any) -> Iterator[Change]:
    """The deleted node was a leaf; or stood above the current one, perhaps with part of its right spine as well."""
    for where in DIRECTIONS:
        yield _call("insert", data, where)
    if cell := tree.current:
        yield functools.partial(_interpose, data, "right", NIL)
        yield functools.partial(_interpose, data, "left", NIL)
        while cell := tree.heap.right(cell):
            yield functools.partial(_interpose, data, "left", cell)


def _interpose(data: Any, where: Direction, right: int, tree: Tree[Any]) -> None:
    child = tree.current
    tree._cursor = tree._add(data, tree.heap.parent(child), tree._side(child))
    tree._hang(child, tree.current, where)
    if right != NIL:
        tree._hang(NIL, tree.heap.parent(right), "right")
        tree._hang(right, tree.current, "right")


def _from_anywhere(tree: Tree[Any], *_: Any) -> list[Change]:
    return [_call("__setattr__", "_cursor", cell) for cell in tree.subtree(tree.address)]


def _drop_last(queue: Queue[Any]) -> None:
    if len(queue):
        queue._unlink_after(queue._cell(len(queue) - 2))


_STACK = {
    "push": _Reversible(("data",), 1, lambda s, x: s.push(x), lambda s, x: [_call("pop")]),
    "pop": _Reversible(("data",), -1, lambda s, x: s.pop(), lambda s, x: [_call("push", x)]),
}
_QUEUE = {
    "enqueue": _Reversible(("data",), 1, lambda s, x: s.enqueue(x), lambda s, x: [_drop_last]),
    "dequeue": _Reversible(("data",), -1, lambda s, x: s.dequeue(), lambda s, x: [_call("_link_after", NIL, x)]),
}
_LIST = {
    "insert": _Reversible(("index", "data"), 1, lambda s, i, x: s.insert(i, x), lambda s, i, x: [_call("pop", i)]),
    "append": _Reversible(("data",), 1, lambda s, x: s.append(x), lambda s, x: [_call("pop")]),
    "pop": _Reversible(("index", "data"), -1, lambda s, i, x: s.pop(i), lambda s, i, x: [_call("insert", i, x)]),
    "set": _Reversible(("index", "data"), 0, operator.setitem, lambda s, i, x: [_call("__setitem__", i, var())]),
}
_TREE = {
    "insert": _Reversible(("data", "direction"), 1, lambda s, x, to: s.insert(x, to), lambda *_: [_call("delete")]),
    "delete": _Reversible(("data",), -1, _delete, _undeletions),
    "set": _Reversible(
        ("data",), 0, lambda s, x: setattr(s, "data", x), lambda *_: [_call("__setattr__", "data", var())]
    ),
    "move": _Reversible(
        ("direction",),
        0,
        lambda s, to: s.move(to),
        lambda s, to: _from_anywhere(s) if to == "root" else [_call("move_to_parent")],
    ),
    "move_to_parent": _Reversible(
        (), 0, _call("move_to_parent"), lambda s: [_call("move", to) for to in DIRECTIONS[1:]]
    ),
}
_SET_TREE = _TREE | {
    "move_to": _Reversible(("position",), 0, lambda s, k: s.move_to(k), _from_anywhere),
    "move_to_ancestor": _Reversible(("steps",), 0, lambda s, k: s.move_to_ancestor(k), _from_anywhere),
}
_OPERATIONS = {Stack: _STACK, Queue: _QUEUE, LinkedList: _LIST, Tree: _TREE, SetTree: _SET_TREE}


def stepo(kind: type, before: Any, step: Any, after: Any, *, loose: bool = False) -> Goal:
    """The operation `step`, such as `("push", x)`, takes a structure of this class from `before` to `after`.

    Those are what `term()` gives, and one of them must be known. If `loose`, `NEW` may take any free address.
    """
    return _Stepper("stepo", kind, loose).patho(before, (step,), after)


def stepso(kind: type, before: Any, steps: Any, after: Any, *, loose: bool = False) -> Goal:
    """As `stepo`, for a sequence of steps whose length is known."""
    return _Stepper("stepso", kind, loose).patho(before, steps, after)


class _Stepper:
    def __init__(self, name: str, kind: Any, loose: bool) -> None:
        base = next((base for base in _OPERATIONS if isinstance(kind, type) and issubclass(kind, base)), None)
        if base is None:
            raise ContractError(name, "the kind is the class of a structure", f"it is {shown(kind)}")
        self.name, self.kind, self.operations = name, kind, _OPERATIONS[base]
        self.on_heap, self.width = base is not SetTree, 3 if base is Tree else 2
        self.loose = loose and self.on_heap

    def patho(self, before: Any, steps: Any, after: Any) -> Goal:
        before, after = self.as_term(before), self.as_term(after)

        def path_goal(state: State) -> Iterator[State]:
            path = reify(steps, state)
            if not isinstance(path, (tuple, list)):
                raise ContractError(self.name, "the steps are a sequence of known length", f"they are {shown(path)}")
            for step in path:
                self.require_step(step)
            forwards, backwards = (self.known(end, state) is not None for end in (before, after))
            if not forwards and not backwards:
                raise ContractError(self.name, "the structure before or after is known", "neither is")
            if not path:
                yield from eq(before, after)(state)
                return
            terms = [before, *[var() for _ in path[1:]], after]
            goal = self.forwards if forwards else self.backwards

            def onward(point: tuple[State, int]) -> Iterator[tuple[State, int]]:
                index = point[1] if forwards else len(path) - 1 - point[1]
                return ((one, point[1] + 1) for one in goal(terms[index], path[index], terms[index + 1], point[0]))

            for end, _ in depth_first((state, 0), lambda point: onward(point) if point[1] < len(path) else None):
                yield end

        return path_goal

    def forwards(self, before: Any, step: Any, after: Any, state: State) -> Iterator[State]:
        structure = self.thawed(reify(before, state))
        for operation, arguments, matched in self.matching(structure, step, state):
            for address in self.addresses(structure, after, state) if self.loose and operation.growth > 0 else [NIL]:
                changed = _fork(structure, address)
                try:
                    result = operation.run(changed, *arguments)
                except ContractError:
                    continue
                removed = (arguments[-1], result) if operation.growth < 0 else (None, None)
                yield from eq((after, removed[0]), (changed.term(), removed[1]))(matched)

    def backwards(self, before: Any, step: Any, after: Any, state: State) -> Iterator[State]:
        structure = self.thawed(reify(after, state))
        linked = structure if self.on_heap else Tree(Heap(), *structure.term())
        for operation, arguments, matched in self.matching(structure, step, state):
            restores = self.on_heap and operation.growth < 0
            for address in any_free(self.name, linked.heap.snapshot()) if restores else [NIL]:
                for earlier in _changed(linked, address, operation.undoings(linked, *arguments)):
                    term = earlier.term() if self.on_heap else earlier.to_set_tree().term()
                    for unified in eq(before, term)(matched):
                        yield from self.forwards(term, step, after, unified)

    def matching(self, structure: Any, step: Any, state: State) -> Iterator[tuple[_Reversible, tuple[Any, ...], State]]:
        """Each operation, with all its parameters but the data known, that unifies with the step."""
        step = reify(step, state)
        self.require_step(step)
        named = isinstance(step, tuple) and not isvar(step[0])
        for name in [step[0]] if named else self.operations:
            operation = self.operations[name]
            pattern = (name, *[var() for _ in operation.parameters])
            states = list(eq(pattern, step)(state))
            for parameter, term in zip(operation.parameters, pattern[1:], strict=True):
                if states and isvar(reify(term, states[0])) and parameter != "data":
                    values = _DOMAINS[parameter](structure)
                    states = [bound for one in states for value in values for bound in eq(term, value)(one)]
            for one in states:
                arguments = reify(pattern[1:], one)
                if all(map(_fits, operation.parameters, arguments)):
                    yield operation, arguments, one

    def addresses(self, structure: Linked, after: Any, state: State) -> Iterable[int]:
        """Those that a loose `NEW` may take."""
        if (known := self.known(after, state)) is not None:
            return [address for address in known[0] if address not in structure.heap]
        return any_free(self.name, structure.heap.snapshot())

    def require_step(self, step: Any) -> None:
        """A misspelt step must not pass for one that has no solutions."""
        if isvar(step) or (isinstance(step, tuple) and step and isvar(step[0])):
            return
        named = isinstance(step, tuple) and step and isinstance(step[0], str)
        operation = self.operations.get(step[0]) if named else None
        if not operation or len(step) != 1 + len(operation.parameters):
            forms = [f"({', '.join([repr(name), *one.parameters])})" for name, one in self.operations.items()]
            raise ContractError(self.name, f"a step is one of {', '.join(forms)}", f"it is {shown(step)}")
        for parameter, value in zip(operation.parameters, step[1:], strict=True):
            if not _fits(parameter, value) and not isvar(value):
                expected = '"root", "left" or "right"' if parameter == "direction" else "a natural number"
                raise ContractError(self.name, f"the {parameter} is {expected}", f"it is {shown(value)}")

    def as_term(self, term: Any) -> Any:
        if isinstance(term, self.kind):
            return term.term()
        return tuple([snapshot_now(part) for part in term]) if isinstance(term, tuple) else term

    def known(self, term: Any, state: State) -> tuple[Any, ...] | None:
        """The term, unless more than its data is unbound."""
        term = reify(term, state)
        if isvar(term):
            return None
        first = Snapshot if self.on_heap else Mapping
        if not (isinstance(term, tuple) and len(term) == self.width and (isvar(term[0]) or isinstance(term[0], first))):
            raise ContractError(self.name, f"a state is what {self.kind.__name__}.term() gives", f"it is {shown(term)}")
        if any(map(isvar, term)):
            return None
        cells = [term[0][address] for address in term[0]._open] if self.on_heap else []
        return term if all(isinstance(cell, Node) and not any(map(isvar, cell.pointers)) for cell in cells) else None

    def thawed(self, term: tuple[Any, ...]) -> Any:
        return self.kind.at(Heap.from_snapshot(term[0]), *term[1:]) if self.on_heap else self.kind(*term)


def _fits(parameter: str, value: Any) -> bool:
    return value in DIRECTIONS if parameter == "direction" else parameter == "data" or is_natural(value)


def _changed(structure: Any, address: int, changes: Iterable[Change]) -> list[Any]:
    """The result of each change that is not refused."""
    results = []
    for change in changes:
        with contextlib.suppress(ContractError):
            change(fork := _fork(structure, address))
            results.append(fork)
    return results


def _fork(structure: Any, address: int) -> Any:
    """A twin that shares the cells until it changes them. Its next `NEW` takes this address, unless that is NIL."""
    if isinstance(structure, SetTree):
        return structure.copy()
    heap = Heap.from_snapshot(structure.heap.snapshot(), allocator=(lambda _: address) if address else None)
    twin = type(structure)(heap)
    twin._address, twin._cursor, twin._length = structure._address, structure._cursor, structure._length
    if isinstance(structure, DList):
        twin._wrong_prev = structure._wrong_prev
    return twin
