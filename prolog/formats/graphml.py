"""GraphML. Nested graphs are flattened, and a hyperedge is an arc with a terminal for each endpoint."""

from __future__ import annotations

import dataclasses
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from xml.sax.saxutils import escape, quoteattr

from loosely.prolog.formats import files, properties, safe_xml
from loosely.prolog.formats.properties import DIRECTED, EXTRA, UNDIRECTED, Element, Network
from loosely.prolog.model import BadFile, Component, Draft, Scalar, shown

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_PARSERS: dict[str, Callable[[str], Scalar]] = {
    "boolean": lambda text: _TRUTH[text.strip().lower()],
    **dict.fromkeys(("int", "long", "integer", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
}
_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}
_ENDPOINTS = {"in": "TO", "out": "FROM"}
_DRAWN_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text")  # yEd's
_STRUCTURE = ("graphml", "graph", "key", "default", "node", "edge", "hyperedge", "endpoint", "data")


@dataclasses.dataclass
class _Open:
    """An element whose end tag is still to come."""

    tag: str
    fields: dict[str, str]
    line: int
    text: list[str] = dataclasses.field(default_factory=list)
    data: dict[str, Scalar] = dataclasses.field(default_factory=dict)
    ends: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    has_markup: bool = False
    label: str = ""  # the first that its markup draws

    def need(self, field: str) -> str:
        if field not in self.fields:
            raise BadFile(f"this <{self.tag}> has no `{field}`", line=self.line)
        return self.fields[field]


class _Reader:
    def __init__(self, text: str, draft: Draft) -> None:
        self.draft, self.network = draft, Network()
        self.keys: dict[tuple[str, str], dict[str, str]] = {}  # by id and domain, since some programs reuse ids
        self.defaults: dict[str, dict[str, Scalar]] = {"node": {}, "edge": {}, "hyperedge": {}}
        self.open: list[_Open] = []
        self.namespace = ""  # that of the root, since programs spell it in several ways
        self.skipping = 0
        self.label_depth: int | None = None  # how deep in skipped markup the label is that is being read
        self.parser = safe_xml.Parser(text)
        self.parser.expat.StartElementHandler = self._start
        self.parser.expat.EndElementHandler = self._end
        self.parser.expat.CharacterDataHandler = self._text

    def _start(self, name: str, fields: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if not self.open and tag != "graphml":
            raise BadFile(f"this is not GraphML: its root element is {shown(tag)}", line=self.parser.line)
        if not self.open:
            self.namespace = namespace
        in_data = bool(self.open) and self.open[-1].tag in ("data", "default")
        if self.skipping or in_data or tag not in _STRUCTURE or namespace not in ("", self.namespace):
            if not self.skipping and not in_data:
                self.draft.passed_over[f"<{tag}> elements"] += 1
            if in_data and tag in _DRAWN_LABELS and not self.open[-1].label.strip():
                self.label_depth = self.skipping + 1
            self.open[-1].has_markup = True
            self.skipping += 1
            return
        element = _Open(tag, fields, self.parser.line)
        if tag == "key":
            self.keys[element.need("id"), fields.get("for", "all")] = self.keys[fields["id"], "any"] = fields
        elif self.open and "edgedefault" in self.open[-1].fields:
            fields.setdefault("edgedefault", self.open[-1].fields["edgedefault"])
        self.open.append(element)

    def _text(self, text: str) -> None:
        if not self.skipping and self.open[-1].tag in ("data", "default"):
            self.open[-1].text.append(text)
        elif self.skipping == self.label_depth:
            self.open[-1].label += text

    def _end(self, name: str) -> None:
        if self.skipping:
            self.label_depth = None if self.skipping == self.label_depth else self.label_depth
            self.skipping -= 1
            return
        element = self.open.pop()
        match element.tag:
            case "data":
                self._data(element, self.open[-1])
            case "default":
                key = self.open[-1].fields if self.open[-1].tag == "key" else {}
                for domain, defaults in self.defaults.items():
                    if key and key.get("for", "all") in (domain, "all"):
                        self._put(defaults, key, element)
            case "node":
                self._node(element)
            case "endpoint":
                self.open[-1].ends.append(
                    (element.need("node"), _ENDPOINTS.get(element.fields.get("type", ""), "NONE"))
                )
            case "edge" | "hyperedge":
                self._edge(element)

    def _data(self, element: _Open, owner: _Open) -> None:
        id = element.need("key")
        if (id, "any") not in self.keys:
            self.draft.note_undeclared(id, element.line)
        key = self.keys.get((id, owner.tag)) or self.keys.get((id, "any"), {"id": id})
        if owner.tag in self.defaults:
            self._put(owner.data, key, element)
        elif key.get("attr.name") == EXTRA:
            self.network.extra = "".join(element.text)
        else:
            self.draft.passed_over[f"data on <{owner.tag}>"] += 1

    def _put(self, data: dict[str, Scalar], key: dict[str, str], element: _Open) -> None:
        text, name, type = "".join(element.text), key.get("attr.name", key["id"]), key.get("attr.type", "").lower()
        if element.has_markup:
            self.draft.passed_over["data that is markup, such as a drawing"] += 1
            if element.label.strip():
                data.setdefault("label", element.label.strip())
        elif type in _PARSERS and not text.strip():
            self.draft.passed_over["empty values"] += 1
        else:
            try:
                data[name] = _PARSERS.get(type, str)(text)
            except (KeyError, ValueError):
                raise BadFile(f"{shown(name)} is of type {type}, but is {shown(text)}", line=element.line) from None

    def _node(self, element: _Open) -> None:
        id = element.need("id")
        if first := self.network.nodes.get(id):
            raise BadFile(f"the node {shown(id)} is also declared on line {first.line}", line=element.line)
        self.network.nodes[id] = Element(id, self.defaults["node"] | element.data, element.line)

    def _edge(self, element: _Open) -> None:
        if element.tag == "edge":
            by_default = "false" if element.fields.get("edgedefault", "").lower() == "undirected" else "true"
            directed = _TRUTH.get(element.fields.get("directed", by_default).lower())
            if directed is None:
                raise BadFile("`directed` must be true or false", line=element.line)
            ends = element.need("source"), element.need("target")
            element.ends = list(zip(ends, DIRECTED if directed else UNDIRECTED, strict=True))
        if not element.ends:
            raise BadFile("this <hyperedge> has no <endpoint>", line=element.line)
        data, (nodes, directions) = self.defaults[element.tag] | element.data, zip(*element.ends, strict=True)
        self.network.edges.append(Element(element.fields.get("id"), data, element.line, nodes, directions))


def read(file: files.File) -> Draft:
    reader = _Reader(safe_xml.text_of(file.data, file.encoding), Draft(file.path))
    reader.parser.parse()
    edges = reader.network.edges
    ids = [edge.id for edge in edges if edge.id is not None]
    if len(set(ids)) < len(ids) and all(map(str.isdecimal, ids)):  # networkx numbers the edges of each pair from 0
        edges[:] = [edge._replace(id=None) for edge in edges]
    return properties.fill(reader.draft, reader.network, file.stem)


def _pieces(network: Network) -> Iterator[str]:
    keys: dict[tuple[str, str, str], str] = {}

    def data(domain: str, values: dict[str, Scalar]) -> str:
        parts = []
        for name, value in values.items():
            key = keys.setdefault((domain, name, _TYPES[type(value)]), f"d{len(keys)}")
            text = escape(value, {"\r": "&#13;"}) if isinstance(value, str) else json.dumps(value)  # as Java has it
            parts.append(f'<data key="{key}">{text}</data>')
        return "".join(parts)

    undirected = bool(network.edges) and all(edge.directions == UNDIRECTED for edge in network.edges)
    body = [data("graph", {EXTRA: network.extra})]
    body += [f"<node id={quoteattr(id)}>{data('node', node.data)}</node>" for id, node in network.nodes.items()]
    for edge in network.edges:
        fields = "" if edge.id is None else f" id={quoteattr(edge.id)}"
        fields += f" source={quoteattr(edge.ends[0])} target={quoteattr(edge.ends[1])}"
        fields += ' directed="false"' if edge.directions == UNDIRECTED and not undirected else ""
        body.append(f"<edge{fields}>{data('edge', edge.data)}</edge>")
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="{_NAMESPACE}">\n'
    for (domain, name, kind), key in keys.items():
        yield f'  <key id="{key}" for="{domain}" attr.name={quoteattr(name)} attr.type="{kind}"/>\n'
    yield f'  <graph edgedefault="{"undirected" if undirected else "directed"}">\n'
    yield from (f"    {line}\n" for line in body)
    yield "  </graph>\n</graphml>\n"


def write(components: Sequence[Component], format: str) -> files.Written:
    return files.Written(_pieces(properties.network_of(components)), Counter())
