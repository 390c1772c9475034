"""The core language, to which all of VDM-SL is lowered, and which both semantics interpret.

An expression can fail, but can neither choose, call nor change anything. All looseness is spelled `Choose`.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from loosely.vdm.source import Location
from loosely.vdm.values import Value
from loosely.vdm.values.types import ANY, Type, TypeDefinition

_serials = itertools.count()


class Var:
    """A variable. Its identifier in generated code owes nothing to the specification's text."""

    __slots__ = ("identifier", "mutable", "serial")

    def __init__(self, *, mutable: bool = False) -> None:
        self.serial = next(_serials)
        self.identifier = f"v{self.serial}"
        self.mutable = mutable  # declared by `dcl`


class Const(NamedTuple):
    value: Value
    type: Type = ANY


class Ref(NamedTuple):
    var: Var
    type: Type = ANY


class Signature(NamedTuple):
    """What each operand must be (a key of `ops.EXPECT`, or `any`), and the result's type from theirs."""

    operands: tuple[str, ...]
    result: Callable[..., Type]


class Op:
    """An operator. Its `function` is its meaning; ops.py has the table of them.

    A `template` is the same as Python text, for code generation alone. It has a `{n}` for each operand, and then for
    each of the `constants`; `{n:d}` is an operand that is a constant integer. One of any number of operands is a
    function of their texts.
    """

    __slots__ = ("constants", "function", "is_pure", "is_test", "name", "signature", "template")

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        template: str | Callable[..., str] | None = None,
        constants: tuple[object, ...] = (),
        signature: Signature | None = None,
        *,
        is_test: bool = False,
        is_pure: bool = True,
    ) -> None:
        self.name = name
        self.function = function
        self.template = template
        self.constants = constants
        self.signature = signature  # of an operator of VDM
        self.is_test = is_test  # whether VDM's result is a boolean, for which the function gives one of Python's
        self.is_pure = is_pure  # whether equal operands are known to give equal results

    @staticmethod
    def calling(function: Callable[..., Any]) -> Op:
        """An operator of which nothing is known, such as one that words a fault or reads a file."""
        return Op("call", function, is_pure=False)

    def __repr__(self) -> str:
        return f"<Op {self.name}>"


class Prim(NamedTuple):
    """An operator applied to the arguments. Tests give Python's own booleans. A fault is placed at `location`."""

    op: Op
    args: tuple[Expr, ...]
    type: Type = ANY
    location: Location | None = None
    depth: int = 1


class Close(NamedTuple):
    """A function value: the procedure, with its captured variables and these leading arguments."""

    proc: Proc
    args: tuple[Expr, ...]
    type: Type = ANY


class Load(NamedTuple):
    """One slot of the store: a module's state as a record, or `None` while it is untouched."""

    slot: int
    type: Type = ANY


Expr: TypeAlias = Const | Ref | Prim | Close | Load


class Assign(NamedTuple):
    target: Var | None
    value: Expr


class Update(NamedTuple):
    """Puts a value in one slot of the store."""

    slot: int
    value: Expr
    slots: int = 0  # how many the store has, if that is known


class Fail(NamedTuple):
    """Raises the exception that the expression gives."""

    error: Expr
    location: Location | None


class If(NamedTuple):
    test: Expr
    yes: Block
    no: Block


class Loop(NamedTuple):
    """Repeats its body until a `Break`. One that takes items in any order has the bit mask of those `waiting`.

    The body of that starts with three statements: a test of the mask, the choice of an item, and an update of the mask.
    """

    body: Block
    location: Location | None = None
    waiting: Var | None = None


class For(NamedTuple):
    """Runs its body for each item. With `gathers`, what the body yields ends up in that variable, as a `collection`."""

    target: Var
    items: Expr
    body: Block
    gathers: Var | None = None
    collection: type = tuple


class Yield(NamedTuple):
    """Adds a value to what an enclosing `For` gathers."""

    gathers: Var
    value: Expr


class Break(NamedTuple):
    pass


class Return(NamedTuple):
    value: Expr


class Call(NamedTuple):
    """Sets `target` to the result of a procedure, or of a function value."""

    target: Var
    callee: Proc | Expr
    args: tuple[Expr, ...]
    location: Location | None


class Choose(NamedTuple):
    """Sets `target` to one of the site's alternatives, or to `NOTHING` if there is none.

    `certain` tells whether the site's test is already known to hold for it.
    """

    target: Var
    certain: Var
    site: Site
    source: Expr
    inputs: tuple[Expr, ...]  # the match values of the site's pattern


class Exit(NamedTuple):
    value: Expr


class Try(NamedTuple):
    """Runs its body; if that exits, the handler runs with the value in `target`."""

    body: Block
    target: Var
    handler: Block


Stmt: TypeAlias = Assign | Update | Fail | If | Loop | For | Yield | Break | Return | Call | Choose | Exit | Try
Block: TypeAlias = list[Stmt]


class Pattern(NamedTuple):
    """A pattern that is matched at run time, because it may match in several ways.

    A `name` has the index of its binding and a `value` that of its input. A `map` has `seq`s of two as its parts.
    The other kinds are `ignore`, `set`, `tuple`, `record`, and the splits: `union`, `munion` and `^`.
    """

    kind: str
    parts: tuple[Pattern, ...] = ()
    slot: int = 0
    definition: TypeDefinition | None = None
    size: int | None = None  # of any collection that it matches, if that is fixed
    least: int = 0  # for a split: the smallest size of a part that has no fixed size


class Site:
    """A choice point. Its candidates are `elements(source)` or, with a pattern, the bindings of their matches.

    With a `test` (a `be st`), the alternatives are the candidates for which that is not plainly false.
    """

    __slots__ = ("elements", "location", "names", "pattern", "shown", "since", "test", "types")

    def __init__(
        self,
        location: Location,
        names: tuple[str, ...],
        elements: Callable[[Value], Iterable[Value]],
        pattern: Pattern | None = None,
        shown: Callable[[Value], Value] | None = None,
    ) -> None:
        self.location = location
        self.names = names
        self.elements = elements
        self.pattern = pattern
        self.shown = shown  # what a report prints for an alternative, if not the alternative itself
        self.test: Proc | None = None
        self.types: tuple[Type, ...] = ()  # of a candidate's items, if the solver may have to find it
        self.since = 1  # the first version of replay tokens that counts it as a choice


class Proc:
    """A procedure. It is lowered, analysed and compiled when first needed.

    A `function` gives one result for equal arguments in one model, and a `value` is a function without any.
    An `operation` chooses afresh on each call; so does a `helper`, which reports leave out.
    """

    def __init__(
        self, name: str, kind: str, location: Location, lower: Callable[[], tuple[list[Var], Block]], module: str = ""
    ) -> None:
        self.name = name
        self.kind = kind
        self.location = location
        self.module = module
        self.underdetermined = kind in ("function", "value")
        self.shown = slice(None)  # the parameters that a report prints
        self.denotes = ""  # text that evaluates to this procedure as a function value, if there is any
        self.arity = 0  # as a function value: the number of arguments still to come
        self.precondition: Proc | None = None  # as a function value: its `pre_`, with the same parameters
        self.signature: Callable[[Value], Type | tuple[Value, Value]]  # as a function value; see `types.signature`
        self.wraps = False  # as a function value: whether it only holds the function that comes next to a type
        self._lower = lower
        self._lowered: tuple[list[Var], Block] | None = None
        # Set by analysis.py:
        self.analysed = False
        self.captures: list[Var] = []  # passed before the parameters
        self.loose = False  # may reach a choice
        self.slots: frozenset[int] = frozenset()  # of the store, that it may use
        self.stateful = False  # whether it shares them with its caller; a value has a fresh store of its own
        # Set by the back ends:
        self.compiled: Any = None
        self.plans: dict[Any, Any] = {}
        self.constant: list[Value] = []  # a value's result, once a run has found it without any choice

    @property
    def lowered(self) -> tuple[list[Var], Block]:
        if self._lowered is None:
            self._lowered = self._lower()
        return self._lowered

    @property
    def params(self) -> list[Var]:
        return self.lowered[0]

    @property
    def body(self) -> Block:
        return self.lowered[1]

    def text(self, module: str | None) -> str:
        if not self.denotes:
            return f"(function {self.name} of {self.location})"
        return self.denotes if module in (None, self.module) else f"{self.module}`{self.denotes}"


def blocks(statement: Stmt) -> tuple[Block, ...]:
    """The blocks that stand directly within the statement."""
    if isinstance(statement, If):
        return statement.yes, statement.no
    if isinstance(statement, Try):
        return statement.body, statement.handler
    return (statement.body,) if isinstance(statement, (Loop, For)) else ()


def one_pass(loop: Loop) -> tuple[Choose, Block]:
    """Of a loop in any order: the choice of an item with its position, and what is done with that."""
    _, choice, _, *body = loop.body
    assert isinstance(choice, Choose)
    return choice, body


def items_of(loop: Loop) -> Var:
    """The variable that holds the `Items` of a loop in any order."""
    source = one_pass(loop)[0].source
    assert isinstance(source, Prim)
    assert isinstance(source.args[0], Ref)
    return source.args[0].var


def statements(block: Block) -> Iterator[Stmt]:
    """Every statement in the block, at any depth, in no particular order."""
    todo = [block]
    while todo:
        for statement in todo.pop():
            yield statement
            todo += blocks(statement)


def expressions(statement: Stmt) -> Iterator[Expr]:
    """Every expression of the statement itself, at any depth, in no particular order."""
    todo: list[Expr] = []
    if isinstance(statement, (Assign, Update, Yield, Return, Exit)):
        todo = [statement.value]
    elif isinstance(statement, Call):
        todo = [*statement.args] if isinstance(statement.callee, Proc) else [statement.callee, *statement.args]
    elif isinstance(statement, Choose):
        todo = [statement.source, *statement.inputs]
    elif isinstance(statement, If):
        todo = [statement.test]
    elif isinstance(statement, For):
        todo = [statement.items]
    elif isinstance(statement, Fail):
        todo = [statement.error]
    while todo:
        expression = todo.pop()
        yield expression
        if isinstance(expression, (Prim, Close)):
            todo += expression.args


def targets(statement: Stmt) -> list[Var]:
    """The variables that the statement itself sets."""
    if isinstance(statement, Choose):
        return [statement.target, statement.certain]
    if isinstance(statement, For) and statement.gathers:
        return [statement.target, statement.gathers]
    if isinstance(statement, (Assign, For, Call, Try)) and statement.target:
        return [statement.target]
    return []


def changed(statement: Stmt) -> list[Var]:
    """Its `targets`, or the collection that it adds to."""
    return [statement.gathers] if isinstance(statement, Yield) else targets(statement)


def callee(statement: Stmt) -> Proc | None:
    """The procedure that the statement itself runs, if that is known."""
    if isinstance(statement, Call) and isinstance(statement.callee, Proc):
        return statement.callee
    return statement.site.test if isinstance(statement, Choose) else None
