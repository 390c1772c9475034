"""Every operator, by name: first those of VDM, and then the primitives that the core has besides.

A new operator of VDM needs its token in grammar.lark and a line in `UNARY` or `BINARY`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from loosely.vdm import limits, values
from loosely.vdm.core import Op, Signature
from loosely.vdm.values import brands, numbers, operators, order, types
from loosely.vdm.values.items import CHECKSUM_BITS, all_waiting, still_waiting
from loosely.vdm.values.types import ANY, BOOL, INT, NAT, NAT1, REAL, Type, join, map_of, part, seq_of, set_of

# The types of results, from those of the operands


def _set(*sets: Type) -> Type:
    return set_of(join(part(one, "set") for one in sets))


def _seq(*sequences: Type) -> Type:
    return seq_of(join(part(one, "seq") for one in sequences))


def _map(*maps: Type) -> Type:
    return map_of(*(join(part(one, "map", index) for one in maps) for index in (0, 1)))


def natural(*operands: Type) -> Type:
    """`nat` if all the operands are natural numbers, and else `int`."""
    return NAT if all(types.is_subtype(operand, NAT) for operand in operands) else INT


def _overridden(whole: Type, changes: Type) -> Type:
    if types.is_always(whole, "map"):
        return _map(whole, changes)
    return _seq(whole, seq_of(part(changes, "map", 1))) if types.is_always(whole, "seq") else ANY


def _raised(base: Type, exponent: Type) -> Type:
    if types.is_always(base, "number"):
        return natural(base) if types.is_subtype(base, INT) and types.is_subtype(exponent, NAT) else REAL
    return _like(base)


def _like(operand: Type) -> Type:
    """A function of as many parameters, or a map, if the operand is one."""
    if types.is_always(operand, "function"):
        return join(Type("function", (ANY,) * len(function.parts)) for function in types.members(operand))
    return map_of(ANY, ANY) if types.is_always(operand, "map") else ANY


def _table(*ops: Op) -> dict[str, Op]:
    return {op.name: op for op in ops}


def _vdm(
    name: str,
    operands: str,
    result: Type | Callable[..., Type],
    function: Callable[..., Any],
    template: str | None = None,
    *constants: object,
) -> Op:
    signature = Signature(tuple(operands.split()), (lambda *_: result) if isinstance(result, Type) else result)
    return Op(name, function, template, constants, signature, is_test=result is BOOL)


UNARY = _table(
    _vdm("not", "bool", BOOL, operator.not_, "not {0}"),
    _vdm("+", "number", lambda a: a, operator.pos, "{0}"),
    _vdm("-", "number", lambda a: INT if types.is_subtype(a, INT) else REAL, operator.neg, "-{0}"),
    _vdm("abs", "number", lambda a: NAT if types.is_subtype(a, INT) else REAL, abs),
    _vdm("floor", "number", natural, math.floor),
    _vdm("card", "set", NAT, len),
    _vdm("power", "set", lambda a: set_of(_set(a)), operators.power_set),
    _vdm("dunion", "set", lambda a: _set(part(a, "set")), operators.dunion),
    _vdm("dinter", "set", lambda a: _set(part(a, "set")), operators.dinter),
    _vdm("merge", "set", lambda a: _map(part(a, "set")), operators.merge),
    _vdm("hd", "seq", lambda a: part(a, "seq"), operators.head),
    _vdm("tl", "seq", _seq, operators.tail),
    _vdm("len", "seq", NAT, len),
    _vdm("elems", "seq", lambda a: set_of(part(a, "seq")), frozenset),
    _vdm("inds", "seq", set_of(NAT1), lambda items: frozenset(operators.indices(items))),
    _vdm("reverse", "seq", _seq, lambda items: items[::-1], "{0}[::-1]"),
    _vdm("conc", "seq", lambda a: _seq(part(a, "seq")), operators.conc),
    _vdm("dom", "map", lambda a: set_of(part(a, "map")), frozenset, "frozenset({0})"),
    _vdm("rng", "map", lambda a: set_of(part(a, "map", 1)), lambda m: frozenset(m.values()), "frozenset({0}.values())"),
    _vdm("inverse", "map", lambda a: map_of(part(a, "map", 1), part(a, "map")), operators.inverse),
)
_CONCATENATION = f"t if len(t := {{0}} + {{1}}) <= {limits.COLLECTION} else {{2}}()"
BINARY = _table(
    _vdm("<=>", "bool bool", BOOL, operator.eq, "{0} == {1}"),
    _vdm("=", "any any", BOOL, operator.eq, "{0} == {1}"),
    _vdm("<>", "any any", BOOL, operator.ne, "{0} != {1}"),
    _vdm("<", "any any", BOOL, operators.less),
    _vdm("<=", "any any", BOOL, operators.at_most),
    _vdm(">", "any any", BOOL, operators.greater),
    _vdm(">=", "any any", BOOL, operators.at_least),
    _vdm("+", "number number", REAL, numbers.add),
    _vdm("-", "number number", REAL, numbers.subtract),
    _vdm("*", "number number", REAL, numbers.multiply),
    _vdm("/", "number number", REAL, numbers.divide),
    _vdm("div", "integer integer", natural, numbers.div),
    _vdm("rem", "integer integer", lambda a, _: natural(a), numbers.rem),
    _vdm("mod", "integer integer", lambda _, b: natural(b), numbers.mod),
    _vdm("in set", "any set", BOOL, lambda element, whole: element in whole, "{0} in {1}"),
    _vdm("not in set", "any set", BOOL, lambda element, whole: element not in whole),
    _vdm("subset", "set set", BOOL, operator.le, "{0} <= {1}"),
    _vdm("psubset", "set set", BOOL, operator.lt, "{0} < {1}"),
    _vdm("union", "set set", _set, operator.or_, "{0} | {1}"),
    _vdm("inter", "set set", _set, operator.and_, "{0} & {1}"),
    _vdm("\\", "set set", lambda a, _: _set(a), operator.sub, "{0} - {1}"),
    _vdm("^", "seq seq", _seq, operators.concatenate, _CONCATENATION, operators.too_long),
    _vdm("munion", "map map", _map, operators.munion),
    _vdm("++", "any map", _overridden, operators.override),
    _vdm("<:", "set map", lambda _, b: _map(b), operators.restrict_domain),
    _vdm("<-:", "set map", lambda _, b: _map(b), operators.remove_domain),
    _vdm(":>", "map set", lambda a, _: _map(a), operators.restrict_range),
    _vdm(":->", "map set", lambda a, _: _map(a), operators.remove_range),
    # On functions these two make a closure, which each semantics does in its own way.
    _vdm("**", "any number", _raised, operators.iterate),
    _vdm("comp", "any any", lambda _, b: _like(b), operators.compose),
)
NOT, EQUAL, MEMBER = UNARY["not"], BINARY["="], BINARY["in set"]

# What an operand must be, by the word that a signature has for it. Each gives the value without its brand, or fails.
EXPECT = {
    "bool": Op("truth", operators.truth),
    "number": Op("as number", operators.as_number),
    "integer": Op("as integer", operators.as_integer),
    "set": Op("as set", operators.as_set),
    "seq": Op("as seq", operators.as_seq),
    "map": Op("as map", operators.as_map),
}

# Quicker forms, for operands whose types are known
ON_NUMBERS = {
    "<": Op("number <", operator.lt, "{0} < {1}"),
    "<=": Op("number <=", operator.le, "{0} <= {1}"),
    ">": Op("number >", operator.gt, "{0} > {1}"),
    ">=": Op("number >=", operator.ge, "{0} >= {1}"),
    "**": Op("number **", numbers.power),
}
_PRODUCT = f"t if (t := {{0}} * {{1}}).bit_length() <= {limits.NUMBER_BITS} else {{2}}()"
ON_INTEGERS = {
    "+": Op("integer +", operator.add, "{0} + {1}"),
    "-": Op("integer -", operator.sub, "{0} - {1}"),
    "*": Op("integer *", numbers.multiply, _PRODUCT, (numbers.too_many_digits,)),
    "div": Op("natural div", operator.floordiv, "{0} // {1}"),  # these two take a divisor that is `NONZERO`
    "mod": Op("integer mod", operator.mod, "{0} % {1}"),
}
NONZERO = Op("nonzero", lambda number: number or numbers.by_zero(), "{0} or {1}()", (numbers.by_zero,))
OVERRIDE_MAP = Op("map ++", operators.override_map)
LOOK_UP = Op("look up", operator.getitem, "{0}[{1}]")
INDEX = Op("index", operators.index)
SUBSEQUENCE = Op("subsequence", operators.subsequence)

# Tests, and the operators that evaluate an operand only if they need it
BOX = Op("box", values.boolean, "{1} if {0} else {2}", (values.TRUE, values.FALSE))
CONDITIONAL = Op("conditional", lambda test, yes, no: yes if test else no, "{1} if {0} else {2}")
ALL = Op("all", lambda *tests: all(tests), lambda *tests: " and ".join(tests))
SOME = Op("some", lambda *tests: any(tests), lambda *tests: " or ".join(tests))
SAME = Op("same", operator.is_, "{0} is {1}")
HAS_CLASS = Op("has class", lambda value, class_: type(value) is class_, "type({0}) is {1}")
HAS_SIZE = Op("has size", lambda whole, size: len(whole) == size, "len({0}) == {1}")
HAS_AT_LEAST = Op("has at least", lambda whole, size: len(whole) >= size, "len({0}) >= {1}")
NONEMPTY = Op("nonempty", bool, "len({0}) > 0")
DECREASES = Op("decreases", operators.decreases)

# Building values, and taking them apart. A `ROW` is a Python tuple: a sequence, or the parts of a tagged value.
ROW = Op("row", lambda *items: items, lambda *items: "".join(f"{item}, " for item in items))
ITEM = Op("item", operator.getitem, "{0}[{1:d}]")
FIRST = Op("first", lambda items, count: items[:count], "{0}[:{1:d}]")
BUT_FIRST = Op("but first", lambda items, count: items[count:], "{0}[{1:d}:]")
LAST = Op("last", lambda items, count: items[len(items) - count :], "{0}[len({0}) - {1:d}:]")
BUT_LAST = Op("but last", lambda items, count: items[: len(items) - count], "{0}[:len({0}) - {1:d}]")
ONLY = Op("only", lambda whole: next(iter(whole)), "next(iter({0}))")
UNBRANDED = Op("unbranded", values.unbranded)
ADOPTED = Op("adopted", brands.adopted, is_pure=False)
PRODUCT = Op("product", values.product)
FROM_ROW: dict[type, Op] = {
    class_: Op(f"{class_.__name__} from row", class_)
    for class_ in (frozenset, values.Map, values.Product, values.Token, values.Record, values.CustomEqualityRecord)
}
MAKE_MAP = Op("make map", operators.make_map)
APPLY = Op("apply", operators.apply)
FIELD = Op("field", operators.field)
COMPONENT = Op("component", operators.component)
REPLACED = Op("replaced", operators.replaced)
WITH_FIELD = Op("with field", operators.with_field)
PUT = Op("put", operators.put)
ASSIGNED = Op("assigned", operators.assigned)
COMPLETE = Op("complete", operators.complete)
IS_COMPLETE = Op("is complete", operators.is_complete)

# A check of a collection's type loops over `TO_CHECK`, and ends with `CHECKED` if all is well. A draft remembers that.
TO_CHECK = Op("to check", operators.to_check)
CHECKED = Op("checked", lambda whole, type_, is_inmap: None, "None")
# True only in a proof about orders, which cannot follow some code. What it guards must mean the same as the rest.
IN_PROOF = Op("in proof", lambda: False, "False")
IS_INJECTIVE = Op("is injective", operators.is_injective)
MISFIT = Type("misfit")  # of the `ROW` that says why a value is outside a type

# Ranges and loops. A range stays a `range` unless `SET_RANGE` is needed; what is waiting is a bit mask over `Items`.
INTEGERS = Op("integers", operators.integers)
INDICES = Op("indices", operators.indices)
SET_RANGE = Op("set range", operators.set_range)
ASCENDING = Op("ascending", order.ascending)
SORTED = Op("sorted", sorted)  # the same, for numbers
ALL_WAITING = Op("all waiting", all_waiting)
ANY_WAITING = Op("any waiting", lambda mask: mask >> CHECKSUM_BITS, f"{{0}} >> {CHECKSUM_BITS}")
STILL_WAITING = Op("still waiting", still_waiting)
NEXT_ITEM = Op("next item", lambda items, index: items.items[index : index + 1], "{0}.items[{1}:{1} + 1]")
SPREAD = Op("spread", lambda function, arguments: function(*arguments), "{0}(*{1})")
