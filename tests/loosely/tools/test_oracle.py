import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import assume, given, settings

import loosely
from loosely.logic.engine import history
from tests.generators import programs
from tests.helpers import ORDER

SPEC = loosely.loads(
    ORDER
    + """
  f: nat -> nat  f(n) == let x in set {1, 2} in x;
  g: nat -> nat  g(n) == 10 + f(n);
types
  Even :: n: nat inv e == e.n mod 2 = 0;
state S of hidden: nat init s == s = mk_S(0) end
operations
  Shuffle: () ==> ()  Shuffle() == let x in set {1, 2, 3} in hidden := x;
  Odd: () ==> bool  Odd() == return hidden mod 2 = 1;
  Show: () ==> nat  Show() == return hidden;
"""
)


def test_allows():
    assert [SPEC.allows("f(n)", value, {"n": 3}) for value in (1, 2, 3, True)] == [True, True, False, False]
    assert SPEC.allows("order({1, 2})", [2, 1])
    assert not SPEC.allows("mk_Even(2)", loosely.Record("Even", 1))


def test_allows_stops_at_the_first_model_that_gives_the_value():
    assert SPEC.allows("order({1, ..., 30})", [*range(1, 29), 30, 29])


@pytest.mark.usefixtures("counted_time")
def test_allows_raises_if_it_cannot_tell():
    with pytest.raises(loosely.IncompleteError, match="cannot tell"):
        SPEC.allows("order({1, ..., 30})", [], timeout=0.2)


def test_an_observer_keeps_every_state_that_explains_the_history():
    watch = SPEC.observer()
    watch.see("Shuffle()", loosely.VOID)
    watch.see("Odd()", True)
    with pytest.raises(AssertionError) as caught:
        watch.see("Show()", 2)
    assert str(caught.value).splitlines() == [
        "Show() gave 2, which no model allows",
        "allowed:",
        "  1",
        "  3",
        "after:",
        "  Shuffle() gave ()",
        "  Odd() gave true",
    ]
    watch.see("Show()", 3)


@pytest.mark.parametrize("most_calls", [0, 1000])
def test_one_model_must_explain_every_function_call(most_calls, monkeypatch):
    monkeypatch.setattr(history, "_MOST_CALLS", most_calls)
    watch = SPEC.observer()
    watch.see("g(n)", 12, {"n": 1})
    watch.see("f(2)", 1)
    with pytest.raises(AssertionError, match="allowed:\n  2\n"):
        watch.see("f(1)", 1)
    watch.see("f(1) + f(2)", 3)


@settings(max_examples=12)
@given(program=programs.stateful)
def test_an_observer_accepts_just_the_histories_that_some_model_has(program):
    spec, calls = loosely.loads(program[0]), ["Run(0)", "f(0)", "Run(1)"]
    result = spec.evaluate(f"[{', '.join(calls)}]", max_outcomes=30)
    assume(result.complete and result.values)
    for history_ in {
        (a, b, c) for a, _, _ in result.values[:2] for _, b, _ in result.values[-2:] for _, _, c in result.values[:3]
    }:
        watch = spec.observer()
        try:
            for call, value in zip(calls, history_, strict=True):
                watch.see(call, value)
        except AssertionError:
            assert history_ not in result.values
        else:
            assert history_ in result.values


def test_the_fixture(vdm):
    oracle = vdm("examples/tickets.vdmsl")
    oracle.check("Issue()", 3)
    oracle.holds("Issue() <> nil")
    with pytest.raises(AssertionError, match="allowed:\n  1\n  2\n  3\n  4"):
        oracle.check("Issue()", 5)
    with pytest.raises(AssertionError, match="does not hold"):
        oracle.holds("Issue() = 1")
    assert vdm(Path("../../../examples/tickets.vdmsl")).spec.allows("Issue()", 4)


def test_the_plug_in_imports_nothing_else_of_the_package():
    script = "import sys, loosely._pytest_plugin; print([name for name in sys.modules if name.startswith('loosely')])"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output == "['loosely', 'loosely._pytest_plugin']\n"
