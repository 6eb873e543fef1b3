"""Every public function beside the fastest peer."""

import functools
from typing import Any

import numpy as np
import pytest

from benchmarks import peers
from benchmarks.speed import jobs
from benchmarks.speed.report import add_row, duration, times
from benchmarks.speed.targets import Target, at_least, record
from benchmarks.speed.timing import (
    PYTHON_PEERS,
    benchmarked,
    dhsic_seconds,
    median_seconds,
    normal,
    peer_seconds,
)
from hsic_fast.compat import lingam as lingam_backend

SINGLE_TARGETS = {
    (30, 4): at_least(8, goal=20),
    (100, 10): at_least(7, goal=20),
    (100, 200): at_least(20, goal=40),
    (500, 10): at_least(6, goal=20),
    (1000, 10): at_least(20, goal=40),
    (1000, 1): at_least(600, goal=2000),
    (5000, 10): at_least(40, goal=60),
}


def fastest_peer(n: int, p: int) -> tuple[str, float]:
    seconds = peer_seconds(n, p)
    if not seconds:
        pytest.skip("no peer is installed")
    return min(seconds.items(), key=lambda item: item[1])


@pytest.mark.parametrize(("n", "p"), jobs.SINGLE)
def test_single(benchmark: Any, n: int, p: int) -> None:
    job = jobs.SINGLE[n, p]
    call = job.ready()
    ours, best = benchmarked(benchmark, call), fastest_peer(n, p)[1]
    row = {"n, p": f"{n:,}, {p}", "engine": call().engine, "hsic_fast": duration(ours)}
    for name in ("dHSIC", *PYTHON_PEERS):
        row[name] = duration(peer_seconds(n, p)[name]) if name in peer_seconds(n, p) else "–"
    add_row("One test: `hsic_test`", row | {"over the fastest": times(best / ours)})
    record(job.name, best / ours, SINGLE_TARGETS[n, p])


def compare(
    table: str, job: str, ours: float, peer: tuple[str, float], target: Target | None = None
) -> None:
    row = {"job": job, "hsic_fast": duration(ours), "peer": f"{peer[0]}, {duration(peer[1])}"}
    add_row(table, row | {"ratio": times(peer[1] / ours)})
    if target:
        record(job, peer[1] / ours, target)


def against_loop(
    benchmark: Any, job: jobs.Job, tests: int, n: int, p: int, target: Target | None = None
) -> None:
    ours = benchmarked(benchmark, job.ready())
    name, seconds = fastest_peer(n, p)
    table = "The other functions, against a loop over the fastest peer"
    compare(table, job.name, ours, (name, tests * seconds), target)


def test_screen(benchmark: Any) -> None:
    against_loop(benchmark, jobs.SCREEN, 20_000, 200, 1, at_least(300, goal=1000))


def test_pairwise(benchmark: Any) -> None:
    against_loop(benchmark, jobs.PAIRWISE, 499_500, 200, 1, at_least(500, goal=3000))


def test_batch(benchmark: Any) -> None:
    against_loop(benchmark, jobs.BATCH, 10_000, 30, 4, at_least(100, goal=200))


@pytest.mark.parametrize("variant", jobs.VARIANTS)
def test_variants_of_one_test(benchmark: Any, variant: str) -> None:
    against_loop(benchmark, jobs.VARIANTS[variant], 1, 500, 10)


def against_dhsic(job: str, ours: float, theirs: float | None, target: Target | None) -> None:
    if theirs is None:
        pytest.skip(str(peers.why_missing("dHSIC")))
    compare("Against the same call in dHSIC", job, ours, ("dHSIC", theirs), target)


@functools.cache
def dhsic_permutation_seconds(n: int, p: int) -> float | None:
    repeats = 7 if n < 500 else 1
    return dhsic_seconds(list(normal(2, n, p)), repeats, method="permutation", n_resamples=1000)


@pytest.mark.parametrize(("method", "n", "p"), jobs.RESAMPLING)
def test_resampling(benchmark: Any, method: str, n: int, p: int) -> None:
    job = jobs.RESAMPLING[method, n, p]
    ours = benchmarked(benchmark, job.ready())
    # Version 2.2's bootstrap stops with an error, so its permutation test stands in.
    against_dhsic(job.name, ours, dhsic_permutation_seconds(n, p), at_least(30, goal=60))


@pytest.mark.parametrize("method", jobs.JOINT)
def test_joint(benchmark: Any, method: str) -> None:
    job, gamma = jobs.JOINT[method], method == "gamma"
    ours = benchmarked(benchmark, job.ready())
    options: dict[str, Any] = {"method": method, "n_resamples": jobs.JOINT_RESAMPLES}
    theirs = dhsic_seconds(list(job.data()), 20 if gamma else 1, **options)
    against_dhsic(job.name, ours, theirs, at_least(10) if gamma else None)


def test_a_whole_lingam_fit(benchmark: Any) -> None:
    lingam = pytest.importorskip("lingam")
    rng = np.random.default_rng(0)
    X = rng.normal(0, 0.5, (500, 6)) ** 3
    for child, parent in [(1, 0), (2, 0), (3, 1), (3, 2), (4, 3), (5, 2)]:
        X[:, child] += 0.8 * X[:, parent]

    def fit() -> Any:
        return lingam.RCD().fit(X).adjacency_matrix_

    before, graph = median_seconds(fit), fit()
    with lingam_backend.route():
        after = benchmarked(benchmark, fit)
        np.testing.assert_array_equal(fit(), graph)
    job = f"RCD, n = 500, 6 variables; the same {np.count_nonzero(graph)} edges"
    compare("A whole lingam fit, routed and not", job, after, ("lingam", before))
