"""Type and invariant checks, as core code. What the known type of a value already guarantees is not checked."""

from __future__ import annotations

import functools
from fractions import Fraction

from loosely.vdm import core, values
from loosely.vdm.core import Const, Expr, Proc, Ref, Var, ops
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import NONE, YES, all_of, any_of, is_class, item, negate, prim, same, tuple_of, typed
from loosely.vdm.source import SpecError, plural
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Closure, Fault, Value, brands, operators, types
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import Type, TypeDefinition

# Why a value is outside a type: the part of it to blame, that part's type, and whether it is its invariant that fails.
Misfit = tuple[Value, Type, bool]


def coerce(cx: Context, value: Expr, type_: Type, what: str, node: Node | None) -> Expr:
    """The value as a member of the type; a model in which it is none fails here."""
    if types.is_subtype(value.type, type_):
        return value
    value = cx.atom(value)
    skips_types = "type" in cx.lowering.skipped
    test = _simple_test(cx, value, type_)
    if test is None:
        why = misfit(cx, value, type_)
        failed = all_of([negate(same(why, NONE)), item(why, 2) if skips_types else YES])
    else:
        why, failed = _misfit_of(value, type_), negate(YES if skips_types else test)
    with cx.when(failed):
        cx.emit(core.Fail(prim(_fault, why, value, Const(type_), Const(what)), node.location if node else None))
    return value if skips_types else _conformed(cx, value, type_)


def belongs(cx: Context, value: Expr, type_: Type) -> Expr:
    """The test of whether the value belongs to the type, invariants included."""
    value = cx.atom(value)
    return _simple_test(cx, value, type_) or same(misfit(cx, value, type_), NONE)


def _conformed(cx: Context, value: Expr, type_: Type) -> Expr:
    if types.holds_functions(type_):
        hold = functools.partial(_held, cx, {})
        return cx.temp(prim(brands.conform, value, Const(type_), Const(hold), gives=type_))
    if cx.spec.branded and (types.may_hold_brands(value.type) or types.may_hold_brands(type_)):
        return cx.temp(prim(brands.conform, value, Const(type_), gives=type_))
    return typed(value, type_)


def _held(cx: Context, implied: dict[tuple[Type, Type], bool], function: Closure, type_: Type) -> Closure:
    """The function, made to check its arguments and its result against the type unless it already does."""
    own = types.signature(function)
    if (own, type_) not in implied:
        pairs = (own.parts[0], type_.parts[0]), (types.domain(own), types.domain(type_))
        implied[own, type_] = all(types.is_subtype(*pair) for pair in pairs)
    return function if implied[own, type_] else Closure((_holder(cx, own, type_), function))


def _holder(cx: Context, own: Type, type_: Type) -> Proc:
    count = len(own.parts) - 1

    def lower(cx: Context, function: Expr, *args: Expr) -> Expr:
        if count == len(type_.parts) - 1:
            pairs = list(zip(args, type_.parts[1:], strict=True))
        else:
            pairs = [(args[0] if count == 1 else prim(ops.PRODUCT, *args), types.domain(type_))]
        for argument, wanted in pairs:
            coerce(cx, argument, wanted, f"the argument of a function of type `{type_}`", None)
        result = cx.call(prim(as_function, function, Const(count)), args)
        return coerce(cx, result, type_.parts[0], f"the result of a function of type `{type_}`", None)

    with FIRST_USE:
        proc = cx.lowering.helper(("held", own, type_), [types.ANY] * (1 + count), lower)
        narrower = (a if types.is_subtype(a, b) else b for a, b in zip(own.parts, type_.parts, strict=False))
        signature = Type("function", tuple(narrower)) if len(own.parts) == len(type_.parts) else type_
        proc.arity, proc.wraps, proc.signature = count, True, lambda _: signature
        return analyse(proc)


def as_function(value: Value, count: int) -> Closure:
    """The value, if it is a function that a call with this many arguments can run."""
    if type(value) is not Closure and type(value := values.unbranded(value)) is not Closure:
        operators.not_a("a function", value)
    proc = value[0]
    if proc.arity != count:
        raise Fault("type", f"`{proc.name}` takes {plural(proc.arity, 'argument')}, not {count}")
    if proc.stateful:
        raise SpecError(f"`{proc.name}` uses state, so only an operation can call it through a value", proc.location)
    return value


def as_member(cx: Context, value: Expr, type_: Type) -> Expr:
    """A value that is known to belong to the type, as a member of it."""
    return value if types.is_subtype(value.type, type_) else _conformed(cx, value, type_)


def observed_result(cx: Context, value: Expr, type_: Type, name: str, node: Node) -> Expr:
    """An observed result as a member of its type. One that is none breaks the routine's promise."""
    fits = same(value, Const(values.VOID)) if type_ == types.UNIT else belongs(cx, value, type_)
    cx.require(fits, "post", f"the result of `{name}` must be of type `{type_}`", node)
    return value if type_ == types.UNIT else cx.atom(as_member(cx, value, type_))


def _fault(why: Misfit, whole: Value, wanted: Type, what: str) -> Fault:
    part, type_, breaks_invariant = why
    verdict = f"breaks the invariant of `{type_}`" if breaks_invariant else f"is not of type `{type_}`"
    if values.unbranded(part) is values.unbranded(whole):
        message = f"{what} is {brief(whole)}, which {verdict if breaks_invariant else f'is not of type `{wanted}`'}"
    else:
        message = f"{what} holds {brief(part)}, which {verdict}"
    return Fault("invariant" if breaks_invariant else "type", message)


def _misfit_of(value: Expr, type_: Type, *, breaks_invariant: bool = False) -> Expr:
    return tuple_of([value, Const(type_), Const(breaks_invariant)], ops.MISFIT)


def plain(cx: Context, value: Expr) -> Expr:
    """The value without its brand, if it may have one."""
    may_be_branded = cx.spec.branded and types.ANY in types.members(value.type)
    return prim(ops.UNBRANDED, value) if may_be_branded else value


def is_record(value: Expr, definition: TypeDefinition) -> Expr:
    if types.members(value.type) == [definition.type]:
        return YES
    return all_of([is_class(value, definition.record_class), same(item(value, 0), Const(definition))])


def _simple_test(cx: Context, value: Expr, type_: Type) -> Expr | None:
    """A test of membership that needs no loop and no call, if there is one."""
    kind, definition = type_.kind, type_.definition
    if kind == "unit" or types.is_subtype(value.type, type_):
        return YES
    if kind == "named" and definition:
        return None if definition.has_invariant else _simple_test(cx, value, definition.base)
    if kind == "union":
        quotes = frozenset(values.quote(part.name) for part in type_.parts if part.kind == "quote")
        tests = [_simple_test(cx, value, part) for part in type_.parts if part.kind != "quote"]
        value = plain(cx, value)
        tests += [all_of([is_class(value, values.Quote), prim(ops.MEMBER, value, Const(quotes))])] if quotes else []
        return None if None in tests else any_of(filter(None, tests))
    if kind in ("set1", "seq1") and types.is_subtype(value.type, Type(types.family(type_), type_.parts)):
        return prim(ops.NONEMPTY, value)
    value = plain(cx, value)
    if definition:
        return is_record(value, definition)
    if kind in ("nat1", "nat", "int"):
        whole = YES if types.is_subtype(value.type, types.INT) else is_class(value, int)
        return (
            whole
            if kind == "int"
            else all_of([whole, prim(ops.ON_NUMBERS[">" if kind == "nat1" else ">="], value, Const(0))])
        )
    if kind in ("rat", "real"):
        return any_of([is_class(value, int), is_class(value, Fraction)])
    if kind == "quote":
        return same(value, Const(values.quote(type_.name)))
    if kind == "function":
        return prim(_fits, value, Const(type_), Const({}))
    return None if type_.parts else is_class(value, types.CLASSES[kind])


def _fits(value: Value, function_type: Type, known: dict[Type, bool]) -> bool:
    if type(value) is not Closure:
        return False
    if (own := types.signature(value)) not in known:
        known[own] = types.overlaps(own, function_type)
    return known[own]


def misfit(cx: Context, value: Expr, type_: Type) -> Expr:
    """`None` if the value belongs to the type, and a `Misfit` otherwise."""
    test = _simple_test(cx, value, type_)
    if test is None:
        return cx.call(_tester(cx, value.type, type_), [value])
    return NONE if test is YES else cx.temp(prim(ops.CONDITIONAL, test, NONE, _misfit_of(value, type_)))


def _tester(cx: Context, known: Type, type_: Type) -> Proc:
    def lower(cx: Context, value: Ref) -> Expr:
        if type_.definition:
            _test_named(cx, value, type_.definition)
        elif type_.kind == "union":
            return _test_union(cx, value, type_)
        else:
            _test_structure(cx, cx.atom(plain(cx, value)), type_)
        return NONE

    return cx.lowering.helper(("is", known, type_), [known], lower)


def _pass_on(cx: Context, value: Expr, type_: Type) -> None:
    if (why := misfit(cx, cx.atom(value), type_)) is not NONE:
        with cx.when(negate(same(why, NONE))):
            cx.emit(core.Return(why))


def _reject_unless(cx: Context, test: Expr, why: Expr) -> None:
    if test is not YES:
        with cx.when(negate(test)):
            cx.emit(core.Return(why))


def _test_named(cx: Context, value: Expr, definition: TypeDefinition) -> None:
    _pass_on(cx, value, definition.base)
    holds = invariant_holds(cx, as_member(cx, value, definition.base), definition)
    _reject_unless(cx, holds, _misfit_of(value, definition.type, breaks_invariant=True))


def _test_union(cx: Context, value: Expr, union: Type) -> Expr:
    """`None`, or the misfit. If no alternative fits, a broken invariant says more than a wrong shape."""
    broken = cx.temp(NONE)
    for alternative in union.parts:
        if test := _simple_test(cx, value, alternative):
            cx.emit(core.If(test, [core.Return(NONE)], []))
        else:
            why = misfit(cx, value, alternative)
            cx.emit(core.If(same(why, NONE), [core.Return(NONE)], []))
            cx.emit(core.If(item(why, 2), [core.Assign(broken.var, why)], []))
    return prim(ops.CONDITIONAL, same(broken, NONE), _misfit_of(value, union), broken)


def _test_structure(cx: Context, value: Expr, type_: Type) -> None:
    family, kind, parts = types.family(type_), type_.kind, type_.parts
    shape = [YES if types.is_always(value.type, family) else is_class(value, types.CLASSES[family])]
    if kind == "product":
        shape.append(prim(ops.HAS_SIZE, value, Const(len(parts) + 1)))
    elif kind != family:
        shape.append(prim(ops.IS_INJECTIVE if kind == "inmap" else ops.NONEMPTY, value))
    _reject_unless(cx, all_of(shape), _misfit_of(value, type_))
    known = [types.part(value.type, family, index) for index in range(len(parts))]
    if kind == "product":
        for index, part in enumerate(parts):
            _pass_on(cx, item(value, index + 1, known[index]), part)
        return
    if looks_inside := not all(map(types.is_subtype, known, parts)):
        element = Ref(Var(), known[0])
        with cx.nested() as body:
            _pass_on(cx, element, parts[0])
            if family == "map":
                _pass_on(cx, prim(ops.LOOK_UP, value, element, gives=known[1]), parts[1])
        cx.emit(core.For(element.var, prim(ops.TO_CHECK, value, Const(parts)), body))
    if looks_inside or kind == "inmap":
        cx.emit(core.Assign(None, prim(ops.CHECKED, value, Const(parts), Const(kind == "inmap"))))


def _invariant(cx: Context, definition: TypeDefinition) -> Proc:
    proc: Proc = cx.lowering.of(cx.spec.invariants[definition]).at(()).proc
    return proc


def invariant_holds(cx: Context, value: Expr, definition: TypeDefinition, *, even_if_skipped: bool = False) -> Expr:
    if not (definition.has_invariant or (even_if_skipped and definition in cx.spec.invariants)):
        return YES
    return same(cx.call(_invariant(cx, definition), [value]), Const(values.TRUE))


def require_invariant(cx: Context, record: Expr, definition: TypeDefinition, node: Node) -> None:
    if definition.has_invariant:
        holds = same(cx.call(_invariant(cx, definition), [record], node=node), Const(values.TRUE))
        with cx.when(negate(holds)):
            cx.emit(core.Fail(prim(_broken_record, record), node.location))


def _broken_record(record: values.Record) -> Fault:
    return Fault("invariant", f"{brief(record, 120)} breaks the invariant of `{record[0].name}`")


def coerce_field(cx: Context, value: Expr, definition: TypeDefinition, position: int, node: Node) -> Expr:
    name, type_ = definition.fields[position - 1]
    return coerce(cx, value, type_, f"field {f'`{name}`' if name else position} of `{definition.name}`", node)


def new_record(definition: TypeDefinition, fields: list[Expr]) -> Expr:
    """A record whose fields have been checked, and whose invariant has not."""
    return prim(ops.FROM_ROW[definition.record_class], tuple_of([Const(definition), *fields]), gives=definition.type)


def field_of(cx: Context, record: Expr, definition: TypeDefinition, position: int) -> Expr:
    return item(record, position, cx.lowering.guaranteed(definition.fields[position - 1].type))
