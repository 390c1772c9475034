"""The relational search, with its tables and pins, against one imperative run for each model, and the goals."""

import itertools
from functools import partial

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import loosely
from loosely._tools.compare import gist
from loosely.logic.engine import tables
from loosely.vdm.run.machine import Machine
from tests.counting import counted
from tests.generators import cuts, programs, tempting
from tests.generators.writing import UNSHRUNK, Program
from tests.helpers import ORDER, evaluate_with

MOST_MODELS = 150
KINDS = ["functional", "stateful", "reading_state", "sharing_a_callee", "with_eq_and_ord"]
ANY_PROGRAM = st.one_of([getattr(programs, kind) for kind in KINDS])


def every_outcome(spec, expression):
    """The outcomes of one run for each model, and as many steps as any search for them may take."""
    with counted() as count:
        models = list(itertools.islice(spec.models(expression), MOST_MODELS + 1))
    if len(models) > MOST_MODELS:
        reject()
    return set(models), 2000 + 50 * count.steps


def assert_agree(text, expression, **options):
    spec = loosely.loads(text)
    models, steps = every_outcome(spec, expression)
    with counted(steps):
        reference = spec.evaluate(expression, semantics="imperative")
        result = evaluate_with(spec, expression, **options)
    assert result.complete
    assert result.outcomes == reference.outcomes
    assert models == set(result.outcomes)
    for outcome in result.outcomes[:12]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


def assert_reference_agrees(text, expression):
    spec = loosely.loads(text)
    every_outcome(spec, expression)  # or there are too many
    reference = spec.evaluate(expression, semantics="reference")
    assert reference.complete
    assert gist(reference) == gist(spec.evaluate(expression))


def assert_cuts_agree(program, ways, semantics):
    """The causes of those cuts that left the search with some of its outcomes, and not all."""
    spec, expression = loosely.loads(program.text), program.expression
    full, steps = every_outcome(spec, expression)
    evaluate = partial(spec.evaluate, expression, semantics=semantics)
    with counted(steps) as count:
        evaluate()
    telling = set()
    for cut in ways:
        result = cut.result(evaluate, count.steps, steps)
        found = set(result.outcomes)
        assert found == full if result.complete else found <= full
        assert result.complete or cuts.REASONS[cut.cause] in result.reason  # not that a wrong outcome was left out
        if cut.cause != "depth":  # a token holds under its own limit
            for outcome in result.outcomes[-2:]:
                assert spec.run(expression, choices=str(outcome.choices)) == outcome
        if found and found != full:
            telling.add(cut.cause)
    return telling


def cut_short(generator, semantics):
    """Arguments for `assert_cuts_agree`. Each program is cut by every cause, and by time more than once."""
    return st.tuples(generator, st.tuples(*map(cuts.by, ["time", "time", *cuts.REASONS])), st.just(semantics))


def check(generator, assertion, examples=120, **options):
    @settings(max_examples=examples, **options)
    @given(program=generator)
    def holds(program):
        assertion(*program)

    holds()


@pytest.mark.parametrize("compiled_first", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_semantics_agree(kind, compiled_first):
    check(getattr(programs, kind), partial(assert_agree, compiled_first=compiled_first))


@pytest.mark.parametrize("kind", KINDS)
def test_the_goals_alone_agree_with_the_engine(kind):
    check(getattr(programs, kind), assert_reference_agrees, examples=60)


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
def test_a_search_that_is_cut_short_gives_only_outcomes_of_the_full_one(semantics):
    check(cut_short(ANY_PROGRAM | tempting.fold | tempting.loop, semantics), assert_cuts_agree, examples=100)


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
def test_every_cause_can_leave_a_search_with_some_of_its_outcomes(semantics):
    program = Program(ORDER, "let n in set {0, ..., 4} in order({1, ..., n})")
    ways = [cuts.Cut(cause, tenths) for cause in cuts.REASONS for tenths in range(1, 10)]
    assert assert_cuts_agree(program, ways, semantics) == set(cuts.REASONS)


def test_the_comparison_fails_without_pinning(monkeypatch):
    """If no table admits to touching anything, no call is pinned, and the same programs must show it."""
    monkeypatch.setattr(tables.Table, "bits", lambda self, search: 0)
    with pytest.raises(AssertionError, match=r"outcomes|=="):
        check(programs.sharing_a_callee, assert_agree, **UNSHRUNK)


def test_the_comparison_fails_if_tables_take_equal_values_for_the_same(monkeypatch):
    monkeypatch.setattr(Machine, "key", lambda self, *parts: parts)
    with pytest.raises(AssertionError, match=r"outcomes|=="):
        check(programs.with_eq_and_ord, assert_agree, **UNSHRUNK)


def test_the_cuts_fail_if_a_search_pins_nothing_once_time_is_short(monkeypatch):
    bits = tables.Table.bits
    monkeypatch.setattr(tables.Table, "bits", lambda self, search: 0 if search.truncated else bits(self, search))
    with pytest.raises(AssertionError):
        check(cut_short(programs.sharing_a_callee, "relational"), assert_cuts_agree, **UNSHRUNK)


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
