"""`loosely compare`"""

from __future__ import annotations

import argparse

from loosely._cli import STATUS_OF, shared, worst
from loosely._tools.compare import Comparison, comparison_json


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_expressions(parser)
    shared.add_options(parser, "each semantics")


def run(options: argparse.Namespace) -> int:
    session = shared.load(options)

    def compare(expression: str) -> int:
        comparison = Comparison(session, expression, None, options.timeout)
        if options.json:
            shared.print_json({"expression": expression, **comparison_json(comparison)})
        else:
            print(comparison, flush=True)
        return STATUS_OF[comparison.agree]

    return worst(list(shared.each_expression(options, [session], compare, {"agree": None})))
