"""Median times of whole calls, ours and the peers'."""

import functools
import statistics
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import peers

PYTHON_PEERS = {"lingam": peers.lingam, "causal-learn": peers.causal_learn, "hyppo": peers.hyppo}


def normal(*shape: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).normal(size=shape)


def _settle() -> None:
    """Idle BLAS and OpenMP threads spin for a while, and would slow whoever is timed next."""
    time.sleep(0.3)


def median_seconds(call: Callable[[], object], budget: float = 0.7) -> float:
    _settle()
    start = time.perf_counter()
    call()
    first = time.perf_counter() - start
    seconds = []
    while sum(seconds) < budget or len(seconds) < (3 if first < 5 else 1):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def in_turns(first: Callable[[], object], second: Callable[[], object]) -> tuple[float, float]:
    """The two take turns, so that a drift in the machine's speed does not enter their ratio."""
    number = max(1, int(0.02 / median_seconds(first, 0.1)))
    turns = [[timeit.timeit(call, number=number) for call in (first, second)] for _ in range(11)]
    times = [statistics.median(column) / number for column in zip(*turns, strict=True)]
    return times[0], times[1]


def benchmarked(benchmark: Any, call: Callable[[], object]) -> float:
    """The median by pytest-benchmark."""
    _settle()
    benchmark(call)
    return float(benchmark.stats["median"])


def dhsic_seconds(variables: list[Any], repeats: int, **options: Any) -> float | None:
    if peers.why_missing("dHSIC"):
        return None
    stacks = [np.broadcast_to(each, (repeats, *each.shape)) for each in variables]
    return float(np.median(peers.dhsic(stacks, **options).seconds))


@functools.cache
def peer_seconds(n: int, p: int) -> dict[str, float]:
    """One test's time in each peer that is installed."""
    x, y = normal(2, n, p)
    seconds = {
        name: median_seconds(functools.partial(test, x, y))
        for name, test in PYTHON_PEERS.items()
        if not peers.why_missing(name)
    }
    in_r = dhsic_seconds([x, y], max(2, min(300, 5_000_000 // n**2)))
    return seconds if in_r is None else {"dHSIC": in_r} | seconds
