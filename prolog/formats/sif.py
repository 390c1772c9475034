"""SIF: on each line a source, an arc type and one or more targets; or a node alone."""

from __future__ import annotations

import contextlib
import csv
import re
from collections.abc import Sequence

from loosely.prolog.formats import files, mapping, properties, sheets
from loosely.prolog.formats.properties import EDGE_LABEL, Element, Network
from loosely.prolog.model import INSTANCE_LEVEL, BadFile, Component, Draft, shown


def _separator(lines: Sequence[str]) -> str | None:
    """Tabs, if there are any, so that names may have spaces; else spaces, unless a spreadsheet saved the file."""
    if any("\t" in line.strip() for line in lines):
        return "\t"
    filled = [line for line in lines if line.strip()]
    return next((mark for mark in ";,|" if sum(line.count(mark) >= 2 for line in filled) > len(filled) * 0.8), None)


def read(data: bytes, file: str, format: str, encoding: str | None) -> Draft:
    text, draft, network = files.decoded(data, encoding), Draft(file), Network()
    lines = text.split("\n")
    separator = _separator(lines)
    for number, line in enumerate(lines, 1):
        cells = _cells(line.strip("\r"), separator)
        if not cells:
            continue
        if cells[0].startswith("#") and (len(cells) == 1 or cells[0] == "#"):
            draft.passed_over["comments"] += 1
        elif not network.edges and len(cells) == 3 and sheets.roles(cells) == {"source": 0, "type": 1, "target": 2}:
            draft.passed_over["header and title rows"] += 1 + len(network.nodes)
            network.nodes.clear()
        else:
            _add(network, cells, number)
    _refuse_prose(network)
    return properties.fill(draft, network)


def _cells(line: str, separator: str | None) -> list[str]:
    cells = [cell.strip() for cell in line.split(separator)]
    if separator and '"' in line:
        with contextlib.suppress(csv.Error):  # then the quotes are no spreadsheet's, but part of a name
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, strict=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _add(network: Network, cells: list[str], line: int) -> None:
    if len(cells) == 2 or "" in cells:
        raise BadFile("a line needs a source, an arc type and a target, or else just a node", line=line)
    for name in cells[:1] + cells[2:]:
        network.mention(name, line)
    network.edges += [Element(None, {EDGE_LABEL: cells[1]}, line, (cells[0], target)) for target in cells[2:]]


def _refuse_prose(network: Network) -> None:
    """A title reads as a node alone. If no joined node has a space in its name, one that does is suspect."""
    joined = {end for edge in network.edges for end in edge.ends}
    if joined and not any(" " in name for name in joined):
        for name, node in network.nodes.items():
            if " " in name:
                advice = "if it is a title, start it with #; if it is an edge, separate its parts with tabs"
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
    text = "".join("\t".join(row) + "\n" for row in rows)
    return mapping.written(text, components, lambda data: read(data, "", format, None))
