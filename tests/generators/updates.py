"""Programs that update collections, while aliases, old states and other models still hold the earlier values."""

from tests.generators.writing import Program, Writer

SEQUENCES, SETS, MAPS = ["a", "b", "q", "r.items"], ["s", "seen"], ["m", "table", "r.index"]
TEXT = """
types
Box :: items: seq of nat  index: map nat to seq of nat  note {}seq of char;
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
Leave: seq of nat ==> ()
Leave(x) == (q := [0] ^ q; if len x > 2 then exit x ^ [1]);
Run: () ==> ?
Run() == (dcl a: seq of nat := [1, 2, 3], b: seq of nat := [7], s: set of nat := {{2, 3}},
  m: map nat to seq of nat := {{0 |-> [], 1 |-> [2]}}, r: Box := mk_Box([6], {{0 |-> [], 1 |-> []}}, "");
  for i = 1 to 3 do ({});
  {};
  return mk_(a, b, s, m, r))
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
    )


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
        lambda: f"r := mu(r, items |-> {sequence(w, 'r.items')})",
    )


def statement(w):
    return w.pick(
        lambda: assignment(w),
        lambda: assignment(w),
        lambda: assignment(w),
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
    return Program(TEXT.format(w.pick(": ", ":- "), body, after), "Run()")
