"""The proof for a loop that leaves in every order once a sum has grown, though at a step that depends on the order."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

from loosely.logic.commute.columns import Unproved
from loosely.logic.commute.effects import KEEP, Summary, outcome
from loosely.logic.commute.symbols import NUMBERS, Place
from loosely.vdm.values import Value


def first_to_leave(steps: Sequence[Summary], held: Callable[[Place], Value]) -> int:
    """The step that leaves the loop if they are taken in this order. Raises unless all orders leave, in one way."""
    exits = [end for step in steps for end in step.ends if end.leaving is not None]
    ways = {end.leaving for end in exits} | {step.leaving for step in steps}
    if len(ways - {None}) > 1:
        raise Unproved
    final = outcome(list(map(_without_exits, steps)), held)
    for place in final.keys() & {place for end in exits for place in end.bounds}:
        own = [step.effects.get(place, KEEP) for step in steps]
        if type(held(place)) in NUMBERS and all(one.operation in ("", "+") and not one.modulus for one in own):
            amounts = [one.amount or 0 for one in own]
            index = _first(steps, place, held(place), amounts)
            if index is not None and _every_order_leaves(steps, place, final[place], amounts):
                return index
    raise Unproved


def _without_exits(step: Summary) -> Summary:
    """The step, with only its failures as dangers."""
    if not step.ends:
        return step
    return step._replace(dangers=[end.bounds for end in step.ends if end.effects is None and end.leaving is None])


def _first(steps: Sequence[Summary], place: Place, start: Value, amounts: list[Value]) -> int | None:
    """The first step that leaves, if the sum at the place decides that for it and for those before it."""
    for index, value in enumerate(itertools.accumulate(amounts[:-1], initial=start)):
        if (possible := _may(steps[index], place, value)) != {"stay"}:
            return index if possible == {"leave"} else None
    return None


def _every_order_leaves(steps: Sequence[Summary], place: Place, total: Value, amounts: list[Value]) -> bool:
    """Whether some step always leaves, or else whichever is the last to add to the sum does."""
    if any(step.leaving is not None for step in steps):
        return True
    adding = [(step, amount) for step, amount in zip(steps, amounts, strict=True) if amount]
    return bool(adding) and all(_may(step, place, total - amount) == {"leave"} for step, amount in adding)


def _may(step: Summary, place: Place, value: Value) -> set[str]:
    """What the step may do, other than fail, if the place holds the value."""
    if not step.ends:
        return {"stay" if step.leaving is None else "leave"}
    possible = set()
    for end in step.ends:
        low, high = end.bounds.get(place, (-math.inf, math.inf))
        if low <= value <= high and (end.effects is not None or end.leaving is not None):
            possible.add("stay" if end.leaving is None else "leave")
    return possible
