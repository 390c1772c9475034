"""Calls, the tables of their outcomes, and the record of which loose calls each table rests on.

In one model a function gives one result for equal arguments. Binding every call in the substitution would ensure
that, and would keep n! models apart where there is one outcome. So calls are taken to be independent, each table
notes the loose calls that it *touched*, and a call is pinned only when one path turns out to touch it twice.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from loosely.logic.engine.plan import Plan
from loosely.logic.engine.rows import Row, Rows
from loosely.logic.terms import Ground, LogicVar, State
from loosely.vdm.core import Proc, Site
from loosely.vdm.run.ends import Ending
from loosely.vdm.run.machine import Key

if TYPE_CHECKING:
    from loosely.logic.engine.search import Search

NO_ROWS: Rows = {}
Pins = tuple[tuple["Subgoal", "Pin"], ...]


class Subgoal(LogicVar):
    """A tabled call, with its arguments. While it is pinned, it is the logic variable for its outcome."""

    __slots__ = ("activation", "bit", "free", "key", "pinned", "settled", "sites", "tables")

    def __init__(self, key: Key) -> None:
        self.key = key
        self.bit = 0  # given when a set of touched calls first needs it
        self.pinned = False
        self.sites: tuple[Site, ...] = ()  # of the real choices in its own body
        self.activation: Activation | None = None  # while a function call is in progress
        self.settled: Table | None = None  # its table, if that has one outcome and holds in every model
        self.free: Table | None = None  # its table that reads no pin
        # The others, by the pins that they read, and then by the outcomes to which those were bound:
        self.tables: dict[tuple[Subgoal, ...], dict[tuple[Pin | None, ...], Table]] | None = None

    def keep(self, table: Table, state: State) -> None:
        """Keeps a table that was made in this state."""
        if table.reads:
            self.tables = self.tables or {}
            self.tables.setdefault(table.reads, {})[tuple([state.get(read) for read in table.reads])] = table
        else:
            self.free = table


class Answer(NamedTuple):
    """The outcomes of a call in the models that bind these further pins."""

    pins: Pins
    values: Rows
    exits: Rows = NO_ROWS
    failures: Rows = NO_ROWS


def only(row: Row, derivation: Any = None, pins: Pins = ()) -> Answer:
    """The answer that has one outcome, a value or a failure. It needs no derivation if any model has it."""
    return (
        Answer(pins, NO_ROWS, NO_ROWS, {row: derivation})
        if isinstance(row[0], Ending)
        else Answer(pins, {row: derivation})
    )


class Pin(Ground):
    """The outcome to which a call is bound."""

    __slots__ = ("answers",)

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        self.answers = [only(row)]


class Table:
    """What a call can give, wherever the pins that it `reads` are as they were.

    `own` is the call, if it is a function's with several outcomes; `touched` are the tables of the loose calls that
    it made. A function's table with one outcome has neither: it constrains no model, so all beneath is forgotten.
    """

    __slots__ = ("_beneath", "answers", "own", "reads", "touched")

    def __init__(
        self,
        answers: list[Answer],
        reads: tuple[Subgoal, ...] = (),
        own: Subgoal | None = None,
        touched: tuple[Table, ...] = (),
    ) -> None:
        self.answers = answers
        self.reads = reads
        self.own = own
        self.touched = touched
        self._beneath: int | None = None if touched else 0

    def beneath(self, search: Search) -> int:
        """The loose calls that it touched, at any depth, as bits. Most searches never need them."""
        if self._beneath is None:
            bits = 0
            for table in self.touched:
                bits |= table.bits(search)
            self._beneath = bits
        return self._beneath

    def bits(self, search: Search) -> int:
        """The bits of its own call and those beneath it. Those are numbered first, so the highest is outermost."""
        beneath = self.beneath(search)
        return beneath | (self.own.bit or search.number(self.own)) if self.own else beneath

    def holds(self, search: Search) -> bool:
        """Whether it can be used: not while a call is pinned that it took to be independent."""
        return not self.beneath(search) & search.pinned & ~sum(subgoal.bit for subgoal in self.reads)


def find(subgoal: Subgoal, state: State, search: Search) -> Table | None:
    """A table of the call that holds under the pins of this state, if there is one."""
    if subgoal.free and subgoal.free.holds(search):
        return subgoal.free
    for reads, tables in (subgoal.tables or {}).items():
        if all(read.pinned for read in reads):
            table = tables.get(tuple([state.get(read) for read in reads]))
            if table and table.holds(search):
                return table
    return None


class Activation:
    """A call in progress, whose blocks are being run."""

    __slots__ = (
        "above",
        "arguments",
        "caller",
        "conflicts",
        "depth",
        "on_cycle",
        "plan",
        "proc",
        "reads",
        "search",
        "subgoal",
        "touched",
    )
    subgoal: Subgoal
    plan: Plan
    arguments: Key

    def __init__(self, search: Search, caller: Activation | None, above: int, depth: int) -> None:
        self.search = search
        self.caller = caller
        self.above = above  # the loose calls that its callers had touched on the way here
        self.depth = depth
        self.proc: Proc | None = None  # the caller of a whole step has none
        self.touched: dict[Table, None] = {}
        self.reads: dict[Subgoal, None] = {}
        self.conflicts: list[Subgoal] = []
        self.on_cycle = False  # then its outcomes depend on which calls are in progress, and get no table


class Conflict(Exception):
    """A path has touched these loose calls twice. The scope that holds both touches pins them and starts again."""

    def __init__(self, subgoals: list[Subgoal]) -> None:
        self.subgoals = subgoals
