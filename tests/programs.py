"""Generates small, well-typed, loose specifications, for comparing the semantics."""

from hypothesis import strategies as st

PRELUDE = """
types
  Small = int inv n == n < limit;
  Pair :: a: int  b: int inv p == p.a <> 7;
values
  limit = 9;
"""


class Writer:
    """Each method writes a phrase of one type. `names` are the integer variables in scope."""

    def __init__(self, random):
        self.random = random
        self.callable = []  # functions from an integer
        self.constants = []
        self.operations = []
        self.count = 0

    def pick(self, *options):
        option = self.random.choice(options)
        return option() if callable(option) else option

    def fresh(self):
        self.count += 1
        return f"x{self.count}"

    def integer(self, names, depth):
        leaf = self.pick("0", "1", "2", *names, *names, *self.constants)
        if depth <= 0:
            return f"{self.pick(*self.callable)}({self.pick('0', '1', f'{leaf} mod 2')})" if self.calls() else leaf
        x, y = self.fresh(), self.fresh()

        def sub(*more):
            return self.integer([*names, *more], depth - self.random.randint(1, 2))

        def test(*more):
            return self.boolean([*names, *more], depth - 1)

        def some():
            return self.set(names, depth - 1)

        phrase = self.pick(
            lambda: f"{sub()} {self.pick('+', '-')} {sub()}",
            lambda: f"{sub()} + 3 * {sub()}",
            lambda: f"let {x} in set {some()} in {sub(x)}",
            lambda: f"let {x} in set {{0, 1}} in {x} + {sub(x)}",
            lambda: f"let {x} in set {some()} be st {test(x)} in {sub(x)}",
            lambda: f"let {x} = {sub()} in {sub(x)}",
            lambda: f"if {test()} then {sub()} else {sub()}",
            lambda: f"{self.pick(*self.callable)}({sub()} mod 3)" if self.callable else leaf,
            lambda: f"{self.pick(*self.callable)}({sub()} mod 2)" if self.callable else leaf,
            lambda: self.pick(
                lambda: f"cases {some()}: {{{x}, {y}}} -> {sub(x, y)}, {{{x}}} union - -> {sub(x)} end",
                lambda: f"let {x} ^ - = [{sub()}, 1] in len {x} + {sub()}",
                lambda: f"let {x} union {y} = {some()} in card {x} - card {y}",
                lambda: f"let {{{x} |-> {y}}} munion - = {{0 |-> {sub()}, 1 |-> 2}} in {sub(x, y)}",
                lambda: f"cases {sub()}: ({sub()}) -> {sub()}, others -> {sub()} end",
                lambda: f"let {{{x}, {y}}} in set {{{{0, 1}}, {some()}}} be st {test(x, y)} in {sub(x, y)}",
            ),
            lambda: self.pick(
                lambda: f"4 div {sub()}",
                lambda: f"card {some()}",
                lambda: f"let {x}: Small = {sub()} in {sub(x)}",
                lambda: f"mk_Pair({sub()}, {sub()}).a",
                lambda: f"[{sub(x)} | {x} in seq [0, 1, 0]]({sub()} mod 3 + 1)",
                lambda: f"let {y} = lambda {x}: int & {sub(x)} in {y}(0) - {y}({leaf})",
                lambda: f"iota {x} in set {{0, 1}} & {test(x)}",
            ),
        )
        return f"({phrase})"

    def calls(self):
        return self.callable and self.random.random() < 0.4

    def boolean(self, names, depth):
        x = self.fresh()

        def comparison(*more):
            left, right = (self.integer([*names, *more], depth - 1) for _ in range(2))
            return f"{left} {self.pick('=', '<', '<>', '>=')} {right}"

        return self.pick(
            comparison,
            comparison,
            lambda: f"({comparison()} {self.pick('and', 'or', '=>')} {comparison()})",
            lambda: f"({self.pick('forall', 'exists')} {x} in set {self.set(names, depth - 1)} & {comparison(x)})",
        )

    def set(self, names, depth):
        x = self.fresh()
        return self.pick(
            "{0, 1}",
            "{0, 1, 2}",
            lambda: f"{{{self.integer(names, depth - 1)}, {self.integer(names, depth - 1)}}}",
            lambda: f"{{{self.integer([*names, x], depth - 1)} | {x} in set {{0, 1}}}}",
        )

    def function(self, name):
        """Arguments are small, so recursion ends or comes back to a call that is in progress."""
        body = self.integer(["n"], self.random.randint(1, 3))
        text = self.pick(
            f"{name}(n) == {body}",
            f"{name}(n) == let c in set {{0, 1}} in c + {body}",
            f"{name}(n) == if n <= 0 then let c in set {{0, 1}} in c else {name}(n - 1) + {body}",
        )
        text += self.pick("", "", "", lambda: f" pre {self.boolean(['n'], 1)}")
        text += self.pick("", "", "", lambda: f" post {self.boolean(['n', 'RESULT'], 1)}")
        return f"{name}: int -> int  {text}{self.pick('', '', '', '', ' measure abs n')};"

    def definitions(self):
        lines = [PRELUDE]
        for name in ["u", "v"][: self.random.randint(0, 2)]:
            value = self.pick(
                f"{name} = let c in set {{0, 1}} in c + {self.integer([], 1)}", f"{{{name}, -}} = {{0, 1}}"
            )
            lines.append(f"  {value};")
            self.constants.append(name)
        lines.append("functions")
        names, mutual = ["f", "g", "h"][: self.random.randint(1, 3)], self.random.random() < 0.25
        for index, name in enumerate(names):
            self.callable = names if mutual else names[:index]
            lines.append(f"  {self.function(name)}")
        self.callable = names
        return "\n".join(lines)

    def statement(self, names, depth):
        x = self.fresh()

        def value(*more):
            if self.operations and self.random.random() < 0.2:
                return f"{self.pick(*self.operations)}({self.integer([*names, *more], 0)} mod 2) + a"
            return self.integer([*names, *more], self.random.randint(0, 1))

        def sub(*more):
            return self.statement([*names, *more], depth - 1)

        def assignment():
            variable = self.pick("a", "b", "t")
            return f"{variable} := {self.pick('', f'{variable} + ', f'2 * {variable} - ')}{value()}"

        if depth <= 0:
            return self.pick(*[assignment] * 6, lambda: f"exit {value()} mod 2", lambda: f"return {value()}", "skip")
        phrase = self.pick(
            lambda: f"{sub()}; {sub()}",
            lambda: f"if {self.boolean(names, 1)} then {sub()} else {sub()}",
            lambda: f"let {x} in set {self.set(names, 0)} in {sub(x)}",
            lambda: f"for all {x} in set {self.set(names, 0)} do {sub(x)}",
            lambda: f"for {x} = 0 to {value()} mod 3 do {sub(x)}",
            lambda: f"dcl {x}: nat := 2; while {x} > 0 and {self.boolean(names, 0)} do ({x} := {x} - 1; {sub(x)})",
            lambda: f"||({sub()}, {sub()})",
            lambda: f"atomic(a := {value()}; b := {value()})",
            lambda: f"trap {x} with {sub(x)} in {sub()}",
            lambda: f"trap 0 with {sub()} in {sub()}",
            lambda: f"always {sub()} in {sub()}",
            lambda: f"tixe {{0 |-> exit 1, 1 |-> a := {value()}}} in {sub()}",
        )
        return f"({phrase})"

    def stateful(self):
        lines = [self.definitions(), "state S of a: int  b: nat", self.pick("", "inv s == s.a + s.b < 12")]
        lines.append(f"init s == s = mk_S({self.pick('0', '0', lambda: self.integer([], 1))}, 1) end\noperations")
        for name in ["Op", "Run"][self.random.randint(0, 1) :]:
            body = self.statement(["n", "a", "b", "t"], self.random.randint(1, 3))
            post = self.pick("", "", " post a >= a~ - 1", " post RESULT <> b~")
            lines.append(f"  {name}: int ==> int  {name}(n) == (dcl t: int := 0; {body}; return t){post};")
            self.operations.append(name)
        return "\n".join(lines)


def functional(random):
    writer = Writer(random)
    spec = writer.definitions()
    return spec, f"[{', '.join(writer.integer([], random.randint(0, 2)) for _ in range(2))}, {writer.callable[-1]}(1)]"


def stateful(random):
    writer = Writer(random)
    return writer.stateful(), writer.pick(
        "Run(1)", "[Run(0), Run(0)]", "[f(0), Run(1), f(0)]", "if f(0) = 1 then Run(0) else 0"
    )


def generated(write):
    return st.randoms(use_true_random=True).map(write)
