"""`isao`, `arco` and `attro`. Prolog answers a batch at a time, so goals nest freely and stay lazy."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from kanren import isvar, reify

from loosely.bridge.goals.terms import is_sequence, unifications
from loosely.logic.terms import Goal, State
from loosely.prolog.store import Store, chunks

_Rows = Iterator[tuple[Any, ...]]
_BATCH = 200


def _goal(store: Store, rows: Callable[..., _Rows], *terms: Any) -> Goal:
    """`rows` gets the terms as far as they are bound, and gives at least every tuple that they match."""

    def graph_goal(state: State) -> Iterator[State]:
        store.note()
        given = reify(terms, state)
        for row in rows(store, *given):
            yield from unifications(given, row, state)

    return graph_goal


def _pattern(store: Store, term: Any, variable: str) -> str:
    """The number of a bound name (one that no symbol has, if it is unknown), else the Prolog variable."""
    if isinstance(term, str):
        return str(store.numbers.get(term, -1))
    return variable if isvar(term) or is_sequence(term) else "-1"


def _batches(store: Store, subject: str, candidates: str, template: str, goal: str) -> Iterator[Sequence[Any]]:
    """The solutions of a goal about `C`: the subject if that is bound, else each of the candidates."""
    numbers = store.all("C", candidates) if subject == "C" else [int(subject)]
    for batch in chunks(sorted(numbers), _BATCH):
        yield from store.all(template, f"member(C,{batch}),exists(C),{goal}")


def _isa_rows(store: Store, sub: Any, sup: Any) -> _Rows:
    above = _pattern(store, sup, "T")
    candidates = "component(C,_,_)" if above == "T" else f"isa(C,{above})"
    for pair in _batches(store, _pattern(store, sub, "C"), candidates, f"[C,{above}]", f"isa(C,{above})"):
        yield tuple(store.symbols[number] for number in pair)


def _bound_anchor(terminals: Any) -> str | None:
    pairs = terminals if isinstance(terminals, (tuple, list)) else ()
    return next((p[0] for p in pairs if isinstance(p, (tuple, list)) and p and isinstance(p[0], str)), None)


def _arc_rows(store: Store, arc: Any, type: Any, terminals: Any) -> _Rows:
    above, anchor = _pattern(store, type, "T"), _bound_anchor(terminals)
    if anchor is not None:
        candidates = f"anchored({_pattern(store, anchor, '_')},C)"
    else:
        candidates = "builtin(arc,A),isa(C,A)" if above == "T" else f"ancestorof({above},C)"
    rows = _batches(store, _pattern(store, arc, "C"), candidates, f"[C,{above},E]", f"arc_row(C,{above},E)")
    for number, ancestor, ends in rows:
        yield store.symbols[number], store.symbols[ancestor], tuple(map(tuple, store.terminals(ends)))


def _attribute_rows(store: Store, name: Any, attr: Any, value: Any) -> _Rows:
    key = _pattern(store, attr, "A")
    wanted = _pattern(store, value, "_") if isinstance(value, str) else "_"
    candidates = f"may_have({key},{wanted},C)"
    for row in _batches(store, _pattern(store, name, "C"), candidates, f"[C,{key},V]", f"get_value(C,{key},V)"):
        owner, known, found = (store.symbols[number] for number in row)
        rounds_to_it = isinstance(value, Fraction) and isinstance(found, float) and _rounded(value) == found
        yield owner, known, value if rounds_to_it else found


def _rounded(value: Fraction) -> float | None:
    """`evalo` gives 1/10 exactly, and takes the float 0.1 for it; so must `attro`, or their order would matter."""
    try:
        return float(value)
    except OverflowError:
        return None


def isao(store: Store, sub: Any, sup: Any) -> Goal:
    return _goal(store, _isa_rows, sub, sup)


def arco(store: Store, arc: Any, type: Any, terminals: Any) -> Goal:
    return _goal(store, _arc_rows, arc, type, terminals)


def attro(store: Store, name: Any, attr: Any, value: Any) -> Goal:
    return _goal(store, _attribute_rows, name, attr, value)
