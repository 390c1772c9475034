"""Each semantics has the same step. A history of the relational search is held against one run for each model."""

import itertools

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import loosely
from loosely.logic.engine import tables
from loosely.logic.engine.history import Histories
from loosely.logic.engine.search import Search
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, Failed, Returned, result_of
from loosely.vdm.run.steps import returning, rounds
from loosely.vdm.run.supervisor import Budget, supervised
from tests.counting import counted
from tests.generators import programs
from tests.generators.writing import UNSHRUNK
from tests.helpers import ORDER, session_of

MOST_MODELS = 200
SESSION = session_of(
    loosely.loads(
        ORDER
        + """
  f: nat -> nat  f(n) == let x in set {1, 2} in x;
  risky: () -> real  risky() == 1 / (f(0) - 1);
  refused: () -> nat  refused() == let g: nat -> nat be st g(1) = 1 in 2;
state S of total: nat init s == s = mk_S(0) end
operations
  Add: () ==> nat  Add() == let x in set {1, 10} in (total := total + x; return total);
"""
    )
)
SEARCHES = ["relational", "branching", "imperative"]
every_model = pytest.mark.parametrize("semantics", SEARCHES)


def start(session, semantics, store=None):
    if semantics == "branching":
        return Histories(Search(session.program.new_machine()), incremental=False).start(store)
    return session.start(semantics, store)


def within_a_job(configuration, job):
    def running():
        with Budget(configuration.machine).running():
            return job()

    return supervised(running)


def stepped(configuration, text, session=SESSION, **options):
    """The step, with its transitions in a list."""

    def job():
        step = configuration.step(session.bare_call(text), **options)
        return step._replace(transitions=list(itertools.islice(step.transitions, MOST_MODELS + 1)))

    return within_a_job(configuration, job)


def results(step):
    return {result_of(end) for end, _ in step.transitions}


@every_model
def test_an_end_is_returned_failed_or_cut_off(semantics):
    text = "cases let n in set {1, 2, 3} in n: 1 -> 7, 2 -> 1 / 0, 3 -> refused() end"
    ends = {type(end): end for end, _ in stepped(start(SESSION, semantics), text).transitions}
    assert (ends[Returned].value, ends[Failed].message, ends[CutOff].refused) == (7, "division by zero", True)


@pytest.mark.parametrize("semantics", [*SEARCHES, "ordinary"])
def test_the_store_carries_over_except_from_a_call_aside(semantics):
    after_one = stepped(start(SESSION, semantics), "Add()").after(returning(1))
    aside = stepped(after_one, "Add()", aside=True)
    assert min(results(aside)) == 1
    assert results(stepped(aside.after(), "Add()")) == ({2} if semantics == "ordinary" else {2, 11})
    assert results(stepped(after_one, "total")) == {1}


@pytest.mark.parametrize("semantics", [*SEARCHES, "ordinary"])
def test_a_configuration_starts_from_the_store_that_a_call_left(semantics):
    store = next(end.store for end, _ in stepped(SESSION.start(), "Add()").transitions if end.value == 10)
    assert results(stepped(start(SESSION, semantics, store), "total")) == {10}


@pytest.mark.parametrize("semantics", [*SEARCHES, "ordinary"])
def test_no_model_goes_on_from_an_end_that_is_not_kept(semantics):
    assert results(stepped(stepped(start(SESSION, semantics), "1").after(returning(2)), "1")) == set()
    assert results(stepped(stepped(start(SESSION, semantics), "1 / 0").after(lambda _: True), "1")) == set()


@every_model
def test_a_function_keeps_its_result_from_step_to_step(semantics):
    step = stepped(start(SESSION, semantics), "risky()", aside=True)
    assert results(stepped(step.after(), "f(0)")) == {2}
    assert results(stepped(step.after(lambda end: isinstance(end, Failed)), "f(0)")) == {1}
    assert results(stepped(step.after(), "f(1)")) == {1, 2}


@every_model
def test_a_witness_runs_the_calls_that_were_not_aside_to_the_same_end(semantics):
    models = stepped(start(SESSION, semantics), "Add()").after()
    models = stepped(models, "Add() + f(0)", aside=True).after(returning(12))
    step = stepped(models, "Add() * f(0)")
    assert results(step) == {4, 22, 40}
    whole = supervised(lambda: SESSION.bare_call("[Add(), Add() * f(0)](2)"))
    for end, witness in step.transitions:
        assert within_a_job(models, lambda: imperative.run(models.machine, whole, witness())) == end  # noqa: B023


@pytest.mark.parametrize("semantics", ["relational", "branching"])
def test_rounds_end_with_a_whole_step_and_a_truncated_one_loses_no_model(semantics):
    models = start(SESSION, semantics)
    steps = within_a_job(models, lambda: list(rounds(models, SESSION.bare_call("order({1, ..., 4})"), 5)))
    assert [step.truncated for step in steps] == [True] * (len(steps) - 1) + [False]
    first, whole = results(steps[0]), results(steps[-1])
    assert first < whole and len(whole) == 24
    assert results(stepped(steps[0].after(), "order({1, ..., 4})")) == whole


def assert_histories_agree(program, moves):
    session = session_of(loosely.loads(program[0]))
    configurations = [start(session, semantics) for semantics in reversed(SEARCHES)]
    for text, aside, kept in moves:
        with counted():
            reference = stepped(configurations[0], text, session, aside=aside)
            assume(len(reference.transitions) <= MOST_MODELS)
            steps = [reference, *(stepped(one, text, session, aside=aside) for one in configurations[1:])]
        ends = [{end for end, _ in step.transitions} for step in steps]
        assert ends[0] == ends[1] == ends[2]
        values = sorted({end.value for end in ends[0] if isinstance(end, Returned)})
        keep = [returning(values[kept % len(values)])] if values and kept else []
        configurations = [step.after(*keep) for step in steps]


def check_histories(**options):
    move = st.tuples(st.sampled_from(["f(0)", "Run(0)", "Run(1)"]), st.booleans(), st.integers(0, 2))

    @settings(max_examples=60, **options)
    @given(programs.stateful, st.lists(move, min_size=2, max_size=3))
    def holds(program, moves):
        assert_histories_agree(program, moves)

    holds()


def test_the_semantics_agree_on_each_step_of_a_history():
    check_histories()


def test_that_comparison_fails_without_pinning(monkeypatch):
    monkeypatch.setattr(tables.Table, "bits", lambda self, search: 0)
    with pytest.raises(AssertionError, match="=="):
        check_histories(**UNSHRUNK)
