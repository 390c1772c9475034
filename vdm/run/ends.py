"""The three ways in which a call can end in one model."""

from __future__ import annotations

from typing import NamedTuple

from loosely.vdm.source import Location
from loosely.vdm.values import Value

Store = tuple[Value, ...]  # by slot, the state of each module; `None` for one that has not been initialised yet


class Returned(NamedTuple):
    value: Value
    store: Store


class Failed(NamedTuple):
    """The specification is at fault in this model. That is an outcome, as a value is."""

    kind: str
    message: str
    location: Location | None


class CutOff(NamedTuple):
    """The model cannot be followed further. That is no outcome: it makes a result incomplete."""

    message: str
    location: Location | None
    refused: bool = False  # whether it met a construct that cannot be executed, and not a limit of size

    @property
    def reason(self) -> str:
        return self.message + (f" at {self.location}" if self.location else "")


Ending = Failed | CutOff  # a run's *result*, and the first item of a row, is a bare value or one of these
End = Returned | Ending


def result_of(end: End) -> Value:
    """The bare value, or else the ending."""
    return end.value if isinstance(end, Returned) else end


def is_refusal(result: Value) -> bool:
    return isinstance(result, CutOff) and result.refused
