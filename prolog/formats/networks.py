"""networkx graphs, in memory."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from loosely.prolog import arguments
from loosely.prolog.formats import files, properties
from loosely.prolog.formats.properties import DIRECTED, EXTRA, UNDIRECTED, Element, Network
from loosely.prolog.model import Component, Draft, Scalar, shown


def _scalars(data: Mapping[Any, Any], skipped: set[str]) -> dict[str, Scalar]:
    kept = {}
    for key, value in data.items():
        try:
            kept[str(key)] = arguments.scalar(value.item() if getattr(value, "shape", None) == () else value)  # numpy's
        except TypeError:
            skipped.add(str(key))
    return kept


def read(graph: Any) -> Draft:
    if not isinstance(graph, files.library("networkx", "networkx").Graph):
        raise TypeError(f"a networkx graph is needed, not {graph!r:.60}")
    network, skipped = Network(extra=graph.graph.get(EXTRA)), set[str]()
    for node, data in graph.nodes(data=True):
        if str(node) in network.nodes:
            raise ValueError(f"two nodes would both be called {shown(str(node))}; relabel one of them")
        network.nodes[str(node)] = Element(str(node), _scalars(data, skipped))
    directions = DIRECTED if graph.is_directed() else UNDIRECTED
    for source, target, *key, data in graph.edges(data=True, **{"keys": True} if graph.is_multigraph() else {}):
        id = key[0] if key and isinstance(key[0], str) else None
        network.edges.append(Element(id, _scalars(data, skipped), None, (str(source), str(target)), directions))
    if skipped:
        warnings.warn(
            f"values that are not scalars were passed over, under: {', '.join(sorted(skipped))}", stacklevel=3
        )
    return properties.fill(Draft("networkx"), network, "networkx")


def write(components: Sequence[Component]) -> Any:
    networkx, network = files.library("networkx", "networkx"), properties.network_of(components)
    undirected = bool(network.edges) and all(edge.directions == UNDIRECTED for edge in network.edges)
    graph = networkx.MultiGraph() if undirected else networkx.MultiDiGraph()
    graph.graph[EXTRA] = network.extra
    graph.add_nodes_from((id, node.data) for id, node in network.nodes.items())
    graph.add_edges_from((*edge.ends, edge.id, edge.data) for edge in network.edges)
    return graph
