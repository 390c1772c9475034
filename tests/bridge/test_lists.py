import copy
import itertools
import pickle
from collections.abc import MutableSequence

import pytest

from loosely.bridge import NIL, BinaryTree, ContractError, DList, DoubleLink, Heap, Queue, SingleLink, SList, Stack

both = pytest.mark.parametrize("kind", [SList, DList])
chains = pytest.mark.parametrize("kind", [SList, DList, Queue, Stack])


@both
def test_the_self_test_of_the_specification(kind):
    items = kind(Heap(size=20, check=True))
    script = "+b1 =a1 -1 +a1 +b2 =c2 -2 +b2 +c3 =d2 =b3 -2 c -1 +a1 +f4 +d4 g +e5 h i j -10"
    for step in script.split():
        if step[0] == "+":
            items.insert(int(step[2:]) - 1, step[1])
        elif step[0] == "=":
            items[int(step[2:]) - 1] = step[1]
        elif step[0] == "-":
            del items[int(step[1:]) - 1]
        else:
            items.append(step)
    assert ("".join(items[index] for index in range(9)), len(items.heap)) == ("abcdefghi", 9)


@both
def test_it_feels_like_a_list(kind):
    items = kind(Heap(check=True), [3, 1, 2])
    items += items
    items.remove(3)
    items.sort(reverse=True)
    assert isinstance(items, MutableSequence)
    assert items == [3, 2, 2, 1, 1] == SList(Heap(), items) != Queue(Heap(), items)
    assert (items.index(1), items.index(2, -3), items.count(2), items[1:3], 4 in items) == (3, 2, 2, [2, 2], False)
    assert repr(items) == f"{kind.__name__}([3, 2, 2, 1, 1])"
    with pytest.raises(ValueError, match="not in the list"):
        items.remove(4)
    with pytest.raises(TypeError):
        items["0"]


@chains
def test_any_data_is_held_even_while_checking(kind):
    class Incomparable:
        def __eq__(self, other):
            raise TypeError

    data = [None, float("nan"), [], Incomparable()]
    assert list(map(id, kind(Heap(check=True), data))) == list(map(id, data))


@chains
def test_a_copy_has_its_own_cells(kind):
    items = kind(Heap(), "ab")
    twin = copy.copy(items)
    items.clear()
    assert (list(twin), list(items), twin.heap.used) == (["a", "b"], [], {3, 4})


@both
@pytest.mark.parametrize(
    "attempt",
    [
        lambda xs: xs[2],
        lambda xs: xs[-3],
        lambda xs: xs.insert(3, "x"),
        lambda xs: xs.insert(-3, "x"),
        lambda xs: xs.__setitem__(2, "x"),
        lambda xs: xs.__delitem__(2),
        lambda xs: xs.pop(10**100),
        lambda xs: xs.address_of(2),
        lambda xs: xs.delete_after(2),
    ],
)
def test_a_position_out_of_range_is_also_an_index_error(kind, attempt):
    items = kind(Heap(), "ab")
    before = items.term()
    with pytest.raises(ContractError, match=f"^{kind.__name__}\\.") as caught:
        attempt(items)
    assert isinstance(caught.value, IndexError)
    assert items.term() == before


@pytest.mark.parametrize(("kind", "name"), [(Queue, "head"), (Queue, "dequeue"), (Stack, "top"), (Stack, "pop")])
def test_an_empty_queue_or_stack_has_no_first_element(kind, name):
    with pytest.raises(IndexError, match=f"{kind.__name__}.{name} requires that it is not empty"):
        getattr(kind(Heap()), name)()


@both
@pytest.mark.parametrize(
    "attempt",
    [
        lambda xs: xs.extend("xy"),
        lambda xs: xs.extend(itertools.count()),
        lambda xs: xs.__setitem__(slice(0, 1), "xyz"),
        lambda xs: xs.copy(),
        lambda xs: type(xs)(xs.heap, "xy"),
    ],
)
def test_what_does_not_fit_is_not_begun(kind, attempt):
    items = kind(Heap(size=3), "ab")
    before = items.term()
    with pytest.raises(ContractError, match="a cell is free"):
        attempt(items)
    assert items.term() == before


@both
def test_an_operation_interrupted_half_way_is_undone(kind):
    def allocator(heap):
        if len(heap) == 4:
            raise KeyboardInterrupt
        return next(heap.free())

    items = kind(Heap(allocator=allocator), "abc")
    before = items.term()
    with pytest.raises(KeyboardInterrupt):
        items[:2] = "wxyz"
    assert (items.term(), len(items)) == (before, 3)
    items.append("d")
    assert list(reversed(items)) == list("dcba")


@both
def test_a_traversal_that_raises_changes_nothing(kind):
    items = kind(Heap(), [1, 0])
    with pytest.raises(ZeroDivisionError):
        items.traverse(lambda number: 5 // number)
    assert items == [1, 0]


@both
def test_iteration_allows_new_data_but_not_a_new_shape(kind):
    items = kind(Heap(size=10), [1, 2])
    for index, number in enumerate(items):
        items[index] = -number
    assert items == [-1, -2]
    with pytest.raises(RuntimeError, match="during iteration"):
        items.traverse(items.append)


@both
def test_cells_can_be_added_and_removed_after_an_address(kind):
    heap = Heap(check=True)
    items, other = kind(heap, "abc"), kind(heap, "x")
    assert items.delete_after(items.address) == "b"
    items.insert_after(items.address_of(-1), "d")
    items.append("e")
    assert list(reversed(items)) == list("edca")
    for address, why in (other.address, "belongs to this"), (NIL, "NIL"), (9, "free"):
        with pytest.raises(ContractError, match=why):
            items.insert_after(address, "z")
    assert len(heap) == 5


@chains
@pytest.mark.parametrize(
    ("damage", "condition"),
    [
        (lambda heap: heap.set_next(3, 1), "no cycle"),
        (lambda heap: heap.set_next(2, 2), "no cycle"),
        (lambda heap: heap.dispose(2), "no pointer dangles"),
        (lambda heap: heap.set_next(3, 99), "no pointer dangles"),
        (lambda heap: heap.__setitem__(2, BinaryTree("b")), "each cell holds a"),
    ],
)
def test_damage_done_by_hand_stops_every_operation_until_it_is_mended(kind, damage, condition):
    items = kind(heap := Heap(size=9), "abc")
    damage(heap)
    before = heap.snapshot()
    add = {Queue: "enqueue", Stack: "push"}.get(kind, "append")
    for attempt in len, list, kind.clear, kind.copy, lambda xs: "z" in xs, lambda xs: getattr(xs, add)("z"):
        with pytest.raises(ContractError, match=condition):
            attempt(items)
    assert heap.snapshot() == before
    assert repr(items).startswith("<broken")
    heap.set_next(1, NIL)
    assert list(items) == ["a"]


def test_sound_changes_made_by_hand_are_followed():
    items = SList(heap := Heap(), "ab")
    heap.set_next(2, heap.new(SingleLink("c")))
    items.append("d")
    items.address = heap.new(SingleLink("_", items.address))
    assert ("".join(items), len(items)) == ("_abcd", 5)


def test_two_handles_on_the_same_cells_see_each_other():
    items = SList(heap := Heap(), "ab")
    tail = SList.at(heap, 2)
    items.append("c")
    tail.append("d")
    assert list(zip(items, tail, strict=False)) == [("a", "b"), ("b", "c"), ("c", "d")]
    del items[1]
    with pytest.raises(ContractError, match="dangles"):
        len(tail)


def test_is_list_compares_addresses_not_data():
    items = DList(heap := Heap(), "ab")
    heap.set_prev(2, heap.new(DoubleLink("a")))
    before = heap.snapshot()
    assert (items.is_list(), list(items), items[1]) == (False, ["a", "b"], "b")
    for attempt in reversed, DList.pop, lambda xs: xs.append("c"), lambda xs: xs.insert(0, "c"):
        with pytest.raises(ContractError, match="IsList"):
            attempt(items)
    assert heap.snapshot() == before
    heap.set_prev(2, 1)
    assert items.is_list()


@pytest.mark.parametrize(
    ("broken", "attempt", "condition"),
    [
        ("set_prev", lambda xs: xs.pop(0), "IsList"),
        ("set_data", lambda xs: xs.reverse(), "the new abstract value"),
        ("dispose", lambda xs: xs.pop(), "each element takes one cell"),
    ],
)
def test_checking_catches_a_broken_post_condition_and_undoes_it(broken, attempt, condition):
    items = DList(heap := Heap(check=True), "ab")
    before = items.term()
    setattr(heap, broken, lambda *_: None)
    with pytest.raises(ContractError, match=f"fails to ensure.*{condition}"):
        attempt(items)
    assert items.term() == before


def test_a_long_list_overflows_no_stack():
    items = DList(heap := Heap(size=100_000), range(100_000))
    assert sum(reversed(DList.at(heap, items.address))) == sum(range(100_000))
    items.clear()
    assert not heap.used


def test_reading_lists_that_share_cells_does_not_end_an_iteration():
    heap = Heap()
    items, tails = SList(heap, "abc"), Queue(heap)
    for index, _ in enumerate(items):
        tails.enqueue("".join(SList.at(heap, items.address_of(index))))
    assert list(tails) == ["abc", "bc", "c"]


@both
def test_a_change_through_a_list_that_shares_the_cells_ends_an_iteration(kind):
    items = kind(Heap(), "abc")
    running = iter(items)
    next(running)
    alias = kind.at(items.heap, items.address)
    alias.pop(1)
    alias.append("z")
    with pytest.raises(ContractError, match="during iteration"):
        next(running)


@both
def test_a_reversed_iteration_sees_new_data_and_refuses_a_new_shape(kind):
    items = kind(Heap(), "abc")
    running = reversed(items)
    items[2] = "z"
    assert next(running) == "z"
    items.pop(0)
    with pytest.raises(ContractError, match="during iteration"):
        next(running)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda items: pickle.loads(pickle.dumps(items))])
def test_a_deep_copy_has_its_own_heap_and_leaves_iterators_alone(duplicate):
    items = DList(Heap(), "ab")
    running, twin = iter(items), duplicate(items)
    twin.append("c")
    assert (list(running), list(twin), len(items.heap)) == (["a", "b"], ["a", "b", "c"], 2)
