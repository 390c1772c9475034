import pytest

import loosely
from tests.helpers import outcomes

LOG = "state S of log: seq of nat init s == s = mk_S([]) end operations "


def test_outcomes_that_differ_only_in_their_final_state_are_distinct():
    result = loosely.loads(LOG + "Run: () ==> ()  Run() == for all x in set {1, 2} do log := log ^ [x]").evaluate(
        "Run()"
    )
    assert [outcome.state["DEFAULT"].log for outcome in result.outcomes] == [(1, 2), (2, 1)]
    assert result.values == (loosely.VOID,)
    assert "leaves log = [2, 1]" in str(result)


def test_untouched_state_equals_the_initial_state():
    spec = LOG + "Same: () ==> nat  Same() == (log := []; return 0)"
    assert outcomes(spec, "if let b: bool in b then Same() else 0") == ["0"]
    assert loosely.loads(spec).run("1").state["DEFAULT"].log == ()


def test_a_state_that_cannot_be_initialised_stops_only_what_needs_it():
    spec = loosely.loads("state S of n: nat -> nat init s == s.n(0) > 0 end")
    assert spec.run("1").state == {}
    with pytest.raises(loosely.SpecError, match="cannot be executed"):
        spec.evaluate("n")


def test_a_field_that_init_leaves_undefined_cannot_be_read():
    spec = "state S of a: nat  b: nat init s == s = mk_S(1, undefined) end"
    assert outcomes(spec, "a") + outcomes(spec, "b") == ["1", "runtime"]


def test_atomic_defers_the_invariant_of_a_record_inside_a_variable():
    spec = """types Span :: lo: nat  hi: nat inv s == s.lo <= s.hi
    operations Move: nat ==> seq of Span
    Move(to') == (dcl all': seq of Span := [mk_Span(0, 1)]; atomic(all'(1).lo := 5; all'(1).hi := to'); return all')"""
    assert outcomes(spec, "Move(6)") + outcomes(spec, "Move(4)") == ["[mk_Span(5, 6)]", "invariant"]


def test_a_return_passes_through_every_always_and_no_trap():
    spec = (
        LOG
        + """Inner: () ==> nat
    Inner() == always log := log ^ [2] in trap - with return 9 in always log := log ^ [1] in
      for all x in set {3, 4} do return x"""
    )
    assert outcomes(spec, "[Inner()] ^ log") == ["[3, 1, 2]", "[4, 1, 2]"]


def test_a_lambda_sees_variables_as_they_were_when_it_was_made():
    spec = (
        LOG
        + """Run: () ==> nat
    Run() == (dcl k: nat := 1; let f = lambda x: nat & x + k + len log in (k := 50; log := [0]; return f(0)))"""
    )
    assert outcomes(spec, "Run()") == ["1"]


def test_a_function_that_reads_state_through_a_pure_operation_is_not_stale():
    spec = (
        LOG
        + """pure Size: () ==> nat  Size() == return len log;
    Run: () ==> seq of nat  Run() == let before = size() in (log := [0]; return [before, size()])
    functions size: () -> nat  size() == let k in set {0, 10} in k + Size()"""
    )
    assert outcomes(spec, "Run()") == ["[0, 1]", "[0, 11]", "[10, 1]", "[10, 11]"]


def test_is_not_yet_specified_names_itself():
    error = loosely.loads("operations Later: () ==> ()  Later() == is not yet specified").run("Later()").error
    assert error.message == "`Later` is not yet specified"


def test_flat_definitions_stand_beside_modules():
    assert outcomes("module M exports all definitions values k = 2 end M values j = M`k + 1", "j") == ["3"]


def test_random_numbers_are_seeded_state():
    draws = "let - = MATH`srand(42) in [MATH`rand(100), MATH`rand(100)]"
    assert outcomes("", draws) == ["[33, 36]"]  # as java.util.Random(42).nextLong() gives
    assert outcomes("", "MATH`rand(100)") == ["100"]


def test_a_copy_of_a_built_in_module_binds_to_it():
    spec = """module MATH exports all definitions functions
      sqrt: real -> real  sqrt(a) == is not yet specified;
      own: real -> real  own(a) == sqrt(a) + 1
    end MATH"""
    assert outcomes(spec, "MATH`own(9)") == ["4"]


def test_io_is_live_only_in_a_run_of_one_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    spec = loosely.loads("""operations Save: () ==> bool
    Save() == let x in set {1, 2} in
      (IO`printf("%-3s|%#s%n", [x, "text"]); return IO`fwriteval[nat]("out", x, <start>))""")
    for semantics in "relational", "imperative":
        assert spec.evaluate("Save()", semantics=semantics).values == (True,)
    assert len(list(spec.models("Save()"))) == 2
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")
    outcome = spec.run("Save()")
    assert str(outcome.choices) == "v1.first"
    assert capsys.readouterr().out == "1  |text\n"
    assert spec.run('IO`freadval[nat]("out")').text == "mk_(true, 1)"


def test_reading_a_missing_file_fails_softly_and_ferror_says_why(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found, error = loosely.loads("").run('mk_(IO`freadval[nat]("none"), IO`ferror())').value
    assert found == loosely.Tuple(False, None)
    assert "no such file" in error


def test_csv(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = loosely.loads("")
    assert spec.run('[CSV`fwriteval("t.csv", [n, "a,b"], <append>) | n in seq [1, 2]]').value == (True, True)
    assert spec.run('CSV`flinecount("t.csv")').text == "mk_(true, 2)"
    assert spec.run('CSV`freadval[seq of ?]("t.csv", 2)').text == 'mk_(true, [2, "a,b"])'


def test_a_value_that_calls_an_operation_sees_the_initial_state_and_leaves_the_current_one_alone():
    spec = """state S of x: nat init s == s = mk_S(0) end values v = Next()
    operations Next: () ==> nat  Next() == let k in set {1, 2} in (x := x + k; return x);
      Run: () ==> seq of nat  Run() == (x := 5; let first = v in (x := x + 1; return [first, v, x]))"""
    assert outcomes(spec, "Run()") == ["[1, 1, 6]", "[2, 2, 6]"]


def test_a_loop_passes_over_an_element_that_does_not_match():
    spec = (
        LOG
        + """Run: () ==> seq of nat
    Run() == (for [a] in [[1], []] do log := log ^ [a]; for all [a] in set {[2], []} do log := log ^ [a]; return log)"""
    )
    assert outcomes(spec, "Run()") == ["[1, 2]"]


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ("errs Low: B`b = 0 -> B`b = B`b~ + 1", "()"),
        ("errs Low: B`b = 0 -> B`b = 5", "()"),  # the normal case promises nothing, and it applies
        ("pre false errs Low: true -> B`b = B`b~ + 1", "()"),
        ("pre false errs Low: true -> B`b = B`b~", "post"),
        ("pre false errs Low: true -> RESULT <> 1", "()"),
    ],
)
def test_errs_without_a_post_condition_may_read_any_state(conditions, expected):
    text = f"""
    module A imports from B all exports all definitions operations Op() == B`b := 1 {conditions} end A
    module B exports all definitions state S of b: nat init s == s = mk_S(0) end end B
    """
    assert outcomes(text, "Op()") == [expected]
