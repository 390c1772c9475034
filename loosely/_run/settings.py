"""How a specification is read, and how an expression is evaluated; and the checks on what a user gives for those."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from loosely.vdm.program import CHECKS, Options
from loosely.vdm.run.ends import Store
from loosely.vdm.syntax.parser import RELEASES
from loosely.vdm.values import NOTHING, Value

SEMANTICS = ("relational", "imperative", "reference", "published")
SPLITS = ("any", "nonempty")
_WIND_UP, _WIND_UP_SECONDS = 0.25, 1.0  # a share of the time, and the least


class Settings(NamedTuple):
    semantics: str = "relational"  # besides the public ones, `ordinary` makes just that run
    timeout: float | None = None
    max_outcomes: int | None = None
    progress: Callable[[str], None] | None = None
    compiled_first: bool = True
    shortcuts: bool = True
    wanted: Value = NOTHING  # stop as soon as a model gives this value
    store: Store | None = None  # to start from, in place of the initial one

    def deadline_to_wind_up(self, started: float) -> float:
        """When work that follows the search, and that starts now, must end."""
        if self.timeout is None:
            return math.inf
        return max(started + self.timeout, time.monotonic() + max(_WIND_UP * self.timeout, _WIND_UP_SECONDS))


def checked_options(release: str | None, module: str | None, splits: str, skip_checks: Iterable[str]) -> Options:
    skipped = frozenset([skip_checks] if isinstance(skip_checks, str) else skip_checks)
    _require_one_of("release", release or RELEASES[0], RELEASES)
    _require_one_of("splits", splits, SPLITS)
    for kind in skipped:
        _require_one_of("each of skip_checks", kind, CHECKS)
    return Options(release, module, splits, skipped)


def checked_settings(semantics: str, timeout: float | None, max_outcomes: int | None) -> Settings:
    _require_one_of("semantics", semantics, SEMANTICS)
    if max_outcomes is not None and max_outcomes < 1:
        raise ValueError("max_outcomes must be at least 1")
    return Settings(semantics, checked_timeout(timeout), max_outcomes)


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is not None and not timeout >= 0:
        raise ValueError("timeout cannot be negative")
    return timeout


def _require_one_of(what: str, given: str, allowed: tuple[str, ...]) -> None:
    if given not in allowed:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, allowed))}, not {given!r}")
