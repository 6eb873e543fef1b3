"""The paper's timing table: 10,000 tests on Simulation 1's independent data."""

from __future__ import annotations

import os
import platform
import time
from pathlib import Path
from typing import Any

import hsic_fast as hf
from benchmarks.paper.comparison import PUBLISHED_RUNS, published
from benchmarks.paper.designs import rotated_sources
from benchmarks.paper.harness import markdown_table, progress, seeded

_OPTIONS: dict[str, dict[str, Any]] = {
    "chi2": {"method": "chi2"},
    "HSICp": {"method": "permutation", "n_resamples": 200},
    "HSICg": {"method": "gamma"},
    "default": {},
}
_RUNS_PER_CALL = 100
_SECONDS_PER_CELL = 0.7
# The cell that the docs quote, so it is not scaled up.
_FULL_CELL = ("n=500 p=10", "chi2")


def _seconds(cell: str, test: str, in_full: bool) -> float:
    """The time in `hf.batch` for 10,000 runs, scaled up from fewer when they take long."""
    n, p = (int(setting.partition("=")[2]) for setting in cell.split())
    rng = seeded("timing", cell)
    xs, ys = rotated_sources(rng, _RUNS_PER_CALL, n, p, angle=0.0)
    hf.batch(xs[:2], ys[:2], rng=rng, progress=False, **_OPTIONS[test])  # Start the threads.
    runs, seconds = 0, 0.0
    while runs < PUBLISHED_RUNS and (in_full or seconds < _SECONDS_PER_CELL):
        start = time.perf_counter()
        hf.batch(xs, ys, rng=rng, progress=False, **_OPTIONS[test])
        seconds += time.perf_counter() - start
        runs += _RUNS_PER_CALL
    return seconds * PUBLISHED_RUNS / runs


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def page(quick: bool) -> list[str]:
    minutes = published("timing")
    rows = []
    for cell in progress(list(minutes)[: 1 if quick else None]):
        row = [cell]
        for test in _OPTIONS:
            ours = f"{_seconds(cell, test, (cell, test) == _FULL_CELL):.3g}"
            theirs = minutes[cell].get(test)
            row.append(ours if theirs is None else f"{ours} ({60 * theirs:,.0f})")
        rows.append(row)
    return [
        "# The paper's timing table",
        f"Written by `python -m benchmarks.paper --only timing` on {_processor()},\n"
        f"{os.cpu_count()} cores. Seconds in `hf.batch` for 10,000 tests, {_RUNS_PER_CALL} a call, "
        "without making the data.\nIn brackets is the published time, also in seconds, on the "
        "paper's own hardware.",
        f"`chi2` at {_FULL_CELL[0]} runs all 10,000 tests. Any other cell stops after "
        f"{_SECONDS_PER_CELL} s and is scaled up.\n"
        'HSICp here is `method="permutation"` with all of 200 permutations.',
        markdown_table(["Cell", *_OPTIONS], rows),
    ]
