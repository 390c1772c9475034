"""VDM types, and what can be known from them before a run.

The type that the lowering gives an expression is a guarantee, not a declaration: every check that it rests on has
been made. A check is left out only where `is_subtype` proves that it would pass.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from loosely.vdm import values
from loosely.vdm.source import Location
from loosely.vdm.values import Value, pacing


class Type(NamedTuple):
    """`kind` is a basic type, a constructor such as `set1` or `product`, `quote`, `named`, `record` or `variable`."""

    kind: str
    parts: tuple[Type, ...] = ()  # for a function, the result and then the parameters
    name: str = ""
    definition: TypeDefinition | None = None

    def __str__(self) -> str:
        inner = [f"({part})" if part.kind in ("product", "union", "function") else str(part) for part in self.parts]
        if self.kind == "union" and NIL in self.parts:
            return f"[{' | '.join(str(part) for part in self.parts if part != NIL)}]"
        if self.kind in ("union", "product"):
            return (" | " if self.kind == "union" else " * ").join(inner) or "nothing"
        if self.kind == "function":
            return f"{' * '.join(inner[1:]) or '()'} -> {inner[0]}"
        if self.parts:
            return f"{self.kind} {'of ' if len(inner) == 1 else ''}{' to '.join(inner)}"
        return f"<{self.name}>" if self.kind == "quote" else self.name or self.kind


class Field(NamedTuple):
    name: str  # empty if the field has none
    type: Type


ANY, NEVER, NIL, UNIT = Type("any", name="?"), Type("union"), Type("nil"), Type("unit", name="()")
BOOL, CHAR, TOKEN = Type("bool"), Type("char"), Type("token")
NAT1, NAT, INT, REAL = Type("nat1"), Type("nat"), Type("int"), Type("real")

_NUMBERS = {"nat1": 0, "nat": 1, "int": 2, "rat": 3, "real": 3}
_WIDER = {"set1": "set", "seq1": "seq", "inmap": "map"}
_MOST_MEMBERS = 12


class TypeDefinition:
    """A named type or a record type. Its parts are filled in once every name is known."""

    def __init__(self, name: str, module: str, location: Location | None, *, is_record: bool) -> None:
        self.name = name
        self.module = module
        self.location = location
        self.type = Type("record" if is_record else "named", name=name, definition=self)
        self.base = ANY
        self.fields: list[Field] = []
        self.positions: dict[str, int] = {}  # of each named field in a `Record`
        self.compared: list[int] = []  # positions of the fields that `=` looks at
        self.has_invariant = False
        self.comparisons: dict[tuple[Type, Type], bool] = {}  # remembered answers of `is_subtype`
        self.equal: Callable[[Value, Value], bool] | None = None
        self.less: Callable[[Value, Value], bool] | None = None

    @property
    def brands(self) -> bool:
        return self.type.kind == "named" and bool(self.equal or self.less)

    @property
    def has_custom_equality(self) -> bool:
        """Whether it has values that are equal and yet differ."""
        return bool(self.equal) or len(self.compared) < len(self.fields)

    @property
    def record_class(self) -> type[values.Record]:
        return values.CustomEqualityRecord if self.has_custom_equality else values.Record

    def admits(self, value: Value) -> bool:
        return has_shape(value, self.base)


def set_of(element: Type) -> Type:
    return Type("set", (element,))


def seq_of(element: Type) -> Type:
    return Type("seq", (element,))


def map_of(key: Type, item: Type) -> Type:
    return Type("map", (key, item))


def substituted(type_: Type, arguments: Mapping[str, Type]) -> Type:
    """The type with these types in place of its variables."""
    if type_.kind == "variable":
        return arguments.get(type_.name, type_)
    if not arguments or not type_.parts:
        return type_
    return type_._replace(parts=tuple(substituted(part, arguments) for part in type_.parts))


def family(type_: Type) -> str:
    """The kind, with `number` for every numeric type, `set` for `set1`, and so on."""
    return "number" if type_.kind in _NUMBERS else _WIDER.get(type_.kind, type_.kind)


def members(type_: Type) -> list[Type]:
    """The alternatives of a type, seen through unions and names. A branded value may be anything."""
    if type_.kind == "union":
        return [member for part in type_.parts for member in members(part)]
    if type_.definition and type_.kind == "named":
        return [ANY] if type_.definition.brands else members(type_.definition.base)
    return [type_]


def inside(type_: Type) -> list[Type]:
    """The types that it is built from: its parts, its base, or the types of its fields."""
    if not type_.definition:
        return list(type_.parts)
    return [type_.definition.base] if type_.kind == "named" else [field.type for field in type_.definition.fields]


def within(type_: Type) -> set[Type]:
    """The type, and those that it is built from at any depth."""
    found, todo = set[Type](), [type_]
    while todo:
        if (one := todo.pop()) not in found:
            found.add(one)
            todo += inside(one)
    return found


def definitions_in(type_: Type) -> set[TypeDefinition]:
    """The named and record types that a value of the type may hold, at any depth."""
    return {one.definition for one in within(type_) if one.definition}


def may_differ(type_: Type) -> bool:
    """Whether two values of the type may be equal and yet differ, if the specification has such values."""
    return any(
        one.kind in ("any", "variable", "token", "function")
        or (one.definition and (one.definition.brands or one.definition.has_custom_equality))
        for one in within(type_)
    )


def may_hold_brands(type_: Type) -> bool:
    """Whether a value of the type may be or hold a branded one, other than within a record or a token."""
    todo, seen = [type_], set()
    while todo:
        kind, parts, _, definition = todo.pop()
        if kind in ("any", "variable") or (definition and definition.brands):
            return True
        todo += [definition.base] if kind == "named" and definition and definition not in seen else parts
        seen.add(definition)
    return False


def is_always(type_: Type, wanted: str) -> bool:
    return all(family(member) == wanted for member in members(type_))


def may_be(type_: Type, wanted: str) -> bool:
    return any(family(member) in (wanted, "any") for member in members(type_))


def part(type_: Type, wanted: str, index: int = 0) -> Type:
    """The type of a part (a set's element, a map's range) of a value that turns out to be of the wanted family."""
    return join(
        ANY if member == ANY else member.parts[index]
        for member in members(type_)
        if member == ANY or (family(member) == wanted and index < len(member.parts))
    )


def narrowed(type_: Type, wanted: str) -> Type:
    """The type of a value that turns out to be of the wanted family."""
    return join(member for member in members(type_) if member == ANY or family(member) == wanted)


def join(types: Iterable[Type]) -> Type:
    """A type that includes all of these."""
    kept: list[Type] = []
    for type_ in types:
        for one in type_.parts if type_.kind == "union" else (type_,):
            if not any(is_subtype(one, other) for other in kept):
                kept = [*(other for other in kept if not is_subtype(other, one)), one]
        if len(kept) > _MOST_MEMBERS:
            return ANY
    return kept[0] if len(kept) == 1 else Type("union", tuple(kept))


def is_subtype(narrow: Type, wide: Type) -> bool:
    """Whether every value of `narrow` surely belongs to `wide`, invariants included."""
    if narrow == wide or wide.kind == "any":
        return True
    named = wide.definition if wide.kind == "named" else narrow.definition if narrow.kind == "named" else None
    if named is None:
        return _is_subtype(narrow, wide)
    if (narrow, wide) not in named.comparisons:
        named.comparisons[narrow, wide] = False  # the safe answer, should a recursive type ask again
        named.comparisons[narrow, wide] = _is_subtype(narrow, wide)
    return named.comparisons[narrow, wide]


def _is_subtype(narrow: Type, wide: Type) -> bool:
    if narrow.kind == "union":
        return all(is_subtype(one, wide) for one in narrow.parts)
    if wide.kind == "union" and (narrow in wide.parts or any(is_subtype(narrow, one) for one in wide.parts)):
        return True
    if (
        narrow.definition
        and narrow.kind == "named"
        and not narrow.definition.brands
        and is_subtype(narrow.definition.base, wide)
    ):
        return True
    if wide.definition and wide.kind == "named":
        return not (wide.definition.has_invariant or wide.definition.brands) and is_subtype(
            narrow, wide.definition.base
        )
    if narrow.kind in _NUMBERS:
        return _NUMBERS[narrow.kind] <= _NUMBERS.get(wide.kind, -1)
    if not narrow.parts or wide.kind not in (narrow.kind, _WIDER.get(narrow.kind)):
        return False
    # A function that takes less than its type allows still belongs to it: it refuses the rest by itself.
    return len(narrow.parts) == len(wide.parts) and all(map(is_subtype, narrow.parts, wide.parts))


def domain(function: Type) -> Type:
    """A function type's parameters, as one type."""
    return function.parts[1] if len(function.parts) == 2 else Type("product", function.parts[1:])


def overlaps(a: Type, b: Type, assumed: frozenset[tuple[Type, Type]] = frozenset()) -> bool:
    """Whether a value of one may pass for one of the other: invariants aside, and taking all numbers as alike."""
    if "any" in (a.kind, b.kind) or NEVER in (a, b) or a == b or (a, b) in assumed:
        return True
    for one, other in (a, b), (b, a):
        if one.kind == "union":
            return any(overlaps(member, other, assumed) for member in one.parts)
        if one.kind == "named" and one.definition:
            return overlaps(one.definition.base, other, assumed | {(a, b), (b, a)})
    if family(a) != family(b) or a.kind in ("record", "quote"):
        return False
    left, right = ((one.parts[0], domain(one)) if one.kind == "function" else one.parts for one in (a, b))
    return len(left) == len(right) and all(overlaps(*pair, assumed) for pair in zip(left, right, strict=True))


def signature(function: values.Closure) -> Type:
    """The types that a function value checks its arguments and its result against.

    One that is built from others names the two that give its result and take its arguments. Only that one way is
    followed for each, since `f comp f`, done n times, has 2^n parts.
    """
    if isinstance(own := function[0].signature(function), Type):
        return own
    return Type("function", (_at_end(own, 0).parts[0], *_at_end(own, 1).parts[1:]))


def _at_end(found: Type | tuple[values.Closure, values.Closure], side: int) -> Type:
    depth = 0
    while not isinstance(found, Type):
        found = found[side][0].signature(found[side])
        if not (depth := depth + 1) % pacing.STRIDE:
            pacing.current.poll()
    return found


def holds_functions(type_: Type) -> bool:
    """Whether a value of the type may hold a function, other than within a record."""
    todo, seen = [type_], set()
    while todo:
        kind, parts, _, definition = todo.pop()
        if kind == "function":
            return True
        todo += [definition.base] if definition and definition not in seen else parts
        seen.add(definition)
    return False


def type_of(value: Value) -> Type:
    """The type of a literal."""
    if type(value) is int:
        return NAT1 if value > 0 else NAT if value == 0 else INT
    if type(value) is tuple:
        return Type("seq1", (CHAR,)) if value else seq_of(NEVER)
    if type(value) is values.Quote:
        return Type("quote", name=value.text[1:-1])
    return {Fraction: REAL, str: CHAR, values.Boolean: BOOL, type(None): NIL}[type(value)]


CLASSES: dict[str, Any] = {
    "bool": values.Boolean,
    "char": str,
    "nil": type(None),
    "token": values.Token,
    "function": values.Closure,
    "product": values.Product,
    "set": frozenset,
    "seq": tuple,
    "map": values.Map,
}


def has_shape(value: Value, type_: Type) -> bool:
    """Whether the value belongs to the type, leaving invariants aside."""
    value, kind, parts = values.unbranded(value), type_.kind, type_.parts
    if type_.definition:
        if kind == "named":
            return has_shape(value, type_.definition.base)
        return isinstance(value, values.Record) and value[0] is type_.definition
    if kind in _NUMBERS:
        if type(value) is int:
            return value >= {"nat1": 1, "nat": 0}.get(kind, value)
        return type(value) is Fraction and kind in ("rat", "real")
    if kind == "union":
        return any(has_shape(value, one) for one in parts)
    if kind in ("any", "unit", "quote"):
        return kind != "quote" or value is values.quote(type_.name)
    if type(value) is not CLASSES[family(type_)] or (kind in ("set1", "seq1") and not value):
        return False
    if kind == "product":
        return len(value) == len(parts) + 1 and all(map(has_shape, value[1:], parts))
    if kind in ("map", "inmap"):
        return all(has_shape(key, parts[0]) and has_shape(item, parts[1]) for key, item in value.items())
    if kind == "function":
        return overlaps(signature(value), type_)
    return not parts or all(has_shape(element, parts[0]) for element in value)
