"""The resolver by itself: what each name means, the span of each node, and that it reports all that is wrong."""

import re
import threading
from pathlib import Path

import pytest

import loosely
from loosely.vdm import limits
from loosely.vdm.reading import files
from loosely.vdm.resolve import bindings
from loosely.vdm.resolve.specification import Specification
from loosely.vdm.source import Source
from loosely.vdm.syntax import nodes, parser
from tests import cases

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").rglob("*.vdmsl"))
STATE = "state S of x: nat  y: nat end "


def resolved(text, release=None):
    """The document and its specification."""
    _, documents = parser.documents([files.from_text("<text>", text)], release)
    return documents[0], Specification(documents)


def marked(text):
    """The text without its marks, and the offsets of each: `x#1` defines, `x@1` uses."""
    places = {}
    while mark := re.search(r"([\w`]+~?)([#@]\d)", text):
        places.setdefault(mark[2], []).append(mark.start())
        text = text[: mark.start(2)] + text[mark.end(2) :]
    return text, places


@pytest.mark.parametrize(
    "text",
    [
        "values a#1 = 1; b = let a#2 = a@1, a#3 = a@2 in a@3",
        "values b = a@1; a#1 = 1",
        "values a#1 = 1; b = forall a#2 in set {a@1}, c in set {a@1} & a@2 = c",
        "values a#1 = 1; b = {a@2 | a#2 in set {a@1} & a@2 > 0} union {a@1}",
        "values a#1 = 1; b = let mk_(a#2, (a@1)) = mk_(1, 1) in a@2",
        "values a#1 = 1; b = let a#2 in set {a@1} be st a@2 > 0 in (lambda a#3: nat & a@3)(a@2)",
        "values a#1 = 1; b = cases a@1: [a#2] -> a@2, others -> a@1 end",
        "values a#1 = 1; b = def a#2 in set {a@1} = a@1 in a@2",
        "functions f#1: nat -> nat  f(n#2) == f@1(n@2) pre n@2 > 0 post n@2 > 0 measure n@2",
        "functions f: nat * nat -> nat  f(n#1, n) == n@1",
        "functions g#1: nat -> nat  g(n) == let h = g@1, g#2: nat -> nat  g(k) == g@2(k) in g@2(n)",
        "functions f(n#1: nat) r#2: nat pre n@1 > 0 post r@2 = n@1 and RESULT@2 > 0",
        "functions f: nat -> bool  f(n) == pre_f@1(n) pre true; pre_f#1: nat -> bool  pre_f(n) == true",
        "state S of x#1: nat end operations Op(n: nat) == (dcl x#2: nat := x@1; x@2 := x@2) post x@1 = x~@1",
        "state S of x: nat end operations Op(x#2: nat) == skip post x@2 = x~@2",
        "state S of x#1: nat end operations Op(x#2: nat) ext wr x@1 pre x@2 > 0 post x@1 = 0",
        "state S of x#1: nat end operations Op() == for x#2 = x@1 to x@1 do return x@2",
        "state S of x#1: nat end operations Op() == trap x#2 with return x@2 in exit x@1",
        "state S of x#1: nat end operations Op(n#2: nat) r#3: nat post true errs E: n@2 = x@1 -> r@3 = x~@1",
        "module A imports from B values v renamed w exports all definitions values v#2 = w@1 + B`v@1 + A`v@2 end A "
        "module B exports all definitions values v#1 = 1 end B",
    ],
)
def test_each_use_means_the_definition_with_its_number(text):
    text, places = marked(text)
    document, spec = resolved(text)
    uses = {node.offset: node for node in document.walk() if isinstance(node, nodes.Name | nodes.OldName)}
    found = {
        (mark, spec.tables.meanings[uses[offset]].node.offset)
        for mark, offsets in places.items()
        for offset in offsets
        if mark[0] == "@"
    }
    assert spec.tables.errors == []
    assert found == {("@" + mark[1], offset) for mark, (offset, *_) in places.items() if mark[0] == "#"}


def test_each_kind_of_name_has_its_class_of_binding():
    document, spec = resolved(f"""
        types T = nat inv t == true  values v = 1  {STATE}
        functions f: nat -> nat  f(n) == 1 pre true
        operations Op(p: nat) == (dcl d: nat; return [v, x, S, f, pre_f, inv_T, Op, p, d, nope])""")
    names = [node for node in document.walk() if isinstance(node, nodes.Name)]
    assert [type(spec.tables.meanings[name]).__name__ for name in names] == [
        *["GlobalValue", "StateField", "StateField", "Function", "Derived", "Derived"],
        *["Operation", "Local", "Declared", "Unresolved"],
    ]


def test_a_body_with_several_patterns_is_resolved_under_each():
    text = "values a = 5 functions f: nat -> nat  f(n) == cases mk_(n, 1): mk_(0, a), mk_(b, 1) -> a end"
    assert loosely.loads(text).run("[f(0), f(7)]").value == (1, 5)


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (STATE + "operations Op() post x = 1", ["x", "y"]),
        (STATE + "operations Op() ext rd x wr y post x = 1", ["y"]),
        (STATE + "operations pure Op() r: nat post r = x", []),
        (STATE + "operations Op() == (dcl d: nat; [post d = y~ and forall x in set {1} & x > 0])", ["d"]),
    ],
)
def test_what_a_contract_may_change(text, written):
    _, spec = resolved(text)
    assert [[one.name for one in variables] for variables in spec.tables.writes.values()] == [written]


def test_every_name_is_resolved_and_every_node_lies_within_its_parent():
    texts = {(case["spec"], case.get("release")) for case in cases.CASES if case.get("spec")}
    for text, release in sorted(texts, key=str) + [(path.read_text("utf-8"), None) for path in EXAMPLES]:
        document, spec = resolved(text, release)
        definitions = [one for module in spec.modules.values() for one in module.definitions]
        for node in (node for one in definitions if not isinstance(one, nodes.Traces) for node in one.walk()):
            if isinstance(node, nodes.Name | nodes.OldName | nodes.NamePattern):
                assert not isinstance(spec.tables.meanings[node], bindings.Unresolved)
        for node in document.walk():
            if isinstance(node, nodes.Name | nodes.NamePattern):
                assert text[node.offset : node.end] == node.text
            if isinstance(node, nodes.Expression | nodes.Statement | nodes.PatternForm):
                assert all(node.offset <= part.offset <= part.end <= node.end for part in node.children()), text


FAULTY = """
types R :: a: nat  a: bool;  C = C;  N = Nope
values v = 1;  v = 2;  w = [gone, R, mk_N(1), mk_R(1), v~, Other`v, mk_(1, 2).#0]
state S of x: nat  y: nat end
functions
  id[@T]: @T -> @U  id(t) == t;
  f: nat -> nat  g(n) == x + id(n) + f(n, n);
  h(n: nat) r: nat
operations
  pure P() == x := 1;
  Q(p: nat) == (p := 1; y := 1) ext wr x, v
"""


def test_every_error_is_collected_with_its_code_and_its_span():
    errors = sorted(resolved(FAULTY)[1].tables.errors, key=lambda one: one.location.offset)
    assert [(one.code, FAULTY[one.location.offset : one.end.offset]) for one in errors] == [
        ("defined-twice", "a: bool"),
        ("circular-type", "C = C"),
        ("unknown-type", "Nope"),
        ("defined-twice", "v"),
        ("unknown-name", "gone"),
        ("type-as-value", "R"),
        ("not-a-record", "mk_N"),
        ("wrong-count", "mk_R"),
        ("old-name", "v~"),
        ("unknown-module", "Other`v"),
        ("bad-literal", "0"),
        ("unknown-type", "@U"),
        ("name-mismatch", "g"),
        ("state-in-function", "x"),
        ("instantiation", "id"),
        ("wrong-count", "f(n, n)"),
        ("no-meaning", "h"),
        ("impure", "x"),
        ("not-a-variable", "p"),
        ("not-in-ext", "y"),
        ("not-a-variable", "v"),
    ]


def test_load_raises_the_first_error_of_the_first_pass_that_has_one():
    with pytest.raises(loosely.SpecError, match="has two fields called `a`"):
        loosely.loads(FAULTY)


def test_a_bad_measure_or_an_unknown_field_is_a_fault_and_no_error():
    _, spec = resolved("functions f: ? -> nat  f(r) == r.nope measure gone")
    assert spec.tables.errors == []
    assert sorted(fault.code for fault in spec.tables.faults) == ["bad-measure", "unknown-field"]


def test_a_query_sees_what_is_not_exported_and_keeps_its_errors_to_itself():
    _, spec = resolved(
        "module A exports all definitions values a = 1 end A "
        "module B exports values b: nat definitions values b = 1; hidden = 2 end B"
    )
    query = spec.query(parser.expression(Source("<expression>", "[a, B`hidden, nope]")), spec.modules["A"], ["a"])
    argument, hidden, _ = query.tables.uses(query.node)
    assert (argument, hidden) == (query.arguments[0], spec.modules["B"].names["hidden"])
    assert ([one.code for one in query.tables.errors], spec.tables.errors) == (["unknown-name"], [])


def test_a_pattern_in_place_of_a_local_function_s_name_stops_only_what_holds_it():
    definition = "let [g]: nat -> nat  g(n) == n in f(1)"
    spec = loosely.loads(f"functions f: nat -> nat  f(n) == n traces T: {definition}")
    with pytest.raises(loosely.SpecError, match="1:5: a function's name is needed here"):
        spec.run(definition)


def test_the_branches_of_elseif_do_not_count_as_nesting(monkeypatch):
    monkeypatch.setattr(limits, "NESTING", 20)
    branches = " ".join(f"elseif n = {n} then {n}" for n in range(1, 40))
    spec = loosely.loads(f"functions f: nat -> nat  f(n) == if n = 0 then 0 {branches} else 99")
    assert spec.run("f(39)").value == 39
    with pytest.raises(loosely.SpecError, match="nested more than 20 levels"):
        spec.run("if true then " * 30 + "1" + " else 1" * 30)


def test_threads_that_first_need_the_same_definitions_agree():
    chain = "; ".join(f"v{n} = f{n}[nat](v{n - 1})" for n in range(1, 60))
    functions = "; ".join(f"f{n}[@T]: @T -> @T  f{n}(t) == t + 1" for n in range(1, 60))
    spec = loosely.loads(f"values v0 = let x in set {{0, 1}} in x; {chain} functions {functions}")
    together, found = threading.Barrier(4), {}

    def evaluate(n):
        together.wait()
        found[n] = spec.evaluate(f"v{n} - v0 + MATH`fac(0)").values

    threads = [threading.Thread(target=evaluate, args=(n,)) for n in (59, 58, 40, 20)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {n: (n + 1,) for n in (59, 58, 40, 20)}
