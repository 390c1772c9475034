"""What other interpreters refuse: definitions and binds that are executed by trying every value in bounds."""

import pytest

import loosely
from tests.helpers import outcomes

SPEC = """
types
  Die = nat1 inv d == d <= 6;
  Point :: x: nat  y: int inv mk_Point(x, y) == x < 2 and abs y <= x;
  Cell :: row: nat  column: nat inv c == c.row in set {1, 2} and c.column < c.row;
  Odd = nat inv n == n = 1 or n = 3;
  Tree = [Node];  Node :: left: Tree;
functions
  root(n: nat) r: nat post r * r <= n and n < (r + 1) ** 2 and r <= n;
  any(s: set of int) r: int post r in set s;
  sort(l: seq of nat) r: seq of nat
    post len r = len l and elems r = elems l and forall i in set inds r \\ {1} & r(i - 1) <= r(i);
  larger(a, b: int) r: int post (a >= b => r = a) and (a < b => r = b);
  smaller(a, b: int) r: int post if a < b then r = a else r = b;
  divide(a, b: nat) q: nat, r: nat post r = a - q * b and r < b and q <= a;
  half(s: set of nat) r: set of nat post r subset s and card r = 1;
  paint(s: set of nat) m: map nat to bool post dom m = s;
  front(l: seq of nat) r: nat post l <> [] and r <= hd l;
  double(n: nat) r: nat post let twice = 2 * n in r = twice;
  code(b: bool) r: nat post cases b: true -> r = 1, others -> r in set {2, 3} end;
  member(l: seq of nat) r: nat post exists i in set inds l & r = l(i);
  small: nat -> bool  small(k) == k < 3;
  above(n: nat) r: nat post r > n;
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("let d: Die be st d > 4 in d", ["5", "6"]),
        ("{p | p: Point}", ["{mk_Point(0, 0), mk_Point(1, -1), mk_Point(1, 0), mk_Point(1, 1)}"]),
        ("card {c | c: Cell}", ["3"]),
        ("[n | n: Odd]", ["[1, 3]"]),
        ("forall x: nat & x < 5 => x * x < 20", ["true"]),
        ("exists x, y: nat & x < y and y < 3 and x + y = 3", ["true"]),
        ("{mk_(x, y) | x in set {1, 2}, y: nat1 & y <= x}", ["{mk_(1, 1), mk_(2, 1), mk_(2, 2)}"]),
        ("card {s | s: seq of bool & len s <= 2}", ["7"]),
        ("card {s | s: set of nat & forall x in set s & x < 3}", ["8"]),
        ("card {m | m: inmap bool to bool}", ["7"]),
        ("root(50)", ["7"]),
        ("any({1, 2}) - any({1, 2})", ["0"]),
        ("any({})", ["runtime"]),
        ("sort([3, 1, 2])", ["[1, 2, 3]"]),
        ("[larger(1, 2), larger(5, 3), smaller(1, 2)]", ["[2, 5, 1]"]),
        ("divide(17, 5)", ["mk_(3, 2)"]),
        ("half({1, 2})", ["{1}", "{2}"]),
        ("paint({1})", ["{1 |-> false}", "{1 |-> true}"]),
        ("front([1])", ["0", "1"]),
        ("front([])", ["runtime"]),
        ("double(4)", ["8"]),
        ("code(true) + code(false)", ["3", "4"]),
        ("member([5, 7])", ["5", "7"]),
        ("{k | k: nat & small(k)}", ["{0, 1, 2}"]),
        ("card {s | s: seq of nat & len s = 2 and forall i in set inds s & s(i) < 2}", ["4"]),
        ("let x: nat be st x < 10 ** 9 and x = 5 in x", ["5"]),
        # A bound neither fails where an earlier conjunct guards it, nor hides an earlier conjunct's failure.
        ("let l = [] in exists d: Die & d <= len l and d = hd l", ["false"]),
        ("let n = 0 in forall r: nat & r < n and r < 10 div n => r < 100", ["true"]),
        ("exists b: bool & {true |-> 1}(b) = 2 and b = true", ["runtime"]),
    ],
)
def test_every_value_in_bounds_is_an_outcome(expression, expected):
    assert outcomes(SPEC, expression) == expected


@pytest.mark.parametrize("expression", ["above(1)", "let t: Tree in t", "let x: real be st 0 < x and x < 1 in x"])
def test_an_endless_range_is_never_taken_for_a_whole_one(expression):
    result = loosely.loads(SPEC).evaluate(expression, max_outcomes=3, semantics="imperative")
    assert (len(result.outcomes), result.complete) == (3, False)


def test_bounds_respect_ord_and_eq_clauses_and_fields_that_equality_ignores():
    spec = """types Down = nat inv d == d <= 5 ord a < b == a > b;  R :: a: bool  b :- bool;
      Mod = nat eq a = b == a mod 3 = b mod 3;  values three: Down = 3"""
    assert outcomes(spec, "{x + 0 | x: Down & x < three}") == ["{4, 5}"]
    assert outcomes(spec, "let x: R be st x = mk_R(true, true) in x.b") == ["false", "true"]
    assert outcomes(spec, "exists x: Mod & x = 1 and x + 0 = 4") == ["true"]


def test_an_invariant_that_is_not_checked_still_bounds_its_type():
    assert outcomes(SPEC, "card {d | d: Die}", skip_checks=["invariant"]) == ["6"]


STATE = """
state Account of balance: int  log: seq of nat  level: nat
  inv mk_Account(-, -, level) == level <= 2
  init a == a.balance in set {5, 6} and a.log = [] and a.level = 0
end
operations
  Take(k: nat) left: int
    ext wr balance  wr log
    post balance = balance~ - k and left = balance and log = log~ ^ [k];
  Raise() ext wr level post level > level~;
  Roll: () ==> nat
  Roll() == (dcl d: nat := 1; [ext wr d post d~ + 3 < d and d <= 6]; return d);
  Pay(k: nat) ok: bool ext wr balance pre k <= balance post ok and balance = balance~ - k
    errs POOR: k > balance -> not ok and balance = balance~;
"""


def test_an_init_predicate_and_an_implicit_operation_give_every_state_that_they_allow():
    result = loosely.loads(STATE).evaluate("Take(2)")
    assert [(one.value, tuple(one.state["DEFAULT"])) for one in result.outcomes] == [
        (3, (3, (2,), 0)),
        (4, (4, (2,), 0)),
    ]


def test_the_invariant_of_the_state_bounds_an_implicit_operation():
    assert {one.state["DEFAULT"].level for one in loosely.loads(STATE).evaluate("Raise()").outcomes} == {1, 2}


def test_a_specification_statement():
    assert outcomes(STATE, "Roll()") == ["5", "6"]


def test_an_errs_clause_allows_a_call_that_the_pre_condition_does_not():
    assert outcomes(STATE, "mk_(Pay(6), balance)") == ["mk_(false, 5)", "mk_(true, 0)"]


COUNTER = "state S of n: nat  m: nat inv s == s.n < 3 and s.m < 3 init s == s = mk_S(1, 2) end operations "


@pytest.mark.parametrize(
    ("operation", "call", "expected"),
    [
        ("Op() n: nat ext wr n post n = n~ + 1", "Op()", ["mk_(2, mk_S(2, 2))"]),
        ("Op() n: nat, b: bool post n = 0 and m = 1 and b", "Op()", ["mk_(mk_(0, true), mk_S(0, 1))"]),
        ("Op() n: bool post n and m = 0", "Op()", [f"mk_(true, mk_S({n}, 0))" for n in range(3)]),
        ("Op() n: nat ext wr m post n = 7 and m = 0", "Op()", ["mk_(7, mk_S(1, 0))"]),
        ("Op(n: nat) ext wr n pre n = 9 post n = 0", "Op(9)", ["mk_((), mk_S(0, 2))"]),
        ("Op(n: nat) ext wr m post m = n", "Op(0)", ["mk_((), mk_S(1, 0))"]),
        ("Op() r: nat ext rd n post RESULT = n", "Op()", ["mk_(1, mk_S(1, 2))"]),
        ("Op() == [post forall n in set {0} & m = n]", "Op()", ["mk_((), mk_S(1, 0))"]),
    ],
)
def test_a_name_that_is_also_that_of_a_state_field(operation, call, expected):
    assert outcomes(COUNTER + operation, f"mk_({call}, S)") == expected


def test_a_specification_statement_keeps_the_invariant_of_each_state_that_it_changes():
    text = """
    module A imports from B all exports all definitions
    state SA of a: nat inv s == s.a < 2 init s == s = mk_SA(0) end
    operations Op: () ==> nat * nat  Op() == ([post a > 0 and B`b > 1]; return mk_(a, B`b))
    end A
    module B exports all definitions state SB of b: nat inv s == s.b < 4 init s == s = mk_SB(0) end end B
    """
    assert outcomes(text, "Op()") == ["mk_(1, 2)", "mk_(1, 3)"]


@pytest.mark.parametrize(
    "definition",
    [
        "Op() r: nat {} post r = 1 errs No: false -> r = 2",
        "Op() r: nat == return 1 {} post r = 1 errs No: false -> r = 2",
        "Op() r: nat == (dcl r: nat := 0; [ext wr r {} post r = 1 errs No: false -> r = 2]; return r)",
    ],
)
def test_a_loose_pre_condition_chooses_once_beside_errs(definition):
    text = "operations " + definition.format("pre let b in set {true, false} in b")
    assert outcomes(text, "Op()") == ["1", "pre"]
