"""One's own rules over a whole graph, and baselines that compare by identity."""

import json

import pytest

from loosely import Graph

REACHES = """:- table reaches/2.
reaches(A, B) :- terminal(Arc, 1, A, _), terminal(Arc, 2, B, _).
reaches(A, C) :- reaches(A, B), reaches(B, C).
valid(C) :- level(C, 2) ; \\+ reaches(C, C).
"""
WRONG = ":ann a :Person ; :worksFor [ a :Person ] . :bob a :Person ; :worksFor :ann . "


def offenders(out):
    return [one["component"] for one in json.loads(out)["violations"] if one["new"]]


def test_an_audit_lists_every_offender_and_changes_nothing(zoo, state):
    before = state(zoo)
    zoo.add_validator("Short", lambda graph, name, most: len(name) <= most or "it is long")
    assert [one.component for one in zoo.audit("Node", "Short", most=3)] == ["Animal", "Fish", "Food", "Node"]
    assert [one.component for one in zoo.audit("eats", "ArityEquals", n=3)] == ["eats", "meal"]
    assert (state(zoo), zoo.violations()) == (before, [])


def test_a_tabled_validator_ends_on_a_cycle_and_sees_each_edit(file):
    graph = Graph.load(file("g.sif", "a r b\nb r c\nc r b\n"))
    graph.add_validator("NoLoop", REACHES)
    offenders = [(one.component, one.location.line) for one in graph.audit("node", "NoLoop")]
    assert offenders == [("b", 1), ("c", 2)]
    graph.remove("c -r-> b")
    assert graph.audit("node", "NoLoop") == []


def test_the_command_binds_a_validator_and_warns_of_one_that_is_not_bound(cli, library, file):
    never = "--validator", f"Never={file('never.pl', 'valid(_) :- fail.')}"
    bound = "--constraint", "urn:example:library#Member=Never", "--constraint", 'reserves=ArityEquals {"n": 1}'
    assert offenders(cli("check", library, *never, *bound, "--json")[1]) == ["Member", "reserves", "reserves", "card17"]
    assert "`Never` is bound to nothing" in cli("check", library, *never)[1]
    with pytest.warns(UserWarning, match="`Never` is bound to nothing"):
        Graph.load(library, validators={"Never": "valid(_) :- fail."})


@pytest.mark.parametrize(
    ("constraint", "complaint"),
    [
        ("Member", "TYPE=VALIDATOR"),
        ("Membr=Directed", "did you mean `Member`"),
        ("Member=Directd", "did you mean `Directed`"),
        ("Member=ArityEquals", "takes n"),
        ("Member=ArityEquals {n}", "TYPE=VALIDATOR"),
    ],
)
def test_a_bad_constraint_is_explained(cli, library, constraint, complaint):
    status, _, err = cli("check", library, "--constraint", constraint)
    assert status == 2 and complaint in err


@pytest.mark.parametrize(
    ("edit", "new"),
    [
        (lambda text: text + "".join(f"other:C{n} a owl:Class ; rdfs:label 'c' . " for n in range(9)), 0),
        (lambda text: ":al a :Person ; :worksFor [ a :Company ] . " + text, 0),
        (lambda text: text.replace("[ a :Person ]", "[ a :Person ; :salary 3 ]"), 0),
        (lambda text: text + ":Company rdfs:label 'firm' .", 0),
        (lambda text: text + ":ann :worksFor [ a :Person ] .", 1),
        (lambda text: text.replace(":bob", "other:bob"), 1),
    ],
)
def test_a_baseline_compares_by_identity(turtle, file, cli, work, edit, new):
    old, now = turtle(work + WRONG, "old.ttl"), turtle(edit(work + WRONG))
    for baseline in old, file("report.json", cli("check", old, "--json")[1]):
        assert len(offenders(cli("check", now, "--baseline", baseline, "--json")[1])) == new


def test_a_baseline_survives_a_renamed_prefix_renumbered_edges_and_a_reordered_cycle(file, turtle, cli, work):
    text = turtle(work + WRONG.replace(":bob", "other:bob")).read_text()
    edge = '<graphml><graph><node id="a"/><edge id="e0" source="a" target="gone"/></graph></graphml>'
    for ending, old, now in [
        ("ttl", text, text.replace("other:", "renamed:")),
        ("graphml", edge, edge.replace("e0", "e7")),
        ("csv", "child,parent\na,b\nb,a\n", "child,parent\nb,a\na,b\n"),
    ]:
        now = file(f"now.{ending}", now)
        assert (cli("check", now)[0], cli("check", now, "--baseline", file(f"old.{ending}", old))[0]) == (1, 0)


def test_a_strict_check_fails_only_on_what_is_newly_unchecked(turtle, cli, work):
    text = work + ":ann a :Person ; :worksFor :x . "
    old = turtle(text, "old.ttl")
    assert cli("check", turtle(text), "--baseline", old, "--strict")[0] == 0
    assert cli("check", turtle(text + ":ann :worksFor :y ."), "--baseline", old, "--strict")[0] == 1


def test_a_graph_that_was_saved_without_iris_is_compared_by_name(cli, library, file):
    cli("convert", library, saved := file("old.json", ""))
    document = json.loads(saved.read_text())
    newer = "iri", "literals", "axioms", "source"
    components = [{key: one[key] for key in one.keys() - newer} for one in document["components"]]
    saved.write_text(json.dumps(document | {"version": 1, "components": components}))
    assert cli("check", library, "--baseline", saved)[0] == cli("check", saved, "--baseline", library)[0] == 0
    assert cli("check", library.with_name("library-next.ttl"), "--baseline", saved)[0] == 1


def test_a_report_of_version_1_is_still_a_baseline(cli, library, file):
    reasons = ["terminal 2 is on `Room`, but `borrows` needs `Item`"]
    violations = [{"rule": "ArcConformance", "component": "reserves", "reasons": reasons}]
    report = file("report.json", json.dumps({"format": "loosely-graph-report", "violations": violations}))
    assert cli("check", library, "--baseline", report)[0] == 0
    assert cli("check", library.with_name("library-next.ttl"), "--baseline", report)[0] == 1
    assert (
        cli("check", library, "--baseline", file("r.json", '{"format": "loosely-graph-report", "version": 3}'))[0] == 2
    )


def test_a_baseline_knows_a_foreign_predicate_under_another_prefix(file, turtle, cli, work):
    old = turtle(work + ':ann a :Person ; other:age "x"^^xsd:int .', "old.ttl")
    now = file("now.ttl", old.read_text().replace("other:", "renamed:"))
    assert (cli("check", now)[0], cli("check", now, "--baseline", old)[0]) == (1, 0)


def test_the_types_of_a_constraint_are_found_as_any_name_is(turtle, cli, work):
    def check(type):
        path = turtle(work + ":ann a :Person ; :worksFor :acme . :acme a :Company .")
        return cli("check", path, "--constraint", f'worksFor=AnyOf {{"terminal": 2, "types": ["{type}"]}}')[0]

    assert list(map(check, [":Company", "urn:x#Person", "Compny"])) == [0, 1, 2]
