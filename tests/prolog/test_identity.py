"""A component keeps its IRI, its literals and its label; and each of them finds it."""

import json
import math
import random
import re
from pathlib import Path

import networkx
import pytest
import rdflib
from rdflib.compare import isomorphic

from loosely import Graph, GraphViolation

SYNTAXES = {"ttl": "turtle", "trig": "trig", "nt": "nt", "nq": "nquads", "rdf": "xml", "jsonld": "json-ld"}
LITERALS = [
    *("1234567.89", "0.00000010", "1.2345678901234e10", '"+007"^^xsd:int', '"1"^^xsd:boolean', '"-INF"^^xsd:float'),
    *('"2020-11-12T10:00:00.0Z"^^xsd:dateTime', '"x"^^xsd:integer', '"a"^^xsd:string', '"a"', '"a"@en-GB', '"b"@de'),
    *('""', r'"\"q\" \\ \n\r\t 猫 <&>"', '"7"^^other:unit'),
]
RESOURCES = [":A", ":B", ":p", ":q", ":a", ":b", ":Node", "other:A", "<urn:z/1>", "<urn:z/>", "_:x", "_:y"]
SHAPES = [
    *("{r} a owl:Class", "{r} a rdf:Property", "{r} a {r}", "{r} rdfs:subClassOf {r}", "{r} rdfs:subPropertyOf {r}"),
    *("{r} :p {r}", "{r} :p {l}", "{r} :p {l}, {l}", "{r} other:p {l}", "{r} rdfs:label {l}", "{r} :label {l}"),
    *("{r} rdfs:domain {r}", "{r} schema:rangeIncludes {r}", "{r} rdfs:range [ owl:unionOf ({r} {r}) ]"),
    *("{r} owl:equivalentClass {r}", "{r} owl:disjointWith {r}", "{r} rdfs:subClassOf [ owl:onProperty {r} ]"),
    *("{r} owl:equivalentClass [ owl:intersectionOf ({r} {r}) ]", "{r} owl:equivalentProperty {r}", "{r} a {l}"),
]
PETS = """:X1 a owl:Class ; rdfs:label "animal" . :X2 rdfs:subClassOf :X1 ; rdfs:label "cat"@en, "chat"@fr .
:X3 a owl:Class ; rdfs:label "food" .
:R1 rdfs:label "eats" ; rdfs:range :X3 . :i1 a :X2 ; rdfs:label "Tom" ; :R1 :i1 ."""


pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # rdflib's, of itself


@pytest.fixture
def quads(monkeypatch):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)
    return lambda path: set(rdflib.Dataset().parse(path, format=SYNTAXES[path.suffix[1:]]).quads())


def triples(quads):
    graph = rdflib.Graph()
    graph += (quad[:3] for quad in quads)
    return graph


def random_statement(dice):
    pools = {"{r}": RESOURCES, "{l}": LITERALS}
    return re.sub("{[rl]}", lambda hole: dice.choice(pools[hole[0]]), dice.choice(SHAPES))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("ending", [*SYNTAXES, "json", "graphml"])
def test_converting_any_rdf_alters_no_triple(turtle, quads, tmp_path, ending):
    for seed in range(15):
        dice = random.Random(f"{ending}{seed}")
        statements = [random_statement(dice) for _ in range(25)]
        source = turtle(" .\n".join([":A a owl:Class", ":p a rdf:Property", *statements, ""]))
        out = tmp_path / f"out.{ending}"
        assert Graph.load(source).save(out) == {}, source.read_text()
        if ending not in SYNTAXES:
            Graph.load(out).save(out := tmp_path / "back.ttl")
        assert isomorphic(triples(quads(out)), triples(quads(source))), source.read_text()


@pytest.mark.filterwarnings("ignore")
def test_named_graphs_are_read_as_one_and_kept_where_a_format_has_them(turtle, quads, tmp_path):
    source = turtle(":g {\n  :A a owl:Class .\n  :B rdfs:subClassOf :A }\n:h { :B rdfs:subClassOf :A, :B }", "g.trig")
    graph = Graph.load(source)
    for ending in "trig", "nq", "jsonld":
        assert graph.save(out := tmp_path / f"out.{ending}") == {}
        assert quads(out) == quads(source) and Graph.load(out).isa("B", "A")
    assert graph.save(tmp_path / "out.ttl") == {"names of graphs": 2}


def test_an_edit_changes_only_its_own_triples(turtle, quads, work, tmp_path):
    data = ':born rdfs:range xsd:date . :ann a :Person ; :born "%s"^^xsd:date ; rdfs:label "A"@en, "Ä"@de . '
    graph = Graph.load(turtle(work + data % "1990-01-01" + ":acme a :Company . :ann :worksFor :acme ."))
    graph.set_attr("ann", "born", "1991-02-03")
    graph.remove("acme")
    graph.save(out := tmp_path / "out.ttl")
    assert quads(out) == quads(turtle(work + data % "1991-02-03"))


def test_relative_iris_stay_relative(file, tmp_path):
    Graph.load(file("a.ttl", "<#A> a <http://www.w3.org/2000/01/rdf-schema#Class> ; <p> <../up>, </top>, <> .")).save(
        out := tmp_path / "b.ttl"
    )
    assert "<#A> a" in out.read_text() and "<p> <../up>, </top>, <> ." in out.read_text()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("ending", ["yaml", "csv", "obo", "graphml"])
def test_iris_and_labels_pass_through_poorer_formats(turtle, tmp_path, ending):
    Graph.load(turtle(PETS.partition("\n")[0])).save(out := tmp_path / f"out.{ending}")
    graph = Graph.load(out)
    assert (graph["cat"].iri, graph["urn:x#X1"].label, graph.isa("cat", "animal")) == ("urn:x#X2", "animal", True)


@pytest.mark.parametrize("text", ["X2", "cat", "chat", ":X2", "urn:x#X2", "<urn:x#X2>"])
def test_a_question_takes_a_name_a_label_a_curie_or_an_iri(turtle, cli, text):
    assert Graph.load(path := turtle(PETS)).find(text) == "X2"
    assert cli("query", path, "parents", text, "--labels")[:2] == (0, "X1: animal\n")


def test_a_label_that_two_share_is_refused_and_one_that_is_edited_moves(turtle, cli):
    graph = Graph.load(path := turtle(PETS + ':X4 a owl:Class ; rdfs:label "food" .'))
    assert "`food` could be `X3` or `X4`" in cli("query", path, "parents", "food")[2]
    graph.set_attr("X4", "label", "drink")
    assert (graph.find("food"), graph.find("drink")) == ("X3", "X4")
    graph.remove("X4")
    with pytest.raises(GraphViolation, match="not in the graph"):
        graph.find("urn:x#X4")


def test_messages_and_pictures_show_labels(turtle, cli):
    path = turtle(PETS)
    message = "`i1 -R1-> i1` (Tom -eats-> Tom) breaks ArcConformance: terminal 2 is on `i1` (Tom), but `R1` (eats)"
    assert message in cli("check", path)[1]
    assert 'label="Tom"' in cli("draw", path, "--around", "cat")[1]


def test_the_labels_of_yed_and_gephi_are_read(file):
    text = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">
    <key id="d"/><key id="label"/><graph>
    <node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>Pump<y:LabelModel>x</y:LabelModel></y:NodeLabel>
    <y:NodeLabel>second</y:NodeLabel></y:ShapeNode></data></node><node id="n1"><data key="label">Tank</data></node>
    <edge id="e0" source="n0" target="n1"><data key="d"><y:Line><y:EdgeLabel>fills</y:EdgeLabel></y:Line></data></edge>
    </graph></graphml>"""
    graph = Graph.load(file("g.graphml", text))
    assert [graph[name].label for name in ("n0", "n1", "e0")] == ["Pump", "Tank", "fills"]


def strictly(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.filterwarnings("ignore")
def test_other_programs_can_read_infinite_floats(tmp_path, state, cli):
    graph = Graph()
    graph.add_node("A", contents={"far": [math.inf], "$float": "NaN", "$$float": 1})
    graph.set_attr("A", "low", -math.inf)
    graph.set_attr("A", "odd", math.nan, 1)
    for ending in "json", "graphml", "ttl", "csv":
        graph.save(tmp_path / f"g.{ending}")
        assert Graph.load(tmp_path / f"g.{ending}").get_values("A", "low") == [-math.inf]
    assert state(Graph.load(tmp_path / "g.json")) == state(Graph.load(tmp_path / "g.graphml")) == state(graph)
    assert strictly((tmp_path / "g.json").read_text())["version"] == 2
    assert strictly(cli("query", tmp_path / "g.json", "values", "A", "low", "--json")[1]) == [{"$float": "-Infinity"}]
    assert strictly(networkx.read_graphml(tmp_path / "g.graphml").nodes["A"]["loosely"])["level"] == 2
    assert ">-Infinity<" in (tmp_path / "g.graphml").read_text() and '"-INF"^^' in (tmp_path / "g.ttl").read_text()


def test_version_1_has_bare_infinities_and_no_escapes(file):
    entry = '{"name": "a", "kind": "node", "level": 2, "attributes": {"x": Infinity}, "contents": {"$float": "NaN"}}'
    graph = Graph.load(file("g.json", '{"format": "loosely-graph", "version": 1, "components": [%s]}' % entry))  # noqa: UP031
    assert (graph.get_values("a", "x"), graph["a"].contents) == ([math.inf], {"$float": "NaN"})


def test_version_2_still_opens():
    graph = Graph.load(Path(__file__).with_name("version-2.json"))
    assert (graph["Anna"].iri, graph.get_values("ann", "height")) == ("urn:x#ann", [math.inf])
    assert graph.isa("ann", "Human") and [one.name for one in graph.unchecked()] == ["urn:y#Agent"]
    assert [(one.rule, one.component) for one in graph.violations()] == [("LiteralConformance", "ann")]
