"""What the explorer compares if it is given no `view`. The model's class decides how both sides are read."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterable, Set, Sized
from typing import Any

from loosely.bridge.contracts import ContractError

View = Callable[[Any], Any]


class _Unordered(list[Any]):
    """Equal to another with the same elements, each as often. They need neither a hash nor an order."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Unordered) or len(other) != len(self):
            return False
        return all(self.count(element) == other.count(element) for element in self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return "{" + ", ".join(sorted(map(self.written, self))) + "}"

    @staticmethod
    def written(element: Any) -> str:
        return repr(element)


class _Items(_Unordered):
    @staticmethod
    def written(element: Any) -> str:
        return "{!r}: {!r}".format(*element)


def default_view(structure: Any, model: Any) -> View:
    """A tree's positions and current position; a map's items or a set's members, in no order; else the elements."""
    if hasattr(model, "positions"):
        return _tree
    if hasattr(model, "items") and callable(model.items):
        if not _has_items(structure) and _lookup(structure) is None:
            needs = "a structure whose model is a map has `items`, `__getitem__` or `get`, or comes with a `view`"
            raise ContractError("explore", needs)
        return _items if isinstance(model, OrderedDict) else lambda thing: _Items(_items(thing))
    if isinstance(model, Set):
        return lambda thing: _Unordered(iter(thing))
    if not isinstance(model, Iterable) and not hasattr(model, "__getitem__"):
        raise ContractError("explore", "a model that cannot be iterated comes with a `view`")
    return lambda thing: list(iter(thing))


def _tree(tree: Any) -> tuple[Any, Any]:
    positions = tree.positions()
    return positions, tree.position if positions else None


def _has_items(thing: Any) -> bool:
    return callable(getattr(thing, "items", None))


def _lookup(thing: Any) -> Callable[[Any], Any] | None:
    return getattr(thing, "__getitem__", None) or getattr(thing, "get", None)


def _items(thing: Any) -> list[tuple[Any, Any]]:
    if not _has_items(thing) and (lookup := _lookup(thing)):
        return [(key, lookup(key)) for key in thing]
    return [(key, value) for key, value in thing.items()]


def size_of(model: Any, view: View) -> int | None:
    """The number of the model's elements, if that can be told from the model or from its view."""
    if isinstance(model, Sized):
        return len(model)
    if isinstance(model, Iterable):
        return sum(1 for _ in model)
    if hasattr(model, "positions"):
        return len(model.positions())
    viewed = view(model)  # a tuple is as likely to be a record of several things as the elements
    return len(viewed) if isinstance(viewed, Sized) and not isinstance(viewed, (tuple, str)) else None
