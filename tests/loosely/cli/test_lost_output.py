"""A full disk, a closed stream and a pipe that nobody reads."""

import io
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

SPEC = "values a = 1 operations Op: () ==> () Op() == skip traces T: Op(); U: Op()"
COMMANDS = [
    ["eval", "-e", "1", "-e", "2"],
    ["eval", "-e", "1", "--json"],
    ["eval", "--one", "-e", "[IO`println(k) | k in set {1, ..., 9999}]"],
    ["compare", "-e", "1"],
    ["check", "a.vdmsl"],
    ["test", "a.vdmsl", "--junit", "out.xml"],
    ["refines", "a.vdmsl", "a.vdmsl", "-e", "a"],
    ["repl"],
    ["--version"],
    ["graph", "--help"],
]
pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is always full")


def unread_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return writing


@pytest.mark.parametrize("arguments", COMMANDS, ids=" ".join)
@pytest.mark.parametrize(("target", "status"), [(lambda: "/dev/full", 2), (unread_pipe, 3), (None, 2)])
def test_lost_output_gets_one_line(command, monkeypatch, arguments, target, status):
    with open(target() if target else os.devnull, "w") as stream, monkeypatch.context() as patch:
        patch.setattr("sys.stdin", io.StringIO("1\n2\n"))
        patch.setattr("sys.stdout", stream if target else None)
        found, _, err = command(*arguments, a=SPEC)
    assert (found, len(err.splitlines())) == (status, 1)
    assert err.startswith("cannot write to standard output: ")


@pytest.mark.parametrize(
    ("redirection", "status", "lines"),
    [("-e 1 >/dev/full", 2, 1), ("-e 1 >&-", 2, 1), ("-e 1 2>&-", 0, 0), ("-e + 2>/dev/full", 2, 0)],
)
def test_python_adds_no_complaint_on_exit(redirection, status, lines):
    line = ["sh", "-c", f'"$0" -m loosely eval {redirection}', sys.executable]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (status, lines)


@pytest.mark.parametrize("options", [["eval", "-e", "a", "--html"], ["test", "--html"], ["test", "--junit"]])
@pytest.mark.parametrize("path", ["/dev/full", "absent/report", "."])
def test_a_report_that_cannot_be_written_gets_one_line(command, options, path):
    status, _, err = command(*options, path, "a.vdmsl", a=SPEC)
    assert (status, len(err.splitlines())) == (2, 1)
    assert err.startswith(f"{path}: cannot write this file: ")


def test_junit_tells_that_the_run_ended_early(command, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", None)
        command("test", "a.vdmsl", "--junit", "out.xml", a=SPEC)
    suites = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [(suite.get("name"), suite.get("errors")) for suite in suites] == [("T", "0"), ("loosely", "1")]
