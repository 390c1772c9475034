"""Terms over unknown numbers and truth values. Each function here gives a plain number or boolean where it can.

Only solver.py knows Z3. A term holds nothing of a specification's text.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from loosely.vdm.values import numbers
from loosely.vdm.values.numbers import Number
from loosely.vdm.values.types import Type

Bound = Number | None  # `None` where there is none


class Term:
    """It equals only itself. Its `sort` is `bool`, `int` or `real`, and a number lies from `low` to `high`."""

    __slots__ = ("high", "is_linear", "low", "operands", "operator", "sort", "type")

    def __init__(self, name: str, operands: tuple[Any, ...], sort: str, low: Bound = None, high: Bound = None) -> None:
        self.operator = name  # a key of `MEANINGS`, or `variable`
        self.operands = operands
        self.sort = sort
        self.low = low
        self.high = high
        self.type: Type | None = None  # of a variable: the declared type that it is known to have
        unknown = [one for one in operands if type(one) is Term]
        multiplies = len(unknown) > 1 if name == "*" else name in ("/", "div", "mod") and type(operands[1]) is Term
        self.is_linear: bool = not multiplies and all(one.is_linear for one in unknown)


Formula = Term | bool
Quantity = Term | Number


def variable(sort: str, low: Bound = None, high: Bound = None) -> tuple[Term, Formula]:
    """A new variable, and the formula that keeps it within its bounds."""
    made = Term("variable", (), sort, low, high)
    pairs = [pair for pair in ((low, made), (made, high)) if None not in pair]
    return made, all_of(Term("<=", pair, "bool") for pair in pairs)


def _range(a: Quantity) -> tuple[Bound, Bound]:
    return (a.low, a.high) if isinstance(a, Term) else (a, a)


def is_integer(a: Quantity) -> bool:
    return a.sort == "int" if isinstance(a, Term) else type(a) is int


def _sort(*operands: Quantity) -> str:
    return "int" if all(map(is_integer, operands)) else "real"


def _both(function: Callable[[Any, Any], Any], a: Bound, b: Bound) -> Bound:
    return None if a is None or b is None else function(a, b)


def offset(a: Term) -> tuple[Term, Number]:
    """The term as another one plus a constant."""
    return a.operands if a.operator == "+" and not isinstance(a.operands[1], Term) else (a, 0)


# Arithmetic


def add(a: Quantity, b: Quantity) -> Quantity:
    if not isinstance(a, Term):
        return add(b, a) if isinstance(b, Term) else numbers.add(a, b)
    if not isinstance(b, Term):
        a, earlier = offset(a)
        if (b := numbers.add(earlier, b)) == 0:
            return a
    return Term(
        "+", (a, b), _sort(a, b), *(_both(operator.add, *ends) for ends in zip(_range(a), _range(b), strict=True))
    )


def subtract(a: Quantity, b: Quantity) -> Quantity:
    return add(a, multiply(b, -1))


def multiply(a: Quantity, b: Quantity) -> Quantity:
    if not isinstance(a, Term):
        return multiply(b, a) if isinstance(b, Term) else numbers.multiply(a, b)
    if isinstance(b, Term):
        return Term("*", (a, b), _sort(a, b), 0 if at_most(0, a) is at_most(0, b) is True else None)
    ends = [_both(operator.mul, end, b) for end in _range(a)]
    return a if b == 1 else 0 if b == 0 else Term("*", (a, b), _sort(a, b), *(ends if b > 0 else ends[::-1]))


def divide(a: Quantity, b: Quantity) -> Quantity:
    return Term("/", (a, b), "real") if isinstance(b, Term) else multiply(a, numbers.divide(1, b))


def absolute(a: Quantity) -> Quantity:
    found = conditional(at_most(0, a), a, multiply(a, -1))
    if isinstance(found, Term) and found.operator == "if" and found is not a:
        found.low = 0
    return found


def floor(a: Quantity) -> Quantity:
    if not isinstance(a, Term):
        return math.floor(a)
    return a if a.sort == "int" else Term("floor", (a,), "int", *(end and math.floor(end) for end in _range(a)))


def div(a: Quantity, b: Quantity) -> Quantity:
    """VDM's `div`, which rounds towards zero. The solver's agrees with it only from zero up."""
    low = 0 if at_most(0, a) is at_most(0, b) is True else None
    return conditional(
        at_most(0, a), Term("div", (a, b), "int", low), multiply(Term("div", (multiply(a, -1), b), "int"), -1)
    )


def rem(a: Quantity, b: Quantity) -> Quantity:
    return conditional(at_most(0, a), _remainder(a, b), multiply(_remainder(multiply(a, -1), b), -1))


def mod(a: Quantity, b: Quantity) -> Quantity:
    """VDM's `mod`, which has the sign of the divisor. The solver's is never negative."""
    return conditional(at_most(0, b), _remainder(a, b), multiply(_remainder(multiply(a, -1), b), -1))


def _remainder(a: Quantity, b: Quantity) -> Term:
    return Term("mod", (a, b), "int", 0, None if isinstance(b, Term) else max(b, -b) - 1)


def conditional(test: Formula, yes: Quantity, no: Quantity) -> Quantity:
    if not isinstance(test, Term):
        return yes if test else no
    (low, high), (other_low, other_high) = _range(yes), _range(no)
    return Term("if", (test, yes, no), _sort(yes, no), _both(min, low, other_low), _both(max, high, other_high))


def count(tests: Iterable[Formula]) -> Quantity:
    """How many of them hold."""
    listed = list(tests)
    unknown = tuple(test for test in listed if isinstance(test, Term))
    return add(Term("count", unknown, "int", 0, len(unknown)) if unknown else 0, sum(test is True for test in listed))


# Tests


def _compared(name: str, a: Quantity, b: Quantity) -> Formula:
    """The comparison, with a constant that is added to one side moved to the other."""
    if not isinstance(b, Term) and isinstance(a, Term):
        a, constant = offset(a)
        b = numbers.subtract(b, constant)
    elif not isinstance(a, Term) and isinstance(b, Term):
        b, constant = offset(b)
        a = numbers.subtract(a, constant)
    if name != "<" and isinstance(b, Term) and b.operator == "count" and a == b.high:
        return all_of(b.operands)
    return Term(name, (a, b), "bool")


def at_most(a: Quantity, b: Quantity) -> Formula:
    (low, high), (other_low, other_high) = _range(a), _range(b)
    if _both(operator.le, high, other_low):
        return True
    return False if _both(operator.gt, low, other_high) else _compared("<=", a, b)


def less(a: Quantity, b: Quantity) -> Formula:
    return negation(at_most(b, a))


def equal(a: Quantity, b: Quantity) -> Formula:
    if not isinstance(b, Term):
        return equal(b, a) if isinstance(a, Term) else a == b
    (low, high), (other_low, other_high) = _range(a), _range(b)
    if _both(operator.lt, high, other_low) or _both(operator.gt, low, other_high):
        return False
    return True if a is b and b.operator == "variable" else _compared("=", a, b)


def is_whole(a: Quantity) -> Formula:
    return is_integer(a) or equal(floor(a), a)


def negation(a: Formula) -> Formula:
    if not isinstance(a, Term):
        return not a
    negated: Term = a.operands[0] if a.operator == "not" else Term("not", (a,), "bool")
    return negated


def all_of(tests: Iterable[Formula]) -> Formula:
    return _connected("and", tests, deciding=False)


def any_of(tests: Iterable[Formula]) -> Formula:
    return _connected("or", tests, deciding=True)


def _connected(name: str, tests: Iterable[Formula], *, deciding: bool) -> Formula:
    unknown = []
    for test in tests:
        if test is deciding:
            return deciding
        if isinstance(test, Term):
            unknown.append(test)
    return Term(name, tuple(unknown), "bool") if len(unknown) > 1 else unknown[0] if unknown else not deciding


def implication(a: Formula, b: Formula) -> Formula:
    return any_of([negation(a), b])


def equivalence(a: Formula, b: Formula) -> Formula:
    if isinstance(a, Term) and isinstance(b, Term):
        return Term("=", (a, b), "bool")
    known, other = (b, a) if isinstance(a, Term) else (a, b)
    return other if known else negation(other)


MEANINGS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": lambda a, b: Fraction(a, b) if b else 0,  # a formula that divides has a guard against zero
    "div": lambda a, b: (a - a % abs(b)) // b if b else 0,
    "mod": lambda a, b: a % abs(b) if b else 0,
    "floor": math.floor,
    "if": lambda test, yes, no: yes if test else no,
    "count": lambda *tests: sum(tests),
    "<=": operator.le,
    "=": operator.eq,
    "not": operator.not_,
    "and": lambda *tests: all(tests),
    "or": lambda *tests: any(tests),
}


class Assignment(dict[Term, Any]):
    """The value of every term, given those of some variables. Any other variable is as near to zero as it can be."""

    def __missing__(self, term: Term) -> Any:
        if term.operator == "variable":
            value = (
                False
                if term.sort == "bool"
                else min(max(term.low or 0, 0), math.inf if term.high is None else term.high)
            )
        else:
            value = MEANINGS[term.operator](*[self[one] if type(one) is Term else one for one in term.operands])
        self[term] = value = value.numerator if type(value) is Fraction and value.denominator == 1 else value
        return value
