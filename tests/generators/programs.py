"""Small loose specifications, each with an expression, for comparing the semantics. Every model of them ends."""

import re

from tests.generators.writing import Program, Writer

# A program gets only those that it names: one `eq` clause changes how all its calls are tabled.
DEFINITIONS = {
    "Small": "types Small = int inv n == n < limit; values limit = 9;",
    "Pair": "types Pair :: a: int  b: int inv p == p.a <> 7;",
    "Parity": "types Parity = int eq p = q == p mod 2 = q mod 2;",
    "Down": "types Down = int ord p < q == p + 0 > q + 0;",
    "Keyed": "types Keyed :: key: int  note: int eq p = q == p.key = q.key ord p < q == p.key > q.key;",
    "Noted": "types Noted :: key: int  note :- int;",
}


class Programs(Writer):
    """Each method writes a phrase of one type. `names` are the integer variables in scope."""

    def __init__(self, draw):
        super().__init__(draw)
        self.callable = []  # functions from an integer
        self.constants = []
        self.operations = []
        self.count = 0

    def fresh(self):
        self.count += 1
        return f"x{self.count}"

    def leaf(self, names):
        return self.pick("0", "1", "2", *self.constants, *names, *names)

    def call(self, argument, names):
        return f"{self.pick(*self.callable)}({argument()})" if self.callable else self.leaf(names)

    def integer(self, names, depth):
        def simple():
            if self.one_in(3):
                return self.call(lambda: self.pick("0", "1", lambda: f"{self.leaf(names)} mod 2"), names)
            return self.leaf(names)

        if depth <= 0:
            return self.phrase(simple)
        x, y = self.fresh(), self.fresh()

        def sub(*more):
            return self.integer([*names, *more], depth - self.pick(2, 1))

        def test(*more):
            return self.boolean([*names, *more], depth - 1)

        def some():
            return self.set(names, depth - 1)

        return self.phrase(
            simple,
            lambda: f"({sub()} {self.pick('+', '-', '+ 3 *')} {sub()})",
            lambda: f"({sub()} + 3 * {sub()})",
            lambda: f"(let {x} in set {some()} in {sub(x)})",
            lambda: f"(let {x} in set {{0, 1}} in {x} + {sub(x)})",
            lambda: f"(let {x} in set {some()} be st {test(x)} in {sub(x)})",
            lambda: f"(let {x} = {sub()} in {sub(x)})",
            lambda: f"(if {test()} then {sub()} else {sub()})",
            lambda: self.call(lambda: f"{sub()} mod 3", names),
            lambda: self.call(lambda: f"{sub()} mod 2", names),
            lambda: self.pick(
                lambda: f"(cases {some()}: {{{x}, {y}}} -> {sub(x, y)}, {{{x}}} union - -> {sub(x)} end)",
                lambda: f"(let {x} ^ - = [{sub()}, 1] in len {x} + {sub()})",
                lambda: f"(let {x} union {y} = {some()} in card {x} - card {y})",
                lambda: f"(let {{{x} |-> {y}}} munion - = {{0 |-> {sub()}, 1 |-> 2}} in {sub(x, y)})",
                lambda: f"(cases {sub()}: ({sub()}) -> {sub()}, others -> {sub()} end)",
                lambda: f"(let {{{x}, {y}}} in set {{{{0, 1}}, {some()}}} be st {test(x, y)} in {sub(x, y)})",
            ),
            lambda: self.pick(
                lambda: f"(4 div (0 + {sub()}))",
                lambda: f"(card {some()})",
                lambda: f"(let {x}: Small = {sub()} in {sub(x)})",
                lambda: f"mk_Pair({sub()}, {sub()}).a",
                lambda: f"[{sub(x)} | {x} in seq [0, 1, 0]]({sub()} mod 3 + 1)",
                lambda: f"(let {y} = lambda {x}: int & {sub(x)} in {y}(0) - {y}({self.leaf(names)}))",
                lambda: f"(iota {x} in set {{0, 1}} & {test(x)})",
            ),
            lambda: self.repeated(f"{sub()} mod 3") if self.callable else simple(),
            lambda: self.compared(sub),
        )

    def repeated(self, argument):
        """Several calls in a row, by an iteration, a composition or a bind."""
        x, first, second = self.fresh(), self.pick(*self.callable[::-1]), self.pick(*self.callable)
        return self.pick(
            lambda: f"({first} ** {self.pick(2, 3)})({argument})",
            f"({first} comp {second})({argument})",
            f"(({first} comp {second}) ** 2)({argument})",
            f"(card {{{first}({x}) | {x} in set {{1, {argument}}}}})",
            f"[{first}({x}) - {second}({x}) | {x} in seq [{argument}, 0, 1]](3)",
            f"(if exists {x} in set {{1, {argument}}} & {first}({x}) = {second}(0) then 1 else 0)",
        )

    def compared(self, sub):
        """An integer that depends on an `eq` or `ord` clause, or on what differs between values that are equal."""
        x, y, z = self.fresh(), self.fresh(), self.fresh()
        type_ = self.pick("Parity", "Down", "Keyed", "Noted")
        is_record = type_ in ("Keyed", "Noted")
        first, second = (f"mk_{type_}({self.pick('0', sub)}, {sub()})" if is_record else sub() for _ in range(2))
        shown = ".note" if is_record else " + 0"
        ordered = [
            f"if {x} < {y} then 1 else 0",
            f"if {x} >= {y} then 1 else 0",
            f"[{z}{shown} | {z} in set {{{x}, {y}}}](1)",
        ]
        body = self.pick(
            f"if {x} = {y} then 1 else 0",
            f"card {{{x}, {y}}}",
            f"let {z} in set {{{x}, {y}}} in {z}{shown}",
            f"let {z} in seq [{x}, {y}] in {z}{shown}",
            f"let {z} = (let c in set {{0, 1}} in if c = 0 then {x} else {y}) in {z}{shown}",
            f"let {z} = lambda k: {type_} & let c in set {{0, 3}} in c + k{shown} in {z}({x}) - {z}({y})",
            f"cases {x}: ({y}) -> 1, others -> 0 end",
            *ordered * (type_ in ("Down", "Keyed")),
        )
        return f"(let {x}: {type_} = {first}, {y}: {type_} = {second} in {body})"

    def boolean(self, names, depth):
        x = self.fresh()

        def comparison(*more):
            left, right = (self.integer([*names, *more], depth - 1) for _ in range(2))
            return f"{left} {self.pick('=', '<', '<>', '>=')} {right}"

        return self.phrase(
            comparison,
            comparison,
            lambda: f"({comparison()} {self.pick('and', 'or', '=>')} {comparison()})",
            lambda: f"({self.pick('forall', 'exists')} {x} in set {self.set(names, depth - 1)} & {comparison(x)})",
        )

    def set(self, names, depth):
        x = self.fresh()
        return self.phrase(
            "{0, 1}",
            "{0, 1, 2}",
            lambda: f"{{{self.integer(names, depth - 1)}, {self.integer(names, depth - 1)}}}",
            lambda: f"{{{self.integer([*names, x], depth - 1)} | {x} in set {{0, 1}}}}",
        )

    def function(self, name):
        """Recursion soon ends or comes back to a call in progress, even on a large result of another call."""
        body = self.integer(["n"], self.number(1, 3))
        text = self.pick(
            f"{name}(n) == {body}",
            f"{name}(n) == let c in set {{0, 1}} in c + {body}",
            f"{name}(n) == if n <= 0 or n > 3 then let c in set {{0, 1}} in c else {name}(n - 1) + {body}",
        )
        text += self.pick("", "", "", lambda: f" pre {self.boolean(['n'], 1)}")
        text += self.pick("", "", "", lambda: f" post {self.boolean(['n', 'RESULT'], 1)}")
        return f"{name}: int -> int  {text}{self.pick('', '', '', '', ' measure abs n')};"

    def definitions(self):
        lines = []
        for name in ["u", "v"][: self.number(0, 2)]:
            value = self.pick(
                f"{{{name}, -}} = {{0, 1}}",
                lambda name=name: f"{name} = let c in set {{0, 1}} in c + {self.integer([], 1)}",
            )
            lines.append(f"values {value};")
            self.constants.append(name)
        lines.append("functions")
        names, mutual = ["f", "g", "h"][: self.number(1, 3)], self.one_in(4)
        for index, name in enumerate(names):
            self.callable = names if mutual else names[:index]
            lines.append(f"  {self.function(name)}")
        self.callable = names
        return "\n".join(lines)

    def sharers(self):
        """Functions that make no choice of their own, but all call one that does."""
        lines = [f"functions\n  p: int -> int  p(n) == let c in set {{0, 1}} in {self.pick('c', 'c + n mod 2')};"]
        for name in ["f", "g"][: self.number(1, 2)]:
            shared = f"{self.pick('p', 'p', *self.callable)}({self.pick('2', '0', 'n mod 2')})"
            body = self.pick(shared, shared, f"(n + {shared}) mod 3", f"if n = 0 then 1 else {shared}")
            lines.append(f"  {name}: int -> int  {name}(n) == {body};")
            self.callable.append(name)
        return "\n".join(lines)

    def statement(self, names, depth):
        x = self.fresh()

        def value(*more):
            if self.operations and self.one_in(5):
                return f"{self.pick(*self.operations)}({self.integer([*names, *more], 0)} mod 2) + a"
            return self.integer([*names, *more], self.number(0, 1))

        def sub(*more):
            return self.statement([*names, *more], depth - 1)

        def assignment():
            variable = self.pick("a", "b", "t")
            return f"{variable} := {self.pick('', f'{variable} + ', f'2 * {variable} - ')}{value()}"

        def simple():
            return self.pick(*[assignment] * 6, lambda: f"exit {value()} mod 2", lambda: f"return {value()}", "skip")

        def exiting():
            return f"({sub()}; if {self.pick('t', 'a', 'b')} > 1 then exit {self.pick('0', '1')})"

        def counting_down():
            test = self.boolean(names, 0)
            return f"(dcl {x}: nat := 2; while {x} > 0 and {test} do ({x} := {x} - 1; {sub(x)}))"

        if depth <= 0:
            return self.phrase(simple)
        return self.phrase(
            simple,
            lambda: f"({sub()}; {sub()})",
            lambda: f"(if {self.boolean(names, 1)} then {sub()} else {sub()})",
            lambda: f"(let {x} in set {self.set(names, 0)} in {sub(x)})",
            lambda: f"(let {x} in set {self.set(names, 0)} be st {self.about_state(x)} in {sub(x)})",
            lambda: f"(for all {x} in set {self.set(names, 0)} do {sub(x)})",
            lambda: f"(for {x} = 0 to {value()} mod 3 do {sub(x)})",
            counting_down,
            lambda: f"||({sub()}, {sub()})",
            lambda: f"atomic(a := {value()}; b := {value()})",
            lambda: f"(trap {x} with {sub(x)} in {exiting()})",
            lambda: f"(trap {self.pick('0', '(a mod 2)')} with {sub()} in {exiting()})",
            lambda: f"(always {sub()} in {sub()})",
            lambda: f"(tixe {{0 |-> exit 1, 1 |-> a := {value()}}} in {exiting()})",
            lambda: f"({self.change()}; t := {self.reading()})",
        )

    def change(self):
        """A statement after which the state differs from model to model."""
        x = self.fresh()
        return self.pick(
            f"a := (let {x} in set {{0, 1}} in {x})",
            f"(let {x} in set {{0, 1, 2}} in b := {x})",
            "||(a := b, b := 2)",
            f"(for all {x} in set {{0, 1}} do a := {x})",
            lambda: f"a := {self.reading()}",
            lambda: f"a := {self.call(lambda: 'b mod 2', ['b'])}",
        )

    def about_state(self, name):
        """A predicate on the name that reads the state."""
        y = self.fresh()
        return self.pick(
            lambda: f"{name} {self.pick('<>', '=', '>=')} {self.pick('a', 'b', '(a + b)')} mod 2",
            f"{name} not in set {{a, b}}",
            f"(exists {y} in set {{a, b}} & {y} = {name})",
            f"(forall {y} in set {{0, 1}} & {name} + {y} <> a)",
            f"{name} <> Peek()",
            lambda: f"{name} <> {self.call(lambda: 'a mod 2', ['a'])}",
        )

    def reading(self):
        """An integer from a predicate or a pattern that reads the state."""
        x, y = self.fresh(), self.fresh()

        def test():
            return self.about_state(x)

        return self.phrase(
            lambda: f"(let {x} in set {{0, 1, 2}} be st {test()} in {x})",
            lambda: f"(let {x} in seq [2, 0, 1] be st {test()} in {x})",
            lambda: f"(let {x}: nat be st {x} <= {self.pick('2', 'b mod 3')} and {test()} in {x})",
            lambda: f"(let {{{x}, {y}}} in set {{{{0, 1}}, {{1, 2}}}} be st {test()} in {x} + 2 * {y})",
            lambda: f"(card {{{x} | {x} in set {{0, 1, 2}} & {test()}}})",
            lambda: f"(len [{x} | {x} in seq [0, 1, 0] & {test()}])",
            lambda: f"(card dom {{{x} |-> a | {{{x}, -}} in set {{{{0, 1}}}} & {test()}}})",
            lambda: f"(if {self.pick('exists', 'forall', 'exists1')} {x} in set {{0, 1}} & {test()} then 1 else 0)",
            lambda: f"(iota {x} in set {{0, 1}} & {test()})",
            f"(let {{(a mod 3), {x}}} union - = {{0, 1, 2}} in {x})",
            f"(cases {{0, 1}}: {{(Peek()), {x}}} -> {x}, others -> 2 end)",
            f"(let mk_((a mod 2), {x}) in set {{mk_(0, 0), mk_(0, 1), mk_(1, 2)}} in {x})",
        )

    def loop(self, body):
        x = self.fresh()
        return self.pick(
            f"for {x} = 1 to 2 do {body}",
            f"for {x} in [0, 1, 0] do {body}",
            f"for all {x} in set {{0, 1}} do {body}",
            f"for {x} = a mod 2 to 1 do {body}",
            lambda: f"(dcl {x}: nat := 2; while {x} > 0 and {self.about_state(x)} do ({x} := {x} - 1; {body}))",
        )

    def state(self):
        invariant = self.pick("", " inv s == s.a + s.b < 12")
        initial = self.pick("0", "0", lambda: self.integer([], 1))
        return f"state S of a: int  b: nat{invariant} init s == s = mk_S({initial}, 1) end\noperations"

    def operation(self, name, body):
        post = self.pick("", "", " post a >= a~ - 1", " post RESULT <> b~")
        self.operations.append(name)
        return f"  {name}: int ==> int  {name}(n) == (dcl t: int := 0; {body}; return t){post};"

    def program(self, lines, expression):
        text = "\n".join(lines)
        if "Peek()" in text:
            text += "\n  pure Peek: () ==> int  Peek() == return a;"
        named = [line for name, line in DEFINITIONS.items() if re.search(rf"{name}\b", text + expression)]
        return Program("\n".join([*named, text]), expression)


@Programs.strategy
def functional(w):
    """Functions and values."""
    text = w.definitions()
    return w.program([text], f"[{w.integer([], w.number(0, 2))}, {w.integer([], w.number(0, 2))}, {w.callable[-1]}(1)]")


@Programs.strategy
def stateful(w):
    """Functions, of which one is `f`, and a state with operations, of which one is `Run`."""
    lines = [w.definitions(), w.state()]
    for name in w.pick(["Run"], ["Op", "Run"]):
        lines.append(w.operation(name, w.statement(["n", "a", "b", "t"], w.number(1, 3))))
    calls = w.pick("Run(1)", "[Run(0), Run(0)]", "[f(0), Run(1), f(0)]", "if f(0) = 1 then Run(0) else 0")
    return w.program(lines, calls)


@Programs.strategy
def reading_state(w):
    """Predicates and patterns that read a state on which the models differ."""
    lines = [w.pick("", w.sharers), w.state()]
    body = f"({w.change()}; {w.pick('t', 'a', 'b')} := {w.pick('', '3 * t + ')}{w.reading()})"
    lines.append(w.operation("Run", w.pick(body, lambda: w.loop(body))))
    return w.program(lines, w.pick("Run(0)", "[Run(0), Run(1)]"))


@Programs.strategy
def sharing_a_callee(w):
    """Loops, iterations and compositions of functions that share a loose callee, from several starting points."""
    lines = [w.sharers()]
    if w.one_in(3):
        step = w.pick(lambda: w.call(lambda: "t", []), lambda: w.repeated("t"))
        body = w.loop(w.pick(f"t := {step}", f"(t := {step}; a := a + t)"))
        lines += [w.state(), w.operation("Run", f"t := {w.pick('n', '(let c in set {0, 2} in c)')}; {body}")]
    term = "Run(y)" if w.operations else w.repeated("y")
    around = w.pick(term, term, f"[{term}, f(0)]", f"[p(2), {term}]", lambda: f"{term} + {w.repeated('1')}")
    return w.program(lines, f"let y in set {w.pick('{0, 2}', '{0, 1, 2}', '{1}')} in {around}")


@Programs.strategy
def with_eq_and_ord(w):
    """Values that have `eq` and `ord` clauses, made from loose parts."""
    lines = [w.pick("", w.sharers)]
    term = w.compared(lambda: w.integer(["y"], w.number(0, 1)))
    return w.program(lines, f"let y in set {{0, 1, 2}} in {term}")
