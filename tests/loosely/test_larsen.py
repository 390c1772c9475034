import re
from pathlib import Path

import pytest

import loosely
from loosely import larsen
from loosely._tools.evaluate import translation
from loosely.larsen import BinaryExpr, BoolLit, LetBeSTExpr, Name, NumLit, PatternName, SetBind, SetEnumerationExpr
from loosely.vdm.run.supervisor import supervised
from tests import cases
from tests.helpers import session_of

X = PatternName((Name(["x"]), (1, 1)))
EXPR = LetBeSTExpr(SetBind(X, SetEnumerationExpr([NumLit(1), NumLit(2)])), BoolLit(True), Name(["x"]))
EXPR2 = BinaryExpr(EXPR, "NUMPLUS", EXPR)


def syntax_of(case):
    return supervised(lambda: translation(session_of(cases.spec_of(case)), case["expr"], (), ()))


def spelled(values):
    bare = loosely.loads("")
    return sorted({"error" if isinstance(one, larsen.Error) else bare.run("it", {"it": one}).text for one in values})


def right(case):
    return sorted({text.partition(":")[0] for text in case["all"]})


@pytest.mark.parametrize(("expression", "values"), [(NumLit(8), [8]), (EXPR, [1, 2]), (EXPR2, [2, 4])])
def test_his_entry_points(expression, values):
    for mended in False, True:
        assert [value for value, _ in larsen.evaluate(expression, larsen.Definitions(), mended=mended)] == values
    assert list(larsen.relational(expression).values) == values


def test_a_model_names_each_choice_by_its_position():
    assert larsen.evaluate(EXPR)[1] == (2, {(Name("x"), (1, 1), None): 2})


@cases.each("larsen/", having="published")
def test_the_published_algorithm_gives_his_pairs(case):
    published, spec = case["published"], cases.spec_of(case)
    result = spec.evaluate(case["expr"], semantics="published")
    if published.get("error"):
        assert len(result.outcomes) == len(result.failures) == 1
        with pytest.raises(larsen.Error):
            larsen.evaluate(*syntax_of(case))
    else:
        assert {outcome.text for outcome in result.outcomes} == {spec.run(text).text for text in published["values"]}
        assert len(larsen.evaluate(*syntax_of(case))) == result.stats["pairs"] == published["pairs"]


@cases.each("larsen/")
def test_with_its_errata_mended_it_is_right_and_so_is_the_relational_semantics_on_his_syntax(case):
    assert spelled(value for value, _ in larsen.evaluate(*syntax_of(case), mended=True)) == right(case)
    outcomes = larsen.relational(*syntax_of(case)).outcomes
    assert sorted({"error" if one.error else one.text for one in outcomes}) == right(case)


@cases.each("larsen/", having="published")
def test_compare_names_an_erratum_exactly_where_he_differs(case):
    comparison = cases.spec_of(case).compare(case["expr"])
    assert comparison.agree
    if "erratum" in case:
        assert case["erratum"] in comparison.errata
        assert f"erratum {case['erratum']}" in str(comparison)
    else:
        assert comparison.errata == ()


@pytest.mark.parametrize(
    ("text", "expression", "words"),
    [
        ("", "[1]", "seq enumeration"),
        ("", "1 < 2", "operator `<`"),
        ("", "let a ^ b = 1 in a", "`^` pattern"),
        ("functions f: nat * nat -> nat  f(a, b) == a", "f(1, 2)", "several parameters"),
        ("functions f: nat -> nat  f(a) == a pre a = 1", "f(1)", "precondition"),
    ],
)
def test_outside_his_subset_it_says_what_it_lacks(text, expression, words):
    spec = loosely.loads(text)
    with pytest.raises(loosely.SpecError) as caught:
        spec.evaluate(expression, semantics="published")
    assert words in caught.value.message
    assert caught.value.line == 1
    assert words in spec.compare(expression).unsupported


@pytest.mark.usefixtures("counted_time")
def test_it_takes_arguments_and_keeps_its_timeout():
    spec = loosely.loads(
        "functions f: set of int -> int  f(s) == if s = {} then 0 else let x in set s in x + f(s \\ {x})"
    )
    assert spec.evaluate("f(s)", {"s": {1, 2, -4}}, semantics="published").values == (-1,)
    assert spec.evaluate("f(s)", {"s": set(range(12))}, semantics="published", timeout=0.1).reason == "time ran out"
    assert spec.compare("f(s)", {"s": set(range(11))}, timeout=0.1).agree is None


def test_two_binders_at_one_position_are_refused_by_the_relational_semantics():
    other = LetBeSTExpr(SetBind(X, SetEnumerationExpr([NumLit(2)])), BoolLit(True), Name("x"))
    with pytest.raises(loosely.SpecError, match="position"):
        larsen.relational(BinaryExpr(EXPR, loosely.Quote("NUMPLUS"), other))


@pytest.mark.parametrize(
    "build",
    [
        lambda: NumLit(1.5),
        lambda: NumLit(True),
        lambda: BoolLit(1),
        lambda: PatternName(("x", (1, 1))),
        lambda: BinaryExpr(1, "NUMPLUS", NumLit(2)),
        lambda: larsen.UnaryExpr("NUMPLUS", NumLit(2)),
        lambda: larsen.Definitions(fnm={"f": larsen.ExplFnDef(Name("f"), X, EXPR)}),
    ],
)
def test_ill_formed_syntax_is_refused_as_it_is_built(build):
    with pytest.raises((TypeError, ValueError), match="must be"):
        build()


def test_an_unknown_name_is_reported_as_it_was_given():
    with pytest.raises(loosely.SpecError, match="unknown name `y`"):
        larsen.relational(Name("y"))


def test_the_table_of_errata_in_the_manual_is_true():
    page = (Path(__file__).parents[2] / "docs" / "larsen.md").read_text("utf-8")
    definitions = page.partition("```vdm\n")[2].partition("```")[0]
    rows = re.findall(r"^\| `([a-z-]+)` \| `(.+?)`(?:, with `(.+?)`)? \| (.+?) \| (.+?) \|", page, re.MULTILINE)
    assert [row[0] for row in rows] == list(larsen.ERRATA)
    for erratum, expression, values, *expected in rows:
        comparison = loosely.loads(definitions + (values and f"values {values}")).compare(expression)
        found = [
            ", ".join("failure" if one.error else one.text for one in result) or "nothing"
            for result in (comparison.published, comparison.relational)
        ]
        assert (erratum in comparison.errata, found) == (True, expected), erratum
