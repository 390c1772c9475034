"""SWI-Prolog in this process: started on first use, and called by one thread at a time."""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import itertools
import json
import locale
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from loosely.vdm.source import SpecError

_FOLDER = Path(__file__).parent / "rules"
_ADVICE = """install it, and have `swipl` on the PATH:
  Debian, Ubuntu  sudo apt-get install swi-prolog-nox
  macOS           brew install swi-prolog
  Windows         winget install SWI-Prolog.SWI-Prolog"""


class Refused(Exception):
    """The rules refuse a request. The argument is the row of the fault."""


class PrologError(RuntimeError):
    """A goal raised an error."""


def quoted(text: str) -> str:
    """The text as a Prolog atom, in ASCII, with all but letters and digits escaped. Prolog has no lone surrogates."""
    codes = (0xFFFD if 0xD800 <= code < 0xE000 else code for code in map(ord, text))
    return "'" + "".join(chr(code) if code < 128 and chr(code).isalnum() else f"\\x{code:x}\\" for code in codes) + "'"


def _import_pyswip() -> Any:
    home = os.environ.get("SWI_HOME_DIR")
    if home and not any(Path(home).glob("boot*.prc")):  # SWI-Prolog would abort the process
        raise SpecError(f"SWI_HOME_DIR is `{home}`, which is not the home of SWI-Prolog; unset it, or {_ADVICE}")
    python_exit, python_locale = sys.exit, locale.setlocale(locale.LC_ALL)
    try:
        from pyswip import core
    except Exception as error:
        raise SpecError(f"typed graphs need SWI-Prolog, which did not start ({error}); {_ADVICE}") from None
    finally:
        sys.exit = python_exit
        locale.setlocale(locale.LC_ALL, python_locale)
    return core


class _Engine:
    """The thread that started Prolog keeps its engine. Any other gets one for each call, and so leaves none behind.

    Lending one engine to all threads aborts the process: an engine remembers the C stack that it first ran on.
    """

    def __init__(self) -> None:
        ours = "pyswip" not in sys.modules
        self.core = _import_pyswip()
        self.destroy = self._function("PL_thread_destroy_engine", ctypes.c_int)
        self.run = self._function(
            "PL_call_predicate", ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t
        )
        self.text_of = self._function("PL_get_chars", ctypes.c_int, ctypes.c_size_t, ctypes.c_void_p, ctypes.c_uint)
        with self._frame():
            goal = self.core.PL_new_term_ref()
            self.core.PL_chars_to_term(f"use_module({quoted((_FOLDER / 'server.pl').as_posix())},[])", goal)
            self.core.PL_call(goal, None)
            self.serve = self.core.PL_predicate(b"serve", 2, b"loosely_server")
        if ours:
            self._settle_in()

    def _settle_in(self) -> None:
        """Sets up a Prolog that was started for us. One that the user started keeps its settings."""
        self.call("loosely_server:collect_garbage_in_line")
        if hasattr(signal, "SIGUSR2") and signal.getsignal(signal.SIGUSR2) != signal.SIG_DFL:
            self.call("loosely_server:give_back_signal")
        # pyswip's clean-up frees each fact in turn, and fails if the thread that started Prolog has ended.
        atexit.unregister(self.core.cleanupProlog)
        atexit.register(self._wind_up)

    def _wind_up(self) -> None:
        if not _lock.locked():  # else a daemon thread is in the middle of a request
            ask("loosely_server", "wind_up")

    def _function(self, name: str, result: Any, *arguments: Any) -> Any:
        return ctypes.CFUNCTYPE(result, *arguments)((name, self.core._lib))

    @contextlib.contextmanager
    def _frame(self) -> Iterator[None]:
        visiting, frame = self.core.PL_thread_self() < 0, None
        try:
            if visiting and self.core.PL_thread_attach_engine(None) < 0:
                raise PrologError("SWI-Prolog has no engine for this thread")
            frame = self.core.PL_open_foreign_frame()
            yield
        finally:
            try:
                if frame is not None:
                    self.core.PL_discard_foreign_frame(frame)
            finally:
                if visiting:
                    self.destroy()

    def call(self, request: str) -> bytes:
        core, reply = self.core, ctypes.c_char_p()
        with self._frame():
            terms = core.PL_new_term_refs(2)
            core.PL_put_chars(terms, core.PL_STRING, len(request), request.encode("ascii"))
            if not self.run(None, core.PL_Q_NODEBUG | core.PL_Q_CATCH_EXCEPTION, self.serve, terms):
                raise PrologError(f"SWI-Prolog could not answer {request[:200]}")
            self.text_of(terms + 1, ctypes.byref(reply), core.CVT_STRING | core.BUF_DISCARDABLE)
            return reply.value or b""


_lock = threading.Lock()
_engine: _Engine | None = None
_numbers = itertools.count()
_dropped = deque[str]()
_spare = deque[str]()


def _ask(module: str, goal: str) -> Any:
    global _engine
    _engine = _engine or _Engine()
    status, result = json.loads(_engine.call(f"{module}:{goal}"))
    if status == "refused":
        raise Refused(result)
    if status == "error":
        raise PrologError("".join(map(chr, result)).strip())
    return result


def ask(module: str, goal: str) -> Any:
    """The last argument of the goal, which is left off. Users' text may be in the goal only through `quoted`."""
    try:
        with _lock:
            return _ask(module, goal)
    finally:
        _release_dropped()


def new_name() -> str:
    return f"loosely_{next(_numbers)}"


def acquire() -> str:
    """A module that has the rules and no facts. Those of dropped graphs are used again."""
    try:
        return _spare.pop()
    except IndexError:
        module = new_name()
    ask("loosely_server", f"compile_rules({module},{quoted((_FOLDER / 'typed_graph.pl').as_posix())})")
    return module


def release(module: str) -> None:
    """Frees a module's facts. The garbage collector may call this in the middle of a request, so it never waits."""
    _dropped.append(module)
    _release_dropped()


def _release_dropped() -> None:
    while _dropped and not _lock.locked():
        with _lock:
            if _dropped:
                module = _dropped.popleft()
                _ask("loosely_server", f"release({module})")
                _spare.append(module)
