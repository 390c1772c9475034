"""Pictures of a graph, or of one neighbourhood, as DOT or as SVG through Graphviz."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from loosely.bridge import graphviz
from loosely.prolog.graph import Graph
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Component, Violation
from loosely.prolog.naming import Naming
from loosely.vdm.source import SpecError

_RED, _GREY = '"#c62828"', '"#78909c"'
_ARROWS = {"FROM": "forward", "TO": "forward", "BIDIRECT": "both", "NONE": "none"}
_LAYOUT_SECONDS = 120
_Style = dict[str, str]


def neighbourhood(graph: Graph, centre: str, depth: int) -> set[str]:
    """What is within `depth` links or arcs of the centre, with the ends of those arcs and the centre's ancestors."""
    chosen, frontier = {centre}, {centre}
    for _ in range(depth):
        arcs = {arc for name in frontier for arc in graph.arcs_on(name)}
        near = arcs.union(*(graph.children(name) for name in frontier), *(graph[name].parents for name in frontier))
        near |= {anchor for arc in near | frontier for anchor, _ in graph[arc].terminals if anchor and anchor in graph}
        frontier = near - chosen - set(BUILTINS)
        if not frontier:
            break
        chosen |= frontier
    chosen |= set(graph.ancestors(centre)) - set(BUILTINS)
    return chosen | {end for name in chosen for end, _ in graph[name].terminals if end is not None and end in graph}


class _Picture:
    """A component shows its label. An arc is a line if it can be, and else a shape with a line to each end."""

    def __init__(
        self, components: Sequence[Component], violations: Sequence[Violation], centre: str | None, naming: Naming
    ) -> None:
        self.components, self.centre, self.naming = components, centre, naming
        self.ids = {component.name: f"n{index}" for index, component in enumerate(components)}
        self.faults = defaultdict(list)
        for violation in violations:
            self.faults[violation.component].append(violation)
        self.pointed_at = {anchor for one in components for anchor, _ in one.terminals}
        for component in components:
            if component.level <= TYPE_LEVEL and (above := self.ids.keys() & component.parents):
                self.pointed_at |= {component.name, *above}

    def _label(self, name: str) -> str:
        return self.naming.label(name) or name

    def is_line(self, arc: Component) -> bool:
        ends = [anchor for anchor, _ in arc.terminals]
        return len(ends) == 2 and all(end in self.ids for end in ends) and arc.name not in self.pointed_at

    def lines(self) -> Iterator[str]:
        yield "digraph typed_graph {"
        yield '  graph [rankdir=BT, fontname="Helvetica", nodesep=0.4, ranksep=0.5];'
        yield '  node [fontname="Helvetica", fontsize=11, style=filled, fillcolor=white];'
        yield '  edge [fontname="Helvetica", fontsize=10, arrowsize=0.8];'
        shapes = {one.name for one in self.components if not self.is_line(one)}
        for component in self.components:
            yield from self._shape(component, shapes) if component.name in shapes else [self._line(component)]
        yield "}\n"

    def _marked(self, component: Component, style: _Style, *label: str) -> _Style:
        faults = self.faults.get(component.name, [])
        tooltip = "; ".join(fault.message for fault in faults) or component.name
        style["label"] = graphviz.label(*label, *(f"breaks {fault.rule}" for fault in faults))
        style["tooltip"] = graphviz.tooltip(tooltip)
        if faults:
            style |= {"color": _RED, "fontcolor": _RED, "penwidth": "2"}
        return style | ({"penwidth": "3"} if component.name == self.centre else {})

    def _shape(self, component: Component, shapes: set[str]) -> Iterator[str]:
        id, is_type = self.ids[component.name], component.level <= TYPE_LEVEL
        style = {"shape": "hexagon" if component.terminals else "box" if is_type else "ellipse", "margin": '"0.1,0.04"'}
        if is_type:
            style["fillcolor"] = '"#fff3d6"' if component.terminals else '"#e3effa"'
        unseen = [parent for parent in component.parents if parent not in shapes and parent not in BUILTINS]
        kind = [f": {', '.join(map(self._label, unseen))}"] if unseen else []
        yield graphviz.statement(id, self._marked(component, style, self._label(component.name), *kind))
        for parent in component.parents:
            if parent in shapes:
                link = {"arrowhead": "empty", "color": _GREY, "style": "solid" if is_type else "dashed"}
                yield graphviz.statement(f"{id} -> {self.ids[parent]}", link)
        for position in range(1, len(component.terminals) + 1):
            yield from self._terminal(component, position)

    def _terminal(self, arc: Component, position: int) -> Iterator[str]:
        id, (anchor, direction) = self.ids[arc.name], arc.terminals[position - 1]
        end = f"{id}_{position}" if anchor is None else self.ids.get(anchor, f"{id}_{position}")
        if anchor not in self.ids:
            unions = [
                given["types"] for name, given in arc.constraints if name == "AnyOf" and given["terminal"] == position
            ]
            text = (
                self._label(anchor)
                if anchor
                else " and ".join(" or ".join(map(self._label, types)) for types in unions)
            )
            yield graphviz.statement(
                end, {"shape": "plaintext", "label": graphviz.label(text)} if text else {"shape": "point"}
            )
        style = {"label": f'" {position}"', "dir": _ARROWS[direction]}
        if arc.name in self.faults:
            style["color"] = _RED
        yield graphviz.statement(f"{end} -> {id}" if direction == "FROM" else f"{id} -> {end}", style)

    def _line(self, arc: Component) -> str:
        (source, tail), (target, head) = arc.terminals
        forward, back = (direction in ("TO", "BIDIRECT") for direction in (head, tail))
        style = {"dir": "both" if forward and back else "forward" if forward else "back" if back else "none"}
        named = arc.level <= TYPE_LEVEL or arc.kind == "link" or arc.parents == ("Arc",) or arc.label is not None
        if arc.level <= TYPE_LEVEL:
            style |= {"color": '"#a66b00"', "fontcolor": '"#a66b00"'}
        label = " " + (self._label(arc.name) if named else ", ".join(map(self._label, arc.parents)))
        return graphviz.statement(
            f"{self.ids[str(source)]} -> {self.ids[str(target)]}", self._marked(arc, style, label)
        )


def dot(graph: Graph, names: set[str], centre: str | None = None) -> str:
    components = [graph[name] for name in sorted(names)]
    return "\n".join(_Picture(components, graph.violations(), centre, Naming(graph._store)).lines())


def everything(graph: Graph) -> set[str]:
    """All but the built-ins that nothing is anchored on and that break no rule."""
    needed = {violation.component for violation in graph.violations()}
    return {
        name for name in graph if name not in BUILTINS or name in needed or set(graph.arcs_on(name)) - set(BUILTINS)
    }


def svg(source: str) -> str:
    try:
        return graphviz.svg(source, _LAYOUT_SECONDS)
    except graphviz.LayoutTimeout as error:
        raise SpecError(f"{error}; draw a part with --around NAME") from None
    except graphviz.GraphvizError as error:
        raise SpecError(str(error)) from None
