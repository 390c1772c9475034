"""Makes a goal that needs its inputs give the same answers wherever it stands in a conjunction.

While its inputs are unbound, it looks ahead: it runs the later goals on a copy of the state, until they have bound
the inputs, and takes what they bind as its candidates. The real run of those goals follows as usual.

To pass over a goal in looking ahead is always safe, since that leaves more candidates. What no goal binds is left to
the relation's own search.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from kanren import unify
from unification import assoc

from loosely.bridge.goals import terms
from loosely.bridge.goals.conjuncts import later_goals
from loosely.bridge.goals.fairness import merged
from loosely.logic.terms import Goal, LogicVar, State
from loosely.vdm.run.supervisor import IncompleteError

_AHEAD = LogicVar()  # in a state that is looking ahead: the relations that wait for their inputs
_FEW = 1000  # candidates; with more, a relation's own may be the shorter list
_MOST_OF_ONE_GOAL, _MOST_OF_ALL = 2000, 20_000  # states that leave the inputs open
_WEIGHT_OF_GROWTH = 100  # a state that opens a term further counts as so many: such a stream seldom ends


class Moded(NamedTuple):
    """A relation between two terms.

    `forwards` is its goal once the inputs are ground. `search` gives states that bind the inputs to at least all
    that it holds for, after a `None` unless they are few. Where it leaves them open, the state is itself an answer.
    `identity` tells ground inputs apart.
    """

    inputs: Any
    outputs: Any
    forwards: Goal
    search: Callable[[State], Iterator[State | None]]
    identity: Callable[[Any], Hashable]

    def is_ready(self, state: State) -> bool:
        return terms.is_ground(terms.reified(self.inputs, state))

    def variables(self, state: State) -> list[Any]:
        return list(dict.fromkeys(terms.variables(terms.reified((self.inputs, self.outputs), state))))

    def few(self, state: State) -> list[State] | None:
        """All that `search` gives, if that is soon done."""
        found: list[State] = []
        with contextlib.suppress(Exception):  # if it matters, it is raised again by the real run
            for one in self.search(state):
                if one is None or len(found) == _FEW:
                    return None
                found.append(one)
            return found
        return None


class _Waiting:
    """Relations as a term, which unification does not look into."""

    def __init__(self, relations: Iterable[Moded] = ()) -> None:
        self.relations = tuple(relations)


def answers(relation: Moded, state: State) -> Iterator[State]:
    """The states in which the relation holds, less some that the later goals of the conjunction would reject."""
    if relation.is_ready(state):
        yield from relation.forwards(state)
    elif _AHEAD in state:
        yield assoc(state, _AHEAD, _Waiting([*state[_AHEAD].relations, relation]))
    else:
        prospects = _LookAhead(relation).prospects(later_goals(), state)
        first = list(itertools.islice(prospects, _FEW + 1))
        found: Iterable[State] | None = relation.few(state) if len(first) > _FEW else None
        if found is None:
            found = merged(_searched(relation, one) for one in itertools.chain(first, prospects))
        yield from _confirmed(relation, found, state)


def bound_by(goals: Sequence[Goal], relation: Moded, state: State) -> list[State] | None:
    """A state for each way in which the goals bind the inputs; `None` unless they always do, in few ways."""
    if _AHEAD in state:
        return None
    prospects = list(itertools.islice(_LookAhead(relation).prospects(goals, state), _FEW + 1))
    if len(prospects) > _FEW or not all(map(relation.is_ready, prospects)):
        return None
    return [bound for _, bound in _adopted(relation, prospects, state)]


def _searched(relation: Moded, state: State) -> Iterable[State]:
    return [state] if relation.is_ready(state) else (one for one in relation.search(state) if one is not None)


def _confirmed(relation: Moded, candidates: Iterable[State], state: State) -> Iterator[State]:
    """The answers for all the candidates, each once. If one's answers are cut short, that is raised after the rest."""
    variables, doubts = relation.variables(state), list[IncompleteError]()
    first_to_give: dict[Hashable, int] = {}

    def each(number: int, inputs: Hashable, bound: State) -> Iterator[State]:
        has_answers = False
        try:
            for after in relation.forwards(bound) if relation.is_ready(bound) else [bound]:
                has_answers = True
                if first_to_give.setdefault((inputs, repr(terms.reified(variables, after))), number) == number:
                    yield after
        except IncompleteError as error:
            if not has_answers:  # or a stream of such candidates would run on in silence
                raise
            doubts[:] = doubts or [error]

    yield from merged(each(number, *one) for number, one in enumerate(_adopted(relation, candidates, state)))
    if doubts:
        raise doubts[0]


def _adopted(relation: Moded, candidates: Iterable[State], state: State) -> Iterator[tuple[Hashable, State]]:
    """For each distinct candidate, the identity of its inputs, and the state with the relation's variables as there."""
    variables, seen = relation.variables(state), set()
    for candidate in candidates:
        values = terms.reified(variables, candidate)
        inputs = relation.is_ready(candidate) and relation.identity(terms.reified(relation.inputs, candidate))
        if (inputs, written := repr(values)) not in seen and (bound := unify(variables, values, state)) is not False:
            seen.add((inputs, written))
            yield inputs, bound


class _LookAhead:
    def __init__(self, relation: Moded) -> None:
        self.relation = relation
        self.left = _MOST_OF_ALL

    def prospects(self, goals: Sequence[Goal], state: State) -> Iterator[State]:
        """States that between them cover every way in which the goals can hold. Each binds as much as it can."""
        variables, seen = self.relation.variables(state), set()
        for after in self._through(goals, assoc(state, _AHEAD, _Waiting())):
            if self.relation.is_ready(after):
                yield after
            elif (written := repr(terms.reified(variables, after))) not in seen:
                seen.add(written)
                yield after
            if self.left < 0:
                yield state
                return

    def _through(self, goals: Sequence[Goal], state: State) -> Iterator[State]:
        if self.left < 0 or self.relation.is_ready(state):
            yield state
        elif goals:
            for after in self._states(goals[0], state):
                yield from self._through(goals[1:], after)
        elif (woken := self._woken(state)) is not None:
            for after in woken:
                yield from self._through((), after)
        else:
            yield state

    def _states(self, goal: Goal, state: State) -> Iterator[State]:
        """The goal's states; or the state as it is, if the goal raises, seems endless, or may need its inputs too."""
        known, still_open, weight = set(self.relation.variables(state)), list[State](), 0
        is_relational = str(getattr(goal, "__module__", "")).startswith(("kanren.", "loosely."))
        try:
            for after in goal(state.copy()):  # a constraint changes the state that it is given
                is_relational = True
                if self.relation.is_ready(after):
                    yield after
                    continue
                still_open.append(after)
                weight += 1 if known.issuperset(self.relation.variables(after)) else _WEIGHT_OF_GROWTH
                if weight > _MOST_OF_ONE_GOAL:
                    break
        except Exception:
            is_relational = False
        self.left -= len(still_open)
        yield from still_open if is_relational and weight <= _MOST_OF_ONE_GOAL else [state]

    def _woken(self, state: State) -> Iterable[State] | None:
        """The states after one of the waiting relations has run: one that has its inputs now, or has few answers."""
        waiting = state[_AHEAD].relations
        for one in sorted(self._connected(waiting, state), key=lambda one: not one.is_ready(state)):
            rest = assoc(state, _AHEAD, _Waiting(other for other in waiting if other is not one))
            if one.is_ready(state):
                return self._states(one.forwards, rest)
            if (found := one.few(rest)) is not None:
                return self._states(functools.partial(_confirmed, one, found), rest) if found else []
        return None

    def _connected(self, relations: Sequence[Moded], state: State) -> list[Moded]:
        """Those that share a variable with ours, or with one that does."""
        reached, found = set(self.relation.variables(state)), list[Moded]()
        while near := [one for one in relations if reached.intersection(one.variables(state))]:
            relations = [one for one in relations if not any(one is other for other in near)]
            reached.update(variable for one in near for variable in one.variables(state))
            found += near
        return found
