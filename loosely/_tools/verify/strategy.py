"""A type's values as a Hypothesis strategy. Hypothesis takes the decisions, so it can shrink what it finds."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

from loosely._run.session import Session
from loosely._tools.verify.supply import Supply
from loosely.bridge.data.convert import to_python
from loosely.logic.specimens import Rejected, Specimens
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.run.supervisor import Budget, supervised
from loosely.vdm.source import SpecError
from loosely.vdm.values import NOTHING, Value, types
from loosely.vdm.values.types import Type, TypeDefinition

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

T = TypeVar("T")
_SIZE, _WIDTHS = 8, (20, 4, 12, 100, 100, 1000, 1000, 10**4, 10**6, 10**9, 10**12)
_EFFORT, _FIRST_DRAWS = 16, 8
_BLOCK = 128  # bytes in one draw. Of many small draws, Hypothesis would leave most at their least


class _Supervised:
    """A supply for the thread on which Hypothesis draws. What may need a deep stack is a job of its own."""

    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.compiled: set[TypeDefinition] = set()  # those whose invariants have run
        self.mentioned = functools.cache(lambda type_: self._ask(lambda: supply.mentioned(type_)))

    def _ask(self, question: Callable[[], T]) -> T:
        def job() -> T:
            with Budget(self.supply.machine).running():
                return question()

        return supervised(job)

    def admits(self, definition: TypeDefinition, value: Value) -> bool:
        if definition in self.compiled:
            return self.supply.admits(definition, value)
        self.compiled.add(definition)
        return self._ask(lambda: self.supply.admits(definition, value))

    def solved(self, type_: Type) -> Sequence[Value]:
        return self._ask(lambda: self.supply.solved(type_))

    def functions(self, type_: Type) -> Sequence[Value]:
        return ()


def strategy(session: Session, written: str) -> SearchStrategy[Any]:
    try:
        from hypothesis import reject, strategies
    except ImportError:
        raise ImportError("`strategy` needs Hypothesis: pip install hypothesis") from None
    if not isinstance(written, str):
        raise TypeError(f"the type must be VDM text in a string, not a {type(written).__name__}")
    type_, supply = supervised(lambda: session.type_named(written)), Supply(session, _EFFORT)
    held = types.definitions_in(type_)
    if any(map(types.holds_functions, [type_, *(field.type for one in held for field in one.fields)])):
        raise SpecError(f"there is no strategy for `{written}`: a function has no form as Python data")
    supply.focus(clause.node for one, clause in session.program.spec.invariants.items() if one in held)
    supplier = _Supervised(supply)

    def drawn(below: Callable[[int], int]) -> Any:
        maker = Specimens(supplier, below)
        maker.width, maker.sharing, maker.pooling = (
            maker.pick(_WIDTHS),
            maker.pick((0, 2, 7)) if held else 0,
            bool(held),
        )
        maker.refuel(_SIZE)
        try:
            return to_python(maker.kind(type_).drawn(_SIZE))
        except (Rejected, ValueError, *ENDINGS):
            return NOTHING

    for seed in range(_FIRST_DRAWS):  # the solver's time would count against Hypothesis's checks
        drawn(Random(seed).randrange)

    @strategies.composite
    def values(draw: DrawFn) -> Any:
        blocks = iter(lambda: draw(strategies.binary(min_size=_BLOCK, max_size=_BLOCK)), None)
        stream = itertools.chain.from_iterable(blocks)

        def below(count: int) -> int:
            length = count.bit_length() // 8 + 1
            return int.from_bytes(itertools.islice(stream, length)) * count >> 8 * length

        return reject() if (value := drawn(below)) is NOTHING else value

    return values()
