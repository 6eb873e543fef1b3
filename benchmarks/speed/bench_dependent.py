"""Clusters, series and places, against the same calls with no keyword and against hyppo."""

import functools
import sys
from typing import Any

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks import peers
from benchmarks.dependent.peers import hyppo
from benchmarks.speed.bench_columns import ATLAS
from benchmarks.speed.bench_scaling import PEAK_MEMORY, in_new_process
from benchmarks.speed.report import add_row, duration, times
from benchmarks.speed.targets import at_least, at_most, record
from benchmarks.speed.timing import in_turns, median_seconds, normal

_TARGETS = {"clusters": at_most(3, goal=1.5), "time": at_most(8, goal=3)}
_TARGETS["six donors"] = _TARGETS["clusters"]


@pytest.mark.parametrize("n", [200, 2000])
@pytest.mark.parametrize("keyword", ["clusters", "six donors", "time", "coordinates"])
def test_screens(keyword: str, n: int) -> None:
    X, y = normal(n, 4_000_000 // n), normal(n, seed=1)
    rows: Any = {
        "clusters": {"clusters": np.arange(n) * 40 // n},
        "six donors": {"clusters": np.arange(n) * 6 // n},
        "time": {"time": True},
        "coordinates": {"coordinates": normal(n, 2)},
    }
    screen = functools.partial(hf.screen, X, y)
    plain, ours = in_turns(screen, functools.partial(screen, **rows[keyword]))
    job = f"`screen`, n = {n:,}, {X.shape[1]:,} columns, {keyword}"
    row = {"job": job, "time": duration(ours), "no keyword": duration(plain)}
    add_row("Screens of dependent rows", row | {"ratio": times(ours / plain)})
    if keyword in _TARGETS:
        record(f"{job}, over none", ours / plain, _TARGETS[keyword])


def test_two_series() -> None:
    x, y = normal(2, 500).cumsum(axis=1)
    ours = median_seconds(lambda: hf.hsic_test(x, y, time=True))
    row = {"hsic_fast": duration(ours)}
    for name in () if peers.why_missing("hyppo") else ("DcorrX", "LjungBox"):
        theirs = median_seconds(functools.partial(hyppo(name, 1000), x, y, {}))
        row[f"hyppo's {name}"] = f"{duration(theirs)} ({times(theirs / ours)})"
        if name == "DcorrX":  # the other finds only linear dependence, and needs white series
            record("two series, n = 500: over DcorrX", theirs / ours, at_least(1000, goal=10_000))
    add_row("Two series of 500 points", row)


def test_many_places() -> None:
    (x, y), places = normal(2, 100_000), normal(100_000, 2, seed=1)
    seconds = median_seconds(lambda: hf.hsic_test(x, y, coordinates=places))
    job = "`hsic_test` on 100,000 places"
    add_row("Large studies", {"job": job, "time": duration(seconds), "extra memory": "–"})
    record(f"{job}, over a second", seconds, at_most(10, goal=1))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset the peak memory")
def test_donors() -> None:
    timed = "start = time.perf_counter(); hf.screen(X, y, clusters=donors)"
    timed += "; print(time.perf_counter() - start)"
    data = ATLAS + "donors = np.sort(rng.integers(0, 40, n))"
    seconds, extra, _ = in_new_process(data + PEAK_MEMORY.format(call=timed))
    job = "`screen`, 100,000 cells of 40 donors × 20,000 genes at 5%"
    row = {"job": job, "time": duration(seconds), "extra memory": f"{extra / 2**20:,.0f} MiB"}
    add_row("Large studies", row)
    record(f"{job}, over a second", seconds, at_most(30, goal=10))
    record(f"{job}: memory over 512 MiB", extra / 2**29, at_most(1))
