"""Definitions that need themselves: types that have no finite value, and values that cannot be worked out."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.bindings import Function, GlobalValue
from loosely.vdm.resolve.tables import Tables, diagnostic
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import Type, TypeDefinition

T = TypeVar("T", bound=Hashable)
_MOST_NAMED = 5


def _circles(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> Iterator[list[T]]:
    """Circles in a graph, no two of which share a vertex."""
    path: dict[T, int] = {}
    done: set[T] = set()
    used: set[T] = set()
    for start in starts:
        pending = [iter([start])]
        while pending:
            if (vertex := next(pending[-1], None)) is None:
                pending.pop()
                done.update([path.popitem()[0]] if path else [])
            elif vertex in path:
                if vertex not in used and used.isdisjoint(circle := list(path)[path[vertex] :]):
                    used.update(circle)
                    yield circle
            elif vertex not in done:
                path[vertex] = len(path)
                pending.append(iter(successors(vertex)))


def _through(names: list[str]) -> str:
    more = ", ..." * (len(names) > _MOST_NAMED)
    return f", through {', '.join(f'`{name}`' for name in names[:_MOST_NAMED])}{more}" if names else ""


def endless_types(tables: Tables) -> Iterator[Diagnostic]:
    """An error for each circle of types in which every value would have to hold another."""
    places = {one: node.name for node, one in tables.definitions.items() if isinstance(node, _TypeNode)}
    users: dict[TypeDefinition, list[TypeDefinition]] = {}
    for definition in places:
        for part in _held(definition):
            users.setdefault(part, []).append(definition)
    endless, todo = set(places), list(places)
    while todo:
        if (one := todo.pop()) in endless and all(_has_values(part, endless) for part in _content(one)):
            endless.remove(one)
            todo += users.get(one, ())
    starts = [one for one in places if one in endless]
    for first, *rest in _circles(starts, lambda one: [part for part in _held(one) if part in endless]):
        message = f"`{first.name}` has no values: each would have to hold another{_through([one.name for one in rest])}"
        yield diagnostic("circular-type", places[first], message)


_TypeNode = nodes.TypeDef | nodes.RecordDef
_HOLDING = ("product", "set1", "seq1")


def _content(definition: TypeDefinition) -> list[Type]:
    return [definition.base, *(field.type for field in definition.fields)]


def _held(definition: TypeDefinition) -> set[TypeDefinition]:
    """The types on which it depends whether this one has values."""
    found, todo = set(), _content(definition)
    while todo:
        if (type_ := todo.pop()).definition:
            found.add(type_.definition)
        elif type_.kind in (*_HOLDING, "union"):
            todo += type_.parts
    return found


def _has_values(type_: Type, endless: set[TypeDefinition]) -> bool:
    if type_.kind == "union":
        return not type_.parts or any(_has_values(part, endless) for part in type_.parts)
    if type_.kind in _HOLDING:
        return all(_has_values(part, endless) for part in type_.parts)
    return type_.definition not in endless


def circular_values(tables: Tables, definitions: Iterable[Node]) -> Iterator[Diagnostic]:
    """An error for each circle of values that surely need one another, perhaps through functions.

    A circle of functions alone gets a warning.
    """

    def needs(node: Node) -> Iterator[Node]:
        body = (
            node.body
            if isinstance(node, nodes.FunctionDef)
            else node.value
            if isinstance(node, nodes.ValueDef)
            else None
        )
        for part in _evaluated(body):
            if isinstance(value := tables.meanings.get(part), GlobalValue):
                yield value.definition
            elif isinstance(part, nodes.Apply):
                head = part.function.name if isinstance(part.function, nodes.Instantiation) else part.function
                if isinstance(callee := tables.meanings.get(head), Function) and len(callee.stages) == 1:
                    yield callee.definition

    for circle in _circles(definitions, needs):
        if values := [one for one in circle if isinstance(one, nodes.ValueDef)]:
            first = values[0]
            message = f"`{_name(first)}` is defined in a circle{_through([_name(x) for x in circle if x is not first])}"
            yield diagnostic("circular-value", first.pattern, message)
        else:
            name, *others = map(_name, circle)
            message = f"`{name}` always calls itself{_through(others)}, so it never ends"
            yield diagnostic("always-fails", circle[0].children()[0], message, "warning")


def _name(node: Node) -> str:
    part = node.children()[0]
    return part.source.text[part.offset : part.end]


def _evaluated(expression: Node | None) -> Iterator[Node]:
    """The names and the calls that every evaluation of it comes to."""
    todo = [expression] if expression else []
    while todo:
        match node := todo.pop():
            case nodes.Name():
                yield node
            case nodes.Apply(function, arguments):
                yield node
                todo += [function, *arguments]
            case nodes.Conditional(test=first) | nodes.Cases(subject=first) | nodes.Connective(left=first):
                todo.append(first)
            case nodes.Quantified(binds) | nodes.SetComprehension(_, binds) | nodes.MapComprehension(_, binds):
                todo += binds
            case nodes.SeqComprehension(_, bind):
                todo.append(bind)
            case nodes.LetBe(bind, _, body):
                todo += [bind, body]
            case nodes.Lambda() | nodes.FunctionDef() | nodes.PatternForm() | nodes.TypeForm():
                pass
            case _:
                todo += node.children()
