"""How a search of states scales. Run it with `python benchmarks/explore.py`; it takes about a minute.

The machine is three tanks that fill one unit at a time, so each state has a map of its own and nothing can be shared or
remembered. Each size runs in a process of its own, whose peak is the memory. Time is processor time, and is set beside
that of a Python search written for this machine. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import time

import loosely

SIZES = (40, 63, 100)  # of a tank; the number of states is the cube
MOST_MEGABYTES, MOST_GROWTH = 1000, 1.5  # at the largest size; of the time for a transition, from the smallest

TANKS = """
types
  Tank = <A> | <B> | <C>
state Farm of
  level: map Tank to nat
init farm == farm = mk_Farm({<A> |-> 0, <B> |-> 0, <C> |-> 0})
end
operations
  Fill: Tank ==> ()
  Fill(tank) == level(tank) := level(tank) + 1
  pre level(tank) + 1 < SIZE
"""


def by_hand(size: int) -> int:
    """The number of states, from a search that knows the machine."""
    level = [(0, 0, 0)]
    seen = set(level)
    while level:
        last, level = level, []
        for state in last:
            for tank in range(3):
                if (
                    state[tank] + 1 < size
                    and (after := (*state[:tank], state[tank] + 1, *state[tank + 1 :])) not in seen
                ):
                    seen.add(after)
                    level.append(after)
    return len(seen)


def measured(size: int) -> dict[str, float]:
    spec, start = loosely.loads(TANKS.replace("SIZE", str(size))), time.process_time()
    space = spec.explore(progress=False)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.process_time()
    if not space.complete or space.states != by_hand(size):
        raise SystemExit(f"wrong or incomplete: {space!r}")
    return {
        "states": space.states,
        "transitions": space.transitions,
        "seconds": seconds,
        "baseline": time.process_time() - start,
        "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }


def main() -> int:
    print("   states  transitions      MB  us each  times Python's")
    costs = []
    for size in SIZES:
        run = json.loads(
            subprocess.run([sys.executable, __file__, str(size)], check=True, stdout=subprocess.PIPE).stdout
        )
        costs.append(1e6 * run["seconds"] / run["transitions"])
        ratio = run["seconds"] / run["baseline"]
        print(
            f"{run['states']:9,} {run['transitions']:12,} {run['megabytes']:7.0f} {costs[-1]:8.1f} {ratio:15.1f}",
            flush=True,
        )
    growth = costs[-1] / costs[0]
    print(
        f"at the largest size a transition takes {growth:.2f} times as long as at the smallest (at most {MOST_GROWTH})"
    )
    return int(growth > MOST_GROWTH or run["megabytes"] > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(print(json.dumps(measured(int(sys.argv[1])))) if sys.argv[1:] else main())
