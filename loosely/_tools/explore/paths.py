"""A path of calls, which is replayed in the imperative semantics before anything is said of its outcome."""

from __future__ import annotations

import bisect
import shlex
from functools import cached_property
from typing import Any, NamedTuple

from loosely._results import changes, report
from loosely._results.outcomes import Choice, Failure, Outcome, disagreement, outcome
from loosely._results.replay import Explanation, Replayer
from loosely._run.session import Session
from loosely._tools.explore.moves import guide_of
from loosely._tools.explore.search import Finding
from loosely.bridge.data import Record
from loosely.bridge.data.convert import to_python
from loosely.vdm.run import imperative
from loosely.vdm.run.ends import End, Failed, Returned, Store
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Disagreement, Guided, by_script
from loosely.vdm.run.supervisor import Budget, IncompleteError, supervised
from loosely.vdm.source import plural
from loosely.vdm.values import FALSE, TRUE, VOID, Exact, Value, text

_WIDTH, _CALL_WIDTH = 200, 40
_MOST_STEPS, _MOST_CHOICES = 60, 6


class Origin(NamedTuple):
    """Where the paths of a search start from."""

    session: Session
    store: Store | None  # if one was given
    command: str  # that reads the same specification, up to its expression


class Step(NamedTuple):
    call: str  # `start` for the initial state
    effects: list[str]
    choices: list[Choice]


class _Replay(NamedTuple):
    outcome: Outcome
    values: list[Value]  # of the calls that return
    counts: list[int]  # of the real choices made so far: at the start, and after each call
    disabling: list[Choice]  # the further choices that leave a deadlock


class _Broken(Failure):
    """The failure that a false `always` is, in the model of an outcome whose value is `false`."""

    def __init__(self, false: Outcome, failed: Failed) -> None:
        super().__init__(false._replayer, failed, false._witness)
        self._false = false

    @cached_property
    def _explanation(self) -> Explanation:
        return self._false._explanation


class Path:
    """Calls that one model makes in turn, from an initial state. `str` shows them step by step."""

    def __init__(self, origin: Origin, finding: Finding) -> None:
        self._origin = origin
        self._finding = finding
        self._nodes = finding.node.lineage() if finding.node else []

    @cached_property
    def calls(self) -> tuple[str, ...]:
        """The VDM text of each call. If an operation fails, it is the last."""
        calls = [*((node.action, node.row) for node in self._nodes), *filter(None, [self._finding.call])]
        return supervised(lambda: tuple(action.text(row) for action, row in calls if action))

    @cached_property
    def states(self) -> tuple[dict[str, Record], ...]:
        """The state of each module: at the start, and after each call that returns."""
        stores = [node.store for node in self._nodes]
        return supervised(lambda: tuple({one[0].module: to_python(one) for one in store if one} for store in stores))

    @cached_property
    def expression(self) -> str:
        """What `outcome` is an outcome of: the calls, and then the predicate or the state that they lead to."""
        finding, session, calls = self._finding, self._origin.session, f"[{', '.join(self.calls)}]"
        if finding.call:
            return calls
        readable = [one.definition for one in session.program.states if not (one.partial and finding.node)]
        states = [session.spelled(one.module, one.name) for one in readable]
        last = (
            finding.predicate.text if finding.predicate else states[0] if len(states) == 1 else f"[{', '.join(states)}]"
        )
        return f"let - = {calls} in {last}" if self.calls else last

    @property
    def outcome(self) -> Outcome:
        """That of `expression` in the path's model. It is a `Failure` if a call fails or an `always` is false."""
        return self._replay.outcome

    @cached_property
    def _replay(self) -> _Replay:
        try:
            return supervised(self._replayed)
        except Disagreement:
            raise IncompleteError(disagreement(self._finding.failed or (None, VOID))) from None

    def _replayed(self) -> _Replay:
        """The path's choices, made by the text of its calls. Raises `Disagreement` unless all goes as in the search."""
        finding, session, program = self._finding, self._origin.session, self._origin.session.program
        model, machine = Guided(self._guide(), explains=True), program.new_machine()
        store, values, counts = self._origin.store or machine.initial_store, [], []

        def run(call: Key) -> End:
            return imperative.run(machine, call, model, store)

        with Budget(machine).running():
            for state in program.default.states_spelled(program.parse(self.expression)):
                if not store[state.slot] and isinstance(run((program.states[state.slot - 1].initial,)), Failed):
                    break
            counts.append(len(model.decisions))
            for call, node in zip(self.calls, [*self._nodes[1:], None], strict=False):
                end = run(session.bare_call(call))
                counts.append(len(model.decisions))
                if node:
                    if not isinstance(end, Returned) or not _agrees(end.store, node.store):
                        raise Disagreement
                    store = end.store
                    values.append(end.value)
            if finding.predicate:
                run((finding.predicate.proc,))
            script, store = model.script(), self._nodes[-1].store if self._nodes else store
            for attempt in finding.disabled:
                run(attempt)
        later = list(enumerate(model.decisions))[len(script) :]
        return _Replay(self._outcome(script), values, counts, [Choice(*pair, program.module_name) for pair in later])

    def _guide(self) -> dict[Key | None, Any]:
        guide: dict[Key | None, Any] = {None: []}
        for made in [*(node.made for node in self._nodes), self._finding.made]:
            for call, choices in guide_of(made).items():
                guide[call] = guide.get(call, choices) if call else guide[None] + choices
        return guide

    def _outcome(self, script: list[int | str]) -> Outcome:
        session, (_, _, failed, _, predicate, _) = self._origin.session, self._finding
        call = session.starting(session.call(self.expression), self._origin.store)
        replayer, witness = Replayer(session.program, call, shrinks=False), by_script(script)
        found = outcome(replayer, replayer.run(witness()), witness)
        if (found.error and found.error.kind) != (failed and failed.kind):
            raise Disagreement
        if failed or not predicate:
            return found
        if found._vdm_value != (TRUE if predicate.name == "reach" else FALSE):
            raise Disagreement
        broken = Failed("always", f"`{' '.join(predicate.text.split())}` is false", predicate.proc.location)
        return found if predicate.name == "reach" else _Broken(found, broken)

    # Reports

    @property
    def _heading(self) -> str:
        finding, count = self._finding, len(self.calls)
        when = f"after {plural(count, 'call')}" if count else "at the start"
        if finding.call:
            return f"a failure {f'in call {count:,}' if count > 1 else 'in the first call'}"
        if finding.predicate and finding.predicate.name == "reach":
            return f"`{' '.join(finding.predicate.text.split())}` is reached {when}"
        return f"a failure {when}" if finding.failed or finding.predicate else f"a deadlock {when}"

    def _steps(self) -> list[Step]:
        """The start and each call, with what it changed and the choices in it that matter."""
        replay, session = self._replay, self._origin.session
        stores = [node.store for node in self._nodes]
        steps = [Step("start", field_lines(session, stores[0]) if stores else ["fails"], [])]
        for call, value, before, after in zip(self.calls, replay.values, stores, stores[1:], strict=False):
            result = [] if value is VOID else [f"gives {text.brief(value, _WIDTH, session.program.module_name)}"]
            steps.append(Step(call, result + field_lines(session, after, before), []))
        steps += [Step(self.calls[-1], ["fails"], [])] if self._finding.call else []
        initials = {one.initial for one in session.program.states}
        for choice in replay.outcome.choices:
            is_initial = choice._decision.call and choice._decision.call[0] in initials
            at = 0 if is_initial else min(bisect.bisect_right(replay.counts, choice._position), len(steps) - 1)
            steps[at].choices.append(choice)
        steps[-1].choices.extend(replay.disabling)
        return steps

    @property
    def _command(self) -> str:
        """The command that replays it."""
        found = self.outcome
        expects = " --expect true" if isinstance(found, _Broken) else ""
        return f"{self._origin.command} -e {shlex.quote(self.expression)}{expects} {report.replay_options(found)}"

    def _ending(self) -> list[str]:
        """The failure, if there is one, with its place and the values around it."""
        if not (failure := self.outcome.error):
            return []
        if isinstance(failure, _Broken):
            return [failure.message]
        return [
            str(failure),
            *failure.location.excerpt().split("\n"),
            *(f"  {one}" for one in report.circumstances(failure)),
        ]

    def _lines(self) -> list[str]:
        steps, lines = self._steps(), [self._heading]
        width, half = min(max(len(step.call) for step in steps), _CALL_WIDTH), _MOST_STEPS // 2
        digits = len(str(len(steps) - 1))
        for number, step in enumerate(steps):
            if half < number < len(steps) - half:
                lines += [f"  ... {plural(len(steps) - 2 * half - 1, 'more call')}; --json lists them"] * (
                    number == half + 1
                )
                continue
            remarks = [*step.effects, *map(report.choice_line, step.choices[:_MOST_CHOICES])]
            remarks += [f"and {plural(len(step.choices) - _MOST_CHOICES, 'more choice')}"] * (
                len(step.choices) > _MOST_CHOICES
            )
            first, *rest = [""] * (len(step.call) > width or not remarks) + remarks
            lines.append(f"  {number or '':>{digits}}  {step.call:{width}}  {first}".rstrip())
            lines += [f"  {'':{digits + width + 4}}{remark}" for remark in rest]
        return [*lines, *(f"  {line}" for line in self._ending()), f"  replay with  {self._command}"]

    def _json(self) -> dict[str, Any]:
        module = self._origin.session.program.module_name
        states = [{one[0].module: text.show(one, module) for one in node.store if one} for node in self._nodes]
        found = report.outcome_json(self.outcome)
        return {"calls": list(self.calls), "states": states, "outcome": found, "command": self._command}

    def _repr_html_(self) -> str:
        from loosely._results import html

        def rows() -> list[tuple[str, str, str]]:
            steps = self._steps()
            shown = steps if len(steps) <= _MOST_STEPS else [steps[0], Step("...", [], []), *steps[2 - _MOST_STEPS :]]
            found = [(one.call, "\n".join(one.effects), "\n".join(map(str, one.choices))) for one in shown]
            return found + [("", "\n".join(self._ending()), "")] * bool(self.outcome.error)

        return html.table(("call", "effect", "choices"), supervised(rows), self._heading)

    def __str__(self) -> str:
        return "\n".join(supervised(self._lines))

    def __repr__(self) -> str:
        return f"<Path: {self._heading}>"


def _agrees(replayed: Store, searched: Store) -> bool:
    """Whether the stores are the same, but for states that the replay has not needed yet."""
    return all(one is None or Exact((one,)) == (other,) for one, other in zip(replayed, searched, strict=True))


def fields_of(session: Session, store: Store) -> dict[str, Value]:
    """The value of each field of each state, by the name that an expression has for it."""
    return {
        session.spelled(record[0].module, field.name or f"{record[0].name}.#{position}"): record[position]
        for record in filter(None, store)
        for position, field in enumerate(record[0].fields, 1)
    }


def field_lines(session: Session, store: Store, before: Store | None = None) -> list[str]:
    """`name = value` for each field; or for each that differs from `before`, and then a large value by its change."""
    old, lines, module = fields_of(session, before or ()), [], session.program.module_name
    for name, value in fields_of(session, store).items():
        if name not in old or Exact((old[name],)) != (value,):
            change = name in old and changes.in_terms_of(f"{name}~", old[name], value, _WIDTH, module)
            lines.append(f"{name} = {change or text.brief(value, _WIDTH, module)}")
    return lines
