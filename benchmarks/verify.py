"""`loosely verify` beside VDMJ's QuickCheck (`qc .*`): the failing functions that each finds, and what that costs.

Set `VDMJ_CLASSPATH` to VDMJ with its QuickCheck plug-in, and run `python benchmarks/verify.py FOLDER ...`. Folders that
QuickCheck does not finish are left out. The exit status is 1 unless loosely finds twice as many, in no more processor
time and under 1 GB. Both also try the operations, whose time is included; those that fail are counted apart.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

from processes import Run, run

LEAST_RATIO, MOST_MEGABYTES = 2, 1000
FLAGGED = re.compile(r"^Counterexample:\n([\w']+).* obligation in '(\w+)'", re.MULTILINE)


def run_apart(command: list[str | Path], limit: float) -> Run:
    """Runs it in an empty folder, since a specification may write files."""
    with tempfile.TemporaryDirectory() as folder:
        return run(command, limit, folder)


def quickcheck(folder: Path, classpath: str, limit: float) -> tuple[set[str], Run] | None:
    """The definitions flagged, in whichever release reads the folder; `None` if it does not finish."""
    for release in "vdm10", "classic":
        command = ["java", "-cp", classpath, "VDMJ", "-vdmsl", "-w", "-r", release, "-cmd", "qc .*"]
        found = run_apart([*command, *sorted(folder.rglob("*.vdmsl"))], limit)
        if found.status < 0:
            return None
        if "PO #" in found.output:
            flagged = FLAGGED.findall(found.output)
            return {f"{module}`{name}".removeprefix("DEFAULT`") for name, module in flagged}, found
    return None


def verify(folder: Path, inputs: int) -> tuple[list[dict[str, str]], Run]:
    options = ["--json", "--inputs", str(inputs), "--timeout", "600", "--jobs", "1"]
    found = run_apart([sys.executable, "-m", "loosely", "verify", folder, *options], 1200)
    return json.loads(found.output)["verdicts"] if found.output else [], found


def scores(verdicts: list[dict[str, str]], flagged: set[str]) -> tuple[Counter[str], Counter[str]]:
    """How many of each kind fail, for loosely and for QuickCheck. That also flags types and values."""
    kinds = {one["definition"]: one["kind"] for one in verdicts}
    ours = Counter(one["kind"] for one in verdicts if one["status"] == "failed")
    return ours, Counter(kinds.get(name, "other" if verdicts else "function") for name in flagged)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120, help="seconds that QuickCheck gets for a folder")
    parser.add_argument("--inputs", type=int, default=100, help="loosely's option of that name")
    options = parser.parse_args()
    if not (classpath := os.environ.get("VDMJ_CLASSPATH")):
        parser.error("set VDMJ_CLASSPATH to the class path of VDMJ and QuickCheck")
    totals, seconds, megabytes, finished = [Counter[str](), Counter[str]()], [0.0, 0.0], 0.0, 0
    for folder in (one.resolve() for one in options.folders):
        if peer := quickcheck(folder, classpath, options.limit):
            verdicts, own = verify(folder, options.inputs)
            cells = []
            for side, (score, one) in enumerate(zip(scores(verdicts, peer[0]), (own, peer[1]), strict=True)):
                totals[side] += score
                seconds[side] += one.processor_seconds
                cells.append(f"{score['function']:5} in {one.processor_seconds:5.1f} s")
            megabytes, finished = max(megabytes, own.megabytes), finished + 1
            print(f"{folder.name:20}loosely{'   QuickCheck'.join(cells)}", flush=True)
    if not finished:
        parser.error("QuickCheck finished no folder; is the class path right?")
    print(f"{finished} of {len(options.folders)} folders; loosely took at most {megabytes:.0f} MB")
    for name, total, spent in zip(("loosely", "QuickCheck"), totals, seconds, strict=True):
        counts = ", ".join(f"{total[kind]} {kind}s" for kind in ("function", "operation", "other"))
        print(f"{name}: {counts}, in {spent:.0f} s")
    finds_enough = totals[0]["function"] >= LEAST_RATIO * totals[1]["function"]
    return 0 if finds_enough and seconds[0] <= seconds[1] and megabytes < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
