"""Finds the table in a file as spreadsheets and people save it: its separator, header, rows and numbers."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from loosely.prolog.model import BadFile, Draft, Scalar, shown

_SYNONYMS = {
    "child": "child subclass subtype sub narrower hyponym",
    "parent": "parent superclass supertype super sup broader hypernym isa subclassof",
    "source": "source from src subject start node1",
    "target": "target to dst destination object end node2",
    "type": "type arctype edgetype interaction predicate relation relationship labele label",
}
_OWN_NAMES = ("name", "id", "class")
_PAIRS = (
    ("source", "target"),
    ("subject", "object"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("start", "end"),
)
_SEPARATORS = "\t,;| "
_HEADER_WITHIN = 50
_NOTATIONS = {  # by decimal mark; the other mark, a space or an apostrophe may separate thousands
    mark: re.compile(
        rf"[-+]?(0|(?=[{mark}][0-9])|[1-9][0-9]{{0,300}}|[1-9][0-9]{{0,2}}([{other} '\u2019][0-9]{{3}}){{1,100}})"
        rf"([{mark}][0-9]+)?([eE][-+]?([0-2]?[0-9]{{1,2}}|3[0-2][0-9]))?"
    )
    for mark, other in (".,", ",.")
}
MISSING = re.compile(r"-+|n/?a|nan|null|none|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)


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


def may_name(role: str, cell: str) -> bool:
    """A quick test, which every heading of that role passes."""
    return _word(cell).startswith(tuple(_SYNONYMS[role].split()))


def _column(words: Sequence[str], synonyms: Sequence[str]) -> int | None:
    """An earlier synonym counts before a later one."""
    spellings = (synonym + ending for ending in ("", "id", "name", "node") for synonym in synonyms)
    return next((words.index(spelling) for spelling in spellings if spelling in words), None)


def roles(header: Sequence[str]) -> dict[str, int]:
    """The column of each role, or nothing if this is no header.

    Words that go together count first: beside `subject` and `object`, a `source` says where the row is from; beside
    `name` and `parent`, `start` and `end` are dates.
    """
    words = [_word(cell) for cell in header]
    found = {role: at for role, names in _SYNONYMS.items() if (at := _column(words, names.split())) is not None}
    if "child" not in found and (own := next((word for word in _OWN_NAMES if word in words), None)):
        found["child"] = words.index(own)
    links = {role: found[role] for role in ("child", "parent")} if found.keys() >= {"child", "parent"} else {}
    for pair in _PAIRS:
        source, target = (_column(words, [word]) for word in pair)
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


def _named_by_parents(words: Sequence[str], columns: Mapping[str, int], rows: Sequence[Row]) -> int:
    """With both an `id` and a `name`, the child is in the column whose values the parents are."""
    parents = {cell(row, columns["parent"]) for row in rows} - {""}
    kin = [synonym + ending for synonym in (*_SYNONYMS["child"].split(), "class", "") for ending in ("", "id", "name")]
    rivals = [columns["child"], *(column for column, word in enumerate(words) if word and word in kin)]
    return max(rivals, key=lambda column: len(parents.intersection(cell(row, column) for row in rows)))


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[Row]:
    """The rows that are not empty, without their empty cells at the end."""
    lines = io.StringIO(text, newline="").readlines()
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False), 1
    try:
        for raw in reader:
            quoted = reader.line_num == line and '"' in lines[line - 1]
            cells = [cell.strip() for cell in (_split(lines[line - 1], separator) if quoted else raw)]
            unclosed = quoted and any(cell.count('"') == 1 and cell[0] == '"' for cell in cells)
            if strict and (reader.line_num > line or unclosed):
                _check_quotes(text, separator, line)
                strict = False
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"this row cannot be read ({error}); is a quote left open?", line=line) from None


def _split(line: str, separator: str) -> list[str]:
    """Quotes around only a part of a cell, as in `"Weird Al" Yankovic`, belong to its text, which `csv` would drop."""
    mark = re.escape(separator)
    cells = re.finditer(
        rf' *+(?:"((?:[^"]|"")*+)" *?|((?:"[^"]*+")?[^{mark}]*+)){mark}', line.strip("\r\n") + separator
    )
    return [found[2] if found[1] is None else found[1].replace('""', '"') for found in cells]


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
    names = [cell.lower() for cell in header.cells]
    if repeated := next((name for name, count in Counter(names).items() if name and count > 1), None):
        raise BadFile(f"two columns are called {shown(repeated)}", line=header.line)
    columns, rows, lines = roles(header.cells), [], io.StringIO(text, newline="").readlines()
    if role := next((role for role, column in columns.items() if words.count(words[column]) > 1), None):
        raise BadFile(f"two columns could be the {role}", line=header.line)
    for row in _rows(text, separator, strict=True):
        filled = [cell for cell in row.cells if cell]
        if row.line < header.line:
            passed_over["rows above the header"] += 1
        elif row.cells == header.cells:
            passed_over["repeated headers"] += row.line > header.line
        elif filled[0].startswith("# ") and (len(filled) == 1 or lines[row.line - 1].lstrip().startswith("# ")):
            passed_over["comments"] += 1
        elif any(row.cells[len(words) :]):
            advice = "put a name that contains the separator in quotes"
            raise BadFile(f"this row has more cells than the header's {len(words)}; {advice}", line=row.line)
        else:
            rows.append(row)
    if "child" in columns:
        columns["child"] = _named_by_parents(words, columns, rows)
    return Sheet(names, columns, rows, separator)


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def values(sheet: Sheet, column: int, draft: Draft) -> dict[str, Scalar]:
    """The value of each text in a column: numbers if all are numbers or blanks like `n/a`, and else the texts."""
    lines = {cell(row, column): row.line for row in reversed(sheet.rows) if cell(row, column)}
    plain = {text: unicodedata.normalize("NFKC", text).replace("\u2212", "-") for text in lines}
    present, name = [text for text in reversed(lines) if not MISSING.fullmatch(text)], shown(sheet.header[column])
    fits = {mark: [text for text in present if form.fullmatch(plain[text])] for mark, form in _NOTATIONS.items()}
    readings = [{text: _number(plain[text], mark) for text in fit} for mark, fit in fits.items() if fit == present]
    if not present or not readings:
        best = set(fits[max(fits, key=lambda mark: len(fits[mark]))])
        if len(best) > len(present) / 2:
            odd = next(text for text in present if text not in best)
            draft.warn(f"{shown(odd)} is not a number like the rest under {name}, so all are kept as text", lines[odd])
        return {text: text for text in lines}
    for text in present:  # `1,234` could be either, and so could `1.234` where semicolons hint at decimal commas
        if readings[0][text] != readings[-1][text] and ("," in text or sheet.separator == ";"):
            advice = "write numbers with no thousands separator, and one of them with other than three decimals"
            raise BadFile(f"{shown(text)} under {name} is ambiguous; {advice}", line=lines[text])
    blanks = lines.keys() - present
    draft.passed_over["blanks such as n/a among numbers"] += sum(cell(row, column) in blanks for row in sheet.rows)
    return readings[0]


def _number(text: str, mark: str) -> Scalar:
    """A whole number is an integer however it is written, since spreadsheets add and drop `.0` as they like."""
    number = Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
    return int(number) if number == int(number) else float(number)


def warn_of_lookalikes(lines: Mapping[str, int | None], draft: Draft) -> None:
    """Names are taken as typed, so one typed in two ways makes two components."""
    first: dict[str, str] = {}
    for name, line in lines.items():
        twin = first.setdefault(" ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split()), name)
        if twin != name:
            draft.warn(f"{shown(name)} looks like {shown(twin)} on line {lines[twin]}, but is another name", line)
