"""Python data as kanren terms. Importing this teaches unification to look inside tuples, tokens, records and maps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from kanren import isvar, reify, unify
from unification.core import _reify, _unify

from loosely.bridge.data import Char, Data, Map, Record, Token, Tuple

State = dict[Any, Any]


def _unify_parts(a: Data, b: Data, state: State) -> Any:
    return _unify(a._parts, b._parts, state)


def _reify_parts(term: Data, state: State) -> Data:
    rebuilt = type(term)(*reify(term._parts, state))
    if isinstance(term, Record) and isinstance(rebuilt, Record):
        rebuilt.__setstate__((term._module, term._names))
    return rebuilt


for _class in (Tuple, Token, Record):
    _unify.add((_class, _class, Mapping), _unify_parts)
    _reify.add((_class, Mapping), _reify_parts)
_reify.add((Map, Mapping), lambda term, state: Map(reify(dict(term), state)))


def variables(term: Any) -> Iterator[Any]:
    """The logic variables in a term that has been reified."""
    if isvar(term):
        yield term
    elif isinstance(term, (Tuple, Token, Record, tuple, list, set, frozenset, Mapping)):
        for part in term._parts if isinstance(term, Data) else term.items() if isinstance(term, Mapping) else term:
            yield from variables(part)


def frozen(term: Any) -> Any:
    """The term with a tuple for each list, as `eq` needs to unify two sequences that both hold variables."""
    if isinstance(term, (list, tuple)):
        return tuple(map(frozen, term))
    return type(term)(*map(frozen, term._parts)) if isinstance(term, (Tuple, Token)) else term


def is_ground(term: Any) -> bool:
    return next(variables(term), None) is None


def unifications(term: Any, ground: Any, state: State) -> Iterator[State]:
    """Every way in which a term is this ground Python data, as VDM sees it.

    Unlike `eq`, this keeps `True` apart from `1`, takes a list or a string for the sequence that it stands for, and
    tries each pairing of the members of a set.
    """
    term = reify(term, state) if isvar(term) else term
    if isvar(term):
        if (agreed := unify(term, ground, state)) is not False:  # a constraint such as `neq` may refuse it
            yield agreed
    elif isinstance(term, (tuple, list, str)) and isinstance(ground, (tuple, str)):
        yield from [state] if term == ground and type(term) is str else _pairwise(items(term), items(ground), state)
    elif isinstance(term, (Tuple, Token, Record)) and type(ground) is type(term):
        yield from _pairwise(list(term._parts), list(ground._parts), state)
    elif isinstance(term, (set, frozenset)) and isinstance(ground, frozenset):
        yield from _unordered(list(term), list(ground), state)
    elif isinstance(term, Mapping) and isinstance(ground, Map):
        yield from _unordered(list(term.items()), list(ground.items()), state)
    elif isinstance(term, bool) == isinstance(ground, bool) and term == (
        float(ground) if _is_float(term, ground) else ground
    ):
        yield state


def _is_float(term: Any, ground: Any) -> bool:
    return isinstance(term, float) and hasattr(ground, "denominator")


def items(sequence: Any) -> list[Any]:
    return [Char(character) for character in sequence] if isinstance(sequence, str) else list(sequence)


def _pairwise(terms: list[Any], grounds: list[Any], state: State) -> list[State]:
    states = [state] if len(terms) == len(grounds) else []
    for term, ground in zip(terms, grounds, strict=False):
        states = [after for before in states for after in unifications(term, ground, before)]
    return states


def _unordered(terms: list[Any], grounds: list[Any], state: State) -> Iterator[State]:
    if len(terms) != len(grounds):
        return
    for term in [term for term in terms if is_ground(term)]:
        index = next((i for i, ground in enumerate(grounds) if _pairwise([term], [ground], state)), None)
        if index is None:
            return
        grounds = grounds[:index] + grounds[index + 1 :]
    open_terms = [term for term in terms if not is_ground(term)]
    if not open_terms:
        yield state
    for index, ground in enumerate(grounds):
        for after in unifications(open_terms[0], ground, state):
            yield from _unordered(open_terms[1:], grounds[:index] + grounds[index + 1 :], after)
