"""The first states of a search as a graph in DOT, with the paths that it found marked."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from loosely._run.session import Session
from loosely._tools.explore.actions import Action, Row
from loosely._tools.explore.paths import Path, fields_of
from loosely.bridge import graphviz
from loosely.vdm.run.ends import Store
from loosely.vdm.values import Exact, exact, text

_MOST_CALLS, _MOST_OF_A_PATH, _WIDTH = 3, 40, 100  # on one arrow; states; characters of a value
_LINE, _MOST_ABREAST = 44, 6  # characters; states of one depth, if depth is to run down the page
_HEAD = """digraph states {
  graph [fontname=Helvetica, fontsize=11, labelloc=t, nodesep=0.3, ranksep=0.35];
  node [fontname=Helvetica, fontsize=10, shape=box, style="rounded,filled", fillcolor=white, color=gray40, height=0.3];
  edge [fontname=Helvetica, fontsize=9, color=gray60, fontcolor=gray35, arrowsize=0.7];"""


class Mark(NamedTuple):
    line: str
    fill: str


FAILURE, DEADLOCK, GOAL = Mark('"#cf222e"', '"#ffebe9"'), Mark('"#9a6700"', '"#fff8c5"'), Mark('"#1a7f37"', '"#dafbe1"')


class Sketch(NamedTuple):
    """What a search keeps for its picture."""

    states: dict[Store, bool]  # each with whether it is initial
    edges: list[tuple[Store, Action, Row, Store]]


def dot(session: Session, sketch: Sketch, marked: Sequence[tuple[Path, Mark]], caption: str) -> str:
    """The graph. Where marks meet, the first one shows."""
    drawing = _Drawing(session, sketch)
    for path, mark in marked:
        drawing.mark(path, mark)
    widest = max(collections.Counter(drawing.depths.values()).values(), default=0)
    direction = "TB" if widest <= _MOST_ABREAST else "LR"
    return "\n".join(
        [
            _HEAD,
            f"  label={graphviz.caption(caption)}; rankdir={direction};",
            *drawing.states(),
            *drawing.arrows(),
            "}\n",
        ]
    )


class _Drawing:
    def __init__(self, session: Session, sketch: Sketch) -> None:
        self.session = session
        self.names: dict[Store, str] = {}
        self.initial = {
            self.name(store) for store, is_initial in sketch.states.items() if self.name(store) and is_initial
        }
        self.calls: dict[tuple[str, str], dict[str, None]] = {}  # on each arrow
        self.open = set[str]()  # the states that lead to others which are not drawn
        self.marks: dict[str | tuple[str, str], Mark] = {}
        self.remarks: dict[str, list[str]] = {}
        self.failures: list[str] = []  # a statement for each call that fails
        self.depths = dict.fromkeys(self.initial, 0)  # each has a rank of its own
        for before, action, row, after in sketch.edges:
            if Exact(after) in self.names:
                self.depths.setdefault(self.name(after), self.depths.get(self.name(before), 0) + 1)
                self.calls.setdefault((self.name(before), self.name(after)), {})[action.text(row)] = None
            else:
                self.open.add(self.name(before))
        self.expanded = set(self.names.values())

    def name(self, store: Store) -> str:
        return self.names.setdefault(Exact(store), f"s{len(self.names)}")

    def mark(self, path: Path, mark: Mark) -> None:
        """Adds the path, or the end of a long one."""
        finding, nodes = path._finding, path._nodes[-_MOST_OF_A_PATH:]
        names = [self.name(node.store) for node in nodes]
        for arrow, node in zip(itertools.pairwise(names), nodes[1:], strict=True):
            assert node.action
            self.label(arrow, node.action.text(node.row), mark)
        if not nodes or finding.call:
            assert finding.failed
            box = f"f{len(self.failures)}"
            style = {"label": graphviz.label(finding.failed.message), "style": "filled", **_outlined(mark)}
            self.failures.append(graphviz.statement(box, style))
            if nodes:
                self.label((names[-1], box), path.calls[-1], mark)
            return
        predicate = finding.predicate
        verdict = "reached" if mark is GOAL else "fails" if finding.failed else "false"
        self.remarks.setdefault(names[-1], []).append(f"{verdict}: {predicate.text}" if predicate else "deadlock")
        self.marks.setdefault(names[-1], mark)

    def label(self, arrow: tuple[str, str], call: str, mark: Mark) -> None:
        self.calls[arrow] = {call: None, **self.calls.get(arrow, {})}
        self.marks.setdefault(arrow, mark)

    def states(self) -> list[str]:
        """A statement for each state, which shows the fields that are not the same in all."""
        fields = {name: fields_of(self.session, store) for store, name in self.names.items()}
        every = next(iter(fields.values()), {})
        varying = [field for field in every if len({exact(one[field]) for one in fields.values()}) > 1] or list(every)
        module, lines = self.session.program.module_name, []
        for name, values in fields.items():
            shown = [f"{field} = {text.brief(values[field], _WIDTH, module)}" for field in varying]
            style = {"label": graphviz.label(*shown, *self.remarks.get(name, ()), width=_LINE, flush_left=True)}
            style |= {"peripheries": "2"} if name in self.initial else {}
            style |= {"style": '"rounded,filled,dashed"'} if name in self.open or name not in self.expanded else {}
            style |= _outlined(self.marks[name]) if name in self.marks else {}
            lines.append(graphviz.statement(name, style))
        return lines + self.failures

    def arrows(self) -> list[str]:
        lines = []
        for arrow, calls in self.calls.items():
            more = [f"and {len(calls) - _MOST_CALLS:,} more"] * (len(calls) > _MOST_CALLS)
            style = {
                "label": graphviz.label(*(f" {call} " for call in [*list(calls)[:_MOST_CALLS], *more]), width=_LINE)
            }
            if mark := self.marks.get(arrow):
                style |= {"color": mark.line, "fontcolor": mark.line, "penwidth": "2", "weight": "5"}
            tail, head = (self.depths.get(name) for name in arrow)
            if tail is not None and head is not None and head < tail:
                arrow, style = (arrow[1], arrow[0]), style | {"dir": "back"}
            elif head == tail and head is not None:
                style |= {"constraint": "false"}
            lines.append(graphviz.statement(" -> ".join(arrow), style))
        return lines


def _outlined(mark: Mark) -> dict[str, str]:
    return {"color": mark.line, "fillcolor": mark.fill, "penwidth": "2"}
