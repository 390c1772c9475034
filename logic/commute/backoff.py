"""The rule for a quick way that may not work: what keeps failing is tried ever more rarely."""

from __future__ import annotations

from collections.abc import Hashable

_ALWAYS_TRIED = 4


class BackOff:
    def __init__(self) -> None:
        self._occasions: dict[Hashable, int] = {}  # since the last success

    def is_worth_trying(self, subject: Hashable) -> bool:
        """Whether this is one of the first few occasions since the last success, or else the 8th, 16th and so on."""
        occasions = self._occasions[subject] = self._occasions.get(subject, 0) + 1
        return occasions <= _ALWAYS_TRIED or not occasions & (occasions - 1)

    def succeeded(self, subject: Hashable) -> None:
        self._occasions[subject] = 0
