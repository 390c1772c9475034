"""A bound only ever leaves out values that do not meet the predicate."""

import pytest

import loosely
from tests.helpers import outcomes

PAIR = "types P :: a: nat b: nat\n"


@pytest.mark.parametrize(
    ("definition", "call", "expected"),
    [
        ("f() r: map nat to nat post dom r subset {1,2} and dom r = {1} and rng r subset {7}", "f()", ["{1 |-> 7}"]),
        ("f(s: seq of nat) r: P post r.a in set {1,2,3} and r.a <= len s and r.b = s(r.a)", "f([4])", ["mk_P(1, 4)"]),
        ("f() a: nat, b: nat post b > 2 and a < 3 and a <> 0 and b = 6 div a", "f()", ["mk_(1, 6)", "mk_(2, 3)"]),
        ("f() a: nat, b: nat post a * b > 3 and a < 3 and b = 6 div a", "f()", ["mk_(1, 6)", "mk_(2, 3)"]),
        (
            "f(l: seq of nat) r: seq of nat post len r = len l and forall i in set inds r & r(i) <= hd l",
            "f([])",
            ["[]"],
        ),
        ("f(l: seq of nat) r: set of nat post card r = len l and forall x in set r & x <= hd l", "f([])", ["{}"]),
        (
            "f(l: seq of nat) r: map nat to nat post dom r = inds l and forall x in set rng r & x = hd l",
            "f([])",
            ["{|->}"],
        ),
        ("f(n: [nat]) r: nat post r > 0 and n <> nil and r <= n or r = 9", "f(nil)", ["9"]),
    ],
)
def test_guards_stand_before_bounds(definition, call, expected):
    assert outcomes(f"{PAIR}functions {definition}", call) == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("{mk_(i, y) | i in set inds s, y: nat & y = hd s}", "{}"),
        ("{mk_(a, b) | a, b: nat & a < len s and b = s(1)}", "{}"),
        ("exists x: nat & x < 3 or x = hd s", "true"),
        ("exists x: nat & x < 3 or (hd s > 0 and x = 5)", "true"),
        ("{x | x: int & x > 0 and x * x < 0 and let h = hd s in x = h}", "{}"),
        ("{x | x: int & x > 0 and s <> [] and cases hd s: 1 -> x = 1, others -> x = 2 end}", "{}"),
        ("{x | x: int & x > 0 and s <> [] and x = endless(0)}", "{}"),
        ("{x | x: int & x > 0 and len s > 0 and x = let_down({1, 2})}", "{}"),
        ("exists x: nat & x = hd s", "runtime"),
        ("{x | x: nat & x > 100 and x < hd s}", "runtime"),
        ("{x | x: Large & x <> 0 and x = hd s}", "runtime"),
        ("{x | x: seq of nat & len x = 9 and forall i in set inds x & x(i) <= hd s}", "runtime"),
        ("{x | x: int & x > 0 and if hd s > 0 then x = 1 else x = 2}", "runtime"),
    ],
)
def test_a_bound_fails_only_where_the_predicate_does(expression, expected):
    text = """types Large = nat inv n == n > 1000  values s: seq of nat = []
        functions endless: nat -> nat endless(n) == endless(n + 1);
        let_down: set of nat -> nat let_down(t) == let x in set t in x div 0"""
    assert outcomes(text, expression) == [expected]


def test_keys_with_their_own_equality_do_not_make_a_map_total():
    text = "types K :: id: bool note :- bool"
    found = loosely.loads(text).evaluate("card {m | m: map K to <A> & dom m = {mk_K(true, true)}}")
    assert found.values == (1,)


CALLED = """
types Down = int ord p < q == p + 0 > q + 0;
functions
  below(a, b: int) ok: bool == a < b;
  between(mk_(low, high): int * int, a: int) ok: bool == low <= a and below(a, high);
  among[@T](a: @T, s: set of @T) ok: bool == a in set s;
  later(a, b: Down) ok: bool == a < b;
  late(a: Down) ok: bool == a < 2;
  even(a, most: int) ok: bool == a <= most and (a = 0 or a > 1 and even(a - 2, most));
  endless(a, n: int) ok: bool == n > 0 => endless(a, n - 1);
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("let r: nat be st below(r, 2) in r", ["0", "1"]),
        ("let b = 9, a = 2 in {b | b: nat & below(b, a)}", ["{0, 1}"]),
        ("{r | r: int & between(mk_(-1, 2), r)}", ["{-1, 0, 1}"]),
        ("{r | r: nat & among[int](r, {-1, 4})}", ["{4}"]),
        ("{mk_(a, b) | a, b: nat & below(b, a + 1) and below(a, 2)}", ["{mk_(0, 0), mk_(1, 0), mk_(1, 1)}"]),
        ("{s | s: set of nat & forall x in set s & below(x, 1)}", ["{{}, {0}}"]),
        ("{r | r: nat & even(r, 5)}", ["{0, 2, 4}"]),
        ("let s = tl [1] in {r | r: nat & r > 0 and s <> [] and below(r, hd s)}", ["{}"]),
        ("let s = tl [1] in {r | r: nat & below(r, hd s)}", ["runtime"]),
    ],
)
def test_a_bound_may_stand_in_a_function_with_other_arguments(expression, expected):
    assert outcomes(CALLED, expression) == expected


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
@pytest.mark.parametrize("call", ["later(r, 2)", "late(r)"])
def test_a_bound_may_follow_a_recursion_that_the_solver_alone_would_unfold_for_ever(call, semantics):
    result = loosely.loads(CALLED).evaluate(f"{{r | r: nat & {call} and below(r, 5)}}", semantics=semantics)
    assert (result.values, result.complete) == (({3, 4},), True)


def test_a_bound_behind_a_recursion_is_left_to_the_solver():
    spec = "functions under: nat * nat -> bool  under(a, b) == b > 0 and (a = 0 or under(a - 1, b - 1))"
    assert outcomes(spec, "{r | r: nat & under(r, 3)}") == ["{0, 1, 2}"]


CLAUSES = """
types
  Down = nat inv d == d <= 3 ord p < q == p + 0 > q + 0;
  Parity = nat inv d == d <= 3 eq p = q == p mod 2 = q mod 2;
values down: Down = 0; even: Parity = 2;
functions small(mk_(a, b): nat * nat) ok: bool == a < 1 and b < 1;
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[down = even, even = down, down < even]", "[true, true, false]"),
        ("exists1 r: Parity & r = 0", "true"),
        *(
            (f"card {{r | r: P & r.a < 2 and {bound}}}", "3")
            for bound in (
                "let most = r.a in r.b <= most",
                "if r.a = 0 then r.b = 0 else r.b <= 1",
                "r.b <= (if r.a = 0 then 0 else 1)",
                "cases r.a: 0 -> r.b = 0, others -> r.b <= 1 end",
                "exists e in set {0, r.a} & r.b = e",
            )
        ),
        ("card {mk_(a, b) | a, b: nat & b <= 1 and (1 > 2 => a = 0) and a <= b}", "3"),
        ("exists a, b: nat & small(mk_(a, b))", "true"),
    ],
)
def test_clauses_of_other_types_and_bounds_that_only_the_solver_sees(expression, expected):
    assert outcomes(PAIR + CLAUSES, expression) == [expected]
