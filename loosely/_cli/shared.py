"""What the commands that run a specification have in common: options, loading, and the progress line."""

from __future__ import annotations

import argparse
import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence

import loosely
from loosely._cli import FAILED, INCOMPLETE, OK
from loosely._spec import SPLITS
from loosely.vdm.program import CHECKS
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


def add_options(parser: argparse.ArgumentParser, each: str = "each expression", *, json: bool = True) -> None:
    if json:
        parser.add_argument("--json", action="store_true", help="print JSON, one line for each result")
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=DEFAULT_SECONDS,
        metavar="S",
        help=f"seconds for {each}, or `none` (default {DEFAULT_SECONDS:g})",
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


def load(options: argparse.Namespace, files: Sequence[str] | None = None) -> loosely.Spec:
    return loosely.load(
        *(options.files if files is None else files),
        release=options.release,
        module=options.module,
        splits=options.splits,
        encoding=options.encoding,
        skip_checks=options.skip_check,
    )


def status(result: loosely.Result) -> int:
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
