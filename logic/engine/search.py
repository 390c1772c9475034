"""One search for every outcome: it keeps the tables, and decides for each call how its outcomes are found."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from kanren import lall

from loosely.logic.commute.shortcuts import Shortcuts
from loosely.logic.engine import goals, tables
from loosely.logic.engine.plan import EXITED, FAILED, RETURNED, Plan
from loosely.logic.engine.tables import NO_ROWS, Answer, Call, Frame, Pin, Table, only
from loosely.logic.terms import ANY_ORDER, FLOW, START, Bag, Flow, Goal, Row, State, Trail, merged
from loosely.vdm import limits
from loosely.vdm.core import Site
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.imperative import Witness
from loosely.vdm.run.machine import ENDINGS, Key, Machine, divergence, ending, error_for, too_deep
from loosely.vdm.run.models import Escape, Probe
from loosely.vdm.source import Location
from loosely.vdm.values import NOTHING, Ending, Value

_ENDS = {RETURNED: 0, EXITED: 1, FAILED: 2}
_MOST_COMPILED = 100_000
EARLIER = object()  # tags the trail of other evaluations in the same model; only their function calls carry over


class Search:
    """Once it is `hurried` it follows one row from wherever it is, so what it has found so far still comes out."""

    def __init__(self, machine: Machine, *, compiled_first: bool = True, shortcuts: bool = True) -> None:
        self.machine = machine
        self.compiled_first = compiled_first
        self.shortcuts = Shortcuts(machine) if shortcuts and not machine.coarse else None
        self.calls: dict[Key, Call] = {}
        self.pinned = 0  # the bits of the calls that are pinned now
        self.hurried = False
        self.most_rows = math.inf  # before it hurries
        self.rows = 0  # made so far
        self.on_ending: Callable[[Ending], None] = lambda _: None  # is told at once when a model ends without a value
        self._compiled: deque[Key] = deque()  # the calls whose tables only save running compiled code again
        self._numbered: list[Call] = []
        self._partial: list[tuple[dict[Any, Table], Any]] = []  # where the tables are that were made in a hurry
        self._escapes: Counter[Any] = Counter()  # for each procedure, the calls since compiled code last sufficed
        self._attempt = _Attempt(self)

    def outcomes(self, call: Key, given: Sequence[tuple[Key, Value]] = (), fuel: float = math.inf) -> Bag:
        """The call's outcomes, in the models in which the `given` calls have the given outcomes.

        An outcome is the first item of a row. If the search is `hurried` afterwards, there may be more.
        """
        self.resume(fuel)
        conjunction = lall(*(self._outcomeo(key, wanted) for key, wanted in [*given, (call, NOTHING)]))
        states = merged(goals.scopeo(conjunction, {FLOW: Flow((RETURNED, {(): START}, Frame(self, None, 0, 0)))}))
        return states[0][FLOW].rows if states else {}

    def resume(self, fuel: float) -> None:
        """Takes over the machine, and drops what was made in a hurry."""
        for table, pins in self._partial:
            table.pop(pins, None)
        self._partial, self.hurried, self.most_rows = [], False, self.rows + fuel
        self.machine.model = self._attempt
        self._attempt.active.clear()

    def open_sites(self) -> set[Location]:
        """Where real choices were made, other than only in calls that turned out to have one outcome."""
        return {site.location for call in self.calls.values() if not call.settled for site in call.sites}

    def _outcomeo(self, entry: Key, wanted: Value) -> Goal:
        """The entry runs from the initial state, and ends as wanted. Here a failure is an outcome like any other."""
        machine = self.machine
        key = machine.key(*entry, *[(None,) * machine.slots] * entry[0].stateful)

        def outcome_goal(state: State) -> Iterator[State]:
            _, rows, frame = state[FLOW]
            trail = next(iter(rows.values()))
            answers, seen, tag = self.consult(key, state, frame, trail[0], tracks=wanted is not NOTHING)
            goals.raise_conflicts(frame)
            for pins, values, _, failures in answers:
                before = trail if wanted is not NOTHING else (0, None, EARLIER, trail)
                found = {row: (seen, before, tag, inner) for bag in (values, failures) for row, inner in bag.items()}
                if wanted is not NOTHING:
                    found = {row: kept for row, kept in found.items() if machine.key(row[0]) == (wanted,)}
                if found:
                    yield from goals.pino(pins)({**state, FLOW: Flow((RETURNED, found, frame))})

        return outcome_goal

    def close(self) -> None:
        """Frees the tables now. Trails name calls, so they would otherwise live as long as any outcome."""
        for call in self.calls.values():
            call.tables, call.settled = {}, None
        self.calls, self._numbered, self._partial, self._compiled = {}, [], [], deque()

    def number(self, call: Call) -> int:
        call.bit = 1 << len(self._numbered)
        self._numbered.append(call)
        return call.bit

    def set_pinned(self, calls: list[Call], pinned: bool) -> None:
        for call in calls:
            call.pinned = pinned
            self.pinned = self.pinned | call.bit if pinned else self.pinned & ~call.bit

    def failure(self, error: BaseException, location: Location | None = None) -> Row:
        found = self._attempt.ended(error)
        return self.machine.key(found if found.location else found._replace(location=location))

    def consult(
        self, key: Key, state: State, frame: Frame, seen: int, *, tracks: bool
    ) -> tuple[list[Answer], int, Call | None]:
        """A call's answers on a path that has `seen` these calls; what it has seen then; and the call, for the trail.

        If the path now touches a call twice, that is noted in the frame's `conflicts`, and there is no answer.
        """
        call = self.calls.get(key)
        if call is None:
            if (answer := self._try_compiled(key, frame.depth)) is not None:
                return [answer], seen, None
            call = self.calls.setdefault(key, Call(key))
        if call.settled:
            return call.settled.answers, seen, None
        if call.frame:
            return [self._reentered(call, frame)], seen, None
        if call.pinned:
            frame.reads[call] = None
            if pin := state.get(call):
                return pin.answers, seen, None
        table = (call.tables and tables.find(call, state, self)) or self._evaluate(call, state, frame, seen)
        for read in table.reads:
            frame.reads[read] = None
        if table.own or table.touched:
            frame.touched[table] = None
            if (earlier := seen | frame.above) and (twice := table.bits(self) & earlier & ~self.pinned):
                frame.conflicts.append(self._numbered[twice.bit_length() - 1])
                return [], seen, None
            if tracks:
                seen |= table.bits(self)
        return _one_by_one(call, table) if call.pinned and table.own else table.answers, seen, call

    def _try_compiled(self, key: Key, depth: int) -> Answer | None:
        """Most calls that could choose never do. A procedure that keeps choosing is tried ever more rarely."""
        proc, machine = key[0], self.machine
        escapes = self._escapes[proc] = self._escapes[proc] + 1
        if not self.compiled_first or (escapes > 4 and escapes & (escapes - 1)):
            return None
        if proc.stateful:
            machine.store = key[-1]
        try:
            result = machine.apply(depth, key[:-1] if proc.stateful else key)
            answer = only(machine.key(result, *[machine.store] * proc.stateful))
        except Escape:
            self._attempt.escaped()
            return None
        except Exited as exited:
            answer = Answer((), NO_ROWS, {machine.key(exited.value, *[machine.store] * proc.stateful): START})
        except ENDINGS as error:
            answer = only(self.failure(error))
            if next(iter(answer.failures))[0].kind == "diverges":  # which call is blamed depends on the way in
                return answer
        self._escapes[proc] = 0
        if proc.underdetermined:
            self.calls.setdefault(key, Call(key)).settled = Table([answer])
            self._compiled.append(key)
            if len(self._compiled) > _MOST_COMPILED:
                self.calls.pop(self._compiled.popleft(), None)
        return answer

    def _reentered(self, call: Call, frame: Frame) -> Answer:
        current: Frame | None = frame
        while current and frame is not call.frame:
            current.on_cycle = True
            current = None if current is call.frame else current.caller
        return only(self.failure(divergence(call.key)))

    def _evaluate(self, call: Call, state: State, caller: Frame, seen: int) -> Table:
        proc, *arguments = call.key
        frame = Frame(self, caller, caller.above | seen, caller.depth + (proc.kind != "helper"))
        if frame.depth > limits.CALL_DEPTH:
            return Table([only(self.machine.key(ending(too_deep())))])
        if self.shortcuts:
            self.shortcuts.depth = caller.depth
            if (result := self.shortcuts.fold(call.key)) is not NOTHING:
                call.settled = Table([only((result,))])
                return call.settled
        plan = proc.plans.get(self.compiled_first) or proc.plans.setdefault(
            self.compiled_first, Plan(proc, attempts=self.compiled_first)
        )
        store = [arguments.pop()] if proc.stateful else [(None,) * self.machine.slots] if proc.slots else []
        frame.plan, frame.arguments, frame.call = plan, tuple(arguments), call
        first = self.machine.key(*[None] * len(plan.start.live), *store)
        call.frame = frame if proc.underdetermined else None
        try:
            ends = goals.scopeo(_whole_call, {**state, FLOW: Flow((plan.start, {first: START}, frame))})
        finally:
            call.frame = None
        return self._tabled(call, frame, state, _answers(state, ends))

    def _tabled(self, call: Call, frame: Frame, state: State, answers: list[Answer]) -> Table:
        is_function, reads = call.key[0].underdetermined, tuple(frame.reads)
        row = _sole_outcome(answers) if is_function and not self.hurried else None
        if row is None:
            table = Table(answers, reads, call if is_function else None, tuple(frame.touched))
        else:
            table = Table([only(row)], reads := tuple(read for read in reads if read in state))
        if frame.on_cycle:
            return table
        if row is not None and not reads:
            call.settled = table
            return table
        known, pins = call.tables.setdefault(reads, {}), tuple([state.get(read) for read in reads])
        known[pins] = table
        if self.hurried:
            self._partial.append((known, pins))
        return table


def _whole_call(state: State) -> list[State]:
    return goals.runo(goals.computeo(state))


def _answers(start: State, ends: list[State]) -> list[Answer]:
    """The states at the ends of a call, by the pins that they have added."""
    if len(ends) == 1 and len(ends[0]) == len(start) and ends[0][FLOW].point is RETURNED:
        return [Answer((), ends[0][FLOW].rows)]
    bags: dict[Any, list[Any]] = {}
    for end in ends:
        point, rows, _ = end[FLOW]
        added = tuple([pair for pair in end.items() if pair[0] not in start]) if len(end) > len(start) else ()
        found = bags.setdefault(frozenset(added), [added, NO_ROWS, NO_ROWS, NO_ROWS])
        index = _ENDS[point] + 1
        if found[index]:
            for row, trail in rows.items():
                found[index].setdefault(row, trail)
        else:
            found[index] = dict(rows)
    return [Answer(*found) for found in bags.values()]


def _sole_outcome(answers: list[Answer]) -> Row | None:
    for answer in answers:
        if len(answer.values) + len(answer.failures) != 1:
            return None
    rows = {row for answer in answers for row in answer.values or answer.failures}
    return rows.pop() if len(rows) == 1 else None


def _one_by_one(call: Call, table: Table) -> list[Answer]:
    """An answer for each outcome, which binds the call to it."""
    return [
        only(row, trail, (*answer.pins, (call, Pin(row))))
        for answer in table.answers
        for bag in (answer.values, answer.failures)
        for row, trail in bag.items()
    ]


class _Attempt(Probe):
    """The model in which compiled code runs during a search. It may use the tables that hold in every model."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.search = search

    def enter(self, machine: Machine, key: Key) -> Value:
        call = self.search.calls.get(key)
        if call is None:
            return super().enter(machine, key)
        if call.settled is None:
            raise Escape
        self.choices += 1
        answer = call.settled.answers[0]
        for (failure,) in answer.failures:
            raise error_for(failure)
        result, *store = next(iter(answer.values))
        if store:
            machine.store = store[0]
        return result

    def escaped(self) -> None:
        """Every call in progress is now known to choose; trying each again would make deep recursion quadratic."""
        for key in self.active:
            self.search.calls.setdefault(key, Call(key))
        self.active.clear()

    def ended(self, error: BaseException) -> Ending:
        self.active.clear()
        self.search.on_ending(found := ending(error))
        return found


def witness(trail: Trail) -> Witness:
    """The real choices along a trail, under the function call that made each. An operation's count in its caller."""
    found: dict[Key | None, list[tuple[Site | None, Value]]] = {None: []}
    todo = [(found[None], trail)]
    while todo:
        choices, step = todo.pop()
        while step:
            _, step, tag, event = step
            if type(tag) is Site:
                choices.append((tag, event))
            elif tag is ANY_ORDER:
                choices += [(None, None)] * event
            elif tag is EARLIER:
                todo.append(([], event))
            elif tag and event and not tag.key[0].underdetermined:
                todo.append((choices, step))
                step = event
            elif tag and event and tag.key not in found:
                todo.append((found.setdefault(tag.key, []), event))
    return {key: choices[::-1] for key, choices in found.items() if choices}
