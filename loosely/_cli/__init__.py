"""The command line. Each command is a module here with `configure(parser)` and `run(options) -> exit status`."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import sys
from collections.abc import Sequence

import loosely
from loosely._cli import streams
from loosely.vdm.source import did_you_mean

OK, FAILED, BAD_INPUT, INCOMPLETE = range(4)
STATUS_OF = {True: OK, False: FAILED, None: INCOMPLETE}  # of the answer to a question
COMMANDS = {
    "eval": "evaluate expressions in every model of a specification",
    "verify": "find the inputs on which a specification's functions and operations fail",
    "solve": "find the values that make a predicate true",
    "compare": "evaluate an expression in each semantics, side by side",
    "test": "run a specification's traces in every model",
    "explore": "search every state that a specification's operations can reach",
    "refines": "check that each outcome of a new specification is allowed by an old one",
    "repl": "evaluate expressions interactively",
    "check": "find every syntax and type error, and initialise the values and the state in every model",
    "graph": "check, query, draw or convert a typed graph",
}
_TAKE_EXPRESSIONS = ("-e", "--expression", "--expect", "--always", "--reach")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # then the process is ours, and a short run need not look for cycles as it starts or ends
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    with streams.watched_errors():
        try:
            with streams.watched_output():
                return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        except streams.OutputLost as lost:
            print(lost, file=sys.stderr)
            return INCOMPLETE if lost.is_unread else BAD_INPUT
        except (loosely.SpecError, loosely.IncompleteError, KeyboardInterrupt, MemoryError) as error:
            return complain(error)


def complain(error: BaseException) -> int:
    """The exit status for an error that ends a command or an expression, once it has been printed."""
    if isinstance(error, loosely.SpecError):
        print(error, file=sys.stderr, flush=True)
        return BAD_INPUT
    reason = "memory ran out" if isinstance(error, MemoryError) else "it was interrupted"
    print(f"INCOMPLETE: {error if isinstance(error, loosely.IncompleteError) else reason}", file=sys.stderr, flush=True)
    return INCOMPLETE


def worst(statuses: Sequence[int]) -> int:
    """A failure that was found outranks a search that was cut short."""
    return min(statuses, key=[BAD_INPUT, FAILED, INCOMPLETE, OK].index, default=OK)


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        return _overview(arguments)
    name, *rest = arguments
    command = importlib.import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(prog=f"loosely {name}", description=COMMANDS[name].capitalize() + ".")
    command.configure(parser)
    has_subcommands = parser._subparsers is not None
    options = parser.parse_args(rest) if has_subcommands else parser.parse_intermixed_args(_joined(rest))
    status: int = command.run(options)
    return status


def _joined(arguments: list[str]) -> list[str]:
    """An expression may start with a minus sign, which argparse would take for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in _TAKE_EXPRESSIONS:
            joined[-1] = f"{'--expression' if joined[-1] == '-e' else joined[-1]}={argument}"
        else:
            joined.append(argument)
    return joined


def _overview(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="loosely",
        description=loosely.__doc__,
        epilog="Exit status: 0 nothing fails, 1 some model fails, 2 bad usage or input, 3 incomplete.",
    )
    parser.add_argument("--version", action="version", version=f"loosely {loosely.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose)
    if not arguments:
        parser.print_help(sys.stderr)
    elif not arguments[0].startswith("-"):
        parser.error(
            f"there is no command `{arguments[0]}`{did_you_mean(arguments[0], COMMANDS) or '; see loosely --help'}"
        )
    else:
        parser.parse_args(arguments)
    return BAD_INPUT
