import os
from pathlib import Path

import networkx
import pytest

from loosely import Graph, GraphViolation, SpecError

AWKWARD = ["", " ", "Cat's", '"', "\\", ":- halt.", "a\nb\r\n", "猫 <b>&amp;", "\0", "\ud800", "node", "edge", "{}"]
PREFIXES = """@prefix : <urn:x#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix other: <urn:y#> .
"""
RDF_XML = """<?xml version="1.0"?><!DOCTYPE r [%s]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#">
<rdfs:Class rdf:about="urn:x#A"><rdfs:label>&e9;</rdfs:label></rdfs:Class></rdf:RDF>"""
BOMB = '<!ENTITY e0 "aaaaaaaa">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
SAVED = '{"format": "loosely-graph", "version": %s, "components": [\n%s]}'


def graphml(body, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}\n<graph>\n{body}</graph></graphml>'


@pytest.fixture
def rich(zoo):
    for index, name in enumerate(AWKWARD):
        zoo.add_node(name, "Cat", contents={"n": [index]})
        zoo.set_attr(name, name, name, index, ["PRIVATE"])
        zoo.add_arc(f"{name}!", "Arc", [(name, "NONE"), ("tom", "NONE")], 3)
    for key, value in {"big": 10**30, "no": None, "yes": True, "real": 1.0, "labelV": 1, "type": "x"}.items():
        zoo.set_attr("tom", key, value)
    zoo.add_isa("tom", "Fish")
    zoo.add_node("kitten", "tom")
    zoo.add_arc("about", "Arc", [("meal", "BIDIRECT"), (None, "TO"), (zoo.link("tom", "Fish"), "NONE")])
    zoo.add_constraint("eats", "AnyOf", terminal=2, types=["Food", "Cat"])
    zoo.set_attr("T", "note", "top")
    return zoo


@pytest.mark.parametrize("name", ["g.json", "g.graphml", "no-ending"])
def test_json_and_graphml_keep_everything(rich, state, tmp_path, name):
    assert rich.save(tmp_path / name) == {}
    assert state(Graph.load(tmp_path / name)) == state(rich)


def test_networkx_keeps_everything(rich, state, library, file):
    for graph in rich, Graph.load(library.with_name("instruments.csv")), Graph():
        assert state(Graph.from_networkx(graph.to_networkx())) == state(graph)


def test_networkx_reads_our_graphml_and_we_read_its(zoo, tmp_path):
    zoo.save(path := tmp_path / "zoo.graphml")
    theirs = networkx.read_graphml(path, force_multigraph=True)
    assert {("tom", "cod", "eats"), ("Cat", "Animal", "IsA")} <= set(theirs.edges(data="labelE"))
    theirs.add_edge("cod", "tom", "back", labelE="eats")
    networkx.write_graphml(theirs, path)
    assert [one.component for one in Graph.load(path).violations()] == ["back"]


def test_a_plain_networkx_graph_gets_one_type_of_each_kind():
    graph = Graph.from_networkx(networkx.path_graph(3))
    assert (graph.descendants("node"), graph.descendants("edge")) == (["0", "1", "2"], ["0 -edge- 1", "1 -edge- 2"])
    assert sorted(graph.to_networkx().edges()) == [("0", "1"), ("1", "2")]


def test_version_1_still_opens():
    graph = Graph.load(Path(__file__).with_name("version-1.json"))
    assert (graph.get_values("cod", "alive"), graph["cod"].contents) == ([True], {"tags": ["sea"]})
    assert (graph.link("cod", "Food"), len(graph["eats"].constraints)) == ("cod isa Food", 2)
    assert [(one.rule, one.component, one.location.line) for one in graph.violations()] == [
        ("ArcConformance", "odd", 8)
    ]


@pytest.mark.parametrize("ending", ["ttl", "nt", "rdf", "jsonld"])
def test_rdf_is_written_back(library, tmp_path, state, ending):
    graph = Graph.load(library)
    assert graph.save(path := tmp_path / f"out.{ending}") == {}
    assert state(Graph.load(path)) | {"T": "has the prefixes"} == state(graph) | {"T": "has the prefixes"}


@pytest.mark.parametrize(
    ("ending", "lost"),
    [
        ("yaml", {"arcs": 1, "nodes": 2}),
        ("sif", {"isa links": 2, "names of arcs": 1, "nodes": 4, "anchors": 2}),
        ("csv", {"isa links": 2, "names of arcs": 1, "nodes": 4, "anchors": 2}),
    ],
)
def test_a_poorer_format_counts_what_it_loses(zoo, tmp_path, ending, lost):
    with pytest.warns(UserWarning, match="does not keep everything"):
        assert zoo.save(tmp_path / f"zoo.{ending}") == lost


def test_a_failed_save_leaves_the_old_file_whole(zoo, file, monkeypatch):
    path = file("zoo.json", "old")
    with pytest.raises(SpecError, match="contents of `box`"), zoo.transaction():
        zoo.add_node("box", contents={1, 2})
        zoo.save(path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SpecError, match="No space"):
        zoo.save(path)
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["zoo.json"])


def test_rdf_unions_clashes_and_foreign_terms(file):
    text = """:Node a owl:Class . :B rdfs:subClassOf :Node, :B, other:Bare ; rdfs:label "Be"@de, "Bee"@en .
    other:Bare a rdfs:Class . :p a owl:ObjectProperty ; rdfs:domain [ owl:unionOf (:Node :B) ] ; rdfs:range :B ."""
    graph = Graph.load(file("v.ttl", PREFIXES + text))
    assert (graph.node_types(), graph["B"].parents, graph.get_values("B", "label")) == (
        ["B", "v:Node"],
        ("v:Node",),
        ["Bee"],
    )
    assert graph["p"].terminals == ((None, "FROM"), ("B", "TO"))
    assert graph["p"].constraints == (("AnyOf", {"terminal": 1, "types": ["B", "v:Node"]}),)


def test_short_xml_entities_are_allowed(file):
    assert Graph.load(file("v.owl", RDF_XML % '<!ENTITY e9 "fine">')).get_values("A", "label") == ["fine"]


def test_linkml_classes_and_relations(file):
    text = """default_prefix: ex
classes:
  Node:
  No: &base {is_a: Node}
  Shop: {<<: *base, mixins: [No], attributes: {owner: {range: No}, size: {range: integer}}}
slots:
  near: {domain: Shop, range: Shop}
  beside: {is_a: near, range: No}
  title: {range: string}
"""
    graph = Graph.load(file("s.yaml", text))
    assert (graph["Shop"].parents, graph.arc_types()) == (("No", "ex:Node"), ["Shop.owner", "beside", "near"])
    assert [(one.component, one.location.line) for one in graph.violations()] == [("beside", 8)]


def test_yaml_aliases_are_never_expanded(file):
    laughs = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20))
    assert Graph.load(file("s.yaml", laughs + "classes: {A: {notes: *a20}}")).node_types() == ["A"]


def test_graphml_labels_defaults_hyperedges_and_absent_ends(file):
    keys = '<key id="t" attr.name="labelV"/><key id="w" for="edge" attr.type="int"><default>7</default></key>'
    body = """<node id="1"><data key="t">song</data></node><node id="song"/><edge id="1" source="1" target="song"/>
    <edge id="2" source="1" target="gone"/><hyperedge id="h"><endpoint node="1"/><endpoint node="1"/>
    <endpoint node="song" type="in"/></hyperedge>"""
    graph = Graph.load(file("g.graphml", graphml(body, keys)))
    assert (graph["1"].parents, graph.get_values("edge:1", "w")) == (("type:song",), [7])
    assert graph["edge:h"].terminals == (("1", "NONE"), ("1", "NONE"), ("song", "TO"))
    assert [(one.rule, one.component) for one in graph.violations()] == [("ConfinedToGraph", "edge:2")]
    graph.add_node("gone", "node")
    assert graph.violations() == []


@pytest.mark.parametrize("text", ["a pp b c\nd\n", "a\tpp\tb\t\r\n\r\na\tpp\tc\r\nd\r\n"])
def test_sif_has_several_targets_and_lone_nodes(file, text):
    graph = Graph.load(file("g.sif", text))
    assert (graph.descendants("node"), graph.descendants("pp")) == (list("abcd"), ["a -pp-> b", "a -pp-> c"])


CLEAN = "child,parent,kg\nChat,Bête,4.5\nBête,,\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " | "),
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("child,parent,kg", ' CHILD ,"Parent",KG'),
        CLEAN.replace("Bête,,", "Bête,,n/a"),
        "sep=,\nAnimals, by parent\n,,\n" + CLEAN.replace("\n", ",\n\n,,,\n"),
        ",kg,parent,child\n,4.5,Bête,Chat\n# a note\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_same_graph(file, state, saved):
    assert state(Graph.load(file("a.csv", saved))) == state(Graph.load(file("b.csv", CLEAN)))


@pytest.mark.parametrize(
    ("name", "content", "line", "cause"),
    [
        ("a.csv", "Cat,Animal\n", 1, "what the columns are from `Cat,Animal`"),
        ("a.csv", "child,parent\na,b\nc,d,e\n", 3, "more cells"),
        ("a.csv", 'child,parent\na,b\n"c,d\ne,f\n', 3, "quote"),
        ("a.csv", "child,parent\na,b\nExported today\n", 3, "only one cell"),
        ("a.csv", 'child,parent\na,b\n"c,d\n', 3, "quote"),
        ("a.csv", "source,target\na,\n", 2, "no target"),
        ("a.csv", "source;target;w\na;b;1,234\n", 2, "ambiguous"),
        ("a.csv", CLEAN.encode("cp1252"), 2, "--encoding"),
        ("a.csv", "", None, "empty"),
        ("a.sif", "source\ttarget\ttype\na\tb\tpp\n", 1, "other columns"),
        ("a.sif", "source\ttype\ttarget\tweight\na\tpp\tb\t2\n", 1, "other columns"),
        ("a.sif", "a pp b\nc pp\n", 2, "a target"),
        ("a.ttl", PREFIXES + ":a :b :c .\n:a nope:b :c .\n", 4, "nope"),
        ("a.ttl", PREFIXES + ':a :b "open', 3, "not valid turtle"),
        ("a.rdf", RDF_XML % BOMB, 1, "too much text"),
        ("a.rdf", RDF_XML % '<!ENTITY e9 SYSTEM "secret.txt">', 1, "never read"),
        ("a.jsonld", '{"@context": ["secret.json"]}', None, "never fetched"),
        ("a.graphml", f"<!DOCTYPE g [{BOMB}]>" + graphml('<node id="&e9;"/>'), 1, "too much text"),
        ("a.graphml", graphml("<node id='a'>"), 3, "mismatched tag"),
        ("a.graphml", graphml("<node id='a'/>\n<node id='a'/>"), 4, "also declared on line 3"),
        ("a.graphml", graphml("<node id='a'><data key='k'>x</data></node>", "<key id='k' attr.type='int'/>"), 3, "int"),
        ("a.yaml", "classes:\n  A: [\n", 3, "not valid YAML"),
        ("a.yaml", "classes:\n  A:\n  A:\n", 3, "also in"),
        ("a.yaml", "[" * 500 + "]" * 500, 1, "nested too deeply"),
        ("a.yaml", "classes: &a {<<: *a}", None, "nested too deeply"),
        ("a.json", SAVED % (3, ""), None, "version 3 of loosely-graph"),
        ("a.json", SAVED % (1, '{"name": "a", "kind": "node", "level": "2"}'), 2, "a level must be"),
        ("a.json", SAVED % (1, "{,"), 2, "not JSON"),
        ("a.json", "[" * 100_000, None, "nested too deeply"),
        ("a.bin", "what", None, "cannot tell the format"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_malformed_file_gets_its_line_and_cause(file, name, content, line, cause):
    with pytest.raises(SpecError, match=cause) as caught:
        Graph.load(file(name, content))
    assert caught.value.line == line and name in str(caught.value)


@pytest.mark.parametrize(
    ("name", "content", "rule", "words"),
    [
        ("a.json", SAVED % (1, '{"name": "a", "kind": "node", "level": 2, "parents": ["Arc"]}'), "KindMismatch", ":2"),
        (
            "a.json",
            SAVED % (1, '{"name": "a", "kind": "node", "level": 2, "parents": ["b"]}'),
            "UnknownComponent",
            "`b`",
        ),
    ],
)
def test_a_broken_hierarchy_is_fatal(file, name, content, rule, words):
    with pytest.raises(GraphViolation, match=words) as caught:
        Graph.load(file(name, content))
    assert caught.value.rule == rule


@pytest.mark.parametrize(
    ("cells", "value"),
    [(["1,200.25", "3"], 1200.25), (["1.200,25", "1,5"], 1200.25), (["1 200", "3"], 1200), (["007", "x"], "007")],
)
def test_numbers_are_read_in_the_notation_of_their_column(file, cells, value):
    rows = "".join(f"n{index};top;{cell}\n" for index, cell in enumerate(cells))
    assert Graph.load(file("a.csv", "child;parent;size\n" + rows)).get_values("n0", "size") == [value]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [("a,Top,\nb,top.,\n", "a.csv:3: `top.` looks like `Top`"), ("a,t,1\nb,t,2\nc,t,about 3\n", "a.csv:4: `about 3`")],
)
def test_what_is_probably_a_slip_is_kept_with_a_warning(file, rows, doubt):
    with pytest.warns(UserWarning, match=doubt):
        Graph.load(file("a.csv", "child,parent,size\n" + rows))


def test_graphml_in_another_namespace_is_read(file):
    text = graphml("<node id='a'/>").replace("http://graphml.graphdrawing.org/xmlns", "urn:other")
    assert Graph.load(file("g.graphml", text)).descendants("node") == ["a"]


@pytest.mark.parametrize(
    "saved",
    [
        "My protein interaction network\nsource interaction target\na pp b\nb pp c\n",
        "#exported from the lab\na pp b\nb pp c\n",
        "# columns:\tsource, type and target\na pp b\nb pp c\n",
        '"a" "pp" "b"\n"b"  "pp" "c" \n',
        "a pp b\nsource interaction target\nb pp c\n",
        "a, pp, b\nb, pp, c\n",
        "Network\nsource;type;target\na;pp;b\nb;pp;c\n",
    ],
)
def test_sif_as_people_save_it_gives_the_same_graph(file, state, saved):
    assert state(Graph.load(file("a.sif", saved))) == state(Graph.load(file("b.sif", "a pp b\nb pp c\n")))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("sp|P1|X pp sp|P2|Y\nsp|P2|Y pp sp|P3|Z\n", ["sp|P1|X", "sp|P2|Y", "sp|P3|Z"]),
        ("1,2-diol pp 1,3-diol\n", ["1,2-diol", "1,3-diol"]),
        ("Mary Ann Lee,knows,Bob\nBob,knows,Al Roy\n", ["Al Roy", "Bob", "Mary Ann Lee"]),
        ("#1 pp b\nb pp c\n", ["#1", "b", "c"]),
    ],
)
def test_sif_names_may_hold_what_looks_like_syntax(file, text, nodes):
    assert Graph.load(file("a.sif", text)).descendants("node") == nodes


@pytest.mark.parametrize(
    ("name", "content", "doubt"),
    [
        ("a.sif", "My protein network\na pp b\nb pp c\n", "a.sif:1: `My protein network` .* title"),
        ("a.sif", "a pp b\nb pp c\nExported on Monday\n", "a.sif:3: `Exported on Monday` .* note"),
        ("a.sif", "Interactions\na\tpp\tb\n", "a.sif:1: `Interactions` .* title"),
        ("a.csv", "child,parent\na,NULL\n", "a.csv:2: the parent `NULL`"),
        ("a.ttl", PREFIXES + ":a a :Person ; :knows :b .", "declares no class"),
    ],
)
def test_a_doubtful_reading_is_named(file, name, content, doubt):
    with pytest.warns(UserWarning, match=doubt):
        Graph.load(file(name, content))


@pytest.mark.parametrize(
    ("text", "name", "parents"),
    [
        ("id,name,parent_id\n1,Animal,\n2,Cat,1\n", "2", ("1",)),
        ("id,name,parent\n1,Animal,\n2,Cat,Animal\n", "Cat", ("Animal",)),
        ("name,parent,start,end\nTriassic,Mesozoic,252,201\n", "Triassic", ("Mesozoic",)),
        ("subject,predicate,object,source,type\na,knows,b,survey,x\n", "a -knows-> b", ("knows",)),
        ("from,to,source\na,b,survey\n", "a -edge-> b", ("edge",)),
        ('child\tparent\n"Weird Al" Yankovic\t"A ""B""" \n', '"Weird Al" Yankovic', ('A "B"',)),
    ],
)
def test_columns_and_cells_mean_what_their_author_meant(file, text, name, parents):
    assert Graph.load(file("a.csv", text))[name].parents == parents


def test_a_comment_may_hold_the_separator_and_a_quoted_name_is_no_comment(file, tmp_path):
    graph = Graph.load(file("a.csv", 'child,parent\n# cats, mostly\n"# 1",top\n'))
    assert graph.node_types() == ["# 1", "top"]
    assert graph.save(tmp_path / "b.csv") == {}


@pytest.mark.parametrize(("cell", "value"), [("2.5e-120", 2.5e-120), (".5", 0.5), ("-,25", -0.25)])
def test_numbers_as_statistics_programs_write_them(file, cell, value):
    assert Graph.load(file("a.csv", f"child;parent;p\na;top;{cell}\n")).get_values("a", "p") == [value]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.ttl", PREFIXES + "<Cat> rdfs:subClassOf <#Animal> . <#Animal> a rdfs:Class ."),
        (
            "a.jsonld",
            """{"@context": {"s": "http://www.w3.org/2000/01/rdf-schema#"}, "@graph": [
            {"@id": "Animal", "@type": "s:Class"}, {"@id": "#Cat", "s:subClassOf": {"@id": "Animal"}}]}""",
        ),
    ],
)
def test_rdf_names_may_be_relative(file, name, text):
    assert Graph.load(file(name, text))["Cat"].parents == ("Animal",)


def test_a_literal_that_is_not_of_its_datatype_gets_no_made_up_value(file):
    text = """@prefix x: <http://www.w3.org/2001/XMLSchema#> .
    :A a rdfs:Class ; :b "yes"^^x:boolean ; :n "1,5"^^x:decimal ; :s "sNaN"^^x:decimal ; :t true ."""
    attributes = Graph.load(file("a.ttl", PREFIXES + text))["A"].attributes
    assert {key: one.value for key, one in attributes.items()} == {"b": "yes", "n": "1,5", "s": "sNaN", "t": True}


def test_a_union_with_everything_confines_nothing(file):
    graph = Graph.load(file("a.ttl", PREFIXES + ":A a owl:Class . :p rdfs:domain [ owl:unionOf (:A owl:Thing) ] ."))
    assert graph["p"].terminals[0] == (None, "FROM")


def test_owl_xml_is_refused_by_name(file):
    text = '<Ontology xmlns="http://www.w3.org/2002/07/owl#"><Declaration><Class IRI="#A"/></Declaration></Ontology>'
    with pytest.raises(SpecError, match="OWL/XML"):
        Graph.load(file("a.owl", text))


def test_graphml_with_reused_ids_and_indented_labels(file):
    keys = """<key id="k" for="node" attr.name="n" attr.type="int"/><key id="k" for="edge" attr.name="w"/>
    <key id="t" attr.name="labelV"/>"""
    body = """<node id="a"><data key="k">1</data><data key="t">\n song\n</data></node><node id="b"/>
    <edge id="0" source="a" target="b"><data key="k">x</data></edge><edge id="0" source="b" target="a"/>"""
    graph = Graph.load(file("g.graphml", graphml(body, keys)))
    assert (graph["a"].parents, graph.get_values("a", "n")) == (("song",), [1])
    assert graph.get_values("a -edge-> b", "w") == ["x"]
