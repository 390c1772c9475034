"""A loaded specification, as tools see it. `Spec` wraps one for users, and adds nothing that a tool could need."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from loosely._results import tokens
from loosely._results.outcomes import Outcome, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result, unless_interrupted
from loosely._run.evaluation import Evaluation
from loosely._run.settings import Settings
from loosely.bridge.data import Record, convert
from loosely.vdm import values
from loosely.vdm.core import Proc
from loosely.vdm.lower.bounds.solved import Answer
from loosely.vdm.lower.observed import ImplicitCall
from loosely.vdm.program import Options, Program
from loosely.vdm.reading import files
from loosely.vdm.resolve.questions import Question
from loosely.vdm.run.ends import Ending, Store, result_of
from loosely.vdm.run.imperative import EveryRun, OrdinaryRun
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Scripted, by_script
from loosely.vdm.run.steps import Configuration, Transition
from loosely.vdm.run.supervisor import Budget, IncompleteError, deadline_in, supervised
from loosely.vdm.source import Source, SpecError, did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.values import Value
from loosely.vdm.values.text import brief
from loosely.vdm.values.types import Type

Arguments = Mapping[str, Any] | None  # Python data, by the names that an expression has for them
State = str | Record | Iterable[str | Record] | Mapping[str, Record] | None  # as a user gives it
_MOST_COMPARED = 1000  # outcomes of a text that must have one value; they may differ in a loose initial state


def _solver(program: Program, question: Question) -> Answer:
    from loosely.logic import queries  # a run that asks no question imports neither kanren nor Z3

    return queries.listing(program, question)


class Session:
    """Turns text and Python data into calls, and runs calls. Use it within `supervised`, unless a method says not."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._entry = functools.lru_cache(maxsize=256)(self._new_entry)
        self._implicit_call = functools.lru_cache(maxsize=256)(
            lambda text, names: program.implicit_call(program.parse(text), names)
        )
        self._from_store = functools.lru_cache(maxsize=256)(program.from_store)

    @staticmethod
    def of_sources(sources: Sequence[Source], options: Options) -> Session:
        """The session of these texts. It supervises itself."""
        return Session(supervised(lambda: Program(sources, options, _solver)))

    @staticmethod
    def of_text(text: str, options: Options) -> Session:
        """The session of one text that has no file. It supervises itself."""
        return Session(supervised(lambda: Program([files.from_text("<text>", text)], options, _solver)))

    @staticmethod
    def of_files(
        paths: Iterable[str | os.PathLike[str]], options: Options, encoding: str | None, note: Callable[[str], None]
    ) -> Session:
        """The session of these files and folders, with a `note` on each that is passed over. It supervises itself."""
        notes: list[str] = []
        sources = supervised(lambda: files.sources(tuple(paths), encoding, notes.append))
        for text in notes:
            note(text)
        return Session.of_sources(sources, options)

    # Calls

    def entry(self, expression: str, names: tuple[str, ...] = ()) -> Proc:
        """The procedure that gives `mk_(value, *states)` for the expression, from values for the names."""
        return self._entry(expression, names)

    def call(self, expression: str, arguments: Arguments = None) -> Key:
        """The call of the expression's entry with these arguments. Its outcomes hold the final states."""
        given = self.arguments(arguments)
        return (self.entry(expression, tuple(arguments or ())), *given)

    def arguments(self, arguments: Arguments) -> list[Value]:
        """The VDM values of the arguments, in their order."""
        if arguments is not None and not isinstance(arguments, Mapping):
            raise TypeError(f"the arguments must be a dict from names to values, not a {type(arguments).__name__}")
        return [self.to_vdm(value, f"the argument `{name}`") for name, value in (arguments or {}).items()]

    def bare_call(self, expression: str, arguments: Arguments = None) -> Key:
        """The call that gives the expression's value alone, and leaves its state in the store for the next step."""
        entry, *given = self.call(expression, arguments)
        return (self.program.inner(entry), *given)

    def implicit_call(self, expression: str, names: tuple[str, ...] = ()) -> ImplicitCall | None:
        """The expression as a call of an implicit definition, if it is one."""
        return self._implicit_call(expression, names)

    def _new_entry(self, expression: str, names: tuple[str, ...]) -> Proc:
        if not isinstance(expression, str):
            raise TypeError(f"the expression must be VDM text in a string, not a {type(expression).__name__}")
        return self.program.entry(self.program.parse(expression), names)

    # A given state

    def store(self, state: State, timeout: float | None = None) -> Store | None:
        """The store that holds the given states, each a checked record; any other module has its initial state.

        It is `None` if none is given. It supervises itself.
        """
        if state is None:
            return None
        several = state.values() if isinstance(state, Mapping) else state
        given = list(several) if isinstance(several, Iterable) and not isinstance(several, (str, Record)) else [state]
        slots = {one.definition: one.slot for one in self.program.states}
        store = list(self.program.new_machine().initial_store)
        for record in supervised(lambda: [self._state_value(one, timeout) for one in given]):
            if not isinstance(record, values.Record) or record[0] not in slots:
                known = " or ".join(f"mk_{self.spelled(one.module, one.name)}(...)" for one in slots)
                wanted = f"give {known}" if slots else "this specification has none"
                raise SpecError(f"{brief(record, 120)} is not a state: {wanted}")
            if store[slots[record[0]]] is not None:
                raise SpecError(f"the state `{record[0].name}` is given twice")
            store[slots[record[0]]] = record
        return tuple(store) if given else None

    def _state_value(self, state: object, timeout: float | None) -> Value:
        return self.sole_value(state, "state", timeout) if isinstance(state, str) else self.to_vdm(state, "the state")

    def sole_value(self, expression: str, what: str, timeout: float | None) -> Value:
        """The one value that the text has in all models. Otherwise it raises an error, which calls the text `what`."""
        entry = self.program.entry(self.program.parse(expression, f"<{what}>"))
        result = unless_interrupted(self.evaluate((entry,), Settings(timeout=timeout, max_outcomes=_MOST_COMPARED)))
        for failure in result.failures:
            raise SpecError(f"this is no valid {what}: {failure.message}", failure.location)
        if len({values.exact(one._vdm_value) for one in result.outcomes}) > 1:
            raise SpecError(f"the {what} must be one value, and this has several", entry.location)
        if not result.complete:
            raise IncompleteError(f"the {what} could not be worked out: {result.reason}")
        return result.outcomes[0]._vdm_value

    def starting(self, call: Key, store: Store | None) -> Key:
        """An entry's call that starts from the store, wherever it is evaluated or replayed."""
        return call if store is None else (self._from_store(call[0]), *call[1:], store)

    # Running

    def start(self, semantics: str = "relational", store: Store | None = None) -> Configuration:
        """The configuration before any call, on a new machine: `relational`, `imperative` or just `ordinary`."""
        machine = self.program.new_machine()
        if semantics == "ordinary":
            return OrdinaryRun(machine, store or machine.initial_store)
        if semantics == "imperative":
            return EveryRun.start(machine, store)
        from loosely.logic.engine.history import Histories  # an ordinary run imports no kanren
        from loosely.logic.engine.search import Search

        return Histories(Search(machine), incremental=True).start(store)

    def evaluate(self, call: Key, settings: Settings) -> Result:
        """The distinct outcomes of an entry's call, as far as the settings allow. Ctrl-C makes it incomplete."""
        evaluation = Evaluation(self.program, self.starting(call, settings.store), settings)
        evaluation.run()
        return evaluation.result()

    def run(self, call: Key, token: tokens.ReplayToken, timeout: float | None) -> Outcome:
        """The outcome of an entry's call in the one model that the token names, with `IO` live."""
        replayer, deadline = Replayer(self.program, call, token.version), deadline_in(timeout)
        replayer.check_fit(token, deadline)  # before anything is printed or written
        result = replayer.run(Scripted(token.script), deadline=deadline, output=True)
        return outcome(replayer, result, by_script(token.script))

    def models(self, call: Key, timeout: float | None = None) -> Iterator[Outcome]:
        """An outcome for each model of an entry's call, lazily, the ordinary run first. It supervises itself."""
        start, replayer = self.start("imperative"), Replayer(self.program, call, thorough=False)
        transitions, budget = iter(start.step(call).transitions), Budget(start.machine)
        budget.until(deadline_in(timeout))

        def following() -> Transition | None:
            with budget.running():
                start.machine.check(0)
                return next(transitions, None)

        while transition := supervised(following):
            yield outcome(replayer, result_of(transition.end), transition.witness)

    # Python data

    def to_vdm(self, thing: Any, what: str, *, any_model: bool = False) -> Value:
        """The VDM value of Python data. An error calls it `what`. A record must be valid in the ordinary run, or
        else in `any_model`."""
        try:
            return convert.to_vdm(
                thing, lambda name, parts: self._make_record(name, parts, any_model), self._field_names
            )
        except TypeError as error:
            raise TypeError(f"{what} cannot be passed to VDM: {error}") from None

    def record(self, name: str, fields: tuple[Any, ...], named: Mapping[str, Any]) -> Record:
        """The checked record that has these first fields, and the `named` ones after them."""
        if named:
            rest = self._field_names(name, len(fields) + len(named))[len(fields) :]
            for given in named:
                if given not in rest:
                    raise SpecError(f"`{name}` has no field `{given}` left to give{did_you_mean(given, rest)}")
            fields += tuple(named[field] for field in rest)
        record: Record = convert.to_python(self.to_vdm(Record(name, *fields), f"a field of `{name}`"))
        return record

    def _record_name(self, name: str) -> str:
        """The name without its module, unless this specification has the type there."""
        module, _, short = name.rpartition("`")
        known = self.program.modules.get(module)
        return name if known and short in known.types else short

    def _field_names(self, name: str, count: int) -> list[str]:
        try:
            return [field.name for field in self.program.record(self._record_name(name), count).fields]
        except SpecError as error:
            raise SpecError(error.message) from None

    def _make_record(self, name: str, fields: list[Value], any_model: bool) -> Value:
        names = tuple(f"field{number}" for number in range(1, len(fields) + 1))
        try:
            entry = self.program.constructor(self._record_name(name), names)
        except SpecError as error:
            raise SpecError(error.message) from None
        result = Replayer(self.program, (entry, *fields)).run(Scripted(()))
        if not isinstance(result, Ending):
            return result[1]
        if any_model and entry.loose:
            for made in self.evaluate((entry, *fields), Settings()).outcomes:
                if not made.error:
                    return made._vdm_value
        raise SpecError(result.message)

    def type_named(self, written: str) -> Type:
        """The type that has this text."""
        try:
            node = self.program.parse(f"lambda x: {written} & x")
        except SpecError:
            node = None
        if not (isinstance(node, nodes.Lambda) and len(node.parameters) == 1 and isinstance(node.body, nodes.Name)):
            raise SpecError(f"a type is needed, and `{written}` is none")
        try:
            return self.program.query(node).tables.types[node.parameters[0].type]
        except SpecError as error:
            raise SpecError(error.message) from None

    def spelled(self, module: str, name: str) -> str:
        """A module's name for something, as an expression writes it."""
        return name if module == self.program.module_name else f"{module}`{name}"

    def names(self) -> list[str]:
        """The names and record constructors of every module, as an expression writes them."""
        program, names = self.program, list[str]()
        for module in program.modules.values():
            prefix = "" if module is program.default else f"{module.name}`"
            records = [name for name, definition in module.types.items() if definition.type.kind == "record"]
            names += [prefix + name for name in module.names]
            names += [f"mk_{prefix}{name}" for name in records]
        return names
