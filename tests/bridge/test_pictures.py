import re
from xml.etree import ElementTree

import pytest

from loosely.bridge import ContractError, DList, Heap, Picture, SList, Tree


def edges(picture):
    return set(re.findall(r"(\w+)\S* -> cell(\d+) \[color=(\w+)", picture.dot))


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_every_pointer_is_drawn_and_a_dangling_one_is_red():
    items = DList(heap := Heap(size=9), "ab")
    heap.set_next(2, 7)
    expected = {("name0", "1", "blue"), ("cell1", "2", "black"), ("cell2", "1", "gray50"), ("cell2", "7", "red")}
    assert edges(Picture(heap, items=items)) == edges(Picture(heap.snapshot(), first=1)) == expected


def test_awkward_data_is_shown_as_python_writes_it():
    data = ['<b>&"', "\\N\n", "é\0", "{a|b}"]
    assert set(map(repr, data)) <= set(texts(Picture(SList(Heap(), data)).svg()))


def test_jupyter_gets_svg_from_heaps_and_structures():
    tree = Tree(Heap(size=4), {1: "a", 3: "b"})
    assert {"Tree.current", "'b'", "right 2"} <= set(texts(tree._repr_svg_()))
    assert "2 of 4 cells in use" in texts(tree.heap._repr_svg_())


def test_a_large_heap_is_cut_and_says_so():
    dot = Picture(SList(Heap(), range(50)), limit=3).dot
    assert (dot.count("<table"), "the first 3 are drawn" in dot, "4 (not drawn)" in dot) == (3, True, True)


def test_without_graphviz_there_is_dot_text_and_a_clear_message(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    picture = Picture(Heap())
    picture.save(tmp_path / "heap.dot")
    with pytest.raises(RuntimeError, match="needs Graphviz"):
        picture.save(tmp_path / "heap.svg")
    assert (picture._repr_svg_(), "needs Graphviz" in repr(picture)) == (None, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"heap.dot": picture.dot}


def test_what_cannot_be_drawn_is_refused(tmp_path):
    for attempt in lambda: Picture([]), lambda: Picture(Heap(), items=SList(Heap())):
        with pytest.raises(ContractError):
            attempt()
    with pytest.raises(ContractError, match="ends in"):
        Picture(Heap()).save(tmp_path / "heap.png")
