"""Evaluates the text of an expression: in every model of any semantics, model by model, or in just one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from loosely._results import tokens
from loosely._results.outcomes import Choice, Choices, Outcome
from loosely._results.replay import Replayer
from loosely._results.result import Interrupted, Result, unless_interrupted
from loosely._run.session import Arguments, Session
from loosely._run.settings import Settings
from loosely.vdm.run.ends import Store
from loosely.vdm.run.machine import Key
from loosely.vdm.run.supervisor import INTERRUPTED, IncompleteError, supervised
from loosely.vdm.source import SpecError, plural

if TYPE_CHECKING:
    from loosely.larsen._published import Translation

_MOST_COUNTED = 1000  # outcomes, in telling that they differ


def evaluate(session: Session, expression: str, arguments: Arguments, settings: Settings) -> Result:
    """The distinct outcomes. Ctrl-C raises `Interrupted`, which holds those found."""

    def job() -> Result:
        call = session.call(expression, arguments)
        return evaluate_values(session, expression, tuple(arguments or ()), call[1:], settings)

    return unless_interrupted(supervised(job))


def evaluate_until_interrupted(session: Session, expression: str, settings: Settings) -> Result:
    """The distinct outcomes; after Ctrl-C, those found."""
    try:
        return evaluate(session, expression, None, settings)
    except Interrupted as interruption:
        found: Result = interruption.result
        return found


def evaluate_values(
    session: Session, expression: str, names: tuple[str, ...], given: Key, settings: Settings
) -> Result:
    """The distinct outcomes, where the names have VDM values. Must be called within `supervised`."""
    call = (session.entry(expression, names), *given)
    if settings.semantics == "published":  # it reads the text, and not the entry
        if settings.store:
            raise SpecError("the published semantics has no state, so it cannot start from one")
        return translation(session, expression, names, given).result(Replayer(session.program, call), settings)
    if settings.semantics == "reference":  # and so does this one
        from loosely._run.reference import evaluate_by_goals

        query = session.program.query(session.program.parse(expression), names)
        return evaluate_by_goals(
            Replayer(session.program, session.starting(call, settings.store)), query, given, settings
        )
    return session.evaluate(call, settings)


def translation(session: Session, expression: str, names: tuple[str, ...], given: Key) -> Translation:
    """The expression in Larsen's syntax. Raises `SpecError` if it is outside his subset."""
    from loosely.larsen._published import Translation

    return Translation.of(session.program, expression, dict(zip(names, given, strict=True)))


def one_model(
    session: Session,
    expression: str,
    arguments: Arguments,
    choices: str | Iterable[Choice] | None,
    timeout: float | None = None,
    store: Store | None = None,
) -> Outcome:
    """The outcome of the model that the choices or the replay token lead to, else of the ordinary run."""
    if not isinstance(choices, (str, Choices)):
        choices = Choices(sorted(choices or (), key=lambda choice: choice._position))
    token = tokens.decode(str(choices))
    return supervised(lambda: session.run(session.starting(session.call(expression, arguments), store), token, timeout))


def each_model(
    session: Session, expression: str, most: int | None, timeout: float | None, store: Store | None = None
) -> Result:
    """An outcome for each of the first `most` models, unmerged."""
    outcomes: list[Outcome] = []
    try:
        for outcome in session.models(supervised(lambda: session.starting(session.call(expression), store)), timeout):
            if len(outcomes) == most:
                return Result(outcomes, f"there are more than {most:,}")
            outcomes.append(outcome)
    except (IncompleteError, KeyboardInterrupt) as error:
        return Result(outcomes, str(error) or INTERRUPTED)
    except SpecError as error:
        if not any(outcome.error for outcome in outcomes):  # if no model fails, this raises the refusal too
            outcomes += evaluate(session, expression, None, Settings(timeout=timeout, store=store)).failures
        return Result(outcomes, reason_of(error))
    return Result(outcomes, None)


def reason_of(error: Exception) -> str:
    """The error on one line."""
    return str(error).partition("\n")[0]


def expected_outcome(session: Session, text: str, timeout: float | None) -> Outcome:
    """The one outcome of the text that `--expect` gives."""
    result = evaluate(session, text, None, Settings(timeout=timeout, max_outcomes=1))
    if not result.ok:
        problem = result.failures[0].message if result.failures else "it does not have exactly one value"
        raise SpecError(f"--expect needs a value, and `{text}` is none: {problem}")
    return result.outcomes[0]


def complaint(result: Result, expected: Outcome | None, *, unique: bool) -> str:
    """How the result falls short of being `unique`, or of having only the expected value; empty if it does not."""
    if unique and (count := len(set(result.outcomes[:_MOST_COUNTED]))) > 1:
        return f"not unique: there are {count:,} different outcomes" if count < _MOST_COUNTED else "not unique"
    if expected is None:
        return ""
    others = supervised(lambda: sum(not one.error and one._vdm_value != expected._vdm_value for one in result.outcomes))
    return f"not as expected: {plural(others, 'outcome')} other than {expected.text}" if others else ""
