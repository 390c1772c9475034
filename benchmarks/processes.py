"""Measures the time and the memory of one whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float  # on the clock
    processor_seconds: float  # for the process and its children
    megabytes: float  # of 2^20 bytes
    output: str
    status: int  # negative if it was killed


def run(command: Sequence[str | Path], limit: float, folder: str | None = None) -> Run:
    """Runs the command in the folder, and kills it after `limit` seconds."""
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        start, quiet = time.perf_counter(), subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=quiet, stdout=output, stderr=quiet, cwd=folder)
        timer = threading.Timer(limit, process.kill)
        timer.daemon = True
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        timer.cancel()
        output.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, output.read(), process.returncode)
