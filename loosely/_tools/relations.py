"""`evalo` and `matcho`: the relational semantics as goals over Python data, for use with `kanren.run`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any, cast
from weakref import WeakKeyDictionary

from kanren import var
from unification import assoc

from loosely._results.outcomes import Outcome, canonical, cut_off_error, outcome
from loosely._results.replay import Replayer
from loosely._run.session import Session
from loosely._tools import backwards
from loosely._tools.building import Builder
from loosely._tools.observation import Observation, observed
from loosely.bridge.data.convert import is_stand_in, to_python
from loosely.bridge.goals import terms, waiting
from loosely.bridge.goals.conjuncts import later_goals
from loosely.bridge.goals.waiting import Moded
from loosely.logic.engine.history import Histories, History
from loosely.logic.engine.matching import Matching
from loosely.logic.engine.search import Search
from loosely.logic.terms import Goal, LogicVar, State
from loosely.vdm.run import models
from loosely.vdm.run.ends import CutOff, End, Ending, is_refusal, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Witness
from loosely.vdm.run.steps import Step, rounds
from loosely.vdm.run.supervisor import Budget, IncompleteError, supervised, supervised_if_deep
from loosely.vdm.source import SpecError
from loosely.vdm.values import Exact, Value

_FIRST_FUEL = 20_000
# For each session, the variable that a state binds to the models which its goals so far have left.
_MODELS: WeakKeyDictionary[Session, LogicVar] = WeakKeyDictionary()


class _Models:
    """A configuration as a term, which unification does not look into."""

    def __init__(self, configuration: History) -> None:
        self.configuration = configuration


def _models(session: Session, state: State) -> _Models:
    held = state.get(_MODELS.setdefault(session, LogicVar()))
    return held or _Models(Histories(Search(session.program.new_machine()), incremental=False).start())


def _ends(session: Session, call: Key, state: State) -> Iterator[tuple[Value, Witness | None, State]]:
    """Each result that the call has in a model of the state, with a witness and the state in which it has that one.

    They come in rounds, so that asking for a few solutions does not wait for them all.
    """
    models = _models(session, state)
    machine, seen = models.configuration.machine, set[Exact]()
    steps = rounds(models.configuration, call, _FIRST_FUEL, aside=True)

    def next_round() -> tuple[Step, list[tuple[Value, Witness | None]]]:
        with Budget(machine).running():
            step = next(steps)
            found: dict[Exact, Witness | None] = {}
            for end, witness in step.transitions:
                found.setdefault(Exact((result_of(end),)), witness)
            fresh = [key[0] for key in found if key not in seen]
            seen.update(found)
            return step, [(result, found[Exact((result,))]) for result in canonical(fresh)]

    def ends_with(result: Value, end: End) -> bool:
        return machine.key(result_of(end)) == (result,)

    truncated, cut_off = True, None
    while truncated:
        step, fresh = supervised(next_round)
        for result, witness in fresh:
            if isinstance(result, CutOff):
                cut_off = cut_off if is_refusal(cut_off) else result
            else:
                after = (
                    _Models(cast(History, step.after(functools.partial(ends_with, result))))
                    if call[0].loose
                    else models
                )
                yield result, witness, assoc(state, _MODELS[session], after)
        truncated = step.truncated
    if cut_off:
        raise cut_off_error(cut_off)


def _frozen(term: Any, state: State) -> Any:
    return supervised_if_deep(lambda: terms.frozen(terms.reified(term, state)))


def _comparable(session: Session, term: Any, state: State) -> Any:
    """The term, with the data that VDM would give in place of each enum, dataclass or the like."""

    def leaf(thing: Any) -> Any:
        if not is_stand_in(thing):
            return thing
        try:
            return supervised(lambda: to_python(session.to_vdm(thing, "the value")))
        except SpecError:  # it breaks its type, so it equals no value
            return thing

    return supervised_if_deep(lambda: terms.frozen(terms.reified(term, state), leaf))


def _identity(session: Session, what: str, inputs: Any) -> Exact:
    return supervised(lambda: Exact((session.to_vdm(terms.frozen(inputs), what),)))


def evalo(session: Session, expression: str, out: Any, arguments: dict[str, Any]) -> Goal:
    """In some model of the state, the expression gives `out`. An argument that no goal binds is solved for."""
    supervised(lambda: session.entry(expression, tuple(arguments)))  # bad text is reported where the goal is written

    def forwards(state: State) -> Iterator[State]:
        given = {name: _frozen(term, state) for name, term in arguments.items()}
        call = supervised(lambda: session.call(expression, given))
        offers = _models(session, state).configuration.machine.offers
        replayer = Replayer(session.program, call, thorough=False, offers=offers)
        wanted = _comparable(session, out, state)
        met = []
        try:
            for result, witness, after in _ends(session, call, state):
                found = outcome(replayer, result, witness)
                for agreed in terms.unifications(wanted, found.error or found.value, after):
                    met.append(agreed)
                    yield agreed
        except IncompleteError:
            if not supervised(lambda: session.implicit_call(expression, tuple(arguments))):
                raise
            awaited = Moded(out, (), forwards, search, repr)
            states = [state] if terms.is_ground(wanted) else waiting.bound_by(later_goals(), awaited, state)
            if states is None:
                raise
            for bound in states:
                wanted = _comparable(session, out, bound)
                if (rest := supervised(functools.partial(tested, call, wanted, bound))) is None:
                    raise
                is_met = repr(terms.reified(out, bound)) in (repr(terms.reified(out, one)) for one in met)
                yield from [] if is_met and len(rest) == 1 else rest

    def tested(call: Key, wanted: Any, state: State) -> list[State] | None:
        """The answers where the outcomes have no end, if an implicit definition's post-condition can tell them."""
        implicit = session.implicit_call(expression, tuple(arguments))
        if not implicit or isinstance(wanted, Outcome):
            return None
        observation = Observation(session, implicit, call[1:], observed(session, wanted))
        found = observation.narrowed(_models(session, state).configuration)
        return None if found is None else [assoc(state, _MODELS[session], _Models(one)) for one in found]

    def search(state: State) -> Iterator[State | None]:
        *written, wanted = _comparable(session, (*arguments.values(), out), state)
        return backwards.candidates(session, expression, dict(zip(arguments, written, strict=True)), wanted, state)

    def eval_goal(state: State) -> Iterator[State]:
        identity = functools.partial(_identity, session, "an argument")
        yield from waiting.answers(Moded(tuple(arguments.values()), out, forwards, search, identity), state)

    return eval_goal


def matcho(session: Session, text: str, value: Any, names: dict[str, Any]) -> Goal:
    """The pattern matches the value, and its names have these terms. A value that no goal binds is built."""
    program = session.program
    pattern, slots, inputs_entry = supervised(lambda: program.pattern(text))
    if unknown := [name for name in names if name not in slots]:
        raise SpecError(f"the pattern `{text}` has no name `{unknown[0]}`")
    named = tuple(names.values())

    def match_goal(state: State) -> Iterator[State]:
        for result, _, after in _ends(session, (inputs_entry,), state):
            if isinstance(result, Ending):
                raise SpecError(result.message, result.location)
            modes = functools.partial(forwards, result[1]), functools.partial(search, result[1])
            yield from waiting.answers(
                Moded(value, named, *modes, functools.partial(_identity, session, "the value")), after
            )

    def search(inputs: Sequence[Value], state: State) -> Iterator[State | None]:
        whole, *parts = _comparable(session, (value, *named), state)
        known = dict(zip(names, parts, strict=True))
        held = [normalised(known[name]) if name in known else var() for name in slots]
        for built in Builder(text, held, [to_python(one) for one in inputs]).ways(pattern, whole, state):
            if built is None:
                yield None
            elif terms.is_ground(subject := _frozen(whole, built)):
                yield from terms.unifications(whole, normalised(subject), state)
            else:
                yield from terms.unifications((whole, *parts), (subject, *_frozen(parts, built)), state)

    def normalised(term: Any) -> Any:
        """The term as it would come out of VDM: a list as a tuple, and so on."""
        return supervised(lambda: to_python(session.to_vdm(term, "the value"))) if terms.is_ground(term) else term

    def forwards(inputs: Sequence[Value], state: State) -> Iterator[State]:
        matching, subject = Matching(len(slots), inputs), _frozen(value, state)
        found = matching.matcho(pattern, supervised(lambda: session.to_vdm(subject, "the value")))({})
        wanted = [slot for slot, name in enumerate(slots) if name in names]
        given = [_comparable(session, names[slots[slot]], state) for slot in wanted]
        rows = (tuple(bindings[slot] for slot in wanted) for bindings in map(matching.bindings, found))
        for row in models.distinct(rows, Exact):
            states = [state]
            for term, part in zip(given, row, strict=True):
                states = [after for one in states for after in terms.unifications(term, to_python(part), one)]
            yield from states

    return match_goal
