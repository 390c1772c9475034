"""The three goals that every clause is built from, and the environment that they pass along.

`valueo` gives an expression's value, `wisho` holds where a predicate has the wished truth value, and `runo` carries out
a statement. Each finds the clause for its node's form.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from kanren import eq

from loosely.logic.conjunction import FAIL, STATE, Primitive
from loosely.logic.constraints.conditions import CONDITION, SEEKS_FAILURES, Condition, Effort, assumeo
from loosely.logic.constraints.formulas import Formula, equivalence
from loosely.logic.constraints.shapes import trutho
from loosely.logic.constraints.unknowns import Tokens
from loosely.logic.terms import Goal, Ground, LogicVar, State, one_of
from loosely.vdm.limits import LimitError
from loosely.vdm.resolve.bindings import Function, Routine
from loosely.vdm.resolve.specification import Specification
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import Closure, Exact, Fault, Value, types
from loosely.vdm.values.types import Type

T = TypeVar("T")
Clause = TypeVar("Clause", bound=Callable[..., Any])
EXPRESSIONS: dict[type, Callable[[Any, Env], Awaitable[Value]]] = {}
WISHES: dict[type, Callable[[Any, Env, bool], Awaitable[bool]]] = {}  # each tells whether it has granted the wish
STATEMENTS: dict[type, Callable[[Any, Env], Awaitable[None]]] = {}
# A state has these entries besides its bindings:
STORE = LogicVar()  # the value of each variable, and the record of each module's state
CHOICES = LogicVar()  # how many have been made
LOOSE_CALLS = LogicVar()  # each function call that made one, as (function, arguments, result)
_CALLS_IN_A_SET = 256


class Host(Protocol):
    """The program whose text the goals read."""

    spec: Specification
    skipped: frozenset[str]
    least_part: int  # the size of the smallest part that a split pattern may match

    @property
    def module_name(self) -> str: ...

    def result_of(self, function: Function, given: Sequence[Type], arguments: Sequence[Value]) -> Value:
        """A global function's result from compiled code, or `NOTHING` if that meets a choice."""

    def results_of(self, function: Closure, arguments: Sequence[Value]) -> list[Value]:
        """The result or the ending, in each model, of a function value that compiled code has made."""


class Run:
    """What all the paths of one search share. One that `solves` has unknowns, and leaves other calls to its host."""

    def __init__(self, host: Host, poll: Callable[[], None], *, solves: bool) -> None:
        self.host, self.spec, self.skipped = host, host.spec, host.skipped
        self.solves = solves
        self.effort = Effort(poll)
        self.tokens = Tokens()
        self.calls: dict[Hashable, LogicVar] = {}  # the variable of each call that has made a choice in some model
        self.known: dict[Hashable, Any] = {}  # what has been worked out, and holds in every model

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        found: T = self.known[key] if key in self.known else self.known.setdefault(key, make())
        return found

    def key(self, values: tuple[Value, ...]) -> Hashable:
        """What is equal only for values that the specification cannot tell apart."""
        return Exact(values) if self.spec.coarse else values

    def start(self, store: Mapping[Any, Value], *, seeks_failures: bool = True) -> State:
        """The state in which nothing has been chosen or assumed."""
        condition = Condition(self.effort)
        return {STORE: store, CHOICES: 0, LOOSE_CALLS: (), CONDITION: condition, SEEKS_FAILURES: seeks_failures}


class Callers(NamedTuple):
    """The calls in progress. They are kept in sets of limited size, so that one more costs little at any depth."""

    depth: int = 0
    latest: frozenset[Hashable] = frozenset()
    earlier: tuple[frozenset[Hashable], ...] = ()
    assumed: Mapping[Hashable, int] = {}  # for each function, how much had been assumed at its latest call

    def has(self, call: Hashable) -> bool:
        return call in self.latest or any(call in calls for calls in self.earlier)

    def plus(self, call: Hashable, function: Hashable, assumed: int) -> Callers:
        is_full = len(self.latest) >= _CALLS_IN_A_SET
        latest, earlier = (frozenset(), (*self.earlier, self.latest)) if is_full else (self.latest, self.earlier)
        return Callers(self.depth + 1, latest | {call}, earlier, {**self.assumed, function: assumed})


class Env(NamedTuple):
    """`values` is keyed by the resolver's bindings. A variable that is in it has been frozen, as in a closure."""

    run: Run
    tables: Tables
    values: Mapping[Any, Value] = {}
    types: Mapping[str, Type] = {}  # of the type variables
    callers: Callers = Callers()
    routine: Routine | None = None  # whose body this is

    def binding(self, values: Mapping[Any, Value] | Iterable[tuple[Any, Value]]) -> Env:
        return Env(self.run, self.tables, {**self.values, **dict(values)}, self.types, self.callers, self.routine)

    def type(self, form: nodes.TypeForm) -> Type:
        return types.substituted(self.tables.types[form], self.types)


def clause(table: dict[type, Any], *forms: type) -> Callable[[Clause], Clause]:
    """Enters the clause for these forms."""

    def register(body: Clause) -> Clause:
        table.update(dict.fromkeys(forms, body))
        return body

    return register


async def valueo(node: Node, env: Env) -> Value:
    """The value of the expression. One that has no text has been given its value."""
    try:
        return await EXPRESSIONS[type(node)](node, env) if type(node) in EXPRESSIONS else env.values[node]
    except (Fault, LimitError) as error:
        raise placed(error, node) from None


async def testo(node: Node, env: Env, wish: bool | None = None) -> Formula:
    """When the predicate is true. With a wish, only the models in which it is granted go on."""
    if wish is None:
        return await trutho(await valueo(node, env))
    await wisho(node, env, wish)
    return wish


async def wisho(node: Node, env: Env, wish: bool) -> None:
    """The predicate has this value. Knowing that ahead, a clause can pass over the paths on which it has not."""
    try:
        if type(node) not in WISHES or not await WISHES[type(node)](node, env, wish):
            await assumeo(equivalence(await testo(node, env), wish))
    except (Fault, LimitError) as error:
        raise placed(error, node) from None


async def runo(node: Node, env: Env) -> None:
    """Carries out the statement. `return` and `exit` leave it as exceptions."""
    try:
        await STATEMENTS[type(node)](node, env)
    except (Fault, LimitError) as error:
        raise placed(error, node) from None


def placed(error: Fault | LimitError, node: Node) -> Exception:
    """The error, now at this node unless it has a place."""
    error.location = error.location or (node.sign if isinstance(node, nodes.Binary) else node).location
    return error


async def choiceo(alternatives: Iterable[T], *, may_be_endless: bool = False) -> T:
    """Any of the alternatives: the one door through which every choice of a model is made."""
    if isinstance(alternatives, Sequence) and len(alternatives) < 2:
        sole: T = alternatives[0] if alternatives else await FAIL
        return sole

    def answers(state: State) -> Iterable[tuple[T, State]]:
        chosen = LogicVar()
        goal: Goal = one_of(lambda: (eq(chosen, Ground(one)) for one in alternatives))
        return ((after[chosen].value, after) for after in goal({**state, CHOICES: state[CHOICES] + 1}))

    return await Primitive(answers, may_be_endless=may_be_endless)


async def storeo() -> Mapping[Any, Value]:
    store: Mapping[Any, Value] = (await STATE)[STORE]
    return store
