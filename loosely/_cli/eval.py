"""`loosely eval`"""

from __future__ import annotations

import argparse
import contextlib
import sys
from typing import TYPE_CHECKING

from loosely._cli import FAILED, shared, worst
from loosely._results import report
from loosely._results.result import Result, as_json, readable, summary
from loosely._run.session import Session
from loosely._run.settings import SEMANTICS, Settings
from loosely._tools import evaluate as tool
from loosely.vdm.run.ends import Store
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME, IncompleteError
from loosely.vdm.source import SpecError

if TYPE_CHECKING:
    from loosely._results.blame import Blames

_MOST_MODELS = 200


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_expressions(parser)
    shared.add_state(parser)
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--one", action="store_true", help="only the ordinary run, as other tools make it")
    extent.add_argument(
        "--models", action="store_true", help=f"list each model, unmerged (the first {_MOST_MODELS}, unless --all)"
    )
    extent.add_argument("--replay", metavar="TOKEN", help="only the model that a report's token names")
    demand = parser.add_mutually_exclusive_group()
    demand.add_argument("--unique", action="store_true", help="fail if outcomes differ")
    demand.add_argument("--expect", metavar="VALUE", help="fail if an outcome is any other value")
    parser.add_argument("--all", action="store_true", help="print every outcome, however many there are")
    parser.add_argument("--why", action="store_true", help="tell which choices change the result")
    parser.add_argument("--stats", action="store_true", help="tell how much work it took")
    parser.add_argument("--no-shortcuts", action="store_true", help="try every order, even where it cannot matter")
    parser.add_argument("--html", metavar="FILE", help="also write a page with the outcomes and the marked source")
    parser.add_argument("--semantics", choices=SEMANTICS, default=SEMANTICS[0])
    parser.add_argument("--max-outcomes", type=shared.count, metavar="N", help="stop once there are more than this")
    shared.add_options(parser)


def run(options: argparse.Namespace) -> int:
    session, statuses, results = shared.load(options), [], list[Result]()
    evaluations: list[tuple[str, Result, Blames | None]] = []
    if (options.why or options.html) and options.semantics == "published":
        raise SpecError("the published semantics keeps no choices, so it goes with neither --why nor --html")
    if options.semantics == "published" and (options.one or options.models or options.replay is not None):
        raise SpecError("the published semantics gives all its outcomes at once: drop --one, --models or --replay")
    expected = None if options.expect is None else tool.expected_outcome(session, options.expect, options.timeout)
    store = session.store(options.state, options.timeout)

    def evaluate(expression: str) -> int:
        try:
            result, heading = _result(session, expression, store, options)
        except SpecError as error:
            evaluations.append((expression, Result([], tool.reason_of(error)), None))
            raise
        results.append(result)
        complaint = tool.complaint(result, expected, unique=options.unique)
        blames = _blames(session, expression, store, result, options) if options.why or options.html else None
        if options.json:
            more = {"stats": result.stats} if options.stats else {}
            why = report.blames_json(blames) if blames is not None and options.why else {}
            shared.print_json({"expression": expression, **as_json(result), **more, **why})
        else:
            outcomes = readable(result, heading, everything=options.all or options.models)
            why_text = report.blames(blames) if blames is not None and options.why else ""
            work = report.work(result.stats) if options.stats else ""
            paragraphs = [outcomes, _advice(result, options), why_text, work, complaint]
            print("\n\n".join(filter(None, paragraphs)), flush=True)
        if blames is not None:
            evaluations.append((expression, result, blames))
        return FAILED if complaint else shared.status(result)

    for status in shared.each_expression(options, [session], evaluate, {"complete": False, "outcomes": []}):
        statuses.append(status)
        if results and results[-1].reason == INTERRUPTED:
            break
    if options.html and results:
        from loosely._results import html

        sections = [
            html.Section(text, result.outcomes, summary(result), blames) for text, result, blames in evaluations
        ]
        with shared.created(options.html, session) as file:
            file.write(html.page(sections, session.program.sources))
    return worst(statuses)


def _blames(
    session: Session, expression: str, store: Store | None, result: Result, options: argparse.Namespace
) -> Blames:
    """The choices that change the result. One model has nothing to differ from, so then all are searched."""
    if options.one or options.replay is not None:
        result = tool.evaluate(session, expression, None, Settings(timeout=options.timeout, store=store))
    return result.blame(timeout=options.timeout and options.timeout / 2)


def _result(
    session: Session, expression: str, store: Store | None, options: argparse.Namespace
) -> tuple[Result, str | None]:
    """The result, and its heading if the usual one does not apply."""
    if options.one or options.replay is not None:
        try:
            with contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout):
                outcome = tool.one_model(session, expression, None, options.replay, options.timeout, store)
        except IncompleteError as error:
            return Result([], str(error)), None
        which = "the ordinary run" if options.one else "the replayed model"
        return Result([outcome], None), f"{which} {'fails' if outcome.error else 'gives'}"
    if options.models:
        most = options.max_outcomes or (None if options.all else _MOST_MODELS)
        result = tool.each_model(session, expression, most, options.timeout, store)
        return result, summary(result).replace("outcome", "model", 1).replace("all models", "all")
    with shared.progress() as progress:
        settings = Settings(options.semantics, options.timeout, options.max_outcomes, progress)
        settings = settings._replace(shortcuts=not options.no_shortcuts, store=store)
        return tool.evaluate_until_interrupted(session, expression, settings), None


def _advice(result: Result, options: argparse.Namespace) -> str:
    if result.reason != OUT_OF_TIME:
        return ""
    if not result.stats.get("has_chosen", True):
        return f"The run made no choice, and did not end in {options.timeout:g} s. If it is only slow, raise --timeout."
    if result.stats.get("time_helps", True):
        return f"Not every model was explored in {options.timeout:g} s. Give it longer with --timeout."
    return "More time is unlikely to finish this search. Try smaller arguments, or ask for less with --max-outcomes."
