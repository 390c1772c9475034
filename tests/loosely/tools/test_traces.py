import json
import shlex
from xml.etree import ElementTree

import pytest

SPEC = """
values v = let x in set {1, 2} in x; odd = half(1);
state S of n: nat init s == s = mk_S(0) end
functions
  pick: nat -> nat  pick(-) == let x in set {0, 1} in x;
  half: nat -> nat  half(k) == k div 2 pre k mod 2 = 0;
  quarter: nat -> nat  quarter(k) == half(half(k));
operations
  Halve: nat ==> ()  Halve(k) == n := half(k);
  Up: nat ==> ()  Up(k) == n := n + k;
  Down: nat ==> ()  Down(k) == n := n - k pre k <= n;
  Indirect: () ==> ()  Indirect() == Down(1);
  Risky: () ==> ()  Risky() == let k in set {0, 1} in n := n + k post n <> 3;
  Is: nat * nat ==> ()  Is(a, b) == skip post a = b;
  Say: seq of char ==> ()  Say(-) == error;
traces
"""


def verdicts(command, trace, *options):
    status, out, _ = command("test", "a.vdmsl", "--json", *options, a=f"{SPEC} T: {trace}")
    found = json.loads(out)
    return status, *(found[key] for key in ("passed", "failed", "inconclusive"))


@pytest.mark.parametrize(
    ("trace", "expected"),
    [
        ("Up(1)", (0, 1, 0, 0)),
        ("Up(1); Down(1) | Down(2)", (0, 1, 0, 1)),
        ("(Up(1) | Down(1)){2}", (0, 2, 0, 2)),
        ("Up(1)?; Up(1)*; Up(1)+; Up(1){2, 3}", (0, 2 * 6 * 5 * 2, 0, 0)),
        ("||(Up(1), Down(1), Up(0))", (0, 3, 0, 3)),
        ("let a, b in set {0, 1, 2} be st a <> b in let c = a + b in Up(c)", (0, 6, 0, 0)),
        ("let f: nat -> nat  f(k) == k + 1 in let b: bool in Up(f(1))", (0, 2, 0, 0)),
        ("let k in set {-1, 1} in Up(k)", (0, 1, 0, 1)),
        ("Up(half(1))", (0, 0, 0, 1)),
        ("Up(quarter(2))", (1, 0, 1, 0)),
        ("Halve(half(2))", (1, 0, 1, 0)),
        ("Up(pick(odd))", (1, 0, 1, 0)),
        ("Up(0){5000}", (0, 1, 0, 0)),
        ("Indirect()", (1, 0, 1, 0)),
        ("Risky(){1, 4}", (1, 2, 2, 0)),
        ("Up(pick(0)); Is(n, pick(0))", (0, 1, 0, 0)),
        ("Up(pick(0)); Is(n, pick(1))", (1, 0, 1, 0)),
        ("let k in set {v} in Is(k, v)", (0, 2, 0, 0)),
    ],
)
def test_verdicts(command, trace, expected):
    assert verdicts(command, trace) == expected


def test_a_trace_may_be_named_with_its_module(command):
    assert verdicts(command, "Up(1); U: Down(1)", "-t", "DEFAULT`T") == (0, 1, 0, 0)


def test_the_ordinary_run_alone_misses_the_failure(command):
    assert verdicts(command, "Risky(){1, 4}", "--one") == (0, 4, 0, 0)


def test_a_failure_is_its_shortest_sequence_and_its_command_replays_it(command):
    status, out, _ = command("test", "a.vdmsl", a=SPEC + "T: let k in set {0, 1} in (Up(k * 1); Risky(){1, 4})")
    assert status == 1
    assert "after Up(1 * 1); Risky(); Risky()\n" in out
    again = shlex.split(out.partition("replay with")[2])
    status, out, _ = command(*again, "a.vdmsl")
    assert status == 1
    assert "post-condition of Risky is false" in out


@pytest.mark.parametrize(
    ("trace", "shown"),
    [
        ("let k = -1 in Is(k ** 2 -k, 0)", "Is((-1) ** 2 -(-1), 0)"),
        ("let k = 1 / 3 in Is(1 / k, 0)", "Is(1 / (1/3), 0)"),
        ("let k = 1 in Is(k, card {k | k in set {2, 3}})", "Is(1, card {k | k in set {2, 3}})"),
        ('Is(len "a  -- b", -- why\n   2)', 'Is(len "a  -- b", 2)'),
        ("let k in set {v} in Is(v, 1)", "Is(v, 1)"),
    ],
)
def test_a_call_is_shown_as_text_that_means_the_same(command, trace, shown):
    _, out, _ = command("test", "a.vdmsl", a=f"{SPEC} T: {trace}")
    assert f"after {shown}\n" in out
    again = shlex.split(out.partition("replay with")[2].partition("(the ordinary")[0])
    assert "post-condition of Is is false" in command(*again, "a.vdmsl")[1]


def test_a_call_that_needs_a_function_of_the_trace_is_replayed_by_the_trace(command):
    _, out, _ = command("test", "a.vdmsl", a=SPEC + "T: let f: nat -> nat  f(k) == k in Is(f(1), 0)")
    assert "after Is(f(1), 0)\n" in out
    assert "replay with  test -t T\n" in out


def test_a_trace_that_cannot_run_is_an_error_in_the_report_and_the_others_still_run(command, tmp_path):
    traces = "A: Up(1) | (let k in set {1 / 0} in Up(k)); B: Up(1)"
    status, out, _ = command("test", "a.vdmsl", "--junit", "out.xml", a=SPEC + traces)
    assert (status, "B: 1 test, 1 passed" in out) == (2, True)
    suites = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [(suite.get("tests"), suite.get("errors")) for suite in suites] == [("2", "1"), ("1", "0")]


def test_junit_keeps_text_as_text(command, tmp_path):
    command("test", "a.vdmsl", "--junit", "out.xml", a=SPEC + 'A/B: Up(1) | Down(1) | Say("<&\\x01>"); Other: Up(1)')
    first, second = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [first.get(key) for key in ("name", "tests", "failures", "skipped")] == ["A/B", "3", "1", "1"]
    assert [[child.tag for child in case] for case in first] == [[], ["skipped"], ["failure"]]
    assert first[2].get("name") == '3: Say("<&\\x01>")'
    assert (second.get("name"), len(second)) == ("Other", 1)


@pytest.mark.usefixtures("counted_time")
def test_a_vast_trace_starts_at_once_and_says_that_it_was_cut_short(command):
    status, out, _ = command(
        "test", "a.vdmsl", "--timeout", "0.3", a=SPEC + "T: (let k in set {0, ..., 9} in Up(k)){30}"
    )
    assert status == 3
    assert " passed; INCOMPLETE: time ran out" in out


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("values a = 1", [], "no `traces`"),
        (SPEC + "T: Upp(1)", [], "did you mean `Up`?"),
        (SPEC + "Main: Up(1)", ["-t", "Mian"], "did you mean `Main`?"),
        (SPEC + "T: let k in set {1 / 0} in Up(k)", [], "cannot be expanded"),
        (SPEC + "T: Up(1)", ["--junit", "a.vdmsl"], "not written over"),
    ],
)
def test_bad_input(command, text, options, words):
    status, _, err = command("test", "a.vdmsl", *options, a=text)
    assert status == 2
    assert words in err


@pytest.mark.parametrize(
    ("trace", "passed", "partial", "nothing"),
    [
        ("Risky(); Up(1)", 1, 0, False),
        ("Risky(); Down(1)", 0, 1, False),
        ("Risky(); Down(1); Up(0) | Up(1)", 0, 2, False),
        ("Risky(); Down(0) | Down(1) | Down(2)", 1, 1, False),
        ("Up(pick(0) - 1)", 0, 1, False),
        ("Up(half(v))", 0, 1, False),
        ("let k in set {v} in Up(k)", 2, 0, False),
        ("Up(1) | Down(1)", 1, 0, False),
        ("Down(1)", 0, 0, True),
        ("Down(1)?", 1, 0, True),
        ("let k in set {1} be st k > 1 in Up(k)", 0, 0, True),
    ],
)
def test_strict_fails_on_a_partial_test_and_on_a_trace_that_tests_nothing(command, trace, passed, partial, nothing):
    status, out, _ = command("test", "a.vdmsl", "--json", a=f"{SPEC} T: {trace}")
    assert (status, *map(json.loads(out).get, ["passed", "partial", "tested_nothing"])) == (0, passed, partial, nothing)
    status, out, _ = command("test", "a.vdmsl", "--strict")
    assert (status, "tested nothing" in out) == (int(bool(partial or nothing)), nothing)


def test_each_report_of_a_partial_test_has_the_call_and_the_choice(command, tmp_path):
    text = SPEC + "T: Risky(); Down(1); Up(1)"
    out = command("test", "a.vdmsl", "--junit", "out.xml", "--html", "out.html", a=text)[1]
    for report in out, (tmp_path / "out.xml").read_text(), (tmp_path / "out.html").read_text():
        assert all(words in report for words in ["only some models get through", "Down(1)", "k = 0"])
    (stop,) = json.loads(command("test", "a.vdmsl", "--json")[1])["stops"]
    assert (stop["calls"], [one["value"] for one in stop["choices"]]) == (["Risky()", "Down(1)"], ["0"])
    again = shlex.split(out.partition("replay with")[2].partition("(the ordinary")[0])
    assert "pre-condition of Down is false" in command(*again, "a.vdmsl")[1]


@pytest.mark.parametrize(("options", "failures"), [([], ["0", "0"]), (["--strict"], ["1", "1"])])
def test_junit_fails_where_strict_does(command, tmp_path, options, failures):
    command("test", "a.vdmsl", "--junit", "out.xml", *options, a=SPEC + "T: Risky(); Down(1); U: Down(1)")
    assert [suite.get("failures") for suite in ElementTree.parse(tmp_path / "out.xml").getroot()] == failures
