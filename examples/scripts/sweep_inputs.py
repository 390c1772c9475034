"""Runs one call on many inputs, on every core, and saves the outcomes for a spreadsheet."""

import itertools
from pathlib import Path

import loosely

if __name__ == "__main__":  # where worker processes import this file, they must not sweep too
    spec = loosely.load(Path(__file__).parent.parent / "mergesort.vdmsl", splits="nonempty")
    inputs = [{"items": items} for items in itertools.product(range(3), repeat=4)]
    results = spec.sweep("sort(items)", inputs)
    results.to_csv("sorted.csv")
    print(sum(result.ok and len(result.outcomes) == 1 for result in results), "of", len(inputs), "have one answer")
