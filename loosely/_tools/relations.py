"""`evalo` and `matcho`: the relational semantics as goals over Python data, for use with `kanren.run`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from kanren import isvar, reify, var
from unification import assoc

from loosely._results import outcomes as _results
from loosely._results.outcomes import guarded
from loosely._run import evaluation as _explore
from loosely.bridge import data
from loosely.bridge.data.convert import to_python
from loosely.bridge.goals import terms
from loosely.logic.engine.matching import Matching
from loosely.logic.engine.rows import Derivation
from loosely.logic.engine.search import Search
from loosely.logic.terms import Goal, LogicVar, State
from loosely.vdm.core import Pattern
from loosely.vdm.run import models
from loosely.vdm.run.machine import Key
from loosely.vdm.run.supervisor import Budget
from loosely.vdm.source import SpecError
from loosely.vdm.values import Ending, Exact, Value

if TYPE_CHECKING:
    from loosely._spec import Spec

_FIRST_FUEL = 20_000


class _Model:
    """What the goals so far have fixed of a model: the outcome of each. They share one search and its tables."""

    def __init__(self, search: Search, given: tuple[tuple[Key, Value], ...] = ()) -> None:
        self.search = search
        self.given = given

    def outcomes(self, call: Key) -> Iterator[tuple[Value, Derivation]]:
        """In rounds of growing effort, so that asking for a few solutions does not wait for them all."""
        search, fuel, seen = self.search, _FIRST_FUEL, set[Exact]()

        def one_round() -> tuple[list[tuple[Value, Derivation]], bool]:
            with Budget(search.machine).running():
                found = {
                    Exact(row[:1]): derivation for row, derivation in search.outcomes(call, self.given, fuel).items()
                }
                fresh = [key[0] for key in found if key not in seen]
                seen.update(found)
                return [(result, found[Exact((result,))]) for result in _explore.canonical(fresh)], search.truncated

        truncated, limit = True, None
        while truncated:
            fresh, truncated = guarded(one_round)
            for result, derivation in fresh:
                if type(result) is Ending and result.kind == "limit":
                    limit = limit if limit and limit.refused else result
                else:
                    yield result, derivation
            fuel *= _explore.FUEL_GROWTH
        if limit:
            raise _results.limit_error(limit)


def _resulto(spec: Spec, call: Key, state: State) -> Iterator[tuple[Value, Derivation, State]]:
    """Each outcome that the call has in a model of the state, with the state in which it has that one."""
    slot = spec.__dict__.setdefault("_model_slot", LogicVar())
    model = state.get(slot) or _Model(Search(spec._program.new_machine()))
    for result, derivation in model.outcomes(call):
        given = (*model.given, (call, result)) if call[0].loose else model.given
        yield result, derivation, assoc(state, slot, _Model(model.search, given))


def _frozen(term: Any, state: State) -> Any:
    return _results.deeply(lambda: terms.frozen(reify(term, state)))


def evalo(spec: Spec, expression: str, out: Any, arguments: dict[str, Any]) -> Goal:
    guarded(lambda: spec._entry(expression, tuple(arguments)))  # bad text is reported where the goal is written

    def eval_goal(state: State) -> Iterator[State]:
        given = {name: _frozen(term, state) for name, term in arguments.items()}
        if unbound := next((name for name, term in given.items() if not terms.is_ground(term)), None):
            for ranged in _rangeo(spec, expression, tuple(given), unbound, given[unbound], state):
                yield from eval_goal(ranged)
            return
        call = guarded(lambda: spec._call(expression, given))
        origin = spec._origin(call, thorough=False)
        for result, derivation, after in _resulto(spec, call, state):
            outcome = _results.outcome(origin, result, functools.partial(_explore.witnessed, derivation))
            yield from terms.unifications(out, outcome.error or outcome.value, after)

    return eval_goal


def _rangeo(spec: Spec, expression: str, names: Sequence[str], name: str, term: Any, state: State) -> Iterator[State]:
    """The term is a value of the type that the expression passes this argument as."""
    program = spec._program
    advice = f"`{name}` is not bound, and has no finite declared type to range over; bind it with an earlier goal"
    entry = guarded(lambda: program.range_of(program.parse(expression), name, names))
    if entry is None:
        raise SpecError(advice)
    try:
        ranges = list(_resulto(spec, (entry,), state))
    except SpecError as error:
        raise SpecError(advice, error.location) from None
    for result, _, after in ranges:
        if type(result) is Ending:
            raise SpecError(f"the values of `{name}` cannot be listed: {result.message}", result.location)
        for value in result[1]:
            yield from terms.unifications(term, to_python(value), after)


def matcho(spec: Spec, text: str, value: Any, names: dict[str, Any]) -> Goal:
    program = spec._program
    pattern, slots, inputs_entry = guarded(lambda: program.pattern(program.parse(text, "pattern")))
    if unknown := [name for name in names if name not in slots]:
        raise SpecError(f"the pattern `{text}` has no name `{unknown[0]}`")

    def match_goal(state: State) -> Iterator[State]:
        for result, _, after in _resulto(spec, (inputs_entry,), state):
            if type(result) is Ending:
                raise SpecError(result.message, result.location)
            inputs, subject = result[1], _frozen(value, after)
            if terms.is_ground(subject):
                yield from forwards(subject, inputs, after)
                continue
            bindings = [canonical(_frozen(names[name], after)) if name in names else var() for name in slots]
            built = _Builder(text, bindings, inputs).build(pattern)
            if built is _NO_VALUE:
                continue
            if not terms.is_ground(built):
                yield from terms.unifications(subject, built, after)
                continue
            built = canonical(built)
            for agreed in terms.unifications(subject, built, after):
                yield from forwards(built, inputs, agreed)

    def canonical(term: Any) -> Any:
        """A list becomes a tuple, and so on, as it would on coming out of VDM."""
        return guarded(lambda: to_python(spec._to_vdm(term, "the value"))) if terms.is_ground(term) else term

    def forwards(subject: Any, inputs: Sequence[Value], state: State) -> Iterator[State]:
        matching = Matching(len(slots), inputs)
        found = matching.matcho(pattern, guarded(lambda: spec._to_vdm(subject, "the value")))({})
        wanted = [slot for slot, name in enumerate(slots) if name in names]
        rows = (tuple(bindings[slot] for slot in wanted) for bindings in map(matching.bindings, found))
        for row in models.distinct(rows, Exact):
            states = [state]
            for slot, part in zip(wanted, row, strict=True):
                states = [
                    after for one in states for after in terms.unifications(names[slots[slot]], to_python(part), one)
                ]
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
    """Whether the result really matches (the parts of a union must be disjoint) is tested afterwards."""
    if kind in ("set", "map"):
        return frozenset(parts) if kind == "set" else data.Map(parts)
    if not all(isinstance(part, frozenset if kind == "union" else data.Map) for part in parts):
        return _NO_VALUE
    left, right = parts
    return left | right if kind == "union" else data.Map({**left, **right})
