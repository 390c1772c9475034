"""Types in the specification's own words, and suggestions for a near miss."""

from __future__ import annotations

from loosely.vdm.check.possible import View, is_empty
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import CHAR, NEVER, NIL, TOKEN, Type, family

NOUNS = {
    "bool": "a `bool`",
    "number": "a number",
    "integer": "an integer",
    "set": "a set",
    "seq": "a sequence",
    "map": "a map",
    "function": "a function",
}
_EMPTY = {"set": "{}", "seq": "[]", "map": "{|->}"}
_MOST_MEMBERS, _MOST_LEVELS, _MOST_CHARACTERS = 8, 8, 160
_MISTAKEN = {"hd": "tl", "tl": "hd", "dom": "rng", "rng": "dom", "inds": "elems", "elems": "inds"}


def shown(type_: Type, module: str) -> str:
    """The type as the module would write it, in backquotes. A long one is cut."""
    text = str(_spelled(type_, module, _MOST_LEVELS))
    return f"`{text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + '...'}`"


def _spelled(type_: Type, module: str, levels: int) -> Type:
    if type_.definition and type_.definition.module != module:
        return Type(f"{type_.definition.module}`{type_.name}")
    if is_empty(type_):
        return Type(_EMPTY[type_.kind])
    if type_ == NEVER or (type_.parts and not levels):
        return Type("?" if type_ == NEVER else "...")
    parts = [_spelled(part, module, levels - 1) for part in type_.parts[:_MOST_MEMBERS]]
    return type_._replace(parts=(*parts, *[Type("...")] * (len(type_.parts) > _MOST_MEMBERS)))


def quoted(node: Node) -> str:
    """The node's text in backquotes if it is short, and else `this`."""
    return f"`{text}`" if (text := _short(node)) else "this"


def _short(node: Node) -> str:
    text = node.source.text[node.offset : min(node.end, node.offset + 41)]
    return text if len(text) <= 40 and "\n" not in text else ""


def hidden(view: View, *types: Type) -> str:
    """What to append to a message about types of which one is opaque, or nothing."""
    members = (one for type_ in types if view.opaque for one in view.members(type_))
    name = next((one.name for one in members if one.definition in view.opaque and one.kind == "named"), "")
    return name and f"; `{name}` is exported without `struct`, so its structure is hidden"


def suggestion(view: View, node: Node, found: Type, wanted: Type) -> str:
    """What to append to the message that the node's type does not fit, or nothing."""
    text = _short(node) or "..."
    if found.kind == "quote":
        quotes = [one.name for one in view.members(wanted) if one.kind == "quote"]
        if near := did_you_mean(found.name, quotes):
            return near.replace(" `", " `<").replace("`?", ">`?")
    if hint := hidden(view, found, wanted):
        return hint
    match node:
        case nodes.Unary(operator, _) if operator in _MISTAKEN and _is_mistaken(view, operator, found, wanted):
            return f"; did you mean `{_MISTAKEN[operator]}`?"
        case nodes.Literal("CHARACTER", _) if view.of_family(wanted, "seq"):
            return "; a string stands between double quotes"
        case nodes.Literal("TEXT", _) if CHAR in view.members(wanted):
            return "; a character stands between single quotes"
        case nodes.SetEnumeration() | nodes.SetComprehension() if view.of_family(wanted, "seq"):
            return "; a sequence stands between `[` and `]`"
        case nodes.SeqEnumeration() | nodes.SeqComprehension() if view.of_family(wanted, "set"):
            return "; a set stands between `{` and `}`"
        case nodes.SetEnumeration([]) if view.of_family(wanted, "map"):
            return "; the empty map is `{|->}`"
    if isinstance(node, nodes.PatternForm):
        return ""
    fixes = (form for form, type_ in _conversions(view, found, wanted) if view.overlap(type_, wanted, rigid=True))
    return next((f"; did you mean `{form.replace('_X', text)}`?" for form in fixes), "")


def _is_mistaken(view: View, operator: str, found: Type, wanted: Type) -> bool:
    if operator == "hd":
        return view.overlap(Type("seq", (found,)), wanted)
    return view.overlap(view.part(found, "seq"), wanted) if operator == "tl" else bool(view.of_family(wanted, "set"))


def _conversions(view: View, found: Type, wanted: Type) -> list[tuple[str, Type]]:
    """What is often left out around a value `_X` of the type, and the type that it would give."""
    forms = []
    for one in view.members(found)[:_MOST_MEMBERS]:
        if is_empty(one) or one == NIL:
            continue
        if family(one) == "seq":
            forms += [("elems _X", Type("set", one.parts)), ("hd _X", one.parts[0])]
        elif family(one) == "map":
            forms += [("dom _X", Type("set", one.parts[:1])), ("rng _X", Type("set", one.parts[1:]))]
        elif one.kind == "function":
            forms.append(("_X(...)" if one.parts[1:] else "_X()", one.parts[0]))
    if is_empty(found) or found == NIL:
        return forms
    is_collection = any(view.of_family(found, one) for one in _EMPTY)
    if is_collection and any(view.is_open(one.parts[0]) for one in view.members(wanted) if one.parts):
        return forms  # `hd [s]` is no repair for `hd s`
    return [*forms, ("{_X}", Type("set", (found,))), ("[_X]", Type("seq", (found,))), ("mk_token(_X)", TOKEN)]
