"""`loosely eval`"""

from __future__ import annotations

import argparse
import contextlib
import sys
from typing import TYPE_CHECKING

from loosely import IncompleteError, Outcome, Result, Spec, SpecError
from loosely._cli import FAILED, shared, worst
from loosely._results import report as _report
from loosely._results.outcomes import Interrupted, guarded
from loosely._run.evaluation import Settings
from loosely._spec import SEMANTICS
from loosely.vdm.run.supervisor import INTERRUPTED, OUT_OF_TIME
from loosely.vdm.source import plural

if TYPE_CHECKING:
    from loosely._results.blame import Blames

_MOST_MODELS = 200


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser)
    shared.add_expressions(parser)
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
    spec, statuses, results = shared.load(options), [], list[Result]()
    evaluations: list[tuple[str, Result, Blames | None]] = []
    if (options.why or options.html) and options.semantics == "published":
        raise SpecError("the published semantics keeps no choices, so it goes with neither --why nor --html")
    if options.semantics == "published" and (options.one or options.models or options.replay is not None):
        raise SpecError("the published semantics gives all its outcomes at once: drop --one, --models or --replay")
    expected = None if options.expect is None else _expected(spec, options.expect, options.timeout)

    def evaluate(expression: str) -> int:
        try:
            result, heading = _result(spec, expression, options)
        except SpecError as error:
            evaluations.append((expression, Result([], shared.reason_of(error)), None))
            raise
        results.append(result)
        complaint = _complaint(result, expected, unique=options.unique)
        blames = _blames(spec, expression, result, options) if options.why or options.html else None
        if options.json:
            more = {"stats": result.stats} if options.stats else {}
            why = _report.blames_json(blames) if blames is not None and options.why else {}
            shared.print_json({"expression": expression, **_report.as_json(result), **more, **why})
        else:
            report = _report.readable(result, heading, everything=options.all or options.models)
            why_text = _report.blames(blames) if blames is not None and options.why else ""
            paragraphs = [report, _advice(result, options), why_text, options.stats and _report.work(result), complaint]
            print("\n\n".join(filter(None, paragraphs)), flush=True)
        if blames is not None:
            evaluations.append((expression, result, blames))
        return FAILED if complaint else shared.status(result)

    for status in shared.each_expression(options, [spec], evaluate, {"complete": False, "outcomes": []}):
        statuses.append(status)
        if results and results[-1].reason == INTERRUPTED:
            break
    if options.html and results:
        from loosely._results import html as _html

        with shared.created(options.html, spec) as file:
            file.write(_html.page(evaluations, spec._program.sources))
    return worst(statuses)


def _blames(spec: Spec, expression: str, result: Result, options: argparse.Namespace) -> Blames:
    """One model alone has nothing to differ from, so then the others are searched too."""
    if options.one or options.replay is not None:
        result = spec.evaluate(expression, timeout=options.timeout)
    return result.blame(timeout=options.timeout and options.timeout / 2)


def _result(spec: Spec, expression: str, options: argparse.Namespace) -> tuple[Result, str | None]:
    """The result, and its heading if the usual one does not apply."""
    if options.one or options.replay is not None:
        try:
            with contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout):
                outcome = spec._run(expression, None, options.replay, options.timeout)
        except IncompleteError as error:
            return Result([], str(error)), None
        which = "the ordinary run" if options.one else "the replayed model"
        return Result([outcome], None), f"{which} {'fails' if outcome.error else 'gives'}"
    if options.models:
        result = _models(spec, expression, options)
        return result, _report.summary(result).replace("outcome", "model", 1).replace("all models", "all")
    with shared.progress() as progress:
        try:
            settings = Settings(options.semantics, options.timeout, options.max_outcomes, progress)
            return spec._evaluate(expression, None, settings._replace(shortcuts=not options.no_shortcuts)), None
        except Interrupted as interruption:
            return interruption.result, None


def _models(spec: Spec, expression: str, options: argparse.Namespace) -> Result:
    most, outcomes = options.max_outcomes or (None if options.all else _MOST_MODELS), list[Outcome]()
    try:
        for outcome in spec._models(guarded(lambda: spec._call(expression, None)), options.timeout):
            if len(outcomes) == most:
                return Result(outcomes, f"there are more than {most:,}")
            outcomes.append(outcome)
    except (IncompleteError, KeyboardInterrupt) as error:
        return Result(outcomes, str(error) or INTERRUPTED)
    except SpecError as error:
        if not any(outcome.error for outcome in outcomes):
            outcomes += spec.evaluate(expression, timeout=options.timeout).failures  # with none, it is refused too
        return Result(outcomes, shared.reason_of(error))
    return Result(outcomes, None)


def _expected(spec: Spec, text: str, timeout: float | None) -> Outcome:
    result = spec.evaluate(text, timeout=timeout, max_outcomes=1)
    if not result.ok:
        problem = result.failures[0].message if result.failures else "it does not have exactly one value"
        raise SpecError(f"--expect needs a value, and `{text}` is none: {problem}")
    return result.outcomes[0]


def _complaint(result: Result, expected: Outcome | None, *, unique: bool) -> str:
    if unique and (count := len(set(result.outcomes[:1000]))) > 1:
        return f"not unique: there are {max(count, 2):,} different outcomes" if count < 1000 else "not unique"
    if expected is None:
        return ""
    others = guarded(lambda: sum(not one.error and one._result[1] != expected._result[1] for one in result.outcomes))
    return f"not as expected: {plural(others, 'outcome')} other than {expected.text}" if others else ""


def _advice(result: Result, options: argparse.Namespace) -> str:
    if result.reason != OUT_OF_TIME:
        return ""
    return f"Other models were not explored in {options.timeout:g} s. Give it longer with --timeout."
