import runpy
import shutil
import subprocess
import sys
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


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("all_solutions", "after an early frontend: <Backend> <Docs> <Release>"),
        ("compare_semantics", "The published algorithm misses 2, and wrongly gives 0."),
        ("find_the_cause", "line 15 is to blame"),
        ("sweep_inputs", "81 of 81 have one answer"),
    ],
)
def test_script(script, line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "scripts" / f"{script}.py"), run_name="__main__")
    assert line in capsys.readouterr().out.splitlines()


def test_hypothesis_with_inputs_from_the_specification():
    test = runpy.run_path(str(EXAMPLES / "scripts" / "test_lift.py"))["test_it_does_what_the_specification_allows"]
    test()
    test.hypothesis.inner_test.__globals__["next_stop"] = lambda here, calls: max(calls)
    with pytest.raises(AssertionError, match="no model allows"):
        test()


@pytest.mark.parametrize(
    ("edit", "verdict"), [(("", ""), "1 passed"), (("self.free.pop()", "self.free[-1]"), "no model allows")]
)
def test_hypothesis_against_the_specification(tmp_path, edit, verdict):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    script = tmp_path / "examples" / "scripts" / "test_cloakroom.py"
    script.write_text(script.read_text().replace(*edit))
    assert (
        verdict
        in subprocess.run(
            [sys.executable, "-m", "pytest", "-q", script], cwd=tmp_path, capture_output=True, text=True
        ).stdout
    )
