"""Evaluations made one after another in the same model, each in the state that the one before it left."""

from __future__ import annotations

import math
from typing import NamedTuple

from loosely.logic.engine import execution
from loosely.logic.engine.flow import FLOW, Flow, merged
from loosely.logic.engine.plan import RETURNED
from loosely.logic.engine.rows import EARLIER, SEEN, START, Derivation, Rows, widen
from loosely.logic.engine.search import Search
from loosely.logic.engine.tables import Activation, Conflict
from loosely.logic.terms import State
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.values import NOTHING, Ending, Value

_MOST_CALLS = 100_000  # in the tables; then they are dropped, and what is still needed is worked out again


class Step(NamedTuple):
    call: Key
    wanted: Value = NOTHING  # the models that give another value end here; with `NOTHING`, only those that fail
    aside: bool = False  # whether it runs from the initial state, and leaves the state as it was


class Histories:
    """What the histories that grow from one start share: a search, and the calls pinned for all of them.

    Pinning another call, or dropping the tables, starts a new `generation`, in which each history is run again.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.search = Search(machine)
        self.generation = 0

    def start(self) -> History:
        return History(self, None, None)

    def tidy(self) -> None:
        if len(self.search.subgoals) > _MOST_CALLS:
            self.search.close()
            self.search, self.generation = Search(self.machine), self.generation + 1


class History:
    """The models that have got through some steps. A row holds a store that one of them has left."""

    def __init__(self, shared: Histories, parent: History | None, step: Step | None) -> None:
        self.shared = shared
        self.parent = parent
        self.step = step
        self._states: list[State] = []
        self._generation = -1

    def then(self, step: Step) -> tuple[dict[Key, Derivation], History | None]:
        """Every outcome that the step has, each as a key of one item; and the longer history, if any model survives."""
        shared = self.shared
        shared.tidy()
        shared.search.resume(math.inf)
        while True:
            try:
                outcomes, states = _advanced(shared, self._current(), step)
                break
            except Conflict as conflict:
                shared.search.set_pinned(conflict.subgoals, True)
                shared.generation += 1
        longer = History(shared, self, step)
        longer._states, longer._generation = states, shared.generation
        return outcomes, longer if states else None

    def _current(self) -> list[State]:
        shared, stale = self.shared, list[History]()
        history: History | None = self
        while history and history._generation != shared.generation:
            stale.append(history)
            history = history.parent
        for history in reversed(stale):
            if history.parent and history.step:
                history._states = _advanced(shared, history.parent._states, history.step)[1]
            else:
                rows = {shared.machine.key((None,) * shared.machine.slots): START}
                history._states = [{FLOW: Flow((RETURNED, rows, Activation(shared.search, None, 0, 0)))}]
            history._generation = shared.generation
        return self._states


def _advanced(shared: Histories, states: list[State], step: Step) -> tuple[dict[Key, Derivation], list[State]]:
    machine, stateful = shared.machine, step.call[0].stateful
    outcomes: dict[Key, Derivation] = {}
    following: list[State] = []
    for state in states:
        activation = Activation(shared.search, None, 0, 0)
        for (store,), derivation in state[FLOW].rows.items():
            key = machine.key(*step.call, *[(None,) * machine.slots if step.aside else store] * stateful)
            answers, seen, tag = shared.search.consult(key, state, activation, derivation[SEEN], tracks=True)
            execution.raise_conflicts(activation)
            for pins, values, _, failures in answers:
                rows: Rows = {}
                for row, inner in (*values.items(), *failures.items()):
                    after = (
                        (seen, derivation, EARLIER, (0, None, tag, inner))
                        if step.aside
                        else (seen, derivation, tag, inner)
                    )
                    outcomes.setdefault(machine.key(row[0]), after)
                    if type(row[0]) is not Ending and (step.wanted is NOTHING or row[0] == step.wanted):
                        left = machine.key(row[1] if stateful and not step.aside else store)
                        if rows.setdefault(left, after) is not after:
                            widen(rows, left, seen)
                if rows:
                    following += execution.pino(pins)({**state, FLOW: Flow((RETURNED, rows, activation))})
    return outcomes, merged(following)
