"""The quick way with routine work: calls that return, and in which no function makes a choice. Nearly all are such.

Two things are not done twice. An invariant is not checked on a state that is known to meet it. And an operation or a
predicate that touches only some fields is run once for each combination of their values.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from operator import itemgetter
from typing import Any

from loosely._tools.explore.actions import Action, Row
from loosely._tools.explore.footprints import footprint
from loosely._tools.explore.gathering import Gatherer
from loosely._tools.explore.moves import Made, Mover
from loosely.vdm import core
from loosely.vdm.core import Block, Const, Proc, Stmt
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower.actions import variant
from loosely.vdm.lower.prims import negate, prim
from loosely.vdm.run import codegen
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.ends import Returned, Store
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.run.models import Escape, Probe
from loosely.vdm.values import TRUE, Exact, Map, Record, Value

Successor = tuple[Row, Store, Made]
MOST_REMEMBERED = 30_000  # combinations, for one operation or predicate
_NOT_ROUTINE = (Escape, Exited, *ENDINGS)
_HEAVY = frozenset({frozenset, Map})


class Pool:
    """One copy of each set and map that is a field of a state; they are most of its memory.

    It also has the records of the states whose `invariants` choose nothing, and so hold of them for good.
    """

    def __init__(self, invariants: Collection[Proc]) -> None:
        self.invariants = invariants
        self.values: dict[Value, Value] = {}
        self._trusting: dict[Proc, Proc] = {}

    def shared(self, fields: Iterable[Value]) -> list[Value]:
        return [self.values.setdefault(one, one) if type(one) in _HEAVY else one for one in fields]

    def store(self, store: Store) -> Store:
        """The store of a new state, made of the pool's copies."""
        records = [None]
        for record in store[1:]:
            if not _HEAVY.isdisjoint(map(type, record)):
                record = Record(self.shared(record))
            records.append(self.values.setdefault(record, record) if self.invariants else record)
        return tuple(records)

    def trusting(self, proc: Proc) -> Proc:
        """The procedure, but for checking the invariant of a state in the pool. Its choices have the same sites."""
        if not (self.invariants and proc.stateful and proc.kind in ("operation", "helper")):
            return proc
        if proc not in self._trusting:
            self._trusting[proc] = variant(proc, self._statements)
        return self._trusting[proc]

    def _statements(self, statement: Stmt) -> Block:
        match statement:
            case core.Call(target, Proc() as callee, args) if callee in self.invariants:
                is_new = negate(prim(self.values.__contains__, *args))
                return [core.Assign(target, Const(TRUE)), core.If(is_new, [statement], [])]
            case core.Call(_, Proc() as callee):
                return [statement._replace(callee=self.trusting(callee))]
        return [statement]


class Memory:
    """What some code has given, by the values of the only fields that it touches. It gives up if it saves little."""

    def __init__(self, slot: int, positions: Sequence[int], size: int) -> None:
        self.slot = slot
        self.part: Callable[[Record], Any] = itemgetter(0, *positions, 0)
        places = {position: size + at for at, position in enumerate(positions, 1)}
        self.merge: Callable[[Any], Any] = itemgetter(*(places.get(one, one) for one in range(size)))  # `record + part`
        self.known: dict[Any, Any] = {}
        self.hits = 0

    @staticmethod
    def of(procs: Iterable[Proc], machine: Machine, store: Store) -> Memory | None:
        """The memory for the procedures, if they leave some field of some state alone."""
        found = None if machine.exact_keys else footprint(procs)
        if found is None:
            return None
        size = len(store[found.slot])
        positions = [position for position in found.positions if 0 < position < size]
        return Memory(found.slot, positions, size) if len(positions) < size - 1 or len(store) > 2 else None

    def keep(self, store: Store, result: Any) -> Memory | None:
        """Itself, once it has the result; or `None` if it is not worth its cost."""
        if len(self.known) >= MOST_REMEMBERED:
            if 2 * self.hits < len(self.known):
                return None
            self.known, self.hits = {}, 0
        self.known[self.part(store[self.slot])] = result
        return self


class Routine:
    """Finds an action's successors, where that is routine."""

    def __init__(self, action: Action, mover: Mover, pool: Pool) -> None:
        self.action, self.mover, self.machine, self.pool = action, mover, mover.machine, pool
        with FIRST_USE:
            self.call = analyse(pool.trusting(action.call))
            pre = action.procedures.pre.location if action.procedures.pre else None
            gatherer = Gatherer(analyse(pool.trusting(action.body)), pre, self.machine.slots)
        self.is_cut = False  # whether small scopes gave the latest arguments
        self.enabled: tuple[Row, ...] | None = None  # in the latest state that was not routine, if all models agree
        self._filter = codegen.compiled(action.enabled_rows, self.machine.exact_keys).run
        self._is_unguarded = action.procedures.condition is None
        self._gather = codegen.compiled(gatherer.proc, self.machine.exact_keys).run
        self._probe = Probe()
        self._chooses = self._functions_choose = False
        self._memory: Memory | None = None
        self._listing: Proc | None = None  # for which the memory was made

    def successors(self, store: Store) -> Sequence[Successor] | None:
        """Each enabled call with each store that it leads to, and choices that do; `None` if it is not routine."""
        if memory := self._memory:
            record = store[slot := memory.slot]
            if (known := memory.known.get(memory.part(record))) is not None:
                memory.hits += 1
                found: list[Successor] = []
                for row, part, made in known:
                    after = part and (*store[:slot], Record(memory.merge(record + part)), *store[slot + 1 :])
                    found.append((row, after or store, made))
                return found
        rows = self.enabled = self.enabled_rows(store)
        if rows is None or (rows and self._functions_choose):
            return None
        successors = (self._by_choosing if self._chooses else self._by_gathering)(rows, store) if rows else ()
        if successors is not None and (memory or self._listing is not self.action.listing):
            self._remember(store, successors)
        return successors

    def enabled_rows(self, store: Store) -> tuple[Row, ...] | None:
        """The rows that meet the pre-condition; `None` unless all models agree on that, and none fails."""
        machine, action = self.machine, self.action
        rows, are_typed, self.is_cut = action.constant or action.candidates(self.mover, store)
        machine.model, machine.store = self._probe, store
        if self._is_unguarded and are_typed:
            return rows
        try:
            enabled = self._filter(machine, 0, rows) if are_typed else None
        except _NOT_ROUTINE:
            self._probe.active.clear()
            return None
        return enabled if machine.store is store else None

    def _by_gathering(self, rows: tuple[Row, ...], store: Store) -> Sequence[Successor] | None:
        try:
            found: Sequence[Successor] = self._gather(self.machine, 1, rows)
        except _NOT_ROUTINE as error:
            self._probe.active.clear()
            self._chooses = isinstance(error, Escape)
            return self._by_choosing(rows, store) if self._chooses else None
        if len(found) == len(rows):
            return found
        firsts: dict[Key, Successor] = {}
        for one in found:
            firsts.setdefault(Exact(one[:2]) if self.machine.exact_keys else one[:2], one)
        return list(firsts.values())

    def _by_choosing(self, rows: tuple[Row, ...], store: Store) -> list[Successor] | None:
        found: list[Successor] = []
        for row in rows:
            firsts: dict[Store, Successor] = {}
            for end, _, made in self.mover.moves((self.call, *row), store):
                if type(end) is not Returned:
                    return None
                for function, _, _ in made:
                    if function:
                        self._functions_choose = True
                        return None
                after = end[1]
                firsts.setdefault(self.machine.key(*after) if self.machine.exact_keys else after, (row, after, made))
            found += firsts.values()
        return found

    def _remember(self, store: Store, successors: Sequence[Successor]) -> None:
        action = self.action
        if self._listing is not action.listing:
            self._listing = action.listing
            self._memory = Memory.of([action.listing, action.enabled_rows, action.call], self.machine, store)
        if (memory := self._memory) and not (self.is_cut and not action.constant):
            before, kept = memory.part(store[memory.slot]), []
            for row, after, made in successors:
                part = memory.part(after[memory.slot])
                kept.append((row, None if part == before else tuple(self.pool.shared(part)), made))
            self._memory = memory.keep(store, kept)
