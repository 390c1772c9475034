"""`evalo` and `matcho`: the relational semantics as goals over Python data, for use with `kanren.run`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from kanren import isvar, reify, var
from unification import assoc

from loosely._results.outcomes import canonical, cut_off_error, outcome
from loosely._results.replay import Replayer
from loosely._run.session import Session
from loosely.bridge import data
from loosely.bridge.data.convert import is_stand_in, to_python
from loosely.bridge.goals import terms
from loosely.logic.engine.history import Histories
from loosely.logic.engine.matching import Matching
from loosely.logic.engine.search import Search
from loosely.logic.terms import Goal, LogicVar, State
from loosely.vdm.core import Pattern
from loosely.vdm.run import models
from loosely.vdm.run.ends import CutOff, End, Ending, is_refusal, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Witness
from loosely.vdm.run.steps import Configuration, Step, rounds
from loosely.vdm.run.supervisor import Budget, supervised, supervised_if_deep
from loosely.vdm.source import SpecError
from loosely.vdm.values import Exact, Value

_FIRST_FUEL = 20_000
# For each session, the variable that a state binds to the models which its goals so far have left.
_MODELS: WeakKeyDictionary[Session, LogicVar] = WeakKeyDictionary()


class _Models:
    """A configuration as a term, which unification does not look into."""

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration


def _ends(session: Session, call: Key, state: State) -> Iterator[tuple[Value, Witness | None, State]]:
    """Each result that the call has in a model of the state, with a witness and the state in which it has that one.

    They come in rounds, so that asking for a few solutions does not wait for them all.
    """
    variable = _MODELS.setdefault(session, LogicVar())
    models = state.get(variable) or _Models(Histories(Search(session.program.new_machine()), incremental=False).start())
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
                after = _Models(step.after(functools.partial(ends_with, result))) if call[0].loose else models
                yield result, witness, assoc(state, variable, after)
        truncated = step.truncated
    if cut_off:
        raise cut_off_error(cut_off)


def _frozen(term: Any, state: State) -> Any:
    return supervised_if_deep(lambda: terms.frozen(reify(term, state)))


def _comparable(session: Session, term: Any, state: State) -> Any:
    """The term, with the data that VDM would give in place of each enum, dataclass or the like."""

    def leaf(thing: Any) -> Any:
        if not is_stand_in(thing):
            return thing
        try:
            return supervised(lambda: to_python(session.to_vdm(thing, "the value")))
        except SpecError:  # it breaks its type, so it equals no value
            return thing

    return supervised_if_deep(lambda: terms.frozen(reify(term, state), leaf))


def evalo(session: Session, expression: str, out: Any, arguments: dict[str, Any]) -> Goal:
    """In some model of the state, the expression gives `out`. An unbound argument ranges over its declared type."""
    supervised(lambda: session.entry(expression, tuple(arguments)))  # bad text is reported where the goal is written

    def eval_goal(state: State) -> Iterator[State]:
        given = {name: _frozen(term, state) for name, term in arguments.items()}
        if unbound := next((name for name, term in given.items() if not terms.is_ground(term)), None):
            for ranged in _in_range(session, expression, tuple(given), unbound, given[unbound], state):
                yield from eval_goal(ranged)
            return
        call = supervised(lambda: session.call(expression, given))
        replayer = Replayer(session.program, call, thorough=False)
        wanted = _comparable(session, out, state)
        for result, witness, after in _ends(session, call, state):
            found = outcome(replayer, result, witness)
            yield from terms.unifications(wanted, found.error or found.value, after)

    return eval_goal


def _in_range(
    session: Session, expression: str, names: Sequence[str], name: str, term: Any, state: State
) -> Iterator[State]:
    """The states in which the term is a value of the type that the expression passes this argument as."""
    program = session.program
    advice = f"`{name}` is not bound, and has no finite declared type to range over; bind it with an earlier goal"
    entry = supervised(lambda: program.range_of(program.parse(expression), name, names))
    if entry is None:
        raise SpecError(advice)
    try:
        ranges = list(_ends(session, (entry,), state))
    except SpecError as error:
        raise SpecError(advice, error.location) from None
    wanted = _comparable(session, term, state)
    for result, _, after in ranges:
        if isinstance(result, Ending):
            raise SpecError(f"the values of `{name}` cannot be listed: {result.message}", result.location)
        for value in result[1]:
            yield from terms.unifications(wanted, to_python(value), after)


def matcho(session: Session, text: str, value: Any, names: dict[str, Any]) -> Goal:
    """The pattern matches the value, and its names have these terms. Either the value or the names must be bound."""
    program = session.program
    pattern, slots, inputs_entry = supervised(lambda: program.pattern(text))
    if unknown := [name for name in names if name not in slots]:
        raise SpecError(f"the pattern `{text}` has no name `{unknown[0]}`")

    def match_goal(state: State) -> Iterator[State]:
        for result, _, after in _ends(session, (inputs_entry,), state):
            if isinstance(result, Ending):
                raise SpecError(result.message, result.location)
            inputs, subject = result[1], _frozen(value, after)
            if terms.is_ground(subject):
                yield from forwards(subject, inputs, after)
                continue
            subject = _comparable(session, subject, after)
            bindings = [
                normalised(_comparable(session, names[name], after)) if name in names else var() for name in slots
            ]
            built = _Builder(text, bindings, inputs).build(pattern)
            if built is _NO_VALUE:
                continue
            if not terms.is_ground(built):
                yield from terms.unifications(subject, built, after)
                continue
            built = normalised(built)
            for agreed in terms.unifications(subject, built, after):
                yield from forwards(built, inputs, agreed)

    def normalised(term: Any) -> Any:
        """The term as it would come out of VDM: a list as a tuple, and so on."""
        return supervised(lambda: to_python(session.to_vdm(term, "the value"))) if terms.is_ground(term) else term

    def forwards(subject: Any, inputs: Sequence[Value], state: State) -> Iterator[State]:
        matching = Matching(len(slots), inputs)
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


_NO_VALUE = object()


class _Builder:
    """Builds the value that a pattern matches, from terms for its names. Only ordered parts may still be unbound."""

    def __init__(self, text: str, bindings: Sequence[Any], inputs: Sequence[Value]) -> None:
        self.text = text
        self.bindings = bindings
        self.inputs = inputs

    def build(self, pattern: Pattern) -> Any:
        kind = pattern.kind
        if kind == "value":
            return to_python(self.inputs[pattern.slot])
        if kind == "ignore":
            return var()
        if kind == "name":
            return self.bindings[pattern.slot]
        parts = [self.build(part) for part in pattern.parts]
        if any(part is _NO_VALUE for part in parts):
            return _NO_VALUE
        if kind == "record" and pattern.definition:
            return data.Record(f"{pattern.definition.module}`{pattern.definition.name}", *parts)
        if kind in ("seq", "tuple"):
            return tuple(parts) if kind == "seq" else data.Tuple(*parts)
        if any(map(isvar, parts)) or (terms.is_cons(parts[0]) if kind == "^" else not terms.is_ground(parts)):
            raise SpecError(
                f"`{self.text}` has endless matches: bind the value, or all its names, with an earlier goal"
            )
        return _concatenated(pattern, *parts) if kind == "^" else _collected(kind, parts)


def _concatenated(pattern: Pattern, left: Any, right: Any) -> Any:
    if not (terms.is_sequence(left) and terms.is_sequence(right)):
        return _NO_VALUE
    if pattern.least and all(part.size is None for part in pattern.parts) and not (left and right):
        return _NO_VALUE
    (front, _), (back, tail) = terms.items_and_tail(left), terms.items_and_tail(right)
    return terms.sequence_of(front + back, tail)


def _collected(kind: str, parts: list[Any]) -> Any:
    """The set or map of these parts. Whether it matches (a union's parts must be disjoint) is tested afterwards."""
    if kind in ("set", "map"):
        return frozenset(parts) if kind == "set" else data.Map(parts)
    if not all(isinstance(part, frozenset if kind == "union" else data.Map) for part in parts):
        return _NO_VALUE
    left, right = parts
    return left | right if kind == "union" else data.Map({**left, **right})
