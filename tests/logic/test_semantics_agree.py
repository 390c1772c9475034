"""The relational search, with its tables and pins, against one imperative run for each model."""

import itertools

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import loosely
from loosely._run.evaluation import Settings
from loosely.logic.engine import tables
from tests.counting import STEPS_PER_SECOND, counted
from tests.generators import programs

MOST_MODELS = 150
ANY_PROGRAM = st.one_of(programs.functional, programs.stateful, programs.reading_state, programs.sharing_a_callee)


def every_outcome(spec, expression):
    """The outcomes of one run for each model, and as many steps as any search for them may take."""
    with counted() as count:
        models = list(itertools.islice(spec.models(expression), MOST_MODELS + 1))
    assume(len(models) <= MOST_MODELS)
    return set(models), 2000 + 50 * count.steps


def assert_agree(text, expression, **options):
    spec = loosely.loads(text)
    models, steps = every_outcome(spec, expression)
    with counted(steps):
        reference = spec.evaluate(expression, semantics="imperative")
        result = spec._evaluate(expression, None, Settings(**options))
    assert result.complete
    assert result.outcomes == reference.outcomes
    assert models == set(result.outcomes)
    for outcome in result.outcomes[:12]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


@pytest.mark.parametrize("compiled_first", [True, False])
@pytest.mark.parametrize("kind", ["functional", "stateful", "reading_state", "sharing_a_callee", "with_eq_and_ord"])
def test_the_semantics_agree(kind, compiled_first):
    @settings(max_examples=120)
    @given(program=getattr(programs, kind))
    def compare(program):
        assert_agree(*program, compiled_first=compiled_first)

    compare()


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
@settings(max_examples=100)
@given(program=ANY_PROGRAM)
def test_a_search_that_is_cut_short_gives_only_outcomes_of_the_full_one(semantics, program):
    spec, expression = loosely.loads(program.text), program.expression
    full, steps = every_outcome(spec, expression)
    with counted(steps) as count:
        spec.evaluate(expression, semantics=semantics)
    budgets = [{"timeout": share * count.steps / STEPS_PER_SECOND} for share in (0.3, 0.6, 0.9, 1.1, 1.3)]
    for budget in [*budgets, {"max_outcomes": 1}, {"max_outcomes": 3}]:
        with counted(steps, tick=1):
            result = spec.evaluate(expression, semantics=semantics, **budget)
        found = set(result.outcomes)
        assert found == full if result.complete else found <= full
        for outcome in result.outcomes[-2:]:
            assert spec.run(expression, choices=str(outcome.choices)) == outcome


def test_the_comparison_fails_without_pinning(monkeypatch):
    """If no table admits to touching anything, no call is pinned, and the same programs must show it."""
    monkeypatch.setattr(tables.Table, "bits", lambda self, search: 0)

    @settings(max_examples=120, phases=[Phase.generate], report_multiple_bugs=False)
    @given(program=programs.sharing_a_callee)
    def compare(program):
        assert_agree(*program)

    with pytest.raises(AssertionError, match=r"outcomes|=="):
        compare()


def test_a_search_that_does_not_end_fails_its_test():
    spec = loosely.loads("operations Spin: () ==> ()  Spin() == while true do skip")
    with pytest.raises(AssertionError, match="not ended after 1,000 steps"), counted(1000):
        spec.evaluate("Spin()")


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("return pick(n + 1) - pick(n + 1)", (0,)),
        ("a := pick(n); n := n + 2; return pick(n) - a", (1, 2, 3)),
        ("a := pick(n); a := 9; return pick(n)", (0, 1)),
        ("if n > 0 then a := pick(n); return pick(n)", (0, 1)),
        ("a := pick(n); while n < 4 do (a := pick(n); n := n + 2); return a", (2, 3)),
        ("a := pick(n); if a = 0 then n := 2; return pick(n)", (1, 2, 3)),
        ("trap - with skip in (a := pick(n); n := 2; exit 1); return pick(n) - a", (1, 2, 3)),
    ],
)
def test_a_repeated_call_is_shared_only_while_its_arguments_stay(body, values):
    spec = loosely.loads(f"""
        functions pick: int -> int  pick(n) == let x in set {{n, n + 1}} in x
        operations Op: () ==> int  Op() == (dcl n: int := 0, a: int := 0; {body})""")
    assert spec.evaluate("Op()").values == values
