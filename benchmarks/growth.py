"""Plots time against size for the three semantics. Run it with `python benchmarks/growth.py docs/growth.svg`."""

from __future__ import annotations

import sys

import matplotlib
from matplotlib.figure import Figure

import loosely

SECONDS = 10
FOLD = "functions f: set of nat -> int  f(s) == cases s: {{}} -> 0, {{x}} union rest -> x {} f(rest) end"
SIZES = [*range(2, 17), 32, 64, 128, 256, 512, 1024, 2048]
PANELS = {
    "Sum of a set: one outcome": "+",
    "Alternating sum: the order matters": "-",
}


def curve(spec: loosely.Spec, semantics: str) -> dict[int, float]:
    """Seconds by size, up to the first size that takes too long."""
    spec.evaluate("f({1, 2})", semantics=semantics)
    seconds = {}
    for size in SIZES:
        result = spec.evaluate(f"f({set(range(1, size + 1))})", semantics=semantics, timeout=SECONDS)
        if not result.complete:
            break
        seconds[size] = result.stats["seconds"]
        if seconds[size] > SECONDS / 4:
            break
    return seconds


def main(path: str) -> None:
    matplotlib.rcParams["svg.fonttype"] = "none"
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (title, operator) in zip(figure.subplots(1, 2, sharey=True), PANELS.items(), strict=True):
        for semantics, marker in {"relational": "o", "imperative": "s", "published": "^"}.items():
            seconds = curve(loosely.loads(FOLD.format(operator)), semantics)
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
