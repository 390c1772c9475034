"""The breadth-first search.

Within one model, a function gives one result for equal arguments. Keeping every such result with the state would
multiply the states. So calls are taken to be independent, which can only add paths, and each state keeps the choices of
the one path by which it was reached. If that path would have a call choose in two ways, the call is pinned: its result
becomes part of the state, and the search starts again. Whatever is found without such a conflict has a real path, and
none is shorter.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from rpds import HashTrieMap

from loosely._tools.explore.actions import Action, Row
from loosely._tools.explore.moves import NO_PINS, Made, Move, Mover, Pins, guide_of
from loosely._tools.explore.routine import Memory, Pool, Routine
from loosely.vdm.core import Proc
from loosely.vdm.run.ends import CutOff, Failed, Returned, Store
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.supervisor import OUT_OF_TIME, Stop
from loosely.vdm.source import SpecError, plural
from loosely.vdm.values import FALSE, TRUE, Exact, unbranded
from loosely.vdm.values.text import brief

Chosen: TypeAlias = "HashTrieMap[Key, Any]"  # by function call, the choices that it has made along a path
MOST_DRAWN = 60  # states whose transitions are kept
_ENOUGH_TRANSITIONS = 100_000  # then a search that has reached its goal, and has no other question, ends
_MOST_RECOUNTED, _MOST_IN_RECOUNT = 200, 3000  # states, and nodes for them, in a round that pins all that it must
_IN_ANY_MODEL = (NO_PINS,)


class Node:
    """A state in the models that have these pins, and the first path to it."""

    __slots__ = ("action", "chosen", "made", "parent", "pins", "row", "store")

    def __init__(
        self, store: Store, pins: Pins, chosen: Chosen, parent: Node | None, action: Action | None, row: Row, made: Made
    ) -> None:
        self.store = store
        self.pins = pins
        self.chosen = chosen
        self.parent = parent
        self.action = action  # with `row` and `made`, the last call; an initial state has only `made`
        self.row = row
        self.made = made

    def lineage(self) -> list[Node]:
        """The nodes of its path, from the initial one."""
        nodes: list[Node] = [self]
        while nodes[-1].parent:
            nodes.append(nodes[-1].parent)
        return nodes[::-1]


class Predicate(NamedTuple):
    text: str
    name: str  # `always` or `reach`
    proc: Proc


class Finding(NamedTuple):
    """What happens after the path to a node: a call fails, a predicate fails or decides, or all calls are disabled."""

    node: Node | None  # `None` if the initial state fails
    made: Made  # after the node
    failed: Failed | None = None
    call: tuple[Action, Row] | None = None
    predicate: Predicate | None = None
    disabled: tuple[Key, ...] = ()  # the attempts whose choices leave a deadlock


class Questions(NamedTuple):
    opening: Proc
    start: Store
    invariants: Collection[Proc]  # of the states, those that choose nothing
    actions: Sequence[Action]
    always: Sequence[Predicate]
    reach: Predicate | None
    depth: int | None
    only_seeks: bool  # whether reaching the goal answers them all


class Findings:
    """What all the rounds of a search have found."""

    def __init__(self) -> None:
        self.failures: dict[object, Finding] = {}  # by place
        self.reached: Finding | None = None
        self.deadlock: Finding | None = None
        self.enabled: set[Action] = set()
        self.cut_off: CutOff | None = None  # the first model that could not be followed
        self.failing_goal: Failed | None = None  # how `reach` failed in some state, which then did not count


class Search:
    """Runs rounds until one meets no conflict. Its machine must have a `Budget` running."""

    def __init__(self, machine: Machine, questions: Questions) -> None:
        self.machine = machine
        self.questions = questions
        self.found = Findings()
        self.best = self.current = Round(self, ())  # the one that has got furthest, and the one that is running
        self.reason: str | None = None

    def run(self) -> None:
        """Fills in `found`, `best` and `reason`."""
        try:
            self.reason = self._until_consistent()
            self.best = self.current
        except Stop as stop:
            self.reason = stop.reason
            self.best = max(self.current, self.best, key=lambda one: (one.depth, one.states))
        if not self.reason and self.best.has_doubtful_transitions and self.best.states <= _MOST_RECOUNTED:
            self.current = Round(self, self.current.mover.pinned, strict=True)
            with contextlib.suppress(Stop):
                if not self._until_consistent():
                    self.best = self.current

    def _until_consistent(self) -> str | None:
        while True:
            latest, reason = self.current, self.current.run()
            if not latest.conflicts or (latest.strict and reason):
                return reason
            if not latest.strict:
                latest.forget()
                self.best = max(latest, self.best, key=lambda one: (one.depth, one.states))
            self.current = Round(self, latest.mover.pinned | latest.conflicts, strict=latest.strict)
            self.current.nodes = latest.nodes if latest.strict else 0


class Round:
    """One search from the initial states, with a fixed set of pinned calls.

    A step to a state that is known needs no path, so it is counted even if it conflicts, unless the round is `strict`.
    """

    def __init__(self, search: Search, pinned: Iterable[Key], *, strict: bool = False) -> None:
        self.machine, self.questions, self.found = search.machine, search.questions, search.found
        self.mover = Mover(self.machine, frozenset(pinned))
        self.strict = strict
        self.conflicts: set[Key] = set()
        self.states = self.transitions = self.nodes = 0
        self.depth = 0  # every path of so many calls has been followed
        self.has_doubtful_transitions = False
        self.drawn: dict[Store, bool] = {}  # the first states, each with whether it is initial
        self.edges: list[tuple[Store, Action, Row, Store]] = []  # from those
        self.expanding: Node | None = None
        self.calling: Action | None = None
        self._seen: dict[Store, tuple[Pins, ...]] = {}
        self._pool = Pool(() if self.machine.exact_keys else self.questions.invariants)
        self._counted: set[Key] = set()  # the transitions, if a state can be expanded twice
        self._level: list[Node] = []
        self._drawn_depth = 0  # none of them is deeper
        self._predicates = [*self.questions.always, *filter(None, [self.questions.reach])]
        self._memories: dict[Predicate, Memory | None] = {}
        self._is_at_limit = self._goes_deeper = self._is_drawn = False

    def forget(self) -> None:
        """Frees the memory that only running needs."""
        self._seen, self._pool, self._counted, self._level = {}, Pool(()), set(), []

    def run(self) -> str | None:
        """Why it has ended early, if it has, other than by conflicts."""
        questions, found = self.questions, self.found
        routines = [Routine(action, self.mover, self._pool) for action in questions.actions]
        self._start()
        while self._level and not self.conflicts:
            level, self._level, before = self._level, [], (self.transitions, len(self.edges))
            self._is_at_limit = self.depth == questions.depth
            for node in level:
                if questions.only_seeks and found.reached and self.transitions > _ENOUGH_TRANSITIONS:
                    return "it had reached its goal"
                if self.strict and self.nodes > _MOST_IN_RECOUNT:
                    return OUT_OF_TIME
                self._expand(node, routines)
            if self._goes_deeper:
                self.transitions, self.edges = before[0], self.edges[: before[1]]
                return f"there are paths of more than {plural(self.depth, 'call')}"
            self.depth += bool(self._level and not self.conflicts)
        return None

    def _start(self) -> None:
        for end, pins, made in self.mover.moves((self.questions.opening,), self.questions.start):
            if isinstance(end, Returned):
                if self._is_new(end.store, pins):
                    self._add(Node(end.store, pins, self._joined(HashTrieMap(), made), None, None, (), made))
            elif isinstance(end, Failed):
                self.found.failures.setdefault((end.kind, end.location), Finding(None, made, end))
            else:
                self.found.cut_off = self.found.cut_off or end

    # Steps

    def _expand(self, node: Node, routines: list[Routine]) -> None:
        """Makes every call that is enabled."""
        store, seen = node.store, self._seen
        self._is_drawn = self.depth <= self._drawn_depth and self._key(store) in self.drawn
        only_counts = not (self.machine.exact_keys or self.mover.pinned or self._is_drawn)  # a step to a known state
        self.expanding, is_stuck = node, True
        doubtful: list[Key] = []
        for routine in routines:
            self.calling = action = routine.action
            if self._goes_deeper and routine.enabled_rows(store):  # only a deadlock could still be found
                is_stuck = False
                self.found.enabled.add(action)
            elif successors := routine.successors(store):
                is_stuck = False
                self.found.enabled.add(action)
                for row, after, made in successors:
                    if only_counts and (after is store or after in seen):
                        self.transitions += 1
                    elif only_counts and not self._is_at_limit:
                        self.transitions += 1
                        self._add(Node(after, NO_PINS, node.chosen, node, action, row, made))
                    else:
                        self._arrive(node, action, row, after, node.pins, made, counts=True)
            elif successors is not None:
                is_stuck &= not routine.is_cut
            elif routine.enabled:
                is_stuck = False
                self.found.enabled.add(action)
                for row in routine.enabled:
                    self._follow(node, action, row, self.mover.moves((routine.call, *row), store, node.pins))
            else:
                rows, _, are_cut = action.constant or action.candidates(self.mover, store)
                disabled = sum(self._attempt(node, action, row) for row in rows)
                is_stuck &= disabled == len(rows) and not are_cut
                doubtful += [(action.attempt, *row) for row in rows]
        if is_stuck and not self.found.deadlock:
            self._seek_deadlock(node, doubtful)

    def _attempt(self, node: Node, action: Action, row: Row) -> bool:
        """Whether the call is disabled in some model, once it has been followed in the others."""
        moves = list(self.mover.moves((action.attempt, *row), node.store, node.pins))
        enabled = [move for move in moves if not action.is_disabled(move[0])]
        for _, _, made in enabled if action not in self.found.enabled else ():
            if self._agrees(node.chosen, made):
                self.found.enabled.add(action)
                break
        self._follow(node, action, row, enabled)
        return len(enabled) < len(moves)

    def _follow(self, node: Node, action: Action, row: Row, moves: Iterable[Move]) -> None:
        reached: set[Store] = set()
        for end, pins, made in moves:
            if isinstance(end, Returned):
                count = len(reached)
                reached.add(Exact(end.store) if self.machine.exact_keys else end.store)
                self._arrive(node, action, row, end.store, pins, made, counts=len(reached) > count)
            elif isinstance(end, CutOff):
                self.found.cut_off = self.found.cut_off or end
            else:
                self._fail((end.kind, end.location or action), Finding(node, made, end, call=(action, row)))

    def _arrive(
        self, node: Node, action: Action, row: Row, store: Store, pins: Pins, made: Made, *, counts: bool
    ) -> None:
        """Takes a step to the store. It `counts` unless the same call has led there in another model."""
        is_new = self._is_new(store, pins)
        if made and (is_new or self.strict):
            if not self._agrees(node.chosen, made):
                return
        elif made and node.chosen and not self.has_doubtful_transitions:
            self.has_doubtful_transitions = bool(self._clashes(node.chosen, made))
        if self.mover.pinned:
            count = len(self._counted)
            self._counted.add(self.machine.key(node.store, action, row, store))
            counts = len(self._counted) > count
        if is_new and self._is_at_limit:
            self._goes_deeper = True
            return
        if is_new:
            self._add(
                Node(store, pins, self._joined(node.chosen, made) if made else node.chosen, node, action, row, made)
            )
        self.transitions += counts
        if counts and self._is_drawn:
            self.edges.append((self._key(node.store), action, row, self._key(store)))

    def _key(self, store: Store) -> Store:
        return Exact(store) if self.machine.exact_keys else store

    def _is_new(self, store: Store, pins: Pins) -> bool:
        """Whether no node has the store with fewer pins, or the same; such a one can do all that this could."""
        known = self._seen.get(Exact(store) if self.machine.exact_keys else store)
        return known is None or (known is not _IN_ANY_MODEL and not any(other <= pins for other in known))

    def _add(self, node: Node) -> None:
        seen = self._seen
        if self.machine.exact_keys:
            key: Store = Exact(node.store)
        else:
            key = node.store = self._pool.store(node.store)
        seen[key] = (*seen.get(key, ()), node.pins) if node.pins else _IN_ANY_MODEL
        self.states = len(seen)
        self.nodes += 1
        if self.states <= MOST_DRAWN:
            self.drawn.setdefault(key, node.parent is None)
            self._drawn_depth = self.depth + 1
        self._level.append(node)
        for predicate in self._predicates:
            memory = self._memories.get(predicate)
            if memory and memory.part(node.store[memory.slot]) in memory.known:
                memory.hits += 1
            elif self._is_quiet(node, predicate):
                self._remember(predicate, node.store)

    def _remember(self, predicate: Predicate, store: Store) -> None:
        if predicate not in self._memories:
            self._memories[predicate] = Memory.of([predicate.proc], self.machine, store)
        if memory := self._memories[predicate]:
            self._memories[predicate] = memory.keep(store, None)

    # Questions

    def _is_quiet(self, node: Node, predicate: Predicate) -> bool:
        """Whether the predicate has nothing to tell of the state in any model. What it does tell is noted."""
        found, seeks, is_quiet = self.found, predicate.name == "reach", not node.pins
        for end, _, made in self.mover.moves((predicate.proc,), node.store, node.pins):
            if isinstance(end, Returned) and _truth(predicate, end, node.store) is not seeks:
                continue
            is_quiet = False
            if isinstance(end, CutOff):
                found.cut_off = found.cut_off or end
            elif isinstance(end, Failed) and seeks:
                found.failing_goal = found.failing_goal or end
            elif isinstance(end, Failed):
                self._fail((end.kind, end.location or predicate), Finding(node, made, end, predicate=predicate))
            elif not seeks:
                self._fail(predicate, Finding(node, made, predicate=predicate))
            elif not found.reached and self._agrees(node.chosen, made):
                found.reached = Finding(node, made, predicate=predicate)
        return is_quiet

    def _fail(self, place: object, finding: Finding) -> None:
        assert finding.node
        if place not in self.found.failures and self._agrees(finding.node.chosen, finding.made):
            if self._is_at_limit:
                self._goes_deeper = True
            else:
                self.found.failures[place] = finding

    def _seek_deadlock(self, node: Node, attempts: list[Key]) -> None:
        """Finds a deadlock if all the attempts are disabled in one model. Every other call is disabled in all."""
        actions = {action.attempt: action for action in self.questions.actions} if attempts else {}
        ways: dict[Pins, tuple[Made, ...]] = {node.pins: ()}
        for attempt in attempts:
            ways, earlier = {}, ways
            for pins, so_far in earlier.items():
                for end, after, made in self.mover.moves(attempt, node.store, pins):
                    if actions[attempt[0]].is_disabled(end):
                        ways.setdefault(after, (*so_far, made))
        for way in ways.values():
            chosen, kept = node.chosen, list[Any]()
            for made in way:
                if not self._agrees(chosen, made):
                    break
                kept += [choice for choice in made if choice[0] is None or choice[0] not in chosen]
                chosen = self._joined(chosen, made)
            else:
                self.found.deadlock = Finding(node, tuple(kept), disabled=tuple(attempts))
                return

    # One model for a path

    def _clashes(self, chosen: Chosen, made: Made) -> list[Key]:
        """The function calls that choose otherwise than they have. A pinned one still has the same result."""
        return [
            call
            for call, choices in (guide_of(made) if chosen else {}).items()
            if call and call in chosen and call not in self.mover.pinned and chosen[call] != self.machine.key(*choices)
        ]

    def _agrees(self, chosen: Chosen, made: Made) -> bool:
        """Whether one model can make both lots of choices. If it cannot, the next round pins the calls that clash."""
        clashes = self._clashes(chosen, made)
        self.conflicts.update(clashes)
        return not clashes

    def _joined(self, chosen: Chosen, made: Made) -> Chosen:
        if any(choice[0] for choice in made):
            for call, choices in guide_of(made).items():
                if call and call not in chosen:
                    chosen = chosen.insert(call, self.machine.key(*choices))
        return chosen


def _truth(predicate: Predicate, end: Returned, before: Store) -> bool:
    """What the predicate says. Raises `SpecError` if it gives no boolean, or has changed the state."""
    what, place, value = f"the predicate of `{predicate.name}`", predicate.proc.location, unbranded(end.value)
    if end.store is not before and Exact(end.store) != before:
        raise SpecError(f"{what} changes the state; it may only read it", place)
    if value is not TRUE and value is not FALSE:
        raise SpecError(f"{what} must be a boolean, and it gives {brief(value)}", place)
    return value is TRUE
