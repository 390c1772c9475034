"""Expressions: a clause for each form. Those that bind names are in binds.py."""

from __future__ import annotations

import functools

from loosely.logic import closures
from loosely.logic.clauses import EXPRESSIONS, Env, clause, testo, valueo
from loosely.logic.conjunction import Relation
from loosely.logic.constraints.conditions import ando, oro
from loosely.logic.constraints.formulas import negation
from loosely.logic.constraints.rules import lookupo, mapo, operateo, subsequenceo
from loosely.logic.constraints.shapes import expecto, kindo, labelo
from loosely.logic.constraints.unknowns import boolean, is_ground, set_of
from loosely.logic.constraints.views import span
from loosely.logic.functions import allowso, applyo, functiono, named
from loosely.logic.types import adoptedo, alike, alikeo, belongso, coerceo, fieldo, recordo, soundo, with_alike_keys
from loosely.logic.variables import constanto, free_keys, frozeno, heldo, holder, key_of, part
from loosely.vdm import library, values
from loosely.vdm.core import ops
from loosely.vdm.resolve.bindings import GlobalValue, Routine, Variable
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.values import NOTHING, Closure, Fault, Map, Record, Value, brands, operators
from loosely.vdm.values.types import ANY, Type


@clause(EXPRESSIONS, nodes.Literal)
async def _literal(node: nodes.Literal, env: Env) -> Value:
    return env.run.remembered(node, lambda: literals.value(node))


@clause(EXPRESSIONS, nodes.Name, nodes.OldName)
async def _name(node: nodes.Name | nodes.OldName, env: Env) -> Value:
    """`x`, and `x~`: the value that a variable had before the operation."""
    match env.tables.meanings[node]:
        case Variable() as variable:
            return part(variable, await heldo(key_of(node, variable), env))
        case GlobalValue() as value:
            return (await constanto(value.definition, env))[
                env.run.spec.tables.bound([value.definition.pattern]).index(value)
            ]
        case Routine() as routine:
            return named(routine, (), env)
        case local:
            return env.values[local]


@clause(EXPRESSIONS, nodes.Instantiation)
async def _instantiation(node: nodes.Instantiation, env: Env) -> Value:
    """`f[types]`"""
    routine = env.tables.meanings[node.name]
    assert isinstance(routine, Routine)
    return named(routine, [env.type(form) for form in node.types], env)


@clause(EXPRESSIONS, nodes.Undefined)
async def _undefined(node: nodes.Undefined, env: Env) -> Value:
    raise Fault("runtime", "`undefined` is evaluated")


# Operators


@clause(EXPRESSIONS, nodes.Unary)
async def _unary(node: nodes.Unary, env: Env) -> Value:
    operand = await valueo(node.operand, env)
    if node.operator in brands.UNARY:
        operand = alike(operand, env, brands.UNARY[node.operator])
    return await operateo(ops.UNARY[node.operator], operand)


@clause(EXPRESSIONS, nodes.Binary)
async def _binary(node: nodes.Binary, env: Env) -> Value:
    """Both operands are evaluated, the left one first. On functions, `comp` and `**` make another."""
    a, b = await operandso(node, env)
    if node.operator in ("comp", "**") and type(function := await kindo(a)) is Closure:
        if node.operator == "**":
            times = operators.as_count(await labelo(await expecto(b, "number")))
            return closures.built(env.run, "**", Type("function", (ANY, ANY)), function, times)
        inner = await functiono(b)
        return closures.built(env.run, "comp", Type("function", (ANY,) * (1 + inner[0].arity)), function, inner)
    return await operateo(ops.BINARY[node.operator], a, b)


async def operandso(node: nodes.Binary, env: Env) -> tuple[Value, Value]:
    """The operands. Where they are compared, each takes on the `eq` clauses of the other."""
    a, b = await valueo(node.left, env), await valueo(node.right, env)
    if not env.run.spec.branded:
        return a, b
    if node.operator == "**":
        return alike(a, env, brands.KEYS, brands.ITEMS), b
    if node.operator in brands.BINARY and is_ground(a) and is_ground(b):
        return brands.met(node.operator, a, b)
    if node.operator in ("in set", "not in set"):
        return (await adoptedo((a,), _items(b)))[0], await adoptedo(b, set_of([(True, a)]))
    if node.operator in ("<:", "<-:", ":>", ":->"):
        mapping = await kindo(b if node.operator[0] == "<" else a)
        parts = frozenset(
            _items(mapping) if node.operator[0] == "<" else mapping.values() if type(mapping) is Map else ()
        )
        return (await adoptedo(a, parts), b) if node.operator[0] == "<" else (a, await adoptedo(b, parts))
    compares = node.operator in ("=", "<>", "subset", "psubset", "union", "inter", "\\", "munion", "++")
    return (await adoptedo(a, b), await adoptedo(b, a)) if compares else (a, b)


def _items(collection: Value) -> tuple[Value, ...]:
    return tuple(collection) if isinstance(collection := values.unbranded(collection), frozenset | Map) else ()


@clause(EXPRESSIONS, nodes.Connective)
async def _connective(node: nodes.Connective, env: Env) -> Value:
    """`and`, `or` and `=>` evaluate their right side only where the left does not decide."""
    left, right = await testo(node.left, env), Relation(testo, node.right, env)
    if node.operator == "and":
        return boolean(await ando(left, right))
    return boolean(await oro(negation(left) if node.operator == "=>" else left, right))


# Functions


@clause(EXPRESSIONS, nodes.Apply)
async def applicationo(node: nodes.Apply, env: Env, wish: bool | None = None) -> Value:
    """`f(a, b)` calls a function, and `m(k)` looks into a map or a sequence."""
    if (answer := await _by_call_site(node, env)) is not NOTHING:
        return answer
    subject, arguments = await valueo(node.function, env), [await valueo(one, env) for one in node.arguments]
    if type(subject := await kindo(subject)) is Closure or len(arguments) != 1:
        return await applyo(await functiono(subject), arguments, env, wish)
    return await itemo(subject, arguments[0], env)


async def itemo(container: Value, key: Value, env: Env) -> Value:
    """`container(key)`, once the key has met those of a map."""
    if env.run.spec.branded and is_ground(container) and is_ground(key):
        return await lookupo(*brands.met("()", container, key))
    return await lookupo(container, await keyo(key, container, env))


async def keyo(key: Value, container: Value, env: Env) -> Value:
    """The key, with the `eq` clause that those of the map have."""
    if env.run.spec.branded and is_ground(container) and is_ground(key):
        return brands.adopted(key, brands.WHOLE, brands.found((container, brands.KEYS)))
    return (await adoptedo((key,), _items(container)))[0] if env.run.spec.branded else key


async def _by_call_site(node: nodes.Apply, env: Env) -> Value:
    """The result of a built-in that depends on the text of its call; `NOTHING` for any other."""
    routine = env.tables.meanings.get(node.function)
    if not isinstance(routine, Routine) or routine.node.source.name != library.source_name(routine.module):
        return NOTHING
    match routine.name, node.arguments:
        case "defined", [nodes.Undefined()]:
            return values.FALSE
        case "defined", [nodes.Name() as name] if isinstance(variable := env.tables.meanings[name], Variable):
            whole = await heldo(holder(variable), env)
            try:
                part(variable, whole)
            except Fault:
                return values.FALSE
        case "get_file_pos", []:
            place, caller = node.location, env.routine
            module, within = (caller.module, caller.name) if caller else (env.run.host.module_name, "")
            return values.product(tuple(place.file), place.line, place.column, tuple(module), tuple(within))
    return NOTHING


@clause(EXPRESSIONS, nodes.Lambda)
async def _lambda(node: nodes.Lambda, env: Env) -> Value:
    """Two are the same function if their texts and the values that they capture are."""
    captured = await frozeno(free_keys([node], env), env)
    return Closure((closures.code(env, node, tuple(captured)), *captured.values()))


@clause(EXPRESSIONS, nodes.PreconditionOf)
async def _precondition_of(node: nodes.PreconditionOf, env: Env) -> Value:
    """`pre_(f, arguments)`"""
    arguments = [functools.partial(valueo, one, env) for one in node.arguments]
    return await allowso(await valueo(node.function, env), arguments, env)


# Collections


@clause(EXPRESSIONS, nodes.SetEnumeration)
async def _set_enumeration(node: nodes.SetEnumeration, env: Env) -> Value:
    members = tuple([await valueo(element, env) for element in node.elements])
    return set_of([(True, member) for member in await alikeo(members, env)])


@clause(EXPRESSIONS, nodes.SetRange)
async def _set_range(node: nodes.SetRange, env: Env) -> Value:
    """`{low, ..., high}`: the integers between two numbers."""
    low, high = await valueo(node.low, env), await valueo(node.high, env)
    return span(await expecto(low, "number"), await expecto(high, "number"))


@clause(EXPRESSIONS, nodes.SeqEnumeration, nodes.Maplet)
async def _in_turn(node: nodes.SeqEnumeration | nodes.Maplet, env: Env) -> Value:
    return tuple([await valueo(element, env) for element in node.children()])


@clause(EXPRESSIONS, nodes.Subsequence)
async def _subsequence(node: nodes.Subsequence, env: Env) -> Value:
    """`s(first, ..., last)`: the items whose indices lie between the two, if any do."""
    items, *ends = [await valueo(operand, env) for operand in node.children()]
    return await subsequenceo(await expecto(items, "seq"), *[await expecto(end, "number") for end in ends])


@clause(EXPRESSIONS, nodes.MapEnumeration)
async def _map_enumeration(node: nodes.MapEnumeration, env: Env) -> Value:
    return await mapo(with_alike_keys([await valueo(maplet, env) for maplet in node.maplets], env))


# Tuples, tokens and records


@clause(EXPRESSIONS, nodes.TupleConstructor)
async def _tuple(node: nodes.TupleConstructor, env: Env) -> Value:
    return values.product(*[await valueo(component, env) for component in node.components])


@clause(EXPRESSIONS, nodes.TupleSelect)
async def _tuple_select(node: nodes.TupleSelect, env: Env) -> Value:
    """`t.#n`"""
    whole, position = await kindo(await valueo(node.operand, env)), int(node.number.text)
    return operators.component(
        whole if type(whole) is values.Product and position < len(whole) else await labelo(whole), position
    )


@clause(EXPRESSIONS, nodes.TokenConstructor)
async def _token(node: nodes.TokenConstructor, env: Env) -> Value:
    return values.token(await valueo(node.operand, env))


@clause(EXPRESSIONS, nodes.RecordConstructor)
async def _record(node: nodes.RecordConstructor, env: Env) -> Value:
    """`mk_R(fields)`"""
    return await recordo(env.tables.definitions[node], [await valueo(field, env) for field in node.fields], env)


@clause(EXPRESSIONS, nodes.FieldSelect)
async def _field_select(node: nodes.FieldSelect, env: Env) -> Value:
    """`r.field`"""
    return await selecto(await valueo(node.operand, env), node.field.text)


async def selecto(record: Value, field: str) -> Value:
    if not isinstance(record := await kindo(record), Record):
        raise Fault("type", f"expected a record with a field `{field}`")
    return operators.field(record, field)


@clause(EXPRESSIONS, nodes.RecordModifier)
async def _record_modifier(node: nodes.RecordModifier, env: Env) -> Value:
    """`mu(r, field |-> value)`: the record with these fields changed, which must still meet its invariant."""
    record = await valueo(node.record, env)
    changes = [(one.field.text, await valueo(one.value, env)) for one in node.modifications]
    for field, value in changes:
        record = await modifiedo(record, field, value, env)
    return await soundo(record, env)


async def modifiedo(record: Value, field: str, value: Value, env: Env) -> Value:
    """The record with one field changed, to a value of that field's type."""
    if not isinstance(record := await kindo(record), Record) or field not in record[0].positions:
        raise Fault("type", f"expected a record with a field `{field}`")
    position = record[0].positions[field]
    return operators.replaced(record, position, await fieldo(value, record[0], position, env))


# Types


@clause(EXPRESSIONS, nodes.TypeTest)
async def _type_test(node: nodes.TypeTest, env: Env) -> Value:
    """`is_T(e)` and `is_(e, T)`"""
    return boolean(await belongso(await valueo(node.operand, env), env.type(node.type), env))


@clause(EXPRESSIONS, nodes.Narrow)
async def _narrow(node: nodes.Narrow, env: Env) -> Value:
    """`narrow_(e, T)`"""
    return await coerceo(await valueo(node.operand, env), env.type(node.type), "the narrowed value", env)
