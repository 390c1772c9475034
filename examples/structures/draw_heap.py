"""Draws three structures that share a heap, into the current folder."""

from loosely.bridge import AnyFree, DList, Heap, Picture, Stack, Tree

heap = Heap(size=20, allocator=AnyFree(seed=1))
picture = Picture(
    heap,
    undo=Stack(heap, ["paste", "cut"]),
    pages=DList(heap, ["home", "news", "help"]),
    sum=Tree(heap, {1: "+", 2: "*", 3: 1, 4: 2, 5: "x"}, position=2),
)
for name in "heap.dot", "heap.svg":
    picture.save(name)
    print("wrote", name)
