"""`python -m hsic_fast demo`: tests on generated data, with their times."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import hsic_fast as hf


def _cases(rng: np.random.Generator) -> Iterator[tuple[str, Any, Any, Any]]:
    """A description, x, a y that depends on x, and a y that does not."""
    x, other = rng.normal(size=(2, 200, 3))
    yield "multivariate, n=200, p=3", x, x**2 + rng.normal(size=x.shape), other

    x, other = rng.normal(size=(2, 60, 20_000))
    yield "high-dimensional, n=60, p=20,000", x, x + rng.normal(size=x.shape), other

    grid = np.linspace(0, 1, 365)
    waves = np.cos(np.pi * np.outer(np.arange(1, 6), grid))
    scores, other = rng.normal(size=(2, 80, 5))
    yield (
        "functional, 80 curves of 365 points",
        *(hf.Curves(each @ waves, grid) for each in (scores, scores**2, other)),
    )  # type: ignore[misc]

    x, other = rng.normal(size=(2, 100_000))
    yield "scalars, n=100,000", x, 0.05 * np.abs(x) + rng.normal(size=x.shape), other


def run_demo() -> None:
    hf.show_config()
    rng = np.random.default_rng(0)
    print(f"\n{'data':<38}{'truth':<13}{'p-value':>10}{'effect':>9}{'time':>12}")
    for description, x, dependent, independent in _cases(rng):
        for truth, y in (("dependent", dependent), ("independent", independent)):
            start = time.perf_counter()
            result = hf.hsic_test(x, y)
            milliseconds = 1e3 * (time.perf_counter() - start)
            print(
                f"{description if y is dependent else '':<38}{truth:<13}{result.pvalue:>10.2g}"
                f"{result.correlation:>9.4f}{milliseconds:>9.2f} ms"
            )

    X = rng.normal(size=(200, 20_000))
    start = time.perf_counter()
    screened = hf.screen(X, X[:, 10] ** 2 + 2 * np.sin(2 * X[:, 20]))
    seconds = time.perf_counter() - start
    hits = np.flatnonzero(screened.adjusted("holm") < 0.01).tolist()
    print(f"\nA screen of 20,000 columns (n=200) took {seconds:.2f} s.")
    print(f"The outcome depends on columns [10, 20]. Found, at Holm-adjusted p < 0.01: {hits}.")
