"""Run tests on the data of a design, and count their rejections."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.paper.designs import Design, Stack
from benchmarks.paper.harness import Cache, Floats, seeded

# A test takes a stack and a random stream, and gives one p-value a run.
Test = Callable[[Stack, np.random.Generator], Floats]

_VALUES_PER_STACK = 1_000_000
_MOST_RUNS_PER_STACK = 200


class Rate(NamedTuple):
    rejections: int
    runs: int

    @property
    def percent(self) -> float:
        return 100 * self.rejections / self.runs

    def __str__(self) -> str:
        standard_error = (self.percent * (100 - self.percent) / self.runs) ** 0.5
        return f"{self.percent:.2f} ± {standard_error:.2f}"


def simulate(
    design: Design, tests: Mapping[str, Test], runs: int, cache: Cache
) -> dict[str, dict[str, Rate]]:
    """Rejection rates by test, then by cell. Every test sees the same data, cached or not."""
    counts = {name: cache.load(design, name, runs) for name in tests}
    missing: dict[str, Counter[str]] = {name: Counter() for name in tests if counts[name] is None}
    step = min(_MOST_RUNS_PER_STACK, _VALUES_PER_STACK // design.values_per_run)
    for start in range(0, runs if missing else 0, step):
        streams = {name: seeded(design, start, name) for name in missing}
        for stack in design.draw(seeded(design, start), min(step, runs - start)):
            for name, rejections in missing.items():
                pvalues = tests[name](stack, streams[name])
                if np.isnan(pvalues).any():
                    raise ArithmeticError(f"{name} gave a NaN p-value in {design}")
                rejections[stack.cell] += int((pvalues <= design.alpha).sum())
    for name, rejections in missing.items():
        cache.save(rejections, design, name, runs)
    return {
        name: {cell: Rate(count, runs) for cell, count in cells.items()}
        for name, cells in (counts | missing).items()
    }
