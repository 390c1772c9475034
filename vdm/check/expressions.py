"""Literals, collections, the forms that bind names, and those that expressions share with statements."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check import coverage, fitting, narrowing, patterns, wording
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.possible import MOST_PARTS, join, made
from loosely.vdm.resolve.bindings import GlobalValue
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.patterns import first_names
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import types
from loosely.vdm.values.types import ANY, BOOL, INT, NAT, Type


@rule(nodes.Literal)
def _literal(cx: Context, node: nodes.Literal) -> Type:
    try:
        return types.type_of(literals.value(node))
    except SpecError:  # which the resolver reports
        return ANY


@rule(nodes.Undefined, nodes.NotYetSpecified)
def _undefined(cx: Context, node: Node) -> Type:
    return ANY


@rule(nodes.TypeTest, nodes.Narrow)
def _type_test(cx: Context, node: nodes.TypeTest | nodes.Narrow) -> Type:
    found, tested, is_test = cx.infer(node.operand), cx.written(node.type), isinstance(node, nodes.TypeTest)
    if not cx.view.overlap(found, tested) and not (is_test and found.definition in cx.view.opaque):
        message = f"{cx.describe(node.operand, found)}, so it is never {cx.show(tested)}"
        cx.report("warning" if is_test else "error", "no-common-value", node, message)
    return BOOL if is_test else tested


# Collections


@rule(nodes.SetEnumeration, nodes.SeqEnumeration)
def _enumeration(cx: Context, node: nodes.SetEnumeration | nodes.SeqEnumeration) -> Type:
    family = "set" if isinstance(node, nodes.SetEnumeration) else "seq"
    return made(family + "1" * bool(node.elements), join(map(cx.infer, node.elements)))


@rule(nodes.MapEnumeration)
def _map(cx: Context, node: nodes.MapEnumeration) -> Type:
    keys, values = join(cx.infer(one.key) for one in node.maplets), join(cx.infer(one.value) for one in node.maplets)
    seen: dict[str, nodes.Maplet] = {}
    for maplet in node.maplets:
        if isinstance(maplet.key, nodes.Literal) and (first := seen.setdefault(maplet.key.text, maplet)) is not maplet:
            cx.warn(
                "repeated", maplet.key, f"this map already has the key {wording.quoted(maplet.key)}", first.location
            )
    return made("map", keys, values)


@rule(nodes.SetRange)
def _range(cx: Context, node: nodes.SetRange) -> Type:
    low, _ = cx.infer(node.low), cx.infer(node.high)
    if not all(fitting.require(cx, bound, "number", "a bound of a range") for bound in (node.low, node.high)):
        return ANY
    return types.set_of(counting_from(cx, low))


def counting_from(cx: Context, first: Type) -> Type:
    """The type of the integers from a number upwards."""
    number = cx.view.widest_number(first)
    return number if number in (types.NAT1, NAT) else INT


def _filtered(cx: Context, binds: Sequence[nodes.Bind], predicate: Node | None, *parts: Node) -> list[Type]:
    """The types of the parts of a comprehension."""
    patterns.bind(cx, binds)
    fitting.condition(cx, predicate, "the predicate", declared=True)
    return narrowing.given(cx, predicate, lambda cx: [cx.infer(part) for part in parts]) if parts else []


@rule(nodes.SetComprehension)
def _set_comprehension(cx: Context, node: nodes.SetComprehension) -> Type:
    return made("set", *_filtered(cx, node.binds, node.predicate, node.element))


@rule(nodes.MapComprehension)
def _map_comprehension(cx: Context, node: nodes.MapComprehension) -> Type:
    return made("map", *_filtered(cx, node.binds, node.predicate, node.maplet.key, node.maplet.value))


@rule(nodes.SeqComprehension)
def _seq_comprehension(cx: Context, node: nodes.SeqComprehension) -> Type:
    found = made("seq", *_filtered(cx, [node.bind], node.predicate, node.element))
    (pattern,) = node.bind.patterns
    is_seq = isinstance(node.bind, nodes.CollectionBind) and node.bind.family == "seq"
    element, names = cx.findings.types[pattern], first_names([pattern])
    keys = [element, cx.findings.types[names[0]]] if len(names) == 1 else [element]
    if not is_seq and not any(map(cx.view.is_ordered, keys)):
        need = "a sequence comprehension takes numbers, or values of a type with an `ord` clause, in ascending order"
        cx.error("not-ordered", node.bind, f"{need}, but these are {cx.show(element)}")
    return found


# Forms that bind


@rule(nodes.Forall, nodes.Exists, nodes.ExistsUnique, nodes.Iota)
def _quantified(cx: Context, node: nodes.Quantified) -> Type:
    _filtered(cx, node.binds, node.predicate)
    return cx.findings.types[node.binds[0].patterns[0]] if isinstance(node, nodes.Iota) else BOOL


@rule(nodes.Lambda)
def _lambda(cx: Context, node: nodes.Lambda) -> Type:
    patterns.bind(cx, node.parameters)
    result = cx._replace(functional=cx.functional or "a lambda").infer(node.body)
    return made("function", result, *(cx.written(parameter.type) for parameter in node.parameters))


@rule(nodes.ValueDef)
def _value_definition(cx: Context, node: nodes.ValueDef) -> None:
    found = cx.infer(node.value)
    if node.type:
        found = cx.written(node.type)
        what = wording.quoted(node.pattern) if first_names([node.pattern]) else "the value"
        fitting.hold(cx, node.value, fitting.Need(found, what.replace("this", "the value"), declared=True))
    elif found == types.UNIT and _is_needed(cx, node.pattern):
        found = cx.error(
            "type-mismatch", node.value, f"a value is needed, but {wording.quoted(node.value)} returns none"
        )
    patterns.match(cx, [(node.pattern, found)])


def _is_needed(cx: Context, pattern: nodes.PatternForm) -> bool:
    """Whether the value is taken apart or used. `def done = Op() in ...` is a way to call an operation."""
    if isinstance(pattern, nodes.NamePattern):
        meaning = cx.tables.meanings[pattern]
        return isinstance(meaning, GlobalValue) or meaning in cx.tables.uses(cx.definition)
    return not isinstance(pattern, nodes.IgnorePattern)


@rule(nodes.BoundDef)
def _bound_definition(cx: Context, node: nodes.BoundDef) -> None:
    patterns.target(cx, node.bind, cx.infer(node.value))


# Forms that are statements too, and then have no type


@rule(nodes.Let)
def _let(cx: Context, node: nodes.Let) -> Type | None:
    for definition in node.definitions:
        cx.check(definition)
    return cx.check(node.body)


@rule(nodes.LetBe)
def _let_be(cx: Context, node: nodes.LetBe) -> Type | None:
    patterns.bind(cx, [node.bind])
    fitting.condition(cx, node.predicate, "what follows `be st`")
    return narrowing.given(cx, node.predicate, lambda cx: cx.check(node.body))


@rule(nodes.Conditional)
def _conditional(cx: Context, node: nodes.Conditional) -> Type | None:
    fitting.condition(cx, node.test, "the test of an `if`")
    yes = narrowing.given(cx, node.test, lambda cx: cx.check(node.yes))
    return _either([yes, cx.check(node.no) if node.no else None])


@rule(nodes.Cases)
def _cases(cx: Context, node: nodes.Cases) -> Type | None:
    subject, results, earlier = cx.infer(node.subject), [], len(cx.findings.diagnostics)
    for alternative in node.alternatives:
        patterns.match_any(cx, alternative.patterns, subject)
    _blame_the_subject(cx, node, earlier)
    for alternative in node.alternatives:
        results.append(cx.check(alternative.body))
    coverage.repeated(cx, node)
    return _either([*results, cx.check(node.others)] if node.others else results)


def _blame_the_subject(cx: Context, node: nodes.Cases, earlier: int) -> None:
    """Where no pattern can match, the slip is likely in the subject: only the first of the messages is kept."""
    found = cx.findings.diagnostics
    forms = [one for alternative in node.alternatives for one in alternative.patterns]
    places = {one.location for one in found[earlier:]}
    if all(one.location in places or isinstance(one, nodes.NamePattern | nodes.IgnorePattern) for one in forms):
        del found[earlier + 1 :]


def _either(results: Sequence[Type | None]) -> Type | None:
    """The type of one of the branches. A very wide one is left untold: each `elseif` would copy it."""
    if any(result is None for result in results):
        return None
    found = join(filter(None, results))
    return ANY if len(found.parts) > MOST_PARTS else found
