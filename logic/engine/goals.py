"""Evaluation as goals. A choice is a disjunction, a sequence is a conjunction, and a model is a substitution.

Each goal takes a state that stands at one point of a procedure, and gives the states at the points that follow.
A table needs all of a call's outcomes at once, so these goals are eager; that also keeps deep recursion off the C
stack, which nested generators would exhaust.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from kanren import eq

from loosely.logic.engine.matching import Matching
from loosely.logic.engine.plan import FAILED, Point
from loosely.logic.engine.segments import segment
from loosely.logic.engine.tables import Call, Conflict, Frame, Pin
from loosely.logic.terms import ANY_ORDER, FLOW, Bag, Flow, Goal, State, merged, widen
from loosely.vdm import core
from loosely.vdm.run import models
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.values import Exact, Value

_KEPT_IN_A_HURRY = 1000  # alternatives of a choice that was being listed when time ran short


def stepo(state: State) -> list[State]:
    """The state takes one step."""
    point = state[FLOW].point
    if point.step:
        return callo(state) if type(point.step) is core.Call else chooseo(state)
    return loopo(state) if point.ends else computeo(state)


def runo(states: list[State], until: float = math.inf) -> list[State]:
    """The conjunction of all steps before the point of order `until`.

    Every state that will reach a point is there, and merged with the others, before any leaves it.
    """
    waiting: dict[Point, list[State]] = {}
    while True:
        if not waiting and len(states) == 1:
            if states[0][FLOW].point.order >= until:
                return states
            states = stepo(states[0])
            continue
        for state in states:
            waiting.setdefault(state[FLOW].point, []).append(state)
        point = min(waiting, key=_order, default=FAILED)
        if point.order >= until:
            return [state for group in waiting.values() for state in merged(group)]
        states = []
        for state in merged(waiting.pop(point)):
            states += stepo(state)
            if point.step and state[FLOW].frame.search.hurried:
                break


_order = operator.attrgetter("order")


def computeo(state: State) -> list[State]:
    """The rows go through code that cannot choose."""
    return _through(state, state[FLOW].rows.items())


def _through(state: State, work: Iterable[Any], *, exiting: bool = False) -> list[State]:
    point, _, frame = state[FLOW]
    search = frame.search
    run = point.segments.get(exiting) or segment(frame.plan, point, search.machine.coarse, exiting=exiting)
    states = []
    for target, bag in run(search.machine, frame.depth, frame.arguments, work):
        search.rows += len(bag)
        states.append({**state, FLOW: Flow((target, bag, frame))})
    if search.rows > search.most_rows:
        search.hurried = True
    return states


def chooseo(state: State) -> list[State]:
    """Each row goes on with each of its alternatives. A choice binds no variable, so they stay in one bag."""
    _, rows, frame = state[FLOW]
    search = frame.search
    work, failures = [], Bag()
    for row, trail in rows.items():
        site = row[0][0]
        if frame.plan.proc.slots:  # the site's test may read the state
            search.machine.store = row[-1]
        try:
            found = _alternatives(frame, *row[0])
        except ENDINGS as error:
            failures.setdefault(search.failure(error, site.location), trail)
            continue
        if len(found) > 1 and site not in frame.call.sites:
            frame.call.sites += (site,)
        results = [(alternative, alternative[0]) for alternative in found or [models.NO_ALTERNATIVE]]
        work.append(
            (
                row,
                trail[0],
                trail,
                site if len(found) > 1 else None,
                results[:1] if len(found) == 2 and search.hurried else results,
            )
        )
        if search.hurried:
            break
    return _through(state, work) + _failing(state, failures) if failures else _through(state, work)


def _alternatives(
    frame: Frame, site: core.Site, source: Value, inputs: tuple[Value, ...], captured: tuple[Value, ...]
) -> list[models.Alternative]:
    """In a hurry, two are enough to tell a real choice from none."""
    search, machine = frame.search, frame.search.machine
    candidates = (
        _matches(site, source, Matching(len(site.names), inputs, machine.poll), machine.coarse)
        if site.pattern
        else site.elements(source)
    )
    found = []
    for alternative in models.viable(machine, frame.depth, site, candidates, captured):
        found.append(alternative)
        if machine.limit < 0:
            machine.check(0)
        if len(found) > 1 and (search.hurried or search.rows + len(found) > search.most_rows):
            search.rows, search.hurried = search.rows + len(found), True
            return found[:_KEPT_IN_A_HURRY]
    return found


def _matches(site: core.Site, source: Value, matching: Matching, coarse: bool) -> Iterator[Value]:
    assert site.pattern
    states = (state for element in site.elements(source) for state in matching.matcho(site.pattern, element)({}))
    return models.distinct(map(matching.bindings, states), Exact if coarse else None)


def callo(state: State) -> list[State]:
    """Each row goes on with each outcome of its call: one state for each way in which the call binds pins."""
    point, rows, frame = state[FLOW]
    search, tracks = frame.search, point.tracks_after
    groups: dict[tuple[tuple[Call, Pin], ...], tuple[list[Any], list[Any], Bag]] = {}
    for row, trail in rows.items():
        if search.machine.limit < 0:
            search.machine.check(0)
        answers, seen, tag = search.consult(row[0], state, frame, trail[0], tracks=tracks)
        for pins, values, exits, failures in answers:
            returning, exiting, failing = groups.get(pins) or groups.setdefault(pins, ([], [], {}))
            if values:
                returning.append((row, seen, trail, tag, values.items()))
            if exits:
                exiting.append((row, seen, trail, tag, exits.items()))
            for failure, inner in failures.items():
                placed = (
                    failure
                    if failure[0].location
                    else search.machine.key(failure[0]._replace(location=point.step.location))
                )
                failing.setdefault(placed, (0, trail, tag, inner))
        if search.hurried:
            break
    if frame.conflicts:
        raise_conflicts(frame)
    states: list[State] = []
    for pins, (returning, exiting, failing) in groups.items():
        for pinned in pino(pins)(state) if pins else (state,):
            if returning:
                states += _through(pinned, returning)
            if exiting:
                states += _through(pinned, exiting, exiting=True)
            if failing:
                states += _failing(pinned, failing)
    return states


def pino(pins: Sequence[tuple[Call, Pin]]) -> Goal:
    """These calls have these outcomes."""
    if len(pins) == 1:
        goal: Goal = eq(*pins[0])
        return goal

    def pin_goal(state: State) -> list[State]:
        states = [state]
        for call, pin in pins:
            states = [agreed for one in states for agreed in eq(call, pin)(one)]
        return states

    return pin_goal


def raise_conflicts(frame: Frame) -> None:
    if frame.conflicts:
        calls, frame.conflicts = list(dict.fromkeys(frame.conflicts)), []
        raise Conflict(calls)


def _failing(state: State, failures: Bag) -> list[State]:
    return [{**state, FLOW: Flow((FAILED, failures, state[FLOW].frame))}] if failures else []


def loopo(state: State) -> list[State]:
    """All rows take one pass at a time, so those that reach the same values after as many passes merge."""
    head, _, frame = state[FLOW]
    ends = head.ends

    def one_pass(state: State) -> list[State]:
        return runo(computeo(state), ends.order)

    left, looping = list[State](), [_past_commuting_passes(state) if head.loop and frame.search.shortcuts else state]
    while looping and not (frame.search.hurried and left):
        again = []
        for current in looping[:1] if frame.search.hurried else looping:
            for after in scopeo(one_pass, current):
                if after[FLOW].point is ends:
                    again.append({**after, FLOW: Flow((head, after[FLOW].rows, frame))})
                else:
                    left.append(after)
        looping = merged(again)
    return left


def _past_commuting_passes(state: State) -> State:
    """Each row whose passes can be taken in any order is moved on to after the last of them."""
    head, rows, frame = state[FLOW]
    shortcuts, plan, bag = frame.search.shortcuts, frame.plan, Bag()
    shortcuts.depth = frame.depth
    for row, trail in rows.items():
        variables = dict(zip([*plan.arguments, *head.live], [*frame.arguments, *row], strict=False))
        if proved := shortcuts.loop(head.loop, variables, row[-1] if plan.proc.slots else ()):
            variables, store, choices = proved
            row = (*[variables[var] for var in head.live], *[store] * bool(plan.proc.slots))
            trail = (trail[0], trail, ANY_ORDER, choices)
        if bag.setdefault(row, trail) is not trail:
            widen(bag, row, trail[0])
    return {**state, FLOW: Flow((head, bag, frame))}


def scopeo(goal: Goal, state: State) -> list[State]:
    """The goal, with every call pinned that it touches twice and that nothing before it has touched.

    Those pins end with the scope, so the states that differed only in them can merge again.
    """
    _, rows, frame = state[FLOW]
    search, pinned = frame.search, list[Call]()
    try:
        while True:
            try:
                states = list(goal(state))
                break
            except Conflict as conflict:
                frame.conflicts.clear()  # noted by the attempt that is given up; they may be pinned in the next
                earlier = functools.reduce(operator.or_, [trail[0] for trail in rows.values()], frame.above)
                if outer := [call for call in conflict.calls if call.bit & earlier]:
                    raise Conflict(outer) from None
                pinned += conflict.calls
                search.set_pinned(conflict.calls, True)
    finally:
        if pinned:
            search.set_pinned(pinned, False)
    for call in pinned:
        frame.reads.pop(call, None)
    return (
        [{var: term for var, term in one.items() if var is FLOW or var.pinned} for one in states] if pinned else states
    )
