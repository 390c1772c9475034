import math
import re

import pytest
from kanren import eq, run, var
from kanren.constraints import neq
from unification.core import isground

from loosely.bridge import (
    NIL,
    ContractError,
    DList,
    DoubleLink,
    Heap,
    Queue,
    SetTree,
    SingleLink,
    SList,
    Snapshot,
    Stack,
    Tree,
    cello,
    disposeo,
    heapo,
    holdso,
    insertionso,
    newo,
    shapeo,
    stepo,
    stepso,
    storeo,
)

x, y, h, p = var(), var(), var(), var()
A, B = SingleLink("a"), SingleLink("b")
GAPPED = Snapshot({2: A}, size=3)


def test_nodes_and_snapshots_unify_by_their_parts():
    assert run(0, (x, y), eq(SingleLink(x, 2), SingleLink("a", y))) == (("a", 2),)
    assert run(0, SingleLink([x], y), eq((x, y), ("a", 2))) == (SingleLink(["a"], 2),)
    assert run(0, x, eq(SingleLink(x), DoubleLink("a"))) == ()
    pattern = Snapshot({2: SingleLink(x, y)}, size=3)
    assert run(0, (pattern, x), eq(pattern, GAPPED)) == ((GAPPED, "a"),)
    for other in Snapshot({1: A}, size=3), Snapshot({2: A}, size=4), Snapshot({1: A, 2: A}, size=3):
        assert run(0, x, eq(pattern, other)) == run(0, x, eq(GAPPED, other)) == ()


def test_kanren_sees_the_variables_inside_a_snapshot():
    pattern = Snapshot({2: SingleLink(x)}, size=3)
    assert (isground(pattern, {}), isground(pattern, {x: "a"}), isground(GAPPED, {})) == (False, True, True)
    assert run(0, x, neq(pattern, GAPPED), eq(x, "a")) == ()
    assert run(0, x, neq(pattern, GAPPED), eq(x, "b")) == ("b",)


def test_a_search_neither_copies_nor_disturbs_the_callers_data():
    items = Stack(heap := Heap(size=4), [["mine"]])
    before = heap.snapshot()
    found = run(0, h, stepo(Stack, items, ("push", "b"), (h, p), loose=True))
    assert [list(after) for after in found] == [[1, 2], [1, 3], [1, 4]]
    assert all(after[1] is heap[1] for after in found)
    assert heap.snapshot() is before is run(0, x, eq(x, before))[0]


def test_new_takes_the_lowest_address_unless_it_is_loose():
    assert run(0, (p, h), newo(GAPPED, B, p, h)) == ((1, Snapshot({1: B, 2: A}, size=3)),)
    assert run(0, p, newo(GAPPED, B, p, h, loose=True)) == (1, 3)
    assert run(0, h, newo(GAPPED, B, 3, h)) == run(0, h, newo(GAPPED, B, 2, h, loose=True)) == ()
    assert run(0, p, newo(Heap(size=0), B, p, h)) == ()


def test_allocation_runs_backwards():
    after = Snapshot({1: A, 3: B}, size=3)
    assert run(0, (p, x), newo(h, x, p, after)) == ((1, A),)
    assert run(0, (p, x), newo(h, x, p, after, loose=True)) == ((1, A), (3, B))
    assert run(0, (p, x, h), disposeo(GAPPED, p, x, h)) == ((2, A, Snapshot(size=3)),)
    assert run(0, p, disposeo(h, p, B, GAPPED)) == (1, 3)
    assert run(0, h, disposeo(GAPPED, 1, x, h)) == ()


def test_cells_are_read_and_written():
    assert run(0, (p, x), cello(GAPPED, p, SingleLink(x, NIL))) == ((2, "a"),)
    assert run(0, h, storeo(GAPPED, p, B, h)) == (Snapshot({2: B}, size=3),)
    assert run(0, (x, h), storeo(h, 2, x, GAPPED), cello(h, 2, B)) == ((A, Snapshot({2: B}, size=3)),)
    assert run(0, h, storeo(GAPPED, 1, B, h)) == ()


def test_holds_finds_what_is_in_a_heap():
    heap = Heap()
    SList(heap, "ab"), DList(heap, "cd"), Tree(heap, {1: "e", 3: "f"})
    assert run(0, (p, x), holdso(SList, heap, p, x)) == ((NIL, ()), (1, ("a", "b")), (2, ("b",)))
    assert run(0, (p, x), holdso(DList, heap, p, ["c", x])) == ((3, "d"),)
    assert run(0, (p, x), holdso(Tree, heap, p, x)) == ((NIL, {}), (5, {1: "e", 3: "f"}))
    assert run(0, p, holdso(Tree, heap, p, SetTree({1: "e", 3: "f"}))) == (5,)
    assert run(0, p, holdso(Tree, heap, p, {1: "e", 3: "f", 4: "orphan"})) == ()


def test_a_cycle_or_a_dangling_pointer_holds_no_list():
    heap = Snapshot({1: SingleLink("a", 2), 2: SingleLink("b", 1), 3: SingleLink("c", 4)})
    assert run(0, p, holdso(SList, heap, p, x)) == (NIL,)


@pytest.mark.parametrize(("kind", "content"), [(SList, "aab"), (DList, "abc"), (Tree, {1: "a", 2: "b", 5: "c"})])
def test_every_layout_comes_once(kind, content):
    layouts = run(0, (h, p), heapo(h, 5, 3), holdso(kind, h, p, content))
    assert len(set(layouts)) == len(layouts) == math.perm(5, 3)
    assert all(kind.at(Heap.from_snapshot(heap), start) == kind(Heap(), content) for heap, start in layouts)


def test_heaps_are_listed_lazily_and_measured():
    assert [list(heap) for heap in run(3, h, heapo(h, 10**12, 2))] == [[1, 2], [1, 3], [2, 3]]
    assert run(0, x, heapo(h, 2, x)) == (0, 1, 1, 2)
    assert run(0, (x, y), heapo(GAPPED, x, y)) == ((3, 1),)


def test_trees_are_counted_by_the_catalan_numbers():
    shapes = [run(0, x, shapeo(x, size)) for size in range(8)]
    assert [len(trees) for trees in shapes] == [1, 1, 2, 5, 14, 42, 132, 429]
    assert len({frozenset(tree) for tree in shapes[7]}) == 429
    assert all(run(0, y, shapeo(tree, y)) == (4,) for tree in shapes[4])
    assert run(0, y, shapeo({2: "a"}, y)) == ()


def test_filling_blank_cells_finds_the_same_shapes():
    found = run(0, x, heapo(h, 4, 4), holdso(Tree, h, p, x), shapeo(x, 4))
    assert len(found) == 14 * math.factorial(4)
    assert {frozenset(tree) for tree in found} == {frozenset(tree) for tree in run(0, x, shapeo(x, 4))}


def test_which_insertions_lead_to_a_tree():
    tree = SetTree({1: "a", 2: "b", 3: "c", 4: "d"})
    orders = run(0, x, insertionso(x, tree))
    assert ["".join(data for _, data in order) for order in orders] == ["abcd", "abdc", "acbd"]
    assert all(run(0, y, insertionso(order, y)) == (tree.positions(),) for order in orders)
    assert run(0, x, insertionso((var(), x, var(), (3, "c")), tree)) == ((2, "b"),)
    assert len(run(0, x, insertionso(x, dict.fromkeys(range(1, 8))))) == 80
    for impossible in [(2, "b"), (1, "a")], [(1, "a"), (1, "a")], [(1, "a"), (4, "b")]:
        assert run(0, y, insertionso(impossible, y)) == ()


def states(kind, size):
    """Every state of a structure that is alone on a heap of this size, with "a" for all its data."""
    found = []
    for count in range(size + 1):
        if kind not in (Tree, SetTree):
            found += run(0, (h, p), heapo(h, size, count), holdso(kind, h, p, "a" * count))
            continue
        for tree in [dict.fromkeys(shape, "a") for shape in run(0, x, shapeo(x, count))]:
            if kind is SetTree:
                found += [(tree, position) for position in tree or [0]]
            else:
                layouts = run(0, (h, p), heapo(h, size, count), holdso(Tree, h, p, tree))
                found += [(heap, root, current) for heap, root in layouts for current in heap or [NIL]]
    return found


def grounded(term):
    """As text, with "a" for each variable."""
    return re.sub(r"~_\d+", "'a'", repr(term))


@pytest.mark.parametrize(
    ("kind", "size", "loose"),
    [(Stack, 3, False), (Queue, 3, True), (SList, 3, True), (DList, 3, False), (Tree, 3, True), (SetTree, 4, False)],
)
def test_backwards_gives_exactly_the_steps_that_forwards_does(kind, size, loose):
    def edges(goal):
        found = [run(0, (x, p, y), *goal(state), stepo(kind, x, p, y, loose=loose)) for state in states(kind, size)]
        return sorted(grounded(e) for some in found for e in some if max(len(e[0][0]), len(e[2][0])) <= size)

    forwards = edges(lambda state: [eq(x, state)])
    assert len(forwards) > 20
    assert forwards == edges(lambda state: [eq(y, state)])


def test_steps_give_their_results_and_fail_where_refused():
    queue = Queue(Heap(size=2), "ab")
    assert run(0, (x, y), stepso(Queue, queue, [("dequeue", x), ("enqueue", x)], (h, p)), holdso(Queue, h, p, y)) == (
        ("a", ("b", "a")),
    )
    assert run(0, y, stepo(Queue, queue, ("enqueue", "c"), y)) == ()
    assert run(0, y, stepo(Queue, queue, ("dequeue", "b"), y)) == ()
    assert run(0, y, stepso(Queue, queue, [], y)) == (queue.term(),)


def test_a_plan_is_found_from_either_end():
    goal, plan = SetTree({1: "a", 2: "b", 3: "c"}, 3), tuple(var() for _ in range(4))
    expected = {
        (("insert", "a", "root"), ("insert", "b", "left"), up, ("insert", "c", "right"))
        for up in [("move", "root"), ("move_to_parent",), ("move_to", 1), ("move_to_ancestor", 1)]
    }
    assert set(run(0, plan, stepso(SetTree, SetTree(), plan, goal))) == expected
    ends = ("insert", "a", "root"), plan[1], plan[2], ("insert", var(), "right")
    assert set(run(0, ends, stepso(SetTree, x, ends, goal), eq(x, SetTree().term()))) == expected


def test_long_structures_and_paths_overflow_no_stack():
    items = SList(Heap(), range(3000))
    assert run(0, x, holdso(SList, items.heap, items.address, x)) == (tuple(range(3000)),)
    assert len(run(1, x, shapeo(x, 1200))[0]) == 1200
    steps = [("push", 1), ("pop", 1)] * 550
    assert run(0, p, stepso(Stack, Stack(Heap()), steps, (h, p))) == (NIL,)


@pytest.mark.parametrize(
    "goal",
    [
        lambda: newo(x, A, p, y),
        lambda: newo(Heap(), A, p, y, loose=True),
        lambda: newo(GAPPED, "a", p, y),
        lambda: cello({}, p, x),
        lambda: newo({}, x, p, GAPPED),
        lambda: storeo(GAPPED, p, x, {}),
        lambda: stepo(Stack, (GAPPED, 2), p, GAPPED),
        lambda: heapo(h, x, 1),
        lambda: holdso(list, GAPPED, p, x),
        lambda: holdso(SList, h, p, "a"),
        lambda: holdso(SList, GAPPED, p, 3),
        lambda: holdso(Tree, GAPPED, p, {x: "a"}),
        lambda: shapeo(x, y),
        lambda: insertionso(x, y),
        lambda: stepo(dict, x, p, y),
        lambda: stepo(Stack, x, p, y),
        lambda: stepo(Stack, GAPPED, p, y),
        lambda: stepo(Stack, (GAPPED, 1), p, y),
        lambda: stepo(Stack, (Snapshot({1: SingleLink("a", x)}), 1), p, y),
        lambda: stepo(Stack, (GAPPED, 2), ("psuh", "a"), y),
        lambda: stepo(SList, (GAPPED, 2), ("pop", -1, x), y),
        lambda: stepo(SetTree, SetTree(), ("move", "up"), y),
        lambda: stepso(Stack, (GAPPED, 2), p, y),
    ],
)
def test_a_goal_that_cannot_be_answered_says_so(goal):
    with pytest.raises(ContractError):
        run(0, x, goal())


def test_a_step_fails_where_a_wrong_prev_would_have_it_refused():
    items, step = DList(Heap(size=5), "abc"), var()
    items.heap.set_prev(3, 1)
    assert {name for name, *_ in run(0, step, stepo(DList, items, step, var()))} == {"set"}


@pytest.mark.parametrize("index", ["a", -1])
def test_a_step_with_an_open_name_matches_no_operation_that_its_arguments_do_not_fit(index):
    name = var()
    assert run(0, name, stepo(SList, SList(Heap(size=4), "ab"), (name, index, var()), var())) == ()
