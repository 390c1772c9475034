import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from tests.helpers import ORDER

COIN = "let x in set {0, 1} in x"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["-e", COIN], 0),
        (["-e", "-1 + 2", "--expect", "1"], 0),
        (["-e", f"1 / ({COIN})"], 1),
        (["-e", COIN, "--unique"], 1),
        (["-e", f"0 * ({COIN})", "--unique"], 0),
        (["-e", COIN, "--expect", "0"], 1),
        (["-e", "1", "--expect", "true"], 1),
        (["-e", "1", "--expect", COIN], 2),
        (["-e", COIN, "--max-outcomes", "1"], 3),
        (["-e", "2 ** 10 ** 10", "--one"], 3),
        (["-e", "2 ** 10 ** 10", "-e", "1 / 0"], 1),
        (["-e", "1", "-e", "1 +"], 2),
        (["-e", "1", "--replay", "v1.0-1.0000"], 2),
        (["-e", "1", "--timeout", "0"], 2),
        (["-e", "1", "--module", "Absent"], 2),
        (["-e", "1", "--one", "--models"], 2),
    ],
)
def test_exit_status(command, arguments, status):
    found, out, err = command("eval", *arguments)
    assert found == status
    assert (bool(out), bool(err)) == (status != 2, status == 2)


def test_json_has_a_line_for_each_expression_and_its_tokens_replay(command):
    expression = f"1 / ({COIN}) / 4"
    _, out, _ = command("eval", "-e", expression, "-e", "1", "--json")
    first, second = map(json.loads, out.splitlines())
    assert second["outcomes"] == [{"value": "1", "choices": [], "replay": "v1.first"}]
    value, failure = first["outcomes"]
    assert (first["complete"], value["value"]) == (True, "0.25")
    assert value["choices"] == [{"location": "<expression>:1:10", "name": "x", "value": "1", "call": None}]
    assert (failure["error"]["kind"], failure["error"]["location"]) == ("runtime", "<expression>:1:3")
    assert command("eval", "-e", expression, "--replay", value["replay"], "--expect", "1/4")[0] == 0


def test_printing_does_not_spoil_json(command):
    _, out, err = command("eval", "-e", 'IO`println("hello")', "--one", "--json")
    assert (json.loads(out)["outcomes"][0]["value"], err) == ("()", "hello\n")


def test_failures_come_first_and_a_long_list_is_cut(command):
    status, out, _ = command("eval", "-e", "let x in set {1, ..., 500} in 1 / (500 - x)")
    assert status == 1
    assert out.startswith("500 outcomes, all models explored; 1 fails\n\n  <expression>:1:33: division by zero")
    assert out.endswith("... and 479 more outcomes; --all or --json lists them\n")


def test_models_lists_each_one(command):
    _, out, _ = command("eval", "-e", f"0 * ({COIN})", "--models")
    assert out.startswith("2 models, all explored")
    assert out.count("replay with") == 2


def test_a_failure_through_an_empty_part_names_the_option(command):
    spec = "functions sum: seq of nat -> nat  sum(s) == cases s: [] -> 0, [x] -> x, l ^ r -> sum(l) + sum(r) end"
    assert "--splits nonempty" in command("eval", "a.vdmsl", "-e", "sum([1, 2])", a=spec)[1]
    assert command("eval", "-e", "sum([1, 2])", "--splits", "nonempty", "a.vdmsl")[0] == 0


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        (f"values a = {COIN} state S of n: nat init s == s = mk_S(a) end", 0, "1 value and 1 state initialise"),
        (f"values a: nat1 = 1 - {COIN}; b = a", 1, "`a` is 0"),
        ("state S of n: nat init s == s = mk_S(-1) end", 1, "field `n`"),
        ("values a = b; b = a", 2, "in a circle"),
        ("values a = 2 ** 10 ** 10", 3, "INCOMPLETE"),
    ],
)
def test_check(command, text, status, words):
    found, out, err = command("check", "a.vdmsl", a=text)
    assert found == status
    assert words in out + err


def test_an_unknown_command_gets_a_suggestion(command):
    status, _, err = command("evl")
    assert status == 2
    assert "did you mean `eval`?" in err


def test_a_long_search_shows_progress_on_a_terminal_and_ctrl_c_prints_what_was_found(tmp_path):
    (path := tmp_path / "a.vdmsl").write_text(ORDER)
    terminal, its_end = pty.openpty()
    arguments = [sys.executable, "-m", "loosely", "eval", path, "-e", "len order({1, ..., 30})", "--timeout", "none"]
    with subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=its_end,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(its_end)
        shown = b""
        while b"calls tabled" not in shown:
            more = os.read(terminal, 200)
            assert more
            shown += more
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    os.close(terminal)
    assert process.returncode == 3
    assert out.startswith("1 outcome so far, INCOMPLETE: it was interrupted\n\n  30\n")


@pytest.mark.parametrize("name", ["notes.md", "notes.txt"])
@pytest.mark.parametrize("options", [["eval", "-e", "a", "--html"], ["test", "--junit"]])
def test_a_report_never_replaces_a_source(command, tmp_path, name, options):
    text = "values a = 1\noperations Op: () ==> () Op() == skip\ntraces T: Op()\n"
    text = f"```vdmsl\n{text}```\n" if name.endswith(".md") else text
    (source := tmp_path / name).write_text(text)
    status, _, err = command(options[0], str(source), *options[1:], str(source))
    assert (status, source.read_text()) == (2, text)
    assert "not written over" in err


def test_stats_name_the_shortcuts(command):
    total = "let f: set of nat -> nat f(s) == if s = {} then 0 else let x in set s in x + f(s \\ {x}) in f({1, 2, 3})"
    assert "order cannot matter in the fold `f`" in command("eval", "-e", total, "--stats")[1]
    assert "order cannot matter" not in command("eval", "-e", total, "--stats", "--no-shortcuts")[1]


@pytest.mark.parametrize(
    "name", [["eval"], ["eval", "--one"], ["eval", "--models"], ["compare"], ["refines", "a.vdmsl"]]
)
def test_a_refused_expression_hides_no_later_one(command, name):
    arguments = [*name, "a.vdmsl", "-e", "let f: nat -> nat be st f(1) = 1 in 2", "-e", "a + 1"]
    status, out, err = command(*arguments, a="values a = 41")
    assert (status, err.startswith("<expression>:1:")) == (2, True)
    assert any(words in out.partition("> a + 1\n")[2] for words in ("42", "refines: "))
    refused, answered = map(json.loads, command(*arguments, "--json")[1].splitlines())
    assert (refused["reason"], answered["expression"]) == (err.splitlines()[0], "a + 1")


def test_a_page_names_a_refused_expression(command, tmp_path):
    command("eval", "-e", "let f: nat -> nat be st f(1) = 1 in 2", "-e", "41 + 1", "--html", "a.html")
    assert all(words in (tmp_path / "a.html").read_text() for words in ("INCOMPLETE: &lt;expression&gt;:1:", "42"))


@pytest.mark.parametrize("failing", [1, 2])
def test_a_refused_model_hides_no_failing_one_from_the_list(command, failing):
    expression = f"let x in set {{1, 2}} in if x = {failing} then 1 / 0 else let f: nat -> nat be st f(1) = 1 in 2"
    status, out, _ = command("eval", "--models", "-e", expression)
    assert (status, "division by zero" in out, "INCOMPLETE" in out) == (1, True, True)


@pytest.mark.parametrize("arguments", [["eval", "-e", "1", "-e", "2"], ["check"], ["test"], ["repl"]])
def test_a_malformed_memory_setting_gets_one_line(command, monkeypatch, arguments):
    monkeypatch.setenv("LOOSELY_MEMORY_MB", "2GB")
    status, out, err = command(*arguments, "a.vdmsl", a="values a = 1 functions f: () -> nat f() == a traces T: f()")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
