"""Conjunctions of kanren goals, written as coroutines, and the backtracking that runs them.

    async def sumo(items):
        first = await choiceo(items)        # a disjunction: all that follows runs once for each alternative
        second = await choiceo(items)
        return first + second

`await` is "and then". A state is kanren's substitution, and is passed along unseen. Unlike `lall`, this needs no stack
for a long conjunction, and a later goal can be built from what an earlier one gave.

Python cannot copy a coroutine, so backtracking into one starts it again and hands it the answers that it had. Hence
the one rule: between two `await`s, code must depend on nothing but its arguments and those answers. Whatever is new or
may change is fetched with `once`, and a `Relation` gets no argument that is changed later.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Coroutine, Generator, Iterable, Iterator
from typing import Any, Generic, NamedTuple, Never, TypeVar

from loosely.logic.terms import Goal, State
from loosely.vdm.run.machine import ENDINGS
from loosely.vdm.values import NOTHING

T = TypeVar("T")
_TURN = 20_000  # steps that one path may take before the others have a turn


class Jump(Exception):
    """Leaves the goals that are in progress, as `return` and `exit` do."""


_RAISED = (Jump, *ENDINGS)


class Relation(Generic[T]):
    """The conjunction `body(*arguments)`, not yet started. Backtracking into it does not start its caller again."""

    __slots__ = ("arguments", "body")

    def __init__(self, body: Callable[..., Coroutine[Any, Any, T]], *arguments: Any) -> None:
        self.body = body
        self.arguments = arguments

    def __await__(self) -> Generator[Any, Any, T]:
        answer: T = yield self
        return answer


class Primitive(Generic[T]):
    """A goal that gives an answer with each state. If they may have no end, each waits for the other paths."""

    __slots__ = ("answers", "may_be_endless")

    def __init__(self, answers: Callable[[State], Iterable[tuple[T, State]]], *, may_be_endless: bool = False) -> None:
        self.answers = answers
        self.may_be_endless = may_be_endless

    def __await__(self) -> Generator[Any, Any, T]:
        answer: T = yield self
        return answer


def satisfy(goal: Goal) -> Primitive[None]:
    """Any kanren goal that has at most a few states, as a part of a conjunction."""
    return Primitive(lambda state: [(None, after) for after in goal(state)])


def once(make: Callable[[], T]) -> Primitive[T]:
    """What `make` gives now, and again whenever this place is backtracked through."""
    return Primitive(lambda state: [(make(), state)])


def assign(variable: object, value: object) -> Primitive[None]:
    """Replaces one of the entries that a state has besides its bindings, such as the store."""
    return Primitive(lambda state: [(None, {**state, variable: value})])


STATE: Primitive[State] = Primitive(lambda state: [(state, state)])
FAIL: Primitive[Never] = Primitive(lambda _: [])
DEEPER: Primitive[None] = Primitive(lambda state: [(None, state)])  # lets every shallower path go first


class End(NamedTuple):
    """How a relation ends on one path: with a value, or with the error that it raised."""

    value: Any
    error: Exception | None
    state: State


class _Frame:
    """A relation that waits for an answer. `past` has those that it has had, the latest first."""

    __slots__ = ("caller", "coroutine", "past", "relation")

    def __init__(self, relation: Relation[Any], caller: _Frame | None, past: Any, coroutine: Any) -> None:
        self.relation = relation
        self.caller = caller
        self.past = past
        self.coroutine = coroutine  # until the first answer has used it

    def resumable(self) -> Any:
        coroutine, self.coroutine = self.coroutine, None
        if coroutine is None:
            coroutine, answers, past = self.relation.body(*self.relation.arguments), [], self.past
            while past:
                value, error, past = past
                answers.append((value, error))
            for value, error in reversed(answers):
                coroutine.throw(error.with_traceback(None)) if error else coroutine.send(value)
        return coroutine


class Paths:
    """The paths of a relation that are still open. It follows the shallowest, and among those goes depth first."""

    def __init__(self, relation: Relation[Any], state: State, tick: Callable[[], None]) -> None:
        self.tick = tick  # called at each step; may raise, to stop the search
        self.queue: list[tuple[int, int, _Frame, Iterator[tuple[Any, State]], bool, State]] = []
        self.serials = itertools.count(step=-1)
        self._push(0, _Frame(relation, None, None, None), [(None, state)], state)

    def __iter__(self) -> Iterator[End]:
        while self.queue:
            if end := self.advance():
                yield end

    @property
    def depth(self) -> int:
        """That of the shallowest open path."""
        return self.queue[0][0]

    def advance(self, *, alone: bool = False, turn: float = _TURN) -> End | None:
        """Follows one path to its end, or to where it branches or must wait. If it runs `alone`, it must do neither."""
        depth, _, frame, answers, is_endless, state = heapq.heappop(self.queue)
        value, error = None, None
        try:
            if (answer := next(answers, None)) is None:
                return None
            self._push(depth + is_endless, frame, answers, state, is_endless=is_endless)
            value, state = answer
        except _RAISED as raised:
            error = raised
        first = state
        for steps in itertools.count():
            self.tick()
            coroutine = frame.resumable()
            try:
                awaited = coroutine.throw(error.with_traceback(None)) if error else coroutine.send(value)
            except (StopIteration, *_RAISED) as ended:
                value, error = (ended.value, None) if isinstance(ended, StopIteration) else (None, ended)
                if frame.caller is None:
                    return End(value, error, state)
                frame = frame.caller
                continue
            frame, value, error = (
                _Frame(frame.relation, frame.caller, (value, error, frame.past), coroutine),
                None,
                None,
            )
            if type(awaited) is Relation:
                frame = _Frame(awaited, frame, None, None)
            if awaited is DEEPER or (steps > turn and type(awaited) is Relation):
                self._push(depth + 1, frame, [(None, state)], state)
                break
            if type(awaited) is Relation:
                continue
            try:
                found = awaited.answers(state)
            except _RAISED as raised:
                error = raised
                continue
            if type(found) is not list or len(found) != 1 or (alone and found[0][1] is not first):
                self._push(depth, frame, found, state, is_endless=awaited.may_be_endless)
                break
            value, state = found[0]
        return None

    def _push(
        self, depth: int, frame: _Frame, answers: Iterable[tuple[Any, State]], state: State, *, is_endless: bool = False
    ) -> None:
        heapq.heappush(self.queue, (depth, next(self.serials), frame, iter(answers), is_endless, state))


def only(relation: Relation[Any], state: State, tick: Callable[[], None], *, patient: bool = False) -> Any:
    """What the relation gives if it neither branches, binds, assumes nor fails, within one turn; else `NOTHING`."""
    end = Paths(relation, state, tick).advance(alone=True, turn=math.inf if patient else _TURN)
    return end.value if end and not end.error else NOTHING
