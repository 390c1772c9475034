"""Passes a wished truth value down into a predicate. Each clause has the models that the one for its value would have.

`a and b`, wished true, is a conjunction of two goals where its value would be a formula or a fork.
"""

from __future__ import annotations

from loosely.logic.binds import SELECTING, bodyo, collectiono, elementso, searcho
from loosely.logic.clauses import WISHES, Env, clause, testo, valueo, wisho
from loosely.logic.conjunction import Relation
from loosely.logic.constraints.conditions import assumeo, forko, supposing
from loosely.logic.constraints.equality import elemento, equalo, sizeo, subseto, unifyo
from loosely.logic.constraints.formulas import Formula, Term, all_of, at_most, equivalence, implication
from loosely.logic.constraints.shapes import expecto, memberso, nexto, shapeo, trutho, walko
from loosely.logic.constraints.unknowns import Unknown, family_of, is_ground
from loosely.logic.constraints.views import Projection, Span
from loosely.logic.expressions import applicationo, operandso
from loosely.logic.patterns import matcho
from loosely.logic.sizes import boundedo, conjuncts
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import NOTHING, Fault, Value

_LONGEST_OPENED = 2000  # a collection whose size has been fixed, at once


@clause(WISHES, *SELECTING)
async def _selection(node: Node, env: Env, wish: bool) -> bool:
    body, env = await bodyo(node, env)
    if body is None:
        raise Fault("runtime", "no alternative of `cases` matches")
    await wisho(body, env, wish)
    return True


@clause(WISHES, nodes.Unary)
async def _negation(node: nodes.Unary, env: Env, wish: bool) -> bool:
    if node.operator == "not":
        await wisho(node.operand, env, not wish)
    return node.operator == "not"


@clause(WISHES, nodes.Connective)
async def _connective(node: nodes.Connective, env: Env, wish: bool) -> bool:
    goes_on = node.operator != "or"  # the value of the left side that leaves it to the right
    if wish and node.operator == "and":
        await boundedo([node], env)
        for conjunct in conjuncts(node):
            await wisho(conjunct, env, True)
    elif not wish and node.operator != "and":
        await wisho(node.left, env, goes_on)
        await wisho(node.right, env, wish)
    else:
        await _wherever(equivalence(await testo(node.left, env), goes_on), node.right, env, wish)
    return True


async def _wherever(guard: Formula, node: Node, env: Env, wish: bool) -> None:
    """The predicate is as wished wherever the guard holds."""
    if isinstance(guard, Term) and (holds := await supposing(guard, Relation(testo, node, env))) is not NOTHING:
        await assumeo(implication(guard, equivalence(holds, wish)))
    elif await forko(guard):
        await Relation(wisho, node, env, wish)


@clause(WISHES, nodes.Apply)
async def _application(node: nodes.Apply, env: Env, wish: bool) -> bool:
    await assumeo(equivalence(await trutho(await applicationo(node, env, wish)), wish))
    return True


@clause(WISHES, nodes.Binary)
async def _relation(node: nodes.Binary, env: Env, wish: bool) -> bool:
    """An equation binds an unknown, or ties its size; a subset is built from members that are in the other."""
    if node.operator == ("=" if wish else "<>"):
        if isinstance(node.left, nodes.Unary) and node.left.operator in ("len", "card"):
            await _sized(node.left, node.right, env)
        else:
            await unifyo(*await operandso(node, env))
        return True
    if node.operator != "subset" or not wish:
        return False
    part, whole = [await expecto(one, "set") for one in await operandso(node, env)]
    if isinstance(part, Unknown) and part.size is not None and not isinstance(whole, Projection):
        await assumeo(at_most(part.size, await sizeo(whole)))
    while (step := await _next(part)) is not None:
        await assumeo(await elemento(step[0], whole))
        part = step[1]
    await assumeo(await subseto(part, whole))
    return True


async def _sized(measured: nodes.Unary, size: Node, env: Env) -> None:
    """`len s = n`. With that known, `s` is opened now, so that no later `or` has to fork in order to look into it."""
    collection = await expecto(await valueo(measured.operand, env), "seq" if measured.operator == "len" else "set")
    wanted = await valueo(size, env)
    await assumeo(await equalo(await sizeo(collection), wanted))
    if family_of(collection) == "seq" and type(wanted) is int and wanted <= _LONGEST_OPENED:
        await shapeo(collection)


async def _next(collection: Value) -> tuple[Value, Value] | None:
    """The next member of a collection that has not been opened, and the rest; `None` if it has been, or is empty."""
    view = collection if isinstance(collection, Projection) else None
    whole = await walko(view.parts[0] if view else collection)
    is_open = isinstance(whole, Unknown) and whole.is_peeled and not (isinstance(whole, Span) and is_ground(whole.size))
    if not is_open or (step := await nexto(whole)) is None:
        return None
    return (view.of(step[0]), Projection(view.operator, step[1])) if view else step


@clause(WISHES, nodes.Forall, nodes.Exists)
async def _quantifier(node: nodes.Quantified, env: Env, wish: bool) -> bool:
    """That some value of a type decides is an unknown. That none does is a conjunction, over one element at a time."""
    if wish == isinstance(node, nodes.Exists):
        is_over_types = any(isinstance(bind, nodes.TypeBind) for bind in node.binds)
        if is_over_types := is_over_types and env.run.solves:
            search = await searcho(node.binds, node.predicate, env)
            await search.granto(await search.unknowno(env), env, wish)
        return is_over_types
    match node.binds:
        case [nodes.CollectionBind([pattern]) as bind]:
            rest = await collectiono(bind, env)
            while (step := await _next(rest)) is not None:
                await _each([pattern], True, step[:1], node.predicate, env, wish)
                rest = step[1]
            formal, rows = [pattern], [(guard, (member,)) for guard, member in await memberso(rest)]
        case _:
            formal, rows = await elementso(node.binds, node.predicate, env, not wish)  # type: ignore[assignment]
    for guard, row in rows:
        await _each(formal, guard, row, node.predicate, env, wish)
    return True


async def _each(
    formal: list[nodes.PatternForm], guard: Formula, row: Value, predicate: Node, env: Env, wish: bool
) -> None:
    matches, inner = await matcho(formal, row, env)
    await _wherever(all_of([guard, matches]), predicate, inner, wish)
