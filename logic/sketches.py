"""A sketch is what is known of a value from outside: a user's term, with holes where it has variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from loosely.logic.conjunction import FAIL, Primitive, Relation
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import assumeo
from loosely.logic.constraints.equality import distincto, elemento, sizeo, unifyo
from loosely.logic.constraints.shapes import kindo, pairso, shapeo, walko
from loosely.logic.constraints.unknowns import Unknown, family_of, is_number
from loosely.vdm.values import Product, Record, Value

Holes = Mapping[Any, Value]  # the value that each has met first


class Sketch(NamedTuple):
    """A `value`, a `hole` and a `record` have as `label` the value, the variable and the type's name; a `number` has
    its two bounds. A `seq` with a label has that sketch as its tail. A `map` has `seq`s of two as its parts. The other
    kinds are `tuple`, `set` and `any`."""

    kind: str
    label: Any = None
    parts: Sequence[Sketch] = ()


async def fito(sketch: Sketch, value: Value, holes: Holes) -> Holes:
    """The value fits the sketch. A few that do not may pass too, so whoever asks must compare them afterwards."""
    kind, label, parts = sketch
    if kind == "any":
        return holes
    if kind == "hole" and label not in holes:
        return {**holes, label: value}
    if kind in ("hole", "value"):
        await unifyo(value, holes[label] if kind == "hole" else label)
        return holes
    value = await kindo(value)
    if kind == "number":
        await assumeo(is_number(value) and formulas.at_most(label[0], value))
        await assumeo(formulas.at_most(value, label[1]))
        return holes
    if kind in ("tuple", "record"):
        is_kind = type(value) is Product if kind == "tuple" else isinstance(value, Record) and value[0].name == label
        await assumeo(is_kind and len(value) == len(parts) + 1)
        return await _eacho(parts, value[1:], holes)
    if family_of(value) != kind:
        await FAIL
    await assumeo((formulas.at_most if label else formulas.equal)(len(parts), await sizeo(value)))
    if kind == "seq":
        items, rest = await _fronto(value, len(parts))
        holes = await _eacho(parts, items, holes)
        return await fito(label, rest, holes) if label else holes
    members = await (distincto if kind == "set" else pairso)(value)
    for part in parts:
        if kind == "set" and part.kind == "value":
            await assumeo(await elemento(part.label, value))
        else:
            holes = await fito(part, await Primitive(lambda state: [(one, state) for one in members]), holes)
    return holes


async def _fronto(sequence: Value, count: int) -> tuple[list[Value], Value]:
    """The first items of a sequence that has so many, and the rest, which stays unopened if it can."""
    items: list[Value] = []
    while len(items) < count and isinstance(sequence := await walko(sequence), Unknown) and sequence.is_peeled:
        first, sequence = await Relation(sequence.peeled)
        items.append(first)
    if missing := count - len(items):
        opened = await shapeo(sequence)
        return [*items, *opened[:missing]], opened[missing:]
    return items, sequence


async def _eacho(sketches: Sequence[Sketch], values: Sequence[Value], holes: Holes) -> Holes:
    await assumeo(len(sketches) == len(values))
    for sketch, value in zip(sketches, values, strict=True):
        holes = await fito(sketch, value, holes)
    return holes
