"""No bad data passes in silence, no good data is flagged, and what cannot be told is named."""

import contextlib
import itertools
import random

import pytest

from loosely import Graph, GraphViolation

PEOPLE = ":ann a :Person . :acme a :Company . "
SCHEMA = "id: urn:s\nname: s\n"


def findings(graph):
    doubts = [one.name for one in graph.unchecked() if one.message.startswith("cannot tell")]
    return [(one.rule, one.component) for one in graph.violations()], doubts


@pytest.mark.parametrize(
    ("data", "rule", "words"),
    [
        (':ann :worksFor "Acme" .', "LiteralConformance", "needs a resource"),
        (":acme :salary 5 .", "LiteralConformance", "is for `Person`"),
        (':ann :salary 5, "lots" .', "LiteralConformance", '"lots", but `salary` needs `xsd:integer`'),
        (':ann :salary "1.5"^^xsd:integer .', "LiteralConformance", "no valid `xsd:integer`"),
        (':ann :note "2023-02-29"^^xsd:date .', "LiteralConformance", "no valid `xsd:date`"),
        (":ann :salary :acme .", "LiteralConformance", "needs a literal"),
        (':pay rdfs:subPropertyOf :salary . :ann :pay "x" .', "LiteralConformance", "`salary` needs"),
        (':bob :salary "x" .', "LiteralConformance", "`bob`"),
        (":bob :worksFor :ann .", "ArcConformance", "terminal 2"),
        ("[] :worksFor :ann .", "ArcConformance", "terminal 2"),
        (":acme :worksFor <urn:elsewhere> .", "ArcConformance", "terminal 1"),
        (":Person owl:disjointWith :Company . :ann a :Company .", "Disjoint", "`ann`"),
        ("[] a owl:AllDisjointClasses ; owl:members (:Person :Company) . :ann a :Company .", "Disjoint", "`ann`"),
        (":Person owl:disjointWith :Company . :C rdfs:subClassOf :Person, :Company . :c a :C .", "Disjoint", "`C`"),
        (":p rdfs:range [ owl:intersectionOf (:Person :Company) ] . :ann :p :ann .", "AnyOf", "needs `Company`"),
        (":p a rdf:Property ; owl:equivalentProperty :worksFor . :ann :p :ann .", "ArcConformance", "`worksFor`"),
        (":Person owl:disjointWith :Company . :ann a other:X ; :worksFor :ann .", "ArcConformance", "terminal 2"),
        (
            ":Person rdfs:subClassOf other:X . :Company rdfs:subClassOf other:X . :ann :worksFor :ann .",
            "ArcConformance",
            "terminal 2",
        ),
    ],
)
def test_bad_data_breaks_one_rule_also_after_saving(turtle, work, tmp_path, data, rule, words):
    graph = Graph.load(turtle(work + PEOPLE + data))
    (violation,) = graph.violations()
    assert violation.rule == rule and words in violation.message
    for name in "g.json", "g.graphml", "g.nt":
        graph.save(tmp_path / name)
        assert [one.rule for one in Graph.load(tmp_path / name).violations()] == [rule]


@pytest.mark.parametrize(
    "data",
    [
        ":Firm owl:equivalentClass :Company . :x a :Firm .",
        ":Company owl:equivalentClass :Firm ; rdfs:subClassOf :Firm . :x a :Firm .",
        ":New a owl:Class . :Startup rdfs:subClassOf [ owl:intersectionOf (:Company :New) ] . :x a :Startup .",
        ":A a owl:Class . :B a owl:Class . :Company owl:equivalentClass [ owl:intersectionOf (:A :B) ] . :x a :A, :B .",
        ":A a owl:Class . :B a owl:Class . :Company owl:unionOf (:A :B) . :x a :A .",
        ":A rdfs:subClassOf :Company . :U rdfs:subClassOf [ owl:unionOf (:A :Company) ] . :x a :U .",
        ":Company owl:equivalentClass :Firm ; rdfs:subClassOf :Firm . :Firm rdfs:subClassOf :Company . :x a :Firm .",
        ":x a :Company . :p owl:equivalentProperty :q ; rdfs:subPropertyOf :q . :q rdfs:subPropertyOf :p .",
        ":x a :Company ; rdf:_1 1 ; rdfs:seeAlso :ann ; owl:deprecated true .",
        ":x a [ owl:intersectionOf (:Company) ] .",
        ':x a :Company . owl:Thing a owl:Class ; rdfs:label "Thing" . :p rdfs:range owl:Thing . :ann :p :x .',
        ":x a owl:Class, :Company .",
        ":x a :Company . schema:URL rdfs:subClassOf rdfs:Resource . :p schema:rangeIncludes schema:URL . :x :p :ann .",
        ":x a :Company . :shop a :x .",
        ":x a :Company . :p a owl:Class, owl:ObjectProperty ; rdfs:range :Company . :ann :p :x .",
        ":x a :Company . :p rdfs:range [ owl:unionOf (:Person other:X) ] . :y a other:X . :ann :p :y .",
    ],
)
def test_good_data_is_neither_flagged_nor_doubted(turtle, work, data):
    assert findings(Graph.load(turtle(work + ":ann a :Person ; :salary 5 ; :worksFor :x . " + data))) == ([], [])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (":ann :worksFor :acmee .", "`acmee` has no known type"),
        (":Cook rdfs:subClassOf other:P . :bob a :Cook ; :salary 5 .", "the parents of `other:P` are unknown"),
        (":x a other:Firm . :ann :worksFor :x .", "the parents of `other:Firm` are unknown"),
        (":p rdfs:range other:Agent . :ann :p :ann .", "no file defines `other:Agent`"),
        (
            'other:P a owl:Class ; rdfs:label "P" . other:A a owl:Class ; rdfs:label "A" .'
            ":p rdfs:range other:A . :q rdfs:subPropertyOf :p ; rdfs:range other:P .",
            "the parents of `other:P` are unknown",
        ),
        (
            ":Boss a owl:Class ; owl:equivalentClass [ owl:intersectionOf (:Person [ owl:onProperty :salary ]) ] ."
            ":p rdfs:range :Boss . :ann :p :ann .",
            "the definition of `Boss` has conditions",
        ),
        (":U a owl:Class ; owl:unionOf (:Person :Company) . :x a :U . :ann :worksFor :x .", "which member of `U`"),
        (":Celsius a rdfs:Datatype . :p rdfs:range :Celsius . :ann :p 3 .", "literals stand for `:Celsius`"),
        (":Company :salary 5 .", "is a class"),
        (":ann :worksFor :Company .", "`Company` is a class"),
        (":Shop a owl:Class ; rdfs:subClassOf :Company . :ann :worksFor :Shop .", "`Shop` is a class"),
        (":Shop a owl:Class ; rdfs:subclassOf :Company .", "`rdfs:subclassOf` is used but never declared"),
        (":p a owl:ObjectPropety .", "`owl:ObjectPropety` is used but never declared"),
        (':ann a "Company" .', "the text `Company` in place of a term"),
        (":ann a owl:Nothing .", "not checked: owl:Nothing"),
        (":salary a owl:FunctionalProperty .", "not checked: owl:FunctionalProperty (1)"),
        (":ann other:knows :acme .", "`other:knows` is not checked"),
        (":ann :wroksFor :acme .", "`wroksFor` is used but never declared"),
        ("<urn:x> a owl:Ontology ; owl:imports <urn:base> .", "imports `urn:base`"),
    ],
)
def test_what_cannot_be_told_is_named_and_fails_only_a_strict_check(turtle, work, cli, tmp_path, data, words):
    path, saved = turtle(work + PEOPLE + data), tmp_path / "g.json"
    assert cli("convert", path, saved)[0] == 0
    for checked in path, saved:
        (status, out, _), strictly = cli("check", checked), cli("check", checked, "--strict")[0]
        assert (status, strictly) == (0, 1) and words in out


@pytest.mark.parametrize(
    ("range", "good", "bad"),
    [
        ("xsd:decimal", '5, 1.5, "7"^^xsd:byte', '1e3, "5", true'),
        ("xsd:nonNegativeInteger", "0, 5.0, 99999999999999999999999", "-1, 0.5"),
        ("xsd:unsignedByte", "255", '256, "300"^^xsd:unsignedByte'),
        ("xsd:float", '1, 1.5, "INF"^^xsd:double', '"1.5", "inf"^^xsd:float'),
        ("xsd:string", '"a", "a"^^xsd:token', '1, "a"@en'),
        ("rdf:langString", '"a"@en', '"a"'),
        ("rdfs:Literal", '1, "a"@en, "a"^^:odd', '"yes"^^xsd:boolean'),
        ("xsd:date", '"2000-02-29"^^xsd:date', '"1900-02-29"^^xsd:date, "2020-04-31"^^xsd:date, "2020-01-01"'),
        ("[ owl:unionOf (xsd:gYear xsd:boolean) ]", '"1999"^^xsd:gYear, false', "1999"),
        ("schema:Date", '"2020-01-01", "2020-01-01T10:30"', '"soon"'),
    ],
)
def test_a_literal_is_of_a_datatype_by_its_value(turtle, range, good, bad):
    def reasons(values):
        graph = Graph.load(turtle(f":A a owl:Class . :p rdfs:range {range} . :a a :A ; :p {values} ."))
        return [reason for violation in graph.violations() for reason in violation.reasons]

    assert (reasons(good), len(reasons(bad))) == ([], len(bad.split(", ")))


def test_a_comment_of_rdfs_is_not_held_to_a_property_of_that_name(turtle, work):
    graph = Graph.load(
        turtle(work + ':comment rdfs:domain :Company ; rdfs:range :Company . :a a :Person ; rdfs:comment "x" .')
    )
    assert (findings(graph), graph.get_values("a", "comment")) == (([], []), ["x"])


def test_an_edit_is_held_to_the_ontology_and_can_mend_it(turtle, work):
    graph = Graph.load(
        turtle(work + PEOPLE + ':Person owl:disjointWith :Company . :ann :salary "x" . :bob :salary 1 .')
    )
    for edit in (
        lambda: graph.set_attr("acme", "salary", 5),
        lambda: graph.set_attr("bob", "salary", "lots"),
        lambda: graph.add_isa("ann", "Company"),
        lambda: graph.add_isa("bob", "Company"),
    ):
        with pytest.raises(GraphViolation):
            edit()
    assert findings(graph) == ([("LiteralConformance", "ann")], ["bob"])
    graph.set_attr("ann", "salary", 7)
    graph.add_isa("bob", "Person")
    assert findings(graph) == ([], [])


def test_equivalent_classes_are_each_others_ancestors_and_share_their_constraints(turtle, work):
    graph = Graph.load(turtle(work + PEOPLE + ":Firm owl:equivalentClass :Company . :shop a :Firm ."))
    assert graph.descendants("Firm") == ["Company", "acme", "shop"] and graph["Firm"].parents == ("Node",)
    graph.add_validator("Never", lambda graph, name: False)
    assert [one.component for one in graph.audit("Firm", "Never")] == ["Company", "Firm", "acme", "shop"]


def test_a_cycle_is_reported_with_the_rest_and_can_be_mended(turtle, work, tmp_path):
    loop = ":A rdfs:subClassOf :B, :Company . :B rdfs:subClassOf :C . :C rdfs:subClassOf :A . :c a :C . "
    graph = Graph.load(turtle(work + PEOPLE + loop + ":ann :worksFor :c, :ann ."))
    graph.save(saved := tmp_path / "g.json")
    for one in graph, Graph.load(saved):
        assert findings(one)[0] == [("Acyclic", "A"), ("ArcConformance", "ann -worksFor-> ann")]
    assert "`A` -> `B` -> `C` -> `A`" in graph.violations()[0].message
    graph.remove("A", "B")
    assert findings(graph)[0] == [("ArcConformance", "ann -worksFor-> ann")]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("classes: {Any: {class_uri: 'linkml:Any'}, P: }\nslots: {a: {range: Any}, b: {is_a: a, range: P}}", ([], [])),
        ("classes: {P: , O: , A: {union_of: [P, O]}}\nslots: {a: {range: A}, b: {is_a: a, range: P}}", ([], [])),
        (
            "classes: {P: , O: , A: {union_of: [P, O]}}\n"
            "slots: {a: {any_of: [{range: P}, {range: O}]}, b: {is_a: a, range: A}}",
            ([], []),
        ),
        ("classes: [{name: P, attributes: [{name: a, range: P}]}]", ([], [])),
        (
            "classes: {P: , D: }\nslots: {related to: {range: P}, a: {range: P}, b: {is_a: a, range: D}}",
            ([("ArcConformance", "b")], []),
        ),
        ("classes: {P: {disjoint_with: D}, D: , X: {is_a: P, mixins: [D]}}", ([("Disjoint", "X")], [])),
        ("imports: [base]\nclasses: {P: , X: {is_a: Y}}\nslots: {a: {range: P}, b: {is_a: a, range: X}}", ([], ["b"])),
    ],
)
def test_linkml(file, body, expected):
    assert findings(Graph.load(file("s.yaml", SCHEMA + body))) == expected


CLASSES = "ABCDE"


def random_axioms(dice):
    """Each as Turtle, and as a test of the set of classes that one individual is in."""
    for _ in range(dice.randrange(1, 6)):
        a, b, c = dice.sample(CLASSES, 3)
        yield dice.choice(
            [
                (f":{a} rdfs:subClassOf :{b}", lambda s, a=a, b=b: a not in s or b in s),
                (f":{a} owl:equivalentClass :{b}", lambda s, a=a, b=b: (a in s) == (b in s)),
                (f":{a} owl:disjointWith :{b}", lambda s, a=a, b=b: not {a, b} <= s),
                (
                    f":{a} rdfs:subClassOf [ owl:unionOf (:{b} :{c}) ]",
                    lambda s, a=a, b=b, c=c: a not in s or bool({b, c} & s),
                ),
                (
                    f":{a} owl:equivalentClass [ owl:unionOf (:{b} :{c}) ]",
                    lambda s, a=a, b=b, c=c: (a in s) == bool({b, c} & s),
                ),
                (
                    f":{a} owl:equivalentClass [ owl:intersectionOf (:{b} :{c}) ]",
                    lambda s, a=a, b=b, c=c: (a in s) == ({b, c} <= s),
                ),
            ]
        )


def random_ontology(dice):
    axioms, types = list(random_axioms(dice)), set(dice.sample(CLASSES, dice.choice([1, 2])))
    text = "".join(f":{one} a owl:Class . :to{one} rdfs:range :{one} ; rdfs:domain :{one} . " for one in CLASSES)
    text += "".join(f"{axiom} . " for axiom, _ in axioms) + "".join(f":x a :{one} . " for one in sorted(types))
    return text, [holds for _, holds in axioms], types


def test_an_arc_conforms_just_when_every_model_of_the_axioms_says_so(turtle):
    worlds = [set(chosen) for size in range(6) for chosen in itertools.combinations(CLASSES, size)]
    verdicts = set()
    for seed in range(120):
        text, axioms, types = random_ontology(random.Random(seed))
        graph = Graph.load(turtle(text + "".join(f":x :to{one} :x . " for one in CLASSES)))
        violations, doubts = findings(graph)
        models = [world for world in worlds if types <= world and all(holds(world) for holds in axioms)]
        assert ("Disjoint", "x") not in violations or not models, text
        for one in CLASSES if models else ():
            arc = f"x -to{one}-> x"
            verdict = "no" if ("ArcConformance", arc) in violations else "unknown" if arc in doubts else "yes"
            assert (verdict == "yes") == all(one in world for world in models), (text, one)
            verdicts.add(verdict)
    assert verdicts == {"yes", "no", "unknown"}


def test_after_any_edit_the_violations_are_those_of_a_fresh_load(turtle, tmp_path):
    changes = 0
    for seed in range(25):
        dice = random.Random(seed)
        uses = "".join(f':x :to{one} :x . :y :to{one} "v" . ' for one in dice.sample(CLASSES, 2))
        graph = Graph.load(turtle(random_ontology(dice)[0] + uses + f":y a :{dice.choice(CLASSES)} ."))
        for _ in range(6):
            before, (child, parent) = graph.violations(), (dice.choice(CLASSES + "xy"), dice.choice(CLASSES))
            edit = dice.choice([graph.add_isa, graph.add_isa, graph.change_type, graph.remove])
            with contextlib.suppress(GraphViolation):
                graph.remove(dice.choice([child, f"to{parent}"])) if dice.random() < 0.2 else edit(child, parent)
            graph.save(tmp_path / "g.json")
            now, fresh = (
                {one for one in findings(g)[0] if one[0] != "Acyclic"} for g in (graph, Graph.load(tmp_path / "g.json"))
            )
            assert now == fresh, seed
            changes += before != graph.violations()
    assert changes > 5


def test_links_both_ways_between_equivalent_classes_are_written_back(turtle, tmp_path):
    graph = Graph.load(turtle(":A owl:equivalentClass :B ; rdfs:subClassOf :B . :B rdfs:subClassOf :A ."))
    graph.save(tmp_path / "g.nt")
    assert graph.isa("A", "B") and graph.isa("B", "A") and (tmp_path / "g.nt").read_text().count("subClassOf") == 2
