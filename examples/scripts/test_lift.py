"""Hypothesis tests Python code against its specification, which also makes the inputs. Run it with `pytest`."""

from pathlib import Path

from hypothesis import assume, given, settings

import loosely

SPEC = loosely.load(Path(__file__).parent.parent / "lift.vdmsl")


def next_stop(here, calls):
    return min(call for call in calls if call > here)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(here=SPEC.strategy("Floor"), calls=SPEC.strategy("set1 of Floor"))
def test_it_does_what_the_specification_allows(here, calls):
    arguments = {"here": here, "calls": calls}
    assume(SPEC.allows("pre_nextStop(here, calls)", True, arguments))
    assert SPEC.allows("nextStop(here, calls)", next_stop(here, calls), arguments), "no model allows it"
