import json

import pytest

COUNTER = "state S of n: nat {} init s == s = mk_S({}) end operations Op: () ==> ()  Op() == let k in set {} in n := k"
SET = """state S of s: set of nat  n: nat init x == x = mk_S({}, 0) end
operations
Put: nat ==> ()  Put(k) == s := s union {k};
Get: () ==> nat  Get() == let x in set s in (s := s \\ {x}; return x) pre s <> {};
Maybe: () ==> ()  Maybe() == let k in set {0, 1} in if k = 1 then Put(1);
Indirect: () ==> nat  Indirect() == Get();
Stated: () ==> nat  Stated() == ([pre false post true]; return 1)"""
LIST = """state S of q: seq of int init x == x = mk_S([]) end
operations
Put: int ==> ()  Put(k) == q := PUT;
Get: () ==> nat  Get() == if q = [] then return 0 else let x = hd q in (q := tl q; return x);
Maybe: () ==> ()  Maybe() == skip;
Indirect: () ==> nat  Indirect() == Get();
Stated: () ==> nat  Stated() == return 1;
pure Held: () ==> set of int  Held() == return elems q"""


@pytest.fixture
def refines(command):
    def run(expression, *retrieves, put="q ^ [k]", old=SET, new=LIST, options=()):
        given = [f"--retrieve={one}" for one in retrieves]
        files = {"old": old, "new": new.replace("PUT", put)}
        return command("refines", "old.vdmsl", "new.vdmsl", "-e", expression, *given, *options, **files)

    return run


@pytest.mark.parametrize(
    ("old", "new", "expression", "status"),
    [
        ("values v = let x in set {1, 2} in x", "values v = 2", "v", 0),
        ("values v = 2", "values v = let x in set {1, 2} in x", "v", 1),
        ("values v = 1", "values v = true", "v", 1),
        ("values v = 1", "values v = 1 / 0", "v", 1),
        (
            "types R :: a: nat values v = mk_R(1)",
            "module M definitions types R :: a: nat values v = mk_R(1) end M",
            "v",
            0,
        ),
        ("values v = let x in set {1, 10 ** 10} in 2 ** x", "values v = 3", "v", 3),
        (COUNTER.format("", 0, {1, 2}), COUNTER.format("cache: bool", "0, true", {2}), "Op()", 0),
        (COUNTER.format("", 0, {1, 2}), COUNTER.format("", 0, {2, 3}), "Op()", 1),
        ("functions v: nat -> nat  v(x) == 1", "functions v: nat -> nat  v(x) == 2", "[v]", 2),
        ("values v = 1", "values w = 1", "v", 2),
    ],
)
def test_each_new_outcome_must_be_an_old_one(command, old, new, expression, status):
    assert command("refines", "old.vdmsl", "new.vdmsl", "-e", expression, old=old, new=new)[0] == status


def test_refines_names_the_state_that_it_ignored(command):
    files = {"old": COUNTER.format("", 0, {1}).replace("nat", "int"), "new": COUNTER.format("", 0, {2})}
    assert "in both: n\n" in command("refines", "old.vdmsl", "new.vdmsl", "-e", "Op()", **files)[1]
    assert json.loads(command("refines", "old.vdmsl", "new.vdmsl", "-e", "Op()", "--json")[1])["ignored"] == ["n"]


def test_a_witness_against_refinement_replays(command):
    files = {"old": "values v = 1", "new": "values v = let x in set {1, 2} in x"}
    (witness,) = json.loads(command("refines", "old.vdmsl", "new.vdmsl", "-e", "v", "--json", **files)[1])["witnesses"]
    assert command("eval", "new.vdmsl", "-e", "v", "--replay", witness["replay"], "--expect", "2")[0] == 0


@pytest.mark.parametrize("expression", ["Put(1)", "[Put(1), Put(2)]", "mk_(Put(1), [Put(2)])"])
def test_it_cannot_tell_when_it_compared_nothing(refines, expression):
    status, out, _ = refines(expression, put="[]")
    assert status == 3
    assert "nothing was compared" in out
    assert "in both: n, q, s\n" in out
    assert json.loads(refines(expression, options=["--json"])[1])["refines"] is None


def test_a_failure_is_found_even_where_nothing_else_can_be_compared(refines):
    assert refines("Put(1)", put="tl q")[0] == 1


@pytest.mark.parametrize(
    ("expression", "status"),
    [
        ("Get()", 0),
        ("[Put(1), Get(), Get()]", 0),
        ("Put(-1)", 0),
        ("Indirect()", 1),
        ("Stated()", 1),
        ("[Maybe(), Get()]", 3),
        ("let k in set {0, 1} in if k = 0 then Get() else 0", 0),
    ],
)
def test_a_call_outside_the_old_precondition_constrains_nothing(refines, expression, status):
    assert refines(expression)[0] == status


def test_an_unconstrained_call_is_named_and_may_fail_in_the_new(refines):
    status, out, _ = refines("Get()", new=LIST.replace("return 0", "error"))
    assert (status, "constrains nothing here: pre-condition of Get is false" in out) == (0, True)


def test_a_model_outside_the_old_precondition_excuses_no_failure_in_another(refines):
    old = "functions f: nat -> nat  f(n) == n pre n > 0"
    assert refines("let n in set {0, 1} in f(n)", old=old, new=old.replace("n > 0", "n < 1 and n > 0"))[0] == 3


def test_a_refinement_may_not_strengthen_a_precondition(refines):
    assert refines("Get()", old=LIST.replace("PUT", "q"), new=SET)[0] == 1


@pytest.mark.parametrize(
    ("retrieves", "put", "status"),
    [
        (["s = elems q"], "q ^ [k]", 0),
        (["s = elems q"], "[]", 1),
        (["s = elems q"], "[-k]", 1),
        (["s=Held()"], "[k, k]", 0),
        (["DEFAULT`s = let mk_S(a) = S in elems a"], "[k]", 0),
        (["s = let x in set {1, 2} in elems q"], "[k]", 0),
        (["s = elems q", "n = len q - 1"], "[k]", 0),
        (["s = elems q", "n = len q - 1"], "[k, k]", 1),
        (["s = elems q"], "let x in set {k, 5} in [x]", 1),
        (["n = 2 ** 10 ** 10"], "q", 3),
    ],
)
def test_a_retrieve_gives_an_old_field(refines, retrieves, put, status):
    assert refines("Put(1)", *retrieves, put=put)[0] == status


def test_a_witness_shows_what_was_retrieved_and_what_was_not_compared(refines):
    out = refines("Put(1)", "s = elems q", put="[7]")[1]
    assert all(words in out for words in ["leaves q = [7]", "s = {7}", "leaves s = {1}", "s was compared", "both: n\n"])


def test_a_retrieve_replaces_a_namesake_and_may_be_any_expression(refines):
    spec = "state S of b: bool init s == s = mk_S({}) end"
    files = {"old": spec.format("false"), "new": spec.format("true")}
    assert [refines("1", *given, **files)[0] for given in ([], ["b = not b and b"], ["b = b = false"])] == [1, 0, 0]


def test_a_retrieve_reaches_other_modules(refines):
    spec = "module A exports all definitions values v = 1 end A module B exports all definitions {} end B"
    files = {"old": spec.format(SET), "new": spec.format(LIST)}
    assert [refines("B`Put(1)", "B`s = elems B`q", put=put, **files)[0] for put in ("[k]", "[]")] == [0, 1]


@pytest.mark.parametrize(
    ("retrieves", "words"),
    [
        *(([text], "`FIELD = EXPR`") for text in ["", "s", "s =", "= q", "s == q", "s <= q", "elems q = s"]),
        (["ss = elems q"], "did you mean `s`?"),
        (["q = s"], "no state field `q`"),
        (["s = elems"], "in the retrieve of `s`"),
        (["s = s"], "unknown name `s`"),
        (["s = {}", "s = {1}"], "two retrieves"),
        (["s = q"], "is [1], which is not of type `set of nat`"),
        (["s = Put(1)"], "not of type"),
        (["s = {q(2)}"], "on mk_S([1]), fails"),
        (["s = let x in set {1, 2} in {x}"], "more than one value"),
    ],
)
def test_a_bad_retrieve_is_bad_input(refines, retrieves, words):
    status, out, err = refines("Put(1)", *retrieves)
    assert (status, out) == (2, "")
    assert words in err


def test_every_initial_state_counts_though_the_expression_leaves_it_alone(refines):
    spec = "state S of n: nat init s == s = mk_S(let k in set {} in k) end"
    either, first, second = map(spec.format, ["{0, 1}", "{0}", "{1}"])
    assert [refines("1", old=old, new=new)[0] for old, new in [(either, second), (first, either)]] == [0, 1]


def test_a_state_that_cannot_be_initialised_is_not_said_to_be_compared(refines):
    spec = "state S of n: nat init s == s = mk_S(1 / 0) end"
    assert json.loads(refines("1", old=spec, new=spec, options=["--json"])[1])["compared"] == []
    assert "cannot be worked out: n" in refines("1", old=spec, new=spec)[1]


def test_fields_without_names_are_compared_by_position(refines):
    old, new = map("state S of nat init s == s = mk_S({}) end".format, "01")
    assert [refines("1", old=old, new=one)[0] for one in (old, new)] == [0, 1]
