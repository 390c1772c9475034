"""On generated functions over small types, `failed` and `proved` agree with trying every input in every model."""

import itertools

import pytest
from hypothesis import given, settings

import loosely
from loosely._tools.verify import search, tool
from tests.generators.writing import Program, Writer

TYPES = "types Small = int inv n == -1 <= n and n <= 2;  Bit = <O> | <I>;  Few = seq of bool inv s == len s <= 2"
VALUES = {
    "a": ("Small", ["-1", "0", "1", "2"]),
    "s": ("set of Bit", ["{}", "{<O>}", "{<I>}", "{<O>, <I>}"]),
    "q": ("Few", ["[]", "[true]", "[false]", *(f"[{x}, {y}]" for x in ("true", "false") for y in ("true", "false"))]),
    "o": ("[bool]", ["nil", "true", "false"]),
}


class Functions(Writer):
    def term(self, depth, numbers):
        def part():
            return self.term(depth - 1, numbers)

        def test():
            return self.test(depth - 1, numbers)

        def within(form):
            name = f"x{depth}"
            return form.format(name, self.term(depth - 1, [*numbers, name]))

        leaves = {"s": "card s", "q": "len q"}
        if depth <= 0:
            return self.pick(*numbers, "0", "1", "2", *(leaves[name] for name in self.names if name in leaves))
        return self.phrase(
            lambda: self.term(0, numbers),
            lambda: f"({part()} {self.pick('+', '-', '*', 'div', 'mod')} {part()})",
            lambda: f"(if {test()} then {part()} else {part()})",
            lambda: f"(let x{depth} in set {{{part()}, {part()}}} {within('in {1}')})",
            lambda: f"(let x{depth} in set {{0, ..., {part()}}} be st x{depth} <> {part()} {within('in {1}')})",
            lambda: f"(cases {part()}: 0 -> {part()}, 1, 2 -> {part()} end)",
            lambda: f"{self.pick('pick', 'down', 'half')}({part()})",
            lambda: f"[1, 0]({part()})",
        )

    def test(self, depth, numbers):
        def term():
            return self.term(depth, numbers)

        own = {
            "s": ["<I> in set s", "(let b in set s in b = <O>)", "(forall b in set s & b = <O>)"],
            "q": ["hd q", lambda: f"q({term()})", "(true in set elems q)"],
            "o": ["o = nil", "o"],
        }
        joined = [lambda: f"({self.test(depth - 1, numbers)} {self.pick('and', 'or', '=>')} {self.test(0, numbers)})"]
        return self.phrase(
            lambda: f"{term()} {self.pick('<=', '=', '<>', '>')} {term()}",
            *(one for name in self.names for one in own.get(name, [])),
            *joined * (depth > 0),
        )

    def function(self):
        self.names = ["a", self.pick("s", "q", "o")]
        parameters = ", ".join(f"{name}: {VALUES[name][0]}" for name in self.names)
        body = f"== {self.term(2, ['a'])}"
        pre = self.pick("", lambda: f"pre {self.test(1, ['a'])}")
        post = f"post {self.test(0, ['r', 'a'])}"
        rest = self.pick(f"int {body} {pre}", f"nat {body} {pre}", f"int {body} {pre} {post}", f"Small {pre} {post}")
        text = f"""{TYPES} functions
          pick(n: int) r: int == let x in set {{n, 1}} in x;
          down(n: int) r: int == if n <= 0 then 0 else down(n - 1) pre n <> 3;
          half(n: int) r: Small post r + r = n or r + r + 1 = n;
          f({parameters}) r: {rest}"""
        return Program(text, " ".join(self.names))


def by_brute_force(spec, names):
    """The status, from the imperative semantics."""
    rows = itertools.product(*(VALUES[name][1] for name in names))
    ends = [one for row in rows for one in spec.evaluate(f"f({', '.join(row)})", semantics="imperative")]
    valid = [one for one in ends if not (one.error and one.error.message == "pre-condition of f is false")]
    return "failed" if any(one.error for one in valid) else "proved" if valid else "unchecked"


def check(program):
    spec = loosely.loads(program.text)
    expected = by_brute_force(spec, program.expression.split())
    (verdict,) = tool.verify(spec._session, tool.Request(["f"], inputs=400, jobs=1)).verdicts
    assert verdict.status == expected or (verdict.status, expected) == ("passed", "proved")
    with pytest.MonkeyPatch.context() as patch:  # the solver alone, which must find what it does not prove absent
        patch.setattr(search.Search, "run", lambda self, _: self._solve())
        (verdict,) = tool.verify(spec._session, tool.Request(["f"], jobs=1)).verdicts
    assert verdict.status in {expected, "passed"}
    return expected, verdict.status


@settings(max_examples=20)
@given(Functions.strategy(Functions.function))
def test_verdicts_agree_with_brute_force(program):
    check(program)
