"""All pairs with `keep_below`: speed, memory, and what a cluster spends beside the tests."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks.speed import jobs
from benchmarks.speed.bench_peers import against_loop
from benchmarks.speed.bench_scaling import PEAK_MEMORY, in_new_process
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.targets import at_least, at_most, record
from benchmarks.speed.timing import normal

HITS = jobs.Job(
    "`pairwise`, n = 200, 5,000 columns, `keep_below=1e-5`",
    lambda: [normal(200, 5000)],
    functools.partial(hf.pairwise, keep_below=1e-5),
)


def test_hits(benchmark: Any) -> None:
    against_loop(benchmark, HITS, 5000 * 4999 // 2, 200, 1, at_least(8000, goal=25_000))


@pytest.mark.skipif("sys.platform != 'linux'")
def test_memory_of_hits() -> None:
    call = "hf.pairwise(X, keep_below=1e-5)"
    extra, whole = in_new_process(
        "X = rng.normal(size=(200, 20_000))" + PEAK_MEMORY.format(call=call)
    )
    row = {"call": f"`{call}`", "X": "(200, 20000)", "extra memory": f"{extra / 2**20:,.1f} MiB"}
    add_row("Memory of the other functions", row | {"whole process": f"{whole / 2**20:,.0f} MiB"})
    record("hits among 20,000 columns: the whole process over 1 GiB", whole / 2**30, at_most(1))


def _clocks(client: Any) -> Any:
    """Seconds on the wall, of processor time in all, and of processor time within tasks.

    The scheduler runs in this process, and each worker has one thread for its tasks.
    """
    workers = client.run(time.process_time)
    in_tasks = [client.submit(time.thread_time, workers=[each], pure=False) for each in workers]
    total = time.process_time() + sum(workers.values())
    return np.array([time.perf_counter(), total, sum(client.gather(in_tasks))])


def _spent(client: Any, call: Callable[[], object]) -> Any:
    before = _clocks(client)
    call()
    return _clocks(client) - before


@pytest.mark.parametrize(("columns", "keep_below"), [(6000, 1e-5), (800, None)])
def test_scheduling_share(columns: int, keep_below: float | None) -> None:
    """A cluster's heartbeats and monitors run even when it has no work, and are counted apart."""
    distributed = pytest.importorskip("distributed")
    X = normal(1000, columns)
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(2, **local) as cluster, distributed.Client(cluster) as client:
        call = functools.partial(hf.pairwise, keep_below=keep_below, client=client)
        call(X[:, :50])  # so that the workers have done their imports
        idle_wall, idle_total, _ = _spent(client, lambda: time.sleep(4))
        wall, total, in_tasks = _spent(client, lambda: call(X))
    upkeep = wall * idle_total / idle_wall
    share = 1 - in_tasks / (total - upkeep)
    job = f"n = 1,000, {columns:,} columns, `keep_below={keep_below}`"
    row = {
        "`pairwise`": job,
        "processor time": duration(total),
        "in tasks": duration(in_tasks),
        "that an idle cluster takes": duration(upkeep),
        "share of scheduling, without that": f"{share:.1%}",
    }
    add_row("Scheduling and sending, on two local Dask workers", row)
    record(f"share of scheduling: {job}", share, at_most(0.1))
