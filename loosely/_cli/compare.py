"""`loosely compare`"""

from __future__ import annotations

import argparse

from loosely._cli import STATUS_OF, shared, worst
from loosely._results import report as _report


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_expressions(parser)
    shared.add_options(parser, "each semantics")


def run(options: argparse.Namespace) -> int:
    spec = shared.load(options)

    def compare(expression: str) -> int:
        comparison = spec.compare(expression, timeout=options.timeout)
        if options.json:
            results = {
                name: getattr(comparison, name) for name in ("ordinary", "relational", "imperative", "published")
            }
            found = {
                name: result and {**_report.as_json(result), "stats": result.stats} for name, result in results.items()
            }
            findings = {"agree": comparison.agree, "errata": comparison.errata, "unsupported": comparison.unsupported}
            shared.print_json({"expression": expression, **findings, **found})
        else:
            print(comparison, flush=True)
        return STATUS_OF[comparison.agree]

    return worst(list(shared.each_expression(options, [spec], compare, {"agree": None})))
