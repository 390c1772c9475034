"""Starting from a state that the user gives."""

import json
import shlex

import pytest

import loosely

TANK = """
state Tank of level: nat  marks: seq of nat  inv t == t.level <= 10  init t == t = mk_Tank(0, []) end
operations
Drain: () ==> ()
Drain() == level := 0;
Add: () ==> nat
Add() == let n in set {1, 2} in (level := level + n; return level)
"""
TWO = """
module A exports all definitions state S of a: nat init s == s.a in set {1, 2} end end A
module B exports all definitions state T of b: nat end end B
"""


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
def test_every_model_starts_from_it(semantics):
    spec = loosely.loads(TANK)
    result = spec.evaluate("Add()", state="mk_Tank(9, [])", semantics=semantics)
    assert (result.values, [one.kind for one in result.failures]) == ((10,), ["invariant"])
    assert spec.run("Add()", choices=result.failures[0].choices, state="mk_Tank(9, [])") == result.failures[0]
    assert spec.evaluate("Add()").values == (1, 2)


def test_the_final_state_is_right_whether_it_is_untouched_or_back_at_the_initial_one():
    spec = loosely.loads(TANK)
    assert spec.run("level").value == 0
    assert spec.run("1", state=spec.record("Tank", 3, [])).state["DEFAULT"].level == 3
    drained = spec.evaluate("Drain()", state="mk_Tank(3, [])")
    assert drained.outcomes[0].state["DEFAULT"].level == 0
    assert str(drained).endswith("()\n    leaves level = 0")


def test_a_module_needs_no_init_and_one_that_is_left_out_has_its_own():
    spec = loosely.loads(TWO)
    assert spec.evaluate("a + B`b", state="mk_B`T(10)").values == (11, 12)
    both = spec.evaluate("a + B`b", state=["mk_B`T(10)", spec.record("S", 7)])
    assert both.values == spec.evaluate("a + B`b", state=both.outcomes[0].state).values == (17,)


def test_an_observer_starts_from_it():
    observer = loosely.loads(TANK).observer(state="mk_Tank(5, [])")
    observer.see("Add()", 7)
    with pytest.raises(AssertionError):
        observer.see("Add()", 2)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("mk_Tank(11, [])", "breaks the invariant of `Tank`"),
        (loosely.Record("Tank", 11, []), "breaks the invariant of `Tank`"),
        ("mk_Tank(-1, [])", "is not of type `nat`"),
        ("mk_Tank(1,", "<state>:1"),
        ("3", r"3 is not a state: give mk_Tank\(...\)"),
        (3, "3 is not a state"),
        ("let n in set {1, 2} in mk_Tank(n, [])", "must be one value"),
        (["mk_Tank(1, [])", "mk_Tank(2, [])"], "given twice"),
    ],
)
def test_what_is_no_state_is_refused(state, message):
    with pytest.raises(loosely.SpecError, match=message):
        loosely.loads(TANK).evaluate("level", state=state)


def test_a_replay_line_carries_it(command):
    asked = ["eval", "tank.vdmsl", "-e", "Add()"]
    status, out, _ = command(*asked, "--state", "mk_Tank(4 + 5, [])", tank=TANK)
    options = shlex.split(out.split("replay with")[1].splitlines()[0])
    assert (status, options[2:]) == (1, ["--state", "mk_Tank(9, [])"])
    status, out, _ = command(*asked, *options, "--json", "--why")
    assert (status, json.loads(out)["outcomes"][0]["from"], len(json.loads(out)["why"])) == (1, options[3:], 1)
    assert command(*asked, *options[2:], "--models")[0] == 1
    assert command(*asked, "--state", "mk_Tank(11, [])")[0] == 2
