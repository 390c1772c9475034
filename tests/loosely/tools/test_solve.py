import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import loosely
from tests.helpers import outcomes

EXAMPLES = Path(__file__).parents[3] / "examples"
SPEC = loosely.loads("""
types
  Key = <A> | <B> | <C>;
  Small = nat inv n == n < 3;
  Pair :: a: Small  b: Small  inv p == p.a < p.b;
  Tagged :: key: bool  note :- bool;
  Tree = [Node];
  Node :: left: Tree  right: Tree;
  Three = seq of bool inv s == len s = 3;
  Down = nat inv d == d <= 3 ord p < q == p + 0 > q + 0;
  Sorted = seq of nat inv s == forall i in set inds s & i > 1 => s(i - 1) < s(i);
  Below :: items: Sorted  top: nat  inv b == forall x in seq b.items & x < b.top;
  Short = seq of bool inv s == (forall i in set inds s & s(i)) and len s < 2;
state S of total: nat  log: seq of nat  inv s == s.total <= 100  init s == s = mk_S(10, []) end
values some = let v in set {1, 5} in v;
functions
  rev[@T]: seq of @T -> seq of @T  rev(s) == if s = [] then [] else rev[@T](tl s) ^ [hd s];
  fact: nat -> nat1  fact(n) == if n = 0 then 1 else n * fact(n - 1) measure n;
  near: nat -> nat  near(n) == let d in set {0, 1, 2} in 2 * n + d;
  coin: Tagged -> bool  coin(-) == let side: bool in side;
  half: int -> nat  half(n) == n div 2 pre n mod 2 = 0;
  above(n: nat) r: nat post r > n;
  root(n: nat) r: nat post r * r <= n and n < (r + 1) * (r + 1);
  size: Tree -> nat  size(t) == if t = nil then 0 else 1 + size(t.left) + size(t.right);
  depth: Tree * nat -> bool  depth(t, n) == t = nil or n > 0 and depth(t.left, n - 1) and depth(t.right, n - 1);
  preimage: (int -> int) * int -> int  preimage(f, y) == let x: int be st x * x < 50 and f(x) = y in x;
operations
  Add: nat ==> nat  Add(n) == (total := total + n; log := log ^ [n]; return total);
  Count: nat ==> nat  Count(n) == (dcl k: nat := 0; for i = 1 to n do k := k + i; return k);
  Take(n: nat) ext wr total post 3 * total + n = 3 * total~;
  Left: nat ==> nat  Left(n) == (Take(n); return total);
""")


def solved(problem, spec=SPEC, **options):
    found = spec.solve(problem, **options)
    return [", ".join(one.texts.values()) for one in found.solutions], found.complete


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        ("x: int & x * x = 15241578750190521", ["-123456789", "123456789"]),
        ("x, y: real & 2 * x + 3 * y = 8 and x - y = 0.25", ["1.75, 1.5"]),
        ("x: int & x div 4 = -2 and x rem 4 <> 0", ["-9", "-10", "-11"]),
        ("x: int & x mod -3 = -1 and abs x < 4", ["-1", "2"]),
        ("x: real & x * 2 in set {1, 2} and x div 1 = 1", ["1"]),
        ("x, y: int & 2 * x + 4 * y = 7", []),
        ('s: seq of char & s ^ "-" ^ s = "ab-ab"', ['"ab"']),
        ("s: seq of nat & s = [1] ^ s", []),
        ("s: seq of nat & len s < 5 and rev[nat](s) = [10, 2000]", ["[2000, 10]"]),
        ("s: set of nat & forall x in set s & x < 2", ["{}", "{0}", "{1}", "{0, 1}"]),
        ("s: set1 of int & s subset {-1, 7}", ["{-1}", "{7}", "{-1, 7}"]),
        ("s: set of set of bool & card s = 4", ["{{}, {false}, {false, true}, {true}}"]),
        ("s: set of Pair & card s > 3", []),
        ("m: map Key to nat & dom m = {<A>, <C>} and m(<A>) + 3 * m(<C>) = 2", ["{<A> |-> 2, <C> |-> 0}"]),
        ("m: inmap bool to bool & card dom m = 2 and m(true)", ["{false |-> false, true |-> true}"]),
        ("p: Pair & p.b = 2", ["mk_Pair(0, 2)", "mk_Pair(1, 2)"]),
        ("t: Tagged & t = mk_Tagged(true, true)", ["mk_Tagged(true, false)", "mk_Tagged(true, true)"]),
        ("t: Three & t(1) and t(2) and not t(3)", ["[true, true, false]"]),
        ("t: Tree & depth(t, 2) and size(t) = 3", ["mk_Node(mk_Node(nil, nil), mk_Node(nil, nil))"]),
        ("v: [Key] | Small & v <> <A> and not is_nat1(v)", ["<B>", "0", "<C>", "nil"]),
        ("v: Small | nat1 & v < 2", ["0", "1"]),
        ('t: token & t in set {mk_token("a"), mk_token(3)}', ["mk_token(3)", 'mk_token("a")']),
        ("d: Down & d < 2", ["3"]),
        ("mk_(a, -): Small * nat & a > 1 and false", []),
        ("x in set {3, ..., 10 ** 9}, c in seq \"ab\" & x * x = 16 and c <> 'a'", ["4, 'b'"]),
        ("{a, b} in set {{1, 2}, {3}} & a > b", ["2, 1"]),
        ("n: nat & n < 9 and fact(n) = 120", ["5"]),
        ("n: int & half(n) < 2", ["0", "2"]),
        ("a, b: Small & a < 2 and b < 2 and near(a) = near(b) + 1", ["1, 0"]),
        ("n: nat & n = some + some", ["2", "10"]),
        ("n: nat & root(n) = 1000 and n mod 1000 = 0", ["1000000", "1001000", "1002000"]),
        ("n: nat & n < 8 and exists k: nat & n = 3 * k", ["0", "3", "6"]),
        ("n: nat & 24 < n and n < 32 and forall d: nat & 1 < d and d < n => n mod d <> 0", ["29", "31"]),
        ("n: nat & 2 ** 10 = n ** 2", ["32"]),
        ("n: Small & power {n} = {{}, {2}}", ["2"]),
        ("n: nat & Add(n) + Add(n) = 35", ["5"]),
        ("n: nat & Add(n) > 99", ["90"]),
        ("n: nat & n < 9 and Count(n) = 10", ["4"]),
        ("n: nat & Left(n) = 7", ["9"]),
        # An unknown member has its place in the order, so it may decide before another fails
        ("x: int & abs x < 2 and exists y in set {0, x} & 1 div y < 0", ["-1"]),
        ("x: int & abs x < 2 and not forall y in set {0, x} & 1 div y > 0", ["-1"]),
        ("x: int & abs x < 4 and not exists1 y in set {0, x, -1} & 6 div y < 0", ["-2", "-3"]),
        # Arguments that are equal and yet differ are two calls
        (
            "a, b: Tagged & a.key and a = b and coin(a) and not coin(b) and a.note",
            ["mk_Tagged(true, true), mk_Tagged(true, false)"],
        ),
        # Of members that are equal and yet differ, a set keeps the first
        ("b: bool & let t in set {mk_Tagged(true, b), mk_Tagged(true, true)} in not t.note", ["false"]),
        ("b: bool & forall t in set {mk_Tagged(true, true), mk_Tagged(true, b)} & t.note", ["false", "true"]),
        # An equation binds the first member of a set
        ("s: set of (nat | Key) & card s = 2 and forall x in set s & let k in set {<A>, <B>} in x = k", ["{<A>, <B>}"]),
        # A bound comes after what opens the collection
        ("s: seq of nat & rev[nat](s) = [1, 2] and 4 > len s", ["[2, 1]"]),
        ("s: set of nat & s union {1} = {1, 2} and card s < 3", ["{2}", "{1, 2}"]),
        ("s: set of nat & s union {1} = {1, 2} and s subset {1, 2, 7}", ["{2}", "{1, 2}"]),
        ("m: map token to nat & rng m = {} and card dom m < 2", ["{|->}"]),
        ("s: Sorted & elems s = {1, 2} and len s <= 3", ["[1, 2]"]),
        ("b: Below & b.top = 2 and len b.items = 2", ["mk_Below([0, 1], 2)"]),
        ("s: Short & true", ["[]", "[true]"]),
        ("s: seq of bool & Add(1) = 11 and len s = total and elems s = {true}", [f"[{', '.join(['true'] * 11)}]"]),
    ],
)
def test_every_solution_and_no_other(problem, expected):
    found, complete = solved(problem)
    assert (sorted(found), complete) == (sorted(expected), True)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        ("n: nat & n > 10 ** 30", [str(10**30 + step) for step in (1, 2, 3)]),
        ("x: int & x mod 5 = 2", ["2", "-3", "7"]),
        ("n: nat & if n mod 2 = 0 then [n] <> [] else {n} <> {}", ["0", "1", "2"]),
        ("s: seq of Small & s = reverse s and 0 not in set elems s", ["[]", "[1]", "[2]"]),
        ("c: char & c <> 'b'", ["'a'", "'c'", "'d'"]),
    ],
)
def test_small_solutions_come_first(problem, expected):
    assert solved(problem, max_solutions=3) == (expected, False)


def test_endless_numbers_keep_no_other_shape_waiting():
    found, _ = solved("v: real | seq of bool & is_real(v) => 0 < v and v < 1", max_solutions=60)
    assert "[false]" in found


def test_a_count_that_is_just_reached_is_complete():
    assert solved("n: Small & true", max_solutions=3) == (["0", "1", "2"], True)
    assert solved("n: Small & true", max_solutions=2) == (["0", "1"], False)


@pytest.mark.parametrize(
    "test",
    [
        "m in set {1}",
        "1 in set {m}",
        "m in set {4, ..., 6} \\ {5}",
        "m in set {3, 4, 5}",
        "{m} = {1}",
        "{m} subset {1}",
        "{m |-> 0} = {1 |-> 0}",
    ],
)
@pytest.mark.parametrize("bind", ["m: Mod", "mk_(m, -): Mod * bool"])
def test_what_an_unknown_is_compared_with_takes_its_eq_clause(bind, test):
    spec = loosely.loads("types Mod = nat eq a = b == a mod 3 = b mod 3")
    expected = [str(n) for n in range(5) if spec.evaluate(f"let m: Mod = {n} in {test}").values == (True,)]
    assert len(expected) > 1
    assert solved(f"{bind} & m < 5 and {test}", spec) == (expected, True)


def test_members_that_an_eq_clause_merges_count_once():
    spec = loosely.loads("types Mod = nat inv n == n < 5 eq a = b == a mod 3 = b mod 3")
    assert solved("s: set of Mod & s = {1, 4}", spec) == (["{1}", "{4}"], True)
    assert solved("m: map Mod to <X> & dom m = {1, 4}", spec) == (["{1 |-> <X>}", "{4 |-> <X>}"], True)


def test_a_search_with_no_limit_stops_where_there_is_no_end():
    found = SPEC.solve("n: nat & n > 5")
    assert (len(found.solutions), "no end" in found.reason) == (100, True)
    assert solved("n: nat & n < 150")[1]


@pytest.mark.parametrize(
    ("problem", "words"), [("x: real & x * x = 2", "irrational"), ("f: nat -> nat & f(1) = 1", "cannot be searched")]
)
def test_what_cannot_be_decided_is_not_called_unsolvable(problem, words):
    found = SPEC.solve(problem)
    assert not found.solutions and words in found.reason and "<expression>:1:" in found.reason


FERMAT = "x, y, z: nat1 & x ** 7 + y ** 7 = z ** 7"


@pytest.mark.real_time
def test_the_timeout_holds_inside_the_solver():
    assert SPEC.solve(FERMAT, timeout=0.3).reason == "time ran out"


@pytest.mark.real_time
def test_ctrl_c_holds_inside_the_solver():
    has_ended = threading.Event()

    def is_solving():
        return "loosely-z3" in [thread.name for thread in threading.enumerate()]

    def interrupt():
        while not has_ended.wait(0.01):
            if is_solving():
                os.kill(os.getpid(), signal.SIGINT)
                return

    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            SPEC.solve(FERMAT)
    finally:
        has_ended.set()
        signal.signal(signal.SIGINT, inherited)
    assert not is_solving()


def test_it_starts_from_a_given_state():
    assert solved("n: nat & Add(n) = 60", state="mk_S(50, [])") == (["10"], True)


def test_names_and_strings_are_only_data_to_the_solver():
    assert solved("assert': seq of char & assert' = \"(check-sat) |\"") == (['"(check-sat) |"'], True)


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        ("ds: seq of Digit & money(ds)", 1),
        ("g: seq of seq of Cell & fills(g, clues)", 1),
        ("m: map Region to Colour & colours(m)", 12),
    ],
)
def test_the_puzzles(problem, count):
    found, complete = solved(problem, loosely.load(EXAMPLES / "puzzles.vdmsl"))
    assert (len(found), complete) == (count, True)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("let x: int be st 3 * x + 1 = -998 in x", ["-333"]),
        ("let x: int be st 12 div x = 6 in x", ["2", "runtime"]),
        ("let x: int be st x + x = 7 in x", ["runtime"]),
        ("[x | x: int & x * x < 5]", ["[-2, -1, 0, 1, 2]"]),
        ("iota x: nat & x * x = 49", ["7"]),
        ("[exists1 x: int & x * x = 49, exists1 x: nat & x > 3, forall x: nat & x < 5]", ["[false, false, false]"]),
        ("let n in set {1, 2} in let mk_(a, b): int * int be st a + b = n and a - b = n in a", ["1", "2"]),
        ("let f: int -> int f(n) == n + 100 in let x: int be st f(x) = 1 in x", ["-99"]),
        ("let x: int be st x + 1 = pick({1, 2}) in x - pick({1, 2})", ["-1"]),
        ("preimage(lambda n: int & n + 1, 4)", ["3"]),
    ],
)
def test_a_search_over_an_endless_type_runs(expression, expected):
    spec = """functions pick: set of int -> int  pick(s) == let x in set s in x;
      preimage: (int -> int) * int -> int  preimage(f, y) == let x: int be st x * x < 50 and f(x) = y in x"""
    assert outcomes(spec, expression) == expected


CONTRACTS = loosely.loads("""
types Table = map token to nat inv t == forall k in set dom t & t(k) < 9;
state S of m: map token to nat  t: Table  n: nat
inv s == forall k in set dom s.m & s.m(k) < 100
init s == s = mk_S({mk_token("a") |-> 1}, {mk_token("a") |-> 1}, 5) end
operations
  Raise() r: set of nat ext wr m post dom m = dom m~ and (forall k in set dom m & m(k) = m~(k) + 1) and r = rng m;
  Lift() r: set of nat ext wr t post dom t = dom t~ and (forall k in set dom t & t(k) = t~(k) + 2) and r = rng t;
  Drop() r: nat ext wr m post r = card {k | k in set dom m & m(k) = 1} and dom m = dom m~ \\ {mk_token("a")};
  Root() n: nat ext wr n post n * n = 49;
  Unit() n: nat1, r: int ext wr n post n * n + r * r = 1;
  Share(x: nat) r: nat ext rd n pre x > 0 post r * x = 12 errs ZERO: x = 0 -> r * r = 81;
""")


@pytest.mark.parametrize("semantics", ["relational", "reference"])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("Raise()", "{2}"),
        ("Lift()", "{3}"),
        ("Drop()", "0"),
        ("[Root(), n]", "[7, 7]"),
        ("mk_(Unit(), n)", "mk_(mk_(1, 0), 1)"),
        ("[Share(0), Share(4)]", "[9, 3]"),
    ],
)
def test_an_implicit_operation_completes(expression, expected, semantics):
    result = CONTRACTS.evaluate(expression, semantics=semantics)
    assert ([one.text for one in result.outcomes], result.complete) == ([expected], True)


def test_an_implicit_operation_runs_backwards():
    assert solved("x: nat & x < 5 and Share(x) + Root() > 13", CONTRACTS) == (["0", "1"], True)


@pytest.mark.parametrize("semantics", ["relational", "reference"])
def test_a_later_bound_hides_no_failure_among_a_few_values(semantics):
    result = SPEC.evaluate("let s: set of Key be st 1 div (3 - card s) = 7 and card s < 3 in s", semantics=semantics)
    assert ["division by zero" in str(one) for one in result.outcomes] == [True]


def test_many_combinations_keep_their_order_and_their_tokens():
    result = SPEC.evaluate("let a, b, c, d in set {0, ..., 99} be st a + b = 1 and c + d = 198 in [a, b]")
    assert [(one.text, str(one.choices)[:7]) for one in result.outcomes] == [
        ("[0, 1]", "v1.0-1."),
        ("[1, 0]", "v1.firs"),
    ]


def test_endless_outcomes_are_incomplete_hold_the_smallest_and_replay():
    result = SPEC.evaluate(expression := "(let k in set {1, 2} be st k > 0 in 0) + above(41) + above(41)")
    assert (result.values[:2], result.complete) == ((84, 86), False)
    for outcome in result.outcomes[:3]:
        assert SPEC.run(expression, choices=str(outcome.choices)) == outcome


def test_a_token_names_the_value_and_replays_without_the_solver(monkeypatch):
    token = str(SPEC.solve("n: nat & n = 70 and above(1) = n").solutions[0].choices)
    assert token == "v3.0_WzcwXQ.d469"
    monkeypatch.setattr("loosely.logic.queries.listing", None)
    assert loosely.loads("functions above(n: nat) r: nat post r > n").run("above(5)", choices=token).value == 70


@pytest.mark.parametrize("expression", ["above(70)", "let s: seq of nat in s", "let x in set {1, 2} in x"])
def test_a_token_for_another_choice_is_refused(expression):
    with pytest.raises(loosely.SpecError, match="does not fit"):
        SPEC.run(expression, choices="v3.0_WzcwXQ.d469")


def test_a_token_holds_data_and_no_call():
    with pytest.raises(loosely.SpecError, match="does not fit"):
        SPEC.run("above(1)", choices="v3.0_W2ZhY3QoMyld.0000")  # `[fact(3)]`


@pytest.mark.parametrize(
    ("problem", "status", "last"),
    [
        ("x: nat & x < 2", 0, "2 solutions, and there is no other"),
        ("x: nat & x < 0", 1, "there is no solution"),
        ("x: real & x * x = 2", 3, "no solution so far, INCOMPLETE"),
    ],
)
def test_the_command(command, problem, status, last):
    found, out, _ = command("solve", "-e", problem)
    assert (found, out.splitlines()[-1][: len(last)]) == (status, last)


def test_the_command_gives_json_and_names_a_mistake(command):
    _, out, _ = command("solve", "-e", "b: bool & b", "--json")
    assert json.loads(out)["solutions"] == [{"values": {"b": "true"}, "replay": "v1.first"}]
    status, _, err = command("solve", "-e", "x: nat & y = 1")
    assert status == 2 and "<expression>:1:10: unknown name `y`" in err


def test_only_a_run_that_has_an_unknown_number_imports_the_solver():
    run = "loosely.loads('').evaluate('let x in set {1, 2} in x', semantics='reference')"
    code = f"import loosely, sys; {run}; print('z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"
