from pathlib import Path

import pytest

from tests.helpers import diagnosed


def cases():
    """Each case of rules.txt: its own text, the whole specification, and its marks."""
    template = ""
    for line in Path(__file__).with_name("rules.txt").read_text("utf-8").splitlines():
        if line.startswith((">", "+")):
            template = (template + "\n") * (line[0] == "+") + line[2:]
        elif line and not line.startswith("#"):
            marks, _, text = line.partition(" | ")
            yield text, template.replace("%", text), [mark for mark in marks.split() if mark != "ok"]


@pytest.mark.parametrize(("spec", "marks"), [pytest.param(spec, marks, id=text) for text, spec, marks in cases()])
def test_each_slip_draws_one_diagnostic_of_its_kind(spec, marks):
    found = diagnosed(spec)
    assert [("!" if one.severity == "error" else "?") + one.code for one in found] == marks, "\n".join(map(str, found))
