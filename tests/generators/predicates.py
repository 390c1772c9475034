"""Searches over a type whose predicate states bounds, among guards and partial terms in any order.

Every term lies between -3 and 3, and every key between 1 and 3. So each unknown has a small explicit set that holds
every solution, and every other value that a bound could offer.
"""

import re
from typing import NamedTuple

from hypothesis import strategies as st

from tests.generators.writing import Program, Writer

SETS = "power {0, ..., 3}"
SEQUENCES = "{[i, j, k](1, ..., size) | i, j, k, size in set {0, ..., 3}}"
MAPS = "{keys <: {1 |-> i, 2 |-> j, 3 |-> k} | i, j, k in set {0, ..., 3}, keys in set power {1, 2, 3}}"
TYPES = {  # by kind, each with its explicit set
    "number": {"nat": "{0, ..., 4}", "nat1": "{1, ..., 4}", "int": "{-4, ..., 4}", "Digit": "{0, ..., 3}"},
    "set": {"set of nat": SETS, "set1 of nat": f"{SETS} \\ {{{{}}}}"},
    "seq": {"seq of nat": SEQUENCES, "seq1 of nat": f"{SEQUENCES} \\ {{[]}}"},
    "map": {"map nat to nat": MAPS, "inmap nat to nat": f"{{w | w in set {MAPS} & card rng w = card dom w}}"},
}
PARAMETERS = "n: nat, l: seq of nat, m: map nat to nat"
DEFINITIONS = {  # a program gets those that it names
    "Digit": "types Digit = nat inv d == d <= 3;",
    "(Down|later?)": "types Down = nat inv d == d <= 3 ord p < q == p + 0 > q + 0;",
    "(Parity|alike|odd)": "types Parity = nat inv d == d <= 3 eq p = q == p mod 2 = q mod 2;",
    "pick": "functions pick(s: set of int) x: int == let y in set s in y;",
    "some": "values some = let y in set {1, 3} in y;",
    "below": "functions below(x, most: int) ok: bool == x <= most;",
    "later": "functions later(x, y: Down) ok: bool == x < y;",
    "late": "functions late(x: Down) ok: bool == x < 2;",
    "alike": "functions alike(x, y: Parity) ok: bool == x = y;",
    "odd": "functions odd(x: Parity) ok: bool == x = 1;",
}


class Question(NamedTuple):
    """The `program` searches a type; the expression `filtering` gives `[x]` for a solution and `[]` for another value.

    `form` tells what the search gives: `each` solution as an outcome, the set of `all`, or whether there is `any`, or
    just `one`. A `member` is as `each`, but of a type: that has no members if its invariant fails on some value.
    In the form `same`, `filtering` is the search itself, with the explicit set in the place of the type.
    """

    program: Program
    filtering: str
    form: str


class Range(NamedTuple):
    pattern: str
    type: str
    explicit: str  # after `let`, it binds the pattern to each value of the explicit set
    names: dict[str, str]  # those of the pattern, with their types
    apart: bool = False  # whether each name has a bind of its own

    @property
    def binds(self):
        return ", ".join(f"{name}: {type_}" for name, type_ in self.names.items())


def named_r(type_, explicit):
    return Range("r", type_, explicit, {"r": type_})


class Unknown(NamedTuple):
    text: str
    kind: str
    type: str


class Conjunct(NamedTuple):
    text: str
    guards: list[str]  # where these hold, it is defined


class Predicates(Writer):
    def __init__(self, draw):
        super().__init__(draw)
        self.lines = []  # of the specification
        self.usable = []  # the unknowns that a term may name
        self.guards = []  # of the conjunct that is being written
        self.loose = []  # terms on which the models differ. If there are any, every guard is in its place

    def partial(self, text, guard, size=None, within=None):
        """The text, whose guard is noted. Inside a `forall`, it is guard enough that the collection is empty."""
        self.guards.append(self.pick(f"{within} <= {size}", f"{within} = {size}", guard) if size and within else guard)
        return text

    def term(self, within=None):
        """A number. `within` is the size of the collection for each of whose elements it is evaluated."""
        numbers = [one.text for one in self.usable if one.kind == "number"]
        sequences = [one.text for one in self.usable if one.kind == "seq"]
        v, s = self.pick(*numbers * 4, "n"), self.pick(*sequences * 2, "l")
        if self.loose and self.one_in(2):
            return self.pick(*self.loose).format(v)
        if not (numbers or within) and self.number(0, 2) < 2:  # so that most predicates have solutions
            return self.pick("2", "3")
        return self.pick(
            lambda: self.pick("2", "1", "3", "0", v, f"len {s}"),
            lambda: self.partial(f"hd {s}", f"{s} <> []", f"len {s}", within),
            lambda: self.partial(f"3 div {v}", self.pick(f"{v} <> 0", f"{v} > 0"), v, within),
            lambda: self.partial(f"{s}({v})", f"{v} in set inds {s}"),
            lambda: self.partial(f"m({v})", f"{v} in set dom m"),
        )

    def keys(self):
        return self.pick("{1, 2, 3}", "{1, 2}", "{1}", "inds l", "dom m", "{}", lambda: f"{{1, ..., {self.term()}}}")

    def members(self, within=None):
        return self.pick(
            "{0, 1}",
            self.keys,
            "elems l",
            lambda: f"{{{self.term(within)}, 1}}",
            lambda: self.partial("elems tl l", "l <> []", "len l", within),
        )

    def at_most(self, x, within=None):
        """A bound that leaves a natural number finitely many values."""

        def plain():
            return self.pick(
                lambda: f"{x} {self.pick('<=', '<', '=')} {self.term(within)}",
                lambda: f"{x} {self.pick('<=', '=')} {self.term(within)}",
                lambda: f"{self.term(within)} {self.pick('>=', '>', '=')} {x}",
                lambda: f"{x} in set {self.members(within)}",
            )

        return self.phrase(
            *[plain] * 6,
            lambda: self.pick(
                lambda: f"({plain()} or {plain()})",
                lambda: f"not ({x} > {self.term(within)})",
                lambda: f"(if n > 0 then {x} <= 3 div n else {plain()})",
                lambda: f"(cases l: [] -> {plain()}, others -> {x} <= hd l end)",
                lambda: f"(let most = {self.term(within)} in {x} <= most)",
                lambda: f"(exists e in set inds l & {x} = l(e))",
                lambda: f"below({x}, {self.term(within)})",
                lambda: f"(l <> [] => {x} <= hd l) and (l = [] => {plain()})",
                lambda: f"({x} > {self.term(within)} => {plain()})",
                lambda: f"not ({x} >= {self.term(within)} or {x} = 1)",
                lambda: f"(if n = 0 then {plain()} elseif l = [] then {x} = n else {x} < l(1))",
                lambda: f"{x} {self.pick('<', '<=', '=')} {self.term(within)} / 2",
            ),
        )

    def holding(self, collection, size):
        """A bound on the members of a set. Unlike `forall`, `subset` fails on an empty set if its other side does."""
        within = None if self.loose else size
        return self.pick(
            lambda: f"{collection} {self.pick('subset', 'subset', '=', 'psubset')} {self.members(within)}",
            lambda: f"(forall y in set {collection} & {self.at_most('y', size)})",
        )

    def bounds(self, unknown):
        """A writer for each of the bounds that together make the unknown's range finite."""
        x = unknown.text

        def at_least():
            return self.pick(f"{x} >= -2", f"abs {x} <= 3", f"{x} > -3 / 2", lambda: f"{x} > {self.term()}")

        def items():
            return f"(forall i in set inds {x} & {self.at_most(f'{x}(i)', f'len {x}')})"

        def domain():
            relations = self.pick(
                ["subset"], ["="], ["subset", "="], ["subset", "="], ["=", "subset"], ["psubset", "="]
            )
            return " and ".join(f"dom {x} {relation} {self.keys()}" for relation in relations)

        return {
            "number": [lambda: self.at_most(x), *[at_least] * (unknown.type == "int")],
            "set": [lambda: self.holding(x, f"card {x}")],
            "seq": [
                lambda: self.at_most(f"len {x}"),
                lambda: self.pick(items, lambda: self.holding(f"elems {x}", f"len {x}")),
            ],
            "map": [domain, lambda: self.holding(f"rng {x}", f"card dom {x}")],
        }[unknown.kind]

    def condition(self, unknown):
        """One more bound, or something else that the unknown must meet."""
        x = unknown.text
        others = {
            "number": [lambda: f"{x} {self.pick('<>', '>=')} {self.term()}", f"{x} mod 2 = 1"],
            "set": [lambda: self.at_most(f"card {x}"), lambda: f"{self.term()} in set {x}"],
            "seq": [lambda: self.partial(f"hd {x} > 0", f"{x} <> []"), f"card elems {x} = len {x}"],
            "map": [lambda: f"dom {x} = {self.keys()}", lambda: self.partial(f"{x}(1) > 0", f"1 in set dom {x}")],
        }
        return self.pick(*self.bounds(unknown), *others[unknown.kind], lambda: self.decoy(unknown))

    def decoy(self, unknown):
        """A bound, in a place where it need not hold of the unknown."""
        bound, name = self.pick(*self.bounds(unknown)), unknown.text
        other = {"number": "1", "set": "{1}", "seq": "[1]", "map": "{1 |-> 1}"}[unknown.kind]
        hiding = [
            f"(let {name} = {other} in {bound})",
            f"(exists {name} in set {{{other}}} & {bound})",
            f"(cases {other}: {name} -> {bound} end)",
        ]
        return self.pick(
            f"not ({bound})",
            f"({bound} or n < 2)",
            f"(n > 1 => {bound})",
            f"({bound} => n > 1)",
            f"({bound} <=> n > 1)",
            f"not (n > 1 and not ({bound}))",
            f"(forall e in set elems l & {bound})",
            f"(if {bound} then n > 0 else true)",
            *hiding * (name.isidentifier() and not self.guards),
        )

    def conjunct(self, write):
        self.guards = []
        return Conjunct(write(), self.guards)

    def predicate(self, unknowns):
        """The bounds of an unknown name only earlier ones. Most guards stand somewhere before what they guard."""
        conjuncts = []
        for unknown in unknowns:
            conjuncts += map(self.conjunct, self.bounds(unknown))
            self.usable.append(unknown)
        conjuncts += self.several(lambda: self.conjunct(lambda: self.condition(self.pick(*unknowns))), 0, 2)
        texts, astray = [], []
        for text, guards in self.draw(st.permutations(conjuncts)):
            for guard in guards:
                if not self.loose and self.one_in(8):
                    astray.append(guard)
                else:
                    texts.insert(len(texts) - self.number(0, len(texts)), guard)
            texts.append(text)
        return " and ".join(texts + astray)

    def range(self, kinds):
        """One unknown or two, and their range: as two binds, or in a record or a tuple."""
        types = [self.pick(*TYPES[kind]) for kind in kinds]
        sets = [TYPES[kind][type_] for kind, type_ in zip(kinds, types, strict=True)]

        def named(*names):
            return list(map(Unknown, names, kinds, types))

        if len(kinds) == 1:
            return named("r"), named_r(types[0], f"r in set {sets[0]}")
        shape = self.pick("apart", "record", "tuple", "pattern")
        both, product = f"a in set {sets[0]}, b in set {sets[1]}", f"({types[0]}) * ({types[1]})"
        if shape == "record":
            self.lines.append(f"types R :: a: {types[0]}  b: {types[1]};")
            return named("r.a", "r.b"), named_r("R", f"r in set {{mk_R(a, b) | {both}}}")
        if shape == "tuple":
            return named("r.#1", "r.#2"), named_r(product, f"r in set {{mk_(a, b) | {both}}}")
        explicit, names = f"mk_(a, b) in set {{mk_(a, b) | {both}}}", {"a": types[0], "b": types[1]}
        return named("a", "b"), Range("mk_(a, b)", product, explicit, names, apart=shape == "apart")

    def question(self, kinds):
        unknowns, over = self.range(kinds)
        return self.asked(over, self.predicate(self.draw(st.permutations(unknowns))))

    def given(self):
        """Definitions of the parameters."""
        n, items = self.pick(0, 2, 1, 3), self.pick("[]", "[2]", "[3, 1]", "[1, 0, 2]")
        table = self.pick("{|->}", "{1 |-> 2}", "{2 |-> 0, 3 |-> 3}")
        return [f"n: nat = {n}", f"l: seq of nat = {items}", f"m: map nat to nat = {table}"]

    def asked(self, over, test):
        """The question for one of the constructs that search a type. The test may stand in a function of its own."""
        given, stated = self.given(), test
        if self.one_in(5):
            self.lines.append(f"functions ok({over.binds}, {PARAMETERS}) yes: bool == {test};")
            stated = f"ok({', '.join(over.names)}, n, l, m)"
        form, search, definitions = self.pick(*searches(over, stated, f"values {'; '.join(given)};"))
        text, let = "\n".join([*self.lines, definitions]), f"let {', '.join(given)} in "
        filtering = f"{let}let {over.explicit} in if {test} then [{over.pattern}] else []"
        return Question(program(text, let + search), filtering, form)

    def comparison(self):
        """What looks like a bound on `r`. With a type that has a clause on either side, it may be none."""
        clause = self.pick("Down", "Parity")
        binary, unary = {"Down": ("later", "late"), "Parity": ("alike", "odd")}[clause]

        def other():
            number = self.number(0, 3)
            return self.pick(f"{number}", f"(let c: {clause} = {number} in c)")

        return self.phrase(
            lambda: f"r {self.pick('=', '<', '<=', '>', '>=')} {other()}",
            lambda: f"{other()} {self.pick('=', '<', '>=')} r",
            lambda: f"r in set {{{other()}, {other()}}}",
            lambda: f"{self.pick('below', binary)}(r, {other()})",
            f"{unary}(r)",
            lambda: f"({self.comparison()} or r = {other()})",
        )


def program(text, expression):
    named = [line for name, line in DEFINITIONS.items() if re.search(rf"\b{name}\b", f"{text} {expression}")]
    return Program("\n".join([*named, text]), expression)


def searches(over, test, values):
    """Each construct that can search the range: its form, its expression, and the definitions that it needs."""
    whole, type_ = over.pattern, over.type
    bind = over.binds if over.apart else f"{whole}: {type_}"
    is_countable = type_ != "Parity"  # solutions that are equal count as one
    if is_countable:
        yield "all", f"{{{whole} | {bind} & {test}}}", ""
    yield "any", f"exists {bind} & {test}", ""
    yield "any", f"not forall {bind} & {test} => false", ""
    if not over.apart:
        yield "each", f"let {bind} be st {test} in {whole}", ""
    if is_countable and not over.apart:
        yield "one", f"exists1 {bind} & {test}", ""
    for part in "functions", "operations":
        yield "each", "f(n, l, m)", f"{part} f({PARAMETERS}) {over.binds} post {test};"
    yield "member", "let t: T in t", f"{values} types T = {type_} inv {whole} == {test};"
    if whole == "r":
        change = f"Change({PARAMETERS}) ext wr r post {test};"
        run = f"Run({PARAMETERS}) v: {type_} == (Change(n, l, m); return r);"
        yield "each", "Run(n, l, m)", f"state S of r: {type_} end operations {change} {run}"


def questions(kind):
    """About an unknown of this kind, alone or beside a number."""
    alone = [[kind]] * (1 if kind == "number" else 4)
    return Predicates.strategy(lambda w: w.question(w.pick(*alone, *[["number", kind], [kind, "number"]] * 2)))


@Predicates.strategy
def with_eq_and_ord(w):
    """About a number that is compared by clauses: of its own type, of the other side's, or of a parameter's."""
    type_ = w.pick("nat", "nat", "Digit", "Down", "Parity")
    conjuncts = [*w.several(w.comparison, 1, 2), *["r <= 3"] * (type_ == "nat")]
    over = named_r(type_, f"i in set {{0, ..., 3}} in let r: {type_} = i")
    return w.asked(over, " and ".join(w.draw(st.permutations(conjuncts))))


@Predicates.strategy
def in_several_models(w):
    """About a predicate that has other solutions in other models: it reads a state, or calls a loose function."""
    w.loose = ["n", "some", "pick({{1, 2}})", "pick({{0, {}}})"]
    kind = w.pick("number", "number", "number", "set", "seq", "map")
    type_ = w.pick(*TYPES[kind])
    test = w.predicate([Unknown("r", kind, type_)])
    search = w.pick(
        "{{r | {} & {}}}",
        "let {} be st {} in r",
        "iota {} & {}",
        "exists {} & {}",
        "exists1 {} & {}",
        "forall {} & {} => false",
        "{{r |-> n | {} & {}}}",
        "{{mk_(k, r) | k in set {{1, 2}}, {} & {}}}",
    )
    change = w.pick(
        "n := let c in set {0, 2} in c",
        "n := pick({1, 2})",
        "||(l := [n], n := 3)",
        "for all c in set {0, 3} do (l := [c]; m := {2 |-> c})",
    )
    lines = [
        "state S of n: nat  l: seq of nat  m: map nat to nat init s == s = mk_S(1, [], {1 |-> 2}) end operations",
        *(
            f"{name}: () ==> ?  {name}() == ({change}; return mk_({search.format(bind, test)}, some, pick({{1, 2}})));"
            for name, bind in [("Search", f"r: {type_}"), ("Filter", f"r in set {TYPES[kind][type_]}")]
        ),
    ]
    return Question(program("\n".join(lines), "Search()"), "Filter()", "same")
