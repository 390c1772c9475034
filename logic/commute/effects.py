"""What one step does to one place, and whether the steps of a fold or a loop can be taken in any order."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from loosely.logic.commute.columns import (
    Unproved,
    has_column,
    refuse,
    spread,
)
from loosely.logic.commute.pool import require_distinct
from loosely.logic.commute.symbols import NUMBERS, Bounds, Excess, Place, Residue, kind_of
from loosely.vdm import limits
from loosely.vdm.values import FALSE, TRUE, Boolean, Value, identical, numbers

_BY_EARLIER = "what a step does depends on what earlier steps have done"
_FIRST = "first"
_ANYTHING: Bounds = (-math.inf, math.inf)


class Effect(NamedTuple):
    operation: str
    amount: Value = None
    modulus: int = 0


KEEP = Effect("")
# Effects with the same operation and modulus commute; those of `:=` do only if their amounts are equal.
OPERATIONS: dict[str, Callable[[Value, Value], Value]] = {
    "+": numbers.add,
    "*": numbers.multiply,
    "union": frozenset.union,
    "inter": frozenset.intersection,
    "\\": frozenset.difference,
    "max": max,
    "min": min,
    "not": lambda value, _: FALSE if value is TRUE else TRUE,
    ":=": lambda _, amount: amount,
}


class PathEnd(NamedTuple):
    """How one path through a step ends. It has no `effects` if it fails, or leaves the loop.

    Then its `leaving` stands for all that follows, if that owes nothing to earlier steps.
    """

    bounds: dict[Place, Bounds]
    effects: dict[Place, Effect] | None
    leaving: Hashable = None


class Summary(NamedTuple):
    """What one step does, on all its paths."""

    effects: dict[Place, Effect]
    dangers: list[dict[Place, Bounds]]  # where the places must not be when it is taken
    leaving: Hashable = None  # how it leaves the loop, if it does so in every order
    ends: Sequence[PathEnd] = ()  # if it leaves in some orders


def summaries(ends: list[PathEnd], count: int) -> Iterable[Summary]:
    """The summary for each of the elements of a batch."""
    if sum(end.effects is not None for end in ends) == 1 or not has_column(ends):
        return spread(summary(ends), count)
    return map(summary, spread(ends, count))


def summary(ends: Sequence[PathEnd]) -> Summary:
    """One effect for each place, which holds on every path."""
    good = [(bounds, effects) for bounds, effects, _ in ends if effects is not None]
    if not good:
        ways = [end.leaving for end in ends if end.leaving is not None]
        if not ways:
            raise Unproved("a step fails or leaves, with a result that depends on earlier steps")
        return Summary({}, [end.bounds for end in ends if end.leaving != ways[0]], ways[0])
    effects = good[0][1]
    if len(good) > 1:
        places = {place: None for _, effects in good for place in effects}
        effects = {p: _joined([(b.get(p, _ANYTHING), one.get(p, KEEP)) for b, one in good]) for p in places}
    dangers = [bounds for bounds, effects, _ in ends if effects is None]
    return Summary(effects, dangers, None, ends if any(end.leaving is not None for end in ends) else ())


def from_empty(effect: Effect) -> Effect:
    """The effect of making an entry, as that of adding to the zero or the empty set that it has counted as."""
    if effect.operation != ":=":
        raise Unproved
    return Effect("union" if kind_of(effect.amount) is frozenset else "+", effect.amount)


def from_nil(effect: Effect) -> Effect:
    """The effect of assigning to a place that is still `nil`. It means nothing until it is `_joined` with others."""
    return Effect(_FIRST, effect.amount)


def _neutral(effects: Sequence[Effect]) -> Value:
    """A number that can stand for `nil` before these effects, each of which would put its own amount in its place."""
    amounts = [effect.amount for effect in effects]
    match effects[0].operation if effects else "+":
        case "+" | "*" as operation:
            return int(operation == "*")
        case "max" | "min" as operation if all(type(one) in NUMBERS for one in amounts):
            return min(amounts) if operation == "max" else max(amounts)
    return None


def _number(value: Value) -> Value:
    return int(value is TRUE) if type(value) is Boolean else value if type(value) in NUMBERS else None


def _joined(pieces: list[tuple[Bounds, Effect]]) -> Effect:
    """The effect that does what each piece does, within that piece's bounds."""
    firsts = [effect.amount for _, effect in pieces if effect.operation == _FIRST]
    if firsts and len(firsts) < len(pieces):
        later = _joined([piece for piece in pieces if piece[1].operation != _FIRST])
        if later.modulus or later == (":=", None, 0) or not all(identical(one, later.amount) for one in firsts):
            raise Unproved(_BY_EARLIER)
        return later
    require_distinct(effect.amount for _, effect in pieces)
    if all(effect == pieces[0][1] for _, effect in pieces):
        return pieces[0][1]
    assigned = [(bounds, effect.amount) for bounds, effect in pieces if effect.operation == ":="]
    kept = [bounds for bounds, effect in pieces if effect == KEEP]
    if len(assigned) + len(kept) < len(pieces):
        raise Unproved(_BY_EARLIER)
    changing = [(bounds, value) for bounds, value in assigned if bounds != (_number(value),) * 2]
    kept += [bounds for bounds, value in assigned if bounds == (_number(value),) * 2]
    if not changing:
        return KEEP
    value = changing[0][1]
    if all(other == value for _, other in changing) and all(bounds == (_number(value),) * 2 for bounds in kept):
        return Effect(":=", value)
    if not kept and all(type(v) is Boolean and bounds == (1 - _number(v),) * 2 for bounds, v in changing):
        return Effect("not")
    if type(value) in NUMBERS and all(other == value for _, other in changing):
        if all(high <= value for (_, high), _ in changing) and all(low >= value for low, _ in kept):
            return Effect("max", value)
        if all(low >= value for (low, _), _ in changing) and all(high <= value for _, high in kept):
            return Effect("min", value)
    raise Unproved(_BY_EARLIER)


def outcome(
    steps: Sequence[Summary], held: Callable[[Place], Value], size: Callable[[Place], tuple[int, int]] = refuse
) -> dict[Place, Value]:
    """What each changed place holds after all the steps, if that is the same in every order and no order fails.

    For a place, `size` gives the `SIZE` in a step that finds it unchanged, and what each earlier step adds to that.
    """
    by_place: dict[Place, list[Effect]] = defaultdict(list)
    runs = [list(run) for _, run in itertools.groupby(steps, id)]  # a batch whose steps are alike has one summary
    for run in runs:
        for place, effect in run[0].effects.items():
            if effect.operation:
                by_place[place] += [effect] * len(run)

    def start(place: Place) -> Value:
        return _neutral(by_place.get(place, ())) if (value := held(place)) is None else value

    final = {
        place: effects[0].amount
        if len(effects) == 1 and effects[0].operation == ":="
        else _after(start(place), effects)
        for place, effects in by_place.items()
    }

    def effect_on(place: Place, step: Summary) -> Effect:
        if type(place) is not Excess:
            return step.effects.get(place, KEEP)
        effect = step.effects.get(place.place, KEEP)
        if effect.operation not in ("", "+") or effect.modulus:
            raise Unproved("it compares the size of what is left with a value that is no sum")
        return Effect("+", (effect.amount or 0) - size(place.place)[1])

    @functools.cache
    def reach(place: Place) -> Bounds:
        if type(place) is Residue:
            return _residues(start(place.place), by_place.get(place.place, []), place.modulus)
        if type(place) is Excess:
            sums = [effect_on(place, step) for step in steps]  # or else the start may be no number
            return _reach(start(place.place) - size(place.place)[0], sums)
        return _reach(start(place), by_place.get(place, []))

    def avoids(place: Place, danger: Bounds, own: Effect) -> bool:
        low, high = reach(place)
        if own.operation == "+" and not own.modulus:  # the step comes after some of the others, never after itself
            low, high = low - min(own.amount, 0), high - max(own.amount, 0)
        return bool(high < danger[0] or low > danger[1])

    for step in map(operator.itemgetter(0), runs):
        for danger in step.dangers:
            if not any(avoids(place, bounds, effect_on(place, step)) for place, bounds in danger.items()):
                raise Unproved("a check or an early end may be reached in some orders only")
    return final


def _after(value: Value, effects: list[Effect]) -> Value:
    operation, first, modulus = effects[0]
    operations, amounts, moduli = zip(*effects, strict=True)
    if len({*operations}) > 1 or len({*moduli}) > 1 or operation == _FIRST:
        raise Unproved("its steps change one value in ways that do not commute")
    if operation == ":=" and not all(identical(amount, first) for amount in amounts):
        raise Unproved("different elements give different values, and only one of those is kept")
    if operation == "+" and not modulus and {type(value), *map(type, amounts)} == {int}:
        return sum(amounts, value)
    if operation in ("+", "*"):
        _require_exact(operation, [value, *amounts])
    if operation in ("union", "inter", "\\"):
        require_distinct(itertools.chain(value, *amounts))
        return OPERATIONS[operation](value, *amounts)
    for amount in amounts:
        value = OPERATIONS[operation](value, amount)
        value = value % modulus if modulus else value
    return value


def _require_exact(operation: str, amounts: Iterable[Value]) -> None:
    """Raises `Unproved` if a denominator could grow so large that it is rounded, since then the order matters."""
    denominators = [amount.denominator for amount in amounts if type(amount) is Fraction]
    if (
        math.lcm(*denominators) if operation == "+" else math.prod(denominators)
    ).bit_length() > limits.DENOMINATOR_BITS:
        raise Unproved("its fractions grow so large that they are rounded")


def _reach(start: Value, effects: list[Effect]) -> Bounds:
    """Bounds on what a place holds after any of the effects."""
    operation, _, modulus = effects[0] if effects else KEEP
    found = [_number(start), *(_number(effect.amount) for effect in effects)]
    if None in found:
        return _ANYTHING
    if modulus:
        return min(found[0], 0), max(found[0], modulus - 1)
    if operation == "+":
        return found[0] + sum(min(one, 0) for one in found[1:]), found[0] + sum(max(one, 0) for one in found[1:])
    if operation == "*":
        return _ANYTHING if min(found) < 0 else (found[0] if min(found) >= 1 else 0, math.inf)
    return (found[0] if operation == "max" else min(found)), (found[0] if operation == "min" else max(found))


def _residues(start: int, effects: list[Effect], modulus: int) -> Bounds:
    """Bounds on what a place holds after any of the effects, `mod` the modulus."""
    if all(one.operation == "+" and not one.amount % modulus and not one.modulus % modulus for one in effects):
        return start % modulus, start % modulus
    return 0, modulus - 1


def reach_of_parts(operation: str, values: list[Value]) -> Bounds:
    """Bounds on what the operation makes of any one or more of the values."""
    if not all(type(value) in NUMBERS for value in values):
        return _ANYTHING
    least, *middle, most = sorted(values)
    low, _ = _reach(least, [Effect(operation, value) for value in (*middle, most)])
    _, high = _reach(most, [Effect(operation, value) for value in (*middle, least)])
    return low, high
