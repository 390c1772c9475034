"""Applying a function: its argument types, its conditions, its measure, and its body or else its post-condition."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Awaitable, Callable, Sequence

from loosely.logic import closures
from loosely.logic.calls import callo, clauseo
from loosely.logic.clauses import STORE, Env, choiceo, placed, storeo, testo, valueo
from loosely.logic.closures import Code, Measure
from loosely.logic.conjunction import STATE, Relation, assign, once
from loosely.logic.constraints.conditions import SEEKS_FAILURES, forko, requireo
from loosely.logic.constraints.formulas import Formula, all_of, any_of, at_most, equal, is_whole, less
from loosely.logic.constraints.rules import operateo
from loosely.logic.constraints.shapes import kindo, labelo, trutho
from loosely.logic.constraints.unknowns import boolean, is_ground, is_number
from loosely.logic.patterns import bindo
from loosely.logic.searches import Search, picko
from loosely.logic.types import coerceo
from loosely.logic.variables import part, reaches_state
from loosely.vdm import library
from loosely.vdm.core import ops
from loosely.vdm.limits import LimitError
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.bindings import Derived, Function, Operation, Routine, StateField, Written
from loosely.vdm.run import machine
from loosely.vdm.run.ends import Ending, Failed
from loosely.vdm.source import plural
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.patterns import is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import (
    FALSE,
    NOTHING,
    TRUE,
    Closure,
    Fault,
    Map,
    Product,
    Value,
    operators,
    order,
    product,
    types,
)
from loosely.vdm.values.types import ANY, TypeDefinition

Arguments = Sequence[Value]
OPERATIONS: dict[str, Callable[[Env, Operation, Arguments], Awaitable[Value]]] = {}  # by prefix; operations.py has them


def named(routine: Routine, given: Sequence[types.Type], env: Env) -> Value:
    """The value of a function's name, with these types for its variables. It keeps the measures of its recursion."""
    owner = getattr(routine, "owner", routine)
    if routine in env.values and not isinstance(env.values[routine][0], Code):  # compiled code has made it
        return env.values[routine]
    if closures.is_local(routine):
        defined = env.values[owner]
        outer, keys, captured = env._replace(types=defined[0].types), defined[0].keys, defined[1:]
    else:
        outer = Env(env.run, env.run.spec.tables)
        is_measured = isinstance(routine, Function) and env.run.spec.has_measures
        recursive = (
            [routine, *recursion.watched(outer.tables, routine)]
            if isinstance(routine, Function) and is_measured
            else []
        )
        keys = tuple(key for key in map(Measure, recursive) if key in env.values)
        captured = [env.values[key] for key in keys]
    if closures.is_local(routine) and Measure(owner) in env.values and Measure(owner) not in keys:
        keys, captured = (*keys, Measure(owner)), (*captured, env.values[Measure(owner)])
    inner = outer._replace(types={**outer.types, **dict(zip(routine.variables, given, strict=True))})
    return Closure((closures.code(inner, routine, keys), *captured))


async def applyo(function: Value, arguments: Arguments, env: Env, wish: bool | None = None) -> Value:
    """`function(arguments)`: the arguments must be of their types. A curried function waits for its further lists."""
    code = function[0]
    if code.arity != len(arguments) and not (code.wraps and 1 in (code.arity, len(arguments))):
        raise Fault("type", f"`{code.name}` takes {plural(code.arity, 'argument')}, not {len(arguments)}")
    if not isinstance(code, Code):
        return await _compiled(function, arguments, env)
    if isinstance(code.source, str):
        return await _built(function, arguments, env)
    what = f"an argument of `{code.name}`"
    checked = [await coerceo(value, type_, what, env) for value, type_ in zip(arguments, code.stages[0], strict=True)]
    inner = Env(env.run, code.tables, dict(zip(code.keys, function[1:], strict=False)), code.types, env.callers)
    source, everything = code.source, (*function[1 + len(code.keys) :], *checked)
    if isinstance(source, nodes.Lambda):
        return await callo(code, (*function[1:], *checked), inner, _lambda, source, checked, wish)
    if len(code.stages) > 1:
        return Closure(
            (
                closures.code(inner, source, code.keys, len(source.stages) - len(code.stages) + 1),
                *function[1:],
                *checked,
            )
        )
    if closures.is_local(source):
        owner = getattr(source, "owner", source)
        keys = tuple(key for key in code.keys if key != Measure(owner))
        inner = inner.binding({owner: Closure((closures.code(inner, owner, keys), *map(inner.values.get, keys)))})
    return await _routine(source, everything, inner, wish)


async def _lambda(env: Env, node: nodes.Lambda, arguments: Arguments, wish: bool | None) -> Value:
    env = await bindo([bind.patterns[0] for bind in node.parameters], arguments, env)
    return await valueo(node.body, env) if wish is None else boolean(await testo(node.body, env, wish))


async def _routine(routine: Routine, arguments: Arguments, env: Env, wish: bool | None = None) -> Value:
    """The result of a named function or operation, for all its arguments."""
    owner, prefix = (routine.owner, routine.prefix) if isinstance(routine, Derived) else (routine, "")
    if isinstance(owner, TypeDefinition) and isinstance(routine, Derived):
        if prefix not in ("max_", "min_"):
            return boolean(await clauseo(routine, arguments, env, wish))
        is_ascending = await forko(await trutho(await operateo(ops.BINARY["<="], *arguments)))
        return arguments[is_ascending == (prefix == "max_")]
    if isinstance(owner, Operation):
        body = OPERATIONS[prefix]
        return await (callo(routine, arguments, env, body, owner, arguments) if prefix else body(env, owner, arguments))
    assert isinstance(owner, Function)
    if routine is owner and "measure_" in owner.derived and "measure" not in env.run.skipped:
        await _require(owner, "pre", arguments, env)
        env = env.binding({Measure(owner): await _decreasing(owner, arguments, env)})
    if routine is owner and (known := await _by_host(owner, arguments, env)) is not NOTHING:
        return known
    return await _once(owner, prefix, arguments, env, _BODIES[prefix], wish)


async def _once(
    function: Function,
    prefix: str,
    arguments: Arguments,
    env: Env,
    body: Callable[..., Awaitable[Value]],
    wish: bool | None,
) -> Value:
    """`callo`, for a function that may have captured values, and that may call operations."""
    identity = (function, prefix, *env.types.items())
    captured = [value for key, value in env.values.items() if not isinstance(key, Measure) and key is not function]
    if not reaches_state(function.definition, env):
        return await callo(identity, (*captured, *arguments), env, body, function, arguments, wish)
    store = await storeo()
    records = [store.get(state) for state in env.run.spec.states]
    result, *records = await callo(
        identity, (*captured, *arguments, *records), env, _with_states, body, function, arguments, wish
    )
    await assign(
        STORE, {**store, **{state: one for state, one in zip(env.run.spec.states, records, strict=True) if one}}
    )
    return result


async def _with_states(env: Env, body: Callable[..., Awaitable[Value]], *given: object) -> Value:
    result, store = await body(env, *given), await storeo()
    return (result, *[store.get(state) for state in env.run.spec.states])


async def _parameters(function: Function, arguments: Arguments, env: Env) -> Env:
    """The environment with the parameters bound. A call matches them once, for its body and its conditions alike."""
    if not any(map(is_loose, function.patterns)):
        return await bindo(function.patterns, arguments, env)
    return env.binding(
        zip(env.tables.bound(function.patterns), await _once(function, "(", arguments, env, _match, None), strict=True)
    )


async def _match(env: Env, function: Function, arguments: Arguments, _: None) -> Value:
    env = await bindo(function.patterns, arguments, env)
    return tuple(env.values[name] for name in env.tables.bound(function.patterns))


async def _body(env: Env, function: Function, arguments: Arguments, wish: bool | None) -> Value:
    """The pre-condition must hold, and then the result must be of its type and meet the post-condition."""
    node, result_type = function.definition, types.substituted(function.result, env.types)
    inner = await _parameters(function, arguments, env._replace(routine=function))
    if Measure(function) not in env.values:
        await _require(function, "pre", arguments, env)
    if node.body is None:
        return await _any_result(function, arguments, env, inner)
    if isinstance(node.body, nodes.NotYetSpecified):
        value = await unspecifiedo(function, node.body, arguments, env)
    elif wish is not None and not node.post and result_type == types.BOOL:
        value = boolean(await testo(node.body, inner, wish))
    else:
        value = await valueo(node.body, inner)
    result = await coerceo(value, result_type, f"the result of `{function.name}`", env)
    await _require(function, "post", [*arguments, result], env)
    return result


async def _any_result(function: Function, arguments: Arguments, env: Env, inner: Env) -> Value:
    """An implicit function gives any value of its type that meets its post-condition."""
    assert function.definition.post
    sources = [types.substituted(type_, env.types) for type_ in function.results.values()]
    test = functools.partial(_meets_post, function, arguments, env)
    search = Search(list(function.results), sources, [function.definition.post.expression], test)
    _, chosen = await picko(search, inner, f"no value meets the post-condition of `{function.name}`")
    return result_in(function, chosen)


async def _meets_post(function: Function, arguments: Arguments, outer: Env, env: Env, wish: bool | None) -> Formula:
    return await trutho(await _once(function, "post_", [*arguments, result_in(function, env)], outer, _post, wish))


def result_in(routine: Written, env: Env) -> Value:
    """The result, from the names that an implicit definition gives to it or to its components."""
    parts = [
        part(name, env.values[name.state]) if isinstance(name, StateField) else env.values[name]
        for name in routine.results
    ]
    return parts[0] if len(parts) == 1 else product(*parts)


async def with_resulto(routine: Written, result: Value, env: Env) -> Env:
    names = list(routine.results)
    return env.binding(zip(names, [result] if len(names) < 2 else (await kindo(result))[1:], strict=False))


async def _pre(env: Env, function: Function, arguments: Arguments, wish: bool | None) -> Value:
    assert function.definition.pre
    return boolean(await testo(function.definition.pre.expression, await _parameters(function, arguments, env), wish))


async def _post(env: Env, function: Function, arguments: Arguments, wish: bool | None) -> Value:
    assert function.definition.post
    inner = await with_resulto(function, arguments[-1], await _parameters(function, arguments[:-1], env))
    return boolean(await testo(function.definition.post.expression, inner, wish))


async def _require(function: Function, kind: str, arguments: Arguments, env: Env) -> None:
    if (condition := function.derived.get(f"{kind}_")) and kind not in env.run.skipped:
        outer = env._replace(values={key: one for key, one in env.values.items() if not isinstance(key, Measure)})
        await conditiono(functools.partial(_holds, condition, arguments, outer), kind, function.name, condition.node)


async def _holds(condition: Derived, arguments: Arguments, env: Env, wish: bool | None) -> Formula:
    return await trutho(await _routine(condition, arguments, env, wish))


async def conditiono(test: Callable[[bool | None], Awaitable[Formula]], kind: str, name: str, place: Node) -> None:
    """A pre-condition or a post-condition holds, or else the model fails."""
    holds = await test(None if (await STATE)[SEEKS_FAILURES] else True)
    try:
        await requireo(holds, kind, f"{kind}-condition of {name} is false")
    except Fault as fault:
        raise placed(fault, place) from None


async def _measure(env: Env, function: Function, arguments: Arguments, _: bool | None) -> Value:
    """A measure is an expression, or the name of a function that takes the same arguments."""
    if function.measure_fault:
        raise function.measure_fault.exception()
    assert function.definition.measure
    node, env = function.definition.measure.expression, await _parameters(function, arguments, env)
    meaning = env.tables.meanings.get(getattr(node, "name", node) if isinstance(node, nodes.Instantiation) else node)
    if not isinstance(meaning, Routine):
        return await valueo(node, env)
    own = [env.types[variable] for variable in function.variables] or [ANY] * len(meaning.variables)
    value = (
        named(meaning, own[: len(meaning.variables)], env) if isinstance(node, nodes.Name) else await valueo(node, env)
    )
    given = iter([product(*arguments)] if len(meaning.parameters) == 1 < len(arguments) else arguments)
    for stage in meaning.stages:
        value = await applyo(value, list(itertools.islice(given, len(stage))), env)
    return value


async def _decreasing(function: Function, arguments: Arguments, env: Env) -> Value:
    """The call's measure: natural numbers, which come before those of the function's call in progress."""
    outer = env._replace(values={key: one for key, one in env.values.items() if not isinstance(key, Measure)})
    value = await kindo(await _routine(function.derived["measure_"], arguments, outer))
    parts = tuple([await kindo(part) for part in (value[1:] if type(value) is Product else [value])])
    is_natural = all_of(is_number(part) and all_of([is_whole(part), at_most(0, part)]) for part in parts)
    await requireo(is_natural, "measure", f"the measure of `{function.name}` is no natural number or tuple of them")
    if (latest := env.values.get(Measure(function))) is not None:
        is_less: Formula = False
        for new, old in reversed(list(zip(parts, latest, strict=False))):
            is_less = any_of([less(new, old), all_of([equal(new, old), is_less])])
        await requireo(is_less, "measure", f"the measure of `{function.name}` does not decrease")
    return parts


_BODIES: dict[str, Callable[..., Awaitable[Value]]] = {"": _body, "pre_": _pre, "post_": _post, "measure_": _measure}


async def _by_host(function: Function, arguments: Arguments, env: Env) -> Value:
    """While solving, compiled code makes a call that has no unknown in it, unless that meets a choice."""
    if not env.run.solves or function.is_local or not is_ground(tuple(arguments)) or _has_code(tuple(arguments)):
        return NOTHING
    return await once(
        lambda: env.run.host.result_of(function, [env.types[one] for one in function.variables], arguments)
    )


def _has_code(value: Value) -> bool:
    parts = value.items() if type(value) is Map else value if isinstance(value, tuple | frozenset) else ()
    return isinstance(value, Code) or any(map(_has_code, parts))


async def _compiled(function: Value, arguments: Arguments, env: Env) -> Value:
    """Any result of a function value that compiled code has made."""
    given = await labelo(tuple(arguments))
    if _has_code(given):
        raise LimitError("the solver cannot pass a function to one that it was given")
    return await callo(function[0], (*function[1:], *given), env, _any_end, function, given)


async def _any_end(env: Env, function: Value, given: Arguments) -> Value:
    result = await choiceo(await once(lambda: env.run.host.results_of(function, given)))
    if isinstance(result, Ending):
        raise machine.error_for(result) if isinstance(result, Failed) else LimitError(result.message, result.location)
    return result


async def unspecifiedo(routine: Routine, body: Node, arguments: Arguments, env: Env) -> Value:
    """The body `is not yet specified`: a built-in, or else a failure."""
    if body.source.name != library.source_name(routine.module):
        raise Fault("runtime", f"`{routine.name}` is not yet specified", body.location)
    given = await labelo(tuple(arguments))
    if routine.name == "set2seq":
        return await choiceo(list(itertools.permutations(order.ascending(given[0]))))
    from loosely.vdm.library import natives

    (native, remembers), store = natives.TABLE[routine.module, routine.name], await storeo()
    if not remembers:
        return await once(lambda: native(env.run.host, *given))
    result, memory = await once(lambda: native(env.run.host, store.get(library.SLOT), *given))
    await assign(STORE, {**store, library.SLOT: memory})
    return result


# Functions that are made of others


async def functiono(value: Value) -> Value:
    value = await kindo(value)
    return value if type(value) is Closure else operators.not_a("a function", await labelo(value))


async def _built(function: Value, arguments: Arguments, env: Env) -> Value:
    code, *parts = function
    if code.source == "comp":
        return await applyo(parts[0], [await applyo(parts[1], arguments, env)], env)
    if code.source == "**":
        (value,) = arguments
        for _ in range(parts[1]):
            value = await Relation(applyo, parts[0], [value], env)
        return value
    type_ = types.signature(function)
    whole = arguments[0] if len(arguments) == 1 else product(*arguments)
    await coerceo(whole, types.domain(type_), f"the argument of a function of type `{type_}`", env)
    result = await applyo(parts[0], arguments, env)
    return await coerceo(result, code.result, f"the result of a function of type `{type_}`", env)


async def allowso(function: Value, arguments: Sequence[Callable[[], Awaitable[Value]]], env: Env) -> Value:
    """`pre_(function, arguments)`: true unless it has a pre-condition that these, or the first of them, break."""
    while type(function := await kindo(function)) is Closure and function[0].wraps:
        function = function[1]
    if type(function) is not Closure or function[0].arity > len(arguments):
        return TRUE
    code, *parts = function
    if not isinstance(code, Code):
        raise LimitError("the solver cannot take `pre_` of a function that it was given")
    condition = code.source.derived.get("pre_") if isinstance(code.source, Function) and len(code.stages) == 1 else None
    if not condition and not isinstance(code.source, str):
        return TRUE
    given = [await argument() for argument in arguments[: code.arity]]
    if condition:
        inner = Env(env.run, code.tables, types=code.types)
        return await applyo(
            Closure((closures.code(inner, condition, code.keys, len(condition.stages) - 1), *parts)), given, env
        )
    steps = [parts[1], parts[0]] if code.source == "comp" else [parts[0]] * parts[1]
    for number, step in enumerate(steps):
        given = [await applyo(steps[number - 1], given, env)] if number else given
        if not await forko(await trutho(await allowso(step, [functools.partial(_itself, one) for one in given], env))):
            return FALSE
    return TRUE


async def _itself(value: Value) -> Value:
    return value
