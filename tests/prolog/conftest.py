from pathlib import Path

import pytest

from loosely import Graph
from loosely._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples" / "graphs"


@pytest.fixture
def zoo():
    graph = Graph()
    for name, parent in ("Animal", "Node"), ("Cat", "Animal"), ("Food", "Node"), ("Fish", "Food"):
        graph.add_node(name, parent, 2)
    graph.add_node("tom", "Cat")
    graph.add_node("cod", "Fish")
    graph.add_arc("eats", "Arc", [("Animal", "FROM"), ("Food", "TO")])
    graph.add_arc("meal", "eats", [("tom", "FROM"), ("cod", "TO")])
    return graph


@pytest.fixture
def state():
    """All that a graph holds, as text that tells `1` from `1.0` and `True`."""
    return lambda graph: {name: repr(graph[name]) for name in graph}


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def turtle(file):
    """Writes statements to a file, under the usual prefixes; `:` is the file's own."""
    spaces = {
        "": "urn:x#",
        "other": "urn:y#",
        "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
        "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
        "owl": "http://www.w3.org/2002/07/owl#",
        "xsd": "http://www.w3.org/2001/XMLSchema#",
        "schema": "https://schema.org/",
    }
    prefixes = " ".join(f"@prefix {prefix}: <{iri}> ." for prefix, iri in spaces.items())
    return lambda text, name="g.ttl": file(name, f"{prefixes}\n{text}")


@pytest.fixture
def work():
    return """:Person a owl:Class . :Company a owl:Class .
:worksFor a owl:ObjectProperty ; rdfs:domain :Person ; rdfs:range :Company .
:salary a owl:DatatypeProperty ; rdfs:domain :Person ; rdfs:range xsd:integer .
"""


@pytest.fixture
def library():
    return EXAMPLES / "library.ttl"


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main(["graph", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run
