"""Unions that name themselves, such as `Shade = Tint | <Black>; Tint = Shade | <White>`, denote their other members."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping

from loosely.vdm.resolve.bindings import Derived
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, Type, TypeDefinition

Invariants = dict[TypeDefinition, Derived]


def unwind(tables: Tables, invariants: Invariants, definitions: Mapping[TypeDefinition, Node]) -> None:
    """Gives each such type a base that has the same values and does not lead back to it."""
    reached = {definition: _reached(definition) for definition in definitions}
    bases = {}
    for definition, node in definitions.items():
        if definition in reached[definition]:
            cycle = {other for other in reached[definition] if definition in reached.get(other, ())}
            bases[definition] = _union(_members(invariants, definition.base, cycle, {definition}))
            if any(other.brands for other in cycle):
                message = f"`{definition.name}` names itself beside an `eq` or `ord` clause; that is not supported"
                tables.error("unsupported", node, message)
            elif not bases[definition].parts:
                tables.error("circular-type", node, f"`{definition.name}` is defined as itself")
                bases[definition] = ANY
    for definition, base in bases.items():
        definition.base = base


def _reached(definition: TypeDefinition) -> set[TypeDefinition]:
    """The named types that it includes through unions and names alone."""
    found: set[TypeDefinition] = set()
    todo = [definition.base]
    while todo:
        type_ = todo.pop()
        if type_.kind == "union":
            todo += type_.parts
        elif type_.kind == "named" and type_.definition and type_.definition not in found:
            found.add(type_.definition)
            todo.append(type_.definition.base)
    return found


def _union(members: Iterator[Type]) -> Type:
    return Type("union", tuple(dict.fromkeys(members)))


def _members(
    invariants: Invariants, type_: Type, cycle: set[TypeDefinition], seen: set[TypeDefinition]
) -> Iterator[Type]:
    """The members that lie outside the cycle. Those that are reached through an invariant stay subject to it."""
    definition = type_.definition
    if type_.kind == "union":
        for part in type_.parts:
            yield from _members(invariants, part, cycle, seen)
    elif definition is None or definition not in cycle:
        yield type_
    elif definition not in seen and definition not in invariants:
        seen.add(definition)
        yield from _members(invariants, definition.base, cycle, seen)
    elif definition not in seen:
        twin = copy.copy(definition)
        twin.type, twin.comparisons = type_._replace(definition=twin), {}
        twin.base = _union(_members(invariants, definition.base, cycle, seen | {definition}))
        invariants[twin] = invariants[definition]
        yield from [twin.type] if twin.base.parts else []
