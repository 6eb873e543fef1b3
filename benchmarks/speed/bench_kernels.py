"""Each hot kernel's share of this machine's matrix-product rate, on all threads.

Only useful operations count: none on padding, and none above the diagonal.
"""

import functools
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks.speed.report import add_row
from benchmarks.speed.timing import median_seconds, normal
from hsic_fast._many.blocks import GRID_FIELDS
from hsic_fast._native.calls import test_grid as fill_grid
from hsic_fast._native.options import Options
from hsic_fast._native.routes import PACKED
from hsic_fast._native.tables import DENSE
from hsic_fast._variables.kernels import Gaussian
from hsic_fast._variables.operands import build, read_operand


@functools.cache
def product_rate(dtype: str) -> float:
    a, b = normal(2, 3000, 3000).astype(dtype)
    out = np.empty_like(a)
    return 2 * 3000**3 / median_seconds(lambda: np.matmul(a, b, out=out), 2)


def report(kernel: str, dtype: str, operations: float, seconds: float) -> None:
    rate, peak = operations / seconds, product_rate(dtype)
    row = {"kernel": kernel, "precision": dtype, "GFLOP/s": f"{rate / 1e9:.0f}"}
    shares = {"NumPy's product": f"{peak / 1e9:.0f}", "share": f"{rate / peak:.0%}"}
    add_row("Share of the matrix-product rate", row | shares)


def extra_seconds(with_it: Callable[[], object], without: Callable[[], object]) -> float:
    """The two take turns, so that a drift in the machine's speed does not enter the difference."""
    median_seconds(with_it)
    differences, deadline = [], time.perf_counter() + 4
    while time.perf_counter() < deadline:
        differences.append(timeit.timeit(with_it, number=1) - timeit.timeit(without, number=1))
    return float(np.median(differences))


@pytest.mark.parametrize("n", [1000, 3000])
def test_triple_sum(n: int) -> None:
    """The gamma method does everything that the χ² methods do, but for this sum."""
    test = functools.partial(hf.hsic_test, *normal(2, n, 10), engine="dense")
    seconds = extra_seconds(test, functools.partial(test, method="gamma"))
    report(f"triple sum with its rounding pass, n = {n:,}", "float32", 4 * n**3 / 6, seconds)


def test_distances() -> None:
    wide, narrow = (functools.partial(hf.hsic, *normal(2, 1000, p)) for p in (2200, 200))
    seconds = extra_seconds(wide, narrow)
    report("distances with loading, n = 1,000, p = 2,000", "float64", 2 * 1000**2 * 2000, seconds)


def test_exponentials() -> None:
    """Two passes over two triangles. An entry takes 3 operations for distance, and 28 for exp."""
    test = functools.partial(hf.hsic_test, *normal(2, 4000, 1), engine="stream", method="gamma")
    report("exp with the sums, n = 4,000", "float64", 2 * 4000**2 * 31, median_seconds(test, 2))


def test_all_pairs() -> None:
    n, m = 200, 768
    options = Options(engine=DENSE, pairing=PACKED)
    sides: Any = [
        build([read_operand(column, "X", Gaussian()) for column in X], options)
        for X in normal(2, m, n)
    ]
    out = np.empty((4, m, m))
    seconds = median_seconds(lambda: fill_grid(*sides, GRID_FIELDS, out, [], options), 2)
    report("all pairs with their p-values, n = 200", "float64", m * m * n * (n - 1), seconds)


def test_factor_product() -> None:
    n, rank = 50_000, 96
    test = functools.partial(hf.hsic_test, *map(hf.prepare, normal(2, n, 10)), max_rank=rank)
    seconds = median_seconds(test, 2)
    report(f"product of factors, n = {n:,}, rank {rank}", "float64", 2 * n * rank**2, seconds)
