"""Expressions that are made for a given type, over every kind of type. None of them fails."""

from loosely.vdm.values.types import NEVER, NIL
from tests.generators.writing import Program, Writer

DEFINITIONS = """
types Colour = <Red> | <Green>;  Box :: size: int  label: seq of char;  Tree = [Fork];  Fork :: left: Tree  right: Tree
functions id[@T]: @T -> @T  id(x) == x;
"""
ALIEN = "mk_token(0)"  # of a type that nothing else here has
_LEAVES = {
    "int": ["0", "1", "-2"],
    "bool": ["true", "false"],
    "char": ["'a'"],
    "Colour": ["<Red>", "<Green>"],
    "Box": ['mk_Box(1, "")'],
    "Tree": ["nil", "mk_Fork(nil, nil)"],
}


def text(type_):
    """A type is the name of one, or a tuple of a constructor and its parts."""
    if isinstance(type_, str):
        return type_
    forms = {"set": "set of {}", "seq": "seq of {}", "map": "map {} to {}", "pair": "{} * {}", "either": "{} | {}"}
    return f"({forms[type_[0]].format(*map(text, type_[1:]))})"


def spelled(type_):
    """One of the checker's types as VDM text."""

    def plain(one):
        if one in (NEVER, NIL):
            return one._replace(kind="[token]")
        return one._replace(parts=tuple(map(plain, one.parts)))

    return str(plain(type_))


class Typed(Writer):
    """`names` are pairs of a name in scope and its type."""

    def __init__(self, draw):
        super().__init__(draw)
        self.count = 0

    def type(self, depth):
        def part():
            return self.type(depth - 1)

        if depth <= 0 or self.one_in(3):
            return self.pick(*_LEAVES)
        return self.pick(
            lambda: (self.pick("set", "seq"), part()), lambda: (self.pick("map", "pair", "either"), part(), part())
        )

    def of(self, type_, names, depth):
        self.count += 1
        x, other = f"x{self.count}", self.type(1) if depth > 0 else None

        def sub(wanted=type_, *more):
            return self.of(wanted, [*names, *more], depth - 1)

        if depth <= 0:
            known = [name for name, own in names if own == type_]
            return self.pick(*known, lambda: self.made(type_, sub))
        return self.phrase(
            lambda: self.made(type_, sub),
            lambda: f"({self.pick(*self.operators(type_, other, x, sub))})",
            lambda: f"({self.pick(*self.operators(type_, other, x, sub))})",
            lambda: f"({self.pick(*self.any_type(type_, other, x, sub))})",
        )

    def made(self, type_, sub):
        match type_:
            case ("set", element):
                return self.pick("{}", lambda: f"{{{sub(element)}}}")
            case ("seq", element):
                return self.pick("[]", lambda: f"[{sub(element)}, {sub(element)}]")
            case ("map", key, value):
                return self.pick("{|->}", lambda: f"{{{sub(key)} |-> {sub(value)}}}")
            case ("pair", left, right):
                return f"mk_({sub(left)}, {sub(right)})"
            case ("either", left, right):
                return f"id[{text(type_)}]({sub(self.pick(left, right))})"
        return f"({self.pick(*_LEAVES[type_])})"

    def any_type(self, type_, other, x, sub):
        return [
            lambda: f"if {sub('bool')} then {sub()} else {sub()}",
            lambda: f"let {x}: {text(other)} = {sub(other)} in {sub(type_, (x, other))}",
            lambda: f"let {x} in set {{{sub(other)}}} in {sub(type_, (x, other))}",
            lambda: f"let mk_({x}, -) = {sub(('pair', type_, other))} in {x}",
            lambda: f"cases {sub(('seq', other))}: [{x}] ^ - -> {sub(type_, (x, other))}, others -> {sub()} end",
            lambda: f"(lambda {x}: {text(other)} & {sub(type_, (x, other))})({sub(other)})",
            lambda: f"id[{text(type_)}]({sub()})",
            lambda: f"hd [{sub()}]",
            lambda: f"{sub(('pair', other, type_))}.#2",
            lambda: f"{{1 |-> {sub()}}}(1)",
        ]

    def operators(self, type_, other, x, sub):
        some, items, table = ("set", other), ("seq", other), ("map", other, other)
        match type_:
            case "int":
                return [
                    lambda: f"{sub()} {self.pick('+', '-', '*')} {sub()}",
                    lambda: f"{self.pick('abs', '-', 'floor')} {sub()}",
                    lambda: f"{sub()} {self.pick('div', 'mod', 'rem', '**')} 2",
                    lambda: f"card {sub(some)} + len {sub(items)}",
                    lambda: f"{sub('Box')}.size",
                ]
            case "bool":
                return [
                    lambda: f"{sub()} {self.pick('and', 'or', '=>', '<=>')} {sub()}",
                    lambda: f"{sub('int')} < {sub('int')}",
                    lambda: f"{sub(other)} = {sub(other)}",
                    lambda: f"id[{text(other)}]({sub(other)}) in set {sub(some)}",
                    lambda: f"forall {x} in set {sub(some)} & {sub('bool', (x, other))}",
                ]
            case "Box":
                return [lambda: f"mu({sub()}, size |-> {sub('int')})"]
            case ("set", element):
                return [
                    lambda: f"{sub()} union {sub()}",
                    lambda: f"id[{text(type_)}]({sub()}) {self.pick('inter', chr(92))} {sub()}",
                    lambda: f"elems {sub(('seq', element))}",
                    lambda: f"dom {sub(('map', element, other))} union rng {sub(('map', other, element))}",
                    lambda: f"dunion {sub(('set', type_))}",
                    lambda: f"{{{sub(element, (x, other))} | {x} in set dom {sub(table)}}}",
                ]
            case ("seq", element):
                return [
                    lambda: f"{sub()} ^ reverse {sub()}",
                    lambda: f"conc {sub(('seq', type_))}",
                    lambda: f"{sub()}(1, ..., 2)",
                    lambda: f"[{sub(element, (x, other))} | {x} in seq {sub(items)}]",
                ]
            case ("map", key, _):
                return [lambda: f"{sub()} ++ {sub()}", lambda: f"{sub(('set', key))} <-: id[{text(type_)}]({sub()})"]
        return self.any_type(type_, other, x, sub)


def _program(type_, expression):
    return Program(f"{DEFINITIONS}  f: () -> {text(type_)}  f() == {expression}", expression)


@Typed.strategy
def well_typed(w):
    type_ = w.type(2)
    return _program(type_, w.of(type_, [], 3))


@Typed.strategy
def ill_typed(w):
    """A well-typed expression in which one operand of the outermost operator is `ALIEN`."""
    type_, other = w.pick("int", "Box", ("set", "int"), ("seq", "Box"), ("map", "char", "Tree")), w.type(1)
    operands = []

    def sub(wanted=type_, *more):
        operands.append(w.of(wanted, more, 1) if operands else ALIEN)
        return operands[-1]

    return _program(type_, w.pick(*w.operators(type_, other, "x", sub)))
