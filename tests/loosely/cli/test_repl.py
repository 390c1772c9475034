"""The interactive loop."""

import argparse
import doctest
import io
import re
from pathlib import Path

import pytest

import loosely
from loosely._cli import repl


def test_the_repl_ends_when_its_terminal_has_gone(command, monkeypatch):
    answers = iter([OSError("hung up")])

    def gone(_):
        raise next(answers, SystemExit("it asked again"))

    monkeypatch.setattr("builtins.input", gone)
    assert command("repl")[0] == 0


def test_no_error_ends_the_repl(command, monkeypatch):
    lines = [
        "1 +",
        ":wyh",
        ":replay nonsense",
        "2 ** 10 ** 10",
        ":one",
        ":module Absent",
        "let k in set {a, 5} in k",
        ":why",
        ":one",
    ]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines)))
    status, out, err = command("repl", "a.vdmsl", a="values a = 4")
    assert status == 0
    assert all(
        words in err for words in ["expected an expression", "did you mean `:why`?", "not a replay token", "no module"]
    )
    assert "k = 5 gives 5" in out
    assert "this model gives\n\n  4" in out


def test_the_repl_reloads_and_completes(tmp_path, capsys):
    (path := tmp_path / "a.vdmsl").write_text("values alpha = 1")
    repl.configure(parser := argparse.ArgumentParser())
    session = repl.Repl(parser.parse_args([str(path)]))
    path.write_text("values alpha = ")
    with pytest.raises(loosely.SpecError):
        session.obey(":reload")
    assert session.evaluate("alpha").values == (1,)
    path.write_text("types Alp :: values alpha = 2; also = 3".replace("::", ":: ;"))
    session.obey(":reload")
    assert session.evaluate("alpha").values == (2,)
    assert [session.completions(start) for start in ("al", "mk", ":rel")] == [
        ["alpha", "also"],
        ["mk_Alp"],
        [":reload"],
    ]


ROOMS = """
state Inn of taken: set of nat init inn == inn = mk_Inn({}) end
functions pick: set of nat -> nat  pick(s) == let x in set s in x
operations
Take: () ==> nat
Take() == let room in set {1, 2} \\ taken in (taken := taken union {room}; return room)  pre card taken < 2;
Free: nat ==> ()
Free(room) == taken := taken \\ {room}  pre room in set taken
"""


@pytest.fixture
def say(tmp_path, capsys):
    """Gives lines to one REPL, and gives back what the last of them printed."""
    (path := tmp_path / "rooms.vdmsl").write_text(ROOMS)
    repl.configure(parser := argparse.ArgumentParser())
    session = repl.Repl(parser.parse_args([str(path)]))

    def said(*lines):
        for line in lines:
            capsys.readouterr()
            session.obey(line)
        return capsys.readouterr().out

    return said


def test_a_kept_state_is_every_one_that_the_lines_allow(say):
    assert say("Take()", "taken").endswith("  {}\n")
    assert say(":keep", "Take()").endswith("now in one of 2 states\n")
    assert say(":calls") == "enabled:\n  Take()\n  Free(1)  (in some models)\n  Free(2)  (in some models)\n"
    assert say("Free(3)").endswith("the state stays as it was\n")
    assert say("1 / (2 - card taken * pick(taken))", ":state").startswith("in one of 2 states")
    assert say("Free(2)").endswith("now in one state\n")
    assert say(":state") == "in one state\n\n  taken = {}\n\nenabled:\n  Take()\n"
    assert say(":back") == "taken back: Free(2)\n"
    assert "taken = {1}\n\n  taken = {2}" in say(":state")
    assert say(":keep off", ":keep", "taken").endswith("  {}\n")


def test_a_name_has_the_value_that_it_got_in_the_same_model(say):
    assert say(":keep", "let room = Take()", "taken = {room}").startswith("1 outcome, all models explored\n\n  true")
    assert say("let a = pick({5, 6})", "a - pick({5, 6})").endswith("explored\n\n  0\n")
    token = say("room * 10 + a").split("\n  26\n")[1].split("--replay ")[1].split()[0]
    assert "gives\n\n  26\n" in say(f":replay {token}")
    assert say(":why").startswith("2 choices change the result")
    assert say("let room = 7", ":back", "room < 3").endswith("  true\n")
    assert "forgotten" in say(":reload")
    for line in "room", ":back", ":keep never":
        with pytest.raises(loosely.SpecError):
            say(line)


def test_an_entry_goes_on_until_it_is_whole(command, monkeypatch):
    lines = [
        "let sum: nat -> nat",
        "  sum(n) == if n = 0 then 0",
        "  else n + sum(n - 1)",
        "let n = 4",
        "sum(n +",
        "1)",
    ]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join([*lines, "{1,", "", "let k = n in", "k * k"])))
    _, out, err = command("repl")
    assert [line.strip() for line in out.splitlines() if line and "outcome" not in line] == [
        "sum is defined",
        "n = 4",
        "15",
        "16",
    ]
    assert err.count("found the end of the text") == 1


def test_the_session_in_the_manual_is_true(command, monkeypatch):
    root = Path(__file__).parents[3]
    shown = (root / "docs/experiments.md").read_text("utf-8").split("```repl\n")[1].split("```")[0]
    entry = re.compile(r"^(?:loosely>|     \.\.\.) (.*\n)", re.MULTILINE)
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(entry.findall(shown))))
    _, out, _ = command("repl", str(root / "examples/radio.vdmsl"))
    assert doctest.OutputChecker().check_output("..." + entry.sub("", shown), out, doctest.ELLIPSIS), out
