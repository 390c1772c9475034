"""Finds the table in a file as spreadsheets and people save it: its separator, header, rows and numbers."""

from __future__ import annotations

import contextlib
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from loosely.prolog.formats import columns
from loosely.prolog.formats.columns import SYNONYMS, Column
from loosely.prolog.model import BadFile, Draft, Scalar, shown

_SEPARATORS = "\t,;| "
_HEADER_WITHIN, _LONGEST_HEADER = 200, 100_000
_INFINITE = "[-+]?(inf|Inf|INF|Infinity)"
_NOTATIONS = {  # by decimal mark; the other mark, a space or an apostrophe may separate thousands
    mark: re.compile(
        rf"[-+]?(0|(?=[{mark}][0-9])|[1-9][0-9]{{0,300}}|[1-9][0-9]{{0,2}}([{other} '\u2019][0-9]{{3}}){{1,100}})"
        rf"([{mark}][0-9]+)?([eE][-+]?([0-2]?[0-9]{{1,2}}|3[0-2][0-9]))?|{_INFINITE}"
    )
    for mark, other in (".,", ",.")
}
_TYPED: dict[str, Callable[[str], Scalar]] = {
    **dict.fromkeys(("INT", "LONG", "SHORT", "BYTE"), int),
    **dict.fromkeys(("FLOAT", "DOUBLE"), float),
    "BOOLEAN": lambda text: {"true": True, "false": False}[text.lower()],
}
MISSING = re.compile(r"-+|n/?a|nan|null|none|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    columns: list[Column]
    roles: dict[str, int]
    rows: list[Row]
    separator: str


def _named_by_parents(words: Sequence[str], roles: Mapping[str, int], rows: Sequence[Row]) -> int:
    """With both an `id` and a `name`, the child is in the column whose values the parents are."""
    cells = {cell(row, roles["parent"]) for row in rows}
    parents = cells.union(*(map(str.strip, re.split("[|;,]", text)) for text in cells)) - {""}
    kin = [name + ending for name in (*SYNONYMS["child"].split(), "class", "term", "") for ending in ("", "id", "name")]
    rivals = [roles["child"], *(column for column, word in enumerate(words) if word and word in kin)]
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


def _start(text: str) -> str:
    """The lines in which to look for the header. Comments and empty lines do not count towards their number."""
    lines, counted = [], 0
    for line in io.StringIO(text, newline=""):
        lines.append(line if len(line) <= _LONGEST_HEADER else "\n")
        counted += not line.startswith("#") and bool(line.strip(_SEPARATORS + "\r\n"))
        if counted >= _HEADER_WITHIN:
            break
    return "".join(lines)


def _header(text: str) -> tuple[str, Row]:
    """The first row that names links or edges, or failing that nodes."""
    start = _start(text)
    found = [
        ((separator == " ", roles.keys() == {"id"}, row.line, -len(row.cells)), separator, row)
        for separator in _SEPARATORS
        for row in _rows(start, separator, strict=False)
        if (roles := columns.roles(row.cells)) and (separator != " " or (len(row.cells) <= 3 and "id" not in roles))
    ]
    if not found:
        rows = ((number, line.strip()) for number, line in enumerate(start.splitlines(), 1) if line.strip())
        line, first = next((row for row in rows if not row[1].startswith("#")), (1, ""))
        advice = "head them `child` and `parent`; or `source`, `target` and, if you like, `type`; or `id` and `type`"
        raise BadFile(f"cannot tell what the columns are from {shown(first)}; {advice}", line=line)
    return min(found)[1:]


def find(text: str, passed_over: Counter[str]) -> Sheet:
    separator, header = _header(text)
    words, headings = list(map(columns.word, header.cells)), columns.columns(header.cells)
    if repeated := next(
        (name for name, count in Counter(one.name for one in headings).items() if name and count > 1), None
    ):
        raise BadFile(f"two columns are called {shown(repeated)}", line=header.line)
    roles, rows, lines = columns.roles(header.cells), [], io.StringIO(text, newline="").readlines()
    keys = [one.type if one.type and not one.name else word for one, word in zip(headings, words, strict=True)]
    is_exact = any(cell.startswith("_") for cell in header.cells)  # `_id` beside `id`
    if role := next((role for role, at in roles.items() if keys.count(keys[at]) > 1 and not is_exact), None):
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
    if "child" in roles:
        roles["child"] = _named_by_parents(words, roles, rows)
    return Sheet(headings, roles, rows, separator)


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def values(sheet: Sheet, column: int, draft: Draft) -> dict[str, Scalar]:
    """The value of each text in a column, of the type that its heading gives, if any."""
    lines = {cell(row, column): row.line for row in reversed(sheet.rows) if cell(row, column)}
    name, type, _ = sheet.columns[column]
    if type and type not in _TYPED:
        return {text: text for text in lines}
    if not type:
        return _guessed(sheet, column, lines, draft)
    with contextlib.suppress(KeyError, ValueError):
        return {text: _TYPED[type](text) for text in lines}
    found: dict[str, Scalar] = {}
    for text, value in reversed(_guessed(sheet, column, lines, Draft("")).items()):  # as a spreadsheet respelt them
        try:
            found[text] = _TYPED[type](str(value))
        except (KeyError, ValueError):
            raise BadFile(f"{shown(name)} is of type {type.lower()}, but is {shown(text)}", line=lines[text]) from None
    return found


def _guessed(sheet: Sheet, column: int, lines: dict[str, int], draft: Draft) -> dict[str, Scalar]:
    """Numbers if all are numbers or blanks like `n/a`, and else the texts."""
    plain = {text: unicodedata.normalize("NFKC", text).replace("\u2212", "-") for text in lines}
    present, name = [text for text in reversed(lines) if not MISSING.fullmatch(text)], shown(sheet.columns[column].name)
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
    if rounded := next((text for text in present if isinstance(readings[0][text], str)), None):
        draft.warn(f"{shown(rounded)} under {name} would be rounded, so all are kept as text", lines[rounded])
        return {text: text for text in lines}
    blanks = lines.keys() - present
    draft.passed_over["blanks such as n/a among numbers"] += sum(cell(row, column) in blanks for row in sheet.rows)
    return readings[0]


def _number(text: str, mark: str) -> Scalar:
    """A whole number is an integer however it is written, since spreadsheets add and drop `.0` as they like.

    One whose digits no float has stays text.
    """
    if re.fullmatch(_INFINITE, text):
        return float(text)
    number = Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
    if number == int(number):
        return int(number)
    near, digits = float(number), len("".join(map(str, number.as_tuple().digits)).rstrip("0"))
    return near if number in (Decimal(repr(near)), Decimal(f"{near:.{digits - 1}e}")) else text


def warn_of_lookalikes(lines: Mapping[str, int | None], draft: Draft) -> None:
    """Names are taken as typed, so one typed in two ways makes two components."""
    first: dict[str, str] = {}
    for name, line in lines.items():
        twin = first.setdefault(" ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split()), name)
        if twin != name:
            draft.warn(f"{shown(name)} looks like {shown(twin)} on line {lines[twin]}, but is another name", line)
