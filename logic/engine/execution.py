"""Takes rows through the basic blocks of one procedure.

Each function takes a kanren state that stands at one block, and gives the states at the blocks that follow. They have
the form of goals but are no relations: they run forwards only, and eagerly, since a table needs all of a call's
outcomes at once. That also keeps deep recursion off the C stack, which nested generators would exhaust.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Iterable
from typing import Any

from kanren import eq

from loosely.logic.commute.loops import Loop, Skip
from loosely.logic.engine.choosing import choices
from loosely.logic.engine.flow import FLOW, Flow, merged
from loosely.logic.engine.plan import EXITED, FAILED, RETURNED, BasicBlock
from loosely.logic.engine.rows import ANY_ORDER, SEEN, START, Derivation, Row, Rows, merge, widen
from loosely.logic.engine.segments import Forked, segment
from loosely.logic.engine.tables import NO_ROWS, Activation, Answer, Conflict, Pins, Subgoal
from loosely.logic.terms import Goal, State
from loosely.vdm import core


def _advance(state: State) -> list[State]:
    """The states that follow this one's block, or its whole loop if the block is the head of one."""
    block = state[FLOW].block
    if block.fork:
        return _call(state) if type(block.fork) is core.Call else _choose(state)
    return _loop(state) if block.pass_end else compute(state)


def run_until(states: list[State], until: float = math.inf) -> list[State]:
    """The states once they have passed all the blocks whose order is less than `until`.

    Every state that will reach a block is there, and merged with the others, before any leaves it.
    """
    waiting: dict[BasicBlock, list[State]] = {}
    while True:
        if not waiting and len(states) == 1:
            if states[0][FLOW].block.order >= until:
                return states
            states = _advance(states[0])
            continue
        for state in states:
            waiting.setdefault(state[FLOW].block, []).append(state)
        block = min(waiting, key=_order, default=FAILED)
        if block.order >= until:
            return [state for group in waiting.values() for state in merged(group)]
        states = []
        for state in merged(waiting.pop(block)):
            states += _advance(state)
            if block.fork and state[FLOW].activation.search.truncated:
                break


_order = operator.attrgetter("order")


def compute(state: State) -> list[State]:
    """The states after a block that starts with no fork."""
    return _through(state, state[FLOW].rows.items())


def _through(state: State, work: Iterable[Any], *, exiting: bool = False) -> list[State]:
    """The states that the block's compiled code leads to. `Segment` says what the `work` is."""
    block, _, activation = state[FLOW]
    search = activation.search
    run = block.segments.get(exiting) or segment(activation.plan, block, search.machine.exact_keys, exiting=exiting)
    states = []
    for target, rows in run(search.machine, activation.depth, activation.arguments, work):
        search.rows += len(rows)
        states.append({**state, FLOW: Flow((target, rows, activation))})
    if search.rows > search.most_rows:
        search.truncated = True
    return states


def _choose(state: State) -> list[State]:
    """The states after each row has taken each of its alternatives. A choice binds no variable, so it adds no state."""
    _, rows, activation = state[FLOW]
    failures: Rows = {}
    work = choices(activation, rows, failures)
    return _through(state, work) + _failing(state, failures) if failures else _through(state, work)


def _call(state: State) -> list[State]:
    """The states after each row has taken each outcome of its call, apart for each way in which that binds pins."""
    block, rows, activation = state[FLOW]
    search, tracks = activation.search, block.tracks_after
    groups: dict[Pins, tuple[list[Forked], list[Forked], Rows]] = {}
    for row, derivation in rows.items():
        if search.machine.limit < 0:
            search.machine.check(0)
        answers, seen, tag = search.consult(row[0], state, activation, derivation[SEEN], tracks)
        for pins, values, exits, failures in answers:
            returning, exiting, failing = groups.get(pins) or groups.setdefault(pins, ([], [], {}))
            if values:
                returning.append((row, seen, derivation, tag, values.items()))
            if exits:
                exiting.append((row, seen, derivation, tag, exits.items()))
            for failure, inner in failures.items():
                failing.setdefault(
                    failure if failure[0].location else _placed(failure, block), (0, derivation, tag, inner)
                )
        if search.truncated:
            break
    if activation.conflicts:
        raise_conflicts(activation)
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


def _placed(failure: Row, block: BasicBlock) -> Row:
    """The failure, at the call with which the block starts."""
    assert isinstance(block.fork, core.Call)
    return (failure[0]._replace(location=block.fork.location),)


def straight_through(activation: Activation, state: State, first: Row) -> Answer:
    """The outcomes of a call that has no loop, while no call is pinned. Most are such.

    There is one state throughout, so this does what `run_until` would with bare rows, in half the time.
    """
    plan, search = activation.plan, activation.search
    machine, depth, arguments = search.machine, activation.depth, activation.arguments
    failures: Rows = {}
    exiting: list[Forked] = []
    waiting: dict[BasicBlock, Rows] = {plan.start: {first: START}, FAILED: failures}
    for block in plan.straight:
        if block not in waiting:
            continue
        work: Iterable[Any]
        if block.fork is None:
            work = waiting.pop(block).items()
        elif type(block.fork) is core.Call:
            work = _unpinned_calls(activation, state, block, waiting.pop(block), exiting, failures)
        else:
            work = choices(activation, waiting.pop(block), failures)
        reached = (block.segments.get(False) or segment(plan, block, machine.exact_keys))(
            machine, depth, arguments, work
        )
        if exiting:
            reached += segment(plan, block, machine.exact_keys, exiting=True)(machine, depth, arguments, exiting)
            exiting.clear()
        for target, rows in reached:
            search.rows += len(rows)
            if target in waiting:
                merge(waiting[target], rows)
            else:
                waiting[target] = rows
        if search.rows > search.most_rows:
            search.truncated = True
    return Answer((), waiting.get(RETURNED, NO_ROWS), waiting.get(EXITED, NO_ROWS), failures or NO_ROWS)


def _unpinned_calls(
    activation: Activation, state: State, block: BasicBlock, rows: Rows, exiting: list[Forked], failing: Rows
) -> list[Forked]:
    """Each row with the values that its call returns. The exits and the failures are added to those given."""
    search, tracks = activation.search, block.tracks_after
    returning: list[Forked] = []
    machine, consult = search.machine, search.consult
    for row, derivation in rows.items():
        if machine.limit < 0:
            machine.check(0)
        answers, seen, tag = consult(row[0], state, activation, derivation[SEEN], tracks)
        for _, values, exits, failures in answers:
            returning.append((row, seen, derivation, tag, values.items()))
            if exits:
                exiting.append((row, seen, derivation, tag, exits.items()))
            if failures:
                for failure, inner in failures.items():
                    if (placed := failure if failure[0].location else _placed(failure, block)) not in failing:
                        failing[placed] = (0, derivation, tag, inner)
        if search.truncated:
            break
    if activation.conflicts:
        raise_conflicts(activation)
    return returning


def pino(pins: Pins) -> Goal:
    """These calls have these outcomes."""
    if len(pins) == 1:
        goal: Goal = eq(*pins[0])
        return goal

    def pin_goal(state: State) -> list[State]:
        states = [state]
        for subgoal, pin in pins:
            states = [agreed for one in states for agreed in eq(subgoal, pin)(one)]
        return states

    return pin_goal


def raise_conflicts(activation: Activation) -> None:
    if activation.conflicts:
        subgoals, activation.conflicts = list(dict.fromkeys(activation.conflicts)), []
        raise Conflict(subgoals)


def _failing(state: State, failures: Rows) -> list[State]:
    return [{**state, FLOW: Flow((FAILED, failures, state[FLOW].activation))}] if failures else []


def _loop(state: State) -> list[State]:
    """The states that leave the loop. Rows take one pass at a time, and those that are equal after a pass merge."""
    head, _, activation = state[FLOW]
    pass_end = head.pass_end

    def one_pass(state: State) -> list[State]:
        return run_until(compute(state), pass_end.order)

    left: list[State] = []
    looping = [_past_commuting_passes(state) if head.loop and activation.search.shortcuts else state]
    while looping and not (activation.search.truncated and left):
        again = []
        for current in looping[:1] if activation.search.truncated else looping:
            for after in scoped(one_pass, current):
                if after[FLOW].block is pass_end:
                    again.append({**after, FLOW: Flow((head, after[FLOW].rows, activation))})
                else:
                    left.append(after)
        looping = merged(again)
    return left


def _past_commuting_passes(state: State) -> State:
    """The state with each row moved on as far as a proof allows: past all the passes, or to each that ends the loop."""
    head, rows, activation = state[FLOW]
    search, plan, moved = activation.search, activation.plan, Rows()
    search.shortcuts.depth = activation.depth
    for start, before in rows.items():
        variables = dict(zip([*plan.arguments, *head.live], [*activation.arguments, *start], strict=False))
        store = start[-1] if plan.proc.slots else ()
        skips = search.shortcuts.loop(Loop(head.loop, variables, store, head.after.live, head.caught))
        for row, derivation in (
            [_skipped(skip, head, activation, before) for skip in skips] if skips else [(start, before)]
        ):
            if moved.setdefault(row, derivation) is not derivation:
                widen(moved, row, derivation[SEEN])
    return {**state, FLOW: Flow((head, moved, activation))}


def _skipped(skip: Skip, head: BasicBlock, activation: Activation, before: Derivation) -> tuple[Row, Derivation]:
    live = [skip.variables[var] for var in head.live]
    row = activation.search.machine.key(*live, *[skip.store] * bool(activation.plan.proc.slots))
    if isinstance(skip.choices, int):
        return row, (before[SEEN], before, ANY_ORDER, skip.choices)
    if skip.choices[0] not in activation.subgoal.sites:
        activation.subgoal.sites += skip.choices[:1]
    return row, (before[SEEN], before, *skip.choices)


def scoped(goal: Goal, state: State, conflict: Conflict | None = None) -> list[State]:
    """The goal's states, with every call pinned that it touches twice and that nothing before it has touched.

    Those pins end with the scope, so the states that differed only in them can merge again. An attempt that has
    already been made may have met a `conflict`.
    """
    _, rows, activation = state[FLOW]
    search = activation.search
    pinned: list[Subgoal] = []
    try:
        while True:
            if conflict:
                activation.conflicts.clear()  # noted by the attempt that is given up; they may be pinned in the next
                earlier = functools.reduce(operator.or_, [one[SEEN] for one in rows.values()], activation.above)
                if outer := [subgoal for subgoal in conflict.subgoals if subgoal.bit & earlier]:
                    raise Conflict(outer)
                search.share(activation, conflict.subgoals)
                pinned += conflict.subgoals
                search.set_pinned(conflict.subgoals, True)
            try:
                states = list(goal(state))
                break
            except Conflict as met:
                conflict = Conflict(met.subgoals)
    finally:
        if pinned:
            search.set_pinned(pinned, False)
    for subgoal in pinned:
        activation.reads.pop(subgoal, None)
    if not pinned:
        return states
    return [{var: term for var, term in one.items() if var is FLOW or var.pinned} for one in states]
