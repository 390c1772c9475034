"""One search for every outcome: it keeps the tables, and decides for each call how its outcomes are found."""

from __future__ import annotations

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from loosely.logic.commute.backoff import BackOff
from loosely.logic.commute.shortcuts import Shortcuts
from loosely.logic.engine import execution, growth, tables
from loosely.logic.engine.flow import FLOW, Flow
from loosely.logic.engine.plan import EXITED, RETURNED, Plan
from loosely.logic.engine.rows import ANY_ORDER, START, Row
from loosely.logic.engine.tables import NO_ROWS, Activation, Answer, Conflict, Pin, Subgoal, Table, only
from loosely.logic.terms import State
from loosely.vdm import limits
from loosely.vdm.core import Proc, Site
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.ends import Ending, Failed
from loosely.vdm.run.machine import ENDINGS, Key, Machine, divergence, ending, error_for, too_deep
from loosely.vdm.run.models import Escape, Probe
from loosely.vdm.source import Location
from loosely.vdm.values import Map, Value

_MOST_COMPILED = 100_000
_COLLECTIONS = frozenset({frozenset, Map, tuple})


class Replanned(Exception):
    """The innermost call must start again, with its procedure's new plan."""


class Search:
    """Once it is `truncated` it follows one row from wherever it is, so what it has found so far still comes out."""

    def __init__(self, machine: Machine, *, compiled_first: bool = True, shortcuts: bool = True) -> None:
        self.machine = machine
        self.compiled_first = compiled_first
        self.shortcuts = Shortcuts(machine) if shortcuts else None
        self.subgoals: dict[Key, Subgoal] = {}
        self.pinned = 0  # the bits of the calls that are pinned now
        self.truncated = False
        self.most_rows = math.inf  # before it is truncated
        self.rows = 0  # made so far
        self.on_ending: Callable[[Ending], None] = lambda _: None  # is told at once when a model ends without a value
        self._compiled: deque[Key] = deque()  # the calls whose tables only save running compiled code again
        self._numbered: list[Subgoal] = []
        self._truncated: list[Subgoal] = []  # those with a table that may lack outcomes
        self._compiled_code = BackOff()  # by procedure
        self.tallies: dict[Site, growth.Tally] = {}
        self._plans: dict[Proc, Plan] = {}
        self._shared: dict[Proc, frozenset[Proc]] = {}  # by procedure, those whose calls it has had to pin
        self._probe = _TableProbe(self)

    def resume(self, fuel: float) -> None:
        """Takes over the machine, with `fuel` more rows to make, and drops the tables that were truncated."""
        for subgoal in self._truncated:
            subgoal.tables = subgoal.free = None
        self._truncated, self.truncated, self.most_rows = [], False, self.rows + fuel
        self.machine.model = self._probe
        self._probe.active.clear()

    def open_sites(self) -> set[Location]:
        """Where real choices were made, other than only in calls that turned out to have one outcome."""
        return {site.location for subgoal in self.subgoals.values() if not subgoal.settled for site in subgoal.sites}

    def cause(self, earlier: Counter[Proc]) -> growth.Cause:
        """Why it has not ended, given the calls that the ordinary run kept `earlier`."""
        calls = Counter(key[0] for key in itertools.chain(self.subgoals, self._probe.active))
        calls |= earlier
        return growth.cause(self.tallies, calls, self.rows, self.shortcuts.obstacles.at if self.shortcuts else None)

    def close(self) -> None:
        """Drops the tables and the pins. Derivations name calls, so tables would otherwise last as long as outcomes."""
        for subgoal in self.subgoals.values():
            subgoal.tables = subgoal.free = subgoal.settled = None
        self.subgoals, self._numbered, self._truncated, self._compiled = {}, [], [], deque()
        self.pinned = 0

    def number(self, subgoal: Subgoal) -> int:
        """A new bit, which now stands for the call."""
        subgoal.bit = 1 << len(self._numbered)
        self._numbered.append(subgoal)
        return subgoal.bit

    def set_pinned(self, subgoals: list[Subgoal], pinned: bool) -> None:
        for subgoal in subgoals:
            subgoal.pinned = pinned
            self.pinned = self.pinned | subgoal.bit if pinned else self.pinned & ~subgoal.bit

    def share(self, activation: Activation, pinned: list[Subgoal]) -> None:
        """Notes that the call has to pin these. Raises `Replanned` if a later plan than its own may spare it that."""
        if self.shortcuts:
            proc = activation.plan.proc
            shared = self._shared.get(proc, frozenset())
            if (more := shared.union(subgoal.key[0] for subgoal in pinned)) != shared:
                self._shared[proc] = more
                self._plans.pop(proc, None)
            if self._plans.get(proc) is not activation.plan and not self.truncated:
                raise Replanned

    def _plan(self, proc: Proc) -> Plan:
        shared = self._shared.get(proc, frozenset())
        if (variant := (shared, self.compiled_first)) not in proc.plans:
            proc.plans[variant] = Plan(proc, shared, compiled_first=self.compiled_first)
        return self._plans.setdefault(proc, proc.plans[variant])

    def failure(self, error: BaseException, location: Location | None = None) -> Row:
        """The row of a model that has ended with this error; at `location`, if the error has no place of its own."""
        found = self._probe.ended(error)
        return self.machine.key(found if found.location else found._replace(location=location))

    def consult(
        self, key: Key, state: State, activation: Activation, seen: int, tracks: bool
    ) -> tuple[list[Answer], int, Subgoal | None]:
        """A call's answers on a path that has `seen` these calls; what it has seen then; and the derivation's tag.

        If the path now touches a call twice, that is noted in the activation's `conflicts`, and there is no answer.
        """
        subgoal = self.subgoals.get(key)
        if subgoal is None:
            if (answer := self._answer_without_choosing(key, activation.depth)) is not None:
                return [answer], seen, None
            subgoal = self.subgoals.setdefault(key, Subgoal(key))
        if subgoal.settled:
            return subgoal.settled.answers, seen, None
        if subgoal.activation:
            return [self._reentered(subgoal, activation)], seen, None
        if subgoal.pinned:
            activation.reads[subgoal] = None
            if pin := state.get(subgoal):
                return pin.answers, seen, None
        if not (table := subgoal.free) or self.pinned:
            found = tables.find(subgoal, state, self) if table or subgoal.tables else None
            table = found or self._evaluate(subgoal, state, activation, seen)
            for read in table.reads:
                activation.reads[read] = None
        if table.own or table.touched:
            activation.touched[table] = None
            if (earlier := seen | activation.above) and (twice := table.bits(self) & earlier & ~self.pinned):
                activation.conflicts.append(self._numbered[twice.bit_length() - 1])
                return [], seen, None
            if tracks:
                seen |= table.bits(self)
        return _one_by_one(subgoal, table) if subgoal.pinned and table.own else table.answers, seen, subgoal

    def _answer_without_choosing(self, key: Key, depth: int) -> Answer | None:
        """The call's one answer, or `None` if compiled code meets a choice. Most calls that could choose never do."""
        proc, machine = key[0], self.machine
        if not (self.compiled_first and self._compiled_code.is_worth_trying(proc)):
            return None
        if proc.stateful:
            machine.store = key[-1]
        try:
            result = machine.apply(depth, key[:-1] if proc.stateful else key)
            answer = only(machine.key(result, machine.store) if proc.stateful else machine.key(result))
        except Escape:
            self._probe.escaped()
            return None
        except Exited as exited:
            row = machine.key(exited.value, machine.store) if proc.stateful else machine.key(exited.value)
            answer = Answer((), NO_ROWS, {row: START})
        except ENDINGS as error:
            answer = only(row := self.failure(error))
            if isinstance(row[0], Failed) and row[0].kind == "diverges":  # which call is blamed depends on the way in
                return answer
        self._compiled_code.succeeded(proc)
        if proc.underdetermined:
            self.subgoals.setdefault(key, Subgoal(key)).settled = Table([answer])
            self._compiled.append(key)
            if len(self._compiled) > _MOST_COMPILED:
                self.subgoals.pop(self._compiled.popleft(), None)
        return answer

    def _reentered(self, subgoal: Subgoal, activation: Activation) -> Answer:
        """The divergence of a call that is already in progress. It marks the activations on the cycle."""
        current: Activation | None = activation
        while current and activation is not subgoal.activation:
            current.on_cycle = True
            current = None if current is subgoal.activation else current.caller
        return only(self.failure(divergence(subgoal.key)))

    def _evaluate(self, subgoal: Subgoal, state: State, caller: Activation, seen: int) -> Table:
        """A new table for the call, from a shortcut or from running its blocks in the caller's substitution."""
        key, machine = subgoal.key, self.machine
        proc = key[0]
        depth = caller.depth + (proc.kind != "helper")
        if depth > limits.CALL_DEPTH:
            return Table([only(machine.key(ending(too_deep())))])
        if self.shortcuts and not _COLLECTIONS.isdisjoint(map(type, key)):
            self.shortcuts.depth = caller.depth
            if folded := self.shortcuts.fold(key, caller.proc is proc):
                if not proc.underdetermined:
                    subgoal.free = Table([only(machine.key(folded.value), (0, START, ANY_ORDER, folded.choices))])
                    return subgoal.free
                subgoal.settled = Table([only(machine.key(folded.value))])
                return subgoal.settled
        while True:
            plan = self._plans.get(proc) or self._plan(proc)
            activation = Activation(self, caller, caller.above | seen, depth)
            activation.proc, activation.plan, activation.subgoal, first = proc, plan, subgoal, plan.first_row
            activation.arguments = key[1:-1] if proc.stateful else key[1:]
            if proc.slots:
                first = machine.key(*first, key[-1] if proc.stateful else machine.initial_store)
            subgoal.activation = activation if proc.underdetermined else None
            try:
                answers = self._run(activation, state, first)
            except Replanned:
                continue
            finally:
                subgoal.activation = None
            return self._tabled(subgoal, activation, state, answers)

    def _run(self, activation: Activation, state: State, first: Row) -> list[Answer]:
        conflict = None
        if activation.plan.straight and not self.pinned:
            try:
                return [execution.straight_through(activation, state, first)]
            except Conflict as met:
                conflict = Conflict(met.subgoals)
        start = {**state, FLOW: Flow((activation.plan.start, {first: START}, activation))}
        return _answers(state, execution.scoped(_whole_call, start, conflict))

    def _tabled(self, subgoal: Subgoal, activation: Activation, state: State, answers: list[Answer]) -> Table:
        """The table of these answers, which is kept for later calls unless it is on a cycle."""
        is_function, reads = activation.plan.proc.underdetermined, tuple(activation.reads)
        may_be_sole = is_function and not self.truncated and answers and len(answers[0].values) < 2
        row = _sole_outcome(answers) if may_be_sole else None
        if row is None:
            table = Table(answers, reads, subgoal if is_function else None, tuple(activation.touched))
        else:
            table = Table([only(row)], reads := reads and tuple(read for read in reads if read in state))
        if activation.on_cycle:
            return table
        if row is not None and not reads:
            subgoal.settled = table
        else:
            subgoal.keep(table, state)
            if self.truncated:
                self._truncated.append(subgoal)
        return table


def _whole_call(state: State) -> list[State]:
    return execution.run_until(execution.compute(state))


def _answers(start: State, ends: list[State]) -> list[Answer]:
    """The states at the ends of a call, by the pins that they have added."""
    if len(ends) == 1 and len(ends[0]) == len(start) and ends[0][FLOW].block is RETURNED:
        return [Answer((), ends[0][FLOW].rows)]
    by_pins: dict[frozenset[Any], Answer] = {}
    for end in ends:
        block, rows, _ = end[FLOW]
        added = tuple([pair for pair in end.items() if pair[0] not in start]) if len(end) > len(start) else ()
        answer = by_pins.get(pins := frozenset(added)) or by_pins.setdefault(pins, Answer(added, {}, {}, {}))
        kept = answer.values if block is RETURNED else answer.exits if block is EXITED else answer.failures
        if kept:
            for row, derivation in rows.items():
                kept.setdefault(row, derivation)
        else:
            kept.update(rows)
    return [Answer(pins, *[rows or NO_ROWS for rows in parts]) for pins, *parts in by_pins.values()]


def _sole_outcome(answers: list[Answer]) -> Row | None:
    for answer in answers:
        if len(answer.values) + len(answer.failures) != 1:
            return None
    rows = {*answers[0].values, *answers[0].failures} if answers else set()
    for answer in answers[1:]:
        rows.update(answer.values, answer.failures)
    return rows.pop() if len(rows) == 1 else None


def _one_by_one(subgoal: Subgoal, table: Table) -> list[Answer]:
    """An answer for each outcome, which binds the call to it."""
    return [
        only(row, derivation, (*answer.pins, (subgoal, Pin(row))))
        for answer in table.answers
        for rows in (answer.values, answer.failures)
        for row, derivation in rows.items()
    ]


class _TableProbe(Probe):
    """The model in which compiled code runs during a search. It may use the tables that hold in every model."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.search = search

    def enter(self, machine: Machine, key: Key) -> Value:
        subgoal = self.search.subgoals.get(key)
        if subgoal is None:
            return super().enter(machine, key)
        if subgoal.settled is None:
            raise Escape
        self.choices += 1
        answer = subgoal.settled.answers[0]
        for (failure,) in answer.failures:
            raise error_for(failure)
        result, *store = next(iter(answer.values))
        if store:
            machine.store = store[0]
        return result

    def escaped(self) -> None:
        """Notes that every call in progress chooses. Trying each again would make deep recursion quadratic."""
        for key in self.active:
            self.search.subgoals.setdefault(key, Subgoal(key))
        self.active.clear()

    def ended(self, error: BaseException) -> Ending:
        self.active.clear()
        self.search.on_ending(found := ending(error))
        return found
