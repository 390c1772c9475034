import itertools

import pytest
from cons import cons
from kanren import lall, run, var

import loosely


def relations(graph):
    names = list(graph)
    return {
        "isao": [(name, type) for name in names for type in [name, *graph.ancestors(name)]],
        "arco": [(n, type, graph[n].terminals) for n in names if graph.isa(n, "Arc") for type in graph.ancestors(n)],
        "attro": [(n, attr, value) for n in names for attr in ("legs", "kind") for value in graph.get_values(n, attr)],
    }


@pytest.mark.parametrize("goal", ["isao", "arco", "attro"])
def test_every_mode_gives_the_same_relation(zoo, goal):
    zoo.set_attr("Animal", "legs", 4)
    zoo.set_attr("Food", "legs", 0)
    zoo.set_attr("Cat", "kind", "pet")
    zoo.add_isa("tom", "Fish")
    rows = relations(zoo)[goal]
    for sample, bound in itertools.product(rows, itertools.product([False, True], repeat=len(rows[0]))):
        terms = tuple(value if fixed else var() for value, fixed in zip(sample, bound, strict=True))
        wanted = [row for row in rows if all(a == b for a, b, fixed in zip(row, sample, bound, strict=True) if fixed)]
        found = run(0, terms, getattr(zoo, goal)(*terms))
        assert len(found) == len(wanted) and set(found) == set(wanted)


def test_terminals_may_be_partly_bound_lists(zoo):
    food = var()
    assert run(0, food, zoo.arco(var(), "eats", [["tom", "FROM"], [food, var()]])) == ("cod",)


def test_what_is_not_there_has_no_solution(zoo):
    x = var()
    zoo.set_attr("tom", "tame", 1)
    for goal in zoo.isao("ghost", x), zoo.isao(x, "ghost"), zoo.isao(1, x), zoo.attro(x, "tame", True):
        assert run(0, x, goal) == ()


def test_goals_nest_with_each_other_and_with_evalo(zoo):
    spec = loosely.loads("functions pick: nat -> nat  pick(n) == let x in set {n, n + 1} in x")
    zoo.set_attr("Cat", "legs", 4)
    zoo.set_attr("cod", "fins", 5)
    eater, food, legs, picked = var(), var(), var(), var()
    goal = lall(
        zoo.isao(eater, "Animal"),
        zoo.attro(eater, "legs", legs),
        spec.evalo("pick(n)", picked, {"n": legs}),
        zoo.arco(var(), "eats", ((eater, "FROM"), (food, "TO"))),
        zoo.attro(food, "fins", picked),
    )
    assert run(0, (eater, food, picked), goal) == (("tom", "cod", 5),)


def test_a_half_read_goal_blocks_nothing(zoo):
    stream = zoo.isao(var(), var())({})
    next(stream)
    zoo.add_node("rex", "Animal")
    assert zoo.isa("rex", "Animal") and next(stream)


def test_terminals_may_be_a_cons(zoo):
    arc, rest = var(), var()
    found = run(0, (arc, rest), zoo.arco(arc, "eats", cons(("tom", "FROM"), rest)))
    assert found == (("meal", (("cod", "TO"),)),)


def test_a_real_from_evalo_matches_its_float_in_either_order(zoo):
    zoo.set_attr("tom", "share", 0.1)
    who, share = var(), var()
    goals = zoo.attro(who, "share", share), loosely.loads("").evalo("1/10", share)
    assert run(0, who, *goals) == run(0, who, *reversed(goals)) == ("tom",)
