"""How sweeps and traces scale. Run it with `python benchmarks/experiments.py`, on a quiet machine with two cores.

A sweep is timed by the clock, from starting its pool to having its results, with one worker and with two. The two
take turns, and the figure is the median ratio of a round. Each run of a trace is a process of its own, and its
memory is that process's peak. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from processes import run

import loosely

ROUNDS, INPUTS, TESTS = 3, 200, 100_000
LONGEST = 600  # seconds for one process
LEAST_SPEED_UP, MOST_MEGABYTES = 1.6, 300

FOLD = """
functions
  fold: set of nat -> int
  fold(s) == if s = {} then 0 else let x in set s in x - fold(s \\ {x})
"""
TILL = """
state Till of
  takings: nat
init till == till = mk_Till(0)
end
operations
  Open: () ==> ()
  Open() == let float in set {0, 1} in takings := float;
  Ring: nat ==> ()
  Ring(price) == takings := takings * 10 + price
  post takings >= takings~;
traces
  Day: Open(); (let price in set {0, ..., 9} in Ring(price)){5}
"""


def sweep_seconds(spec: loosely.Spec, workers: int) -> float:
    inputs = [{"s": set(range(least, least + 7))} for least in range(INPUTS)]
    start = time.perf_counter()
    with ProcessPoolExecutor(workers) as pool:
        results = spec.sweep("fold(s)", inputs, pool, progress=False)
    if not all(result.ok for result in results):
        raise AssertionError("an input was lost")
    return time.perf_counter() - start


def trace_cost(*options: str) -> tuple[float, float]:
    """Seconds and megabytes for `loosely test`, which also writes its JUnit report."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "till.vdmsl").write_text(TILL, "utf-8")
        command = [sys.executable, "-m", "loosely", "test", "till.vdmsl", "--json", "--junit", "till.xml", *options]
        ended = run(command, LONGEST, folder)
    if ended.status or json.loads(ended.output)["passed"] != TESTS:
        raise AssertionError(f"not every test passed: status {ended.status}, {ended.output}")
    return ended.seconds, ended.megabytes * 2**20 / 1e6


def main() -> int:
    missed = []
    print(f"{f'{TESTS:,} tests':16}{'seconds':>10}{'MB':>8}   (target: under {MOST_MEGABYTES} MB)")
    for name, options in ("ordinary run", ["--one"]), ("every model", []):
        seconds, megabytes = trace_cost(*options)
        print(f"{name:16}{seconds:10.1f}{megabytes:8.0f}", flush=True)
        missed += [f"the memory of a trace ({name})"] if megabytes >= MOST_MEGABYTES else []
    print(f"\n{f'{INPUTS} inputs':16}{'1 worker':>10}{'2 workers':>12}   ratio (target: at least {LEAST_SPEED_UP})")
    spec, ratios = loosely.loads(FOLD), []
    spec.evaluate("fold({1, 2})")  # so that no round pays for imports
    for number in range(1, ROUNDS + 1):
        one, two = (sweep_seconds(spec, workers) for workers in (1, 2))
        ratios.append(one / two)
        print(f"{f'round {number}':16}{one:8.1f} s{two:10.1f} s{one / two:8.2f}", flush=True)
    print(f"{'median':38}{(ratio := statistics.median(ratios)):8.2f}")
    missed += ["the speed-up of a sweep"] if ratio < LEAST_SPEED_UP else []
    print(f"\nmissed: {', '.join(missed)}" if missed else "\nall targets met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
