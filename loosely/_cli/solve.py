"""`loosely solve`"""

from __future__ import annotations

import argparse
import sys

from loosely._cli import FAILED, INCOMPLETE, OK, shared, worst
from loosely._run.settings import Settings
from loosely._tools import solve as tool
from loosely.vdm.run.supervisor import INTERRUPTED, supervised


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    parser.add_argument(
        "-e", "--expression", action="append", required=True, metavar="'BINDS & PREDICATE'", help="may be repeated"
    )
    shared.add_state(parser)
    parser.add_argument("--max-solutions", type=shared.count, metavar="N", help="stop once there are so many")
    shared.add_options(parser, "each problem")


def run(options: argparse.Namespace) -> int:
    session, statuses = shared.load(options), []
    settings = Settings(timeout=options.timeout, max_outcomes=options.max_solutions)
    settings = settings._replace(store=session.store(options.state, options.timeout))
    problems = supervised(lambda: [tool.Problem(session, text) for text in options.expression])
    for number, (text, problem) in enumerate(zip(options.expression, problems, strict=True)):
        if len(problems) > 1 and not options.json:
            print("\n" * bool(number) + f"> {text}", flush=True)
        found = streamed(problem, settings, quietly=options.json)
        if options.json:
            shared.print_json({"expression": text, **tool.as_json(found)})
        else:
            print(tool.summary(found), flush=True)
        statuses.append(OK if found.solutions else FAILED if found.complete else INCOMPLETE)
        if found.reason == INTERRUPTED:
            break
    return worst(statuses)


def streamed(problem: tool.Problem, settings: Settings, *, quietly: bool = False) -> tool.Solutions:
    """The solutions. Each is printed when it is found."""

    def show(solution: tool.Solution) -> None:
        if not quietly:
            print("\r\033[K" * sys.stderr.isatty(), end="", file=sys.stderr, flush=True)
            print(solution, flush=True)

    with shared.progress() as progress:
        return supervised(lambda: problem.solved(settings._replace(progress=progress), show))
