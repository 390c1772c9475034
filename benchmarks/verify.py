"""`loosely verify` beside VDMJ's QuickCheck (`qc .*`): the failing functions that each finds, and what that costs.

Set `VDMJ_CLASSPATH` to VDMJ with its QuickCheck plug-in, and run `python benchmarks/verify.py FOLDER ...`. Folders that
QuickCheck does not finish are left out. The exit status is 1 unless loosely finds twice as many, in no more processor
time and under 1 GB. Every definition that QuickCheck flags is counted; of loosely's, only the functions.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple

LEAST_RATIO, MOST_MEGABYTES = 2, 1000
FLAGGED = re.compile(r"^Counterexample:\n([\w']+).* obligation in '(\w+)'", re.MULTILINE)


class Run(NamedTuple):
    seconds: float  # of the processor, for the process and its children
    megabytes: float
    output: str
    has_ended: bool


def run(command: list[str | Path], limit: float) -> Run:
    with tempfile.TemporaryFile("w+", errors="replace") as output, tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.DEVNULL, cwd=folder
        )
        (timer := threading.Timer(limit, process.kill)).start()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        timer.cancel()
        output.seek(0)
        return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read(), process.returncode >= 0)


def quickcheck(folder: Path, classpath: str, limit: float) -> tuple[int, Run] | None:
    """The number of definitions flagged, in whichever release reads the folder; `None` if it does not finish."""
    for release in "vdm10", "classic":
        command = ["java", "-cp", classpath, "VDMJ", "-vdmsl", "-w", "-r", release, "-cmd", "qc .*"]
        found = run([*command, *sorted(folder.rglob("*.vdmsl"))], limit)
        if not found.has_ended:
            return None
        if "PO #" in found.output:
            return len(set(FLAGGED.findall(found.output))), found
    return None


def verify(folder: Path, inputs: int) -> tuple[int, Run]:
    options = ["--json", "--inputs", str(inputs), "--timeout", "600", "--jobs", "1"]
    found = run([sys.executable, "-m", "loosely", "verify", folder, *options], 1200)
    verdicts = json.loads(found.output)["verdicts"] if found.output else []
    return sum(one["status"] == "failed" and one["kind"] == "function" for one in verdicts), found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120, help="seconds that QuickCheck gets for a folder")
    parser.add_argument("--inputs", type=int, default=200, help="loosely's option of that name")
    options = parser.parse_args()
    if not (classpath := os.environ.get("VDMJ_CLASSPATH")):
        parser.error("set VDMJ_CLASSPATH to the class path of VDMJ and QuickCheck")
    ours, theirs = [], []
    for folder in (one.resolve() for one in options.folders):
        if peer := quickcheck(folder, classpath, options.limit):
            theirs.append(peer)
            ours.append(verify(folder, options.inputs))
            cells = (f"{count:5} in {one.seconds:5.1f} s" for count, one in (ours[-1], peer))
            print(f"{folder.name:20}loosely{'   QuickCheck'.join(cells)}", flush=True)
    if not ours:
        parser.error("QuickCheck finished no folder; is the class path right?")
    counts = [sum(count for count, _ in side) for side in (ours, theirs)]
    seconds = [sum(one.seconds for _, one in side) for side in (ours, theirs)]
    megabytes = max(one.megabytes for _, one in ours)
    print(f"{len(ours)} of {len(options.folders)} folders: {counts[0]} against {counts[1]} failing")
    print(f"{seconds[0]:.0f} s against {seconds[1]:.0f} s; loosely took at most {megabytes:.0f} MB")
    return 0 if counts[0] >= LEAST_RATIO * counts[1] and seconds[0] <= seconds[1] and megabytes < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
