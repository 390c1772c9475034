"""Results as HTML: tables for notebooks, and a page that needs no other file. All text goes through `escape`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from loosely._results import report
from loosely._results.outcomes import Failure, Outcome
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import Location, Source
from loosely.vdm.values import text

if TYPE_CHECKING:
    from loosely._results.blame import Blames

MOST_ROWS = 50
_MOST_ON_A_PAGE, _MOST_CHOICES = 500, 8
_CELL = 'style="text-align:left;vertical-align:top;white-space:pre-wrap"'
_STYLE = """
:root { color-scheme: light dark; --line: #8884; --fail: #d1242f; --guilty: #d4a72c66; --failing: #ff818244 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
code, pre, td { font: 13px/1.5 ui-monospace, monospace }
h2 code { font-size: 1em }
table { border-collapse: collapse; width: 100% }
th, td { border-bottom: 1px solid var(--line); padding: .4rem .6rem; text-align: left; vertical-align: top }
td { white-space: pre-wrap; overflow-wrap: anywhere }
td:last-child { min-width: 10em }
td.places { width: 25% }
.failure { color: var(--fail) }
pre { border: 1px solid var(--line); padding: .5rem 0; overflow-x: auto; tab-size: 4 }
pre > span { display: block; min-height: 1.5em }
pre > span::before { content: attr(data-line); display: inline-block; width: 3em; margin-right: 1em;
  text-align: right; opacity: .5 }
pre > span:target { outline: 2px solid }
mark, .guilty { background: var(--guilty); color: inherit }
.failing { background: var(--failing) }
.remark { font: italic 13px system-ui, sans-serif; margin-left: 2em }
"""


def table(head: Sequence[str], rows: Iterable[Sequence[str]], caption: str) -> str:
    lines = [
        "".join(f"<{tag} {_CELL}>{escape(cell)}</{tag}>" for cell in row)
        for tag, part in [("th", [head]), ("td", rows)]
        for row in part
    ]
    return f"<p {_CELL}>{escape(caption)}</p><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _failures_first(outcomes: Sequence[Outcome], summary: str, most: int) -> tuple[list[Outcome], str]:
    """The outcomes to show, and their caption."""
    ordered = sorted(outcomes, key=lambda outcome: not outcome.error)
    return ordered[:most], summary + (f" (the first {most} are shown)" if len(ordered) > most else "")


def _described(outcome: Outcome, fields: Sequence[report.StateField], shown: Sequence[Outcome]) -> str:
    if outcome.error:
        return "\n".join([outcome.error.message, *report.circumstances(outcome.error)])
    others = report.other_than(outcome, shown)
    return "\n".join([report.value_text(outcome, others, 2000), *report.final_fields(outcome, fields, others)])


def outcomes_table(outcomes: Sequence[Outcome], summary: str) -> str:
    def rows() -> Iterator[tuple[str, str, str]]:
        fields = report.differing_fields([outcome for outcome in shown if not outcome.error])
        for outcome in shown:
            place = f"{outcome.error.location}: " if outcome.error else ""
            yield (
                place + _described(outcome, fields, shown),
                "\n".join(map(str, outcome.choices[-_MOST_CHOICES:])),
                str(outcome.choices),
            )

    shown, caption = _failures_first(outcomes, summary, MOST_ROWS)
    return supervised(lambda: table(("outcome", "choices", "replay"), rows(), caption))


class Section(NamedTuple):
    """An expression on a page. With no `blames`, it could not be evaluated."""

    expression: str
    outcomes: Sequence[Outcome]
    summary: str
    blames: Blames | None


def page(evaluations: Sequence[Section], sources: Sequence[Source]) -> str:
    """The outcomes of each expression, and then the sources, with guilty choices and failures marked."""
    marked = _Marked(sources)
    sections = supervised(lambda: [marked.section(*evaluation) for evaluation in evaluations])
    return _document([evaluation.expression for evaluation in evaluations], sections, marked)


def traces_page(traces: Sequence[tuple[str, str, Sequence[tuple[str, Failure]]]], sources: Sequence[Source]) -> str:
    """For each trace its name, its counts, and where models stop, each under a heading; and then the sources."""

    def section(name: str, counts: str, stops: Sequence[tuple[str, Failure]]) -> str:
        tables = (
            f"<h3>{escape(heading)}</h3>{marked.table([failure], set())}"
            for heading, failure in stops[:_MOST_ON_A_PAGE]
        )
        return f"<h2><code>{escape(name)}</code></h2><p>{escape(counts)}</p>{''.join(tables)}"

    marked = _Marked(sources)
    return _document([name for name, _, _ in traces], supervised(lambda: [section(*one) for one in traces]), marked)


class Item(NamedTuple):
    """A failure on a page: its place, a heading, further lines, and each choice that leads to it with its name."""

    location: Location
    heading: str
    lines: Sequence[str]
    choices: Sequence[tuple[Location, str]]


def findings_page(
    summary: str, ranked: Mapping[str, Sequence[Item]], notes: Mapping[str, Sequence[str]], sources: Sequence[Source]
) -> str:
    """The failures and then the notes, under their headings; and then the sources."""

    def row(item: Item) -> str:
        choices = (marked.link(place, "guilty", f"the choice of {name} matters") for place, name in item.choices)
        places = "\n".join(dict.fromkeys([marked.link(item.location, "failing", item.heading), *choices]))
        lines = escape("\n".join(item.lines))
        return (
            f'<tr><td class="places">{places}</td><td><b class="failure">{escape(item.heading)}</b>\n{lines}</td></tr>'
        )

    marked = _Marked(sources)
    tables = {heading: "".join(map(row, items)) for heading, items in ranked.items()}
    tables |= {
        heading: "".join(f"<tr><td>{escape(one)}</td></tr>" for one in lines) for heading, lines in notes.items()
    }
    sections = [f"<h2>{escape(heading)}</h2><table>{rows}</table>" for heading, rows in tables.items() if rows]
    return _document([summary], [f"<h1>{escape(summary)}</h1>", *sections], marked)


def _document(subjects: Sequence[str], sections: Sequence[str], marked: _Marked) -> str:
    title = escape("; ".join(subjects)[:80])
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>loosely: {title}</title><style>{_STYLE}</style>\n{''.join(sections)}"
        '<h2>Source</h2><p><span class="guilty">A choice that changes the result.</span> '
        '<span class="failing">A failure.</span></p>'
        f"{''.join(map(marked.listing, marked.numbers))}</html>\n"
    )


class _Marked:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.numbers = {source: number for number, source in enumerate(sources)}
        self.remarks: dict[tuple[Source, int], dict[str, dict[str, None]]] = {}  # by line, and then by class

    def link(self, location: Location, kind: str = "", remark: str = "") -> str:
        if kind:
            self.remarks.setdefault((location.source, location.line), {}).setdefault(kind, {})[remark] = None
        number = self.numbers.setdefault(location.source, len(self.numbers))
        return f'<a href="#s{number}-{location.line}">{escape(str(location))}</a>'

    def section(self, expression: str, outcomes: Sequence[Outcome], summary: str, blames: Blames | None) -> str:
        shown, caption = _failures_first(outcomes, summary, _MOST_ON_A_PAGE)
        heading = f"<h2><code>{escape(expression)}</code></h2><p>{escape(caption)}</p>"
        if blames is None:
            return heading
        listed = self.table(shown, {blame.location for blame in blames})
        causes = "".join(
            f"<li>{self.link(blame.location, 'guilty', f'the choice of {blame.name} changes the result')}"
            f"<ul>{''.join(f'<li><code>{escape(line)}</code></li>' for line in report.sides(blame))}</ul></li>"
            for blame in blames
        )
        more = "" if blames.complete else "<p>Other choices may change it too; there was no time to try them all.</p>"
        return heading + listed + (f"<h3>Choices that change the result</h3><ul>{causes}</ul>" if causes else "") + more

    def table(self, shown: Sequence[Outcome], guilty: set[Location]) -> str:
        fields = report.differing_fields([outcome for outcome in shown if not outcome.error])
        rows = "".join(self.row(outcome, _described(outcome, fields, shown), guilty) for outcome in shown)
        return f"<table><tr><th>Outcome</th><th>Choices</th><th>Replay</th></tr>{rows}</table>"

    def row(self, outcome: Outcome, description: str, guilty: set[Location]) -> str:
        first = escape(description)
        if error := outcome.error:
            first = (
                f'{self.link(error.location, "failing", error.kind + " error")}\n<span class="failure">{first}</span>'
            )
        choices = []
        for choice in outcome.choices[-_MOST_CHOICES:]:
            chosen = escape(f"{choice.name} = {text.brief(choice._value, 100)}")
            choices.append(
                f"{f'<mark>{chosen}</mark>' if choice.location in guilty else chosen} at {self.link(choice.location)}"
            )
        return f"<tr><td>{first}</td><td>{'<br>'.join(choices)}</td><td>{escape(str(outcome.choices))}</td></tr>"

    def listing(self, source: Source) -> str:
        lines = []
        for number, line in enumerate(source.original.rstrip("\n").split("\n"), 1):
            remarks: Mapping[str, Iterable[str]] = self.remarks.get((source, number), {})
            said = "; ".join(remark for group in remarks.values() for remark in group)
            aside = f'<span class="remark">{escape(said)}</span>' if said else ""
            lines.append(
                f'<span id="s{self.numbers[source]}-{number}" data-line="{number}" class="{" ".join(remarks)}">'
                f"{escape(line)}{aside}</span>"
            )
        return f"<h3>{escape(source.name)}</h3><pre>{''.join(lines)}</pre>"
