"""A loaded specification, and the entry points through which expressions run on it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

from loosely.vdm import core, library
from loosely.vdm.core import Expr, Pattern, Proc
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower import callees, entries, expressions, patterns, state, traces
from loosely.vdm.lower.bounds.solved import Answer
from loosely.vdm.lower.context import Context, Lowering
from loosely.vdm.lower.declarations import ValueGroup
from loosely.vdm.lower.observed import ImplicitCall
from loosely.vdm.lower.prims import tuple_of
from loosely.vdm.lower.state import StoredState
from loosely.vdm.resolve.bindings import Binding, Derived, Function, GlobalValue, Routine, StateField
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.questions import Question
from loosely.vdm.resolve.specification import Query, Specification
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import Store
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.run.models import Escape
from loosely.vdm.source import Source, SpecError, did_you_mean
from loosely.vdm.syntax import nodes, parser
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import NOTHING, Closure, Fault, Value, types
from loosely.vdm.values.types import Type, TypeDefinition

CHECKS = ("pre", "post", "invariant", "measure", "type")
EXPRESSION = entries.NAME
_DATA = (
    nodes.Literal, nodes.Unary, nodes.Binary, nodes.SetEnumeration, nodes.SeqEnumeration, nodes.MapEnumeration,
    nodes.Maplet, nodes.TupleConstructor, nodes.TokenConstructor, nodes.RecordConstructor, nodes.TypeName, Lexeme,
)  # fmt: skip


class Options(NamedTuple):
    release: str | None = None
    module: str | None = None
    splits: str = "any"
    skip_checks: frozenset[str] = frozenset()


class Program:
    """A specification that has been parsed and resolved without an error. Its parts are lowered as runs need them."""

    def __init__(
        self, sources: Sequence[Source], options: Options, solver: Callable[[Program, Question], Answer]
    ) -> None:
        self._solver, self.least_part = solver, int(options.splits == "nonempty")
        self.sources, self.options, self.skipped = sources, options, options.skip_checks
        self.release, documents = parser.documents(sources, options.release)
        self.spec = Specification(documents, self._decide, checks_invariants="invariant" not in self.skipped)
        self.spec.tables.require_sound()
        self.modules = self.spec.modules
        self.default = self._default(options.module)
        self.lowering = Lowering(self.spec, self.skipped, self.least_part, self)
        self.states: list[StoredState] = [state.stored(self.lowering, one) for one in self.spec.states]
        self._refuse_unknown_fields()

    def _default(self, name: str | None) -> Module:
        written = [module for module in self.modules.values() if module.name not in library.MODULES]
        found = self.modules.find(name) if name else next(iter(written or self.modules.values()))
        if found is None:
            known = did_you_mean(str(name), self.modules) or f"; there is {', '.join(self.modules)}"
            raise SpecError(f"there is no module `{name}`{known}")
        return found

    def _refuse_unknown_fields(self) -> None:
        """An unknown field is an error where the record's type is certain, which it takes the lowering to tell."""
        places = [fault.location for fault in self.spec.tables.faults if fault.code == "unknown-field"]
        for module in list(self.modules.values()) if places else ():
            holders = [node for node in module.definitions if any(map(node.holds, places))]
            for binding in module.names.values():
                if any(node.holds(binding.node.location) for node in holders):
                    analyse(self._procedure(binding))

    def _procedure(self, binding: Binding) -> Proc:
        if isinstance(binding, GlobalValue):
            return ValueGroup.of(self.lowering, binding.module, binding.definition).proc
        if isinstance(binding, StateField):
            return state.stored(self.lowering, binding.state).initial
        assert isinstance(binding, Routine)
        return callees.of(self.lowering, binding).proc

    def _decide(self, clause: Derived, a: Value, b: Value) -> bool:
        return imperative.decide(self._procedure(clause), self.machine(), a, b)

    @property
    def module_name(self) -> str:
        """That of the module in which expressions are read."""
        return self.default.name

    @property
    def faults(self) -> list[SpecError]:
        """What is wrong in parts that stop only the runs that need them."""
        ignored = "bad-measure" if "measure" in self.skipped else None
        return [fault.exception() for fault in self.spec.tables.faults if fault.code != ignored]

    @property
    def values(self) -> list[Proc]:
        """The procedure of each value definition."""
        return [
            ValueGroup.of(self.lowering, module.name, node).proc
            for module in list(self.modules.values())
            for node in module.definitions
            if isinstance(node, nodes.ValueDef)
        ]

    def new_machine(self) -> Machine:
        return Machine(len(self.states) + 1, self.spec.coarse)

    def machine(self) -> Machine:
        """The machine that is running this program on this thread, or a new one."""
        machine = Machine.current()
        if machine is None or (self.spec.coarse and not machine.exact_keys):
            (machine := self.new_machine()).make_current()
        return machine

    # What the solver and compiled code ask of one another

    def answer(self, question: Question) -> Answer:
        return self._solver(self, question)

    def result_of(self, function: Function, given: Sequence[Type], arguments: Sequence[Value]) -> Value:
        """A global function's result, or `NOTHING` if it meets a choice or uses a state. It may raise its failure."""
        proc = self.lowering.once((function, *given), lambda: entries.calling(self.lowering, function, tuple(given)))
        try:
            return NOTHING if proc.stateful else imperative.aside(self.machine(), (proc, *arguments))
        except Escape:
            return NOTHING

    def results_of(self, function: Closure, arguments: Sequence[Value]) -> list[Value]:
        """The result or the ending, in each model, of a function value."""
        return imperative.every_result(self.machine(), (*function, *arguments))

    def row_from(self, text: str, wanted: tuple[Type, ...]) -> Value:
        """The values in a replay token's text, which must be of these types."""
        node = self.parse(text, "<replay token>")
        written = node.elements if isinstance(node, nodes.SeqEnumeration) else ()
        is_data = all(isinstance(part, _DATA) for part in node.walk())
        with contextlib.suppress(Fault, Escape):
            if is_data and (len(written) == len(wanted) or text == "[]"):
                cx = self._context(self.query(node, reads_state=False))
                return imperative.aside(self.machine(), (entries.typed_row(cx, node, written, wanted),))
        raise SpecError(f"the replay token does not fit: {text[:200]} is no alternative here")

    # Queries

    def parse(self, text: str, name: str = EXPRESSION) -> nodes.Expression:
        return parser.expression(Source(name, text), self.release)

    def query(
        self, node: Node, names: Sequence[str] = (), module: Module | None = None, *, reads_state: bool = True
    ) -> Query:
        """The text resolved, given values for the names. Raises its first error."""
        with FIRST_USE:  # it may be the first to name a built-in module
            query = self.spec.query(node, module or self.default, names, reads_state=reads_state)
        query.tables.require_sound()
        return query

    def record(self, name: str, count: int) -> TypeDefinition:
        """The type of the records that `mk_Name` makes of so many fields."""
        lookup = self.spec.lookup(self.default)
        with FIRST_USE:
            definition = lookup.record(nodes.TypeName(name).at(self.spec.origin), count)
        lookup.tables.require_sound()
        assert definition
        return definition

    # Entries. Each gives `mk_(value, *states)`.

    def entry(self, node: Node, names: Sequence[str] = ()) -> Proc:
        """The entry that evaluates an expression, given values for the names."""
        query = self.query(node, names)
        opened = self.default.states_spelled(node, names)
        return entries.outermost(self.lowering, query, node, query.arguments, opened, lambda cx: cx.value(node))

    def stateless_entry(self, node: Node) -> Proc:
        """The entry that evaluates an expression as if it stood in a function."""
        cx = self._context(self.query(node, reads_state=False))
        return entries.entry(cx, node, 0, lambda cx: cx._replace(access="none").value(node))

    def confirming(self, problem: Query, known: Sequence[Type]) -> Proc:
        """The entry that tells whether values for a problem's arguments, and then its names, are a solution."""
        assert isinstance(problem.node, nodes.Exists)
        return entries.confirming(self.lowering, problem, problem.node, known)

    def implicit_call(self, node: Node, names: Sequence[str]) -> ImplicitCall | None:
        """The entries that test an observed result, if the expression is a call of an implicit definition."""
        return ImplicitCall.of(self.lowering, self.query(node, names))

    def trace_entry(self, trace: Query, node: nodes.Apply | nodes.Let | nodes.LetBe, given: Sequence[Binding]) -> Proc:
        """The entry for a call in a trace, or for the rows of values that a `let` there introduces."""
        end = node.end if isinstance(node, nodes.Apply) else node.body.offset
        opened = trace.module.states_spelled(node, [one.name for one in given], end)
        return entries.outermost(self.lowering, trace, node, given, opened, lambda cx: traces.value(cx, node))

    def entry_for(self, node: Node, count: int, lower: Callable[..., Expr]) -> Proc:
        """The entry for code that has no text. `lower` gets a context and so many arguments."""
        return entries.entry(self.lowering.context(self.default.name), node, count, lower)

    def inner(self, entry: Proc) -> Proc:
        """The procedure that gives an entry's value alone, and leaves its state in the store."""
        found = core.callee(entry.body[0])
        assert found
        return found

    def from_store(self, entry: Proc) -> Proc:
        """The entry that does as this one does, but from a store, which is one more argument."""
        return entries.from_store(self.lowering.context(self.default.name), _place_of(entry), self.inner(entry))

    def given_store(self, call: Key) -> Store:
        """The store from which an entry's call starts."""
        store: Store = call[-1] if call[0].name == entries.FROM_STORE else self.new_machine().initial_store
        return store

    def initialiser(self, value: Proc) -> Proc:
        """The entry that works out a value, or an initial state."""
        return self.lowering.once(value, lambda: self.entry_for(_place_of(value), 0, lambda cx: cx.call(value, [])))

    def constructor(self, name: str, fields: Sequence[str]) -> Proc:
        """The entry that makes a record from its fields."""

        def make() -> Proc:
            definition, node = self.record(name, len(fields)), self.spec.origin
            return self.entry_for(
                node, len(fields), lambda cx, *args: expressions.construct(cx, definition, [*args], node)
            )

        return self.lowering.once(("mk_", name, len(fields)), make)

    def pattern(self, text: str) -> tuple[Pattern, list[str], Proc]:
        """A pattern to match at run time, its names by slot, and the entry that gives its match values."""
        node, found = parser.pattern(Source(EXPRESSION, text), self.release), list[tuple[Pattern, list[str]]]()

        def lower(cx: Context) -> Expr:
            loose = patterns.LoosePatterns(cx)
            found.append((loose.pattern(node, types.ANY), list(loose.names)))
            return tuple_of(loose.inputs)

        entry = entries.entry(self._context(self.query(node)), node, 0, lower)
        return (*found[0], entry)

    def _context(self, query: Query) -> Context:
        return self.lowering.context(query.module.name, query.tables)


def _place_of(proc: Proc) -> Node:
    """A node that stands where the procedure does."""
    place = nodes.Undefined()
    place.source, place.offset, place.end = *proc.location, proc.location.offset
    return place
