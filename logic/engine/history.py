"""The step of the relational semantics. A configuration is a history: calls made one after another in one model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from loosely.logic.engine import execution, witnesses
from loosely.logic.engine.flow import FLOW, Flow, merged
from loosely.logic.engine.plan import RETURNED
from loosely.logic.engine.rows import EARLIER, SEEN, START, Derivation, Row, Rows, Seen, Tag, widen
from loosely.logic.engine.search import Search
from loosely.logic.engine.tables import Activation, Answer, Conflict, Pin, Subgoal
from loosely.logic.terms import State
from loosely.vdm.run.ends import End, Returned, Store
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.steps import Keep, Step, Transition

_MOST_CALLS = 100_000  # in the tables; then they are dropped, and what is still needed is worked out again


class Histories:
    """What the histories that grow from one start share: a search, with its tables and its pinned calls.

    If they are `incremental`, each keeps its states, so a step costs the same however long the history is. A call that
    is pinned then stays so for all of them. Pinning another, or dropping the tables, starts a new `generation`, in
    which each history is worked out again.

    Otherwise each step goes through its history's tables from the start, and its pins end with it. That suits a single
    call, and short histories that branch widely, where one branch's pins would keep another's models apart.
    """

    def __init__(self, search: Search, *, incremental: bool) -> None:
        self.search = search
        self.incremental = incremental
        self.generation = 0

    def pin(self, call: Key) -> None:
        """Pins a function call for good, before any step."""
        subgoal = self.search.subgoals[call] = Subgoal(call)
        self.search.number(subgoal)
        self.search.set_pinned([subgoal], True)

    def start(self, store: Store | None = None, outcomes: Iterable[tuple[Key, Row]] = ()) -> History:
        """Every model, with this store or else the initial one, in which these pinned calls have these outcomes."""
        machine = self.search.machine
        state: State = {self.search.subgoals[call]: Pin(row) for call, row in outcomes}
        start = History(self, None, [], None)
        start.states = [_standing_at(state, {machine.key(store or machine.initial_store): START}, self.search)]
        return start

    def tidy(self) -> None:
        if self.incremental and len(self.search.subgoals) > _MOST_CALLS:
            self.search.close()
            self.generation += 1

    def drop_tables(self) -> None:
        """Forgets the tables and the proofs. Each history is worked out again when it is next needed."""
        self.search.close()
        self.search = Search(self.search.machine)
        self.generation += 1


class _Move(NamedTuple):
    """How a history grew from a shorter one."""

    parent: History
    call: Key
    aside: bool
    keep: Keep


class _CallBranch(NamedTuple):
    """A call's ends in the models of one state that had one store, and that bind the same further pins."""

    state: State
    store: Store
    given: Store | None  # the store that the call got, if its rows do not hold the one that it leaves
    answer: Answer
    path: tuple[Seen, Derivation, Tag]  # a derivation through the call, less the part within it

    def ends(self) -> Iterator[tuple[End, Derivation]]:
        """Each end, with its derivation. They are made one at a time, since there may be very many."""
        given, (seen, before, tag) = self.given, self.path
        for row, inner in self.answer.values.items():
            yield Returned(row[0], given or row[1]), (seen, before, tag, inner)
        for row, inner in self.answer.failures.items():
            yield row[0], (seen, before, tag, inner)


class History:
    """A `Configuration`. It has a kanren state for each way to bind the pins, and in that a row for each store."""

    def __init__(
        self, shared: Histories, move: _Move | None, branches: list[_CallBranch], generation: int | None
    ) -> None:
        self.shared = shared
        self.move = move
        self.branches = branches  # of its last call, until a step needs `states`; most histories get no further step
        self.states: list[State] = []
        self.generation = generation  # that in which those hold; the states of the start hold in all

    @property
    def machine(self) -> Machine:
        return self.shared.search.machine

    def step(self, call: Key, *, aside: bool = False, fuel: float = math.inf) -> Step:
        shared, search = self.shared, self.shared.search
        shared.tidy()
        search.resume(fuel)
        branches = self._branches_with_pinning(call, aside)
        generation = shared.generation if shared.incremental and not search.truncated else None

        def narrow(keep: Keep) -> History:
            return History(shared, _Move(self, call, aside, keep), branches, generation)

        return Step(_transitions(branches), narrow, search.truncated)

    def within(self, shared: Histories) -> History:
        """The same calls, to be worked out by another search."""
        move = self.move and self.move._replace(parent=self.move.parent.within(shared))
        history = History(shared, move, [], None)
        history.states = [] if move else self.states
        return history

    def step_by_pins(self, call: Key) -> Iterator[tuple[dict[Key, Row], Iterator[Transition]]]:
        """The transitions of a whole step, grouped by the outcomes that they give to pinned calls that had none."""
        self.shared.search.resume(math.inf)
        for branch in self._branches_with_pinning(call, aside=False):
            yield {subgoal.key: pin.value for subgoal, pin in branch.answer.pins}, _transitions([branch])

    def _branches_with_pinning(self, call: Key, aside: bool) -> list[_CallBranch]:
        """The call's branches, once every call is pinned that the history and this call touch twice between them."""
        shared, search, pinned = self.shared, self.shared.search, list[Subgoal]()
        try:
            while True:
                try:
                    return _branches(search, self._current_states(), call, aside, tracks=shared.incremental)
                except Conflict as conflict:
                    pinned += conflict.subgoals
                    search.set_pinned(conflict.subgoals, True)
                    shared.generation += 1
        finally:
            if not shared.incremental:
                search.set_pinned(pinned, False)

    def _current_states(self) -> list[State]:
        """The states, worked out from the longest start of the history whose own still hold."""
        shared, search, history = self.shared, self.shared.search, self
        stale: list[tuple[History, _Move]] = []
        while history.move and history.generation != shared.generation:
            stale.append((history, history.move))
            history = history.move.parent
        if history.move and history.branches:
            history.states = _survivors(search, history.branches, history.move.aside, history.move.keep)
        states, history.branches = history.states, []
        for history, (_, call, aside, keep) in reversed(stale):
            states = _survivors(search, _branches(search, states, call, aside, tracks=True), aside, keep)
            if shared.incremental and not search.truncated:
                history.branches, history.states, history.generation = [], states, shared.generation
        return states


def _standing_at(state: State, rows: Rows, search: Search) -> State:
    return {**state, FLOW: Flow((RETURNED, rows, Activation(search, None, 0, 0)))}


def _branches(search: Search, states: list[State], call: Key, aside: bool, *, tracks: bool) -> list[_CallBranch]:
    """The call's ends from each store of each state. Unless it `tracks` the calls touched, no call may follow."""
    machine, stateful, branches = search.machine, call[0].stateful, list[_CallBranch]()
    for state in states:
        activation = Activation(search, None, 0, 0)
        for (store,), before in state[FLOW].rows.items():
            given = machine.initial_store if aside else store
            key = machine.key(*call, given) if stateful else machine.key(*call)
            answers, seen, tag = search.consult(key, state, activation, before[SEEN], tracks)
            execution.raise_conflicts(activation)
            for answer in answers:
                branches.append(_CallBranch(state, store, None if stateful else given, answer, (seen, before, tag)))
    return branches


def _transitions(branches: list[_CallBranch]) -> Iterator[Transition]:
    for branch in branches:
        for end, derivation in branch.ends():
            yield Transition(end, partial(witnesses.model_for, derivation))


def _survivors(search: Search, branches: list[_CallBranch], aside: bool, keep: Keep) -> list[State]:
    """The states of the models that go on."""
    states: list[State] = []
    for branch in branches:
        rows: Rows = {}
        for end, derivation in branch.ends():
            if aside and keep(end):
                seen, before, tag, inner = derivation
                row, derivation = search.machine.key(branch.store), (seen, before, EARLIER, (0, None, tag, inner))
            elif not aside and isinstance(end, Returned) and keep(end):
                row = search.machine.key(end.store)
            else:
                continue
            if rows.setdefault(row, derivation) is not derivation:
                widen(rows, row, derivation[SEEN])
        if rows:
            states += execution.pino(branch.answer.pins)(_standing_at(branch.state, rows, search))
    return merged(states)
