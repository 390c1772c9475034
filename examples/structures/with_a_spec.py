"""Passes a heap and a tree to a specification, and brings the results back as structures."""

from pathlib import Path

import loosely
from loosely.bridge import Heap, Queue, SList, Tree

spec = loosely.load(Path(__file__).with_name("cells.vdmsl"))
heap = Heap(size=12)
word = SList(heap, "loose")
tree = Tree(heap, {1: "c", 2: "a", 3: "b"})

print("the specification follows the pointers:", spec.run("contents(h, p)", {"h": heap, "p": word.address}).value)

orders = spec.evaluate("topDown(t.tree)", {"t": tree}).values
print("every order with parents first:", list(orders))
print("the first of them, in cells of the same heap:", Queue.from_vdm(heap, orders[0]))
