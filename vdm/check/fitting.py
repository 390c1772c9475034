"""Holds an expression to the type that its place needs.

The need is pushed into branches, elements and both sides of a join, so `{1, 'a'}` is no `set of nat` although the two
types overlap. Such a part is an error where the type is `declared` for the expression itself, as by a function's
signature or a variable's. In an argument, a test or a `return` the types as wholes decide, and it is a warning.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from loosely.vdm.check import wording
from loosely.vdm.check.context import Context
from loosely.vdm.check.possible import NUMBERS, is_empty, rank
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, BOOL, REAL, Type, map_of, seq_of, set_of

_EXAMPLES = {"bool": BOOL, "number": REAL, "set": set_of(ANY), "seq": seq_of(ANY), "map": map_of(ANY, ANY)}
# The commonest forms that have no parts to push a need into
_WHOLE = {nodes.Name, nodes.Apply, nodes.FieldSelect, nodes.RecordConstructor, nodes.Connective}


class Need(NamedTuple):
    """That `what`, such as "the result of `f`", has a type. `other` is the place that says so."""

    type: Type
    what: str
    other: Location | None = None
    declared: bool = False
    declaration: Hashable = None  # as `Context.declaration` gives them

    def part(self, noun: str, type_: Type) -> Need:
        what = self.what if self.what.startswith(f"{noun} of") else f"{noun} of {self.what}"
        return self._replace(type=type_, what=what, declaration=None)


def expect(cx: Context, node: Node, need: Need) -> None:
    """Checks the expression, and holds it to the need."""
    cx.check(node)
    hold(cx, node, need)


def condition(cx: Context, node: Node | None, what: str, *, declared: bool = False) -> None:
    if node is None or ((found := cx.infer(node)) is BOOL and not branches(node)):
        return
    if not is_untold(cx, node, found, f"{what} must be `bool`"):
        hold(cx, node, Need(BOOL, what, None, declared))


def hold(cx: Context, node: Node, need: Need, severity: str = "error") -> None:
    """Reports where an expression that has been checked does not meet the need."""
    found = cx.findings.types.get(node, ANY)
    if (
        type(node) in _WHOLE
        and cx.view.overlap(found, need.type, rigid=True)
        and not _is_wrong_whole(cx, node, need.type)
    ):
        return
    misfits = list(_misfits(cx, node, need))
    if not cx.view.overlap(found, need.type) or _is_wrong_whole(cx, node, need.type):
        _report(cx, severity, *(misfits[0] if misfits else (node, need)))
    elif misfits:
        for part, wanted in misfits:
            _report(cx, severity if wanted.declared else "warning", part, wanted)
    elif not cx.view.overlap(found, need.type, rigid=True):
        assumes(cx, node, f"{need.what} must be {cx.show(need.type)}, but {cx.describe(node, found)}")


def hold_each(cx: Context, arguments: Sequence[Node], needs: Sequence[Need], severity: str = "error") -> None:
    """Holds each argument to its need. Two that have changed places get one message."""
    found, overlap = [cx.findings.types[argument] for argument in arguments], cx.view.overlap
    match [index for index, need in enumerate(needs) if not overlap(found[index], need.type)]:
        case [one, other] if overlap(found[one], needs[other].type) and overlap(found[other], needs[one].type):
            hint = f"; have it and {wording.quoted(arguments[other])} changed places?".replace(" this ", " another ")
            _report(cx, severity, arguments[one], needs[one], hint)
        case _:
            for argument, need in zip(arguments, needs, strict=True):
                hold(cx, argument, need, severity)


def assumes(cx: Context, node: Node, message: str, severity: str = "warning") -> None:
    """Reports text that is right only for some types in place of a variable, unless its definition tests types."""
    if cx.definition not in cx.findings.tests_types:
        cx.findings.tests_types[cx.definition] = any(isinstance(one, nodes.TypeTest) for one in cx.definition.walk())
    if not cx.findings.tests_types[cx.definition]:
        cx.report(severity, "type-variable", node, f"{message}; a type variable may stand for any type")


def is_untold(cx: Context, node: Node, found: Type, need: str) -> bool:
    """Whether nothing can be told of a value of the type. To rely on more of a bare type variable is an error."""
    if found.kind == "variable":
        assumes(cx, node, f"{need}, but {cx.describe(node, found)}", "error")
    return cx.view.is_open(found)


def require(cx: Context, node: Node, wanted: str, what: str, hint: str = "") -> bool:
    """Whether an expression that has been checked may be of the family, such as `set`. If not, that is reported."""
    found, family = cx.findings.types[node], "number" if wanted == "integer" else wanted
    if cx.view.of_family(found, family):
        return True
    need = f"{what} must be {wording.NOUNS[wanted]}"
    if is_untold(cx, node, found, need):
        return found.kind != "variable"
    hint = hint or cx.suggest(node, found, _EXAMPLES[family])
    cx.error("type-mismatch", node, f"{need}, but {cx.describe(node, found)}{hint}")
    cx.blame(cx.declaration(node), _EXAMPLES[family])
    return False


def _report(cx: Context, severity: str, node: Node, need: Need, hint: str = "") -> None:
    found = cx.findings.types.get(node, ANY)
    actual = cx.describe(node, found)
    if found.kind == "unit":
        actual = f"{wording.quoted(node)} returns no value"
    elif isinstance(cx.tables.meanings.get(node), Operation):
        actual = f"{wording.quoted(node)} is an operation"
    elif cx.view.overlap(found, need.type):
        actual = f"this is {wording.quoted(node)}" if _is_number(node) else f"{wording.quoted(node)} is empty"
    if not cx.view.overlap(found, need.type):
        hint = hint or cx.suggest(node, found, need.type)
    cx.report(
        severity, "type-mismatch", node, f"{need.what} must be {cx.show(need.type)}, but {actual}{hint}", need.other
    )
    if not cx.view.overlap(found, need.type):
        cx.blame(cx.declaration(node), need.type)
        cx.blame(need.declaration, found, is_use=False)


def _is_wrong_whole(cx: Context, node: Node, wanted: Type) -> bool:
    """Whether it is empty where a `set1` or a `seq1` is needed, or an operation where a function is."""
    found = cx.findings.types.get(node, ANY)
    if is_empty(found):
        return not cx.view.is_open(wanted) and all(one.kind[-1] == "1" for one in cx.view.of_family(wanted, found.kind))
    return isinstance(cx.tables.meanings.get(node), Operation) and not cx.view.is_open(wanted)


def _is_number(node: Node) -> bool:
    match node:
        case nodes.Literal("NUMBER", _) | nodes.Unary("-", nodes.Literal("NUMBER", _)):
            return True
    return False


def _is_too_wide(cx: Context, literal: Type, wanted: Type) -> bool:
    """Whether a number with that type for its literal is none of the wanted ones. Every literal is rational."""
    return literal.kind in NUMBERS and min(rank(literal), NUMBERS.index("rat")) > rank(cx.view.widest_number(wanted))


def _misfits(cx: Context, node: Node, need: Need) -> Iterator[tuple[Node, Need]]:
    """The innermost parts that cannot be what is needed of them."""
    todo = [(node, need)]
    while todo:
        node, need = todo.pop()
        found = cx.findings.types.get(node, ANY)
        if cx.view.is_open(need.type):
            continue
        if parts := _parts(cx, node, need):
            todo += reversed(parts)
        elif (
            not cx.view.overlap(found, need.type)
            or _is_wrong_whole(cx, node, need.type)
            or (_is_number(node) and _is_too_wide(cx, found, need.type))
        ):
            yield node, need


def branches(node: Node) -> list[Node]:
    """The parts of a `let`, an `if` or a `cases`, of which one gives its value."""
    match node:
        case nodes.Let(body=body) | nodes.LetBe(body=body):
            return [body]
        case nodes.Conditional(_, yes, no):
            return [yes, no] if no else [yes]
        case nodes.Cases(_, alternatives, others):
            return [*(alternative.body for alternative in alternatives), *([others] if others else [])]
    return []


def _parts(cx: Context, node: Node, need: Need) -> list[tuple[Node, Need]]:
    """The parts from which the value is made, each with what is needed of it. None, if the node is at fault itself."""
    if type(node) in _WHOLE or isinstance(node, nodes.Literal):
        return []
    if found := branches(node):
        return [(branch, need) for branch in found]
    view, type_ = cx.view, cx.findings.types.get(node, ANY)
    if isinstance(node, nodes.TupleConstructor):
        columns = view.tuples(need.type, len(node.components)) or []
        return [
            (one, need.part(f"component {number}", column))
            for number, (one, column) in enumerate(zip(node.components, columns, strict=False), 1)
        ]
    family = type_.kind.removesuffix("1")
    if family not in ("set", "seq", "map") or not view.of_family(need.type, family):
        return []
    element = view.part(need.type, family)
    whole = map_of(element, view.part(need.type, "map", 1)) if family == "map" else Type(family, (element,))
    match node:
        case nodes.SetEnumeration(elements) | nodes.SeqEnumeration(elements):
            return [(one, need.part("an element", element)) for one in elements]
        case nodes.SetComprehension(element=one) | nodes.SeqComprehension(element=one):
            return [(one, need.part("an element", element))]
        case nodes.MapEnumeration() | nodes.MapComprehension():
            maplets = node.maplets if isinstance(node, nodes.MapEnumeration) else (node.maplet,)
            keys, values = need.part("a key", element), need.part("a value", whole.parts[1])
            return [pair for maplet in maplets for pair in ((maplet.key, keys), (maplet.value, values))]
        case nodes.Binary(left, "++", _, right) if family == "seq":
            changes = need._replace(type=map_of(ANY, element), what=f"a change to {need.what}")
            return [(left, _overridden(left, need)), (right, changes)]
        case nodes.Binary(left, "union" | "^" | "munion" | "++" as operator, _, right):
            is_plain = all(one.kind == family for one in view.of_family(need.type, family))
            each = need if is_plain else need.part("each part", whole)
            return [(left, _overridden(left, each) if operator == "++" else each), (right, each)]
        case nodes.Unary("reverse", operand):
            return [(operand, need)]
        case nodes.Unary("elems" | "dunion" | "merge" | "conc" as operator, operand) if _is_listed(operand):
            outer = seq_of(element) if operator == "elems" else seq_of(whole) if operator == "conc" else set_of(whole)
            return [(operand, need._replace(type=outer, what=f"the operand of `{operator}` in {need.what}"))]
    return []


def _overridden(left: Node, need: Need) -> Need:
    """The need for the left side of `++`. What does not fit there may be replaced, so it gets only a warning."""
    return need._replace(declared=False) if isinstance(left, nodes.MapEnumeration | nodes.SeqEnumeration) else need


def _is_listed(node: Node) -> bool:
    return isinstance(
        node, nodes.SetEnumeration | nodes.SeqEnumeration | nodes.SetComprehension | nodes.SeqComprehension
    )
