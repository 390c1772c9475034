"""What a substitution holds during a search.

`FLOW` is bound to where evaluation stands, and to the rows that have got there. The only other variables are the
*pinned* calls, whose uses must agree. So one kanren state stands for all the models that agree on those calls.
"""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

from loosely.logic.engine.plan import BasicBlock
from loosely.logic.engine.rows import Rows, merge
from loosely.logic.engine.tables import Activation
from loosely.logic.terms import LogicVar, State


class Flow(tuple[BasicBlock, Rows, Activation]):
    """The rows at the start of a block. It is made from a tuple, which is twice as fast as making a `NamedTuple`."""

    __slots__ = ()
    if TYPE_CHECKING:
        block: BasicBlock
        rows: Rows
        activation: Activation
    else:
        block, rows, activation = (property(operator.itemgetter(index)) for index in range(3))


FLOW = LogicVar()


def merged(states: list[State]) -> list[State]:
    """One state for each distinct set of pins, with the union of the rows. All must be at the same block."""
    if len(states) < 2:
        return states
    by_pins: dict[frozenset[Any], State] = {}
    for state in states:
        pins = frozenset([pair for pair in state.items() if pair[0] is not FLOW]) if len(state) > 1 else frozenset()
        kept = by_pins.setdefault(pins, state)
        if kept is not state:
            merge(kept[FLOW].rows, state[FLOW].rows)
    return list(by_pins.values())
