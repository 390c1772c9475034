"""Programs that update collections, while aliases, old states and other models still hold the earlier values."""

from tests.generators.writing import Program, Writer

SEQUENCES, SETS, MAPS = ["a", "b", "q", "r.items"], ["s", "seen"], ["m", "table", "r.index", "maybe"]
TEXT = """
types
Box :: items: seq of nat  index: map nat to seq of nat  note {}seq of char;
Key :: id: nat  tag :- nat;
Tagged = Key inv k == k.tag < 4;
Bag = set of nat inv bag == card bag < 9
state S of q: seq of nat  seen: Bag  table: map nat to seq of nat
init z == z = mk_S([4, 5], {{1}}, {{0 |-> [1], 1 |-> []}})
end
functions
total: seq of nat -> nat
total(s) == cases s: [] -> 0, [h] ^ t -> h + total(t) end measure len s;
each: (nat -> int) * seq of nat -> seq of nat
each(f, s) == if s = [] then [] else [f(hd s)] ^ each(f, tl s);
pick: nat -> nat
pick(n) == let k in set {{n mod 2, 1}} in k;
some: seq of nat -> nat
some(s) == let k in set {{0, len s}} in k;
both[@T]: @T * @T -> @T * @T
both(x, y) == mk_(y, x)
operations
Push: nat ==> ()
Push(k) == (q := q ^ [k]; table(1) := q) post len q = len q~ + 1 and q(1,...,len q~) = q~;
Note: nat * nat ==> ()
Note(k, j) == ({}) post {};
Leave: seq of nat ==> ()
Leave(x) == (q := [0] ^ q; if len x > 2 then exit x ^ [1]);
Run: () ==> ?
Run() == (dcl a: seq of nat := [1, 2, 3], b: seq of nat := [7], s: set of nat := {{2, 3}},
  m: map nat to seq of nat := {{0 |-> [], 1 |-> [2]}}, r: Box := mk_Box([6], {{0 |-> [], 1 |-> []}}, ""),
  maybe: [map nat to seq of nat] := {{0 |-> [], 1 |-> [3]}}, either: seq of nat | set of nat := [1, 2],
  pairs: inmap nat to nat := {{0 |-> 7, 1 |-> 8}}, keys: set of Tagged := {{mk_Key(1, 0), mk_Key(2, 0)}},
  notes: map Tagged to nat := {{mk_Key(1, 0) |-> 0}}, heard: seq of bool := [];
  for i = 1 to 3 do ({});
  {};
  return mk_(a, b, s, m, r, maybe, either, pairs, keys, notes, heard))
"""


def number(w):
    """Mostly a natural number, though its type does not always show that."""
    return w.pick(
        "i", "1", "(i - 1)", "(2 - i + 1)", lambda: f"len {w.pick(*SEQUENCES)}", lambda: f"card {w.pick(*SETS)}",
        lambda: f"total({w.pick(*SEQUENCES)})", lambda: f"hd ({w.pick(*SEQUENCES)} ^ [0])",
        lambda: w.pick("i", "(2 - i)", "pick(i)", "some(a)", "b(1)"),
    )  # fmt: skip


def sequence(w, own):
    one = own if not w.one_in(4) else w.pick(*SEQUENCES, f"{w.pick(*MAPS)}(1)")
    return w.pick(
        lambda: f"{one} ^ [{number(w)}]",
        lambda: f"[{number(w)}] ^ {one}",
        lambda: f"tl ({one} ^ [i, {number(w)}])",
        lambda: f"(if {one} = [] then [i] else tl {one})",
        lambda: f"{one}(1,...,len {one} - 1) ^ [{number(w)}]",
        lambda: f"{one} ^ {w.pick(*SEQUENCES)}(2,...,3)",
        lambda: f"([0] ^ {one}) ++ {{1 |-> {number(w)}}}",
        lambda: f"each(lambda x: nat & {w.pick('x + 1', 'x + len b', 'x - 1', 'pick(x)')}, {one})",
        lambda: f"both[seq of nat]({one} ^ [i], a).#{w.pick(1, 2)}",
        lambda: f"cases {one}: front ^ [last] -> [last] ^ front, others -> [1] end",
        lambda: w.pick(*SEQUENCES),
        lambda: f"conc [{one}, [{number(w)}]{w.pick('', ', b(1,...,1)')}]",
        lambda: f"let t = tl ({one} ^ [i]), u = [0] ^ t, v = t ^ [1] in {w.pick('t', 'u', 'v', '[2] ^ t')}",
    )


def key(w):
    return f"mk_Key({w.pick('i', '1', '2')}, {w.pick('i', '0', 'i + 1')})"


def other_assignment(w):
    """To an `inmap`, to a union, or where keys can be equal and yet differ."""
    return w.pick(
        lambda: f"pairs({w.pick('i', '1', 'i + 1')}) := {w.pick('i', '7', '8', '9 - i', number(w))}",
        lambda: f"pairs := {w.pick('{i} <-: pairs', 'pairs ++ {0 |-> pairs(1), 1 |-> pairs(0)}')}",
        lambda: f"let old = pairs in (pairs(i + 4) := 5; pairs := old; pairs(i + {w.pick(4, 5)}) := {w.pick(5, 'i')})",
        lambda: f"either := {w.pick(*SETS, *SEQUENCES)}",
        lambda: f"either := if is_(either, seq of nat) then either ^ [{number(w)}] else either union {{{number(w)}}}",
        lambda: f"keys := {w.pick('keys', 'dom notes')} {w.pick('union', chr(92), 'inter')} {{{key(w)}}}",
        lambda: f"keys := {{{key(w)}}} {w.pick('union', 'union', 'inter')} {w.pick('keys', 'dom notes')}",
        lambda: f"notes({key(w)}) := i",
        lambda: f"notes := notes {w.pick('++', 'munion')} {{{key(w)} |-> {w.pick(0, 'i')}}}",
        lambda: f"notes := {{{key(w)} |-> 0}} {w.pick('++', 'munion')} notes",
        lambda: f"let old = notes in (notes := {{{key(w)}}} <-: notes; keys := dom notes; notes := old)",
        lambda: f"let old = keys in (keys := keys \\ {{{key(w)}}}; heard := [card keys = 1]; keys := old)",
    )


def any_set(w):
    one = w.pick(*SETS, lambda: f"dom {w.pick(*MAPS)}")
    return w.pick(one, one, f"({one} union {{i}})", f"({one} \\ {{i}})", "{i}", "{1}", "{i, 2}", "{}")


def comparison(w):
    """Often of two versions of one collection."""
    items, elements, mapping = w.pick(*SEQUENCES), w.pick(*SETS, "dom m"), w.pick(*MAPS)
    sign, among_sets = w.pick("=", "<>"), w.pick("=", "subset", "psubset")
    return w.pick(
        lambda: f"{any_set(w)} {among_sets} {any_set(w)}",
        lambda: f"{any_set(w)} {w.pick('inter', chr(92))} {any_set(w)} {sign} {w.pick('{}', '{i}')}",
        lambda: f"{elements} union {{i + 3}} {among_sets} {elements} union {{{w.pick('i + 3', 'i + 4', '2')}}}",
        lambda: f"({sequence(w, items)}) {sign} ({sequence(w, items)})",
        lambda: f"{items} ^ [i] {sign} {items} ^ [{number(w)}]",
        lambda: f"{mapping} ++ {{i |-> {items}}} {sign} {mapping} ++ {{{w.pick('i', 2)} |-> {w.pick(items, 'b')}}}",
        lambda: (
            f"mu(r, items |-> r.items ^ [i]) {sign} mk_Box(r.items ^ [{number(w)}], r.index, {w.pick('r.note', '[]')})"
        ),
        lambda: f"let x = mk_({items} ^ [i], 0), y = mk_({items} ^ [2], 0) in x {sign} y",
        lambda: f"mk_({items} ^ [i], s) {sign} mk_({items} ^ [2], {any_set(w)})",
        lambda: f"{w.pick(f'inds {items}', f'elems tl ({items} ^ [0])', f'rng {mapping}')} {sign} {{}}",
    )


def note(w):
    """The body and the post-condition of `Note`, whose assignments follow each other and may read what was assigned."""
    steps = [
        "q := q ^ [k]", "seen := seen union {k}", "seen := seen union {len q}", "q := q ^ [j - 1]", "table(k) := q",
        "q := [card seen] ^ q", "if k = j then exit q", "atomic(q := q ^ [card seen]; seen := seen union {len q})",
    ]  # fmt: skip
    promises = [
        "true", "seen~ subset seen", "q = q~ ^ [k] => seen = seen~ union {j}", "q <> q~ ^ [j] or k = j",
        "seen = seen~ union {k}", "table = table~ or dom table = dom table~ union {j}",
    ]  # fmt: skip
    return "; ".join(w.several(lambda: w.pick(*steps), 1, 3)), w.pick(*promises)


def assignment(w):
    items, elements, mapping = w.pick(*SEQUENCES), w.pick(*SETS), w.pick(*MAPS)
    return w.pick(
        lambda: f"{items} := {sequence(w, items)}",
        lambda: f"{items} := {sequence(w, items)}",
        lambda: f"{items}({w.pick('1', f'len {items} + 1', 'i')}) := {number(w)}",
        lambda: f"{elements} := {w.pick(*SETS)} {w.pick('union', 'union', chr(92))} {{{number(w)}}}",
        lambda: f"{elements} := {{{number(w)}, i}} union {elements}",
        lambda: f"{mapping}({w.pick('1', 'i')}) := {sequence(w, f'{mapping}(1)')}",
        lambda: f"{mapping} := {w.pick(*MAPS)} {w.pick('++', '++', 'munion')} {{i + 1 |-> {sequence(w, items)}}}",
        lambda: f"{mapping} := {{{number(w)} |-> [i]}} {w.pick('++', '++', 'munion')} {mapping}",
        lambda: f"{mapping} := {{i + {w.pick(1, 2)}}} <-: {mapping}",
        lambda: f"{elements} := {w.pick(lambda: any_set(w), lambda: f'dunion {{{elements}, {{{number(w)}}}}}')}",
        lambda: f"{elements} := {{{number(w)}}} union {any_set(w)}",
        lambda: f"{mapping} := merge {{{w.pick(*MAPS)}, {{i + 1 |-> {w.pick('[]', items)}}}}}",
        lambda: f"r := mu(r, items |-> {sequence(w, 'r.items')})",
    )


def statement(w):
    return w.pick(
        lambda: assignment(w),
        lambda: assignment(w),
        lambda: assignment(w),
        lambda: other_assignment(w),
        lambda: other_assignment(w),
        lambda: f"heard := heard ^ [{comparison(w)}]",
        lambda: f"heard := heard ^ [{comparison(w)}]",
        lambda: f"trap e with b := e in Note({number(w)}, i)",
        lambda: f"let had = dom m in ({assignment(w)}; m(i + 2) := []; s := had)",
        lambda: f"Push({number(w)})",
        lambda: f"atomic({assignment(w)}; {assignment(w)})",
        lambda: f"let old = a, had = m in ({assignment(w)}; {assignment(w)}; b := old; table := had)",
        lambda: f"trap e with b := e in Leave({w.pick(*SEQUENCES)})",
        lambda: f"if i in set {w.pick(*SETS, 'dom m', 'elems a')} and is_(a, seq1 of nat1) then {assignment(w)}",
        lambda: f"let k in set {{1, 2}} be st k <= len q in if k = 1 and i = 2 then {assignment(w)}",
    )


@Writer.strategy
def program(w):
    body = "; ".join(w.several(lambda: statement(w), 2, 5))
    after = w.pick("skip", lambda: f"let j in set {{1, 2}} in for i = j to 2 do {assignment(w)}")
    return Program(TEXT.format(w.pick(": ", ":- "), *note(w), body, after), "Run()")
