"""`loosely test`"""

from __future__ import annotations

import argparse
import contextlib
import functools
import sys

from loosely._cli import BAD_INPUT, STATUS_OF, shared, worst
from loosely._tools import traces
from loosely._tools.junit import JUnit
from loosely._tools.tally import SOME_MODELS, Tally
from loosely.vdm.run.supervisor import INTERRUPTED, supervised

_DEFAULT_SECONDS = 300.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    parser.add_argument("-t", "--trace", action="append", metavar="NAME", help="run only this trace; may be repeated")
    parser.add_argument("--one", action="store_true", help="only the ordinary run of each test, as other tools make it")
    parser.add_argument(
        "--strict", action="store_true", help=f"fail if {SOME_MODELS} a test, or if a trace tests nothing"
    )
    parser.add_argument("--html", metavar="FILE", help="also write a page with the verdicts and the marked source")
    parser.add_argument("--junit", metavar="FILE", help="also write the verdicts as JUnit XML")
    shared.add_options(parser, "each trace", default=_DEFAULT_SECONDS)


def run(options: argparse.Namespace) -> int:
    session = shared.load(options)
    runners = supervised(lambda: traces.runners(session, options.trace, ordinary=options.one))
    tallies = []
    with contextlib.ExitStack() as stack:
        report = options.junit and stack.enter_context(shared.created(options.junit, session))
        junit = stack.enter_context(JUnit(report)) if report else None
        for runner in runners:
            tallies.append(tally := Tally(runner, junit, strict=options.strict))
            with shared.progress() as progress:
                supervised(functools.partial(tally.run, options.timeout, progress))
            if options.json:
                shared.print_json(supervised(tally.as_json))
            else:
                print(supervised(tally.readable), flush=True)
            if tally.refusal:
                print(tally.refusal, file=sys.stderr, flush=True)
            if tally.reason == INTERRUPTED:
                break
    if options.html:
        from loosely._results import html

        page = html.traces_page(supervised(lambda: [tally.for_page() for tally in tallies]), session.program.sources)
        with shared.created(options.html, session) as file:
            file.write(page)
    return worst([BAD_INPUT if tally.refusal else STATUS_OF[tally.holds] for tally in tallies])
