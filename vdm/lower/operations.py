"""Operations, explicit and implicit, and specification statements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from loosely.vdm import core
from loosely.vdm.core import Const, Expr, Proc
from loosely.vdm.lower import checks, choices, exits, functions, patterns, state, statements
from loosely.vdm.lower.bounds import facts
from loosely.vdm.lower.callees import Callee, Instances
from loosely.vdm.lower.context import STATEMENTS, Context, Denotation, Hole, lowers
from loosely.vdm.lower.prims import NO, YES, box, item, negate, tuple_of
from loosely.vdm.lower.state import StoredState
from loosely.vdm.resolve.bindings import Binding, Operation, State, StateField
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.nodes import Contract, Expression
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import VOID
from loosely.vdm.values.types import ANY, UNIT, Type


def start_condition(contract: Contract) -> Expression:
    """What must hold for a call to start, given that there is a pre-condition."""
    assert contract.pre
    return _connected("or", [contract.pre.expression, *(case.before for case in contract.errors)])


def _cases(cx: Context, contract: Contract) -> list[Expression]:
    """With `errs`: whether the pre-condition holds now, and whether that of each error does. Else nothing."""
    if not contract.errors:
        return []
    conditions = [contract.pre.expression if contract.pre else None, *(case.before for case in contract.errors)]
    found = [cx.atom(box(cx.test(one) if one else YES)) for one in conditions]
    return [Hole(lambda _, holds=holds: holds).at(contract.errors[0]) for holds in found]  # type: ignore[misc]


def _require_start(cx: Context, contract: Contract, cases: list[Expression], name: str, notes: dict[str, Expr]) -> None:
    """Checks the pre-condition by the `cases`, if any. One that is loose might choose otherwise a second time."""
    if contract.pre and "pre" not in cx.lowering.skipped:
        holds = cx.test(_connected("or", cases) if cases else start_condition(contract))
        functions.require_condition(cx, holds, "pre", name, contract.pre, notes)


def _promise(contract: Contract, cases: list[Expression]) -> Expression:
    """What must hold afterwards. With `errs`, that is the promise of any of the `cases` that held before."""
    post = contract.post.expression if contract.post else None
    if not cases:
        assert post
        return post
    pairs = zip(cases, [post, *(case.after for case in contract.errors)], strict=True)
    return _connected("or", [_connected("and", [*filter(None, pair)]) for pair in pairs])


def _connected(word: str, operands: list[Expression]) -> Expression:
    first, *rest = operands
    return nodes.Connective(first, word, first, _connected(word, rest)).at(first) if rest else first


def denotations(cx: Context, operation: Operation) -> dict[Binding, Denotation]:
    """The operation, and the functions that its conditions define."""
    callee = OperationCallee(cx, operation)
    bodies = {"pre_": callee.pre, "post_": callee.post}
    derived = {prefix: Callee(cx, one, bodies[prefix]) for prefix, one in operation.derived.items()}
    callee.precondition = derived.get("pre_")
    return {one.routine: Instances(lambda _, one=one: one) for one in (callee, *derived.values())}  # type: ignore[misc]


class OperationCallee(Callee):
    def __init__(self, cx: Context, operation: Operation) -> None:
        super().__init__(cx, operation, self.body)
        self.operation = operation
        self.node, self.contract = operation.definition, operation.definition.contract

    def call(self, cx: Context, args: Sequence[Expr], node: Node) -> Expr:
        if cx.access != "none":
            return super().call(cx, args, node)
        return exits.unhandled(cx, lambda: Callee.call(self, cx, args, node))  # a function cannot exit

    def entered(self, cx: Context, args: Sequence[Expr]) -> tuple[Context, Sequence[State], list[Expression]]:
        """The context of the body once the pre-condition holds, the states that are open for it, and its `_cases`."""
        operation, node, contract, skipped = self.operation, self.node, self.contract, cx.lowering.skipped
        cx, own = cx._replace(access="read" if node.is_pure else "write", routine=operation), operation.state
        opened = cx.spec.modules[cx.module].states_spelled(node) if node.body or not own else [own]
        for one in opened:
            state.stored(cx.lowering, one).open(cx)
        cx = patterns.require(cx, operation.patterns, args)
        cases = [] if node.body and "post" in skipped else _cases(cx, contract)
        notes = {"the state": state.stored(cx.lowering, own).record(cx)} if own and own in opened else {}
        _require_start(cx, contract, cases, self.name, notes)
        return cx, opened, cases

    def giving(self, fields: Sequence[StateField]) -> Proc:
        """An implicit operation as a procedure that also takes its result, and then the new value of each field."""
        count, operation = len(self.parameters), self.operation

        def lower(cx: Context, *args: Expr) -> Expr:
            cx, _, cases = self.entered(cx, args[:count])
            result = checks.observed_result(cx, args[count], self.result, self.name, operation.node)
            given: dict[Binding, Expr] = {}
            for field, value in zip(fields, args[count + 1 :], strict=True):
                given[field] = candidates = cx.temp(Const(()))
                with cx.when(checks.belongs(cx, value, field.type)):
                    cx.emit(core.Assign(candidates.var, tuple_of([checks.as_member(cx, value, field.type)])))
            cx = functions.bind_result(cx, operation, result)
            _any_outcome(cx, self.contract, cases, {}, self.node, f"`{self.name}`", given)
            return result

        parameters = [*self.parameters, *[ANY] * (1 + len(fields))]
        proc = self.cx.procedure(self.name, "operation", operation.node, parameters, lower)
        proc.shown = slice(count)
        return proc

    def body(self, cx: Context, *args: Expr) -> Expr | None:
        operation, node, contract, skipped = self.operation, self.node, self.contract, cx.lowering.skipped
        cx, opened, cases = self.entered(cx, args)
        states = [state.stored(cx.lowering, one) for one in opened]
        if not node.body:
            cx = _any_outcome(cx, contract, cases, operation.results, node, f"`{self.name}`")
            return functions.named_result(cx, operation) if operation.results else Const(VOID)
        if not (contract.post or contract.errors) or "post" in skipped:
            return self.run_body(cx, node.body, args)
        post, body = _promise(contract, cases), node.body
        before = state.freeze(cx, post, opened)
        proc = cx.procedure(self.name, "helper", operation.node, [], lambda cx: self.run_body(cx, body, args))
        result = cx.call(proc, [], cx.lowering.guaranteed(self.result))
        after = functions.bind_result(cx._replace(before=before), operation, result)
        notes: dict[str, Expr] = {} if self.result == UNIT else {"RESULT": result}
        for one in states:
            notes |= {"the state before": one.record(before), "the state after": one.record(after)}
        functions.require_condition(after, after.test(post), "post", self.name, contract.post or post, notes)
        return result

    def run_body(self, cx: Context, body: Node, args: Sequence[Expr]) -> Expr | None:
        if isinstance(body, nodes.NotYetSpecified):
            statements.give(cx, functions.unspecified(cx, self.name, args, body), body)
        else:
            cx.run(body)
            statements.give(cx, Const(VOID, UNIT), self.operation.node)
        return None

    def pre(self, cx: Context, *args: Expr) -> Expr:
        """The body of `pre_Op(arguments, state)`."""
        cx = patterns.require(self.seeing(cx, args[-1:]), self.operation.patterns, args[: len(self.parameters)])
        return box(cx.test(start_condition(self.contract)))

    def post(self, cx: Context, *args: Expr) -> Expr:
        """The body of `post_Op(arguments, result, old state, new state)`."""
        count = len(self.parameters)
        before = patterns.require(self.seeing(cx, args[-2:-1]), self.operation.patterns, args[:count])
        condition = _promise(self.contract, _cases(before, self.contract))
        after = self.seeing(before._replace(before=before), args[-1:])
        if self.result != UNIT:
            after = functions.bind_result(after, self.operation, args[count])
        return box(after.test(condition))

    def seeing(self, cx: Context, records: Sequence[Expr]) -> Context:
        """The context in which the module's state, if it has one, is the first of the records."""
        own = self.operation.state
        return cx._replace(frozen={own.slot: records[0]} if own else {})


@lowers(STATEMENTS, nodes.SpecificationStatement)
def _specification(cx: Context, node: nodes.SpecificationStatement) -> None:
    contract, name = node.contract, "the specification statement"
    _require_start(cx, contract, cases := _cases(cx, contract), name, {})
    _any_outcome(cx, contract, cases, {}, node, name)


def _any_outcome(
    cx: Context,
    contract: Contract,
    cases: list[Expression],
    results: Mapping[Binding, Type],
    node: Node,
    name: str,
    given: Mapping[Binding, Expr] | None = None,
) -> Context:
    """The context with any results, after any changes, that meet the post-condition and the states' invariants."""
    variables = cx.tables.writes[contract]
    changed: dict[State, dict[int, StateField]] = {}  # for each state, its fields by position
    for one in variables:
        if isinstance(one, StateField):
            changed.setdefault(one.state, {})[one.position] = one
    states = [(state.stored(cx.lowering, one), fields) for one, fields in changed.items()]
    post = _promise(contract, cases)
    before = state.freeze(cx, node, changed)

    def new_state(cx: Context, own: StoredState, fields: Mapping[int, StateField]) -> Expr:
        if 0 in fields:
            return cx.env[fields[0]].value(cx, node)
        positions = range(1, len(own.definition.fields) + 1)
        parts = [cx.env[fields[p]].value(cx, node) if p in fields else item(own.record(before), p) for p in positions]
        return cx.temp(checks.new_record(own.definition, parts))

    def test(cx: Context) -> Expr:
        for own, fields in states:
            record = new_state(cx, own, fields)
            cx = cx._replace(frozen={**cx.frozen, own.slot: record})
            with cx.when(own.is_complete(record)), cx.when(negate(checks.invariant_holds(cx, record, own.definition))):
                cx.emit(core.Return(NO))
        return cx.test(post)

    unknowns: dict[Binding, Type] = {one: one.type for one in variables}
    unknowns.update(results.items())
    inner, complaint = before._replace(before=before), f"nothing meets the post-condition of {name}"
    also = [fact for own, fields in states for fact in _invariant_facts(inner, own, list(unknowns), fields)]
    chosen = choices.choose_unknowns(
        inner, unknowns, facts.conjuncts(post), test, contract.post or node, complaint, also, given=given
    )
    for variable in variables:
        state.assignable(cx, variable).write(cx, chosen.env[variable].value(cx, node))
    return chosen


def _invariant_facts(
    cx: Context, own: StoredState, unknowns: list[Binding], fields: dict[int, StateField]
) -> list[facts.Fact]:
    """What the state's invariant says of the fields that are being searched for, and of those that stay."""
    if 0 in fields or not (fact := facts.invariant(cx, own.definition, (0,), own.definition.type)):
        return []
    moved: dict[facts.Path, facts.Path] = {(0, p): (unknowns.index(field) + 1,) for p, field in fields.items()}
    kept = {
        name: int(path[1])
        for name, (path, _) in fact.unknowns.items()
        if len(path) == 2 and path not in moved and path[1] != "?" and not own.partial
    }
    values = {name: checks.field_of(cx, own.record(cx), own.definition, position) for name, position in kept.items()}
    searched = {name: unknown for name, unknown in fact.unknowns.items() if name not in kept}
    inner = fact.cx._replace(blocks=cx.blocks).bind(values)
    return facts.Fact(inner, fact.node, searched, moved).parts(fact.node)
