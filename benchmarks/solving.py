"""Four puzzles through `spec.solve`, beside a Z3 model and a CLP(FD) program written for each.

    python benchmarks/solving.py

Each job lists all solutions, in a process of its own, and must find the known number. Times are CPU seconds, without
start-up and imports: the least of three runs. Memory is the peak of the whole process.
"""

from __future__ import annotations

import itertools
import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import z3

import loosely

MOST_SLOWER, MOST_MEGABYTES, RUNS = 3, 500, 3
NINE = range(9)
ROWS = "050070402 200000090 007000051 003050000 000601087 600030020 000510009 068000100 001906273"
GRID = [[int(digit) for digit in row] for row in ROWS.split()]
EDGES = [
    edge for i in range(5) for edge in ((i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5))
]  # Petersen's graph
SPEC = (
    (Path(__file__).parent.parent / "examples" / "puzzles.vdmsl").read_text("utf-8")
    + f"""
types Nine = nat1 inv c == c <= 9
values I = {{1, ..., 9}}; hints = {GRID}; edges = {{{", ".join(f"mk_{edge}" for edge in EDGES)}}}
functions
  sudoku: seq of seq of Nine -> bool
  sudoku(g) == len g = 9 and (forall r in set I & len g(r) = 9)
    and (forall r, c in set I & hints(r)(c) <> 0 => g(r)(c) = hints(r)(c))
    and (forall r in set I & card elems g(r) = 9) and (forall c in set I & card {{g(r)(c) | r in set I}} = 9)
    and forall a, b in set {{0, 3, 6}} & card {{g(a + i)(b + j) | i, j in set {{1, 2, 3}}}} = 9
"""
)
PROBLEMS = {  # with their numbers of solutions
    "queens": ("q: seq of nat1 & safe(q, 8)", 92),
    "sudoku": ("g: seq of seq of Nine & sudoku(g)", 1),
    "money": ("letters: seq of Digit & money(letters)", 1),
    "colouring": ("c: map nat to Colour & dom c = {0, ..., 9} and forall mk_(a, b) in set edges & c(a) <> c(b)", 120),
}
PROLOG = f"""
:- use_module(library(clpfd)).
queens(Q) :- length(Q, 8), Q ins 1..8, safe(Q).
safe([]).
safe([Q|Qs]) :- foldl(apart(Q), Qs, 1, _), safe(Qs).
apart(Q, R, D, E) :- Q #\\= R, abs(Q - R) #\\= D, E is D + 1.
sudoku(Cells) :- Rows = {str(GRID).replace("0", "_")}, append(Rows, Cells), Cells ins 1..9, transpose(Rows, Columns),
    boxes(Rows), maplist(all_different, Rows), maplist(all_different, Columns).
boxes([]).
boxes([A, B, C|Rows]) :- box(A, B, C), boxes(Rows).
box([], [], []).
box([A, B, C|X], [D, E, F|Y], [G, H, I|Z]) :- all_different([A, B, C, D, E, F, G, H, I]), box(X, Y, Z).
money(L) :- L = [S, E, N, D, M, O, R, Y], L ins 0..9, all_different(L), S #> 0, M #> 0,
    1000 * (S + M) + 100 * (E + O) + 10 * (N + R) + D + E #= 10000 * M + 1000 * O + 100 * N + 10 * E + Y.
colouring(C) :- length(C, 10), C ins 0..2, maplist(differ(C), {[list(edge) for edge in EDGES]}).
differ(C, [A, B]) :- nth0(A, C, X), nth0(B, C, Y), X #\\= Y.
main(Name) :- T0 is cputime, aggregate_all(count, (call(Name, V), labeling([ff], V)), N), T is cputime - T0,
    format("[~w, ~f, 0]~n", [N, T]).
"""


def z3_model(name: str) -> tuple[list[Any], list[Any]]:
    """The variables and the constraints."""
    count, low, high = {"queens": (8, 1, 8), "sudoku": (81, 1, 9), "money": (8, 0, 9), "colouring": (10, 0, 2)}[name]
    v = z3.IntVector("v", count)
    rules = [z3.And(low <= one, one <= high) for one in v]
    if name == "queens":
        rules += [z3.Distinct([one + slope * row for row, one in enumerate(v)]) for slope in (-1, 0, 1)]
    elif name == "sudoku":
        rules += [one == hint for one, hint in zip(v, itertools.chain(*GRID), strict=True) if hint]
        for group in (lambda i: i // 9), (lambda i: i % 9), (lambda i: i // 27 * 3 + i % 9 // 3):
            rules += [z3.Distinct([one for index, one in enumerate(v) if group(index) == number]) for number in NINE]
    elif name == "money":
        s, e, n, d, m, o, r, y = v
        total = 1000 * (s + m) + 100 * (e + o) + 10 * (n + r) + d + e
        rules += [z3.Distinct(v), s > 0, m > 0, total == 10000 * m + 1000 * o + 100 * n + 10 * e + y]
    else:
        rules += [v[a] != v[b] for a, b in EDGES]
    return v, rules


def with_z3(name: str) -> int:
    (variables, rules), solver, count = z3_model(name), z3.Solver(), 0
    solver.add(rules)
    while solver.check() == z3.sat:
        model, count = solver.model(), count + 1
        solver.add(z3.Or([one != model[one] for one in variables]))
    return count


def with_loosely(name: str) -> int:
    found = loosely.loads(SPEC).solve(PROBLEMS[name][0])
    return len(found.solutions) if found.complete else -1


def job(tool: str, name: str) -> None:
    loosely.loads("").solve("n: nat & n = 1")  # the imports
    started = time.process_time()
    count = (with_z3 if tool == "z3" else with_loosely)(name)
    print(json.dumps([count, time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def measured(tool: str, name: str) -> tuple[float, float]:
    """The least seconds, and the megabytes."""
    prolog = ["swipl", "-q", "-g", f"load_files(puzzles, [stream(user_input)]), main({name})", "-t", "halt"]
    command = prolog if tool == "clpfd" else [sys.executable, __file__, tool, name]
    outputs = [subprocess.run(command, input=PROLOG, capture_output=True, text=True, check=True) for _ in range(RUNS)]
    count, seconds, megabytes = min((json.loads(one.stdout) for one in outputs), key=lambda run: run[1])
    if count != PROBLEMS[name][1]:
        raise SystemExit(f"{tool} finds {count} solutions of {name}")
    return seconds, megabytes


def main() -> int:
    print(f"{'':10} {'loosely':>8} {'Z3':>8} {'CLP(FD)':>8} {'ratio':>6} {'MB':>5}")
    ratios, peaks = [], []
    for name in PROBLEMS:
        (ours, megabytes), (theirs, _), (prolog, _) = (measured(tool, name) for tool in ("loosely", "z3", "clpfd"))
        ratios.append(ours / theirs)
        peaks.append(megabytes)
        print(f"{name:10} {ours:8.3f} {theirs:8.3f} {prolog:8.3f} {ratios[-1]:6.1f} {megabytes:5.0f}", flush=True)
    mean = statistics.geometric_mean(ratios)
    print(
        f"geometric mean: {mean:.1f} times Z3 (at most {MOST_SLOWER}); at most {max(peaks):.0f} MB ({MOST_MEGABYTES})"
    )
    return int(mean > MOST_SLOWER or max(peaks) > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(job(*sys.argv[1:]) if sys.argv[1:] else main())
