"""Decides when to attempt a proof that order cannot matter. If it fails, the search goes on as if nothing was tried."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator

from loosely.logic.commute.backoff import BackOff
from loosely.logic.commute.interpreter import Evaluators, Interpreter, Stopped, Variables
from loosely.logic.commute.proofs import FoldProof, HalvingProof, Impatient, LoopProof, Proof
from loosely.logic.commute.symbols import Symbol, Unproved
from loosely.vdm import core
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.machine import ENDINGS, Key, Machine
from loosely.vdm.run.models import Escape
from loosely.vdm.values import NOTHING, Map, Value

_MOST_NESTED = 8
_NO_PROOF = (Unproved, Stopped, Escape, Exited, *ENDINGS)


def _has_several(value: Value) -> bool:
    return type(value) in (frozenset, Map) and len(value) > 1


class Shortcuts:
    """`used` counts the proofs that succeeded, by a description of each fold and loop."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.used: Counter[str] = Counter()
        self.depth = 0
        self.evaluators: Evaluators = {}
        self._proofs = BackOff()  # by the identity of a fold or a loop
        self._too_slow: set[int] = set()
        self._nested = 0

    def _worth_trying(self, subject: object) -> bool:
        return self._proofs.is_worth_trying(id(subject)) and self._nested < _MOST_NESTED

    @contextlib.contextmanager
    def _trying(self, subject: object, proof: Proof, description: str) -> Iterator[None]:
        active, store, attend = self.machine.model.active, self.machine.store, self.machine.attend
        self._nested += 1
        self.machine.attend = lambda: proof.attend(attend)
        try:
            yield
        except _NO_PROOF:
            active.clear()
        except Impatient as error:
            if error.args[0] is not proof:
                raise
            active.clear()
            self._too_slow.add(id(subject))
        else:
            self._proofs.succeeded(id(subject))
            self.used[description] += 1
        finally:
            self._nested -= 1
            self.machine.store, self.machine.attend = store, attend

    def fold(self, key: Key) -> Value:
        """The call's one result, or `NOTHING` if there is no proof."""
        proc = key[0]
        positions = [i for i, value in enumerate(key) if _has_several(value)]
        if positions and proc.kind == "function" and not proc.slots and self._worth_trying(proc):
            for position in positions:
                for kind, smallest in ((FoldProof, 1), (FoldProof, 2), (HalvingProof, 2)):
                    if id(proc) in self._too_slow:
                        return NOTHING
                    proof = kind(self, key, position, smallest)
                    with self._trying(proc, proof, f"fold `{proc.name}` at {proc.location}"):
                        return proof.result()
        return NOTHING

    def loop(self, loop: core.Loop, variables: Variables, store: Key) -> tuple[Variables, Key, int] | None:
        """The variables and the store after the last pass, and the number of choices that the passes would make."""
        if loop.waiting:
            counters = [loop.waiting] if variables[loop.waiting].bit_count() > 1 else []
        else:
            counters = [var for var, value in variables.items() if var.mutable and _has_several(value)]
        if counters and self._worth_trying(loop.body):
            for counter in counters:
                if id(loop.body) in self._too_slow:
                    return None
                proof = LoopProof(self, loop, counter, variables, store)
                with self._trying(loop.body, proof, f"loop at {loop.location}"):
                    return proof.result()
        return None

    def known_call(self, interpreter: Interpreter, key: Key) -> Value:
        """The result of a call that involves no symbol and no state, or else `NOTHING`.

        One that chooses may be a fold, or may only call some; then it is left to the interpreter, unless it recurs.
        """
        if key[0].stateful or any(isinstance(part, Symbol) for part in key):
            return NOTHING
        try:
            return self.machine.apply(self.depth, key)
        except Escape:
            self.machine.model.active.clear()
            if (result := self.fold(key)) is NOTHING and key[0] in interpreter.calls:
                raise
            return result
