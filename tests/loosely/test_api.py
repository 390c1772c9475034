import enum
import itertools
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import make_dataclass
from fractions import Fraction

import numpy
import pytest

import loosely
from loosely import Char, Map, Quote, Record, Token, Tuple
from tests.helpers import ORDER, PICK

BARE = loosely.loads("")
POINTS = loosely.loads("types Point :: x: nat  y: nat inv p == p.x <= p.y")


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("-3", -3),
        ("1/3", Fraction(1, 3)),
        ("true", True),
        ("nil", None),
        ('"ab"', "ab"),
        ("[]", ()),
        ("['a', 1]", (Char("a"), 1)),
        ("{<A>, <B>}", frozenset({Quote("A"), Quote("B")})),
        ("{1 |-> mk_token(2)}", Map({1: Token(2)})),
        ("mk_(1, [2])", Tuple(1, (2,))),
        ("mk_Point(1, 2)", Record("Point", 1, 2)),
    ],
)
def test_data_goes_out_and_in(text, data):
    value = POINTS.run(text).value
    assert (value, type(value), hash(value)) == (data, type(data), hash(data))
    assert pickle.loads(pickle.dumps(value)) == data
    assert POINTS.run("it", {"it": data}).text == text


def test_lists_sets_dicts_and_floats_are_accepted():
    assert BARE.run("it", {"it": [{1}, {"k": 0.1}, 2.0]}).text == '[{1}, {"k" |-> 0.1}, 2]'


@pytest.mark.parametrize("bad", [object(), float("nan"), b"bytes", [1, [len]]])
def test_data_with_no_counterpart_is_refused_by_the_arguments_name(bad):
    with pytest.raises(TypeError, match="`budget`"):
        BARE.evaluate("budget", {"budget": bad})


def test_enums_are_quotes_unless_they_are_numbers_or_strings():
    colour, rights = enum.Enum("Colour", "Red Blue"), enum.Flag("Rights", "Read Write")
    given = [{colour.Red: rights.Read | rights.Write}, enum.IntEnum("N", "one").one, enum.StrEnum("S", "ab").ab]
    assert BARE.run("it", {"it": given}).text == '[{<Red> |-> {<Read>, <Write>}}, 1, "ab"]'


def test_numpys_data_is_accepted():
    grid = numpy.arange(4).reshape(2, 2)
    given = [{numpy.True_}, numpy.int8(100), numpy.float32(0.1), numpy.float64(2), grid, grid[0] > 0, numpy.array(5)]
    assert BARE.run("it", {"it": given}).text == "[{true}, 100, 0.1, 2, [[0, 1], [2, 3]], [false, true], 5]"
    assert BARE.run("it * it", {"it": numpy.int8(100)}).value == 10_000


@pytest.mark.parametrize(("names", "fields"), [("xy", (1, 2)), ("yx", (2, 1)), ("ab", (1, 2))])
def test_a_dataclass_is_a_record_by_the_names_of_its_fields_or_else_in_order(names, fields):
    spec = loosely.loads("types Point :: x: nat  y: nat;  Path :: set of Point")
    path = make_dataclass("Path", ["points"])({make_dataclass("Point", names, frozen=True)(*fields)})
    assert spec.run("it", {"it": [path]}).text == "[mk_Path({mk_Point(1, 2)})]"


@pytest.mark.parametrize(("name", "fields"), [("Spot", "xy"), ("Point", "x"), ("Point", "yz")])
def test_a_dataclass_that_fits_no_record_is_refused_by_the_arguments_name(name, fields):
    with pytest.raises(TypeError, match=f"`given`.*dataclass {name}"):
        POINTS.run("given", {"given": make_dataclass(name, fields)(*range(len(fields)))})


def test_a_record_takes_its_fields_by_keyword():
    assert POINTS.record("Point", y=2, x=1) == POINTS.record("Point", 1, y=2) == Record("Point", 1, 2)
    spec = loosely.loads("types Pet :: name: seq of char;  Empty ::")
    assert (spec.record("Pet", name="Rex").name, spec.record(name="Empty")) == ("Rex", Record("Empty"))
    for fields, named, words in [((), {"x": 1}, "takes 2"), ((1,), {"x": 1}, "`x`"), ((1,), {"z": 1}, "`z`")]:
        with pytest.raises(loosely.SpecError, match=words):
            POINTS.record("Point", *fields, **named)


def test_where_python_would_merge_members_only_the_text_holds():
    outcome = BARE.run("{true, 1}")
    assert outcome.text == "{1, true}"
    with pytest.raises(ValueError, match="text"):
        _ = outcome.value


def test_records_have_named_fields_and_are_checked():
    point = POINTS.record("Point", 1, 2)
    assert (point.x, point["y"], point.type_name) == (1, 2, "Point")
    for fields, words in [((2, 1), "invariant"), ((-1, 1), "type `nat`"), ((1,), "takes 2")]:
        with pytest.raises(loosely.SpecError, match=words):
            POINTS.record("Point", *fields)
    with pytest.raises(loosely.SpecError, match="invariant"):
        POINTS.evaluate("p.x", {"p": Record("Point", 2, 1)})


def test_a_failure_has_its_place_its_stack_and_the_choices_that_matter():
    spec = loosely.loads(PICK + "\n inv': int -> real  inv'(n) == 1 / n;\n go: () -> real  go() == inv'(pick({-1, 0}))")
    result = spec.evaluate("(let unused in set {1, 2} in 0) + go()")
    assert (result.values, result.complete, result.ok) == ((-1,), True, False)
    (failure,) = result.failures
    assert (failure.error.kind, failure.message, str(failure.location)) == (
        "runtime",
        "division by zero",
        "<text>:2:34",
    )
    assert [frame.call for frame in failure.stack] == ["inv'(0)", "go()"]
    (choice,) = failure.choices
    assert (choice.name, choice.value, choice.call, str(choice.location)) == ("x", 0, "pick({-1, 0})", "<text>:1:51")


@pytest.mark.parametrize("semantics", ["relational", "imperative"])
@pytest.mark.parametrize("step", ["same(n)", "let m in set {n} in m", "if n > 0 then n else let m in set {1, 2} in n"])
@pytest.mark.parametrize("length", [1, 3, 100])
def test_the_stack_of_a_divergence_is_its_cycle(semantics, step, length):
    spec = loosely.loads(f"""functions
        same: nat -> nat  same(n) == n;
        turn: nat -> nat  turn(n) == turn((({step}) + 1) mod {length});
        start: () -> nat  start() == turn(0)""")
    (failure,) = spec.evaluate("start()", semantics=semantics).outcomes
    assert [frame.call for frame in failure.stack] == [f"turn({n})" for n in reversed(range(length))]


def test_models_are_lazy_and_unmerged():
    assert [one.value for one in BARE.models("let x in set {1, 2, 3} in x mod 2")] == [1, 0, 1]
    first = itertools.islice(loosely.loads(ORDER).models("order({1, ..., 30})"), 2)
    assert [one.value[-2:] for one in first] == [(29, 30), (30, 29)]


@pytest.mark.parametrize(
    ("expression", "token", "text"),
    [
        ("order({1, 2, 3})", "v1.first", "[1, 2, 3]"),
        ("order({1, 2, 3})", "v1.0-2.1-1.0b29", "[3, 2, 1]"),
        ("let a union b = {1, 2, 3} in a", "v1.0-4.c8bd", "{2}"),
        ('let l ^ - = "abcd" in l', "v1.0-2.a65c", '"a"'),
        ("let s in set {{1}, {1, 2}, {}} be st card s < 2 in s", "v1.0-1.3ae8", "{}"),
    ],
)
def test_version_1_tokens_keep_their_meaning(expression, token, text):
    assert loosely.loads("\n\n" + ORDER).run(expression, choices=token).text == text


@pytest.mark.parametrize(
    ("expression", "token", "words"),
    [
        ("1", "v1.0-1.0000", "does not fit"),
        ("let x in set {1, 2} in x", "v1.0-5.0000", "does not fit"),
        ("let x in set {1, 2} in x", "v1.0-1.0000", "does not fit"),
        ("1", "v9.abc", "version 9"),
        ("1", "nonsense", "not a replay token"),
    ],
)
def test_a_token_that_does_not_fit_is_refused(expression, token, words):
    with pytest.raises(loosely.SpecError, match=words):
        BARE.run(expression, choices=token)


def test_one_specification_serves_several_threads():
    spec = loosely.loads(ORDER)
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda n: len(spec.evaluate("order({1, ..., n})", {"n": n}).outcomes), [5, 4, 5, 3] * 3)
    assert list(counts) == [120, 24, 120, 6] * 3


def test_an_evaluation_leaves_the_interpreters_settings_alone():
    before = sys.getrecursionlimit()
    BARE.evaluate("let x in set {1, 2} in x")
    assert sys.getrecursionlimit() == before


def test_a_run_with_no_choice_imports_neither_kanren_nor_lark_nor_prolog():
    BARE.run("1")  # the parser's tables are cached by now
    script = (
        "import sys, loosely; loosely.loads('').evaluate('1'); print({'kanren', 'lark', 'pyswip'} & {*sys.modules})"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "set()\n"
    )
