"""Results as text for people, and as JSON for programs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from loosely._results import Failure, Outcome, Result, guarded
from loosely.vdm import text
from loosely.vdm.source import plural
from loosely.vdm.values import VOID, Value, exact

_MOST_FAILURES, _MOST_VALUES, _MOST_CHOICES, _MOST_CALLS = 5, 20, 6, 4
_SOLE_VALUE_WIDTH, _VALUE_WIDTH, _LONGEST_TOKEN = 10_000, 400, 4000
_MOST_IF_INCOMPLETE = 1000  # outcomes in JSON; each costs a replay, and the time is already spent


def summary(result: Result) -> str:
    count, failures = plural(len(result.outcomes), "outcome"), len(result.failures)
    failing = f"; {failures:,} {'fails' if failures == 1 else 'fail'}" if failures else ""
    if result.complete:
        return f"{count}, all models explored{failing}"
    return f"{count} so far, INCOMPLETE: {result.reason}{failing}"


def readable(result: Result, heading: str | None = None, *, everything: bool = False) -> str:
    """Failures come first. Unless `everything` is asked for, a long list is cut, and says so."""
    return guarded(lambda: "\n\n".join([heading or summary(result), *_paragraphs(result, everything)]))


def _paragraphs(result: Result, everything: bool) -> Iterator[str]:
    by_place: dict[Any, list[Failure]] = defaultdict(list)
    for failure in result.failures:
        by_place[failure if everything else (failure.kind, failure.location)].append(failure)
    groups = list(by_place.values())[: None if everything else _MOST_FAILURES]
    for first, *others in groups:
        more = [f"  and {plural(len(others), 'more failure')} like it here, with other values"] if others else []
        yield "\n".join([*describe_failure(first), *more])
    values = [outcome for outcome in result.outcomes if not outcome.error]
    shown = values[: None if everything else _MOST_VALUES]
    differing = _differing_fields(shown)
    for outcome in shown:
        yield "\n".join(
            describe_value(outcome, _SOLE_VALUE_WIDTH if everything or len(values) == 1 else _VALUE_WIDTH, differing)
        )
    if hidden := len(result.outcomes) - len(shown) - sum(map(len, groups)):
        yield f"  ... and {plural(hidden, 'more outcome')}; --all or --json lists them"


def describe_value(outcome: Outcome, width: int = _VALUE_WIDTH, fields: Sequence[tuple[str, int]] = ()) -> list[str]:
    lines = [f"  {text.brief(outcome._result[1], width, outcome._module)}"]
    for module, position in fields:
        if record := outcome._states.get(module):
            name = ("" if module == outcome._module else f"{module}`") + record[0].fields[position - 1].name
            lines.append(f"    leaves {name} = {text.brief(record[position], _VALUE_WIDTH, outcome._module)}")
    return lines + _choices(outcome)


def _differing_fields(outcomes: Sequence[Outcome]) -> list[tuple[str, int]]:
    """The fields of the final state that differ between outcomes; for a call with no result, those that it changed."""
    seen: dict[tuple[str, int], set[Any]] = defaultdict(set)
    changed = {slot for outcome in outcomes for slot, record in enumerate(outcome._result[2:], 1) if record}
    for outcome in outcomes:
        records = [outcome._result[slot + 1] or outcome._initial_state(slot) for slot in sorted(changed)]
        if len(outcomes) == 1 and outcome._result[1] is VOID:
            records += [outcome._initial_state(slot) for slot in changed]
        for record in filter(None, records):
            for position, field in enumerate(record[1:], 1):
                seen[record[0].module, position].add(exact(field))
    return [field for field, distinct in seen.items() if len(distinct) > 1]


def describe_failure(failure: Failure) -> list[str]:
    explanation = failure._explanation
    lines = [
        f"  {failure.location}: {failure.message}",
        *(f"  {line}" for line in failure.location.excerpt().split("\n")),
    ]
    lines += [f"    where {label} is {_shown(value, failure)}" for label, value in explanation.notes]
    stack = failure.stack
    for frame in stack[:_MOST_CALLS]:
        lines.append(f"    in    {frame.call if frame.location in (None, failure.location) else frame}")
    if len(stack) > _MOST_CALLS:
        lines.append("    in    ...")
    if split := explanation.empty_split:
        lines.append(
            f"    note  the pattern at {split.site.location} matched with an empty part. Other tools never try that;"
        )
        lines.append("          to follow them, use --splits nonempty")
    return lines + _choices(failure)


def _shown(value: Value, outcome: Outcome) -> str:
    return text.brief(value, _VALUE_WIDTH, outcome._module)


def _choices(outcome: Outcome) -> list[str]:
    if outcome._way is None:
        return []
    choices, lines = outcome.choices, []
    for choice in choices[-_MOST_CHOICES:]:
        value = text.brief(choice._value, 100, outcome._module)
        lines.append(
            f"    when  {choice.location}  {choice.name} = {value}" + (f"  in {choice.call}" if choice.call else "")
        )
    if len(choices) > _MOST_CHOICES:
        lines.insert(0, f"    after {plural(len(choices) - _MOST_CHOICES, 'earlier choice')}")
    token = str(choices)
    if len(token) > _LONGEST_TOKEN and not outcome.error:
        return [*lines, "    its replay token is long; --json has it"]
    return [*lines, f"    replay with  --replay {token}" + ("  (the ordinary run)" if token.endswith("first") else "")]


def as_json(result: Result) -> dict[str, Any]:
    outcomes = list(result.outcomes)
    document: dict[str, Any] = {"complete": result.complete}
    if not result.complete:
        document["reason"] = result.reason
        if len(outcomes) > _MOST_IF_INCOMPLETE:
            ordinary = [one for one in outcomes if one._is_ordinary]
            kept = set(map(id, [*ordinary, *result.failures, *outcomes][:_MOST_IF_INCOMPLETE]))
            document["omitted"], outcomes = len(outcomes) - len(kept), [one for one in outcomes if id(one) in kept]
    return document | {"outcomes": guarded(lambda: [_outcome_json(outcome) for outcome in outcomes])}


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    found: dict[str, Any]
    if error := outcome.error:
        stack = [{"call": frame.call, "location": frame.location and str(frame.location)} for frame in error.stack]
        found = {
            "error": {"kind": error.kind, "message": error.message, "location": str(error.location), "stack": stack}
        }
    else:
        found = {"value": outcome.text}
        if states := outcome._states:
            found["state"] = {module: text.show(record, outcome._module) for module, record in states.items()}
    choices = [{"location": str(c.location), "name": c.name, "value": c.text, "call": c.call} for c in outcome.choices]
    return found | {"choices": choices, "replay": str(outcome.choices)}
