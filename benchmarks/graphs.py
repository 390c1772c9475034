"""Load, closure and validation of a typed graph, beside pySHACL and networkx; and the cost of one checked edit.

    pip install ".[bench]"
    python benchmarks/graphs.py [--quick]

Each job starts from the same Python lists, in a process of its own, and must find exactly the arcs planted as wrong.
Times are CPU seconds. Memory is the peak of the whole process, input lists included.
"""

from __future__ import annotations

import argparse
import json
import random
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

NODE_TYPES, ARC_TYPES, WRONG_ONE_IN = 1000, 100, 1000
SMALL, LARGE = 100_000, 1_000_000
EDITS, ROUNDS, TURNS = 400, 7, 5


class Data(NamedTuple):
    node_types: dict[str, list[str]]  # with their parents
    arc_types: dict[str, tuple[str, str]]  # with their domain and range
    nodes: list[tuple[str, str]]
    arcs: list[tuple[str, str, str, str]]  # name, type, source, target
    wrong: set[str]


def generate(size: int) -> Data:
    """A tenth of the node types have two parents. Of the other components, 40% are nodes and 60% binary arcs."""
    rng, types, above = random.Random(1), dict[str, list[str]](), dict[str, set[str]]()
    for index in range(NODE_TYPES):
        parents = sorted({f"C{rng.randrange(index)}" for _ in range(2 if index % 10 == 0 else 1)}) if index else []
        types[f"C{index}"] = parents
        above[f"C{index}"] = {f"C{index}"}.union(*(above[parent] for parent in parents))
    arc_types = {f"p{n}": (f"C{rng.randrange(1, 50)}", f"C{rng.randrange(1, 50)}") for n in range(ARC_TYPES)}
    count = size - NODE_TYPES - ARC_TYPES
    nodes = [(f"n{index}", f"C{index % NODE_TYPES}") for index in range(count * 2 // 5)]
    below = {end: [name for name, type in nodes if end in above[type]] for end in {*sum(arc_types.values(), ())}}
    arcs, wrong = [], set()
    for index in range(count - len(nodes)):
        type = f"p{rng.randrange(ARC_TYPES)}"
        source, target = (rng.choice(below[end]) for end in arc_types[type])
        if index % WRONG_ONE_IN == 0:
            target = nodes[0][0]  # of the root type, which no arc type accepts
            wrong.add(f"a{index}")
        arcs.append((f"a{index}", type, source, target))
    return Data(types, arc_types, nodes, arcs, wrong)


def with_loosely(data: Data) -> tuple[set[str], Any]:
    """Through the draft that every file reader fills."""
    from loosely.prolog import Graph
    from loosely.prolog.model import Component, Draft

    parts = [Component(name, "node", 2, tuple(parents) or ("Node",)) for name, parents in data.node_types.items()]
    parts += [Component(name, "arc", 2, ("Arc",), ((a, "FROM"), (b, "TO"))) for name, (a, b) in data.arc_types.items()]
    parts += [Component(name, "node", 3, (type,)) for name, type in data.nodes]
    parts += [Component(name, "arc", 3, (type,), ((a, "FROM"), (b, "TO"))) for name, type, a, b in data.arcs]
    graph = Graph._from_draft(Draft("generated", parts))
    for name in data.node_types:
        graph.ancestors(name)
    return {violation.component for violation in graph.violations()}, graph


def with_pyshacl(data: Data) -> tuple[set[str], Any]:
    """`sh:class` on both ends of each property, with no inference."""
    import pyshacl
    from rdflib import RDF, RDFS, SH, BNode, Graph, Namespace

    space, graph, shapes = Namespace("urn:x:"), Graph(), Graph()
    for name, parents in data.node_types.items():
        for parent in parents:
            graph.add((space[name], RDFS.subClassOf, space[parent]))
    for name, type in data.nodes:
        graph.add((space[name], RDF.type, space[type]))
    for _, type, source, target in data.arcs:
        graph.add((space[source], space[type], space[target]))
    for name, ends in data.arc_types.items():
        for selector, end in zip((SH.targetSubjectsOf, SH.targetObjectsOf), ends, strict=True):
            shape = BNode(f"{name}-{len(shapes)}")
            shapes.add((shape, RDF.type, SH.NodeShape))
            shapes.add((shape, selector, space[name]))
            shapes.add((shape, SH["class"], space[end]))
    _, report, _ = pyshacl.validate(graph, shacl_graph=shapes, inference="none")
    bad = {
        (
            str(shapes.value(shape, SH.targetObjectsOf))[len(space) :],
            str(report.value(result, SH.focusNode))[len(space) :],
        )
        for result, shape in report.subject_objects(SH.sourceShape)
    }
    return {name for name, type, _, target in data.arcs if (type, target) in bad}, None


def with_networkx(data: Data) -> tuple[set[str], Any]:
    """A script for this one check."""
    import networkx

    types, graph = networkx.DiGraph(data.node_types), networkx.MultiDiGraph()
    graph.add_nodes_from((name, {"type": type}) for name, type in data.nodes)
    graph.add_edges_from((source, target, name, {"type": type}) for name, type, source, target in data.arcs)
    above, type_of = {name: networkx.descendants(types, name) | {name} for name in types}, dict(graph.nodes("type"))
    return {
        name
        for *ends, name, type in graph.edges(keys=True, data="type")
        if any(wanted not in above[type_of[end]] for end, wanted in zip(ends, data.arc_types[type], strict=True))
    }, None


JOBS: dict[str, tuple[str, Callable[[Data], tuple[set[str], Any]]]] = {
    "loosely": ("loosely.prolog", with_loosely),
    "pySHACL": ("pyshacl", with_pyshacl),
    "networkx": ("networkx", with_networkx),
}


def edit_times(graph: Any, data: Data) -> dict[str, float]:
    """The first edit, which builds Prolog's indexes, and the median of several rounds after it."""
    good = iter(random.Random(2).sample([arc for arc in data.arcs if arc[0] not in data.wrong], EDITS * ROUNDS + 1))

    def timed(count: int) -> float:
        start = time.process_time()
        for _ in range(count):
            name, type, source, target = next(good)
            graph.add_arc(f"new {name}", type, [(source, "FROM"), (target, "TO")])
        return (time.process_time() - start) / count

    return {"first edit": timed(1), "edit": statistics.median(timed(EDITS) for _ in range(ROUNDS))}


def measure(job: str, size: int) -> dict[str, float]:
    data, (module, work) = generate(size), JOBS[job]
    __import__(module)
    start = time.process_time()
    found, graph = work(data)
    figures = {"seconds": time.process_time() - start}
    if found != data.wrong:
        raise SystemExit(f"{job} found {len(found)} wrong arcs, not the {len(data.wrong)} that were planted")
    figures |= {} if graph is None else edit_times(graph, data)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return figures | {"GB": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}


def in_child(job: str, size: int) -> dict[str, float]:
    command = [sys.executable, __file__, "--job", job, "--size", str(size)]
    return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def summary(job: str, size: int, runs: Sequence[dict[str, float]]) -> dict[str, float]:
    """The medians, which it also prints."""
    figures = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
    edits = (
        f"; add_arc {figures['edit'] * 1e3:.2f} ms, the first {figures['first edit']:.2f} s"
        if "edit" in figures
        else ""
    )
    print(f"{job:9} {size:>9,}: {figures['seconds']:5.2f} s, {figures['GB']:.2f} GB{edits}", flush=True)
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="leave out the million")
    parser.add_argument("--job", choices=JOBS, help="run just this, and print its figures as JSON")
    parser.add_argument("--size", type=int, default=SMALL, help="components, for --job")
    options = parser.parse_args()
    if options.job:
        print(json.dumps(measure(options.job, options.size)))
        return 0
    turns = [{job: in_child(job, SMALL) for job in JOBS} for _ in range(TURNS)]  # so that a busy spell slows all alike
    ours, shacl, script = (summary(job, SMALL, [turn[job] for turn in turns]) for job in JOBS)
    targets = [("times as fast as pySHACL", shacl["seconds"] / ours["seconds"], "at least", 3.0)]
    if not options.quick:
        large = summary("loosely", LARGE, [in_child("loosely", LARGE)])
        targets += [
            ("times as long at a million", large["seconds"] / ours["seconds"], "at most", 13),
            ("GB at a million", large["GB"], "at most", 1.5),
            ("times as long for add_arc at a million", large["edit"] / ours["edit"], "at most", 2),
        ]
    print(f"{ours['seconds'] / script['seconds']:6.2f} times as long as networkx")
    met = [figure >= bound if side == "at least" else figure <= bound for _, figure, side, bound in targets]
    for (what, figure, side, bound), holds in zip(targets, met, strict=True):
        print(f"{figure:6.2f} {what} (target: {side} {bound:g}){'' if holds else '  MISSED'}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
