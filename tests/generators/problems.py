"""Problems for the solver: predicates of every form over unknowns of small types, whose bounds hide in arithmetic."""

from typing import NamedTuple

from tests.generators.writing import Writer

SPEC = """
types
  Colour = <Red> | <Green> | <Blue>;
  Digit = nat inv d == d * d < 9;
  Point :: x: Digit  y: Digit  inv p == p.x + p.y <> 3;
  Tree = Digit | Node;
  Node :: left: Tree  right: Tree;
  Parity = nat inv p == 2 * p < 7 eq a = b == a mod 2 = b mod 2;
state S of total: int  seen: set of int init s == s = mk_S(1, {2}) end
values
  some = let v in set {1, 2} in v;
  digits = {0, 1, 2};
functions
  sum: seq of int -> int  sum(s) == if s = [] then 0 else hd s + sum(tl s) measure len s;
  fold: set of int -> int  fold(s) == if s = {} then 0 else let v in set s in v - fold(s \\ {v});
  near: int -> int  near(n) == let d in set {0, 1} in n + d;
  half: int -> nat  half(n) == n div 2 pre n mod 2 = 0 post RESULT <> 1;
  root(n: int) r: nat post r * r <= n and n < (r + 1) * (r + 1);
  twice: (int -> int) -> int -> int  twice(f)(n) == f(f(n));
  weight: Tree -> nat  weight(t) == cases t: mk_Node(a, b) -> weight(a) + 2 * weight(b), n -> n end;
operations
  Add: int ==> int
  Add(n) == (dcl k: int := 0; while k < n and k < 2 do k := k + 1; total := total + k;
             if n in set seen then exit n; seen := seen union {n}; return total);
  Try: int ==> int
  Try(n) == trap e with return -e in return Add(n);
  Step(n: int) r: int ext wr total post total = total~ + n and r * 2 = total;
"""
SHORT = "{[i, j](1, ..., size) | i, j, size in set digits}"
TREES = "digits union {mk_Node(i, j) | i, j in set digits}"


class Unknown(NamedTuple):
    name: str
    type: str
    bound: str  # that leaves it the values of the explicit set
    explicit: str
    is_plain: bool = False  # the bound is stated as one, and so holds wherever it stands


UNKNOWNS = {
    "int": [Unknown("n", "int", "n * n < 10", "{-3, ..., 3}"), Unknown("k", "nat", "3 * k + 1 <= 10", "{0, ..., 3}")],
    "bool": [Unknown("b", "bool", "true", "{true, false}")],
    "colour": [Unknown("c", "[Colour]", "true", "{<Red>, <Green>, <Blue>, nil}")],
    "seq": [
        Unknown("q", "seq of Digit", "2 * len q < 5", SHORT),
        Unknown("q", "seq of Digit", "len q < 3", SHORT, True),
    ],
    "set": [
        Unknown("s", "set of int", "(forall v in set s & abs (v - 1) < 2)", "power digits"),
        Unknown("s", "set of int", "s subset digits", "power digits", True),
    ],
    "map": [
        Unknown(
            "m",
            "map bool to Digit",
            "true",
            "{d <: {true |-> i, false |-> j} | i, j in set digits, d in set power {true, false}}",
        )
    ],
    "point": [Unknown("p", "Point", "true", "{mk_Point(i, j) | i, j in set digits & i + j <> 3}")],
    "tree": [Unknown("t", "Tree", "(is_Node(t) => is_nat(t.left) and is_nat(t.right))", TREES)],
    "parity": [Unknown("e", "Parity", "true", "{0, ..., 3}")],
}


class Problem(NamedTuple):
    """`filtering` gives `[values]` in the models in which those are a solution."""

    text: str
    filtering: str

    def _repr_pretty_(self, printer, _cycle):
        printer.text(f"Problem({self.text!r}, {self.filtering!r})")


class Problems(Writer):
    def __init__(self, draw):
        super().__init__(draw)
        self.names = {kind: [] for kind in UNKNOWNS}
        self.depth = self.locals = 0

    def of(self, kind, plain, *compound):
        """A name of this kind or a plain phrase; or, if the text is not yet deep, one of the others."""
        self.depth += 1
        leaves = [*self.names[kind] * 4, *plain]
        text = self.phrase(*leaves) if self.depth > 3 or self.one_in(3) else f"({self.phrase(*leaves[:1], *compound)})"
        self.depth -= 1
        return text

    def binding(self, write):
        """What `write` makes of the name of a new number, and of a function that writes where that is in scope."""
        self.locals += 1
        name = f"v{self.locals}"

        def inside(part):
            self.names["int"].append(name)
            text = part()
            self.names["int"].remove(name)
            return text

        return write(name, inside)

    def named(self, kind, otherwise):
        return self.pick(*self.names[kind] * 3, otherwise)

    def number_(self):
        n, q, s, m, b = self.number_, self.seq, self.set, self.map, self.test
        return self.of(
            "int",
            ["1", "0", "2", "(-1)", "some", "total"],
            lambda: f"{n()} {self.pick('+', '-', '*', 'div', 'mod', 'rem')} {n()}",
            lambda: f"{n()} {self.pick('+', '-', 'div', 'mod', 'rem')} {self.pick('2', '(-2)')}",
            lambda: self.pick(lambda: f"abs {n()}", lambda: f"floor ({n()} / 2)", lambda: f"{n()} ** 2"),
            lambda: self.pick(
                lambda: f"len {q()}", lambda: f"hd {q()}", lambda: f"{q()}({n()})", lambda: f"sum({q()})"
            ),
            lambda: self.pick(lambda: f"card {s()}", lambda: f"fold({s()})", lambda: f"{m()}({b()})"),
            lambda: f"{self.pick('near', 'near', 'half', 'root', 'Try', 'Step')}({n()})",
            lambda: f"if {b()} then {n()} else {n()}",
            lambda: f"{self.point()}.{self.pick('x', 'y')}",
            lambda: f"weight({self.named('tree', lambda: f'mk_Node(1, {n()})')})",
            lambda: self.binding(lambda v, inside: f"let {v} in set {s()} be st {inside(b)} in {inside(n)}"),
            lambda: self.binding(lambda v, inside: f"cases {q()}: [{v}] ^ - -> {inside(n)}, others -> {n()} end"),
            lambda: self.binding(lambda v, inside: f"cases {s()}: {{{v}, -}} -> {inside(n)}, {{}} -> {n()} end"),
            lambda: self.binding(lambda v, inside: f"iota {v} in set {s()} & {inside(b)}"),
            lambda: self.binding(lambda v, inside: f"twice(lambda {v}: int & {v} + {self.named('int', '1')})({n()})"),
        )

    def point(self):
        n = self.number_
        return self.of(
            "point", ["mk_Point(1, 0)"], lambda: f"mk_Point({n()}, 1)", lambda: f"mu({self.point()}, y |-> {n()})"
        )

    def seq(self):
        n, q = self.number_, self.seq
        return self.of(
            "seq",
            ["[1, 2]", "[]"],
            lambda: f"[{n()}, {n()}]",
            lambda: f"{q()} ^ {q()}",
            lambda: f"{self.pick('tl', 'reverse')} {q()}",
            lambda: self.pick(lambda: f"{q()}({n()}, ..., {n()})", lambda: f"{q()} ++ {{{n()} |-> {n()}}}"),
            lambda: self.binding(lambda v, inside: f"[{inside(n)} | {v} in seq {q()} & {inside(self.test)}]"),
            lambda: self.binding(lambda v, inside: f"[{inside(n)} | {v} in set {self.set()}]"),
        )

    def set(self):
        n, s = self.number_, self.set
        return self.of(
            "set",
            ["{1, 2}", "{}"],
            lambda: self.pick(lambda: f"{{{n()}, {n()}}}", lambda: f"{{{n()} mod 3, ..., {n()} mod 4}}"),
            lambda: f"{s()} {self.pick('union', 'inter', chr(92))} {s()}",
            lambda: self.pick(lambda: f"{self.pick('elems', 'inds')} {self.seq()}", lambda: f"rng {self.map()}"),
            lambda: f"dunion {{{s()}, {s()}}}",
            lambda: self.binding(lambda v, inside: f"{{{inside(n)} | {v} in set {s()} & {inside(self.test)}}}"),
            lambda: self.binding(lambda v, inside: f"{{{v} | {v}: Digit & {inside(self.test)}}}"),
        )

    def map(self):
        n, m, b = self.number_, self.map, self.test
        return self.of(
            "map",
            ["{true |-> 1}"],
            lambda: f"{{{b()} |-> {n()}, false |-> {n()}}}",
            lambda: f"{m()} {self.pick('++', 'munion')} {m()}",
            lambda: f"{{{b()}}} {self.pick('<:', '<-:')} {m()}",
            lambda: f"{m()} {self.pick(':>', ':->')} {self.set()}",
        )

    def test(self):
        n, s, b = self.number_, self.set, self.test

        def equation():
            side = [self.seq, s, self.map, self.point, b][self.number(0, 4)]
            return f"{side()} {self.pick('=', '=', '<>')} {side()}"

        def quantified(v, inside):
            source = self.pick(lambda: f" in set {s()}", lambda: f" in seq {self.seq()}", ": Digit")
            return f"{self.pick('forall', 'exists', 'exists1')} {v}{source} & {inside(b)}"

        return self.of(
            "bool",
            [f"({self.named('int', '1')} > 0)", f"({self.named('colour', '<Red>')} <> <Red>)"],
            lambda: f"{n()} {self.pick('=', '<', '>=', '<>')} {n()}",
            lambda: f"{n()} {self.pick('=', '<=', '>')} {n()}",
            equation,
            equation,
            lambda: f"{b()} {self.pick('or', 'and', '=>', '<=>')} {b()}",
            lambda: f"not {b()}",
            lambda: self.pick(lambda: f"{n()} in set {s()}", lambda: f"{s()} {self.pick('subset', 'psubset')} {s()}"),
            lambda: self.pick(lambda: f"dom {self.map()} = {{true}}", lambda: f"{b()} in set dom {self.map()}"),
            lambda: self.binding(quantified),
            lambda: self.pick(lambda: f"is_Digit({n()})", lambda: f"is_({self.seq()}, seq1 of nat1)"),
            lambda: f"{self.named('colour', 'nil')} in set {{<Blue>, {self.pick('nil', '<Green>')}}}",
            lambda: f"{self.named('parity', '1')} = {self.number(0, 3)}",
            lambda: f"card {{{self.named('parity', '1')}, {self.number(0, 3)}}} = 1",
            lambda: f"{self.named('parity', '1')} in set {{{self.number(0, 3)}}}",
            lambda: f"pre_half({n()})",
        )


@Problems.strategy
def problems(w):
    kinds = dict.fromkeys(w.several(lambda: w.pick("int", *UNKNOWNS, "seq", "set"), 1, 2))
    unknowns = [w.pick(*UNKNOWNS[kind]) for kind in kinds]
    for kind, unknown in zip(kinds, unknowns, strict=True):
        w.names[kind].append(unknown.name)
    w.depth = -1
    test = " and ".join(w.several(w.test, 1, 2))
    binds = ", ".join(f"{one.name}: {one.type}" for one in unknowns)
    conjuncts = [test]
    for one in reversed(unknowns):
        conjuncts.insert(len(conjuncts) if one.is_plain and w.one_in(2) else 0, one.bound)
    lets = "".join(f"let value in set {one.explicit} in let {one.name}: {one.type} = value in " for one in unknowns)
    row = ", ".join(one.name for one in unknowns)
    return Problem(f"{binds} & {' and '.join(conjuncts)}", f"{lets}if {test} then [{row}] else []")
