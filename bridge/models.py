"""What the explorer tries: operations as users write them, and the models and operations of the library's classes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from loosely.bridge.contracts import ContractError, shown
from loosely.bridge.lists import Chain, LinkedList, Queue, Stack
from loosely.bridge.settree import DIRECTIONS
from loosely.bridge.trees import Tree

_call = operator.methodcaller


class Operation(NamedTuple):
    label: str
    concrete: Callable[[Any], Any]
    abstract: Callable[[Any], Any]


def view(thing: Any) -> Any:
    """A tree's positions and current position; the elements of anything else."""
    if hasattr(thing, "positions"):
        return thing.positions(), thing.position if len(thing) else None
    return list(iter(thing))


def parsed(operations: Iterable[tuple[Any, ...]] | Mapping[str, Any]) -> list[Operation]:
    if isinstance(operations, Mapping):
        return [_labelled(label, functions) for label, functions in operations.items()]
    calls = list(operations)
    for call in calls:
        if not (isinstance(call, tuple) and call and isinstance(call[0], str)):
            raise ContractError("explore", "an operation is a tuple (method, *arguments)", f"one is {shown(call)}")
    return [_method(*call) for call in calls]


def _labelled(label: str, functions: Any) -> Operation:
    pair = (functions, functions) if callable(functions) else functions
    if not (isinstance(pair, tuple) and len(pair) == 2 and all(map(callable, pair))):
        raise ContractError("explore", "an operation is a function or a pair of them", f"{label!r} is not")
    return Operation(label, *pair)


def _method(name: str, *arguments: Any, meaning: Callable[[Any], Any] | None = None) -> Operation:
    call = _call(name, *arguments)
    return Operation(f"{name}({', '.join(map(repr, arguments))})", call, meaning or call)


def default_model(sample: Any) -> Callable[[], Any]:
    if isinstance(sample, Tree):
        return sample.to_set_tree().copy
    if isinstance(sample, Chain):
        return list(sample).copy
    raise ContractError("explore", "a class of your own comes with a `model`")


def default_operations(sample: Any, data: list[Any], depth: int) -> list[Operation]:
    if isinstance(sample, Stack):
        changes = [_method("push", one, meaning=_call("insert", 0, one)) for one in data]
        changes += [_method("pop", meaning=_call("pop", 0)), _method("top", meaning=operator.itemgetter(0))]
    elif isinstance(sample, Queue):
        changes = [_method("enqueue", one, meaning=_call("append", one)) for one in data]
        changes += [_method("dequeue", meaning=_call("pop", 0)), _method("head", meaning=operator.itemgetter(0))]
    elif isinstance(sample, LinkedList):
        changes = _list_operations(data, range(len(sample) + depth))
    elif isinstance(sample, Tree):
        changes = _tree_operations(data)
    else:
        raise ContractError("explore", "a class of your own comes with `operations`")
    return [*changes, _method("clear"), _labelled("len", len)]


def _list_operations(data: list[Any], indices: range) -> list[Operation]:
    pairs = [(index, one) for index in indices for one in data]
    return [
        *[_method("append", one) for one in data],
        *[_method("insert", *pair, meaning=_strict_insert(*pair)) for pair in pairs],
        *[_labelled(f"[{index}] = {one!r}", _call("__setitem__", index, one)) for index, one in pairs],
        *[_labelled(f"del [{index}]", _call("__delitem__", index)) for index in indices],
        *[_labelled(f"[{index}]", operator.itemgetter(index)) for index in indices],
        *[_method("pop", index) for index in (0, -1)],
        *[_traversal(one) for one in data[:1]],
        _method("reverse"),
        _labelled("reversed", lambda items: list(reversed(items))),
    ]


def _strict_insert(index: int, value: Any) -> Callable[[list[Any]], None]:
    def insert(items: list[Any]) -> None:
        if index > len(items):
            raise IndexError(index)
        items.insert(index, value)

    return insert


def _tree_operations(data: list[Any]) -> list[Operation]:
    return [
        *[_method("insert", one, where) for where in DIRECTIONS for one in data],
        *[_method(name, where) for name in ("move", "has") for where in DIRECTIONS],
        _method("move_to_parent"),
        _method("delete"),
        *[_traversal(one) for one in data[:1]],
        _labelled("data", operator.attrgetter("data")),
        *[_labelled(f"data = {one!r}", _call("__setattr__", "data", one)) for one in data],
        *[_labelled(f"{one!r} in", _call("__contains__", one)) for one in data],
    ]


def _traversal(value: Any) -> Operation:
    def traverse(thing: Any) -> None:
        if isinstance(thing, list):
            thing[:] = [value] * len(thing)
        else:
            thing.traverse(lambda _: value)

    return _labelled(f"traverse(lambda _: {value!r})", traverse)
