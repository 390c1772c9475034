"""The context in which a piece of syntax is lowered, and the block of core statements that it goes into."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Prim, Proc, Ref, Var
from loosely.vdm.core.analysis import FIRST_USE
from loosely.vdm.lower.prims import NO, YES, negate, prim, unbox
from loosely.vdm.resolve import recursion
from loosely.vdm.resolve.bindings import Binding, Function, Routine
from loosely.vdm.resolve.specification import Specification
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Fault, types
from loosely.vdm.values.types import ANY, Type

_DEEPEST_EXPRESSION = 25  # Python's parser takes 200 nested brackets
_LONGEST_CHAIN = 10  # of `else` branches nested in one another

T = TypeVar("T")
Handler = TypeVar("Handler", bound=Callable[..., Any])
EXPRESSIONS: dict[type, Callable[[Context, Any], Expr]] = {}
STATEMENTS: dict[type, Callable[[Context, Any], None]] = {}
GLOBALS: dict[type, Callable[[Lowering, Any], Any]] = {}


def lowers(table: dict[type, Any], *classes: type) -> Callable[[Handler], Handler]:
    """A decorator that registers a function to lower the nodes, or the global bindings, of these classes."""

    def register(handler: Handler) -> Handler:
        table.update(dict.fromkeys(classes, handler))
        return handler

    return register


class Denotation:
    """What a binding is in the emitted code."""

    def value(self, cx: Context, node: Node) -> Expr:
        raise NotImplementedError


class Evaluated(Denotation):
    """A value that has been worked out."""

    def __init__(self, expression: Expr) -> None:
        self.expression = expression

    def value(self, cx: Context, node: Node) -> Expr:
        return self.expression


class Hole(nodes.Expression):
    """Stands in a tree that the lowering has built itself, for code that has no text."""

    lower: Callable[[Context], Expr]


@lowers(EXPRESSIONS, Hole)
def _hole(cx: Context, node: Hole) -> Expr:
    return node.lower(cx)


class Arm(NamedTuple):
    """A branch of a chain: `setup` prepares the `test`, and `body` runs if that holds."""

    setup: Block
    test: Expr
    body: Block


class Lowering:
    """What the procedures of one program share. Each is made when it is first needed."""

    def __init__(self, spec: Specification, skipped: frozenset[str], least_part: int, host: object) -> None:
        self.spec = spec
        self.skipped = skipped  # the checks that are not made
        self.least_part = least_part  # the size of the smallest part that a split pattern may match
        self.host = host  # what the built-in functions are given
        self._made: dict[Hashable, Any] = {}

    def context(self, module: str, tables: Tables | None = None) -> Context:
        """The outermost context in a module, for its own text or for one that has these tables."""
        return Context(self, tables or self.spec.tables, module, [])

    def guaranteed(self, declared: Type) -> Type:
        """What a declaration guarantees: nothing, if types are not checked."""
        return types.ANY if "type" in self.skipped else declared

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gave to the first who asked with this key."""
        if key not in self._made:
            with FIRST_USE:
                if key not in self._made:
                    self._made[key] = make()
        made: T = self._made[key]
        return made

    def of(self, binding: object) -> Any:
        """What the function in `GLOBALS` makes of a global binding, or of a state."""
        return self.once(binding, lambda: GLOBALS[type(binding)](self, binding))

    def helper(self, key: tuple[Hashable, ...], parameters: Sequence[Type], lower: Callable[..., Expr]) -> Proc:
        """A procedure that is shared by all who ask with the same key."""
        cx = self.context("")
        return self.once(key, lambda: cx.procedure(str(key[0]), "helper", self.spec.origin, parameters, lower))

    def watched(self, routine: Routine | None) -> Sequence[Function]:
        """The functions whose latest measures it is given after its arguments."""
        applies = self.spec.has_measures and "measure" not in self.skipped
        if not applies or not isinstance(routine, Function) or routine.is_local:
            return ()
        return recursion.watched(self.spec.tables, routine)


class Context(NamedTuple):
    """Where a piece of syntax stands: what its names denote, what it may do to the state, and where its code goes."""

    lowering: Lowering
    tables: Tables
    module: str
    blocks: list[Block]  # the last one is being filled
    env: Mapping[Binding | Node, Denotation] = {}  # the local bindings, and the expressions whose values are known
    type_arguments: Mapping[str, Type] = {}
    access: str = "none"  # to the state: `none` in a function, `read` in a pure operation, or `write`
    frozen: Mapping[int, Expr] = {}  # by slot, the states that are read from a record and not from the store
    before: Context | None = None  # in a post-condition: the context in which old names are read
    routine: Routine | None = None  # the function or operation whose body this is
    measures: Mapping[Function, Expr] = {}  # of the latest calls in progress; `None` for one that is not
    in_always: bool = False

    @property
    def spec(self) -> Specification:
        return self.lowering.spec

    # Names and types

    def denotation(self, binding: Binding) -> Denotation:
        return self.env.get(binding) or self.lowering.of(binding)

    def lookup(self, name: Node) -> Denotation:
        return self.denotation(self.tables.meanings[name])

    def declare(self, denotations: Mapping[Any, Denotation]) -> Context:
        return self._replace(env={**self.env, **denotations}) if denotations else self

    def bind(self, values: Mapping[Any, Expr]) -> Context:
        return self.declare({binding: Evaluated(self.atom(value)) for binding, value in values.items()})

    def instantiated(self, type_: Type) -> Type:
        return types.substituted(type_, self.type_arguments)

    def type(self, form: nodes.TypeForm) -> Type:
        return self.instantiated(self.tables.types[form])

    # Lowering

    def value(self, node: Node) -> Expr:
        """The core expression for the node's value. The statements that must run before it are emitted."""
        if known := self.env.get(node):
            return known.value(self, node)
        result = EXPRESSIONS[type(node)](self, node)
        return self.temp(result) if isinstance(result, Prim) and result.depth > _DEEPEST_EXPRESSION else result

    def values(self, operands: Iterable[Node]) -> list[Expr]:
        """The operands' values, left to right: each is saved before the statements of a later one run."""
        results: list[Expr] = []
        saved = 0
        for node in operands:
            with self.nested() as block:
                result = self.value(node)
            if block:
                results[saved:] = map(self.atom, results[saved:])
                saved = len(results)
                self.emit(*block)
            results.append(result)
        return results

    def test(self, node: Node) -> Expr:
        """The expression as one of Python's booleans."""
        return unbox(self.value(node), node)

    def run(self, node: Node) -> None:
        """Emits the code of a statement."""
        STATEMENTS[type(node)](self, node)

    # Emitting

    def emit(self, *statements: core.Stmt) -> None:
        self.blocks[-1] += statements

    @contextmanager
    def nested(self) -> Iterator[Block]:
        """A block of its own, which collects what is emitted meanwhile."""
        self.blocks.append(block := Block())
        try:
            yield block
        finally:
            self.blocks.pop()

    @contextmanager
    def when(self, test: Expr) -> Iterator[None]:
        """Makes what is emitted meanwhile run only if the test holds."""
        with self.nested() as block:
            yield
        self.emit(*block if test is YES else [core.If(test, block, [])])

    def temp(self, expression: Expr) -> Ref:
        """A new variable that holds the value."""
        self.emit(core.Assign(var := Var(), expression))
        return Ref(var, expression.type)

    def atom(self, expression: Expr) -> Expr:
        """The value, evaluated here and once."""
        fixed = isinstance(expression, Const) or (isinstance(expression, Ref) and not expression.var.mutable)
        return expression if fixed else self.temp(expression)

    def call(self, callee: Proc | Expr, args: Iterable[Expr], result: Type = ANY, node: Node | None = None) -> Ref:
        self.emit(core.Call(var := Var(), callee, tuple(args), node.location if node else None))
        return Ref(var, result)

    def fail(self, kind: str, message: str, node: Node) -> None:
        self.emit(core.Fail(prim(Fault, Const(kind), Const(message)), node.location))

    def require(self, test: Expr, kind: str, message: str, node: Node) -> None:
        if test is not YES:
            with self.when(negate(test)):
                self.fail(kind, message, node)

    def refuse(self, message: str, node: Node) -> None:
        """Emits code that stops the evaluation if a model reaches it, and only then: this cannot be executed."""
        self.emit(core.Fail(prim(SpecError, Const(message), Const(node.location)), None))

    def chain(self, arms: Sequence[Arm], otherwise: Block) -> None:
        """Emits code that runs the first arm whose test holds. A long chain is cut into pieces, to nest no deeper."""
        pieces = [arms[start : start + _LONGEST_CHAIN] for start in range(0, len(arms), _LONGEST_CHAIN)] or [[]]
        undecided = self.temp(NO) if len(pieces) > 1 else None
        for number, piece in enumerate(pieces, 1):
            block: Block = [core.Assign(undecided.var, YES)] if undecided and number < len(pieces) else otherwise
            for setup, test, body in reversed(piece):
                block = [*setup, *(body if test is YES else [core.If(test, body, block)])]
            if undecided and number > 1:
                block = [core.If(undecided, [core.Assign(undecided.var, NO), *block], [])]
            self.emit(*block)

    def procedure(
        self, name: str, kind: str, node: Node, parameters: Iterable[Type], lower: Callable[..., Expr | None]
    ) -> Proc:
        """A procedure in this scope. `lower` gets a context and the parameters, and gives the result, if any."""
        known: list[Type] = []

        def lowered() -> tuple[list[Var], Block]:
            known[:] = known or map(self.lowering.guaranteed, parameters)
            variables, body = [Var() for _ in known], Block()
            result = lower(self._replace(blocks=[body]), *map(Ref, variables, known))
            return variables, body if result is None else [*body, core.Return(result)]

        return Proc(name, kind, node.location, lowered, self.module)
