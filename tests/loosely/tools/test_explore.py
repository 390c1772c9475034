"""Exploring the states that a specification can reach."""

import json
import shlex
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

import loosely
from loosely._tools.explore import search, tool
from loosely.bridge import graphviz
from tests.helpers import session_of

RADIO = (Path(__file__).parents[3] / "examples/radio.vdmsl").read_text("utf-8")
PICK = "functions pick: set of nat -> nat  pick(s) == let x in set s in x"


def machine(operations, fields="n: nat", start="0", before="", invariant=""):
    return f"{before}\nstate S of {fields} {invariant} init s == s = mk_S({start}) end\noperations\n{operations}"


COUNTER = machine("Up: () ==> ()  Up() == n := n + 1")
DIAL = machine("Up: () ==> ()  Up() == n := n + 1  pre n < 3;  Never: () ==> ()  Never() == skip  pre n > 9")


def explored(text, **options):
    return loosely.loads(text).explore(**options)


def first_calls(parameter, pre="", before="", **options):
    """The arguments that an operation gets in the initial state, and the space."""
    text = machine(f"Put: {parameter} ==> ()  Put(x) == n := [x]  {pre and f'pre {pre}'}", "n: seq of ?", "[]", before)
    space = explored(text, depth=1, **options)
    return sorted({action.text(row)[4:-1] for _, action, row, _ in space._sketch.edges}), space


# Questions


def test_a_fault_that_only_another_model_has_gets_a_shortest_path():
    spec = loosely.loads(RADIO)
    (path,) = spec.explore().failures
    assert (len(path.calls), len(path.states), path.outcome.kind) == (7, 7, "post")
    assert path.states[-1]["DEFAULT"].obeyed == (loosely.Quote("Drive"), loosely.Quote("Drill"))
    assert spec.run(path.expression, choices=path.outcome.choices) == path.outcome
    assert not spec.run(path.expression).error
    assert not spec.explore(depth=6).failures


def test_each_always_has_its_own_path_and_the_search_goes_on_past_them():
    space = explored(DIAL, always=["n <> 2", "n <> 1", "n < 9", "1 / (3 - n) > 0"])
    assert [(len(path.calls), path.outcome.kind) for path in space.failures] == [
        (1, "always"),
        (2, "always"),
        (3, "runtime"),
    ]
    assert (space.states, space.transitions, space.depth, space.complete) == (4, 3, 3, True)
    assert (len(space.deadlock.calls), space.never_enabled) == (3, ("Never",))


def test_a_goal_in_an_endless_space_ends_the_search(monkeypatch):
    monkeypatch.setattr(search, "_ENOUGH_TRANSITIONS", 50)
    space = explored(COUNTER, reach="n = 5")
    assert (space.path.calls, space.path.outcome.value, space.reason) == (
        ("Up()",) * 5,
        True,
        "it had reached its goal",
    )


def test_a_goal_that_fails_in_a_state_is_not_reached_there():
    assert len(explored(DIAL, reach="6 / n = 3").path.calls) == 2
    assert "`reach` fails in some states" in str(explored(DIAL, reach="6 / n = 5"))


def test_a_function_keeps_its_result_along_a_path_and_an_operation_chooses_afresh():
    note = "Note: () ==> ()  Note() == seen := seen union {{{}}}"
    assert explored(machine(note.format("pick({1, 2, 3})"), "seen: set of nat", "{}", PICK)).states == 4
    assert explored(machine(note.format("let x in set {1, 2, 3} in x"), "seen: set of nat", "{}")).states == 8


def test_a_deadlock_needs_one_model_in_which_all_calls_are_disabled():
    two = "A: () ==> ()  A() == skip  pre pick({1, 2}) = 1;  B: () ==> ()  B() == skip  pre pick({1, 2}) = "
    assert explored(machine(two + "2", before=PICK)).deadlock is None
    assert "x = 2  in pick({1, 2})" in str(explored(machine(two + "1", before=PICK)).deadlock)


@pytest.mark.parametrize("chosen", ["pick({1, 2})", "let x in set {1, 2} in x"])
def test_a_precondition_that_is_false_within_a_call_is_a_failure(chosen):
    down = f"Down: nat ==> ()  Down(k) == if k > 0 then Down(k - 1)  pre k = {chosen}"
    (path,) = explored(machine(down, before=PICK)).failures
    assert (path.calls, path.outcome.kind, len(path.outcome.stack)) == (("Down(1)",), "pre", 2)


@pytest.mark.parametrize(
    ("operation", "kind"),
    [
        ("Go: () ==> ()  Go() == exit <Oops>", "exit"),
        ("Go: nat ==> ()  Go(k) == skip  pre k <= 1 / n", "runtime"),
        ("Go() ext wr n  post n < 0", "runtime"),
    ],
)
def test_any_way_to_fail_is_found(operation, kind):
    space = explored(machine(operation))
    assert ([path.outcome.kind for path in space.failures], space.deadlock) == ([kind], None)


def test_orders_that_are_too_many_to_run_go_to_the_engine():
    add = "Add: () ==> ()  Add() == for all x in set {1, ..., 12} do n := n + x  pre n < 200"
    space = explored(machine(add), reach="n = 156")
    assert (space.states, space.complete, space.path.outcome.value) == (4, True, True)


def test_states_that_an_eq_clause_makes_equal_stay_apart():
    text = machine(
        "Up: () ==> ()  Up() == n := (n + 1) mod 4", "n: T", before="types T = nat eq a = b == a mod 2 = b mod 2"
    )
    space = explored(text, reach="n + 0 = 3")
    assert (space.states, space.transitions, len(space.path.calls)) == (4, 4, 3)


def test_several_modules_with_loose_starts_and_a_given_state(command):
    text = """
    module A imports from B all exports all definitions
    state S of a: nat init s == s.a in set {0, 1} end
    operations Take: () ==> ()  Take() == (B`Give(); a := a + 1)  pre a < 2
    end A
    module B exports all definitions
    state T of b: nat init t == t.b in set {2, 3} end
    operations Give: () ==> ()  Give() == b := b - 1  pre b > 0
    end B"""
    spec = loosely.loads(text)
    assert spec.explore().states == 11
    assert spec.explore().failures[0].calls == ("Take()", "B`Give()", "Take()")
    assert (spec.explore(["Take"]).states, spec.explore(["B`Give"], state="mk_B`T(1)").states) == (8, 4)
    _, out, _ = command("explore", "m.vdmsl", "--always", "a + B`b < 4", "--state", "mk_B`T(3)", "--json", m=text)
    path = json.loads(out)["failures"][0]
    assert path["states"] == [{"A": "mk_S(1)", "B": "mk_B`T(3)"}]
    assert command(*shlex.split(path["command"])[1:])[0] == 1


def test_a_start_that_fails_or_is_missing_is_told():
    space = explored(machine("Go: () ==> ()  Go() == skip", invariant="inv s == s.n > 0"))
    assert (space.states, space.failures[0].calls, space.failures[0].outcome.kind) == (0, (), "invariant")
    bare = "state S of n: nat end operations Up: () ==> ()  Up() == n := n + 1  pre n < 2"
    assert "has no `init`" in str(explored(bare))
    assert explored(bare, state="mk_S(0)").states == 3
    assert not explored("state S of n: real init s == s.n > 0 end").complete
    with pytest.raises(loosely.SpecError, match="give a state to start from"):
        explored(machine("", start="f(1)", before="functions f: nat -> nat  f(k) == k  measure absent"))
    assert "could not start" in str(explored(machine("", start="card power {1, ..., 30}")))


@pytest.mark.parametrize(
    "body",
    [
        "b := b + a",
        "b := Read()",
        "b := whole(S)",
        "(dcl old: S := S; b := old.a)",
        "S := mk_S(0, a)",
        "b := (lambda x: nat & a)(0)",
    ],
)
def test_a_call_that_is_remembered_by_the_fields_that_it_touches_misses_none(body):
    operations = f"Up: () ==> ()  Up() == a := a + 1  pre a < 3;  Copy: () ==> ()  Copy() == {body}  pre b = 0;"
    operations += "pure Read: () ==> nat  Read() == return a"
    space = explored(
        machine(operations, "a: nat  b: nat", "0, 0", "functions whole: S -> nat  whole(s) == s.a"), reach="b = 3"
    )
    assert len(space.path.calls) == 4


# Arguments and bounds


def test_arguments_come_from_a_finite_type_or_from_the_precondition():
    assert first_calls("[bool]")[0] == ["false", "nil", "true"]
    assert first_calls("int", "abs x < 2")[0] == ["-1", "0", "1"]
    assert first_calls("seq of char", 'x in set {"a", "bc"}')[0] == ['"a"', '"bc"']
    assert first_calls("T", before="types T = nat1 inv t == t <= M values M = let m in set {1, 2} in m")[0] == [
        "1",
        "2",
    ]


@pytest.mark.parametrize(
    ("parameter", "number", "scope"),
    [("T", "x", {"T": "{2}"}), ("R", "x.a", {}), ("R", "x.a", {"T": "{2}"}), ("Q", "x.a", {}), ("W", "x.q.a", {})],
)
def test_an_argument_is_used_only_in_the_models_in_which_it_is_of_its_type(parameter, number, scope):
    types = "types T = nat inv t == t <= M; R :: a: T; Q :: a: nat inv q == q.a <= M; W :: q: Q"
    put = f"Put: {parameter} ==> ()  Put(x) == n := {number}"
    text = machine(put, before=f"{types}  values M = let m in set {{1, 2}} in m")
    space = explored(text, always=["n <= M"], reach="n = 2", scope=scope)
    assert (space.failures, space.complete, len(space.path.calls)) == ((), True, 1)
    assert "m = 2  in M" in str(space.path)


@pytest.mark.parametrize(
    ("definition", "arguments"),
    [
        ("= nat inv t == t < 3 and 1 / t > 0", ["1", "2"]),
        ("= bool inv t == t or 1 / 0 > 0", ["true"]),
        (":: a: bool inv t == t.a or 1 / 0 > 0", ["mk_T(true)"]),
    ],
)
def test_an_invariant_that_fails_on_one_value_hides_no_other(definition, arguments):
    assert first_calls("T", before=f"types T {definition}")[0] == arguments


def test_arguments_that_cannot_be_listed_leave_the_search_incomplete():
    _, space = first_calls("T", before="types T = nat inv t == 1 / t > 0")
    assert "the arguments of `Put` cannot be listed: division by zero" in space.reason
    assert (space.deadlock, space.never_enabled) == (None, ())


def test_the_solver_gives_arguments_and_results_that_no_bound_lists():
    assert first_calls("int", "x * x = 9")[0] == ["-3", "3"]
    spec = loosely.loads(machine("Root() ext wr n  pre n = 0  post n * n = 16", "n: int"))
    space = spec.explore(always=["n >= 0"])
    assert (space.states, space.complete) == (3, True)
    assert spec.run(space.failures[0].expression, choices=space.failures[0].outcome.choices).value is False
    assert "n = -4" in str(space)


def test_a_scope_holds_wherever_its_type_occurs():
    types = "types Id = token; R :: id: Id  on: bool"
    assert first_calls("R", "x.on", types, scope={"Id": "{mk_token(7)}"})[0] == ["mk_R(mk_token(7), true)"]
    assert first_calls("set of nat", "x subset {1, 2}", scope={"nat": {2, 3}})[0] == ["{2}", "{}"]
    calls, space = first_calls("nat", "x < 5", scope={"nat": "{4, 5}"})
    assert (calls, space.complete) == (["4"], True)
    assert "all explored within the scopes; nothing fails there" in str(space)


@pytest.mark.parametrize(
    ("parameter", "pre", "scopes"),
    [
        ("nat", "", {"nat": "{0, 1, 2}"}),
        ("Pin", "", {"Pin": "{1000, 1001, 1002}"}),
        ("real", "x > 0 and x < 1", {"real": "{0.5}"}),
        ("Huge", "", {"Huge": "{0, 1, 2}"}),
        ("seq1 of bool", "", {"len seq1 of bool": "{1, 2}"}),
        ("R", "x.size = 70", {"token": "{mk_token(1), mk_token(2), mk_token(3)}"}),
        ("Tree", "", {"Tree": "{mk_Tree(nil)}"}),
    ],
)
def test_what_has_no_end_gets_a_small_scope_that_is_named(parameter, pre, scopes):
    types = "types Pin = nat inv p == p >= 1000; Huge = nat inv h == h < 10 ** 9;"
    types += "R :: id: token  size: nat; Tree :: sub: [Tree]"
    calls, space = first_calls(parameter, pre, types)
    assert (bool(calls), space.scopes, space.complete) == (True, scopes, False)
    assert "the arguments of Put were taken from small scopes" in space.reason
    assert "nothing fails" not in str(space)


def test_a_scope_is_named_whole_though_an_eq_clause_makes_its_members_equal():
    calls, space = first_calls("T", before="types T = nat eq a = b == a mod 2 = b mod 2", scope={"T": "{1, 3}"})
    assert (calls, space.scopes) == (["1", "3"], {"T": "{1, 3}"})


def test_no_deadlock_is_claimed_for_want_of_arguments():
    assert explored(machine("Go: nat ==> ()  Go(k) == skip  pre k > n + 50")).deadlock is None


def test_a_depth_is_complete_only_if_nothing_lies_beyond():
    cut, whole = explored(DIAL, depth=2), explored(DIAL, depth=3)
    assert (cut.states, cut.transitions, cut.reason) == (3, 2, "there are paths of more than 2 calls")
    assert (whole.complete, len(whole.deadlock.calls), explored(DIAL, depth=0).states) == (True, 3, 1)


def test_an_endless_space_ends_with_the_time_and_tells_its_depth(counted_time):
    lines = []
    space = tool.explore(session_of(loosely.loads(COUNTER)), tool.Request(always=["n < 9"], timeout=0.5), lines.append)
    assert (space.reason, len(space.failures[0].calls)) == ("time ran out", 9)
    assert space.states - 2 <= space.depth < space.states > 100
    assert f"depth covered in full: {space.depth:,} calls" in str(space)
    assert all(words in lines[-1] for words in (" states, depth ", " states/s"))


def test_an_operation_that_never_ends_is_named(counted_time):
    space = explored(machine("Spin: () ==> ()  Spin() == while true do skip"), timeout=0.5)
    assert space.reason == "time ran out, most of it on `Spin` in one state"
    assert explored(COUNTER, timeout=0).reason == "time ran out"


def test_an_endless_space_ends_with_the_memory(monkeypatch):
    monkeypatch.setenv("LOOSELY_MEMORY_MB", "5")
    space = explored(machine("Up: () ==> ()  Up() == n := n ^ [0]", "n: seq of nat", "[]"))
    assert (space.reason, space.depth > 10) == ("it needs more than 5 MB of memory", True)


def test_what_cannot_be_executed_is_named_and_the_rest_is_explored():
    space = explored(DIAL + "; Guess() r: nat -> nat  post r(0) > 0")
    assert (space.states, space.complete) == (4, False)
    assert "cannot be executed" in space.reason


# The command


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ([], 0, "4 states, 3 transitions, all explored; nothing fails"),
        (["--no-deadlock"], 1, "a deadlock after 3 calls"),
        (["--always", "-n > -2"], 1, "`-n > -2` is false"),
        (["--reach", "n = 2", "--depth", "2"], 0, "`n = 2` is reached after 2 calls"),
        (["--reach", "n = 7"], 1, "`n = 7` cannot be reached"),
        (["--reach", "n = 7", "--depth", "1"], 3, "is not reached so far"),
        (["--op", "Dwn"], 2, "unknown operation `Dwn`"),
        (["--op", "n"], 2, "that is no operation"),
        (["--scope", "Nam={1}"], 2, "unknown type `Nam`"),
        (["--scope", "1 +={1}"], 2, "`1 +` is none"),
        (["--scope", "nat, y: bool={1}"], 2, "`nat, y: bool` is none"),
        (["--scope", "nat"], 2, "TYPE=SET"),
        (["--scope", "nat=3"], 2, "must be a set"),
        (["--scope", "nat={-1}"], 2, "holds -1, which is not of that type"),
        (["--scope", "nat={1 / 0}"], 2, "division by zero"),
        (["--scope", "nat={1}", "--scope", "nat={2}"], 2, "two scopes"),
        (["--always", "n"], 2, "must be a boolean, and it gives 0"),
        (["--reach", "[Up()] = []"], 2, "changes the state"),
        (["--always", "m > 0"], 2, "<always>:1:1: unknown name `m`"),
        (["--depth", "-1"], 2, "not a positive whole number"),
        (["--draw", "a.png"], 2, "must end in .svg"),
        (["--draw", "absent/a.dot"], 2, "cannot write"),
    ],
)
def test_the_command_answers_by_its_status(command, options, status, words):
    found, out, err = command("explore", "dial.vdmsl", *options, dial=DIAL)
    assert (found, words in out + err) == (status, True), out + err


def test_each_command_in_a_report_replays_its_path(command):
    asked = ["--always", "len obeyed < 2", "--reach", "card air = 2", "--splits", "nonempty"]
    _, out, _ = command("explore", "radio.vdmsl", *asked, radio=RADIO)
    replays = [
        command(*shlex.split(line.partition("loosely")[2])) for line in out.splitlines() if "replay with" in line
    ]
    assert [status for status, _, _ in replays] == [1, 1, 0, 0]
    shown = ["false", "post-condition of Receive", "true", "mk_Link(2, {}"]
    assert all(words in out for words, (_, out, _) in zip(shown, replays, strict=True))


# Pictures


def test_the_picture_has_each_state_and_marks_the_failing_path():
    space = explored(RADIO)
    lines = space.dot().splitlines()
    assert sum(" -> " not in line and line.startswith("  s") for line in lines) == space.states
    assert sum(" -> " in line and "#cf222e" in line for line in lines) == len(space.failures[0].calls)


def test_a_large_space_is_drawn_and_told_in_part():
    space = explored(COUNTER, always=["n < 200"], depth=300)
    assert all(words in space.dot() for words in ("the first 60 are drawn", "n = 200", "false: n < 200"))
    assert "140 more calls" in str(space)
    assert "<svg" not in space._repr_html_()


@pytest.mark.skipif(not graphviz.is_installed(), reason="needs Graphviz")
def test_a_notebook_and_a_file_get_the_picture(command, tmp_path):
    text = machine('Say: () ==> ()  Say() == n := "<b>\\"&\\\\"', "n: seq of char", '""')
    page = explored(text, reach='n <> ""')._repr_html_()
    assert ("<table>" in page, "<svg" in page, "<b>" in page) == (True, True, False)
    assert command("explore", "m.vdmsl", "--draw", "m.svg", m=text)[0] == 0
    assert 'n = "<b>\\"&\\\\"' in "".join(ET.parse(tmp_path / "m.svg").getroot().itertext())
