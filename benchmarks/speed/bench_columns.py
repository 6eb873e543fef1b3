"""Single columns: sparse and tied ones, heavy tails, medians and Series."""

import functools
import sys

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf
from benchmarks.speed import jobs
from benchmarks.speed.bench_scaling import PEAK_MEMORY, in_new_process
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.targets import Target, at_most, record
from benchmarks.speed.timing import in_turns, median_seconds, normal

_MILLION = next(job for n, p, _, job in jobs.GROWTH if (n, p) == (1_000_000, 1))
_COMPACT = [*jobs.COUNTS.values(), jobs.GENOTYPES]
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


@pytest.mark.parametrize("job", _COMPACT, ids=[job.name for job in _COMPACT])
def test_compact(job: jobs.Job) -> None:
    row = {"job": job.name, "time": duration(median_seconds(job.ready()))}
    add_row(f"Screens of {jobs.GENES:,} sparse or byte columns", row)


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
    add_row("Large studies", row)
    record(f"{job}: memory over 256 MiB", extra / 2**28, at_most(1))
    data = "x, y = rng.normal(size=(2, 1_000_000))"
    extra, _ = in_new_process(data + PEAK_MEMORY.format(call="hf.hsic_test(x, y)"))
    record(f"{_MILLION.name}: memory over 100 MiB", extra / (100 * 2**20), at_most(1))
