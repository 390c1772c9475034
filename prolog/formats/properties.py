"""Property graphs, which GraphML, networkx, SIF and edge lists all hold, as typed graphs and back.

Labels become types, and nodes and edges their instances. What a property graph has no place for travels as JSON
under the key `loosely`: on the graph for whole components, and on a node or edge for the rest of its fields.
"""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

from loosely.prolog.formats import mapping, native
from loosely.prolog.model import (
    BUILTINS,
    INSTANCE_LEVEL,
    TYPE_LEVEL,
    Attribute,
    BadFile,
    Component,
    Draft,
    Scalar,
    edge_name,
    shown,
)

EXTRA, NODE_LABEL, EDGE_LABEL = "loosely", "labelV", "labelE"
DIRECTED, UNDIRECTED = ("FROM", "TO"), ("NONE", "NONE")
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WHOLE_FIELDS = ("constraints", "contents", "iri", "literals", "axioms", "source")
_RESERVED = (EXTRA, NODE_LABEL, EDGE_LABEL, "key")


class Element(NamedTuple):
    """A node, or an edge if it has ends."""

    id: str | None
    data: dict[str, Scalar]
    line: int | None = None
    ends: Sequence[str] = ()
    directions: Sequence[str] = DIRECTED
    labels: Sequence[str] = ()  # if there are none, the data may have them


@dataclasses.dataclass
class Network:
    nodes: dict[str, Element] = dataclasses.field(default_factory=dict)
    edges: list[Element] = dataclasses.field(default_factory=list)
    extra: Scalar = None
    mentioned: set[str] = dataclasses.field(default_factory=set)  # the nodes that are known only as ends

    def mention(self, name: str, line: int | None) -> None:
        if name not in self.nodes:
            self.nodes[name] = Element(name, {}, line)
            self.mentioned.add(name)


def _extra(text: Scalar, line: int | None, version: int = 1) -> dict[str, Any]:
    try:
        fields = {} if text is None else native.restored(native.parsed(str(text)), str(text), version)
    except BadFile:
        fields = None
    if not isinstance(fields, dict):
        raise BadFile(f"the data `{EXTRA}` must be a JSON object", line=line)
    return fields


def _labels(element: Element, keys: Sequence[str], *, exact: bool) -> list[str]:
    """Takes the labels out of the element's data. Neo4j writes a node's as `:Person:Actor`."""
    if element.labels:
        return list(element.labels)
    key = next((key for key in keys if element.data.get(key) not in (None, "")), None)
    if key is None:
        return []
    label = str(element.data.pop(key))
    label = label if exact else label.strip() or label  # an XML formatter may have indented it
    return list(dict.fromkeys(filter(None, label.split(":")))) if key == "labels" else [label]


class _Reader:
    def __init__(self, network: Network, draft: Draft, stem: str) -> None:
        self.network, self.draft, self.stem = network, draft, stem
        self.ours = network.extra is not None
        if self.ours:
            self.version = native.checked_version(_extra(network.extra, None))
            document = _extra(network.extra, None, self.version)
            native.add_all(draft, document.get("components"), itertools.repeat(None))
        self.declared = set(draft.places)
        self.names = mapping.Names(self.declared)
        self.nodes = self.names.claim_all(network.nodes, stem)
        self.types: dict[tuple[str, str], str] = {}  # by kind and label
        if self.ours:  # then a label may name another node or edge
            self.types |= {("node", id): name for id, name in self.nodes.items() if id not in BUILTINS}
            self.types |= {("arc", edge.id): edge.id for edge in network.edges if edge.id is not None}
        self.arc_types: dict[str, Element] = {}  # those that are only labels, each with its first edge

    def read(self) -> None:
        nodes, edges = self.network.nodes, self.network.edges
        neo4j = any(str(node.data.get("labels")).startswith(":") for node in nodes.values())
        links = self._take_links() if self.ours else {}
        for id, node in nodes.items():
            labels = _labels(node, [NODE_LABEL, "labels", "type"] if neo4j else [NODE_LABEL, "type"], exact=self.ours)
            above = links.get(id, [])
            types = [
                self._type("node", label, node) for label in (labels if labels or above else [mapping.UNTYPED["node"]])
            ]
            self._add(self.nodes[id], "node", (*types, *above), (), node)
        self.draft.provisional.update(self.nodes[id] for id in self.network.mentioned)
        keys = [EDGE_LABEL, "label", "type"] if neo4j else [EDGE_LABEL, "type", "interaction"]
        labels = [(_labels(edge, keys, exact=self.ours) or [mapping.UNTYPED["arc"]])[0] for edge in edges]
        types = [self._type("arc", label, edge) for label, edge in zip(labels, edges, strict=True)]
        clash = not self.ours and any(edge.id in self.names.taken for edge in edges)
        for edge, label, type in zip(edges, labels, types, strict=True):
            self._add_edge(edge, label, type, "edge:" if clash else "")
        for name, first in self.arc_types.items():
            dangling = mapping.arc_type(name, (), [()] * len(first.ends), first.directions)
            self.draft.add(dangling, first.line, provisional=True)
        mapping.infer_signatures(self.draft)
        native.note_absent_anchors(self.draft)

    def _take_links(self) -> dict[str, list[str]]:
        links: dict[str, list[str]] = {}
        for edge in self.network.edges:
            if edge.data.get(EDGE_LABEL) == "IsA":
                links.setdefault(edge.ends[0], []).append(self.nodes.get(edge.ends[-1], edge.ends[-1]))
        self.network.edges[:] = [edge for edge in self.network.edges if edge.data.get(EDGE_LABEL) != "IsA"]
        return links

    def _type(self, kind: str, label: str, element: Element) -> str:
        if label in self.declared:
            return label
        if (kind, label) not in self.types:
            name = self.types[kind, label] = self.names.claim(label, self.stem if label in BUILTINS else "type")
            if kind == "node":
                self.draft.add(Component(name, "node", TYPE_LEVEL, ("Node",)), element.line, provisional=True)
            else:
                self.arc_types[name] = element
        return self.types[kind, label]

    def _add_edge(self, edge: Element, label: str, type: str, prefix: str) -> None:
        anchors = [self.nodes[end] if end in self.nodes else self._absent(end) for end in edge.ends]
        made = edge_name(anchors[0], label, ", ".join(anchors[1:]), directed="TO" in edge.directions)
        name = self.names.claim(made if edge.id is None else prefix + edge.id)
        self._add(name, "arc", (type,), tuple(zip(anchors, edge.directions, strict=True)), edge)

    def _absent(self, end: str) -> str:
        """An end that is no node must not land on a type or an edge that happens to have its name."""
        self.nodes[end] = self.names.claim(end, "node")
        return self.nodes[end]

    def _add(
        self, name: str, kind: str, parents: tuple[str, ...], terminals: Sequence[tuple[str, str]], element: Element
    ) -> None:
        extra = _extra(element.data.pop(EXTRA, None), element.line, self.version) if self.ours else {}
        attributes = {key: Attribute(value) for key, value in element.data.items()}
        component = Component(name, kind, INSTANCE_LEVEL, parents, terminals, attributes)
        if extra:
            try:
                component = native.from_data(_merged(native.as_data(component), extra))
            except (TypeError, ValueError, AttributeError, KeyError) as error:
                raise BadFile(f"the data `{EXTRA}` of {shown(name)} is malformed: {error}", line=element.line) from None
        self.draft.add(component, element.line)


def _merged(plain: dict[str, Any], extra: dict[str, Any]) -> dict[str, Any]:
    """What another tool may have edited, the plain data, counts before the extra."""
    merged = plain | {key: extra[key] for key in ("level", *_WHOLE_FIELDS) if key in extra}
    merged["parents"] = [*plain["parents"], *extra.get("parents", ())]
    merged["attributes"] = extra.get("attributes", {}) | plain.get("attributes", {})
    for key, rank in extra.get("ranks", {}).items():
        if key in plain.get("attributes", {}):
            merged["attributes"][key] = rank | {"value": plain["attributes"][key]}
    if "ends" in extra and sorted(extra["ends"]) == sorted(anchor for anchor, _ in plain["terminals"]):
        merged["terminals"] = [[anchor, "NONE"] for anchor in extra["ends"]]
    return merged


def fill(draft: Draft, network: Network, stem: str) -> Draft:
    _Reader(network, draft, stem).read()
    return draft


def _is_plain(key: str, value: Scalar) -> bool:
    """Whether GraphML and networkx both hold this as it is."""
    if key in _RESERVED or NOT_XML.search(key) or value is None:
        return False
    return not NOT_XML.search(value) if isinstance(value, str) else type(value) is not int or abs(value) < 2**63


def _element(component: Component, parents: Sequence[str], label_key: str) -> Element:
    whole, data = native.as_data(component), dict[str, Scalar]()
    extra: dict[str, Any] = {key: whole[key] for key in _WHOLE_FIELDS if key in whole}
    if parents:
        data[label_key] = parents[0]
    if parents[1:]:
        extra["parents"] = parents[1:]
    if component.level != INSTANCE_LEVEL:
        extra["level"] = component.level
    for key, (value, priority, flags) in component.attributes.items():
        if not _is_plain(key, value) or key == "labels" or (key == "type" and not parents):
            extra.setdefault("attributes", {})[key] = whole["attributes"][key]
            continue
        data[key] = value
        if priority or flags:
            extra.setdefault("ranks", {})[key] = {"priority": priority, "flags": flags}
    ends, directions = [str(end) for end, _ in component.terminals], [way for _, way in component.terminals]
    if "NONE" in directions:  # networkx keeps neither the order of such ends, nor such an edge among directed ones
        extra["ends"] = ends
    if extra:
        data[EXTRA] = native.dumped(extra)
    return Element(component.name, data, None, ends, tuple(directions))


def _writable(component: Component) -> bool:
    names = (component.name, *component.parents)
    return component.name not in BUILTINS and all(name and not NOT_XML.search(name) for name in names)


def is_edge(arc: Component, nodes: Container[str | None]) -> bool:
    directions = tuple(direction for _, direction in arc.terminals)
    return arc.kind == "arc" and directions in (DIRECTED, UNDIRECTED) and all(end in nodes for end, _ in arc.terminals)


def network_of(components: Sequence[Component]) -> Network:
    """The instances, labelled by type. Types are there too, linked by `IsA` edges, unless they are mere labels."""
    nodes = {one.name: one for one in components if one.kind == "node" and _writable(one)}
    instances = {name: node for name, node in nodes.items() if node.level >= INSTANCE_LEVEL}
    if instances and not any(mapping.own_parents(node) for name, node in nodes.items() if name not in instances):
        nodes = instances
    network = Network()
    for name, node in nodes.items():
        linked = [one for one in node.parents if one in nodes and nodes[one].level == node.level]
        network.nodes[name] = _element(node, [one for one in node.parents if one not in linked], NODE_LABEL)
        network.edges += [Element(None, {EDGE_LABEL: "IsA"}, None, (name, parent)) for parent in linked]
    edges = {one.name: one for one in components if _writable(one) and is_edge(one, nodes)}
    network.edges += [_element(edge, edge.parents, EDGE_LABEL) for edge in edges.values()]
    rest = [native.as_data(one) for one in components if one.name not in nodes and one.name not in edges]
    network.extra = native.dumped({"version": native.VERSION, "components": rest})
    return network
