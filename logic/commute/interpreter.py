"""Runs one step of a fold or a loop on a known element and unknown accumulators, by interpreting the core."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Protocol

from loosely.logic.commute import filters
from loosely.logic.commute.columns import (
    Column,
    Symbol,
    Unproved,
    is_known,
    mapped,
    members,
    refuse,
)
from loosely.logic.commute.pool import Passing, Pool
from loosely.logic.commute.rules import difference, rule_for
from loosely.logic.commute.symbols import (
    SIDES,
    Accumulated,
    Done,
    Entries,
    Half,
    Place,
    Remaining,
    SymbolicPath,
    alike,
    holding,
)
from loosely.vdm import core, library
from loosely.vdm.core import Block, Expr, Proc, Var, ops
from loosely.vdm.run import models
from loosely.vdm.run.machine import Key, Machine
from loosely.vdm.values import NOTHING, Boolean, Closure, Map, Value, order
from loosely.vdm.values.items import positions

Variables = dict[Var, Value]
Evaluator = Callable[["Interpreter", Variables], Value]
Evaluators = dict[int, tuple[Evaluator, Expr]]  # by the identity of the expression, which each entry keeps alive
Checks = dict[tuple[Place, int], core.For]  # loops that check the type of each element, by place and by identity
_TWO_NAMES = [core.Pattern("name", slot=0), core.Pattern("name", slot=1)]
_QUICKER = {*ops.ON_INTEGERS.values(), *ops.ON_NUMBERS.values(), ops.OVERRIDE_MAP}  # each name ends as in VDM
_DEEPEST = 20  # of calls that are interpreted


class Stopped(Exception):
    """The path has exited, or failed in a way that depends on earlier steps."""


class Exiting(Stopped):
    """The path exits with this value, and nothing within the step handles that."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Opened(Exception):
    """The step is the first to use a module's state."""

    def __init__(self, slot: int, record: Value) -> None:
        self.slot, self.record = slot, record


class Setting(Protocol):
    """What the paths of one proof share."""

    machine: Machine
    depth: int
    pool: Pool
    evaluators: Evaluators
    scans: dict[int, filters.Scan]  # by the identity of the loop

    def read(self, entries: Entries, key: Value) -> Value:
        """A map's entry as it was before the step, or `NOTHING`."""

    def call(self, interpreter: Interpreter, key: Key) -> Value:
        """A call's result, or `NOTHING` to have it interpreted."""

    def guess(self) -> None:
        """Notes that the code which follows is perhaps run by no model."""


class Interpreter(SymbolicPath):
    """One path through one step. Its `element` is a set or a map of one element, or positions in a nest of loops."""

    def __init__(self, setting: Setting, script: list[bool], element: Value) -> None:
        super().__init__(script, setting.pool, setting.read)
        self.setting = setting
        self.machine = setting.machine
        self.element = element
        self.call = setting.call
        self.evaluators = setting.evaluators
        self.site: core.Site | None = None  # at which the element is chosen, or the collection is halved
        self.choice: tuple[core.Site, Value] | None = None  # of the element, with its alternative, if that is known
        self.checks: Checks = {}  # that this path takes to hold of what the places held before the step
        self.halved = False
        self.inner_loops: Collection[int] = ()  # by identity: those whose passes are steps of their own
        self.store: list[Value] = []
        self.calls: list[Proc] = []
        self.chose_in_a_function = False
        self.picks: list[tuple[Key, Value]] = []  # the function calls that chose the element, with their results
        self.recursions: list[Key] = []  # of a fold

    def fork(self) -> bool:
        if not self.forks:
            self.setting.guess()
        return super().fork()

    def invoke(self, key: Key) -> Value:
        proc, *arguments = key
        if len(self.calls) > _DEEPEST or (proc.slots and not proc.stateful):
            raise Unproved
        self.calls.append(proc)
        ended = self.run(proc.body, dict(zip([*proc.captures, *proc.params], arguments, strict=True)))
        self.calls.pop()
        return ended[1] if ended else None

    def _interpreted(self, key: Key) -> Value:
        """The call's result. A function that has chosen the element gives the same again for the same arguments."""
        for earlier, result in self.picks:
            if len(key) == len(earlier) and all(map(alike, key, earlier)):
                return result
        site, result = self.site, self.invoke(key)
        if self.site is not site and key[0].underdetermined and not key[0].stateful:
            self.picks.append((key, result))
        return result

    def run(self, block: Block, variables: Variables) -> tuple[type, Value] | None:
        """What ends the block early, if anything: a `Return`, a `Break`, or one of the `inner_loops`."""
        for statement in block:
            ended = None
            if type(statement) is core.Assign:
                value = self.value(statement.value, variables)
                if statement.target:
                    variables[statement.target] = value
            elif type(statement) is core.If:
                ended = self.run(statement.yes if self.value(statement.test, variables) else statement.no, variables)
            elif type(statement) is core.Return:
                return core.Return, self.value(statement.value, variables)
            elif type(statement) is core.Break:
                return core.Break, None
            else:
                ended = self._rarer(statement, variables)
            if ended:
                return ended
        return None

    def _rarer(self, statement: core.Stmt, variables: Variables) -> tuple[type, Value] | None:
        match statement:
            case core.Call(target, callee, args):
                head = self.closed(callee, (), variables) if isinstance(callee, Proc) else self.value(callee, variables)
                key = (*_known(head), *[self.value(arg, variables) for arg in args])
                result = self.call(self, key)
                variables[target] = self._interpreted(key) if result is NOTHING else result
            case core.Update(slot, expression):
                if self.store[slot] is None and slot != library.SLOT:
                    raise Opened(slot, self.value(expression, variables))
                self.store[slot] = self.value(expression, variables)
            case core.Choose(target, certain):
                variables[target], variables[certain] = self._choose(statement, variables)
            case core.For(_, core.Prim(ops.TO_CHECK, (core.Ref(whole), _))) if isinstance(variables[whole], Symbol):
                self.check_elements(statement, variables[whole])
            case core.For(target, items, body, gathers, collection):
                if type(source := self.value(items, variables)) is not Remaining:
                    return self._each(target, source, body, gathers, collection, variables)
                self._scan(statement, source, variables)
            case core.Loop(body, _, waiting):
                if (
                    id(statement) in self.inner_loops
                    and not self.calls
                    and waiting
                    and len(positions(_known(variables[waiting]))) > 1
                ):
                    return core.Loop, statement
                while not (ended := self.run(body, variables)):
                    self.machine.poll()
                return None if ended[0] is core.Break else ended
            case core.Yield(gathers, expression):
                variables[gathers] = [*_listed(variables[gathers]), _for_each(self.value(expression, variables))]
            case core.Fail(error):
                raise self._failure(error, variables)
            case core.Exit(expression):
                raise self._exit(expression, variables)
            case core.Try(body):
                try:
                    return self.run(body, variables)
                except Exiting:  # a proof holds only if no order reaches the handler
                    raise Stopped from None
            case _:
                raise Unproved
        return None

    def _exit(self, expression: Expr, variables: Variables) -> Stopped:
        try:
            return Exiting(self.value(expression, variables))
        except Unproved:
            return Stopped()

    def _failure(self, error: Expr, variables: Variables) -> Exception:
        """The error, if the step fails with it in every order, or else `Stopped`."""
        try:
            failure = Stopped() if self.forks else self.value(error, variables)
        except Unproved:
            return Stopped()
        return failure if isinstance(failure, Exception) else Unproved()

    def check_elements(self, loop: core.For, whole: Value) -> None:
        """Runs a loop of a type check. Of an accumulator, it takes only the elements that this step has added."""
        elements = whole
        if type(whole) is Entries:
            self.checks[whole.place, id(loop)], elements = loop, whole.written
        elif type(whole) is Accumulated and whole.kind is frozenset:
            self.checks[whole.place, id(loop)], elements = loop, whole.amount if whole.operation == "union" else ()
        assert isinstance(loop.items, core.Prim)
        checked, _ = loop.items.args
        assert isinstance(checked, core.Ref)
        if self._each(loop.target, elements, loop.body, None, tuple, {checked.var: whole}):
            raise Stopped

    def _each(
        self, target: Var, items: Value, body: Block, gathers: Var | None, collection: type, variables: Variables
    ) -> tuple[type, Value] | None:
        if gathers:
            variables[gathers] = []
        for variables[target] in members(_for_each(items)):
            self.machine.poll()
            if ended := self.run(body, variables):
                if ended[0] is core.Return:
                    return ended
                break
        if gathers:
            variables[gathers] = mapped(lambda *found: collection(found), *variables[gathers])
        return None

    def _scan(self, loop: core.For, source: Remaining, variables: Variables) -> None:
        """Runs a quantifier or a comprehension over what is left of the set."""
        setting, pool = self.setting, self.pool
        if source.kind is not frozenset or type(loop.items) is not core.Prim or not loop.items.location:
            raise Unproved("it goes through all that is left of the collection")
        if loop.gathers and (excluded := filters.sole_excluded(loop)) and not pool.has_custom_equality:
            element = self.value(excluded, variables)
            if self.chosen and is_known(element):
                variables[loop.gathers] = difference(self, source, mapped(lambda one: frozenset((one,)), element))
                return
        if id(loop) not in setting.scans:
            setting.scans[id(loop)] = filters.scan_of(loop, variables, loop.items.location)
        test, result, decided = setting.scans[id(loop)]
        call = (test, *filters.captured(test, variables, pool))
        passing = self._passing(call, source, lambda element: self.machine.apply(setting.depth, (*call, element)))
        if not (result and (passing.left_over or not passing.taken)):
            pool.require_all_taken(passing)
        taken = Remaining(frozenset, removed=source.removed, dropped=len(pool.left_over))
        if loop.gathers:
            variables[loop.gathers] = taken
        elif result and (passing.left_over or (passing.taken and not self.below(taken.size, 0, strictly=False))):
            variables[result] = decided

    def _passing(self, call: Key, source: Remaining, test: Callable[[Value], bool]) -> Passing:
        return self.pool.passing(self.machine.key(*call), test, filtered=bool(source.dropped))

    def closed(self, proc: Proc, args: tuple[Expr, ...], variables: Variables) -> Key:
        return (proc, *[variables[var] for var in proc.captures], *[self.value(arg, variables) for arg in args])

    def value(self, expression: Expr, variables: Variables) -> Value:
        if type(expression) is core.Ref:
            return variables[expression.var]
        if id(expression) not in self.evaluators:
            self.evaluators[id(expression)] = _evaluator(expression), expression
        return self.evaluators[id(expression)][0](self, variables)

    def _choose(self, choice: core.Choose, variables: Variables) -> models.SiteAlternative:
        """The alternative that is taken. The one real choice that a step may make is that of its element."""
        site, source = choice.site, self.value(choice.source, variables)
        inputs = tuple(_known(self.value(one, variables)) for one in choice.inputs)
        if site.test and site.test.stateful:
            raise Unproved("its filter reads the state")
        tested = site.test
        if (var := filters.excluded_set(site)) and type(done := variables.get(var)) is Done:
            source, tested = difference(self, source, done), None
        if not isinstance(source, Symbol):
            captured = tuple(map(_known, self.closed(site.test, (), variables)[1:])) if site.test else ()
            return self.machine.model.choose(self.machine, 0, site, source, inputs, captured)
        if type(source) is not Remaining or source.removed or self.chosen or self.halved or self.recursions:
            raise Unproved("a step makes a further choice")
        self.site = site
        if source.kind is tuple:
            return self._halves(site, source), True
        self.chosen, self.chose_in_a_function = self.element, any(proc.underdetermined for proc in self.calls)
        alone = self.alone(source)
        test = (tested, *filters.captured(tested, variables, self.pool)) if tested else ()
        if site.elements is not order.ascending:
            found = self._split(site, source, alone, inputs)
            if (self.pool.left_over and not source.dropped) or (test and self.call(self, (*test, found)) is not True):
                raise Unproved("it filters the matches of a pattern")
            return found, True
        if test or site.pattern or (self.pool.left_over and not source.dropped):
            passing = self._passing((site, *test, *inputs), source, lambda one: self._passes(site, test, inputs, one))
            self.pool.require_all_taken(passing)
        self.choice = site, self._sole_match(site, alone, inputs) if site.pattern else next(iter(members(alone)))
        return self.choice[1], True

    def _passes(self, site: core.Site, test: Key, inputs: Key, element: Value) -> bool:
        """Whether the site may choose the element."""
        found = list(models.candidates(self.machine, site, frozenset((element,)), inputs))
        return any(not test or self._verdict((*test, one)) for one in found)

    def _verdict(self, test: Key) -> bool:
        if (verdict := self.call(self, test)) is NOTHING:
            raise Unproved("its filter makes a choice")
        return bool(verdict)

    def _halves(self, site: core.Site, source: Remaining) -> Value:
        """The bindings of `left union right` or `left ^ right`, where neither can be empty."""
        pattern = site.pattern
        if not pattern or site.test or site.elements(()) != ((),) or [*pattern.parts] != _TWO_NAMES:
            raise Unproved
        if pattern.kind != ("^" if source.kind is tuple else "union") or source.kind is Map:
            raise Unproved
        if not pattern.least:
            raise Unproved("its pattern may split off an empty part, which `--splits nonempty` rules out")
        self.chosen, self.halved = None, True
        return holding(tuple(Half(side, source.kind) for side in SIDES))

    def _sole_match(self, site: core.Site, alone: Value, inputs: Key) -> Value:
        """The element's one match. A pattern with an ignored part has no proof: two elements could match alike."""
        assert site.pattern
        if any(part.kind == "ignore" for part in _subpatterns(site.pattern)):
            raise Unproved("its pattern ignores a part of the element, so two elements could match alike")
        return self._match(site, alone, inputs)

    def _match(self, site: core.Site, alone: Value, inputs: Key) -> Value:
        def sole(one: Value) -> Value:
            found = list(models.candidates(self.machine, site, one, inputs))
            return found[0] if len(found) == 1 else refuse()

        return mapped(sole, alone)

    def _split(self, site: core.Site, source: Remaining, alone: Value, inputs: Key) -> Value:
        """The bindings of `{x} union rest` or `{key |-> item} munion rest`, either way round, or of two halves."""
        pattern = site.pattern
        if not pattern or pattern.kind != ("munion" if source.kind is Map else "union") or site.elements(()) != ((),):
            raise Unproved
        if [*pattern.parts] == _TWO_NAMES:
            return self._halves(site, source)
        one, rest = sorted(pattern.parts, key=lambda part: part.size is None)
        if (
            one.size != 1
            or rest.kind not in ("name", "ignore")
            or any(p.kind == rest.kind and p.slot == rest.slot for p in _subpatterns(one))
        ):
            raise Unproved
        bound = list(members(self._match(site, alone, inputs)))
        if rest.kind == "name":
            bound[rest.slot] = Remaining(source.kind, removed=True, dropped=source.dropped)
        return holding(tuple(bound))


def _evaluator(expression: Expr) -> Evaluator:
    match expression:
        case core.Ref(var):
            return lambda _, variables: variables[var]
        case core.Const(value):
            return lambda _, __: value
        case core.Load(slot):
            return lambda interpreter, _: interpreter.store[slot]
        case core.Close(proc, args):
            if proc.stateful:
                raise Unproved
            return lambda s, v: mapped(lambda *parts: Closure(parts), *map(_for_each, s.closed(proc, args, v)))
        case core.Prim(_, args):
            return _primitive(expression, list(map(_evaluator, args)))


def _primitive(prim: core.Prim, parts: list[Evaluator]) -> Evaluator:
    """The evaluator of an operator on these operands. Conditionals and connectives evaluate only those they need."""
    op = prim.op
    if op is ops.CONDITIONAL:
        return lambda s, v: parts[1](s, v) if parts[0](s, v) else parts[2](s, v)
    if op is ops.IN_PROOF:
        return lambda s, _: not s.machine.offers  # an observed result is its call's only one
    if op in (ops.ALL, ops.SOME):
        combine = all if op is ops.ALL else any
        return lambda s, v: combine(part(s, v) for part in parts)
    function, rule = op.function, rule_for(op)
    where = f" at {prim.location}" if prim.location else ""
    name = op.name.split()[-1] if op in _QUICKER else op.name if op.signature else None
    complaint = f"`{name}`{where}" if name else f"a step{where}"

    def evaluate(interpreter: Interpreter, variables: Variables) -> Value:
        operands, symbolic = [], False
        for part in parts:
            operand = part(interpreter, variables)
            if isinstance(operand, Symbol):
                if operand.kind is Boolean:
                    operand = interpreter.decided(operand)
                elif type(operand) is not Column:
                    symbolic = True
            operands.append(operand)
        if not symbolic:
            return mapped(function, *operands)
        try:
            return rule(interpreter, *operands)
        except Unproved as error:
            raise Unproved(*error.args or [f"{complaint} works on a value that depends on the order"]) from None

    return evaluate


def _subpatterns(pattern: core.Pattern) -> list[core.Pattern]:
    return [pattern, *(inner for part in pattern.parts for inner in _subpatterns(part))]


def _known(value: Value) -> Value:
    if isinstance(value, Symbol):
        raise Unproved
    return value


def _for_each(value: Value) -> Value:
    """The value, which must be known for each element of the batch."""
    return value if is_known(value) else refuse()


def _listed(gathered: Value) -> list[Value]:
    """What the step's own comprehension has gathered. That of one outside it is no list, and its order matters."""
    if type(gathered) is not list:
        raise Unproved
    return gathered
