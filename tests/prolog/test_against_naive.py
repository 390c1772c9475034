"""Random edits, against a checker that copies the whole graph and validates all of it after each one."""

import copy
import dataclasses

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from loosely import Graph, GraphViolation

BUILTINS = ("T", "Node", "Arc", "IsA")


class Refused(Exception):
    """With every rule that the refusal may name."""


def demand(condition, name):
    if not condition:
        raise Refused(name)


@dataclasses.dataclass
class Part:
    kind: str
    level: int
    parents: set
    terminals: tuple = ()
    attributes: dict = dataclasses.field(default_factory=dict)
    constraints: list = dataclasses.field(default_factory=list)

    @property
    def anchors(self):
        return [anchor for anchor, _ in self.terminals]


class Naive(dict):
    def start(self):
        self["T"] = Part("top", 1, set())
        self["Node"] = Part("node", 1, {"T"})
        self["Arc"] = Part("arc", 1, {"T"})
        self["IsA"] = Part("link", 1, {"Arc"}, (("T", "FROM"), ("T", "TO")))
        return self

    def above(self, name):
        return set().union(*({parent} | self.above(parent) for parent in self[name].parents))

    def isa(self, name, type):
        return name == type or type in self.above(name)

    def candidates(self, name, attr, own=True):
        part = self[name]
        if attr in part.attributes and (own or "PRIVATE" not in part.attributes[attr][2]):
            return {part.attributes[attr][:2]}
        nearest = [one for one in part.parents if not any(one in self.above(other) for other in part.parents)]
        pool = set().union(*(self.candidates(parent, attr, own=False) for parent in nearest))
        return {one for one in pool if one[1] == min(priority for _, priority in pool)}

    def broken(self):
        for name, part in self.items():
            anchors = part.anchors
            if name in anchors:
                yield "NoSelfReference"
            if any(anchor is not None and anchor not in self for anchor in anchors):
                yield "ConfinedToGraph"
                continue
            if any(self[parent].level > part.level for parent in part.parents):
                yield "Upward"
            for ancestor in map(self.get, self.above(name)):
                if any(ancestor.attributes.get(key, (0, 0, ()))[2] == ("CONSTANT",) for key in part.attributes):
                    yield "NoConstAttrOverrides"
                pairs = zip(anchors, ancestor.anchors, strict=False)
                if len(anchors) < len(ancestor.anchors) or any(a and b and not self.isa(a, b) for a, b in pairs):
                    yield "ArcConformance"
            for owner in {name} | self.above(name) if part.kind in ("arc", "link") else ():
                yield from (one for one, given in self[owner].constraints if not self.passes(part, one, **given))

    def passes(self, part, validator, n=None, terminal=None, types=()):
        anchors, directed = part.anchors, [direction for _, direction in part.terminals] == ["FROM", "TO"]
        levels = [self[anchor].level for anchor in anchors if anchor]
        return {
            "ArityEquals": lambda: len(anchors) == n,
            "ArityGreaterThan": lambda: len(anchors) > n,
            "ArityLessThan": lambda: len(anchors) < n,
            "Directed": lambda: directed,
            "Upward": lambda: directed and len(levels) == 2 and levels[0] >= max(levels[1], part.level),
            "NoDanglingTerminals": lambda: None not in anchors,
            "NoArcBtwnArcs": lambda: part.kind == "link" or all(self.isa(one, "Node") for one in anchors if one),
            "AnyOf": lambda: any(
                one is None or self.isa(one, type) for one in anchors[terminal - 1 : terminal] for type in types
            ),
        }[validator]()

    def know(self, *names):
        demand(all(name in self for name in names), "UnknownComponent")

    def add(self, kind, name, type, level, terminals=()):
        self.know(type)
        demand(name not in self, "UniqueName")
        level = self[type].level + 1 if level is None else level
        demand(level > 1, "Level1Objects")
        demand(self[type].kind == kind, "KindMismatch")
        demand(kind == "node" or terminals, "HasTerminals")
        self[name] = Part(kind, level, {type}, tuple(terminals))

    def add_node(self, name, type, level):
        self.add("node", name, type, level)

    def add_arc(self, name, type, terminals, level):
        self.add("arc", name, type, level, terminals)

    def add_isa(self, name, type):
        self.know(name, type)
        demand(name not in BUILTINS, "Level1Objects")
        demand(self[name].kind == self[type].kind != "link", "KindMismatch")
        demand(not self.isa(type, name), "Acyclic")
        self[name].parents.add(type)

    def change_type(self, name, type):
        self.add_isa(name, type)
        self[name].parents = {type}
        self.drop(set())

    def link(self, child, parent, name):
        self.know(child, parent)
        demand(parent in self[child].parents and (child == "IsA" or self[child].kind != "link"), "UnknownComponent")
        ends = ((child, "FROM"), (parent, "TO"))
        twins = [other for other, part in self.items() if part.kind == "link" and part.terminals == ends]
        if twins != [name]:
            demand(name not in self and not twins, "UniqueName")
            self[name] = Part("link", self[child].level, {"IsA"}, ends)

    def remove(self, name, type):
        self.know(name, type or name)
        if type is None and self[name].kind == "link" and name != "IsA":
            name, type = self[name].anchors
        if type:
            demand(type in self[name].parents and (name == "IsA" or self[name].kind != "link"), "UnknownComponent")
        demand(name not in BUILTINS, "Level1Objects")
        demand(type or not any(name in part.parents for part in self.values()), "HasSubtypes")
        self[name].parents.discard(type)
        self.drop(set() if type else {name})
        demand(name not in self or self[name].parents, "HasParent")

    def drop(self, doomed):
        for name, part in self.items():
            if part.kind == "link" and name != "IsA" and part.anchors[1] not in self[part.anchors[0]].parents:
                doomed.add(name)
        while more := {name for name, part in self.items() if doomed & set(part.anchors)} - doomed:
            doomed |= more
        for name in doomed:
            del self[name]
        demand(not any(part.parents & doomed for part in self.values()), "HasSubtypes")
        listed = {type for part in self.values() for _, given in part.constraints for type in given.get("types", ())}
        demand(not listed & doomed, "InUse")

    def set_attr(self, name, attr, value, priority, flags):
        self.know(name)
        self[name].attributes[attr] = value, priority, flags

    def add_constraint(self, name, validator, **given):
        self.know(name, *given.get("types", ()))
        self[name].constraints.append((validator, given))


class Dice:
    """Edits that mostly make sense in the graph at hand. Names drawn blindly are nearly all refused as unknown."""

    def __init__(self, naive, random):
        self.naive, self.random, self.choice = naive, random, random.choice

    def name(self, kind=None, under=None):
        if self.random.random() < 0.05:
            return self.choice([*self.naive, "ghost"])
        fitting = [
            name
            for name, part in self.naive.items()
            if name not in BUILTINS and kind in (None, part.kind) and (under is None or self.naive.isa(name, under))
        ]
        return self.choice(fitting or ["Arc" if kind == "arc" else "Node"])

    def fresh(self):
        return self.choice("efghijklmn")

    def level(self):
        return self.choice([2] * 8 + [None, 3, 1])

    def new_arc(self):
        type = self.choice(["Arc", self.name("arc"), self.name("arc")])
        wanted = self.naive[type].anchors if type in self.naive else []
        wanted = wanted + [None] * self.choice([0, 0, 0, 1] if wanted else [0, 1, 2, 2, 2, 3])
        anchors = [None if self.random.random() < 0.15 else self.name(under=above) for above in wanted]
        directions = self.choice([["FROM", "TO", "NONE"], ["FROM", "TO", "TO"], ["BIDIRECT"] * 3])
        return self.fresh(), type, list(zip(anchors, directions, strict=False)), self.level()

    def two_alike(self):
        kind = self.choice(["node", "node", "arc"])
        return self.name(kind), self.name(kind)

    def some_link(self):
        child = self.name()
        return child, self.choice(sorted(self.naive[child].parents) or ["T"]) if child in self.naive else "T"

    def attribute(self):
        flags = self.choice([(), (), (), ("CONSTANT",), ("PRIVATE",), ("CONSTANT", "PRIVATE")])
        return self.name(), self.choice("xy"), self.choice(range(9)), self.choice([0, 0, 1]), flags

    def constraint(self):
        validator, given = self.choice(
            [(one, {}) for one in ("Directed", "Upward", "NoDanglingTerminals", "NoArcBtwnArcs")]
            + [(one, {"n": self.choice([1, 2, 3])}) for one in ("ArityEquals", "ArityGreaterThan", "ArityLessThan")]
            + [("AnyOf", {"terminal": self.choice([1, 2]), "types": [self.name(), self.name("node")]})] * 3
        )
        return "add_constraint", (self.name("arc"), validator), given

    def edit(self):
        makers = [
            ("add_node", lambda: (self.fresh(), self.name("node"), self.level())),
            ("add_arc", self.new_arc),
            *[("add_isa", self.two_alike), ("change_type", self.two_alike), ("set_attr", self.attribute)] * 2,
            ("link", lambda: (*self.some_link(), self.fresh())),
            ("remove", self.some_link),
            ("remove", lambda: (self.name(), None)),
        ]
        operation, arguments = self.choice(makers)
        return self.constraint() if self.random.random() < 0.1 else (operation, arguments(), {})


class Edits(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.graph, self.naive = Graph(), Naive().start()

    @initialize()
    def diamond(self):
        for name, type in ("a", "Node"), ("b", "a"), ("c", "a"), ("d", "b"):
            self.attempt(("add_node", (name, type, 2), {}))
        self.attempt(("add_isa", ("d", "c"), {}))
        self.attempt(("add_arc", ("p", "Arc", [("a", "FROM"), ("c", "TO")], 2), {}))
        self.attempt(("add_arc", ("q", "p", [("b", "FROM"), ("d", "TO")], 2), {}))

    def expect(self, steps, act):
        after, expected, refusal = copy.deepcopy(self.naive), set(), None
        before = [self.graph[name] for name in self.graph]
        try:
            for operation, given, named in steps:
                getattr(after, operation)(*given, **named)
            expected = set(after.broken())
        except Refused as refused:
            expected = set(refused.args)
        try:
            act()
        except GraphViolation as violation:
            refusal = violation.rule
        if expected:
            assert refusal in expected or (refusal and "ConfinedToGraph" in expected and len(steps) > 1)
            assert [self.graph[name] for name in self.graph] == before
        else:
            assert refusal is None
            self.naive = after

    def apply(self, step):
        getattr(self.graph, step[0])(*step[1], **step[2])

    def attempt(self, step):
        self.expect([step], lambda: self.apply(step))

    @rule(random=st.randoms(use_true_random=True))
    def edit(self, random):
        for _ in range(3):
            self.attempt(Dice(self.naive, random).edit())

    @rule(random=st.randoms(use_true_random=True))
    def edit_together(self, random):
        steps = [Dice(self.naive, random).edit() for _ in range(2)]

        def act():
            with self.graph.transaction(defer=True):
                for step in steps:
                    self.apply(step)

        self.expect(steps, act)

    @invariant()
    def agree(self):
        assert list(self.graph) == sorted(self.naive)
        for name, part in self.naive.items():
            assert (self.graph[name].level, self.graph[name].terminals) == (part.level, part.terminals)
            assert self.graph.ancestors(name) == sorted(self.naive.above(name))
            for attr in "xy":
                assert self.graph.get_values(name, attr) == sorted(v for v, _ in self.naive.candidates(name, attr))


TestEdits = Edits.TestCase
TestEdits.settings = settings(
    max_examples=40,
    stateful_step_count=30,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
