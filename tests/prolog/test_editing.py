import json

import pytest

from loosely import Graph, GraphViolation


def refused(edit, *given, **named):
    with pytest.raises(GraphViolation) as caught:
        edit(*given, **named)
    return caught.value


def test_a_refusal_names_the_rule_the_component_and_the_ancestor(zoo):
    refusal = refused(zoo.add_arc, "odd", "eats", [("cod", "FROM"), ("cod", "TO")])
    assert (refusal.rule, refusal.component, refusal.ancestor) == ("ArcConformance", "odd", "eats")
    assert str(refusal) == "`odd` breaks ArcConformance: terminal 1 is on `cod`, but `eats` needs `Animal`"


def test_a_cycle_is_shown_as_its_path(zoo):
    assert "`Animal` -> `tom` -> `Cat` -> `Animal`" in str(refused(zoo.add_isa, "Animal", "tom"))


def test_a_transaction_is_undone_whole(zoo, state):
    before = state(zoo)
    with pytest.raises(ZeroDivisionError), zoo.transaction():
        zoo.remove("tom")
        zoo.add_node("tom", "Fish", contents="other")
        zoo.set_attr("Food", "price", 1 / 0)
    assert state(zoo) == before
    assert zoo.isa("tom", "Animal")


def test_a_refusal_or_inner_transaction_undoes_only_itself(zoo):
    with zoo.transaction():
        zoo.add_node("rex", "Animal")
        refused(zoo.change_type, "tom", "Fish")
        with pytest.raises(KeyError), zoo.transaction():
            zoo.add_node("eel", "Fish")
            zoo["nobody"]
    assert ("rex" in zoo, "eel" in zoo, zoo["tom"].parents) == (True, False, ("Cat",))


def test_a_deferred_transaction_may_pass_through_a_broken_state(zoo):
    with zoo.transaction(defer=True):
        zoo.change_type("tom", "Fish")
        zoo.add_isa("Fish", "Animal")
    assert zoo["tom"].parents == ("Fish",)


def test_a_link_carries_attributes_and_arcs_until_it_is_cut(zoo):
    link = zoo.link("tom", "Cat")
    assert (link, zoo.link("tom", "Cat"), zoo[link].level, zoo.isa(link, "IsA")) == ("tom isa Cat", link, 3, True)
    zoo.set_attr(link, "since", 2020)
    zoo.add_arc("doubted", "Arc", [(link, "NONE")])
    assert zoo.get_values(link, "since") == [2020]
    zoo.change_type("tom", "Animal")
    assert link not in zoo and "doubted" not in zoo


def test_a_first_order_graph_has_no_arcs_on_arcs():
    graph = Graph(first_order=True)
    graph.add_arc("r", "Arc", [("Node", "NONE")])
    assert refused(graph.add_arc, "s", "Arc", [("r", "NONE")]).rule == "NoArcBtwnArcs"


def test_values_that_python_calls_equal_stay_apart(zoo):
    values = [True, 1.0, 1, "1", None, 10**40]
    for index, value in enumerate(values):
        zoo.add_node(f"P{index}")
        zoo.set_attr(f"P{index}", "x", value)
        zoo.add_isa("tom", f"P{index}")
    assert repr(zoo.get_values("tom", "x")) == repr([None, True, 1.0, 1, 10**40, "1"])


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (lambda g: g.add_node(3), "must be text"),
        (lambda g: g.add_node("x", level="2),halt,(2"), "must be an integer"),
        (lambda g: g.add_arc("x", "eats", [("tom", "UP")]), "direction"),
        (lambda g: g.add_arc("x", "eats", ["tom", "cod"]), "pair"),
        (lambda g: g.set_attr("tom", "x", [1]), "a value must be"),
        (lambda g: g.set_attr("tom", "x", 1, flags=["FINAL"]), "a flag must be"),
        (lambda g: g.add_constraint("eats", "Directd"), "did you mean `Directed`"),
        (lambda g: g.add_constraint("eats", "ArityEquals"), "takes n"),
        (lambda g: g.add_constraint("eats", "AnyOf", terminal=0, types=["Cat"]), "at least 1"),
        (lambda g: g.add_constraint("eats", "AnyOf", terminal=1, types="Cat"), "must be a list"),
        (lambda g: g.add_validator("Bad", "valid(X :- ."), "Syntax error"),
        (lambda g: g.add_validator("Bad", "other(_)."), "valid/1"),
    ],
)
def test_bad_arguments_are_named_and_change_nothing(zoo, state, edit, complaint):
    before = state(zoo)
    with pytest.raises((TypeError, ValueError), match=complaint):
        edit(zoo)
    assert state(zoo) == before


def test_old_violations_block_no_edit_and_can_be_mended(library):
    graph = Graph.load(library)
    graph.set_attr("reserves", "note", "still wrong")
    assert [(one.rule, one.component, one.location.line) for one in graph.violations()] == [
        ("ArcConformance", "reserves", 14)
    ]
    assert refused(graph.add_constraint, "reserves", "ArityEquals", n=3).rule == "ArityEquals"
    with pytest.raises(KeyError), graph.transaction():
        graph.add_isa("Room", "Item")
        assert graph.violations() == []
        raise KeyError
    assert len(graph.violations()) == 1
    graph.add_isa("Room", "Item")
    assert graph.violations() == []
    assert refused(graph.change_type, "Room", "Node").component == "reserves"


def test_a_long_chain_loads_and_answers(file):
    graph = Graph.load(file("chain.csv", "child,parent\n" + "".join(f"c{n},c{n + 1}\n" for n in range(10_000))))
    graph.set_attr("c10000", "x", 1)
    assert (len(graph.ancestors("c0")), graph.get_values("c0", "x")) == (10_002, [1])


def few_meals(graph, name, most):
    return len(graph.arcs_on(name)) <= most or "it eats too much"


FEW_MEALS = "valid(C, Given) :- memberchk(most=Most, Given), aggregate_all(count, terminal(_, _, C, _), N), N =< Most."


@pytest.mark.parametrize("definition", [few_meals, FEW_MEALS])
def test_a_users_validator_runs_again_when_what_it_read_changes(zoo, tmp_path, definition):
    zoo.add_validator("FewMeals", definition)
    zoo.add_constraint("Cat", "FewMeals", most=1)
    second = "snack", "eats", [("tom", "FROM"), ("cod", "TO")]
    refusal = refused(zoo.add_arc, *second)
    assert (refusal.rule, refusal.component, refusal.ancestor) == ("FewMeals", "tom", "Cat")

    zoo.save(saved := tmp_path / "zoo.json")
    assert refused(Graph.load(saved, validators={"FewMeals": definition}).add_arc, *second).rule == "FewMeals"
    bare = Graph.load(saved)
    assert [(one.rule, one.component) for one in bare.violations()] == [("UnknownValidator", "Cat")]
    assert refused(bare.add_node, "kit", "Cat").rule == "UnknownValidator"
    bare.add_arc(*second)
    bare.add_validator("FewMeals", definition)
    assert [(one.rule, one.component) for one in bare.violations()] == [("FewMeals", "tom")]
    assert "valid(" not in json.dumps(saved.read_text())


def test_a_users_validator_does_not_run_for_an_unrelated_edit(zoo):
    calls = []
    zoo.add_validator("Light", lambda graph, name: not calls.append(name) and graph.get_values(name, "kg") != [99])
    zoo.add_constraint("Cat", "Light")
    calls.clear()
    zoo.set_attr("cod", "kg", 99)
    assert calls == []
    assert refused(zoo.set_attr, "Animal", "kg", 99).rule == "Light"


def test_a_prolog_validator_sees_names_and_values_as_text(zoo):
    zoo.add_validator(
        "Tame", "valid(C) :- isa(C, 'Animal'), \\+ value(C, mood, 'it''s \"wild\". :- halt.'), level(C, _)."
    )
    zoo.add_constraint("Cat", "Tame")
    for value in "calm", 1.5, -3, None, float("inf"), "\0\ud800猫":
        zoo.set_attr("tom", "mood", value)
    assert refused(zoo.set_attr, "tom", "mood", 'it\'s "wild". :- halt.').rule == "Tame"


@pytest.mark.parametrize(
    ("definition", "error"),
    [
        (lambda graph, name: 1 / 0, ZeroDivisionError),
        (lambda graph, name: graph.add_node("x"), RuntimeError),
        ("valid(C) :- missing(C).", ValueError),
    ],
)
def test_a_validator_that_raises_leaves_the_graph_as_it_was(zoo, state, definition, error):
    before = state(zoo)
    zoo.add_validator("Faulty", definition)
    with pytest.raises(error):
        zoo.add_constraint("Cat", "Faulty")
    assert state(zoo) == before
