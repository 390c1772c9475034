"""What a search of states gives, as data, as a report and as a picture."""

from __future__ import annotations

import contextlib
import textwrap
from typing import Any

from loosely._tools.explore import picture
from loosely._tools.explore.paths import Origin, Path
from loosely._tools.explore.search import MOST_DRAWN, Search
from loosely.bridge import graphviz
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import plural

_MOST_FAILURES = 5
_LAYOUT_SECONDS = 20


class Space:
    """The states that a specification can reach. If it is not `complete`, `reason` says why; every path is still real.

    Every sequence of up to `depth` calls has been tried, within the `scopes`.
    """

    def __init__(
        self, origin: Origin, search: Search, reason: str | None, scopes: dict[str, str], notes: list[str]
    ) -> None:
        found, last, questions = search.found, search.best, search.questions
        self.states = last.states
        self.transitions = last.transitions
        self.depth = last.depth
        self.reason = reason
        self.scopes = scopes  # the text of each that was given, and of each small one that was used
        self.failures = tuple(sorted((Path(origin, one) for one in found.failures.values()), key=_length))
        self.path = found.reached and Path(origin, found.reached)
        self.deadlock = found.deadlock and Path(origin, found.deadlock)
        self.never_enabled = tuple(
            one.name for one in questions.actions if one not in found.enabled and not one.cut_off
        )
        self._session = origin.session
        self._goal = questions.reach and " ".join(questions.reach.text.split())
        self._notes = notes
        self._is_count_exact = not last.has_doubtful_transitions
        self._sketch = picture.Sketch(last.drawn, last.edges)

    @property
    def complete(self) -> bool:
        return self.reason is None

    def dot(self) -> str:
        """The graph of the first states, with the paths marked, in Graphviz's language."""
        marked = [(path, picture.FAILURE) for path in self.failures[:_MOST_FAILURES]]
        marked += [
            (path, mark) for path, mark in ((self.path, picture.GOAL), (self.deadlock, picture.DEADLOCK)) if path
        ]
        part = f"\nthe first {MOST_DRAWN} are drawn; a dashed one may lead to others" * (self.states > MOST_DRAWN)
        return supervised(lambda: picture.dot(self._session, self._sketch, marked, _summary(self) + part))

    def svg(self) -> str:
        """The same graph as SVG. It needs Graphviz."""
        return graphviz.svg(self.dot(), _LAYOUT_SECONDS)

    def _repr_html_(self) -> str:
        from loosely._results import html

        counts = [(f"{self.states:,}", f"{self.transitions:,}", f"{self.depth:,}", "\n".join(_remarks(self)))]
        parts = [html.table(("states", "transitions", "depth", "remarks"), counts, _summary(self))]
        parts += [path._repr_html_() for path in _shown(self)]
        with contextlib.suppress(graphviz.GraphvizError):
            svg = self.svg() if self.states <= MOST_DRAWN else ""
            parts.append(
                svg[max(svg.find("<svg"), 0) :].replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1)
            )
        return "".join(parts)

    def __str__(self) -> str:
        paths = [textwrap.indent(str(path), "  ") for path in _shown(self)]
        others = [f"  {path._heading}: {path.outcome}" for path in self.failures[_MOST_FAILURES:]]
        return "\n\n".join(filter(None, [_summary(self), *paths, "\n".join(others), "\n".join(_remarks(self))]))

    def __repr__(self) -> str:
        extent = "complete" if self.complete else f"incomplete: {self.reason}"
        return f"<Space: {plural(self.states, 'state')}, {plural(len(self.failures), 'failure')}, {extent}>"


def _length(path: Path) -> int:
    return len(path._nodes) + bool(path._finding.call)


def _shown(space: Space) -> list[Path]:
    return [*space.failures[:_MOST_FAILURES], *filter(None, [space.path, space.deadlock])]


def _summary(space: Space) -> str:
    """The report's first line. It says outright that nothing fails only if nothing was left out."""
    transitions = "at most " * (not space._is_count_exact) + plural(space.transitions, "transition")
    counts, places = f"{plural(space.states, 'state')}, {transitions}", len(space.failures)
    failing = f"{plural(places, 'place')} {'fails' if places == 1 else 'fail'}"
    if not space.complete:
        return f"{counts} so far, INCOMPLETE: {space.reason}; {failing if places else 'no failure found so far'}"
    within = " within the scopes" * bool(space.scopes)
    return (
        f"{counts}, all explored{within}; {failing if places else 'nothing fails there' if within else 'nothing fails'}"
    )


def _remarks(space: Space) -> list[str]:
    """The lines on what was not found, and on the bounds."""
    lines, so_far = [], "" if space.complete else " so far"
    if space._goal and not space.path:
        lines.append(f"`{space._goal}` {'cannot be reached' if space.complete else 'is not reached so far'}")
    if space.never_enabled and space.states:
        lines.append(f"never enabled{so_far}: {', '.join(space.never_enabled)}")
    if space.complete and space.states:
        extent = f"every state is within {plural(space.depth, 'call')} of the start"
        lines.append(extent if space.deadlock else f"no deadlock; {extent}")
    elif space.states:
        lines.append(
            f"depth covered in full{', within the scopes' * bool(space.scopes)}: {plural(space.depth, 'call')}"
        )
    return [*lines, *(f"scope: {name} = {scope}" for name, scope in space.scopes.items()), *space._notes]


def holds(space: Space, *, only_seeks: bool, no_deadlock: bool) -> bool | None:
    """Whether all that was asked holds; `None` if the search cannot tell."""
    if space.failures or (no_deadlock and space.deadlock) or (space._goal and space.complete and not space.path):
        return False
    return True if space.complete or (only_seeks and space.path) else None


def as_json(space: Space) -> dict[str, Any]:
    """The document that `--json` prints."""
    return supervised(
        lambda: {
            "complete": space.complete,
            "reason": space.reason,
            "states": space.states,
            "transitions": space.transitions,
            "depth": space.depth,
            "scopes": space.scopes,
            "never_enabled": list(space.never_enabled),
            "notes": space._notes,
            "failures": [path._json() for path in space.failures],
            "path": space.path and space.path._json(),
            "deadlock": space.deadlock and space.deadlock._json(),
        }
    )
