"""Operations, explicit and implicit, and specification statements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loosely.vdm import core
from loosely.vdm.core import Const, Expr
from loosely.vdm.lower import checks, choices, functions, patterns, state, statements
from loosely.vdm.lower.bounds import facts
from loosely.vdm.lower.context import NO, STATEMENTS, Context, Meaning, box, item, lowers, negate
from loosely.vdm.lower.functions import Function, Signature
from loosely.vdm.lower.state import StateField, Variable
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import VOID
from loosely.vdm.values.types import BOOL, UNIT


class Contract(NamedTuple):
    """With an `errs` clause, a call is allowed if the pre-condition or any error's condition holds, and must
    then meet the post-condition that goes with one that did."""

    externals: Node | None
    pre: Node | None
    post: Node | None
    exceptions: Node | None

    @property
    def cases(self) -> list[tuple[Node | None, Node | None]]:
        normal = (self.pre.children[0] if self.pre else None, self.post.children[0] if self.post else None)
        return [normal, *(case.children[1:] for case in (self.exceptions.children if self.exceptions else []))]

    def listed(self, mode: str) -> list[Node]:
        clauses = self.externals.children if self.externals else []
        return [name for clause in clauses if clause.children[0].text == mode for name in clause.children[1].children]

    def allows(self, cx: Context) -> Expr:
        assert self.pre
        return cx.test(_connected("or", [before for before, _ in self.cases if before]))

    def promise(self, cx: Context) -> tuple[Context, Node | None]:
        """The post-condition, and the context for it: that holds which of the cases applied before the call."""
        if not self.exceptions:
            return cx, self.cases[0][1]
        options = []
        for number, (before, after) in enumerate(self.cases):
            applied = self.exceptions.derive("NAME", text=f"case {number}")
            cx = cx.bind({applied.text: box(cx.test(before)) if before else box(Const(True))})
            options.append(_connected("and", [applied.derive("name", applied), *filter(None, [after])]))
        return cx, _connected("or", options)


def _connected(word: str, nodes: list[Node]) -> Node:
    first, *rest = nodes
    return first.derive("connective", first, first.derive(word, text=word), _connected(word, rest)) if rest else first


class Operation(Function):
    is_operation = True

    def __init__(self, cx: Context, node: Node) -> None:
        purity, name, *rest = node.children
        if node.kind == "explicit_operation":
            declared, again, parameters, self.body, pre, post = rest
            functions.same_name(name, again)
            self.signature = functions.explicit_signature(cx, declared, again, [parameters])
            self.contract = Contract(None, pre, post, None)
        else:
            parameters, results, self.body, *clauses = rest
            self.signature, self.contract = functions.implicit_signature(cx, parameters, results), Contract(*clauses)
        if not self.body and not self.contract.post:
            raise node.error(f"`{name.text}` has neither a body nor a post-condition")
        super().__init__(cx, name.text, name, self.signature.stages, self.signature.result)
        self.definition = node
        self.access = "read" if purity else "write"
        self.defined_by(self.lower)
        self.meanings: dict[str, Meaning] = {self.name: self, **(conditions := self.conditions())}
        self.precondition = conditions.get(f"pre_{self.name}")

    def value(self, cx: Context, node: Node) -> Expr:
        cx.program.operations_as_values[self.entry(0)] = None
        return super().value(cx, node)

    def call(self, cx: Context, args: Sequence[Expr], node: Node) -> Expr:
        if cx.access != "none":
            return super().call(cx, args, node)
        return statements.unhandled(cx, lambda: Function.call(self, cx, args, node))  # a function cannot exit

    def lower(self, cx: Context, *args: Expr) -> Expr | None:
        contract, skipped, own = self.contract, cx.program.skipped, cx.module.state
        writable = frozenset(name.text for name in contract.listed("wr")) if contract.externals else None
        cx = cx._replace(access=self.access, routine=self, writable=writable)
        for name in contract.listed("rd") + contract.listed("wr"):
            _variable(cx, name)
        states = state.states_in(cx, self.definition) if self.body or not own else [own]
        for one in states:
            one.open(cx)
        cx = patterns.require(cx, self.signature.patterns, args)
        if contract.pre and "pre" not in skipped:
            functions.require_condition(
                cx,
                contract.allows(cx),
                "pre",
                self.name,
                contract.pre,
                {"the state": own.record(cx)} if own in states and own else {},
            )
        if not self.body:
            if writable is None:
                names = list(own.definition.positions) if own and self.access == "write" else []
            else:
                names = [name.text for name in contract.listed("wr")]
            variables = [cx.module.names[name] for name in names]
            cx = _any_outcome(cx, contract, variables, self.signature, self.definition, f"`{self.name}`")
            return functions.named_result(cx, self.signature, self.node) if self.signature.results else Const(VOID)
        if not (contract.post or contract.exceptions) or "post" in skipped:
            return self.run_body(cx, args)
        cx, post = contract.promise(cx)
        assert post
        before = state.freeze(cx, post, states=states)
        body = cx.written(cx.procedure(self.name, "helper", self.node, [], lambda cx: self.run_body(cx, args)))
        result = cx.call(body, [], cx.program.known(self.result))
        after = functions.bind_result(cx._replace(before=before), self.signature, result)
        notes: dict[str, Expr] = {} if self.result == UNIT else {"RESULT": result}
        for one in states:
            notes |= {"the state before": one.record(before), "the state after": one.record(after)}
        functions.require_condition(after, after.test(post), "post", self.name, contract.post or post, notes)
        return result

    def run_body(self, cx: Context, args: Sequence[Expr]) -> Expr | None:
        if self.body.kind == "not_yet_specified":
            statements.give(cx, functions.unspecified(cx, self.name, args, self.body), self.body)
        else:
            cx.run(self.body)
            statements.give(cx, Const(VOID, UNIT), self.node)
        return None

    def conditions(self) -> dict[str, Function]:
        """`pre_Op(arguments, state)` and `post_Op(arguments, result, old state, new state)`."""
        contract, own, count = self.contract, self.cx.module.state, len(self.parameters)
        records = [own.definition.type] if own else []

        def seeing(cx: Context, args: Sequence[Expr], record: Expr) -> Context:
            return patterns.require(
                cx._replace(frozen={own: record} if own else {}), self.signature.patterns, args[:count]
            )

        def pre(cx: Context, *args: Expr) -> Expr:
            return box(contract.allows(seeing(cx, args, args[-1] if own else Const(None))))

        def post(cx: Context, *args: Expr) -> Expr:
            before, condition = contract.promise(seeing(cx, args, args[-2] if own else Const(None)))
            assert condition
            after = before._replace(before=before, frozen={own: args[-1]} if own else {})
            return box(
                (after if self.result == UNIT else functions.bind_result(after, self.signature, args[count])).test(
                    condition
                )
            )

        result = [] if self.result == UNIT else [self.result]
        derived = [("pre_", contract.pre, records, pre), ("post_", contract.post, [*result, *records * 2], post)]
        return {
            prefix + self.name: Function(
                self.cx, prefix + self.name, clause, [[*self.parameters, *more]], BOOL
            ).defined_by(lower)
            for prefix, clause, more, lower in derived
            if clause
        }


def _variable(cx: Context, name: Node) -> Variable:
    variable = cx.lookup(name)
    if not isinstance(variable, Variable):
        raise name.error(f"`ext` lists `{name.text}`, which is not a variable of the state")
    return variable


@lowers(STATEMENTS, "specification")
def _specification(cx: Context, node: Node, *clauses: Node | None) -> None:
    """Changes only the variables that its `ext` clause lists as `wr`; without one, those that it names."""
    contract = Contract(*clauses)
    if not contract.post:
        raise node.error("a specification statement needs a post-condition")
    if contract.pre and "pre" not in cx.program.skipped:
        functions.require_condition(cx, contract.allows(cx), "pre", "the specification statement", contract.pre, {})
    if contract.externals:
        variables: list[Meaning] = [_variable(cx, name) for name in contract.listed("wr")]
    else:
        named = (cx.find(one.children[0].text) for one in contract.post.walk() if one.kind == "name")
        variables = list(dict.fromkeys(meaning for meaning in named if isinstance(meaning, Variable)))
    _any_outcome(cx, contract, variables, Signature([], [], UNIT, {}), node, "the specification statement")


def _any_outcome(
    cx: Context, contract: Contract, meanings: Sequence[Meaning], signature: Signature, node: Node, name: str
) -> Context:
    """Gives the variables and the results any values that meet the post-condition and the state's invariant."""
    variables = {one.name: one for one in meanings if isinstance(one, Variable)}
    fields = {one.position: one for one in variables.values() if isinstance(one, StateField)}
    own = next((field.state for field in fields.values()), None)
    cx, post = contract.promise(cx)
    assert post
    before = state.freeze(cx, node, states=[*state.states_in(cx, node), *filter(None, [own])])

    def new_state(cx: Context) -> Expr:
        assert own
        if 0 in fields:
            return cx.names[fields[0].name].value(cx, node)
        positions = range(1, len(own.definition.fields) + 1)
        parts = [
            cx.names[fields[p].name].value(cx, node) if p in fields else item(own.record(before), p) for p in positions
        ]
        return cx.temp(checks.new_record(own.definition, parts))

    def test(cx: Context) -> Expr:
        if own:
            record = new_state(cx)
            cx = cx._replace(frozen={**cx.frozen, own: record})
            with cx.when(own.is_complete(record)), cx.when(negate(checks.invariant_holds(cx, record, own.definition))):
                cx.emit(core.Return(NO))
        return cx.test(post)

    unknowns = {**{one.name: one.type for one in variables.values()}, **signature.results}
    stated = facts.conjuncts(post)
    inner = before._replace(before=before)
    also = _invariant_facts(inner, own, list(unknowns), fields) if own else []
    chosen = choices.solve(
        inner, unknowns, stated, test, contract.post or node, f"nothing meets the post-condition of {name}", also
    )
    for variable in variables.values():
        variable.write(cx, chosen.names[variable.name].value(cx, node), node)
    return chosen


def _invariant_facts(
    cx: Context, own: state.State, unknowns: list[str], fields: dict[int, StateField]
) -> list[facts.Fact]:
    """What the state's invariant says of the fields that are being searched for, and of those that stay."""
    if 0 in fields or not (clause := cx.program.invariant_clauses.get(own.definition)):
        return []
    scope, (pattern, predicate) = clause[0], clause[1].children
    moved = {position: (unknowns.index(field.name) + 1,) for position, field in fields.items()}
    named = facts.unknowns(scope, pattern, (0,), own.definition.type)
    kept = {
        name: unknown.path[1]
        for name, unknown in named.items()
        if len(unknown.path) == 2 and unknown.path[1] not in (*moved, "?")
    }
    if not own.partial:
        record = own.record(cx)
        scope = scope._replace(blocks=cx.blocks).bind(
            {name: checks.field_of(cx, record, own.definition, int(p)) for name, p in kept.items()}
        )
        named = {name: unknown for name, unknown in named.items() if name not in kept}
    return facts.Fact(scope, predicate, named, {(0, position): path for position, path in moved.items()}).parts(
        predicate
    )
