"""Random folds and loops that look as if their order could not matter. In many of them it does."""

NUMERIC = [
    "{a} + {g}", "{g} + {a}", "{a} - {g}", "{a} * {g}", "{a} + {g} + 1", "{a} + {g} / 2", "({a} + {g}) mod 3",
    "({a} * {g}) mod 5", "(if {g} > {a} then {g} else {a})", "(if {a} <= {g} then {a} else {g})", "larger({a}, {g})",
    "(if {x} mod 2 = 0 then {a} + {g} else {a})", "{a}", "{a} + 1",
    "{g} - {a}", "{a} * 2 + {g}", "{g}", "(if {a} > 2 then {a} else {a} + {g})",
    "(if {x} > 1 then {a} * 2 else {a} + 1)",
    "(if {a} = {g} then 0 else {a})", "(if {g} > {a} then {g} + 1 else {a})", "({a} + {g}) mod ({x} + 5)",
    "(if {a} < 2 then 3 else {a})", "abs ({a} + {g})", "({a} + {g}) * 1", "(if {x} = 1 then 7 else {a})",
]  # fmt: skip
SETS = [
    "{a} union {{{g}}}", "{{{g}}} union {a}", "{a} inter {{{g}, 1}}", "{a} \\ {{{g}}}",
    "({a} \\ {{{x} + 1}}) union {{{x}}}", "{{{g}}} \\ {a}", "{a} union {{card {a}}}",
    "(if {x} > 1 then {a} \\ {{1}} else {a} union {{1}})",
]  # fmt: skip
MAPS = [
    "{a} ++ {{{x} |-> {g}}}", "{a} munion {{{x} + 9 |-> {g}}}", "{{{x} |-> {g}}} ++ {a}", "{a} ++ {{{g} |-> 1}}",
    "{a} ++ {{{x} mod 2 |-> {a}({x} mod 2) + {g}}}", "{a} ++ {{0 |-> larger({a}(0), {g})}}",
    "{a} ++ {{{x} mod 2 |-> {g}}}", "{a} munion {{{g} |-> {x}}}", "{{5 |-> {g}}} ++ {a}",
    "{a} ++ {{{x} |-> {a}(1) + 1}}", "{a} ++ {{{x} |-> if {x} + 1 in set dom {a} then 1 else 0}}",
    "{a} ++ {{{g} |-> if {g} in set dom {a} then {a}({g}) + 1 else 1}}", "{a} ++ {{0 |-> {a}(0) * 2 + {x}}}",
    "{a} ++ {{7 |-> if 7 in set dom {a} then {a}(7) + {g} else {x}}}",
]  # fmt: skip
BOOLEANS = [
    "({a} and {g} > 0)", "({g} > 1 or {a})", "({g} > 0 and {a})", "({a} <> ({g} > 0))", "not {a}",
    "({a} => {g} > 0)", "({g} > 1)", "(if {x} = 2 then true else not {a})",
]  # fmt: skip
FAMILIES = [
    *[(NUMERIC, ["int", "int", "nat", "nat1", "real", "Small"], ["0", "1", "3"])] * 4,
    (SETS, ["set of int", "set of nat", "set1 of int"], ["{}", "{1, 2}"]),
    (MAPS, ["map int to int", "map int to nat", "inmap int to int"], ["{0 |-> 0, 1 |-> 4}"]),
    (BOOLEANS, ["bool"], ["true", "false"]),
    (["{a} ^ [{g}]", "{a}", "[1]"], ["seq of int"], ["[]"]),
]
TERMS = [
    "{x}",
    "{x}",
    "{x}",
    "{x} * {x}",
    "({x} - 2)",
    "1",
    "(6 div {x})",
    "weight({x})",
    "pick({x})",
    "sum({{{x}, 5}})",
]
COMMON = """
types
Small = int inv n == n >= -2 and n <= 7
functions
larger: real * real -> real
larger(a, b) == if a >= b then a else b;
weight: int -> nat
weight(x) == abs x + 1;
pick: int -> int
pick(x) == let y in set {x, abs x} in y;
some: set of int -> int
some(s) == let y in set s in y;
sum: set of int -> int
sum(s) == if s = {} then 0 else let y in set s in y + sum(s \\ {y});
"""


def elements(chance):
    return "{" + ", ".join(map(str, chance.sample(range(chance.choice([-3, 1, 1]), 6), chance.randint(2, 4)))) + "}"


def step(chance, family, accumulator, x="x"):
    forms = family[0] if chance.random() < 0.5 else family[0][: len(family[0]) // 2 + 1]
    return chance.choice(forms).format(a=accumulator, x=x, g=chance.choice(TERMS).format(x=x))


def fold(chance):
    family = chance.choice(FAMILIES)
    type_, start = chance.choice(family[1]), chance.choice(family[2])
    shape = chance.choice(
        ["let", "let", "pattern", "accumulator", "accumulator", "both", "single", "map", "pair", "halves"]
    )
    clauses = chance.choice(["", "", "", " measure card s", " pre card s < 9", " pre card s <> 2"])
    choose = chance.choice(["let x in set s in", "let x in set s in", "let x = some(s) in"])
    choose = "let x in set s be st x > 0 in" if chance.random() < 0.1 else choose
    empty, source = chance.choice(["s = {}", "card s = 0"]), elements(chance)
    on_rest = f"let r = f(s \\ {{x}}) in {step(chance, family, 'r')}"
    if chance.random() < 0.4:
        on_rest = step(chance, family, "f(s \\ {x})")
    if family[0] is NUMERIC and chance.random() < 0.2:
        clauses = chance.choice([" post RESULT <> 3", " post RESULT < 9", " post RESULT >= card s"])
    signature, call = f"f: set of int -> {type_}\nf(s)", f"f({source})"
    if shape == "let":
        body = f"if {empty} then {start} else {choose} {on_rest}"
    elif shape == "pattern":
        split = chance.choice(["{x} union rest", "rest union {x}"])
        body = f"cases s: {{}} -> {start}, {split} -> let r = f(rest) in {step(chance, family, 'r')} end"
    elif shape == "single":
        last = (
            chance.choice(["x", step(chance, family, start)]) if family[0] is NUMERIC else step(chance, family, start)
        )
        body = f"{choose} if card s = 1 then {last} else {on_rest}"
    elif shape == "halves":
        operator = chance.choice(["+", "*", "-", "+ 1 +"])
        signature = f"f: set of {chance.choice(['int', 'nat'])} -> {chance.choice(['int', 'nat', 'real'])}\nf(s)"
        body = f"cases s: {{x}} -> {chance.choice(TERMS).format(x='x')}, a union b -> f(a) {operator} f(b) end"
    elif shape == "map":
        signature, call = f"f: map int to int -> {type_}\nf(s)", f"f({{k |-> k mod 3 | k in set {source}}})"
        clauses, more = "", step(chance, family, "r")
        body = chance.choice([
            f"if s = {{|->}} then {start} else let k in set dom s in let x = s(k), r = f({{k}} <-: s) in {more}",
            f"cases s: {{|->}} -> {start}, {{- |-> x}} munion rest -> let r = f(rest) in {more} end",
        ])  # fmt: skip
    elif shape == "pair":
        signature, clauses = f"f: set of int -> {type_} * int\nf(s)", ""
        second = chance.choice(["n + 1", "n + x", "x", "n * 2"])
        body = (
            f"if {empty} then mk_({start}, 0) else {choose} let mk_(r, n) = f(s \\ {{x}}) in "
            f"mk_({step(chance, family, 'r')}, {second})"
        )
    else:
        signature, call = f"f: set of int * {type_} -> {type_}\nf(s, a)", f"f({source}, {start})"
        body = f"f(s \\ {{x}}, {step(chance, family, 'a')})"
        body = f"let r = {body} in {step(chance, family, 'r')}" if shape == "both" else body
        body = f"if {empty} then a else {choose} {body}"
    around = chance.choice(["{}", "{}", "mk_({}, pick(-1), some({{1, 2}}))"])
    return f"{COMMON}{signature} == {body}{clauses}", around.format(call)


def loop(chance):
    families = [chance.choice(FAMILIES) for _ in range(3)]
    types, starts = ([chance.choice(family[part]) for family in families] for part in (1, 2))
    numeric = [name for name, family in zip("uvw", families, strict=True) if family[0] is NUMERIC]
    invariants = [form.format(name) for name in numeric if name != "w" for form in ("{} <= 8", "{} >= -1", "{} <> 4")]
    invariant = chance.choice(["true", "true", *invariants, *["u <= v + 3"] * (numeric[:2] == ["u", "v"])])

    def statement(x="x"):
        name, family = chance.choice(list(zip("uvw", families, strict=True)))
        plain, roll = f"{name} := {step(chance, family, name, x)}", chance.random()
        if roll < 0.12:
            return f"if {x} > 1 then {plain}"
        if roll < 0.24 and numeric:
            other = chance.choice(numeric)
            return chance.choice(
                [
                    f"if {other} > 3 then {plain}",
                    f"if {other} > 9 then return mk_(0, 0)",
                    f"{numeric[0]} := {other} + {x}",
                ]
            )
        if roll < 0.34 and family[0] is MAPS:
            return chance.choice(
                [f"{name}({x}) := 1", f"{name}({x} mod 2) := {name}({x} mod 2) + {x}", f"{name}(1) := {x}"]
            )
        return f"Step({x})" if roll > 0.85 else plain

    body, source = f"({'; '.join(statement() for _ in range(chance.randint(1, 2)))})", elements(chance)
    repeat = chance.choice([
        f"for all x in set s do {body}",
        f"for all x in set s do {body}",
        f"while s <> {{}} do let x in set s in ({body}; s := s \\ {{x}})",
        f"while card s > 0 do let x = some(s) in (s := s \\ {{x}}; {body})",
        f"||({statement('1')}, {statement('2')}, {statement('3')})",
        f"for all y in set {{1, 2}} do for all x in set {{y, 3}} do {body}",
        f"for all y in set {{1, 2, 3}} do if y > 1 then for all x in set {{y, 3, 1}} do {body}",
    ])  # fmt: skip
    result = chance.choice(["mk_(w, 0)", "mk_(w, s)", "let y in set {1, 2} in mk_(w, y)"])
    text = f"""{COMMON}
state S of u: {types[0]}  v: {types[1]}
inv mk_S(u, v) == {invariant}
init z == z = mk_S({starts[0]}, {starts[1]})
end
operations
Step: int ==> ()
Step(x) == u := {step(chance, families[0], "u")};
Run: set of int ==> ? * ?
Run(given) == (dcl s: set of int := given, w: {types[2]} := {starts[2]}; {repeat}; return {result})
"""
    return text, f"Run({source})"
