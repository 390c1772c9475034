"""Orders that cannot matter are not tried; every order that can matter still is."""

import itertools

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import loosely
from loosely.logic.commute import effects, folds, loops, overflows, proofs, rules
from loosely.logic.commute.pool import Pool
from loosely.vdm.values import items
from tests.counting import counted
from tests.generators import tempting
from tests.helpers import assert_like_the_reference

MOST_MODELS = 300
N = 60
SUM = N * (N + 1) // 2
ELEMENTS = range(1, N + 1)
PICKED = "if s = {} then 0 else let x = g(s) in x + f(s \\ {x});"
UNDONE = "let x in set s be st x not in set d in"


def assert_agree(text, expression):
    """With shortcuts, without, and by brute force: by every model or, where they are too many, by the first."""
    spec = loosely.loads(text, splits="nonempty")
    with counted():
        with_them, without = spec.evaluate(expression), spec.evaluate(expression, shortcuts=False)
        models = list(itertools.islice(spec.models(expression), MOST_MODELS + 1))
    assert with_them.complete
    assert without.complete
    assert with_them.outcomes == without.outcomes
    assert not without.stats.get("shortcuts")
    assert set(models) <= set(with_them.outcomes)
    if len(models) <= MOST_MODELS:
        assert set(models) == set(with_them.outcomes)
    for outcome in with_them.outcomes[:8]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


@settings(max_examples=120)
@given(program=tempting.fold)
def test_folds(program):
    assert_agree(*program)


@settings(max_examples=120)
@given(program=tempting.loop)
def test_loops(program):
    assert_agree(*program)


def assert_as_in_the_reference(text, expression):
    spec = loosely.loads(text, splits="nonempty")
    assert_like_the_reference(spec, expression, result := spec.evaluate(expression))
    assert result.outcomes == spec.evaluate(expression, shortcuts=False).outcomes
    for outcome in result.outcomes[:8]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


KINDS = ["fold", "loop", "leaving", "filtering", "halving", "equal_yet_different"]
KINDS += ["respelled", "narrowing", "relating", "filling", "exiting", "beside_an_equality"]
KINDS += ["picking", "from_nil", "overflowing"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(data=st.data())
def test_each_kind_of_proof_agrees_with_the_reference(kind, data):
    assert_as_in_the_reference(*data.draw(getattr(tempting, kind)))


@pytest.mark.parametrize(
    ("kind", "owner", "name", "careless"),
    [
        ("leaving", loops, "_known", lambda *_: "any"),
        ("filtering", Pool, "require_all_taken", lambda *_: None),
        ("halving", effects, "reach_of_parts", lambda *_: (1, 1)),
        ("equal_yet_different", effects, "require_distinct", lambda _: None),
        ("narrowing", folds.FoldProof, "_require_like_later_steps", lambda *_: None),
        ("relating", folds.FoldProof, "choices", lambda _: 0),
        ("relating", folds.FoldProof, "size_at", lambda *_: (0, 0)),
        ("relating", effects, "_residues", lambda start, _, modulus: (start % modulus,) * 2),
        ("filling", rules, "_is_chosen", lambda *_: True),
        ("exiting", loops, "_known", lambda *_: "any"),
        ("beside_an_equality", rules, "_conformed", lambda _, value, *__: value),
        ("picking", rules, "_is_left", lambda _, __, whole: not whole.removed),
        ("from_nil", effects, "identical", lambda *_: True),
        ("overflowing", overflows, "_may", lambda *_: {"leave"}),
    ],
)
def test_the_comparison_fails_if_a_proof_is_careless(monkeypatch, kind, owner, name, careless):
    monkeypatch.setattr(owner, name, careless)

    @settings(max_examples=400, phases=[Phase.generate], report_multiple_bugs=False)
    @given(program=getattr(tempting, kind))
    def compare(program):
        assert_as_in_the_reference(*program)

    with pytest.raises(AssertionError):
        compare()


@pytest.mark.parametrize("generator", [tempting.fold, tempting.loop], ids=["fold", "loop"])
def test_the_comparison_fails_if_checks_are_ignored(monkeypatch, generator):
    summary = effects.summary
    monkeypatch.setattr(effects, "summary", lambda endings: summary(endings)._replace(dangers=[]))

    @settings(max_examples=400, phases=[Phase.generate], report_multiple_bugs=False)
    @given(program=generator)
    def compare(program):
        assert_agree(*program)

    with pytest.raises(AssertionError):
        compare()


def function(body, result="nat", clauses=""):
    return f"functions\nf: set of nat -> {result}\nf(s) == {body} {clauses}"


def over_elements(start, combined, **more):
    return function(f"if s = {{}} then {start} else let x in set s in let r = f(s \\ {{x}}) in {combined}", **more)


def operation(body, invariant="true"):
    return f"""
state S of total: int  seen: set of nat  table: map nat to nat
inv mk_S(total, -, -) == {invariant}
init z == z = mk_S(0, {{}}, {{0 |-> 0, 1 |-> 0}})
end
operations
Add: int ==> ()
Add(x) == total := total + x;
f: set of nat ==> int
f(given) == (dcl s: set of nat := given; {body}; return total + card seen + table(1))
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (over_elements(0, "x + r"), SUM),
        (over_elements(0, "x + r", clauses="measure card s"), SUM),
        (over_elements(0, "r + x / 2", result="real"), SUM / 2),
        (over_elements(SUM, "r - x"), 0),
        (over_elements(1, "(r * x) mod 61"), 60),
        (over_elements(0, "if x > r then x else r"), N),
        (over_elements(0, "if x mod 2 = 0 then r + 1 else r", clauses="post RESULT <= 30"), 30),
        (over_elements("true", "r and x > 0", result="bool"), True),
        (over_elements("{}", "{x div 2} union r", result="set of nat"), frozenset(range(31))),
        (over_elements("{|->}", "r munion {x |-> 1}", result="map nat to nat"), dict.fromkeys(ELEMENTS, 1)),
        (function("let x in set s in if card s = 1 then x else x + f(s \\ {x})", clauses="pre s <> {}"), SUM),
        (function("cases s: {} -> 0, {x} union rest -> x + f(rest) end"), SUM),
        (function("cases s: {x} -> x, a union b -> f(a) + f(b) end"), SUM),
        (
            function("g(s, 0);\ng: set of nat * nat -> nat\n")
            + "g(s, a) == if s = {} then a else let x in set s in g(s \\ {x}, a + x) measure card s",
            SUM,
        ),
        (
            function("g({x |-> x | x in set s});\ng: map nat to nat -> nat\n")
            + "g(m) == if m = {|->} then 0 else let k in set dom m in m(k) + g({k} <-: m)",
            SUM,
        ),
        (
            function("g[nat](lambda a: nat, b: nat & a + b, 0, s);\ng[@T]: (@T * @T -> @T) * @T * set of @T -> @T\n")
            + "g(op, e, s) == if s = {} then e else let x in set s in op(x, g[@T](op, e, s \\ {x}))",
            SUM,
        ),
        (operation("for all x in set s do Add(x)", f"total <= {SUM}"), SUM),
        (operation("for all x in set s do (seen := seen union {x mod 7}; table(x + 1) := x)"), 7),
        (operation("for all x in set s do table(x mod 2) := table(x mod 2) + x"), 900),
        (function("cases s: {x} -> x, a union b -> f(a) + f(b) end", clauses="pre s <> {} measure card s"), SUM),
        (function("cases s: {x} -> x, a union b -> f(a) + f(b) end").replace("set of", "set1 of"), SUM),
        (function("if s = {} then 0 else let x in set s be st x > 0 in x + f(s \\ {x})"), SUM),
        (function("let x in set s in if s = {x} then x else x + f(s \\ {x})"), SUM),
        (function("if s = {} then 0 else let x in set s in if x > f(s \\ {x}) then x else f(s \\ {x})"), N),
        (
            over_elements(0, "r + weight(x);\nweight: nat -> nat\nweight(x) == 1 + g({0, x});\ng: set of nat -> nat\n")
            + "g(s) == if s = {} then 0 else let y in set s in y + g(s \\ {y})",
            SUM + N,
        ),
        (operation("for all x in set s do seen := seen union {2 * x - x}"), N),
        (operation("for all x in set s do table(x mod 2) := table(x mod 2) + (2 * x - x)"), 900),
        (
            operation(
                "table := {|->}; for all x in set s do "
                "let k = x mod 3 in table(k) := if k in set dom table then table(k) + 1 else 1"
            ),
            20,
        ),
        (operation("for all x in set s do for all y in set s do if y = x then Add(x)", f"total <= {SUM}"), SUM),
        (operation("for all x in set s do for all y in set {1, x} do ||(Add(y), Add(-y), table(1) := 1)"), 1),
        (operation("for all x in set s do trap - with skip in Add(x)"), SUM),
        (
            operation("for all x in set s do Checked(x)")
            + ";\nChecked: nat ==> ()\nChecked(x) == Add(x) post total = total~ + x",
            SUM,
        ),
        (operation("for all x in set s do if x > total then total := x"), N),
        (operation("for all x in set s do if x mod 7 = 0 then return 5"), 5),
        (operation("trap e with return e in for all x in set s do if x > 50 then exit 5"), 5),
        (operation("(dcl n: nat := 0; for all x in set s do (n := n + 1; if x = 9 then return 5))"), 5),
        (operation("for all x in set s do for all y in set s do if x * y = 391 then return 5"), 5),
        (operation("while s <> {} and total = 0 do let x in set s in (if x = 9 then total := x; s := s \\ {x})"), 9),
        (operation("while exists x in set s & x < 5 do let x in set s be st x < 5 in (Add(x); s := s \\ {x})"), 10),
        (function("if forall x in set s & x < 31 then card s else let x in set s be st x > 30 in 2 + f(s \\ {x})"), 90),
        (function("let e = {x | x in set s & x > 30} in if e = {} then 0 else let x in set e in 1 + f(s \\ {x})"), 30),
        (over_elements(0, "x + r", clauses="pre forall x in set s & x > 0"), SUM),
        (function("cases s: {x} -> x - 1, a union b -> let l = f(a), r = f(b) in if l < r then r else l end"), N - 1),
        ("types Note :: key: nat  remark :- char; A = nat eq a = b == true\n" + over_elements(0, "x + r"), SUM),
        (
            "types Note :: key: nat  remark :- nat\n"
            + function("card g({mk_Note(x, 0) | x in set s});\ng: set of Note -> set of Note\n")
            + "g(s) == if s = {} then {} else let x in set s in {x} union g(s \\ {x})",
            N,
        ),
        (operation("while s <> {} do let x in set s in (Add(x); s := s \\ {x})"), SUM),
        (function("if s = {} then 0 else let x in set s in x + f({y | y in set s & y <> x})"), SUM),
        (
            function("if s = {} then 0 else g(s) + f(s \\ {g(s)}); g: set of nat -> nat g(s) == let x in set s in x"),
            SUM,
        ),
        (over_elements(0, "x + r", clauses="post RESULT >= card s"), SUM),
        (over_elements(0, "x + r", clauses="pre 0 not in set s"), SUM),
        (over_elements("nil", "if r = nil or x > r then x else r", result="[nat]"), N),
        (operation("(dcl o: [nat] := nil; for all x in set s do if o = nil or x > o then o := x; Add(o))"), N),
        (operation("(dcl n: nat := 0; for all x in set s do (n := n + x; if n > 100 then return 5))"), 5),
        (function(f"{PICKED} g: set of nat -> nat g(s) == let x in set s in x post RESULT in set s"), SUM),
        (function(f"{PICKED} g(s: set of nat) r: nat pre s <> {{}} post r in set s"), SUM),
        *(
            (operation(f"(dcl d: set of nat := {{}}; while {test} do {UNDONE} (Add(x); d := d union {{x}}))"), SUM)
            for test in ("d psubset s", "card d < card s", "not s subset d")
        ),
        (over_elements(0, "2 * x + r", clauses="post RESULT mod 2 = 0"), 2 * SUM),
        (function("let e = s inter {31,...,99} in if e = {} then 0 else let x in set e in 1 + f(s \\ {x})"), 30),
        (function("let e = s \\ {31,...,99} in if e = {} then 0 else let x in set e in 1 + f(e \\ {x})"), 30),
        (function("cases {x | x in set s & x > 30}: {} -> 0, {x} union - -> 1 + f(s \\ {x}) end"), 30),
        (function("cases {x | x in set s & x > 30}: {} -> 0, {x} union rest -> 1 + f(rest) end"), 30),
        (
            "operations f: set of nat ==> nat "
            "f(s) == if s = {} then return 0 else let x in set s in return x + f(s \\ {x})",
            SUM,
        ),
        (
            operation("(dcl d: set of nat := {}; while d <> s do let x in set s \\ d in (Add(x); d := d union {x}))"),
            SUM,
        ),
        (
            operation(
                "(dcl n: nat := 0; trap - with return 5 in "
                "for all x in set s do (n := n + 1; if x = 9 then exit 0); Add(n))"
            ),
            5,
        ),
        (
            "types A = nat eq a = b == true\n"
            + function("card g[set of nat](lambda a: nat, b: set of nat & {a} union b, {}, s);\n")
            + "g[@T]: (nat * @T -> @T) * @T * set of nat -> @T\n"
            + "g(op, e, s) == if s = {} then e else let x in set s in op(x, g[@T](op, e, s \\ {x}))",
            N,
        ),
        (
            "types R :: n: nat  label :- nat\n"
            + operation("(dcl r: R := mk_R(0, 0); for all x in set s do r.n := r.n + x; Add(r.n))"),
            SUM,
        ),
    ],
)
@pytest.mark.usefixtures("counted_time")
def test_one_order_suffices(text, expected):
    """There are 2^60 subsets, so only a proof can finish."""
    result = loosely.loads(text, splits="nonempty").evaluate(f"f({{1,...,{N}}})")
    assert result.complete
    assert [outcome.value for outcome in result.outcomes] == [expected]
    assert result.stats["shortcuts"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (over_elements(0, "r + (3 - x)"), "type"),
        (over_elements(0, "r + x", clauses="post RESULT <> 4"), "post"),
        (operation("for all x in set s do Add(3 - x)", "total >= 0"), "invariant"),
        (operation("for all x in set s do Add(x - 2)", "total <= 2"), "invariant"),
        (operation("for all x in set s do table(0) := table(0) + (3 - x)"), "type"),
        (
            operation("for all x in set s do table(7) := if 7 in set dom table then table(7) + (3 - x) else 3 - x"),
            "type",
        ),
    ],
)
def test_a_check_that_fails_in_some_orders_only_is_found(text, kind):
    result = loosely.loads(text).evaluate("f({1, 2, 3, 4})")
    assert result.complete
    assert {outcome.error.kind if outcome.error else None for outcome in result.outcomes} == {None, kind}


@pytest.mark.parametrize(
    "text",
    [
        function("cases s: {x} -> x, a union b -> if card (s \\ {1}) = card s then 100 else f(a) + f(b) end"),
        function("if s = {} then 0 else let x in set s be st x > 1 or card s = 1 in x + 2 * f(s \\ {x})"),
        function("if s = {} then 0 else let x in set s be st x > 1 in x + f(s \\ {x})"),
        "types R :: k: nat ord mk_R(a) < mk_R(b) == if {a, b} = {1, 4} then 1 / 0 > 0 else a < b\n"
        + function("g({mk_R(x) | x in set s});\ng: set of R -> nat\n")
        + "g(s) == if s = {} then 0 else let x in set s in x.k + g(s \\ {x})",
        *(
            function("g(s, nil);\ng: set of nat * [nat] -> [nat]\n")
            + "g(s, o) == if s = {} then o else let x in set s in g(s \\ {x}, if x = 3 then 5 else o)"
            + f" pre o = nil or {test}"
            for test in ("o >= card s", "o mod 2 = 1")
        ),
        over_elements("mk_(0, 0)", "mk_(r.#1 + x, r.#3)", result="?"),
        over_elements("mk_(0, 0)", "mk_(r.#1 + x, r.name)", result="?"),
        operation("for all x in set s do seen := seen union {3 - x}"),
        operation("for all x in set s do for all y in set {x, -x} do Add(y)", "total >= 0"),
        operation("for all x in set s do let t = total in for all y in set {1, 2} do total := t + x"),
        operation("for all x in set s do (Add(x); for all y in set {1, 2} do Add(y))"),
        operation("for all x in set s do (dcl n: nat := 0; for all y in set {1, 2} do (n := n + y; Add(n)))"),
        operation("for all x in set s do trap - with total := 2 * total in (Add(x); if total > 5 then exit 0)"),
        operation("table := {|->}; for all x in set s do table(1) := if 1 in set dom table then table(1) + x else 0"),
    ],
)
def test_what_only_looks_commutative_keeps_every_outcome(text):
    assert_agree(text, "f({1, 2, 3, 4})")


@pytest.mark.parametrize(
    "text",
    [
        operation("for all x in set s do (Add(x); if total < 0 then while true do skip)"),
        function("g(s, 0);\nfib: nat -> nat\nfib(n) == if n < 2 then n else fib(n - 1) + fib(n - 2);\n")
        + "g: set of nat * nat -> nat\n"
        + "g(s, a) == if s <> {} then let x in set s in g(s \\ {x}, a + x) else if a = 0 then fib(90) else a",
    ],
)
@pytest.mark.usefixtures("counted_time")
def test_a_proof_does_not_hang_in_code_that_no_model_runs(monkeypatch, text):
    monkeypatch.setattr(proofs, "PATIENCE", 5000)
    result = loosely.loads(text).evaluate("f({1, 2, 3, 4})")
    assert result.complete
    assert [outcome.value for outcome in result.outcomes] == [10]


@pytest.mark.parametrize("body", ["Add(x)", "for all i in set {1,...,x} do Add(1)"])
def test_choices_after_a_shortcut_replay(body):
    spec = loosely.loads(operation(f"for all x in set s do {body}; let y in set {{0, 1, 2}} in Add(y)"))
    result = spec.evaluate("f({1,...,30})")
    assert [spec.run("f({1,...,30})", choices=one.choices).value for one in result.outcomes] == [465, 466, 467]


def test_each_pass_that_leaves_a_loop_gives_an_outcome_that_replays():
    spec = loosely.loads(operation("for all x in set s do if x mod 50 = 0 then return x + let y in set {0, 1} in y"))
    tight = loosely.loads(operation("for all x in set s do if x mod 50 = 0 then return x; Add(let y in set {0} in y)"))
    for one, call, values in (spec, "f({49, 50, 100})", [50, 51, 100, 101]), (tight, "f({1,...,160})", [50, 100, 150]):
        assert [one.run(call, choices=outcome.choices).value for outcome in one.evaluate(call).outcomes] == values


@pytest.mark.parametrize(
    "body",
    [
        "table(x) := x * x; Add(x - 1)",
        "table(x mod 3) := if x mod 3 in set dom table then table(x mod 3) + x else x",
        "if x + 1 not in set dom table then table := table munion {x + 1 |-> x}; seen := seen union {2 * x - x}",
        "if x mod 17 > total then total := x mod 17",
    ],
)
def test_steps_in_a_batch_do_what_they_do_one_by_one(monkeypatch, body):
    spec, paths = loosely.loads(operation(f"for all x in set s do ({body})", "total >= 0")), []
    interpreter = proofs.Proof.interpreter
    monkeypatch.setattr(proofs.Proof, "interpreter", lambda *arguments: paths.append(1) or interpreter(*arguments))
    together = spec.evaluate("f({1,...,600})")
    assert together.stats["shortcuts"]
    assert len(paths) < 150
    monkeypatch.setattr(proofs, "_LARGEST_BATCH", 1)
    assert spec.evaluate("f({1,...,600})").outcomes == together.outcomes


@pytest.mark.parametrize(
    "loop",
    [
        "for all x in set s do if x > 1 then (error; return n)",
        "for all x in set s do if x > 1 then (return x; return n)",
        "for all x in set s do if x > 1 then (exit x; return n)",
        "while exists x in set s & x > 0 or undefined + n > 0 do let x in set s in s := s \\ {x}",
    ],
)
def test_dead_code_may_name_any_variable(loop):
    assert_agree(operation(f"(dcl n: nat := 0; {loop})"), "f({1, 2, 3})")


def test_what_is_waiting_in_a_long_loop_hashes_apart():
    start = items.all_waiting(items.Items(range(300)))
    masks = [items.still_waiting(items.still_waiting(start, a), b) for a, b in itertools.combinations(range(300), 2)]
    assert len(set(map(hash, masks))) > 0.99 * len(masks)
