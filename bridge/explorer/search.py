"""The breadth-first search, and the rules that each run must keep."""

from __future__ import annotations

import functools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from loosely.bridge.contracts import ContractError, HeapFullError, is_natural, shown
from loosely.bridge.explorer.inspection import fingerprint, wrong_links
from loosely.bridge.explorer.operations import Operation, default_model, default_operations, parsed
from loosely.bridge.explorer.views import default_view, size_of
from loosely.bridge.heap import Heap
from loosely.bridge.nodes import Node

_REFUSALS = (ContractError, LookupError, ValueError)
_MOST_ACCESSES = 100_000  # to the heap, by one operation; beyond that it is taken to be going round a cycle


@dataclass(frozen=True)
class Exploration:
    """What `explore` found. It is true if it is `ok`."""

    depth: int  # every sequence up to this length has been tried and passed; -1 if even the empty one has not
    states: int  # distinct ones
    complete: bool  # false if a limit cut the search short
    fault: str | None = None
    trace: tuple[str, ...] = ()  # a shortest sequence of operations that shows the fault
    addresses: tuple[int, ...] = ()  # what `NEW` gave along the trace
    size: int | None = None  # of the heap
    cells_counted: bool = True  # false if there was no way to tell a leak

    @property
    def ok(self) -> bool:
        return self.complete and self.fault is None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.fault is not None:
            steps = [f"  {number}. {step}" for number, step in enumerate(self.trace, 1)]
            addresses = [f"  NEW gave {', '.join(map(str, self.addresses))}"] if self.addresses else []
            return "\n".join([f"fault: {self.fault}", *(steps or ["  before any operation"]), *addresses])
        heap = "" if self.size is None else f" on {self.size} cells"
        summary = f"no fault to depth {self.depth}{heap}, in {self.states} states"
        summary += "" if self.cells_counted else "; leaks were not looked for: give `cells`"
        return summary if self.complete else f"incomplete: a limit ended the search; {summary}"


def explore(
    structure: Callable[[Heap], Any],
    *,
    depth: int,
    model: Callable[[], Any] | None = None,
    operations: Iterable[tuple[Any, ...]] | Mapping[str, Any] | None = None,
    data: Iterable[Any] = "ab",
    view: Callable[[Any], Any] | None = None,
    cells: Callable[[Any], int] | None = None,
    invariant: Callable[[Any], bool] | None = None,
    check_links: bool = True,
    size: int | None = None,
    loose: bool = False,
    max_states: int | None = None,
    timeout: float | None = None,
) -> Exploration:
    """Checks that `structure(heap)` behaves as `model()` does, and leaks no cell, in all runs of `depth` operations.

    An operation is `(method, *arguments)`; or, by label, a function or a pair of functions, for the structure and
    for the model. `view` gives the abstract value of either, and `cells` the number of cells that a model needs.
    With `loose`, every `NEW` tries every free address. The library's classes and their subclasses need no model or
    operations: they get all of their own, over `data`.
    """
    if not is_natural(depth):
        raise ContractError("explore", "the depth is a natural number", f"it is {shown(depth)}")
    if not callable(structure):
        raise ContractError("explore", "the structure is a class or a function of a heap", f"it is {shown(structure)}")
    sample = structure(heap := Heap(size))
    size = len(heap) + depth if size is None and loose else size
    model = model or default_model(sample)
    steps = default_operations(sample, list(data), depth) if operations is None else parsed(operations)
    if not steps:
        raise ContractError("explore", "there is an operation to try")
    view = view or default_view(sample, model())
    needs = cells or _default_cells(len(heap), model(), view)
    rules = _Rules(structure, model, view, needs, invariant, check_links, size, loose)
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    return _search(rules, steps, depth, math.inf if max_states is None else max_states, deadline)


def _default_cells(at_first: int, model: Any, view: Callable[[Any], Any]) -> Callable[[Any], int] | None:
    """One cell for each element, and those that a new structure takes; `None` if the model has no elements to count."""
    if (elements := size_of(model, view)) is None:
        return None
    return lambda abstract: at_first - elements + (size_of(abstract, view) or 0)


class _Path(NamedTuple):
    """A state is kept as the way to it and reached by replay, so a class need not know how to be copied."""

    operations: tuple[Operation, ...]
    addresses: tuple[int, ...]


class _Fault(Exception):
    """The structure has broken a rule."""


class _Runaway(BaseException):
    """Not an `Exception`, so that the class under test does not catch it."""


class _Undecided(BaseException):
    """A loose `NEW` has been reached for which the path has no address yet."""


class _WatchedHeap(Heap):
    """Takes its addresses from a script, and ends a walk that would never end."""

    def __init__(self, size: int | None, script: tuple[int, ...], loose: bool) -> None:
        super().__init__(size, allocator=self._choose)
        self.script, self.loose, self.given, self.accesses = script, loose, list[int](), 0
        self.inspecting = False  # scratch cells that a view takes are no part of the path, as replay skips the view

    def _choose(self, _: Heap) -> int:
        self._count_access()
        if self.inspecting:
            return self._occupancy.lowest_free()
        if self.loose and len(self.given) == len(self.script):
            raise _Undecided(list(self.free()))
        self.given.append(self.script[len(self.given)] if self.loose else self._occupancy.lowest_free())
        return self.given[-1]

    def _node(self, operation: str, address: int, link: str = "") -> Node:
        self._count_access()
        return super()._node(operation, address, link)

    def _count_access(self) -> None:
        self.accesses += 1
        if self.accesses > _MOST_ACCESSES:
            self.accesses = 0  # undoing the operation may need the heap
            raise _Runaway


class _Rules(NamedTuple):
    structure: Callable[[Heap], Any]
    model: Callable[[], Any]
    view: Callable[[Any], Any]
    cells: Callable[[Any], int] | None
    invariant: Callable[[Any], bool] | None
    check_links: bool
    size: int | None
    loose: bool


def _search(rules: _Rules, operations: list[Operation], depth: int, most: float, deadline: float) -> Exploration:
    seen: set[object] = set()
    waiting = deque([_Path((), ())])
    report = functools.partial(Exploration, size=rules.size, cells_counted=rules.cells is not None)
    while waiting:
        parent = waiting.popleft()
        for path in (
            [parent] if not seen else [_Path((*parent.operations, one), parent.addresses) for one in operations]
        ):
            length = len(path.operations)
            for run, fault in _runs(rules, path):
                if fault:
                    labels = tuple(one.label for one in path.operations)
                    return report(length - 1, len(seen), True, fault, labels, tuple(run.heap.given))
                fresh = run.state not in seen
                if (fresh and len(seen) >= most) or time.monotonic() > deadline:
                    return report(length - 1, len(seen), False)
                seen.add(run.state)
                if fresh and length < depth:
                    waiting.append(_Path(path.operations, tuple(run.heap.given)))
    return report(depth, len(seen), True)


def _runs(rules: _Rules, path: _Path) -> Iterator[tuple[_Run, str | None]]:
    """One for each way in which the last operation's calls of `NEW` may go."""
    scripts = [path.addresses]
    while scripts:
        script = scripts.pop()
        run = _Run(rules, script)
        try:
            run.play(path.operations)
        except _Undecided as undecided:
            scripts += [(*script, address) for address in reversed(undecided.args[0])]
        except _Fault as fault:
            yield run, str(fault)
        else:
            yield run, None


class _Run:
    def __init__(self, rules: _Rules, script: tuple[int, ...]) -> None:
        self.rules = rules
        self.heap = _WatchedHeap(rules.size, script, rules.loose)
        self.model = rules.model()
        self.subject: Any = None
        self.state: object = None

    def play(self, operations: tuple[Operation, ...]) -> None:
        """Only the state at the end is checked; the others were, as the ends of shorter runs."""
        self.subject = self.guarded("making the structure", self.rules.structure, self.heap)
        for operation in operations:
            self.step(operation)
        self.state = fingerprint(self.heap, self.subject, self.model)  # before `view`, which may leave marks
        self.heap.inspecting = True
        self.check()

    def guarded(self, what: str, function: Callable[[Any], Any], argument: Any, passing: Any = ()) -> Any:
        self.heap.accesses = 0
        try:
            return function(argument)
        except _Runaway:
            raise _Fault(f"{what} does not end: it used the heap {_MOST_ACCESSES:,} times") from None
        except passing:
            raise
        except Exception as error:
            raise _Fault(f"{what} raised {type(error).__name__}: {error}") from None

    def step(self, operation: Operation) -> None:
        """A refusal must be the model's too, unless the heap is full. Either way `check` sees that nothing changed."""
        result = refusal = None
        try:
            result = self.guarded("the operation", operation.concrete, self.subject, passing=_REFUSALS)
        except _REFUSALS as error:
            if isinstance(error, HeapFullError):
                return
            refusal = error
        try:
            expected = operation.abstract(self.model)
        except _REFUSALS:
            if refusal is None:
                raise _Fault("the model refuses the operation, but the structure accepts it") from None
            return
        if refusal is not None:
            raise _Fault(f"the model accepts the operation, but it raised {type(refusal).__name__}: {refusal}")
        chained = expected is None and result is self.subject  # a method that returns `self` gives no result
        if result is not expected and not chained and result != expected:
            raise _Fault(f"the result is {shown(result)}, but the model's is {shown(expected)}")

    def check(self) -> None:
        rules = self.rules
        expected = rules.view(self.model)
        if (found := self.guarded("reading the structure", rules.view, self.subject)) != expected:
            raise _Fault(f"it holds {shown(found, 200)}, but the model holds {shown(expected, 200)}")
        if rules.cells and (used := len(self.heap)) != (needed := rules.cells(self.model)):
            verdict = "a cell has leaked" if used > needed else "too few cells are in use"
            raise _Fault(f"{verdict}: the heap has {used} in use, and {shown(expected, 200)} needs {needed}")
        if rules.check_links and (wrong := next(wrong_links(self.heap), None)):
            raise _Fault(wrong)
        if rules.invariant and not self.guarded("the invariant", rules.invariant, self.subject):
            raise _Fault("the invariant is false")
