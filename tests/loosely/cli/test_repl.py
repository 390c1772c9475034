"""The interactive loop."""

import argparse
import io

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
