import io
import json
from xml.etree import ElementTree

import pytest

from loosely import Graph


def test_check_reports_violations_undeclared_names_and_what_it_passed_over(cli, library):
    status, out, _ = cli("check", library, "--json")
    report = json.loads(out)
    assert (status, [one["component"] for one in report["violations"]]) == (1, ["reserves"])
    assert report["undeclared"] == [{"name": "Plaec", "location": f"{library}:11"}]
    assert report["passed_over"] == {"triples with rdfs:subClassOf": 1}
    assert cli("check", library.with_name("instruments.csv"))[0] == 0


def test_a_baseline_excuses_only_what_it_has(cli, library, file):
    for baseline in library, file("report.json", cli("check", library, "--json")[1]):
        assert cli("check", library, "--baseline", baseline)[0] == 0
        status, out, _ = cli("check", library.with_name("library-next.ttl"), "--baseline", baseline)
        assert status == 1 and "card18" in out and "reserves" not in out
    worse = file(
        "worse.ttl", library.read_text().replace(":borrows ; rdfs:domain :Member", ":borrows ; rdfs:domain :Book")
    )
    assert cli("check", worse, "--baseline", library)[0] == 1


def test_a_cycle_fails_a_check_and_stops_no_query(cli, file):
    path = file("loop.csv", "child,parent\na,b\nb,a\n")
    status, out, _ = cli("check", path, "--json")
    assert (status, json.loads(out)["violations"][0]["rule"]) == (1, "Acyclic")
    assert cli("query", path, "ancestors", "a")[:2] == (0, "Node\nT\nb\n")


def test_check_takes_validators_and_first_order(cli, zoo, file, tmp_path):
    zoo.add_validator("Named", lambda graph, name: True)
    zoo.add_constraint("Cat", "Named")
    zoo.add_arc("about", "Arc", [("meal", "NONE")])
    zoo.save(path := tmp_path / "zoo.json")
    rule = file("named.pl", "valid(C) :- C \\== tom.")
    report = json.loads(cli("check", path, "--json", "--first-order", "--validator", f"Named={rule}")[1])
    assert {(one["rule"], one["component"]) for one in report["violations"]} == {
        ("Named", "tom"),
        ("NoArcBtwnArcs", "about"),
    }


@pytest.mark.parametrize(
    ("question", "status", "answer"),
    [
        ("ancestors Book", 0, ["Item", "Node", "T"]),
        ("children Item", 0, ["Book", "Recording"]),
        ("isa atlas Member", 1, False),
        ("values atlas label", 0, ["Atlas of rivers"]),
        (
            "show Item",
            0,
            {"name": "Item", "kind": "node", "level": 2, "parents": ["Node"], "iri": "urn:example:library#Item"},
        ),
    ],
)
def test_query(cli, library, question, status, answer):
    found, out, _ = cli("query", library, *question.split(), "--json")
    assert (found, json.loads(out)) == (status, answer)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("query {} ancestors Bok", "did you mean `Book`"),
        ("query {} isa Book", "isa NAME TYPE"),
        ("draw {} -o picture.png", ".svg or .dot"),
        ("convert {} {}", "the file being read"),
        ("convert {} out.xyz", "--to"),
        ("convert {} {}/out.json", "cannot write"),
        ("check {}x", "no such file"),
    ],
)
def test_bad_usage_is_explained(cli, library, file, words, complaint):
    copy = file("library.ttl", library.read_text())
    status, _, err = cli(*(word.format(copy) for word in words.replace("{}", "{0}").split()))
    assert status == 2 and complaint in err


def texts(svg):
    return [(text.text, text.get("fill")) for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_any_name_stays_text_in_a_picture(cli, tmp_path):
    names, graph = ['"]; x -> y [label="', "<b>&amp;</b>", "\\N\\", "猫", ":- halt."], Graph()
    for name in [*names, "\0\ud800\uffff", "long" * 9000]:
        graph.add_node(name)
    graph.save(path := tmp_path / "names.json")
    status, out, _ = cli("draw", path, "--to", "svg")
    assert status == 0 and set(names) <= {text for text, _ in texts(out)}


def test_a_neighbourhood_is_drawn_with_its_violations_in_red(cli, library, tmp_path):
    picture = tmp_path / "room.svg"
    assert cli("draw", library, "--around", "Room", "-o", picture)[0] == 0
    found = texts(picture.read_text())
    assert ("breaks ArcConformance", "#c62828") in found and ("Room", None) in found and ("Book", None) not in found


def test_convert_says_what_is_not_kept(cli, library, tmp_path):
    status, _, err = cli("convert", library, out := tmp_path / "library.yaml")
    assert status == 0 and "not kept by linkml: nodes (3), arcs (2), axioms (2), other RDF statements (1)" in err
    assert Graph.load(out).arc_types() == ["borrows", "reserves"]


def test_a_baseline_under_another_name_excuses_names_that_take_the_files_prefix(cli, file):
    text = """@prefix : <urn:x#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    :Node a rdfs:Class . :B a rdfs:Class . :p rdfs:domain :Node . :q rdfs:subPropertyOf :p ; rdfs:domain :B ."""
    new, old = file("new.ttl", text), file("old.ttl", text)
    assert (cli("check", new)[0], cli("check", new, "--baseline", old)[0]) == (1, 0)


def test_a_query_warns_of_a_parent_that_is_never_declared(cli, library):
    status, out, err = cli("query", library, "parents", "Room")
    assert (status, out) == (0, "Node\n") and "library.ttl:11: `Plaec` is used but never declared" in err


def test_a_picture_is_utf8_in_any_locale(cli, file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
        cli("draw", file("a.csv", "child,parent\n猫,Bête\n"))
    stream.flush()
    assert 'label="猫"' in stream.buffer.getvalue().decode()
