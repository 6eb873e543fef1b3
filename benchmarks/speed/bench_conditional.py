"""The conditional test with three covariates, against causal-learn's and our unconditional one."""

from typing import Any

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks import peers
from benchmarks.conditional.peers import kci, rcit
from benchmarks.speed.report import add_row, duration, times
from benchmarks.speed.targets import at_least, at_most, record
from benchmarks.speed.timing import benchmarked, median_seconds, normal

OVER_KCI = {200: at_least(30), 1000: at_least(200, goal=1000)}


def confounded(n: int, columns: int) -> tuple[Any, Any]:
    z = normal(n, 3, seed=1)
    return z, np.sin(z).sum(axis=1, keepdims=True) + normal(n, columns)


@pytest.mark.parametrize("n", [200, 1000, 5000, 20_000, 100_000])
def test_conditional(benchmark: Any, n: int) -> None:
    z, both = confounded(n, 2)
    x, y = both.T.copy()
    ours = benchmarked(benchmark, lambda: hf.hsic_test(x, y, given=z))
    row = {"n": f"{n:,}", "hsic_fast": duration(ours), "KCI": "–", "RCIT": "–"}
    targets = {"KCI": (kci, OVER_KCI.get(n)), "RCIT": (rcit, at_least(1))}
    for name, (test, target) in () if peers.why_missing("causal-learn") else targets.items():
        if target is not None:
            theirs = median_seconds(lambda test=test: test(x, [y], z))
            row[name] = f"{duration(theirs)} ({times(theirs / ours)})"
            record(f"given three covariates, n = {n:,}: over {name}", theirs / ours, target)
    add_row("Given three covariates", row)


def test_conditional_screen(benchmark: Any) -> None:
    z, table = confounded(500, 20_001)
    X, y = table[:, 1:], table[:, 0]
    ours = benchmarked(benchmark, lambda: hf.screen(X, y, given=z))
    plain = median_seconds(lambda: hf.screen(X, y))
    job = "`screen`, n = 500, 20,000 columns"
    row = {
        "job": job,
        "given": duration(ours),
        "not": duration(plain),
        "ratio": times(ours / plain),
    }
    add_row("A screen given three covariates", row)
    record(f"{job}: given three covariates over none", ours / plain, at_most(10))
