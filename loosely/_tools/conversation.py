"""Lines typed one after another in one model: the names that they define and, if it is kept, the state that they leave.

It holds every model that has got through all the lines, so a loose line leaves several states and a later one may rule
some out.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from loosely._results import report, tokens
from loosely._results.outcomes import Outcome, canonical, cut_off_error, outcome
from loosely._results.replay import Replayer
from loosely._results.result import Result, summary
from loosely._run.session import Session
from loosely._run.settings import Settings
from loosely._tools.explore.actions import Action, Row, operations_named
from loosely._tools.explore.moves import Mover
from loosely._tools.explore.paths import field_lines
from loosely.vdm import core
from loosely.vdm.core import Expr, Load, Proc, ops
from loosely.vdm.lower.actions import opening
from loosely.vdm.lower.context import Context
from loosely.vdm.lower.prims import NONE, item, prim
from loosely.vdm.resolve.bindings import Operation
from loosely.vdm.run.ends import CutOff, End, Failed, Returned, Store, result_of
from loosely.vdm.run.machine import Key
from loosely.vdm.run.recording import Witness
from loosely.vdm.run.steps import Configuration, Step
from loosely.vdm.run.supervisor import Budget, deadline_in, supervised
from loosely.vdm.source import SpecError, plural
from loosely.vdm.syntax import nodes
from loosely.vdm.values import NOTHING, Closure, Exact, Record, Value, order, text

_MOST_STATES, _MOST_CALLS, _WIDTH = 20, 40, 400
_MOST_EXPLAINED = 50


class _Line(NamedTuple):
    typed: str
    proc: Proc  # from the values of the `given` names, to `mk_(value, *changes)`
    given: tuple[str, ...]
    defined: tuple[str, ...]  # its value is that of the one name, or a tuple of those of several
    calls_operations: bool

    def values_in(self, value: Value) -> dict[str, Value]:
        return dict(zip(self.defined, value[1:] if len(self.defined) > 1 else [value], strict=False))


class _Branch(NamedTuple):
    """The models in which the names have these values."""

    models: Configuration
    values: dict[str, Value]


class _Moment(NamedTuple):
    lines: tuple[_Line, ...]
    branches: list[_Branch]
    has_state: bool  # whether the next kept line starts from the state that the last one left
    lost: str | None  # why some models are missing


class Conversation:
    """Each method supervises itself. One that raises leaves all as it was."""

    def __init__(self, session: Session, timeout: float | None, *, keeps: bool = False) -> None:
        self.session, self.program, self.timeout = session, session.program, timeout
        self.keeps = keeps
        self.latest: tuple[_Line, ...] = ()  # the last line that was evaluated, after those before it
        self._moments: list[_Moment] = []

    @property
    def matters(self) -> bool:
        """Whether an expression is evaluated otherwise than on its own."""
        return self.keeps or bool(self.names)

    @property
    def has_lines(self) -> bool:
        return len(self._moments) > 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._moments[-1].branches[0].values) if self._moments else ()

    @property
    def _now(self) -> _Moment:
        if not self._moments:
            self._moments.append(_Moment((), [_Branch(self.session.start(), {})], False, None))
        return self._moments[-1]

    def keep(self, keeps: bool) -> None:
        """Starts keeping the state; or stops, and forgets it."""
        if self.keeps and not keeps and self._moments:
            self._moments = [moment._replace(has_state=False) for moment in self._moments]
        self.keeps = keeps

    def back(self) -> str:
        """The last line that was kept, which is now taken back."""
        if not self.has_lines:
            raise SpecError("there is no kept line or definition to take back")
        return self._moments.pop().lines[-1].typed

    # Reading

    def is_unfinished(self, typed: str) -> bool:
        """Whether the text is the start of an expression or a definition, and not yet the whole of either."""
        try:
            supervised(lambda: self.program.parse(typed))
        except SpecError as error:
            return "found the end of the text" in error.message and not self.is_definition(typed)
        return False

    def is_definition(self, typed: str) -> bool:
        """Whether the text is a `let` or a `def` that lacks only its `in` and its body."""
        with contextlib.suppress(SpecError):
            if re.match(r"(let|def)\b", typed):
                node = supervised(lambda: self.program.parse(f"{typed}\nin nil"))
                match node:
                    case nodes.LetBe(nodes.TypeBind(type=nodes.FunctionType()), None):  # a function's body will follow
                        return False
                    case nodes.Let() | nodes.LetBe():
                        return node.body.offset > len(typed)
        return False

    def _line(self, typed: str) -> _Line:
        program, given, defined, body = self.program, self.names, tuple[str, ...](), ""
        if self.is_definition(typed):
            let = program.parse(f"{typed}\nin nil")
            assert isinstance(let, nodes.Let | nodes.LetBe)
            defined = tuple(dict.fromkeys(one.name for one in program.query(let, given).tables.introduced(let)))
            body = f"\nin mk_({', '.join(defined)})" if len(defined) > 1 else f"\nin {next(iter(defined), 'nil')}"
        node = program.parse(typed + body)
        inner = program.inner(program.entry(node, given))
        used = [one for one in program.states if one.slot in inner.slots]

        def lower(cx: Context, *args: Expr) -> Expr:
            self._forget_state(cx)
            for one in used:
                one.open(cx)
            before = [cx.temp(Load(one.slot)) for one in program.states]
            value = cx.call(inner, args)
            return prim(ops.PRODUCT, value, *(prim(_change, old, Load(slot)) for slot, old in enumerate(before, 1)))

        calls = any(isinstance(one, Operation) for one in program.query(node, given).tables.uses(node))
        return _Line(typed, program.inner(program.entry_for(node, len(given), lower)), given, defined, calls)

    def _forget_state(self, cx: Context) -> None:
        """Emits code that goes back to the initial state, unless the state is being carried on."""
        if not self._now.has_state:
            cx.emit(*(core.Update(one.slot, NONE) for one in self.program.states))

    def _in_turn(self, lines: Sequence[_Line], last: Callable[[Expr], Expr]) -> Proc:
        """The entry that runs all the lines, and gives what `last` makes of the result of the last."""

        def lower(cx: Context) -> Expr:
            values: dict[str, Expr] = {}
            for line in lines:
                result = cx.call(line.proc, [values[name] for name in line.given])
                for position, name in enumerate(line.defined, 1):
                    values[name] = item(item(result, 1), position) if len(line.defined) > 1 else item(result, 1)
            return last(result)

        return self.program.entry_for(self.program.spec.origin, 0, lower)

    def call(self, typed: str) -> Key:
        """The entry's call for the lines so far and then this one; with no text, for the latest one as it was."""
        lines = supervised(lambda: (*self._now.lines, self._line(typed))) if typed else self.latest
        self.latest = lines
        return (supervised(lambda: self._in_turn(lines, lambda result: item(result, 1))),)

    def one_model(self, typed: str, token: str) -> Outcome:
        """The outcome of `call` in the model that the token names."""
        call = self.call(typed)
        return supervised(lambda: self.session.run(call, tokens.decode(token), self.timeout))

    def evaluate(self, typed: str, settings: Settings) -> Result:
        """The outcomes of `call`, which keeps nothing."""
        call = self.call(typed)
        return supervised(lambda: self.session.evaluate(call, settings))

    # Running

    @contextlib.contextmanager
    def _budget(self) -> Iterator[None]:
        with Budget(self._now.branches[0].models.machine).running() as budget:
            budget.until(deadline_in(self.timeout))
            yield

    def say(self, typed: str) -> str:
        """The report on an expression or a definition. The models in which it returns go on, if it is one to keep."""
        return supervised(lambda: self._say(typed))

    def _say(self, typed: str) -> str:
        now, line = self._now, self._line(typed)
        self.latest = (*now.lines, line)
        found: dict[Key, tuple[End, Witness | None]] = {}
        branches, stores = list[_Branch](), set[Key]()
        with self._budget():
            for models, values in now.branches:
                step, returned = models.step((line.proc, *(values[name] for name in line.given))), list[Value]()
                for end, witness in step.transitions:
                    found.setdefault(Exact((result_of(end),)), (end, witness))
                    if isinstance(end, Returned):
                        returned.append(end.value[1])
                        stores.add(Exact(end.store))
                    models.machine.poll()
                branches += _going_on(step, line, values, returned)
        cut_offs = [end for end, _ in found.values() if isinstance(end, CutOff)]
        if len(cut_offs) == len(found):
            raise cut_off_error(cut_offs[0])
        lost = now.lost or next((one.reason for one in cut_offs), None)
        said = self._report(line, [pair for pair in found.values() if not isinstance(pair[0], CutOff)], lost)
        changes = any(isinstance(end, Returned) and any(end.value[2:]) for end, _ in found.values())
        acts = self.keeps and (line.calls_operations or changes)
        if branches and (acts or line.defined):
            self._moments.append(_Moment(self.latest, branches, self.keeps, lost))
        if acts and (len(stores) != 1 or len(found) > 1):
            return f"{said}\n\n{f'now in {_one_of(len(stores))}' if branches else 'the state stays as it was'}"
        return said

    def _report(self, line: _Line, found: list[tuple[End, Witness | None]], lost: str | None) -> str:
        (first, _), is_decided = found[0], len(found) == 1 and not lost
        entry = self._in_turn(self.latest, lambda result: result)
        replayer = Replayer(self.program, (self.program.inner(entry),), thorough=len(found) <= _MOST_EXPLAINED)
        if line.defined and is_decided and isinstance(first, Returned):
            named = [self._named(*pair) for pair in line.values_in(first.value[1]).items()]
            return "\n".join(named + self._left(outcome(replayer, first.value, None)))
        witnesses = {Exact((result_of(end),)): witness for end, witness in found}
        outcomes = [
            outcome(replayer, one, None if is_decided and not isinstance(one, Failed) else witnesses[Exact((one,))])
            for one in canonical([result_of(end) for end, _ in found])
        ]
        result, names = Result(outcomes, lost), f"{', '.join(line.defined)}: " * bool(line.defined)
        return result._reported(
            lambda: "\n\n".join([names + summary(result), *report.paragraphs(result.outcomes, state=self._left)])
        )

    def _named(self, name: str, value: Value) -> str:
        shown = text.brief(value, _WIDTH, self.program.module_name)
        return f"{name} is defined" if type(value) is Closure else f"{name} = {shown}"

    def _left(self, found: Outcome) -> list[str]:
        """A line for each field that the outcome's model has changed."""
        changes = (None, *found._result[2:])
        unchanged = tuple(record and Record((record[0], *[NOTHING] * (len(record) - 1))) for record in changes)
        return [f"leaves {line}" for line in field_lines(self.session, changes, unchanged)]

    # The state, and what can be called in it

    def state(self) -> str:
        """The report on the states that the lines allow, on the names, and on the calls that are enabled."""
        return supervised(self._state)

    def _state(self) -> str:
        with self._budget():
            opened, stores = self._opened()
            paragraphs = [
                f"in {_one_of(len(stores))}" + (f" so far, INCOMPLETE: {self._now.lost}" if self._now.lost else "")
            ]
            paragraphs += [
                "\n".join(f"  {line}" for line in field_lines(self.session, one)) for one in stores[:_MOST_STATES]
            ]
            paragraphs += [f"  ... and {len(stores) - _MOST_STATES:,} more"] * (len(stores) > _MOST_STATES)
            names = f"defined: {', '.join(self.names)}" if self.names else ""
            return "\n\n".join(filter(None, [*paragraphs, names, self._calls(opened, stores)]))

    def calls(self) -> str:
        """The report on just the calls that are enabled."""

        def job() -> str:
            with self._budget():
                return self._calls(*self._opened())

        return supervised(job)

    def _opened(self) -> tuple[list[Configuration], list[Store]]:
        """The models, once every state has a value, and their distinct stores."""

        def lower(cx: Context) -> Expr:
            self._forget_state(cx)
            return cx.call(opening(self.program.lowering), [])

        call = (self.program.inner(self.program.entry_for(self.program.spec.origin, 0, lower)),)
        steps = [branch.models.step(call) for branch in self._now.branches]
        ends = [end for step in steps for end, _ in step.transitions]
        for end in ends:
            if isinstance(end, CutOff):
                raise cut_off_error(end)
        stores = {Exact(end.store): end.store for end in ends if isinstance(end, Returned)}
        if not stores and isinstance(failed := ends[0], Failed):
            raise SpecError(f"the initial state fails: {failed.message}", failed.location)
        return [step.after() for step in steps], order.by_structure(stores.values())

    def _calls(self, opened: list[Configuration], stores: list[Store]) -> str:
        lines, remarks, mover = [], [], Mover(opened[0].machine)
        for operation in operations_named(self.session, None):
            try:
                action = Action(self.session, operation, {})
            except SpecError as error:
                remarks.append(f"{operation.name} cannot be called: {error.message}")
                continue
            rows = {Exact(row): row for store in stores for row in action.candidates(mover, store).rows}
            enabled = filter(None, (_described(action, row, opened) for row in rows.values()))
            shown = [line for line, _ in zip(enabled, range(_MOST_CALLS + 1), strict=False)]
            lines += shown[:_MOST_CALLS] + [f"  ... and more calls of {action.name}"] * (len(shown) > _MOST_CALLS)
            remarks += [f"{action.name} was tried with a few arguments only"] * bool(action.used_scopes)
            remarks += [action.cut_off.reason] if action.cut_off else []
        return "\n".join(["enabled:" if lines else "no call is enabled", *lines, *remarks])


def _one_of(count: int) -> str:
    return "one state" if count == 1 else f"one of {plural(count, 'state')}"


def _change(before: Record | None, after: Record | None) -> Record | None:
    """The state with `NOTHING` for each field that is as it was, or `None` if they all are."""
    if before is None or after is None or Exact(before) == after:
        return None
    fields = [NOTHING if Exact((old,)) == (new,) else new for old, new in zip(before[1:], after[1:], strict=True)]
    return Record((after[0], *fields))


def _going_on(step: Step, line: _Line, values: dict[str, Value], returned: list[Value]) -> list[_Branch]:
    """The branches after a step, in which the line has returned these values."""
    if not line.defined:
        return [_Branch(step.after(), values)] if returned else []
    distinct = dict.fromkeys(Exact((value,)) for value in returned)
    return [_Branch(step.after(partial(_has_value, one)), values | line.values_in(one[0])) for one in distinct]


def _has_value(wanted: Exact, end: End) -> bool:
    return isinstance(end, Returned) and wanted == end.value[1:2]


def _described(action: Action, row: Row, opened: list[Configuration]) -> str | None:
    """The line for a call, or `None` if no model enables it."""
    ends = [end for models in opened for end, _ in models.step((action.attempt, *row)).transitions]
    enabled = [end for end in ends if not action.is_disabled(end)]
    failing = sum(isinstance(end, Failed) for end in enabled)
    remarks = ["in some models"] * (len(enabled) < len(ends))
    remarks += ["fails" if failing == len(enabled) else "may fail"] * bool(failing)
    remark = f"  ({'; '.join(remarks)})" if remarks else ""
    return f"  {action.text(row)}{remark}" if enabled else None
