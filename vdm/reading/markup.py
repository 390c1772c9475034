"""Picks the specification out of a literate document. Prose is blanked, so every line and column stays put."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

Span = tuple[int, int]

OPENING = re.compile(
    r"(?:\s++|--[^\n]*+|/\*.*?\*/|\#[a-z]+ [^\n]*+)*+"
    r"(?:module|dlmodule|types|values|functions|operations|state|traces|class|system)\b",
    re.DOTALL,
)
OBJECT = "\ufffc"  # stands for what a word processor shows and a line of text cannot
_COMMENT_OR_STRING = re.compile(r'(?<!<!)--[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_LATEX_MARK = re.compile(
    r"%[^\n]*|\\verb\*?(.)[^\n]*?\1|\\begin\{(verbatim|comment|lstlisting|minted)\}.*?\\end\{\2\}"
    r"|(?P<begin>\\begin\{vdm_al\}(?:\[[^\]\n]*\])?)|\\.",
    re.DOTALL,
)
_MARKDOWN_HINT = re.compile(r"(?:```|~~~|<!--)[ \t{.]*vdm", re.IGNORECASE)
_VDM_TAG = re.compile(r"\{?\.?vdm(?:[-_]?sl)?(?![\w+])", re.IGNORECASE)
_MARKDOWN_MARK = re.compile(r"\s*<!--\s*vdm\s*-->\s*$", re.IGNORECASE)
_ASCIIDOC_MARK = re.compile(r"^[ \t]*(?://[^\n]*)?\{vdm\}[ \t]*$", re.MULTILINE)
_ANY_ASCIIDOC_MARK = re.compile(r"^[^\n]*\{vdm\}[^\n]*$", re.MULTILINE)
_UNSEEN = r"(?:[^\S\n]|[\u200b-\u200f\u2060\ufeff])*"  # spaces of any width, or of none
WORD_MARK = re.compile(rf"^{_UNSEEN}%%VDM%%|%%VDM%%{_UNSEEN}$", re.MULTILINE)
# Lines of the document's own markup that may stand inside a block.
_LATEX_COMMENT = re.compile(r"^[ \t]*%[^\n]*", re.MULTILINE)
_FENCE_LINE = re.compile(r"^[ \t]*(?:```|~~~)[^\n]*", re.MULTILINE)
_ASCIIDOC_LINE = re.compile(r"^(?:\.{4,}|\[source[^\n]*\]|//[^\n]*|(?:ifn?def|endif)::[^\n]*)[ \t]*$", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")


def specification(text: str, name: str) -> str | None:
    """The text with all but its marked blocks blanked, or `None` if it marks none."""
    is_asciidoc = name.lower().endswith((".adoc", ".asciidoc"))
    if "vdm" not in text and "VDM" not in text:
        return None
    if OPENING.match(text) and (code := _COMMENT_OR_STRING.sub("", text)) != text and specification(code, name) is None:
        return None  # plain VDM-SL, which only mentions marks
    if spans := _between(WORD_MARK, text):
        return _straightened(_keep(text, spans, None))
    if _MARKDOWN_HINT.search(text) and (spans := list(_markdown(text))):
        return _keep(text, spans, _FENCE_LINE)
    if spans := _between(_ANY_ASCIIDOC_MARK if is_asciidoc else _ASCIIDOC_MARK, text):
        return _keep(text, spans, _ASCIIDOC_LINE)
    if spans := list(_latex(text)):
        return _keep(text, spans, _LATEX_COMMENT)
    return None


def uncommented(text: str) -> str:
    """The text with its comments blanked."""
    return _COMMENT_OR_STRING.sub(lambda found: found[0] if found[0][0] == '"' else _blank(found[0]), text)


def advice(name: str) -> str:
    name = name.lower()
    if name.endswith(".tex"):
        return r"put it between \begin{vdm_al} and \end{vdm_al}"
    if name.endswith((".md", ".markdown")):
        return "put it in fences tagged `vdm`"
    return f"put it between two lines that hold {'{vdm}' if name.endswith('doc') else '%%VDM%%'}"


def _blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


def _keep(text: str, spans: Iterable[Span], markup: re.Pattern[str] | None) -> str:
    pieces, position = [], 0
    for start, end in spans:
        block = text[start:end]
        pieces += [_blank(text[position:start]), markup.sub(lambda line: _blank(line[0]), block) if markup else block]
        position = end
    return "".join(pieces)


def _straightened(text: str) -> str:
    """The text without the curled quotes that word processors put round literals. Those inside a literal stay."""
    literal = re.compile(r'"(?:[^"\\\n]|\\.)*"|\u201c[^\u201c\u201d\n]*\u201d|[\u2018\u2019]\\?.\u2019')
    return literal.sub(lambda m: m[0][0].translate(_TYPOGRAPHY) + m[0][1:-1] + m[0][-1].translate(_TYPOGRAPHY), text)


def _between(mark: re.Pattern[str], text: str) -> list[Span]:
    """The spans between each pair of marks. One that is never closed runs to the end."""
    marks = list(mark.finditer(text))
    ends = [*(closing.start() for closing in marks[1::2]), len(text)]
    return [(opening.end(), end) for opening, end in zip(marks[::2], ends, strict=False)]


def _latex(text: str) -> Iterator[Span]:
    position = 0
    while "\\begin{vdm_al}" in text and (mark := _LATEX_MARK.search(text, position)):
        position = mark.end()
        if mark["begin"]:
            end = text.find("\\end{vdm_al}", position)
            yield position, (position := len(text) if end < 0 else end)


def _markdown(text: str) -> Iterator[Span]:
    from markdown_it import MarkdownIt

    lines = text.split("\n")
    starts = [0, *itertools.accumulate(len(line) + 1 for line in lines)]
    fences = [token for token in MarkdownIt().parse(text) if token.type == "fence" and token.map]
    fenced = {number for token in fences if token.map for number in range(*token.map)}
    marks = [number for number, line in enumerate(lines) if _MARKDOWN_MARK.match(line) and number not in fenced]
    kept = {n: lines[n] for a, b in zip(marks[::2], [*marks[1::2], len(lines)], strict=False) for n in range(a + 1, b)}
    for token in fences:
        if token.map and _VDM_TAG.match(token.info.strip()):  # its content is without the marks of lists and quotes
            kept |= enumerate(token.content.removesuffix("\n").split("\n") if token.content else (), token.map[0] + 1)
    for number, content in sorted(kept.items()):
        end = starts[number] + len(lines[number])
        yield end - len(content.lstrip()), end
