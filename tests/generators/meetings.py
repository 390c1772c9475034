"""Expressions in which plain numbers meet those of a type with an `eq` clause, in sets and as the keys of maps.

A plain number is written `#1`. All are below 360, so two of them are equal as angles only if they are the same.
"""

import re

from tests.generators.writing import Writer

TEXT = """
types
Ang = nat eq x = y == x mod 360 = y mod 360;
Slot :: held: nat | Ang
values a: Ang = 5; b: Ang = 361; angles: set of Ang = {2, 365}; turns: map Ang to nat = {362 |-> 0}
functions
ang: nat -> Ang  ang(n) == n;
any: ? -> ?  any(x) == x;
either: set of (nat | Ang) -> set of (nat | Ang)  either(s) == s
operations
Put: ? * ? ==> nat
Put(k, j) == (dcl m: map (nat | Ang) to nat := {1 |-> 0, 5 |-> 0}; m(k) := 0; m(j) := m(k); return card dom m)
"""
_WRAPPERS = ["{}", "{}", "{}", "mk_({}, true)", "[{}]", "{{{}}}", "{{{} |-> 0}}", "mk_Slot({})"]


def as_written(expression):
    return expression.replace("#", "")


def with_angles_only(expression):
    return re.sub(r"#(\d+)", r"ang(\1)", expression)


class Meetings:
    """Writes collections whose elements or keys all hold a number in the same way."""

    def __init__(self, w):
        self.w = w
        self.wrapper = w.pick(*_WRAPPERS)

    def number(self):
        return self.w.pick("#1", "a", "#5", "b", "#2", "any(#1)", "any(b)", "(let c in set {#2, a} in c)")

    def element(self):
        return self.wrapper.format(self.number())

    def set(self, depth):
        one, w = self.element, self.w
        flat = [lambda: f"{{{one()}}}", lambda: f"{{{one()}, {one()}}}", lambda: f"elems [{one()}, {one()}, {one()}]"]
        if self.wrapper == "{}":
            flat += ["angles", lambda: f"either({{{one()}, {one()}}})"]
        inner, mapping = (lambda: self.set(depth - 1)), (lambda: self.map(depth - 1))
        deep = [
            lambda: f"({inner()} {w.pick('union', 'union', 'inter', chr(92))} {inner()})",
            lambda: f"{{if i = 1 then {one()} else {one()} | i in set {{1, 2}}}}",
            lambda: f"{w.pick('dunion', 'dinter')} {{{inner()}, {inner()}}}",
            lambda: f"dom {mapping()}",
            lambda: f"rng {{1 |-> {one()}, 2 |-> {one()}}}",
            lambda: f"rng ({{1 |-> {one()}, 2 |-> {one()}}} {w.pick(':>', ':->')} {inner()})",
            lambda: f"any({inner()})",
        ]
        return f"({w.phrase(*flat, *deep * 2 * (depth > 0))})"

    def map(self, depth):
        one, w = self.element, self.w
        flat = [lambda: f"{{{one()} |-> 0}}", lambda: f"{{{one()} |-> 0, {one()} |-> {w.pick(0, 0, 1)}}}"]
        if self.wrapper == "{}":
            flat += ["turns"]
        inner = lambda: self.map(depth - 1)  # noqa: E731
        deep = [
            lambda: f"{inner()} {w.pick('++', 'munion')} {inner()}",
            lambda: f"{self.set(depth - 1)} {w.pick('<:', '<-:')} {inner()}",
            lambda: f"{{(if i = 1 then {one()} else {one()}) |-> 0 | i in set {{1, 2}}}}",
            lambda: f"merge {{{inner()}, {inner()}}}",
            lambda: f"inverse {{1 |-> {one()}, 2 |-> {one()}}}",
        ]
        return f"({w.phrase(*flat, *deep * (depth > 0))})"

    def question(self):
        """An expression whose value does not show which of two equal elements a collection has kept."""
        one, w = self.element, self.w
        return w.pick(
            lambda: f"card {self.set(2)}",
            lambda: f"{one()} in set {self.set(2)}",
            lambda: f"{self.set(1)} {w.pick('=', '<>', 'subset', 'psubset')} {self.set(1)}",
            lambda: f"{self.map(2)}({one()})",
            lambda: f"{self.map(1)} = {self.map(1)}",
            lambda: f"{self.map(1)} comp {{0 |-> {one()}}}",
            lambda: f"cases {self.set(1)}: ({self.set(1)}) -> 1, ({self.set(0)}) union r -> -card r, others -> 2 end",
            lambda: f"Put({self.number()}, {self.number()})",
        )


@Writer.strategy
def expression(w):
    return Meetings(w).question()
