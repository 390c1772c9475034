"""The ways into the goals: an expression's outcomes, a predicate's solutions, and a listing for the engine."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from loosely.logic import operations, wishes  # noqa: F401 - each enters its clauses
from loosely.logic.binds import defineo, searcho
from loosely.logic.calls import Exit
from loosely.logic.clauses import Env, Host, Run, storeo, valueo, wisho
from loosely.logic.conjunction import Paths, Relation, once
from loosely.logic.constraints.shapes import labelo
from loosely.logic.inhabitants import fresho
from loosely.logic.searches import Search
from loosely.logic.sketches import Holes, Sketch, fito
from loosely.logic.solving import Listing, Solution, Solutions
from loosely.logic.variables import Old, heldo
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.questions import Question
from loosely.vdm.resolve.specification import Query
from loosely.vdm.run import machine
from loosely.vdm.run.ends import Store
from loosely.vdm.syntax import nodes
from loosely.vdm.values import NOTHING, TRUE, Boolean, Exact, Fault, Value, pacing, product
from loosely.vdm.values.types import Type


def _stored(run: Run, store: Store | None) -> dict[Any, Value]:
    return {state: store[state.slot] for state in run.spec.states if store and store[state.slot]}


def outcomes(
    host: Host, query: Query, arguments: Sequence[Value], store: Store | None, poll: Callable[[], None]
) -> Iterator[Value]:
    """For each model, `mk_(value, *states)` or how it ends. A state that is as it was at the start is `None`."""
    run = Run(host, poll, solves=False)
    env = Env(run, query.tables, dict(zip(query.arguments, arguments, strict=True)))
    for end in Paths(Relation(_outcomeo, query, env), run.start(_stored(run, store)), run.effort.tick):
        yield machine.ending(end.error) if end.error else end.value


async def _outcomeo(query: Query, env: Env) -> Value:
    run, spec = env.run, env.run.spec
    spelled = query.module.states_spelled(query.node, [one.name for one in query.arguments])
    for state in spelled:
        await heldo(state, env)
    try:
        value = await labelo(await Relation(valueo, query.node, env))
    except Exit as exited:
        raise exited.unhandled() from None
    reached = await once(lambda: recursion.states_reached(spec.tables, query.tables, query.node))
    for state in reached:  # where `init` is loose, each initial state is an outcome, used or not
        if state.init and await once(lambda: run.known.get(state, NOTHING)) is NOTHING:  # noqa: B023
            await _unless_failing(state, env)
    store, known = await storeo(), await once(lambda: dict(run.known))
    records = [await labelo(store.get(state)) for state in spec.states]
    pairs = zip(spec.states, records, strict=True)
    return product(value, *(None if Exact((one,)) == (known.get(state),) else one for state, one in pairs))


async def _unless_failing(state: Any, env: Env) -> None:
    try:
        await heldo(state, env)
    except Fault:
        return


def solutions(
    host: Host, query: Query, arguments: Sequence[Value], store: Store | None, poll: Callable[[], None]
) -> Solutions:
    """The values for the binds of an `exists` that make its predicate true in some model."""
    run = Run(host, poll, solves=True)
    env = Env(run, query.tables, dict(zip(query.arguments, arguments, strict=True)))
    return Solutions(
        Relation(_solutiono, query.node, env), run.start(_stored(run, store), seeks_failures=False), query.node.location
    )


async def _solutiono(node: nodes.Exists, env: Env) -> Solution:
    search = await searcho(node.binds, node.predicate, env)
    inner = await search.granto(await search.unknowno(env), env)
    return Solution(
        tuple(inner.values[name] for name in env.tables.bound(p for bind in node.binds for p in bind.patterns))
    )


def arguments(
    host: Host,
    query: Query,
    types: Sequence[Type],
    given: Sequence[Sketch],
    wanted: Sketch | None,
    poll: Callable[[], None],
) -> Solutions:
    """The arguments, of these types, that fit their sketches, and for which some model gives the result wanted."""
    run = Run(host, poll, solves=True)
    relation = Relation(_argumentso, query, types, given, wanted, Env(run, query.tables))
    return Solutions(relation, run.start({}, seeks_failures=False), query.node.location)


async def _argumentso(
    query: Query, types: Sequence[Type], given: Sequence[Sketch], wanted: Sketch | None, env: Env
) -> Solution:
    row: list[Value] = []
    holes: Holes = {}
    for type_, sketch in zip(types, given, strict=True):
        row.append(sketch.label if sketch.kind == "value" else await fresho(type_, env))
        holes = holes if sketch.kind == "value" else await fito(sketch, row[-1], holes)
    env = env.binding(zip(query.arguments, row, strict=True))
    if wanted and wanted.kind == "value" and type(wanted.label) is Boolean:
        await wisho(query.node, env, wanted.label is TRUE)
    elif wanted:
        await fito(wanted, await Relation(valueo, query.node, env), holes)
    return Solution(tuple(row))


def listing(host: Host, question: Question) -> Listing:
    """The rows that compiled code has asked for. They are those of any model; it goes on to try them in its own."""
    run = Run(host, lambda: pacing.current.poll(), solves=True)  # that of whichever thread reads on
    old = {Old(holder): value for holder, value in question.old_values.items()}
    env = Env(run, question.tables, {**question.values, **old}, question.types)
    store = {state: record for state, record in question.store.items() if record}
    search = Search(question.targets, question.sources, question.predicates)
    return Listing(Relation(_rowo, search, question.functions, env), run.start(store), search.place)


async def _rowo(search: Search, functions: Sequence[nodes.FunctionDef], env: Env) -> Solution:
    for definition in functions:
        env = await defineo(definition, env)
    return await search.solutiono(env)
