"""The scope in which a piece of syntax is lowered, and the block of core statements that it goes into."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from loosely.vdm import core
from loosely.vdm.core import Block, Const, Expr, Op, Prim, Proc, Ref, Var, ops
from loosely.vdm.source import SpecError
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, TRUE, Fault, types
from loosely.vdm.values.types import ANY, BOOL, Type

if TYPE_CHECKING:
    from loosely.vdm.lower.functions import Function, FunctionDefinition
    from loosely.vdm.lower.modules import Module
    from loosely.vdm.lower.state import State
    from loosely.vdm.program import Program

YES, NO, NONE = Const(True), Const(False), Const(None)
_DEEPEST_EXPRESSION = 25  # Python's parser takes 200 nested brackets
_LONGEST_CHAIN = 10  # of `else` branches nested in one another

Handler = TypeVar("Handler", bound=Callable[..., Any])
EXPRESSIONS: dict[str, Callable[..., Expr]] = {}
STATEMENTS: dict[str, Callable[..., None]] = {}


def lowers(table: dict[str, Any], *kinds: str) -> Callable[[Handler], Handler]:
    """Registers the function that lowers nodes of these kinds. It takes the context, the node and its children."""

    def register(handler: Handler) -> Handler:
        table.update(dict.fromkeys(kinds, handler))
        return handler

    return register


class Meaning:
    """What a name stands for."""

    def value(self, cx: Context, node: Node) -> Expr:
        raise NotImplementedError


class Local(Meaning):
    def __init__(self, expression: Expr) -> None:
        self.expression = expression

    def value(self, cx: Context, node: Node) -> Expr:
        return self.expression


class Arm(NamedTuple):
    """A branch of a chain: `setup` prepares the `test`, and `body` runs if that holds."""

    setup: Block
    test: Expr
    body: Block


class Context(NamedTuple):
    module: Module
    blocks: list[Block]  # the last one is being filled
    names: Mapping[str, Meaning] = {}
    type_arguments: Mapping[str, Type] = {}
    access: str = "none"  # to the state: `none` in a function, `read` in a pure operation, or `write`
    frozen: Mapping[State, Expr] = {}  # states that are read from a record and not from the store
    before: Context | None = None  # in a post-condition: the context in which old names are read
    routine: Function | None = None  # the function or operation whose body this is
    measures: Mapping[FunctionDefinition, Expr] = {}  # of the latest calls in progress; `None` for one that is not
    in_always: bool = False
    writable: frozenset[str] | None = None  # the state fields that an `ext` clause lets it assign

    @property
    def program(self) -> Program:
        return self.module.program

    # Names

    def lookup(self, name: Node) -> Meaning:
        return self.names.get(name.text) or self.module.meaning(name, self.names)

    def find(self, name: str) -> Meaning | None:
        return self.names.get(name) or self.module.find(name)

    def declare(self, meanings: Mapping[str, Meaning]) -> Context:
        return self._replace(names={**self.names, **meanings}) if meanings else self

    def bind(self, values: Mapping[str, Expr]) -> Context:
        return self.declare({name: Local(self.atom(value)) for name, value in values.items()})

    # Lowering

    def value(self, node: Node) -> Expr:
        result = EXPRESSIONS[node.kind](self, node, *node.children)
        return self.temp(result) if isinstance(result, Prim) and result.depth > _DEEPEST_EXPRESSION else result

    def values(self, nodes: Iterable[Node]) -> list[Expr]:
        """Left to right: what is still to be evaluated is saved before a later operand's statements run."""
        results: list[Expr] = []
        saved = 0
        for node in nodes:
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
        STATEMENTS[node.kind](self, node, *node.children)

    # Emitting

    def emit(self, *statements: core.Statement) -> None:
        self.blocks[-1] += statements

    @contextmanager
    def nested(self) -> Iterator[Block]:
        """Collects what is emitted into a block of its own."""
        self.blocks.append(block := Block())
        try:
            yield block
        finally:
            self.blocks.pop()

    @contextmanager
    def when(self, test: Expr) -> Iterator[None]:
        with self.nested() as block:
            yield
        self.emit(*block if test is YES else [core.If(test, block, [])])

    def temp(self, expression: Expr) -> Ref:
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
        """What cannot be executed stops the evaluation if a model reaches it, and only then."""
        self.emit(core.Fail(prim(SpecError, Const(message), Const(node.location)), None))

    def chain(self, arms: Sequence[Arm], otherwise: Block) -> None:
        """Runs the first arm whose test holds. A long chain is cut into pieces, so that it nests no deeper."""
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
            known[:] = known or map(self.program.known, parameters)
            variables, body = [Var() for _ in known], Block()
            result = lower(self._replace(blocks=[body]), *map(Ref, variables, known))
            return variables, body if result is None else [*body, core.Return(result)]

        return Proc(name, kind, node.location, lowered, self.module.name)

    def written(self, proc: Proc) -> Proc:
        """Marks a procedure that holds the user's text, so that its names are resolved before anything runs."""
        self.program.unresolved.append(proc)
        return proc


def prim(op: Op | Callable[..., Any], *args: Expr, gives: Type = ANY, at: Node | None = None) -> Prim:
    """The operator, or any Python function, applied to the arguments."""
    depth = 1 + max([arg.depth for arg in args if isinstance(arg, Prim)], default=0)
    return Prim(op if isinstance(op, Op) else Op.calling(op), args, gives, at.location if at else None, depth)


def typed(expression: Expr, type_: Type) -> Expr:
    return expression._replace(type=type_)


def item(whole: Expr, position: int, gives: Type = ANY) -> Prim:
    return prim(ops.ITEM, whole, Const(position), gives=gives)


def tuple_of(items: Sequence[Expr], gives: Type = ANY) -> Expr:
    if all(isinstance(one, Const) for one in items):
        return Const(tuple(one.value for one in items if isinstance(one, Const)), gives)
    return prim(ops.ROW, *items, gives=gives)


def is_class(value: Expr, class_: type) -> Prim:
    return prim(ops.HAS_CLASS, value, Const(class_))


def same(a: Expr, b: Expr) -> Prim:
    return prim(ops.SAME, a, b)


def negate(test: Expr) -> Expr:
    return NO if test is YES else YES if test is NO else prim(ops.NOT, test)


def all_of(tests: Iterable[Expr]) -> Expr:
    return _connect(ops.ALL, YES, tests)


def any_of(tests: Iterable[Expr]) -> Expr:
    return _connect(ops.SOME, NO, tests)


def _connect(op: Op, neutral: Expr, tests: Iterable[Expr]) -> Expr:
    kept = [test for test in tests if test is not neutral]
    if len(kept) < 2:
        return kept[0] if kept else neutral
    return prim(op, *kept)


def box(test: Expr) -> Expr:
    return prim(ops.BOX, test, gives=BOOL)


def unbox(value: Expr, node: Node) -> Expr:
    if isinstance(value, Prim) and value.op is ops.BOX:
        return value.args[0]
    if isinstance(value, Const) and value.value in (TRUE, FALSE):
        return YES if value.value is TRUE else NO
    return same(value, Const(TRUE)) if types.is_always(value.type, "bool") else prim(ops.EXPECT["bool"], value, at=node)


def expect(value: Expr, family: str, node: Node) -> Expr:
    """The value as a `set`, `seq`, `map`, `number` or `integer`; a model in which it is none fails here."""
    if family == "integer":
        return value if is_integer(value) else prim(ops.EXPECT[family], value, gives=types.INT, at=node)
    if types.is_always(value.type, family):
        return value
    known = types.narrowed(value.type, family)
    if known in (ANY, types.NEVER):
        known = types.REAL if family == "number" else Type(family, (ANY, ANY) if family == "map" else (ANY,))
    return prim(ops.EXPECT[family], value, gives=known, at=node)


def is_integer(value: Expr) -> bool:
    return types.is_subtype(value.type, types.INT)
