"""The public face of a loaded specification. Each method checks its arguments, and calls a tool with the session."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from loosely._results.outcomes import Choice, Outcome
from loosely._results.result import Result
from loosely._run.session import Arguments, Session, State
from loosely._run.settings import checked_options, checked_settings, checked_timeout
from loosely._tools.evaluate import evaluate, one_model
from loosely.bridge.data import Record
from loosely.vdm.run.supervisor import supervised

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from hypothesis.strategies import SearchStrategy

    from loosely._tools.compare import Comparison
    from loosely._tools.explore.space import Space
    from loosely._tools.observer import Observer
    from loosely._tools.solve import Solutions
    from loosely._tools.sweep import DaskClient, Sweep
    from loosely._tools.verify.report import Report
    from loosely.logic.terms import Goal


def load(
    *paths: str | os.PathLike[str],
    release: str | None = None,
    module: str | None = None,
    splits: str = "any",
    encoding: str | None = None,
    skip_checks: Iterable[str] = (),
) -> Spec:
    """The specification in these files and folders. Raises `SpecError` if it cannot be used.

    Warns of each document in a folder that is passed over because it only quotes the specification.
    """
    options = checked_options(release, module, splits, skip_checks)
    return Spec(Session.of_files(paths, options, encoding, lambda note: warnings.warn(note, stacklevel=4)))


def loads(
    text: str,
    *,
    release: str | None = None,
    module: str | None = None,
    splits: str = "any",
    encoding: str | None = None,
    skip_checks: Iterable[str] = (),
) -> Spec:
    """The specification in a string, which needs no `encoding`. An empty one evaluates bare expressions."""
    options = checked_options(release, module, splits, skip_checks)
    if not isinstance(text, str):
        raise TypeError(f"`loads` takes the text of a specification, not a {type(text).__name__}; `load` takes files")
    return Spec(Session.of_text(text, options))


def matcho(pattern: str, value: Any, names: Arguments = None, *, splits: str = "any") -> Goal:
    """A kanren goal: the VDM pattern matches the value, and its names have the given terms as their values."""
    return _bare(splits).matcho(pattern, value, names)


@functools.cache
def _bare(splits: str) -> Spec:
    """An empty specification that takes records by their names."""
    session = Session.of_text("", checked_options(None, None, splits, ()))
    session.program.spec.any_records = True
    return Spec(session)


class Spec:
    """Made by `load` and `loads`. Every evaluation starts from the initial state, or from a given `state`."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def evaluate(
        self,
        expression: str,
        arguments: Arguments = None,
        *,
        timeout: float | None = None,
        max_outcomes: int | None = None,
        semantics: str = "relational",
        shortcuts: bool = True,
        state: State = None,
    ) -> Result:
        """The distinct outcomes of all models; if `timeout` seconds or `max_outcomes` run out, those found.

        Without `shortcuts`, every order is tried even where it can be proved not to matter.
        """
        settings = checked_settings(semantics, timeout, max_outcomes)._replace(shortcuts=shortcuts)
        store = self._session.store(state, timeout)
        return evaluate(self._session, expression, arguments, settings._replace(store=store))

    def run(
        self,
        expression: str,
        arguments: Arguments = None,
        *,
        choices: str | Iterable[Choice] | None = None,
        state: State = None,
    ) -> Outcome:
        """One model: the one that the choices or the replay token lead to, else the ordinary run. `IO` is live."""
        return one_model(self._session, expression, arguments, choices, store=self._session.store(state))

    def models(self, expression: str, arguments: Arguments = None) -> Iterator[Outcome]:
        """One outcome for each model, lazily, starting with the ordinary run."""
        return self._session.models(supervised(lambda: self._session.call(expression, arguments)))

    def solve(
        self,
        problem: str,
        arguments: Arguments = None,
        *,
        max_solutions: int | None = None,
        timeout: float | None = None,
        state: State = None,
    ) -> Solutions:
        """The values for `x, y: T & predicate` that make the predicate true in some model, small ones first."""
        from loosely._tools.solve import solve

        if max_solutions is not None and max_solutions < 1:
            raise ValueError("max_solutions must be at least 1")
        settings = checked_settings("relational", timeout, max_solutions)
        return solve(self._session, problem, arguments, settings._replace(store=self._session.store(state, timeout)))

    def evalo(self, expression: str, out: Any, arguments: Arguments = None) -> Goal:
        """A kanren goal: in some model, the expression gives `out`. Conjoined goals share their model."""
        from loosely._tools import relations

        return relations.evalo(self._session, expression, out, dict(arguments or {}))

    def matcho(self, pattern: str, value: Any, names: Arguments = None) -> Goal:
        """The goal of `loosely.matcho`, with this specification's record types, values and `splits`."""
        from loosely._tools import relations

        return relations.matcho(self._session, pattern, value, dict(names or {}))

    def allows(self, expression: str, value: Any, arguments: Arguments = None, *, timeout: float | None = None) -> bool:
        """Whether some model gives this value. Raises `IncompleteError` if the search ends before it can tell."""
        from loosely._tools.observer import allows

        return supervised(lambda: allows(self._session, expression, value, arguments, checked_timeout(timeout)))

    def observer(self, *, timeout: float | None = None, state: State = None) -> Observer:
        """An observer for a history of calls, in which state carries over and one model must explain them all."""
        from loosely._tools.observer import Observer

        return Observer(self._session, checked_timeout(timeout), self._session.store(state, timeout))

    def explore(
        self,
        operations: Iterable[str] | None = None,
        always: Iterable[str] = (),
        reach: str | None = None,
        scope: Mapping[str, Any] | None = None,
        depth: int | None = None,
        timeout: float | None = None,
        *,
        state: State = None,
        progress: bool = True,
    ) -> Space:
        """The states that the operations can reach, with a shortest path to each failure, to `reach` and to a deadlock.

        `scope` gives, by a type's name, the set from which arguments of that type are taken.
        """
        from loosely._tools.explore import tool

        request = tool.Request(operations, always, reach, scope or {}, depth, checked_timeout(timeout), state)
        return tool.explore_unless_interrupted(self._session, request, progress)

    def verify(
        self,
        definitions: Iterable[str] | None = None,
        timeout: float | None = None,
        seed: int = 0,
        executor: Executor | DaskClient | None = None,
        *,
        inputs: int = 1000,
        progress: bool = True,
    ) -> Report:
        """A verdict on each function and operation, from inputs that it makes itself and tries in every model.

        `timeout` is for them all. `inputs` is about how many each gets; one that makes choices gets more.
        """
        from loosely._tools.verify import tool

        request = tool.Request(definitions, checked_timeout(timeout), seed, inputs, executor)
        return tool.verify_unless_interrupted(self._session, request, progress)

    def strategy(self, type: str) -> SearchStrategy[Any]:
        """A Hypothesis strategy for the values of a type, such as `seq of Job`. They meet every invariant."""
        from loosely._tools.verify.strategy import strategy

        return strategy(self._session, type)

    def compare(self, expression: str, arguments: Arguments = None, *, timeout: float | None = 20) -> Comparison:
        """The ordinary run and the four semantics side by side. Each of them gets `timeout` seconds."""
        from loosely._tools.compare import Comparison

        return Comparison(self._session, expression, arguments, checked_timeout(timeout))

    def sweep(
        self,
        expression: str,
        inputs: Iterable[Mapping[str, Any]],
        executor: Executor | DaskClient | None = None,
        *,
        timeout: float | None = None,
        max_outcomes: int | None = None,
        semantics: str = "relational",
        progress: bool = True,
    ) -> Sweep:
        """A `Result` for each dict of arguments, in order, from a pool of processes, an executor or a Dask client."""
        from loosely._tools.sweep import sweep

        return sweep(
            self._session,
            expression,
            list(inputs),
            executor,
            checked_settings(semantics, timeout, max_outcomes),
            progress,
        )

    def record(self, name: str = "", /, *fields: Any, **named: Any) -> Record:
        """`mk_name(fields)`, with the fields in order or by keyword.

        Raises `SpecError` if a field is unknown or missing, or if a field's type or the invariant is broken.
        """
        name = name or named.pop("name", "")
        if not name:
            raise TypeError("`record` takes the name of a record type first")
        return supervised(lambda: self._session.record(name, fields, named))
