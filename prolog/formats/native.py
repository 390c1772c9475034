"""The JSON format that keeps everything: a version, and a component to a line. It holds data only, never code."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from loosely.prolog import arguments as checked
from loosely.prolog import datatypes
from loosely.prolog.formats import files
from loosely.prolog.model import (
    AXIOMS,
    BUILTINS,
    Attribute,
    Axiom,
    BadFile,
    Component,
    Constraint,
    Draft,
    Literal,
    Source,
    Statement,
    shown,
)

FORMAT, VERSION = "loosely-graph", 2
_ROOTS = {"node": "Node", "arc": "Arc", "link": "IsA"}
_BETWEEN = re.compile(r"[\s,]*")
_FLOAT_KEY = re.compile(r"\$+float")
_SURROGATE = re.compile("[\ud800-\udfff]")


def as_data(component: Component) -> dict[str, Any]:
    """Fields that are empty are left out."""
    name, kind, level, parents, terminals, attributes, constraints, contents, iri, literals, axioms, source = component
    if contents is not None and not checked.is_json(contents):
        raise BadFile(f"the contents of {shown(name)} are not JSON data, so they cannot be saved: {contents!r:.60}")
    optional = {
        "parents": list(parents),
        "terminals": [list(terminal) for terminal in terminals],
        "attributes": {key: _attribute_data(attribute) for key, attribute in attributes.items()},
        "constraints": [{"validator": validator, "arguments": dict(given)} for validator, given in constraints],
        "literals": {key: list(map(_literal_data, values)) for key, values in literals.items()},
        "axioms": [{"kind": axiom.kind, "names": list(axiom.names)} for axiom in axioms],
    }
    data = {"name": name, "kind": kind, "level": level} | {key: part for key, part in optional.items() if part}
    rest = {"contents": contents, "iri": iri, "source": None if source is None else _source_data(source)}
    return data | {key: part for key, part in rest.items() if part is not None}


def _literal_data(literal: Literal) -> dict[str, str]:
    return {key: part for key, part in literal._asdict().items() if part is not None}


def _source_data(source: Source) -> dict[str, object]:
    return {
        key: list(map(_statement_data, part)) if isinstance(part, tuple) else dict(part)
        for key, part in source._asdict().items()
        if part
    }


def _statement_data(statement: Statement) -> list[object]:
    return [_literal_data(part) if isinstance(part, Literal) else part for part in statement if part is not None]


def strict(data: Any) -> Any:
    """The data with each float that JSON lacks as `{"$float": text}`. A key that looks like that gets another `$`."""
    if isinstance(data, float) and not math.isfinite(data):
        return {"$float": json.dumps(data)}
    if isinstance(data, dict):
        return {f"${key}" if _FLOAT_KEY.fullmatch(key) else key: strict(part) for key, part in data.items()}
    return list(map(strict, data)) if isinstance(data, (list, tuple)) else data


def _with_floats(data: Any) -> Any:
    """The reverse of `strict`."""
    if isinstance(data, dict):
        if data.get("$float") in ("Infinity", "-Infinity", "NaN"):
            return float(data["$float"])
        return {key[1:] if _FLOAT_KEY.fullmatch(key) else key: _with_floats(part) for key, part in data.items()}
    return list(map(_with_floats, data)) if isinstance(data, list) else data


def dumped(data: object, *, ensure_ascii: bool = True) -> str:
    """JSON that any program can read."""
    text = json.dumps(data, ensure_ascii=ensure_ascii)
    is_plain = "Infinity" not in text and "NaN" not in text and "$float" not in text
    return text if is_plain else json.dumps(strict(data), ensure_ascii=ensure_ascii)


def restored(data: Any, text: str, version: int) -> Any:
    """What was given to `dumped`, from the data that its text parses to. Version 1 had no `$float`."""
    return _with_floats(data) if version > 1 and "$float" in text else data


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
    return checked.constraint(fields["validator"], _object_of(fields.get("arguments", {}), "a constraint's arguments"))


def _object_of(data: object, what: str) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise TypeError(f"{what} must be an object")
    return data


def _literal(data: object) -> Literal:
    fields = _fields(data, "a literal", ["text"], ["datatype", "language"])
    return Literal(**{key: checked.text(part, f"a literal's {key}") for key, part in fields.items()})


def _literals(data: object, attributes: dict[str, Attribute]) -> dict[str, tuple[Literal, ...]]:
    """Those of an attribute that has since been edited or deleted are dropped."""
    found = {
        key: tuple(map(_literal, checked.items(part, "literals"))) for key, part in _object_of(data, "literals").items()
    }
    return {
        key: literals
        for key, literals in found.items()
        if key in attributes and repr(attributes[key].value) in (repr(datatypes.value_of(one)) for one in literals)
    }


def _axiom(data: object) -> Axiom:
    fields = _fields(data, "an axiom", ["kind"], ["names"])
    if fields["kind"] not in AXIOMS:
        raise ValueError(f"an axiom cannot be of the kind {fields['kind']!r:.60}")
    return Axiom(fields["kind"], tuple(map(checked.text, checked.items(fields.get("names", ()), "names"))))


def _statement(data: object) -> Statement:
    parts = checked.items(data, "a statement")
    if len(parts) not in (3, 4):
        raise ValueError("a statement must have a subject, a predicate, an object and perhaps a graph")
    object = _literal(parts[2]) if isinstance(parts[2], dict) else checked.text(parts[2])
    return Statement(checked.text(parts[0]), checked.text(parts[1]), object, *map(checked.text, parts[3:]))


def _source(data: object) -> Source:
    fields = _fields(data, "a source", [], Source._fields)
    kept, placed = (tuple(map(_statement, checked.items(fields.get(key, ()), key))) for key in Source._fields[:2])
    tables = [_object_of(fields.get(key, {}), key) for key in Source._fields[2:]]
    return Source(kept, placed, *({key: checked.text(part) for key, part in table.items()} for table in tables))


def from_data(data: object) -> Component:
    """Raises `TypeError` or `ValueError` for what `as_data` would not give."""
    fields = _fields(data, "a component", Component._fields[:3], Component._fields[3:])
    name, kind = checked.text(fields["name"]), fields["kind"]
    if kind not in (("top",) if name == "T" else tuple(_ROOTS)):
        raise ValueError(f"{shown(name)} cannot be of the kind {kind!r:.60}")
    attributes = {key: _attribute(one) for key, one in _object_of(fields.get("attributes", {}), "attributes").items()}
    parents = tuple(dict.fromkeys(map(checked.text, checked.items(fields.get("parents", []), "parents"))))
    component = Component(
        name,
        kind,
        checked.integer(fields["level"], "a level"),
        parents or (() if kind == "top" else (_ROOTS[kind],)),
        checked.terminals(fields.get("terminals", ())),
        attributes,
        tuple(map(_constraint, checked.items(fields.get("constraints", ()), "constraints"))),
        fields.get("contents"),
        checked.text(fields["iri"], "an IRI") if "iri" in fields else None,
        _literals(fields["literals"], attributes) if "literals" in fields else {},
        tuple(map(_axiom, checked.items(fields["axioms"], "axioms"))) if "axioms" in fields else (),
        _source(fields["source"]) if "source" in fields else None,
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


def checked_version(document: dict[str, Any]) -> int:
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise BadFile(f"its `version` must be a positive integer, not {version!r:.60}")
    if version > VERSION:
        raise BadFile(
            f"it is in version {version} of {FORMAT}, and this release reads up to {VERSION}; upgrade loosely"
        )
    return version


def add_all(draft: Draft, entries: object, lines: Iterator[int | None]) -> None:
    if not isinstance(entries, list):
        raise BadFile("its `components` must be a list")
    for entry in entries:
        line = next(lines, None)
        try:
            component = from_data(entry)
        except (TypeError, ValueError) as error:
            raise BadFile(str(error), line=line) from None
        if component.name in draft.places:
            raise BadFile(f"there are two components called {shown(component.name)}", line=line)
        draft.add(component, line)
        for identity, message in component.source.unchecked.items() if component.source else ():
            draft.note_unchecked(identity, message, None, identity)


def note_absent_anchors(draft: Draft) -> None:
    for component in draft.components:
        for anchor, _ in component.terminals:
            if anchor is not None and anchor not in draft.places and anchor not in BUILTINS:
                draft.note_undeclared(anchor, draft.places[component.name])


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


def read(file: files.File) -> Draft:
    text = files.decoded(file.data, file.encoding)
    document, draft = parsed(text), Draft(file.path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadFile(f'this JSON is not a saved graph: it lacks "format": "{FORMAT}"')
    document = restored(document, text, checked_version(document))
    try:
        _fields(document, "a saved graph", ["format", "version", "components"], [])
    except ValueError as error:
        raise BadFile(str(error)) from None
    add_all(draft, document["components"], _entry_lines(text))
    note_absent_anchors(draft)
    return draft


def _pieces(components: Sequence[Component]) -> Iterator[str]:
    yield f'{{"format": "{FORMAT}", "version": {VERSION}, "components": ['
    for index, component in enumerate(components):
        line = _SURROGATE.sub(lambda found: f"\\u{ord(found[0]):04x}", dumped(as_data(component), ensure_ascii=False))
        yield f"{',' if index else ''}\n{line}"
    yield "\n]}\n"


def write(components: Sequence[Component], format: str) -> files.Written:
    return files.Written(_pieces(components), Counter())
