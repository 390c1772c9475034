"""JUnit XML, written as the tests run. A suite's counts come before its cases, so those wait in a temporary file."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections import Counter
from typing import TextIO
from xml.sax.saxutils import escape, quoteattr

FAILURE, SKIPPED, ERROR, REMARK = "failure", "skipped", "error", "system-out"  # the elements in a case
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _attribute(text: str) -> str:
    return quoteattr(_NOT_XML.sub("\ufffd", text))


class JUnit:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._counts: Counter[str | None] = Counter()
        self._cases = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115 - closed on exit

    def __enter__(self) -> JUnit:
        self._file.write('<?xml version="1.0" encoding="utf-8"?>\n<testsuites>\n')
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._cases:
            if kind:  # or the traces that were run would pass for all
                self.add("loosely", "the whole run", ERROR, ["incomplete: the run ended early"])
                self.end_suite("loosely", 0)
            self._file.write("</testsuites>\n")

    def add(self, suite: str, name: str, element: str | None, details: list[str]) -> None:
        """Adds a case. With no `element`, or with a `REMARK`, it has passed."""
        self._counts[element] += 1
        inside = ""
        if element:
            body = escape(_NOT_XML.sub("\ufffd", "\n".join(details)))
            message = "" if element == REMARK else f" message={_attribute(details[0])}"
            inside = f"<{element}{message}>{body}</{element}>"
        self._cases.write(f"    <testcase classname={_attribute(suite)} name={_attribute(name)}>{inside}</testcase>\n")

    def end_suite(self, name: str, seconds: float) -> None:
        counts, self._counts = self._counts, Counter()
        self._file.write(
            f'  <testsuite name={_attribute(name)} tests="{counts.total()}" failures="{counts[FAILURE]}" '
            f'errors="{counts[ERROR]}" skipped="{counts[SKIPPED]}" time="{seconds:.3f}">\n'
        )
        self._cases.seek(0)
        shutil.copyfileobj(self._cases, self._file)
        self._cases.seek(0)
        self._cases.truncate()
        self._file.write("  </testsuite>\n")
