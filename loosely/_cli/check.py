"""`loosely check`"""

from __future__ import annotations

import argparse
import sys
import time

from loosely import Result, Spec, SpecError, _report
from loosely._cli import BAD_INPUT, OK, shared, worst
from loosely._explore import Settings
from loosely._results import guarded
from loosely.vdm import library
from loosely.vdm.core import Proc
from loosely.vdm.source import plural
from loosely.vdm.supervisor import INTERRUPTED

_LEAST_SECONDS = 0.1  # for a value that comes after the time is spent; most need far less


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_files(parser, required=True)
    shared.add_options(parser, "all the values together")


def run(options: argparse.Namespace) -> int:
    spec = shared.load(options)
    program, started = spec._program, time.monotonic()
    parts = [value for value in program.values if value.module not in library.MODULES]
    parts += [state.initial for state in program.states]
    errors, statuses, reported = {str(error): None for error in program.faults}, [], set[object]()
    for part in parts:
        left = options.timeout and max((started + options.timeout - time.monotonic()) / 2, _LEAST_SECONDS)
        try:
            result = _initialised(spec, part, left)
        except SpecError as error:
            errors[str(error)] = None
            continue
        statuses.append(shared.status(result))
        if options.json:
            shared.print_json({"name": part.name, "location": str(part.location), **_report.as_json(result)})
        elif not result.ok and not (result.complete and reported.issuperset(result.failures)):
            reported.update(result.failures)  # every value that uses a faulty one fails the same way
            print(
                _report.readable(
                    Result(result.failures, None), f"{part.location}: {part.name}: {_report.summary(result)}"
                ),
                end="\n\n",
            )
        if result.reason == INTERRUPTED:
            break
    for message in errors:
        print(message, file=sys.stderr)
    status = BAD_INPUT if errors else worst(statuses)
    if not options.json:
        tried = f"{plural(len(parts) - len(program.states), 'value')} and {plural(len(program.states), 'state')}"
        problems = len(errors) + sum(one != OK for one in statuses)
        print(
            f"{plural(problems, 'problem')} among {tried}"
            if problems
            else f"ok: all names resolve; {tried} initialise in every model"
        )
    return status


def _initialised(spec: Spec, part: Proc, timeout: float | None) -> Result:
    with shared.progress() as progress:
        return guarded(
            lambda: spec._explore((spec._program.initialiser(part),), Settings(timeout=timeout, progress=progress))
        )
