"""Every public function beside the fastest peer."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks import peers
from benchmarks.speed.report import add_row, duration, times
from benchmarks.speed.timing import (
    PYTHON_PEERS,
    benchmarked,
    dhsic_seconds,
    median_seconds,
    normal,
    peer_seconds,
)
from hsic_fast.compat import lingam as lingam_backend

DHSIC_KERNEL = hf.Gaussian("dhsic")


def fastest_peer(n: int, p: int) -> tuple[str, float]:
    seconds = peer_seconds(n, p)
    if not seconds:
        pytest.skip("no peer is installed")
    return min(seconds.items(), key=lambda item: item[1])


@pytest.mark.parametrize(
    ("n", "p", "floor", "goal"),
    [
        (30, 4, 8, 20),
        (100, 10, 7, 20),
        (100, 200, 5, 20),
        (500, 10, 6, 20),
        (1000, 10, 4, 20),
        (1000, 1, 80, 500),
        (5000, 10, 15, 40),
    ],
)
def test_single(benchmark: Any, n: int, p: int, floor: int, goal: int) -> None:
    x, y = normal(2, n, p)
    ours, best = benchmarked(benchmark, lambda: hf.hsic_test(x, y)), fastest_peer(n, p)[1]
    row = {"n, p": f"{n:,}, {p}", "engine": hf.hsic_test(x, y).engine, "hsic_fast": duration(ours)}
    for name in ("dHSIC", *PYTHON_PEERS):
        row[name] = duration(peer_seconds(n, p)[name]) if name in peer_seconds(n, p) else "–"
    targets = {"over the fastest": times(best / ours), "floor, goal": f"{floor}×, {goal}×"}
    add_row("One test: `hsic_test`", row | targets)


def compare(table: str, job: str, ours: float, peer: tuple[str, float], targets: str = "–") -> None:
    row = {"job": job, "hsic_fast": duration(ours), "peer": f"{peer[0]}, {duration(peer[1])}"}
    add_row(table, row | {"ratio": times(peer[1] / ours), "floor, goal": targets})


def against_loop(job: str, ours: float, tests: int, n: int, p: int, targets: str = "–") -> None:
    name, seconds = fastest_peer(n, p)
    table = "The other functions, against a loop over the fastest peer"
    compare(table, job, ours, (name, tests * seconds), targets)


def test_screen(benchmark: Any) -> None:
    X, y = normal(200, 20_000), normal(200, seed=1)
    ours = benchmarked(benchmark, lambda: hf.screen(X, y))
    against_loop("`screen`, n = 200, 20,000 columns", ours, 20_000, 200, 1, "60×, 300×")


def test_pairwise(benchmark: Any) -> None:
    X = normal(200, 1000)
    ours = benchmarked(benchmark, lambda: hf.pairwise(X))
    against_loop("`pairwise`, n = 200, 1,000 columns", ours, 499_500, 200, 1, "500×, 3,000×")


def test_batch(benchmark: Any) -> None:
    xs, ys = normal(2, 10_000, 30, 4)
    ours = benchmarked(benchmark, lambda: hf.batch(xs, ys))
    against_loop("`batch`, 10,000 problems, n = 30, p = 4", ours, 10_000, 30, 4, "40×, 100×")


@pytest.mark.parametrize("job", ["hsic", "prepare", "prepared", "gamma", "spectral", "lingam"])
def test_variants_of_one_test(benchmark: Any, job: str) -> None:
    x, y = normal(2, 500, 10)
    ready = hf.prepare(x), hf.prepare(y)
    jobs: dict[str, tuple[str, Callable[[], object]]] = {
        "hsic": ("`hsic`", lambda: hf.hsic(x, y)),
        "prepare": ("`prepare`, twice", lambda: (hf.prepare(x), hf.prepare(y))),
        "prepared": ("`hsic_test`, both prepared", lambda: hf.hsic_test(*ready)),
        "gamma": (
            "gamma with dHSIC's bandwidth",
            lambda: hf.hsic_test(x, y, kernel=DHSIC_KERNEL, method="gamma"),
        ),
        "spectral": ("spectral", lambda: hf.hsic_test(x, y, method="spectral")),
        "lingam": ("`compat.lingam.hsic_test_gamma`", lambda: lingam_backend.hsic_test_gamma(x, y)),
    }
    label, call = jobs[job]
    against_loop(f"{label}, n = 500, p = 10", benchmarked(benchmark, call), 1, 500, 10)


def against_dhsic(job: str, ours: float, theirs: float | None, floor: str) -> None:
    if theirs is None:
        pytest.skip(str(peers.why_missing("dHSIC")))
    compare("Against the same call in dHSIC", job, ours, ("dHSIC", theirs), floor)


@functools.cache
def dhsic_permutation_seconds(n: int, p: int) -> float | None:
    repeats = 7 if n < 500 else 1
    return dhsic_seconds(list(normal(2, n, p)), repeats, method="permutation", n_resamples=1000)


@pytest.mark.parametrize(("n", "p"), [(100, 1), (100, 10), (500, 1), (500, 10)])
@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
def test_resampling(benchmark: Any, method: str, n: int, p: int) -> None:
    x, y = normal(2, n, p)
    options: dict[str, Any] = {"kernel": DHSIC_KERNEL, "method": method, "n_resamples": 1000}
    ours = benchmarked(benchmark, lambda: hf.hsic_test(x, y, **options))
    # Version 2.2's bootstrap stops with an error, so its permutation test stands in.
    theirs = dhsic_permutation_seconds(n, p)
    against_dhsic(f"1,000 resamples, {method}, n = {n}, p = {p}", ours, theirs, "30×")


@pytest.mark.parametrize("method", ["gamma", "permutation"])
def test_joint(benchmark: Any, method: str) -> None:
    variables = list(normal(3, 500, 1))
    options: dict[str, Any] = {"method": method, "n_resamples": 200}
    ours = benchmarked(benchmark, lambda: hf.joint_test(variables, kernel=DHSIC_KERNEL, **options))
    gamma = method == "gamma"
    job = f"`joint_test`, {method if gamma else '200 permutations'}, n = 500, 3 variables"
    theirs = dhsic_seconds(variables, 20 if gamma else 1, **options)
    against_dhsic(job, ours, theirs, "10×" if gamma else "–")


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
