"""Outcomes as text for people, and as JSON for programs."""

from __future__ import annotations

import itertools
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from loosely._results import changes
from loosely._results.outcomes import Choice, Failure, Outcome
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.source import plural
from loosely.vdm.values import VOID, Value, exact, text

if TYPE_CHECKING:
    from loosely._results.blame import Blame, Blames

StateField = tuple[str, int]  # of a state: its module, and its position
Other = tuple[str, Outcome]  # an outcome to contrast another with, and which one it is: `first`, say
_WORK = {"runs": "run", "calls": "tabled call", "rows": "row", "pairs": "pair"}
_MOST_FAILURES, _MOST_VALUES, _MOST_CHOICES, _MOST_CALLS = 5, 20, 6, 4
_SOLE_VALUE_WIDTH, _VALUE_WIDTH, _LONGEST_TOKEN = 10_000, 400, 4000


def paragraphs(
    outcomes: Sequence[Outcome], *, everything: bool = False, state: Callable[[Outcome], list[str]] | None = None
) -> Iterator[str]:
    """The text of each outcome. `state` gives the lines on its final state; by default, the fields that differ."""
    by_place: dict[Any, list[Failure]] = defaultdict(list)
    for failure in (outcome.error for outcome in outcomes if outcome.error):
        by_place[failure if everything else (failure.kind, failure.location)].append(failure)
    groups = list(by_place.values())[: None if everything else _MOST_FAILURES]
    for first, *others in groups:
        more = [f"  and {plural(len(others), 'more failure')} like it here, with other values"] if others else []
        yield "\n".join([*describe_failure(first), *more])
    values = [outcome for outcome in outcomes if not outcome.error]
    shown = values[: None if everything else _MOST_VALUES]
    fields = differing_fields(shown)
    for outcome in shown:
        width = _SOLE_VALUE_WIDTH if everything or len(values) == 1 else _VALUE_WIDTH
        lines = state(outcome) if state else final_fields(outcome, fields, other_than(outcome, shown))
        value = value_text(outcome, other_than(outcome, shown), width)
        yield "\n".join([f"  {value}", *(f"    {line}" for line in lines), *_choices(outcome)])
    if hidden := len(outcomes) - len(shown) - sum(map(len, groups)):
        yield f"  ... and {plural(hidden, 'more outcome')}; --all or --json lists them"


def other_than(outcome: Outcome, shown: Sequence[Outcome]) -> list[Other]:
    """The outcome with a value, if any, that a reader will hold this one against."""
    values = list(itertools.islice((one for one in shown if not one.error), 2))
    return [one for one in zip(("first", "second"), values, strict=False) if one[1] is not outcome][:1]


def contrasted(value: Value, outcome: Outcome, like: Sequence[tuple[str, Value]], width: int = _VALUE_WIDTH) -> str:
    """The text of the value; if that is cut, also how it differs from a named value that is `like` it."""
    shown = text.brief(value, width, outcome._module)
    for name, other in like if len(shown) > width else ():
        if (change := changes.in_terms_of(name, other, value, _VALUE_WIDTH, outcome._module)) and change != name:
            return f"{shown}, which is {change}"
    return shown


def value_text(outcome: Outcome, others: Sequence[Other], width: int = _VALUE_WIDTH) -> str:
    return contrasted(outcome._vdm_value, outcome, [(f"(the {which})", one._vdm_value) for which, one in others], width)


def final_fields(outcome: Outcome, fields: Sequence[StateField], others: Sequence[Other] = ()) -> list[str]:
    """A line for each field. A large one is given by how it differs from its initial value, or else from another's."""
    lines = []
    for module, position in fields:
        if record := outcome._states.get(module):
            name = ("" if module == outcome._module else f"{module}`") + record[0].fields[position - 1].name
            value, change = record[position], None
            if changes.is_large(value):
                (slot,) = (one.slot for one in outcome._replayer.program.states if one.definition is record[0])
                initial = outcome._initial_state(slot)
                change = initial and changes.in_terms_of(
                    f"{name}~", initial[position], value, _VALUE_WIDTH, outcome._module
                )
            like = [
                (f"(the {which}'s)", one._states[module][position]) for which, one in others if module in one._states
            ]
            lines.append(f"leaves {name} = {change or contrasted(value, outcome, like)}")
    return lines


def whole_state(outcome: Outcome) -> list[str]:
    fields = [(module, position) for module, record in outcome._states.items() for position in range(1, len(record))]
    return final_fields(outcome, fields)


def differing_fields(outcomes: Sequence[Outcome]) -> list[StateField]:
    """The fields of the final state that differ between outcomes; for a call with no result, those that it changed."""
    seen: dict[StateField, set[Any]] = defaultdict(set)
    changed = {slot for outcome in outcomes for slot, record in enumerate(outcome._result[2:], 1) if record}
    for outcome in outcomes:
        records = [outcome._result[slot + 1] or outcome._initial_state(slot) for slot in sorted(changed)]
        if len(outcomes) == 1 and outcome._vdm_value is VOID:
            records += [outcome._initial_state(slot) for slot in changed]
        for record in filter(None, records):
            for position, field in enumerate(record[1:], 1):
                seen[record[0].module, position].add(exact(field))
    return [field for field, distinct in seen.items() if len(distinct) > 1]


def describe_failure(failure: Failure) -> list[str]:
    excerpt = [f"  {line}" for line in failure.location.excerpt().split("\n")]
    return [f"  {failure}", *excerpt, *(f"    {line}" for line in circumstances(failure)), *_choices(failure)]


def circumstances(failure: Failure) -> list[str]:
    """The values and the calls around a failure."""
    explanation = failure._explanation
    lines, before = [], None
    for label, value in explanation.notes:
        if label == "the state before":
            before = value
        change = label == "the state after" and changes.in_terms_of(
            "(before)", before, value, _VALUE_WIDTH, failure._module
        )
        lines.append(f"where {label} is {change or _shown(value, failure)}")
    for frame in failure.stack[:_MOST_CALLS]:
        lines.append(f"in    {frame.call if frame.location in (None, failure.location) else frame}")
    if len(failure.stack) > _MOST_CALLS:
        lines.append("in    ...")
    if split := explanation.empty_split:
        lines.append(
            f"note  the pattern at {split.site.location} matched with an empty part. Other tools never try that;"
        )
        lines.append("      to follow them, use --splits nonempty")
    return lines


def blames(found: Blames) -> str:
    paragraphs = [f"{plural(len(found), 'choice')} {'changes' if len(found) == 1 else 'change'} the result"]
    if not found.complete:
        paragraphs[0] += ", and there was no time to rule out others"
    for blame in found:
        excerpt = [f"  {line}" for line in blame.location.excerpt().split("\n")]
        paragraphs.append(
            "\n".join([f"  {blame.location}: {blame.name}", *excerpt, *(f"    {line}" for line in sides(blame))])
        )
    return "\n\n".join(paragraphs)


def sides(blame: Blame) -> list[str]:
    """What each of the two models gives."""

    def side(value: str, outcome: Outcome) -> str:
        others = [("other", one) for one in blame.models if one is not outcome and not one.error]
        result = f"fails: {outcome.error.message}" if outcome.error else f"gives {value_text(outcome, others)}"
        ending = ", ".join([result, *final_fields(outcome, fields, others)])
        return f"{blame.name} = {value} {ending}  ({replay_options(outcome)})"

    fields = [] if any(one.error for one in blame.models) else supervised(lambda: differing_fields(blame.models))
    return supervised(lambda: list(map(side, blame.values, blame.models)))


def blames_json(found: Blames) -> dict[str, Any]:
    def one(blame: Blame) -> dict[str, Any]:
        return {"location": str(blame.location), "name": blame.name, "models": list(map(outcome_json, blame.models))}

    return {"why": supervised(lambda: list(map(one, found))), "why_complete": found.complete}


def effort(stats: Mapping[str, Any]) -> str:
    return ", ".join(plural(stats[key], noun) for key, noun in _WORK.items() if key in stats)


def work(stats: Mapping[str, Any]) -> str:
    if not stats:
        return "no search was made"
    shortcuts = stats.get("shortcuts", {})
    used = [f"order cannot matter in the {name} ({plural(count, 'time')})" for name, count in shortcuts.items()]
    return "\n".join([f"{effort(stats)}, {stats['seconds']:.3f} s", *used])


def _shown(value: Value, outcome: Outcome) -> str:
    return text.brief(value, _VALUE_WIDTH, outcome._module)


def choice_line(choice: Choice) -> str:
    value = text.brief(choice._value, 100, choice._module)
    return f"when  {choice.location}  {choice.name} = {value}" + (f"  in {choice.call}" if choice.call else "")


def _choices(outcome: Outcome) -> list[str]:
    if outcome._witness is None:
        return []
    choices = outcome.choices
    lines = [f"    {choice_line(choice)}" for choice in choices[-_MOST_CHOICES:]]
    if len(choices) > _MOST_CHOICES:
        lines.insert(0, f"    after {plural(len(choices) - _MOST_CHOICES, 'earlier choice')}")
    token = str(choices)
    if len(token) > _LONGEST_TOKEN and not outcome.error:
        return [*lines, "    its replay token is long; --json has it"]
    remark = "  (the ordinary run)" if token.endswith("first") else ""
    return [*lines, f"    replay with  {replay_options(outcome)}{remark}"]


def replay_options(outcome: Outcome) -> str:
    """The options with which `eval` runs the outcome's model again."""
    return " ".join([f"--replay {outcome.choices}", *(f"--state {shlex.quote(one)}" for one in outcome._given_states)])


def outcome_json(outcome: Outcome) -> dict[str, Any]:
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
    start = {"from": given} if (given := outcome._given_states) else {}
    return found | {"choices": choices, "replay": str(outcome.choices), **start}
