"""A loaded specification, and the entry points through which expressions run on it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from loosely.vdm import core, library, limits, values
from loosely.vdm.core import Expr, Pattern, Proc, ops
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.lower import cycles, declarations, linking, operators, patterns, state, statements  # noqa: F401 - registers the operators
from loosely.vdm.lower.bounds import domains
from loosely.vdm.lower.context import Context, Meaning, prim, tuple_of
from loosely.vdm.lower.expressions import construct, declared_arguments
from loosely.vdm.lower.functions import Function
from loosely.vdm.lower.modules import Module
from loosely.vdm.lower.state import State
from loosely.vdm.run.machine import Machine
from loosely.vdm.source import Source, SpecError, did_you_mean
from loosely.vdm.syntax import parser
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import order, types
from loosely.vdm.values.types import Type, TypeDefinition

CHECKS = ("pre", "post", "invariant", "measure", "type")
EXPRESSION = "<expression>"


class Options(NamedTuple):
    release: str | None = None
    module: str | None = None
    splits: str = "any"
    skip_checks: frozenset[str] = frozenset()


class Program:
    def __init__(self, sources: Sequence[Source], options: Options) -> None:
        self.release, documents = _parse(sources, options.release)
        self.sources, self.options = sources, options
        self.skipped = options.skip_checks
        self.least_part = int(options.splits == "nonempty")
        self.modules: dict[str, Module] = {}
        self.states: list[State] = []
        self.records: list[TypeDefinition] = []
        self.values: list[Proc] = []
        self.invariants: dict[TypeDefinition, Function] = {}
        self.invariant_clauses: dict[TypeDefinition, tuple[Context, Node]] = {}
        self.unresolved: list[Proc] = []
        self.faults: list[SpecError] = []  # in parts that stop only the runs that need them
        self.types_are_filled = True  # except while their definitions are being read
        self.operations_as_values: dict[Proc, None] = {}  # what each runs when it is called through its value
        self.has_measures = False
        self.any_records = False  # whether `mk_Name` needs no definition
        self.branded = False  # whether some type that is no record has an `eq` or `ord` clause
        self.coarse = False  # whether values can be equal and yet differ
        self._helpers: dict[Hashable, Proc] = {}
        self._entries: dict[Hashable, Proc] = {}
        self._origin = Node("document", [], sources[0] if sources else Source("<text>", ""), 0)
        linking.gather(self, documents, self._origin)
        own = list(self.modules.values())
        self.default = self._default(options.module)
        with self._resolving():
            self._declare(own)

    def _default(self, name: str | None) -> Module:
        written = [module for module in self.modules.values() if module.name not in library.MODULES]
        found = self.module(name) if name else next(iter(written or self.modules.values()))
        if found is None:
            known = did_you_mean(str(name), self.modules) or f"; there is {', '.join(self.modules)}"
            raise SpecError(f"there is no module `{name}`{known}")
        return found

    def module(self, name: str) -> Module | None:
        """A built-in module is declared when it is first named."""
        if name not in self.modules and name in library.MODULES:
            module = self.modules[name] = Module(self, name, self._origin, library.completed(name, []))
            self._declare([module])
        return self.modules.get(name)

    def _declare(self, modules: list[Module]) -> None:
        named = [(module, *pair) for module in modules for pair in declarations.name_types(module)]
        for module in modules:
            linking.rename(module)
        filled, self.types_are_filled = self.types_are_filled, False
        for module, definition, node in named:
            declarations.fill_type(module, definition, node)
        self.types_are_filled = filled
        cycles.unwind(self, {definition: node for _, definition, node in named})
        for _, definition, _ in named:
            self.branded |= definition.brands
            self.coarse |= definition.brands or definition.is_coarse
        for module in modules:
            declarations.declare_names(module)
        for module in modules:
            linking.check_interface(module)

    @contextmanager
    def _resolving(self) -> Iterator[None]:
        """Lowers all the text that was added meanwhile, so that its unknown names are reported now."""
        with FIRST_USE:
            outer, self.unresolved = self.unresolved, []
            try:
                yield
                todo, self.unresolved = self.unresolved[::-1], []
                while todo:
                    _ = todo.pop().body
                    todo += self.unresolved[::-1]
                    self.unresolved = []
            finally:
                self.unresolved = outer

    def known(self, declared: Type) -> Type:
        """What a declaration guarantees: nothing, if types are not checked."""
        return types.ANY if "type" in self.skipped else declared

    def helper(self, key: tuple[Hashable, ...], parameters: Sequence[Type], lower: Callable[..., Expr]) -> Proc:
        """A procedure that is shared by all who ask with the same key."""
        if key not in self._helpers:
            self._helpers[key] = Context(self.default, []).procedure(
                str(key[0]), "helper", self._origin, parameters, lower
            )
        return self._helpers[key]

    def new_machine(self) -> Machine:
        return Machine(len(self.states) + 1, self.coarse)

    def machine(self) -> Machine:
        """The machine that is running this program on this thread, or a new one."""
        machine = Machine.current()
        if machine is None or (self.coarse and not machine.coarse):
            (machine := self.new_machine()).make_current()
        return machine

    def scope(self, module: Module | None = None) -> Context:
        """Where expressions are read: by default in the default module, with every name of every module in sight."""
        module = copy.copy(module or self.default)
        module.sees_everything = True
        return Context(module, [], access="write")

    def parse(self, text: str, start: str = "expression") -> Node:
        node = parser.parse(Source(EXPRESSION, text), start, self.release)
        _check_nesting(node)
        return node

    def entry(self, node: Node, names: Sequence[str] = ()) -> Proc:
        """The procedure that evaluates an expression, given values for the names."""

        def lower(cx: Context, *args: Expr) -> Expr:
            cx = cx.bind(dict(zip(names, args, strict=True)))
            for one in state.states_in(cx, node):
                one.open(cx)
            return statements.unhandled(cx, lambda: cx.value(node))

        return self.entry_for(node, len(names), lower)

    def entry_for(self, node: Node, count: int, lower: Callable[..., Expr], module: Module | None = None) -> Proc:
        """A procedure that gives `mk_(value, *states)`, with `None` for each state that is as it was at the start."""
        cx, parameters = self.scope(module), [types.ANY] * count
        with self._resolving():
            inner = cx.written(cx.procedure(EXPRESSION, "helper", node, parameters, lower))

        def with_states(cx: Context, *args: Expr) -> Expr:
            value = cx.call(inner, args)
            return prim(ops.PRODUCT, value, *(one.final(cx, inner.slots) for one in self.states))

        analyse(inner)
        return analyse(cx.procedure(EXPRESSION, "helper", node, parameters, with_states))

    def inner(self, entry: Proc) -> Proc:
        """The procedure that gives an entry's value alone, and leaves its state in the store."""
        found = core.callee(entry.body[0])
        assert found
        return found

    def initialiser(self, value: Proc) -> Proc:
        """The entry that works out a value, or an initial state."""
        if value not in self._entries:
            self._entries[value] = self.entry_for(Node("", [], *value.location), 0, lambda cx: cx.call(value, []))
        return self._entries[value]

    def constructor(self, name: str, fields: Sequence[str]) -> Proc:
        """The entry that makes a record from its fields."""
        if (key := (name, len(fields))) not in self._entries:
            node = self._origin.derive("MK_NAME", text=f"mk_{name}")
            self._entries[key] = self.entry_for(
                node, len(fields), lambda cx, *args: construct(cx, cx.module.record(node, len(args)), list(args), node)
            )
        return self._entries[key]

    def range_of(self, node: Node, name: str, names: Sequence[str]) -> Proc | None:
        """The entry that lists the values of the type as which the expression first passes the name, if it does."""
        cx = self.scope().declare(dict.fromkeys(names, Meaning()))
        for use in node.walk():
            for argument, type_ in declared_arguments(cx, use):
                if argument.kind == "name" and argument.children[0].text == name:
                    part = domains.Part(argument.derive("ignore_pattern"), type_)
                    return self.entry_for(node, 0, lambda cx: prim(_firsts, domains.rows(cx, [part], [], argument)))  # noqa: B023
        return None

    def pattern(self, node: Node) -> tuple[Pattern, list[str], Proc]:
        """A pattern to match at run time, its names by slot, and the entry that gives its match values."""
        found: list[tuple[Pattern, list[str]]] = []

        def lower(cx: Context) -> Expr:
            loose = patterns.Loose(cx)
            found.append((loose.pattern(node, types.ANY), list(loose.types)))
            return tuple_of(loose.inputs)

        entry = self.entry_for(node, 0, lower)
        return (*found[0], entry)


def _firsts(rows: tuple[tuple[values.Value], ...]) -> tuple[values.Value, ...]:
    return tuple(order.ascending([value for (value,) in rows]))


def _parse(sources: Sequence[Source], release: str | None) -> tuple[str, list[Node]]:
    """With no release given, the error that is reported is that of the one which read further."""
    errors = []
    for candidate in [release] if release else parser.RELEASES:
        documents: list[Node] = []
        try:
            documents.extend(parser.parse(source, "document", candidate) for source in sources)
        except SpecError as error:
            errors.append((len(documents), error.location.offset if error.location else 0, error))
            continue
        for document in documents:
            _check_nesting(document)
        return candidate, documents
    raise max(errors, key=lambda entry: entry[:2])[2]


def _check_nesting(root: Node) -> None:
    if len(root.source.text) < limits.NESTING:
        return
    level, depth = [root], 0
    while level:
        if (depth := depth + 1) > limits.NESTING:
            raise level[0].error(f"this is nested more than {limits.NESTING:,} levels deep")
        level = [child for node in level for child in node.children if child is not None]
