"""Counts the work that each thread would get on a machine with many cores.

The core runs the tasks that it would share one by one, and logs them. They are then dealt out as
its queue deals them: each goes to the first thread that is free. This leaves out the cost of waking
threads and of sharing memory, so a speed-up here is an upper bound.
"""

import functools
import heapq
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import hsic_fast as hf
from benchmarks.speed.jobs import counts
from benchmarks.speed.timing import normal
from hsic_fast._native import _core, options


class Rehearsed(NamedTuple):
    """One row of `tasks` has a region's number, its predicted work and its nanoseconds."""

    tasks: Any
    nanoseconds: float


def rehearse(call: Callable[..., Any], threads: int) -> Rehearsed:
    log = np.zeros((1_000_000, 3))
    with mock.patch.object(options, "_MOST_THREADS", threads):
        _core.rehearse(log)
        start = time.perf_counter_ns()
        try:
            call(n_threads=threads)
        finally:
            elapsed, filled = time.perf_counter_ns() - start, _core.rehearse(None)
    return Rehearsed(log[:filled], elapsed)


def shared_span(regions: Any, work: Any, threads: int) -> float:
    """The sum over the regions of the work that the busiest thread gets."""
    span = 0.0
    for tasks in np.split(work, np.flatnonzero(np.diff(regions)) + 1):
        loads = [0.0] * threads
        for task in tasks.tolist():
            heapq.heapreplace(loads, loads[0] + task)
        span += max(loads)
    return span


def _jobs() -> dict[str, Callable[..., Any]]:
    bind, genotypes = functools.partial, np.int8(normal(20_000, 2000) > 0.5)
    return {
        "screen, n = 200, 20,000 columns": bind(hf.screen, normal(200, 20_000), normal(200)),
        "screen, n = 20,000, 300 columns": bind(hf.screen, normal(20_000, 300), normal(20_000)),
        "screen, 2,000 sparse columns": bind(hf.screen, counts(20_000, 2000), normal(20_000)),
        "screen, 2,000 columns of bytes": bind(hf.screen, genotypes, normal(20_000)),
        "screen, 2,000 columns given three": bind(
            hf.screen, normal(500, 2000), normal(500), given=normal(500, 3, seed=1)
        ),
        "batch, 10,000 of n = 30": bind(hf.batch, *normal(2, 10_000, 30, 4)),
        "batch, 40 of n = 600, p = 10": bind(hf.batch, *normal(2, 40, 600, 10)),
        "all pairs of 1,000 columns": bind(hf.pairwise, normal(200, 1000)),
        "all pairs of 3,000, keeping hits": bind(hf.pairwise, normal(200, 3000), keep_below=1e-6),
        "one test, n = 1,000, p = 10": bind(hf.hsic_test, *normal(2, 1000, 10)),
        "one test, n = 10,000, p = 10": bind(hf.hsic_test, *normal(2, 10_000, 10)),
        "one test, n = 1,000,000": bind(hf.hsic_test, *normal(2, 1_000_000)),
        "one test, 9,999 permutations": bind(
            hf.hsic_test, *normal(2, 200, 10), method="permutation"
        ),
    }


def main() -> None:
    warnings.simplefilter("ignore")
    print(
        "| Job | Threads | Balance | Share on one thread | Speed-up at most |\n" + "|---" * 5 + "|"
    )
    for name, call in _jobs().items():
        for threads in (16, 64):
            tasks, total = min((rehearse(call, threads) for _ in range(3)), key=lambda run: run[1])
            shared = tasks[:, 2].sum()
            span = shared_span(tasks[:, 0], tasks[:, 2], threads)
            balance, alone = shared / (threads * span), 1 - shared / total
            speed_up = total / (total - shared + span)
            print(f"| {name} | {threads} | {balance:.0%} | {alone:.0%} | {speed_up:.1f} |")


if __name__ == "__main__":
    main()
