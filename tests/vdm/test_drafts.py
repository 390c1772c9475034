"""Updates do not copy, and yet no alias, old state or other model sees one."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loosely
from loosely.vdm.values import Map, drafts, operators, versions
from tests.generators import updates
from tests.generators.writing import UNSHRUNK
from tests.helpers import assert_like_the_reference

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
        (drafts.appended, lambda s, k: (*s, k)),
        (lambda s, k: drafts.concatenate((k, k), s), lambda s, k: (k, k, *s)),
        (lambda s, k: drafts.concatenate(s, (k, 0)), lambda s, k: (*s, k, 0)),
        (lambda s, k: drafts.subsequence(s, 2, 99), lambda s, k: s[1:99]),
        (lambda s, k: drafts.subsequence(s, 1, len(s) - 1), lambda s, k: s[:-1]),
        (lambda s, k: drafts.put(s, k % (len(s) + 1) + 1, -k), lambda s, k: operators.put(s, k % (len(s) + 1) + 1, -k)),
    ],
    frozenset({1, 2}): [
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
@settings(max_examples=40)
@given(program=updates.program)
def test_programs_that_update_agree_with_the_reference(program):
    assert_as_in_the_reference(*program)


@pytest.mark.usefixtures("eager")
def test_the_comparison_fails_if_an_old_version_sees_a_change(monkeypatch):
    def in_place(version, element):
        version.fetch().add(element)
        return version

    monkeypatch.setattr(versions.Version, "with_element", in_place)

    @settings(max_examples=400, **UNSHRUNK)
    @given(program=updates.program)
    def compare(program):
        assert_as_in_the_reference(*program)

    with pytest.raises(AssertionError):
        compare()


def looping(declared, body, result, types=""):
    return f"{types} operations f: nat ==> nat  f(n) == (dcl {declared}; for i = 1 to n do ({body}); return {result})"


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


def test_a_call_that_repeats_itself_with_a_draft_diverges():
    spec = loosely.loads("functions f: seq of nat -> nat  f(s) == f(tl s ^ [hd s])")
    assert [failure.kind for failure in spec.evaluate("f([i mod 3 | i in set {1,...,90}])").failures] == ["diverges"]
