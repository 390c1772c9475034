import gc
import json
import os
import pickle
import shlex
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from distributed import Client, LocalCluster
from hypothesis import find, given, settings

import loosely
from loosely._tools.verify import job, tool
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import Condition, Effort
from loosely.logic.constraints.solver import Solver

work = job.work
LEAST = "f: set1 of nat -> nat  f(s) == let x in set s in x  post forall y in set s & RESULT <= y"
BANK = """state Bank of balance: int  limit: nat  inv mk_Bank(b, l) == b >= -l end
operations
Lower: nat ==> ()  Lower(l) == limit := l  pre l < limit;
Pay: nat ==> ()  Pay(n) == balance := balance - n  pre balance - n >= -limit"""
MIXED = f"""functions
first: seq of nat -> nat
first(s) == hd s;
twice: seq of nat -> nat
twice(s) == 2 * first(s);
half: nat -> nat
half(n) == n div 2
post 2 * RESULT = n;
{LEAST};
same: bool -> bool
same(b) == b"""


def verified(text, *names, inputs=200, **options):
    spec = loosely.loads(text)
    report = tool.verify(spec._session, tool.Request(names or None, inputs=inputs, jobs=1, **options))
    for finding in (one for verdict in report.verdicts for one in verdict.findings):
        assert spec.run(finding.call, choices=finding.outcome.choices, state=finding.state).error == finding.outcome
        assert finding.ordinary == bool(spec.run(finding.call, state=finding.state).error)
    return report


def calls(report):
    return [(one.definition, one.status, [found.call for found in one.findings]) for one in report.verdicts]


@pytest.mark.parametrize(
    ("text", "call"),
    [
        (f"functions {LEAST}", "f({0, 1})"),
        ("functions f: nat -> real  f(a) == 1 / (7 * a - 700007)", "f(100001)"),
        ("functions f(n: nat) r: nat post r + r = n", "f(1)"),
        ("functions f: nat -> nat -> nat  f(a)(b) == a - b", "f(0)(1)"),
        ("functions f[@T]: seq of @T -> @T  f(s) == s(2) pre s <> []", "f[nat]([0])"),
        ("functions f: (nat -> bool) -> nat  f(p) == let x in set {1} be st p(x) in x", "f((lambda x0 : nat & false))"),
        ("functions f: seq of nat -> nat  f(s) == 0 pre hd s > 0", "f([])"),
        ("functions f: nat -> nat  f(n) == if n = 0 then 0 else f(n - 1) pre n <> 1", "f(2)"),
        ("functions f: nat -> nat  f(n) == f(n)", "f(0)"),
        ("types R :: a: nat  b: nat inv r == r.a * 3 = r.b + 3000  functions f: R -> nat  f(r) == r.b - r.a", None),
        ("types T = nat eq a = b == a mod 2 = b mod 2  functions f: set of T -> nat  f(s) == 1 - card s", "f({0, 1})"),
        ("types T = <L> | N; N :: l: T  r: T  functions f: T -> T  f(t) == t.l.r pre t <> <L>", "f(mk_N(<L>, <L>))"),
        ("functions f: map token to token -> token  f(m) == let k in set dom m in m(m(k)) pre m <> {|->}",
         "f({mk_token(0) |-> mk_token(1)})"),
    ],
)  # fmt: skip
def test_it_finds_the_smallest_call_that_fails(text, call):
    (verdict,) = verified(text).verdicts
    assert verdict.status == "failed"
    assert call in (None, *(one.call for one in verdict.findings))


@pytest.mark.parametrize(
    ("text", "status", "reason"),
    [
        ("f: int * int -> int  f(a, b) == if a > b then a else b post RESULT >= a", "proved", "no path fails"),
        ("f: set of bool * [bool] -> nat  f(s, b) == 2 - card s", "proved", "every input was tried"),
        ("f: seq of nat -> nat  f(s) == if s = [] then 0 else hd s + f(tl s)", "passed", None),
        ("f[@T]: @T -> @T  f(x) == x + 0", "passed", None),
        ("f: ? -> nat  f(x) == x", "passed", None),
        ("f: nat * ? -> ?  f(n, -) == {n}", "passed", None),
        ("f: nat -> nat  f(n) == n pre n < 0", "unchecked", "no input meets its types and its pre-condition"),
        ("f: nat -> nat  f(n) == is not yet specified", "unchecked", "`f` is not yet specified"),
    ],
)
def test_only_what_covers_every_input_is_a_proof(text, status, reason):
    report = verified(f"functions {text}")
    assert [(one.status, one.reason) for one in report.verdicts] == [(status, reason)]
    assert report.ok == (status != "unchecked")


@pytest.mark.parametrize(
    "text",
    [
        "functions f: nat -> real  f(x) == inv_rate(1); inv_rate: nat -> real  inv_rate(x) == 1 / x",
        "types Pct = nat inv p == p <= 100  functions f: seq of nat -> seq of Pct  f(s) == s",
        "functions f: map nat to nat -> nat  f(m) == 12 - card dom m",
        "functions f: seq of (nat | bool) -> nat  f(s) == if s = [] then 40 else f(tl s) - 1",
        "types R :: a: int b: int inv r == r.a <> r.b + 98765 * 3 functions f: R * int -> R f(r, x) == mu(r, a |-> x)",
        "types Ok = bool inv r == r or f(2)  functions f: nat -> Ok  f(k) == k = 0  pre k <> 2",
        """values table: map nat to (bool -> bool) = {1 |-> f}
        functions f: bool -> bool  f(b) == table(1)(false)  pre b""",
    ],
)
def test_failures_that_are_easily_taken_for_something_else_or_missed(text):
    assert verified(text).verdicts[-1].status == "failed"


@pytest.mark.parametrize(
    "text",
    [
        """types W = <A> | <B> inv w == w = <A> or g(true)
        functions g: bool -> bool  g(b) == is not yet specified; f: W -> nat  f(w) == if w = <A> then 1 else -1""",
        "functions f: bool -> (nat -> nat)  f(b) == lambda y: nat & y - 1",
    ],
)
def test_no_proof_rests_on_what_has_not_run(text):
    assert verified(text, "f").verdicts[0].status == "passed"


def test_an_invariant_that_fails_is_reported():
    report = verified("types P = seq of nat inv s == hd s > 0  functions f: P -> nat  f(s) == hd s")
    assert report.ok
    assert "<text>:1:31: `hd` of the empty sequence  loosely eval '<text>' -e 'inv_P([])'" in str(report)


def test_the_work_of_the_solver_counts_as_steps():
    polls, (x, _) = [], formulas.variable("int", None, None)
    assert Condition(Effort(lambda: polls.append(1))).plus(formulas.less(7, x)).may_hold
    assert len(polls) >= 100


def test_a_quantifier_over_an_endless_type_does_not_use_up_the_steps_of_an_input():
    (verdict,) = verified("functions f: seq of nat -> bool  f(s) == exists x: nat & x * 2 + 1 > len s * x").verdicts
    assert (verdict.status, verdict.reason) in [("passed", None), ("proved", "no path fails")]
    (verdict,) = verified("functions f: nat -> nat  f(n) == iota x: nat & x mod 2 = n mod 2", inputs=20).verdicts
    assert (verdict.status, verdict.reason) == ("failed", None)


def test_inputs_that_need_much_of_the_solver_are_tried_again_though_others_pass():
    text = """functions f: set of nat * (nat -> nat) -> bool
    f(s, g) == forall y in set s & g(y) > 0 => (iota x: nat & g(x) = g(y)) = y"""
    assert verified(text, inputs=1000).verdicts[0].status == "failed"


def test_few_solvers_are_kept_however_many_inputs_need_one():
    gc.collect()
    before = sum(type(one) is Solver for one in gc.get_objects())
    spec = loosely.loads("functions f(n: nat) r: int post r * 3 > n * 7 or r < -n")
    assert all(spec.run(f"f({n})").error is None for n in range(12))
    assert 0 < sum(type(one) is Solver for one in gc.get_objects()) <= before + 4


def test_the_solver_meets_a_function_that_compiled_code_has_made():
    text = """values p = both([add(1), add(2)])
    functions add: nat -> (nat -> nat)  add(n) == lambda x: nat & x + n;
    both: seq of (nat -> nat) -> (nat -> nat)  both(s) == s(1) comp s(2);
    f: nat -> real  f(x) == 1 / (p(x) - 123 * 457)"""
    assert verified(text, "f").verdicts[0].status == "passed"


def test_it_goes_on_after_an_ordinary_failure_and_tells_what_varies():
    (verdict,) = verified("functions f: set of nat -> nat  f(s) == let x in set s in 2 - x pre 0 in set s").verdicts
    assert [(one.call, one.ordinary) for one in verdict.findings] == [("f({0, 3})", False)]
    assert verdict.varies == "f({0, 1})"
    (verdict,) = verified("functions f: set of nat -> nat  f(s) == let x in set s in 2 - x").verdicts
    assert {one.call: one.ordinary for one in verdict.findings} == {"f({0, 3})": False, "f({})": True, "f({3})": True}


def test_an_operation_is_tried_from_any_state_that_meets_the_invariant():
    report = verified(BANK)
    lower, pay = report.verdicts
    assert [(one.call, one.state) for one in lower.findings] == [("Lower(0)", "mk_Bank(-1, 1)")]
    assert pay.status == "proved"
    assert "may not be reachable" in str(report)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_pre_condition_is_met(seed):
    text = """types Edge :: src: token  dst: token
    functions f: set of Edge * map token to nat -> nat  f(es, w) == let e in set es in w(e.dst) - w(e.src)
    pre card es >= 3 and forall e in set es & {e.src, e.dst} subset dom w and e.src <> e.dst"""
    assert verified(text, seed=seed, inputs=400).verdicts[0].status == "failed"


def test_modules_and_their_states():
    text = """module A imports from B all exports all definitions
    operations Go: B`R ==> nat  Go(r) == return r.n - B`Get() end A
    module B exports all definitions types R :: n: nat  state S of k: nat end
    operations Get: () ==> nat  Get() == return k end B"""
    go, get = verified(text).verdicts
    assert (go.definition, go.findings[0].call, go.findings[0].state) == ("A`Go", "Go(mk_B`R(0))", "mk_B`S(1)")
    assert (get.definition, get.status) == ("B`Get", "proved")
    with pytest.raises(loosely.SpecError, match="did you mean B`Get"):
        verified(text, "Get")


def test_the_report_has_one_entry_for_each_cause_and_the_rarest_first():
    lines = [line.strip() for line in str(verified(MIXED)).splitlines()]
    assert [line.split(": ")[1] for line in lines if line.startswith("<text>")] == ["f", "half", "first"]
    assert [line for line in lines if "first:" in line and "(and 1 caller)" in line]
    assert lines[-1] == "5 definitions: 4 failed, 1 proved"


def test_a_caller_that_breaks_a_pre_condition_is_to_blame():
    text = "functions g: nat -> nat  g(n) == n - 1 pre n > 0;\nf: nat -> nat  f(n) == g(n) pre n < 5"
    assert "<text>:2:24: f: pre-condition of g is false" in str(verified(text))
    report = str(verified(text.replace("== g(n)", "== g(n) + g(n - 1)")))
    assert (report.count("pre-condition of g"), "and at <text>:2:31  loosely eval" in report) == (1, True)


def test_an_endless_function_costs_only_its_share_and_is_reported(counted_time):
    text = f"functions up: nat -> nat  up(n) == if n < 3 then n else up(n + 1);  {LEAST}"
    report = verified(text, timeout=8)
    assert calls(report) == [("up", "passed", []), ("f", "failed", ["f({0, 1})"])]
    assert "passed, but" in str(report)


def test_a_search_prints_nothing_and_writes_no_file(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = """operations Say: bool ==> nat  Say(b) == (IO`println(b);
      def - = IO`fwriteval[bool]("out.txt", b, <start>) in return if b then -1 else 0)"""
    (verdict,) = loosely.loads(text).verify().verdicts
    assert verdict.findings[0].outcome.error.kind == "type"
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])


def dying(packed, tasks):
    """Stands in for the job, and kills its worker on one definition."""
    if any(pickle.loads(task).name == "half" for task in tasks):
        os._exit(1)
    return work(packed, tasks)


def assert_only_one_definition_is_lost(executor, expected):
    report = loosely.loads(MIXED).verify(executor=executor, inputs=200)
    assert calls(report) == [("half", "unchecked", []) if one[0] == "half" else one for one in expected]
    assert "worker" in report.verdicts[2].reason


def test_the_findings_are_the_same_on_any_executor_and_a_dead_worker_costs_one_definition(monkeypatch):
    expected, spec = calls(verified(MIXED)), loosely.loads(MIXED)
    with ThreadPoolExecutor(2) as threads:
        assert calls(spec.verify(executor=threads, inputs=200)) == expected
    monkeypatch.setattr(job, "work", dying)
    monkeypatch.setattr(tool.sweep, "cores", lambda: 2)
    assert_only_one_definition_is_lost(None, expected)
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, scheduler_kwargs=scheduler) as cluster, Client(cluster) as client:
        assert_only_one_definition_is_lost(client, expected)


def test_an_interrupt_keeps_what_was_found(command, monkeypatch):
    check = job.Bench.check

    def interrupted(bench, task):
        if task.name == "half":
            raise KeyboardInterrupt
        return check(bench, task)

    monkeypatch.setattr(job.Bench, "check", interrupted)
    status, out, _ = command("verify", "a.vdmsl", "--jobs", "1", a=MIXED)
    assert (status, out.splitlines()[-1]) == (1, "5 definitions: 2 failed, 3 unchecked")
    assert "it was interrupted (3): half, f, same" in out


def test_each_command_replays_and_the_files_hold_the_findings(command, tmp_path):
    options = "--jobs", "1", "--inputs", "100", "--json", "--junit", "j.xml", "--html", "p.html"
    status, out, _ = command("verify", "a.vdmsl", "b.vdmsl", *options, a=MIXED, b=BANK)
    causes = json.loads(out)["causes"]
    assert (status, [one["definition"] for one in causes]) == (1, ["f", "half", "Lower", "first"])
    for cause in causes:
        status, out, _ = command(*shlex.split(cause["command"])[1:])
        assert (status, cause["message"] in out) == (1, True)
    assert ElementTree.parse(tmp_path / "j.xml").find("testsuite").attrib["failures"] == "5"
    assert 'data-line="8" class="failing">post 2 * RESULT = n;' in (tmp_path / "p.html").read_text()


def test_a_baseline_excuses_only_what_it_has_wherever_that_moves(command, tmp_path):
    options = "verify", "a.vdmsl", "--jobs", "1", "--inputs", "100"
    text = MIXED + ";\nlater: nat -> nat\nlater(n) == is not yet specified"
    assert command(*options, "-d", "same", "later", a=text)[0] == 3
    (tmp_path / "old.json").write_text(command(*options, "--json")[1])
    moved = "-- a new line\n" + text.replace("\n", "\n\n    ")
    status, out, _ = command(*options, "--baseline", "old.json", a=moved)
    assert (status, out.endswith("causes: 0 new, 3 in the baseline\n")) == (0, True)
    status, out, _ = command(*options, "--baseline", "old.json", a=moved.replace("2 * first(s)", "first(s) - 1"))
    assert (status, "twice: " in out, "half: " in out) == (1, True, False)
    assert "not found again" not in command(*options, "--baseline", "old.json", "-d", "same")[1]
    status, _, error = command(*options, "--baseline", "old.json", "--junit", "old.json")
    assert (status, "not written over the baseline" in error) == (2, True)


@pytest.mark.parametrize(
    "text",
    ["", "[]", "{}", '{"format": "loosely-verify-report", "version": 1, "causes": [{}], "verdicts": []}', "\udcff",
     '{"format": "loosely-verify-report", "version": 2, "causes": [], "verdicts": []}', "[" * 100_000, None],
    ids=range(8),
)  # fmt: skip
def test_a_damaged_baseline_is_refused_by_name(command, tmp_path, text):
    if text is not None:
        (tmp_path / "old.json").write_text(text, errors="surrogateescape")
    status, out, err = command("verify", "a.vdmsl", "--baseline", "old.json", a=MIXED)
    assert (status, out, err.startswith("old.json: ")) == (2, "", True)


JOBS = loosely.loads("""types Day = nat1 inv d == d <= 31;
  Job :: start: Day  stop: Day  crew: set1 of (<A> | <B>) inv j == j.start < j.stop;
  Plan = inmap token to Job inv p == card dom p <> 1;  Far = int inv n == n * 7 = 700007""")


@settings(max_examples=15)
@given(JOBS.strategy("Plan * [Far] * seq1 of real"))
def test_a_strategy_gives_values_of_the_type(value):
    assert JOBS.run("is_(v, Plan * [Far] * seq1 of real)", {"v": value}).value is True


def test_a_strategy_shrinks_and_refuses_what_is_no_type():
    assert len(find(JOBS.strategy("seq of Job"), bool)) == 1
    for text, message in [("Jobb", "Job"), ("1 +", "is none"), ("nat -> nat", "no strategy")]:
        with pytest.raises(loosely.SpecError, match=message):
            JOBS.strategy(text)


@pytest.mark.parametrize("type_", ["int", "Year", "seq of Year", "Order"])
def test_a_strategy_spreads_its_values(type_):
    spec = loosely.loads("""types Year = nat inv y == y >= 1900 and y <= 2100;
        Order = seq of nat inv s == len s = 5 and elems s = {1, ..., 5}""")
    found = set()
    settings(max_examples=100, derandomize=True, database=None)(given(spec.strategy(type_))(lambda x: found.add(x)))()
    assert len(found) > 30
    assert all(spec.evaluate(f"is_(x, {type_})", {"x": one}).values == (True,) for one in found)
