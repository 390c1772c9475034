import string

import pytest

from loosely.bridge import NIL, ContractError, Heap, SetTree, Tree


@pytest.fixture(params=["set", "linked"])
def make(request):
    if request.param == "set":
        return lambda *nodes: SetTree(*nodes, check=True)
    return lambda *nodes: Tree(Heap(size=30, check=True), *nodes)


def go(tree, position):
    tree.move("root")
    for digit in f"{position:b}"[1:]:
        tree.move("right" if digit == "1" else "left")


def fill(tree, count):
    """The alphabet, level by level."""
    assert not tree.has("left") and not tree.has("right")
    tree.insert("a", "root")
    for position, letter in enumerate(string.ascii_lowercase[1:count], 2):
        go(tree, position // 2)
        tree.insert(letter, "right" if position % 2 else "left")
    assert tree.positions() == dict(enumerate(string.ascii_lowercase[:count], 1))


def early(letter):
    return "a" if "a" <= letter <= "j" else "b"


def test_the_self_test_of_the_set_tree(make):
    fill(tree := make(), 26)
    for position in 14, 17, 13, 7, 5, 2:
        go(tree, position)
        tree.delete()
    positions = [1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 23, 24, 25, 46, 47, 95, 190, 191]
    assert tree.positions() == dict(zip(positions, "adchifoprslzjxytukvw", strict=True))
    go(tree, 3)
    assert "c" in tree and all(map(tree.has, ["root", "left", "right"]))
    go(tree, 13)
    assert tree.data == "z"
    tree.data = "Z"
    assert (tree.data, len(tree)) == ("Z", 20)
    tree.traverse(early)
    assert tree.positions() == {position: "a" if position < 7 or position == 23 else "b" for position in positions}


def test_the_self_test_of_the_linked_tree(make):
    fill(tree := make(), 15)
    for position in 15, None, 8, None, 2, 3, 1:
        if position:
            go(tree, position)
        tree.delete()
    assert ("i" in tree, tree.has("left"), tree.has("right"), tree.has("root")) == (True, False, True, True)
    tree.data = "Z"
    assert (tree.data, len(tree)) == ("Z", 8)
    tree.traverse(early)
    assert set(tree) == {"a", "b"}


def test_deleting_the_only_node_leaves_the_empty_tree(make):
    tree = make({1: "a"})
    tree.delete()
    assert (tree == SetTree(), len(tree), tree.has("root"), len(getattr(tree, "heap", ()))) == (True, 0, False, 0)


@pytest.mark.parametrize(
    ("nodes", "attempt", "condition"),
    [
        ({}, lambda tree: tree.insert("x", "left"), "insert requires that there is a current node"),
        ({}, lambda tree: tree.insert("x", "right"), "there is a current node"),
        ({}, lambda tree: tree.data, "there is a current node"),
        ({}, lambda tree: setattr(tree, "data", "x"), "there is a current node"),
        ({}, lambda tree: tree.position, "there is a current node"),
        ({}, lambda tree: tree.delete(), "there is a current node"),
        ({}, lambda tree: tree.move_to_parent(), "there is a current node"),
        ({}, lambda tree: tree.move("root"), "there is a root"),
        ({}, lambda tree: tree.move("right"), "there is a right child"),
        ({1: "a"}, lambda tree: tree.insert("x", "root"), "the place is free"),
        ({1: "a", 2: "b"}, lambda tree: tree.insert("x", "left"), "the place is free"),
        ({1: "a"}, lambda tree: tree.move_to_parent(), "is not the root"),
        ({1: "a"}, lambda tree: tree.has("up"), "the direction is"),
    ],
)
def test_a_refused_operation_changes_nothing(make, nodes, attempt, condition):
    tree = make(nodes)
    before = tree.term()
    with pytest.raises(ContractError, match=condition):
        attempt(tree)
    assert tree.term() == before


def test_the_empty_tree_has_nothing_in_any_direction(make):
    assert [make().has(where) for where in ("root", "left", "right")] == [False] * 3


@pytest.mark.parametrize("arguments", [({2: "a"},), ({1: "a", 4: "b"},), ({0: "a"},), ({1: "a"}, 2), ({}, 1), ("a",)])
def test_only_a_tree_makes_a_tree(make, arguments):
    with pytest.raises(ContractError):
        make(*arguments)


def test_iteration_is_in_order_and_a_copy_is_equal_but_apart(make):
    tree = make({1: "c", 2: "a", 3: "d", 5: "b"}, 5)
    twin = tree.copy()
    assert (twin == tree, "".join(twin), twin.position) == (True, "abcd", 5)
    twin.move("root")
    assert twin != tree
    twin.clear()
    assert repr(tree).endswith("Tree({1: 'c', 2: 'a', 3: 'd', 5: 'b'}, position=5)")


def test_a_traversal_that_fails_replaces_nothing(make):
    tree = make({1: 1, 2: 0})
    with pytest.raises(ZeroDivisionError):
        tree.traverse(lambda number: 5 // number)
    with pytest.raises(ContractError, match="during iteration"):
        tree.traverse(lambda _: tree.has("right") or tree.insert(2, "right"))
    assert (tree.positions()[1], tree.positions()[2]) == (1, 0)


def test_the_set_tree_answers_about_positions():
    tree = SetTree(dict.fromkeys([1, 2, 3, 4, 5, 11], "x") | {5: "y"}, 11)
    assert (tree.exists(11), tree.exists(10), tree.data_at(5), tree.predecessor(1)) == (True, False, "y", 11)
    assert (tree.subtree(5), tree.subtree(5, at=1)) == ({5: "y", 11: "x"}, {1: "y", 3: "x"})
    for name, argument in ("move_to", 6), ("move_to", True), ("predecessor", 3), ("subtree", 9), ("data_at", 0):
        with pytest.raises(IndexError, match=name):
            getattr(tree, name)(argument)
    for steps in 0, 4, -1, 1.0:
        with pytest.raises(ContractError, match="steps"):
            tree.move_to_ancestor(steps)
    tree.move_to_ancestor(2)
    assert tree.position == 2


def test_the_linked_tree_answers_about_addresses():
    tree = Tree(Heap(check=True), {1: "a", 2: "b", 5: "c", 3: "d"})
    tree.traverse(str.upper, below=2)
    assert (tree.subtree(2), tree.subtree(NIL)) == ({2: "B", 3: "C"}, {})
    assert (tree.predecessor(1), tree.position_of(3), "".join(tree)) == (3, 5, "BCad")
    with pytest.raises(ContractError, match="belongs to this"):
        tree.position_of(Tree(tree.heap, {1: "z"}).address)


def test_a_tree_that_does_not_fit_leaks_nothing():
    tree = Tree(heap := Heap(size=3), {1: "a", 2: "b"})
    with pytest.raises(ContractError, match="a cell is free"):
        tree.copy()
    tree.insert("c", "right")
    with pytest.raises(ContractError, match=r"Tree\.insert requires that a cell is free"):
        tree.insert("d", "left")
    assert (heap.used, tree.data) == ({1, 2, 3}, "c")


@pytest.mark.parametrize(
    ("damage", "condition"),
    [
        (lambda heap: heap.set_left(2, 1), "no cycle"),
        (lambda heap: heap.set_right(1, 2), "no shared cell"),
        (lambda heap: heap.set_parent(1, 2), "`parent`"),
        (lambda heap: heap.set_parent(2, 2), "`parent`"),
        (lambda heap: heap.dispose(3), "dangles"),
        (lambda heap: heap.set_left(1, NIL), "the current node is in the tree"),
    ],
)
def test_damage_done_by_hand_stops_every_operation(damage, condition):
    tree = Tree(heap := Heap(), {1: "a", 2: "b", 3: "c"}, 2)
    damage(heap)
    before = heap.snapshot()
    for attempt in len, list, Tree.delete, Tree.positions, lambda t: t.position, lambda t: t.traverse(str):
        with pytest.raises(ContractError, match=condition):
            attempt(tree)
    assert heap.snapshot() == before


def test_checking_catches_a_parent_that_was_not_set():
    tree = Tree(heap := Heap(check=True), {1: "a", 2: "b"})
    heap.set_parent = lambda *_: None
    with pytest.raises(ContractError, match=r"Tree\.delete fails to ensure that each `parent`"):
        tree.delete()
    assert tree.positions() == {1: "a", 2: "b"}


def test_a_degenerate_tree_overflows_no_stack():
    tree = Tree(Heap(size=100_000))
    for number in range(100_000):
        tree.insert(number, "left" if number else "root")
    assert (tree.position == 2**99_999, next(iter(tree)), -1 in tree) == (True, 99_999, False)
    assert repr(tree) == "<Tree of 100000 nodes>"


def test_a_deep_set_tree_overflows_no_stack():
    tree = SetTree()
    for number in range(5000):
        tree.insert(number, "right" if number else "root")
    tree.move_to_ancestor(4999)
    tree.delete()
    assert list(tree) == list(range(1, 5000))
    assert Tree(Heap(), tree.positions()) == tree


def test_a_traversal_may_read_a_tree_that_shares_its_cells():
    tree = Tree(Heap(), {1: "a", 2: "b"})
    alias = Tree.at(tree.heap, tree.address)
    tree.traverse(lambda data: (data, len(alias), len(tree)))
    assert tree.positions() == {1: ("a", 2, 2), 2: ("b", 2, 2)}
