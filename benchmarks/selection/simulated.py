"""Made-up tables, on which the right selection is known."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.paper.harness import Floats, seeded
from benchmarks.selection import contenders
from benchmarks.selection.tables import Table
from hsic_fast.compat.sklearn import HSICSelector

Rng = np.random.Generator
COPIES = 6


def _alike_within(rng: Rng, columns: int) -> Floats:
    return rng.normal(size=(40, columns)).repeat(5, axis=0) + rng.normal(size=(200, columns))


# Each gives the arguments of `fit`.
NOISE: dict[str, Callable[[Rng], tuple[Any, ...]]] = {
    "600 × 300 normal, a number": lambda rng: (rng.normal(size=(600, 300)), rng.normal(size=600)),
    "60 × 1,000 lognormal, two classes": lambda rng: (
        rng.lognormal(size=(60, 1000)),
        rng.integers(2, size=60),
    ),
    "200 × 20 normal, four classes": lambda rng: (
        rng.normal(size=(200, 20)),
        rng.integers(4, size=200),
    ),
    "200 × 200 sparse counts, a skewed number": lambda rng: (
        rng.poisson(0.1, (200, 200)),
        rng.exponential(size=200),
    ),
    "200 × 50 in 40 clusters, with `groups`": lambda rng: (
        _alike_within(rng, 50),
        _alike_within(rng, 1)[:, 0],
        np.arange(200) // 5,
    ),
}


def picks_from_noise(name: str, runs: int) -> float:
    """The share of runs that pick anything."""
    fits = (HSICSelector().fit(*NOISE[name](seeded("noise", name, run))) for run in range(runs))
    return float(np.mean([fit.support_.any() for fit in fits]))


def _outcome(signals: Floats, rng: Rng) -> Floats:
    a, b, c, d = signals.T
    terms = np.array([a**2, np.sin(2 * b), np.abs(c), np.cos(2 * d)])
    return (terms / terms.std(axis=1, keepdims=True)).sum(axis=0) + 0.5 * rng.normal(size=len(a))


def copies_picked(noise: float, count: int | str, runs: int) -> Floats:
    """For each run, how many copies of each signal, and then how many columns of noise."""
    found = []
    for run in range(runs):
        rng = seeded("copies", noise, run)
        signals = rng.normal(size=(600, 4))
        copies = signals.repeat(COPIES, axis=1) + noise * rng.normal(size=(600, 4 * COPIES))
        X = np.column_stack([copies, rng.normal(size=(600, 300))])
        order = HSICSelector(count).fit(X, _outcome(signals, rng)).order_
        found.append(np.bincount(np.minimum(order // COPIES, 4), minlength=5))
    return np.array(found)


def seconds(method: str, features: int, repeats: int) -> float:
    """The least time to choose 20 features from 200 rows, on all cores."""
    rng = seeded("speed")
    X = rng.normal(size=(200, features))
    table, times = Table(X, _outcome(X[:, :4], rng), False), []
    for _ in range(repeats):
        start = time.perf_counter()
        contenders.JOINT[method](table, [20])
        times.append(time.perf_counter() - start)
    return min(times)
