"""A search over a type, within the bounds that its predicate states, against filtering an explicit set."""

import re

import pytest
from hypothesis import given, settings

import loosely
from loosely.vdm.lower.bounds import enumeration
from tests.counting import counted
from tests.generators import predicates
from tests.generators.writing import UNSHRUNK

NO_SOLUTION = re.compile("(no value|nothing) meets the|has nothing to choose from")


def kinds(result):
    return {one.kind if one.error else one.text for one in result.outcomes}


def assert_agree(program, filtering, form):
    """Every solution is found, and nothing else. The search may fail only as the predicate does on some value."""
    spec = loosely.loads(program.text)
    with counted():
        filtered, result = spec.evaluate(filtering), spec.evaluate(program.expression)
    assert filtered.complete
    assert result.complete
    if form == "same":
        assert kinds(result) == kinds(filtered)
        return
    solutions = frozenset(found[0] for found in filtered.values if found)
    unexplained = {one.message for one in result.failures} - {one.message for one in filtered.failures}
    if form in ("each", "member"):
        is_undefined = form == "member" and result.failures and not result.values
        assert is_undefined or set(result.values) == solutions
        assert all(NO_SOLUTION.search(message) and not solutions for message in unexplained)
    else:
        assert not unexplained
        expected = {"all": solutions, "any": bool(solutions), "one": len(solutions) == 1}[form]
        assert result.failures or result.values == (expected,)


def compare(questions, examples, **options):
    @settings(max_examples=examples, **options)
    @given(question=questions)
    def agree(question):
        assert_agree(*question)

    agree()


@pytest.mark.parametrize(("kind", "examples"), [("number", 400), ("set", 100), ("seq", 100), ("map", 150)])
def test_a_bound_leaves_out_only_values_that_do_not_meet_the_predicate(kind, examples):
    compare(predicates.questions(kind), examples)


def test_a_comparison_by_an_eq_or_ord_clause_is_no_bound():
    compare(predicates.with_eq_and_ord, 200)


def test_a_bound_is_that_of_its_own_model():
    compare(predicates.in_several_models, 60)


def test_the_comparison_fails_if_a_range_lacks_its_last_number(monkeypatch):
    integers = enumeration.integers_within
    monkeypatch.setattr(enumeration, "integers_within", lambda *arguments: integers(*arguments)[:-1])
    with pytest.raises(AssertionError):
        compare(predicates.questions("number"), 150, **UNSHRUNK)
