"""`loosely refines`"""

from __future__ import annotations

import argparse

from loosely._cli import STATUS_OF, shared, worst
from loosely._tools.refines import Refinement
from loosely.vdm.run.supervisor import supervised


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("abstract", metavar="ABSTRACT", help="the old specification: a file or a folder")
    parser.add_argument("concrete", metavar="CONCRETE", help="the new one")
    shared.add_expressions(parser)
    parser.add_argument(
        "--retrieve",
        action="append",
        default=[],
        metavar="'FIELD = EXPR'",
        help="a field of the old state in terms of the new state; may be repeated",
    )
    shared.add_options(parser, "each expression on each specification")


def run(options: argparse.Namespace) -> int:
    sessions = shared.load(options, [options.abstract]), shared.load(options, [options.concrete])
    refinement = Refinement(*sessions, options.retrieve)

    def judge(expression: str) -> int:
        verdict = refinement.judge(expression, options.timeout)
        if options.json:
            shared.print_json({"expression": expression, **verdict.as_json()})
        else:
            print(supervised(lambda: str(verdict)), flush=True)
        return STATUS_OF[verdict.refines]

    return worst(list(shared.each_expression(options, sessions, judge, {"refines": None, "witnesses": []})))
