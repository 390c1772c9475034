"""Checks what a user asks, runs the search within a budget, and says what bounded it."""

from __future__ import annotations

import contextlib
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loosely._results.outcomes import cut_off_error
from loosely._results.result import Interrupted
from loosely._run.session import Session, State
from loosely._tools.explore.actions import Action, UsedScopes, operations_named, scopes_of
from loosely._tools.explore.paths import Origin
from loosely._tools.explore.search import Predicate, Questions, Search
from loosely._tools.explore.space import Space
from loosely.vdm.lower.actions import certain_invariants, opening
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, Budget, Stop, deadline_in, supervised
from loosely.vdm.source import SpecError
from loosely.vdm.values import text, unbranded

Progress = Callable[[str], None] | None
_SCOPE_WIDTH, _MOST_NAMED = 400, 3


class Request(NamedTuple):
    operations: Iterable[str] | None = None
    always: Iterable[str] = ()
    reach: str | None = None
    scope: Mapping[str, Any] = {}
    depth: int | None = None
    timeout: float | None = None
    state: State = None
    no_deadlock: bool = False  # whether a deadlock counts against the specification
    reading: Sequence[str] = ()  # the files, and their encoding, as a command was given them

    @property
    def only_seeks(self) -> bool:
        """Whether a path to `reach` is all that is wanted."""
        return self.reach is not None and not self.always and not self.no_deadlock


def explore(session: Session, request: Request, progress: Progress = None) -> Space:
    """The space; after Ctrl-C, what had been found."""
    return supervised(lambda: _Exploration(session, request, progress).run())


def explore_unless_interrupted(session: Session, request: Request, shows_progress: bool) -> Space:
    """The space, with a line of progress on a terminal or in a notebook. Ctrl-C raises `Interrupted`."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with _progress_line() if shows_progress and is_watched else contextlib.nullcontext() as progress:
        space = explore(session, request, progress)
    if space.reason and space.reason.startswith(INTERRUPTED):
        raise Interrupted(space)
    return space


@contextlib.contextmanager
def _progress_line() -> Iterator[Progress]:
    from tqdm import tqdm

    with tqdm(bar_format="{desc}", delay=1, leave=False, miniters=0) as bar:

        def show(line: str) -> None:
            bar.set_description_str(line, refresh=False)
            bar.update(0)

        yield show


class _Exploration:
    def __init__(self, session: Session, request: Request, progress: Progress) -> None:
        if request.depth is not None and (type(request.depth) is not int or request.depth < 0):
            raise ValueError("depth must be a whole number, and cannot be negative")
        self.session, self.request, self.progress = session, request, progress
        self.started, self.deadline = time.monotonic(), deadline_in(request.timeout)
        self.store = session.store(request.state, request.timeout)
        self.scopes = scopes_of(session, request.scope, request.timeout)
        self.operations, self.actions = operations_named(session, request.operations), list[Action]()
        if not self.operations and not session.program.states:
            raise SpecError("there is nothing to explore: this specification has neither a state nor operations")
        self.unusable: list[str] = []  # why each operation that cannot be called cannot
        always = [request.always] if isinstance(request.always, str) else request.always
        machine = session.program.new_machine()
        self.questions = Questions(
            actions=self.actions,
            always=[self.predicate(one, "always") for one in dict.fromkeys(always)],
            reach=None if request.reach is None else self.predicate(request.reach, "reach"),
            opening=opening(session.program.lowering),
            invariants=certain_invariants(session.program.lowering),
            start=self.store or machine.initial_store,
            depth=request.depth,
            only_seeks=request.only_seeks,
        )
        self.search = Search(machine, self.questions)
        self.watched: tuple[object, float] = None, self.started  # the latest work seen in progress, and since when

    def lower_operations(self) -> None:
        """Fills in `actions`. It counts against the budget, since implicit definitions can take long."""
        for operation in self.operations:
            try:
                self.actions.append(Action(self.session, operation, self.scopes))
            except SpecError as error:
                self.unusable.append(f"`{operation.name}` cannot be called: {error.message} at {error.location}")

    def predicate(self, expression: str, name: str) -> Predicate:
        if not isinstance(expression, str):
            raise TypeError(f"`{name}` takes VDM text in a string, not a {type(expression).__name__}")
        program = self.session.program
        return Predicate(expression, name, program.inner(program.entry(program.parse(expression, f"<{name}>"))))

    def run(self) -> Space:
        search = self.search
        with Budget(search.machine, self.report).running() as budget:
            budget.until(self.deadline)
            try:
                self.lower_operations()
            except Stop as stop:
                search.reason = stop.reason
            else:
                search.run()
        if (cut_off := search.found.cut_off) and cut_off.refused and not (search.best.states or search.found.failures):
            advice = "; or give a state to start from" if self.questions.opening.slots else ""
            raise cut_off_error(cut_off._replace(message=cut_off.message + advice))
        if self.unusable:  # one of them might have been enabled
            search.found.deadlock = None
        used: UsedScopes = {}
        for action in self.questions.actions:
            for name, scope in action.used_scopes.items():
                used.setdefault(name, set()).update(scope)
        scopes = {**used, **dict(zip(self.request.scope, self.scopes.values(), strict=True))}
        module = self.session.program.module_name
        members = {name: frozenset(map(unbranded, scope)) for name, scope in scopes.items()}  # `eq` must merge none
        texts = {name: text.brief(scope, _SCOPE_WIDTH, module) for name, scope in members.items()}
        origin = Origin(self.session, self.store, shlex.join(["loosely", "eval", *self.reading()]))
        return Space(origin, search, "; ".join(self.reasons()) or None, texts, self.notes())

    def report(self) -> None:
        current, now = self.search.current, time.monotonic()
        if self.watched[0] != (work := (current.expanding, current.calling)):
            self.watched = work, now
        if self.progress:
            rate = current.states / max(now - self.started, 1e-3)
            self.progress(
                f"{now - self.started:.0f} s: {current.states:,} states, depth {current.depth:,}, {rate:,.0f} states/s"
            )

    def reasons(self) -> list[str]:
        """All that keeps the search from being complete."""
        search, actions = self.search, self.questions.actions
        reasons = [search.reason] if search.reason else []
        work, since = self.watched
        is_same = work == (search.current.expanding, search.current.calling)
        has_hung = is_same and since - self.started < time.monotonic() - since
        if search.reason == OUT_OF_TIME and has_hung and search.current.calling:
            reasons = [f"{OUT_OF_TIME}, most of it on `{search.current.calling.name}` in one state"]
        if search.reason and not search.best.states:
            reasons = [f"{search.reason} before an initial state was found"]
        if cut := [action.name for action in actions if action.used_scopes]:
            named = ", ".join(cut) if len(cut) <= _MOST_NAMED else f"{len(cut):,} operations"
            reasons.append(f"the arguments of {named} were taken from small scopes")
        cut_offs = filter(None, [search.found.cut_off, *(action.cut_off for action in actions)])
        return [*reasons, *dict.fromkeys(one.reason for one in cut_offs), *self.unusable]

    def notes(self) -> list[str]:
        """What a reader could otherwise mistake."""
        program, found, start = self.session.program, self.search.found, self.questions.start
        notes = [
            f"`{state.definition.name}` has no `init`, so its fields start with no value; give a state to start from"
            for state in program.spec.states
            if state.init is None and start[state.slot] is None
        ]
        if not (self.search.best.states or found.failures) and len(self.actions) == len(self.operations):
            notes.append("the search could not start; give a state to start from")
        if found.failing_goal and not found.reached:
            notes.append(f"`reach` fails in some states, which do not count as reached: {found.failing_goal.message}")
        if self.request.operations is not None:
            notes.append(f"operations called: {', '.join(action.name for action in self.questions.actions) or 'none'}")
        return notes

    def reading(self) -> Sequence[str]:
        """The arguments with which a command reads the specification as this session has."""
        program = self.session.program
        options = program.options
        given = {
            "--release": options.release,
            "--module": options.module,
            "--splits": options.splits.removeprefix("any"),
        }
        flags = [word for flag, value in given.items() if value for word in (flag, value)]
        flags += [word for kind in sorted(options.skip_checks) for word in ("--skip-check", kind)]
        files = self.request.reading or ["FILE" if one.name == "<text>" else one.name for one in program.sources]
        return [*files, *flags]
