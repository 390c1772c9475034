"""Types: when a value belongs to one. inhabitants.py goes the other way, from a type to its values."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

from loosely.logic.calls import clauseo
from loosely.logic.clauses import Env, Run
from loosely.logic.closures import held
from loosely.logic.conjunction import Relation
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import ando, forko, oro, requireo
from loosely.logic.constraints.equality import equalo, sizeo
from loosely.logic.constraints.formulas import Formula, Term, all_of, any_of, implication, negation
from loosely.logic.constraints.shapes import kindo, labelo, memberso, pairso, walko
from loosely.logic.constraints.unknowns import Coded, Unknown, family_of, is_ground
from loosely.logic.constraints.views import Joined
from loosely.vdm.values import Branded, Map, Product, Token, Value, types, unbranded
from loosely.vdm.values import brands as branding
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import Type, TypeDefinition

_LEAST = {"nat1": 1, "nat": 0}


async def coerceo(value: Value, type_: Type, what: str, env: Env) -> Value:
    """The value as a member of the type; a model in which it is none fails."""
    if (belongs := await belongso(value, type_, env)) is not True:
        has_shape, shown = await belongso(value, type_, env, False), brief(value) if is_ground(value) else "unknown"
        if "type" not in env.run.skipped:
            await requireo(has_shape, "type", f"{what} is {shown}, which is not of type `{type_}`")
        message = f"{what} is {shown}, which breaks the invariant of `{type_}`"
        await requireo(implication(has_shape, belongs), "invariant", message)
    return value if "type" in env.run.skipped else await membero(value, type_, env)


async def membero(value: Value, type_: Type, env: Env) -> Value:
    """A value of the type, now with the type's `eq` and `ord` clauses, and with its functions held to their types."""
    has_functions, has_brands = env.run.remembered(
        ("holds", type_), lambda: (types.holds_functions(type_), brands(type_))
    )
    if _is_declared(value, type_) or not (has_functions or has_brands or (env.run.spec.branded and is_ground(value))):
        return value
    if type_.definition and type_.definition.brands and not is_ground(value):
        return Branded((type_.definition, await membero(await kindo(value), type_.definition.base, env)))
    return branding.conform(await labelo(value), type_, functools.partial(held, env.run))


def brands(type_: Type) -> bool:
    """Whether a part of its values, outside any record, has an `eq` or `ord` clause."""
    return any(definition.brands for definition in _named_in(type_)[0])


def _named_in(type_: Type) -> tuple[set[TypeDefinition], set[str]]:
    """The named types and the constructors within it. A record was checked when it was made, and is not looked into."""
    found, kinds, todo = set[TypeDefinition](), set[str](), [type_]
    while todo:
        kind, parts, _, definition = todo.pop()
        kinds.add(kind)
        todo += parts
        if kind == "named" and definition and definition not in found:
            found.add(definition)
            todo.append(definition.base)
    return found, kinds


def _is_only_a_shape(run: Run, type_: Type) -> bool:
    def look() -> bool:
        definitions, kinds = _named_in(type_)
        return "inmap" not in kinds and not any(definition.has_invariant for definition in definitions)

    return run.remembered(("shape", type_), look)


def _is_declared(value: Value, type_: Type) -> bool:
    """Whether it is an unknown that has been made as a value of the type."""
    return isinstance(value, Term | Coded | Unknown) and value.type is not None and types.is_subtype(value.type, type_)


async def belongso(value: Value, type_: Type, env: Env, with_invariants: bool = True) -> Formula:
    """When the value is of the type."""
    if type_.kind in ("any", "unit") or _is_declared(value, type_):
        return True
    if _is_only_a_shape(env.run, type_) and is_ground(value):
        return types.has_shape(value, type_)
    kind, definition, parts = type_.kind, type_.definition, type_.parts
    if kind == "named" and definition:
        fits = await belongso(value, definition.base, env, with_invariants)
        return await ando(fits, Relation(invarianto, value, definition, env)) if with_invariants else fits
    if kind == "union":
        found: Formula = False
        for part in parts:
            found = await oro(found, Relation(belongso, value, part, env, with_invariants))
        return found
    value, family = await kindo(value), types.family(type_)
    if type(value) is Coded:
        if not isinstance(value.codes, tuple):
            return types.has_shape(value.codes[0], type_)
        return any_of([await equalo(value, one) for one in value.codes if types.has_shape(one, type_)])
    if type(value) is Term:
        is_whole = kind in ("rat", "real") or family == "bool" or formulas.is_whole(value)
        return family_of(value) == family and all_of(
            [is_whole, kind not in _LEAST or formulas.at_most(_LEAST[kind], value)]
        )
    if kind == "product":
        fits = type(value) is Product and len(value) == len(parts) + 1
        return fits and await _eacho(zip([True] * len(parts), value[1:], parts, strict=True), env, with_invariants)
    if family not in ("set", "seq", "map"):
        return (
            type(value) is Token
            if kind == "token"
            else family_of(value) in ("", family) and types.has_shape(value, type_)
        )
    return family_of(value) == family and await _collectiono(value, type_, env, with_invariants)


async def _collectiono(value: Value, type_: Type, env: Env, with_invariants: bool) -> Formula:
    family, parts = types.family(type_), type_.parts
    fits = formulas.less(0, await sizeo(value)) if type_.kind in ("set1", "seq1") else True
    if type_.kind != "inmap" and _is_declared(value, plain := Type(family, parts)):
        return fits
    if isinstance(value, Joined):
        return all_of([fits, await _eacho([(True, one, plain) for one in value.parts], env, with_invariants)])
    if family != "map":
        members = [(guard, member, parts[0]) for guard, member in await memberso(value)]
        return all_of([fits, await _eacho(members, env, with_invariants)])
    pairs = await pairso(value)
    if type_.kind == "inmap":
        fits = all_of([negation(await equalo(a, b)) for index, (_, a) in enumerate(pairs) for _, b in pairs[:index]])
    sides = [(True, *side) for pair in pairs for side in zip(pair, parts, strict=True)]
    return all_of([fits, await _eacho(sides, env, with_invariants)])


async def _eacho(parts: Iterable[tuple[Any, ...]], env: Env, with_invariants: bool) -> Formula:
    """When each value that is there, by its guard, is of its type."""
    found: Formula = True
    for guard, value, type_ in parts:
        misfit = await ando(all_of([found, guard]), Relation(_misfito, value, type_, env, with_invariants))
        if (found := all_of([found, negation(misfit)])) is False:
            break
    return found


async def _misfito(value: Value, type_: Type, env: Env, with_invariants: bool) -> Formula:
    return negation(await belongso(value, type_, env, with_invariants))


async def invarianto(value: Value, definition: TypeDefinition, env: Env) -> Formula:
    """When a value of the definition's shape meets its invariant, if it has one that is checked."""
    if not definition.has_invariant:
        return True
    value = await membero(value, definition.base, env) if definition.type.kind == "named" else value
    return await clauseo(env.run.spec.invariants[definition], [value], env)


async def recordo(definition: TypeDefinition, fields: Iterable[Value], env: Env) -> Value:
    """The record with these fields, which must be of their types and meet its invariant."""
    checked = [await fieldo(value, definition, position, env) for position, value in enumerate(fields, 1)]
    return await soundo(definition.record_class((definition, *checked)), env)


async def fieldo(value: Value, definition: TypeDefinition, position: int, env: Env) -> Value:
    name, type_ = definition.fields[position - 1]
    return await coerceo(value, type_, f"field {f'`{name}`' if name else position} of `{definition.name}`", env)


async def soundo(record: Value, env: Env) -> Value:
    """The record, which must meet its invariant."""
    if (holds := await invarianto(record, record[0], env)) is not True:
        shown = brief(record, 120) if is_ground(record) else "a record"
        await requireo(holds, "invariant", f"{shown} breaks the invariant of `{record[0].name}`")
    return record


def alike(collection: Value, env: Env, *sides: branding.Side) -> Value:
    """The collection, once the values on these sides of it have met each other, if they are known."""
    if not (env.run.spec.branded and is_ground(collection)):
        return collection
    return branding.alike(collection, *sides)


def with_alike_keys(pairs: list[Value], env: Env) -> list[Value]:
    keys = alike(tuple(key for key, _ in pairs), env, branding.ITEMS)
    return [(key, item) for key, (_, item) in zip(keys, pairs, strict=True)]


async def alikeo(members: tuple[Value, ...], env: Env) -> tuple[Value, ...]:
    """Members of one set. If one has an `eq` clause, so do the others that fit its type and have no clauses."""
    if not env.run.spec.branded or is_ground(members):
        return tuple(alike(members, env, branding.ITEMS))
    for member in members:
        if type(model := await kindo(member, keeps_brand=True)) is Branded and model[0].equal:
            return tuple([await _like(one, model[0].type, env) for one in members])
    return members


async def _like(member: Value, type_: Type, env: Env) -> Value:
    is_plain = type(await kindo(member, keeps_brand=True)) is not Branded
    fits = is_plain and await forko(await belongso(member, type_, env, False))
    return await membero(member, type_, env) if fits else member


async def adoptedo(value: Value, other: Value) -> Value:
    """A value that meets those of a type with an `eq` clause takes that type, if it fits. `other` shows the type."""
    value, other = await walko(value), await walko(other)
    if not is_ground(value):
        return value
    if isinstance(other, Unknown) and other.type and brands(other.type) and types.has_shape(value, other.type):
        return branding.conform(value, other.type)
    return _adopted(value, other) if is_ground(other) else value


def _adopted(value: Value, other: Value) -> Value:
    if type(other) is Branded:
        fits = type(value) is not Branded and types.has_shape(value, other[0].type)
        return branding.conform(value, other[0].type) if fits else value
    if type(value) is not type(other) or not isinstance(value, frozenset | tuple | Map) or not other:
        return value
    if type(value) is Map:
        key, item = next(iter(other.items()))
        return Map({_adopted(one, key): _adopted(value[one], item) for one in value})
    if type(value) is Product and len(value) == len(other):
        return Product(map(_adopted, value, other))
    if type(value) not in (frozenset, tuple):
        return value
    example = next((one for one in other if unbranded(one) is not one), next(iter(other)))
    return type(value)(_adopted(one, example) for one in value)
