"""Searches over a type whose predicate states bounds, among guards and partial terms in any order.

Every term lies between -3 and 3, and every key between 1 and 3. So each unknown has a small explicit set that holds
every solution, and every other value that a bound could offer.
"""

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


class Question(NamedTuple):
    """The `program` searches a type; the expression `filtering` gives `[x]` for a solution and `[]` for another value.

    `form` tells what the search gives: `each` solution as an outcome, the set of `all`, or whether there is `any`.
    """

    program: Program
    filtering: str
    form: str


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
        self.usable = []  # the unknowns that a term may name
        self.guards = []  # of the conjunct that is being written

    def partial(self, text, guard, size=None, within=None):
        """The text, whose guard is noted. Inside a `forall`, it is guard enough that the collection is empty."""
        self.guards.append(self.pick(f"{within} <= {size}", f"{within} = {size}", guard) if size and within else guard)
        return text

    def term(self, within=None):
        """A number. `within` is the size of the collection for each of whose elements it is evaluated."""
        numbers = [one.text for one in self.usable if one.kind == "number"]
        sequences = [one.text for one in self.usable if one.kind == "seq"]
        v, s = self.pick(*numbers * 4, "n"), self.pick(*sequences * 2, "l")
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
            ),
        )

    def holding(self, collection, size):
        """A bound on the members of a set."""
        return self.pick(
            lambda: f"{collection} {self.pick('subset', 'subset', '=', 'psubset')} {self.members(size)}",
            lambda: f"(forall y in set {collection} & {self.at_most('y', size)})",
        )

    def bounds(self, unknown):
        """A writer for each of the bounds that together make the unknown's range finite."""
        x = unknown.text

        def at_least():
            return self.pick(f"{x} >= -2", f"abs {x} <= 3", lambda: f"{x} > {self.term()}")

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
        return self.pick(*self.bounds(unknown), *others[unknown.kind])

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
                if self.one_in(8):
                    astray.append(guard)
                else:
                    texts.insert(len(texts) - self.number(0, len(texts)), guard)
            texts.append(text)
        return " and ".join(texts + astray)

    def question(self, kinds):
        types = [self.pick(*TYPES[kind]) for kind in kinds]
        sets = [TYPES[kind][type_] for kind, type_ in zip(kinds, types, strict=True)]
        lines = ["types Digit = nat inv d == d <= 3;"] * ("Digit" in types)
        if len(kinds) == 1:
            names, whole, bind, explicit = ["r"], "r", f"r: {types[0]}", sets[0]
        else:
            shape = self.pick("apart", "record", "tuple", "pattern")
            names = {"record": ["r.a", "r.b"], "tuple": ["r.#1", "r.#2"]}.get(shape, ["a", "b"])
            whole = "r" if shape in ("record", "tuple") else "mk_(a, b)"
            bind = {"apart": f"a: {types[0]}, b: {types[1]}", "record": "r: R"}.get(
                shape, f"{whole}: ({types[0]}) * ({types[1]})"
            )
            explicit = f"{{mk_{'R' * (shape == 'record')}(a, b) | a in set {sets[0]}, b in set {sets[1]}}}"
            lines += [f"types R :: a: {types[0]}  b: {types[1]};"] * (shape == "record")
        unknowns = [Unknown(*parts) for parts in zip(names, kinds, types, strict=True)]
        test = self.predicate(self.draw(st.permutations(unknowns)))
        lines += ["functions below(x, most: int) ok: bool == x <= most;"] * ("below(" in test)
        n, items = self.pick(0, 2, 1, 3), self.pick("[]", "[2]", "[3, 1]", "[1, 0, 2]")
        table = self.pick("{|->}", "{1 |-> 2}", "{2 |-> 0, 3 |-> 3}")
        given = f"let n: nat = {n}, l: seq of nat = {items}, m: map nat to nat = {table} in "
        searches = [
            ("all", f"{{{whole} | {bind} & {test}}}"),
            ("any", f"exists {bind} & {test}"),
            ("any", f"not forall {bind} & {test} => false"),
            *[("each", f"let {bind} be st {test} in {whole}")] * (", b:" not in bind),
            *[("each", "functions"), ("each", "functions"), ("each", "operations")] * (not bind.startswith("mk_")),
        ]
        form, search = self.pick(*searches)
        if search in ("functions", "operations"):
            lines.append(f"{search} f({PARAMETERS}) {bind} post {test};")
            search = "f(n, l, m)"
        filtering = f"{given}let {whole} in set {explicit} in if {test} then [{whole}] else []"
        return Question(Program("\n".join(lines), given + search), filtering, form)


def questions(kind):
    """About an unknown of this kind, alone or beside a number: as two binds, or in a record or a tuple."""
    alone = [[kind]] * (1 if kind == "number" else 4)
    return Predicates.strategy(lambda w: w.question(w.pick(*alone, *[["number", kind], [kind, "number"]] * 2)))
