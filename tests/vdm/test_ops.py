"""The table of operators."""

import itertools
from fractions import Fraction

import pytest

import loosely
from loosely.vdm import core
from loosely.vdm.core import ops
from loosely.vdm.run import codegen
from loosely.vdm.run.machine import Machine
from loosely.vdm.values import Fault, Map
from loosely.vdm.values.items import Items

TABLES = [one.values() if isinstance(one, dict) else [one] for one in vars(ops).values()]
TEMPLATED = list(dict.fromkeys(op for table in TABLES for op in table if isinstance(op, core.Op) and op.template))
NUMBERS, SETS, ROWS = [0, 2, -3, Fraction(1, 2)], [frozenset(), frozenset({2}), frozenset({2, 5})], [(), (1, 0, 2)]
INTEGERS, TESTS, MAPS, ITEMS = [0, 2, 7], [True, False], [Map(), Map({2: 5})], [Items("ab")]
ANYTHING = [*NUMBERS, *SETS, *ROWS, None]
FAMILIES = {"number": NUMBERS, "set": SETS, "seq": ROWS, "map": MAPS, "bool": TESTS, "any": ANYTHING}
OPERANDS = {
    **dict.fromkeys(ops.ON_NUMBERS.values(), (NUMBERS, NUMBERS)),
    **dict.fromkeys(ops.ON_INTEGERS.values(), (INTEGERS, [2, 7])),
    **dict.fromkeys([ops.FIRST, ops.BUT_FIRST, ops.LAST, ops.BUT_LAST, ops.ITEM, ops.LOOK_UP], (ROWS[1:], [0, 2])),
    **dict.fromkeys([ops.HAS_SIZE, ops.HAS_AT_LEAST], (SETS, INTEGERS)),
    **dict.fromkeys([ops.ALL, ops.SOME, ops.SAME, ops.ROW], (TESTS, TESTS)),
    ops.NONZERO: [INTEGERS],
    ops.CHECKED: [SETS, [None], TESTS],
    ops.BOX: [TESTS],
    ops.IN_PROOF: [],
    ops.CONDITIONAL: [TESTS, NUMBERS, ROWS],
    ops.HAS_CLASS: [ANYTHING, [int, tuple]],
    ops.NONEMPTY: [ROWS],
    ops.ONLY: [SETS[1:2]],
    ops.ANY_WAITING: [[7, 1 << 40]],
    ops.NEXT_ITEM: [ITEMS, INTEGERS],
    ops.SPREAD: [[max], ROWS[1:]],
}


def ending(function, *arguments):
    try:
        return function(*arguments)
    except Fault as fault:
        return fault.message


@pytest.mark.parametrize("op", TEMPLATED, ids=lambda op: op.name)
def test_a_template_means_what_its_function_does(op):
    columns = [FAMILIES[family] for family in op.signature.operands] if op.signature else OPERANDS[op]
    for operands in itertools.product(*columns):
        body = [core.Return(core.Prim(op, tuple(map(core.Const, operands))))]
        proc = core.Proc(op.name, "helper", None, lambda body=body: ([], body))
        assert ending(codegen.compiled(proc, False).run, Machine(1, False), 0) == ending(op.function, *operands)


def test_a_proof_knows_an_operator_whatever_its_template(monkeypatch):
    monkeypatch.setattr(ops.BINARY["union"], "template", "{0}.union({1})")
    spec = loosely.loads("""functions
        twice: set of nat -> set of nat
        twice(s) == if s = {} then {} else let x in set s in {2 * x} union twice(s \\ {x})""")
    assert spec.evaluate("twice({1, ..., 8})").stats["shortcuts"]
