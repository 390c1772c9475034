"""Takes what a conjunction says of a collection's size before anything opens the collection.

In `rev(s) = [1, 2] and len s < 9`, the first conjunct alone would try ever longer sequences. An invariant may do the
same, so that of the collection's type waits too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loosely.logic.clauses import Env, valueo
from loosely.logic.conjunction import STATE, Relation
from loosely.logic.constraints.conditions import SEEKS_FAILURES, assumeo, supposing
from loosely.logic.constraints.equality import unifyo
from loosely.logic.constraints.formulas import at_most, equal, less
from loosely.logic.constraints.shapes import walko
from loosely.logic.constraints.unknowns import Unknown, family_of, is_ground, is_number
from loosely.logic.constraints.views import Projection
from loosely.logic.inhabitants import uncheckedo
from loosely.logic.variables import free_keys, reaches_state
from loosely.vdm.resolve.bindings import Routine
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Record, Value, types
from loosely.vdm.values.types import Type

_MIRRORED = {"=": "=", ">": "<", ">=": "<="}
_COMPARISONS = {"=": equal, "<": less, "<=": at_most}
_MEASURED = {("len",): "seq", ("card",): "set", ("card", "dom"): "map", ("dom",): "map"}


class _Bound(NamedTuple):
    """`prefixes name.fields operator limit`, such as `card dom r.table <= 3`."""

    prefixes: tuple[str, ...]
    name: nodes.Name
    fields: tuple[str, ...]
    operator: str
    limit: Node


def conjuncts(node: Node) -> list[Node]:
    """The operands of a chain of `and`, in order."""
    found: list[Node] = []
    while isinstance(node, nodes.Connective) and node.operator == "and":
        found += reversed(conjuncts(node.right))
        node = node.left
    return [node, *reversed(found)]


async def boundedo(predicates: Sequence[Node], env: Env) -> None:
    """The bounds among these predicates hold. All of the predicates are to be wished true afterwards.

    No failure is found outside a bound. So where failures are sought, a bound overtakes another conjunct only if the
    values are too many to try, as in the engine.
    """
    overtakes, waiting = False, list[Relation[None]]()
    for conjunct, bounds in env.run.remembered(("bounds", *predicates), lambda: _stated(predicates)):
        is_taken = False
        for bound in bounds:
            if not is_taken and _is_settled(conjunct, bound.name, env):
                is_taken, invariants = await Relation(_takeno, bound, env, overtakes)
                waiting += invariants
        overtakes = overtakes or not is_taken
    for invariant in reversed(waiting):
        await invariant


def _stated(predicates: Sequence[Node]) -> list[tuple[Node, list[_Bound]]]:
    """Each conjunct, with the ways to read it as a bound."""
    found = []
    for conjunct in [one for predicate in predicates for one in conjuncts(predicate)]:
        readings = []
        if isinstance(conjunct, nodes.Binary):
            left, operator, right = conjunct.left, conjunct.operator, conjunct.right
            readings = [_read(left, operator, right), _read(right, _MIRRORED.get(operator, ""), left)]
        found.append((conjunct, [one for one in readings if one]))
    return found


def _read(subject: Node, operator: str, limit: Node) -> _Bound | None:
    prefixes, fields = tuple[str, ...](), tuple[str, ...]()
    while isinstance(subject, nodes.Unary):
        prefixes, subject = (*prefixes, subject.operator), subject.operand
    while isinstance(subject, nodes.FieldSelect):
        fields, subject = (subject.field.text, *fields), subject.operand
    operators = ("=", "subset") if prefixes in ((), ("dom",)) else _COMPARISONS if prefixes in _MEASURED else ()
    is_bound = operator in operators
    return _Bound(prefixes, subject, fields, operator, limit) if is_bound and isinstance(subject, nodes.Name) else None


def _is_settled(conjunct: Node, name: nodes.Name, env: Env) -> bool:
    """Whether the name is a local one, and no earlier conjunct can change what this one reads."""

    def calls_on_a_state() -> bool:
        names = [one for one in conjunct.walk() if isinstance(env.tables.meanings.get(one), Routine)]
        return any(reaches_state(one, env) for one in names)

    is_fixed = all(key in env.values for key in free_keys([conjunct], env))
    return is_fixed and bool(free_keys([name], env)) and not env.run.remembered(("calls", conjunct), calls_on_a_state)


async def _takeno(bound: _Bound, env: Env, overtakes: bool) -> tuple[bool, list[Relation[None]]]:
    """Whether the bound is on an unopened collection and has been assumed, and the invariants that have waited."""
    whole = await walko(await supposing(True, Relation(valueo, bound.name, env)))
    if not isinstance(whole, Unknown) and not (bound.fields and isinstance(whole, Record) and not is_ground(whole)):
        return False, []
    limit = await supposing(True, Relation(valueo, bound.limit, env))
    if limit is NOTHING or not is_ground(limit):
        return False, []
    is_careful, waiting = overtakes and (await STATE)[SEEKS_FAILURES], list[Relation[None]]()
    for field in (*bound.fields, None):
        if is_careful and isinstance(whole, Unknown) and not (whole.type and _is_vast(whole.type, env)):
            return False, waiting
        whole, invariants = await uncheckedo(whole)
        waiting += invariants
        if field and not (isinstance(whole, Record) and field in whole[0].positions):
            return False, waiting
        whole = await walko(whole[whole[0].positions[field]]) if field else whole
    return isinstance(whole, Unknown) and await _limitedo(whole, bound, limit), waiting


async def _limitedo(collection: Unknown, bound: _Bound, limit: Value) -> bool:
    """Assumes the bound, and tells whether it could: its operands must be of the right kinds."""
    family = _MEASURED.get(bound.prefixes, family_of(limit))
    if collection.size is None or not collection.type or collection.family != family:
        return False
    if bound.prefixes not in ((), ("dom",)):
        if is_number(limit):
            await assumeo(_COMPARISONS[bound.operator](collection.size, limit))
        return is_number(limit)
    if (bound.prefixes or bound.operator == "subset") and family_of(limit) != "set":
        return False
    has_clauses = any(one.brands or one.has_custom_equality for one in types.definitions_in(collection.type))
    if bound.operator == "subset" or has_clauses:  # to compare by a clause would be to label the members
        await assumeo(at_most(collection.size, len(limit)))
    else:
        await unifyo(Projection("dom", collection) if bound.prefixes else collection, limit)
    return True


def _is_vast(type_: Type, env: Env, within: tuple[Type, ...] = ()) -> bool:
    """Whether it has too many values to try. An invariant may leave few, unless the engine has found no such bound."""
    if definition := type_.definition:
        if definition.has_invariant and not env.run.solves:
            return False
        parts = [definition.base] if type_.kind == "named" else [field.type for field in definition.fields]
        return type_ in within or any(_is_vast(part, env, (*within, type_)) for part in parts)
    is_endless = types.family(type_) in ("number", "token", "char", "seq")
    return is_endless or any(_is_vast(part, env, within) for part in type_.parts)
