import pytest
from kanren import run, var

import loosely
from loosely import Char, Record
from loosely.bridge import ContractError, DList, Heap, Queue, SetTree, SingleLink, SList, Stack, Tree, holdso


@pytest.fixture(scope="module")
def spec():
    return loosely.load("examples/structures/cells.vdmsl")


def value(spec, expression, **arguments):
    (only,) = spec.evaluate(expression, arguments).values
    return only


@pytest.mark.parametrize("kind", [SList, DList, Queue, Stack])
@pytest.mark.parametrize("text", ["[]", '"ab"', '["a", "b"]', '["a", "bc"]', "['a', \"b\"]", "[1, nil, {2}]"])
def test_a_sequence_survives_the_round_trip(spec, kind, text):
    assert value(spec, f"s = {text}", s=kind.from_vdm(Heap(), value(spec, text))) is True


def test_strings_are_characters_only_if_all_have_length_one(spec):
    assert value(spec, 's = "ab"', s=SList(Heap(), "ab")) is True
    assert value(spec, 's = ["a", "bc"]', s=SList(Heap(), ["a", "bc"])) is True
    assert value(spec, "s = ['a', \"bc\"]", s=SList(Heap(), [Char("a"), "bc"])) is True


def test_a_heap_goes_to_a_specification_and_comes_back(spec):
    heap = Heap(size=9)
    items, both, tree = SList(heap, "abc"), DList(heap, "de"), Tree(heap, {1: "f", 3: "g"}, 3)
    del items[1]
    assert value(spec, "contents(h, p)", h=heap, p=items.address) == "ac"
    assert value(spec, "h.storage(t.treePtr).data.right = t.current", h=heap.snapshot(), t=tree.record) is True
    assert value(spec, "n.next", n=SingleLink("a", 7)) == 7
    back = Heap.from_vdm(value(spec, "h", h=heap))
    assert back.snapshot() == heap.snapshot()
    assert (DList.from_vdm(back, both.address), Tree.from_vdm(back, value(spec, "t", t=tree.record))) == (both, tree)


@pytest.mark.parametrize("nodes", [{}, {1: "a", 2: "b", 5: "c"}, {1: (1, 2), 3: "text"}])
def test_a_tree_survives_the_round_trip(spec, nodes):
    tree = Tree(Heap(), nodes, max(nodes, default=None))
    back = value(spec, "t", t=tree)
    assert SetTree.from_vdm(back) == Tree.from_vdm(Heap(), back) == tree
    assert SetTree.from_vdm(back.tree).positions() == nodes


def test_the_data_of_a_tree_need_not_be_hashable(spec):
    assert value(spec, "len t.current.data", t=SetTree({1: [1, 2, 3]})) == 3


def test_a_goal_passes_what_it_finds_to_a_specification(spec):
    heap, start, out = SList(Heap(size=3), "ab").heap.snapshot(), var(), var()
    goals = holdso(SList, heap, start, var()), spec.evalo("contents(h, p)", out, {"h": heap, "p": start})
    assert run(0, out, *goals) == ((), "ab", "b")


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: Heap.from_vdm("a"),
        lambda: Heap.from_vdm(Record("Heaps_Heap", [Record("Heaps_Location", None, True)])),
        lambda: Heap.from_vdm(Record("Heaps_Heap", [Record("Heaps_Location", Record("Other", 1), True)])),
        lambda: SList.from_vdm(Heap(), {1}),
        lambda: SetTree.from_vdm({Record("STrees_Node", "a", 1), Record("STrees_Node", "b", 1)}),
        lambda: SetTree.from_vdm(Record("STrees_Info", frozenset(), Record("STrees_Node", "b", 1))),
        lambda: Tree.from_vdm(Heap(), Record("Trees_Tree", 1, 1)),
    ],
)
def test_a_value_of_the_wrong_form_is_refused(attempt):
    with pytest.raises(ContractError):
        attempt()
