"""An observed result of an implicit definition is tested against its post-condition, and no other is listed."""

import itertools
import random

import pytest

import loosely
from loosely import VOID, Tuple

TEXT = """
types
  Even = nat inv n == n mod 2 = 0;
  Parity = nat eq a = b == a mod 2 = b mod 2;
  Job :: id: nat;
  Box :: v: Other  inv b == b.v <> limit - 1;
  Other = nat inv n == n <= 2 and n <> limit;
functions
  root(n: nat) r: nat  pre n < 1000000  post r * r <= n and n < (r + 1) * (r + 1);
  above(n: int) r: int  post r > n;
  near(n: nat) r: nat  post r <= 3 and r <> n;
  even() r: Even  post true;
  unlike() r: Other  post true;
  past(f: nat -> nat) r: nat  post r > f(0);
  box() b: Box  post true;
  odd() r: Parity  post r in set {1};
  job() j: Job  post j.id > 5;
  split(n: int) a: int, b: int  post a + b = n;
  other[@T](x: @T) r: @T  post r <> x;
  moody(n: nat) r: nat  post r > limit;
  sort(s: seq of int) r: seq of int
  post len r = len s and elems r = elems s and forall i in set inds r & i > 1 => r(i - 1) <= r(i);
values
  limit = let x in set {1, 5} in x;
  big = above(0);
state S of used: set of nat  noise: nat  init s == s = mk_S({}, 0) end
operations
  Fresh() r: nat  ext wr used  post r not in set used~ and used = used~ union {r};
  Stir() r: nat  ext wr noise  post noise > r;
  Small() r: nat  ext wr noise  post r <= 2 and noise <= r;
  Free(n: nat)  ext wr used  pre n in set used  post used = used~ \\ {n};
  Noise: () ==> nat  Noise() == return noise;
  Twice: int ==> int  Twice(n) == return 2 * above(n);
"""
SPEC = loosely.loads(TEXT)


@pytest.mark.parametrize(
    ("expression", "allowed", "rejected"),
    [
        ("root(17)", [4], [3, 5, -4, "4", True, None]),
        ("root(1000000)", [], [1000]),
        ("root(-1)", [], [0]),
        ("root(root(17))", [2], [4]),
        ("above(3)", [4, 10**40], [3, 4.5]),
        ("above(let x in set {1, 7} in x)", [2, 8], [1]),
        ("near(near(0))", [0, 1, 2, 3], [4]),
        ("even()", [10**9], [7]),
        ("job()", [loosely.Record("Job", 600)], [loosely.Record("Job", 5), loosely.Record("Job", -1), 600]),
        ("split(1)", [Tuple(1000, -999)], [Tuple(1, 1), Tuple(1, 0, 0), 1]),
        ("other[nat](1)", [500], [1, -1]),
        ("past(lambda x: nat & x + 1)", [2, 500], [1]),
        ("past(let k in set {1, 7} in lambda x: nat & x + k)", [2, 500], [1]),
        ("moody(0)", [2, 600], [1]),
        ("Fresh()", [0, 10**12], [-1, VOID]),
        ("Stir()", [5000], [-1]),
        ("Free(1)", [], [VOID]),
    ],
)
def test_allows_is_as_sure_of_no_as_of_yes(expression, allowed, rejected):
    assert [value for value in allowed + rejected if SPEC.allows(expression, value)] == allowed


def test_a_result_that_only_equals_the_observed_value_is_enough():
    assert SPEC.allows("odd()", 3)


def test_an_implicit_sort_of_a_thousand():
    items = random.Random(0).sample(range(10**6), 1000)
    assert SPEC.allows("sort(s)", sorted(items), {"s": items})
    assert not SPEC.allows("sort(s)", items, {"s": items})


def test_a_search_that_is_cut_never_says_no():
    with pytest.raises(loosely.IncompleteError):
        SPEC.allows("0 + above(0)", 10**9)


def rejects(watch, expression, value):
    with pytest.raises(AssertionError, match="no model allows") as caught:
        watch.see(expression, value)
    return str(caught.value)


def test_an_observer_follows_fresh_identifiers():
    watch = SPEC.observer()
    for number in 700, 10**12, 3:
        watch.see("Fresh()", number)
    assert "nothing meets the post-condition of `Fresh`" in rejects(watch, "Fresh()", 700)
    watch.see("Free(n)", VOID, {"n": 700})
    watch.see("Fresh()", 700)


def test_an_observed_function_keeps_its_result_along_the_history():
    watch = SPEC.observer()
    watch.see("above(0)", 5000)
    rejects(watch, "above(0)", 5001)
    rejects(watch, "Twice(0)", 2)
    watch.see("Twice(0)", 10000)
    watch.see("big", 5000)
    watch.see("above(1)", 5001)
    assert SPEC.allows("big", 1)


@pytest.mark.parametrize("held", [0, 1])
def test_an_observed_record_is_valid_in_the_models_that_go_on(held):
    watch = SPEC.observer()
    watch.see("box()", loosely.Record("Box", held))
    rejects(watch, "limit", 1)
    watch.see("limit", 5)


def test_a_rejected_result_leaves_no_trace():
    watch = SPEC.observer()
    watch.see("near(0) + 0", 2)
    assert "allowed:\n  2\n" in rejects(watch, "near(0)", 1)
    assert "allowed:\n  0\n  2\n  3\n" in rejects(watch, "near(1)", 1)
    watch.see("near(0)", 2)
    watch.see("near(1)", 3)
    rejects(watch, "above(0)", -1)
    watch.see("above(0)", 5000)


def test_an_observer_cannot_tell_once_it_has_given_up_some_states():
    watch = SPEC.observer()
    watch.see("Stir()", 5000)
    with pytest.raises(loosely.IncompleteError):
        watch.see("Noise()", 10**9)
    watch.see("Noise()", 5001)


@pytest.mark.parametrize(
    "calls",
    [
        ("near(0)", "near(near(0))", "near(1)"),
        ("Small()", "near(Noise())", "near(0)"),
        ("limit", "near(limit)", "near(1)"),
        ("unlike()", "limit div 2", "near(0)"),
    ],
)
def test_an_observer_accepts_the_histories_that_the_search_lists(calls):
    def accepts(history):
        watch = SPEC.observer()
        try:
            for call, value in zip(calls, history, strict=True):
                watch.see(call, value)
        except AssertionError:
            return False
        return True

    listed = SPEC.evaluate(f"[{', '.join(calls)}]").values
    assert set(filter(accepts, itertools.product(range(6), range(4), range(4)))) == set(listed)


NEW = """types Job :: id: nat
functions
  above: int -> int  above(n) == let k in set {5000, 7000} in n + k;
  job: () -> Job  job() == mk_Job(9000);
  split: int -> int * int  split(n) == mk_(n, 1000);
  root: nat -> nat  root(n) == 0;
  even: () -> nat  even() == 1 div 0;
state S of used: set of nat  noise: nat  init s == s = mk_S({}, 0) end
operations
  Fresh: () ==> nat  Fresh() == (used := {KEPT}; return 9000);
  Stir: () ==> nat  Stir() == (noise := KEPT; return 8000);
"""


@pytest.mark.parametrize(
    ("expression", "kept", "status"),
    [
        ("above(1)", 0, 0),
        ("job()", 0, 0),
        ("split(1)", 0, 1),
        ("root(1000000)", 0, 0),
        ("even()", 0, 3),
        ("Fresh()", 9000, 0),
        ("Fresh()", 1, 1),
        ("Stir()", 9000, 0),
        ("Stir()", 1, 1),
    ],
)
def test_refines_tests_each_outcome_against_the_old_post_condition(command, expression, kept, status):
    files = {"old": TEXT, "new": NEW.replace("KEPT", str(kept))}
    assert command("refines", "old.vdmsl", "new.vdmsl", "-e", expression, **files)[0] == status
