"""Models that record their choices, and that make them by a script, by a guide or by chance."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from loosely.vdm.core import Proc, Site
from loosely.vdm.run import machine as machines
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.models import Model, SiteAlternative
from loosely.vdm.source import SpecError
from loosely.vdm.values import Exact, Notes, Value
from loosely.vdm.values.text import show

if TYPE_CHECKING:
    from random import Random

# For each real choice in turn, the index of its alternative, or its text; after that, the first.
Script = Sequence[int | str]
# By function call (`None`: outside any), its choices. One that has no site does not matter.
Guide = Mapping[Key | None, Sequence[tuple[Site | None, Value]]]
_MOST_DRAWN = 1000


class Disagreement(Exception):
    """The choices that the relational search found do not lead to their outcome in this semantics."""


class Decision(NamedTuple):
    """A real choice that a run made."""

    site: Site
    alternative: int
    value: Value
    last: bool  # whether no alternative follows it
    call: tuple[Proc, tuple[Value, ...]] | None
    given: bool  # whether the script or the guide asked for it
    version: int = 1  # the least version of replay tokens that can name it
    is_solved: bool = False  # whether the solver serves the site, so that a token names the value
    was_written: bool = False  # whether the script gave its text, and no index

    @property
    def text(self) -> str:
        return show(self.value, "")


class Recording(Model):
    """Keeps the real choices that it makes. If it `explains`, also the calls around each and around a failure."""

    def __init__(self, explains: bool = False) -> None:
        super().__init__()
        self.explains = explains
        self.decisions: list[Decision] = []
        self.stack: tuple[machines.Frame, ...] = ()
        self.notes: Notes = ()

    def script(self) -> list[int | str]:
        return [decision.text if decision.was_written else decision.alternative for decision in self.decisions]

    def pick_solved(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        count, was_written = len(self.decisions), self.wanted_text() is not None
        chosen = self.pick(site, alternatives)
        self.decisions[count:] = [
            one._replace(is_solved=True, was_written=was_written) for one in self.decisions[count:]
        ]
        return chosen

    def record(
        self, site: Site, index: int, chosen: SiteAlternative, *, given: bool, last: bool = False
    ) -> SiteAlternative:
        call = machines.innermost_call() if self.explains else None
        machine = Machine.current() if index else None
        self.decisions.append(Decision(site, index, chosen[0], last, call, given, machine.newest_met if machine else 1))
        return chosen


class Scripted(Recording):
    """Follows a script. If it is `thorough`, it also finds out which choices have further alternatives.

    Past the script it leaves some choices unrecorded, unless it is thorough or `counts_all`.
    """

    def __init__(
        self, script: Script, *, thorough: bool = False, explains: bool = False, counts_all: bool = False
    ) -> None:
        super().__init__(explains)
        self.wanted = script
        self.thorough = thorough
        self.counts_all = counts_all or thorough

    def takes_every_first(self) -> bool:
        return not self.counts_all and len(self.decisions) >= len(self.wanted)

    def wanted_text(self) -> str | None:
        wanted = self.wanted[len(self.decisions)] if len(self.decisions) < len(self.wanted) else 0
        return wanted if isinstance(wanted, str) else None

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        given = len(self.decisions) < len(self.wanted)
        if isinstance(index := self.wanted[len(self.decisions)] if given else 0, str):
            for number, alternative in enumerate(alternatives):
                if show(alternative[0], "") == index:
                    return self.record(site, number, alternative, given=True)
            raise SpecError(f"the replay token does not fit: {index[:200]} is no alternative here", site.location)
        chosen = next(itertools.islice(alternatives, index, None), None)
        if chosen is None:
            message = f"the replay token does not fit: it asks for alternative {index + 1} here, and there are fewer"
            raise SpecError(message, site.location)
        return self.record(site, index, chosen, given=given, last=self.thorough and next(alternatives, None) is None)


class Guided(Recording):
    """Makes the choices that a guide gives. Those that it leaves out take their first alternative."""

    def __init__(self, guide: Guide, *, explains: bool = False) -> None:
        super().__init__(explains)
        self.guide = guide
        self.waiting = {key: deque(choices) for key, choices in guide.items()}
        self.left = sum(map(len, guide.values()))

    def takes_every_first(self) -> bool:
        return not self.left

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        choices = self.waiting.get(self.function_call)
        if not choices:
            return self.record(site, 0, next(alternatives), given=False)
        wanted_site, value = choices.popleft()
        self.left -= 1
        if wanted_site is None:
            return self.record(site, 0, next(alternatives), given=False)
        if wanted_site is not site:
            raise Disagreement
        return self.record(site, *alternative_with(value, alternatives), given=True)


def alternative_with(value: Value, alternatives: Iterator[SiteAlternative]) -> tuple[int, SiteAlternative]:
    """The alternative that has exactly this value, after its index. Raises `Disagreement` if there is none."""
    wanted = Exact((value,))
    for index, alternative in enumerate(alternatives):
        if alternative[0] == value and wanted == alternative[:1]:
            return index, alternative
    raise Disagreement


class Drawn(Recording):
    """Chooses at random."""

    def __init__(self, chance: Random, most_solved: int = _MOST_DRAWN) -> None:
        super().__init__()
        self.chance, self.most_solved = chance, most_solved

    def pick_solved(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        return super().pick_solved(site, itertools.islice(alternatives, self.most_solved))

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        pool = list(itertools.islice(alternatives, _MOST_DRAWN))
        index = self.chance.randrange(len(pool))
        return self.record(site, index, pool[index], given=True)


Witness = Callable[[], Recording]  # makes a model that has a certain end, and that explains it


def by_script(script: Script) -> Witness:
    return lambda: Scripted(script, explains=True)


ORDINARY = by_script(())
