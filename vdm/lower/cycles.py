"""Unions that name themselves, such as `Shade = Tint | <Black>; Tint = Shade | <White>`, denote their other members."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import Type, TypeDefinition

if TYPE_CHECKING:
    from loosely.vdm.program import Program


def unwind(program: Program, definitions: Mapping[TypeDefinition, Node]) -> None:
    """Gives each such type a base that has the same values and does not lead back to it."""
    reached = {definition: _reached(definition) for definition in definitions}
    bases = {}
    for definition, node in definitions.items():
        if definition in reached[definition]:
            cycle = {other for other in reached[definition] if definition in reached.get(other, ())}
            if any(other.brands for other in cycle):
                raise node.error(
                    f"`{definition.name}` names itself beside an `eq` or `ord` clause; that is not supported"
                )
            bases[definition] = _union(_members(program, definition.base, cycle, {definition}))
            if not bases[definition].parts:
                raise node.error(f"`{definition.name}` is defined as itself")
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


def _members(program: Program, type_: Type, cycle: set[TypeDefinition], seen: set[TypeDefinition]) -> Iterator[Type]:
    """The members that lie outside the cycle. Those that are reached through an invariant stay subject to it."""
    definition = type_.definition
    if type_.kind == "union":
        for part in type_.parts:
            yield from _members(program, part, cycle, seen)
    elif definition is None or definition not in cycle:
        yield type_
    elif definition not in seen and definition not in program.invariants:
        seen.add(definition)
        yield from _members(program, definition.base, cycle, seen)
    elif definition not in seen:
        twin = copy.copy(definition)
        twin.type, twin.comparisons = type_._replace(definition=twin), {}
        twin.base = _union(_members(program, definition.base, cycle, seen | {definition}))
        program.invariants[twin] = program.invariants[definition]
        program.invariant_clauses[twin] = program.invariant_clauses[definition]
        yield from [twin.type] if twin.base.parts else []
