"""`loosely check`"""

from __future__ import annotations

import argparse
import sys
from typing import TextIO

from loosely._cli import BAD_INPUT, FAILED, INCOMPLETE, shared, worst
from loosely._run.session import Session
from loosely._tools import diagnose
from loosely._tools.check import Check
from loosely._tools.diagnose import MOST_SHOWN, Diagnostics
from loosely.vdm.program import Options
from loosely.vdm.source import Source, SpecError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    shared.add_options(parser, "all the values together")
    parser.add_argument("--no-types", action="store_true", help="leave out the errors and warnings of the type checker")
    parser.add_argument("--all", action="store_true", help=f"print every error and warning, not just {MOST_SHOWN}")


def _print(found: Diagnostics, options: argparse.Namespace, stream: TextIO) -> None:
    if options.json:
        for one in found:
            shared.print_json(diagnose.as_json(one))
    elif found:
        print(
            found.report(None if options.all else MOST_SHOWN, "; --all prints them"),
            end="\n\n",
            file=stream,
            flush=True,
        )


def _refuse(refusal: SpecError, sources: list[Source], reading: Options, options: argparse.Namespace) -> int:
    found = diagnose.of_refused(refusal, sources, reading, types=not options.no_types)
    _print(found, options, sys.stderr)
    print(refusal if options.json else f"{found.counts()}; the specification cannot be loaded", file=sys.stderr)
    return BAD_INPUT


def run(options: argparse.Namespace) -> int:
    sources, reading = shared.read(options)
    try:
        session = Session.of_sources(sources, reading)
    except SpecError as refusal:
        if not refusal.location:
            raise
        return _refuse(refusal, sources, reading, options)
    check = Check(session, types=not options.no_types)
    _print(check.diagnostics, options, sys.stdout)
    for finding in check.run(options.timeout, shared.progress):
        if options.json:
            shared.print_json(finding.as_json())
        elif description := check.describe(finding):
            print(description, end="\n\n", flush=True)
    for message in check.errors:
        print(message, file=sys.stderr)
    if not options.json:
        print(check.conclusion())
    if check.is_refused:
        return BAD_INPUT
    untried = [INCOMPLETE] * (len(check.parts) - len(check.findings))
    static = [FAILED] if check.diagnostics.errors else []
    return worst([*static, *(shared.status(finding.result) for finding in check.findings), *untried])
