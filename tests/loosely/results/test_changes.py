"""A report on a large value shows what changed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loosely

SPEC = """state S of it: ? init s == s = mk_S({}) end
types R :: size: nat  rows: map nat to seq of nat
operations
Set: ? ==> ()  Set(v) == it := v;
Broken: ? ==> ()  Broken(v) == it := v post it = it~"""
MAP, SET, SEQ = "{k |-> 0 | k in set {1, ..., 300}}", "{1, ..., 300}", "[k | k in set {1, ..., 300}]"


def left(initial, new):
    report = str(loosely.loads(SPEC.format(initial)).evaluate(f"Set({new})"))
    return report.partition("leaves it = ")[2]


@pytest.mark.parametrize(
    ("initial", "new", "shown"),
    [
        (MAP, "it ++ {250 |-> 1}", "it~ ++ {250 |-> 1}"),
        (MAP, "{250} <-: it", "{250} <-: it~"),
        (MAP, "({250} <-: it) ++ {999 |-> 1}", "({250} <-: it~) ++ {999 |-> 1}"),
        (SET, "it union {999} \\ {250}", "(it~ \\ {250}) union {999}"),
        (SEQ, "it ^ [0]", "it~ ^ [0]"),
        (SEQ, "[0] ^ it", "[0] ^ it~"),
        (SEQ, "tl it ^ [0]", "it~(2, ..., 300) ^ [0]"),
        (SEQ, "it ++ {250 |-> 0}", "it~ ++ {250 |-> 0}"),
        (SEQ, "[k | k in seq it & k <> 250]", "it~(1, ..., 249) ^ it~(251, ..., 300)"),
        (
            f"mk_R(0, {{1 |-> {SEQ}}})",
            "mk_R(0, {1 |-> it.rows(1) ^ [0]})",
            "mu(it~, rows |-> it~.rows ++ {1 |-> it~.rows(1) ^ [0]})",
        ),
        ("{1 |-> 2}", "it ++ {3 |-> 4}", "{1 |-> 2, 3 |-> 4}"),
        (SET, "{1}", "{1}"),
    ],
)
def test_a_large_field_is_given_by_its_change(initial, new, shown):
    assert left(initial, new) == shown


@settings(max_examples=60)
@given(
    st.sampled_from(["{}", "elems {}", "let q = {} in {{k mod 7 + q(k) |-> q(k) * 0 | k in set inds q}}"]),
    st.lists(
        st.tuples(st.integers(0, 45), st.integers(0, 3), st.lists(st.integers(1000, 1002), max_size=2)), max_size=3
    ),
)
def test_the_change_evaluates_to_the_new_value(form, edits):
    old = [1000 + k % 31 for k in range(40)]
    new = list(old)
    for start, count, items in edits:
        new[start : start + count] = items
    old, new = form.format(old), form.format(new)
    shown = left(old, new).replace("it~", "it") or "it"
    assert loosely.loads("").run(f"let it = {old} in ({shown}) = ({new})").value is True


def test_outcomes_that_are_cut_before_they_differ_say_where_they_do(command, tmp_path):
    loose = f"let k in set {{250, 260}} in {MAP} ++ {{k |-> 1}}"
    for expression, name in (loose, "(the first)"), (f"Set({loose})", "(the first's)"):
        out = command("eval", "a.vdmsl", "-e", expression, "--why", a=SPEC.format("nil"))[1]
        assert f"which is {name} ++ {{250 |-> 1, 260 |-> 0}}" in out
        assert f"which is {name.replace('first', 'other')} ++ {{250 |-> 1, 260 |-> 0}}" in out
    command("eval", "a.vdmsl", "-e", "Set(it ++ {250 |-> 1})", "--html", "a.html", a=SPEC.format(MAP))
    assert "it~ ++ {250 |-&gt; 1}" in (tmp_path / "a.html").read_text()


def test_a_broken_postcondition_shows_the_change_of_state():
    report = str(loosely.loads(SPEC.format(MAP)).evaluate("Broken(it ++ {250 |-> 1})"))
    assert "the state after is mu((before), it |-> (before).it ++ {250 |-> 1})" in report
