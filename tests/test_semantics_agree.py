"""The relational search, with its tables and pins, against one imperative run for each model."""

import itertools

import pytest
from hypothesis import Phase, assume, given, settings

import loosely
from loosely._explore import Settings
from loosely.logic import tables
from tests import programs

MOST_MODELS = 150


def assert_agree(text, expression, **options):
    spec = loosely.loads(text)
    models = list(itertools.islice(spec.models(expression), MOST_MODELS + 1))
    assume(len(models) <= MOST_MODELS)
    reference = spec.evaluate(expression, semantics="imperative")
    result = spec._evaluate(expression, None, Settings(**options))
    assert result.complete
    assert result.outcomes == reference.outcomes
    assert set(models) <= set(result.outcomes)
    for outcome in result.outcomes[:12]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


@pytest.mark.parametrize("compiled_first", [True, False])
@settings(max_examples=150)
@given(program=programs.generated(programs.functional))
def test_functions(compiled_first, program):
    assert_agree(*program, compiled_first=compiled_first)


@pytest.mark.parametrize("compiled_first", [True, False])
@settings(max_examples=120)
@given(program=programs.generated(programs.stateful))
def test_operations(compiled_first, program):
    assert_agree(*program, compiled_first=compiled_first)


def test_the_comparison_fails_without_pinning(monkeypatch):
    """If no table admits to touching anything, no call is pinned, and the same programs must show it."""
    monkeypatch.setattr(tables.Table, "bits", lambda self, search: 0)

    @settings(max_examples=150, phases=[Phase.generate], report_multiple_bugs=False)
    @given(program=programs.generated(programs.functional))
    def compare(program):
        assert_agree(*program)

    with pytest.raises(AssertionError, match=r"outcomes|=="):
        compare()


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
