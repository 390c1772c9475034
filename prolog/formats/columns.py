"""What the headings of a table say: which column has which role, and what type Neo4j gives to the others."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

SYNONYMS = {
    "child": "child subclass subtype sub narrower hyponym",
    "parent": "parent superclass supertype super sup broader hypernym isa subclassof parents superclasses",
    "source": "source from src subject start node1 head",
    "target": "target to dst destination object end node2 tail",
    "type": "type arctype edgetype interaction predicate relation relationship labele label",
}
_OWN_NAMES = ("name", "id", "class", "classid", "term", "termid")
_NODE_TYPES = ("category", "labels", "labelv", "type", "nodetype", "class")
_PAIRS = (
    ("source", "target"),
    ("subject", "object"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("start", "end"),
    ("head", "tail"),
)
_NEO4J_ROLES = {"ID": "id", "LABEL": "labels", "START_ID": "source", "END_ID": "target", "TYPE": "type"}
_APOC_ROLES = {"_id": "id", "_labels": "labels", "_start": "source", "_end": "target", "_type": "type"}
_NEO4J = re.compile(r"(.*?)\s*:\s*([A-Za-z]+(?:[_ ][A-Za-z]+)?(?:\[\])?)\s*(?:\((.*)\))?\s*(?:\{.*\})?")
_NEO4J_TYPES = re.compile(
    r"(INT|LONG|SHORT|BYTE|FLOAT|DOUBLE|BOOLEAN|CHAR|STRING|POINT|DURATION|(LOCAL)?(DATE|TIME|DATETIME))(\[\])?|IGNORE"
)


class Column(NamedTuple):
    """`name` is that of its attribute. `type` and `space` are Neo4j's: `id:ID(Person)`, `born:int`."""

    name: str
    type: str = ""
    space: str = ""


def word(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.casefold())


def may_name(role: str, cell: str) -> bool:
    """A quick test, which every heading of that role passes."""
    return word(cell).startswith(tuple(SYNONYMS[role].split()))


def _neo4j(cell: str) -> Column:
    found = _NEO4J.fullmatch(unicodedata.normalize("NFKC", cell))
    type = found[2].upper().replace(" ", "_") if found else ""
    if found and (type in _NEO4J_ROLES or _NEO4J_TYPES.fullmatch(type)):
        return Column(found[1], type, found[3] or "")
    return Column(cell)


def columns(header: Sequence[str]) -> list[Column]:
    """Only in a header of Neo4j's does a colon start a type, and do names keep their capitals."""
    typed = list(map(_neo4j, header))
    is_neo4j = any(one.type in ("ID", "START_ID") for one in typed) and "parent" not in _plain_roles(header)
    return typed if is_neo4j else [Column(cell.lower()) for cell in header]


def _at(words: Sequence[str], synonyms: Sequence[str]) -> int | None:
    """An earlier synonym counts before a later one."""
    spellings = (synonym + ending for ending in ("", "id", "name", "node", "ids") for synonym in synonyms)
    return next((words.index(spelling) for spelling in spellings if spelling in words), None)


def roles(header: Sequence[str]) -> dict[str, int]:
    """The column of each role, or nothing if these headings do not make a table of links, edges or nodes."""
    parsed = columns(header)
    for table, keys in (_NEO4J_ROLES, [one.type for one in parsed]), (_APOC_ROLES, [one.name for one in parsed]):
        found = {role: keys.index(key) for key, role in table.items() if key in keys}
        if found.keys() >= {"source", "target"} or ("id" in found and (table is _NEO4J_ROLES or "labels" in found)):
            return found
    return _plain_roles(header) or _node_roles(list(map(word, header)))


def _plain_roles(header: Sequence[str]) -> dict[str, int]:
    """Those of a table of links or of edges.

    Words that go together count first: beside `subject` and `object`, a `source` says where the row is from; beside
    `name` and `parent`, `start` and `end` are dates.
    """
    words = list(map(word, header))
    found = {role: at for role, names in SYNONYMS.items() if (at := _at(words, names.split())) is not None}
    if "child" not in found and (own := next((name for name in _OWN_NAMES if name in words), None)):
        found["child"] = words.index(own)
    links = {role: found[role] for role in ("child", "parent")} if found.keys() >= {"child", "parent"} else {}
    for pair in _PAIRS:
        source, target = (_at(words, [name]) for name in pair)
        if source is not None and target is not None:
            found |= {"source": source, "target": target}
            if pair == ("subject", "object") and "predicate" in words:
                found["type"] = words.index("predicate")
            if pair in _PAIRS[:2] and not {"child", "parent"} <= set(words):
                links = {}
            break
    if not links and found.keys() >= {"source", "target"}:
        return {role: found[role] for role in ("source", "type", "target") if role in found}
    return links


def _node_roles(words: Sequence[str]) -> dict[str, int]:
    """An `id`, with or without a type; or a `name` with one."""
    id, name, type = _at(words, ["id", "nodeid"]), _at(words, ["name", "node"]), _at(words, _NODE_TYPES)
    if type is None:
        return {} if id is None else {"id": id}
    own = name if id is None else id
    return {} if own is None else {"id": own, "labels": type}
