"""How the structures say that a condition is broken."""

from __future__ import annotations

from typing import Any, Literal


class ContractError(Exception):
    """An operation was refused, or undone, because `condition` does not hold. `found` says what holds instead."""

    def __init__(
        self, operation: str, condition: str, found: str = "", kind: Literal["pre", "invariant", "post"] = "pre"
    ) -> None:
        super().__init__(operation, condition, found, kind)
        self.operation = operation
        self.condition = condition
        self.found = found
        self.kind = kind

    def __repr__(self) -> str:
        """Not from `args`, since a structure names the operation after the error is made."""
        return f"{type(self).__name__}({str(self)!r})"

    def __str__(self) -> str:
        verb = "fails to ensure" if self.kind == "post" else "requires"
        return f"{self.operation} {verb} that {self.condition}" + (f", but {self.found}" if self.found else "")


class PositionError(ContractError, IndexError):
    """There is no element there."""


class HeapFullError(ContractError):
    """There are too few free cells."""


class IterationError(ContractError, RuntimeError):
    """A structure changed its shape under an iterator."""

    @classmethod
    def of(cls, structure: object) -> IterationError:
        return cls(f"{type(structure).__name__}.iter", "no element is added, removed or relinked during iteration")


def is_natural(number: Any) -> bool:
    return type(number) is int and number >= 0


def shown(thing: Any, width: int = 40) -> str:
    """A short `repr`. Positions in a deep tree have more digits than Python will print."""
    if type(thing) is int and thing.bit_length() > 3 * width:
        return f"<{thing.bit_length()}-bit number>"
    text = repr(thing)
    return text if len(text) <= width else text[: width - 3] + "..."
