"""Names whose values lie outside the environment: global values, the modules' states, and variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from loosely.logic.calls import Body, Reentered, callo
from loosely.logic.clauses import STORE, Env, storeo
from loosely.logic.closures import Measure, is_local
from loosely.logic.conjunction import STATE, Relation, assign, once, only
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.bindings import Binding, Declared, Routine, State, StateField, Variable
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Value, operators

DEFINITIONS: dict[type, Body] = {}  # what gives a value definition, and a state, their values


class Old(NamedTuple):
    """In an environment: the key of what `x~` reads."""

    holder: Hashable


def holder(binding: Binding) -> Any:
    """What holds a name's value: the name itself, or the state of which it is a field."""
    return binding.state if isinstance(binding, StateField) else binding


def _cell(held: Any, env: Env) -> Hashable:
    """Its key in the store. Each call of an operation has variables of its own."""
    return (held, env.callers.depth) if isinstance(held, Declared) else held


async def constanto(definition: nodes.ValueDef | State, env: Env) -> Value:
    """A definition's value in this model. It is worked out when first needed, apart from the current state."""
    run = env.run
    relation = Relation(_apart, definition, Env(run, run.spec.tables, callers=env.callers))

    def in_every_model() -> Value:
        if definition not in run.known:
            run.known[definition] = NOTHING
            run.known[definition] = only(relation, run.start({}), run.effort.tick, patient=True)
        return run.known[definition]

    known = await once(in_every_model)
    return await relation if known is NOTHING else known


async def _apart(definition: nodes.ValueDef | State, env: Env) -> Value:
    try:
        return await callo(definition, (), env, _with_own_store, definition)
    except Reentered as error:
        if error.function is not definition:
            raise
        node = definition.node if isinstance(definition, State) else definition
        raise SpecError("this is defined in a circle: working it out needs its own value", node.location) from None


async def _with_own_store(env: Env, definition: nodes.ValueDef | State) -> Value:
    store = await storeo()
    if store:
        await assign(STORE, {})
    value = await DEFINITIONS[type(definition)](env, definition)
    if (await STATE)[STORE] is not store:
        await assign(STORE, store)
    return value


async def heldo(held: Any, env: Env) -> Value:
    """What a name, or a state, holds now. A state that has not been used gets its initial value."""
    if held in env.values:
        return env.values[held]
    if (key := _cell(held, env)) not in (store := await storeo()):
        await puto(held, value := await constanto(held, env), env)
        return value
    return store[key]


async def puto(held: Any, value: Value, env: Env) -> None:
    await assign(STORE, {**await storeo(), _cell(held, env): value})


def part(variable: Variable, whole: Value) -> Value:
    """The variable's value, given what holds it. One that has not been assigned cannot be read."""
    if not isinstance(variable, StateField):
        return operators.assigned(whole, variable.name)
    return (
        operators.assigned(whole[variable.position], variable.name) if variable.position else operators.complete(whole)
    )


async def writeo(variable: Variable, value: Value, env: Env) -> None:
    if isinstance(variable, StateField) and variable.position:
        value = operators.replaced(await heldo(variable.state, env), variable.position, value)
    await puto(holder(variable), value, env)


def free_keys(texts: Iterable[Node], env: Env, *, with_measures: bool = True) -> tuple[Any, ...]:
    """The keys of what the texts use from around them: local names, variables, old values and measures."""
    found: list[Any] = []
    for text in texts:
        for key, binding in env.run.remembered(("uses", text), lambda: _uses(text, env)):  # noqa: B023
            is_stored = isinstance(binding, StateField | Declared) and not text.holds(binding.node.location)
            found += [key] if key in env.values or is_stored else []
    measures = [key for key in env.values if with_measures and isinstance(key, Measure)]
    return tuple(dict.fromkeys([*found, *measures]))


def _uses(text: Node, env: Env) -> list[tuple[Any, Binding]]:
    names = [
        (node, env.tables.meanings[node])
        for node in text.walk()
        if isinstance(node, nodes.Name | nodes.OldName) and node in env.tables.meanings
    ]
    return [(key_of(node, binding), binding) for node, binding in names]


def key_of(name: Node, binding: Binding) -> Any:
    """Where an environment has what this use of a name reads. A local function has one entry with its conditions."""
    if isinstance(binding, Routine) and is_local(binding):
        return getattr(binding, "owner", binding)
    return (
        Old(holder(binding)) if isinstance(name, nodes.OldName) and isinstance(binding, Variable) else holder(binding)
    )


async def frozeno(keys: Iterable[Any], env: Env) -> dict[Any, Value]:
    """The values that these have now."""
    return {key: await heldo(key, env) for key in keys}


async def beforeo(texts: Iterable[Node], env: Env) -> Env:
    """The environment in which the old names of the texts have the values that their variables have now."""
    uses = [key for text in texts for key, _ in env.run.remembered(("uses", text), lambda: _uses(text, env))]  # noqa: B023
    return env.binding({key: await heldo(key.holder, env) for key in uses if isinstance(key, Old)})


def reaches_state(text: Node, env: Env) -> bool:
    """Whether evaluating the text may use a module's state."""
    tables = env.run.spec.tables
    return env.run.remembered(("states", text), lambda: bool(recursion.states_reached(tables, env.tables, text)))
