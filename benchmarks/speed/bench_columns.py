"""Single columns: sparse and tied ones beside release 0.1.0, heavy tails, medians and Series."""

import functools
import statistics
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from benchmarks.speed import jobs
from benchmarks.speed.against import builds
from benchmarks.speed.against.worker import started
from benchmarks.speed.bench_scaling import PEAK_MEMORY, in_new_process
from benchmarks.speed.report import add_row, duration, times
from benchmarks.speed.targets import Target, at_least, at_most, record
from benchmarks.speed.timing import in_turns, normal

RELEASE = "1c75bb2"
_MILLION = next(job for n, p, _, job in jobs.GROWTH if (n, p) == (1_000_000, 1))
_AGAINST_RELEASE = [
    *((job, at_least(20, goal=60)) for job in jobs.COUNTS.values()),
    (jobs.GENOTYPES, at_least(15, goal=40)),
    (_MILLION, at_least(3, goal=10)),
]
# Sorted rows of 1,000 values each, made with no temporary array of the matrix's size
ATLAS = """
from scipy import sparse
n, m, each = 100_000, 20_000, 1000
columns, values = np.empty((n, each), np.int32), np.empty((n, each), np.float32)
for first in range(0, n, 500):
    columns[first : first + 500] = 20 * np.arange(each) + rng.integers(0, 20, (500, each))
    counted = rng.geometric(0.4, (500, each)) * rng.lognormal(1, 0.4, (500, 1))
    values[first : first + 500] = np.log1p(counted)
starts = np.arange(n + 1, dtype=np.int32) * each
X, y = sparse.csr_array((values.ravel(), columns.ravel(), starts), (n, m)), rng.normal(size=n)
import time
"""


@pytest.mark.parametrize(
    ("job", "target"), _AGAINST_RELEASE, ids=[job.name for job, _ in _AGAINST_RELEASE]
)
def test_against_the_release(job: jobs.Job, target: Target) -> None:
    if not (builds.ROOT / ".git").exists():
        pytest.skip("the release is built from a git clone, and this is none")
    with started(builds.package(RELEASE)) as worker:
        before = worker.turn(job.name)
        if before < 3:
            before = statistics.median([before, worker.turn(job.name), worker.turn(job.name)])
    with started(Path(hf.__file__).resolve().parent) as worker:
        now = statistics.median(worker.turn(job.name) for _ in range(9))
    row = {"job": job.name, "hsic_fast": duration(now), "release": duration(before)}
    title = (
        f"Against release 0.1.0, which gets sparse data dense; a screen has {jobs.GENES:,} columns"
    )
    add_row(title, row | {"ratio": times(before / now)})
    record(f"over the release: {job.name}", before / now, target)


def _slowdown(job: str, base: str, seconds: tuple[float, float], target: Target | None) -> None:
    row = {"job": job, "time": duration(seconds[1]), "against": f"{base}, {duration(seconds[0])}"}
    add_row("Other single columns", row | {"ratio": f"{seconds[1] / seconds[0]:.2f}×"})
    if target:
        record(f"{job}, over {base}", seconds[1] / seconds[0], target)


def test_heavy_tails() -> None:
    pairs = normal(2, 100_000), np.random.default_rng(0).standard_t(3, (2, 100_000))
    seconds = in_turns(*(functools.partial(hf.hsic_test, *pair) for pair in pairs))
    _slowdown("`hsic_test`, t₃ data, n = 100,000", "normal data", seconds, at_most(3))


def test_the_median_rule() -> None:
    x, y = normal(2, 20_000)
    kernels = hf.Gaussian("median"), "gaussian"
    seconds = in_turns(
        lambda: np.argsort(x, kind="stable"), lambda: hf.hsic_test(x, y, kernel=kernels)
    )
    _slowdown("`hsic_test`, median rule on x, n = 20,000", "a stable argsort", seconds, None)


def test_series() -> None:
    arrays = normal(2, 100)
    pairs = list(arrays), [pd.Series(values) for values in arrays]
    seconds = in_turns(*(functools.partial(hf.hsic_test, *pair) for pair in pairs))
    _slowdown("`hsic_test`, two Series, n = 100", "arrays", seconds, at_most(2))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset the peak memory")
def test_memory() -> None:
    timed = "start = time.perf_counter(); hf.screen(X, y); print(time.perf_counter() - start)"
    seconds, extra, _ = in_new_process(ATLAS + PEAK_MEMORY.format(call=timed))
    job = "`screen`, 100,000 × 20,000 log-normalised counts at 5%, CSR"
    row = {"job": job, "time": duration(seconds), "extra memory": f"{extra / 2**20:,.0f} MiB"}
    add_row("A single-cell atlas", row)
    record(f"{job}: memory over 256 MiB", extra / 2**28, at_most(1))
    data = "x, y = rng.normal(size=(2, 1_000_000))"
    extra, _ = in_new_process(data + PEAK_MEMORY.format(call="hf.hsic_test(x, y)"))
    record(f"{_MILLION.name}: memory over 100 MiB", extra / (100 * 2**20), at_most(1))
