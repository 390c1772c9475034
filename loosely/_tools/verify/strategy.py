"""A type's values as a Hypothesis strategy. Hypothesis takes the decisions, so it can shrink what it finds."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from loosely._run.session import Session
from loosely._tools.verify.supply import Supply
from loosely.bridge.data.convert import to_python
from loosely.logic.specimens import Rejected, Specimens
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.run.supervisor import Budget, supervised
from loosely.vdm.source import SpecError
from loosely.vdm.values import Value, types
from loosely.vdm.values.types import Type, TypeDefinition

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

T = TypeVar("T")
_LARGEST_SIZE = 8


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
    type_, supply = supervised(lambda: session.type_named(written)), Supply(session)
    held = types.definitions_in(type_)
    if any(map(types.holds_functions, [type_, *(field.type for one in held for field in one.fields)])):
        raise SpecError(f"there is no strategy for `{written}`: a function has no form as Python data")
    supply.focus(clause.node for one, clause in session.program.spec.invariants.items() if one in held)
    supplier = _Supervised(supply)

    @strategies.composite
    def values(draw: DrawFn) -> Any:
        maker = Specimens(supplier, lambda count: draw(strategies.integers(0, count - 1)))
        maker.begin(size := maker.below(_LARGEST_SIZE + 1), pooling=True)
        try:
            return to_python(maker.kind(type_).drawn(size))
        except (Rejected, ValueError, *ENDINGS):
            reject()

    return values()
