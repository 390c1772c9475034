"""Standard output and standard error that may be full, closed, or a pipe that nobody reads."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import TextIO


class OutputLost(BaseException):
    """Standard output takes no more. It is no `OSError`, so that no handler for a file's errors catches it."""

    def __init__(self, error: OSError) -> None:
        cause = "it is closed" if error.errno == errno.EBADF else error.strerror or error
        super().__init__(f"cannot write to standard output: {cause}")
        self.is_unread = isinstance(error, BrokenPipeError)


class _Stream(io.TextIOWrapper):
    """From its first error on, it discards what it is given. If it is `essential`, that error is an `OutputLost`."""

    essential = False

    def write(self, text: str) -> int:
        try:
            return super().write(text)
        except OSError as error:
            self._give_up(error)
            return len(text)

    def flush(self) -> None:
        try:
            super().flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        with open(os.devnull, "wb") as nowhere:  # or Python would try again on exit, and complain
            os.dup2(nowhere.fileno(), self.fileno())
        if self.essential:
            raise OutputLost(error)


@contextlib.contextmanager
def _watched(stream: TextIO | None, *, essential: bool) -> Iterator[TextIO]:
    with contextlib.ExitStack() as stack:
        if stream is None:  # it was closed at the start; a descriptor that is open for reading fails the same way
            stream = stack.enter_context(open(os.open(os.devnull, os.O_RDONLY), "w", encoding="utf-8"))
        if isinstance(stream, io.TextIOWrapper):
            stream.flush()
            by_line = stream.line_buffering or stream.write_through
            stream = _Stream(stream.buffer, stream.encoding, "backslashreplace", None, by_line, stream.write_through)
            stream.essential = essential
            stack.callback(stream.detach)
            stack.callback(stream.flush)
        yield stream


@contextlib.contextmanager
def watched_output() -> Iterator[None]:
    """A context within which, and on leaving which, output that cannot be written raises `OutputLost`."""
    with _watched(sys.stdout, essential=True) as stream, contextlib.redirect_stdout(stream):
        yield


@contextlib.contextmanager
def watched_errors() -> Iterator[None]:
    """A context in which a message that cannot be written is dropped, and so leaves the exit status as it is."""
    with _watched(sys.stderr, essential=False) as stream, contextlib.redirect_stderr(stream):
        yield
