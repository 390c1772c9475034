"""The operators. Each keeps the members of its operands' types that it can use, and complains if none is left."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.check import fitting, narrowing, wording
from loosely.vdm.check.context import Context, rule
from loosely.vdm.check.fitting import Need
from loosely.vdm.check.possible import View, is_empty, join, made, place_of, rank
from loosely.vdm.core import ops
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, BOOL, INT, NAT, NAT1, REAL, Type, map_of, set_of

# Operators that do the same for different collections
_KINDRED = [
    ("union", "munion", "^"),
    ("+", "union", "munion", "^"),
    ("-", "\\"),
    ("++", "union", "^"),
    ("<:", ":>", "inter"),
    ("<-:", ":->", "\\"),
    ("card", "len"),
    ("dom", "inds"),
    ("rng", "elems"),
    ("dunion", "conc"),
    ("merge", "conc"),
]
_NESTED = {
    "dunion": ("set", "set", "a set of sets"),
    "dinter": ("set", "set", "a set of sets"),
    "merge": ("set", "map", "a set of maps"),
    "conc": ("seq", "seq", "a sequence of sequences"),
}


def _operands(operator: str, count: int) -> Sequence[str]:
    op = (ops.UNARY if count == 1 else ops.BINARY).get(operator)
    return op.signature.operands if op and op.signature else ()


def _accepts(view: View, wanted: str, found: Type) -> bool:
    return wanted == "any" or view.may_be(found, "number" if wanted == "integer" else wanted)


def _meant(view: View, operator: str, found: Sequence[Type]) -> str:
    """The suggestion of a kindred operator that takes these operands, or nothing."""
    for other in (other for group in _KINDRED if operator in group for other in group if other != "++"):
        wanted = _operands(other, len(found))
        if wanted and all(_accepts(view, *pair) for pair in zip(wanted, found, strict=True)):
            return f"; did you mean `{other}`?"
    return ""


def _place(node: nodes.Binary) -> Node:
    """What to underline for a fault of the whole: just the operator, if that is not on the first line."""
    return node.sign if node.source.text.find("\n", node.offset, node.sign.offset) >= 0 else node


def _takes_neither(cx: Context, node: nodes.Binary, left: Type, right: Type) -> bool:
    """Whether both operands are wrong, which is reported as a fault of the operator."""
    first, second = _operands(node.operator, 2)
    if _accepts(cx.view, first, left) or _accepts(cx.view, second, right):
        return False
    hint = _meant(cx.view, node.operator, [left, right]) or wording.hidden(cx.view, left, right)
    nouns = f"{wording.NOUNS[first]} " + ("on each side" if first == second else f"and {wording.NOUNS[second]}")
    need = f"`{node.operator}` takes {nouns}"
    cx.error("type-mismatch", _place(node), f"{need}, but these are {cx.show(left)} and {cx.show(right)}{hint}")
    return True


def _signature_holds(cx: Context, operator: str, operands: Sequence[Node]) -> bool:
    """Whether the operands are of the families that the operator takes. Only the first that is not is reported."""
    found = [cx.findings.types[operand] for operand in operands]
    nouns = ["the operand"] if len(operands) == 1 else ["the left side", "the right side"]
    for operand, type_, wanted, noun in zip(operands, found, _operands(operator, len(found)), nouns, strict=True):
        if wanted != "any":
            hint = "" if _accepts(cx.view, wanted, type_) else _meant(cx.view, operator, found)
            if not fitting.require(cx, operand, wanted, f"{noun} of `{operator}`", hint):
                return False
    return True


@rule(nodes.Connective)
def _connective(cx: Context, node: nodes.Connective) -> Type:
    """What stands after `and` or `=>` may rely on the tests before it."""
    operands = [node.left, node.right] if node.operator == "=>" else narrowing.chain(node, node.operator)
    _conditions(cx, operands, 0, node.operator)
    found = BOOL if all(cx.view.may_be(cx.findings.types[operand], "bool") for operand in operands) else ANY
    todo: list[Node] = [node]
    while todo:
        if isinstance(link := todo.pop(), nodes.Connective) and link not in cx.findings.types:
            cx.findings.types[link] = BOOL
            todo += [link.left, link.right]
    return found


def _conditions(cx: Context, operands: Sequence[Node], index: int, operator: str) -> None:
    fitting.condition(cx, operands[index], f"each side of `{operator}`")
    if index + 1 < len(operands):
        guard = None if operator == "or" else operands[index]
        narrowing.given(cx, guard, lambda cx: _conditions(cx, operands, index + 1, operator))


@rule(nodes.Unary)
def _unary(cx: Context, node: nodes.Unary) -> Type:
    view, operator, found = cx.view, node.operator, cx.infer(node.operand)
    if not _signature_holds(cx, operator, [node.operand]):
        return ANY
    if operator in _NESTED:
        outer, inner, noun = _NESTED[operator]
        if (each := view.part(found, outer)).kind == "variable":
            message = f"the operand of `{operator}` must be {noun}, but {cx.describe(node.operand, found)}"
            fitting.assumes(cx, node.operand, message, "error")
        elif not view.may_be(each, inner):
            other = "merge" if view.may_be(each, "map") else "dunion" if view.may_be(each, "set") else ""
            hint = f"; did you mean `{other}`?" if other and outer == "set" else ""
            message = f"the operand of `{operator}` must be {noun}, but {cx.describe(node.operand, found)}{hint}"
            return cx.error("type-mismatch", node.operand, message)
        return made(inner, *(view.part(each, inner, index) for index in range(2 if inner == "map" else 1)))
    match operator:
        case "not":
            return BOOL
        case "+":
            return view.widest_number(found)
        case "-":
            is_zero = isinstance(node.operand, nodes.Literal) and found == NAT
            return NAT if is_zero else join([INT, view.widest_number(found)])
        case "abs":
            return NAT if (number := view.widest_number(found)) == INT else number
        case "floor":
            return min(INT, view.widest_number(found), key=rank)
        case "card" | "len":
            return NAT
        case "power":
            return made("set1", set_of(view.part(found, "set")))
        case "hd":
            return view.part(found, "seq")
        case "tl" | "reverse":
            return made("seq", view.part(found, "seq"))
        case "elems":
            return made("set", view.part(found, "seq"))
        case "inds":
            return set_of(NAT1)
        case "dom" | "rng":
            return made("set", view.part(found, "map", int(operator == "rng")))
    assert operator == "inverse"
    return made("map", view.part(found, "map", 1), view.part(found, "map"))


@rule(nodes.Binary)
def _binary(cx: Context, node: nodes.Binary) -> Type:
    view, operator, left, right = cx.view, node.operator, cx.infer(node.left), cx.infer(node.right)
    if _takes_neither(cx, node, left, right) or not _signature_holds(cx, operator, [node.left, node.right]):
        return ANY
    match operator:
        case "=" | "<>":
            _equality(cx, node, left, right)
        case "<" | "<=" | ">" | ">=":
            return _order(cx, node, left, right)
        case "in set" | "not in set":
            _shares(cx, node, left, view.part(right, "set"), "the left side and the elements on the right")
        case "subset" | "psubset" | "inter" | "\\":
            element = view.part(left, "set")
            shares = _shares(cx, node, element, view.part(right, "set"), "the elements of the two sides")
            if operator == "inter" and shares:
                element = view.common(element, view.part(right, "set"))
            return BOOL if "subset" in operator else made("set", element) if shares else ANY
        case "+" | "-" | "*" | "/" | "div" | "rem" | "mod":
            return _arithmetic(cx, node, view.widest_number(left), view.widest_number(right))
        case "union" | "^":
            family = "set" if operator == "union" else "seq"
            return made(family, join([view.part(left, family), view.part(right, family)]))
        case "munion":
            return _maps(view, left, right)
        case "++":
            return _override(cx, node, left, right)
        case "<:" | "<-:":
            shares = _shares(cx, node, view.part(left, "set"), view.part(right, "map"), "the set and the map's keys")
            return _maps(view, right) if shares else ANY
        case ":>" | ":->":
            values = view.part(left, "map", 1)
            shares = _shares(cx, node, values, view.part(right, "set"), "the map's values and the set")
            return _maps(view, left) if shares else ANY
        case "**":
            return _iteration(cx, node, left, right)
        case "comp":
            return _composition(cx, node, left, right)
    return BOOL


def _maps(view: View, *maps: Type) -> Type:
    return made("map", *(join(view.part(one, "map", index) for one in maps) for index in (0, 1)))


def _arithmetic(cx: Context, node: nodes.Binary, left: Type, right: Type) -> Type:
    if node.operator in ("/", "div", "rem", "mod") and isinstance(node.right, nodes.Literal) and right == NAT:
        cx.warn("always-fails", node.right, "this is a division by zero")
    widest = join([left, right])
    match node.operator:
        case "+" | "*":
            return widest
        case "-":
            return join([INT, widest])
        case "/":
            return REAL
    return NAT if rank(widest) <= rank(NAT) else INT


def _equality(cx: Context, node: nodes.Binary, left: Type, right: Type) -> None:
    view, operator = cx.view, node.operator
    if view.overlap(left, right, rigid=True):
        _stray_quotes(cx, node.right, node.left, view.part(left, "set") if view.of_family(left, "set") else ANY)
        return
    message = f"`{operator}` compares {cx.show(left)} with {cx.show(right)}"
    if view.overlap(left, right):
        fitting.assumes(cx, node, message)
        return
    if view.of_family(right, "set") and not is_empty(right) and view.overlap(left, view.part(right, "set")):
        hint = f"; did you mean `{'in set' if operator == '=' else 'not in set'}`?"
    else:
        hint = cx.suggest(node.right, right, left) or cx.suggest(node.left, left, right)
    cx.warn("no-common-value", node, f"{message}, which have no value in common{hint}")
    cx.blame(cx.declaration(node.left), right, is_use=False)


def _shares(cx: Context, node: nodes.Binary, left: Type, right: Type, nouns: str) -> bool:
    """Whether the two types, which the operator compares, have a common value. If not, that is reported."""
    if cx.view.overlap(left, right):
        if not cx.view.overlap(left, right, rigid=True):
            fitting.assumes(cx, node, f"`{node.operator}` compares {cx.show(left)} with {cx.show(right)}")
        _stray_quotes(cx, node.right, node.left, left)
        _stray_quotes(cx, node.left, node.right, right if "in set" not in node.operator else ANY)
        return True
    hint = ""
    if "quote" in (left.kind, right.kind):
        hint = cx.suggest(node, *((left, right) if left.kind == "quote" else (right, left)))
    elif node.operator == "in set" and cx.view.overlap(left, set_of(right)):
        hint = "; did you mean `subset`?"
    message = f"in `{node.operator}`, {nouns} have no value in common: {cx.show(left)} and {cx.show(right)}{hint}"
    cx.error("no-common-value", _place(node), message)
    return False


def _stray_quotes(cx: Context, listed: Node, other: Node, type_: Type) -> None:
    """Warns of each quote in a set enumeration that is compared with a named type that lacks it."""
    for element in listed.elements if isinstance(listed, nodes.SetEnumeration) and type_.definition else ():
        found = cx.findings.types[element]
        if found.kind == "quote" and not cx.view.overlap(found, type_):
            hint = cx.suggest(element, found, type_)
            message = f"{cx.show(found)} is compared with {wording.quoted(other)}, but is not in {cx.show(type_)}{hint}"
            cx.warn("no-common-value", element, message, place_of(type_))


def _order(cx: Context, node: nodes.Binary, left: Type, right: Type) -> Type:
    for operand, found in (node.left, left), (node.right, right):
        if not cx.view.is_ordered(found):
            are_sets = cx.view.of_family(left, "set") and cx.view.of_family(right, "set")
            hint = "; for sets there are `subset` and `psubset`" if are_sets else ""
            need = f"`{node.operator}` compares numbers, or values of a type with an `ord` clause"
            hint = hint or wording.hidden(cx.view, found)
            return cx.error("not-ordered", operand, f"{need}, but {cx.describe(operand, found)}{hint}")
    if not cx.view.overlap(left, right):
        message = f"`{node.operator}` compares {cx.show(left)} with {cx.show(right)}, which have no order in common"
        cx.warn("no-common-value", node, message)
    return BOOL


def _override(cx: Context, node: nodes.Binary, left: Type, right: Type) -> Type:
    view, results = cx.view, []
    if fitting.is_untold(cx, node.left, left, "the left side of `++` must be a map or a sequence"):
        return ANY
    if view.of_family(left, "map"):
        results.append(_maps(view, left, right))
    if view.of_family(left, "seq"):
        if not results and not view.may_be(view.part(right, "map"), "number"):
            fitting.hold(cx, node.right, Need(map_of(NAT1, ANY), "the changes to a sequence"))
        results.append(made("seq", join([view.part(left, "seq"), view.part(right, "map", 1)])))
    if not results:
        message = f"the left side of `++` must be a map or a sequence, but {cx.describe(node.left, left)}"
        return cx.error("type-mismatch", node.left, message)
    return join(results)


def _iteration(cx: Context, node: nodes.Binary, left: Type, right: Type) -> Type:
    view = cx.view
    if fitting.is_untold(cx, node.left, left, "the left side of `**` must be a number, a map or a function"):
        return ANY
    results = [*view.of_family(left, "map"), *view.of_family(left, "function")]
    if view.of_family(left, "number"):
        is_whole = rank(view.widest_number(left)) <= rank(INT) and rank(view.widest_number(right)) <= rank(NAT)
        return join([*results, view.widest_number(left) if is_whole else REAL])
    if not results:
        message = f"the left side of `**` must be a number, a map or a function, but {cx.describe(node.left, left)}"
        return cx.error("type-mismatch", node.left, message)
    fitting.hold(cx, node.right, Need(NAT, "the number of iterations"))
    if not any(len(one.parts) == 2 and view.overlap(*one.parts) for one in results):
        message = f"`**` applies it to its own results, but {cx.describe(node.left, left)}"
        cx.warn("no-common-value", node.left, message)
    return join(results)


def _composition(cx: Context, node: nodes.Binary, left: Type, right: Type) -> Type:
    view = cx.view
    if view.is_open(left) or view.is_open(right):
        return ANY
    if view.of_family(left, "map") and view.of_family(right, "map"):
        nouns = "the keys on the left and the values on the right"
        shares = _shares(cx, node, view.part(left, "map"), view.part(right, "map", 1), nouns)
        return made("map", view.part(right, "map"), view.part(left, "map", 1)) if shares else ANY
    outer, inner = ([one for one in view.of_family(side, "function") if len(one.parts) == 2] for side in (left, right))
    if not outer or not inner:
        need = "`comp` takes two maps, or two functions of one parameter"
        return cx.error("type-mismatch", node, f"{need}, but these are {cx.show(left)} and {cx.show(right)}")
    (result, taken), (given, parameter) = (
        [join(one.parts[i] for one in side) for i in (0, 1)] for side in (outer, inner)
    )
    shares = _shares(cx, node, taken, given, "the parameter on the left and the result on the right")
    return made("function", result, parameter) if shares else ANY
