"""Folds and loops that look as if their order could not matter. In many of them it does."""

from hypothesis import strategies as st

from tests.generators.writing import Program, Writer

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
# The forms, types and starting values. A static check would refuse a plain `0` for a `nat1`, and `{}` for a `set1`.
FAMILIES = [
    *[(NUMERIC, ["int", "int", "nat", "nat1", "real", "Small"], ["(1 - 1)", "1", "3"])] * 4,
    (SETS, ["set of int", "set of nat", "set1 of int"], ["{1, 2}", "{1} \\ {1}"]),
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


def elements(w):
    pool = [1, 2, 3, 4, 5, *w.pick([], [], [0, -1, -2, -3])]
    return "{" + ", ".join(map(str, w.draw(st.permutations(pool))[: w.number(2, 4)])) + "}"


def step(w, family, accumulator, x="x"):
    forms = family[0] if w.one_in(2) else family[0][: len(family[0]) // 2 + 1]
    return w.pick(*forms).format(a=accumulator, x=x, g=w.pick(*TERMS).format(x=x))


@Writer.strategy
def fold(w):
    family = w.pick(*FAMILIES)
    type_, start = w.pick(*family[1]), w.pick(*family[2])
    shape = w.pick("let", "let", "pattern", "accumulator", "accumulator", "both", "single", "map", "pair", "halves")
    clauses = w.pick("", "", "", " measure card s", " pre card s < 9", " pre card s <> 2")
    choose = w.pick("let x in set s in", "let x in set s in", "let x = some(s) in")
    choose = "let x in set s be st x > 0 in" if w.one_in(10) else choose
    empty, source = w.pick("s = {}", "card s = 0"), elements(w)
    on_rest = f"let r = f(s \\ {{x}}) in {step(w, family, 'r')}"
    if w.number(1, 5) > 3:
        on_rest = step(w, family, "f(s \\ {x})")
    if family[0] is NUMERIC and w.one_in(5):
        clauses = w.pick(" post RESULT <> 3", " post RESULT < 9", " post RESULT >= card s")
    signature, call = f"f: set of int -> {type_}\nf(s)", f"f({source})"
    if shape == "let":
        body = f"if {empty} then {start} else {choose} {on_rest}"
    elif shape == "pattern":
        split = w.pick("{x} union rest", "rest union {x}")
        body = f"cases s: {{}} -> {start}, {split} -> let r = f(rest) in {step(w, family, 'r')} end"
    elif shape == "single":
        last = w.pick("x", step(w, family, start)) if family[0] is NUMERIC else step(w, family, start)
        body = f"{choose} if card s = 1 then {last} else {on_rest}"
    elif shape == "halves":
        operator = w.pick("+", "*", "-", "+ 1 +")
        signature = f"f: set of {w.pick('int', 'nat')} -> {w.pick('int', 'nat', 'real')}\nf(s)"
        body = f"cases s: {{x}} -> {w.pick(*TERMS).format(x='x')}, a union b -> f(a) {operator} f(b) end"
    elif shape == "map":
        signature, call = f"f: map int to int -> {type_}\nf(s)", f"f({{k |-> k mod 3 | k in set {source}}})"
        clauses, more = "", step(w, family, "r")
        body = w.pick(
            f"if s = {{|->}} then {start} else let k in set dom s in let x = s(k), r = f({{k}} <-: s) in {more}",
            f"cases s: {{|->}} -> {start}, {{- |-> x}} munion rest -> let r = f(rest) in {more} end",
        )
    elif shape == "pair":
        signature, clauses = f"f: set of int -> {type_} * int\nf(s)", ""
        second = w.pick("n + 1", "n + x", "x", "n * 2")
        body = (
            f"if {empty} then mk_({start}, 0) else {choose} let mk_(r, n) = f(s \\ {{x}}) in "
            f"mk_({step(w, family, 'r')}, {second})"
        )
    else:
        signature, call = f"f: set of int * {type_} -> {type_}\nf(s, a)", f"f({source}, {start})"
        body = f"f(s \\ {{x}}, {step(w, family, 'a')})"
        body = f"let r = {body} in {step(w, family, 'r')}" if shape == "both" else body
        body = f"if {empty} then a else {choose} {body}"
    around = w.pick("{}", "{}", "mk_({}, pick(-1), some({{1, 2}}))")
    return Program(f"{COMMON}{signature} == {body}{clauses}", around.format(call))


@Writer.strategy
def loop(w):
    families = [w.pick(*FAMILIES) for _ in range(3)]
    types, starts = ([w.pick(*family[part]) for family in families] for part in (1, 2))
    numeric = [name for name, family in zip("uvw", families, strict=True) if family[0] is NUMERIC]
    invariants = [form.format(name) for name in numeric if name != "w" for form in ("{} <= 8", "{} >= -1", "{} <> 4")]
    invariant = w.pick("true", "true", *invariants, *["u <= v + 3"] * (numeric[:2] == ["u", "v"]))

    def statement(x="x"):
        name, family = w.pick(*(zip("uvw", families, strict=True)))
        plain, roll = f"{name} := {step(w, family, name, x)}", w.number(0, 8)
        if roll == 5:
            return f"if {x} > 1 then {plain}"
        if roll == 6 and numeric:
            other = w.pick(*numeric)
            return w.pick(
                f"if {other} > 3 then {plain}",
                f"if {other} > 9 then return mk_(w, 0)",
                f"{numeric[0]} := {other} + {x}",
            )
        if roll in (6, 7) and family[0] is MAPS:
            return w.pick(f"{name}({x}) := 1", f"{name}({x} mod 2) := {name}({x} mod 2) + {x}", f"{name}(1) := {x}")
        return f"Step({x})" if roll == 8 else plain

    body, source = f"({'; '.join(statement() for _ in range(w.number(1, 2)))})", elements(w)
    repeat = w.pick(
        f"for all x in set s do {body}",
        f"for all x in set s do {body}",
        f"while s <> {{}} do let x in set s in ({body}; s := s \\ {{x}})",
        f"while card s > 0 do let x = some(s) in (s := s \\ {{x}}; {body})",
        f"||({statement('1')}, {statement('2')}, {statement('3')})",
        f"for all y in set {{1, 2}} do for all x in set {{y, 3}} do {body}",
        f"for all y in set {{1, 2, 3}} do if y > 1 then for all x in set {{y, 3, 1}} do {body}",
    )
    result = w.pick("mk_(w, 0)", "mk_(w, s)", "let y in set {1, 2} in mk_(w, y)")
    text = f"""{COMMON}
state S of u: {types[0]}  v: {types[1]}
inv mk_S(u, v) == {invariant}
init z == z = mk_S({starts[0]}, {starts[1]})
end
operations
Step: int ==> ()
Step(x) == u := {step(w, families[0], "u")};
Run: set of int ==> ({types[2]}) * (int | set of int)
Run(given) == (dcl s: set of int := given, w: {types[2]} := {starts[2]}; {repeat}; return {result})
"""
    return Program(text, f"Run({source})")


TESTS = ["x > 1", "x mod 2 = 0", "x = 3", "x > 9", "x < 9", "6 div x < 4", "weight(x) > 2", "pick(x) > 0"]


@Writer.strategy
def leaving(w):
    """A loop that may end before it has taken every element."""
    test, source = w.pick(*TESTS), elements(w)
    counting = w.pick("skip", "skip", "n := n + 1", "n := n + x", "u := u + x", "n := n * 2 + x", "s := s")
    leave = w.pick(
        "return 1", "return x", "return n", "return u", "(u := x; return 0)", "(u := u + 1; return 0)", "exit x",
        "error", "(n := x; exit 0)", "found := true", "(found := true; n := x)", "n := 1 div (x - x)", "s := {}",
        "(error; return n)", "(return x; return n)",
    )  # fmt: skip
    look = f"if {w.pick(test, test, test, f'{test} and n < 2', f'{test} or n > 3')} then {leave}"
    body = "; ".join(w.pick([look, counting], [counting, look], [look, f"if x = 2 then return 7; {counting}"]))
    repeat = w.pick(
        f"for all x in set s do ({body})",
        f"for all x in set s do ({body})",
        f"while s <> {{}} and not found do let x in set s in ({body}; s := s \\ {{x}})",
        f"while not found and card s > 0 do let x = some(s) in (s := s \\ {{x}}; {body})",
        f"while exists x in set s & {w.pick(test, 'x > 1')} do let x in set s be st x > 1 in (s := s \\ {{x}}; {body})",
        f"for all y in set {{0, 1}} do for all x in set {{k + y | k in set s & k < 4}} do ({body})",
    )
    around = w.pick("{}", "{}", "trap e with return e + n in {}", "always u := u + n in {}")
    result = w.pick("if found then 1 else 0", "n", "card s", "let y in set {1, 2} in y")
    text = f"""{COMMON}
state S of u: {w.pick("int", "nat")} init z == z = mk_S(0) end
operations
Run: set of int ==> int
Run(given) == (dcl s: set of int := given, n: {w.pick("int", "nat")} := 0, found: bool := false;
  {around.format(repeat)}; return {result})
"""
    return Program(text, f"Run({source})")


@Writer.strategy
def filtering(w):
    """A fold that takes only some of the elements, or that looks at all those that are left."""
    test = w.pick(*TESTS)
    other = w.pick(test, test, test, *TESTS, "x < card s", "x in set s")
    guard = w.pick(
        "exists x in set s & {}", "not forall x in set s & not ({})", "{{x | x in set s & {}}} <> {{}}",
        "card {{x | x in set s & {}}} > 1", "exists1 x in set s & {}", "s <> {{}} and forall x in set s & {}",
        "{{x mod 2 | x in set s & {}}} <> {{}}",
    ).format(test)  # fmt: skip
    choose = w.pick("let x in set s be st {} in", "let x in set {{x | x in set s & {}}} in", "let x in set s in")
    last, combined = w.pick("0", "card s", "sum(s)"), step(w, FAMILIES[0], "r") if w.one_in(3) else "x + r"
    rest = w.pick(*["s \\ {x}"] * 4, f"{{x | x in set s & {test}}} \\ {{x}}")
    after = w.pick("", "", "", f" + (if exists x in set s \\ {{x}} & {other} then 1 else 0)")
    clauses = w.pick("", "", " measure card s", f" pre forall x in set s & {w.pick(*TESTS)}")
    body = f"if {guard} then {choose.format(other)} let r = f({rest}) in {combined}{after} else {last}"
    if w.one_in(5):
        keyed = [one.replace("x", "m(k)") for one in (test, other if other in TESTS else "k < card dom m")]
        body = "g({k + 1 |-> k | k in set s});\ng: map int to int -> real\ng(m) == "
        body += f"if exists k in set dom m & {keyed[0]} then let k in set dom m be st {keyed[1]} in"
        body, clauses = f"{body} m(k) + g({{k}} <-: m) else card dom m", ""
    return Program(f"{COMMON}f: set of int -> {w.pick('real', 'nat')}\nf(s) == {body}{clauses}", f"f({elements(w)})")


@Writer.strategy
def halving(w):
    """A function that splits a set or a sequence in two."""
    kind, one, split = w.pick(("set", "{x}", "a union b"), ("seq", "[x]", "a ^ b"))
    combined = w.pick(
        "l + r", "l * r", "l - r", "larger(l, r)", "if l < r then l else r", "if r <= l then l else r", "l", "r",
        "if l < r then l else r + 1", "if l = r then l else r", "if l + r > 6 then 0 else l + r",
        "if l * r < 0 then undefined else l + r", "if l > 2 then l else r", "l + r + card {a}",
    )  # fmt: skip
    body = f"cases s: {one} -> {w.pick(*TERMS).format(x='x')}, {split} -> let l = f(a), r = f(b) in {combined} end"
    clauses = w.pick("", "", " post RESULT <> 5", " post RESULT < 8")
    source = elements(w) if kind == "set" else f"[{elements(w)[1:-1]}, 2]"
    signature = f"f: {kind} of int -> {w.pick('int', 'nat', 'nat1', 'real', 'Small')}"
    return Program(f"{COMMON}{signature}\nf(s) == {body}{clauses}", f"f({source})")


@Writer.strategy
def equal_yet_different(w):
    """A fold in a specification that has values which `=` does not tell apart."""
    make, key = w.pick(
        ("mk_Note({0} mod 2, {0})", "{}.remark"), ("mk_Note({0}, 0)", "{}.key"), ("angle({0})", "plain({})")
    )
    made, kind = make.format("x"), "Angle" if "angle" in make else "Note"
    type_, start, combined = w.pick(
        ("int", "0", f"r + {key.format(made)}"),
        (f"set of {kind}", "{}", f"r union {{{made}}}"),
        (f"set of {kind}", f"{{{make.format('7')}}}", f"{{{made}}} union r"),
        (f"[{kind}]", "nil", made),
        (f"[{kind}]", make.format("1"), f"if x > 2 then {made} else r"),
        (f"map int to {kind}", "{|->}", f"r ++ {{{w.pick('x', 'x mod 2')} |-> {made}}}"),
        (f"map int to {kind}", "{|->}", f"r munion {{x mod 2 |-> {made}}}"),
        (f"map {kind} to int", "{|->}", f"r ++ {{{made} |-> 1}}"),
    )
    body, source, element = f"let x in set s in let r = f(s \\ {{x}}) in {combined}", elements(w), "int"
    if w.one_in(3):
        body = f"let e in set s in let x = {key.format('e')}, r = f(s \\ {{e}}) in {combined}"
        source, element = f"{{{make.format('k')} | k in set {source}}}", kind
    text = f"""
types
Note :: key: int  remark :- int;
Angle = int eq a = b == (a - b) mod {w.pick(2, 9)} = 0
functions
angle: int -> Angle
angle(n) == n;
plain: Angle -> int
plain(a) == a + 0;
f: set of {element} -> {type_}
f(s) == if s = {{}} then {start} else {body}"""
    return Program(text, f"f({source})")


KNOWN_SETS = ["{2, 4, 5}", "{1, 2, 3, 4, 5}", "{1, 3, -1, 0}", "{3}", "{2, 3, 4}"]


@Writer.strategy
def respelled(w):
    """A sum whose choice, rest and post-condition are each written in one of several ways, or nearly so."""
    known, test = w.pick(*KNOWN_SETS), w.pick(*TESTS[:2], "x < 4")
    part = w.pick("s", "s", "s", f"s inter {known}", f"(s \\ {known})", f"{{x | x in set s & {test}}}")
    guarded = w.pick(*[part] * 5, "s", f"{w.pick(*KNOWN_SETS)} inter s")
    whole = w.pick("s", "s", "e")
    rest = w.pick(
        *[f"{whole} \\ {{x}}"] * 4, f"{{y | y in set {whole} & y <> x}}", f"{{y | y in set {whole} & x <> y}}",
        f"{{y | y in set {whole} & y > x}}", f"{whole} \\ {{x, 3}}", "if x = 2 then s \\ {x} else e \\ {x}",
    )  # fmt: skip
    term = w.pick("x", "x", "2 * x", "1", "(x - 1)", "(if s = e then x else 1)", "card s", "(some(e) - x)", "some(s)")
    combined = w.pick(*[f"{term} + r"] * 5, f"r * {term}", "if x > r then x else r", f"(r + {term}) mod 6", "r mod 2")
    more = f"let r = f({rest}) in {combined}"
    if w.one_in(6):
        more = w.pick(f"if x = 3 then 4 else {more}", f"let q = f({rest}) in {more}")
    step_ = w.pick(
        f"let x in set e in {more}", f"let x = some(e) in {more}", f"cases e: {{x}} union - -> {more} end",
        f"cases e: {{x}} union t -> let r = f(t) in {combined} end",
    )  # fmt: skip
    body = f"let e = {part} in if {guarded} = {{}} then {w.pick('0', '0', '1', '2', 'card s')} else {step_}"
    post = w.pick(
        "", "", " post RESULT >= card s", " post card s < RESULT + 1", " post RESULT <= card s + 4",
        " post RESULT <> card s + 2", " post RESULT mod 2 = 0", " post (RESULT + 3) mod 3 < 2", " measure card s",
    )  # fmt: skip
    call = f"f({elements(w)})"
    if w.one_in(3):
        text = f"operations\npure f: set of int ==> int\nf(s) == return {body}{post if 'post' in post else ''}"
        return Program(COMMON + text, f"mk_({call}, let y in set {{1, 2}} in y)")
    return Program(f"{COMMON}f: set of int -> int\nf(s) == {body}{post}", call)


@Writer.strategy
def narrowing(w):
    """A fold that passes on only what its filter has passed, so that its first call alone sees the other elements."""
    part = w.pick("{x | x in set s & x > 1}", "s \\ {1, 2}", "s inter {2, 3, 5}")
    term = w.pick("x", "(if forall y in set s & y > 0 then x else 9)", "(if exists y in set s & y = 1 then 9 else x)")
    body = f"let e = {part} in if e = {{}} then {w.pick('0', 'card s')} else let x in set e in {term} + f(e \\ {{x}})"
    clauses = w.pick("", " post RESULT >= card s", " post RESULT > card s - 2", " measure card s")
    return Program(f"functions f: set of int -> int\nf(s) == {body}{clauses}", f"f({elements(w)} union {{1, 3, 5}})")


@Writer.strategy
def relating(w):
    """An operation that sums by recursion, whose post-condition is on a residue or on the size. A choice follows it."""
    post = w.pick(
        "RESULT mod 2 = 0", "RESULT mod 3 < 2", "(RESULT + 2) mod 2 = 0", "RESULT >= card s", "RESULT <= card s + 6",
        "RESULT <> card s + 1",
    )  # fmt: skip
    term, choose = w.pick("x", "2 * x", "6 * x", "(x - 1)", "1"), w.pick("let x in set s in", "let x = some(s) in")
    check, post = w.pick(("skip", post), (f"if not {post.replace('RESULT', 'r')} then error", "true"))
    more = f"{choose} let r = f(s \\ {{x}}) in ({check}; return {term} + r)"
    body = f"if s = {{}} then return {w.pick(0, 1, 2)} else {more}"
    text = f"{COMMON}operations\nf: set of int ==> int\nf(s) == {body}\npost {post}"
    return Program(text, f"mk_(f({elements(w)}), let y in set {{1, 2}} in y)")


@Writer.strategy
def filling(w):
    """A `while` that keeps the set of what it has done, or that compares its sum with the size of what is left."""
    test = w.pick(*TESTS[:2], "x < 4")
    guard, choose = w.pick(
        ("s \\ done <> {}", "s \\ done"), ("done <> s", "s \\ done"), ("dom m \\ done <> {}", "dom m \\ done"),
        (f"exists x in set s \\ done & {test}", f"s \\ done be st {test}"), ("card (s \\ done) > 1", "s \\ done"),
        ("s \\ done <> {}", "(s union {7}) \\ done"), ("done <> s union {9}", "s \\ done"),
        ("done psubset s", "s be st x not in set done"), ("not s subset done", "s be st not x in set done"),
        ("card done < card s", "s \\ done"), ("card done < 3", "dom m be st x not in set done"),
        ("done <> s", "s be st x not in set done and x < 5"), ("done <> s", "s be st x not in set done union {2}"),
    )  # fmt: skip
    work = w.pick(
        "n := n + x", "n := n + x", "n := n * 2 + x", "n := n + card done", "if x = 2 then return n",
        "if x > 2 then return x", "(n := n + 1; if x = 3 then exit x)", "s := s \\ {3}",
        "if x not in set done then n := n + x", "if 2 in set done then n := n + x", "if 9 in set done then n := n + x",
        "if 2 > card done then n := n + x", "if card done = 5 then error",
        "(n := n + x; if n > card (s \\ done) + 5 then error)", "(n := n - 1; if n + 1 < card (s \\ done) then error)",
        "(n := n + 2 * x; if n mod 2 = 1 then error)", "(n := n + x; if n mod 3 = 0 then error)",
    )  # fmt: skip
    mark = w.pick(*["done union {x}"] * 4, "{x} union done", "done union {x, 2}", "done union {x} union {x + 1}")
    repeat = f"while {guard} do let x in set {choose} in ({work}; done := {mark})"
    around = w.pick("{}", "{}", "trap e with return e in {}", "trap - with return card done in {}")
    text = f"""{COMMON}
operations
Run: set of int ==> int | int * set of int * int
Run(given) == (dcl s: set of int := given, m: map int to int := {{k |-> 0 | k in set given}},
  done: set of int := {w.pick("{}", "{}", "{1}", "{9}")}, n: int := {w.pick(0, 2, 4)};
  {around.format(repeat)}; let y in set {{1, 2}} in return mk_(n, done, y))
"""
    return Program(text, f"Run({elements(w)})")


@Writer.strategy
def exiting(w):
    """A loop that counts and then exits, to handlers that may or may not read the count."""
    counting = w.pick("n := n + 1", "n := n + x", "u := u + 1", "(n := n + 1; k := 5)")
    leave = w.pick("exit 1", "exit x", "exit n", "(k := x; exit 1)", "Leave(x)", "trap 1 with skip in exit x")
    loop_ = f"for all x in set s do ({counting}; if {w.pick(*TESTS[:5])} then {leave})"
    for _ in range(w.number(1, 2)):
        handler = w.pick("return 7", "return 7", "return k", "return n", "skip", "exit 2", "Leave(1)", "n := 0")
        loop_ = w.pick(
            f"trap - with {handler} in {loop_}", f"trap 1 with {handler} in {loop_}",
            f"(trap 2 with {handler} in {loop_}; k := k + n)", f"always k := {w.pick('n', '3')} in {loop_}",
            f"tixe {{1 |-> return {w.pick('n', '8')}}} in {loop_}",
        )  # fmt: skip
    text = f"""
state S of u: int init z == z = mk_S(0) end
operations
Leave: int ==> ()
Leave(x) == exit x mod 2;
Run: set of int ==> int
Run(s) == (dcl n: int := 0, k: int := 0; {loop_}; return {w.pick("n + k", "k", "let y in set {1, 2} in y")})
"""
    return Program(text, f"Run({elements(w)})")


@Writer.strategy
def beside_an_equality(w):
    """A fold through a function value, or a loop on a record, where some values have an equality of their own."""
    type_, start, combined = w.pick(
        ("int", "0", "a + x"), ("int", "angle(1)", "a + x"), ("Angle", "0", "plain(a) + x"), ("int", "0", "angle(x)"),
        ("set of int", "{}", "a union {x}"), ("set of int", "{}", "a union {angle(x)}"),
        ("set of int", "{angle(7)}", "a union {x}"), ("set of Angle", "{}", "a union {angle(x)}"),
        ("int * bool", "mk_(0, true)", "mk_(a.#1 + x, a.#2 and x > 1)"),
        ("Note", "mk_Note(0, 0)", "mk_Note(a.key + x, a.remark)"), ("Note", "mk_Note(0, 0)", "mu(a, remark |-> x)"),
        ("Note", "mk_Note(0, 0)", "mk_Note(a.key, a.remark + x)"), ("Note", "mk_Note(0, 0)", "mk_Note(1, x)"),
        ("Note", "mk_Note(0, 0)", "if a = mk_Note(0, 9) then mk_Note(x, 0) else a"),
        ("Parity", "mk_Parity(0)", "mk_Parity(a.n + x)"), ("Parity", "mk_Parity(0)", "mk_Parity(2 * x)"),
    )  # fmt: skip
    text = f"""
types
Note :: key: int  remark :- int;
Parity :: n: int eq a = b == (a.n - b.n) mod 2 = 0;
Angle = int eq a = b == (a - b) mod 2 = 0
functions
angle: int -> Angle
angle(n) == n;
plain: Angle -> int
plain(a) == a + 0;
fold[@B]: (int * @B -> @B) * @B * set of int -> @B
fold(f, e, s) == if s = {{}} then e else let x in set s in f(x, fold[@B](f, e, s \\ {{x}}));
loose: set of int -> ?
loose(s) == if s = {{}} then {start} else let x in set s in let a: {type_} = loose(s \\ {{x}}) in {combined}
operations
Run: set of int ==> {type_}
Run(s) == (dcl a: {type_} := {start}; for all x in set s do a := {combined}; return a)
"""
    call = w.pick(f"fold[{type_}](lambda x: int, a: {type_} & {combined}, {start}, ", "loose(", "Run(")
    return Program(text, f"{call}{elements(w)})")


@Writer.strategy
def picking(w):
    """A sum through a function that picks an element, or that asks what is in the rest of the set."""
    post = w.pick(*["r in set s"] * 4, "r in set s and r > 1", "r > 0 and r in set s", "r in set s and 3 in set s")
    pick = w.pick(
        f"take(s: set of int) r: {w.pick('int', 'int', 'nat')} pre s <> {{}} post {post}",
        f"take: set of int -> int\ntake(s) == let r in set s in r post {post.replace('r ', 'RESULT ')}",
    )
    asked, within = w.pick("x", "x", "2", "7", "x + 1", "x + 7", "-1"), w.pick("s", "s \\ {x}", "e", "e \\ {x}")
    term = w.pick("x", "take(e)", *[f"(if {asked} in set {within} then x else 9)"] * 3)
    part, rest = w.pick("s", "s", "s \\ {2}", "{y | y in set s & y > 2}"), w.pick("s", "e")
    more = f"let x = take(e) in {term} {w.pick('+', '+', '+', '-')} f({rest} \\ {{x}})"
    clauses = w.pick("", "", " pre 7 not in set s", " pre 2 in set s or card s < 3")
    body = f"let e = {part} in if e = {{}} then 0 else {more}{clauses}"
    return Program(f"functions {pick};\nf: set of int -> int\nf(s) == {body}", f"f({elements(w)})")


@Writer.strategy
def from_nil(w):
    """A number that is `nil` until an element has been seen."""
    term, type_ = w.pick("x", "x", "x - 2", "x / 2", "1"), w.pick("[real]", "[real]", "[int]", "[nat]", "[Small]")
    first = w.pick(*[term] * 5, "0", "x + 1", "nil")
    later = w.pick(
        "if {g} > o then {g} else o", "if o < {g} then o else {g}", "o + {g}", "o * {g}", "{g}", "o", "nil",
        "(floor o + x) mod 3", "larger(o, {g})", "if o > 3 then o else o + {g}", "o - {g}",
    ).format(g=f"({term})")  # fmt: skip
    new = f"if o = nil then {first} else {later}"
    new = w.pick(new, new, f"if x > 1 then {new} else o", f"if x = 2 then nil else {new}", "if x = 3 then 5 else o")
    after = w.pick("skip", "skip", "if o = nil then return 77", "if o <> nil and o > 6 then error")
    text = f"""{COMMON}
down: set of int * {type_} -> {type_}
down(s, o) == if s = {{}} then o else let x in set s in down(s \\ {{x}}, {new})
pre o = nil or {w.pick("true", "true", "o >= card s", "floor o mod 2 = 0", "o mod 2 = 1")};
up: set of int -> {type_}
up(s) == if s = {{}} then nil else let x in set s in let o = up(s \\ {{x}}) in {new}
operations
Run: set of int ==> [real]
Run(s) == (dcl o: {type_} := nil; for all x in set s do (o := {new}; {after}); return o)
"""
    return Program(text, w.pick("down({}, nil)", "up({})", "Run({})", "Run({})").format(elements(w)))


@Writer.strategy
def overflowing(w):
    """A loop that leaves once a sum is large. A choice follows it."""
    add = w.pick(
        *["n := n + x"] * 3, "n := n + 1", "if x > 1 then n := n + x", "n := n * x", "(n := n + x; k := k + 1)"
    )
    limit = w.number(0, 9)
    test = w.pick(*[f"n > {limit}"] * 4, f"n = {limit}", f"n > {limit} and x > 1", f"n > {limit} or x = 3", "k > 1")
    leave = w.pick(*["return 1"] * 3, "exit 1", "return x", "return k", "return x mod 2", "(u := 5; return 1)")
    look, more = f"if {test} then {leave}", w.pick("skip", "skip", "if n = 4 then error", "if x = 2 then return 1")
    body = "; ".join(w.pick([add, look, more], [add, look, more], [look, add, more], [add, more, look]))
    around = w.pick("{}", "trap - with return 7 in {}", "trap - with return n in {}")
    text = f"""
state S of u: int init z == z = mk_S(0) end
operations
Fill: set of int ==> int
Fill(s) == (dcl n: {w.pick("int", "nat")} := 1, k: nat := 0;
  {around.format(f"for all x in set s do ({body})")}; return 0);
Run: set of int ==> int * int
Run(s) == let a = Fill(s) in let y in set {{1, 2, 3}} in return mk_(a, y)
"""
    return Program(text, f"Run({elements(w)})")
