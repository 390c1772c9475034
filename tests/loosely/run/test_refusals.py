"""What cannot be executed ends the models that reach it, and no others."""

import kanren
import pytest

import loosely
from loosely._run import evaluation

SPEC = loosely.loads("""
values circle: nat = circle + 1
functions
  refused: () -> nat
  refused() == let f: nat -> nat be st f(1) = 1 in 2;
  pick: set of nat -> nat
  pick(s) == let x in set s in x
operations
  Spin: () ==> nat
  Spin() == while true do skip
""")
both_semantics = pytest.mark.parametrize("semantics", ["relational", "imperative"])


def refusal_of(expression):
    with pytest.raises(loosely.SpecError) as raised:
        SPEC.run(expression)
    return raised.value


@both_semantics
@pytest.mark.parametrize("refused", ["refused()", "circle"])
@pytest.mark.parametrize("failing", [1, 2])
def test_a_refusal_hides_no_failure(semantics, refused, failing):
    expression = f"cases pick({{1, 2, 3}}): {failing} -> 1 / 0, 3 -> 7, others -> {refused} end"
    result, refusal = SPEC.evaluate(expression, semantics=semantics), refusal_of(refused)
    assert (result.values, [failure.message for failure in result.failures]) == ((7,), ["division by zero"])
    assert result.reason == f"{refusal.message} at {refusal.location}"
    assert SPEC.run(expression, choices=result.failures[0].choices) == result.failures[0]


@both_semantics
def test_a_refusal_in_the_test_of_one_candidate_hides_no_other(semantics):
    result = SPEC.evaluate("let x in set {1, 2} be st x = 2 or refused() = 2 in x / 0", semantics=semantics)
    assert len(result.failures) == 1 and not result.complete


@both_semantics
@pytest.mark.parametrize("other", ["7", "Spin()"])
@pytest.mark.usefixtures("counted_time")
def test_without_a_failure_the_refusal_is_raised_even_if_the_search_would_never_end(semantics, other, monkeypatch):
    monkeypatch.setattr(evaluation, "_PATIENCE_SECONDS", 0.1)
    with pytest.raises(loosely.SpecError) as raised:
        SPEC.evaluate(f"if pick({{1, 2}}) = 1 then refused() else {other}", semantics=semantics)
    assert str(raised.value) == str(refusal_of("refused()"))


@pytest.mark.parametrize(
    "use",
    [
        lambda expression: list(SPEC.models(expression)),
        lambda expression: kanren.run(0, out := kanren.var(), SPEC.evalo(expression, out)),
        lambda expression: SPEC.allows(expression, 2),
        lambda expression: SPEC.observer().see(expression, 2),
    ],
)
def test_what_gives_no_partial_result_raises_the_refusal(use):
    with pytest.raises(loosely.SpecError) as raised:
        use("if pick({1, 2}) = 1 then 7 else refused()")
    assert str(raised.value) == str(refusal_of("refused()"))


def test_a_refusal_hides_no_value_from_an_oracle():
    expression = "if pick({1, 2}) = 1 then refused() else 7"
    assert SPEC.allows(expression, 7)
    observer = SPEC.observer()
    observer.see(expression, 7)
    with pytest.raises(loosely.SpecError):  # only the refused model could tell
        observer.see("pick({1, 2})", 1)
    observer.see("pick({1, 2})", 2)


def test_an_observer_that_cannot_tell_shows_the_failures_and_the_refusal():
    with pytest.raises(loosely.IncompleteError, match="division by zero") as raised:
        SPEC.observer().see("if pick({1, 2}) = 1 then refused() else 1 / 0", 2)
    assert str(refusal_of("refused()").location) in str(raised.value)


def test_a_comparison_shows_a_failure_beside_a_refused_ordinary_run():
    comparison = SPEC.compare("if pick({1, 2}) = 1 then refused() else 1 / 0")
    assert comparison.ordinary.reason == comparison.relational.reason == comparison.imperative.reason is not None
    assert len(comparison.relational.failures) == 1 and "(incomplete)" in str(comparison)
