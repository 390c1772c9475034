"""Small state machines with every kind of looseness, and a search of them that tries each model of the functions."""

import dataclasses

from hypothesis import strategies as st

from loosely.vdm.run.ends import Failed, Returned
from loosely.vdm.run.imperative import EveryRun
from loosely.vdm.run.supervisor import Budget

PRELUDE = """
types Three = nat inv n == n < 3; Few = nat inv n == n <= LIMIT
values LIMIT = let n in set {1, 2} in n
functions
  near: nat -> nat  near(n) == let x in set {n mod 3, (n + 1) mod 3} in x;
  far: nat -> nat  far(n) == near(near(n mod 3));
  total: set of nat -> nat  total(s) == if s = {} then 0 else let x in set s in x + total(s \\ {x});
  side(n: bool) r: Three  post if n then r > 0 else r = 0
"""
_FIXING = "[LIMIT, near(0), near(1), near(2), side(true)]"
_NUMBERS = ["a", "b", "1", "2", "card s", "near(a)", "near(0)", "near(b)", "far(b)", "LIMIT", "total(s)", "side(a = b)"]
_PARAMETERS = {  # each with its pre-condition's first conjunct, and all the arguments that might be allowed
    "": ("", [""]),
    "Three": ("", ["0", "1", "2"]),
    "Few": ("", ["0", "1", "2"]),
    "nat": ("k in set s", ["0", "1", "2"]),
    "int": ("k >= 0 and k <= near(b)", ["0", "1", "2"]),
}


@dataclasses.dataclass
class Machine:
    text: str
    calls: list
    always: str
    reach: str


def _numbers(has_parameter):
    atoms = st.sampled_from(_NUMBERS + ["k"] * 3 * has_parameter)
    return st.one_of(
        atoms,
        st.builds("({} + {}) mod 3".format, atoms, atoms),
        st.builds("(let y in set {{{}, {}}} in y)".format, atoms, atoms),
    ).map("({}) mod 3".format)


def _tests(has_parameter=False):
    numbers = _numbers(has_parameter)
    simple = st.one_of(
        st.builds("{} {} {}".format, st.sampled_from("ab"), st.sampled_from(["=", "<>", "<=", ">="]), numbers),
        st.builds("{} {} s".format, numbers, st.sampled_from(["in set", "not in set"])),
        st.builds("2 div ({}) < 2".format, numbers.map("{} + card s".format)),
    )
    return st.one_of(simple, st.builds("({} {} {})".format, simple, st.sampled_from(["and", "or"]), simple))


def _statements(has_parameter):
    numbers = _numbers(has_parameter)
    simple = st.one_of(
        st.builds("{} := {}".format, st.sampled_from("ab"), numbers),
        st.builds("s := s {} {{{}}}".format, st.sampled_from(["union", "\\"]), numbers),
        st.builds("atomic(a := {}; b := {})".format, numbers, numbers),
        st.sampled_from(["for all e in set s do a := (2 * a + e) mod 3", "let e in set s in b := e", "Reset()"]),
        st.builds("(dcl t: nat := a; let e in set {{0, 1}} in t := t + e; b := (t + {}) mod 3)".format, numbers),
        st.builds("let e in set {{0, 1, 2}} be st e <> {} in (a := e; if e = b then return)".format, numbers),
    )
    return st.one_of(
        simple,
        st.builds("({}; {})".format, simple, simple),
        st.builds("if {} then {} else {}".format, _tests(has_parameter), simple, simple),
    )


@st.composite
def _operations(draw, name):
    type_ = draw(st.sampled_from(list(_PARAMETERS)))
    bound, arguments = _PARAMETERS[type_]
    pre = " and ".join(filter(None, [bound, draw(st.just("") | _tests(bool(type_)))]))
    pre = pre and f"pre {pre}"
    if draw(st.integers(0, 4)) == 4:
        promise = f"a in set {{{draw(_numbers(bool(type_)))}, a~}}".replace("(a", "(a~").replace("{a", "{a~")
        text = f"{name}({type_ and f'k: {type_}'}) ext wr a rd b, s {pre} post {promise}".replace("~~", "~")
    else:
        post = draw(st.sampled_from(["", "", "post a + b > 0 or a~ = 0", "post a <> near(b~) or b~ = 0"]))
        text = (
            f"{name}: {type_ or '()'} ==> ()  {name}({type_ and 'k'}) == {draw(_statements(bool(type_)))} {pre} {post}"
        )
    return text, [f"{name}({one})" for one in arguments]


@st.composite
def machines(draw):
    invariant = draw(st.sampled_from(["", "inv m == m.a + m.b < 4", "inv m == m.a <= LIMIT or m.b = 0"]))
    start = draw(st.sampled_from(["0", "near(0)", "let x in set {0, 1} in x"]))
    operations = [draw(_operations(f"Op{number}")) for number in range(draw(st.integers(1, 3)))]
    text = f"{PRELUDE}state M of a: Three  b: Three  s: set of Three {invariant}\n"
    text += f"init m == m = mk_M({start}, 0, {{}}) end\n"
    text += "operations\nReset: () ==> ()  Reset() == a := 0  pre a = 2;\n" + ";\n".join(one for one, _ in operations)
    return Machine(
        text, ["Reset()", *(call for _, calls in operations for call in calls)], draw(_tests()), draw(_tests())
    )


@dataclasses.dataclass
class Truth:
    """Each dict gives the fewest calls to something."""

    states: set = dataclasses.field(default_factory=set)
    transitions: set = dataclasses.field(default_factory=set)
    failures: dict = dataclasses.field(default_factory=dict)  # by place
    goals: dict = dataclasses.field(default_factory=dict)  # `reach` and `deadlock`
    enabled: set = dataclasses.field(default_factory=set)


def place(kind, location):
    return kind, location.offset if location.file == "<text>" else "the predicate"


def _least(lengths, what, length):
    lengths[what] = min(length, lengths.get(what, length))


def every_sequence(session, machine):
    """What all sequences of calls do, in each model of the functions and values in turn. It needs `supervised`."""
    start, truth = session.start("imperative"), Truth()
    with Budget(start.machine).running():
        for _, guide in start.step(session.bare_call(_FIXING), aside=True).after().pasts():

            def ends(text, store, guide=guide):
                one = EveryRun(start.machine, lambda: [(store, guide)])
                return {end for end, _ in one.step(session.bare_call(text)).transitions}

            _search(machine, ends, start.machine.initial_store, truth)
    return truth


def _search(machine, ends, initial, truth):
    seen, depth = set(), 0
    level = {end.store for end in ends("M", initial)}
    while level:
        seen |= level
        following = set()
        for store in level:
            for end in ends(machine.always, store):
                if isinstance(end, Failed):
                    _least(truth.failures, place(end.kind, end.location), depth)
                elif end.value.text == "false":
                    _least(truth.failures, ("always", "the predicate"), depth)
            if any(isinstance(end, Returned) and end.value.text == "true" for end in ends(machine.reach, store)):
                _least(truth.goals, "reach", depth)
            is_stuck = True
            for call in machine.calls:
                name, found = call.partition("(")[0], ends(call, store)
                refusals = (f"pre-condition of {name} is", f"the argument of `{name}`")
                made = [end for end in found if not (isinstance(end, Failed) and end.message.startswith(refusals))]
                is_stuck &= len(made) < len(found)
                for end in made:
                    truth.enabled.add(name)
                    if isinstance(end, Failed):
                        _least(truth.failures, place(end.kind, end.location), depth + 1)
                    else:
                        following.add(end.store)
                        truth.transitions.add((store, call, end.store))
            if is_stuck:
                _least(truth.goals, "deadlock", depth)
        level, depth = following - seen, depth + 1
    truth.states |= seen
