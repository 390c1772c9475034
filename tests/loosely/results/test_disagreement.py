"""If the relational search is ever wrong about a model, the result says so. Here it is made wrong on purpose."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import loosely
from loosely._run import evaluation
from loosely.logic.engine import history, witnesses

BARE = loosely.loads("")
EXPRESSION = "let x in set {1, 2, 3} in 6 / x"
OUR_FAULT = "the two semantics disagree on the value 2; this is a fault in loosely, not in the specification"


@pytest.fixture(params=[2, 9], ids=["another alternative", "no alternative"])
def wrong_witness(request, monkeypatch):
    def guide(derivation, right=witnesses.guide):
        return {
            call: [(site, request.param if value == 3 else value) for site, value in choices]
            for call, choices in right(derivation).items()
        }

    monkeypatch.setattr(witnesses, "guide", guide)


@pytest.fixture
def no_time_to_confirm(monkeypatch):
    monkeypatch.setattr(evaluation, "_CONFIRMING_SECONDS", 0)
    monkeypatch.setattr(evaluation, "_CONFIRMING_SHARE", 0)


def test_an_outcome_that_does_not_replay_is_left_out(wrong_witness, monkeypatch):
    monkeypatch.setattr(evaluation, "_CONFIRMING_SECONDS", float("inf"))
    result = BARE.evaluate(EXPRESSION)
    assert (result.values, result.reason) == ((3, 6), OUR_FAULT)


@pytest.mark.usefixtures("wrong_witness", "no_time_to_confirm")
class TestAnOutcomeThatIsReplayedLater:
    def test_has_no_choices(self):
        result = BARE.evaluate(EXPRESSION)
        with pytest.raises(loosely.IncompleteError, match=OUR_FAULT):
            _ = result.outcomes[0].choices
        assert (result.values, result.reason) == ((3, 6), OUR_FAULT)

    def test_makes_the_report_incomplete(self):
        assert str(BARE.evaluate(EXPRESSION)).startswith(f"2 outcomes so far, INCOMPLETE: {OUR_FAULT}")

    def test_makes_the_command_incomplete(self, command):
        status, out, _ = command("eval", "--json", "-e", EXPRESSION)
        assert (status, json.loads(out)["reason"]) == (3, OUR_FAULT)

    def test_makes_the_blame_incomplete(self):
        assert not BARE.evaluate(EXPRESSION).blame().complete

    def test_makes_a_sweep_incomplete(self):
        with ThreadPoolExecutor(1) as pool:
            (result,) = BARE.sweep(EXPRESSION, [{}], pool, progress=False)
        assert (result.values, result.reason) == ((3, 6), OUR_FAULT)


def test_a_search_that_misses_the_ordinary_run_is_incomplete(monkeypatch):
    monkeypatch.setattr(history, "_transitions", lambda *_: [])
    result = BARE.evaluate("let x in set {2, 3} in x")
    assert (result.values, result.reason) == ((2,), OUR_FAULT)
