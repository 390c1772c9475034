"""The parser goes on after a syntax error, and one slip gives one message."""

from pathlib import Path

import pytest

import loosely
from loosely.vdm.source import Source
from loosely.vdm.syntax import automaton, lexer
from tests.helpers import diagnosed

LAST = "\nfunctions\n  last: nat -> bool\n  last(n) == n"  # a type error, which is found only if reading goes on
EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize(
    ("text", "underlined", "words"),
    [
        ("functions\n f: nat -> nat\n f(x) == x + ;\n g: nat -> nat\n g(x) == f(x) + pre_f(x)", ";", "an expression"),
        ("operations\n Op: nat -> nat\n Op(x) == (dcl y: nat;\n  y := 2;\n  Op(y);\n  return y)", "->", "has `==>`"),
        ("operations\n Op: () -> ()\n Op() == skip", "->", "has `==>`"),
        ("functions\n f: nat ==> nat\n f(x) == x", "==>", "did you mean `->`"),
        ("functions\n f: nat -> nat\n f(x) = x", "=", "did you mean `==`"),
        ("operations\n Op: () ==> ()\n Op() == (dcl y: nat; y = 2; Op(); skip)", "=", "did you mean `:=`"),
        ("values a = 1 != 2 and true", "!", "did you mean `<>`"),
        ("values a = {1 -> 2}", "->", "did you mean `|->`"),
        ("values a = forall x in {1} & true", "in", "did you mean `in set`"),
        ("functions\n f: nat -> nat\n f(len) == len + 1", "len", "reserved word"),
        ("operations\n Op: nat ==> ()\n Op(state) == skip", "state", "reserved word"),
        ("types\n R :: len: nat;\n S = set of R", "len", "reserved word"),
        ("values\n dom = 1;\n b = 2", "dom", "reserved word"),
        ("values a = card;", "card", "reserved word"),
        ("values\n a = 1\n b = a", "b", "`;` missing"),
        ("values a = 1;\nfuntions\n f: nat -> nat\n f(x) == a;\n g: nat -> nat\n g(x) == f(x)", "f", "`functions`"),
        ("values a = 1;\n f: nat -> nat\n f(x) == a;\n g: nat -> nat\n g(x) == f(x)", "f", "`functions` missing"),
        ("values a = # 3; b = a", "#", "unexpected character"),
        ("state S of n: nat inv s == s.n > end\noperations Op() == n := 1", "end", "an expression"),
        ("functions\n f: nat -> nat\n f(x) == x;\n pre x > 0;\n g(x: nat) r: nat post pre_f(x)", ";", "`pre` goes on"),
        ("operations\n Op: bool ==> nat\n Op(b) == if b then return 1; else return 2", ";", "`else` goes on"),
        ("types\n R :: a: nat; b: nat;\nvalues v = mk_R(1, 2).b", ";", "`b` goes on"),
        ("operations\n Op: () ==> nat\n Op() ==\n  skip;\n  P();\n  return 1;\n P() == skip", "return", "need `(` and"),
        ("operations\n Op: () ==> nat\n Op() ==\n  skip;\n  n := 1;\n  return 1;\n P() == skip", ":=", "need `(` and"),
        ("operations\n Op: () ==> ()\n Op() == (dcl y: nat = 1;\n  z: nat := 2;\n  skip)", "=", "did you mean `:=`"),
        ("types\n C = <R>;\n | <G>;\nvalues c: C = <G>", ";", "`|` goes on"),
        ("operations\n Op: nat ==> nat;\n Op(x) == return x", ";", "after a signature"),
        ("functions\n f: nat -> nat;\n f(x) == x", ";", "after a signature"),
        ("values a = forall x in set {1} | x > 0", "|", "did you mean `&`"),
        ("operations Op() == skip\ntraces\n T: Op(;\n U: Op()", ";", "an expression"),
    ],
)
def test_a_slip_gets_one_message_and_the_rest_is_checked(text, underlined, words):
    slip, rest = diagnosed(text + LAST)
    assert (slip.code, text[slip.location.offset : slip.end.offset]) == ("syntax", underlined)
    assert words in slip.message
    assert (rest.code, rest.location.line) == ("type-mismatch", text.count("\n") + 4)


def test_each_module_is_read_whatever_the_others_hold():
    found = diagnosed(
        "module A imports from B functions f nat exports all definitions values a = B`f(1); b = not 1 end A\n"
        "module B exports functions f: nat -> nat definitions functions f: nat -> nat f(x) == (x\nend B\n"
        "module C exports all definitions values v = not 1 end C"
    )
    lines = [(one.code, one.location.line) for one in found]
    assert lines == [("syntax", 1), ("type-mismatch", 1), ("syntax", 3), ("type-mismatch", 4)]


def test_a_module_with_no_end_does_not_take_in_the_next():
    found = diagnosed(
        "module A definitions values a = 1\nmodule B imports from A all definitions values b = not A`a end B"
    )
    assert [one.code for one in found] == ["syntax", "type-mismatch"]


@pytest.mark.parametrize(
    "text", ['values a = "open;\n b = "x"; c = 1 +', "values a = 1 /* open", "class A end A", "module A definitions"]
)
def test_nothing_is_said_of_text_that_would_be_misread(text):
    assert [one.code for one in diagnosed(text + "\nvalues z = y")] == ["syntax"]


def test_the_release_is_that_with_the_fewest_errors():
    assert [one.location.line for one in diagnosed("values ord = 1; pure = 2;\n c = ;")] == [2]


def test_with_any_one_token_left_out_there_is_an_error_if_it_does_not_load():
    text = (EXAMPLES / "settlement.vdmsl").read_text("utf-8")
    for token in lexer.tokens(Source("", text), automaton.keywords("vdm10")):
        broken = f"{text[: token.offset]} {text[token.end :]}"
        places = [one.location.offset for one in diagnosed(broken) if one.severity == "error"]
        try:
            loosely.loads(broken)
        except loosely.SpecError as error:
            assert error.location.offset in places, broken
