"""Our goals and data beside kanren's own terms, goals and constraints."""

import dataclasses
import enum

import numpy
import pytest
from kanren import conso, eq, heado, run, var
from kanren.constraints import neq, typeo
from kanren.goals import cons
from unification.core import isground, unground_lvars

import loosely
from loosely import Char, Graph, Map, Record, Token, Tuple, matcho
from loosely.bridge import Heap, SList, holdso

SPEC = loosely.loads("types P :: s: seq of nat  functions first: seq of bool -> bool  first(s) == hd s")
x, y, rest, whole = var(), var(), var(), var()


@pytest.mark.parametrize(
    ("expression", "term", "found"),
    [
        ("[1, 2, 3]", cons(x, rest), [(1, (2, 3))]),
        ("[1, 2]", cons(1, x, rest), [(2, ())]),
        ("[1]", cons(1, x, rest), []),
        ("[]", cons(x, rest), []),
        ("{1}", cons(x, rest), []),
        ("[true, 2]", cons(1, x, rest), []),
        ('"ab"', cons(x, rest), [(Char("a"), (Char("b"),))]),
        ("mk_([[1, 2]], 0)", Tuple([cons(x, rest)], 0), [(1, (2,))]),
        ("mk_P([1, 2])", Record("P", cons(x, rest)), [(1, (2,))]),
        ("{[1], [2, 3]}", {cons(x, rest), (1,)}, [(2, (3,))]),
    ],
)
def test_a_cons_stands_for_a_sequence_at_any_depth(expression, term, found):
    assert list(run(0, (x, rest), SPEC.evalo(expression, term))) == found


def test_what_goes_in_as_an_argument_may_stand_in_any_term():
    red, blue = enum.Enum("Colour", "Red Blue")
    record = dataclasses.make_dataclass("P", ["s"])
    term = Tuple(x, {red}, record([1]), numpy.True_)
    assert run(0, x, SPEC.evalo("mk_(7, {<Red>}, mk_P([1]), true)", term)) == (7,)
    assert run(0, x, SPEC.evalo("mk_(7, {<Blue>}, mk_P([1]), true)", term)) == ()
    assert run(0, x, SPEC.evalo("mk_P([1])", record([-1]))) == ()
    assert run(0, x, eq(y, blue), matcho("{a, b}", {red, blue}, {"a": y, "b": x})) == (loosely.Quote("Red"),)
    assert run(0, x, matcho("[<Red>, a]", [red, x], {"a": 2})) == (2,)
    with pytest.raises(TypeError, match="no VDM counterpart"):
        run(0, x, SPEC.evalo("mk_P([1])", record(x)))


def test_a_cons_may_be_an_argument():
    assert run(0, x, eq(rest, [2]), SPEC.evalo("len s", x, {"s": cons(1, rest)})) == (2,)
    assert run(0, x, SPEC.evalo("s", x, {"s": [cons(Char("a"), "b")]})) == (("ab",),)
    with pytest.raises(loosely.SpecError, match="`s` is not bound"):
        run(0, x, SPEC.evalo("len s", x, {"s": cons(1, rest)}))


def test_a_cons_may_be_the_value_or_a_name_of_a_match():
    assert run(0, x, heado(x, rest), matcho("[1] ^ r", (1, 2, 3), {"r": rest})) == (2,)
    assert run(0, (x, rest), conso(1, rest, whole), matcho("[a, b]", whole, {"a": x, "b": 2})) == ((1, (2,)),)
    assert run(0, (x, rest), matcho("[1] ^ r", (1, y, 3), {"r": cons(x, rest)}), eq(y, 2)) == ((2, (3,)),)
    assert run(0, whole, matcho("[1] ^ r", whole, {"r": [x]}), eq(x, 2)) == ((1, 2),)
    assert run(2, whole, matcho("r ^ [1]", whole, {"r": cons(0, rest)}))[0] == (0, 1)


def test_a_match_that_is_open_on_both_sides_keeps_to_vdm():
    assert run(0, y, SPEC.matcho("mk_P([a, 2])", Record("P", [1, x]), {"a": y})) == (1,)
    assert run(0, x, matcho("[1, -]", (True, x))) == ()
    assert run(0, whole, matcho("a ^ b", whole, {"a": (), "b": (x,)}, splits="nonempty")) == ()


def test_a_cons_in_the_goals_of_structures_and_graphs():
    chain, graph = SList(Heap(), [1, 2, 3]), Graph()
    assert run(0, x, eq(rest, [2, 3]), holdso(SList, chain.heap, chain.address, cons(x, rest))) == (1,)
    graph.add_node("cat")
    graph.add_arc("chases", "Arc", [("cat", "FROM"), ("cat", "TO")])
    assert run(0, (x, rest), graph.arco("chases", "Arc", [cons(x, rest), y])) == (("cat", ("FROM",)),)


def test_constraints_hold_on_the_variables_that_a_match_makes():
    opened = matcho("[-, a]", whole, {"a": 1})
    assert run(0, whole, opened, neq(whole, (0, 1)), SPEC.evalo("let n in set {0, 5} in [n, 1]", whole)) == ((5, 1),)
    either = SPEC.evalo("let n in set {nil, 5} in [n, 1]", whole)
    assert run(0, whole, typeo(x, int), opened, heado(x, whole), either) == ((5, 1),)


@pytest.mark.parametrize("make", [lambda v: Tuple(1, [v]), Token, lambda v: Record("P", v), lambda v: Map({1: v})])
def test_data_is_ground_when_its_parts_are(make):
    assert (isground(make(x), {}), isground(make(x), {x: 1})) == (False, True)
    assert unground_lvars((make(x), make(y)), {}) == {x, y}
