import copy
import pickle
import random
import subprocess
import sys

import pytest

from loosely import bridge
from loosely.bridge import NIL, AnyFree, BinaryTree, ContractError, DoubleLink, Heap, SingleLink, SList, Snapshot

FIELDS = {SingleLink: {"next"}, DoubleLink: {"next", "prev"}, BinaryTree: {"left", "right", "parent"}}
LINKS = ["next", "prev", "left", "right", "parent"]


def test_new_takes_the_lowest_free_address_among_many_gaps():
    heap, free, chance = Heap(size=70_000), [], random.Random(1)
    assert [heap.new(SingleLink(0)) for _ in range(70_000)] == list(range(1, 70_001))
    assert not heap.available
    for _ in range(40):
        for address in {*chance.sample(range(1, 70_001), 9), 256, 257, 65_536, 65_537} - set(free):
            heap.dispose(address)
            free.append(address)
        free.sort()
        assert [heap.new(SingleLink(0)) for _ in range(8)] == free[:8]
        del free[:8]
    assert len(heap) == 70_000 - len(free)


@pytest.mark.parametrize("size", [None, 10**18])
def test_a_vast_heap_costs_nothing_until_it_is_used(size):
    heap = Heap(size)
    assert (heap.new(SingleLink("a")), heap.used, next(heap.free())) == (1, {1}, 2)


@pytest.mark.parametrize("kind", FIELDS)
@pytest.mark.parametrize("link", LINKS)
def test_a_node_has_just_its_own_fields(kind, link):
    heap = Heap(size=3)
    address = heap.new(kind("a"))
    read, write = getattr(heap, link), getattr(heap, f"set_{link}")
    if link in FIELDS[kind]:
        write(address, 99)  # where a pointer leads is not checked until it is followed
        heap.set_data(address, "b")
        assert (read(address), heap.data(address), heap[address]) == (99, "b", kind("b", **{link: 99}))
        return
    for attempt in (lambda: read(address), lambda: write(address, NIL)):
        with pytest.raises(ContractError, match=f"{link} requires that the node has a `{link}` field"):
            attempt()
    assert heap[address] == kind("a")


@pytest.mark.parametrize(
    ("address", "why"),
    [(NIL, "NIL"), (2, "cell 2 is free"), (4, "outside"), (-1, "not an address"), (True, "not an"), ([], "not an")],
)
@pytest.mark.parametrize("operation", ["dispose", "data", *LINKS, "set_data", *[f"set_{link}" for link in LINKS]])
def test_only_live_addresses_can_be_used(operation, address, why):
    heap = Heap(size=3)
    heap.new(SingleLink("a"))
    heap.dispose(heap.new(SingleLink("b")))
    with pytest.raises(ContractError, match=why) as caught:
        getattr(heap, operation)(address, *([NIL] if operation.startswith("set") else []))
    assert (caught.value.operation, caught.value.condition) == (f"Heap.{operation}", "the address is allocated")
    assert dict(heap.snapshot()) == {1: SingleLink("a")}


@pytest.mark.parametrize(
    "attempt",
    [
        lambda heap: heap.new(None),
        lambda heap: heap.new(SingleLink("a", -1)),
        lambda heap: heap.set_next(1, None),
        lambda heap: heap.__setitem__(1, "a"),
        lambda heap: heap.__setitem__(2, SingleLink("a")),
        lambda heap: Heap(size=-1),
        lambda heap: Heap(size=2.0),
        lambda heap: Heap(allocator="any"),
        lambda heap: Heap.from_snapshot({}),
        lambda heap: Snapshot({3: SingleLink("a")}, size=2),
        lambda heap: Snapshot({1: "a"}),
        lambda heap: SList([1, 2]),
    ],
)
def test_malformed_arguments_are_refused(attempt):
    heap = Heap(size=2)
    heap.new(SingleLink("a"))
    with pytest.raises(ContractError):
        attempt(heap)
    assert dict(heap.snapshot()) == {1: SingleLink("a")}


def test_a_full_heap_refuses_with_an_error_that_survives_pickling():
    with pytest.raises(ContractError) as caught:
        Heap(size=0).new(SingleLink("a"))
    assert str(pickle.loads(pickle.dumps(caught.value))).startswith("Heap.new requires that a cell is free")


def test_a_snapshot_and_the_heaps_made_from_it_are_independent():
    heap = Heap(size=5)
    items = SList(heap, "abc")
    before = heap.snapshot()
    branch = Heap.from_snapshot(before)
    del items[0]
    branch.set_data(2, "z")
    assert [node.data for node in before.values()] == ["a", "b", "c"]
    assert (list(items), list(SList.at(branch, 1))) == (["b", "c"], ["a", "z", "c"])
    assert (heap.new(SingleLink("x")), branch.new(SingleLink("x"))) == (1, 4)


def test_snapshots_are_equal_whatever_their_history():
    heap = Heap(size=3)
    items = SList(heap, [[1], [2]])
    before = heap.snapshot()
    items.append([3])
    assert heap.snapshot() != before
    items.pop()
    assert {before, heap.snapshot(), pickle.loads(pickle.dumps(before))} == {Snapshot(dict(before), size=3)}
    assert before != Snapshot(dict(before), size=4)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_deep_copy_has_a_heap_of_its_own(duplicate):
    items = SList(Heap(size=5), "ab")
    items.heap.snapshot()
    items.append("c")
    twin = duplicate(items)
    twin.pop(0)
    assert (list(items), list(twin), items.heap.used, twin.heap.used) == (list("abc"), list("bc"), {1, 2, 3}, {2, 3})


def test_the_loose_allocator_reaches_every_address_and_repeats_with_its_seed():
    def addresses(seed):
        heap = Heap(size=300, allocator=AnyFree(seed))
        return [heap.new(SingleLink(0)) for _ in range(300)]

    assert sorted(addresses(1)) == list(range(1, 301))
    assert addresses(1) == addresses(1) != addresses(2)
    assert {Heap(size=4, allocator=AnyFree(seed)).new(SingleLink(0)) for seed in range(40)} == {1, 2, 3, 4}


@pytest.mark.parametrize("address", [0, 1, 3, None])
def test_an_allocator_must_pick_a_free_address(address):
    heap = Heap.from_snapshot(Snapshot({1: SingleLink("a")}, size=2), allocator=lambda _: address)
    with pytest.raises(ContractError, match="the allocator picks a free address"):
        heap.new(SingleLink("b"))
    assert heap.used == {1}


def test_kanren_is_loaded_only_by_its_user_and_then_knows_nodes():
    program = """
import sys, loosely
assert "loosely.bridge.heap" not in sys.modules
from loosely.bridge import Heap, SingleLink, SList, Tree, explore
snapshot = SList(Heap(), [("a",)]).heap.snapshot()
assert "kanren" not in sys.modules and "unification" not in sys.modules
from kanren import eq, run, var
x = var()
print(run(0, x, eq(snapshot[1], SingleLink((x,), 0))))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "('a',)\n"


def test_every_exported_name_resolves_and_no_other_does():
    assert all(hasattr(bridge, name) and name in dir(bridge) for name in bridge.__all__)
    assert not hasattr(bridge, "Chain")


def test_a_reversed_heap_gives_its_addresses_from_the_highest():
    assert list(reversed(SList(Heap(), "abc").heap)) == [3, 2, 1]


def test_the_cells_of_a_snapshot_are_a_mapping():
    with pytest.raises(ContractError, match="mapping of addresses"):
        Snapshot([SingleLink("a")])


def test_the_repr_of_an_error_names_the_operation():
    with pytest.raises(ContractError) as caught:
        SList(Heap()).pop()
    assert "SList.pop requires" in repr(caught.value)
