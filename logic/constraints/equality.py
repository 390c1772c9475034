"""`=`, `in set` and `card` on values that may have unknown parts: as formulas, and as a goal that makes two equal."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from loosely.logic.conjunction import FAIL, STATE
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import assumeo, forko
from loosely.logic.constraints.formulas import Formula, Quantity, Term, all_of, any_of, implication, negation
from loosely.logic.constraints.shapes import kindo, known_sizeo, labelo, memberso, pairso, shapeo, trutho, walko
from loosely.logic.constraints.unknowns import (
    Coded,
    OpenMap,
    OpenSet,
    Unknown,
    family_of,
    is_ground,
    is_number,
    map_of,
    set_of,
)
from loosely.logic.constraints.views import Projection, Span
from loosely.logic.terms import State
from loosely.vdm.values import Branded, CustomEqualityRecord, Map, Record, Tagged, Value, brands, order, types


async def equalo(a: Value, b: Value) -> Formula:
    """When the two are equal."""
    if type(a) is Term and is_number(a) and is_number(b):
        return formulas.equal(a, b)
    if is_ground(a) and is_ground(b):
        return brands.equal(a, b)
    a, b = await walko(a), await walko(b)
    if a is b and isinstance(a, Unknown) and a.type:
        return True
    a, b = await kindo(a, keeps_brand=True), await kindo(b, keeps_brand=True)
    if any(type(one) in (Branded, CustomEqualityRecord) and one[0].equal for one in (a, b)):
        return bool(await labelo(a) == await labelo(b))
    a, b = await kindo(a), await kindo(b)
    if Coded in (type(a), type(b)):
        return await (_same_code(a, b) if type(a) is Coded else _same_code(b, a))
    if (family := family_of(a)) != family_of(b):
        return False
    if family in ("number", "bool"):
        return formulas.equal(a, b) if family == "number" else formulas.equivalence(await trutho(a), await trutho(b))
    if family:
        return await _same_collection(family, a, b)
    if not (isinstance(a, Tagged) and isinstance(b, Tagged)):
        return a is b or (type(a) is str and a == b)
    positions = a[0].compared if type(a) is CustomEqualityRecord else range(1, len(a))
    return a[0] is b[0] and len(a) == len(b) and await _pairwise([a[i] for i in positions], [b[i] for i in positions])


async def identicalo(a: Value, b: Value) -> Formula:
    """When nothing tells the two apart, whatever an `eq` clause or a `:-` field lets `=` say."""
    return await equalo(await _plain(a), await _plain(b))


async def may_differo(value: Value) -> bool:
    """Whether it may differ from a value that it equals."""
    if isinstance(value := await walko(value), Unknown):
        found = types.definitions_in(value.type) if value.type else ()
        parts = () if value.type else value.parts
        return any(one.has_custom_equality for one in found) or any([await may_differo(part) for part in parts])
    if type(value) is CustomEqualityRecord or (type(value) is Branded and value[0].equal):
        return True
    return any([await may_differo(part) for part in _parts(value)])


def _parts(value: Value) -> Iterable[Value]:
    if isinstance(value, OpenSet | OpenMap):
        return itertools.chain(*value.members if isinstance(value, OpenSet) else value.pairs)
    return value.items() if type(value) is Map else value if isinstance(value, tuple | frozenset) else ()


async def _plain(value: Value) -> Value:
    """The value with no equality of its own in any part."""
    declared = value.type if isinstance(value := await walko(value), Unknown) else None
    if declared and not any(one.brands or one.has_custom_equality for one in types.definitions_in(declared)):
        return value
    if (family := family_of(value := await shapeo(value))) == "set":
        return set_of([(guard, await _plain(member)) for guard, member in await memberso(value)])
    if family == "map":
        return map_of([await _plain(pair) for pair in await pairso(value)])
    if not isinstance(value, tuple):
        return value
    return (Record if type(value) is CustomEqualityRecord else type(value))([await _plain(part) for part in value])


async def _pairwise(first: Sequence[Value], second: Sequence[Value]) -> Formula:
    tests = []
    for a, b in zip(first, second, strict=True):
        tests.append(await equalo(a, b))
        if tests[-1] is False:
            break
    return all_of(tests)


async def _same_code(a: Coded, b: Value) -> Formula:
    if type(b) is not Coded:
        b = await labelo(b) if isinstance(b, Tagged) and b in a.codes else b
        return is_ground(b) and b in a.codes and formulas.equal(a.code, a.codes.index(b))
    if a.codes == b.codes:
        return formulas.equal(a.code, b.code)
    few, other = (a, b) if isinstance(a.codes, tuple) else (b, a)
    listed = few.codes if isinstance(few.codes, tuple) else ()
    return any_of([all_of([await _same_code(few, one), await _same_code(other, one)]) for one in listed])


async def _same_collection(family: str, a: Value, b: Value) -> Formula:
    if isinstance(a, Unknown) or isinstance(b, Unknown):
        sizes = await sizeo(a), await sizeo(b)
        if 0 in sizes:
            return formulas.equal(*sizes)
        if not await forko(formulas.equal(*sizes)):
            return False
    a, b = await shapeo(a), await shapeo(b)
    if family == "set":
        return all_of([await subseto(a, b), await subseto(b, a)])
    if family == "seq":
        return len(a) == len(b) and await _pairwise(a, b)
    if type(a) is type(b) is Map:
        return a.keys() == b.keys() and await _pairwise(*([one[key] for key in order.ascending(a)] for one in (a, b)))
    first, second = await pairso(a), await pairso(b)
    return len(first) == len(second) and all_of([any_of([await _pairwise(p, q) for q in second]) for p in first])


async def elemento(value: Value, whole: Value) -> Formula:
    """When the value is in the set, or in the sequence."""
    if type(value := await walko(value)) is Branded and value[0].equal:  # it may equal a member that differs from it
        return any_of([all_of([guard, await equalo(value, member)]) for guard, member in await memberso(whole)])
    if isinstance(whole := await kindo(whole), Span):
        if not is_number(value := await kindo(value)):
            return False
        return all_of(
            [formulas.is_whole(value), formulas.at_most(whole.low, value), formulas.at_most(value, whole.high)]
        )
    if type(whole := await shapeo(whole)) is frozenset:
        if is_ground(value):
            return value in whole
        if len(whole) > 2 and set(map(type, whole)) == {int} and max(whole) - min(whole) == len(whole) - 1:
            return await elemento(value, Span(min(whole), max(whole)))
    return any_of([all_of([guard, await equalo(value, member)]) for guard, member in await memberso(whole)])


async def subseto(a: Value, b: Value) -> Formula:
    members, b = await memberso(a), b if isinstance(b, Span) else await shapeo(b)
    return all_of([implication(guard, await elemento(member, b)) for guard, member in members])


async def firsto(whole: Value) -> list[tuple[Formula, Value]]:
    """Each member of a set, with when it is there and equals none before it.

    Known members go first, which takes fewer tests, unless it matters which of two equal ones is kept.
    """
    members = await memberso(whole)
    in_turn = type(whole) is not frozenset and any([await may_differo(value) for _, value in members])
    known = dict.fromkeys(value for guard, value in members if guard is True and is_ground(value) and not in_turn)
    found: list[tuple[Formula, Value]] = [(True, value) for value in known]
    earlier = found[:]
    for guard, value in members:
        if in_turn or guard is not True or not is_ground(value):
            repeats = [all_of([there, await equalo(other, value)]) for there, other in earlier]
            found.append((all_of([guard, *map(negation, repeats)]), value))
            earlier.append((guard, value))
    return found


async def distincto(whole: Value) -> list[Value]:
    """The members of a set, each once: a disjunction of the ways in which they may be absent or equal."""
    if type(whole := await shapeo(whole)) is frozenset:
        return order.ascending(whole)
    return [value for is_first, value in await firsto(whole) if await forko(is_first)]


async def sizeo(collection: Value) -> Quantity:
    collection = await kindo(collection)
    if isinstance(collection, Unknown) and (size := await known_sizeo(collection)) is not None:
        return size
    if type(collection := await shapeo(collection)) is OpenSet:
        return formulas.count([is_first for is_first, _ in await firsto(collection)])
    return len(collection.pairs if type(collection) is OpenMap else collection)


async def unifyo(a: Value, b: Value) -> None:
    """The two are equal. An unknown is bound to the other side, and sizes are tied before anything is opened."""
    a, b = await walko(a), await walko(b)
    for one, other in (a, b), (b, a):
        if isinstance(one, Unknown) and one.type and not _occurs(one, other, await STATE) and await one.takes(other):
            return
    a, b = await kindo(a, keeps_brand=True), await kindo(b, keeps_brand=True)
    for one, other in (a, b), (b, a):
        if isinstance(one, Projection) and one.operator == "dom" and type(other) is frozenset:
            whole = await walko(one.parts[0])
            if isinstance(whole, Unknown) and await whole.keyed(other):
                return
    if family_of(a) == family_of(b) and any(isinstance(one, Unknown) for one in (a, b)):
        await assumeo(formulas.equal(await sizeo(a), await sizeo(b)))
        await unifyo(await shapeo(a), await shapeo(b))
    elif (
        type(a) is type(b)
        and isinstance(a, tuple)
        and type(a) not in (Branded, CustomEqualityRecord)
        and not is_ground((a, b))
    ):
        is_tagged = isinstance(a, Tagged)
        if len(a) != len(b) or (is_tagged and a[0] is not b[0]):
            await FAIL
        for first, second in zip(a[is_tagged:], b[is_tagged:], strict=True):
            await unifyo(first, second)
    else:
        await assumeo(await equalo(a, b))


def _occurs(variable: Unknown, value: Value, state: State) -> bool:
    todo = [value]
    while todo:
        value = todo.pop()
        if value is variable:
            return True
        if isinstance(value, Unknown):
            todo += [state[value].value] if value in state else value.parts
        elif type(value) is not frozenset:
            todo += _parts(value)
    return False


async def precedeso(a: Value, b: Value) -> Formula:
    """When one value comes before another in a fixed order. An unknown set's members ascend, so it comes once."""
    first, second = await _outline(a), await _outline(b)
    holds: Formula = False
    for x, y in reversed(list(zip(first, second, strict=False))):
        if isinstance(x, str) or isinstance(y, str):
            holds = holds if x == y else (not isinstance(y, str), str(x)) < (not isinstance(x, str), str(y))
        else:
            holds = any_of([formulas.less(x, y), all_of([formulas.at_most(x, y), holds])])
    return holds


async def _outline(value: Value) -> list[str | Quantity]:
    """The value as words for its shapes and numbers for its leaves. Up to a word that differs, two have one form."""
    value = await shapeo(value)
    if type(value) is Coded:
        return [repr(value.codes) if isinstance(value.codes, tuple) else type(value.codes).__name__, value.code]
    if (family := family_of(value)) in ("number", "bool"):
        return [family, value if family == "number" else formulas.conditional(await trutho(value), 1, 0)]
    if not family and not isinstance(value, Tagged):
        return [repr(value)]
    parts = await pairso(value) if family == "map" else [x for _, x in await memberso(value)] if family else value[1:]
    word = f"{family or getattr(value[0], 'location', value[0])} {len(parts)}"
    return [word, *[piece for part in parts for piece in await _outline(part)]]
