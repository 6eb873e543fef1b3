"""The near-linear tests for scalars, with their power beside their time: `make rivals`."""

import functools
import importlib.metadata
from collections.abc import Callable
from typing import Any

import dcor
import hyper_corr
import numpy as np
from scipy import stats

import hsic_fast as hf
from benchmarks.paper.harness import markdown_table, publish, seeded
from benchmarks.speed.report import duration, machine
from benchmarks.speed.timing import median_seconds, normal

ADVISED: dict[str, Any] = {"kernel": "adaptive", "method": "chi2-tail"}
RUNS, ROWS = 2000, 200
Test = Callable[[Any, Any], Any]


def distance_test(x: Any, y: Any) -> Any:
    """dcor's n log n statistic, with the χ² bound of Shen, Panda & Vogelstein (2022)."""
    return stats.chi2.sf(len(x) * dcor.u_distance_correlation_sqr(x, y, method="avl") + 1, 1)


def distance_screen(X: Any, y: Any) -> Any:
    return dcor.rowwise(dcor.u_distance_covariance_sqr, X.T, np.tile(y, (X.shape[1], 1)))


def compiled_xi(x: Any, y: Any) -> Any:
    return hyper_corr.chatterjeexi(x, y, ties=False).pvalue


# One test, and a screen of columns
TESTS: dict[str, tuple[Test, Test]] = {
    "hsic_fast, default": (lambda x, y: hf.hsic_test(x, y).pvalue, hf.screen),
    "hsic_fast, advised": (
        lambda x, y: hf.hsic_test(x, y, **ADVISED).pvalue,
        lambda X, y: hf.screen(X, y, **ADVISED),
    ),
    "ξ, SciPy": (
        lambda x, y: stats.chatterjeexi(x, y, y_continuous=True).pvalue,
        lambda X, y: stats.chatterjeexi(X.T, y, axis=1, y_continuous=True),
    ),
    "ξ, hyper-corr": (compiled_xi, lambda X, y: [compiled_xi(x, y) for x in X.T.copy()]),
    "Distance correlation, dcor": (distance_test, distance_screen),
}

# y from x, which is uniform from -1 to 1, and from normal noise
SHAPES: dict[str, Callable[[Any, Any], Any]] = {
    "line": lambda x, e: 0.35 * x + e,
    "parabola": lambda x, e: 0.9 * x**2 + e,
    "spread": lambda x, e: e * (1 + 1.2 * np.abs(x)),
    "2 waves": lambda x, e: 0.45 * np.sin(2 * np.pi * x) + e,
    "10 waves": lambda x, e: 0.7 * np.sin(10 * np.pi * x) + e,
}


def times(test: Test, screen: Test) -> list[str]:
    calls = [functools.partial(test, *normal(2, n)) for n in (1000, 100_000)]
    X, y = normal(ROWS, 20_000), normal(ROWS, seed=1)
    return [duration(median_seconds(call)) for call in (*calls, lambda: screen(X, y))]


def pvalues(test: Test, name: str, shape: Callable[[Any, Any], Any]) -> Any:
    rng = seeded("rivals", name)
    xs, noises = rng.uniform(-1, 1, (RUNS, ROWS)), rng.normal(size=(RUNS, ROWS))
    return np.array([test(x, shape(x, e)) for x, e in zip(xs, noises, strict=True)])


def powers(test: Test) -> list[str]:
    critical = np.quantile(pvalues(test, "null", lambda x, e: e), 0.05)
    found = [100 * np.mean(pvalues(test, *shape) < critical) for shape in SHAPES.items()]
    return [f"{power:.0f}" for power in (*found, np.mean(found))]


def main() -> None:
    versions = [f"{p} {importlib.metadata.version(p)}" for p in ("scipy", "hyper-corr", "dcor")]
    header = ["Test", "n = 1,000", "n = 100,000", "20,000 columns, n = 200", *SHAPES, "mean"]
    rows = [[name, *times(*calls), *powers(calls[0])] for name, calls in TESTS.items()]
    blocks = [
        "# Beside the near-linear tests for scalars",
        f"Written by `make rivals`, in one run. {machine()}, with {', '.join(versions)}.",
        "The first three columns are median times. The advised settings are "
        '`kernel="adaptive", method="chi2-tail"`. Chatterjee\'s ξ is told that there are no ties, '
        "and dcor's screen is its row-wise statistic with no p-value, which favours both.",
        f"The other columns are the power in percent, from {RUNS:,} runs with n = {ROWS}, so about "
        "± 2. Each test rejects under the p-value that gives it a size of 5%. x is uniform, and y "
        "is the named function of it plus normal noise.",
        markdown_table(header, rows),
    ]
    publish("rivals", blocks, quick=False)


if __name__ == "__main__":
    main()
