"""Statements: a clause for each form. The store is a part of the state, so backtracking undoes an assignment."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from loosely.logic.binds import SELECTING, bodyo, collectiono
from loosely.logic.calls import Exit
from loosely.logic.clauses import STATEMENTS, Env, choiceo, clause, runo, testo, valueo
from loosely.logic.conjunction import DEEPER, Jump, Relation
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import forko, requireo
from loosely.logic.constraints.equality import distincto, elemento
from loosely.logic.constraints.formulas import Formula
from loosely.logic.constraints.rules import puto
from loosely.logic.constraints.shapes import expecto, kindo, memberso
from loosely.logic.expressions import itemo, keyo, modifiedo, selecto
from loosely.logic.functions import applyo, functiono
from loosely.logic.patterns import matcho
from loosely.logic.types import belongso, coerceo, membero, soundo
from loosely.logic.variables import heldo, holder, part, writeo
from loosely.vdm.resolve.bindings import StateField, Variable
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import UNASSIGNED, VOID, Fault, Value, operators, types


class Return(Jump):
    def __init__(self, value: Value) -> None:
        self.value = value


@clause(STATEMENTS, nodes.Skip)
async def _skip(node: nodes.Skip, env: Env) -> None:
    pass


@clause(STATEMENTS, nodes.ErrorStatement)
async def _error(node: nodes.ErrorStatement, env: Env) -> None:
    raise Fault("runtime", "the `error` statement is reached")


@clause(STATEMENTS, *SELECTING)
async def _selection(node: Node, env: Env) -> None:
    """As in other tools, a `cases` with no matching alternative does nothing."""
    body, env = await bodyo(node, env)
    if body:
        await runo(body, env)


@clause(STATEMENTS, nodes.BlockStatement)
async def _block(node: nodes.BlockStatement, env: Env) -> None:
    """`(dcl x: T := e; first; second)`"""
    for declaration in node.declarations:
        variable, initial, value = env.tables.meanings[declaration], declaration.initial, UNASSIGNED
        assert isinstance(variable, Variable)
        if initial and not isinstance(initial, nodes.Undefined):
            value = await coerceo(await valueo(initial, env), variable.type, f"`{variable.name}`", env)
        await writeo(variable, value, env)
    for statement in node.statements:
        await Relation(runo, statement, env)


@clause(STATEMENTS, nodes.CallStatement)
async def _call(node: nodes.CallStatement, env: Env) -> None:
    """An operation that gives a result ends its caller with that result."""
    operation, *arguments = [await valueo(operand, env) for operand in node.children()]
    if (result := await applyo(await functiono(operation), arguments, env)) is not VOID:
        raise Return(await resulto(result, env))


@clause(STATEMENTS, nodes.ReturnStatement)
async def _return(node: nodes.ReturnStatement, env: Env) -> None:
    raise Return(await resulto(await valueo(node.value, env) if node.value else VOID, env))


async def resulto(value: Value, env: Env) -> Value:
    """The value as the result of the operation."""
    assert env.routine
    if env.routine.result == types.UNIT:
        return VOID
    await requireo(value is not VOID, "type", f"`{env.routine.name}` ends without giving a result")
    return await coerceo(value, env.routine.result, f"the result of `{env.routine.name}`", env)


# Assignment


class _Assignment(NamedTuple):
    """`variable(key).field := value`, with the keys and the value evaluated."""

    variable: Variable
    selectors: Sequence[Lexeme | Value]
    value: Value

    @staticmethod
    async def of(node: nodes.Assignment, env: Env) -> _Assignment:
        name: Node = node.target
        selectors: list[Node] = []
        while isinstance(name, nodes.FieldSelect | nodes.Apply):
            name, selector = name.children()
            selectors.insert(0, selector)
        variable, value = env.tables.meanings[name], await valueo(node.value, env)
        assert isinstance(variable, Variable)
        return _Assignment(
            variable, [one if isinstance(one, Lexeme) else await valueo(one, env) for one in selectors], value
        )

    async def storeo(self, env: Env, *, checks: bool = True) -> None:
        """Each record on the way must meet its invariant, and the variable's value must be of its type."""
        variable, value = self.variable, self.value
        if self.selectors:
            whole = part(variable, await heldo(holder(variable), env))
            value = await _updated(whole, self.selectors, value, env, checks)
        if checks or not self.selectors:
            value = await coerceo(value, variable.type, f"`{variable.name}`", env)
        await writeo(variable, value, env)

    async def currento(self, env: Env) -> _Assignment:
        """The assignment of the same part to itself."""
        value = part(self.variable, await heldo(holder(self.variable), env))
        for selector in self.selectors:
            value = await _selected(value, selector, env)
        return self._replace(value=value)

    async def settleo(self, env: Env) -> None:
        """The state's invariant holds from when every field has a value."""
        if isinstance(self.variable, StateField) and operators.is_complete(
            record := await heldo(self.variable.state, env)
        ):
            await soundo(record, env)


async def _selected(whole: Value, selector: Lexeme | Value, env: Env) -> Value:
    if isinstance(selector, Lexeme):
        return await selecto(whole, selector.text)
    return await itemo(whole, selector, env)


async def _updated(whole: Value, selectors: Sequence[Lexeme | Value], value: Value, env: Env, checks: bool) -> Value:
    selector, *rest = selectors
    value = await _updated(await _selected(whole, selector, env), rest, value, env, checks) if rest else value
    if not isinstance(selector, Lexeme):
        return await puto(whole, await keyo(selector, whole, env), value)
    if not checks and rest:
        return operators.replaced(record := await kindo(whole), record[0].positions[selector.text], value)
    record = await modifiedo(whole, selector.text, value, env)
    return await soundo(record, env) if checks else record


@clause(STATEMENTS, nodes.Assignment)
async def _assignment(node: nodes.Assignment, env: Env) -> None:
    assignment = await _Assignment.of(node, env)
    await assignment.storeo(env)
    await assignment.settleo(env)


@clause(STATEMENTS, nodes.Atomic)
async def _atomic(node: nodes.Atomic, env: Env) -> None:
    """All the right sides are evaluated, then all are assigned, and only then are invariants checked."""
    assignments = [await _Assignment.of(one, env) for one in node.assignments]
    for assignment in assignments:
        await assignment.storeo(env, checks=False)
    for assignment in assignments:
        await (await assignment.currento(env)).storeo(env)
    for assignment in assignments:
        await assignment.settleo(env)


# Loops


@clause(STATEMENTS, nodes.WhileLoop)
async def _while(node: nodes.WhileLoop, env: Env) -> None:
    while await _goes_on(await Relation(testo, node.test, env)):
        await Relation(runo, node.body, env)


async def _goes_on(test: Formula) -> bool:
    """Whether a loop makes another pass. One that depends on an unknown may have no end, so it waits."""
    if (holds := await forko(test)) and test is not True:
        await DEEPER
    return holds


@clause(STATEMENTS, nodes.IndexLoop)
async def _index_loop(node: nodes.IndexLoop, env: Env) -> None:
    """`for i = first to last by step`"""
    ends = [await valueo(one, env) for one in (node.first, node.last, node.step) if one]
    first, last, step = [await expecto(end, "number") for end in [*ends, 1][:3]]
    await requireo(formulas.negation(formulas.equal(step, 0)), "runtime", "the step of a `for` loop is 0")
    ascends = await forko(formulas.less(0, step))
    for passes in itertools.count():
        index = formulas.add(first, formulas.multiply(step, passes))
        if not await _goes_on(formulas.at_most(index, last) if ascends else formulas.at_most(last, index)):
            break
        await Relation(runo, node.body, env.binding({env.tables.meanings[node.variable]: index}))


@clause(STATEMENTS, nodes.SequenceLoop)
async def _sequence_loop(node: nodes.SequenceLoop, env: Env) -> None:
    """`for p in s`. As in other tools, an item that does not match is passed over."""
    for _, item in await memberso(await expecto(await valueo(node.sequence, env), "seq")):
        allowed, pattern = await _allowed(node.target, item, env)
        await requireo(allowed, "runtime", "an element of the sequence is outside the loop's bind")
        if isinstance(node.target, nodes.TypeBind):
            item = await membero(item, env.type(node.target.type), env)
        await Relation(_if_matching, pattern, item, node.body, env)


@clause(STATEMENTS, nodes.SetLoop)
async def _set_loop(node: nodes.SetLoop, env: Env) -> None:
    """`for all p in set s`: the members come in any order."""
    waiting = await distincto(await collectiono(node.bind, env))
    while waiting:
        index = await choiceo(range(len(waiting)))
        await Relation(_if_matching, node.bind.patterns[0], waiting[index], node.body, env)
        waiting = waiting[:index] + waiting[index + 1 :]


@clause(STATEMENTS, nodes.Nondeterministic)
async def _nondeterministic(node: nodes.Nondeterministic, env: Env) -> None:
    """`||(first, second)`: each runs once, in any order."""
    waiting = node.statements
    while waiting:
        await Relation(runo, statement := await choiceo(waiting), env)
        waiting = tuple(other for other in waiting if other is not statement)


async def _allowed(target: nodes.PatternForm | nodes.Bind, value: Value, env: Env) -> tuple[Formula, nodes.PatternForm]:
    """When the value lies in the bind's type or collection, if there is a bind; and the pattern."""
    match target:
        case nodes.TypeBind([pattern], form):
            return await belongso(value, env.type(form), env), pattern
        case nodes.CollectionBind([pattern]):
            return await elemento(value, await collectiono(target, env)), pattern
    assert isinstance(target, nodes.PatternForm)
    return True, target


async def _if_matching(pattern: nodes.PatternForm, value: Value, body: Node, env: Env) -> None:
    matches, inner = await matcho([pattern], [value], env)
    if await forko(matches):
        await runo(body, inner)


# Exceptions


@clause(STATEMENTS, nodes.ExitStatement)
async def _exit(node: nodes.ExitStatement, env: Env) -> None:
    raise Exit(await valueo(node.value, env) if node.value else VOID, node.location)


@clause(STATEMENTS, nodes.Trap, nodes.Tixe)
async def _trap(node: nodes.Trap | nodes.Tixe, env: Env) -> None:
    """The first handler that matches takes the exit. Those of `tixe` also take what they themselves exit with."""
    statement, inner = node.body, env
    while True:
        try:
            return await Relation(runo, statement, inner)
        except Exit as exited:
            if isinstance(node, nodes.Trap):
                return await runo(*await _handler([node.handler], exited, env))
            statement, inner = await _handler(node.handlers, exited, env)


async def _handler(handlers: Sequence[nodes.ExitHandler], exited: Exit, env: Env) -> tuple[nodes.Statement, Env]:
    for handler in handlers:
        allowed, pattern = await _allowed(handler.target, exited.value, env)
        matches, inner = await matcho([pattern], [exited.value], env) if await forko(allowed) else (False, env)
        if await forko(matches):
            return handler.statement, inner
    raise exited


@clause(STATEMENTS, nodes.Always)
async def _always(node: nodes.Always, env: Env) -> None:
    """`always cleanup in body`: the cleanup runs however the body is left."""
    try:
        await runo(node.body, env)
    except Jump:
        await runo(node.cleanup, env)
        raise
    await runo(node.cleanup, env)
