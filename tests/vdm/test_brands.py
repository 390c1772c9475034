"""A plain value that meets one of a type with an `eq` clause is compared by that clause, wherever they meet."""

import pytest
from hypothesis import given, settings

import loosely
from loosely.vdm.values import brands
from tests.generators import meetings
from tests.helpers import outcomes


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 in set ({1} union {a})", "true"),
        ("card ({1} union {a} union {1})", "2"),
        ("{1} union {a} = {1, 5}", "true"),
        ("({1 |-> 1} ++ {a |-> 7})(1)", "1"),
        ("({1 |-> 1} munion {a |-> 7})(361)", "1"),
        ("1 in set angles union {1}", "true"),
        ("card elems [a, 3, 365]", "2"),
        ("card {if i = 1 then a else 365 | i in set {1, 2}}", "1"),
        ("{a |-> 1, 365 |-> 2}", "runtime"),
        ("{1 |-> 1, 361 |-> 2}(b)", "1"),
        ("{a} <: {365 |-> 1, 2 |-> 2}", "{365 |-> 1}"),
        ("card {mk_(a, 1), mk_(365, 1), mk_(365, 361)}", "2"),
        ("mk_(b in set {1, ..., 3}, a in set {1, ..., 3}, any(7) in set {1, ..., 10 ** 12})", "mk_(true, false, true)"),
        ("({1 |-> a, 365 |-> 361} ** 2)(1) = 1", "true"),
        ("card {a, nil, -355}", "3"),
        ("{1 |-> a, 2 |-> 1}(2) = 361", "false"),
        ("let x in set {1, 361} \\ {a} in x + 1", "2"),
    ],
)
def test_values_that_meet_take_the_eq_clause(expression, text):
    assert outcomes(meetings.TEXT, expression) == [text]


def test_values_of_two_types_with_eq_clauses_are_one_element_if_they_are_equal():
    text = "types A = nat eq x = y == x = y; B = nat eq x = y == x = y  values a: A = 1; b: B = 1"
    assert outcomes(text, "mk_(a = b, card {a, b})") == ["mk_(true, 1)"]


@settings(max_examples=150)
@given(expression=meetings.expression)
def test_a_plain_number_among_angles_counts_as_an_angle(expression):
    found = outcomes(meetings.TEXT, meetings.as_written(expression))
    result = loosely.loads(meetings.TEXT).evaluate(meetings.with_angles_only(expression))
    assert set(found) == {one.error.kind if one.error else one.text for one in result.outcomes}


def test_values_whose_types_agree_are_not_searched_for_brands(monkeypatch):
    monkeypatch.setattr(brands, "found", None)
    expression = "mk_(a in set angles union {b}, card ({1} union elems [2, 3]), turns(ang(2)))"
    assert loosely.loads(meetings.TEXT).evaluate(expression).outcomes[0].text == "mk_(true, 3, 0)"
