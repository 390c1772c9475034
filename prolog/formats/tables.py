"""CSV and TSV: a hierarchy as `child` and `parent`, edges as `source`, `type` and `target`, or nodes by their `id`."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from loosely.prolog.datatypes import XSD
from loosely.prolog.formats import files, mapping, properties, sheets
from loosely.prolog.formats.files import File
from loosely.prolog.formats.properties import Element, Network
from loosely.prolog.formats.sheets import Row, Sheet, cell
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Attribute, Axiom, BadFile, Component, Draft, Scalar, shown

_IRI = re.compile(r"(https?://|urn:)\S+")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum):?", re.IGNORECASE)
_ID_ROLES = ("id", "source", "target")
_ONLY_STRINGS = Axiom("datatypes", (XSD + "string",))


def _text_columns(components: Sequence[Component]) -> set[str]:
    """The headings, in lower case and without a prefix, of the properties whose values are strings."""
    return {_bare(one.name) for one in components if _ONLY_STRINGS in one.axioms}


def _bare(name: str) -> str:
    return name.lower().rpartition(":")[2]


def has_misread_text(drafts: Sequence[Draft], vocabulary: Sequence[Component]) -> bool:
    """Whether these tables, read without the vocabulary, have a number where it asks for a string."""
    texts = _text_columns(vocabulary)
    cells = (pair for draft in drafts for one in draft.components for pair in one.attributes.items())
    return bool(texts) and any(not isinstance(one.value, str) and _bare(key) in texts for key, one in cells)


class _Table:
    def __init__(self, file: File, texts: Container[str]) -> None:
        self.file, self.draft = file, Draft(file.path)
        with files.blaming(file.path):
            self.sheet = sheet = sheets.find(files.decoded(file.data, file.encoding), self.draft.passed_over)
            for at, column in enumerate(sheet.columns):
                if not column.type and at not in sheet.roles.values() and _bare(column.name) in texts:
                    sheet.columns[at] = column._replace(type="STRING")
            others = [at for at, column in enumerate(sheet.columns) if at not in sheet.roles.values()]
            named = [at for at in others if sheet.columns[at].name and sheet.columns[at].type != "IGNORE"]
            values = {at: sheets.values(sheet, at, self.draft) for at in named}
        unnamed = (cell(row, at) for at in others if at not in values for row in sheet.rows)
        self.draft.passed_over["cells in a column with no name"] += sum(map(bool, unnamed))
        self.extras: list[dict[str, Scalar]] = [
            {sheet.columns[at].name: known[text] for at, known in values.items() if (text := cell(row, at)) in known}
            for row in sheet.rows
        ]

    def text(self, row: Row, role: str) -> str:
        return cell(row, self.sheet.roles[role]) if role in self.sheet.roles else ""

    def needed(self, row: Row, role: str) -> str:
        if text := self.text(row, role):
            return text
        first = next(filter(None, row.cells))
        advice = "if it is a note, start it with `# `"
        raise BadFile(f"the row that starts {shown(first)} has no {role}; {advice}", line=row.line)

    def ids(self) -> Iterator[tuple[str, str]]:
        """Each id in the table, with the ID space that Neo4j's heading gives it."""
        for role in self.sheet.roles.keys() & _ID_ROLES:
            if space := self.sheet.columns[self.sheet.roles[role]].space:
                yield from ((self.text(row, role), space) for row in self.sheet.rows)


def read_together(sources: Sequence[File], others: Sequence[Component]) -> list[Draft]:
    texts = _text_columns(others)
    tables, spaces = [_Table(file, texts) for file in sources], defaultdict[str, set[str]](set)
    for id, space in (pair for table in tables for pair in table.ids()):
        spaces[id].add(space)
    overlapping = {space for found in spaces.values() if len(found) > 1 for space in found}
    has_edges = any("source" in table.sheet.roles for table in tables)
    for table in tables:
        with files.blaming(table.file.path):
            if "child" in table.sheet.roles:
                _hierarchy(table)
            else:
                _network(table, overlapping)
        if table.sheet.roles.keys() == {"id"} and not has_edges and not others:
            advice = "name a column `parent` for a hierarchy, or `type` for the types of the nodes"
            table.draft.warn(f"its rows are read as nodes with no type and no edges; {advice}", None)
        table.draft.components[:] = map(_with_iri, table.draft.components)
    return [table.draft for table in tables]


def _with_iri(component: Component) -> Component:
    """A row has the IRI that is in its column `iri`, or that is its name."""
    texts = component.attributes.get("iri", Attribute(None)).value, component.name
    iri = next((text for text in texts if isinstance(text, str) and _IRI.fullmatch(text)), None)
    is_edge = component.kind == "arc" and component.level > TYPE_LEVEL
    return component if iri is None or is_edge else component._replace(iri=iri)


def _several(text: str, children: Container[str], marks: str) -> list[str]:
    """The parents in one cell. It is cut at one of `marks`, or at any separator that leaves only rows of the table."""
    if text not in children:
        for mark in filter(text.__contains__, "|;,"):
            parts = list(filter(None, map(str.strip, text.split(mark))))
            if mark in marks or all(part in children for part in parts):
                return parts
    return [text] if text else []


def _hierarchy(table: _Table) -> None:
    """Other columns describe the child, so they are PRIVATE: its own children do not inherit them."""
    sheet, draft = table.sheet, table.draft
    children = {table.needed(row, "child") for row in sheet.rows}
    marks = "".join(mark for mark in "|;" if not any(mark in child for child in children))
    parents: dict[str, dict[str, None]] = {}
    lines: dict[str, int] = {}
    attributes: dict[str, dict[str, Attribute]] = {}
    for row, extra in zip(sheet.rows, table.extras, strict=True):
        child = table.text(row, "child")
        if not parents.get(child):
            lines[child] = row.line
        above = parents.setdefault(child, {})
        for parent in _several(table.text(row, "parent"), children, marks):
            draft.passed_over["repeated rows"] += parent in above
            above[parent] = None
            parents.setdefault(parent, {})
            lines.setdefault(parent, row.line)
        for key, value in extra.items():
            known = attributes.setdefault(child, {}).setdefault(key, Attribute(value, 0, ("PRIVATE",)))
            draft.passed_over[f"further values of {shown(key)} for one child"] += known.value != value
    _refuse_strays(sheet, {parent for above in parents.values() for parent in above}, "type with no parent")
    sheets.warn_of_lookalikes(lines, draft)
    has_roots = not all(parents[child] for child in children)  # the file gives its roots rows of their own
    names = mapping.Names().claim_all(parents, table.file.stem)
    for name, above in parents.items():
        if name not in children and sheets.MISSING.fullmatch(name):
            draft.warn(f"the parent {shown(name)} is read as a name; for no parent, leave the cell empty", lines[name])
        if name not in children and has_roots:
            draft.note_undeclared(names[name], lines[name])
        types = tuple(names[parent] for parent in above) or ("Node",)
        component = Component(names[name], "node", TYPE_LEVEL, types, (), attributes.get(name, {}))
        draft.add(component, lines[name], provisional=name not in children)


def _refuse_strays(sheet: Sheet, used: Container[str], what: str) -> None:
    """A row without even a separator is a root if others name it, and may as well be a footnote if they do not."""
    for row in sheet.rows:
        if len(row.cells) == 1 < len(sheet.columns) and row.cells[0] not in used:
            advice = f"if it is a {what}, end it with {sheet.separator!r}; if a note, start it with `# `"
            raise BadFile(f"the row {shown(row.cells[0])} has only one cell; {advice}", line=row.line)


def _network(table: _Table, overlapping: Container[str]) -> None:
    """Where two of Neo4j's ID spaces share an id, all the ids in both get their space as a prefix."""
    sheet, network, labels = table.sheet, Network(), dict[str, int]()

    def name(row: Row, role: str) -> str:
        space = sheet.columns[sheet.roles[role]].space
        return f"{space}:{table.needed(row, role)}" if space in overlapping else table.needed(row, role)

    if "source" not in sheet.roles:
        _refuse_strays(sheet, (), "node")
    for row, data in zip(sheet.rows, table.extras, strict=True):
        if "source" in sheet.roles and not table.text(row, "id"):
            label = table.text(row, "type")
            directions = properties.UNDIRECTED if label.lower() == "undirected" else properties.DIRECTED
            is_untyped = label.lower() in ("", "directed", "undirected")  # what Gephi means by this column
            ends, types = (name(row, "source"), name(row, "target")), [mapping.UNTYPED["arc"] if is_untyped else label]
            network.edges.append(Element(None, data, row.line, ends, directions, types))
        else:
            types = _node_types(table.text(row, "labels"))
            if not types and _TOTAL.fullmatch(table.text(row, "id")):
                advice = "if it is a note, start it with `# `"
                table.draft.warn(f"{shown(table.text(row, 'id'))} is read as a node; {advice}", row.line)
            if (id := sheet.columns[sheet.roles["id"]]).type and id.name:  # Neo4j keeps a named id as a property too
                data[id.name] = table.text(row, "id")
            _add_node(network, Element(name(row, "id"), data, row.line, labels=types), table.draft)
        for type in types:
            labels.setdefault(type, row.line)
    for edge in network.edges:
        for end in edge.ends:
            network.mention(end, edge.line)
    sheets.warn_of_lookalikes(labels, table.draft)
    sheets.warn_of_lookalikes({name: node.line for name, node in network.nodes.items()}, table.draft)
    properties.fill(table.draft, network, table.file.stem)


def _node_types(text: str) -> list[str]:
    """KGX separates them with bars and Neo4j with semicolons; its exports put a colon before each."""
    return list(dict.fromkeys(filter(None, map(str.strip, re.split(":" if text.startswith(":") else "[|;]", text)))))


def _add_node(network: Network, node: Element, draft: Draft) -> None:
    """A second row for a node adds to the first."""
    first = network.nodes.setdefault(str(node.id), node)
    if first is not node:
        for key in sorted(first.data.keys() & node.data.keys()):
            if first.data[key] != node.data[key]:
                said = f"the {shown(key)} of {shown(str(node.id))} is {shown(str(node.data[key]))} here"
                draft.warn(f"{said}, but {shown(str(first.data[key]))} on line {first.line}, which is kept", node.line)
        labels = list(dict.fromkeys([*first.labels, *node.labels]))
        network.nodes[str(node.id)] = first._replace(data=node.data | first.data, labels=labels)


def _table(components: Sequence[Component]) -> list[list[object]]:
    """The edges between instances, if there are any; else the hierarchy of nodes."""
    nodes = {one.name: one for one in components if one.kind == "node" and one.name not in BUILTINS}
    edges = [one for one in components if one.level > TYPE_LEVEL and properties.is_edge(one, nodes)]
    rows: list[tuple[list[object], dict[str, Scalar]]]
    if edges:
        header = ["source", "type", "target"]
        rows = [([edge.terminals[0][0], edge.parents[0], edge.terminals[1][0]], _values(edge)) for edge in edges]
    else:
        header = ["child", "parent"]
        rows = [
            ([name, above], _values(one)) for name, one in nodes.items() for above in mapping.own_parents(one) or [""]
        ]
    keys = sorted({key for _, values in rows for key in values if key.strip() and key.lower() not in header})
    return [[*header, *keys], *([*cells, *map(values.get, keys)] for cells, values in rows)]


def _values(component: Component) -> dict[str, Scalar]:
    values = {key: attribute.value for key, attribute in component.attributes.items()}
    return values if component.iri in (None, component.name) else {"iri": component.iri, **values}


def write(components: Sequence[Component], format: str) -> files.Written:
    text = io.StringIO()
    separator = "," if format == "csv" else "\t"
    plain, quoting = (
        csv.writer(text, delimiter=separator, lineterminator="\n"),
        csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_ALL),
    )
    for row in _table(components):
        (quoting if str(row[0]).startswith("# ") else plain).writerow(row)  # else it would be a comment
    return mapping.written(text.getvalue(), format, components, lambda file: read_together([file], ())[0])
