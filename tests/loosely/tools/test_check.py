import json

import pytest

SUM = "functions sum: seq of nat -> nat  sum(s) == cases s: [] -> 0, [x] -> x, l ^ r -> sum(l) + sum(r) end\n"
REFUSED = "let f: nat -> nat be st f(1) = 1 in 2"


@pytest.mark.parametrize(
    ("text", "status", "conclusion"),
    [
        (
            "state S of x: nat end",
            0,
            "ok: all names resolve, all types fit; 0 values and 0 states; 1 state has no `init`",
        ),
        ("values mk_(a, b) = mk_(1, 2); c = 3", 0, "ok: all names resolve, all types fit; 3 values and 0 states"),
        ("values a = MATH`pi", 0, "ok: all names resolve, all types fit; 1 value and 0 states"),
        (
            "module CSV exports all definitions values a = 1 / (1 - 1) end CSV",
            1,
            "1 problem; 0 of 1 value and 0 states",
        ),
        ("values a = 1 / (1 - 1); b = a; c = b; d = 1", 1, "1 problem; 1 of 4 values and 0 states"),
        ("values a = 1 / (1 - 1); b = hd []", 1, "2 problems; 0 of 2 values and 0 states"),
        (
            "values a = 1 / (1 - 1) state S of n: nat init s == s = mk_S(a) end",
            1,
            "1 problem; 0 of 1 value and 0 of 1 state",
        ),
        (f"values a = {REFUSED}; b = a; c = 1", 2, "1 problem; 1 of 3 values and 0 states"),
        ("values a = 2 ** 10 ** 10; b = 1", 3, "INCOMPLETE: cannot tell for 1 definition; 1 of 2 values and 0 states"),
        (
            "values a = 1 functions f: ? -> nat f(r) == r.absent",
            2,
            "not all names resolve; 1 warning; 1 value and 0 states",
        ),
        (
            "functions f: ? -> nat f(r) == r.absent -- loosely: ignore unknown-field",
            0,
            "ok: all names resolve, all types fit; 0 values and 0 states",
        ),
        ("values a: nat = true; b = a; c = 1", 1, "1 error; 1 of 3 values and 0 states"),
        ("values a = b; b = a", 2, "1 error; 0 of 2 values and 0 states"),
        ("functions f: nat -> nat f(n) == n measure m", 2, "1 error; 0 values and 0 states"),
        (SUM + "values a = sum([1, 2]); b = sum([3, 4]); c = 1 / (1 - 1)", 1, "2 problems; 0 of 3 values and 0 states"),
    ],
)
def test_the_counts_are_of_what_was_established(command, text, status, conclusion):
    found, out, _ = command("check", "a.vdmsl", a=text)
    assert (found, out.splitlines()[-1].replace(" initialise in every model", "")) == (status, conclusion)


def test_all_that_fails_only_through_empty_splits_shares_one_note(command):
    text = SUM + "values " + "; ".join(f"v{k} = sum([{k}, 1, 2])" for k in range(9))
    status, out, _ = command("check", "a.vdmsl", a=text)
    assert (status, out.count("--splits nonempty"), len(out.splitlines())) == (1, 1, 5)
    assert out.startswith("v0, v1, v2 and 6 more fail only where")
    assert command("check", "a.vdmsl", "--splits", "nonempty")[0] == 0


def test_the_note_hides_no_failure_that_other_tools_have_too(command):
    out = command("check", "a.vdmsl", a=SUM + "values a = sum([1, 2]); b = 1 / (a - 3)")[1]
    assert "division by zero" in out
    assert "\na fails only where" in out


def test_json_has_a_line_for_each_definition(command):
    text = SUM + f"values a = sum([1, 2]); b = {REFUSED}; c = 1 state S of n: nat end"
    lines = map(json.loads, command("check", "a.vdmsl", "--json", a=text)[1].splitlines())
    marks = [[mark for mark in ("by_empty_splits", "refused", "no_init") if mark in line] for line in lines]
    assert marks == [["by_empty_splits"], ["refused"], [], ["no_init"]]
