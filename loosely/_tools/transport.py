"""Carries a specification, arguments and results between processes.

A specification travels as its text, and each worker loads it once. Values travel by pickle, with their types and
places named, so that they mean the same in the other process's copy.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import pickle
import time
from collections.abc import Iterator
from typing import Any

from loosely._results.outcomes import Outcome, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result
from loosely._run.session import Session
from loosely._run.settings import Settings
from loosely._tools.evaluate import evaluate_values
from loosely.vdm import values
from loosely.vdm.core import Proc
from loosely.vdm.program import Program
from loosely.vdm.run.ends import Failed
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Scripted, by_script
from loosely.vdm.run.supervisor import OUT_OF_TIME, IncompleteError, Stop, supervised
from loosely.vdm.source import Location, Source, SpecError
from loosely.vdm.values.types import TypeDefinition

_IMPORTED_ON_FIRST_USE = (
    "difflib",
    "random",
    "loosely.bridge.goals.terms",
    "loosely.larsen._published",
    "loosely.logic.engine.history",
    "loosely.vdm.library.natives",
)
_ATOMS = {
    atom.text: atom
    for atom in (values.TRUE, values.FALSE, values.VOID, values.UNASSIGNED, values.Product.tag, values.Token.tag)
}
_lent: dict[bytes, Session] = {}


class _Packer(pickle.Pickler):
    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, values.Atom):
            return "atom", thing.text
        if isinstance(thing, TypeDefinition):
            return "type", thing.module, thing.name
        if isinstance(thing, Proc):
            raise TypeError("a function cannot be sent to another process")
        return None


class _Unpacker(pickle.Unpickler):
    program: Program

    def persistent_load(self, name: Any) -> Any:
        if name[0] == "atom":
            return _ATOMS.get(name[1]) or values.quote(name[1][1:-1])
        return self.program.modules[name[1]].types[name[2]]


def pack(thing: Any) -> bytes:
    _Packer(stream := io.BytesIO()).dump(thing)
    return stream.getvalue()


def packed_arguments(names: tuple[str, ...], given: Key) -> bytes:
    try:
        return pack((names, given))
    except TypeError:
        for name, value in zip(names, given, strict=True):
            try:
                pack(value)
            except TypeError as error:
                raise TypeError(f"the argument `{name}`: {error}") from None
        raise


def _unpack(session: Session, packed: bytes) -> Any:
    unpacker = _Unpacker(io.BytesIO(packed))
    unpacker.program = session.program
    return unpacker.load()


def packed_session(session: Session) -> bytes:
    program = session.program
    return pickle.dumps(([(one.name, one.text, one.original) for one in program.sources], program.options))


@contextlib.contextmanager
def lending(session: Session) -> Iterator[bytes]:
    """The packed session. A worker that is forked meanwhile has the session itself, and need not load it."""
    _lent[packed := packed_session(session)] = session
    try:
        yield packed
    finally:
        _lent.pop(packed, None)


def session_of(packed: bytes) -> Session:
    return _lent.get(packed) or _loaded(packed)


@functools.lru_cache(maxsize=4)
def _loaded(packed: bytes) -> Session:
    sources, options = pickle.loads(packed)
    return Session.of_sources([Source(*source) for source in sources], options)


def import_for_workers() -> None:
    """Imports what an evaluation would import on first use.

    A worker that is forked while another thread is half-way through an import would wait for that thread for ever.
    """
    for module in _IMPORTED_ON_FIRST_USE:
        importlib.import_module(module)


def evaluate(packed: bytes, expression: str, settings: Settings, inputs: list[bytes]) -> list[bytes | str]:
    """For each input, the packed result or why there is none. It runs in a worker."""

    def one(arguments: bytes) -> bytes | str:
        session = session_of(packed)
        names, given = _unpack(session, arguments)
        started = time.monotonic()
        try:
            result = evaluate_values(session, expression, names, given, settings)
        except (SpecError, IncompleteError) as error:
            return str(error)
        deadline = settings.deadline_to_wind_up(started)
        return result._reported(lambda: _packed_result(result, deadline))

    return supervised(lambda: [one(arguments) for arguments in inputs])


def _packed_result(result: Result, deadline: float) -> bytes:
    """The result, less any outcomes that there is no time to replay. Failures and the ordinary run are served first."""
    found, reason = {}, result.reason
    try:
        for known in sorted(result.outcomes, key=lambda one: not (one.error or one._is_ordinary)):
            if time.monotonic() > deadline:
                raise Stop(OUT_OF_TIME)
            found[id(known)] = _portable(known, deadline)
    except Stop as stop:
        if stop.reason != OUT_OF_TIME:
            raise
        reason = reason or stop.reason
    return pack(([found[id(one)] for one in result.outcomes if id(one) in found], reason, result.stats))


def _portable(known: Outcome, deadline: float) -> tuple[bytes | None, list[int | str] | None]:
    """The outcome, if it can travel, and the script that leads to it."""
    result, script = known._result, known._script(deadline) if known._witness else None
    if isinstance(result, Failed) and result.location:
        result = result._replace(location=(result.location.source.name, result.location.offset))  # type: ignore[arg-type]
    try:
        return pack(result), script
    except TypeError:
        return None, script


def result(session: Session, call: Key, answer: bytes | str, *, has_models: bool) -> Result:
    if isinstance(answer, str):
        return Result([], answer)
    found, reason, stats = _unpack(session, answer)
    replayer, outcomes = Replayer(session.program, call, thorough=False, has_models=has_models), []
    sources = {source.name: source for source in [*session.program.sources, call[0].location.source]}
    for packed, script in found:
        value = None if packed is None else _unpack(session, packed)
        if isinstance(value, Failed) and value.location:
            name, offset = value.location
            value = value._replace(location=Location(sources[name], offset)) if name in sources else None
        if value is None:  # it holds a function, or lies in a built-in module
            value = replayer.run(Scripted(script or ()))
        outcomes.append(outcome(replayer, value, None if script is None else by_script(script)))
    return Result(outcomes, reason, stats)
