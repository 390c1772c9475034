"""Random runs of all the structures on one small heap, against Python's own collections and the set tree."""

import operator
from collections import deque

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from loosely.bridge import AnyFree, ContractError, DList, Heap, Queue, SetTree, SList, Stack, Tree

SIZE = 16
data = st.integers(0, 9)
indices = st.integers(-6, 6)
slices = st.builds(slice, st.none() | indices, st.none() | indices, st.sampled_from([None, 2, -1, -2]))
kinds = st.sampled_from([SList, DList])
directions = st.sampled_from(["root", "left", "right"])
call = operator.methodcaller


def outcome(action, thing):
    try:
        return action(thing)
    except (ContractError, IndexError, ValueError):
        return "refused"


class Machine(RuleBasedStateMachine):
    @initialize(check=st.booleans(), seed=st.none() | data)
    def start(self, check, seed):
        self.heap = Heap(SIZE, check=check, allocator=None if seed is None else AnyFree(seed))
        self.models = {SList: [], DList: [], Queue: deque(), Stack: [], Tree: SetTree(check=True)}
        self.real = {kind: kind(self.heap) for kind in self.models}

    def agree(self, kind, action, meaning=None):
        model = self.models[kind].copy()
        expected = outcome(meaning or action, model)
        if len(self.heap) + len(model) - len(self.models[kind]) > SIZE:
            expected = "refused"
        else:
            self.models[kind] = model
        assert outcome(action, self.real[kind]) == expected

    @invariant()
    def all_hold_what_their_models_do(self):
        assert len(self.heap.used) == len(self.heap) == sum(map(len, self.models.values()))
        for kind, model in self.models.items():
            assert (list(self.real[kind]), len(self.real[kind])) == (list(model), len(model))
        assert self.real[Tree] == self.models[Tree]
        assert list(reversed(self.real[DList])) == self.models[DList][::-1]


class Lists(Machine):
    @rule(kind=kinds, index=indices, value=data)
    def insert(self, kind, index, value):
        allowed = abs(index) <= len(self.models[kind])
        self.agree(kind, call("insert", index, value), None if allowed else lambda _: "refused")

    @rule(kind=kinds, name=st.sampled_from(["append", "remove", "index", "count"]), value=data)
    def by_value(self, kind, name, value):
        self.agree(kind, call(name, value))

    @rule(kind=kinds, name=st.sampled_from(["__getitem__", "__delitem__"]), where=indices | slices)
    def by_place(self, kind, name, where):
        self.agree(kind, call(name, where))

    @rule(kind=kinds, where=indices | slices, values=st.lists(data, max_size=5))
    def assign(self, kind, where, values):
        self.agree(kind, call("__setitem__", where, values if isinstance(where, slice) else len(values)))

    @rule(kind=kinds, values=st.lists(data, max_size=5))
    def extend(self, kind, values):
        self.agree(kind, call("extend", values))

    @rule(kind=kinds, name=st.sampled_from(["pop", "reverse", "sort"]))
    def whole(self, kind, name):
        self.agree(kind, call(name))


class Ends(Machine):
    @rule(value=data)
    def enqueue(self, value):
        self.agree(Queue, call("enqueue", value), call("append", value))

    @rule()
    def dequeue(self):
        self.agree(Queue, call("head"), operator.itemgetter(0))
        self.agree(Queue, call("dequeue"), call("popleft"))

    @rule(value=data)
    def push(self, value):
        self.agree(Stack, call("push", value), call("insert", 0, value))

    @rule()
    def pop(self):
        self.agree(Stack, call("top"), operator.itemgetter(0))
        self.agree(Stack, call("pop"), call("pop", 0))


class Trees(Machine):
    @rule(value=data, where=directions, leave=st.booleans())
    def grow(self, value, where, leave):
        self.agree(Tree, call("insert", value, where if self.models[Tree] else "root"))
        if leave:
            self.agree(Tree, call("move_to_parent"))

    @rule(name=st.sampled_from(["move", "has"]), where=directions)
    def look(self, name, where):
        self.agree(Tree, call(name, where))

    @rule()
    def delete(self):
        self.agree(Tree, call("delete"))

    @rule(value=data)
    def change_data(self, value):
        self.agree(Tree, call("__setattr__", "data", value))
        self.agree(Tree, call("traverse", lambda number: (number + 1) % 10))
        self.agree(Tree, call("__contains__", value))


TestLists, TestEnds, TestTrees = Lists.TestCase, Ends.TestCase, Trees.TestCase
TestLists.settings = TestEnds.settings = TestTrees.settings = settings(
    max_examples=40, stateful_step_count=40, derandomize=True, deadline=None, database=None
)
