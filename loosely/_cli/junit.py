"""JUnit XML, written as the tests run. A suite's counts come before its cases, so those wait in a temporary file."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections import Counter
from typing import TextIO
from xml.sax.saxutils import escape, quoteattr

from loosely import _traces

_ELEMENTS = {_traces.FAILED: "failure", _traces.INCONCLUSIVE: "skipped", _traces.INCOMPLETE: "error"}
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _attribute(text: str) -> str:
    return quoteattr(_NOT_XML.sub("\ufffd", text))


class JUnit:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._cases = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115 - closed on exit

    def __enter__(self) -> JUnit:
        self._file.write('<?xml version="1.0" encoding="utf-8"?>\n<testsuites>\n')
        return self

    def __exit__(self, *_: object) -> None:
        with self._cases:
            self._file.write("</testsuites>\n")

    def add(self, suite: str, name: str, verdict: str, details: list[str]) -> None:
        element, inside = _ELEMENTS.get(verdict), ""
        if element:
            body = escape(_NOT_XML.sub("\ufffd", "\n".join(details)))
            inside = f"<{element} message={_attribute(details[0] if details else verdict)}>{body}</{element}>"
        self._cases.write(f"    <testcase classname={_attribute(suite)} name={_attribute(name)}>{inside}</testcase>\n")

    def end_suite(self, name: str, counts: Counter[str], reason: str | None, seconds: float) -> None:
        if reason:
            self.add(name, "the whole trace", _traces.INCOMPLETE, [f"incomplete: {reason}"])
            counts = counts + Counter([_traces.INCOMPLETE])
        self._file.write(
            f'  <testsuite name={_attribute(name)} tests="{counts.total()}" failures="{counts[_traces.FAILED]}" '
            f'errors="{counts[_traces.INCOMPLETE]}" skipped="{counts[_traces.INCONCLUSIVE]}" time="{seconds:.3f}">\n'
        )
        self._cases.seek(0)
        shutil.copyfileobj(self._cases, self._file)
        self._cases.seek(0)
        self._cases.truncate()
        self._file.write("  </testsuite>\n")
