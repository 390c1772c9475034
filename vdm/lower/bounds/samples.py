"""A few small values of a type. A search tries them when a bound fails, so that the predicate shows why."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from loosely.vdm import values
from loosely.vdm.values import Value, types
from loosely.vdm.values.types import Type, TypeDefinition

_MOST = 16


def few(type_: Type, near: Iterable[Value]) -> tuple[Value, ...]:
    """Values of the type's shape, whatever its invariants say. Numbers lie around those that are `near`, and zero."""
    centres = [math.floor(one) for one in near if type(one) in (int, Fraction)]
    numbers = list(dict.fromkeys(centre + step for centre in [*centres, 0] for step in (0, 1, -1, 2)))
    return tuple(_few(type_, numbers, ()))


def few_rows(*columns: Iterable[Value]) -> tuple[tuple[Value, ...], ...]:
    """The first few combinations of one value from each column."""
    return tuple(itertools.islice(itertools.product(*columns), _MOST))


def _few(type_: Type, numbers: list[int], within: tuple[TypeDefinition, ...]) -> Iterator[Value]:
    def inner(part: Type) -> list[Value]:
        return list(itertools.islice(_few(part, numbers, (*within, *filter(None, [definition]))), _MOST))

    family, definition = types.family(type_), type_.definition
    if definition in within:
        return
    if definition and family == "record":
        fields = few_rows(*(inner(field.type) for field in definition.fields))
        yield from (definition.record_class((definition, *row)) for row in fields)
    elif definition or family == "union":
        yield from itertools.chain(*map(inner, [definition.base] if definition else type_.parts))
    elif family == "product":
        yield from (values.product(*row) for row in few_rows(*map(inner, type_.parts)))
    elif family in ("set", "seq", "map"):
        build = types.CLASSES[family]
        yield from [] if type_.kind.endswith("1") else [build()]
        yield from (build([row] if family == "map" else row) for row in few_rows(*map(inner, type_.parts))[:2])
    else:
        atoms = [*numbers, values.TRUE, values.FALSE, None, "a", values.token(0), values.quote(type_.name)]
        yield from (atom for atom in atoms if types.has_shape(atom, type_))
