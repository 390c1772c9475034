"""Specifications to time, each with a Python program that is written for that one problem and gives its outcomes."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple


class Workload(NamedTuple):
    name: str
    text: str
    call: str  # `{n}` stands for the size
    size: int
    baseline: Callable[[int], set[Any]]
    scales: bool = True  # whether its outcomes stay few enough at ten times the size
    loose: bool = True

    def expression(self, size: int) -> str:
        return self.call.replace("{n}", str(size))


def _heaviest(n: int) -> set[int]:
    left, best = frozenset(range(1, n + 1)), 0
    while left:
        parcel = min(left)
        left, best = left - {parcel}, max(best, parcel * 37 % 1009)
    return {best}


def _stock(n: int) -> set[int]:
    shelves, count = dict[int, int](), 0
    for item in range(1, n + 1):
        shelves, count = shelves | {item: item % 9}, count + item % 9
    return {count + len(shelves)}


def _walk(n: int) -> set[int]:
    places = {0}
    for _ in range(n):
        places = {place + stride for place in places for stride in (-1, 0, 2)}
    return places


def _seesaw(n: int) -> set[int]:
    @functools.cache
    def tilts(weights: frozenset[int]) -> set[int]:
        return {weight - rest for weight in weights for rest in tilts(weights - {weight})} if weights else {0}

    return tilts(frozenset(range(1, n + 1)))


def _queues(n: int) -> set[tuple[int, ...]]:
    @functools.cache
    def queues(people: frozenset[int]) -> set[tuple[int, ...]]:
        return {(first, *rest) for first in people for rest in queues(people - {first})} if people else {()}

    return queues(frozenset(range(1, n + 1)))


def _refunds(n: int) -> set[int]:
    def prices(item: int, model: dict[int, int]) -> list[tuple[int, dict[int, int]]]:
        return [(model[item], model)] if item in model else [(p, model | {item: p}) for p in range(item, item + 5)]

    balances = {0}
    for item in range(1, n + 1):
        nets = {paid - back for paid, model in prices(item, {}) for back, _ in prices(item, model)}
        balances = {balance + net for balance in balances for net in nets}
    return balances


def _paths(n: int) -> set[int]:
    def paths(across: int, down: int) -> int:
        return 1 if across == 0 or down == 0 else paths(across - 1, down) + paths(across, down - 1)

    return {paths(n, n)}


def _coprimes(n: int) -> set[int]:
    def gcd(a: int, b: int) -> int:
        return a if b == 0 else gcd(b, a % b)

    return {len({k for k in range(1, n + 1) if gcd(k, 360) == 1})}


def _votes(n: int) -> set[int]:
    tally = dict.fromkeys(range(10), 0)
    for voter in range(1, n + 1):
        tally = tally | {voter % 10: tally[voter % 10] + 1}
        assert all(count <= 10**9 for count in tally.values())
    return {tally[3]}


def _lookups(n: int) -> set[int]:
    guests = frozenset(range(1, n + 1))
    return {sum(any(guest * 3 == ticket for guest in guests) for ticket in range(n, n + 100))}


def _odds(n: int) -> set[int]:
    left, total = frozenset(range(1, n + 1)), 0
    while odd := [one for one in left if one % 2]:
        left, total = left - {min(odd)}, total + min(odd)
    return {total}


def _overdraft(n: int) -> set[int | None]:
    @functools.cache
    def balances(entries: frozenset[int]) -> set[int | None]:
        found = {rest if rest is None else one + rest for one in entries for rest in balances(entries - {one})}
        return {None if balance is None or balance < 0 else balance for balance in found} if entries else {0}

    return balances(frozenset({-1, *range(1, n + 1)}))


def _ledger(n: int) -> set[int]:
    entries, owners = list[int](), dict[int, int]()

    def post(number: int) -> None:
        assert number not in owners
        entries.append(number)
        owners[number] = number % 7

    for number in range(1, n + 1):
        post(number)
    return {len(entries) + len(owners)}


def _doubles(n: int) -> set[int]:
    items, result = [number % 9 for number in range(1, n + 1)], list[int]()

    def double(start: int) -> None:
        if start < len(items):
            result.append(2 * items[start])
            double(start + 1)

    sys.setrecursionlimit(n + 1000)
    double(0)
    return {len(result)}


WORKLOADS = [
    Workload(
        "heaviest",
        r"""functions heaviest: set of nat * nat -> nat
        heaviest(s, best) == if s = {} then best else let p in set s in let w = p * 37 mod 1009 in
          heaviest(s \ {p}, if w > best then w else best)
        measure card s""",
        "heaviest({1,...,{n}}, 0)", 500, _heaviest,
    ),
    Workload(
        "stock",
        """state Shop of shelves: map nat to nat  count: nat
        inv shop == shop.count <= 1000000  init shop == shop = mk_Shop({|->}, 0) end
        operations Fill: set of nat ==> nat
        Fill(items) == (for all i in set items do (shelves(i) := i mod 9; count := count + i mod 9);
          return count + card dom shelves)""",
        "Fill({1,...,{n}})", 2000, _stock,
    ),
    Workload(
        "walk",
        """functions walk: nat -> int
        walk(n) == if n = 0 then 0 else let stride in set {-1, 0, 2} in stride + walk(n - 1)""",
        "walk({n})", 100, _walk,
    ),
    Workload(
        "seesaw",
        r"""functions tilt: set of nat -> int
        tilt(s) == if s = {} then 0 else let w in set s in w - tilt(s \ {w})""",
        "tilt({1,...,{n}})", 12, _seesaw, scales=False,
    ),
    Workload(
        "queues",
        r"""functions queue: set of nat -> seq of nat
        queue(s) == if s = {} then [] else let p in set s in [p] ^ queue(s \ {p})""",
        "queue({1,...,{n}})", 8, _queues, scales=False,
    ),
    Workload(
        "refunds",
        """functions price: nat -> nat
        price(item) == let p in set {item,...,item + 4} in p;
        refund: nat -> nat
        refund(item) == price(item);
        net: nat -> int
        net(item) == price(item) - refund(item);
        balance: nat -> int
        balance(n) == if n = 0 then 0 else net(n) + balance(n - 1)""",
        "balance({n})", 1000, _refunds,
    ),
    Workload(
        "lookups",
        """operations pure Holds: set of nat * nat ==> bool
        Holds(guests, ticket) == (for all g in set guests do if g * 3 = ticket then return true; return false)""",
        "let guests = {1,...,{n}} in card {t | t in set {{n},...,{n} + 99} & Holds(guests, t)}", 3000, _lookups,
    ),
    Workload(
        "odds",
        r"""types Tag :: id: nat  label :- seq of char
        functions odds: set of nat -> nat
        odds(s) == if forall k in set s & k mod 2 = 0 then 0
          else let k in set s be st k mod 2 = 1 in k + odds(s \ {k})""",
        "odds({1,...,{n}})", 500, _odds,
    ),
    Workload(
        "overdraft",
        r"""functions balance: set of int -> nat
        balance(s) == if s = {} then 0 else let e in set s in e + balance(s \ {e})""",
        "balance({-1} union {1,...,{n}})", 12, _overdraft, scales=False,
    ),
    Workload(
        "ledger",
        """state Books of entries: seq of nat  owners: map nat to nat  init b == b = mk_Books([], {|->}) end
        operations Post: nat ==> ()
        Post(k) == (entries := entries ^ [k]; owners(k) := k mod 7) pre k not in set dom owners;
        Run: nat ==> nat
        Run(n) == (for k = 1 to n do Post(k); return len entries + card dom owners)""",
        "Run({n})", 50_000, _ledger, loose=False,
    ),
    Workload(
        "doubles",
        """functions double: seq of nat -> seq of nat
        double(s) == if s = [] then [] else [2 * hd s] ^ double(tl s)""",
        "len double([k mod 9 | k in set {1,...,{n}}])", 19_000, _doubles, loose=False,
    ),
    Workload(
        "paths",
        """functions paths: nat * nat -> nat
        paths(a, d) == if a = 0 or d = 0 then 1 else paths(a - 1, d) + paths(a, d - 1)""",
        "paths({n}, {n})", 11, _paths, scales=False, loose=False,
    ),
    Workload(
        "coprimes",
        """functions gcd: nat * nat -> nat
        gcd(a, b) == if b = 0 then a else gcd(b, a mod b)""",
        "card {k | k in set {1,...,{n}} & gcd(k, 360) = 1}", 50_000, _coprimes, loose=False,
    ),
    Workload(
        "votes",
        """state Poll of tally: map nat to nat
        inv mk_Poll(t) == forall c in set rng t & c <= 1000000000
        init p == p = mk_Poll({k |-> 0 | k in set {0,...,9}}) end
        operations Count: nat ==> nat
        Count(n) == (for v = 1 to n do tally(v mod 10) := tally(v mod 10) + 1; return tally(3))""",
        "Count({n})", 20_000, _votes, loose=False,
    ),
]  # fmt: skip
