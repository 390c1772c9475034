"""`loosely refines`"""

from __future__ import annotations

import argparse
import functools
from collections.abc import Hashable

from loosely import Outcome, Result, Spec, SpecError, _report
from loosely._cli import FAILED, INCOMPLETE, OK, shared, worst
from loosely._results import guarded
from loosely._traces import has_function
from loosely.vdm import text
from loosely.vdm.source import plural

Field = tuple[str, str]  # a module and a name


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("abstract", metavar="ABSTRACT", help="the old specification: a file or a folder")
    parser.add_argument("concrete", metavar="CONCRETE", help="the new one")
    shared.add_expressions(parser)
    shared.add_options(parser, "each expression on each specification")


def run(options: argparse.Namespace) -> int:
    abstract, concrete = shared.load(options, [options.abstract]), shared.load(options, [options.concrete])
    common = sorted(_fields(abstract).keys() & _fields(concrete).keys())
    fields = [[_fields(spec)[key] for key in common] for spec in (abstract, concrete)]
    compared = [name for _, name, _ in common]
    ignored = sorted({name for _, name, _ in _fields(abstract).keys() ^ _fields(concrete).keys()})
    statuses = []
    for expression in shared.expressions(options, abstract, concrete):
        old, new = (spec.evaluate(expression, timeout=options.timeout) for spec in (abstract, concrete))
        extra = guarded(functools.partial(_not_allowed, old, new, fields))
        refines = False if extra and old.complete else True if new.complete and not extra else None
        if options.json:
            witnesses = _report.as_json(Result(extra if refines is False else [], None))["outcomes"]
            state = {"compared": compared, "ignored": ignored}
            shared.print_json({"expression": expression, "refines": refines, "witnesses": witnesses, **state})
        else:
            print(_verdict(refines, old, new, extra))
            if compared or ignored:
                print(f"\nOf the final state, {', '.join(compared) or 'nothing'} was compared.")
            if ignored:
                print(f"Ignored, for want of a field with the same name and type in both: {', '.join(ignored)}")
        statuses.append({True: OK, False: FAILED, None: INCOMPLETE}[refines])
    return worst(statuses)


def _fields(spec: Spec) -> dict[tuple[str, str, str], Field]:
    """Fields of the state correspond if they have the same name and type, in the default module or in namesakes."""
    program = spec._program
    return {
        ("" if state.definition.module == program.default.name else state.definition.module, name, str(type_)): (
            state.definition.module,
            name,
        )
        for state in program.states
        for name, type_ in state.definition.fields
    }


def _not_allowed(old: Result, new: Result, fields: list[list[Field]]) -> list[Outcome]:
    allowed = {_seen(outcome, fields[0]) for outcome in old.outcomes}
    return [outcome for outcome in new.outcomes if _seen(outcome, fields[1]) not in allowed]


def _seen(outcome: Outcome, fields: list[Field]) -> Hashable:
    """A failure is allowed by one of the same kind."""
    if outcome.error:
        return outcome.error.kind
    records = [(outcome._states.get(module), name) for module, name in fields]
    seen = outcome._result[1], *(record and record[record[0].positions[name]] for record, name in records)
    if has_function(seen):
        raise SpecError("an outcome holds a function, and functions cannot be compared; apply it in the expression")
    return tuple(map(text.show, seen))


def _verdict(refines: bool | None, old: Result, new: Result, extra: list[Outcome]) -> str:
    if refines:
        return f"refines: the new specification has {plural(len(new.outcomes), 'outcome')}, and the old one allows each"
    if refines is None:
        which, result = ("old", old) if extra else ("new", new)
        return f"INCOMPLETE: the search of the {which} specification did not finish: {result.reason}"
    counts = f"{len(extra):,} of {plural(len(new.outcomes), 'outcome')}"
    parts = {f"does not refine: the old specification does not allow {counts}": Result(extra, None), "It allows:": old}
    return "\n\n".join(_report.readable(result, heading, whole_state=True) for heading, result in parts.items())
