"""A search over a type, within the bounds that its predicate states, against filtering an explicit set."""

import pytest
from hypothesis import Phase, given, settings

import loosely
from loosely.vdm.lower.bounds import enumeration
from tests.counting import counted
from tests.generators import predicates


def assert_agree(program, filtering, form):
    """Every solution is found, and nothing else. The search may fail only as the predicate does on some value."""
    spec = loosely.loads(program.text)
    with counted():
        filtered, result = spec.evaluate(filtering), spec.evaluate(program.expression)
    assert filtered.complete
    assert result.complete
    solutions = frozenset(found[0] for found in filtered.values if found)
    unexplained = {one.message for one in result.failures} - {one.message for one in filtered.failures}
    if form == "each":
        assert set(result.values) == solutions
        assert len(unexplained) <= (0 if solutions else 1)  # that there is none
    else:
        assert not unexplained
        assert result.failures or result.values == (solutions if form == "all" else bool(solutions),)


@pytest.mark.parametrize(("kind", "examples"), [("number", 400), ("set", 100), ("seq", 100), ("map", 150)])
def test_a_bound_leaves_out_only_values_that_do_not_meet_the_predicate(kind, examples):
    @settings(max_examples=examples)
    @given(question=predicates.questions(kind))
    def compare(question):
        assert_agree(*question)

    compare()


def test_the_comparison_fails_if_a_range_lacks_its_last_number(monkeypatch):
    integers = enumeration.integers
    monkeypatch.setattr(enumeration, "integers", lambda *arguments: integers(*arguments)[:-1])

    @settings(max_examples=150, phases=[Phase.generate], report_multiple_bugs=False)
    @given(question=predicates.questions("number"))
    def compare(question):
        assert_agree(*question)

    with pytest.raises(AssertionError):
        compare()
