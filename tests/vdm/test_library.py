"""The built-in modules IO, CSV, MATH and VDMUtil."""

from pathlib import Path

import pytest

import loosely
from tests.helpers import outcomes

SPEC = loosely.loads("types R :: a: nat")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("template", "arguments", "text"),
    [
        ("%s %s %s %s %s", """ "a\\n", "", [1, 2], 'c', ["a"] """, """"a\n" "" [1, 2] 'c' ["a"]"""),
        ("%#s|%#s|%#s|%#s|%#s", """ "[a]", "", [1, 2], '\\n', {1, 2} """, "[a]||1, 2|\n|1, 2"),
        ("%#s|%#s|%#s", 'mk_(1, "a"), <q>, mk_token("t")', '1, "a"|q|"t"'),
        ("%#s|%#s|%#s|%#s", "{1 |-> 2}, mk_R(1), -12, {}", "{1 |-> 2}|mk_R(1)|-12|"),
        ("%S %#S %-#3S|", '<b>, "c", <d>', "<B> C D  |"),
        ("%5.2s|%-5s|%.0s", "12345, 1, 77", "   12|1    |77"),
        ("%2$s %s %<s %s %1$s", "1, 2, 3", "2 1 1 2 1"),
        ("%b %B %b %b", "true, false, nil, 0", "true FALSE false true"),
        ("%%|%3%|%-3%|%n", "", "%|  %|%  |\n"),
    ],
)
def test_printf_fills_its_fields(capsys, template, arguments, text):
    assert SPEC.run(f'IO`printf("{template}", [{arguments}])').error is None
    assert capsys.readouterr().out == text


@pytest.mark.parametrize("template", ["%d", "%05s", "%+s", "%s %s", "%2$s", "%0$s", "%<s", "100%"])
def test_a_format_that_does_not_fit_fails_even_where_nothing_is_printed(template):
    assert outcomes("", f'IO`printf("{template}", [1])') == ["runtime"]


def test_writeval_gives_vdm_text_and_no_line_end(capsys):
    assert SPEC.run('[IO`writeval[nat](1), IO`writeval[seq of char]("a\\n")]').value == (True, True)
    assert capsys.readouterr().out == '1"a\\n"'


@pytest.mark.parametrize(
    ("text", "count"), [("", 0), ("\n", 1), ("1", 1), ("1\n", 1), ("1\n\n", 2), ("1\r\n \r\n2", 3), ("\r1\r", 2)]
)
def test_every_line_of_a_csv_file_counts(text, count):
    Path("t.csv").write_bytes(text.encode())
    assert SPEC.run('CSV`flinecount("t.csv")').text == f"mk_(true, {count})"


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        *[(line, "[1, 2]") for line in ("1,2", "1,2,", " 1 , 2 , ", "1,2 -- two")],
        *[(line, "[]") for line in ("", "  ")],
        ('{1,2},"a,",', '[{1, 2}, "a,"]'),
        *[
            (line, None)
            for line in (",", "1,,2", "1,,", "1] ^ [2", "x | x in set {1}", "1 / 0", "let x in set {1, 2} in x")
        ],
    ],
)
def test_a_csv_line_is_values_between_commas(line, cells):
    Path("t.csv").write_text(f"\n{line}\n")
    assert SPEC.run('CSV`freadval[seq of ?]("t.csv", 2)').text == (
        f"mk_(true, {cells})" if cells else "mk_(false, nil)"
    )


@pytest.mark.parametrize("text", ["12", "12;\n", "-- a dozen\n12\n"])
def test_a_value_is_read_from_a_file(text):
    Path("v").write_text(text)
    assert SPEC.run('IO`freadval[nat]("v")').text == "mk_(true, 12)"


@pytest.mark.parametrize(
    ("read", "words"),
    [
        ('IO`freadval[bool]("v")', "v: the value is not of the type"),
        ('IO`freadval[nat]("bad")', "bad: expected an expression"),
        ('CSV`freadval[seq of bool]("v", 1)', "v:1: the value is not of the type"),
        ('CSV`freadval[seq of nat]("v", 0)', "v:0: there is no such line"),
        ('CSV`freadval[seq of nat]("v", 2)', "v:2: there is no such line"),
        ('CSV`flinecount("none")', "none: no such file"),
    ],
)
def test_each_module_keeps_why_its_own_read_failed(read, words):
    Path("v").write_text("12\n")
    Path("bad").write_text("1 +")
    own, other = ("IO", "CSV") if read.startswith("IO") else ("CSV", "IO")
    found, others, error, again = SPEC.run(f"[{read}, {other}`ferror(), {own}`ferror(), {own}`ferror()]").value
    assert (found, len(others)) == (loosely.Tuple(False, None), 0)
    assert error.startswith(words)
    assert len(again) == (0 if own == "IO" else len(error))


def test_defined_is_false_of_what_has_no_value():
    spec = """state S of a: nat  b: nat  init s == s = mk_S(1, undefined) end
    operations Try: () ==> seq of bool
    Try() == (dcl x: nat, y: nat := 1;
      let set_them in set {true, false} in if set_them then (x := 1; b := 1);
      return [MATH`defined(x), MATH`defined(y), MATH`defined(a), MATH`defined(b), MATH`defined(undefined)])"""
    assert set(outcomes(spec, "Try()")) == {"[true, true, true, true, false]", "[false, true, true, false, false]"}
    assert outcomes(spec, "[MATH`defined(S), MATH`defined(nil)]") == ["[false, true]"]
    assert outcomes("", "MATH`defined(1 / 0)") == ["runtime"]


def test_get_file_pos_gives_the_place_of_its_call():
    Path("m.vdmsl").write_text("functions here: () -> ?\nhere() == VDMUtil`get_file_pos()")
    assert loosely.load("m.vdmsl").run("here()").text == 'mk_("m.vdmsl", 2, 11, "DEFAULT", "here")'


@pytest.mark.parametrize(
    ("expression", "token", "text"),
    [
        ("mk_(VDMUtil`set2seq[nat]({3, 1, 2}), let b in set {5, 6} in b)", "v1.0-1.bbf6", "mk_([1, 2, 3], 6)"),
        ("let x in set {1, 2, 3} be st x <> hd VDMUtil`set2seq[nat]({1, 2}) in x", "v1.0-1.c05a", "3"),
    ],
)
def test_a_version_1_token_takes_set2seq_in_ascending_order_and_does_not_count_it(expression, token, text):
    replayed = SPEC.run(expression, choices=token)
    assert (replayed.text, str(replayed.choices)) == (text, token)
    (found,) = (one for one in SPEC.evaluate(expression) if one.text == text)
    assert str(found.choices).startswith("v2.")
    assert SPEC.run(expression, choices=str(found.choices)) == found
