"""What the explorer tries: operations as users write them, and the models and operations of the library's classes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, SupportsIndex

from loosely.bridge.contracts import ContractError, shown
from loosely.bridge.lists import LinkedList, Queue, Stack
from loosely.bridge.settree import DIRECTIONS
from loosely.bridge.trees import Tree

_call = operator.methodcaller


class Operation(NamedTuple):
    label: str
    concrete: Callable[[Any], Any]
    abstract: Callable[[Any], Any]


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


def _method(name: str, *arguments: Any) -> Operation:
    return _labelled(f"{name}({', '.join(map(repr, arguments))})", _call(name, *arguments))


class _StackModel(list[Any]):
    def push(self, value: Any) -> None:
        self.insert(0, value)

    def pop(self, index: SupportsIndex = 0) -> Any:
        return super().pop(index)

    def top(self) -> Any:
        return self[0]


class _QueueModel(list[Any]):
    enqueue = list.append

    def dequeue(self) -> Any:
        return self.pop(0)

    def head(self) -> Any:
        return self[0]


class _ListModel(list[Any]):
    def insert(self, index: SupportsIndex, value: Any) -> None:
        if abs(operator.index(index)) > len(self):
            raise IndexError(index)
        super().insert(index, value)

    def traverse(self, function: Callable[[Any], Any]) -> None:
        self[:] = map(function, self)


def default_model(sample: Any) -> Callable[[], Any]:
    if isinstance(sample, Tree):
        return sample.to_set_tree().copy
    for kind, model in (Stack, _StackModel), (Queue, _QueueModel), (LinkedList, _ListModel):
        if isinstance(sample, kind):
            return functools.partial(model, list(sample))
    raise ContractError("explore", "a class of your own comes with a `model`")


def default_operations(sample: Any, data: list[Any], depth: int) -> list[Operation]:
    if isinstance(sample, Stack):
        changes = [*[_method("push", one) for one in data], _method("pop"), _method("top")]
    elif isinstance(sample, Queue):
        changes = [*[_method("enqueue", one) for one in data], _method("dequeue"), _method("head")]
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
        *[_method("insert", *pair) for pair in pairs],
        *[_labelled(f"[{index}] = {one!r}", _call("__setitem__", index, one)) for index, one in pairs],
        *[_labelled(f"del [{index}]", _call("__delitem__", index)) for index in indices],
        *[_labelled(f"[{index}]", operator.itemgetter(index)) for index in indices],
        *[_method("pop", index) for index in (0, -1)],
        *[_traversal(one) for one in data[:1]],
        _method("reverse"),
        _labelled("reversed", lambda items: list(reversed(items))),
    ]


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
    return _labelled(f"traverse(lambda _: {value!r})", _call("traverse", lambda _: value))
