"""The semantics side by side."""

import json

import loosely

COUNTER = "state S of n: nat {} init s == s = mk_S({}) end operations Op: () ==> ()  Op() == let k in set {} in n := k"


def test_compare_as_json(command):
    status, out, _ = command("compare", "-e", "-1", "--json")
    found = json.loads(out)
    assert (status, found["agree"], found["errata"]) == (0, True, ["unary-minus"])
    assert found["relational"]["outcomes"][0]["value"] == "-1"


def test_compare_counts_outcomes_that_differ_only_in_state():
    assert "() (2 outcomes)" in str(loosely.loads(COUNTER.format("", 0, {1, 2})).compare("Op()"))
