"""The proof for a loop: all its orders end alike, or else at one of the passes that leave it."""

from __future__ import annotations

import contextlib
import itertools
import operator
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from loosely.logic.commute import filters, overflows
from loosely.logic.commute.carried import Carried
from loosely.logic.commute.columns import (
    Split,
    Symbol,
    Unproved,
    column,
    is_known,
    mapped,
)
from loosely.logic.commute.effects import Summary
from loosely.logic.commute.interpreter import Exiting, Interpreter, Opened, Stopped, Variables
from loosely.logic.commute.pool import Pool
from loosely.logic.commute.proofs import Effects, Leaves, Proof, Prover
from loosely.logic.commute.symbols import SIZE, Done, Remaining, holding
from loosely.vdm import core
from loosely.vdm.core import ops
from loosely.vdm.run.machine import ENDINGS, Key
from loosely.vdm.values import Fault, Map, Value, exact, has_custom_equality, items
from loosely.vdm.values.order import by_structure

_way, _last = operator.attrgetter("leaving"), operator.itemgetter(-1)


class Loop(NamedTuple):
    """A loop that is about to start, with the variables that are live at its head, and those `needed` after it.

    An exit from it goes on with only those that are `caught`.
    """

    statement: core.Loop
    variables: Variables
    store: Key
    needed: list[core.Var]
    caught: list[core.Var]


class Skip(NamedTuple):
    """Where a loop may go on from, instead of its start: after `choices` that do not matter, or one that does."""

    variables: Variables
    store: Key
    choices: int | tuple[core.Site, Value]


def only_pass(loop: Loop, numbered: tuple[int, Value]) -> Skip:
    """The start of a loop in any order, with nothing waiting but this item, which comes after its position."""
    assert loop.statement.waiting
    alone = {core.items_of(loop.statement): items.Items(numbered[1:]), loop.statement.waiting: items.only_waiting(0)}
    return Skip(loop.variables | alone, loop.store, (core.one_pass(loop.statement)[0].site, numbered))


class LoopProof(Proof):
    """A `for all` or a `||`, whose `counter` is a mask of what is left; or a `while` that empties its `counter`.

    If a pass does nothing but start another such loop, the passes of that are steps too. So the element of a step is
    a position in each loop of the nest.
    """

    def __init__(self, prover: Prover, pool: Pool, start: Loop, counter: core.Var) -> None:
        super().__init__(prover, pool)
        self.start, self.loop, self.counter, self.whole = start, start.statement, counter, start.variables[counter]
        self.variables = [var for var in start.variables if var is not counter]
        self.slots = range(len(start.store))
        self.elements: list[Value] = list(
            zip(pool.whole) if self.loop.waiting else map(pool.alone, by_structure(pool.taken))
        )
        self.carried = Carried({**start.variables, **dict(enumerate(start.store))}, len(pool.whole))
        self.in_functions: set[bool] = set()
        self.inner_loops = set(_last_loops(self.loop.body)) if self.loop.waiting else set()
        self.nests: set[tuple[int, ...]] = set()  # the elements that start an inner loop
        self.choices: dict[int, tuple[core.Site, Value] | None] = {}  # by step, in a `while`
        if self.loop.waiting:
            self.sites.add(core.one_pass(self.loop)[0].site)

    def batch(self, elements: list[Value], first: int) -> list[int]:
        batch = super().batch(elements, first)
        if not self.nests:
            return batch
        outer = elements[first][:-1]
        return list(itertools.takewhile(lambda index: elements[index][:-1] == outer, batch))

    def element(self, elements: list[Value]) -> Value:
        if not self.loop.waiting:
            return super().element(elements)
        return (*elements[0][:-1], column(list(map(_last, elements))))

    def unknown_counter(self) -> Value:
        """What the counter may be before a step."""
        return Remaining(type(self.whole))

    def has_counted(self, left: Value) -> bool:
        """Whether a step that leaves this in the counter has done with its own element, and with no other."""
        return type(left) is Remaining and left.removed and not left.dropped and left.kind is type(self.whole)

    def counter_with(self, *elements: Value) -> Value:
        """The counter once steps have taken all but these."""
        return self.pool.rest(*elements)

    def take(self, interpreter: Interpreter) -> Effects | None:
        given, store = self.given(self.variables), list(self.given(self.slots).values())
        variables, interpreter.store = given | {self.counter: self.unknown_counter()}, list(store)
        try:
            ended = (
                self._nest(interpreter, variables) if self.loop.waiting else interpreter.run(self.loop.body, variables)
            )
        except Opened as opened:
            self.carried.start[opened.slot], self.carried.revised = opened.record, True
            return None
        except Exiting as exiting:
            caught = [variables.get(var) for var in self.start.caught]
            if (way := _known("exits", exiting.value, *caught, *interpreter.store)) is not None:
                raise Leaves(way) from None
            return None
        finally:
            self.choices[self.carried.batch[0]] = None if interpreter.chose_in_a_function else interpreter.choice
        if ended:
            if ended[0] is core.Return and (way := _known("returns", ended[1], *interpreter.store)) is not None:
                raise Leaves(way)
            return None
        left = {var: variables[var] for var in self.variables} | dict(enumerate(interpreter.store))
        if not self.loop.waiting:
            before, now = given | dict(enumerate(store)), left | {self.counter: variables[self.counter]}
            if any(is_known(new) and new is not before.get(name) for name, new in now.items()):
                self._look_for_end(interpreter, variables)
            if not self.has_counted(variables[self.counter]):
                raise Unproved("a pass does not take one element from the set")
        self.in_functions.add(interpreter.chose_in_a_function)
        return self.changes(left)

    def _look_for_end(self, done: Interpreter, variables: Variables) -> None:
        """Raises `Leaves` if the loop's test is false after this pass, however much is left of the set."""
        test = next(self.loop.body[: at + 1] for at, one in enumerate(self.loop.body) if _is_test(one))
        least, most = self.sizes
        ways = set()
        for sizes in (least, least), (least + 1, most):
            after, copy = Interpreter(self, [], done.element), dict(variables)
            after.bounds[SIZE], after.store, after.chosen = sizes, list(done.store), done.chosen
            try:
                if not after.run(test, copy) or after.forks:
                    return
            except (Unproved, Stopped, Opened, *ENDINGS):
                self.machine.model.active.clear()
                return
            ways.add(_known("ends", *[copy[var] for var in self.start.needed], *after.store))
        if None not in ways and (len(ways) == 1 or len(self.carried.batch) > 1):
            raise Leaves(ways.pop())

    def failing(self, error: BaseException) -> Hashable:
        return ("fails", self.carried.batch[0]) if isinstance(error, Fault) else None

    def _nest(self, interpreter: Interpreter, variables: Variables) -> tuple[type, Value] | None:
        """What leaves the nest, if anything, once one pass of each of its loops has been taken."""
        given, store, loop, local = dict(variables), list(interpreter.store), self.loop, Variables()
        interpreter.inner_loops = self.inner_loops
        for position in interpreter.element:
            (choice, body), listed = core.one_pass(loop), variables[core.items_of(loop)].items
            variables[choice.target] = holding((position, mapped(listed.__getitem__, position)))
            ended = interpreter.run(body, variables)
            if any(variables[var] is not value for var, value in local.items() if var.mutable):
                raise Unproved
            if not ended or ended[0] is not core.Loop:
                return ended
            loop, local = ended[1], {var: value for var, value in variables.items() if var not in given}
            untouched = all(variables[var] is given[var] for var in self.variables) and all(
                map(operator.is_, store, interpreter.store)
            )
            if (
                not untouched
                or interpreter.forks
                or interpreter.checks
                or any(isinstance(one, Symbol) for one in local.values())
            ):
                raise Unproved
        if len(self.carried.batch) > 1:
            raise Split(self.carried.batch)
        if interpreter.element not in self.nests:
            assert loop.waiting
            self.nests.add(interpreter.element)
            self.elements += [(*interpreter.element, one) for one in items.positions(variables[loop.waiting])]
        return None

    def result(self) -> list[Skip]:
        steps = self.steps(self.elements)
        try:
            final = self.final(steps)
        except Unproved:
            if self.loop.waiting and not (self.nests or self.assumes_no_brands) and any(step.ends for step in steps):
                with contextlib.suppress(Unproved):
                    return [self._up_to(overflows.first_to_leave(steps, self.carried.at), steps)]
            raise
        leaving = dict(zip(map(_way, reversed(steps)), reversed(range(len(steps))), strict=True))  # the first of each
        leaving.pop(None, None)
        if leaving:
            return [self._only_step(index) for index in sorted(leaving.values())]
        if len(self.in_functions) > 1:
            raise Unproved
        rest = 0 if self.loop.waiting else self.counter_with()
        variables = {var: final[var] for var in self.variables} | {self.counter: rest}
        choices = 0 if True in self.in_functions else len(self.elements) - len(self.nests) - 1
        return [Skip(variables, tuple(final[slot] for slot in self.slots), choices)]

    def _up_to(self, index: int, steps: list[Summary]) -> Skip:
        """The loop after the steps that come before this one in the ordinary run, with nothing else left to do."""
        before = self.final([Summary(step.effects, []) for step in steps[:index]])
        variables = self._only_step(index).variables
        changed = {var: before[var] for var in self.variables if var is not core.items_of(self.loop)}
        return Skip(variables | changed, tuple(before[slot] for slot in self.slots), min(index + 1, len(steps) - 1))

    def _only_step(self, index: int) -> Skip:
        """The start of the loop, with nothing left for it to do but this step."""
        element, start = self.elements[index], self.start
        if self.loop.waiting:
            return only_pass(start, (element[0], start.variables[core.items_of(self.loop)].items[element[0]]))
        if not (choice := self.choices[index]):
            raise Unproved("it ends early, at an element that a function or a pattern chooses")
        return Skip(start.variables | {self.counter: self.counter_with(*element)}, start.store, choice)


class FillingProof(LoopProof):
    """A `while` that chooses from `s \\ done`, and adds the element to `done`. That is its `counter`."""

    def unknown_counter(self) -> Value:
        return Done(self.whole)

    def has_counted(self, left: Value) -> bool:
        return type(left) is Done and left.added

    def counter_with(self, *elements: Value) -> Value:
        return self.whole | self.pool.taken.difference(elements)


def still_to_do(loop: Loop) -> dict[core.Var, frozenset[Value]]:
    """For each variable that the loop takes away from a set or a domain, as in `s \\ done`, what that leaves now."""
    found, statements = {}, list(core.statements(loop.statement.body))
    held = {
        one.target: one.value for one in statements if type(one) is core.Assign and one.target not in loop.variables
    }
    for source, var in itertools.chain.from_iterable(map(_differences, statements)):
        match held.get(source.var, source) if type(source) is core.Ref else source:
            case core.Ref(whole) | core.Prim(_, (core.Ref(whole),)) if var.mutable:
                every, done = loop.variables.get(whole), loop.variables.get(var)
                are_sets = type(every) in (frozenset, Map) and type(done) is frozenset
                if are_sets and not has_custom_equality((every, done)):
                    found[var] = frozenset(loop.variables[whole]) - loop.variables[var]
    return {var: rest for var, rest in found.items() if len(rest) > 1}


def _differences(statement: core.Stmt) -> Iterator[tuple[core.Expr, core.Var]]:
    """Each set in the statement with the variable that is taken away from it, by `\\` or by `be st`."""
    if type(statement) is core.Choose and (var := filters.excluded_set(statement.site)):
        yield statement.source, var
    for expression in core.expressions(statement):
        match expression:
            case core.Prim(op, (source, core.Ref(var))) if op is ops.BINARY["\\"]:
                yield source, var


def _known(*parts: Value) -> Hashable:
    """A key for these values, or `None` if any depends on earlier steps."""
    return mapped(lambda *known: exact(known), *parts) if all(map(is_known, parts)) else None


def _is_test(statement: core.Stmt) -> bool:
    return type(statement) is core.Break or (type(statement) is core.If and [*map(type, statement.yes)] == [core.Break])


def _last_loops(block: core.Block) -> Iterator[int]:
    """The identities of the loops in any order after which the block has nothing left to do."""
    for last in block[-1:]:
        if type(last) is core.If or (type(last) is core.Loop and last.waiting):
            if type(last) is core.Loop:
                yield id(last)
            for inner in core.blocks(last):
                yield from _last_loops(inner)
