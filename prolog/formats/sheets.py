"""Finds the table in a file as spreadsheets and people save it: its separator, header, rows and numbers."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loosely.prolog.model import BadFile, Scalar, shown

_SYNONYMS = {
    "child": "child subclass subtype sub narrower hyponym",
    "parent": "parent superclass supertype super sup broader hypernym isa subclassof",
    "source": "source from src subject start node1",
    "target": "target to dst destination object end node2",
    "type": "type arctype edgetype interaction predicate relation relationship labele label",
}
_SHAPES = (("child", "parent"), ("source", "target"))
_SEPARATORS = "\t,;| "
_HEADER_WITHIN = 50
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,300})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,. '\u00a0\u202f\u2019][0-9]{3})+([.,][0-9]+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    header: list[str]
    roles: dict[str, int]
    rows: list[Row]
    separator: str


def _word(cell: str) -> str:
    return re.sub(r"[\W_]+", "", cell.casefold())


def roles(header: Sequence[str]) -> dict[str, int]:
    """The column of each role, or nothing if this is no header. An earlier synonym counts before a later one."""
    words, found = [_word(cell) for cell in header], {}
    for role, synonyms in _SYNONYMS.items():
        spellings = (synonym + ending for ending in ("", "id", "name", "node") for synonym in synonyms.split())
        if spelling := next((spelling for spelling in spellings if spelling in words), None):
            found[role] = words.index(spelling)
    if "child" not in found and (own := next((word for word in ("name", "id", "class") if word in words), None)):
        found["child"] = words.index(own)
    if "source" in found and "target" in found and not {"child", "parent"} <= set(words):
        return {role: found[role] for role in ("source", "type", "target") if role in found}
    return {role: found[role] for role in _SHAPES[0]} if "child" in found and "parent" in found else {}


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[Row]:
    """The rows that are not empty, without their empty cells at the end."""
    source = io.StringIO(text, newline="")
    reader, line = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=False), 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if strict and reader.line_num > line:
                _check_quotes(text, separator, line)
                strict = False
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"this row cannot be read ({error}); is a quote left open?", line=line) from None


def _check_quotes(text: str, separator: str, line: int) -> None:
    """A cell that spans lines is as likely to come from a stray quote, so then all quoting must be exact."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for _ in reader:
            line = reader.line_num + 1
    except csv.Error:
        raise BadFile("a quote in this row is not closed at the end of its cell", line=line) from None


def _header(text: str) -> tuple[str, Row]:
    start = "".join(itertools.islice(io.StringIO(text[:100_000], newline=""), _HEADER_WITHIN))
    found = [
        ((separator == " ", row.line), separator, row)
        for separator in _SEPARATORS
        for row in itertools.islice((row for row in _rows(start, separator, strict=False) if roles(row.cells)), 1)
        if separator != " " or len(row.cells) <= 3
    ]
    if not found:
        first = next((line.strip() for line in start.splitlines() if line.strip()), "")
        advice = "name the columns `child` and `parent`, or `source`, `target` and, if you like, `type`"
        raise BadFile(
            f"there is no header to say what the columns are (the first row is {shown(first)}); {advice}", line=1
        )
    return min(found)[1:]


def find(text: str, passed_over: Counter[str]) -> Sheet:
    separator, header = _header(text)
    words = [_word(cell) for cell in header.cells]
    if repeated := next((cell for cell in header.cells if cell and header.cells.count(cell) > 1), None):
        raise BadFile(f"two columns are called {shown(repeated)}", line=header.line)
    columns, rows = roles(header.cells), []
    if role := next((role for role, column in columns.items() if words.count(words[column]) > 1), None):
        raise BadFile(f"two columns could be the {role}", line=header.line)
    for row in _rows(text, separator, strict=True):
        filled = [cell for cell in row.cells if cell]
        if row.line < header.line:
            passed_over["rows above the header"] += 1
        elif row.cells == header.cells:
            passed_over["repeated headers"] += row.line > header.line
        elif filled[0].startswith("# ") and (len(row.cells) < len(words) or len(filled) == 1):
            passed_over["comments"] += 1
        elif any(row.cells[len(words) :]):
            advice = "put a name that contains the separator in quotes"
            raise BadFile(f"this row has more cells than the header's {len(words)}; {advice}", line=row.line)
        else:
            rows.append(row)
    return Sheet(header.cells, columns, rows, separator)


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def values(sheet: Sheet, column: int) -> dict[str, Scalar]:
    """The value of each text in a column: numbers if all are numbers, and else the texts. `007` is not a number."""
    lines = {cell(row, column): row.line for row in reversed(sheet.rows) if cell(row, column)}
    if all(_NUMBER.fullmatch(text) for text in lines):
        return {text: _number(text) for text in lines}
    pointed = {text: text.replace(",", ".") for text in lines if "." not in text}
    commas = len(pointed) == len(lines) and all(map(_NUMBER.fullmatch, pointed.values()))
    if commas and any("," in text and not _GROUPED.fullmatch(text) for text in lines):
        return {text: _number(number) for text, number in pointed.items()}
    if all(_GROUPED.fullmatch(text) or _NUMBER.fullmatch(text.replace(",", ".")) for text in lines):
        doubt = next(text for text in reversed(lines) if not _NUMBER.fullmatch(text))
        advice = "write numbers with a decimal point and no thousands separator"
        raise BadFile(f"{shown(doubt)} under {shown(sheet.header[column])} is ambiguous; {advice}", line=lines[doubt])
    return {text: text for text in lines}


def _number(text: str) -> int | float:
    return int(text) if text.lstrip("-").isdigit() else float(text)
