"""The binding of a function or an operation, read from its header, with those that its clauses derive."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loosely.vdm.resolve.bindings import Binding, Derived, Function, Local, Operation, Written
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme
from loosely.vdm.values import types
from loosely.vdm.values.types import ANY, BOOL, UNIT, Type


class _Header(NamedTuple):
    stages: list[list[Type]]
    result: Type
    patterns: list[nodes.PatternForm]
    results: dict[Binding, Type]


def function(lookup: Lookup, node: nodes.FunctionDef) -> Function:
    variables = tuple(variable.text for variable in node.variables)
    header = _header(lookup._replace(variables=lookup.variables + variables), node.name, node.header)
    made = Function(node.name.text, node.name, lookup.module.name, header.stages, header.result, variables)
    made.definition = node
    _complete(lookup, made, node, header, node.post)
    *earlier, last = made.stages
    _derive(made, "pre_", node.pre, made.stages, BOOL)
    _derive(made, "post_", node.post, [*earlier, [*last, made.result]], BOOL)
    if node.measure and not isinstance(node.measure.expression, nodes.NotYetSpecified):
        _derive(made, "measure_", node.measure, [made.parameters], ANY)
    return made


def operation(lookup: Lookup, node: nodes.OperationDef) -> Operation:
    """Its conditions are `pre_Op(arguments, state)` and `post_Op(arguments, result, old state, new state)`."""
    header = _header(lookup, node.name, node.header)
    made = Operation(node.name.text, node.name, lookup.module.name, header.stages, header.result)
    made.definition, made.state = node, lookup.module.state
    _complete(lookup, made, node, header, node.contract.post)
    if node.body and not made.results:  # as with an explicit header
        made.results = {Local("RESULT", node.name): UNIT}
    state = [made.state.definition.type] if made.state else []
    result = [] if made.result == UNIT else [made.result]
    _derive(made, "pre_", node.contract.pre, [[*made.parameters, *state]], BOOL)
    _derive(made, "post_", node.contract.post, [[*made.parameters, *result, *state, *state]], BOOL)
    return made


def _complete(
    lookup: Lookup,
    made: Written,
    node: nodes.FunctionDef | nodes.OperationDef,
    header: _Header,
    post: nodes.Condition | None,
) -> None:
    made.patterns, made.results, made.derived = header.patterns, header.results, {}
    lookup.tables.meanings[node] = made
    if not node.body and not post:
        lookup.tables.error("no-meaning", node.name, f"`{made.name}` has neither a body nor a post-condition")


def _derive(
    owner: Written, prefix: str, clause: nodes.Condition | None, stages: Sequence[Sequence[Type]], result: Type
) -> None:
    if clause:
        owner.derived[prefix] = Derived(prefix, owner, clause, stages, result)


def _header(lookup: Lookup, name: Lexeme, header: nodes.ExplicitHeader | nodes.ImplicitHeader) -> _Header:
    return _implicit(lookup, header) if isinstance(header, nodes.ImplicitHeader) else _explicit(lookup, name, header)


def _implicit(lookup: Lookup, header: nodes.ImplicitHeader) -> _Header:
    stage = [type_ for group in header.parameters for type_ in [lookup.type(group.type)] * len(group.patterns)]
    named = {one.name.text: (Local(one.name.text, one.name), lookup.type(one.type)) for one in header.results}
    results = dict[Binding, Type](named.values())
    result = Type("product", tuple(results.values())) if len(results) > 1 else next(iter(results.values()), UNIT)
    return _Header([stage], result, [pattern for group in header.parameters for pattern in group.patterns], results)


def _explicit(lookup: Lookup, name: Lexeme, header: nodes.ExplicitHeader) -> _Header:
    tables, stages = lookup.tables, []
    if name.kind != "NAME":
        tables.error("name-mismatch", name, "a function's name is needed here")
    elif header.name.text != name.text:
        message = f"this defines `{header.name.text}`, but the signature before it is that of `{name.text}`"
        tables.error("name-mismatch", header.name, message, name.location)
    earlier_errors = len(tables.errors)
    type_ = lookup.type(header.type)
    for parameters in header.lists:
        count = len(parameters.patterns)
        match types.members(type_):
            case [Type("function", (type_, *stage))]:
                if len(stage) == 1 < count and stage[0].kind == "product":
                    stage = list(stage[0].parts)
                elif count == 1 < len(stage):
                    stage = [Type("product", tuple(stage))]
                if count != len(stage):
                    tables.wrong_count(parameters, name.text, len(stage), count, "parameter")
                    stage = [ANY] * count
            case _:
                if len(tables.errors) == earlier_errors:
                    message = f"the type of `{name.text}` has no `->` for this list of parameters"
                    tables.error("wrong-count", parameters, message)
                type_, stage = ANY, [ANY] * count
        stages.append(stage)
    formal = [pattern for parameters in header.lists for pattern in parameters.patterns]
    return _Header(stages, type_, formal, {Local("RESULT", name): type_})
