"""One step: from a configuration, by a call, to its transitions. Each semantics has it, and every tool is built on it.

    step = session.start("relational").step(call)
    for end, witness in step.transitions: ...     # how the call ends, in each model
    step.after().step(another)                    # the next call, in the models in which that one returned

The configurations are `OrdinaryRun` and `EveryRun` in imperative.py, and `History` in logic/engine/history.py.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from loosely.vdm.run.ends import End, Returned
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.recording import Witness
from loosely.vdm.values import Value

Keep = Callable[[End], bool]  # picks the ends whose models go on
_FUEL_GROWTH = 8


class Transition(NamedTuple):
    """An end of the call, and one model that has it.

    The witness is for running, in turn, the earlier calls that were not made aside and then this one. A semantics that
    keeps no choices gives none.
    """

    end: End
    witness: Witness | None


class Configuration(Protocol):
    """The models that have got through some calls, each with the store that it left and the functions it has fixed."""

    @property
    def machine(self) -> Machine:
        """What its calls run on. Whoever steps must have a `Budget` running on it."""

    def step(self, call: Key, *, aside: bool = False, fuel: float = math.inf) -> Step:
        """What the call does in these models. The configuration stays as it is.

        A call that is made `aside` runs from the initial state, and its models go on with the store that they had.
        A semantics that searches truncates the step once it has made `fuel` rows.
        """


def has_returned(end: End) -> bool:
    return isinstance(end, Returned)


def returning(value: Value) -> Keep:
    """Keeps the models in which the call returned a value that equals this one."""
    return lambda end: isinstance(end, Returned) and end.value == value


class Step(NamedTuple):
    """Unless it is `truncated`, each end that the call has in some model is among the `transitions`, once or more."""

    transitions: Iterable[Transition]  # lazy, so to be read once, and while the budget is running
    narrow: Callable[[Keep], Configuration]  # how the semantics makes what `after` gives
    truncated: bool = False

    def after(self, keep: Keep = has_returned) -> Configuration:
        """The models, if any, whose end is one to keep. Only after a call aside can one go on that did not return."""
        return self.narrow(keep)


def rounds(configuration: Configuration, call: Key, fuel: float, *, aside: bool = False) -> Iterator[Step]:
    """The same step with ever more fuel, until it is whole, so that who wants a few ends need not wait for them all."""
    while True:
        yield (step := configuration.step(call, aside=aside, fuel=fuel))
        if not step.truncated:
            return
        fuel *= _FUEL_GROWTH
