"""Operations and specification statements, and the definitions of values and of initial states."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from loosely.logic import functions
from loosely.logic.binds import defineo
from loosely.logic.calls import enteringo
from loosely.logic.clauses import STATEMENTS, Env, clause, runo, testo, valueo
from loosely.logic.conjunction import Relation
from loosely.logic.constraints.conditions import ando, oro
from loosely.logic.constraints.formulas import Formula, any_of
from loosely.logic.constraints.shapes import kindo
from loosely.logic.constraints.unknowns import boolean
from loosely.logic.functions import conditiono, with_resulto
from loosely.logic.patterns import bindo
from loosely.logic.searches import Search, picko
from loosely.logic.statements import Return, resulto
from loosely.logic.types import coerceo, fieldo
from loosely.logic.variables import DEFINITIONS, beforeo, heldo, writeo
from loosely.vdm.resolve.bindings import Binding, Operation, State
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.nodes import Contract
from loosely.vdm.values import UNASSIGNED, VOID, Value, types
from loosely.vdm.values.types import Type

Promises = Sequence[tuple[Formula, nodes.Expression | None]]  # what must hold afterwards, each with when it may serve


async def _allowso(contract: Contract, env: Env, wish: bool | None) -> Formula:
    """When the pre-condition holds, or the condition of any error in the `errs` clause."""
    assert contract.pre
    holds = await testo(contract.pre.expression, env, None if contract.errors else wish)
    for case in contract.errors:
        holds = await oro(holds, Relation(testo, case.before, env))
    return holds


async def _promiseso(contract: Contract, env: Env) -> tuple[Promises, Env]:
    """What the contract promises for a call that starts now, and the environment that has the old values."""
    pre, post = (one.expression if one else None for one in (contract.pre, contract.post))
    cases = [(pre if contract.errors else None, post), *((case.before, case.after) for case in contract.errors)]
    promises = [(await testo(before, env) if before else True, after) for before, after in cases]
    return promises, await beforeo(filter(None, (after for _, after in cases)), env)


async def _starto(contract: Contract, env: Env, name: str) -> tuple[Promises, Env]:
    """`_promiseso`, for a call that must be allowed. No condition is evaluated twice, since it may be loose."""
    if contract.pre and "pre" not in env.run.skipped and contract.errors:
        promises, before = await _promiseso(contract, env)

        async def any_applies(wish: bool | None) -> Formula:
            return any_of([applies for applies, _ in promises])

        await conditiono(any_applies, "pre", name, contract.pre)
        return promises, before
    await _require_allowed(contract, env, name)
    return await _promiseso(contract, env)


async def _require_allowed(contract: Contract, env: Env, name: str) -> None:
    if contract.pre and "pre" not in env.run.skipped:
        await conditiono(functools.partial(_allowso, contract, env), "pre", name, contract.pre)


async def _keepso(promises: Promises, env: Env, wish: bool | None) -> Formula:
    """When one of the promises is kept."""
    holds: Formula = False
    for applies, after in promises:
        relation = Relation(testo, after, env, wish if len(promises) == 1 else None)
        holds = await oro(holds, Relation(ando, applies, relation)) if after else any_of([holds, applies])
    return holds


async def _any_outcome(contract: Contract, operation: Operation | None, env: Env) -> Env:
    """Any results and changes that meet the post-condition and the state's invariant, if the call is allowed."""
    variables, results = env.tables.writes[contract], operation.results if operation else {}
    name = operation.name if operation else "the specification statement"
    promises, env = await _starto(contract, env, name)
    unknowns: dict[Binding, Type] = {one: one.type for one in variables}
    unknowns |= results  # a result may be one of the variables
    texts, test = [after for _, after in promises if after], functools.partial(_keepso, promises)
    search = Search(list(unknowns), list(unknowns.values()), texts, test, are_alternatives=len(promises) > 1)
    row, chosen = await picko(search, env, f"nothing meets the post-condition of {f'`{name}`' if operation else name}")
    for variable, value in zip(variables, row, strict=False):
        await writeo(variable, value, env)
    return chosen


async def _call(env: Env, operation: Operation, arguments: Sequence[Value]) -> Value:
    """An operation chooses afresh at each call. Its pre-condition must hold before it, and its post-condition after."""
    node, contract, run = operation.definition, operation.definition.contract, env.run
    env = (await enteringo(operation, None, env))._replace(routine=operation)
    for state in run.remembered(node, lambda: run.spec.modules[operation.module].states_spelled(node)):
        await heldo(state, env)
    env = await bindo(operation.patterns, arguments, env)
    if node.body is None:
        chosen = await _any_outcome(contract, operation, env)
        return functions.result_in(operation, chosen) if operation.results else VOID
    if not (contract.post or contract.errors) or "post" in run.skipped:
        await _require_allowed(contract, env, operation.name)
        return await _body(operation, node.body, arguments, env)
    promises, before = await _starto(contract, env, operation.name)
    result = await _body(operation, node.body, arguments, env)
    after = await with_resulto(operation, result, before)
    await conditiono(functools.partial(_keepso, promises, after), "post", operation.name, contract.post or contract)
    return result


async def _body(operation: Operation, body: nodes.Statement, arguments: Sequence[Value], env: Env) -> Value:
    if isinstance(body, nodes.NotYetSpecified):
        return await resulto(await functions.unspecifiedo(operation, body, arguments, env), env)
    try:
        await Relation(runo, body, env)
    except Return as returned:
        return returned.value
    return await resulto(VOID, env)


async def _pre(env: Env, operation: Operation, arguments: Sequence[Value]) -> Value:
    """`pre_Op(arguments, state)`"""
    env = await _seeing(operation, arguments, -1, env)
    return boolean(await _allowso(operation.definition.contract, env, None))


async def _post(env: Env, operation: Operation, arguments: Sequence[Value]) -> Value:
    """`post_Op(arguments, result, old state, new state)`"""
    promises, env = await _promiseso(operation.definition.contract, await _seeing(operation, arguments, -2, env))
    env = env.binding({operation.state: await kindo(arguments[-1])}) if operation.state else env
    if operation.result != types.UNIT:
        env = await with_resulto(operation, arguments[len(operation.parameters)], env)
    return boolean(await _keepso(promises, env, None))


async def _seeing(operation: Operation, arguments: Sequence[Value], position: int, env: Env) -> Env:
    env = env.binding({operation.state: await kindo(arguments[position])}) if operation.state else env
    return await bindo(operation.patterns, arguments[: len(operation.parameters)], env)


functions.OPERATIONS.update({"": _call, "pre_": _pre, "post_": _post})


@clause(STATEMENTS, nodes.SpecificationStatement)
async def _specification(node: nodes.SpecificationStatement, env: Env) -> None:
    """`[ext ... pre ... post ...]`"""
    await _any_outcome(node.contract, None, env)


@clause(DEFINITIONS, nodes.ValueDef)
async def _values(env: Env, node: nodes.ValueDef) -> Value:
    """The values of all its names, from one match."""
    defined = await defineo(node, env)
    return tuple(defined.values[name] for name in env.tables.bound([node.pattern]))


@clause(DEFINITIONS, State)
async def _initial_state(env: Env, state: State) -> Value:
    """The state that `init` gives, or any that meets its predicate. Without one, every field is unassigned."""
    definition, init, given = state.definition, state.init, state.given
    if init and not state.is_partial:
        if given:
            return await kindo(await coerceo(await valueo(given, env), definition.type, "the initial state", env))
        search = Search(init.patterns, [definition.type], [init.predicate])
        return await kindo((await picko(search, env, "no state meets the `init` predicate"))[0][0])
    fields = dict(enumerate(given.fields, 1)) if isinstance(given, nodes.RecordConstructor) else {}
    values = {at: await valueo(one, env) for at, one in fields.items() if not isinstance(one, nodes.Undefined)}
    positions = range(1, len(definition.fields) + 1)
    parts = [await fieldo(values[at], definition, at, env) if at in values else UNASSIGNED for at in positions]
    return definition.record_class((definition, *parts))
