"""Z3. Terms reach it through its calls, with numbers for names. Its effort is counted in its own steps, not seconds."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

import z3
from z3 import z3core

from loosely.logic.constraints.formulas import Assignment, Formula, Term, is_integer
from loosely.vdm.values import numbers, pacing

_BRIEF = 200_000  # steps, which take a few hundredths of a second
_GROWTH = 4
_STEPS_PER_WORK = 2_000
_OF_MANY = {"+": z3core.Z3_mk_add, "*": z3core.Z3_mk_mul, "and": z3core.Z3_mk_and, "or": z3core.Z3_mk_or}
_OF_FEW = {
    "/": z3core.Z3_mk_div,
    "div": z3core.Z3_mk_div,
    "mod": z3core.Z3_mk_mod,
    "floor": z3core.Z3_mk_real2int,
    "if": z3core.Z3_mk_ite,
    "<=": z3core.Z3_mk_le,
    "=": z3core.Z3_mk_eq,
    "not": z3core.Z3_mk_not,
}


class Conjunction(Protocol):
    """A formula, and the `depth` others that come before it."""

    formula: Formula
    depth: int
    is_linear: bool

    @property
    def earlier(self) -> Conjunction | None: ...


class Solver:
    """It keeps the formulas of the latest question, so one that shares its start with that costs only the rest."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        self.spend = spend  # is told of each piece of work before it is done, and may raise
        self.context = z3.Context()
        self.reference = self.context.ref()
        self.sorts = {
            "bool": z3.BoolSort(self.context),
            "int": z3.IntSort(self.context),
            "real": z3.RealSort(self.context),
        }
        self.incremental = self._configured(z3.SimpleSolver(self.context))
        self.limit = 0
        self.levels: list[Conjunction] = []  # the last formula of each level of its stack
        self.translated: dict[object, Any] = {}
        self.variables: list[Term] = []

    def check(self, question: Conjunction, effort: int) -> Assignment | bool | None:
        """Values that make the formulas true; `False` if there are none; `None` if this effort does not tell.

        Past a brief try, it alternates with a new solver, which may first simplify the whole question.
        """
        self._assert(question)
        limit = min(effort, _BRIEF)
        while True:
            if limit != self.limit:
                self.incremental.set("rlimit", limit)
                self.limit = limit
            self.spend(max(limit, _BRIEF) // _STEPS_PER_WORK)
            found = self._answer(self.incremental, is_brief=question.is_linear and limit <= _BRIEF)
            if found is None and effort > _BRIEF:
                fresh = self._configured(z3.Solver(ctx=self.context))
                fresh.set("rlimit", limit)
                fresh.add(self.incremental.assertions())
                found = self._answer(fresh, is_brief=False)
            if found is not None or limit >= effort:
                return found
            limit = min(effort, limit * _GROWTH)

    @staticmethod
    def _configured(solver: Any) -> Any:
        solver.set("ctrl_c", False)
        return solver

    def _assert(self, question: Conjunction) -> None:
        new: list[Conjunction] = []
        node: Conjunction | None = question
        while node and not (self.levels and node is self.levels[-1]):
            if self.levels and self.levels[-1].depth >= node.depth:
                self.levels.pop()
                self.incremental.pop()
            else:
                new.append(node)
                node = node.earlier
        for level in filter(None, [new[:0:-1], new[:1]]):  # the next question may differ in just the last formula
            self.incremental.push()
            self.levels.append(level[-1])
            for one in level:
                z3core.Z3_solver_assert(self.reference, self.incremental.solver, self._translate(one.formula))

    def _answer(self, solver: Any, *, is_brief: bool) -> Assignment | bool | None:
        verdict = self._verdict(solver) if is_brief else self._watched(solver)
        return (
            self._assignment(solver.model()) if verdict == z3.Z3_L_TRUE else False if verdict == z3.Z3_L_FALSE else None
        )

    def _verdict(self, solver: Any) -> int:
        try:
            return int(z3core.Z3_solver_check(self.reference, solver.solver))
        except z3.Z3Exception:
            return int(z3.Z3_L_UNDEF)

    def _watched(self, solver: Any) -> int:
        """The verdict, worked out on another thread while this one keeps the timeout and takes Ctrl-C."""
        verdicts: list[int] = []
        worker = threading.Thread(target=lambda: verdicts.append(self._verdict(solver)), name="loosely-z3", daemon=True)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(0.01)
                pacing.current.attend()
        finally:
            while worker.is_alive():
                solver.interrupt()
                worker.join(0.01)
        return verdicts[0]

    def _assignment(self, model: Any) -> Assignment | None:
        """The values in Z3's model, or `None` if one is irrational."""
        found, context = Assignment(), self.reference
        for index in range(z3core.Z3_model_get_num_consts(context, model.model)):
            declaration = z3core.Z3_model_get_const_decl(context, model.model, index)
            symbol = z3core.Z3_get_decl_name(context, declaration)
            if z3core.Z3_get_symbol_kind(context, symbol) != z3.Z3_INT_SYMBOL:
                continue
            variable = self.variables[z3core.Z3_get_symbol_int(context, symbol)]
            value = z3core.Z3_model_get_const_interp(context, model.model, declaration)
            if variable.sort == "bool":
                found[variable] = z3core.Z3_get_bool_value(context, value) == z3.Z3_L_TRUE
            elif variable.sort == "real" and not z3core.Z3_is_numeral_ast(context, value):
                return None
            else:
                top, _, bottom = z3core.Z3_get_numeral_string(context, value).partition("/")
                found[variable] = Fraction(_whole(top), _whole(bottom)) if bottom else _whole(top)
        return found

    def _translate(self, term: Any, *, as_real: bool = False) -> Any:
        if as_real and is_integer(term):
            return self._kept(z3core.Z3_mk_int2real(self.reference, self._translate(term)))
        key = term if type(term) is Term else (type(term), term)
        if key not in self.translated:
            self.translated[key] = self._kept(self._compound(term) if type(term) is Term else self._constant(term))
        return self.translated[key]

    def _constant(self, value: Any) -> Any:
        if type(value) is bool:
            return (z3core.Z3_mk_true if value else z3core.Z3_mk_false)(self.reference)
        digits = "/".join(map(numbers.text, [value] if type(value) is int else [value.numerator, value.denominator]))
        return z3core.Z3_mk_numeral(self.reference, digits, self.sorts["int" if type(value) is int else "real"].ast)

    def _compound(self, term: Term) -> Any:
        name, context = term.operator, self.reference
        if name == "variable":
            self.variables.append(term)
            symbol = z3core.Z3_mk_int_symbol(context, len(self.variables) - 1)
            return z3core.Z3_mk_const(context, symbol, self.sorts[term.sort].ast)
        if name == "count":
            return self._of_many("+", [self._translate(Term("if", (test, 1, 0), "int")) for test in term.operands])
        as_real = name == "/" or any(
            type(one) is Fraction or getattr(one, "sort", "") == "real" for one in term.operands
        )
        operands = [self._translate(one, as_real=as_real) for one in term.operands]
        return self._of_many(name, operands) if name in _OF_MANY else _OF_FEW[name](context, *operands)

    def _of_many(self, name: str, operands: Sequence[Any]) -> Any:
        return _OF_MANY[name](self.reference, len(operands), (z3.Ast * len(operands))(*operands))

    def _kept(self, ast: Any) -> Any:
        """The same, for as long as the context lives."""
        z3core.Z3_inc_ref(self.reference, ast)
        return ast


def _whole(digits: str) -> int:
    return int(digits if len(digits) < 600 else Decimal(digits))  # Python may be set to refuse longer texts
