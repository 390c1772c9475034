"""Updates do not copy, and yet no alias, old state or other model sees one."""

import itertools
import math
import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loosely
from loosely.vdm.values import Map, drafts, operators, versions
from tests.generators import updates
from tests.generators.writing import UNSHRUNK
from tests.helpers import assert_like_the_reference, outcomes

N = 3000


@pytest.fixture
def eager(monkeypatch):
    """Every collection becomes a draft, and what is rare with large ones happens often."""
    monkeypatch.setattr(drafts, "LARGE", 0)
    monkeypatch.setattr(drafts, "_SHARE", 1)
    monkeypatch.setattr(drafts, "_ROOM", 6)
    monkeypatch.setattr(drafts, "_ROOM_PER_ITEM", 1)
    monkeypatch.setattr(versions, "_NEAR", 2)


# Each update of a draft, beside that of a plain value. Both take a collection and a number.
UPDATES = {
    (1, 2): [
        (lambda s, k: drafts.prepended(k, s), lambda s, k: (k, *s)),
        (drafts.appended, lambda s, k: (*s, k)),
        (lambda s, k: drafts.concatenate((k, k), s), lambda s, k: (k, k, *s)),
        (lambda s, k: drafts.concatenate(s, (k, 0)), lambda s, k: (*s, k, 0)),
        (lambda s, k: drafts.subsequence(s, 2, 99), lambda s, k: s[1:99]),
        (lambda s, k: drafts.subsequence(s, 1, len(s) - 1), lambda s, k: s[:-1]),
        (lambda s, k: drafts.put(s, k % (len(s) + 1) + 1, -k), lambda s, k: operators.put(s, k % (len(s) + 1) + 1, -k)),
    ],
    frozenset({1, 2}): [
        (lambda s, k: drafts.added_first(k, s), lambda s, k: s | {k}),
        (drafts.added, lambda s, k: s | {k}),
        (lambda s, k: drafts.union(frozenset({k, 0}), s), lambda s, k: s | {k, 0}),
        (lambda s, k: drafts.difference(s, frozenset({k})), lambda s, k: s - {k}),
    ],
    Map({1: 2}): [
        (lambda m, k: drafts.put(m, k, len(m)), lambda m, k: Map(m | {k: len(m)})),
        (lambda m, k: drafts.override_map(Map({k: 0}), m), lambda m, k: Map({k: 0} | m)),
        (lambda m, k: drafts.remove_domain(frozenset({k}), m), lambda m, k: Map({a: m[a] for a in m if a != k})),
    ],
}


@pytest.mark.parametrize("start", UPDATES, ids=lambda start: type(start).__name__)
@pytest.mark.usefixtures("eager")
@settings(max_examples=60)
@given(moves=st.lists(st.tuples(*[st.integers(0, 9)] * 3), min_size=20, max_size=60))
def test_every_version_keeps_its_value(start, moves):
    history = [(start, start)]
    for back, which, number in moves:
        draft, value = history[-1 if back < 5 else back * number % len(history)]
        on_draft, on_value = UPDATES[start][which % len(UPDATES[start])]
        history.append((on_draft(draft, number), on_value(value, number)))
    pairs = list(itertools.combinations(history[-12:], 2))
    assert [a == b for (a, _), (b, _) in pairs] == [a == b for (_, a), (_, b) in pairs]
    if type(start) is frozenset:
        for test in (operator.le, operator.lt, operator.ge, operator.and_):
            assert [test(a, b) for (a, _), (b, _) in pairs] == [test(a, b) for (_, a), (_, b) in pairs]
    assert [(len(draft), drafts.plain(draft)) for draft, _ in history] == [(len(one), one) for _, one in history]


def holds_a_draft(value):
    parts = value.items() if type(value) is Map else value if isinstance(value, (tuple, frozenset)) else ()
    return type(value) in drafts.CLASSES or any(map(holds_a_draft, parts))


def assert_as_in_the_reference(text, expression):
    spec = loosely.loads(text)
    assert_like_the_reference(spec, expression, result := spec.evaluate(expression))
    assert not any(holds_a_draft(outcome._result) for outcome in result.outcomes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(drafts, "LARGE", math.inf)
        assert result.outcomes == spec.evaluate(expression).outcomes
    for outcome in result.outcomes[-2:]:
        assert spec.run(expression, choices=str(outcome.choices)) == outcome


@pytest.mark.usefixtures("eager")
@settings(max_examples=100)
@given(program=updates.program)
def test_programs_that_update_agree_with_the_reference(program):
    assert_as_in_the_reference(*program)


@pytest.mark.usefixtures("eager")
def test_the_comparison_fails_if_an_old_version_sees_a_change(monkeypatch):
    def in_place(version, key, item):
        versions._exchange(version.fetch(), key, item)
        return version

    monkeypatch.setattr(versions.Version, "changed", in_place)

    @settings(max_examples=400, **UNSHRUNK)
    @given(program=updates.program)
    def compare(program):
        assert_as_in_the_reference(*program)

    with pytest.raises(AssertionError):
        compare()


def looping(declared, body, result, types=""):
    return f"{types} operations f: nat ==> nat  f(n) == (dcl {declared}; for i = 1 to n do ({body}); return {result})"


def noting(body, clauses=""):
    return f"""state S of q: seq of nat  s: set of nat  m: map nat to nat init z == z = mk_S([], {{}}, {{|->}}) end
        operations Add: nat ==> ()  Add(k) == ({body}; s := s union {{k}}) {clauses};
        f: nat ==> nat  f(n) == (for i = 1 to n do Add(i); return card s)"""


def filling(body, kind="map nat to nat", types=""):
    return looping(f"m: {kind} := {{|->}}", body, "card dom m", types)


def recursing(body, clauses=""):
    return f"""functions f: nat -> nat  f(n) == len g(lambda x: nat & x, [i | i in set {{1,...,n}}]);
        g: (nat -> nat) * seq of nat -> seq of nat  g(h, s) == {body} {clauses}"""


@pytest.mark.parametrize(
    "text",
    [
        looping("m: map nat to nat := {|->}", "m(i) := i - 1", "card dom m"),
        looping("m: map nat to nat := {|->}", "m := {i |-> 0, i + n |-> 0} munion m; m := {i} <-: m", "card dom m"),
        looping("s: set of nat := {}", "if i not in set s then s := s union {i - 1}", "card s"),
        looping("q: seq of nat := []", "q := q ^ [i, i - 1]; q := tl q", "len q"),
        looping("q: seq of nat := []", "q := [i, i] ^ q; q := tl q", "len q"),
        looping("a: seq of nat := [0 | j in set {1,...,n}]", "a(i) := a(n + 1 - i) + i", "a(n) - 1"),
        looping("m: map nat to seq of nat := {0 |-> []}", "m(0) := m(0) ^ [i]", "len m(0)"),
        looping("r: R := mk_R([])", "r.a := r.a ^ [i]", "len r.a", "types R :: a: seq of nat inv r == len r.a >= 0"),
        looping("s: T := {}", "s := s union {i - 1}", "card s", "types A = nat eq a = b == true; T = set of nat"),
        looping("q: seq of nat := []", "skip); let k in set {1, 2} in for j = 1 to n do (q := q ^ [k]", "len q"),
        """state S of q: seq of nat init s == s = mk_S([]) end operations
        Add: nat ==> ()  Add(k) == q := q ^ [k] post len q = len q~ + 1;
        f: nat ==> nat  f(n) == (for i = 1 to n do Add(i); return len q)""",
        filling("m(i) := i", "[map nat to nat]"),
        filling("m(i) := i", "set of nat | map nat to nat"),
        filling("m(i) := i", "inmap nat to nat"),
        filling("m(i) := if dom m = {} or rng m = {} then 0 else 1"),
        filling("let keys = dom m in if i not in set keys then m(i) := 0"),
        filling("if {i} inter dom m = {} and {i} \\ dom m <> {} then m(i) := 0"),
        filling("m := merge {m, {i |-> 0}}"),
        filling(
            "m(mk_K(i, 0)) := 0; m(mk_K(0, i)) := 1; m := {mk_K(0, 0)} <-: m",
            "map K to nat",
            "types K :: k: nat  r :- nat",
        ),
        noting("q := q ^ [k]", "post q = q~ ^ [k] and s = s~ union {k} and s~ psubset s"),
        noting("m(k) := 0", "post m = m~ ++ {k |-> 0} and dom m = dom m~ union {k}"),
        noting("q := conc [q, [k]]; s := dunion {s, {k}}"),
        noting("if not {k} subset s and card inds q < k then q := q ^ [k]"),
        noting("let old = q in trap - with q := old in (q := q ^ [0]; exit 0); q := q ^ [k]"),
        recursing("if inds s = {} then [] else let t = tl s, u = [0] ^ t in [hd u] ^ g(h, t)"),
        recursing("if s = [] then [] else [h(hd s)] ^ g(h, tl s)"),
        recursing("cases s: [] -> [], [x] ^ t -> g(h, t) ^ [x] end", "measure len s"),
    ],
)
def test_a_growing_collection_is_copied_only_now_and_then(monkeypatch, text):
    copied = []
    first, plain = versions.first, drafts.Draft.plain
    monkeypatch.setattr(versions, "first", lambda cells, room: copied.append(len(cells)) or first(cells, room))
    monkeypatch.setattr(drafts.Draft, "plain", lambda draft: copied.append(len(draft)) or plain(draft))
    assert loosely.loads(text).evaluate(f"f({N})").values == (N,)
    assert 0 < sum(copied) < 50 * N


def test_a_check_that_looks_only_at_what_is_new_blames_it():
    (failure,) = loosely.loads(looping("q: seq of nat := []", "q := q ^ [200 - i]", "0")).evaluate("f(300)").failures
    assert failure.message == "`q` holds -1, which is not of type `nat`"


@pytest.mark.parametrize(("item", "kinds"), [("100", ["type"]), ("i", []), ("1", [])])
def test_an_inmap_is_checked_against_the_items_that_it_has_now(item, kinds):
    text = filling(f"m(i) := if i = 200 then {item} else i; m(1) := 0", "inmap nat to nat")
    assert [failure.kind for failure in loosely.loads(text).evaluate("f(300)").failures] == kinds


def test_an_old_version_keeps_its_own_key_when_an_equal_one_is_removed():
    body = "s := s union {mk_K(i, 1)}; let old = s in (s := s \\ {mk_K(i, 2)}; s := old)"
    text = looping("s: set of K := {}", body, "card {k | k in set s & k.r = 1}", "types K :: k: nat  r :- nat")
    assert loosely.loads(text).evaluate("f(300)").values == (300,)


def test_a_call_that_repeats_itself_with_a_draft_diverges():
    spec = loosely.loads("functions f: seq of nat -> nat  f(s) == f(tl s ^ [hd s])")
    assert [failure.kind for failure in spec.evaluate("f([i mod 3 | i in set {1,...,90}])").failures] == ["diverges"]


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("a := 1; b := a + 1; a := b + 1", "[3, 2]"),
        ("(dcl x: nat := 1; a := x; x := 2; b := x)", "[1, 2]"),
        ("a := 1; b := Peek()", "[1, 1]"),
        ("trap - with skip in (a := 1; if b = 0 then exit 0; b := 2)", "[1, 0]"),
        ("a := 1; if b = 0 then return [a]; b := 2", "[1]"),
    ],
)
def test_an_assignment_to_the_state_is_seen_by_whatever_follows(body, text):
    spec = f"""state S of a: nat  b: nat init s == s = mk_S(0, 0) end operations
        Peek: () ==> nat  Peek() == return a;
        Run: () ==> seq of nat  Run() == ({body}; return [a, b])"""
    assert outcomes(spec, "Run()") == [text]
