"""Rejection rate ÷ α under independence, from every pairing of many x and many y samples."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

import hsic_fast as hf
from benchmarks.calibration.data import Data
from benchmarks.paper.harness import Cache, Floats, seeded

ALPHAS = (0.05, 1e-2, 1e-3, 1e-4, 1e-5)
_FEWEST_EXPECTED_REJECTIONS = 10


class Case(NamedTuple):
    """`pool` samples of x and of y give pool² tests; `spectral` pairs serve that slow method, and
    `deep` pairs are followed far into the tail."""

    data: Data
    pool: int
    spectral: int = 0
    engine: str = "dense"
    max_rank: int | None = None
    bandwidth: str = "trace"
    deep: int = 0

    @property
    def kernel(self) -> Any:
        return "discrete" if self.data.family.endswith("labels") else hf.Gaussian(self.bandwidth)

    def __str__(self) -> str:
        extras = [self.engine] * (self.engine != "dense")
        extras += [f"max_rank={self.max_rank}"] * (self.max_rank is not None)
        extras += [f"{self.bandwidth} bandwidth"] * (self.bandwidth != "trace")
        return ", ".join([str(self.data), *extras])


class Ratio(NamedTuple):
    value: float
    standard_error: float


class Tail(NamedTuple):
    """One ratio for each of the first levels in ALPHAS: those that this many tests can resolve."""

    tests: int
    ratios: list[Ratio]


def rejection_ratio(pvalues: Floats, alpha: float) -> Ratio:
    """A vector holds independent tests. In a matrix, a row or a column shares one sample."""
    rejected = pvalues <= alpha
    rate = rejected.mean()
    # Never less than one rejection's worth, so that a count of zero has an error too.
    variance = max(rate * (1 - rate), 1 / rejected.size) / rejected.size
    if rejected.ndim == 2:
        margins = (rejected.mean(axis=axis) for axis in (0, 1))
        # Each margin's variance includes the binomial part, which must count once.
        variance = max(variance, sum(m.var(ddof=1) / m.size for m in margins) - variance)
    return Ratio(float(rate / alpha), float(np.sqrt(variance) / alpha))


def measure(case: Case, cache: Cache) -> dict[str, Tail]:
    """The tail of each analytic method."""
    counts = dict.fromkeys(["chi2-perm", "chi2-tail", "chi2", "gamma"], case.pool)
    if case.spectral:
        counts["spectral"] = case.spectral
    tails = {}
    for method, count in counts.items():
        if (saved := cache.load("tail", case, method, count)) is None:
            saved = _tail(_null_pvalues(case, method, count))
            cache.save(saved, "tail", case, method, count)
        tests, ratios = saved
        tails[method] = Tail(tests, [Ratio(*ratio) for ratio in ratios])
    return tails


def _tail(pvalues: Floats) -> Tail:
    if np.isnan(pvalues).any():
        raise ArithmeticError("a p-value is NaN")
    levels = (alpha for alpha in ALPHAS if alpha * pvalues.size >= _FEWEST_EXPECTED_REJECTIONS)
    return Tail(pvalues.size, [rejection_ratio(pvalues, alpha) for alpha in levels])


def _null_pvalues(case: Case, method: str, count: int) -> Floats:
    xs, ys = (case.data.draw(seeded(case.data, name), count) for name in "xy")
    options: dict[str, Any] = {
        "kernel": case.kernel,
        "method": method,
        "engine": case.engine,
        "max_rank": case.max_rank,
        "progress": False,
    }
    with warnings.catch_warnings():
        # Rare labels leave some samples constant; their p-value is 1.
        warnings.filterwarnings("ignore", ".*constant", RuntimeWarning)
        # The heavy tails are there on purpose.
        warnings.filterwarnings("ignore", "a few outlying rows|one column holds", RuntimeWarning)
        if method == "spectral":
            return hf.batch(xs, ys, **options).pvalue
        return hf.pairwise(xs.swapaxes(0, 1), ys.swapaxes(0, 1), **options).pvalue
