"""`loosely compare`"""

from __future__ import annotations

import argparse

from loosely import _report
from loosely._cli import FAILED, INCOMPLETE, OK, shared, worst


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_expressions(parser)
    shared.add_options(parser, "each semantics")


def run(options: argparse.Namespace) -> int:
    spec, statuses = shared.load(options), []
    for expression in shared.expressions(options, spec):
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
            print(comparison)
        statuses.append({True: OK, False: FAILED, None: INCOMPLETE}[comparison.agree])
    return worst(statuses)
