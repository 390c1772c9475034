"""The solver against trying every value in the engine, and the reference semantics on the same predicates."""

import pytest
from hypothesis import given, settings

import loosely
from loosely._tools.compare import gist
from loosely.logic.constraints import formulas
from loosely.vdm.values import text
from tests.generators import problems
from tests.generators.writing import UNSHRUNK

SPEC = loosely.loads(problems.SPEC)


def assert_solved_exactly(problem):
    filtered, found = SPEC.evaluate(problem.filtering), SPEC.solve(problem.text)
    assert filtered.complete
    rows = [outcome._vdm_value for outcome in filtered.outcomes if not outcome.error]
    solutions = [tuple(solution.texts.values()) for solution in found.solutions]
    assert sorted(solutions) == sorted({tuple(text.show(one, "DEFAULT") for one in row) for row in rows if row})
    assert found.reason is None


def assert_reference_agrees(problem):
    reference = SPEC.evaluate(problem.filtering, semantics="reference")
    assert reference.complete
    assert gist(reference) == gist(SPEC.evaluate(problem.filtering))


def check(assertion, examples, **options):
    settings(max_examples=examples, **options)(given(problem=problems.problems)(lambda problem: assertion(problem)))()


def test_solve_gives_what_filtering_every_value_gives():
    check(assert_solved_exactly, 100)


def test_the_reference_semantics_filters_as_the_engine_does():
    check(assert_reference_agrees, 40)


def test_the_comparison_fails_if_the_solver_takes_a_bound_for_strict(monkeypatch):
    monkeypatch.setattr(formulas, "at_most", lambda a, b, plain=formulas.at_most: plain(formulas.add(a, 1), b))
    with pytest.raises(AssertionError):
        check(assert_solved_exactly, 100, **UNSHRUNK)
