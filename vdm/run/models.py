"""A model resolves the choices of one run of compiled code, and remembers what each loose function call gave."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from loosely.vdm.core import Site
from loosely.vdm.limits import LimitError
from loosely.vdm.run.codegen import Exited
from loosely.vdm.run.machine import ENDINGS, Key, Machine, divergence
from loosely.vdm.run.matching import Matcher
from loosely.vdm.source import Location, SpecError
from loosely.vdm.values import NOTHING, Value, exact_key

SiteAlternative = tuple[Value, bool]  # a candidate, and whether the site's test is known to hold for it
NO_ALTERNATIVE: SiteAlternative = (NOTHING, False)


class Escape(Exception):
    """Compiled code has met a real choice, in a model that makes none."""


class Solved:
    """Rows that the solver finds as they are needed. Going past the last raises `LimitError` if there may be more.

    Their order could differ with another version of the solver, so a replay token names one by its value.
    """

    def __iter__(self) -> Iterator[Value]:
        raise NotImplementedError

    def candidate(self, text: str, site: Site) -> Value:
        """The site's candidate that has this text. Raises `SpecError` if that is not of its types."""
        raise NotImplementedError


class Offered(Solved):
    """One row that was observed. The choice stays real, so that nothing which rests on it is kept for other runs."""

    def __init__(self, row: Value) -> None:
        self.row = row

    def __iter__(self) -> Iterator[Value]:
        yield self.row


class Unexplored(NamedTuple):
    """Stands for the alternatives that the solver has not found. A model that takes it is cut off."""

    message: str
    location: Location | None


def candidates(machine: Machine, site: Site, source: Value, inputs: Sequence[Value]) -> Iterable[Value]:
    """The site's elements or, with a pattern, the distinct bindings of their matches."""
    if site.pattern is None:
        return site.elements(source)
    pattern, unbound, matcher = site.pattern, (NOTHING,) * len(site.names), Matcher(inputs, machine.poll)
    found = (bound for element in site.elements(source) for bound in matcher.matches(pattern, element, unbound))
    return distinct(found, exact_key if machine.exact_keys else None)


def distinct(items: Iterable[Value], key: Callable[[Value], Value] | None = None) -> Iterator[Value]:
    seen = set()
    for item in items:
        if (identity := key(item) if key else item) not in seen:
            seen.add(identity)
            yield item


def viable(
    machine: Machine, depth: int, site: Site, found: Iterable[Value], captured: Key
) -> Iterator[SiteAlternative]:
    """The candidates, less each for which the site's test is false without making any choice.

    The test is tried in a model of its own, so what is left depends neither on the model nor on the semantics.
    """
    if site.test is None:
        alternatives: Iterator[SiteAlternative] = zip(found, itertools.repeat(True))
    else:
        alternatives = _probed(machine, depth, (site.test, *captured), found)
    return _then_unexplored(alternatives) if site.types else alternatives


def _then_unexplored(alternatives: Iterator[SiteAlternative]) -> Iterator[SiteAlternative]:
    try:
        yield from alternatives
    except LimitError as error:
        yield Unexplored(str(error), error.location), False


def _probed(machine: Machine, depth: int, test: Key, found: Iterable[Value]) -> Iterator[SiteAlternative]:
    model, store, output = machine.model, machine.store, machine.output
    nested = type(model) is Probe  # then doubt about one candidate is doubt about the outer test
    probe = model if nested else Probe()
    depth = depth if nested else 0  # or near the limit of depth, a site would have other alternatives than elsewhere
    for candidate in found:
        machine.model, machine.output = probe, False
        try:
            verdict = machine.apply(depth, (*test, candidate))
            if machine.store is not store:
                raise Escape
        except (Escape, Exited, *ENDINGS):
            if nested:
                raise
            verdict, probe = None, Probe()
        finally:
            machine.model, machine.store, machine.output = model, store, output
        if verdict is not False:
            yield candidate, verdict is True


class Model:
    """The choices of one run. A subclass says how to `pick`; this keeps one result for each function call."""

    def __init__(self) -> None:
        self.choices = 0  # real choices met, counting again those inside a call that is remembered
        self.active: dict[Key, int] = {}  # calls in progress, each with `choices` at its start
        self.choosers: set[object] = set()  # the compiled functions that `unless_choosing` has given up
        self.results: dict[Key, tuple[Value, tuple[Value, ...]]] = {}

    @property
    def function_call(self) -> Key | None:
        """The innermost call in progress of a function that may choose. A choice made now belongs to it."""
        return next(reversed(self.active), None)

    def enter(self, machine: Machine, key: Key) -> Value:
        """The call's result if this model has one; else `NOTHING`, and the call is now in progress."""
        if self.results and (known := self.results.get(key)):
            self.choices += 1
            if key[0].stateful:
                machine.store = known[1]
            return known[0]
        before = len(self.active)
        self.active.setdefault(key, self.choices)
        if len(self.active) == before:
            raise divergence(key)
        return NOTHING

    def leave(self, machine: Machine, key: Key, result: Value) -> None:
        """Ends the call. Its result is remembered if it depends on a choice; any other would be the same again."""
        if self.active.popitem()[1] != self.choices:
            self.results[key] = (result, machine.store)
        elif key[0].kind == "value":
            key[0].constant[:] = [result]

    def unless_choosing(self, machine: Machine, body: Callable[..., Value], *arguments: Value) -> Value:
        """What a function's compiled body gives if it makes no real choice, and else `NOTHING`. It needs no key."""
        if machine.output or body in self.choosers:
            return NOTHING
        machine.model = _Keyless()
        try:
            return body(machine, *arguments)
        except Escape:
            self.choosers.add(body)
            return NOTHING
        finally:
            machine.model = self

    def choose(self, m: Machine, depth: int, site: Site, source: Value, inputs: Key, captured: Key) -> SiteAlternative:
        """The alternative that this model takes. A choice is real if it has two or more; only those reach `pick`."""
        if isinstance(source, Solved):
            return self._choose_solved(m, depth, site, source, inputs, captured)
        alternatives = viable(m, depth, site, candidates(m, site, source, inputs), captured)
        first = next(alternatives, NO_ALTERNATIVE)
        if first is NO_ALTERNATIVE:
            return first
        if site.test and self.takes_every_first():  # like other tools, try the test on no later candidate
            self.choices += 1
            return first
        second = next(alternatives, None)
        if second is None:
            return first
        self.choices += 1
        if site.since > m.newest_met:
            if site.since > m.version:
                return first
            m.newest_met = site.since
        return self.pick(site, itertools.chain((first, second), alternatives))

    def in_any_order(self, site: Site, items: Sequence[Value]) -> Iterator[tuple[int, Value]]:
        """Each item after its position, in this model's order. The next is chosen only when it is asked for."""
        waiting = deque(enumerate(items))
        while len(waiting) > 1:
            self.choices += 1
            chosen, _ = self.pick(site, zip(waiting, itertools.repeat(True)))
            waiting.remove(chosen)
            yield chosen
        yield from waiting

    def _choose_solved(
        self, m: Machine, depth: int, site: Site, source: Solved, inputs: Key, captured: Key
    ) -> SiteAlternative:
        """Any choice that the solver serves is real: whether it finds a second alternative may not count in a token."""
        text = self.wanted_text()
        found = candidates(m, site, source, inputs) if text is None else [source.candidate(text, site)]
        alternatives = viable(m, depth, site, found, captured)
        if (first := next(alternatives, NO_ALTERNATIVE)) is NO_ALTERNATIVE:
            if text is not None:
                raise SpecError(f"the replay token does not fit: {text[:200]} is no alternative here", site.location)
            return first
        self.choices += 1
        return self.pick_solved(site, itertools.chain((first,), alternatives))

    def wanted_text(self) -> str | None:
        """The text of the alternative that the next real choice must take, if that is how it is known."""
        return None

    def pick_solved(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        return self.pick(site, alternatives)

    def takes_every_first(self) -> bool:
        """Whether the rest of the run takes the first alternative of each choice."""
        return False

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        raise NotImplementedError


class Ordinary(Model):
    """The model that other tools use."""

    def in_any_order(self, site: Site, items: Sequence[Value]) -> Iterator[tuple[int, Value]]:
        self.choices += len(items) > 1
        return enumerate(items)

    def takes_every_first(self) -> bool:
        return True

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        return next(alternatives)


class Probe(Model):
    """Runs only as long as there is no real choice."""

    def pick(self, site: Site, alternatives: Iterator[SiteAlternative]) -> SiteAlternative:
        raise Escape


class _Keyless(Probe):
    """The model within `unless_choosing`. An escape gives up the outermost attempt."""

    def unless_choosing(self, machine: Machine, body: Callable[..., Value], *arguments: Value) -> Value:
        return body(machine, *arguments)

    def choose(self, m: Machine, depth: int, site: Site, source: Value, inputs: Key, captured: Key) -> SiteAlternative:
        if site.test:  # the model outside may not want it tried on every candidate
            raise Escape
        return super().choose(m, depth, site, source, inputs, captured)
