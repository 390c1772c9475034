"""Python data as kanren terms: its variables, and unification as VDM sees it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from kanren import isvar, reify, unify
from kanren.core import ConsPair
from unification.utils import transitive_get as walk

from loosely.bridge.data import Char, Compound, Map, Record, Token, Tuple
from loosely.bridge.unifiable import join_kanren
from loosely.logic.terms import State

join_kanren()


def is_cons(term: Any) -> bool:
    """Whether the term is a `cons` cell. `isinstance` would say so of any sequence that is not empty."""
    return issubclass(type(term), ConsPair)


def is_sequence(term: Any) -> bool:
    return isinstance(term, (tuple, list, str)) or is_cons(term)


def items_and_tail(sequence: Any) -> tuple[list[Any], Any]:
    """The items that a sequence starts with, and the term for the rest, which is `()` if its length is known."""
    items = []
    while is_cons(sequence):
        items.append(sequence.car)
        sequence = sequence.cdr
    if not is_sequence(sequence):
        return items, sequence
    return [*items, *(map(Char, sequence) if isinstance(sequence, str) else sequence)], ()


def sequence_of(items: list[Any], tail: Any) -> Any:
    """The inverse of `items_and_tail`: a tuple if the length is known."""
    return tuple(items) if tail == () else ConsPair(*items, tail) if items else tail


def reified(term: Any, state: State) -> Any:
    """The term with the state's bindings. Its variables stay plain ones, also where the state has constraints."""
    return reify(term, getattr(state, "data", state))


def leaves(term: Any) -> Iterator[Any]:
    """The parts of a term that have no parts."""
    if (parts := _parts(term)) is None:
        yield term
    else:
        for part in parts:
            yield from leaves(part)


def _parts(term: Any) -> Iterable[Any] | None:
    if is_cons(term):
        return items_and_tail(term)
    if isinstance(term, Compound):
        return term._parts
    if isinstance(term, Mapping):
        return term.items()
    return term if isinstance(term, (tuple, list, set, frozenset)) else None


def variables(term: Any) -> Iterator[Any]:
    """The logic variables in a term that has been reified."""
    return filter(isvar, leaves(term))


def frozen(term: Any, leaf: Callable[[Any], Any] = lambda other: other) -> Any:
    """The reified term with a tuple for each list, and for each `cons` whose length is known.

    Each part that is no collection and no compound is replaced by what `leaf` gives for it.
    """
    if type(term) in (tuple, list) or is_cons(term):
        items, tail = items_and_tail(term)
        return sequence_of([frozen(item, leaf) for item in items], tail)
    if type(term) in (Map, dict):
        return Map(frozen(tuple(term.items()), leaf))
    if type(term) in (set, frozenset):
        return frozenset(frozen(tuple(term), leaf))
    return term._rebuilt(frozen(term._parts, leaf)) if type(term) in (Tuple, Token, Record) else leaf(term)


def is_ground(term: Any) -> bool:
    return next(variables(term), None) is None


def unifications(term: Any, other: Any, state: State) -> Iterator[State]:
    """Every way in which two terms are the same value, as VDM sees it.

    Unlike `eq`, this keeps `True` apart from `1`, takes a list or a string for the sequence that it stands for, and
    tries each pairing of the members of a set. A float in the first term equals any number that rounds to it.
    """
    term, other = _walked(term, state), _walked(other, state)
    if isvar(term) or isvar(other):
        is_circular = _is_inside(term, other, state) or _is_inside(other, term, state)
        if not is_circular and (agreed := unify(term, other, state)) is not False:  # `neq` may refuse it
            yield agreed
    elif is_sequence(term) and is_sequence(other):
        yield from [state] if type(term) is str and term == other else _sequences(term, other, state)
    elif isinstance(term, Compound) and type(other) is type(term):
        yield from _pairwise(list(term._parts), list(other._parts), state)
    elif isinstance(term, (set, frozenset)) and isinstance(other, (set, frozenset)):
        yield from _unordered(list(term), list(other), state)
    elif isinstance(term, Mapping) and isinstance(other, Mapping):
        yield from _unordered(list(term.items()), list(other.items()), state)
    elif isinstance(term, bool) == isinstance(other, bool) and term == (
        float(other) if _is_float(term, other) else other
    ):
        yield state


def _is_inside(variable: Any, term: Any, state: State) -> bool:
    """Whether the first is a variable and a proper part of the term. No value is a part of itself."""
    todo = list(_parts(term) or ()) if isvar(variable) else []
    while todo:
        part = todo.pop()
        if isvar(part) and isvar(part := walk(part, state)) and part == variable:
            return True
        todo += _parts(part) or ()
    return False


def _walked(term: Any, state: State) -> Any:
    """The term, with as much known of its outermost form as the state has."""
    term = walk(term, state) if isvar(term) else term
    return reify(term, state) if is_cons(term) else term


def _is_float(term: Any, other: Any) -> bool:
    return isinstance(term, float) and hasattr(other, "denominator") and abs(other) <= sys.float_info.max


def _sequences(term: Any, other: Any, state: State) -> list[State]:
    """A tail that is a variable stands for all that the other sequence has from there on."""
    sides = [items_and_tail(term), items_and_tail(other)]
    if not (open_lengths := [len(items) for items, tail in sides if tail != ()]):
        return _pairwise(sides[0][0], sides[1][0], state)
    cut = min(open_lengths)
    if any(len(items) < cut for items, _ in sides):
        return []
    mine, theirs = ([*items[:cut], sequence_of(items[cut:], tail)] for items, tail in sides)
    return _pairwise(mine, theirs, state)


def _pairwise(terms: list[Any], others: list[Any], state: State) -> list[State]:
    states = [state] if len(terms) == len(others) else []
    for term, other in zip(terms, others, strict=False):
        states = [after for before in states for after in unifications(term, other, before)]
    return states


def _unordered(terms: list[Any], others: list[Any], state: State) -> Iterator[State]:
    if len(terms) != len(others):
        return
    open_terms, settled = [], is_ground(others)
    for term in terms:
        if not (settled and is_ground(term)):
            open_terms.append(term)
        elif (index := next((i for i, one in enumerate(others) if _pairwise([term], [one], state)), None)) is None:
            return
        else:
            others = others[:index] + others[index + 1 :]
    if not open_terms:
        yield state
    for index, other in enumerate(others):
        for after in unifications(open_terms[0], other, state):
            yield from _unordered(open_terms[1:], others[:index] + others[index + 1 :], after)
