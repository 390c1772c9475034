"""`loosely verify`"""

from __future__ import annotations

import argparse
import os

from loosely._cli import STATUS_OF, shared
from loosely._tools.verify import formats, tool
from loosely._tools.verify.formats import Baseline
from loosely.vdm.source import SpecError

_DEFAULT_SECONDS = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    parser.add_argument(
        "-d", "--definition", action="extend", nargs="+", metavar="NAME", help="only these functions and operations"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="another seed gives other inputs (default 0)")
    parser.add_argument(
        "--inputs",
        type=shared.count,
        default=tool.INPUTS,
        metavar="N",
        help=f"about how many to try on each definition (default {tool.INPUTS})",
    )
    parser.add_argument("--jobs", type=shared.count, metavar="N", help="processes (default: one for each core)")
    parser.add_argument("--baseline", metavar="OLD.json", help="fail only on what this output of --json does not have")
    parser.add_argument("--junit", metavar="FILE", help="also write the verdicts as JUnit XML")
    parser.add_argument("--html", metavar="FILE", help="also write a page with the findings and the marked source")
    shared.add_options(parser, "all the definitions", default=_DEFAULT_SECONDS)
    parser.set_defaults(splits="nonempty")


def run(options: argparse.Namespace) -> int:
    given = Baseline.read(options.baseline) if options.baseline else None
    for path in filter(None, [options.junit, options.html] * bool(options.baseline)):
        if os.path.exists(path) and os.path.samefile(path, options.baseline):
            raise SpecError("a report is not written over the baseline; name another file", file=path)
    session, baseline = shared.load(options), given or Baseline()
    reading = [*options.files, *["--encoding", options.encoding] * bool(options.encoding)]
    request = tool.Request(
        options.definition, options.timeout, options.seed, options.inputs, jobs=options.jobs, reading=reading
    )
    with shared.progress() as progress:
        report = tool.verify(session, request, progress)
    if options.json:
        shared.print_json(formats.as_json(report, given))
    else:
        print(given.readable(report) if given else report, flush=True)
    if options.junit:
        with shared.created(options.junit, session) as file:
            formats.write_junit(report, baseline, file)
    if options.html:
        with shared.created(options.html, session) as file:
            file.write(formats.page(report, baseline.new(report)))
    return STATUS_OF[baseline.holds(report)]
