from pathlib import Path

import pytest

import loosely

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize(
    ("name", "call", "kind"),
    [
        ("dispatch", "assign({<Day>, <Night>}, [<Boiler>, <Pump>])", "post"),
        ("settlement", "Settle(today)", "invariant"),
        ("mergesort", "sort([3, 1, 2])", "diverges"),
    ],
)
def test_it_passes_the_ordinary_run_and_fails_in_another_model(name, call, kind):
    spec = loosely.load(EXAMPLES / f"{name}.vdmsl")
    assert spec.run(call).error is None
    assert {failure.kind for failure in spec.evaluate(call).failures} == {kind}


def test_the_explicit_and_the_implicit_plan_allow_the_same_orders():
    spec = loosely.load(EXAMPLES / "planning.vdmsl")
    assert len(spec.evaluate("plan(dom needs)").values) == 3
    assert spec.evaluate("plan(dom needs)").values == spec.evaluate("anyPlan(dom needs)").values
