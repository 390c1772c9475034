import pytest
from kanren import conde, eq, membero, run, var
from kanren.constraints import neq

import loosely
from loosely import Map, Quote, Tuple, matcho
from tests.helpers import ORDER, PICK

SPEC = loosely.loads(
    ORDER
    + PICK.removeprefix("functions")
    + """
  f: nat -> nat  f(n) == let x in set {1, 2} in x;
  g: nat -> nat  g(n) == 10 + f(n);
  risky: nat -> real  risky(n) == 1 / (f(n) - 1);
  next: Light * bool -> Light  next(light, go) == if go then <Green> else light;
  twice: Die -> nat  twice(d) == 2 * d;
types
  Light = <Red> | <Green>;
  Die = nat1 inv d == d <= 6;
  Point :: x: nat  y: nat;
values
  v = let x in set {1, 2} in x;
"""
)
a, b, c = var(), var(), var()


def solutions(term, *goals):
    return set(run(0, term, *goals))


def test_conjoined_goals_share_one_model():
    assert solutions((a, b), SPEC.evalo("f(1)", a), SPEC.evalo("f(1)", b)) == {(1, 1), (2, 2)}
    assert solutions((a, b), SPEC.evalo("g(1)", a), SPEC.evalo("f(1) + v - v", b)) == {(11, 1), (12, 2)}
    assert len(solutions((a, b), SPEC.evalo("f(1)", a), SPEC.evalo("f(2)", b))) == 4


def test_each_goal_makes_the_choices_of_its_own_text_afresh():
    choice = "let x in set {1, 2} in x"
    assert len(solutions((a, b), SPEC.evalo(choice, a), SPEC.evalo(choice, b))) == 4


def test_a_failure_is_a_solution_and_fixes_the_model_too():
    found = {b: a for a, b in solutions((a, b), SPEC.evalo("risky(0)", a), SPEC.evalo("f(0)", b))}
    assert found[2] == 1
    assert found[1].kind == "runtime"
    assert SPEC.run("risky(0)", choices=found[1].choices) == found[1]


def test_the_branches_of_a_disjunction_have_their_own_models():
    assert solutions(a, conde([SPEC.evalo("f(1)", 1)], [SPEC.evalo("f(1)", 2)]), SPEC.evalo("g(1)", a)) == {11, 12}


def test_an_input_may_be_bound_by_another_goal():
    assert solutions(a, membero(a, (1, 2, 3)), SPEC.evalo("n * n", 4, {"n": a})) == {2}
    assert solutions(a, SPEC.evalo("f(0)", b), SPEC.evalo("pick({n, 5})", a, {"n": b})) == {1, 2, 5}


def test_an_unbound_input_ranges_over_its_finite_declared_type():
    assert solutions((a, b), SPEC.evalo("next(l, go)", Quote("Red"), {"l": a, "go": b})) == {(Quote("Red"), False)}
    assert solutions(a, SPEC.evalo("twice(d)", 8, {"d": a})) == {4}


def test_the_goals_keep_kanrens_constraints():
    assert solutions((a, b), neq(a, 1), neq(b, 11), SPEC.evalo("f(1)", a), SPEC.evalo("g(2)", b)) == {(2, 12)}
    assert solutions(a, neq(a, 1), matcho("{x} union -", {1, 2}, {"x": a})) == {2}


def test_an_input_that_nothing_binds_and_that_has_no_type_is_an_error():
    with pytest.raises(loosely.SpecError, match="`n` is not bound"):
        run(0, b, SPEC.evalo("n + 1", b, {"n": a}))


def test_true_is_not_one():
    assert not solutions(a, SPEC.evalo("true", 1))
    assert not solutions(a, SPEC.evalo("[1]", [True]))
    assert not solutions(a, matcho("mk_(x, x)", Tuple(1, True), {"x": a}))


def test_the_output_may_be_partly_known():
    assert solutions(a, SPEC.evalo("order({1, 2, 3})", (3, a, b))) == {1, 2}
    assert solutions(a, SPEC.evalo("mk_(f(1), 0)", Tuple(a, 0))) == {1, 2}
    assert solutions(a, SPEC.evalo("{1, 2}", {a, b})) == {1, 2}


def test_a_few_solutions_do_not_wait_for_all():
    assert len(run(3, a, SPEC.evalo("order({1, ..., 25})", a))) == 3


def test_a_limit_is_never_silent():
    with pytest.raises(loosely.IncompleteError):
        run(0, a, SPEC.evalo("let n in set {1, 10 ** 10} in 2 ** n", a))


def test_matcho_gives_every_match():
    assert solutions((a, b), matcho("{a} union b", {1, 2}, {"a": a, "b": b})) == {
        (1, frozenset({2})),
        (2, frozenset({1})),
    }
    assert solutions(a, matcho("l ^ -", "ab", {"l": a})) == {(), "a", "ab"}
    assert solutions(a, matcho("l ^ -", "ab", {"l": a}, splits="nonempty")) == {"a"}
    assert solutions(a, eq(b, 2), matcho("{k |-> v} munion -", {1: 2, 3: 4}, {"k": a, "v": b})) == {1}
    assert solutions(a, SPEC.matcho("mk_Point(x, (v))", SPEC.record("Point", 7, 2), {"x": a})) == {7}


def test_matcho_without_a_specification_takes_records_by_name():
    assert solutions(a, matcho("{mk_Point(x, -)} union -", {SPEC.record("Point", 7, 2), 3}, {"x": a})) == {7}


def test_matcho_builds_the_value_from_its_bindings():
    assert solutions(c, matcho("{a} union b", c, {"a": 1, "b": {2}})) == {frozenset({1, 2})}
    assert solutions(c, matcho("{a} union b", c, {"a": 1, "b": {1}})) == set()
    assert solutions(c, matcho('"ab" ^ r', c, {"r": "c"})) == {"abc"}
    assert solutions(c, matcho("{k |-> 0}", c, {"k": 1})) == {Map({1: 0})}
    assert solutions(c, matcho("mk_(x, [y])", c, {"x": a, "y": b}), eq(a, 1), eq(b, 2)) == {Tuple(1, (2,))}
    assert solutions(c, membero(a, (1, 2)), matcho("{a} union b", c, {"a": a, "b": {2}})) == {frozenset({1, 2})}


def test_matcho_takes_a_list_that_holds_a_variable():
    assert solutions((a, b), matcho("[x, y]", [1, b], {"x": a, "y": 2})) == {(1, 2)}


def test_matcho_refuses_endless_matches_and_unknown_names():
    with pytest.raises(loosely.SpecError, match="endless"):
        run(0, c, matcho("a union b", c, {"a": a, "b": b}))
    with pytest.raises(loosely.SpecError, match="no name `z`"):
        matcho("a", 1, {"z": a})
