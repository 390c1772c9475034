"""A search of states finds what running every sequence of calls in the imperative semantics finds."""

import pytest
from hypothesis import given, settings

import loosely
from loosely._tools.explore import moves, routine, search
from loosely.vdm.run.supervisor import supervised
from tests.generators.machines import every_sequence, machines, place
from tests.helpers import session_of

WAYS = [
    [],
    [(moves, "MOST_RUNS", 1)],  # every choice goes to the engine
    [(search, "MOST_DRAWN", 0), (routine, "MOST_REMEMBERED", 3)],  # as in a large space
]


@settings(max_examples=25)
@given(machines())
def test_states_and_shortest_paths_are_those_of_every_sequence_of_calls(machine):
    spec = loosely.loads(machine.text)
    truth = supervised(lambda: every_sequence(session_of(spec), machine))
    for way in WAYS:
        with pytest.MonkeyPatch.context() as patch:
            for setting in way:
                patch.setattr(*setting)
            space = spec.explore(always=[machine.always], reach=machine.reach)
        assert (space.complete, space.states) == (True, len(truth.states))
        assert space.transitions == len(truth.transitions)
        failures = {}
        for path in reversed(space.failures):
            failures[place(path.outcome.kind, path.outcome.location)] = len(path.calls)
        assert failures == truth.failures
        goals = {name: path for name, path in (("reach", space.path), ("deadlock", space.deadlock)) if path}
        assert {name: len(path.calls) for name, path in goals.items()} == truth.goals
        assert set(space.never_enabled) == {call.partition("(")[0] for call in machine.calls} - truth.enabled
        for path in [*space.failures, *goals.values()]:
            again = spec.run(path.expression, choices=path.outcome.choices)
            assert again.value is False if getattr(path.outcome, "kind", "") == "always" else again == path.outcome
