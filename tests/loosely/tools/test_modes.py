"""`evalo` and `matcho` in every mode, and at any place in a conjunction."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kanren import conde, eq, lall, membero, reify, run, var
from kanren.constraints import neq
from kanren.goals import appendo, cons

import loosely
from loosely import Graph, Map, Quote, Record, Tuple, matcho
from loosely._tools import backwards
from loosely.bridge import Heap, SList, holdso

SPEC = loosely.loads("""
types
  Die = nat1 inv d == d <= 6;
  Point :: x: int  y: int;
functions
  square: int -> int  square(n) == n * n;
  next: nat -> nat  next(n) == n + 1;
  half: real -> real  half(r) == r / 2;
  third: nat -> real  third(n) == n / 3;
  twice: Die -> nat  twice(d) == 2 * d;
  share: nat -> real  share(n) == 6 / n;
  coin: nat -> nat  coin(n) == let x in set {0, 1} in n + x;
  join: seq of nat * seq of nat -> seq of nat  join(a, b) == a ^ b;
  flip: Point -> Point  flip(p) == mk_Point(p.y, p.x);
  divide: nat -> nat * nat  divide(n) == mk_(n div 3, n mod 3);
  within: set of nat -> bool  within(s) == s subset {1, 2, 3};
  total: map nat to nat -> nat  total(m) == m(1) + m(2);
  above(n: nat) r: int  post r > n;
  apply: (nat -> nat) -> nat  apply(f) == f(0);
state S of count: nat  init s == s = mk_S(5) end
operations
  Add: nat ==> nat  Add(n) == (count := count + n; return count);
""")
evalo = SPEC.evalo
a, b, c = var(), var(), var()


def answers(*goals, term=(a, b, c)):
    """The distinct answers as text, in which `True` is not `1`, a failure is its kind, and a variable is `_`."""

    def shown(one):
        return "_" if isinstance(one, type(a)) else one.kind if isinstance(one, loosely.Failure) else repr(one)

    return {" ".join(map(shown, row)) for row in run(0, term, *goals)}


@pytest.mark.parametrize(
    ("expression", "out", "arguments", "found"),
    [
        ("square(n)", 49, {"n": a}, [(-7,), (7,)]),
        ("square(n)", 50, {"n": a}, []),
        ("square(n)", a, {"n": a}, [(0,), (1,)]),
        ("square(n)", object(), {"n": a}, []),
        ("next(n)", True, {"n": a}, []),
        ("half(r)", 1.5, {"r": a}, [(3,)]),
        ("third(n)", 1 / 3, {"n": a}, [(1,)]),
        ("coin(n)", 1000, {"n": a}, [(999,), (1000,)]),
        ("Add(n)", 12, {"n": a}, [(7,)]),
        ("let k: int = n in k + 1", 0, {"n": a}, [(-1,)]),
        ("join([x], y)", [4, 5], {"x": a, "y": b}, [(4, (5,))]),
        ("join(x, y)", [7, 8], {"x": a, "y": b}, [((), (7, 8)), ((7,), (8,)), ((7, 8), ())]),
        ("join(x, y)", [7, 8, 7, 8], {"x": a, "y": a}, [((7, 8),)]),
        ("join(x, y)", [7, 8, 9], {"x": cons(a, b), "y": [9]}, [(7, (8,))]),
        ("join(x, y)", cons(1, 2, c), {"x": [a, b], "y": [3]}, [(1, 2, (3,))]),
        ("flip(p)", Record("Point", 1, b), {"p": Record("Point", 2, a)}, [(1, 2)]),
        ("divide(n)", Tuple(2, b), {"n": a}, [(6, 0), (7, 1), (8, 2)]),
        ("within(s)", True, {"s": {1, a}}, [(2,), (3,)]),
        ("total(m)", 5, {"m": Map({1: a, 2: 3})}, [(2,)]),
    ],
)
def test_evalo_solves_for_what_is_unbound(expression, out, arguments, found):
    term = (a, b, c)[: len(found[0]) if found else 1]
    assert sorted(run(0, term, evalo(expression, out, arguments))) == found


def test_an_endless_stream_is_lazy_and_fair():
    found = run(12, (a, b), conde([evalo("next(n)", b, {"n": a})], [evalo("join(s, s)", b, {"s": a})]))
    assert {(0, 1), (1, 2), ((), ()), ((0,), (0, 0))} <= set(found)


def test_an_input_that_fails_is_an_answer_where_the_result_is_unbound():
    (zero, failure), one = run(2, (a, b), evalo("share(n)", b, {"n": a}))
    assert (zero, failure.kind, one) == (0, "runtime", (1, 6))


def test_what_the_solver_cannot_search_is_never_no_solution(monkeypatch):
    with pytest.raises(loosely.SpecError, match="cannot be searched"):
        run(0, a, evalo("apply(f)", 1, {"f": a}))
    monkeypatch.setattr(backwards, "_SOON", 10)
    monkeypatch.setattr(backwards, "_PATIENCE", 0)
    with pytest.raises(loosely.IncompleteError, match="no other arguments"):
        run(0, a, evalo("join(x, y)", list(range(20)), {"x": a, "y": b}))


def test_a_bound_result_of_an_implicit_function_is_tested_and_kept_in_the_model():
    assert run(0, a, evalo("above(n)", 2, {"n": a})) == (0, 1)
    either = conde([evalo("above(1)", 5000)], [evalo("above(1)", 7000)], [evalo("above(1)", 1)])
    assert sorted(run(0, a, either, evalo("above(1) + 1", a))) == [5001, 7001]
    assert run(0, a, evalo("above(1)", 5000), evalo("above(1)", 7000)) == ()
    assert run(0, a, evalo("above(1)", 2), evalo("above(1)", 7000)) == ()
    assert run(0, a, evalo("coin(0)", 1), evalo("above(coin(0))", 5000), evalo("above(1) + coin(0)", a)) == (5001,)


def test_endless_results_of_one_input_do_not_hide_the_other_inputs():
    assert {(0, 1), (0, 9), (1, 2), (2, 3)} <= set(run(60, (a, b), evalo("above(n)", b, {"n": a})))
    found = []
    with pytest.raises(loosely.IncompleteError):
        found += (reify(a, one) for one in lall(evalo("above(n)", b, {"n": a}), membero(a, (1, 2)))({}))
    assert found.count(1) == found.count(2) == 100


def test_a_failure_that_rests_on_a_tested_result_replays():
    (failure,) = run(0, a, evalo("above(1)", 500), evalo("1 / (above(1) - 500)", a))
    assert SPEC.run("1 / (above(1) - 500)", choices=failure.choices).error.message == "division by zero"


def is_odd(term):
    """A user's goal that is no relation: it fails on a variable."""
    return lambda state: iter([state] * (reify(term, state) in (1, 3, 5)))


@pytest.mark.parametrize(
    ("goals", "found"),
    [
        ([evalo("n + 1", b, {"n": a}), eq(a, 2)], {"2 3 _"}),
        ([evalo("next(n)", b, {"n": a}), eq(b, 9)], {"8 9 _"}),
        ([evalo("above(1)", a), membero(a, (0, 3, 500))], {"3 _ _", "500 _ _"}),
        ([evalo("above(n)", b, {"n": a}), eq(a, 1), eq(b, 500)], {"1 500 _"}),
        ([evalo("join(s, s)", b, {"s": a}), membero(b, ([1, 1], [2]))], {"(1,) [1, 1] _"}),
        ([evalo("twice(d)", b, {"d": a}), membero(a, (1, 2, 7)), neq(b, 4)], {"1 2 _", "7 invariant _"}),
        ([evalo("len s", b, {"s": a}), conde([eq(a, [1, 2])], [eq(a, "abc")])], {"[1, 2] 2 _", "'abc' 3 _"}),
        ([evalo("n + 1", c, {"n": b}), evalo("2 * n", b, {"n": a}), eq(a, 5)], {"5 10 11"}),
        ([evalo("n + 1", b, {"n": a}), evalo("square(n)", 9, {"n": a})], {"3 4 _", "-3 -2 _"}),
        ([evalo("coin(n)", b, {"n": a}), evalo("coin(4)", c), eq(a, 4)], {"4 4 4", "4 5 5"}),
        (
            [conde([evalo("n + 1", b, {"n": a})], [lall(eq(c, 0), evalo("-n", b, {"n": a}))]), eq(a, 1)],
            {"1 2 _", "1 -1 0"},
        ),
        ([evalo("len s", c, {"s": a}), appendo(a, b, (1,), default_ConsNull=tuple)], {"() (1,) 0", "(1,) () 1"}),
        (
            [matcho("{x} union -", a, {"x": b}), membero(a, (frozenset({1, 2}), 3))],
            {"frozenset({1, 2}) 1 _", "frozenset({1, 2}) 2 _"},
        ),
        (
            [matcho("x union y", c, {"x": a, "y": b}), eq(a, frozenset({1})), evalo("{}", b)],
            {"frozenset({1}) frozenset() frozenset({1})"},
        ),
        ([matcho("- ^ [x]", a, {"x": b}), evalo("[1, n]", a, {"n": c}), eq(c, 2)], {"(1, 2) 2 2"}),
    ],
)
def test_a_goal_may_come_before_the_one_that_binds_its_input(goals, found):
    for order in itertools.permutations(goals):
        assert answers(*order) == found


def test_the_goals_of_graphs_and_structures_may_bind_an_input_later():
    graph, chain = Graph(), SList(Heap(), [1, 2, 3])
    graph.add_node("cat")
    graph.add_arc("chases", "Arc", [("cat", "FROM"), ("cat", "TO")])
    assert run(0, b, evalo("len s", b, {"s": a}), graph.arco("chases", "Arc", a)) == (2,)
    assert run(0, b, evalo("hd s", b, {"s": a}), holdso(SList, chain.heap, chain.address, a)) == (1,)


def test_a_later_goal_that_needs_the_input_or_has_no_end_is_passed_over():
    assert run(0, a, evalo("twice(d)", b, {"d": a}), is_odd(a)) == (1, 3, 5)
    assert run(0, a, evalo("join(x, y)", [7, 8], {"x": a, "y": b}), membero(8, a)) == ((7, 8),)


def test_matcho_takes_a_partly_built_value():
    assert answers(matcho("x ^ y", (1, c), {"x": a, "y": (2,)}), term=(a, c)) == {"(1,) 2"}
    assert answers(matcho("{0, x}", {1, b}, {"x": a})) == {"1 0 _"}
    assert answers(matcho("{<K> |-> x} munion -", Map({Quote("K"): 1, 2: b}), {"x": a})) == {"1 _ _"}
    assert answers(matcho("mk_(x union y, x, y)", Tuple(a, {1}, {2}))) == {"frozenset({1, 2}) _ _"}
    assert run(0, a, matcho("{1 |-> x}", a, {"x": b})) == (Map({1: b}),)
    assert run(0, a, matcho("{1 |-> x, 1 |-> -}", a, {"x": b})) == ()
    assert [len(one) for one in run(3, a, matcho("- ^ [0]", a))] == [1, 2, 3]


def test_an_answer_comes_once_however_many_later_branches_foresee_it():
    later = conde([eq((a, b), (1, 2))], [eq(a, 1), eq(c, 0)])
    assert len(run(0, c, evalo("next(n)", b, {"n": a}), later)) == 2
    assert sorted(run(0, a, evalo("above(1)", a), membero(a, (3, 500)))) == [3, 500]


def test_matcho_builds_a_set_after_whatever_binds_its_members():
    assert run(0, a, matcho("[{x}, [x, -]]", [a, [1, b]])) == ({1},)
    assert run(0, (a, b), matcho("[[{x}, y], [{y}, x]]", [[a, 1], [b, 2]])) == (({2}, {1}),)


def test_matcho_builds_no_value_that_holds_itself():
    assert run(0, b, matcho("[x]", a, {"x": a})) == ()
    assert run(0, b, matcho("[x, x]", [[a], [[a]]])) == ()


@pytest.mark.parametrize(("pattern", "value"), [("mk_(x ^ -, y ^ -)", c), ("mk_(x ^ -, y ^ -)", Tuple(c, var()))])
def test_matcho_is_fair_to_two_endless_parts(pattern, value):
    found = run(60, (a, b), matcho(pattern, value, {"x": a, "y": b}))
    assert {(0, 0), (0, 1), (1, 0), (1, 1)} <= {(len(x), len(y)) for x, y in found}


VARIABLES = st.sampled_from([a, b, c])
TERMS = VARIABLES | st.integers(0, 2)
EXPRESSIONS = st.sampled_from(["n + 1", "coin(n)", "twice(n)", "square(n)", "n mod 2"])
GOALS = st.one_of(
    st.builds(lambda text, out, n: evalo(text, out, {"n": n}), EXPRESSIONS, TERMS, VARIABLES),
    st.builds(lambda x, y, z: matcho("- ^ [x] ^ -", (y, z), {"x": x}), TERMS, VARIABLES, TERMS),
    st.builds(neq, VARIABLES, st.integers(0, 2)),
    st.builds(eq, VARIABLES, TERMS),
)


@settings(max_examples=25)
@given(st.lists(GOALS | st.builds(lambda x, y: conde([x], [y]), GOALS, GOALS), min_size=1, max_size=3), st.data())
def test_permuting_a_conjunction_keeps_its_answers(goals, data):
    binders = [membero(a, (0, 1)), conde([eq(b, 1)], [eq(b, 2)]), membero(c, (0, 2))]
    assert answers(*data.draw(st.permutations(binders + goals))) == answers(*binders, *goals)
