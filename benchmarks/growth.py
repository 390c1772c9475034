"""Plots time against size for the three semantics. Run it with `python benchmarks/growth.py docs/growth.svg`."""

from __future__ import annotations

import sys

import matplotlib
from matplotlib.figure import Figure
from workloads import SEESAW

import loosely

SECONDS = 10
SUM = r"functions total: set of nat -> nat  total(s) == if s = {} then 0 else let x in set s in x + total(s \ {x})"
SIZES = [*range(2, 17), 32, 64, 128, 256, 512, 1024, 2048]
PANELS = {
    "Sum of a set: one outcome": (SUM, "total({1,...,{n}})"),
    "Alternating sum: the order matters": (SEESAW.text, SEESAW.call),
}


def curve(spec: loosely.Spec, call: str, semantics: str) -> dict[int, float]:
    """Seconds by size, up to the first size that takes too long."""
    spec.evaluate(call.replace("{n}", "2"), semantics=semantics)
    seconds = {}
    for size in SIZES:
        result = spec.evaluate(call.replace("{n}", str(size)), semantics=semantics, timeout=SECONDS)
        if not result.complete:
            break
        seconds[size] = result.stats["seconds"]
        if seconds[size] > SECONDS / 4:
            break
    return seconds


def main(path: str) -> None:
    matplotlib.rcParams["svg.fonttype"] = "none"
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (title, (text, call)) in zip(figure.subplots(1, 2, sharey=True), PANELS.items(), strict=True):
        for semantics, marker in {"relational": "o", "imperative": "s", "published": "^"}.items():
            seconds = curve(loosely.loads(text), call, semantics)
            print(f"{title}, {semantics}: {max(seconds)} elements in {seconds[max(seconds)]:.2f} s")
            axes.plot(list(seconds), list(seconds.values()), marker=marker, markersize=4, label=semantics)
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.set(title=title, xlabel="elements", yscale="log")
    figure.axes[0].set_ylabel("seconds")
    figure.axes[0].legend()
    figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "growth.svg")
