"""What every model costs beside a purpose-built program, how that grows, and how long starting and loading take.

Run it with `python benchmarks/speed.py`. Each size of each workload runs in a process of its own, and is timed by
the processor. The exit status is 1 if outcomes differ or a target is missed.
"""

from __future__ import annotations

import multiprocessing
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from workloads import WORKLOADS, Workload

import loosely

MOST_MEAN, MOST_RATIO, MOST_MEGABYTES, MOST_START, MOST_LOADING = 10, 40, 1024, 15, 13
NOISE = 1.5  # by which a ratio may grow at ten times the size


class Figures(NamedTuple):
    seconds: float
    ratio: float
    megabytes: float
    complete: bool


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def measured(work: Workload, size: int) -> Figures:
    loosely.loads("").evaluate("let x in set {1, 2} in x")  # imports are timed under "start"
    spec = loosely.loads(work.text)
    seconds, result = timed(lambda: spec.evaluate(work.expression(size), timeout=60))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
    baselines = [timed(lambda: work.baseline(size)) for _ in range(3 if size == work.size else 1)]
    if result.complete and {None if outcome.error else outcome.value for outcome in result.outcomes} != baselines[0][1]:
        raise AssertionError(f"{work.name} has other outcomes than its baseline")
    return Figures(seconds, seconds / min(seconds for seconds, _ in baselines), megabytes, result.complete)


def alone(work: Workload, size: int) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, work, size).result()


def start_ratio() -> float:
    def seconds(*command: str | Path) -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    ours = Path(sys.executable).with_name("loosely")
    return statistics.median(
        seconds(ours, "eval", "-e", "1+1") / seconds(sys.executable, "-c", "pass") for _ in range(15)
    )


def loading_seconds(functions: int) -> float:
    definition = "f{0}: set of nat * nat -> nat\nf{0}(s, n) ==\n  card {{x + {0} | x in set s & x > n}}\npre n < {0};\n"
    text = "functions\n" + "".join(map(definition.format, range(functions)))
    return min(timed(lambda: loosely.loads(text))[0] for _ in range(2))


def main() -> int:
    ratios, met = [], True
    print(f"{'workload':10}{'size':>7}{'seconds':>9}{'ratio':>7}{'MB':>6}   at ten times the size")
    for work in WORKLOADS:
        usual, remark = alone(work, work.size), ""
        met &= usual.complete and usual.ratio <= MOST_RATIO and usual.megabytes <= MOST_MEGABYTES
        if work.scales:
            larger = alone(work, 10 * work.size)
            remark = f"ratio {larger.ratio:.1f}, {larger.megabytes:.0f} MB" if larger.complete else "incomplete"
            met &= not larger.complete or (larger.ratio <= NOISE * usual.ratio and larger.megabytes <= MOST_MEGABYTES)
        ratios.append(usual.ratio)
        print(f"{work.name:10}{work.size:7}{usual.seconds:9.2f}{usual.ratio:7.1f}{usual.megabytes:6.0f}   {remark}")
    mean, start = statistics.geometric_mean(ratios), start_ratio()
    small, large = loading_seconds(1000), loading_seconds(10_000)
    print(f"geometric mean of the ratios: {mean:.1f} (at most {MOST_MEAN})")
    print(f"start: {start:.1f} times a bare Python (at most {MOST_START})")
    print(f"loading 40,000 lines: {large:.1f} s, {large / small:.1f} times 4,000 lines (at most {MOST_LOADING})")
    return 0 if met and mean <= MOST_MEAN and start <= MOST_START and large / small <= MOST_LOADING else 1


if __name__ == "__main__":
    sys.exit(main())
