import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import loosely
from loosely.vdm.diagnostics import CODES
from tests.helpers import diagnosed

ROOT = Path(__file__).parents[3]
ILL = "functions\n  f: nat -> bool\n  f(x) == x + true"
THOUSAND = "functions\n" + "".join(f"f{i}: nat -> nat  f{i}(x) == x + true;\n" for i in range(1000))
DEFINITIONS = """
types Mode = <Shared> | <Private>;  R :: size: nat  mode: Mode
functions g: nat * Mode -> nat  g(n, -) == n;
  f: R * map nat to nat * seq of nat * set of nat -> ?  f(r, m, q, s) ==
"""


@pytest.mark.parametrize(
    ("expression", "underlined", "ending"),
    [
        ("g(1, <Share>)", "<Share>", "must be `Mode`, but this is `<Share>`; did you mean `<Shared>`?"),
        ("r.mode = <Share>", "r.mode = <Share>", "did you mean `<Shared>`?"),
        ("r.sise", "sise", "`R` has no field `sise`; did you mean `size`?"),
        ("m union m", "m union m", "did you mean `munion`?"),
        ("s ^ s", "s ^ s", "did you mean `union`?"),
        ("card q", "q", "must be a set, but `q` is `seq of nat`; did you mean `len`?"),
        ("1 in set m", "m", "did you mean `dom m`?"),
        ("s union 1", "1", "did you mean `{1}`?"),
        ("g(tl q, <Shared>)", "tl q", "did you mean `hd`?"),
        ("g(<Shared>, 1)", "<Shared>", "have it and `1` changed places?"),
        ("1 = s", "1 = s", "did you mean `in set`?"),
    ],
)
def test_a_near_miss_gets_a_suggestion(expression, underlined, ending):
    (found,) = diagnosed(DEFINITIONS + expression)
    assert found.location.source.text[found.location.offset : found.end.offset] == underlined
    assert found.message.endswith(ending)


def test_a_collection_of_the_wrong_kind_is_not_to_be_wrapped():
    assert diagnosed(DEFINITIONS + "hd s")[0].message.endswith("but `s` is `set of nat`")


def test_a_slip_that_shows_in_several_places_is_one_error_with_them_all(command):
    text = "values a: nat = 1; b = len a;\n c = hd a; d = tl a"
    status, out, _ = command("check", "a.vdmsl", a=text)
    assert (status, out.splitlines()[3]) == (1, "  also at 2:9, 2:19")
    assert out.splitlines()[-1].startswith("1 error; 1 of 4 values")
    assert json.loads(command("check", "a.vdmsl", "--json")[1].splitlines()[0])["also"] == [
        "a.vdmsl:2:9",
        "a.vdmsl:2:19",
    ]


def test_the_report_underlines_the_span_and_shows_the_other_place():
    (found,) = diagnosed("functions\n  f: nat -> bool\n  f(x) ==\tx + 1")
    assert str(found).splitlines() == [
        "a.vdmsl:3:11: error: the result of `f` must be `bool`, but `x + 1` is `nat` [type-mismatch]",
        "    3 | f(x) == x + 1",
        "      |         ^^^^^",
        "  see a.vdmsl:2:3",
        "    2 | f: nat -> bool",
    ]


def test_they_come_in_the_order_of_the_files(tmp_path):
    (tmp_path / "a.vdmsl").write_text("values a = not 1;\n b = (")
    (tmp_path / "b.vdmsl").write_text("values c = 1 = true; d = e")
    found = loosely.diagnose(tmp_path / "b.vdmsl", tmp_path / "a.vdmsl")
    assert [one.code for one in found] == ["no-common-value", "unknown-name", "type-mismatch", "syntax"]
    assert str(found).endswith("3 errors and 1 warning")
    assert found._repr_html_().count("<tr>") == 5


def test_only_what_has_no_place_in_a_text_is_raised(tmp_path):
    (tmp_path / "a.vdmsl").write_text("#ifdef A\n")
    assert [one.code for one in loosely.diagnose(tmp_path)] == ["syntax"]
    with pytest.raises(loosely.SpecError, match="no such file"):
        loosely.diagnose(tmp_path / "absent.vdmsl")


def test_only_the_classic_release_lets_a_function_call_an_operation():
    text = "operations Op: () ==> nat  Op() == return 1 functions f: () -> nat  f() == Op()"
    assert ([one.code for one in diagnosed(text)], diagnosed(text, "classic")) == (["impure"], [])


def test_the_examples_are_clean():
    assert [one for path in (ROOT / "examples").glob("*.vdmsl") for one in loosely.diagnose(path)] == []


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("a = 1 = true -- loosely: ignore no-common-value", []),
        ("a = (not 1) = ({} = []) /* as meant; loosely: ignore type-mismatch, no-common-value */", []),
        ("a = 1 = true -- loosely: ignore type-mismatch", ["no-common-value"]),
        ("a = 1; -- loosely: ignore no-common-value\n b = 1 = true", ["no-common-value"]),
        ('a = 1 = "-- loosely: ignore no-common-value"', ["no-common-value"]),
        ("a = 1 = true -- loosely: ignore no-comon-value", ["no-common-value", "unknown-code"]),
        ("a = b -- loosely: ignore unknown-name", ["unknown-name"]),
    ],
)
def test_a_comment_silences_its_codes_on_its_line(text, codes):
    assert [one.code for one in diagnosed(f"values {text}")] == codes


def test_the_manual_has_a_true_example_of_each_code():
    page = (ROOT / "docs" / "checking.md").read_text("utf-8")
    rows = re.findall(r"^\| `([a-z-]+)` \| .*? \| `` ?(.*?) ?`` \|$", page, re.MULTILINE)
    assert {code for code, _ in rows} == set(CODES)
    for code, example in rows:
        assert [one.code for one in diagnosed(example.replace("\\|", "|"))] == [code], example


def test_check_fails_on_a_type_error_which_load_accepts(command):
    status, out, _ = command("check", "a.vdmsl", a=ILL)
    assert (status, out.startswith("a.vdmsl:3:15: error: ")) == (1, True)
    assert command("check", "a.vdmsl", "--no-types")[0] == 0
    assert command("eval", "a.vdmsl", "-e", "1")[0] == 0


def test_check_gives_all_that_is_wrong_with_a_text_that_does_not_load(command):
    status, out, err = command("check", "a.vdmsl", a=ILL + " values a = ; b = c; d = 1")
    assert (status, out, re.findall(r"\[(.*)\]", err)) == (2, "", ["type-mismatch", "syntax", "unknown-name"])
    assert re.findall(r"\[(.*)\]", command("check", "a.vdmsl", "--no-types")[2]) == ["syntax", "unknown-name"]
    lines = map(json.loads, command("check", "a.vdmsl", "--json")[1].splitlines())
    assert [line["code"] for line in lines] == ["type-mismatch", "syntax", "unknown-name"]


@pytest.mark.parametrize("flags", [[], ["--no-types"]])
def test_a_field_that_stops_loading_is_one_error(command, flags):
    status, _, err = command("check", "a.vdmsl", *flags, a="types R :: a: nat values r = mk_R(1).b")
    assert (status, re.findall(r"\[(.*)\]", err)) == (2, ["unknown-field"])


def test_a_thousand_errors_are_counted_and_json_has_them_all(command):
    out = command("check", "a.vdmsl", a="values w = 1 = true\n" + THOUSAND)[1]
    assert (out.count(": error: "), "... and 980 errors and 1 warning more" in out) == (20, True)
    assert command("check", "a.vdmsl", "--all")[1].count(": error: ") == 1000
    lines = [json.loads(line) for line in command("check", "a.vdmsl", "--json")[1].splitlines()]
    assert sum(line.get("severity") == "error" for line in lines) == 1000
    assert (lines[1]["location"], lines[1]["end"]) == ("a.vdmsl:3:30", "a.vdmsl:3:34")


def test_other_commands_do_not_import_the_checker():
    script = "import sys; from loosely._cli import main; main(['eval', '-e', '1']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "loosely.vdm.syntax.parser" in out
    assert not re.search(r"vdm\.check|syntax\.(recovery|mistakes)", out)
