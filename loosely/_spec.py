"""A loaded specification, and the ways to evaluate an expression on it."""

from __future__ import annotations

import functools
import math
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from loosely._results import outcomes as _results
from loosely._results import replay as _replay
from loosely._results import tokens as _tokens
from loosely._results.outcomes import Choice, Choices, Origin, Outcome, Result, guarded
from loosely._run.evaluation import Exploration, Settings
from loosely.bridge.data import Record, convert
from loosely.vdm.core import Proc
from loosely.vdm.program import CHECKS, Options, Program
from loosely.vdm.reading import files
from loosely.vdm.run import imperative
from loosely.vdm.run.machine import Key
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, Budget
from loosely.vdm.source import SpecError, did_you_mean
from loosely.vdm.syntax.parser import RELEASES
from loosely.vdm.values import Ending, Value

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from loosely._tools.compare import Comparison
    from loosely._tools.observer import Observer
    from loosely._tools.sweep import DaskClient, Sweep
    from loosely.larsen._published import Translation
    from loosely.logic.terms import Goal

Arguments = Mapping[str, Any] | None
SEMANTICS = ("relational", "imperative", "published")
SPLITS = ("any", "nonempty")
_CONFIRMING_SHARE, _CONFIRMING_SECONDS = 0.1, 0.02  # for replays after a search: of its time, and at least
_MOST_EXPLAINED = 50  # with more outcomes than this, no extra runs are spent on finding which choices matter


def load(
    *paths: str | os.PathLike[str],
    release: str | None = None,
    module: str | None = None,
    splits: str = "any",
    encoding: str | None = None,
    skip_checks: Iterable[str] = (),
) -> Spec:
    """Reads a specification from files and folders. Raises `SpecError` if it cannot be used.

    Warns of each document in a folder that is passed over because it only quotes the specification.
    """
    options = _options(release, module, splits, skip_checks)
    notes: list[str] = []
    sources = guarded(lambda: files.sources(paths, encoding, notes.append))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Spec(guarded(lambda: Program(sources, options)))


def loads(
    text: str,
    *,
    release: str | None = None,
    module: str | None = None,
    splits: str = "any",
    encoding: str | None = None,
    skip_checks: Iterable[str] = (),
) -> Spec:
    """Reads a specification from a string, which needs no `encoding`. An empty one evaluates bare expressions."""
    options = _options(release, module, splits, skip_checks)
    if not isinstance(text, str):
        raise TypeError(f"`loads` takes the text of a specification, not a {type(text).__name__}; `load` takes files")
    return Spec(guarded(lambda: Program([files.from_text("<text>", text)], options)))


def matcho(pattern: str, value: Any, names: Arguments = None, *, splits: str = "any") -> Goal:
    """A kanren goal: the VDM pattern matches the value, and its names have the given terms as their values."""
    return _bare(splits).matcho(pattern, value, names)


@functools.cache
def _bare(splits: str) -> Spec:
    spec = loads("", splits=splits)
    spec._program.any_records = True
    return spec


def _options(release: str | None, module: str | None, splits: str, skip_checks: Iterable[str]) -> Options:
    skipped = frozenset([skip_checks] if isinstance(skip_checks, str) else skip_checks)
    _one_of("release", release or RELEASES[0], RELEASES)
    _one_of("splits", splits, SPLITS)
    for kind in skipped:
        _one_of("each of skip_checks", kind, CHECKS)
    return Options(release, module, splits, skipped)


def _one_of(what: str, given: str, allowed: tuple[str, ...]) -> None:
    if given not in allowed:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, allowed))}, not {given!r}")


def _settings(semantics: str, timeout: float | None, max_outcomes: int | None) -> Settings:
    _one_of("semantics", semantics, SEMANTICS)
    if max_outcomes is not None and max_outcomes < 1:
        raise ValueError("max_outcomes must be at least 1")
    return Settings(semantics, _seconds(timeout), max_outcomes)


def _mapping(arguments: Arguments) -> Mapping[str, Any]:
    if arguments is not None and not isinstance(arguments, Mapping):
        raise TypeError(f"the arguments must be a dict from names to values, not a {type(arguments).__name__}")
    return arguments or {}


def _seconds(timeout: float | None) -> float | None:
    if timeout is not None and not timeout >= 0:
        raise ValueError("timeout cannot be negative")
    return timeout


class Spec:
    """Made by `load` and `loads`. Every evaluation starts from the initial state."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._entry = functools.lru_cache(maxsize=256)(self._new_entry)

    def evaluate(
        self,
        expression: str,
        arguments: Arguments = None,
        *,
        timeout: float | None = None,
        max_outcomes: int | None = None,
        semantics: str = "relational",
        shortcuts: bool = True,
    ) -> Result:
        """The distinct outcomes of all models; if `timeout` seconds or `max_outcomes` run out, those found.

        Without `shortcuts`, every order is tried even where it can be proved not to matter.
        """
        settings = _settings(semantics, timeout, max_outcomes)._replace(shortcuts=shortcuts)
        return self._evaluate(expression, arguments, settings)

    def run(
        self, expression: str, arguments: Arguments = None, *, choices: str | Iterable[Choice] | None = None
    ) -> Outcome:
        """One model: the one that the choices or the replay token lead to, else the ordinary run. `IO` is live."""
        return self._run(expression, arguments, choices, None)

    def models(self, expression: str, arguments: Arguments = None) -> Iterator[Outcome]:
        """One outcome for each model, lazily, starting with the ordinary run."""
        return self._models(guarded(lambda: self._call(expression, arguments)), None)

    def evalo(self, expression: str, out: Any, arguments: Arguments = None) -> Goal:
        """A kanren goal: in some model, the expression gives `out`. Conjoined goals share their model."""
        from loosely._tools import relations as _relations

        return _relations.evalo(self, expression, out, dict(arguments or {}))

    def matcho(self, pattern: str, value: Any, names: Arguments = None) -> Goal:
        """As `loosely.matcho`, with this specification's record types, values and `splits`."""
        from loosely._tools import relations as _relations

        return _relations.matcho(self, pattern, value, dict(names or {}))

    def allows(self, expression: str, value: Any, arguments: Arguments = None, *, timeout: float | None = None) -> bool:
        """Whether some model gives this value. Raises `IncompleteError` if the search ends before it can tell."""
        from loosely._tools.observer import allows

        return guarded(lambda: allows(self, expression, value, arguments, _seconds(timeout)))

    def observer(self, *, timeout: float | None = None) -> Observer:
        """Checks a history of calls, in which state carries over and one model must explain them all."""
        from loosely._tools.observer import Observer

        return Observer(self, _seconds(timeout))

    def compare(self, expression: str, arguments: Arguments = None, *, timeout: float | None = 20) -> Comparison:
        """The ordinary run and the three semantics side by side. Each of them gets `timeout` seconds."""
        from loosely._tools.compare import Comparison

        return Comparison(self, expression, arguments, _seconds(timeout))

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

        return sweep(self, expression, list(inputs), executor, _settings(semantics, timeout, max_outcomes), progress)

    def record(self, name: str = "", /, *fields: Any, **named: Any) -> Record:
        """`mk_name(fields)`, with the fields in order or by keyword.

        Raises `SpecError` if a field is unknown or missing, or if a field's type or the invariant is broken.
        """
        name = name or named.pop("name", "")
        if not name:
            raise TypeError("`record` takes the name of a record type first")
        if named:
            rest = guarded(lambda: self._field_names(name, len(fields) + len(named)))[len(fields) :]
            for given in named:
                if given not in rest:
                    raise SpecError(f"`{name}` has no field `{given}` left to give{did_you_mean(given, rest)}")
            fields += tuple(named[field] for field in rest)
        record: Record = guarded(lambda: convert.to_python(self._to_vdm(Record(name, *fields), f"a field of `{name}`")))
        return record

    # All that follows runs within `guarded`, or calls it.

    def _new_entry(self, expression: str, names: tuple[str, ...]) -> Proc:
        if not isinstance(expression, str):
            raise TypeError(f"the expression must be VDM text in a string, not a {type(expression).__name__}")
        program = self._program
        return program.entry(program.parse(expression), names)

    def _call(self, expression: str, arguments: Arguments) -> Key:
        arguments = _mapping(arguments)
        given = [self._to_vdm(value, f"the argument `{name}`") for name, value in arguments.items()]
        return (self._entry(expression, tuple(arguments)), *given)

    def _to_vdm(self, thing: Any, what: str) -> Value:
        try:
            return convert.to_vdm(thing, self._make_record, self._field_names)
        except TypeError as error:
            raise TypeError(f"{what} cannot be passed to VDM: {error}") from None

    def _record_name(self, name: str) -> str:
        """The name without its module, unless this specification has the type there."""
        module, _, short = name.rpartition("`")
        known = self._program.modules.get(module)
        return name if known and short in known.types else short

    def _field_names(self, name: str, count: int) -> list[str]:
        node = self._program._origin.derive("MK_NAME", text=f"mk_{self._record_name(name)}")
        try:
            return [field.name for field in self._program.scope().module.record(node, count).fields]
        except SpecError as error:
            raise SpecError(error.message) from None

    def _make_record(self, name: str, fields: list[Value]) -> Value:
        names = tuple(f"field{number}" for number in range(1, len(fields) + 1))
        try:
            entry = self._program.constructor(self._record_name(name), names)
        except SpecError as error:
            raise SpecError(error.message) from None
        result = _replay.Replayer(self._program, (entry, *fields)).run(imperative.Scripted(()))
        if type(result) is Ending:
            raise SpecError(result.message)
        return result[1]

    def _origin(self, call: Key, *, thorough: bool = True) -> Origin:
        return Origin(_replay.Replayer(self._program, call), thorough)

    def _evaluate(self, expression: str, arguments: Arguments, settings: Settings) -> Result:
        def job() -> Result:
            return self._result(expression, tuple(_mapping(arguments)), self._call(expression, arguments)[1:], settings)

        return _results.unless_interrupted(guarded(job))

    def _result(self, expression: str, names: tuple[str, ...], given: Key, settings: Settings) -> Result:
        call = (self._entry(expression, names), *given)
        if settings.semantics == "published":
            return self._translation(expression, names, given).result(self._origin(call), settings, time.monotonic())
        return self._explore(call, settings)

    def _translation(self, expression: str, names: tuple[str, ...], given: Key) -> Translation:
        from loosely.larsen._published import Translation

        return Translation.of(self._program, expression, dict(zip(names, given, strict=True)))

    def _explore(self, call: Key, settings: Settings) -> Result:
        exploration = Exploration(self._program, call, settings, time.monotonic())
        exploration.run()
        found, reason = exploration.outcomes(), exploration.reason
        origin = self._origin(call, thorough=len(found) <= _MOST_EXPLAINED)
        decided = len(found) == 1 and reason is None
        outcomes = [
            _results.outcome(origin, result, None if decided else way, ordinary=result is exploration.ordinary)
            for result, way in found
        ]
        result = Result(outcomes, reason, exploration.stats)
        if "rows" in result.stats and reason not in (INTERRUPTED, OUT_OF_TIME):  # a relational search with time left
            result._confirm(time.monotonic() + max(_CONFIRMING_SECONDS, _CONFIRMING_SHARE * result.stats["seconds"]))
        return result

    def _run(
        self, expression: str, arguments: Arguments, choices: str | Iterable[Choice] | None, timeout: float | None
    ) -> Outcome:
        if isinstance(choices, (str, Choices)):
            token = str(choices)
        else:
            token = str(Choices(sorted(choices or (), key=lambda choice: choice._position)))
        script, checksum, version = _tokens.decode(token)

        def job() -> Outcome:
            origin = Origin(_replay.Replayer(self._program, self._call(expression, arguments), version))
            deadline = math.inf if timeout is None else time.monotonic() + timeout
            if checksum:  # before anything is printed or written
                _check_fit(origin.replayer, script, checksum, deadline)
            result = origin.replayer.run(imperative.Scripted(script), deadline=deadline, output=True)
            return _results.outcome(origin, result, _replay.by_script(script))

        return guarded(job)

    def _models(self, call: Key, timeout: float | None) -> Iterator[Outcome]:
        machine, origin = self._program.new_machine(), self._origin(call, thorough=False)
        runs, budget = imperative.every_model(machine, call), Budget(machine)
        budget.until(math.inf if timeout is None else time.monotonic() + timeout)

        def following() -> tuple[Value, imperative.Script] | None:
            with budget.running():
                machine.check(0)
                return next(runs, None)

        while found := guarded(following):
            yield _results.outcome(origin, found[0], _replay.by_script(found[1]))


def _check_fit(replayer: _replay.Replayer, script: list[int], checksum: str, deadline: float) -> None:
    model = imperative.Scripted(script)
    replayer.run(model, deadline=deadline)
    departures = _replay.departures(list(enumerate(model.steps)))
    if len(model.steps) < len(script) or _tokens.checksum(departures) != checksum:
        location = model.steps[departures[0].position].site.location if departures else replayer.call[0].location
        raise SpecError("the replay token does not fit: it was made for other choices than this run has", location)
