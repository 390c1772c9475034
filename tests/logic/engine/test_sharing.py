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
