import csv
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import loosely
from loosely._tools import transport as _transport

SPEC = loosely.loads("""
types P :: x: nat  tag: <A> | <B>
state S of last: nat init s == s = mk_S(0) end
functions spin: nat -> nat  spin(n) == card {i | i in set {1, ..., 10 ** 12} & i = n}
operations
  Op: P ==> set of (P * real)  Op(p) == let k in set {0, 1} in (last := k; return {mk_(p, MATH`ln(p.x + k))})""")
INPUTS = [{"p": SPEC.record("P", n, loosely.Quote("A"))} for n in range(12)]
evaluate = _transport.evaluate


def dying(packed, expression, settings, inputs):
    """Stands in for the job, and kills its worker on one input."""
    if _transport.pack((("n",), (77,))) in inputs:
        os._exit(1)
    return evaluate(packed, expression, settings, inputs)


def assert_as_evaluated(results):
    assert [result.outcomes for result in results] == [SPEC.evaluate("Op(p)", one).outcomes for one in INPUTS]
    for outcome in results[0].outcomes:
        assert SPEC.run("Op(p)", INPUTS[0], choices=outcome.choices) == outcome
    assert results[1].outcomes[1].state["DEFAULT"].last == 1


def assert_only_one_input_is_lost(executor=None):
    results = SPEC.sweep("n", [{"n": n} for n in range(200)], executor)
    assert [result.values for result in results] == [() if n == 77 else (n,) for n in range(200)]
    assert "worker" in results[77].reason


def test_results_come_in_order_from_processes_or_threads():
    assert_as_evaluated(SPEC.sweep("Op(p)", iter(INPUTS)))
    with ThreadPoolExecutor(2) as threads:
        assert_as_evaluated(SPEC.sweep("Op(p)", INPUTS, threads))
    assert SPEC.sweep("1", []) == ()


def test_a_dask_cluster(monkeypatch):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            **options, scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}
        ) as cluster,
        Client(cluster) as client,
    ):
        assert_as_evaluated(SPEC.sweep("Op(p)", INPUTS, client.get_executor()))
        assert_as_evaluated(SPEC.sweep("Op(p)", INPUTS, client))
        monkeypatch.setattr(_transport, "evaluate", dying)
        assert_only_one_input_is_lost(client)


def test_a_killed_worker_costs_one_input(monkeypatch):
    monkeypatch.setattr(_transport, "evaluate", dying)
    assert_only_one_input_is_lost()
    with ProcessPoolExecutor(2) as pool, pytest.warns(UserWarning, match="executor broke"):
        assert_only_one_input_is_lost(pool)


@pytest.mark.usefixtures("counted_time")
def test_a_timeout_or_a_refusal_costs_one_input():
    expression = "if n = 1 then spin(n) elseif n = 2 then let x: nat -> nat in x(0) else n"
    results = SPEC.sweep(expression, [{"n": n} for n in range(4)], timeout=0.3)
    assert [result.values for result in results] == [(0,), (), (), (3,)]
    assert results[1].reason == "time ran out"
    assert "cannot be executed" in results[2].reason


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit the stand-in")
@pytest.mark.parametrize(("sent", "tracebacks"), [("SIGINT", 1), ("SIGTERM", 0)])
def test_a_signal_ends_a_sweep_whose_inputs_never_would_and_its_workers(sent, tracebacks):
    script = f"""
import os, signal, time, loosely, loosely._tools.transport
signal.signal(signal.SIGINT, signal.default_int_handler)
def stuck(packed, expression, settings, inputs):
    if inputs == [loosely._tools.transport.pack((("n",), (1,)))]:
        os.kill(os.getppid(), signal.{sent})
    time.sleep(600)
loosely._tools.transport.evaluate = stuck
loosely.loads("").sweep("n", [dict(n=n) for n in range(1, 20)])"""
    # The output ends only when the workers have closed it too.
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stderr.count("Traceback")) == (-getattr(signal, sent), tracebacks)


def test_a_function_value_comes_back():
    (result,) = SPEC.sweep("lambda x: nat & x + n", [{"n": 1}])
    assert SPEC.run("f(2)", {"f": result.values[0]}).value == 3


def test_bad_input_is_reported_before_any_work():
    with pytest.raises(TypeError, match="input 1: the argument `n`"):
        SPEC.sweep("n", [{"n": 1}, {"n": object()}])
    with pytest.raises(TypeError, match="input 0: the argument `f`: a function"):
        SPEC.sweep("n", [{"n": 1, "f": SPEC.run("spin").value}])
    with pytest.raises(TypeError, match="executor"):
        SPEC.sweep("n", [{"n": 1}], 4)
    with pytest.raises(loosely.SpecError, match="unknown name `m`"):
        SPEC.sweep("m", [{"n": 1}])


def test_exports(tmp_path):
    results = loosely.loads("").sweep("let k in set {0, 3} in -n / k", [{"n": 1}, {"n": 3, "=x": 0}])
    results.to_csv(tmp_path / "out.csv")
    results.to_jsonl(tmp_path / "out.jsonl")
    with open(tmp_path / "out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["n"], row["value"], row["error"]) for row in rows] == [
        ("1", "'-1/3", ""),
        ("1", "", "runtime"),
        ("3", "-1", ""),
        ("3", "", "runtime"),
    ]
    assert "'=x" in rows[0]
    first, _ = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert (first["arguments"], first["outcomes"][0]["value"]) == ({"n": "1"}, "-1/3")
    assert "2 inputs, 2 not ok" in results._repr_html_()
