"""What a path has assumed of its unknown numbers, and the goals that add to that or ask about it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from loosely.logic.conjunction import FAIL, STATE, Primitive, Relation, once, only
from loosely.logic.constraints import formulas
from loosely.logic.constraints.formulas import Assignment, Bound, Formula, Quantity, Term
from loosely.logic.terms import LogicVar, State
from loosely.vdm.values import NOTHING, Fault
from loosely.vdm.values.types import Type

if TYPE_CHECKING:
    from loosely.logic.constraints.solver import Solver

T = TypeVar("T")
CONDITION = LogicVar()  # in a state: its `Condition`
SEEKS_FAILURES = LogicVar()  # in a state: whether the paths that fail are wanted too
_FORK_EFFORT = 400_000  # of the solver; a side that this does not rule out is followed


class Effort:
    """The solver of a search, and a count of the work done. Limits are counts, so each run does the same."""

    def __init__(self, poll: Callable[[], None]) -> None:
        self.poll = poll
        self.work = 0

    def tick(self) -> None:
        self.work += 1
        self.poll()

    def spend(self, work: int) -> None:
        for _ in range(work):
            self.tick()

    @functools.cached_property
    def solver(self) -> Solver:
        from loosely.logic.constraints.solver import Solver  # a run with no unknown number imports no Z3

        return Solver(self.spend)

    def rest(self) -> None:
        """Frees the solver, which takes 17 MB and holds nothing that the next question cannot rebuild."""
        vars(self).pop("solver", None)


class Condition:
    """A formula, and all those that were assumed `earlier`."""

    __slots__ = ("depth", "earlier", "effort", "fixed", "formula", "is_linear", "witness")

    def __init__(self, effort: Effort, formula: Formula = True, earlier: Condition | None = None) -> None:
        self.effort = effort
        self.formula = formula
        self.earlier = earlier
        self.depth: int = earlier.depth + 1 if earlier else 0
        self.is_linear: bool = not earlier or (earlier.is_linear and getattr(formula, "is_linear", True))
        self.witness: Assignment | bool | None = None if earlier else Assignment()  # `False` if there is none
        self.fixed: Mapping[Term, Any] = earlier.fixed if earlier else {}  # the variables that equal a constant
        match formula:
            case Term(operator="=", operands=(int(constant), Term(operator="variable") as variable)):
                self.fixed = {**self.fixed, variable: constant}

    def plus(self, formula: Formula) -> Condition:
        return self if formula is True else Condition(self.effort, formula, self)

    def simplified(self, quantity: Quantity) -> Quantity:
        """The number that it has been assumed to equal, if that is plain to see; else the same."""
        if not isinstance(quantity, Term):
            return quantity
        variable, constant = formulas.offset(quantity)
        return formulas.add(self.fixed[variable], constant) if variable in self.fixed else quantity

    def solved(self, effort: int) -> Assignment | bool | None:
        """Values that meet it; `False` if there are none; `None` if this effort does not tell."""
        if self.witness is None:
            self.witness = self._inherited()
        if self.witness is None:
            self.witness = self.effort.solver.check(self, effort)
        return self.witness

    def _inherited(self) -> Assignment | bool | None:
        """The witness of an earlier condition, if it meets the later formulas too."""
        later, known = [], self
        while known.witness is None and known.earlier:
            later.append(known.formula)
            known = known.earlier
        if not isinstance(witness := known.witness, Assignment) or False in later:
            return False
        return witness if all(witness[one] for one in reversed(later) if isinstance(one, Term)) else None

    @property
    def may_hold(self) -> bool:
        return self.solved(_FORK_EFFORT) is not False


def assuming(state: State, formula: Formula) -> State:
    return state if formula is True else {**state, CONDITION: state[CONDITION].plus(formula)}


async def assumeo(formula: Formula) -> None:
    """The formula holds. The solver is asked whether it can only at the next fork."""
    if formula is not True:
        await (FAIL if formula is False else Primitive(lambda state: [(None, assuming(state, formula))]))


async def forko(formula: Formula) -> bool:
    """Whether the formula holds: a disjunction of the two answers, less one that cannot be."""
    if not isinstance(formula, Term):
        return formula

    def sides(state: State) -> list[tuple[bool, State]]:
        both = [(True, assuming(state, formula)), (False, assuming(state, formulas.negation(formula)))]
        possible = [side for side in both if side[1][CONDITION].may_hold] if state[CONDITION].may_hold else []
        return [(possible[0][0], state)] if len(possible) == 1 else possible

    return await Primitive(sides)


async def requireo(formula: Formula, kind: str, message: str) -> None:
    """The formula holds, or else the model fails."""
    if isinstance(formula, Term) and not (await STATE)[SEEKS_FAILURES]:
        await assumeo(formula)
    elif not await forko(formula):
        raise Fault(kind, message)


async def variableo(sort: str, low: Bound = None, high: Bound = None, declared: Type | None = None) -> Term:
    """A new unknown number, within these bounds, or a new unknown truth value."""
    variable, within = await once(lambda: formulas.variable(sort, low, high))
    variable.type = declared
    await assumeo(within)
    return variable


def supposing(formula: Formula, relation: Relation[Any]) -> Primitive[Any]:
    """What the relation gives wherever the formula holds, if that takes no fork and cannot fail; else `NOTHING`."""

    def answers(state: State) -> list[tuple[Any, State]]:
        supposed = {**assuming(state, formula), SEEKS_FAILURES: True}
        return [(only(relation, supposed, state[CONDITION].effort.tick), state)]

    return Primitive(answers)


async def providedo(guard: Formula, relation: Relation[T]) -> tuple[Formula, Any]:
    """What the relation gives where the guard holds, and when that is. It forks only if it has to."""
    if isinstance(guard, Term) and (value := await supposing(guard, relation)) is not NOTHING:
        return guard, value
    return (True, await relation) if await forko(guard) else (False, False)


async def ando(first: Formula, second: Relation[Formula]) -> Formula:
    """`first and second`, where the second is tried only if the first holds."""
    return formulas.all_of(await providedo(first, second))


async def oro(first: Formula, second: Relation[Formula]) -> Formula:
    """`first or second`, where the second is tried only if the first does not hold."""
    return formulas.implication(*await providedo(formulas.negation(first), second))
