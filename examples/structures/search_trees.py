"""Asks kanren about trees and heaps, forwards and backwards."""

from kanren import run, var

from loosely.bridge import DList, SetTree, heapo, holdso, insertionso, shapeo, stepo

tree, steps, before, heap, first = var(), var(), var(), var(), var()

print("trees of 1 to 7 nodes:", [len(run(0, tree, shapeo(tree, size))) for size in range(1, 8)])

goal = SetTree({1: "a", 2: "b", 3: "c", 5: "d"})
print("orders of insertion that build", goal)
for order in run(0, steps, insertionso(steps, goal)):
    print("  ", " ".join(data for _, data in order))

print("trees from which deleting x leaves it")
for nodes, position in run(0, before, stepo(SetTree, before, ("delete", "x"), goal)):
    print("  ", SetTree(nodes, position))

print("layouts of a doubly linked list of two in three cells")
for layout in run(0, heap, heapo(heap, 3, 2), holdso(DList, heap, first, "ab")):
    print("  ", dict(layout))
