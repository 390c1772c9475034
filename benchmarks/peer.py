"""Whole process against whole process: loosely in every model, and VDMJ in its one.

Set `VDMJ_CLASSPATH`, and run `python benchmarks/peer.py CASES SPECS`. Each line of CASES is a JSON object with an
`id`, an `expr`, either the `files` (under the folder SPECS) or the text of a `spec`, and perhaps a `release`, a
`module` and `splits`. The workloads that make no choice are run too.
A call that VDMJ does not end in a minute is left out.
The exit status is 1 unless loosely is twice as fast at the median.
"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from processes import Run, run
from workloads import WORKLOADS

LEAST_SPEED_UP, SECONDS, LONGEST, BAD_INPUT = 2, 20, 60, 2


def both(case: dict[str, Any], specs: Path, classpath: str) -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [specs / name for name in case.get("files", [])]
        if not paths:
            paths = [Path(folder, "case.vdmsl")]
            paths[0].write_text(case["spec"].strip() or "values unused = 0", "utf-8")
        files = [file for path in paths for file in (sorted(path.rglob("*.vdmsl")) if path.is_dir() else [path])]
        release, expression = case.get("release", "vdm10"), case["expr"]
        ours = Path(sys.executable).with_name("loosely")
        module = case.get("module")
        return (
            run([ours, "eval", *paths, "--release", release, "--timeout", str(SECONDS), "-e", expression,
                "--splits", case.get("splits", "any"), *(["--module", module] if module else [])], LONGEST),
            run(["java", "-cp", classpath, "VDMJ", "-vdmsl", "-q", "-w", "-r", release, "-e", expression,
                *(["-default", module] if module else []), *files], LONGEST),
        )  # fmt: skip


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("specs", type=Path)
    options = parser.parse_args()
    if not (classpath := os.environ.get("VDMJ_CLASSPATH")):
        parser.error("set VDMJ_CLASSPATH to VDMJ's class path")
    cases = [json.loads(line) for line in options.cases.read_text("utf-8").splitlines() if line.strip()]
    cases += [{"id": w.name, "spec": w.text, "expr": w.expression(w.size)} for w in WORKLOADS if not w.loose]
    runs = {case["id"]: both(case, options.specs, classpath) for case in cases}
    compared = {name: pair for name, pair in runs.items() if pair[1].status == 0 and pair[0].status != BAD_INPUT}
    if not compared:
        parser.error("no case ran in both tools; is the class path right?")
    speed_ups = {name: theirs.seconds / ours.seconds for name, (ours, theirs) in compared.items()}
    print(f"{len(compared)} of {len(runs)} cases load in both and succeed in VDMJ. The slowest tenth, beside it:")
    for name in sorted(speed_ups, key=speed_ups.__getitem__)[: -(-len(speed_ups) // 10)]:
        ours, theirs = compared[name]
        remark = "  out of time" * (ours.seconds >= 0.85 * SECONDS)
        print(f"  {name:34}{ours.seconds:6.2f} s {ours.megabytes:4.0f} MB{theirs.seconds:7.2f} s{remark}")
    if unended := [name for name, (_, theirs) in runs.items() if theirs.status < 0]:
        print(f"VDMJ did not end: {', '.join(unended)}")
    name = max(compared, key=lambda name: compared[name][1].seconds)
    ours, theirs = compared[name]
    print(f"VDMJ's slowest, {name}: {theirs.seconds:.2f} s, loosely {ours.seconds:.2f} s and {ours.megabytes:.0f} MB")
    ours_median, their_median = (statistics.median(pair[side].seconds for pair in compared.values()) for side in (0, 1))
    median = statistics.median(speed_ups.values())
    print(f"medians: loosely {ours_median:.2f} s, VDMJ {their_median:.2f} s, speed-up {median:.1f}")
    return 0 if median >= LEAST_SPEED_UP else 1


if __name__ == "__main__":
    sys.exit(main())
