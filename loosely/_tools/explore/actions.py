"""The operations that a search calls, and the arguments that it tries for each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from loosely._results.outcomes import has_function
from loosely._run.session import Session
from loosely._tools.explore.moves import Mover
from loosely.vdm import library
from loosely.vdm.core import Proc
from loosely.vdm.lower import actions
from loosely.vdm.lower.bounds.scoped import Scopes, Small, is_within
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.run.ends import CutOff, End, Failed, Returned, Store
from loosely.vdm.run.supervisor import Budget, deadline_in
from loosely.vdm.source import SpecError, did_you_mean
from loosely.vdm.values import Exact, Value, order, text
from loosely.vdm.values.types import Type

Row = tuple[Value, ...]  # the arguments of a call
UsedScopes = dict[str, set[Value]]  # the small scopes, by the name of what each stands for
_WIDTHS = (3, 2, 1)  # of small scopes: the first that gives few enough rows is taken
_MOST_SMALL_ROWS = 200


def operations_named(session: Session, names: Iterable[str] | None) -> list[Operation]:
    """The operations with these names; with `None`, all that the specification defines."""
    program = session.program
    written = [module for module in program.modules.values() if module.name not in library.MODULES]
    every = [one for module in written for one in module.names.values() if isinstance(one, Operation)]
    if names is None:
        return every
    found = []
    for name in [names] if isinstance(names, str) else names:
        if not isinstance(name, str):
            raise TypeError(f"an operation is named by a string, not a {type(name).__name__}")
        if not isinstance(operation := program.default.find(name), Operation):
            known = [session.spelled(one.module, one.name) for one in every]
            elsewhere = [f"; did you mean {one}?" for one in known if one.endswith(f"`{name}")]
            hint = "; that is no operation" if operation else next(iter(elsewhere), did_you_mean(name, known))
            raise SpecError(f"unknown operation `{name}`{hint}")
        found.append(operation)
    return list(dict.fromkeys(found))


def scopes_of(session: Session, given: Mapping[str, Any], timeout: float | None) -> dict[Type, tuple[Value, ...]]:
    """The values of each scope, which is VDM text or a Python set, by its type."""
    if not isinstance(given, Mapping):
        raise TypeError(f"the scope must be a dict from the names of types to sets, not a {type(given).__name__}")
    scopes = {}
    for name, scope in given.items():
        type_, what = _type_named(session, name), f"the scope of `{name}`"
        found = session.sole_value(scope, "scope", timeout) if isinstance(scope, str) else session.to_vdm(scope, what)
        if type(found) is not frozenset:
            raise SpecError(f"{what} must be a set, and it is {text.brief(found)}")
        if has_function(found):
            raise SpecError(f"{what} holds a function; that is not supported")
        if type_ in scopes:
            raise SpecError(f"{what} is given twice")
        membership, machine, members = (
            actions.membership(session.program.lowering, type_),
            session.program.new_machine(),
            [],
        )
        with Budget(machine).running() as budget:
            budget.until(deadline_in(timeout))
            for value in order.by_structure(found):
                ends = [end for end, _, _ in Mover(machine).moves((membership, value), machine.initial_store)]
                fits = [end.value for end in ends if isinstance(end, Returned) and end.value is not actions.DISABLED]
                if not fits:
                    raise SpecError(f"{what} holds {text.brief(value)}, which is not of that type")
                members.append(fits[0])
        scopes[type_] = tuple(members)
    return scopes


def _type_named(session: Session, name: str) -> Type:
    try:
        return session.type_named(name)
    except SpecError as error:
        raise SpecError(f"{error.message} (in a scope)" if ";" not in error.message else error.message) from None


class Candidates(NamedTuple):
    """Rows to try in one state. They include all that meet the pre-condition in some model, unless they are `cut`."""

    rows: tuple[Row, ...]
    are_typed: bool = True  # whether they are of the parameters' types in every model
    are_cut: bool = False


class Action:
    """An operation, as a search calls it. Lowering it may raise `SpecError`."""

    def __init__(self, session: Session, operation: Operation, scopes: Scopes) -> None:
        self.name = session.spelled(operation.module, operation.name)
        self.module = session.program.module_name
        self.operation = operation
        self.scopes = scopes
        self.procedures = actions.Procedures(session.program.lowering, operation, scopes)
        self.call = self.procedures.call()
        self.body = self.procedures.body()
        self.enabled_rows = self.procedures.enabled_rows()
        self.used_scopes: UsedScopes = {}
        self.cut_off: CutOff | None = None  # why its arguments could not be listed, in some state
        self.constant: Candidates | None = None  # if they are the same in every state
        self._noted: UsedScopes = {}  # by the latest listing
        self._failed: Failed | None = None  # how a listing has failed, if one has
        self._listings = self._each_listing()
        self.listing, self._most = next(self._listings)

    @cached_property
    def attempt(self) -> Proc:
        """The procedure that calls it, or ends in a way for which `is_disabled` holds."""
        return self.procedures.attempt()

    def is_disabled(self, end: End) -> bool:
        """Whether an attempt that ends like this could not make its call."""
        return isinstance(end, Returned) and end.value is actions.DISABLED

    def text(self, row: Row) -> str:
        return f"{self.name}({', '.join(text.show(argument, self.module) for argument in row)})"

    def candidates(self, mover: Mover, store: Store) -> Candidates:
        """The rows to try. A way of listing them that once fails, or has no end, is not used again."""
        while True:
            proc, most = self.listing, self._most
            self._noted.clear()
            moves = list(mover.moves((proc,), store))
            lists = [end.value for end, _, _ in moves if isinstance(end, Returned)]
            cut_off = next((end for end, _, _ in moves if isinstance(end, CutOff)), None)
            self._failed = next((end for end, _, _ in moves if isinstance(end, Failed)), self._failed)
            if len(lists) == len(moves) and all(rows is not None and (not most or len(rows) <= most) for rows in lists):
                break
            if (following := next(self._listings, None)) is None:
                self.cut_off = cut_off or self._unlisted()
                self.constant = Candidates((), are_cut=True)
                return self.constant
            self.listing, self._most = following
        for name, used in self._noted.items():
            self.used_scopes.setdefault(name, set()).update(used)
        is_cut, is_certain = bool(self._noted), len(moves) == 1 and not moves[0][2]
        are_typed = is_certain and not self.procedures.has_loose_types
        found = Candidates(self._within_scopes(lists), are_typed, is_cut or bool(self.used_scopes and not is_certain))
        self.constant = None if proc.stateful else found
        return found

    def _unlisted(self) -> CutOff:
        message = f"the arguments of `{self.name}` cannot be listed"
        if self._failed:
            return CutOff(f"{message}: {self._failed.message}", self._failed.location)
        return CutOff(message, self.listing.location)

    def _each_listing(self) -> Iterator[tuple[Proc, int | None]]:
        """The ways to list rows, best first, each with the most that it may give."""
        yield self.procedures.every_row(), None
        yield self.procedures.bounded_rows(), None
        if self._failed:  # as an invariant may on a value that is no member; the solver passes over those
            yield self.procedures.solved_rows(), None
        for cuts_ranges, width in itertools.product((False, True), _WIDTHS):
            small, is_last = Small(width, self._note, cuts_ranges), width == _WIDTHS[-1]
            yield self.procedures.small_rows(small, only_short=not is_last), None if is_last else _MOST_SMALL_ROWS

    def _note(self, name: str, scope: tuple[Value, ...]) -> tuple[Value, ...]:
        self._noted.setdefault(name, set()).update(scope)
        return scope

    def _within_scopes(self, lists: list[tuple[Row, ...]]) -> tuple[Row, ...]:
        rows = lists[0] if len(lists) == 1 else tuple({Exact(row): row for one in lists for row in one}.values())
        types = self.operation.parameters
        if not self.scopes:
            return rows
        return tuple(row for row in rows if all(is_within(*pair, self.scopes) for pair in zip(row, types, strict=True)))
