"""Makes edits atomic, and tells the violations that an edit brings from those that a loaded file already had."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from loosely.prolog.model import (
    Constraint,
    Draft,
    GraphViolation,
    Place,
    Unchecked,
    Violation,
    refusal,
    reworded,
    shown,
)
from loosely.prolog.naming import Naming
from loosely.prolog.store import Store, chunks
from loosely.prolog.validators import UNDEFINED, Validators


class Ledger:
    """Its methods take the `graph` only to hand it to validators that are written in Python."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.validators = Validators(store)
        self.known: dict[int, list[Violation]] = {}  # by component; each has one reason
        self.places: dict[str, Place] = {}
        self.notes: list[Unchecked] = []  # what the readers could not check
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
                raise refusal(Naming(self.store).labelled(fault))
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
            place = draft.places.get(fatal.component) or Place(draft.file, None)
            raise refusal(dataclasses.replace(fatal.args[0], location=place)) from None
        self.survey(graph, numbers)
        self.places, self.notes = draft.places, [*draft.undeclared.values(), *draft.unchecked.values()]

    def violations(self) -> list[Violation]:
        return self._merged(fault for faults in self.known.values() for fault in faults)

    def _merged(self, faults: Iterable[Violation]) -> list[Violation]:
        """One for each component and rule, with its place and labels."""
        groups, naming, merged = defaultdict(list), Naming(self.store), []
        for fault in faults:
            groups[fault.component, fault.rule].append(fault)
        for (component, _), alike in sorted(groups.items()):
            alike.sort(key=lambda fault: fault.reasons)
            reasons = tuple(dict.fromkeys(fault.reasons[0] for fault in alike))
            cited = {name: word for fault in alike for name, word in fault.cited.items()}
            whole = dataclasses.replace(alike[0], reasons=reasons, location=self.places.get(component), cited=cited)
            merged.append(naming.labelled(whole))
        return merged

    def audit(self, graph: object, owner: int, constraint: Constraint) -> list[Violation]:
        """What would break the constraint if the owner had it. The graph stays as it is."""
        store, mark = self.store, next(self.marks)
        if store.reads is not None:
            raise RuntimeError("a validator may not audit the graph")
        try:
            store.do(f"mark({mark}),add_constraint({owner},{store.validator_term(constraint)})")
            faults = [fault for _, fault in self._faults(graph, store.all("C", f"isa(C,{owner})"))]
        finally:
            store.do(f"rollback({mark})")
        return self._merged(fault for fault in faults if fault.rule == constraint.validator)

    def impose(self, graph: object, owner: int, constraint: Constraint) -> None:
        """Adds the constraint, as if the file had had it: what breaks it is recorded, not refused."""
        self.store.do(f"add_constraint({owner},{self.store.validator_term(constraint)}),commit")
        self.survey(graph, self.store.all("C", f"isa(C,{owner})"))

    def unchecked(self) -> list[Unchecked]:
        store, naming, found = self.store, Naming(self.store), []
        rows = (row for span in chunks(range(len(store.symbols))) for row in store.ask(f"doubts({span[0]},{span[-1]})"))
        for doubt in dict.fromkeys(store.violation(*row) for row in rows):
            text = f"cannot tell whether {shown(doubt.component)} conforms: {doubt.reasons[0]}"
            message, identity = reworded(text, naming.labelled(doubt).cited), naming.identified(text, doubt.cited)
            found.append(Unchecked(doubt.component, message, self.places.get(doubt.component), identity))
        return self.notes + sorted(found, key=lambda one: one[:2])
