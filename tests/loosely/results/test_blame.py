"""The choices that change a result."""

import json

import pytest

import loosely

SPEC = loosely.loads("""functions
  sum: set of nat -> nat  sum(s) == if s = {} then 0 else let x in set s in x + sum(s \\ {x});
  f: nat -> nat  f(n) == let y in set {0, 1} in y""")


@pytest.mark.parametrize(
    ("expression", "names"),
    [
        ("sum({1, 2, 3})", []),
        ("sum({1, ..., 11}) + f(0)", ["y"]),
        ("let idle in set {1, 2} in let used in set {1, 2} in used", ["used"]),
        ("let a in set {0, 1} in let b in set {0, 1} in a = 1 or b = 1", ["a", "b"]),
        ("let a in set {0, 1} in let b in set {0, 1} in let c in set {0, 1} in a * b * c", ["a", "b", "c"]),
        ("let a in set {1, 2} in f(0) - f(0) + a", ["a"]),
        ("let a in set {1, 2} in let b in set {0, 1} in a * 0 / b", ["b"]),
    ],
)
def test_blame_gives_the_sites_that_change_the_result_and_no_others(expression, names):
    blames = SPEC.evaluate(expression).blame()
    assert blames.complete
    assert [blame.name for blame in blames] == names
    for blame in blames:
        first, second = (SPEC.run(expression, choices=model.choices) for model in blame.models)
        assert first != second
        assert (first, second) == blame.models


@pytest.mark.usefixtures("counted_time")
def test_blame_says_when_it_could_not_rule_out_the_rest():
    blames = SPEC.evaluate("f(0) + 0 * len [let c in set {0, 1} in c | - in set {1, ..., 14}]").blame(timeout=0.5)
    assert not blames.complete


def test_why(command):
    _, out, _ = command("eval", "-e", "let idle, used in set {1} in let k in set {1, 2} in k", "--why")
    assert "1 choice changes the result" in out
    assert "k = 1 gives 1  (--replay v1.first)" in out
    assert json.loads(command("eval", "-e", "let k in set {1, 2} in k", "--why", "--json")[1])["why"][0]["name"] == "k"
