"""Model-written cases, one to a line: a specification, an expression, and `all` of its outcomes.

The expected outcomes come from VDMJ, changed to try every choice, or from the language manual; `one` is what VDMJ
itself gives. They are spelled as loosely prints them. Tools draw the lines between type, invariant, measure and
runtime errors differently, so those count as one kind.
"""

import json
from pathlib import Path

import pytest

import loosely

CASES = [
    json.loads(line)
    for path in sorted(Path(__file__).parent.glob("*.jsonl"))
    for line in path.read_text("utf-8").splitlines()
]


def each(*prefixes, having="all"):
    chosen = [case for case in CASES if case["id"].startswith(prefixes or "") and having in case]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def spec_of(case):
    return loosely.loads(
        case.get("spec", ""), **{key: case[key] for key in ("release", "module", "splits") if key in case}
    )


def spelled(outcome):
    if not outcome.error:
        return outcome.text
    return f"error: {outcome.kind if outcome.kind in ('pre', 'post', 'diverges') else 'other'}"
