"""Names, and what is applied: functions, operations, maps and sequences."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check import fitting, wording
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.fitting import Need
from loosely.vdm.check.possible import is_empty, join, made
from loosely.vdm.resolve.bindings import GlobalValue, Local, Operation, Routine, StateField, Variable
from loosely.vdm.source import plural
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, BOOL, NAT1, Type, substituted


def type_of(routine: Routine) -> Type:
    """Its type as a value, with its type variables as they are. That of an operation is a function type too."""
    found = routine.result
    for stage in reversed(routine.stages):
        found = Type("function", (found, *stage))
    return found


@rule(nodes.Name, nodes.OldName)
def _name(cx: Context, node: nodes.Name | nodes.OldName) -> Type:
    match meaning := cx.tables.meanings.get(node):
        case Variable():
            if isinstance(meaning, StateField) and cx.operation:
                _within_ext(cx, cx.operation, node, meaning)
            return meaning.type
        case Local() | Routine() | GlobalValue() if isinstance(node, nodes.OldName):
            return cx.error("old-name", node, f"`{node.text}` is not a variable, so it has no old value")
        case Routine():
            if meaning not in cx.findings.names:
                cx.findings.names[meaning] = substituted(type_of(meaning), dict.fromkeys(meaning.variables, ANY))
        case GlobalValue():
            return cx.findings.value_type(meaning, cx.module)
    return cx.findings.names.get(meaning, ANY) if meaning else ANY


def _within_ext(cx: Context, operation: Operation, node: Node, field: StateField) -> None:
    contract = operation.definition.contract
    if not contract.externals or not field.position or field.state is not operation.state:
        return
    modes = {one.mode for one in contract.externals for name in one.names if cx.tables.meanings.get(name) is field}
    place = contract.externals[0].location
    if not modes:
        cx.error("not-in-ext", node, f"`{field.name}` is read, but the `ext` clause does not list it", place)
    elif isinstance(node, nodes.OldName) and "wr" not in modes:
        message = f"`{field.name}~` is the value before a change, but the `ext` clause does not list it as `wr`"
        cx.error("not-in-ext", node, message, place)


@rule(nodes.Instantiation)
def _instantiation(cx: Context, node: nodes.Instantiation) -> Type:
    cx.check(node.name)
    routine = cx.tables.meanings.get(node.name)
    if not isinstance(routine, Routine) or len(routine.variables) != len(node.types):
        return ANY
    return substituted(type_of(routine), dict(zip(routine.variables, map(cx.written, node.types), strict=True)))


def routine_of(cx: Context, head: Node) -> Routine | None:
    """The function or operation that the expression names."""
    meaning = cx.tables.meanings.get(head.name if isinstance(head, nodes.Instantiation) else head)
    return meaning if isinstance(meaning, Routine) else None


@rule(nodes.Apply)
def _apply(cx: Context, node: nodes.Apply) -> Type:
    return applied(cx, node, node.function, node.arguments)


def applied(cx: Context, node: Node, head: nodes.Expression, arguments: Sequence[nodes.Expression]) -> Type:
    """The type of `head(arguments)`. Of a union, the members that take the arguments count."""
    view, found, given = cx.view, cx.infer(head), [cx.infer(argument) for argument in arguments]
    if isinstance(routine := routine_of(cx, head), Operation):
        _purity(cx, head, routine)
    need = "only a function, an operation, a map or a sequence can be applied"
    if fitting.is_untold(cx, head, found, need):
        return ANY
    members = [member for family in ("function", "map", "seq") for member in view.of_family(found, family)]
    if not members:
        hint = wording.hidden(view, found)
        return cx.error("not-applicable", head, f"{need}, but {cx.describe(head, found)}{hint}")
    if is_empty(found):
        return cx.error("not-applicable", head, f"{wording.quoted(head)} is empty, so it cannot be applied")
    signatures = [_signature(cx, head, member) for member in members]
    counted = [(needs, result) for needs, result in signatures if len(needs) == len(given)]
    fitted = [
        (needs, result)
        for needs, result in counted
        if len(counted) == 1 or all(view.overlap(type_, need.type) for type_, need in zip(given, needs, strict=True))
    ]
    severity = "warning" if view.is_mixed(found) else "error"
    if not counted:
        message = f"{wording.quoted(head)} takes {plural(len(signatures[0][0]), 'argument')}, not {len(given)}"
        return cx.report(severity, "wrong-count", node, message, routine.node.location if routine else None)
    if len(members) == 1 and members[0].kind in ("seq", "seq1"):
        fitting.is_untold(cx, arguments[0], given[0], "an index must be a number")
    if len(fitted) <= 1:
        fitting.hold_each(cx, arguments, (fitted or counted)[0][0], severity)
    return join(result for _, result in fitted or counted)


def _signature(cx: Context, head: Node, member: Type) -> tuple[list[Need], Type]:
    """What a function, a map or a sequence needs of its arguments, and its result."""
    name = wording.quoted(head)
    if member.kind in ("seq", "seq1"):
        return [Need(NAT1, f"an index of {name}", declared=True)], member.parts[0]
    if member.kind != "function":
        return [Need(member.parts[0], f"a key of {name}")], member.parts[1]
    result, *parameters = member.parts
    place = routine.node.location if (routine := routine_of(cx, head)) else None
    nouns = [f"argument {number + 1}" for number in range(len(parameters))] if parameters[1:] else ["the argument"]
    return [
        Need(type_, f"{noun} of {name}", place, declaration=routine and (routine, number))
        for number, (type_, noun) in enumerate(zip(parameters, nouns, strict=False))
    ], result


def _purity(cx: Context, head: Node, callee: Operation) -> None:
    caller = "a pure operation" if cx.operation and cx.operation.definition.is_pure else cx.functional
    if caller and not callee.definition.is_pure and cx.findings.release != "classic":
        message = f"{caller} cannot call `{callee.name}`, an operation that is not `pure`"
        hint = "; the classic release allows it" if caller == cx.functional else ""
        cx.error("impure", head, message + hint, callee.node.location)


@rule(nodes.PreconditionOf)
def _precondition(cx: Context, node: nodes.PreconditionOf) -> Type:
    found = cx.infer(node.function)
    for argument in node.arguments:
        cx.check(argument)
    match cx.view.members(found):
        case [Type("function", (_, *parameters)) as function] if len(parameters) == len(node.arguments):
            fitting.hold_each(cx, node.arguments, _signature(cx, node.function, function)[0], "warning")
    return BOOL


@rule(nodes.Subsequence)
def _subsequence(cx: Context, node: nodes.Subsequence) -> Type:
    found = cx.infer(node.sequence)
    for bound in node.first, node.last:
        cx.check(bound)
        fitting.require(cx, bound, "number", "a bound of a subsequence")
    fits = fitting.require(cx, node.sequence, "seq", "what a subsequence is taken from")
    return made("seq", cx.view.part(found, "seq")) if fits else ANY
