import math
import threading

import pytest

from loosely.bridge import NIL, ContractError, DList, DoubleLink, Heap, Queue, SingleLink, SList, Stack, Tree, explore


class Deque:
    """A user's class, made of bare cells. It is right; each subclass has one fault."""

    def __init__(self, heap):
        self.heap, self.first = heap, NIL

    def push(self, data):
        old, self.first = self.first, self.heap.new(DoubleLink(data, self.first))
        self.link_back(old, self.first)

    def pop(self):
        old, data = self.first, self.heap.data(self.first)
        self.first = self.heap.next(old)
        self.link_back(self.first, NIL)
        self.free(old)
        return data

    def link_back(self, cell, before):
        if cell != NIL:
            self.heap.set_prev(cell, before)

    def free(self, cell):
        self.heap.dispose(cell)

    def __iter__(self):
        cell = self.first
        while cell != NIL:
            yield self.heap.data(cell)
            cell = self.heap.next(cell)


class Model(list):
    def push(self, data):
        self.insert(0, data)

    def pop(self):
        return super().pop(0)


class MissesPrev(Deque):
    def link_back(self, cell, before):
        if before != NIL:
            super().link_back(cell, before)


class Leaks(Deque):
    def free(self, cell):
        if self.first == NIL:
            super().free(cell)


class TrustsAddresses(Deque):
    def __iter__(self):
        return (self.heap.data(cell) for cell in sorted(self.heap.used, reverse=True))


class Loops(Deque):
    def push(self, data):
        super().push(data)
        self.heap.set_next(self.first, self.heap.next(self.first) or self.first)


class WrongResult(Deque):
    def pop(self):
        return super().pop() and "a"


class NeverRefuses(Deque):
    def pop(self):
        return super().pop() if self.first else None


class FailsOnThirdPop(Deque):
    pops = 0

    def pop(self):
        data = super().pop()
        self.pops += 1
        return data * (1 // (3 - self.pops) + 1 > 0)


def explored(kind, **options):
    return explore(kind, model=Model, operations=[("push", "a"), ("push", "b"), ("pop",)], **{"depth": 4, **options})


def test_equal_states_are_merged():
    report = explored(Deque, depth=6)
    assert (report.ok, report.depth, report.states) == (True, 6, 2**7 - 1)
    assert explored(Deque, depth=3, loose=True).states == sum(math.perm(3, n) * 2**n for n in range(4))


@pytest.mark.parametrize(
    ("kind", "options", "trace", "fault"),
    [
        (MissesPrev, {}, ["push('a')", "push('a')", "pop()"], "`prev` of cell 1 dangles"),
        (Leaks, {}, ["push('a')", "push('a')", "pop()"], "leaked"),
        (TrustsAddresses, {"loose": True}, ["push('a')", "push('b')"], "it holds ['a', 'b']"),
        (Loops, {}, ["push('a')"], "does not end"),
        (WrongResult, {}, ["push('b')", "pop()"], "the result is 'a'"),
        (NeverRefuses, {}, ["pop()"], "the model refuses"),
        (Deque, {"invariant": lambda deque: deque.first < 2}, ["push('a')", "push('a')"], "the invariant is false"),
        (Deque, {"cells": lambda model: 1}, [], "too few cells"),
    ],
)
def test_the_shortest_trace_of_a_fault_is_found(kind, options, trace, fault):
    report = explored(kind, **options)
    assert (bool(report), list(report.trace), report.depth) == (False, trace, len(trace) - 1)
    assert fault in report.fault and fault in str(report)
    assert not trace or explored(kind, **options, depth=len(trace) - 1).ok


def test_the_check_of_links_can_be_turned_off():
    assert explored(MissesPrev, check_links=False).ok


def test_a_dependence_on_addresses_shows_only_with_the_loose_allocator():
    assert explored(TrustsAddresses).ok
    assert explored(TrustsAddresses, loose=True).addresses == (2, 1)


def test_states_that_differ_only_in_an_attribute_are_kept_apart():
    report = explored(FailsOnThirdPop, depth=6)
    assert (len(report.trace), "ZeroDivisionError" in report.fault) == (6, True)


def test_a_class_that_cannot_be_pickled_is_explored_without_merging():
    class Locked(Deque):
        def __init__(self, heap):
            super().__init__(heap)
            self.lock = threading.Lock()

    report = explored(Locked, depth=3)
    assert (report.ok, report.states) == (True, 1 + 3 + 9 + 27)


@pytest.mark.parametrize("kind", [SList, DList, Queue, Stack, Tree])
@pytest.mark.parametrize("options", [{"depth": 3, "loose": True}, {"depth": 4, "size": 3}])
def test_the_library_refines_its_models(kind, options):
    report = explore(kind, **options)
    assert report.ok and report.states > 10, report


def test_a_subclass_gets_the_operations_of_its_base():
    class Hasty(DList):
        def append(self, value):
            if len(self) < 2:
                return super().append(value)
            return self.heap.set_next(self.address_of(-1), self.heap.new(DoubleLink(value)))

    report = explore(Hasty, depth=4)
    assert (report.trace, report.fault) == (("append('a')",) * 3, "`next` of cell 2 is 3, whose `prev` is 0")


def test_the_librarys_models_take_operations_of_your_choice():
    assert explore(Stack, depth=3, operations=[("push", 1), ("pop",)]).states == 4
    assert explore(Queue, depth=2, operations=[("enqueue", 1), ("head",)]).states == 3
    assert explore(SList, depth=2, operations=[("insert", 1, "a"), ("extend", "bc")]).ok


def test_operations_may_be_functions_and_a_sentinel_is_no_leak():
    def with_sentinel(heap):
        heap.new(SingleLink(None))
        return Stack(heap)

    operations = {"push": (lambda stack: stack.push(1), lambda items: items.append(1)), "len": len}
    assert explore(with_sentinel, model=list, operations=operations, depth=3).states == 4


@pytest.mark.parametrize("limit", [{"max_states": 5}, {"timeout": 0}])
@pytest.mark.real_time
def test_a_search_cut_short_says_so(limit):
    report = explored(Deque, **limit)
    assert (report.ok, report.complete, report.fault, report.depth < 2) == (False, False, None, True)
    assert str(report).startswith("incomplete")


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: explore(Stack, depth=-1),
        lambda: explore(Stack(Heap()), depth=1),
        lambda: explore(Deque, depth=1),
        lambda: explore(Deque, depth=1, model=Model),
        lambda: explore(Stack, depth=1, operations=[]),
        lambda: explore(Stack, depth=1, operations=["pop"]),
        lambda: explore(Stack, depth=1, operations={"pop": "pop"}),
    ],
)
def test_a_search_that_could_show_nothing_is_refused(attempt):
    with pytest.raises(ContractError):
        attempt()


def test_scratch_cells_taken_by_a_view_hide_no_layout():
    def through_a_copy(items):
        if not isinstance(items, Stack):
            return list(items)
        twin = items.copy()
        return [twin.pop() for _ in items]

    options = {"operations": [("push", "a")], "depth": 3, "size": 6, "loose": True}
    result = explore(Stack, view=through_a_copy, **options)
    assert result.ok
    assert result.states == 1 + 6 + 6 * 5 + 6 * 5 * 4
