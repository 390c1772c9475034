"""`loosely check`"""

from __future__ import annotations

import argparse
import sys

from loosely._cli import BAD_INPUT, INCOMPLETE, shared, worst
from loosely._tools.check import Check


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    shared.add_options(parser, "all the values together")


def run(options: argparse.Namespace) -> int:
    check = Check(shared.load(options))
    for finding in check.run(options.timeout, shared.progress):
        if options.json:
            shared.print_json(finding.as_json())
        elif description := check.describe(finding):
            print(description, end="\n\n", flush=True)
    for message in check.errors:
        print(message, file=sys.stderr)
    if not options.json:
        print(check.conclusion())
    if check.errors:
        return BAD_INPUT
    untried = [INCOMPLETE] * (len(check.parts) - len(check.findings))
    return worst([*(shared.status(finding.result) for finding in check.findings), *untried])
