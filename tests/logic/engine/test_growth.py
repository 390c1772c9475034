"""An incomplete result says which choice multiplied, why no proof covered it, and whether more time would help."""

import json

import pytest

import loosely

TEXT = r"""functions
alt: set of nat -> int
alt(s) == if s = {} then 0 else let x in set s in x - alt(s \ {x});
net: set of int -> nat
net(s) == if s = {} then 0 else let y in set s in y + net(s \ {y});
pick: nat -> nat
pick(i) == let p in set {i, i + 1} in p
operations
List: set of nat ==> seq of nat
List(s) == (dcl q: seq of nat := []; for all e in set s do q := q ^ [e]; return q);
Drain: set of nat ==> ()
Drain(s) == if s <> {} then let d in set s in (level := d - level; Drain(s \ {d}));
Picked: set of nat ==> int
Picked(s) == (dcl r: set of nat := s, t: int := 0; while r <> {} do let x = any(r) in (t := x - t; r := r \ {x});
  return t);
Marked: set of nat ==> int
Marked(s) == (dcl d: set of nat := {}, t: int := 0;
  while d <> s do let m in set s be st m not in set d in (t := m - t; d := d union {m}); return t);
Forever: () ==> ()
Forever() == while true do skip;
Spin: () ==> ()
Spin() == let x in set {1, 2} in while x = 2 do skip
state S of level: int init z == z = mk_S(0) end
functions
any: set of nat -> nat
any(s) == let a in set s in a;
leaf: nat -> nat
leaf(n) == if n = 0 then let z in set {1, 2} in z else leaf(n - 1)
"""
pytestmark = pytest.mark.usefixtures("counted_time")


@pytest.mark.parametrize(
    ("call", "choice", "why"),
    [
        ("alt({1,...,30})", "`x` at <text>:3:37", "because `-` works on a value that depends on the order"),
        (
            "net({-2,...,30})",
            "`y` at <text>:5:37",
            "because a check or an early end may be reached in some orders only",
        ),
        ("List({1,...,30})", "`e` at <text>:10:46", "because `^` at <text>:10:67 works on a value"),
        ("[pick(i) | i in set {1,...,60}]", "`p` at <text>:7:16", "not seen to take the elements of a set"),
        ("Marked({1,...,30})", "`m` at <text>:18:23", "because `-` works on a value that depends on the order"),
        ("Drain({1,...,30})", "`d` at <text>:12:33", "because this form of fold or loop has none"),
        ("Picked({1,...,30})", "`a` at <text>:26:15", "because `-` works on a value that depends on the order"),
    ],
)
def test_the_cause_names_the_choice_and_the_obstacle(call, choice, why):
    result = loosely.loads(TEXT).evaluate(call, timeout=1)
    assert result.reason == "time ran out"
    assert result.cause.startswith(f"the choice of {choice} was made ")
    assert why in result.cause
    assert str(result).endswith(f"Why: {result.cause}.")


@pytest.mark.parametrize(
    ("call", "why"),
    [
        ("leaf(50000)", "`leaf` at <text>:27:1 may lead to a choice"),
        ("Spin()", "few alternatives were met"),
        ("let y in set {1, 2} in Forever()", "the ordinary run had not ended after 1 choice"),
    ],
)
def test_no_choice_is_blamed_for_the_work_of_one_model(call, why):
    assert loosely.loads(TEXT).evaluate(call, timeout=1).cause.startswith(why)


def test_a_run_without_choices_is_not_said_to_have_other_models(command):
    _, out, _ = command("eval", "a.vdmsl", "-e", "Forever()", "--timeout", "1", a=TEXT)
    assert "The run made no choice" in out
    assert "model" not in out


def test_a_complete_result_has_no_cause():
    assert loosely.loads(TEXT).evaluate("alt({1, 2, 3})").cause is None


@pytest.mark.parametrize(
    ("call", "helps"),
    [
        ("alt({1,...,11})", True),
        ("alt({1,...,30})", False),
        ("[pick(i) | i in set {1,...,20}]", False),
        ("Drain({1,...,30})", False),
        ("Marked({1,...,30})", False),
    ],
)
def test_more_time_is_advised_only_where_it_would_help(command, call, helps):
    status, out, _ = command("eval", "a.vdmsl", "-e", call, "--timeout", "1" if helps else "8", a=TEXT)
    assert (status, "Give it longer" in out, "More time is unlikely" in out) == (3, helps, not helps)


def test_json_has_the_cause(command):
    _, out, _ = command(
        "eval", "a.vdmsl", "-e", "alt({1,...,30})", "--timeout", "1", "--json", "--no-shortcuts", a=TEXT
    )
    assert json.loads(out)["cause"].endswith("shortcuts are turned off")
