"""Collections that are made from unopened ones. Each can be measured or gone through without opening those."""

from __future__ import annotations

from loosely.logic.constraints import formulas
from loosely.logic.constraints.formulas import Quantity, Term
from loosely.logic.constraints.shapes import memberso, openo, pairso, shapeo
from loosely.logic.constraints.unknowns import Unknown, set_of
from loosely.vdm.values import Value, operators, types

_LONGEST_BUILT = 100_000


class Span(Unknown):
    """`{low, ..., high}`, for two integers."""

    family, is_peeled = "set", True

    def __init__(self, low: Quantity, high: Quantity) -> None:
        self.low, self.high = low, high
        length = formulas.add(formulas.subtract(high, low), 1)
        self.size = formulas.conditional(formulas.at_most(0, length), length, 0)

    async def shaped(self) -> Value:
        if isinstance(self.low, Term) or isinstance(self.high, Term):
            return await openo(self)
        return operators.set_range(operators.integers(self.low, self.high))

    async def peeled(self) -> tuple[Value, Value]:
        return self.low, Span(formulas.add(self.low, 1), self.high)


def span(low: Quantity, high: Quantity) -> Value:
    """The set of the integers between two numbers."""
    low, high = formulas.multiply(formulas.floor(formulas.multiply(low, -1)), -1), formulas.floor(high)
    if isinstance(low, Term) or isinstance(high, Term) or high - low > _LONGEST_BUILT:
        return Span(low, high)
    return frozenset(operators.integers(low, high))


class Joined(Unknown):
    """`front ^ back`"""

    family = "seq"

    def __init__(self, front: Value, back: Value, size: Quantity) -> None:
        self.parts, self.size = (front, back), size

    async def shaped(self) -> Value:
        return operators.concatenate(*[await shapeo(part) for part in self.parts])


class Projection(Unknown):
    """`elems`, `dom` or `rng` of a collection."""

    family = "set"

    def __init__(self, operator: str, whole: Value) -> None:
        self.operator, self.parts = operator, (whole,)
        if operator == "dom" and isinstance(whole, Unknown):
            self.size, self.type = whole.size, whole.type and types.set_of(types.part(whole.type, "map"))

    def of(self, item: Value) -> Value:
        """The member that an item of the collection gives."""
        return item if self.operator == "elems" else item[self.operator == "rng"]

    async def shaped(self) -> Value:
        if self.operator == "elems":
            return set_of(await memberso(self.parts[0]))
        return set_of([(True, self.of(pair)) for pair in await pairso(self.parts[0])])
