"""What operators do to symbols. Any use that has no rule here raises `Unproved`, so a proof fails rather than errs."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from fractions import Fraction

from loosely.logic.commute.columns import (
    Symbol,
    Unproved,
    as_key,
    is_known,
    mapped,
    members,
    refuse,
)
from loosely.logic.commute.symbols import (
    COMPOSITES,
    LEAD,
    NUMBERS,
    SIDES,
    SIZE,
    Accumulated,
    Done,
    DoneSize,
    Entries,
    Excess,
    Half,
    HalfSize,
    Halves,
    Holding,
    Perhaps,
    Remaining,
    SymbolicPath,
    holding,
    holds_brands,
    kind_of,
)
from loosely.vdm import values
from loosely.vdm.core import Op, ops
from loosely.vdm.core.ops import BINARY, EXPECT, ON_INTEGERS, ON_NUMBERS, UNARY
from loosely.vdm.values import Map, Value, brands, has_custom_equality, identical, types

# Operators that take a tuple or a record apart, or put it together, and never look inside its parts.
_REARRANGING = {
    ops.ITEM, ops.FIELD, ops.COMPONENT, ops.REPLACED, ops.COMPLETE, ops.IS_COMPLETE,
    *(ops.FROM_ROW[kind] for kind in COMPOSITES),
}  # fmt: skip


def rule_for(op: Op) -> Callable[..., Value]:
    """What the operator does if some operand is a symbol."""
    function = op.function

    def build(path: SymbolicPath, *args: Value) -> Value:
        return Holding(function(*args))

    def rearrange(path: SymbolicPath, whole: Value, *args: Value) -> Value:
        if type(whole) is not Holding and isinstance(whole, Symbol):
            raise Unproved
        whole = whole.parts if type(whole) is Holding else whole
        if not _has_part(op, whole, *args):
            raise Unproved
        result = function(whole, *args)
        return holding(result) if type(result) in COMPOSITES else result

    if function is brands.conform:
        return _conformed
    return build if op in (ops.ROW, ops.PRODUCT) else rearrange if op in _REARRANGING else _RULES.get(op, refuse)


def _has_part(op: Op, whole: Value, *args: Value) -> bool:
    """Whether the operator finds its part. If not, it would fail, and a message cannot show a symbol."""
    if op is ops.FIELD:
        return isinstance(whole, values.Record) and args[0] in whole[0].positions
    return op is not ops.COMPONENT or (type(whole) is values.Product and args[0] < len(whole))


def _arithmetic(operation: str) -> Callable[..., Value]:
    def rule(path: SymbolicPath, a: Value, b: Value) -> Value:
        if is_known(a):
            a, b = b, a
        wanted = NUMBERS if operation in "+*" else (frozenset,)
        if type(a) is not Accumulated or a.kind not in wanted or kind_of(b) not in wanted:
            raise Unproved
        if type(b) is Accumulated and not (a.operation or b.operation) and {a.place, b.place} == {*SIDES}:
            return Halves(operation, a.kind)
        if not is_known(b):
            raise Unproved
        return a.then(operation, b)

    return rule


def _minus(path: SymbolicPath, a: Value, b: Value) -> Value:
    if type(a) is Accumulated and a.kind in NUMBERS and _is_number(b):
        return a.then("+", mapped(operator.neg, b))
    if type(a) is Accumulated and a.kind is frozenset and is_known(b) and kind_of(b) is frozenset:
        return a.then("\\", b)
    return difference(path, a, b)


def difference(path: SymbolicPath, whole: Value, keys: Value) -> Value:
    """The set or the map without these keys: the step's element, or else those that a filter drops."""
    if type(keys) is Done and _is_plain_set(whole) and whole - keys.start == path.pool.whole:
        return keys.rest
    if type(whole) is not Remaining:
        raise Unproved
    if not whole.removed and _is_chosen(path, keys):
        return Remaining(whole.kind, removed=True, dropped=whole.dropped)
    return _filtered(path, whole, keys, within=False)


def _intersection(path: SymbolicPath, a: Value, b: Value) -> Value:
    if is_known(a):
        a, b = b, a
    return _filtered(path, a, b, within=True) if type(a) is Remaining else _arithmetic("inter")(path, a, b)


def _filtered(path: SymbolicPath, whole: Remaining, known: Value, *, within: bool) -> Remaining:
    """The elements of what is left that are within the known set, or those that are not."""
    pool = path.pool
    if whole.kind is not frozenset or not _is_plain_set(known) or pool.has_custom_equality:
        raise Unproved
    passing = pool.passing((known, within), lambda one: (one in known) == within, filtered=bool(whole.dropped))
    if path.chosen and len(passing.taken) < len(pool.taken):
        raise Unproved("a step removes more than its own element, or filters the set in a further way")
    pool.require_all_taken(passing)
    return Remaining(frozenset, removed=whole.removed, dropped=len(pool.left_over))


def _union(path: SymbolicPath, a: Value, b: Value) -> Value:
    if is_known(a):
        a, b = b, a
    if type(a) is Done and not a.added and _is_chosen(path, b):
        return Done(a.start, added=True)
    return _arithmetic("union")(path, a, b)


def _is_plain_set(value: Value) -> bool:
    return type(value) is frozenset and not has_custom_equality((value,))


def _is_chosen(path: SymbolicPath, keys: Value) -> bool:
    return bool(path.chosen) and _is_just(keys, mapped(frozenset, path.chosen))


def _is_just(value: Value, wanted: Value) -> bool:
    return is_known(value) and is_known(wanted) and mapped(identical, value, wanted)


def _modulo(path: SymbolicPath, a: Value, b: Value) -> Value:
    if type(a) is not Accumulated or a.kind is not int or a.modulus or type(b) is not int or b < 1:
        raise Unproved
    return Accumulated(a.place, int, a.operation or "+", a.amount, b)


def _less(path: SymbolicPath, a: Value, b: Value) -> bool:
    a, b = (Accumulated((one.operation,), one.kind) if type(one) is Halves else one for one in (a, b))
    if type(a) is Accumulated and a.kind in NUMBERS and _is_number(b):
        return path.below(a, b, strictly=True)
    if type(b) is Accumulated and b.kind in NUMBERS and _is_number(a):
        return not path.below(b, a, strictly=False)
    if _is_offset(a) and _is_offset(b) and a.place == b.place:
        return bool(mapped(operator.lt, a.amount, b.amount))
    if _is_offset(a) and _is_offset(b) and SIZE in (a.place, b.place):
        value, size = (a, b) if b.place == SIZE else (b, a)
        excess, limit = Accumulated(Excess(value.place), value.kind), mapped(operator.sub, size.amount, value.amount)
        return path.below(excess, limit, strictly=True) if value is a else not path.below(excess, limit, strictly=False)
    if type(a) is type(b) is Accumulated and a.kind in NUMBERS and not (a.operation or b.operation):
        if (a.place, b.place) == SIDES:
            return path.below(Accumulated(LEAD, a.kind), 0, strictly=True)
        if (b.place, a.place) == SIDES:
            return not path.below(Accumulated(LEAD, a.kind), 0, strictly=False)
    if type(a) is DoneSize and _is_number(b):
        return _less(path, mapped(operator.sub, a.total, b), a.left)
    if type(b) is DoneSize and _is_number(a):
        return _less(path, b.left, mapped(operator.sub, b.total, a))
    if type(a) is HalfSize and _is_offset(b) and b.place == SIZE and b.amount >= 0:
        return True
    if type(a) is HalfSize and type(b) is int and b >= path.bounds[SIZE][1]:
        return True
    if any(type(one) is HalfSize and type(other) is int and other < 1 for one, other in ((a, b), (b, a))):
        return type(b) is HalfSize
    raise Unproved


def _is_number(value: Value) -> bool:
    return is_known(value) and kind_of(value) in NUMBERS


def _is_offset(value: Value) -> bool:
    return type(value) is Accumulated and value.kind in NUMBERS and value.operation in ("", "+") and not value.modulus


def _equal(path: SymbolicPath, a: Value, b: Value) -> bool:
    if is_known(a):
        a, b = b, a
    if type(a) is Remaining and type(b) is a.kind and not b:
        return path.below(a.size, 0, strictly=False)
    if type(a) is Remaining and kind_of(b) is a.kind and not a.removed and path.chosen and _is_just(b, path.alone(a)):
        return path.below(a.size, 1, strictly=False)
    if type(a) is Done:
        return _is_all(path, a, b)
    if type(a) is Half and type(b) is a.kind and not b:
        return False
    if b is None:
        return _is(path, a, b)
    return not _less(path, a, b) and not _less(path, b, a)


def _is_all(path: SymbolicPath, done: Value, every: Value) -> bool:
    """Whether what has been done equals a set, which must be what it will come to."""
    if type(done) is not Done or not _is_plain_set(every) or every != done.start | path.pool.whole:
        raise Unproved
    return path.below(done.rest.size, 0, strictly=False)


def _length(path: SymbolicPath, whole: Value) -> Value:
    if type(whole) is Half:
        return HalfSize(whole.side)
    if type(whole) is Done:
        return DoneSize(len(whole.start) + len(path.pool.whole), whole.rest.size)
    if type(whole) is not Remaining:
        raise Unproved
    return whole.size


def _has_size(path: SymbolicPath, whole: Value, size: int) -> bool:
    return len(whole.parts) == size if type(whole) is Holding else _equal(path, _length(path, whole), size)


def _domain(path: SymbolicPath, whole: Value) -> Value:
    if type(whole) is not Remaining or whole.kind is not Map:
        raise Unproved
    return Remaining(frozenset, removed=whole.removed)


def _is_class(path: SymbolicPath, value: Symbol, class_: type) -> bool:
    if value.kind is object or (value.kind is Fraction and class_ in NUMBERS):
        raise Unproved
    return value.kind is class_


def _is(path: SymbolicPath, value: Value, other: Value) -> bool:
    if isinstance(other, Symbol) or value.kind is object or not (other is None or isinstance(other, values.Atom)):
        raise Unproved
    return False


def _expecting(*kinds: type) -> Callable[..., Value]:
    def rule(path: SymbolicPath, value: Value, *_: Value) -> Value:
        if kinds and value.kind not in kinds:
            raise Unproved
        return value

    return rule


def _unbranded(path: SymbolicPath, value: Symbol) -> Value:
    if value.kind is object:
        raise Unproved
    return value


def _conformed(path: SymbolicPath, value: Symbol, type_: types.Type, *_: Value) -> Value:
    """The value as a member of a type without brands, which is just the value if that has none to lose."""
    if types.may_hold_brands(type_) or types.holds_functions(type_):
        raise Unproved
    _require_no_brands(path, value)
    return value


def _require_no_brands(path: SymbolicPath, value: Value) -> None:
    if is_known(value):
        if mapped(holds_brands, value):
            raise Unproved
    elif type(value) is Holding:
        for part in () if issubclass(value.kind, values.Record) else value.parts:
            _require_no_brands(path, part)
    elif value.kind not in (*NUMBERS, values.Boolean):
        if type(value) not in (Accumulated, Entries):
            raise Unproved
        path.assumes_no_brands = True
        for part in value.written.values() if type(value) is Entries else [value.amount]:
            _require_no_brands(path, part)


def _entry(path: SymbolicPath, whole: Value, key: Value) -> Value:
    """The map's item for the key, or `NOTHING` if it has none."""
    if not is_known(key):
        raise Unproved
    has_chosen = type(whole) is Remaining and not whole.removed and kind_of(path.chosen) is Map
    if has_chosen and mapped(operator.contains, path.chosen, key):
        return mapped(operator.getitem, path.chosen, key)
    if type(whole) is not Entries or has_custom_equality((key,)):
        raise Unproved
    key = as_key(key, whole.written)
    found = whole.written[key] if key in whole.written else path.read(whole, key)
    if type(found) is Perhaps:
        return found.item if path.has(found.item.place) else values.NOTHING
    return found


def _looked_up(path: SymbolicPath, whole: Value, *keys: Value) -> Value:
    if kind_of(whole) is not Map or len(keys) != 1 or (found := _entry(path, whole, keys[0])) is values.NOTHING:
        raise Unproved
    return found


def _is_left(path: SymbolicPath, key: Value, whole: Remaining) -> bool:
    """Whether what is left has the key: the step's own, one that no step takes, or one that was never there."""
    if _is_chosen(path, mapped(lambda one: frozenset((one,)), key)):
        return not whole.removed
    if path.pool.has_custom_equality or mapped(path.pool.taken.__contains__, key):
        raise Unproved
    return not whole.dropped and bool(mapped(path.pool.left_over.__contains__, key))


def _has_key(path: SymbolicPath, key: Value, whole: Value) -> bool:
    if type(whole) is Remaining and whole.kind is not tuple and is_known(key):
        return _is_left(path, key, whole)
    if type(whole) is Done and is_known(key):
        if mapped(path.pool.whole.__contains__, key):
            return not _is_left(path, key, whole.rest)
        return bool(mapped(whole.start.__contains__, key))
    if type(whole) is Entries and is_known(key) and mapped(operator.contains, whole.start, key):
        return True
    return _entry(path, whole, key) is not values.NOTHING


def _maplets(path: SymbolicPath, pairs: Holding) -> Value:
    """A map whose values are symbols. It is good for nothing but to override another."""
    parts = [pair.parts if type(pair) is Holding else tuple(members(pair)) for pair in pairs.parts]
    keys = [key for key, _ in parts]
    if not all(map(is_known, keys)) or any(mapped(operator.eq, *two) for two in itertools.combinations(keys, 2)):
        raise Unproved
    return _Maplets(parts)


class _Maplets(Symbol):
    kind = Map

    def __init__(self, pairs: list[tuple[Value, ...]]) -> None:
        self.pairs = pairs


def _pairs(mapping: Value) -> list[tuple[Value, ...]]:
    """The keys and the items of a map whose keys are known."""
    if type(mapping) is _Maplets:
        return mapping.pairs
    if not is_known(mapping) or kind_of(mapping) is not Map:
        raise Unproved
    return list(zip(members(mapping), members(mapped(lambda one: [*one.values()], mapping)), strict=True))


def _written(whole: Value, pairs: list[tuple[Value, ...]]) -> Entries:
    if type(whole) is not Entries:
        raise Unproved
    written = dict(whole.written)
    for key, item in pairs:
        if not is_known(key) or has_custom_equality((key,)):
            raise Unproved
        written[as_key(key, written)] = item
    return Entries(whole.place, whole.start, written)


def _override(path: SymbolicPath, a: Value, b: Value) -> Value:
    if type(a) is Entries:
        return _written(a, _pairs(b))
    return _written(b, [(key, item) for key, item in _pairs(a) if not _has_key(path, key, b)])


def _munion(path: SymbolicPath, a: Value, b: Value) -> Value:
    if is_known(a):
        a, b = b, a
    for key, item in (pairs := _pairs(b)):
        if (found := _entry(path, a, key)) is not values.NOTHING and not _is_just(found, item):
            raise Unproved
    return _written(a, pairs)


_TABLE: list[tuple[tuple[Op, ...], Callable[..., Value]]] = [
    ((BINARY["+"], ON_INTEGERS["+"]), _arithmetic("+")),
    ((BINARY["*"], ON_INTEGERS["*"]), _arithmetic("*")),
    ((BINARY["union"],), _union),
    ((BINARY["inter"],), _intersection),
    ((BINARY["-"], ON_INTEGERS["-"], BINARY["\\"]), _minus),
    ((ON_INTEGERS["mod"],), _modulo),
    ((BINARY["<"], ON_NUMBERS["<"], ops.DECREASES), _less),
    ((BINARY[">"], ON_NUMBERS[">"]), lambda path, a, b: _less(path, b, a)),
    ((BINARY["<="], ON_NUMBERS["<="]), lambda path, a, b: not _less(path, b, a)),
    ((BINARY[">="], ON_NUMBERS[">="]), lambda path, a, b: not _less(path, a, b)),
    ((BINARY["="],), _equal),
    ((BINARY["<>"],), lambda path, a, b: not _equal(path, a, b)),
    ((BINARY["psubset"],), lambda path, done, every: not _is_all(path, done, every)),
    ((BINARY["subset"],), lambda path, every, done: _is_all(path, done, every)),
    ((ops.SAME,), _is),
    ((ops.HAS_CLASS,), _is_class),
    ((UNARY["card"], UNARY["len"]), _length),
    ((ops.NONEMPTY,), lambda path, a: _less(path, 0, _length(path, a))),
    ((ops.HAS_SIZE,), _has_size),
    ((UNARY["dom"],), _domain),
    ((BINARY["<-:"],), lambda path, keys, whole: difference(path, whole, keys)),
    ((ops.LOOK_UP, ops.APPLY), _looked_up),
    ((ops.MEMBER,), _has_key),
    ((ops.FROM_ROW[Map], ops.MAKE_MAP), _maplets),
    ((BINARY["++"], ops.OVERRIDE_MAP), _override),
    ((BINARY["munion"],), _munion),
    ((ops.PUT,), lambda path, whole, key, item: _written(whole, [(key, item)])),
    ((ops.ASSIGNED, ops.CHECKED), _expecting()),
    ((EXPECT["integer"],), _expecting(int)),
    ((EXPECT["number"],), _expecting(*NUMBERS)),
    ((EXPECT["set"],), _expecting(frozenset)),
    ((ops.ASCENDING, ops.SORTED), _expecting(frozenset)),
    ((ops.UNBRANDED,), _unbranded),
    ((EXPECT["seq"],), _expecting(tuple)),
    ((EXPECT["map"],), _expecting(Map)),
]
_RULES = {op: rule for alike, rule in _TABLE for op in alike}
