"""The verdicts, as users get them. The findings are gathered by cause, in the order in which an author wants them."""

from __future__ import annotations

import itertools
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from loosely._results import html, tokens
from loosely._results.outcomes import Outcome, outcome
from loosely._results.replay import Replayer
from loosely._run.session import Session
from loosely._tools.verify.records import (
    CONTRACT,
    OTHER_MODEL,
    PROMISES,
    UNGUARDED,
    Broken,
    Checked,
    Found,
    Place,
    Varying,
)
from loosely.vdm import library
from loosely.vdm.run.recording import Scripted, by_script
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import Location, plural

STATUSES = ("failed", "proved", "passed", "unchecked")
HEADINGS = {
    OTHER_MODEL: "Failures that other tools cannot see",
    CONTRACT: "Broken contracts",
    UNGUARDED: "Definitions that only lack a pre-condition",
}
INVARIANTS = "Invariants that fail, where they should be true or false"
VARYING, LEFT_OUT = "Results that vary between models", "Not checked"
STATE_NOTE = "A state shown here meets its invariant; it may not be reachable. `loosely explore` tells which are."
_MOST_NAMES, _LINE_WIDTH = 6, 100


class Finding:
    """A call that fails, from the `state` if there is one. `ordinary` tells whether the ordinary run fails too."""

    def __init__(self, session: Session, found: Found) -> None:
        self._session, self._found = session, found
        self.call, self.ordinary = found.call, found.ordinary
        self.state: str | list[str] | None = list(found.states) if found.states[1:] else next(iter(found.states), None)

    @cached_property
    def outcome(self) -> Outcome:
        """The failure, with the choices that replay it."""

        def replayed() -> Outcome:
            session, token = self._session, tokens.decode(self._found.token)
            call = session.starting(session.call(self.call), session.store(self.state))
            replayer = Replayer(session.program, call, token.version)
            return outcome(replayer, replayer.run(Scripted(token.script)), by_script(token.script))

        return supervised(replayed)

    def __str__(self) -> str:
        return f"{_from(self.call, self._found.states)}: {self._found.message}"

    def __repr__(self) -> str:
        return f"<Finding {self}>"


class Verdict:
    """What is known of one definition. `reason` says how it was proved, or what was left out."""

    def __init__(self, session: Session, checked: Checked) -> None:
        self._checked = checked
        self.definition, self.status, self.inputs = checked.definition, checked.status, checked.inputs
        self.findings = tuple(Finding(session, found) for found in checked.findings)
        self.varies = checked.varies.call if checked.varies else None
        self.reason = checked.reason

    def __repr__(self) -> str:
        return f"<Verdict {self.definition}: {self.status}>"


class Entry(NamedTuple):
    """One cause, with every finding that it explains. The first is the one to show."""

    location: Location
    findings: Sequence[Found]

    @property
    def first(self) -> Found:
        return self.findings[0]

    @property
    def identity(self) -> tuple[str, str, str]:
        """What stays the same when lines move."""
        return self.first.culprit, self.first.kind, self.first.mark

    @property
    def callers(self) -> list[str]:
        return list(dict.fromkeys(one.definition for one in self.findings if one.definition != one.culprit))


class Report:
    """A verdict for each definition. It is `ok` if every one has passed or is proved."""

    def __init__(
        self, session: Session, checked: Sequence[Checked], reading: Sequence[str], seed: int, *, interrupted: bool
    ) -> None:
        self._session, self._checked, self._seed, self._interrupted = session, checked, seed, interrupted
        self._reading = reading or [source.name for source in session.program.sources]
        self.verdicts = tuple(Verdict(session, one) for one in checked)

    @property
    def ok(self) -> bool:
        return all(one.status in ("proved", "passed") for one in self.verdicts)

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.verdicts)

    def __str__(self) -> str:
        return readable(self, entries(self))

    def __repr__(self) -> str:
        return f"<Report: {summary(self)}>"

    def _repr_html_(self) -> str:
        ordered = sorted(self.verdicts, key=lambda one: ("failed", "unchecked", "passed", "proved").index(one.status))
        rows = [
            (one.definition, one.status, f"{one.inputs:,}", "\n".join(map(str, one.findings)) or one.reason or "")
            for one in ordered[: html.MOST_ROWS]
        ]
        return html.table(("definition", "status", "inputs", "findings"), rows, summary(self))


def entries(report: Report) -> list[Entry]:
    """The causes by rank. Within one, a broken promise comes before a crash, and then the text has its order."""
    groups: dict[object, list[Found]] = {}
    for found in (one for checked in report._checked for one in checked.findings):
        groups.setdefault((found.culprit, found.kind, found.place), []).append(found)
    made = []
    for group in groups.values():
        group.sort(key=lambda one: (one.rank, one.ordinary, one.definition != one.culprit, len(one.call)))
        made.append(Entry(located(report, group[0].place), group))
    return sorted(
        made, key=lambda one: (one.first.rank, one.first.ordinary, one.first.kind not in PROMISES, one.first.place)
    )


def located(report: Report, place: Place) -> Location:
    """The place in this process's copy of the specification, which may not yet have read a built-in module."""
    program = report._session.program
    built_in = (program.modules.find(name) for name in library.MODULES if library.source_name(name) == place.file)
    others = (node.source for module in built_in if module for node in module.definitions)
    return Location(
        next(one for one in itertools.chain(program.sources, others) if one.name == place.file), place.offset
    )


def summary(report: Report) -> str:
    counts = Counter(one.status for one in report.verdicts)
    parts = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
    return plural(len(report.verdicts), "definition") + f": {parts}" * bool(parts)


def command(report: Report, call: str, states: Sequence[str], token: str | None) -> str:
    """The command that makes the call: in the token's model, or else in all."""
    options = report._session.program.options
    words = ["loosely", "eval", *report._reading]
    words += ["--splits", options.splits] * (options.splits != "any")
    words += ["--release", options.release or ""] * bool(options.release)
    words += ["--module", options.module or ""] * bool(options.module)
    words += [word for kind in sorted(options.skip_checks) for word in ("--skip-check", kind)]
    words += ["-e", call, *(word for state in states for word in ("--state", state))]
    return shlex.join([*words, *(["--replay", token] if token else [])])


def replay(report: Report, found: Found) -> str:
    return command(report, found.call, found.states, found.token)


def _from(call: str, states: Sequence[str]) -> str:
    return f"{call} from {', '.join(states)}" if states else call


def _names(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)


def circumstances(entry: Entry) -> list[str]:
    """The lines that say how the entry's failure comes about, and whom else it reaches."""
    first = entry.first
    lines = [f"call  {first.call}", *(f"from  {state}" for state in first.states)]
    calls = [line for line in first.details if line.startswith("in ")]
    lines += [line for line in first.details if calls[1:] or line not in calls]
    if not first.ordinary:
        plain = next((one for one in entry.findings if one.ordinary), None)
        also = f"; it does fail here on {_from(plain.call, plain.states)}" if plain else ""
        lines.append(f"note  the ordinary run of this call passes{_cut(also)}")
    return lines + [f"also  fails {_names(entry.callers)}"] * bool(set(entry.callers) - {first.definition})


def _cut(line: str) -> str:
    return line if len(line) <= _LINE_WIDTH else line[:_LINE_WIDTH] + "..."


def paragraph(report: Report, entry: Entry, *alike: Entry) -> list[str]:
    first = entry.first
    return [
        f"{entry.location}: {first.culprit}: {first.message}",
        *entry.location.excerpt().split("\n"),
        *(f"  {line}" for line in circumstances(entry)),
        f"  {replay(report, first)}",
        *(f"  and at {one.location}  {replay(report, one.first)}" for one in alike),
    ]


def _briefly(report: Report, group: Sequence[Entry]) -> list[str]:
    """One definition that lacks a pre-condition: its first failure, and the command."""
    entry = min(group, key=lambda one: (one.first.definition != one.first.culprit, len(one.first.call)))
    callers = {name for one in group for name in one.callers}
    extras = [plural(len(group) - 1, "more place")] * bool(group[1:]) + [plural(len(callers), "caller")] * bool(callers)
    aside = f" (and {', '.join(extras)})" if extras else ""
    return [
        f"{entry.location}: {entry.first.culprit}: {_cut(entry.first.message)}{aside}  {replay(report, entry.first)}"
    ]


def invariants(report: Report) -> list[Broken]:
    """For each place at which an invariant fails, the shortest call."""
    found = sorted((one for checked in report._checked for one in checked.invariants), key=lambda one: -len(one.call))
    return sorted({one.place: one for one in found}.values(), key=lambda one: one.place)


def broken(report: Report, one: Broken) -> str:
    return f"{located(report, one.place)}: {_cut(one.message)}  {command(report, one.call, (), None)}"


def varying(varies: Varying) -> str:
    result = f"gives {' or '.join(varies.values)}" if varies.values[1:] else "leaves different states"
    return f"{_from(varies.call, varies.states)} {result}"


def left_out(report: Report) -> list[str]:
    """A line for each reason that definitions were not checked, or only in part."""
    reasons: dict[str, list[str]] = {}
    for one in report._checked:
        if one.status == "unchecked":
            is_unwritten = (one.reason or "").endswith("is not yet specified")
            reason = "it needs a body that is not yet specified" if is_unwritten else str(one.reason)
            reasons.setdefault(reason, []).append(one.definition)
        elif one.status == "passed" and one.reason:
            reason = one.stopped or f"on some inputs {one.reason.rpartition('not followed: ')[2]}"
            reasons.setdefault(f"passed, but {reason}", []).append(one.definition)
    return [f"{reason} ({len(names):,}): {_names(names)}" for reason, names in reasons.items()]


def readable(report: Report, shown: Sequence[Entry], remark: str = "") -> str:
    """The report, with these of its entries."""
    sections: list[tuple[str, int, str]] = []
    for rank in OTHER_MODEL, CONTRACT:
        alike: dict[object, list[Entry]] = {}  # the same slip, made several times in one definition
        for entry in (one for one in shown if one.first.rank == rank):
            is_slip = entry.first.ordinary and entry.first.kind == "pre"
            alike.setdefault((entry.first.culprit, entry.first.message) if is_slip else id(entry), []).append(entry)
        ranked = [paragraph(report, *group) for group in alike.values()]
        sections.append((HEADINGS[rank], len(ranked), "\n\n".join(map(_indented, ranked))))
    unguarded: dict[str, list[Entry]] = {}
    for entry in (one for one in shown if one.first.rank == UNGUARDED):
        unguarded.setdefault(entry.first.culprit, []).append(entry)
    lines = [line for group in unguarded.values() for line in _briefly(report, group)]
    sections.append((HEADINGS[UNGUARDED], len(unguarded), _indented(lines)))
    lines = [broken(report, one) for one in invariants(report)]
    sections.append((INVARIANTS, len(lines), _indented(lines)))
    lines = [varying(one.varies) for one in report._checked if one.varies]
    sections.append((VARYING, len(lines), _indented(lines)))
    texts = [f"{heading} ({count:,})\n\n{body}" for heading, count, body in sections if count]
    texts += [f"{LEFT_OUT}\n\n{_indented(lines)}"] if (lines := left_out(report)) else []
    texts += [STATE_NOTE] * any(one.first.states for one in shown)
    return "\n\n".join([*texts, summary(report) + remark])


def _indented(lines: Sequence[str]) -> str:
    return "\n".join(f"  {line}" for line in lines)
