"""What the commands that run a specification have in common: options, loading, and the progress line."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TextIO

from loosely._cli import FAILED, INCOMPLETE, OK, complain
from loosely._results.result import Result
from loosely._run.session import Session
from loosely._run.settings import SPLITS, checked_options
from loosely._tools.evaluate import reason_of
from loosely.vdm.program import CHECKS, Options
from loosely.vdm.reading import files
from loosely.vdm.run.supervisor import IncompleteError, megabytes_allowed, supervised
from loosely.vdm.source import Source, SpecError
from loosely.vdm.syntax.parser import RELEASES

DEFAULT_SECONDS = 20.0
_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2


def seconds(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    if text in ("none", "inf"):
        return None
    raise argparse.ArgumentTypeError(f"`{text}` is neither a positive number of seconds nor `none`")


def count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"`{text}` is not a positive whole number")
    return int(text)


def add_files(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument("files", nargs="+" if required else "*", metavar="FILES", help="files or folders of VDM-SL")


def add_expressions(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-e", "--expression", action="append", required=True, metavar="EXPR", help="may be repeated")


def add_state(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state", action="append", metavar="RECORD", help="start from this state; may be repeated, for other modules"
    )


def each_expression(
    options: argparse.Namespace,
    sessions: Sequence[Session],
    answer: Callable[[str], int],
    unanswered: Mapping[str, object],
) -> Iterator[int]:
    """The status of the answer to each expression. One that gets none does not stop the others.

    Among several, it still has its line of JSON, with the `unanswered` fields. A mistake in the text of the last is
    reported before time is spent on the first.
    """
    supervised(lambda: [session.call(expression) for session in sessions for expression in options.expression])
    several = len(options.expression) > 1
    for number, expression in enumerate(options.expression):
        if several and not options.json:
            print("\n" * bool(number) + f"> {expression}", flush=True)
        try:
            yield answer(expression)
        except (SpecError, IncompleteError) as error:
            if several and options.json:
                print_json({"expression": expression, **unanswered, "reason": reason_of(error)})
            yield complain(error)


@contextlib.contextmanager
def created(path: str, session: Session) -> Iterator[TextIO]:
    """A report, open for writing. It never overwrites a specification, as a forgotten file name would make it."""
    sources = [source.name for source in session.program.sources if os.path.exists(source.name)]
    is_source = os.path.exists(path) and any(os.path.samefile(path, source) for source in sources)
    if is_source or path.lower().endswith((".vdmsl", ".vdm", ".md", ".markdown", ".adoc", ".tex")):
        raise SpecError("a report is not written over a specification; name another file", file=path)
    try:
        with open(path, "w", encoding="utf-8", errors="replace") as file:
            yield file
    except OSError as error:
        raise SpecError(f"cannot write this file: {error.strerror}", file=path) from None


def add_options(
    parser: argparse.ArgumentParser,
    each: str = "each expression",
    *,
    json: bool = True,
    default: float = DEFAULT_SECONDS,
) -> None:
    if json:
        parser.add_argument("--json", action="store_true", help="print JSON, one line for each result")
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=default,
        metavar="S",
        help=f"seconds for {each}, or `none` (default {default:g})",
    )
    group = parser.add_argument_group("reading the specification")
    group.add_argument("--release", choices=RELEASES, help="default: whichever reads it, trying vdm10 first")
    group.add_argument(
        "--module", metavar="M", help="where expressions are read (default: the flat part, else the first module)"
    )
    group.add_argument(
        "--splits", choices=SPLITS, default="any", help="whether `union`, `munion` and `^` patterns try empty parts"
    )
    group.add_argument("--encoding", metavar="E", help="of files that are neither UTF-8 nor UTF-16, such as cp1252")
    group.add_argument(
        "--skip-check", action="append", default=[], choices=CHECKS, help="turn off a kind of check; may be repeated"
    )


def read(options: argparse.Namespace, paths: Sequence[str] | None = None) -> tuple[list[Source], Options]:
    """The texts of the files, and how the options say to take them."""
    megabytes_allowed()  # a malformed setting is reported once, and not for each expression
    reading, notes = checked_options(options.release, options.module, options.splits, options.skip_check), list[str]()
    sources = supervised(
        lambda: files.sources(options.files if paths is None else paths, options.encoding, notes.append)
    )
    for note in notes:
        print(note, file=sys.stderr)
    return sources, reading


def load(options: argparse.Namespace, paths: Sequence[str] | None = None) -> Session:
    return Session.of_sources(*read(options, paths))


def status(result: Result) -> int:
    return FAILED if result.failures else OK if result.complete else INCOMPLETE


def print_json(document: object) -> None:
    import json

    print(json.dumps(document), flush=True)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None] | None]:
    """A line on the terminal that appears once a search has taken a while, and is wiped afterwards."""
    due, shown = time.monotonic() + _QUIET_SECONDS, False

    def show(message: str) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            due, shown = time.monotonic() + _REFRESH_SECONDS, True
            print(f"\r{message} (Ctrl-C shows what was found)\033[K", end="", file=sys.stderr, flush=True)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if shown:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
