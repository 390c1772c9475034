"""What the explorer compares: maps, sets, results that are `None`, and models with no `len`."""

from collections import OrderedDict

import pytest

from loosely.bridge import ContractError, SList, Stack, explore

PUTS = [("__setitem__", "b", 1), ("__setitem__", "a", 1), ("__setitem__", "a", 2)]


class Table:
    """A right map, which keeps its keys sorted."""

    def __init__(self, heap):
        self.items = SList(heap)

    def __setitem__(self, key, value):
        index = sum(other < key for other in self)
        if key in list(self):
            del self.items[index]
        self.items.insert(index, (key, value))

    def get(self, key):
        return dict(iter(self.items)).get(key)

    def __iter__(self):
        return (key for key, _ in self.items)


class KeepsFirst(Table):
    def __setitem__(self, key, value):
        if key not in list(self):
            super().__setitem__(key, value)


class InventsDefault(Table):
    def get(self, key):
        return super().get(key) or 0


class Bag:
    def __init__(self, heap):
        self.members = SList(heap)

    def add(self, member):
        self.members.insert(0, member)
        return self

    def __iter__(self):
        return iter(self.members)


class Members(Bag):
    def add(self, member):
        return self if member in self.members else super().add(member)


def test_a_map_is_compared_by_its_values_in_no_order():
    assert explore(Table, model=dict, operations=[*PUTS, ("get", "a")], depth=3)
    report = explore(KeepsFirst, model=dict, operations=PUTS, depth=3)
    assert report.fault == "it holds {'a': 1}, but the model holds {'a': 2}"


def test_an_ordered_map_is_compared_in_order():
    assert len(explore(Table, model=OrderedDict, operations=PUTS, depth=3).trace) == 2


def test_a_set_is_compared_in_no_order_but_holds_nothing_twice():
    options = {"model": set, "operations": [("add", 1), ("add", 8), ("add", "x")], "depth": 3}
    assert explore(Members, **options)
    assert explore(Bag, **options).fault == "it holds {1, 1}, but the model holds {1}"


def test_a_result_is_compared_when_the_models_is_none():
    report = explore(InventsDefault, model=dict, operations=[("get", "a")], depth=1)
    assert report.fault == "the result is 0, but the model's is None"


class Pushes:
    def __init__(self):
        self.data = []

    def push(self, value):
        self.data.insert(0, value)


class IterablePushes(Pushes):
    def __iter__(self):
        return iter(self.data)


class Leaky(Stack):
    def push(self, value):
        super().push(value)
        Stack(self.heap).push(value)


@pytest.mark.parametrize(
    "options", [{"model": IterablePushes}, {"model": Pushes, "view": lambda one: list(getattr(one, "data", one))}]
)
def test_a_model_needs_no_len(options):
    assert explore(Stack, operations=[("push", 1)], depth=2, **options)
    assert "leaked" in explore(Leaky, operations=[("push", 1)], depth=2, **options).fault


def test_a_search_that_could_not_count_cells_says_so():
    report = explore(
        Stack, model=Pushes, view=lambda one: sum(getattr(one, "data", one)), depth=1, operations=[("push", 1)]
    )
    assert (report.ok, report.cells_counted) == (True, False) and "give `cells`" in str(report)


@pytest.mark.parametrize(("kind", "model"), [(Bag, dict), (Stack, Pushes)])
def test_what_cannot_be_read_needs_a_view(kind, model):
    with pytest.raises(ContractError, match="`view`"):
        explore(kind, model=model, operations=[("clear",)], depth=1)
