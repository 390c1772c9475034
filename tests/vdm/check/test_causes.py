"""A slip in a declaration gives one message, which lists the other places. Separate slips stay apart."""

import pytest

from tests.helpers import diagnosed

A = "module A exports types R functions foo: nat -> nat definitions types R :: a: nat values own = 1\n"
A += "functions foo: nat -> nat foo(x) == x end A\n"


def importing(imports, values):
    return f"{A}module B imports {imports} definitions values {values} end B"


@pytest.mark.parametrize(
    ("text", "code", "places"),
    [
        ("types Rom :: a: nat functions f: Room -> Room f(r) == mk_Room(1) pre is_Room(r)", "unknown-type", 4),
        ("types R :: sise: nat functions f: R -> R f(r) == mu(r, size |-> r.size + 1)", "unknown-field", 2),
        ("types C = <Red> | <Gren> values a: C = <Green>; b = a = <Green>", "type-mismatch", 2),
        ("functions f: nat -> nat f(nn) == n + n * n", "unknown-name", 3),
        ("values totl = 1; a = total; b = total", "unknown-name", 2),
        ("values a = absent(1); b = absent(2)", "unknown-name", 2),
        ("functions f: @T -> @T f(a) == a", "unknown-type", 2),
        ("functions fo: nat -> nat foo(a) == a values x = foo(1); y = foo(2)", "name-mismatch", 3),
        ("functions f: set of nat -> nat f(s) == if s = [] then 0 else hd s + len s", "type-mismatch", 3),
        ("functions f: bool -> nat f(a) == a + 1 values x = f(1); y = f(2)", "type-mismatch", 3),
        ("functions f: nat -> bool f(a) == a + 1 values x = f(1) + 2; y = f(2) + 3", "type-mismatch", 3),
        ("types R :: a: bool values r = mk_R(1); x = r.a + 1; s = mu(r, a |-> 2)", "type-mismatch", 3),
        ("state S of n: bool init s == s = mk_S(0) end operations Op() == (n := 1; n := n + 1)", "type-mismatch", 3),
        ("operations Op(b: bool) == if b then return 1 else return 2", "type-mismatch", 2),
        ("types R :: a: nat values x = mk_R(1, 2); y = mk_R(2, 3)", "wrong-count", 2),
        ("state S of n: nat m: nat end operations Op() ext wr n pre m > 0 post n = m", "not-in-ext", 2),
        ("operations Op() r: nat == return 1 functions f: () -> nat f() == Op() + Op()", "impure", 2),
        (importing("from C all", "x: C`T = C`f(1)"), "unknown-module", 3),
        (importing("from A functions fo renamed g", "x = g(1); y = g(2)"), "unknown-name", 3),
        (importing("from A functions fo", "x = A`foo(1); y = A`foo(2)"), "unknown-name", 3),
        (importing("from A types R", "x = A`foo(1); y = A`foo(2)"), "not-imported", 2),
        (importing("from A values own", "x = A`own"), "not-exported", 2),
        (importing("from A all", "x = mk_A`R(1); y = x.a"), "opaque-type", 2),
    ],
)
def test_one_slip_gives_one_error(text, code, places):
    assert [(one.severity, one.code, len(one.places)) for one in diagnosed(text)] == [("error", code, places)]


@pytest.mark.parametrize(
    "text",
    [
        "functions f: () -> nat f() == y; g: () -> nat g() == y",
        "functions f: nat -> nat f(n) == len n + card n",
        "functions f: nat -> nat f(n) == len n; g: nat -> nat g(n) == len n",
        "functions f: nat -> nat f(n) == n values a = f(true); b = f(false)",
        "functions f: nat -> nat f(n) == n values a = not f(1); b = not f(2)",
        "state S of n: nat end operations Op() == (n := true; n := false)",
        "types R :: a: nat values w = mk_R(1); x = mk_R(1, 2); y = mk_R(2, 3)",
        "types C = <Red> | <Green> values g = <Green>; a: C = <Gren>; b: C = <Gren>",
    ],
)
def test_two_slips_give_two_errors(text):
    assert [len(one.places) for one in diagnosed(text)] == [1, 1]


def test_a_comment_silences_only_the_use_on_its_line():
    text = "values a = 1; b = len a; -- loosely: ignore type-mismatch\n c = hd a;\n d = tl a"
    assert [[place.line for place in one.places] for one in diagnosed(text)] == [[2, 3]]
