import kanren

import loosely
from loosely._tools.compare import gist
from tests import cases
from tests.helpers import evaluate_with


@cases.each()
def test_the_semantics_give_every_outcome_and_each_replays(case):
    spec, expression = cases.spec_of(case), case["expr"]
    relational = spec.evaluate(expression)
    assert relational.complete
    assert sorted(set(map(cases.spelled, relational.outcomes))) == case["all"]
    assert spec.evaluate(expression, semantics="imperative").outcomes == relational.outcomes
    assert evaluate_with(spec, expression, compiled_first=False).outcomes == relational.outcomes
    assert gist(spec.evaluate(expression, semantics="reference")) == gist(relational)
    for outcome in relational.outcomes:
        assert spec.run(expression, choices=outcome.choices) == outcome
    if "one" in case:
        assert cases.spelled(spec.run(expression)) == case["one"]


@cases.each("larsen/", "loose-fn/")
def test_evalo_gives_every_outcome_under_kanren_run(case):
    spec, out = cases.spec_of(case), kanren.var()
    found = kanren.run(0, out, spec.evalo(case["expr"], out))
    outcomes = [one if isinstance(one, loosely.Failure) else spec.run("it", {"it": one}) for one in found]
    assert sorted(set(map(cases.spelled, outcomes))) == case["all"]
