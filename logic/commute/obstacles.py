"""Keeps, for each choice, the most telling reason why a proof has failed to cover it."""

from __future__ import annotations

from collections.abc import Collection

from loosely.logic.commute.columns import Unproved
from loosely.vdm import core
from loosely.vdm.run.machine import Impatient
from loosely.vdm.run.models import Escape
from loosely.vdm.source import Location

_UNKNOWN = "a step does something for which there is no rule"


class Obstacles:
    def __init__(self) -> None:
        self._reasons: dict[Location, tuple[tuple[bool, bool], str]] = {}  # by site, each after its rank

    def at(self, site: core.Site) -> str | None:
        return self._reasons[site.location][1] if site.location in self._reasons else None

    def note(self, body: core.Block, sites: Collection[core.Site], error: BaseException) -> None:
        """Notes the error that ended the proof for a body, whose steps took their elements at these sites.

        A proof that did not get so far may only have had the wrong collection, so its reason ranks lower.
        """
        reason = _complaint(error)
        rank = (bool(sites), reason != _UNKNOWN)
        for site in sites or [one.site for one in core.statements(body) if type(one) is core.Choose]:
            if site.location not in self._reasons or rank > self._reasons[site.location][0]:
                self._reasons[site.location] = rank, reason


def _complaint(error: BaseException) -> str:
    if isinstance(error, Unproved):
        return str(error) or _UNKNOWN
    if isinstance(error, Impatient):
        return "the proof gave up in code that perhaps no model runs"
    return "a step makes a further choice" if isinstance(error, Escape) else "it fails in some order"
