"""Decides when to attempt a proof that order cannot matter. If it fails, the search goes on as if nothing was tried."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from loosely.logic.commute.backoff import BackOff
from loosely.logic.commute.columns import (
    Unproved,
    is_known,
    mapped,
)
from loosely.logic.commute.filters import Scan
from loosely.logic.commute.folds import Folded, FoldProof, HalvingProof
from loosely.logic.commute.interpreter import Evaluators, Interpreter, Stopped
from loosely.logic.commute.loops import FillingProof, Loop, LoopProof, Skip, only_pass, still_to_do
from loosely.logic.commute.obstacles import Obstacles
from loosely.logic.commute.pool import Narrowed, Pool
from loosely.logic.commute.searches import Passes
from loosely.vdm import core
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.machine import ENDINGS, Impatient, Key, Machine
from loosely.vdm.run.models import Escape
from loosely.vdm.source import Location
from loosely.vdm.values import NOTHING, Map, Value, items

_FOLDING = ("function", "operation")
_MOST_NESTED = 8
_MANY = 12  # elements; a search of more takes so long that a proof is always worth an attempt
_NO_PROOF = (Unproved, Stopped, Escape, Exited, *ENDINGS)


def _has_several(value: Value) -> bool:
    return type(value) in (frozenset, Map) and len(value) > 1


def _reaches_itself(proc: core.Proc) -> bool:
    todo, reached = [proc], set[core.Proc]()
    while todo:
        callees = {one for one in map(core.callee, core.statements(todo.pop().body)) if one and one.loose}
        todo += callees - reached
        reached |= callees
    return proc in reached


def _splits_a_sequence(proc: core.Proc) -> bool:
    sites = (one.site for one in core.statements(proc.body) if type(one) is core.Choose)
    return any(site.pattern and site.pattern.kind == "^" for site in sites)


class Shortcuts:
    """`used` counts the proofs that succeeded, by a description of each fold and loop."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.used: Counter[str] = Counter()
        self.obstacles = Obstacles()
        self.depth = 0
        self.evaluators: Evaluators = {}
        self.scans: dict[int, Scan] = {}
        self._proofs = BackOff()  # by the location of a fold or a loop
        self._credit: dict[core.Proc, int] = {}  # elements that proofs may still take, within a call that has none
        self._splits, self._recurs = cache(_splits_a_sequence), cache(_reaches_itself)
        self._passes: dict[int, Passes] = {}  # by the identity of the loop
        self._too_slow: set[Location | None] = set()  # the folds and loops whose proofs have given up
        self._nested = 0

    def _is_worth_trying(self, location: Location | None, size: int) -> bool:
        if self._nested >= _MOST_NESTED or location in self._too_slow:
            return False
        return size > _MANY or self._proofs.is_worth_trying(location)

    def _attempt(
        self, subject: core.Proc | core.Loop, make: Callable[[Pool], FoldProof | LoopProof], pool: Pool
    ) -> Any:
        """The result of the proof that is made for the pool, or `NOTHING`."""
        proof, store = make(pool), self.machine.store
        self._nested += 1
        try:
            return proof.result()
        except Narrowed as narrowed:
            narrower = Pool(pool.whole, narrowed.passing)
        except (Impatient, *_NO_PROOF) as error:
            if isinstance(error, Impatient):
                if not proof.counts:
                    raise
                self._too_slow.add(subject.location)
            if isinstance(subject, core.Loop) or self._recurs(subject):
                self.obstacles.note(subject.body, proof.sites, error)
            return NOTHING
        finally:
            proof.stop_guessing()
            self._nested -= 1
            self.machine.store = store
            self.machine.model.active.clear()
        return self._attempt(subject, make, narrower)

    def _succeeded(self, location: Location | None, description: str) -> None:
        self._proofs.succeeded(location)
        self.used[f"{description} at {location}"] += 1

    def fold(self, key: Key, is_recursive: bool = False) -> Folded | None:
        """The call's one result, or `None` if there is no proof.

        A call that `is_recursive` is one of many within a call that has no proof. Those cost less to search than to
        prove, once their own calls have tables, so only the first few get an attempt.
        """
        proc = key[0]
        if proc.kind not in _FOLDING or proc.slots or (is_recursive and self._credit.get(proc, 1) <= 0):
            return None
        if proc.kind == "operation" and not self._recurs(proc):
            return None
        splits = self._splits(proc)
        for position, whole in enumerate(key):
            if _has_several(whole) or (splits and type(whole) is tuple and len(whole) > 1):
                if not is_recursive or proc not in self._credit:
                    self._credit[proc] = len(whole) ** 2
                if folded := self._fold_over(key, position):
                    return folded
        return None

    def _fold_over(self, key: Key, position: int) -> Folded | None:
        proc, whole = key[0], key[position]
        self._credit[proc] -= len(whole)
        if self._is_worth_trying(proc.location, len(whole)):
            folding = [(FoldProof, 1), (FoldProof, 2)] if type(whole) is not tuple else []
            for kind, smallest in folding + [(HalvingProof, 2)] * (type(whole) is not Map):
                make = partial(kind, self, key=key, position=position, smallest=smallest)
                pool = Pool(range(len(whole)) if type(whole) is tuple else whole)
                if (result := self._attempt(proc, make, pool)) is not NOTHING:
                    self._succeeded(proc.location, f"fold `{proc.name}`")
                    return Folded(*result)
                if proc.location in self._too_slow:
                    break
            self._credit[proc] -= len(whole) ** 2 // _MOST_NESTED
        return None

    def loop(self, loop: Loop) -> list[Skip] | None:
        """The places from which the loop can go on without losing an outcome, or `None` if there is no proof."""
        location, waiting = loop.statement.location, loop.statement.waiting
        wholes: list[tuple[type[LoopProof], core.Var, Value]]
        if waiting:
            numbered = items.waiting_items(loop.variables[core.items_of(loop.statement)], loop.variables[waiting])
            wholes = [(LoopProof, waiting, range(len(numbered)))] if len(numbered) > 1 else []
        else:
            wholes = [(FillingProof, var, rest) for var, rest in still_to_do(loop).items()]
            wholes += [
                (LoopProof, var, one) for var, one in loop.variables.items() if var.mutable and _has_several(one)
            ]
        if not wholes or not self._is_worth_trying(location, max(len(whole) for *_, whole in wholes)):
            return None
        skips: Any = self._search(loop, numbered) if waiting else NOTHING
        for kind, counter, whole in wholes:
            if skips is NOTHING:
                skips = self._attempt(loop.statement, partial(kind, self, start=loop, counter=counter), Pool(whole))
        if skips is NOTHING:
            return None
        self._succeeded(location, "loop")
        return list(skips)

    def _search(self, loop: Loop, numbered: list[tuple[int, Value]]) -> Any:
        """The skips of a loop that only looks for something, or `NOTHING` if it does more."""
        statement, machine, store = loop.statement, self.machine, self.machine.store
        if id(statement) not in self._passes:
            self._passes[id(statement)] = Passes(statement, list(loop.variables), len(loop.store))
        machine.store = loop.store or store
        try:
            leaving = self._passes[id(statement)].leaving(machine, self.depth, numbered, loop.variables)
        except (Unproved, Escape):
            machine.model.active.clear()
            return NOTHING
        finally:
            machine.store = store
        assert statement.waiting
        finished = Skip(loop.variables | {statement.waiting: 0}, loop.store, len(numbered) - 1)
        return [only_pass(loop, one) for one in leaving] or [finished]

    def known_call(self, interpreter: Interpreter, key: Key) -> Value:
        """The result of a call that involves no symbol and no state, or else `NOTHING`.

        One that chooses may be a fold, or may only call some; then it is left to the interpreter, unless it recurs.
        """
        if key[0].stateful or not all(map(is_known, key)):
            return NOTHING
        return mapped(lambda *call: self._known_call(interpreter, call), *key)

    def _known_call(self, interpreter: Interpreter, key: Key) -> Value:
        try:
            return self.machine.apply(self.depth, key)
        except Escape:
            self.machine.model.active.clear()
            if key[0].underdetermined and (folded := self.fold(key)):
                return folded.value
            if key[0] in interpreter.calls:
                raise
            return NOTHING
