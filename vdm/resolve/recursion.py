"""What a call may lead to: the measures that it is compared with, and the states that it may use."""

from __future__ import annotations

from loosely.vdm.resolve.bindings import Binding, Function, Operation, State, StateField
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import patterns
from loosely.vdm.syntax.tree import Node


def watched(tables: Tables, function: Function) -> list[Function]:
    """The other functions with measures that it calls, and that call it, at any depth.

    It is given their latest measures after its arguments, to hand on to their next calls. So a function that makes
    choices has none: it must choose once for each list of arguments.
    """
    if function not in tables.watched:
        reached = {} if function.is_local else _reached(tables, function)
        measured = [one for one in reached if "measure_" in one.derived and one is not function]
        found = [one for one in measured if function in reached and function in _reached(tables, one)]
        tables.watched[function] = [] if not found or _chooses(tables, function) else found
    return tables.watched[function]


def _reached(tables: Tables, function: Function) -> dict[Function, None]:
    """The global functions that a call of it may lead to."""
    found: dict[Function, None] = {}
    todo = [function]
    while todo:
        fresh = [one for one in _callees(tables, todo.pop()) if one not in found]
        found.update(dict.fromkeys(fresh))
        todo += fresh
    return found


def _callees(tables: Tables, function: Function) -> list[Function]:
    if function not in tables.callees:
        named = tables.uses(function.definition.body) if function.definition.body else []
        tables.callees[function] = [one for one in named if isinstance(one, Function) and not one.is_local]
    return tables.callees[function]


def _chooses(tables: Tables, function: Function) -> bool:
    body = function.definition.body
    assert body
    return any(map(patterns.chooses, body.walk())) or any(isinstance(one, Operation) for one in tables.uses(body))


def states_reached(spec_tables: Tables, tables: Tables, text: Node) -> list[State]:
    """The states that evaluating the text may use. A value has a store of its own, so it leads to none."""
    found: dict[State, None] = {}
    seen: set[Binding] = set()
    todo = tables.uses(text)
    while todo:
        if (binding := todo.pop()) not in seen:
            seen.add(binding)
            if isinstance(binding, StateField):
                found[binding.state] = None
            elif isinstance(binding, Function | Operation):
                todo += spec_tables.uses(binding.definition)
                if isinstance(binding, Operation):
                    todo += spec_tables.writes.get(binding.definition.contract, [])
    return list(found)
