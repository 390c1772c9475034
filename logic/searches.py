"""Any values for which a predicate holds: what `be st`, a bind over a type and an implicit definition ask for."""

from __future__ import annotations

import itertools
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any, NamedTuple

from loosely.logic.clauses import CHOICES, Env, choiceo, storeo, testo
from loosely.logic.conjunction import FAIL, STATE, Primitive, Relation, assign, once
from loosely.logic.constraints.conditions import SEEKS_FAILURES, ando, assumeo, forko, supposing
from loosely.logic.constraints.formulas import Formula, equivalence
from loosely.logic.constraints.shapes import labelo
from loosely.logic.constraints.unknowns import is_ground
from loosely.logic.inhabitants import any_membero, fresho
from loosely.logic.patterns import matcho
from loosely.logic.sizes import boundedo
from loosely.logic.solving import Listing, Solution
from loosely.logic.terms import State
from loosely.logic.types import invarianto
from loosely.logic.variables import free_keys, frozeno, heldo, holder, reaches_state
from loosely.vdm.resolve.bindings import Binding, StateField
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Fault, Value, operators, order
from loosely.vdm.values.types import Type

Row = tuple[Value, ...]
Test = Callable[[Env, bool | None], Awaitable[Formula]]  # takes a wish


class Search(NamedTuple):
    """Each target, a pattern or a name, takes a value from its source, a type or a collection."""

    targets: Sequence[nodes.PatternForm | Binding]
    sources: Sequence[Any]
    texts: Sequence[Node]  # the predicates, which must all hold unless there is a `test` that reads them
    test: Test | None = None
    are_alternatives: bool = False  # whether the test can hold though one of the texts does not

    @property
    def place(self) -> Location:
        first = [*self.targets, *self.texts][0]
        return (first.node if isinstance(first, Binding) else first).location

    async def enteredo(self, row: Row, env: Env, wish: bool | None = None) -> tuple[Formula, Env]:
        """When the row matches, and the environment with it. A state that it changes must meet its invariant."""
        pairs = list(zip(self.targets, row, strict=True))
        formal = [(target, value) for target, value in pairs if isinstance(target, nodes.PatternForm)]
        matches, env = await matcho([one for one, _ in formal], [value for _, value in formal], env)
        for target, value in pairs:
            if isinstance(target, StateField) and target.position:
                value = operators.replaced(await heldo(target.state, env), target.position, value)
            env = env.binding({holder(target): value}) if isinstance(target, Binding) else env
        if wish is not None:
            await assumeo(matches)
        if wish and not self.are_alternatives:
            await boundedo(self.texts, env)
        for state in dict.fromkeys(target.state for target in self.targets if isinstance(target, StateField)):
            if operators.is_complete(record := env.values[state]):
                matches = await ando(matches, Relation(invarianto, record, state.definition, env))
        return matches, env

    async def holdso(self, env: Env, wish: bool | None) -> Formula:
        if self.test:
            return await self.test(env, wish)
        holds: Formula = True
        for text in self.texts:
            holds = await ando(holds, Relation(testo, text, env, wish))
        return holds

    async def granto(self, row: Row, env: Env, wish: bool = True) -> Env:
        """The environment with a row that matches, and for which the predicate is as wished."""
        matches, env = await self.enteredo(row, env, wish)
        await assumeo(matches)
        await assumeo(equivalence(await self.holdso(env, wish), wish))
        return env

    async def unknowno(self, env: Env) -> Row:
        """A row that stands for all of them."""
        return tuple([await (fresho(one, env) if isinstance(one, Type) else any_membero(one)) for one in self.sources])

    async def solutiono(self, env: Env, wish: bool = True) -> Solution:
        """A row for which the predicate is as wished or, if failures are sought, on which it fails."""
        row = await self.unknowno(env)
        try:
            await self.granto(row, env, wish)
        except Fault as fault:
            return Solution(row, fault) if (await STATE)[SEEKS_FAILURES] else await FAIL
        return Solution(row)


async def rowso(search: Search, env: Env, wish: bool = True) -> Iterable[Row]:
    """The rows that matter: those for which the predicate can be as wished, or can fail. A few come in ascending order.

    If other unknowns leave no end of them, those are labelled first.
    """
    texts = [*search.texts, *(target for target in search.targets if isinstance(target, Node))]
    used, run = await frozeno(free_keys(texts, env), env), env.run
    if not is_ground((*used.values(), *search.sources)):
        if isinstance(rows := await Primitive(lambda state: [(_listed(search, env, wish, state), state)]), list):
            return rows
        search = search._replace(
            sources=[one if isinstance(one, Type) else await labelo(one) for one in search.sources]
        )
        used = {key: await labelo(value) for key, value in used.items()}
    env = env.binding(used)
    if search.test or any(reaches_state(text, env) for text in texts):
        return await Primitive(lambda state: [(_listed(search, env, wish, state), state)])
    key = (*texts, wish, *search.sources, *env.types.values(), run.key(tuple(used.values())))
    return await once(lambda: run.remembered(key, lambda: _listed(search, env, wish, run.start({}))))


def _listed(search: Search, env: Env, wish: bool, state: State) -> Iterable[Row]:
    listing = Listing(Relation(search.solutiono, env, wish), {**state, SEEKS_FAILURES: True}, search.place)
    return listing if (rows := listing.whole()) is None else _ascending(rows)


def _ascending(rows: Sequence[Row]) -> list[Row]:
    return (
        [(one,) for one in order.ascending([row[0] for row in rows])]
        if rows and len(rows[0]) == 1
        else order.by_structure(rows)
    )


async def picko(search: Search, env: Env, complaint: str) -> tuple[Row, Env]:
    """Any row that meets the predicate, and the environment with it. A model that has none fails."""
    if not env.run.solves:
        return await scano(search, await rowso(search, env), env, complaint)
    if (await STATE)[SEEKS_FAILURES] and await choiceo([False, True]):
        for row in await rowso(search, env):
            await assumeo(not await forko(await _meetso(search, row, env)))
        raise Fault("runtime", complaint)
    await assign(CHOICES, (await STATE)[CHOICES] + 1)
    row = await search.unknowno(env)
    return row, await search.granto(row, env)


async def scano(search: Search, rows: Iterable[Row], env: Env, complaint: str) -> tuple[Row, Env]:
    """A model picks a row and scans round from it: the first for which the predicate is true, or fails, decides.

    Unless a predicate changes the state, a scan that goes on gives what another gives by starting there. So only the
    first goes on, to see whether there is none at all.
    """
    if isinstance(rows, Sequence):
        rows = [row for row in rows if await supposing(True, Relation(_meetso, search, row, env)) is not False]
    if next(iter(rows), None) is None:
        raise Fault("runtime", complaint)
    if isinstance(rows, Sequence):
        start = await choiceo(range(len(rows)))
    else:
        start = await choiceo((number for number, _ in enumerate(rows)), may_be_endless=True)
    before = await storeo()
    for passed, row in enumerate(_round_from(start, rows)):
        is_subsumed = passed and await storeo() is before
        if is_subsumed and start:
            await FAIL
        matches, inner = await search.enteredo(row, env)
        if await forko(await ando(matches, Relation(search.holdso, inner, None))):
            return await FAIL if is_subsumed else (row, inner)
    raise Fault("runtime", complaint)


async def _meetso(search: Search, row: Row, env: Env) -> Formula:
    matches, inner = await search.enteredo(row, env)
    return await ando(matches, Relation(search.holdso, inner, None))


def _round_from(start: int, rows: Iterable[Row]) -> Iterable[Row]:
    return itertools.chain(itertools.islice(rows, start, None), itertools.islice(rows, start))
