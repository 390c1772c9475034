"""Larsen's algorithm as one of the semantics, and the errata that explain where it differs from the others."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import NamedTuple

from loosely._results.outcomes import canonical, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result
from loosely._run.settings import Settings
from loosely.larsen import syntax
from loosely.larsen._algorithm import Evaluator
from loosely.larsen._pairs import ERRATA, Error, Pairs
from loosely.larsen._translate import translate
from loosely.vdm import limits
from loosely.vdm.program import Program
from loosely.vdm.run.ends import Failed
from loosely.vdm.run.machine import Machine
from loosely.vdm.run.supervisor import Budget, Stop, deadline_in
from loosely.vdm.values import Value, product


def pairs(
    expression: syntax.Expr, definitions: syntax.Definitions, faulty: Collection[str], deadline: float = math.inf
) -> Pairs:
    """His (value, model) pairs, with the `faulty` errata left unmended. Must be called within `supervised`."""
    machine = Machine(0, False)
    with Budget(machine).running() as budget:
        budget.until(deadline)
        evaluator = Evaluator(faulty, machine.poll)
        evaluator.install(definitions)
        return evaluator.evaluate(expression)


class Translation(NamedTuple):
    expression: syntax.Expr
    definitions: syntax.Definitions

    @staticmethod
    def of(program: Program, text: str, arguments: Mapping[str, Value]) -> Translation:
        return Translation(
            *translate(program.query(program.parse(text), list(arguments)), program.spec.tables, arguments)
        )

    def found(self, faulty: Collection[str], deadline: float) -> list[Value]:
        """The value or `Error` of each pair."""
        try:
            return [value for value, _ in pairs(*self, faulty, deadline)]
        except Error as error:
            return [error]

    def result(self, replayer: Replayer, settings: Settings) -> Result:
        """The outcomes. The algorithm has nothing to show until it ends, and no choices that could be replayed."""
        started = time.monotonic()
        try:
            found = self.found(ERRATA, deadline_in(settings.timeout))
        except (Stop, limits.LimitError) as stop:
            return Result([], stop.reason if isinstance(stop, Stop) else str(stop))
        states = [None] * len(replayer.program.states)
        results = [
            Failed(one.kind, str(one), None) if isinstance(one, Error) else product(one, *states)
            for one in dict.fromkeys(found)
        ]
        kept = canonical(results)[: settings.max_outcomes]
        reason = f"there are more than {len(kept):,}" if len(kept) < len(results) else None
        stats = {"pairs": len(found), "seconds": time.monotonic() - started}
        return Result([outcome(replayer._replace(has_models=False), result, None) for result in kept], reason, stats)

    def errata(self, right: Iterable[Value], deadline: float) -> list[str] | None:
        """A least set of errata whose mending gives the right outcomes, or `None` if mending them all does not."""

        def gives_right(faulty: Collection[str]) -> bool:
            try:
                return _kinds(self.found(faulty, deadline)) == wanted
            except limits.LimitError:
                return False

        wanted = _kinds(right)
        if not gives_right(()):
            return None
        harmless: set[str] = set()
        for erratum in dict.fromkeys(["one-failure-aborts", *reversed(ERRATA)]):  # the broad ones are cleared first
            if gives_right(harmless | {erratum}):
                harmless.add(erratum)
        return [erratum for erratum in ERRATA if erratum not in harmless]


def _kinds(found: Iterable[Value]) -> set[Hashable]:
    """The distinct values, and one item for all the failures."""
    return {Error if isinstance(one, (Error, Failed)) else one for one in found}
