"""Operators on values with unknown parts. One with no rule here labels its operands, and runs on ordinary values."""

from __future__ import annotations

import functools
from collections.abc import Awaitable, Callable, Sequence

from loosely.logic.conjunction import FAIL, Relation
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import forko, requireo
from loosely.logic.constraints.equality import elemento, equalo, sizeo, subseto
from loosely.logic.constraints.formulas import Formula, Quantity, Term, all_of, any_of, negation
from loosely.logic.constraints.shapes import expecto, kindo, labelo, memberso, pairso, shapeo, trutho
from loosely.logic.constraints.unknowns import (
    Coded,
    Pair,
    Unknown,
    boolean,
    family_of,
    is_ground,
    is_number,
    map_of,
    set_of,
)
from loosely.logic.constraints.views import Joined, Projection, span
from loosely.vdm.core import Op, ops
from loosely.vdm.values import NOTHING, Branded, Map, Value, operators

Rule = Callable[..., Awaitable[Value]]  # gives `NOTHING` where it does not apply
RULES: dict[Op, Rule] = {}
_MOST_FACTORS = 16


async def operateo(op: Op, *operands: Value) -> Value:
    """What an operator of VDM gives."""
    assert op.signature
    pairs = zip(operands, op.signature.operands, strict=True)
    given = [value if family == "any" else await expecto(value, family) for value, family in pairs]
    if "bool" in op.signature.operands:
        given = [await trutho(value) for value in given]
    if op in RULES and (op in _ON_SPINE or not all(map(is_ground, given))):
        result = await RULES[op](*given)
    else:
        result = NOTHING
    if result is NOTHING:
        result = op.function(*[await labelo(value) for value in given])
    return boolean(result) if op.is_test else result


def _rule(*operators: Op) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        RULES.update(dict.fromkeys(operators, rule))
        return rule

    return register


def _plain(function: Callable[..., Value]) -> Rule:
    async def rule(*operands: Value) -> Value:
        return function(*operands)

    return rule


def _dividing(function: Callable[[Quantity, Quantity], Quantity]) -> Rule:
    async def rule(a: Quantity, b: Quantity) -> Value:
        await requireo(negation(formulas.equal(b, 0)), "runtime", "division by zero")
        return function(a, b)

    return rule


def _comparing(function: Callable[[Quantity, Quantity], Formula], *, uses_equality: bool) -> Rule:
    async def operand(value: Value) -> Value:
        while type(value := await kindo(value, keeps_brand=True)) is Branded:
            if value[0].less or (uses_equality and value[0].equal):
                break
            value = value[1]
        return value

    async def rule(a: Value, b: Value) -> Value:
        a, b = await operand(a), await operand(b)
        return function(a, b) if is_number(a) and is_number(b) else NOTHING

    return rule


def _negated(positive: Callable[..., Awaitable[Formula]]) -> Rule:
    async def rule(*operands: Value) -> Value:
        return negation(await positive(*operands))

    return rule


def _projecting(operator: str) -> Rule:
    async def rule(whole: Value) -> Value:
        view = Projection(operator, whole)
        return view if isinstance(whole, Unknown) else await view.shaped()

    return rule


def _restricting(side: int, *, keeps: bool) -> Rule:
    async def rule(a: Value, b: Value) -> Value:
        mapping, chosen = (a, b) if side else (b, a)
        return map_of([p for p in await pairso(mapping) if await forko(await elemento(p[side], chosen)) == keeps])

    return rule


def _filtering(*, keeps: bool) -> Rule:
    async def rule(a: Value, b: Value) -> Value:
        tested = [(guard, await elemento(value, b), value) for guard, value in await memberso(a)]
        return set_of((all_of([guard, test if keeps else negation(test)]), value) for guard, test, value in tested)

    return rule


_U, _B = ops.UNARY, ops.BINARY
RULES |= {
    _U["not"]: _plain(negation),
    _U["+"]: _plain(lambda a: a),
    _U["-"]: _plain(lambda a: formulas.multiply(a, -1)),
    _U["abs"]: _plain(formulas.absolute),
    _U["floor"]: _plain(formulas.floor),
    _U["card"]: sizeo,
    _U["len"]: sizeo,
    **{_U[name]: _projecting(name) for name in ("elems", "dom", "rng")},
    _B["<=>"]: _plain(formulas.equivalence),
    _B["="]: equalo,
    _B["<>"]: _negated(equalo),
    _B["<"]: _comparing(formulas.less, uses_equality=False),
    _B["<="]: _comparing(formulas.at_most, uses_equality=True),
    _B[">"]: _comparing(lambda a, b: formulas.less(b, a), uses_equality=True),
    _B[">="]: _comparing(lambda a, b: formulas.at_most(b, a), uses_equality=False),
    _B["+"]: _plain(formulas.add),
    _B["-"]: _plain(formulas.subtract),
    _B["*"]: _plain(formulas.multiply),
    _B["/"]: _dividing(formulas.divide),
    _B["div"]: _dividing(formulas.div),
    _B["rem"]: _dividing(formulas.rem),
    _B["mod"]: _dividing(formulas.mod),
    _B["in set"]: elemento,
    _B["not in set"]: _negated(elemento),
    _B["subset"]: subseto,
    _B["inter"]: _filtering(keeps=True),
    _B["\\"]: _filtering(keeps=False),
    _B["<:"]: _restricting(0, keeps=True),
    _B["<-:"]: _restricting(0, keeps=False),
    _B[":>"]: _restricting(1, keeps=True),
    _B[":->"]: _restricting(1, keeps=False),
}
_ON_SPINE = {_U["len"], _U["hd"], _U["tl"], _B["^"]}  # their rules are quicker than a look for unknown parts


@_rule(_B["**"])
async def _power(base: Value, exponent: Quantity) -> Value:
    base, times = await kindo(base), await labelo(exponent)
    if type(base) is Term and is_number(base) and type(times) is int and 0 <= times <= _MOST_FACTORS:
        factors: list[Quantity] = [1, *[base] * times]
        return functools.reduce(formulas.multiply, factors)
    return operators.iterate(await labelo(base), times)


@_rule(_B["psubset"])
async def _proper_subset(a: Value, b: Value) -> Value:
    return all_of([await subseto(a, b), negation(await subseto(b, a))])


@_rule(_B["union"])
async def _union(a: Value, b: Value) -> Value:
    return set_of([*await memberso(a), *await memberso(b)])


@_rule(_U["dunion"])
async def _distributed_union(sets: Value) -> Value:
    present = [await expecto(one, "set") for guard, one in await memberso(sets) if await forko(guard)]
    return set_of([member for one in present for member in await memberso(one)])


# Sequences


@_rule(_U["inds"])
async def _indices(items: Value) -> Value:
    return span(1, await sizeo(items))


async def _split(items: Value, operator: str) -> tuple[Value, Value]:
    await requireo(formulas.less(0, await sizeo(items)), "runtime", f"`{operator}` of the empty sequence")
    if isinstance(items, Unknown) and items.is_peeled:
        return await Relation(items.peeled)
    items = await shapeo(items)
    return (items[0], items[1:] if operator == "tl" else ()) if items else await FAIL


@_rule(_U["hd"])
async def _head(items: Value) -> Value:
    return (await _split(items, "hd"))[0]


@_rule(_U["tl"])
async def _tail(items: Value) -> Value:
    return (await _split(items, "tl"))[1]


@_rule(_U["reverse"])
async def _reversed(items: Value) -> Value:
    return (await shapeo(items))[::-1]


@_rule(_B["^"])
async def _concatenation(front: Value, back: Value) -> Value:
    if isinstance(front, Unknown) or isinstance(back, Unknown):
        return Joined(front, back, formulas.add(await sizeo(front), await sizeo(back)))
    return operators.concatenate(front, back)


@_rule(_U["conc"])
async def _distributed_concatenation(sequences: Value) -> Value:
    return operators.conc(tuple([await shapeo(await expecto(one, "seq")) for one in await shapeo(sequences)]))


async def subsequenceo(items: Value, first: Quantity, last: Quantity) -> Value:
    items = await shapeo(items)
    low, high = (formulas.conditional(formulas.at_most(end, len(items)), end, len(items) + 1) for end in (first, last))
    low, high = (formulas.conditional(formulas.at_most(0, end), end, 0) for end in (low, high))
    return operators.subsequence(items, await labelo(low), await labelo(high))


# Looking up, and changing


def merged(test: Formula, yes: Value, no: Value) -> Value:
    """One value that is `yes` where the test holds and else `no`, if both are numbers or booleans; else `NOTHING`."""
    if is_number(yes) and is_number(no):
        return formulas.conditional(test, yes, no)
    if family_of(yes) == family_of(no) == "bool":
        first, second = (one if type(one) is Term else operators.truth(one) for one in (yes, no))
        return boolean(any_of([all_of([test, first]), all_of([negation(test), second])]))
    if type(yes) is type(no) is Coded and yes.codes == no.codes:
        code = formulas.conditional(test, yes.code, no.code)
        return Coded(code, yes.codes) if isinstance(code, Term) else yes.codes[int(code)]
    return NOTHING


async def _selected(options: Sequence[tuple[Formula, Value]]) -> Value:
    """The value whose test holds, where just one does."""
    *others, (_, found) = [option for option in options if option[0] is not False] or await FAIL
    for test, value in others:
        found = merged(test, value, found)
    if found is not NOTHING:
        return found
    for test, value in options:
        if await forko(test):
            return value
    return await FAIL


async def lookupo(container: Value, key: Value) -> Value:
    """`container(key)`, for a sequence or a map."""
    container = await kindo(container)
    if type(container) in (tuple, Map) and is_ground(key):
        return operators.apply(container, key)
    if family_of(container) == "map":
        options = [(await equalo(key, one), item) for one, item in await pairso(container)]
        await requireo(any_of(test for test, _ in options), "runtime", "the key is not in the domain of the map")
        return await _selected(options)
    if family_of(container) != "seq":
        return operators.apply(await labelo(container), await labelo(key))
    index = await expecto(key, "integer")
    inside = all_of([formulas.at_most(1, index), formulas.at_most(index, await sizeo(container))])
    await requireo(inside, "runtime", "the index is outside the sequence")
    while type(index) is int and isinstance(container, Unknown) and container.is_peeled:
        first, rest = await Relation(container.peeled)
        if index == 1:
            return first
        container, index = await kindo(rest), index - 1
    return await _selected([(formulas.equal(index, at), item) for at, item in enumerate(await shapeo(container), 1)])


async def mapo(pairs: Sequence[Pair], *, overrides: bool = False) -> Value:
    """The map of these pairs. Unless a later pair `overrides` an earlier one, equal keys must have equal values."""
    if all(is_ground(key) for key, _ in pairs) and (overrides or len(dict(pairs)) == len(pairs)):
        return Map(pairs)
    if is_ground(tuple(pairs)):
        return operators.make_map(pairs)
    found: list[Pair] = []
    for key, item in pairs:
        for position, (other, earlier) in enumerate(found):
            if await forko(await equalo(key, other)):
                if not overrides:
                    await requireo(await equalo(item, earlier), "runtime", "the map would give a key two values")
                found[position] = (other, item)
                break
        else:
            found.append((key, item))
    return map_of(found)


@_rule(_B["munion"])
async def _map_union(a: Value, b: Value) -> Value:
    return await mapo([*await pairso(a), *await pairso(b)])


@_rule(_B["++"])
async def _override(whole: Value, changes: Value) -> Value:
    if family_of(whole := await kindo(whole)) != "seq":
        return await mapo([*await pairso(await expecto(whole, "map")), *await pairso(changes)], overrides=True)
    whole = await shapeo(whole)
    for key, item in await pairso(changes):
        await lookupo(whole, key)
        whole = operators.put(whole, await labelo(key), item)
    return whole


async def puto(container: Value, key: Value, item: Value) -> Value:
    """The map or sequence after `container(key) := item`."""
    if family_of(container := await shapeo(container)) == "map" and not (type(container) is Map and is_ground(key)):
        return await mapo([*await pairso(container), (key, item)], overrides=True)
    if type(container) is tuple and not is_ground(key):
        await lookupo((*container, item), key)
    return operators.put(
        container if type(container) in (tuple, Map) else await labelo(container), await labelo(key), item
    )
