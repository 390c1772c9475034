"""What is found to be wrong with a text before it runs."""

from __future__ import annotations

from typing import NamedTuple

from loosely.vdm.source import Location, SpecError


class Diagnostic(NamedTuple):
    """A fault in the text from `location` up to `end`. The `code` is a stable name for its kind."""

    severity: str  # `error` or `warning`
    code: str
    message: str
    location: Location
    end: Location

    def exception(self) -> SpecError:
        return SpecError(self.message, self.location)
