"""The JSON format that keeps everything: a version, and a component to a line. It holds data only, never code."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from loosely.prolog import arguments as checked
from loosely.prolog.formats import files
from loosely.prolog.model import BUILTINS, Attribute, BadFile, Component, Constraint, Draft, shown

FORMAT, VERSION = "loosely-graph", 1
_ROOTS = {"node": "Node", "arc": "Arc", "link": "IsA"}
_BETWEEN = re.compile(r"[\s,]*")
_SURROGATE = re.compile("[\ud800-\udfff]")


def as_data(component: Component) -> dict[str, Any]:
    """Fields that are empty are left out."""
    name, kind, level, parents, terminals, attributes, constraints, contents = component
    if contents is not None and not checked.is_json(contents):
        raise BadFile(f"the contents of {shown(name)} are not JSON data, so they cannot be saved: {contents!r:.60}")
    optional = {
        "parents": list(parents),
        "terminals": [list(terminal) for terminal in terminals],
        "attributes": {key: _attribute_data(attribute) for key, attribute in attributes.items()},
        "constraints": [{"validator": validator, "arguments": dict(given)} for validator, given in constraints],
    }
    data = {"name": name, "kind": kind, "level": level} | {key: part for key, part in optional.items() if part}
    return data if contents is None else data | {"contents": contents}


def _attribute_data(attribute: Attribute) -> object:
    value, priority, flags = attribute
    return {"value": value, "priority": priority, "flags": list(flags)} if priority or flags else value


def _fields(data: object, what: str, required: Sequence[str], optional: Sequence[str]) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise TypeError(f"{what} must be an object, not {data!r:.60}")
    for key in required:
        if key not in data:
            raise ValueError(f"{what} needs the field `{key}`")
    for key in data:
        if key not in required and key not in optional:
            raise ValueError(f"{what} cannot have the field {shown(key)}")
    return data


def _attribute(data: object) -> Attribute:
    if isinstance(data, dict):
        return checked.attribute(**_fields(data, "an attribute", ["value"], ["priority", "flags"]))
    return Attribute(checked.scalar(data))


def _constraint(data: object) -> Constraint:
    fields = _fields(data, "a constraint", ["validator"], ["arguments"])
    if not isinstance(given := fields.get("arguments", {}), dict):
        raise TypeError("a constraint's arguments must be an object")
    return checked.constraint(fields["validator"], given)


def from_data(data: object) -> Component:
    """Raises `TypeError` or `ValueError` for what `as_data` would not give."""
    fields = _fields(data, "a component", Component._fields[:3], Component._fields[3:])
    name, kind, attributes = checked.text(fields["name"]), fields["kind"], fields.get("attributes", {})
    if kind not in (("top",) if name == "T" else tuple(_ROOTS)):
        raise ValueError(f"{shown(name)} cannot be of the kind {kind!r:.60}")
    if not isinstance(attributes, dict):
        raise TypeError("attributes must be an object")
    parents = tuple(dict.fromkeys(map(checked.text, checked.items(fields.get("parents", []), "parents"))))
    component = Component(
        name,
        kind,
        checked.integer(fields["level"], "a level"),
        parents or (() if kind == "top" else (_ROOTS[kind],)),
        checked.terminals(fields.get("terminals", ())),
        {key: _attribute(attribute) for key, attribute in attributes.items()},
        tuple(map(_constraint, checked.items(fields.get("constraints", ()), "constraints"))),
        fields.get("contents"),
    )
    _check_shape(component)
    return component


def _check_shape(component: Component) -> None:
    name, kind, level, parents, terminals = component[:5]
    if name in BUILTINS and (level != 1 or component.contents is not None):
        raise ValueError(f"{shown(name)} is a built-in, which has level 1 and no contents")
    if kind == "node" and terminals:
        raise ValueError(f"{shown(name)} is a node, so cannot have terminals")
    directions = [direction for anchor, direction in terminals if anchor is not None]
    if kind == "link" and (parents != ("IsA",) or len(terminals) != 2 or directions != ["FROM", "TO"]):
        raise ValueError(f"{shown(name)} is a link, so must be under IsA and go FROM a child TO its parent")


def check_version(document: dict[str, Any]) -> None:
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise BadFile(f"its `version` must be a positive integer, not {version!r:.60}")
    if version > VERSION:
        raise BadFile(
            f"it is in version {version} of {FORMAT}, and this release reads up to {VERSION}; upgrade loosely"
        )


def add_all(draft: Draft, entries: object, lines: Iterator[int | None]) -> None:
    if not isinstance(entries, list):
        raise BadFile("its `components` must be a list")
    for entry in entries:
        line = next(lines, None)
        try:
            component = from_data(entry)
        except (TypeError, ValueError) as error:
            raise BadFile(str(error), line=line) from None
        if component.name in draft.lines:
            raise BadFile(f"there are two components called {shown(component.name)}", line=line)
        draft.add(component, line)


def note_absent_anchors(draft: Draft) -> None:
    for component in draft.components:
        for anchor, _ in component.terminals:
            if anchor is not None and anchor not in draft.lines and anchor not in BUILTINS:
                draft.undeclared.setdefault(anchor, draft.lines[component.name])


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Being Python, this also lets Ctrl-C into the parsing of a large file."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise BadFile(f"an object has the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} twice")
    return fields


def parsed(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except ValueError as error:
        cause = f"{error.msg} at column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
        raise BadFile(f"this is not JSON: {cause}", line=getattr(error, "lineno", None)) from None


def _entry_lines(text: str) -> Iterator[int]:
    opening = re.search(r'"components"\s*:\s*\[', text)
    decoder, line, counted, end = json.JSONDecoder(), 1, 0, opening.end() if opening else 0
    while opening and (gap := _BETWEEN.match(text, end)):
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        yield line
        end = decoder.raw_decode(text, counted)[1]


def read(data: bytes, file: str, format: str, encoding: str | None) -> Draft:
    text = files.decoded(data, encoding)
    document, draft = parsed(text), Draft(file)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadFile(f'this JSON is not a saved graph: it lacks "format": "{FORMAT}"')
    check_version(document)
    try:
        _fields(document, "a saved graph", ["format", "version", "components"], [])
    except ValueError as error:
        raise BadFile(str(error)) from None
    add_all(draft, document["components"], _entry_lines(text))
    note_absent_anchors(draft)
    return draft


def _pieces(components: Sequence[Component]) -> Iterator[str]:
    encoder = json.JSONEncoder(ensure_ascii=False)
    yield f'{{"format": "{FORMAT}", "version": {VERSION}, "components": ['
    for index, component in enumerate(components):
        line = _SURROGATE.sub(lambda found: f"\\u{ord(found[0]):04x}", encoder.encode(as_data(component)))
        yield f"{',' if index else ''}\n{line}"
    yield "\n]}\n"


def write(components: Sequence[Component], format: str) -> files.Written:
    return files.Written(_pieces(components), Counter())
