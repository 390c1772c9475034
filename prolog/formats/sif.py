"""SIF: on each line a source, an arc type and one or more targets; or a node alone."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Sequence

from loosely.prolog.formats import columns, files, mapping, properties
from loosely.prolog.formats.properties import EDGE_LABEL, Element, Network
from loosely.prolog.formats.sheets import Row
from loosely.prolog.model import INSTANCE_LEVEL, BadFile, Component, Draft, shown

_SAMPLE, _TITLE_LINES = 1000, 3
_TITLE_ADVICE = "if it is a title or a note, start it with `# `"


def _separator(lines: Sequence[str]) -> str:
    """Tabs, if there are any, so that names may have spaces; else spaces, unless a spreadsheet saved the file.

    Names like `sp|P04637|P53` have separators in them too, so the reading that best repeats its arc types wins.
    """
    lines = [line for line in lines if not line.lstrip().startswith("#")] or lines
    if any("\t" in line.strip() for line in lines):
        return "\t"

    def merit(separator: str) -> tuple[int, int]:
        rows = (_cells(line, separator) for line in lines[:_SAMPLE])
        types = [cells[1] for cells in rows if len(cells) > 2]
        if separator == " ":
            types = [type for type in types if not re.search("[;,|]", type)]
        return len(types) - len(set(types)), len(types)

    return max(" ;,|", key=merit)


def read(file: files.File) -> Draft:
    text, draft, network = files.decoded(file.data, file.encoding), Draft(file.path), Network()
    lines = text.split("\n")
    separator = _separator(lines)
    rows = [Row(number, cells) for number, line in enumerate(lines, 1) if (cells := _cells(line, separator))]
    rows = _without_comments(_below_header(rows, draft), draft)
    _refuse_other_columns(rows)
    for row in rows:
        _add(network, row.cells, row.line)
    _refuse_prose(network)
    _warn_of_titles(rows, separator, draft)
    return properties.fill(draft, network, file.stem)


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line.strip("\r")
    cells = line.split(None if separator == " " else separator)
    if '"' in line:
        with contextlib.suppress(csv.Error):  # then the quotes are no spreadsheet's, but part of a name
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _below_header(rows: list[Row], draft: Draft) -> list[Row]:
    """SIF has no header, but people add one. Lines above the first are titles, unless they share words with others."""
    headers = [index for index, row in enumerate(rows) if len(row.cells) == 3 and _is_header(row.cells)]
    if not headers:
        return rows
    uses = Counter(word for row in rows for word in set(row.cells))
    titled = all(uses[word] == 1 for row in rows[: headers[0]] if len(row.cells) > 2 for word in row.cells[:2])
    dropped = {*headers, *(range(headers[0]) if titled else ())}
    draft.passed_over["header and title rows"] += len(dropped)
    return [row for index, row in enumerate(rows) if index not in dropped]


def _is_header(cells: Sequence[str]) -> bool:
    return columns.may_name("source", cells[0]) and columns.roles(cells) == {"source": 0, "type": 1, "target": 2}


def _refuse_other_columns(rows: Sequence[Row]) -> None:
    """Under `source target weight`, each target would be read as an arc type, and each weight as a node."""
    for line, cells in rows[:_TITLE_LINES]:
        if {"source", "target"} <= {cell.lower() for cell in cells}:
            advice = "SIF has a source, an arc type and targets, in that order; read a table with --format tsv"
            raise BadFile(f"this looks like the header of other columns; {advice}", line=line)


def _without_comments(rows: list[Row], draft: Draft) -> list[Row]:
    """A name may start with `#` too, so such a line is an edge if other lines have its arc type."""
    types = {cells[1] for _, cells in rows if len(cells) > 2 and not cells[0].startswith("#")}
    kept = [
        Row(line, cells)
        for line, cells in rows
        if not cells[0].startswith("#") or (cells[0].strip("#") and len(cells) > 2 and (cells[1] in types or not types))
    ]
    draft.passed_over["comments"] += len(rows) - len(kept)
    return kept


def _add(network: Network, cells: list[str], line: int) -> None:
    if len(cells) == 2 or "" in cells:
        needs = "a line needs a source, an arc type and a target, or else just a node"
        raise BadFile(f"{needs}; {_TITLE_ADVICE}", line=line)
    for name in cells[:1] + cells[2:]:
        network.mention(name, line)
    network.edges += [Element(None, {EDGE_LABEL: cells[1]}, line, (cells[0], target)) for target in cells[2:]]


def _warn_of_titles(rows: Sequence[Row], separator: str, draft: Draft) -> None:
    """A title or a footnote is good SIF too. What gives it away is that it has nothing in common with other lines."""
    sizes = Counter(len(row.cells) for row in rows)
    if len(rows) > 1 and len(rows[0].cells) == 1 == sizes[1]:
        draft.warn(f"{shown(rows[0].cells[0])} is read as a node; {_TITLE_ADVICE}", rows[0].line)
    uses = Counter(word for row in rows for word in set(row.cells))
    edges = [row for row in rows if len(row.cells) > 2]
    if all(count == 1 for count in uses.values()):
        return
    ends = [*edges[:_TITLE_LINES], *edges[_TITLE_LINES:][-_TITLE_LINES:]] if separator != "\t" else []
    for line, cells in ends:
        if uses[cells[0]] == 1 == uses[cells[1]]:
            reading = f"is read as a source, the arc type {shown(cells[1])} and targets"
            draft.warn(f"{shown(separator.join(cells))} {reading}; {_TITLE_ADVICE}", line)


def _refuse_prose(network: Network) -> None:
    """A title reads as a node alone. If no joined node has a space in its name, one that does is suspect."""
    joined = {end for edge in network.edges for end in edge.ends}
    if joined and not any(" " in name for name in joined):
        for name, node in network.nodes.items():
            if " " in name:
                advice = f"{_TITLE_ADVICE}; if it is an edge, separate its parts with tabs"
                raise BadFile(f"{shown(name)} stands alone on its line; {advice}", line=node.line)


def write(components: Sequence[Component], format: str) -> files.Written:
    instances = [one for one in components if one.level >= INSTANCE_LEVEL]
    network = properties.network_of(instances or components)
    rows = [[edge.ends[0], str(edge.data[EDGE_LABEL]), edge.ends[1]] for edge in network.edges]
    joined = {end for edge in network.edges for end in edge.ends}
    rows += [[name] for name in network.nodes if name not in joined]
    for cell in (cell for row in rows for cell in row):
        if re.search(r'[\t\r\n]|^[\s"#]|\s$', cell) or (not joined and " " in cell):
            raise BadFile(f"SIF cannot hold the name {shown(cell)}")
    text = "".join("\t".join(row) + "\n" for row in rows) or "# an empty graph\n"
    return mapping.written(text, format, components, read)
