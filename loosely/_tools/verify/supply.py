"""What the making of values needs from a specification: its invariants, its own values, and functions to pass."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from random import Random

from loosely._results.outcomes import has_function
from loosely._run.session import Session
from loosely._tools.verify.trials import STEPS, counting, is_unwritten
from loosely.logic.counterexamples import Rows, Unknowns
from loosely.logic.specimens import Rejected, Specimens
from loosely.vdm.core import Proc
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import CutOff, End, Failed, Returned
from loosely.vdm.run.machine import ENDINGS, Impatient, Key
from loosely.vdm.run.models import Ordinary
from loosely.vdm.run.supervisor import INTERRUPTED, Stop
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import (
    NOTHING,
    TRUE,
    UNASSIGNED,
    Map,
    Record,
    Tagged,
    Value,
    exact,
    order,
    text,
    types,
    unbranded,
)
from loosely.vdm.values.types import Type, TypeDefinition

_STEPS_FOR_A_VALUE = 20 * STEPS
_MOST_PARTS, _MOST_MENTIONED, _LONGEST = 400, 24, 5000  # parts of one value; values of one type; characters of one
_SOLVED, _SOLVER_WORK = 4, 8_000  # for a narrow type


class Supply:
    """The `Supplier` of one session. What it remembers does not depend on what was asked before."""

    def __init__(self, session: Session, effort: int = 1) -> None:
        self.session, self.program = session, session.program
        self.effort = effort  # a factor on what the solver is asked for
        self.machine = session.program.new_machine()  # which must have a budget running
        self.literals: list[Value] = []  # of the definitions in hand
        self.doubts = 0  # invariants whose verdict was not that of every model
        self.broken: dict[TypeDefinition, tuple[str, Failed]] = {}  # the first call of each invariant that has failed
        self._invariants: dict[TypeDefinition, Proc] = {}
        self._constants: dict[object, Value] = {}
        self._unread = [*self.program.values, *(state.initial for state in self.program.states)][::-1]
        self._fitting: dict[Type, list[Value]] = {}
        self._solved: dict[Type, list[Value]] = {}
        self._functions: dict[Type, list[Value]] = {}
        self._literals: dict[Node, list[Value]] = {}

    def result(self, call: Key, steps: int = 2 * STEPS) -> Value:
        """The `mk_(value, *states)` of an entry's ordinary run, or `NOTHING`."""
        return end.value if isinstance(end := self._end(call, steps), Returned) else NOTHING

    def _end(self, call: Key, steps: int = 2 * STEPS) -> End:
        model = Ordinary()
        try:
            with counting(self.machine, steps):
                end = imperative.run(self.machine, call, model)
        except Impatient:
            end = CutOff("", None)
        self.doubts += bool(model.choices) or not isinstance(end, Returned | Failed)
        return end

    def admits(self, definition: TypeDefinition, value: Value) -> bool:
        if definition not in self._invariants:
            self._invariants[definition] = self.session.entry(self._inv(definition, "x'"), ("x'",))
        end = self._end((self._invariants[definition], value))
        if isinstance(end, Failed) and definition not in self.broken and not is_unwritten(end) and is_portable(value):
            self.broken[definition] = self._inv(definition, text.show(value, self.program.module_name)), end
        return isinstance(end, Returned) and end.value[1] is TRUE

    def _inv(self, definition: TypeDefinition, argument: str) -> str:
        return f"{self.session.spelled(definition.module, f'inv_{definition.name}')}({argument})"

    def focus(self, texts: Iterable[Node]) -> None:
        """Makes the literals of these texts the first values to be mentioned."""
        self.broken.clear()
        for node in (texts := list(texts)):
            if node not in self._literals:
                self._literals[node] = list(_literals_in(node))
        self.literals = list(dict.fromkeys(one for node in texts for one in self._literals[node]))

    def constants(self) -> Iterable[Value]:
        """The parts of the specification's values and initial states, as far as the first budget to ask allows."""
        try:
            while self._unread:
                with contextlib.suppress(SpecError):
                    result = self.result((self.program.initialiser(self._unread.pop()),), _STEPS_FOR_A_VALUE)
                    parts = itertools.islice(_parts(result[1]), _MOST_PARTS) if result is not NOTHING else ()
                    self._constants |= {exact(part): part for part in parts if is_portable(part)}
        except Stop as stop:
            self._unread.clear()
            if stop.reason == INTERRUPTED:
                raise
        return self._constants.values()

    def mentioned(self, type_: Type) -> Sequence[Value]:
        if type_ not in self._fitting:
            self._fitting[type_] = [one for one in self.constants() if types.has_shape(one, type_)]
        written, defined = [one for one in self.literals if types.has_shape(one, type_)], self._fitting[type_]
        return [*written[:_MOST_MENTIONED], *defined[:: 1 + len(defined) // _MOST_MENTIONED]]

    def solved(self, type_: Type) -> Sequence[Value]:
        if type_ not in self._solved:
            rows = Rows(self.program, Unknowns([type_]), None, self.effort * _SOLVER_WORK, self.machine.poll)
            self._solved[type_] = [value for (value,) in itertools.islice(rows, self.effort * _SOLVED)]
        return self._solved[type_]

    def functions(self, type_: Type) -> Sequence[Value]:
        if type_ not in self._functions:
            self._functions[type_] = []  # for a type that holds itself
            try:
                made = [self._function(type_, body) for body in dict.fromkeys(self._bodies(type_))]
            finally:
                del self._functions[type_]
            self._functions[type_] = [one for one in made if one is not NOTHING]
        return self._functions[type_]

    def _bodies(self, type_: Type) -> Iterator[str]:
        """Constants, parameters, the plainest operators, and a test of the first parameter."""
        result, *parameters = type_.parts
        constants = self._some(result)
        yield from constants
        yield from (f"x{at}" for at, one in enumerate(parameters) if types.is_subtype(one, result))
        are_numbers = bool(parameters) and all(types.is_always(one, "number") for one in parameters[:2])
        other = "x1" if parameters[1:] else "1"
        if are_numbers and result == types.BOOL:
            yield from (f"x0 {operator} {other}" for operator in ("<", "<=", ">", "="))
        elif are_numbers and result.kind in ("nat", "int", "rat", "real") and types.is_subtype(parameters[0], result):
            yield from [f"x0 + {other}"] * all(types.is_subtype(one, result) for one in parameters[:2])
        if parameters and constants[1:] and not types.holds_functions(parameters[0]):
            yield from (
                f"if x0 = {one} then {constants[1]} else {constants[0]}" for one in self._some(parameters[0])[:1]
            )

    def _some(self, type_: Type) -> list[str]:
        """The texts of a few small values."""
        maker, found = Specimens(self, Random(0).randrange), set()
        for size in (0, 1, 1, 1, 2, 2, 2, 2):
            maker.begin(size, pooling=False)
            with contextlib.suppress(Rejected, *ENDINGS):
                found.add(text.show(maker.kind(type_).drawn(size), self.program.module_name))
        return sorted(found, key=lambda one: (one != "false", len(one), one))[:3]

    def _function(self, type_: Type, body: str) -> Value:
        parameters = ", ".join(f"x{at} : {self._spelled(one)}" for at, one in enumerate(type_.parts[1:]))
        written = f"(lambda {parameters} & {body})"
        try:
            found = self.result((self.program.entry(self.program.parse(written)),))
        except SpecError:  # there is no lambda without parameters
            return NOTHING
        if found is not NOTHING:
            found[1][0].denotes = written
        return found if found is NOTHING else found[1]

    def _spelled(self, type_: Type) -> Type:
        """The type with the names that an expression has for its parts."""
        if definition := type_.definition:
            return type_._replace(name=self.session.spelled(definition.module, definition.name))
        return type_._replace(parts=tuple(map(self._spelled, type_.parts)))


def is_portable(value: Value) -> bool:
    """Whether the value has a text that is short, and that means it."""
    written = text.brief(value, _LONGEST)
    return len(written) <= _LONGEST and UNASSIGNED.text not in written and not has_function(value)


def _literals_in(text_: Node) -> Iterator[Value]:
    """Its literals, and the neighbours of its numbers."""
    for node in text_.walk():
        if isinstance(node, nodes.Literal) and node.kind in ("NUMBER", "TEXT", "CHARACTER"):
            with contextlib.suppress(SpecError):
                yield (value := literals.value(node))
                yield from (value - 1, value + 1) if node.kind == "NUMBER" else ()


def _parts(value: Value) -> Iterator[Value]:
    """The value and its parts, the outer ones first."""
    todo = [value]
    for one in map(unbranded, todo):
        yield one
        if type(one) in (frozenset, Map):
            keys = order.by_structure(one)[:_MOST_PARTS]
            todo += [*keys, *(one[key] for key in keys if type(one) is Map)]
        elif type(one) is tuple or (isinstance(one, Tagged) and (isinstance(one, Record) or not has_function(one))):
            todo += one[isinstance(one, Tagged) : _MOST_PARTS]
