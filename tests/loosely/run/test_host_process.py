"""Evaluation as a guest among another program's threads, signals and forks."""

import itertools
import random
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest

import loosely
from loosely._run import evaluation, settings
from loosely.vdm import values
from loosely.vdm.lower.bounds import enumeration
from loosely.vdm.run import supervisor
from loosely.vdm.values import operators, order, pacing, text


def python(code):
    ended = subprocess.run([sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def test_kanren_sees_into_our_data_before_any_goal_is_made():
    code = "import loosely, unification as u; print(u.core.isground(loosely.Tuple(u.var(), 1), {}))"
    assert python(code) == "False\n"


def test_a_deep_job_leaves_other_threads_their_recursion_error():
    code = """
        import sys, threading, loosely
        class Endless:
            def __getattr__(self, name):
                return self.missing
        class Output:
            def write(self, _):
                other = threading.Thread(target=overflow)
                other.start(), other.join()
            def flush(self): pass
        def overflow():
            try:
                Endless().x
            except RecursionError:
                seen.add(sys.getrecursionlimit())
        seen, sys.stdout = set(), Output()
        spec = loosely.loads('''operations Down: nat ==> ()
            Down(n) == if n = 0 then IO`print(1) else (Down(n - 1); skip)''')
        print(spec.run("Down(20000)").error, seen, file=sys.__stdout__)"""
    assert python(code) == "None {1000}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs an alarm")
def test_any_exception_in_the_caller_ends_the_job():
    code = """
        import gc, signal, threading, loosely
        class Late(BaseException): pass
        def alarm(*_): raise Late
        signal.signal(signal.SIGALRM, alarm)
        spec = loosely.loads("operations Spin: () ==> nat  Spin() == while true do skip")
        thresholds, endless = gc.get_threshold(), "let x in set {1, 2} in if x = 1 then x else Spin()"
        for job in spec.evaluate, lambda e: list(spec.models(e)), lambda e: list(spec.evalo(e, 0)({})):
            job("let x in set {1, 2} in x")
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.1)
                job(endless)
            except Late:
                [thread.join() for thread in threading.enumerate() if thread.name == "loosely"]
        print(gc.get_threshold() == thresholds, spec.evaluate("1").values)"""
    assert python(code) == "True (1,)\n"


def test_a_thread_with_no_memory_for_its_first_frame_tells_the_caller():
    code = """
        import loosely
        from loosely.vdm.run import stack
        def no_room(*_): raise MemoryError
        spec, run = loosely.loads(""), stack._run
        try:
            stack._run = no_room
            spec.evaluate("1")
        except MemoryError:
            stack._run = run
            print(spec.evaluate("1").values)"""
    assert python(code) == "(1,)\n"


def test_a_sweep_while_another_thread_evaluates():
    code = """
        import itertools, threading, loosely
        spec = loosely.loads("")
        threading.Thread(target=lambda: any(not spec.run(f"{n} + 1") for n in itertools.count()), daemon=True).start()
        print({spec.sweep("let x in set {n, 2} in x", [{"n": 1}])[0].values for _ in range(8)})"""
    assert python(code) == "{(1, 2)}\n"


def test_a_worker_has_no_import_to_wait_for():
    code = """
        import sys, loosely
        from loosely._run.settings import Settings
        from loosely._tools import transport
        spec, arguments = transport.packed_session(loosely.loads("")._session), transport.pack(((), ()))
        transport.import_for_workers()
        before = set(sys.modules)
        for semantics in "relational", "imperative", "published":
            for text in "let x in set {0, 1} in mk_(x, 1 / x)", "MATH`sqrt(2)", "lne", 'CSV`flinecount("none")':
                transport.evaluate(spec, text, Settings(semantics), [arguments])
        print(set(sys.modules) - before)"""
    assert python(code) == "set()\n"


def test_the_fixture_looks_beside_its_caller_and_then_beside_the_test(tmp_path):
    (unit := tmp_path / "tests" / "unit").mkdir(parents=True)
    (unit.parent / "a.vdmsl").write_text("values a = 1")
    (unit / "a.vdmsl").write_text("values a = 0")
    (unit / "b.vdmsl").write_text("values b = 2")
    fixture = "import pytest\n@pytest.fixture\ndef both(vdm): return vdm('a.vdmsl', 'b.vdmsl')"
    (unit.parent / "conftest.py").write_text(fixture)
    (unit / "test_it.py").write_text("def test_it(both): both.check('a + b', 3)")
    assert "1 passed" in python(f"import pytest; pytest.main(['--rootdir', {str(tmp_path)!r}, {str(unit.parent)!r}])")


@pytest.mark.parametrize("setting", ["2GB", "-1", "0", "nan"])
def test_a_malformed_memory_bound_gets_one_line(command, monkeypatch, setting):
    monkeypatch.setenv("LOOSELY_MEMORY_MB", setting)
    status, output, errors = command("eval", "-e", "1")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert "LOOSELY_MEMORY_MB" in errors


def test_sorting_in_pieces_gives_what_sorted_does():
    items = random.Random(0).choices(range(5000), k=40_000)
    assert pacing.sort(items) == sorted(items)
    assert pacing.sort(items, lambda item: item % 7) == sorted(items, key=lambda item: item % 7)


@pytest.mark.parametrize("arrange", [order.by_structure, order.ascending])
@pytest.mark.parametrize("make", [frozenset, lambda parts: values.product(len(parts), sum(parts))])
def test_many_flat_values_are_in_the_order_that_few_are(arrange, make):
    items = {make(parts) for size in range(8) for parts in itertools.combinations(range(-1, 6), size)}
    assert all(arrange([b, a]) == [a, b] for a, b in itertools.pairwise(arrange(items)))


def out_of_time(*_):
    raise supervisor.Stop(supervisor.OUT_OF_TIME)


@pytest.mark.parametrize(
    "step",
    [
        lambda: order.ascending(frozenset(range(20_000))),
        lambda: order.by_structure([tuple(range(2000)), None]),
        lambda: text.show(tuple(range(20_000))),
        lambda: enumeration.sets(False, tuple(range(11)), None, 0),
        lambda: operators.power_set(frozenset(range(11))),
        lambda: operators.iterate_map(values.Map({1: 1}), 2**100),
    ],
)
def test_a_long_step_can_be_stopped(step, monkeypatch):
    monkeypatch.setattr(pacing.current, "poll", out_of_time)
    with pytest.raises(supervisor.Stop):
        step()


def test_outcomes_that_there_is_no_time_to_order_are_kept_and_called_incomplete(monkeypatch):
    monkeypatch.setattr(evaluation, "canonical", out_of_time)
    result = loosely.loads("").evaluate("let x in set {0, 1, 2} in 2 / x")
    assert (set(result.values), result.outcomes[-1].kind, result.reason) == ({1, 2}, "runtime", "time ran out")


def test_a_worker_with_no_time_to_replay_says_so(monkeypatch):
    monkeypatch.setattr(settings.Settings, "deadline_to_wind_up", lambda *_: 0)
    with ThreadPoolExecutor(1) as thread:
        (result,) = loosely.loads("").sweep("let x in set {1, 2} in x", [{}], thread)
    assert (result.outcomes, result.reason) == ((), "time ran out")
