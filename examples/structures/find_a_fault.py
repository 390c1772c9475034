"""A stack that passes every test under the lowest-address allocator, and is still wrong."""

from collections.abc import Iterator

from loosely.bridge import NIL, Heap, SingleLink, explore


class HastyStack:
    def __init__(self, heap: Heap) -> None:
        self.heap = heap
        self.top = NIL

    def push(self, data: str) -> None:
        self.top = self.heap.new(SingleLink(data, self.top))

    def pop(self) -> str:
        node = self.heap[self.top]
        self.heap.dispose(self.top)
        self.top = node.next
        return str(node.data)

    def __iter__(self) -> Iterator[str]:
        """The fault: this takes newer cells to have higher addresses."""
        return (self.heap.data(cell) for cell in sorted(self.heap.used, reverse=True))


operations = {
    "push a": (lambda stack: stack.push("a"), lambda items: items.insert(0, "a")),
    "push b": (lambda stack: stack.push("b"), lambda items: items.insert(0, "b")),
    "pop": (HastyStack.pop, lambda items: items.pop(0)),
}
for loose in False, True:
    print("any free address:" if loose else "lowest free address:")
    print(explore(HastyStack, model=list, operations=operations, depth=6, loose=loose))
