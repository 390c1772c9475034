"""The forms that bind names: `let`, `if` and `cases`, which pick a body, and the quantifiers and comprehensions."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from loosely.logic import closures
from loosely.logic.clauses import EXPRESSIONS, Env, clause, testo, valueo
from loosely.logic.conjunction import STATE, Relation, assign
from loosely.logic.constraints.conditions import SEEKS_FAILURES, ando, forko, providedo, requireo, supposing
from loosely.logic.constraints.equality import distincto, elemento, equalo, firsto, may_differo
from loosely.logic.constraints.formulas import (
    Formula,
    Term,
    all_of,
    any_of,
    at_most,
    count,
    equal,
    equivalence,
    negation,
)
from loosely.logic.constraints.rules import mapo, merged
from loosely.logic.constraints.shapes import expecto, labelo, memberso, shapeo
from loosely.logic.constraints.unknowns import Member, OpenSet, boolean, is_number, set_of
from loosely.logic.constraints.views import Projection
from loosely.logic.patterns import bindo, every_wayo, matcho
from loosely.logic.searches import Search, picko, rowso, scano
from loosely.logic.types import alike, coerceo, with_alike_keys
from loosely.logic.variables import free_keys, frozeno
from loosely.vdm.resolve.bindings import Function
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.patterns import first_names, is_loose
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Closure, Exact, Fault, Value, brands, operators, order, product
from loosely.vdm.values.types import Type

SELECTING = (nodes.Let, nodes.LetBe, nodes.Conditional, nodes.Cases)
_MOST_SCANNED = 64  # combinations, where the solver could take them all at once


async def bodyo(node: Node, env: Env) -> tuple[Node | None, Env]:
    """The part of a `let`, an `if` or a `cases` that is evaluated, if any is, and its environment."""
    match node:
        case nodes.Let(definitions, body):
            for definition in definitions:
                env = await defineo(definition, env)
            return body, env
        case nodes.LetBe(bind, predicate, body):
            return body, await _let_be(await searcho([bind], predicate, env), env)
        case nodes.Conditional(test, yes, no):
            return yes if await forko(await testo(test, env)) else no, env
    assert isinstance(node, nodes.Cases)
    subject = await valueo(node.subject, env)
    for alternative in node.alternatives:
        for pattern in alternative.patterns:
            matches, inner = await matcho([pattern], [subject], env)
            if await forko(matches):
                return alternative.body, inner
    return node.others, env


@clause(EXPRESSIONS, nodes.Let, nodes.LetBe, nodes.Cases)
async def _selection(node: Node, env: Env) -> Value:
    body, env = await bodyo(node, env)
    if body is None:
        raise Fault("runtime", "no alternative of `cases` matches")
    return await valueo(body, env)


@clause(EXPRESSIONS, nodes.Conditional)
async def _conditional(node: nodes.Conditional, env: Env) -> Value:
    """`if test then yes else no`. An unknown test is a fork, unless both branches are plain numbers or booleans."""
    assert node.no
    if isinstance(test := await testo(node.test, env), Term):
        yes = await supposing(test, Relation(valueo, node.yes, env))
        no = yes if yes is NOTHING else await supposing(negation(test), Relation(valueo, node.no, env))
        if (either := merged(test, yes, no)) is not NOTHING:
            return either
    return await valueo(node.yes if await forko(test) else node.no, env)


async def defineo(node: nodes.Definition, env: Env) -> Env:
    """The environment after a local definition. A function sees variables as they are now."""
    match node:
        case nodes.ValueDef(pattern, declared, expression):
            value, what = await valueo(expression, env), f"`{getattr(pattern, 'text', 'the value')}`"
            return await bindo(
                [pattern], [await coerceo(value, env.type(declared), what, env) if declared else value], env
            )
        case nodes.BoundDef(bind, expression):
            allowed, value = await collectiono(bind, env), await valueo(expression, env)
            await requireo(
                await elemento(value, allowed), "runtime", "the value is not among those that the bind allows"
            )
            return await bindo(bind.patterns, [value], env)
    function = env.tables.meanings[node]
    assert isinstance(function, Function)
    captured = await frozeno([key for key in free_keys([node], env) if key is not function], env)
    return env.binding({function: Closure((closures.code(env, function, tuple(captured)), *captured.values()))})


async def collectiono(bind: nodes.CollectionBind, env: Env) -> Value:
    """What the bind ranges over. Of a set's members that are equal and yet differ, only the first is there."""
    whole = await expecto(await valueo(bind.collection, env), bind.family)
    may_repeat = type(whole) is OpenSet or (isinstance(whole, Projection) and whole.operator != "dom")
    return set_of(await firsto(whole)) if env.run.spec.coarse and may_repeat and await may_differo(whole) else whole


async def searcho(binds: Sequence[nodes.Bind], predicate: Node | None, env: Env) -> Search:
    """The search that the binds and the predicate state."""
    sources = []
    for bind in binds:
        source = env.type(bind.type) if isinstance(bind, nodes.TypeBind) else await collectiono(bind, env)  # type: ignore[arg-type]
        sources += [source] * len(bind.patterns)
    return Search([pattern for bind in binds for pattern in bind.patterns], sources, [predicate] if predicate else [])


async def _let_be(search: Search, env: Env) -> Env:
    """`let p in set s be st predicate`: any member that matches, and that meets the predicate."""
    complaint = "no value meets the `be st` condition" if search.texts else "`let` has nothing to choose from"
    if isinstance(search.sources[0], Type) or (env.run.solves and _is_many(search)):
        return (await picko(search, env, complaint))[1]
    members = await (distincto if type(await shapeo(search.sources[0])) is not tuple else _once_each)(search.sources[0])
    rows = operators.listed(itertools.product(members, repeat=len(search.targets)))
    return (await scano(*await _matched(search, rows, env), env, complaint))[1]


def _is_many(search: Search) -> bool:
    size = getattr(search.sources[0], "size", 0) or (
        isinstance(search.sources[0], frozenset) and len(search.sources[0])
    )
    return type(size) is int and size ** len(search.targets) > _MOST_SCANNED


async def _once_each(items: Value) -> list[Value]:
    return list({Exact((item,)): item for item in await shapeo(items)}.values())


async def _matched(
    search: Search, rows: Sequence[tuple[Value, ...]], env: Env
) -> tuple[Search, Sequence[tuple[Value, ...]]]:
    """Each way in which a loose pattern matches is a candidate of its own."""
    formal = [target for target in search.targets if isinstance(target, nodes.PatternForm)]
    if all(isinstance(one, nodes.NamePattern) for one in formal):
        return search, rows
    names = env.tables.bound(formal)
    ways = await every_wayo(formal, rows, env)
    return search._replace(targets=names), [
        tuple(way.bound[name] for name in names) for way in ways if await forko(way.condition)
    ]


async def elementso(
    binds: Sequence[nodes.Bind], predicate: Node | None, env: Env, wish: bool = True, *, distinct: bool = False
) -> tuple[Sequence[nodes.PatternForm], Iterable[Member]]:
    """The patterns, and the rows of elements for them, each with when it is there. The first bind varies fastest.

    Over a type, these are just the rows for which the predicate can be as wished. Of several patterns, a loose one
    takes one match for each element, so it is matched here and replaced by its names.
    """
    return await _elements(await searcho(binds, predicate, env), env, wish, distinct)


async def _elements(
    search: Search, env: Env, wish: bool, distinct: bool
) -> tuple[Sequence[nodes.PatternForm], Iterable[Member]]:
    formal = [target for target in search.targets if isinstance(target, nodes.PatternForm)]
    if any(isinstance(source, Type) for source in search.sources):
        return formal, ((True, row) for row in await rowso(search, env, wish))
    columns = []
    for position, (pattern, source) in enumerate(zip(formal, search.sources, strict=True)):
        is_set = type(source := await shapeo(source)) is not tuple
        members = await (firsto if distinct and is_set and type(source) is not frozenset else memberso)(source)
        if is_loose(pattern) and len(formal) > 1:
            formal[position] = nodes.TuplePattern(names := tuple(first_names([pattern])))
            members = [await Relation(_names_matched, pattern, names, member, env) for member in members]
        columns.append(members)
    rows = (row[::-1] for row in itertools.product(*reversed(columns)))
    return formal, ((all_of(guard for guard, _ in row), tuple(value for _, value in row)) for row in rows)


async def _names_matched(pattern: nodes.PatternForm, names: Sequence[Node], member: Member, env: Env) -> Member:
    matches, inner = await matcho([pattern], [member[1]], env)
    bound = (inner.values.get(env.tables.meanings[name]) for name in names)
    return all_of([member[0], matches]), product(*bound)


async def passeso(
    formal: Sequence[nodes.PatternForm], row: Sequence[Value], predicate: Node | None, env: Env, wanted: bool = True
) -> tuple[Formula, Env]:
    """When the row matches and the predicate has the wanted value, and the environment with the row."""
    matches, env = await matcho(formal, row, env)
    return await ando(matches, Relation(_is, predicate, env, wanted)), env


async def _is(predicate: Node | None, env: Env, wanted: bool) -> Formula:
    holds = await testo(predicate, env) if predicate else True
    return holds if wanted else negation(holds)


async def _passing(guard: Formula, *given: object) -> tuple[Formula, Env]:
    """`passeso`, for a row that is there when the guard holds."""
    guard, found = await providedo(guard, Relation(passeso, *given))
    return (False, given[3]) if guard is False else (all_of([guard, found[0]]), found[1])  # type: ignore[return-value]


async def _in_any_order(search: Search, env: Env, wanted: bool, distinct: bool) -> list[Formula] | Search:
    """When each row passes, if a set's members are unknown and none fails; else the search, with its sets in order.

    Whether an element decides before another fails depends on their order, which takes forks to find.
    """
    if any(isinstance(source, Type) for source in search.sources):
        return search
    sources = [await shapeo(source) for source in search.sources]
    if not any(type(source) is OpenSet and len(source.members) > 1 for source in sources):
        return search._replace(sources=sources)
    formal, rows = await _elements(search._replace(sources=sources), env, wanted, distinct)
    sought_failures = (await STATE)[SEEKS_FAILURES]
    await assign(SEEKS_FAILURES, True)
    try:
        tests = [(await _passing(guard, formal, row, search.texts[0], env, wanted))[0] for guard, row in rows]
    except Fault:
        tests = None
    await assign(SEEKS_FAILURES, sought_failures)
    if tests is not None:
        return tests
    return search._replace(sources=[tuple(await ascendingo(one)) if type(one) is OpenSet else one for one in sources])


@clause(EXPRESSIONS, nodes.Forall, nodes.Exists)
async def _quantifier(node: nodes.Quantified, env: Env) -> Value:
    """`exists` looks for an element that meets the predicate, and `forall` for one that does not. The first decides."""
    sought = isinstance(node, nodes.Exists)
    search = await _in_any_order(await searcho(node.binds, node.predicate, env), env, sought, distinct=False)
    if isinstance(search, list):
        return boolean(equivalence(any_of(search), sought))
    formal, rows = await _elements(search, env, sought, distinct=False)
    decided: Formula = False
    for guard, row in rows:
        passes, _ = await _passing(all_of([guard, negation(decided)]), formal, row, node.predicate, env, sought)
        if (decided := any_of([decided, passes])) is True:
            break
    return boolean(decided if sought else negation(decided))


@clause(EXPRESSIONS, nodes.ExistsUnique)
async def _exists_unique(node: nodes.ExistsUnique, env: Env) -> Value:
    """`exists1`: just one element meets the predicate. A second decides."""
    search = await _in_any_order(await searcho(node.binds, node.predicate, env), env, True, distinct=True)
    if isinstance(search, list):
        return boolean(equal(count(search), 1))
    formal, rows = await _elements(search, env, True, distinct=True)
    passed: list[Formula] = []
    counted: list[Value] = []  # over a type, values that are equal count as one
    for guard, row in rows:
        if isinstance(node.binds[0], nodes.TypeBind) and row in counted:
            continue
        passed.append((await _passing(all_of([guard, at_most(count(passed), 1)]), formal, row, node.predicate, env))[0])
        counted += [row] * (passed[-1] is True)
        passed = [test for test in passed if test is not False]
        if at_most(count(passed), 1) is False:
            break
    return boolean(equal(count(passed), 1))


@clause(EXPRESSIONS, nodes.Iota)
async def _iota(node: nodes.Iota, env: Env) -> Value:
    """`iota`: the one value that meets the predicate."""
    formal, rows = await elementso(node.binds, node.predicate, env)
    found = NOTHING
    for guard, row in rows:
        if await forko((await _passing(guard, formal, row, node.predicate, env))[0]):
            is_same = found is NOTHING or await equalo(found, row[0])
            await requireo(is_same, "runtime", "`iota` has more than one value that meets its condition")
            found = row[0]
    await requireo(found is not NOTHING, "runtime", "`iota` has no value that meets its condition")
    return found


async def _gathered(
    formal: Sequence[nodes.PatternForm], rows: Iterable[Member], predicate: Node | None, result: Node, env: Env
) -> list[Member]:
    """The result for each row, with when that passes the predicate."""
    found = []
    for guard, row in rows:
        passes, inner = await _passing(guard, formal, row, predicate, env)
        found.append(await providedo(passes, Relation(valueo, result, inner)))
    return found


@clause(EXPRESSIONS, nodes.SetComprehension)
async def _set_comprehension(node: nodes.SetComprehension, env: Env) -> Value:
    """`{element | binds & predicate}`"""
    members = await _gathered(*await elementso(node.binds, node.predicate, env), node.predicate, node.element, env)
    return alike(set_of(members), env, brands.KEYS)


@clause(EXPRESSIONS, nodes.MapComprehension)
async def _map_comprehension(node: nodes.MapComprehension, env: Env) -> Value:
    """`{key |-> value | binds & predicate}`, which must give no key two values."""
    formal, rows = await elementso(node.binds, node.predicate, env, distinct=True)
    pairs = await _gathered(formal, rows, node.predicate, node.maplet, env)
    return await mapo(with_alike_keys([pair for guard, pair in pairs if await forko(guard)], env))


@clause(EXPRESSIONS, nodes.SeqComprehension)
async def _seq_comprehension(node: nodes.SeqComprehension, env: Env) -> Value:
    """`[element | bind & predicate]`. Over a set or a type, it goes by the values of the pattern's name, ascending."""
    formal, rows = await elementso([node.bind], node.predicate, env)
    if getattr(node.bind, "family", "set") == "set":
        names = first_names(formal)
        if len(names) == 1:
            rows, formal = await _gathered(formal, rows, None, _Bound(names[0]).at(node), env), names
        else:
            rows = [(guard, row[0]) for guard, row in rows]
        rows = [(True, (value,)) for value in await ascendingo(set_of(rows))]
    items = await _gathered(formal, rows, node.predicate, node.element, env)
    return tuple([item for guard, item in items if await forko(guard)])


class _Bound(nodes.Expression):
    """What a pattern has given to this name."""

    name: nodes.NamePattern


@clause(EXPRESSIONS, _Bound)
async def _bound(node: _Bound, env: Env) -> Value:
    return env.values[env.tables.meanings[node.name]]


async def ascendingo(whole: Value) -> list[Value]:
    """The members of a set in ascending order. Unknown numbers are sorted by forks."""
    members = await distincto(whole)
    if not all(map(is_number, members)) or type(whole) is frozenset:
        return order.ascending(await labelo(set_of((True, member) for member in members)))
    found: list[Value] = []
    for member in members:
        position = len(found)
        while position and await forko(at_most(member, found[position - 1])):
            position -= 1
        found.insert(position, member)
    return found
