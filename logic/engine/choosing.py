"""Lists the alternatives of the choice at which rows stand."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterable, Iterator

from loosely.logic.engine.growth import Tally
from loosely.logic.engine.matching import Matching
from loosely.logic.engine.rows import SEEN, Rows
from loosely.logic.engine.segments import Forked
from loosely.logic.engine.tables import Activation
from loosely.vdm import core
from loosely.vdm.run import models
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.values import Value, exact_key

_AT_ONCE = 64  # alternatives that are listed without a look at the budget
_KEPT_IF_TRUNCATED = 1000  # alternatives of a choice that was being listed when time ran short
_candidate = operator.itemgetter(0)


def choices(activation: Activation, rows: Rows, failures: Rows) -> list[Forked]:
    """Each row with its alternatives. One for which listing those fails is added to the `failures`."""
    search = activation.search
    work: list[Forked] = []
    for row, derivation in rows.items():
        site = row[0][0]
        if activation.plan.proc.slots:  # the site's test may read the state
            search.machine.store = row[-1]
        try:
            found = _alternatives(activation, *row[0])
        except ENDINGS as error:
            failures.setdefault(search.failure(error, site.location), derivation)
            continue
        if is_real := len(found) > (0 if isinstance(row[0][1], models.Solved) else 1):
            if site not in activation.subgoal.sites:
                activation.subgoal.sites += (site,)
            if not search.truncated:
                source = found if site.test and not site.pattern else row[0][1]
                (search.tallies.get(site) or search.tallies.setdefault(site, Tally())).add(len(found), source)
        taken = found[:1] if len(found) == 2 and search.truncated else found or [models.NO_ALTERNATIVE]
        results = zip(taken, map(_candidate, taken))  # noqa: B905 - a keyword makes `zip` slow to start
        work.append((row, derivation[SEEN], derivation, site if is_real else None, results))
        if search.truncated:
            break
    return work


def _alternatives(
    activation: Activation, site: core.Site, source: Value, inputs: tuple[Value, ...], captured: tuple[Value, ...]
) -> list[models.SiteAlternative]:
    """The site's alternatives. A truncated search stops at two, which are enough to tell a real choice from none."""
    search, machine = activation.search, activation.search.machine
    candidates: Iterable[Value]
    if site.pattern:
        candidates = _matches(site, source, Matching(len(site.names), inputs, machine.poll), machine.exact_keys)
    else:
        candidates = site.elements(source)
        if not (site.test or search.truncated) and 0 < operator.length_hint(candidates) <= _AT_ONCE:
            return list(zip(candidates, itertools.repeat(True)))
    found = []
    for alternative in models.viable(machine, activation.depth, site, candidates, captured):
        found.append(alternative)
        if machine.limit < 0:
            machine.check(0)
        if len(found) > 1 and (search.truncated or search.rows + len(found) > search.most_rows):
            search.rows, search.truncated = search.rows + len(found), True
            return found[:_KEPT_IF_TRUNCATED]
    return found


def _matches(site: core.Site, source: Value, matching: Matching, exact_keys: bool) -> Iterator[Value]:
    assert site.pattern
    states = (state for element in site.elements(source) for state in matching.matcho(site.pattern, element)({}))
    return models.distinct(map(matching.bindings, states), exact_key if exact_keys else None)
