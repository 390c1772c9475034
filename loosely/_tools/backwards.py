"""Runs an expression backwards: from terms for its arguments and its result, to the arguments that could give it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from kanren import isvar

from loosely._results.outcomes import Outcome, cut_off_error
from loosely._run.session import Session
from loosely.bridge import data
from loosely.bridge.data.convert import to_python
from loosely.bridge.goals import terms
from loosely.logic import queries
from loosely.logic.sketches import Sketch
from loosely.logic.terms import State
from loosely.vdm.resolve.bindings import Routine
from loosely.vdm.resolve.specification import Query
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.run.ends import CutOff
from loosely.vdm.run.supervisor import Budget, supervised, supervised_if_deep
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Atom, Value, order, types
from loosely.vdm.values.types import Type

_FEW = 100  # solutions
_SOON, _PATIENCE = 20_000, 500_000  # in units of the solver's work: for a few solutions, and for the next answer
_EXACT_DIGITS = 15  # a float with no more is taken for the decimal that it shows
_ANY = Sketch("any")

Row = tuple[Value, ...]


def candidates(
    session: Session, expression: str, given: Mapping[str, Any], out: Any, state: State
) -> Iterator[State | None]:
    """States that bind the arguments, among them all in which some model gives `out`; small values first.

    Unless they are few and soon found, `None` comes before them. If there may be others, it raises at the end.
    """
    program, written = session.program, tuple(given.values())
    query = supervised(lambda: program.query(program.parse(expression), list(given)))
    declared = [_declared_type(query, at) if not terms.is_ground(one) else types.ANY for at, one in enumerate(written)]
    sketches = supervised(lambda: [_sketch(session, term, f"the argument `{name}`") for name, term in given.items()])
    is_free = isvar(out) and out not in set(terms.variables(written))  # then it stands for a failure too
    wanted = None if is_free else supervised(lambda: _result_sketch(session, out))

    def states(row: Row) -> list[State]:
        pairs = [pair for pair in zip(written, row, strict=True) if not terms.is_ground(pair[0])]
        found = supervised_if_deep(lambda: tuple(to_python(value) for _, value in pairs))
        return list(terms.unifications(tuple(term for term, _ in pairs), found, state))

    search = _Search(session, query, declared, sketches, wanted)
    first = search.rows(_FEW, _SOON)
    if search.has_ended and not search.doubt:
        first = supervised_if_deep(lambda: order.by_structure(first))
    else:
        yield None
    yield from itertools.chain.from_iterable(map(states, first))
    answered = search.work
    while not search.has_ended and search.work < answered + _PATIENCE:
        for after in itertools.chain.from_iterable(map(states, search.rows(1, _SOON))):
            yield after
            answered = search.work
    if search.has_ended and not search.doubt:
        return
    if wanted:  # the types alone may leave so few values that each can be tried
        every = _Search(session, query, declared, sketches, None)
        rows = every.rows(10 * _FEW, 10 * _SOON)
        if every.has_ended and not every.doubt:
            yield from itertools.chain.from_iterable(map(states, rows))
            return
    raise cut_off_error(
        search.doubt or CutOff("the solver could not show that there are no other arguments", query.node.location)
    )


class _Search:
    """The solver's search, taken a piece at a time. Between two pieces nothing runs."""

    def __init__(
        self, session: Session, query: Query, declared: Sequence[Type], given: Sequence[Sketch], wanted: Sketch | None
    ) -> None:
        self.machine = session.program.new_machine()
        self.solutions = queries.arguments(session.program, query, declared, given, wanted, self.machine.poll)
        self.found = iter(self.solutions)
        self.has_ended = False

    @property
    def work(self) -> int:
        work: int = self.solutions.effort.work
        return work

    @property
    def doubt(self) -> CutOff | None:
        return self.solutions.doubt

    def rows(self, count: int, work: int) -> list[Row]:
        """The next rows: so many, or those that so much work finds."""

        def job() -> list[Row]:
            rows, limit = list[Row](), self.work + work
            with Budget(self.machine).running():
                for solution in self.found:
                    rows += [solution.values] if solution else []
                    if len(rows) == count or self.work > limit:
                        return rows
            self.has_ended = True
            return rows

        return supervised(job)


def _result_sketch(session: Session, out: Any) -> Sketch | None:
    """The sketch of a result. A `Failure` has none, and other data that is no VDM value fits nothing."""
    if isinstance(out, Outcome):
        return None
    try:
        return _sketch(session, out, "the result", rounds=True)
    except (TypeError, SpecError):
        return Sketch("value", Atom("no value"))


def _sketch(session: Session, term: Any, what: str, *, rounds: bool = False) -> Sketch:
    """The sketch of a term. If it `rounds`, a float stands for the numbers that are nearest to it."""

    def each(parts: Any) -> list[Sketch]:
        return [_sketch(session, part, what, rounds=rounds) for part in parts]

    if isvar(term):
        return Sketch("hole", term)
    if rounds and _is_rounded(term):
        return Sketch("number", [Fraction(math.nextafter(term, end)) for end in (-math.inf, math.inf)])
    if terms.is_ground(term) and not (rounds and any(map(_is_rounded, terms.leaves(term)))):
        return Sketch("value", session.to_vdm(term, what))
    if terms.is_sequence(term):
        items, tail = terms.items_and_tail(term)
        return Sketch("seq", None if tail == () else each([tail])[0], each(items))
    if isinstance(term, Mapping):
        return Sketch("map", None, [Sketch("seq", None, each(pair)) for pair in term.items()])
    if isinstance(term, data.Record):
        return Sketch("record", term.type_name, each(term))
    if isinstance(term, data.Token):
        return _ANY
    return Sketch("tuple" if isinstance(term, data.Tuple) else "set", None, each(term))


def _is_rounded(term: Any) -> bool:
    return isinstance(term, float) and math.isfinite(term) and float(f"{term:.{_EXACT_DIGITS}g}") != term


def _declared_type(query: Query, position: int) -> Type:
    """The type as which the query first passes the argument, or a value that it is put into."""
    argument, tables = query.arguments[position], query.tables
    uses = (use for node in query.node.walk() for pair in _declared_parts(tables, node) for use in _within(*pair))
    for use, type_ in uses:
        if tables.meanings.get(use) is argument:
            return type_
    name = argument.name
    raise SpecError(
        f"`{name}` is not bound, and has no declared type to range over; "
        f"bind it with another goal, or give it a type, as in `let value: nat = {name} in ...`"
    )


def _declared_parts(tables: Tables, node: Node) -> Iterator[tuple[Node, Type]]:
    """Each operand of a named call, a record or a typed definition, with the type that it must have."""
    if isinstance(node, nodes.RecordConstructor):
        yield from zip(node.fields, (field.type for field in tables.definitions[node].fields), strict=True)
    elif isinstance(node, nodes.ValueDef) and node.type:
        yield node.value, tables.types[node.type]
    elif isinstance(node, nodes.Apply):
        head, lists = node.uncurried()
        name, given = (head.name, head.types) if isinstance(head, nodes.Instantiation) else (head, ())
        if isinstance(routine := tables.meanings.get(name), Routine):
            variables = dict(zip(routine.variables, (tables.types[form] for form in given), strict=True))
            parameters = (types.substituted(type_, variables) for type_ in routine.parameters)
            yield from zip((one for arguments in lists for one in arguments), parameters, strict=False)


def _within(node: Node, type_: Type) -> Iterator[tuple[Node, Type]]:
    """The node with its type, and so each part that it is built from."""
    yield node, type_
    if len(members := types.members(type_)) != 1:
        return
    family, parts = types.family(members[0]), members[0].parts
    inner: Iterable[tuple[Node, Type]] = ()
    match node, family:
        case (nodes.SeqEnumeration(elements), "seq") | (nodes.SetEnumeration(elements), "set"):
            inner = zip(elements, itertools.repeat(parts[0]))
        case nodes.TupleConstructor(components), "product":
            inner = zip(components, parts, strict=False)
        case (nodes.Binary(left, "^", _, right), "seq") | (nodes.Binary(left, "union", _, right), "set"):
            inner = zip((left, right), itertools.repeat(Type(family, parts)))
    for pair in inner:
        yield from _within(*pair)
