"""One graph from several files, in any order and mix of formats; and the tables and ontologies that people publish."""

import itertools

import pytest

from loosely import Graph, SpecError
from loosely.prolog.formats import FORMATS

SCHEMA = """id: urn:x
name: work
default_prefix: x
prefixes: {x: "urn:x#"}
classes: {Person: , Company: }
slots: {worksFor: {domain: Person, range: Company}}
"""
OBO = r"""format-version: 1.4
ontology: pets
! a comment

[Term]
id: PET:1
name: animal ! the root
def: "It \"moves\"! {or not}" [PMID:1]

[Term]
id: PET:2
name: cat
synonym: "puss" EXACT []
is_a: PET:1 {source="x"} ! animal
is_a: PET:9 {gci_relation="part_of", gci_filler="PET:1"}
relationship: part_of PET:1

[Term]
id: PET:3
intersection_of: PET:2
intersection_of: part_of PET:1

[Typedef]
id: part_of
xref: BFO:0000050
domain: PET:2

[Instance]
id: PET:4
instance_of: PET:1
relationship: part_of PET:4
"""


def broken(graph):
    return sorted((one.rule, graph[one.component].terminals[0][0].rpartition(":")[2]) for one in graph.violations())


@pytest.fixture
def vocabularies(turtle, file, work, tmp_path):
    Graph.load(turtle(work, "v.ttl")).save(tmp_path / "v.json")
    obo = "idspace: x urn:x#\n[Term]\nid: x:Person\nname: Person\n[Term]\nid: x:Company\nname: Company\n"
    obo += "[Typedef]\nid: x:worksFor\nname: worksFor\ndomain: x:Person\nrange: x:Company\n"
    return {
        "ttl": tmp_path / "v.ttl",
        "json": tmp_path / "v.json",
        "yaml": file("v.yaml", SCHEMA),
        "obo": file("v.obo", obo),
    }


@pytest.fixture
def data(turtle, file):
    """In each, Ann works for a company and Bob for a person."""
    nodes = "ann,Person\nbob,Person\nacme,Company\n"
    return {
        "turtle": [
            turtle(":ann a :Person . :bob a :Person . :acme a :Company .", "a.ttl"),
            turtle(":g { :ann :worksFor :acme . :bob :worksFor :ann }", "b.trig"),
        ],
        "neo4j": [
            file("n.csv", ":ID,:LABEL\n" + nodes),
            file("e.csv", ":START_ID,:TYPE,:END_ID\nann,worksFor,acme\nbob,worksFor,ann\n"),
        ],
        "kgx": [
            file("kn.csv", "id,category\n" + nodes.replace(",", ",urn:x#")),
            file(
                "ke.tsv", "id\tsubject\tpredicate\tobject\n1\tann\turn:x#worksFor\tacme\n2\tbob\turn:x#worksFor\tann\n"
            ),
        ],
        "sif": [file("t.csv", "name,type\n" + nodes), file("e.sif", "ann worksFor acme\nbob worksFor ann\n")],
    }


@pytest.mark.parametrize("kind", ["turtle", "neo4j", "kgx", "sif"])
@pytest.mark.parametrize("format", ["ttl", "json", "yaml", "obo"])
def test_any_data_is_checked_against_any_vocabulary_in_any_order(vocabularies, data, state, format, kind):
    graphs = [Graph.load(files) for files in itertools.permutations([vocabularies[format], *data[kind]])]
    assert (broken(graphs[0]), graphs[0].unchecked()) == ([("ArcConformance", "bob")], [])
    assert len(graphs[0].node_types()) == 2
    assert all(state(graph) == state(graphs[0]) for graph in graphs)


def test_each_finding_has_the_place_in_its_own_file(vocabularies, file, cli):
    nodes = file("n.csv", "id,type,Salary\nann,Person,5\nacme,Company,6\nx,Persn,\n")
    edges = file("e.csv", "source,type,target\nann,worksFor,acmee\nann,worksFor,ann\n")
    status, out, _ = cli("check", edges, "--with", nodes, "--with", vocabularies["ttl"])
    for words in (
        "e.csv:3: `ann -worksFor-> ann` breaks",
        "n.csv:3: `acme` breaks Lit",
        "e.csv:2: `acmee` is",
        "4: `Persn`",
    ):
        assert words in out
    assert status == 1 and "2 violations" in out


def test_a_hierarchy_in_a_table_types_data_in_rdf(file, turtle):
    graph = Graph.load([file("h.csv", "child,parent\nCat,Animal\n"), turtle(":tom a :Cat .")])
    assert graph.ancestors("urn:x#tom") == ["Animal", "Cat", "Node", "T"]


def test_an_import_is_named_until_it_is_given(file):
    firm = file("firm.yaml", "imports: [linkml:types, base, units]\nclasses: {Firm: {is_a: Org}}")
    others = [file("base.yaml", "classes: {Org: }"), file("units.yaml", "types: {Euro: }")]
    assert [one.name for one in Graph.load(firm).unchecked()] == ["Org", "base", "units"]
    graph = Graph.load([firm, *others])
    assert graph.isa("Firm", "Org") and graph.unchecked() == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("a.ttl", ":X a owl:Class ."), ("b.ttl", ":X a owl:ObjectProperty .")),
        (("a.ttl", ":X a rdf:Property ."), ("b.csv", "child,parent\nX,\n")),
        (("a.csv", "id,type\nX,Y\n"), ("b.csv", "child,parent\nX,\n")),
        (("a.yaml", "classes:\n  X:"), ("b.yaml", "classes:\n  X: {is_a: Y}")),
        (("a.ttl", ":X rdfs:range :A . :A a owl:Class ."), ("b.yaml", "classes: {B: }\nslots: {X: {range: B}}")),
    ],
)
def test_one_name_with_two_meanings_is_refused_with_both_places(file, turtle, first, second):
    paths = [turtle(text, name) if name.endswith("ttl") else file(name, text) for name, text in (first, second)]
    with pytest.raises(SpecError, match="`X`") as caught:
        Graph.load(paths)
    assert all(f"{path}:2" in str(caught.value) for path in paths)


def test_lesser_disagreements_get_a_warning_with_both_places(file, turtle):
    with pytest.warns(UserWarning, match="b.csv:2: the `name` of `1` is `Bo` here, but `Al` at .*a.csv:2"):
        Graph.load([file("a.csv", "id,type,name\n1,P,Al\n"), file("b.csv", "id,type,name\n1,P,Bo\n")])
    with pytest.warns(UserWarning, match="g.ttl:2: `Person` is `urn:x#Person` at .*v.yaml:5"):
        graph = Graph.load([file("v.yaml", SCHEMA), turtle("other:Person a owl:Class .")])
    assert graph.node_types() == ["Company", "Person", "other:Person"]


@pytest.mark.parametrize(
    ("name", "text"), [("g.ttl", ":a a :B ; :c :d ."), ("g.ttl", ""), ("g.csv", "source,target\n")]
)
def test_a_file_of_which_nothing_could_be_read_is_no_success(file, turtle, cli, vocabularies, name, text):
    path = turtle(text) if name == "g.ttl" else file(name, text)
    assert cli("check", path)[0] == cli("check", path, "--with", vocabularies["json"])[0] == 3
    assert cli("query", path, "node-types")[0] == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_graph_that_we_wrote_opens_again(tmp_path, cli, format):
    assert Graph().save(path := tmp_path / "empty", format=format) == {}
    assert len(Graph.load(path, format=format)) == 4
    assert cli("check", path, "--format", format, "--strict")[0] == 0


def test_obo(file, turtle):
    graph = Graph.load(path := file("pets.obo", OBO))
    assert (graph.ancestors("PET:3"), graph["cat"].parents) == (["Node", "PET:1", "PET:2", "T"], ("PET:1",))
    assert graph.get_values("animal", "def") == ['It "moves"! {or not}']
    assert graph["part_of"].iri == "http://purl.obolibrary.org/obo/BFO_0000050"
    assert [(one.component, one.location.line) for one in graph.violations()] == [("PET:4 -part_of-> PET:4", 28)]
    more = turtle("<http://purl.obolibrary.org/obo/PET_5> rdfs:subClassOf <http://purl.obolibrary.org/obo/PET_2> .")
    assert Graph.load([more, path]).isa("PET:5", "animal")


@pytest.mark.filterwarnings("ignore")
def test_obo_is_written_with_any_names(zoo, tmp_path):
    zoo.add_node(name := 'big "cat" ! {x=1}', "Cat", 2)
    zoo.set_attr(name, "label", "a ! b {c=d}\nmore")
    zoo.save(path := tmp_path / "zoo.obo")
    graph = Graph.load(path)
    assert (graph[name].label, graph[name].parents) == ("a ! b {c=d}\nmore", ("Cat",))
    assert graph.descendants("eats") == ["tom -eats-> cod"] and graph["eats"].terminals == zoo["eats"].terminals


def test_neo4j_has_typed_columns_several_labels_and_id_spaces(file):
    people = "pid:ID(Person),zip:string,Born:int,rich:boolean,x:IGNORE,:LABEL\n1,007,1956,TRUE,y,Person;Actor\n"
    files = [file("p.csv", people), file("m.csv", ":ID(Movie),:LABEL\n1,Movie\n")]
    graph = Graph.load([*files, file("r.csv", ":START_ID(Person),:END_ID(Movie),:TYPE,w:float\n1,1,ACTED_IN,2\n")])
    values = {key: one.value for key, one in graph["Person:1"].attributes.items()}
    assert values == {"pid": "1", "zip": "007", "Born": 1956, "rich": True}
    assert graph["Person:1"].parents == ("Actor", "Person")
    assert repr(graph.get_values("Person:1 -ACTED_IN-> Movie:1", "w")) == "[2.0]"
    assert graph["ACTED_IN"].terminals[1] == ("Movie", "TO") and graph.violations() == []


def test_a_spreadsheet_may_respell_a_heading_or_add_a_total(file):
    assert Graph.load(file("e.csv", ":Start Id(P),:End Id(P),:Type\na,b,KNOWS\n")).arc_types() == ["KNOWS"]
    with pytest.warns(UserWarning, match="n.csv:3: `Total` is read as a node"):
        Graph.load(file("n.csv", ":ID,n:int,:LABEL\na,1,P\nTotal,1,\n"))


def test_an_export_from_neo4j_has_nodes_and_edges_in_one_table(file):
    text = "_id,_labels,name,id,_start,_end,_type\n0,:Person:Actor,Ann,7,,,\n1,:Movie,Up,8,,,\n,,,,0,1,ACTED_IN\n"
    graph = Graph.load(file("all.csv", text))
    assert (graph["Ann"].parents, graph.arcs_on("Up")) == (("Actor", "Person"), ["0 -ACTED_IN-> 1"])


@pytest.mark.parametrize(
    ("rows", "parents"),
    [
        ("c,a | b\n", ("a", "b")),
        ("c,a;b\n", ("a", "b")),
        ('c,"a, b"\na,\nb,\n', ("a", "b")),
        ('c,"Smith, John"\n', ("Smith, John",)),
        ("c,a|b\na|b,\n", ("a|b",)),
        ("c,sp|P1|X\nsp|P2|Y,c\n", ("sp|P1|X",)),
    ],
)
def test_a_cell_may_have_several_parents(file, rows, parents):
    assert Graph.load(file("h.csv", "id,parents\n" + rows))["c"].parents == parents


def test_a_header_is_found_below_many_comments_and_never_said_to_be_missing(file):
    assert Graph.load(file("a.tsv", "# a note\n" * 300 + "head\trelation\ttail\na\tr\tb\n")).arc_types() == ["r"]
    with pytest.raises(SpecError, match="cannot tell what the columns are from `gene1,gene2`; head them"):
        Graph.load(file("b.csv", "gene1,gene2\na,b\n"))
    with pytest.warns(UserWarning, match="nodes with no type"):
        Graph.load(file("c.csv", "id,parnet\na,b\n"))


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("a.obo", "[Term]\nname: x\n", 1, "needs one `id`"),
        ("a.obo", "[Term]\nid: X:1\nis_a:\n", 3, "`is_a` needs one id"),
        ("a.obo", "[Term]\nid: X:1\nsome words\n", 3, "not OBO"),
        ("a.obo", "[Term]\nid: X:1\ndef: open\n", 3, "double quotes"),
        ("a.nq", "<urn:a> <urn:b> <urn:c> .\n<urn:a> <urn:b> .\n", 2, "not valid nquads"),
        ("a.trig", "<urn:g> {\n<urn:a> <urn:b> }", 2, "not valid trig"),
        ("a.csv", ":ID,n:int\na,1\nb,many\n", 3, "`n` is of type int"),
        ("a.csv", ":ID,:LABEL\n,Person\n", 2, "has no id"),
        ("a.yaml", "classes:\n- {is_a: A, mixins: B}\n", 2, "needs one `name`"),
    ],
)
def test_a_malformed_file_among_others_is_named_with_its_line(file, library, name, text, line, cause):
    with pytest.raises(SpecError, match=cause) as caught:
        Graph.load([library, path := file(name, text)])
    assert (caught.value.file, caught.value.line) == (str(path), line)


def test_a_strict_check_is_incomplete_if_any_file_gives_nothing(turtle, cli, work):
    files = turtle(work), "--with", turtle("other:ann other:worksFor 5 .", "data.ttl")
    status, out, _ = cli("check", *files, "--strict")
    assert (cli("check", *files)[0], status) == (0, 3) and out.endswith("data.ttl could be checked\n")


def test_a_small_number_in_a_table_is_a_decimal_also_when_converted(turtle, file, tmp_path):
    vocabulary = turtle(":A a owl:Class . :dose rdfs:range xsd:decimal .")
    graph = Graph.load([vocabulary, file("g.csv", "id,type,dose\na,A,0.00001\n")])
    graph.save(tmp_path / "all.ttl")
    assert graph.violations() == Graph.load(tmp_path / "all.ttl").violations() == []


def test_a_table_rounds_no_number(file):
    with pytest.warns(UserWarning, match="would be rounded"):
        graph = Graph.load(file("g.csv", "id,type,x,y\na,A,12345678901234567890.5,0.10000000000000001\n"))
    assert graph.get_values("a", "x") + graph.get_values("a", "y") == ["12345678901234567890.5", 0.1]


def test_a_column_keeps_its_text_if_its_property_is_of_strings(turtle, file):
    vocabulary = turtle(":A a owl:Class . :partCode rdfs:range xsd:string . :size rdfs:range xsd:decimal .")
    graph = Graph.load([file("g.csv", "id,type,partCode,size\na,A,1.10,1.10\nb,A,2E3,2\n"), vocabulary])
    assert [graph.get_values(name, "partCode") for name in "ab"] == [["1.10"], ["2E3"]]
    assert (graph.get_values("a", "size"), graph.violations()) == ([1.1], [])
