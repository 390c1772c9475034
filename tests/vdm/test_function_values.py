"""Functions and operations as values, and the measures that follow calls through them."""

import pytest

import loosely
from tests.helpers import outcomes

FUNCTIONS = """
types Step = nat -> nat; Box :: step: Step
functions
  less: int -> int  less(n) == n - 1;
  down: nat -> nat  down(n) == n - 1 pre n > 0;
  half: int -> real  half(n) == n / 2 pre n mod 2 = 0;
  flip: bool -> bool  flip(b) == not b;
  add: nat * nat -> nat  add(a, b) == a + b pre a < b;
  wide: (int -> int) * int -> int  wide(f, n) == f(n);
  narrow: Step * int -> int  narrow(f, n) == f(n);
  made: () -> Step  made() == less
values countdown: Step = less; steps: seq of Step = [less]
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("countdown(1)", "0"),
        ("countdown", "less"),
        ("countdown(0)", "type"),
        ("narrow(lambda n: int & n * n, -1)", "type"),
        ("narrow(lambda n: int & n - 1, 0)", "type"),
        ("narrow(flip, 0)", "type"),
        ("wide(countdown, 0)", "type"),
        ("wide(less, 0)", "-1"),
        ("wide(down, 1)", "0"),
        ("made()(0)", "type"),
        ("steps(1)(0)", "type"),
        ("mk_Box(less).step(0)", "type"),
        ("(countdown ** 2)(1)", "type"),
        ("narrow(less comp less, 1)", "type"),
        ("let f: (nat * nat) -> nat = add in f(1, 2)", "3"),
        (
            "[is_(flip, int -> int), is_(flip, bool -> bool), is_(less, Step), is_(add, Step)]",
            "[false, true, true, false]",
        ),
        (
            "[is_(lambda n: nat & n > 0, Step), is_(flip comp flip, Step), is_([flip], seq of Step)]",
            "[false, false, false]",
        ),
    ],
)
def test_a_function_is_held_to_its_declared_type(expression, expected):
    assert outcomes(FUNCTIONS, expression) == [expected]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[pre_(down ** 3, n) | n in seq [0, 2, 3]]", "[false, false, true]"),
        ("pre_(down ** 0, 0)", "true"),
        ("[pre_(half comp down, n) | n in seq [0, 2, 3]]", "[false, false, true]"),
        ("[pre_(3, 1), pre_([1], 7), pre_(less, 0)]", "[true, true, true]"),
        ("[pre_(add, 2), pre_(add, 2, 1), pre_(add, 1, 2, 1 / 0)]", "[true, false, true]"),
        ("let f: nat1 -> int = half in pre_(f, 1)", "false"),
    ],
)
def test_pre_of_any_value(expression, expected):
    assert outcomes(FUNCTIONS, expression) == [expected]


@pytest.mark.parametrize(
    ("back", "expected"), [("f(n - 1)", "0"), ("f(n + 1)", "measure"), ("f(n)", "measure"), ("h(n + 1)", "measure")]
)
@pytest.mark.parametrize(
    "through",
    [
        "g(n)",
        "let k in set {1, 2} in g(n)",
        "(lambda n: nat & BACK)(n)",
        "let local: nat -> nat local(n) == BACK in local(n)",
        "call(g, n)",
    ],
)
def test_a_measure_falls_on_every_recursive_call(through, back, expected):
    text = f"""functions
        f: nat -> nat  f(n) == if n = 0 or n > 5 then 0 else {through} measure n;
        g: nat -> nat  g(n) == BACK measure n;
        h: nat -> nat  h(n) == f(n);
        call: (nat -> nat) * nat -> nat  call(k, n) == k(n)"""
    assert outcomes(text.replace("BACK", back), "f(2)") == [expected]


def test_functions_that_call_each_other_still_choose_once_for_each_call():
    text = """functions
        f: nat -> nat  f(n) == if n = 0 then 0 else g(0) measure n;
        g: nat -> nat  g(n) == let x in set {1, 2} in x + f(n)"""
    assert outcomes(text, "f(1) - f(2)") == ["0"]


def test_the_type_of_a_composition_is_found_without_a_walk_through_all_its_parts():
    text = """functions less: int -> int  less(n) == n - 1;
      doubled: (int -> int) * nat -> (int -> int)
      doubled(f, n) == if n = 0 then f else doubled(f comp f ** 1, n - 1)"""
    spec = loosely.loads(text)
    assert spec.evaluate("let - = doubled(less, 60) in doubled(less, 3)(0)").values == (-8,)


DIAL = """state Dial of n: nat init d == d = mk_Dial(4) end
functions call: (() -> nat) -> nat  call(f) == f()
operations
  Get: () ==> nat  Get() == return n;
  Up: () ==> ()  Up() == let k in set {1, 2} in n := n + k;
  Quit: () ==> ()  Quit() == exit n;
  All: () ==> nat  All() == trap e with return e in (for op in [Up, Up, Quit] do op(); return 0);
"""


def test_an_operation_is_called_through_a_value():
    assert outcomes(DIAL, "let g = Get in g()") == ["4"]
    assert outcomes(DIAL, "All()") == ["6", "7", "8"]


def test_a_function_cannot_call_an_operation_through_a_value():
    with pytest.raises(loosely.SpecError, match="only an operation can call it"):
        loosely.loads(DIAL).evaluate("call(Get)")
