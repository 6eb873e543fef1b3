"""How often a p-value found under `relative_error` lies within two reported errors of the truth."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import hsic_fast as hf
from benchmarks.calibration.data import Data
from benchmarks.paper.harness import Cache, Floats, seeded
from hsic_fast._native import _core

WANTED = 0.2
LEAST_COVERAGE = 0.9
_BRUTE_DRAWS = 4_000_000


class Problem(NamedTuple):
    x: Floats
    y: Floats
    kernel: str
    truth: float
    truth_error: float  # relative


class Coverage(NamedTuple):
    truth: float
    runs: int
    mean_ratio: float
    scatter: float
    reported: float
    covered: float


def _table(n: int, ones: int, others: int, overlap: int) -> Problem:
    """Its exact tail is a hypergeometric sum, which the library finds by listing the tables."""
    x, y = np.zeros((2, n))
    x[:ones], y[ones - overlap : ones - overlap + others] = 1, 1
    exact = hf.hsic_test(x, y, method="permutation", relative_error=WANTED)
    return Problem(x, y, "gaussian", exact.pvalue, 0)


def _enumerated(kernel: str) -> Problem:
    x, y = seeded("errors", kernel).standard_normal((2, 8, 2))
    orders = np.array(list(itertools.permutations(range(8))))
    every = hf.batch(
        np.broadcast_to(x, (len(orders), 8, 2)), y[orders], kernel=kernel, method="chi2"
    )
    return Problem(x, y[orders[np.argsort(every.statistic)[-3]]], kernel, 3 / len(orders), 0)


def _brute_force(draw: Callable[[np.random.Generator], Any], kernel: str = "gaussian") -> Problem:
    rng = seeded("errors", "brute force")
    while True:
        x, y = draw(rng)
        shared = rng.integers(len(x) // 2)
        y[:shared] = x[:shared]
        if 3e-5 < hf.hsic_test(x, y, kernel=kernel, method="chi2-tail").pvalue < 1e-4:
            break
    options: dict[str, Any] = {"kernel": kernel, "n_resamples": _BRUTE_DRAWS, "rng": 0}
    truth = hf.hsic_test(x, y, method="permutation", **options).pvalue
    return Problem(x, y, kernel, truth, 1 / math.sqrt(truth * _BRUTE_DRAWS))


def _of(family: str, n: int, p: int) -> Callable[[], Problem]:
    return lambda: _brute_force(lambda rng: Data(family, n, p).draw(rng, 2))


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "Exact: 2 × 2, n=400, balanced": lambda: _table(400, 200, 200, 128),
    "Exact: 2 × 2, n=160, balanced": lambda: _table(160, 80, 80, 74),
    "Exact: 2 × 2, n=3,000, 15 carriers each": lambda: _table(3000, 15, 15, 6),
    "Exact: 2 × 2, n=3,000, 15 carriers each, 13 shared": lambda: _table(3000, 15, 15, 13),
    "Exact: 2 × 2, n=1,000, 25 carriers, half cases": lambda: _table(1000, 25, 500, 24),
    "All 8! pairings, Gaussian kernel": lambda: _enumerated("gaussian"),
    "All 8! pairings, distance kernel": lambda: _enumerated("distance"),
    "Brute force: Cauchy, n=100, p=1": _of("Cauchy", 100, 1),
    "Brute force: lognormal, n=60, p=3": _of("lognormal", 60, 3),
    "Brute force: t₃, n=60, p=100": _of("t₃", 60, 100),
    "Brute force: normal, n=30, p=2000": _of("normal", 30, 2000),
    "Brute force: 300 labels, n=80": lambda: _brute_force(
        lambda rng: rng.integers(300, size=(2, 80)), "discrete"
    ),
}


def _estimates(problem: Problem, runs: int) -> list[tuple[float, float]]:
    before = _core.set_most_tables(0)  # or a small table would be listed, and never sampled
    try:
        options: dict[str, Any] = {"kernel": problem.kernel, "relative_error": WANTED}
        results = [
            hf.hsic_test(problem.x, problem.y, method="permutation", rng=1000 + seed, **options)
            for seed in range(runs)
        ]
    finally:
        _core.set_most_tables(before)
    return [(each.pvalue, each.pvalue_error or math.nan) for each in results]


def measure(name: str, runs: int, cache: Cache) -> Coverage:
    if (saved := cache.load("errors", name, runs)) is None:
        problem = PROBLEMS[name]()
        pvalues, errors = np.transpose(_estimates(problem, runs))
        ratios = pvalues / problem.truth
        covered = np.abs(np.log(ratios)) <= 2 * np.hypot(errors, problem.truth_error)
        saved = [
            problem.truth,
            runs,
            ratios.mean(),
            ratios.std(ddof=1),
            errors.mean(),
            covered.mean(),
        ]
        cache.save(saved, "errors", name, runs)
    return Coverage(*saved)
