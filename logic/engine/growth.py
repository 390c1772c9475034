"""Finds the choice that has made a search large, for a result that is incomplete."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from loosely.vdm.core import Proc, Site
from loosely.vdm.source import Location

_WITHIN_REACH = 22  # elements: all the subsets of so many take minutes, and each further one doubles that


class Tally:
    """How often a site has offered a real choice, and how many alternatives there were."""

    __slots__ = ("alternatives", "most", "proc", "times")

    def __init__(self, proc: Proc) -> None:
        self.proc = proc
        self.times = self.alternatives = self.most = 0

    def add(self, count: int) -> None:
        self.times += 1
        self.alternatives += count
        if count > self.most:
            self.most = count


class Cause(NamedTuple):
    """Why a search is large, in words. It may be known to have done at most some `share` of its work."""

    text: str
    share: float = 1


def cause(tallies: Mapping[Site, Tally], refused: Mapping[Location | None, str] | None) -> Cause | None:
    """The choice with the most alternatives in all, given why proofs were `refused`, if any were tried."""
    if not tallies:
        return None
    site, tally = max(tallies.items(), key=lambda pair: pair[1].alternatives)
    what = f"the choice of {', '.join(f'`{name}`' for name in site.names) or 'a match'} at {site.location}"
    times = "once" if tally.times == 1 else f"{tally.times:,} times"
    text = f"{what} was made {times}, with up to {tally.most:,} alternatives"
    places = [
        site.location,
        *(place for place in refused or () if place and _encloses(place, tally.proc, site)),
        tally.proc.location,
    ]
    why = next((refused[place] for place in places if place in refused), None) if refused else None
    share = min(1, tally.times / 2**tally.most) if tally.most <= _WITHIN_REACH else 0  # each subset is met once or more
    if refused is None:
        return Cause(f"{text}; shortcuts are turned off", share)
    if why is None:
        return Cause(f"{text}; no proof applies, as it does not take the elements of a fold or a loop")
    return Cause(f"{text}; no proof covers its orders, because {why}", share)


def _encloses(loop: Location, proc: Proc, site: Site) -> bool:
    """Whether the place is that of a loop which starts within the procedure, and before the site."""
    return loop.file == site.location.file and proc.location.offset < loop.offset < site.location.offset
