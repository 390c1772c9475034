"""Queries every solution: the orders in which a release may be built, and those that start the frontend early."""

from pathlib import Path

from kanren import run, var

import loosely

spec = loosely.load(Path(__file__).parent.parent / "planning.vdmsl")
for outcome in spec.evaluate("plan(dom needs)").outcomes:
    print(outcome.text)

plan, rest = var(), var()
early = loosely.matcho("[-, <Frontend>] ^ rest", plan, {"rest": rest})
for tasks in run(0, rest, spec.evalo("plan(dom needs)", plan), early):
    print("after an early frontend:", *tasks)
