"""Blame, the REPL and HTML."""

import argparse
import io
import json
from html.parser import HTMLParser

import pytest

import loosely
from loosely._cli import repl

SPEC = loosely.loads("""functions
  sum: set of nat -> nat  sum(s) == if s = {} then 0 else let x in set s in x + sum(s \\ {x});
  f: nat -> nat  f(n) == let y in set {0, 1} in y""")


@pytest.mark.parametrize(
    ("expression", "names"),
    [
        ("sum({1, 2, 3})", []),
        ("sum({1, ..., 11}) + f(0)", ["y"]),
        ("let idle in set {1, 2} in let used in set {1, 2} in used", ["used"]),
        ("let a in set {0, 1} in let b in set {0, 1} in a = 1 or b = 1", ["a", "b"]),
        ("let a in set {0, 1} in let b in set {0, 1} in let c in set {0, 1} in a * b * c", ["a", "b", "c"]),
        ("let a in set {1, 2} in f(0) - f(0) + a", ["a"]),
        ("let a in set {1, 2} in let b in set {0, 1} in a * 0 / b", ["b"]),
    ],
)
def test_blame_gives_the_sites_that_change_the_result_and_no_others(expression, names):
    blames = SPEC.evaluate(expression).blame()
    assert blames.complete
    assert [blame.name for blame in blames] == names
    for blame in blames:
        first, second = (SPEC.run(expression, choices=model.choices) for model in blame.models)
        assert first != second
        assert (first, second) == blame.models


@pytest.mark.usefixtures("counted_time")
def test_blame_says_when_it_could_not_rule_out_the_rest():
    blames = SPEC.evaluate("f(0) + 0 * len [let c in set {0, 1} in c | - in set {1, ..., 14}]").blame(timeout=0.5)
    assert not blames.complete


def test_why(command):
    _, out, _ = command("eval", "-e", "let idle, used in set {1} in let k in set {1, 2} in k", "--why")
    assert "1 choice changes the result" in out
    assert "k = 1 gives 1  (--replay v1.first)" in out
    assert json.loads(command("eval", "-e", "let k in set {1, 2} in k", "--why", "--json")[1])["why"][0]["name"] == "k"


COUNTER = "state S of n: nat {} init s == s = mk_S({}) end operations Op: () ==> ()  Op() == let k in set {} in n := k"


def test_compare_as_json(command):
    status, out, _ = command("compare", "-e", "-1", "--json")
    found = json.loads(out)
    assert (status, found["agree"], found["errata"]) == (0, True, ["unary-minus"])
    assert found["relational"]["outcomes"][0]["value"] == "-1"


def test_compare_counts_outcomes_that_differ_only_in_state():
    assert "() (2 outcomes)" in str(loosely.loads(COUNTER.format("", 0, {1, 2})).compare("Op()"))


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


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


HOSTILE = 'let s in set {"<script>alert(1)</script>", ""} in [hd s] ^ s'


def test_the_page_stands_alone_marks_the_guilty_line_and_keeps_text_as_text(command, tmp_path):
    spec = f"-- </pre><img src=x>\nvalues v =\n  {HOSTILE};\n  idle = 1"
    command("eval", "a.vdmsl", "-e", "v", "--html", "out.html", a=spec)
    page = Page((tmp_path / "out.html").read_text("utf-8"))
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    assert [found["id"] for _, found in page.tags if "guilty" in found.get("class", "") and "id" in found] == ["s0-3"]
    assert {found["href"][1:] for _, found in page.tags if "href" in found} <= {
        found.get("id") for _, found in page.tags
    }
    assert "</pre><img src=x>" in page.text


def test_tables_for_notebooks_keep_text_as_text():
    for shown in SPEC.evaluate(HOSTILE), SPEC.compare(HOSTILE):
        page = Page(shown._repr_html_())
        assert {tag for tag, _ in page.tags} == {"p", "table", "tr", "th", "td"}
        assert "<script>" in page.text
