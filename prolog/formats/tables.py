"""CSV and TSV: a hierarchy as `child` and `parent`, or edges as `source`, `type` and `target`."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from loosely.prolog.formats import files, mapping, properties, sheets
from loosely.prolog.formats.properties import EDGE_LABEL, Element, Network
from loosely.prolog.formats.sheets import Row, Sheet, cell
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Attribute, BadFile, Component, Draft, Scalar, shown


def read(data: bytes, file: str, format: str, encoding: str | None) -> Draft:
    draft = Draft(file)
    sheet = sheets.find(files.decoded(data, encoding), draft.passed_over)
    others = [column for column in range(len(sheet.header)) if column not in sheet.roles.values()]
    values = {column: sheets.values(sheet, column, draft) for column in others if sheet.header[column]}
    unnamed = (cell(row, column) for column in others if column not in values for row in sheet.rows)
    draft.passed_over["cells in a column with no name"] += sum(map(bool, unnamed))
    extras = [
        {sheet.header[column]: known[text] for column, known in values.items() if (text := cell(row, column)) in known}
        for row in sheet.rows
    ]
    return (_hierarchy if "child" in sheet.roles else _edges)(sheet, extras, draft)


def _needed(sheet: Sheet, row: Row, role: str) -> str:
    if text := cell(row, sheet.roles[role]):
        return text
    first = next(filter(None, row.cells))
    raise BadFile(
        f"the row that starts {shown(first)} has no {role}; if it is a note, start it with `# `", line=row.line
    )


def _hierarchy(sheet: Sheet, extras: Sequence[dict[str, Scalar]], draft: Draft) -> Draft:
    """Other columns describe the child, so they are PRIVATE: its own children do not inherit them."""
    parents: dict[str, dict[str, None]] = {}
    lines: dict[str, int] = {}
    attributes: dict[str, dict[str, Attribute]] = {}
    for row, extra in zip(sheet.rows, extras, strict=True):
        child, parent = _needed(sheet, row, "child"), cell(row, sheet.roles["parent"])
        if not parents.get(child):
            lines[child] = row.line
        above = parents.setdefault(child, {})
        if parent:
            draft.passed_over["repeated rows"] += parent in above
            above[parent] = None
            parents.setdefault(parent, {})
            lines.setdefault(parent, row.line)
        for key, value in extra.items():
            known = attributes.setdefault(child, {}).setdefault(key, Attribute(value, 0, ("PRIVATE",)))
            draft.passed_over[f"further values of {shown(key)} for one child"] += known.value != value
    _refuse_strays(sheet, parents)
    sheets.warn_of_lookalikes(lines, draft)
    children = {cell(row, sheet.roles["child"]) for row in sheet.rows}
    for name in filter(sheets.MISSING.fullmatch, lines):
        if name not in children:
            draft.warn(f"the parent {shown(name)} is read as a name; for no parent, leave the cell empty", lines[name])
    if not all(parents[child] for child in children):  # the file gives its roots rows of their own
        for name in lines.keys() - children:
            draft.note_undeclared(name, lines[name])
    names = mapping.Names().claim_all(parents, mapping.stem(draft.file))
    for name, above in parents.items():
        types = tuple(names[parent] for parent in above) or ("Node",)
        draft.add(Component(names[name], "node", TYPE_LEVEL, types, (), attributes.get(name, {})), lines[name])
    return draft


def _refuse_strays(sheet: Sheet, parents: dict[str, dict[str, None]]) -> None:
    """A row without even a separator is a root if others name it, and may as well be a footnote if they do not."""
    used = {parent for above in parents.values() for parent in above}
    for row in sheet.rows:
        if len(row.cells) == 1 and row.cells[0] not in used:
            advice = f"if it is a type with no parent, end it with {sheet.separator!r}; if a note, start it with `# `"
            raise BadFile(f"the row {shown(row.cells[0])} has only one cell; {advice}", line=row.line)


def _edges(sheet: Sheet, extras: Sequence[dict[str, Scalar]], draft: Draft) -> Draft:
    network, labels = Network(), dict[str, int]()
    for row, data in zip(sheet.rows, extras, strict=True):
        ends = _needed(sheet, row, "source"), _needed(sheet, row, "target")
        label = cell(row, sheet.roles["type"]) if "type" in sheet.roles else ""
        directions = properties.UNDIRECTED if label.lower() == "undirected" else properties.DIRECTED
        if label.lower() in ("directed", "undirected"):  # what Gephi means by this column
            label = ""
        labels.setdefault(label, row.line)
        for end in ends:
            network.mention(end, row.line)
        network.edges.append(Element(None, data | {EDGE_LABEL: label or "edge"}, row.line, ends, directions))
    sheets.warn_of_lookalikes(labels, draft)
    sheets.warn_of_lookalikes({name: node.line for name, node in network.nodes.items()}, draft)
    return properties.fill(draft, network)


def _table(components: Sequence[Component]) -> list[list[object]]:
    """The edges between instances, if there are any; else the hierarchy of nodes."""
    nodes = {one.name: one for one in components if one.kind == "node" and one.name not in BUILTINS}
    edges = [one for one in components if one.level > TYPE_LEVEL and properties.is_edge(one, nodes)]
    rows: list[tuple[list[object], Component]]
    if edges:
        header = ["source", "type", "target"]
        rows = [([edge.terminals[0][0], edge.parents[0], edge.terminals[1][0]], edge) for edge in edges]
    else:
        header = ["child", "parent"]
        rows = [([name, above], node) for name, node in nodes.items() for above in mapping.own_parents(node) or [""]]
    keys = sorted({key for _, one in rows for key in one.attributes if key.strip() and key.lower() not in header})
    blank = Attribute(None)
    return [[*header, *keys], *(cells + [one.attributes.get(key, blank).value for key in keys] for cells, one in rows)]


def write(components: Sequence[Component], format: str) -> files.Written:
    text = io.StringIO()
    separator = "," if format == "csv" else "\t"
    plain, quoting = (
        csv.writer(text, delimiter=separator, lineterminator="\n"),
        csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_ALL),
    )
    for row in _table(components):
        (quoting if str(row[0]).startswith("# ") else plain).writerow(row)  # else it would be a comment
    return mapping.written(text.getvalue(), components, lambda data: read(data, "", format, None))
