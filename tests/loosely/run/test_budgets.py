import pytest

import loosely
from loosely.logic import solving
from loosely.vdm import limits
from tests.helpers import ORDER

SPEC = loosely.loads(
    ORDER
    + """
  depth: nat -> nat  depth(n) == if n = 0 then 0 else 1 + depth(n - 1);
  loose: nat -> nat  loose(n) == if n = 0 then let x in set {0, 1} in x else 1 + loose(n - 1);
  list: nat -> [Node]  list(n) == if n = 0 then nil else mk_Node(list(n - 1));
  endless: nat -> nat  endless(n) == endless(n + 1);
  square: nat -> nat  square(n) == square(n * n);
  double: seq of nat -> nat  double(s) == double(s ^ s);
types
  Node :: next: [Node]
operations
  Spin: () ==> nat  Spin() == while true do skip;
  Hoard: () ==> ()  Hoard() == (dcl s: seq of set of nat := []; while true do s := [{1, ..., 50000 + len s}] ^ s)
"""
)
SEMANTICS = pytest.mark.parametrize("semantics", ["relational", "imperative"])


@SEMANTICS
def test_recursion_50000_calls_deep(semantics):
    assert SPEC.evaluate("depth(50000) + loose(50000)", semantics=semantics).values == (100000, 100001)


def test_a_value_50000_levels_deep():
    outcome = SPEC.run("list(50000)")
    assert outcome.text.count("mk_Node") == 50000
    assert outcome.value.next.next.type_name == "Node"


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("2 ** 10 ** 10", "digits"),
        ("square(2)", "digits"),
        ("MATH`fac(10 ** 9)", "digits"),
        ("power {1, ..., 64}", "`power`"),
        ("{1, ..., 10 ** 12}", "elements"),
        ("double([1])", "elements"),
        ("endless(0)", "nested"),
    ],
)
def test_past_a_limit_the_result_is_incomplete(expression, words, monkeypatch):
    monkeypatch.setattr(limits, "CALL_DEPTH", 5000)
    result = SPEC.evaluate(expression)
    assert (result.outcomes, result.complete, result.ok) == ((), False, False)
    assert words in result.reason
    with pytest.raises(loosely.IncompleteError):
        SPEC.run(expression)


def test_a_type_with_too_many_values_gives_its_smallest(monkeypatch):
    monkeypatch.setattr(solving, "_DEEPENING_AFTER", 10)
    result = SPEC.evaluate("let s: set of set of set of set of set of bool in s")
    assert (len(result.outcomes), result.outcomes[0].text, result.complete) == (10, "{}", False)
    assert "very many values" in result.reason


@pytest.mark.parametrize("depth", range(95, 102))
def test_a_choice_at_the_very_limit_of_depth_is_no_disagreement(monkeypatch, depth):
    monkeypatch.setattr(limits, "CALL_DEPTH", 100)
    spec = loosely.loads("""
        state S of a: int init s == s = mk_S(0) end
        operations Run: int ==> int  Run(n) == if n > 0 then return Run(n - 1) else (dcl t: int := 0;
          for i = 1 to 2 do (a := let x in set {0, 1} in x; t := let y in set {0, 1, 2} be st y = a mod 2 in y);
          return t)""")
    result = spec.evaluate(f"Run({depth})")
    assert result.values == (0, 1) or "nested" in result.reason


def test_a_limit_in_one_model_hides_no_other():
    result = SPEC.evaluate("let n in set {-1, 1, 10 ** 10} in 2 ** n")
    assert (len(result.values), result.complete) == (2, False)


@pytest.mark.parametrize(
    "text", ["1e999999999", "[" * 30000 + "]" * 30000, "forall x in set {1} & " * 30 + "true"], ids=len
)
def test_text_past_a_limit_is_refused(text):
    with pytest.raises(loosely.SpecError, match=r"digits|nest"):
        SPEC.evaluate(text)


@SEMANTICS
@pytest.mark.real_time
def test_the_timeout_holds_in_an_endless_loop(semantics):
    assert SPEC.evaluate("Spin()", timeout=0.1, semantics=semantics).reason == "time ran out"


@pytest.mark.real_time
def test_memory_is_bounded(monkeypatch):
    monkeypatch.setenv("LOOSELY_MEMORY_MB", "30")
    assert "30 MB" in SPEC.evaluate("Hoard()").reason


@SEMANTICS
@pytest.mark.usefixtures("counted_time")
def test_a_search_that_runs_out_of_time_has_the_ordinary_run_and_varies_its_first_choice(semantics):
    result = SPEC.evaluate("order({1, ..., 30})", timeout=1.5, semantics=semantics)
    assert not result.complete
    assert tuple(range(1, 31)) in result.values
    assert len({value[0] for value in result.values}) > 1
    for outcome in result.outcomes[:: len(result.outcomes) // 5 + 1]:
        assert SPEC.run("order({1, ..., 30})", choices=outcome.choices) == outcome


@SEMANTICS
@pytest.mark.parametrize(
    "expression", ["order({1, ..., 30})", "let a union b = {1, ..., 40} in a", "let x in set {1, ..., 10 ** 12} in x"]
)
@pytest.mark.usefixtures("counted_time")
def test_max_outcomes_ends_a_search_that_could_not_finish(semantics, expression):
    result = SPEC.evaluate(expression, max_outcomes=5, semantics=semantics)
    assert (len(result.outcomes), result.complete) == (5, False)
    assert SPEC.run(expression) in result.outcomes
    assert SPEC.run(expression, choices=result.outcomes[-1].choices) == result.outcomes[-1]


def test_exactly_max_outcomes_is_complete():
    assert SPEC.evaluate("order({1, 2, 3})", max_outcomes=6).complete
