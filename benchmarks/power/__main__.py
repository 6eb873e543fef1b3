"""Measure the adaptive kernel's power, beside the single kernels and other packages' tests."""

from __future__ import annotations

import functools
import sys
from collections.abc import Sequence

import numpy as np

from benchmarks import peers
from benchmarks.paper.harness import Cache, exit_status, parse_arguments, progress, publish, seeded
from benchmarks.power import report
from benchmarks.power.alternatives import HELD_OUT, TUNING, Alternative, Pair
from benchmarks.power.contenders import OURS, PEERS, ours

_LEVEL = 0.05
# The data sets for our tests, and how many of those the far slower peers see.
_RUNS = {"held-out": (2000, 300), "tuning": (500, 100)}


def measure(
    alternative: Alternative, runs: Sequence[int], names: Sequence[str], cache: Cache
) -> report.Rejections:
    """For each test, which of the data sets it rejects."""

    @functools.cache
    def pairs(count: int) -> list[Pair]:
        rng = seeded("power", alternative)
        return [alternative.draw(rng) for _ in range(count)]

    found = {}
    for name in names:
        count = runs[name in PEERS]
        if (rejected := cache.load("power", alternative, name, count)) is None:
            if name in PEERS:
                pvalues = PEERS[name][0](pairs(count), seeded("power", alternative, name))
            else:
                pvalues = ours(OURS[name], pairs(count), alternative.curves)
            if np.isnan(pvalues).any():
                raise ArithmeticError(f"{name} gave a NaN p-value in {alternative}")
            rejected = (pvalues <= _LEVEL).tolist()
            cache.save(rejected, "power", alternative, name, count)
        found[name] = np.array(rejected)
    return found


def main() -> int:
    options = parse_arguments(__package__, __doc__, ("ours", "peers"))
    names = list(OURS) if "ours" in options.only else []
    for name, (_, package) in PEERS.items() if "peers" in options.only else ():
        if options.quick and package == "hyppo":
            print("skipping MGC: compiling hyppo takes longer than a quick run should")
        elif package and (reason := peers.why_missing(package)):
            print(f"skipping {name}: {reason}")
        else:
            names.append(name)
    halves, runs = {"held-out": HELD_OUT, "tuning": TUNING}, _RUNS
    if options.quick:
        halves, runs = {"held-out": HELD_OUT[-8:-4]}, {"held-out": (200, 20)}
    elif reason := peers.why_missing("hyppo"):
        sys.exit(f"the study draws from hyppo's simulations, and {reason}")
    results = {
        half: {each: measure(each, runs[half], names, options.cache) for each in progress(members)}
        for half, members in halves.items()
    }
    if "ours" not in options.only:
        return 0
    publish("power", report.page(results, runs), options.quick)
    return exit_status(report.checks(results["held-out"]))


if __name__ == "__main__":
    sys.exit(main())
