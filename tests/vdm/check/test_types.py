"""The types that the checker records, generated programs, and types that are hard to compare."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loosely
from loosely.vdm.check.checker import Checker
from loosely.vdm.syntax import nodes
from loosely.vdm.values import types
from tests.generators import programs, typed
from tests.helpers import diagnosed, session_of

SPEC = """
types Id = nat inv i == i < 9;  Job :: id: Id  tags: set of char;  Work = Job | <Idle>
values jobs: seq of Job = []
functions f: Work -> nat  f(w) == if is_Job(w) then w.id else let n = card {w} in n
"""


def checked(text):
    program = session_of(loosely.loads(text)).program
    return program, Checker(program.spec, program.release)


def errors(text):
    return [str(one) for one in diagnosed(text) if one.severity == "error"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("hd jobs", "Job"),
        ("{j.id |-> j.tags | j in seq jobs}", "map Id to set of char"),
        ("[mk_(1, 'a'), mk_(1, 'b')]", "seq1 of (nat1 * char)"),
        ("if true then 1 else -1", "int"),
        ("1 / 2 + len jobs", "real"),
        ("(lambda w: Work & f(w) > 0)", "Work -> bool"),
        ("MATH`pi", "real"),
        ("1 + true", "?"),
    ],
)
def test_the_type_of_a_query(expression, expected):
    program, checker = checked(SPEC)
    query = program.query(program.parse(expression))
    assert len(checker.check(query)) == (expected == "?")
    assert str(checker.type_of(query.node)) == expected


def test_each_use_of_a_name_has_the_type_that_is_known_there():
    program, checker = checked(SPEC)
    function = program.default.names["f"]
    names = [node for node in function.definition.body.walk() if isinstance(node, nodes.Name)]
    assert [f"{node.text}: {checker.type_of(node)}" for node in names] == ["w: Work", "w: Job", "w: Work", "n: nat"]
    assert str(checker.type_of_name(function)) == "Work -> nat"


@settings(max_examples=40)
@given(st.one_of(programs.functional, programs.stateful, programs.reading_state))
def test_a_generated_program_draws_no_error(program):
    assert errors(program.text) == []


@settings(max_examples=80)
@given(typed.well_typed)
def test_a_well_typed_expression_draws_no_error_and_its_value_has_the_recorded_type(program):
    assert errors(program.text) == []
    loaded, checker = checked(program.text)
    query = loaded.query(loaded.parse(program.expression))
    checker.check(query)
    assert checker.type_of(query.node) != types.ANY
    outcome = loosely.loads(program.text).run(
        f"is_({program.expression}, {typed.spelled(checker.type_of(query.node))})"
    )
    assert outcome.value is True


@settings(max_examples=100)
@given(typed.ill_typed)
def test_a_value_of_an_alien_type_in_any_place_draws_a_diagnostic(program):
    assert diagnosed(program.text) != []


def _each(form, count, between="; "):
    return between.join(form.format(i=i, j=i + 1) for i in range(count))


@pytest.mark.parametrize(
    "text",
    [
        f"types A = {_each('<A{i}>', 2000, '|')}; B = {_each('<B{i}>', 2000, '|')}",
        f"types A = {_each('set of <A{i}>', 2000, '|')}; B = {_each('set of <B{i}>', 2000, '|')}",
        f"types A0 = nat; B0 = bool; {_each('A{j} = A{i} * A{i} | seq of A{i}; B{j} = B{i} * B{i} | seq of B{i}', 80)};"
        "A = A80; B = B80",
        "types A = (seq of A) * nat; B = (seq of B) * bool",
        f"types A = {'seq of ' * 3000} nat; B = {'seq of ' * 3000} bool",
        f"types A = nat; B = nat values v = let a0 = 1, {_each('a{j} = mk_(a{i}, a{i})', 100, ',')} in a100 + 1",
    ],
    ids=["wide", "wide sets", "shared", "recursive", "deep", "doubling"],
)
def test_hard_types_get_one_short_message(text):
    (found,) = diagnosed(f"{text} functions f: A -> B  f(a) == a")
    assert found.code == "type-mismatch"
    assert len(found.message) < 400
