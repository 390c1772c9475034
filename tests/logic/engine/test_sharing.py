"""A call that is reached by two ways agrees with itself, and needs a pin only the first time."""

import pytest

import loosely
from loosely.logic.engine.search import Search

TEXT = """functions
price: nat -> nat
price(i) == let p in set {{i, i + 1}} in p;
refund: nat -> nat
refund(i) == {};
net: nat -> int
net(i) == {};
balance: nat -> int
balance(n) == if n = 0 then 0 else net(n) + balance(n - 1)
"""


@pytest.mark.parametrize(
    "refund",
    ["price(i)", "price(i) - 3", "if i > 2 then price(i) else 0", "price(2 * (i div 2))", "price(i) pre i <> 2"],
)
@pytest.mark.parametrize(
    "net", ["price(i) - refund(i)", "refund(i) - price(i)", "refund(i) * refund(i + 0) - price(i)"]
)
def test_the_outcomes_are_those_of_every_model(refund, net):
    spec = loosely.loads(TEXT.format(refund, net))
    assert spec.evaluate("balance(5)").outcomes == spec.evaluate("balance(5)", semantics="imperative").outcomes


@pytest.mark.parametrize("refund", ["price(i)", "if i > 0 then price(2 * i div 2) else 0"])
def test_one_pin_is_enough(monkeypatch, refund):
    pinned, share = [], Search.share
    monkeypatch.setattr(Search, "share", lambda *arguments: pinned.append(1) or share(*arguments))
    assert loosely.loads(TEXT.format(refund, "refund(i) - price(i)")).evaluate("balance(200)").values == (0,)
    assert len(pinned) == 1


LOOP = """functions
price: nat -> nat
price(i) == let p in set {{i, i + 1}} in p
state S of total: int  inv mk_S(t) == t > -3  init s == s = mk_S(0) end
operations
Buy: nat ==> ()
Buy(i) == total := total + price(i);
Back: nat ==> ()
Back(i) == {};
Run: nat ==> int
Run(n) == ({}; return total)
"""


@pytest.mark.parametrize(
    "back",
    [
        "total := total - price(i)",
        "total := total - price(abs total)",
        "(dcl p: nat := price(i); p := p + price(i + 1); total := total - p)",
        "total := total - price(i) pre total > 1 post total <> total~ - 3",
        "if price(i) = 3 then exit 0 else total := total - price(i)",
    ],
)
@pytest.mark.parametrize(
    "loop",
    [
        "for i = 1 to n do (Buy(i); Back(i))",
        "for all i in set {1,...,n} do (Back(i); Buy(i))",
        "for i = 1 to n do trap - with Buy(1) in (Buy(i); if i > 1 then Back(i))",
    ],
)
def test_operations_that_share_a_call_have_the_outcomes_of_every_model(back, loop):
    spec = loosely.loads(LOOP.format(back, loop))
    result = spec.evaluate("Run(3)")
    assert result.outcomes == spec.evaluate("Run(3)", semantics="imperative").outcomes
    assert all(spec.run("Run(3)", choices=str(one.choices)) == one for one in result.outcomes)


def test_a_loop_pins_in_none_of_its_later_passes(monkeypatch):
    pinned, share = [], Search.share
    monkeypatch.setattr(Search, "share", lambda *arguments: pinned.append(1) or share(*arguments))
    spec = loosely.loads(LOOP.format("total := total - price(i)", "for i = 1 to n do (Buy(i); Back(i))"))
    assert spec.evaluate("Run(200)").values == (0,)
    assert len(pinned) == 1
