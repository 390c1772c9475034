"""Python data to VDM values, and back."""

from __future__ import annotations

import enum
import math
import numbers as abstract
import sys
from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

from loosely.bridge import data
from loosely.vdm import values
from loosely.vdm.source import SpecError
from loosely.vdm.values import Value, numbers
from loosely.vdm.values.text import brief

RecordMaker = Callable[[str, list[Value]], Value]  # from a type's name, perhaps qualified, and the fields
FieldNames = Callable[[str, int], list[str]]  # from a type's name and its number of fields; empty for one with no name
_ATOMS = {values.TRUE: True, values.FALSE: False, values.VOID: data.VOID, values.UNASSIGNED: data.UNDEFINED}


def to_python(value: Value) -> Any:
    value = values.unbranded(value)
    kind = type(value)
    if kind is int or kind is Fraction or value is None:
        return value
    if kind is tuple:
        items = [to_python(item) for item in value]
        return "".join(map(str, items)) if items and all(type(item) is data.Char for item in items) else tuple(items)
    if kind is frozenset or kind is values.Map:
        keys = [to_python(key) for key in value]
        result = (
            frozenset(keys)
            if kind is frozenset
            else data.Map(zip(keys, [to_python(one) for one in value.values()], strict=True))
        )
        if len(result) < len(value):
            raise ValueError(
                f"{brief(value)} has no Python form, since Python takes True for 1; use the outcome's `text`"
            )
        return result
    if isinstance(value, values.Record):
        record = data.Record(value[0].name, *[to_python(field) for field in value[1:]])
        record.__setstate__((value[0].module, tuple(field.name for field in value[0].fields)))
        return record
    if kind is values.Product or kind is values.Token:
        return (data.Tuple if kind is values.Product else data.Token)(*[to_python(part) for part in value[1:]])
    if kind is values.Closure:
        return data.FunctionValue(value)
    return data.Char(value) if kind is str else data.Quote(value.text) if kind is values.Quote else _ATOMS[value]


def to_vdm(thing: Any, make_record: RecordMaker, field_names: FieldNames) -> Value:
    """Raises `TypeError` for what has no counterpart. An object with a `__vdm__` method stands for what that gives."""
    return _Converter(make_record, field_names).convert(thing)


def is_stand_in(thing: Any) -> bool:
    """Whether it goes in as a VDM value, and yet does not equal the Python data that comes out for that value."""
    kind = type(thing)
    is_own_class = hasattr(kind, "__vdm__") or hasattr(kind, "__dataclass_fields__") or isinstance(thing, enum.Enum)
    return is_own_class or kind in (_numpy("bool_"), _numpy("ndarray"), _numpy("float16"), _numpy("float32"))


class _Converter:
    def __init__(self, make_record: RecordMaker, field_names: FieldNames) -> None:
        self.field_names = field_names
        self.make_record = make_record
        self.inside: set[int] = set()

    def convert(self, thing: Any) -> Value:
        if type(thing) is int or thing is None:
            return thing
        if isinstance(thing, bool):
            return values.TRUE if thing else values.FALSE
        if isinstance(thing, str):
            return tuple(thing)
        if isinstance(thing, (abstract.Real, Decimal)):
            return _number(thing)
        if id(thing) in self.inside:
            raise TypeError(f"a {type(thing).__name__} that contains itself has no VDM counterpart")
        self.inside.add(id(thing))
        result = self.data(thing) if isinstance(thing, data.Data) else self.other(thing)
        self.inside.remove(id(thing))
        return result

    def other(self, thing: Any) -> Value:
        if hasattr(type(thing), "__vdm__"):
            return self.convert(thing.__vdm__())
        if isinstance(thing, Mapping):
            return values.Map({self.convert(key): self.convert(item) for key, item in thing.items()})
        if isinstance(thing, Set):
            return frozenset([self.convert(element) for element in thing])
        if isinstance(thing, Sequence) and not isinstance(thing, (bytes, bytearray, memoryview)):
            return tuple([self.convert(item) for item in thing])
        if isinstance(thing, enum.Flag):
            return frozenset([values.quote(str(member.name)) for member in thing])
        if isinstance(thing, enum.Enum):
            return values.quote(thing.name)
        if hasattr(type(thing), "__dataclass_fields__"):
            return self.dataclass(thing)
        if type(thing) is _numpy("bool_"):
            return self.convert(bool(thing))
        if type(thing) is _numpy("ndarray"):
            return self.convert(list(thing) if thing.ndim else thing[()])
        raise TypeError(f"a value of type {type(thing).__name__} has no VDM counterpart")

    def dataclass(self, thing: Any) -> Value:
        """The record of its class's name. Fields go by name if the names are the same, and otherwise in order."""
        import dataclasses

        name, own = type(thing).__name__, [field.name for field in dataclasses.fields(thing)]
        try:
            wanted = self.field_names(name, len(own))
        except SpecError as error:
            raise TypeError(f"the dataclass {name} has no VDM counterpart: {error.message}") from None
        if set(own) == set(wanted):
            own = wanted
        elif any(mine != theirs and mine in wanted for mine, theirs in zip(own, wanted, strict=True)):
            raise TypeError(f"the dataclass {name} has the fields {', '.join(own)}, and the record {', '.join(wanted)}")
        return self.make_record(name, [self.convert(getattr(thing, field)) for field in own])

    def data(self, thing: data.Data) -> Value:
        if isinstance(thing, data.Tuple):
            return values.product(*[self.convert(part) for part in thing])
        if isinstance(thing, data.Token):
            return values.token(self.convert(thing.value))
        if isinstance(thing, data.Record):
            name = f"{thing._module}`{thing.type_name}" if thing._module else thing.type_name
            return self.make_record(name, [self.convert(field) for field in thing])
        if isinstance(thing, data.Quote):
            return values.quote(thing.name)
        if thing is data.UNDEFINED:
            raise TypeError("a field that was never assigned has no value")
        return values.VOID if thing is data.VOID else thing._parts[0]


def _numpy(name: str) -> Any:
    """One of numpy's types, or `None` if the program has not imported numpy."""
    return getattr(sys.modules.get("numpy"), name, None)


def _number(number: Any) -> numbers.Number:
    if isinstance(number, abstract.Rational):
        return int(number.numerator) if number.denominator == 1 else Fraction(number)
    if not math.isfinite(number):
        raise TypeError(f"{number} is not a VDM number")
    if type(number) in (_numpy("float16"), _numpy("float32")):  # widening one would add digits to its decimal
        number = _numpy("format_float_scientific")(number)
    return numbers.normal(Fraction(number)) if isinstance(number, Decimal) else numbers.from_float(float(number))
