"""Goals that find out as much of a value as is needed: its kind, its outermost shape, or all of it."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator

from loosely.logic.conjunction import DEEPER, STATE, Primitive, Relation
from loosely.logic.constraints import formulas
from loosely.logic.constraints.assignments import Assignments
from loosely.logic.constraints.conditions import CONDITION, assuming, forko
from loosely.logic.constraints.formulas import Formula, Quantity, Term
from loosely.logic.constraints.unknowns import (
    Coded,
    Member,
    OpenMap,
    OpenSet,
    Pair,
    Unknown,
    boolean,
    collection_of,
    family_of,
    is_ground,
    map_of,
    set_of,
)
from loosely.logic.terms import State
from loosely.vdm.values import Branded, Fault, Map, Value, operators, order

_NOUNS = {"number": "a number", "set": "a set", "seq": "a sequence", "map": "a map", "bool": "a boolean"}


async def walko(value: Value) -> Value:
    """The value, or what it has been bound to."""
    if isinstance(value, Unknown):
        state = await STATE
        while isinstance(value, Unknown) and value in state:
            value = state[value].value
    return value


async def kindo(value: Value, *, keeps_brand: bool = False) -> Value:
    """The value, once it is known what kind it is. A collection is not opened."""
    while True:
        value = await walko(value)
        if isinstance(value, Unknown) and not value.family:
            value = await value.shaped()
        elif type(value) is Branded and not keeps_brand:
            value = value[1]
        else:
            return value


async def shapeo(value: Value) -> Value:
    """The value with its outermost shape."""
    value = await kindo(value)
    return await shapeo(await Relation(value.shaped)) if isinstance(value, Unknown) else value


async def expecto(value: Value, family: str) -> Value:
    """The value as a `number`, `integer`, `bool`, `set`, `seq` or `map`; a model in which it is none fails."""
    value = await kindo(value)
    if type(value) is Coded and isinstance(value.codes, tuple):
        value = await labelo(value)
    wanted = "number" if family == "integer" else family
    if family_of(value) != wanted:
        if is_ground(value):
            operators.not_a("an integer" if family == "integer" else _NOUNS[family], value)
        raise Fault("type", f"expected {_NOUNS[wanted]}")
    if family == "integer" and not await forko(formulas.is_whole(value)):
        raise Fault("type", "expected an integer") if type(value) is Term else operators.not_a("an integer", value)
    return formulas.floor(value) if family == "integer" else value


async def trutho(value: Value) -> Formula:
    value = await expecto(value, "bool")
    return value if type(value) is Term else operators.truth(value)


async def known_sizeo(collection: Unknown) -> Quantity | None:
    size = collection.size
    return (await STATE)[CONDITION].simplified(size) if isinstance(size, Term) else size


async def nexto(collection: Unknown) -> tuple[Value, Value] | None:
    """The first item and the rest, or `None` if it is empty. Where it could have ended, to go on is to go deeper."""
    size, before = await known_sizeo(collection), (await STATE)[CONDITION].depth
    assert size is not None
    if await forko(formulas.at_most(size, 0)):
        return None
    if (await STATE)[CONDITION].depth != before:
        await DEEPER
    return await Relation(collection.peeled)


async def openo(collection: Unknown) -> Value:
    """The collection that peeling gives."""
    items, rest = list[Value](), collection
    while isinstance(rest := await walko(rest), Unknown) and rest.is_peeled:
        if (pair := await nexto(rest)) is None:
            return collection_of(collection.family, items)
        items.append(pair[0])
        rest = pair[1]
    return collection_of(collection.family, [*items, *await shapeo(rest)])  # only the rest of a sequence can be bound


async def memberso(collection: Value) -> list[Member]:
    """The members of a set, ascending if they are known, or the items of a sequence."""
    collection = await shapeo(collection)
    if type(collection) is OpenSet:
        return list(collection.members)
    return [(True, item) for item in (collection if type(collection) is tuple else order.ascending(collection))]


async def pairso(mapping: Value) -> list[Pair]:
    mapping = await shapeo(mapping)
    return (
        list(mapping.pairs) if type(mapping) is OpenMap else [(key, mapping[key]) for key in order.ascending(mapping)]
    )


async def rebuildo(value: Value, leaf: Callable[[Value], Awaitable[Value]]) -> Value:
    """The value, opened all through, with what `leaf` gives for each number, boolean and code that is unknown."""
    if is_ground(value):
        return value
    value = await kindo(value, keeps_brand=True)
    if isinstance(value, Unknown):
        return await rebuildo(await Relation(value.shaped), leaf)
    if type(value) in (Term, Coded):
        return await leaf(value)
    if type(value) is OpenSet:
        return set_of([(True, await rebuildo(item, leaf)) for guard, item in value.members if await forko(guard)])
    if type(value) in (Map, OpenMap):
        return map_of([(await rebuildo(key, leaf), await rebuildo(item, leaf)) for key, item in await pairso(value)])
    return type(value)([await rebuildo(part, leaf) for part in value]) if isinstance(value, tuple) else value


async def settleo(value: Value) -> Value:
    """The value with no shape left unknown."""
    return await rebuildo(value, _kept)


async def _kept(value: Value) -> Value:
    return value


async def labelo(value: Value) -> Value:
    """The value as an ordinary one: a disjunction of all that it can be, the smallest first."""
    return await rebuildo(value, _labelled)


async def _labelled(value: Term | Coded) -> Value:
    if isinstance(value, Coded):
        return value.codes[await _labelled(value.code)]
    if value.sort == "bool":
        return boolean(await forko(value))
    if not isinstance(known := (await STATE)[CONDITION].simplified(value), Term):
        return known

    def each(state: State) -> Iterator[tuple[Value, State]]:
        for (number,) in Assignments(state[CONDITION], [value]):
            yield number, assuming(state, formulas.equal(value, number))

    return await Primitive(each, may_be_endless=True)
