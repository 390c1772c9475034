"""Makes edits atomic, and tells the violations that an edit brings from those that a loaded file already had."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from loosely.prolog.model import Draft, GraphViolation, Place, Violation, refusal
from loosely.prolog.store import Store, chunks
from loosely.prolog.validators import UNDEFINED, Validators


class Ledger:
    """Its methods take the `graph` only to hand it to validators that are written in Python."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.validators = Validators(store)
        self.known: dict[int, list[Violation]] = {}  # by component; each has one reason
        self.places: dict[int, Place] = {}
        self.replaced: list[tuple[int, list[Violation]]] = []  # what `known` held before the open edits
        self.marks = itertools.count()
        self.depth = 0
        self.deferring = False

    @contextlib.contextmanager
    def atomic(self, graph: object, *, defer: bool = False) -> Iterator[None]:
        """What the block changes is checked when it ends, unless an outer block defers that, and else undone."""
        with self.store.lock:
            if self.store.reads is not None:
                raise RuntimeError("a validator may not edit the graph")
            mark, kept, depth, deferring = next(self.marks), len(self.replaced), self.depth, self.deferring
            try:
                self.depth, self.deferring = depth + 1, deferring or defer
                self.store.do(f"mark({mark})")
                yield
                if defer and not deferring:
                    self._recheck(graph, self.store.ask(f"affected({mark})"))
            except BaseException:
                self._rollback(mark, kept)
                raise
            finally:
                self.depth, self.deferring = depth, deferring
            if not depth:
                self.replaced.clear()
                self.store.do("commit")

    def _rollback(self, mark: int, kept: int) -> None:
        self.store.do(f"rollback({mark})")
        while len(self.replaced) > kept:
            self._record(*self.replaced.pop())

    def _record(self, component: int, faults: list[Violation]) -> None:
        if faults:
            self.known[component] = faults
        else:
            self.known.pop(component, None)

    def _faults(self, graph: object, components: Sequence[int]) -> Iterator[tuple[int, Violation]]:
        for chunk in chunks(components):
            for component, rule, ancestor, parts in self.store.ask(f"faults({list(chunk)})"):
                if isinstance(rule, str):
                    yield component, self.store.violation(component, rule, ancestor, parts)
                elif fault := self.validators.fault(graph, component, rule, ancestor):
                    yield component, fault

    def _recheck(self, graph: object, components: Sequence[int]) -> None:
        remaining: dict[int, list[Violation]] = {number: [] for number in components if number in self.known}
        for component, fault in self._faults(graph, components):
            if fault.rule == UNDEFINED or fault not in self.known.get(component, ()):  # nothing vouches for the first
                raise refusal(fault)
            remaining[component].append(fault)
        for component, faults in remaining.items():
            self.replaced.append((component, self.known[component]))
            self._record(component, faults)

    def survey(self, graph: object, components: Sequence[int]) -> None:
        """Records the violations of these components, and refuses none."""
        found: dict[int, list[Violation]] = {number: [] for number in components if number in self.known}
        for component, fault in self._faults(graph, components):
            if fault.rule != UNDEFINED or fault.ancestor == fault.component:  # said once, not of every descendant
                found.setdefault(component, []).append(fault)
        for component, faults in found.items():
            self._record(component, faults)

    def load(self, graph: object, draft: Draft) -> None:
        store = self.store
        store.load(draft.components)
        numbers = range(len(store.symbols))
        try:
            for span in chunks(numbers):
                store.do(f"must_be_sound({span[0]},{span[-1]})")
        except GraphViolation as fatal:
            place = Place(draft.file, draft.lines.get(fatal.component))
            raise refusal(dataclasses.replace(fatal.args[0], location=place)) from None
        self.survey(graph, numbers)
        self.places = {number: Place(draft.file, draft.lines.get(store.symbols[number])) for number in self.known}

    def violations(self) -> list[Violation]:
        """One for each component and rule."""
        merged = []
        for component, faults in self.known.items():
            for rule in {fault.rule for fault in faults}:
                alike = sorted((fault for fault in faults if fault.rule == rule), key=lambda fault: fault.reasons)
                reasons = tuple(dict.fromkeys(fault.reasons[0] for fault in alike))
                merged.append(dataclasses.replace(alike[0], reasons=reasons, location=self.places.get(component)))
        return sorted(merged, key=lambda violation: (violation.component, violation.rule))
