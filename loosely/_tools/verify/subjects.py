"""The definitions that can be verified: how each is called, what it uses, and which one is to blame for a failure."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from loosely._run.session import Session
from loosely.logic.inhabitants import parts_of
from loosely.vdm import library
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.bindings import Derived, Function, GlobalValue, Operation, State, StateField
from loosely.vdm.resolve.modules import FLAT
from loosely.vdm.run.ends import Failed
from loosely.vdm.run.machine import Frame
from loosely.vdm.source import Location, SpecError, did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Value, text, types
from loosely.vdm.values.types import Type, TypeDefinition

Row = tuple[Value, ...]  # an input: the arguments, and then the states
INSTANCE = types.NAT  # for each type variable
Part = Function | Operation | GlobalValue | State | TypeDefinition  # of a specification


class Subject:
    """A function or an operation."""

    def __init__(self, session: Session, routine: Function | Operation) -> None:
        self.session, self.routine = session, routine
        self.name = routine.name if routine.module == FLAT else f"{routine.module}`{routine.name}"
        self.node = node = routine.definition
        self.pre = node.pre if isinstance(node, nodes.FunctionDef) else node.contract.pre
        instances = dict.fromkeys(routine.variables, INSTANCE)
        self.parameters = [types.substituted(type_, instances) for type_ in routine.parameters]
        self.result = types.substituted(routine.result, instances)

    @cached_property
    def reached_states(self) -> list[State]:
        """Those that a call may use."""
        program = self.session.program
        query = program.query(program.parse(self.call), _names(len(self.parameters)))
        reached = recursion.states_reached(program.spec.tables, query.tables, query.node)
        return [state for state in program.spec.states if state in reached]

    @cached_property
    def states(self) -> list[State]:
        """Those that are a part of an input. A function that calls operations starts from the initial ones."""
        return self.reached_states if isinstance(self.routine, Operation) else []

    @cached_property
    def types(self) -> list[Type]:
        """Those of a row."""
        return [*self.parameters, *(state.definition.type for state in self.states)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """For the values of a row."""
        return _names(len(self.types))

    def applied(self, arguments: Iterable[str], prefix: str = "") -> str:
        """The text of its call, or with a prefix that of a function that it derives."""
        routine, given = self.routine, iter(arguments)
        instance = f"[{', '.join([str(INSTANCE)] * len(routine.variables))}]" if routine.variables else ""
        lists = [list(itertools.islice(given, len(stage))) for stage in routine.stages]
        lists[-1] += given
        head = self.session.spelled(routine.module, prefix + routine.name) + instance
        return head + "".join(f"({', '.join(one)})" for one in lists)

    @property
    def call(self) -> str:
        return self.applied(_names(len(self.parameters)))

    @property
    def condition(self) -> str | None:
        """The text of its pre-condition, applied to a row. It is `None` if it has none that can be applied."""
        if not self.pre or "pre" in self.session.program.skipped:
            return None
        arguments = list(self.names[: len(self.parameters)])
        if isinstance(self.routine, Operation) and (own := self.routine.state):
            if own not in self.states:
                return None
            arguments.append(self.names[len(arguments) + self.states.index(own)])
        return self.applied(arguments, "pre_")

    def written(self, row: Row) -> tuple[str, tuple[str, ...]]:
        """The text of the call, and of each state."""
        texts = [text.show(value, self.session.program.module_name) for value in row]
        return self.applied(texts[: len(self.parameters)]), tuple(texts[len(self.parameters) :])


def _names(count: int) -> tuple[str, ...]:
    return tuple(f"input'{number}" for number in range(count))


@lru_cache(maxsize=1024)
def _held(type_: Type) -> list[TypeDefinition]:
    return sorted(types.definitions_in(type_), key=lambda one: (one.module, one.name))


@lru_cache(maxsize=256)
def is_open(type_: Type) -> bool:
    """Whether it holds a function or a `?` at any depth, of which only some values are made."""
    todo = [type_, *(part for one in types.definitions_in(type_) for part in parts_of(one))]
    for one in todo:
        todo += one.parts
    return any(one.kind in ("any", "function") for one in todo)


class Cause(NamedTuple):
    """What is to be mended: a place in the definition that is to blame."""

    culprit: Subject
    kind: str
    location: Location


class Subjects:
    """Those of a specification, by name and in the order of its text."""

    def __init__(self, session: Session) -> None:
        self.session = session
        written = [module for module in session.program.modules.values() if module.name not in library.MODULES]
        routines = [one for module in written for one in module.names.values() if isinstance(one, Function | Operation)]
        self.of: dict[object, Subject] = {routine: Subject(session, routine) for routine in routines}
        self.by_name = {subject.name: subject for subject in self.of.values()}
        self._holders: dict[Location | None, Subject | None] = {None: None}
        self._needs: dict[Part, list[Part]] = {}

    def named(self, names: Iterable[str] | None) -> list[Subject]:
        """Those with these names; with `None`, all."""
        if names is None:
            return list(self.of.values())
        return list(dict.fromkeys(map(self._find, [names] if isinstance(names, str) else names)))

    def _find(self, name: str) -> Subject:
        if not isinstance(name, str):
            raise TypeError(f"a definition is named by a string, not a {type(name).__name__}")
        meaning = self.session.program.default.find(name)
        if found := self.by_name.get(name) or (meaning and self.of.get(meaning)):
            return found
        elsewhere = (f"; did you mean {one}?" for one in self.by_name if one.endswith(f"`{name}"))
        raise SpecError(
            f"there is no function or operation `{name}`{next(elsewhere, did_you_mean(name, self.by_name))}"
        )

    def reached(self, *starts: Part) -> list[Part]:
        """The definitions that these may run, the nearest first: also through values, states and types."""
        found: dict[Part, None] = {}
        for part in (todo := list(starts)):
            if part not in self._needs:
                self._needs[part] = list(dict.fromkeys(self._needed_by(part)))
            new = [one for one in self._needs[part] if one not in found]
            found |= dict.fromkeys(new)
            todo += new
        return list(found)

    def _needed_by(self, part: Part) -> Iterator[Part]:
        tables = self.session.program.spec.tables
        for node in (node for text_ in self._texts_of(part) for node in text_.walk()):
            meaning = tables.meanings.get(node) if isinstance(node, nodes.Name | nodes.OldName) else None
            named: object = meaning.state if isinstance(meaning, StateField) else getattr(meaning, "owner", meaning)
            if isinstance(named := named or tables.definitions.get(node), Part):
                yield named
            if isinstance(node, nodes.TypeForm) and node in tables.types:
                yield from _held(tables.types[node])
        if isinstance(part, TypeDefinition | State):
            yield from _held((part.definition if isinstance(part, State) else part).type)

    def _texts_of(self, part: Part) -> list[Node]:
        if isinstance(part, TypeDefinition):
            names = self.session.program.modules[part.module].names
            clauses = (names.get(prefix + part.name) for prefix in ("inv_", "eq_", "ord_"))
            return [one.node for one in clauses if isinstance(one, Derived)]
        return [part.node if isinstance(part, State) else part.definition]

    def _of_input(self, subject: Subject) -> list[Part]:
        """What tells whether a row is of its types."""
        held = _held(Type("product", tuple(subject.types)))
        return [*held, *self.reached(*held)]

    def is_explicit(self, subject: Subject) -> bool:
        """Whether it has a body, as has all that it calls."""
        return all(
            self.of[one].node.body for one in [subject.routine, *self.reached(subject.routine)] if one in self.of
        )

    def is_general(self, subject: Subject) -> bool:
        """Whether to cover its rows is a proof: they stand for all its inputs, and no result is left to be called."""
        if subject.routine.variables or any(map(is_open, subject.types)) or types.holds_functions(subject.result):
            return False
        bodies = (self.of[one].node.body for one in self._of_input(subject) if one in self.of)
        return subject.states == subject.reached_states and not any(
            isinstance(one, nodes.NotYetSpecified) for one in bodies
        )

    def texts(self, subject: Subject) -> list[Node]:
        """The definitions whose literals may matter to a call."""
        own = _held(Type("product", tuple(subject.types)))
        parts = dict.fromkeys([subject.routine, *own, *self.reached(subject.routine)])
        return [text_ for part in parts if not isinstance(part, State) for text_ in self._texts_of(part)]

    def holder(self, location: Location | None) -> Subject | None:
        if location and location not in self._holders:
            self._holders[location] = next((one for one in self.of.values() if one.node.holds(location)), None)
        return self._holders[location]

    def cause(self, subject: Subject, failed: Failed, stack: Sequence[Frame]) -> Cause:
        """The innermost definition whose own pre-condition was not false, and the place that it had reached."""
        places = [failed.location, *(frame.location for frame in stack)]
        if (callee := self.holder(failed.location)) and is_refusal_by(callee, failed):
            places = [place for place in places if place != failed.location]
        for place in places:
            if place and (culprit := self.holder(place)):
                return Cause(culprit, failed.kind, place)
        return Cause(subject, failed.kind, next(filter(None, places), subject.routine.node.location))


def is_refusal_by(subject: Subject, failed: Failed) -> bool:
    """Whether the failure is that of a call which does not meet the subject's pre-condition."""
    return failed.kind == "pre" and subject.pre is not None and failed.location == subject.pre.location
