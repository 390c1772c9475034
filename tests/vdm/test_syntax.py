import pytest

import loosely
from loosely.vdm.source import Source
from loosely.vdm.syntax import lexer, parser, tables


def shape(text):
    return repr(parser.expression(Source("", text)))


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("a = not b", "a = (not b)"),
        ("a = not b and c", "(a = (not b)) and c"),
        ("not a = b", "not (a = b)"),
        ("a => b => c", "a => (b => c)"),
        ("-a ** b", "-(a ** b)"),
        ("a ** -b * c", "(a ** (-b)) * c"),
        ("hd s(1) + 1", "(hd (s(1))) + 1"),
        ("a <: b <: m", "a <: (b <: m)"),
        ("m :> a :> b", "(m :> a) :> b"),
        ("inverse a <: m union n", "(inverse (a <: m)) union n"),
        ("a + let x = 1 in x * b + c", "a + (let x = 1 in ((x * b) + c))"),
        ("if a then b else c + d", "if a then b else (c + d)"),
        ("a and forall x in set s & b or c", "a and (forall x in set s & (b or c))"),
        ("t.#1.#2", "(t.#1).#2"),
        ("x not in /* gap */ set s", "x not in set s"),
        ("x in\n  set s", "x in set s"),
        ("a<-1", "a < (-1)"),
    ],
)
def test_tree_shapes(text, bracketed):
    assert shape(text) == shape(bracketed)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("types\n  T = <A> <B>;", (2, 11), "`|`"),
        ("values\n  a = 1 +;", (2, 10), "expected an expression, found `;`"),
        ("values\n  a = (1;", (2, 9), "`)`"),
        ('values a = "open', (1, 12), "no closing"),
        ("values a = 1 /* open", (1, 14), "no closing"),
        ("values a = '\\q'", (1, 12), "unknown escape"),
        ("values a = 1 # 2", (1, 14), "unexpected character `#`"),
        ("funtions f: nat -> nat", (1, 1), "did you mean `functions`?"),
        ("class A end A", (1, 1), "VDM++"),
        ("system A end A", (1, 1), "VDM-RT"),
        ("values total = 1; b = totl", (1, 23), "did you mean `total`?"),
        ("types T = Nat", (1, 11), "did you mean `nat`?"),
        ("functions f: nat -> nat  f(n) == f(n, n)", (1, 34), "takes 1 argument, not 2"),
        ("functions f: nat -> nat  g(n) == n", (1, 26), "signature before it"),
        ("functions f[@T]: @T -> @T  f(x) == y", (1, 36), "unknown name `y`"),
        ("types R :: a: nat values r = mk_R(1).b", (1, 38), "no record has a field `b`"),
        ("types R :: a: nat values r = mk_R(1, 2)", (1, 30), "takes 1 argument, not 2"),
        ("types T = T | T", (1, 7), "defined as itself"),
        ("values a = 1; a = 2", (1, 15), "defined twice"),
        ("state S of n: nat end functions f: () -> nat  f() == n", (1, 54), "only an operation"),
        ("state S of n: nat end operations pure P: () ==> ()  P() == n := 1", (1, 60), "pure"),
        ("state S of n: nat end operations P() == n := 1 ext rd n", (1, 41), "`wr`"),
        ("operations P: nat ==> ()  P(k) == k := 1", (1, 35), "cannot be assigned"),
        ("module A imports from B all definitions end A", (1, 23), "no module `B`"),
        ("module A definitions end B", (1, 26), "another name"),
        ("module A exports values k: nat definitions end A", (1, 25), "does not define"),
        (
            "module A imports from B values k definitions end A "
            "module B exports values j: nat definitions values j = 1; k = 2 end B",
            (1, 32),
            "does not export `k`",
        ),
    ],
)
def test_bad_text_gets_its_place_and_cause(text, place, words):
    with pytest.raises(loosely.SpecError) as caught:
        loosely.loads(text)
    assert (caught.value.line, caught.value.column) == place
    assert words in caught.value.message
    assert text.split("\n")[place[0] - 1].strip()[place[1] :][:20] in str(caught.value)


def test_a_word_that_only_vdm10_reserves_is_a_name_in_classic():
    text = "values ord = 1; pure = 2"
    assert loosely.loads(text).run("ord + pure").value == 3
    with pytest.raises(loosely.SpecError):
        loosely.loads(text, release="vdm10")


def test_a_dlmodule_loads_and_its_functions_are_not_yet_specified():
    spec = loosely.loads('dlmodule Lib exports functions sine: real -> real uselib "libm.so" end Lib')
    assert "`sine` is not yet specified" in spec.run("sine(1)").error.message


def test_a_faulty_measure_stops_only_the_calls_that_need_it():
    text = "functions f: nat -> nat  f(n) == n measure m;  g: nat -> nat  g(n) == n"
    assert loosely.loads(text).run("g(1)").value == 1
    with pytest.raises(loosely.SpecError, match="unknown name `m`"):
        loosely.loads(text).run("f(1)")
    assert loosely.loads(text, skip_checks=["measure"]).run("f(1)").value == 1


def test_a_damaged_cache_of_tables_is_rebuilt(tmp_path, monkeypatch):
    good, name = tables.load(), tables._file_name()
    monkeypatch.setattr(tables, "_file_name", lambda: name)
    monkeypatch.setattr(tables, "build", lambda: good)
    monkeypatch.setattr(tables, "HERE", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / name).write_bytes(b"\x00 rubbish")
    assert tables.load() == good
    assert (tmp_path / "__pycache__" / name).exists()


def test_ascii_text_has_the_same_tokens_whether_or_not_other_characters_stand_beside_it():
    def scanned(text):
        try:
            return [(token.kind, token.text) for token in lexer.tokens(Source("", text), frozenset())]
        except loosely.SpecError as error:
            return error.message

    for character in map(chr, range(128)):
        for text in (character, f"a{character}b", f"<{character}>", f"@{character}"):
            assert scanned("-- e\n" + text) == scanned("-- é\n" + text)
