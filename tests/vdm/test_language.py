"""Rules of the language that tests/cases does not reach."""

import pytest

import loosely
from tests.helpers import PICK, outcomes


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 / 3 + 1 / 6", "0.5"),
        ("-1 / 3", "-1/3"),
        ("0.1 + 0.2 = 0.3", "true"),
        ("(8 / 27) ** (2 / 3)", "4/9"),
        ("2 ** 0.5", "1.4142135623730951"),
        ("2 ** -2", "0.25"),
        ("0x1F", "31"),
        ("len VDMUtil`val2seq_of_char[nat](10 ** 5000)", "5001"),
        ("abs(1.0001 ** 100000 - 22015.456) < 0.001", "true"),
        ("forall x in set {} & false", "true"),
        ("((lambda x: nat & x + 1) ** 0)(5)", "5"),
        ("[1, 2, 3](0, ..., 2) ^ [1, 2, 3](3, ..., 9)", "[1, 2, 3]"),
        ("10 ** 11 in set {1, ..., 10 ** 12}", "true"),
        ("['\\u00e9', '\\'', '\\x01']", '"é\'\\u0001"'),
        (" + ".join(["1"] * 3000), "3000"),
        ("cases 150: " + ", ".join(f"[-, x] ^ -, {n} -> {n}" for n in range(200)) + " end", "150"),
        ("".join(f"if {n} = 150 then {n} else " for n in range(300)) + "0", "150"),
    ],
    ids=lambda text: text[:40],
)
def test_value(expression, text):
    assert outcomes("", expression) == [text]


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
def test_a_quantifier_over_a_huge_range_ends_at_its_witness(semantics):
    result = loosely.loads("").evaluate("exists x in set {1, ..., 10 ** 12} & x = 3", semantics=semantics)
    assert (result.values, result.complete) == ((True,), True)


def test_the_text_of_a_value_evaluates_to_it_from_the_default_module():
    spec = loosely.loads("module A definitions end A module B definitions types R :: s: seq of char  n: real end B")
    outcome = spec.run('{mk_B`R("a\\"\\n", -1/3) |-> mk_token([<Q>, nil])}')
    assert spec.run(outcome.text) == outcome


def test_values_that_an_eq_clause_makes_equal_are_not_merged():
    spec = (
        "types Item :: key: nat  note :- nat functions note: Item -> nat  note(i) == let k in set {0, 10} in k + i.note"
    )
    assert outcomes(spec, "let n in set {1, 2} in note(mk_Item(0, n))") == ["1", "2", "11", "12"]


def test_a_value_leaves_its_eq_clause_behind_when_it_is_passed_as_another_type():
    spec = "types Hour = nat eq a = b == a mod 12 = b mod 12 functions one: nat -> bool  one(n) == n = 1"
    assert outcomes(spec, "let h: Hour = 13 in [h = 1, one(h)]") == ["[true, false]"]


def test_an_eq_clause_may_choose_only_if_its_answer_does_not_depend_on_that():
    text = "types R :: n: nat eq a = b == let k in set {1, 2} in a.n * k = b.n * {}"
    assert outcomes(text.replace("{}", "k"), "mk_R(1) = mk_R(1)") == ["true"]
    with pytest.raises(loosely.SpecError, match="different answers"):
        loosely.loads(text.replace("{}", "1")).evaluate("mk_R(1) = mk_R(1)")


def test_a_call_that_is_pinned_in_each_pass_of_a_loop_does_not_multiply_the_states():
    result = loosely.loads(PICK).evaluate("forall i in set {1, ..., 200} & pick({i, -i}) = pick({i, -i})")
    assert result.ok
    assert result.values == (True,)


def test_a_value_that_needs_itself_is_an_error_in_the_specification():
    spec = loosely.loads("values a = f(1); b = 2 functions f: nat -> nat  f(n) == a + n")
    assert spec.run("b").value == 2
    with pytest.raises(loosely.SpecError, match="`a` is defined in a circle"):
        spec.evaluate("a")


@pytest.mark.parametrize("kind", ["pre", "post", "invariant", "measure", "type"])
def test_a_kind_of_check_can_be_skipped(kind):
    text = """types Even = nat inv n == n mod 2 = 0
    functions
      pre_bad: () -> nat  pre_bad() == 0 pre false;
      post_bad: () -> nat  post_bad() == 0 post false;
      invariant_bad: () -> Even  invariant_bad() == 1;
      type_bad: () -> nat  type_bad() == -1;
      up: nat -> nat  up(n) == if n = 2 then n else up(n + 1) measure n;
      measure_bad: () -> nat  measure_bad() == up(0)"""
    assert outcomes(text, f"{kind}_bad()") == [kind]
    assert loosely.loads(text, skip_checks=[kind]).evaluate(f"{kind}_bad()").ok


def test_with_types_unchecked_a_wrong_operand_is_still_an_outcome():
    assert outcomes("functions f: nat -> nat  f(n) == n + 1", "f([])", skip_checks=["type"]) == ["type"]


def test_an_eq_clause_applies_to_a_literal_in_sets_and_maps():
    spec = "types Mod = nat eq a = b == a mod 3 = b mod 3 values n: Mod = 1; m: map Mod to bool = {1 |-> true}"
    assert outcomes(spec, "{n = 4, {n} = {4}, n in set {4}, 4 in set {n}, m(4), {4} <-: m = {|->}}") == ["{true}"]


def test_a_name_may_start_like_a_type_test():
    assert outcomes("types R :: is_on: bool values mk_ok = true", "let is_big = mk_ok in mk_R(is_big).is_on") == [
        "true"
    ]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[d | mk_(-, d) in set {mk_(1, 30), mk_(2, 10), mk_(3, 30)}]", "[10, 30]"),
        ("[d | mk_(-, d) in seq [mk_(1, 30), mk_(2, 10), mk_(3, 30)]]", "[30, 10, 30]"),
        ("[d | mk_(-, d) : bool * nat & d < 2]", "[0, 1]"),
        ("[0 | mk_(-, 1) in set {mk_(1, 1), mk_(2, 1), mk_(3, 2)}]", "[0, 0]"),
    ],
)
def test_a_sequence_comprehension_goes_by_the_values_of_its_name(expression, expected):
    assert outcomes("", expression) == [expected]


def test_a_union_that_names_itself_keeps_the_invariants_on_the_way():
    text = "types A = B | <X>; B = C | <Y> | <Z> inv b == b <> <Z>; C = A | <W>"
    assert outcomes(text, "[{a | a: A}, {c | c: C}]") == ["[{<W>, <X>, <Y>}, {<W>, <X>, <Y>}]"]
    assert outcomes(text, "[is_(<Z>, A), is_(<X>, B)]") == ["[false, true]"]
    with pytest.raises(loosely.SpecError, match="defined as itself"):
        loosely.loads("types A = B | A; B = A")


def test_a_maximal_type_has_no_invariant():
    text = "types Small = nat inv n == n < 3  functions f: Small! -> bool  f(n) == is_Small(n)"
    assert outcomes(text, "[f(1), f(7)]") == ["[true, false]"]


def test_a_string_left_open_is_blamed():
    with pytest.raises(loosely.SpecError, match='is its closing `"` missing') as raised:
        loosely.loads('values a = "one;\n  b = "two";')
    assert raised.value.line == 1


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("[card {odd, 3}, card {1, odd}, card {odd, 2, 4}, card {odd, true}]", "[1, 1, 2, 2]"),
        ("[{3 |-> 2}(odd), {1 |-> 2, 2 |-> 5}(odd), {odd |-> 2}(1)]", "[2, 2, 2]"),
        ("{2 |-> 5}(odd)", "runtime"),
    ],
)
def test_an_eq_clause_holds_against_a_literal_in_a_set_or_a_map(expression, text):
    assert outcomes("types P = nat eq a = b == a mod 2 = b mod 2  values odd: P = 3", expression) == [text]
