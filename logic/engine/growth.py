"""Finds what has made a search large, for a result that is incomplete."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from loosely.vdm.core import Proc, Site
from loosely.vdm.source import plural
from loosely.vdm.values import Map, Value, exact
from loosely.vdm.values.items import Items

_WITHIN_REACH = 22  # elements: all the subsets of so many take minutes, and each further one doubles that
_WATCHED = 100_000  # elements that are compared for one site; a search of subsets shows itself long before
_OTHER_FORM = "this form of fold or loop has none"
_ROWS_PER_CALL = 8  # with more, it is rows that have multiplied
_FEW = 100  # rows or calls, which cannot themselves have used up a budget


class Tally:
    """How often a site has offered a real choice, and how many alternatives there were.

    It `takes_elements` in a loop in any order, or once it has chosen from two parts of one size of its widest source.
    """

    __slots__ = ("_compared", "_parts", "_widest", "alternatives", "most", "takes_elements", "times")

    def __init__(self) -> None:
        self.times = self.alternatives = self.most = 0
        self.takes_elements = False
        self._compared = 0
        self._widest: Value = ()
        self._parts: dict[int, Value] = {}  # by size

    def add(self, count: int, source: Value) -> None:
        """Counts a choice. Its `source` is a collection or, where a test thins that out, the list of alternatives."""
        self.times += 1
        self.alternatives += count
        if count > self.most:
            self.most = count
        if not self.takes_elements and self._compared < _WATCHED:
            self._watch(source)

    def _watch(self, source: Value) -> None:
        if type(source) is tuple:
            self.takes_elements = bool(source) and type(source[0]) is Items
        elif type(source) in (frozenset, Map, list):
            if len(source) > len(self._widest):
                self._widest = source
            elif len(source) < len(self._widest) and self._parts.setdefault(len(source), source) is not source:
                self._compared += len(self._widest)
                widest, one, two = ({*map(exact, keys)} for keys in (self._widest, source, self._parts[len(source)]))
                self.takes_elements = one != two and one | two <= widest


class Cause(NamedTuple):
    """Why a search is large, in words. It may be known to have done at most some `share` of its work."""

    text: str
    share: float = 1


def _kept(calls: Counter[Proc], least: int) -> Cause | None:
    """The procedure that has most of the calls, if those are many, and more than the `least`."""
    for proc, count in calls.most_common(1):
        if count > max(least, _FEW):
            what = f"`{proc.name}` at {proc.location}"
            return Cause(f"{what} may lead to a choice, so each of {count:,} calls of it was kept with its arguments")
    return None


def of_ordinary_run(calls: Counter[Proc], choices: int) -> Cause | None:
    """Why the ordinary run has not ended, given the calls that it keeps and the real choices that it has made."""
    unended = Cause(f"the ordinary run had not ended after {plural(choices, 'choice')}, so no search was begun")
    return _kept(calls, 0) or (unended if choices else None)


def cause(
    tallies: Mapping[Site, Tally], calls: Counter[Proc], rows: int, obstacle: Callable[[Site], str | None] | None
) -> Cause:
    """The choice with the most alternatives in all, with the `obstacle` to its proof if proofs were tried.

    If the search has made more `calls` of one procedure than that, or hardly any `rows`, no choice is to blame.
    """
    alternatives = sum(tally.alternatives for tally in tallies.values())
    takes_elements = any(tally.takes_elements for tally in tallies.values())
    if not takes_elements and (found := _kept(calls, max(alternatives, rows // _ROWS_PER_CALL))):
        return found
    if not tallies or rows + alternatives < _FEW:
        return Cause("few alternatives were met; a single model takes that much work, or never ends")
    site, tally = max(tallies.items(), key=lambda pair: pair[1].alternatives)
    what = f"the choice of {', '.join(f'`{name}`' for name in site.names) or 'a match'} at {site.location}"
    times = "once" if tally.times == 1 else f"{tally.times:,} times"
    text = f"{what} was made {times}, with up to {tally.most:,} alternatives"
    why = obstacle(site) if obstacle else None
    share = 1.0
    if tally.takes_elements:  # each subset is met once or more
        share = min(1, tally.times / 2**tally.most) if tally.most <= _WITHIN_REACH else 0
    if obstacle is None:
        return Cause(f"{text}; shortcuts are turned off", share)
    if not tally.takes_elements and why is None:
        return Cause(f"{text}; no proof applies, as it was not seen to take the elements of a set one by one")
    return Cause(f"{text}; no proof covers its orders, because {why or _OTHER_FORM}", share)
