"""Each native allocation fails in turn: the call raises MemoryError and gives back all it took."""

import contextlib
import gc

import numpy as np
import pytest
from scipy import sparse

import hsic_fast as hf
from hsic_fast._native import _core
from hsic_fast.compat.lingam import hsic_test_gamma

pytestmark = [
    pytest.mark.sanitized,
    pytest.mark.filterwarnings("ignore:the clusters allow", "ignore:each row is like"),
]

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(2, 1100, 12))
LONG = RNG.normal(size=(2, 66_000))
LABELS = RNG.integers(0, 9, 1100)
GRAM = X[:120, :3] @ X[:120, :3].T
WITH_GAPS = np.where(RNG.random((120, 5)) < 0.02, np.nan, X[:120, :5])
SPARSE = sparse.csc_array(np.maximum(X[:, :2], 0))
NARROW = hf.Gaussian(0.02)
RARE = (RNG.random((300, 2)) < 0.02).astype(float)
SPLIT = {"method": "permutation", "relative_error": 0.9, "rng": 0}
DRAWS = {"n_resamples": 40, "rng": 0}


def single(n, p, **options):
    return lambda threads: hf.hsic_test(X[:n, :p], Y[:n, :p], n_threads=threads, **options)


CALLS = {
    "tiny": single(20, 3),
    "dense": single(100, 12),
    "more columns than rows": single(8, 12),
    "used-up triangles": single(300, 12),
    "median": single(100, 12, kernel=hf.Gaussian("median")),
    "rescaled kernel": single(60, 12, kernel=NARROW, method="chi2"),
    "distance": single(100, 2, kernel="distance"),
    "factors": single(300, 1, engine="lowrank"),
    "factor that grows": single(400, 2, engine="lowrank"),
    "factor abandoned": single(100, 12, engine="lowrank", kernel=hf.Gaussian(0.5), method="chi2"),
    "capped factor": single(200, 12, max_rank=8),
    "stream": single(200, 5, engine="stream", kernel="distance"),
    "stream in blocks": lambda threads: hf.hsic_test(
        X, Y[:, 0], engine="stream", n_threads=threads
    ),
    "permuted squares": single(60, 4, method="permutation", **DRAWS),
    "bootstrapped factors": single(300, 1, method="bootstrap", **DRAWS),
    "spectral": single(300, 12, method="spectral"),
    "labels": lambda threads: hf.hsic_test(
        LABELS, Y[:, 0], kernel=("discrete", "linear"), max_rank=4, n_threads=threads
    ),
    "matrices": lambda threads: hf.hsic_test(
        GRAM, GRAM, kernel="precomputed", engine="lowrank", n_threads=threads
    ),
    "scouted pivots": lambda threads: hf.hsic_test(
        *LONG, kernel=(hf.Gaussian(30.0), "linear"), n_threads=threads
    ),
    "prepared": lambda threads: hf.hsic_test(hf.prepare(X[:300]), Y[:300], n_threads=threads),
    "screen": lambda threads: hf.screen(
        WITH_GAPS,
        X[:120, 0],
        nan_policy="omit",
        refine_below=0.01,
        n_resamples=199,
        n_threads=threads,
        rng=0,
    ),
    "clusters": lambda threads: hf.screen(
        SPARSE[:90], Y[:90, 0], clusters=np.arange(90) % 15, kernel="adaptive", n_threads=threads
    ),
    "few clusters, given": single(
        90, 2, clusters=np.arange(90) % 11, given=np.c_[X[:90, 5], np.arange(90) % 11]
    ),
    "series": single(90, 1, time=np.arange(90) * 9 // 10 * 10 // 9, lags=1, given=X[:90, 5]),
    "uneven series": single(60, 1, time=X[:60, 5], clusters=np.arange(60) // 30),
    "a search": lambda threads: hf.hsic_test(
        X[:70, 0] + 9 * (X[:70, 1] > 0), Y[:70, 0], given=X[:70, 1:3], n_threads=threads
    ),
    "few and rare values": lambda threads: hf.hsic_test(
        X[:50, 0] + X[:50, 1] > 1.6,
        np.round(X[:50, 0] + X[:50, 1]),
        given=X[:50, 1],
        n_threads=threads,
    ),
    "splitting within groups": lambda threads: hf.hsic_test(
        X[:16, 0], X[:16, 0], given=LABELS[:16] % 2, n_threads=threads, **SPLIT
    ),
    "places": single(60, 1, coordinates=X[:60, 5:7]),
    "a look at the rows": lambda threads: hf.hsic_test(
        SPARSE[:60, :1], np.repeat(X[:6, 1], 10) + 2 * X[:60, 0], n_threads=threads
    ),
    "pairwise": lambda threads: hf.pairwise(X[:150, :3], n_threads=threads),
    "packed": lambda threads: hf.pairwise(X.reshape(-1, 40)[:20], n_threads=threads),
    "lanes": lambda threads: hf.batch(
        X.reshape(-1, 22, 3)[:20], Y.reshape(-1, 22, 3)[:20], n_threads=threads
    ),
    "hits": lambda threads: hf.pairwise(X[:150, :3], keep_below=0.05, n_threads=threads),
    "joint": lambda threads: hf.joint_test(list(X[:50, :3].T), n_threads=threads, **DRAWS),
    "fourth order by tiles": single(60, 4, method="chi2-tail"),
    "fourth order by tensors": single(400, 1, method="chi2-tail", engine="lowrank"),
    "fourth order on demand": lambda threads: hf.screen(
        X[:200, :2], X[:200, 0] + Y[:200, 0], method="chi2-tail", n_threads=threads
    ),
    "exact table": lambda threads: hf.hsic_test(RARE[:300, 0], RARE[:300, 1], n_threads=threads),
    "lumpy, built twice": lambda threads: hf.hsic_test(RARE[:300, 0], Y[:300], n_threads=threads),
    "lumpy and packed": lambda threads: hf.pairwise(
        np.column_stack([np.eye(20)[0], X.reshape(-1, 40)[:20]]),
        Y.reshape(-1, 40)[:20],
        n_threads=threads,
    ),
    "split matrices": lambda threads: hf.hsic_test(X[:9], X[:9], n_threads=threads, **SPLIT),
    "split factors": lambda threads: hf.hsic_test(
        X[:9, 0], X[:9, 0], kernel="linear", engine="lowrank", n_threads=threads, **SPLIT
    ),
    "adaptive series": single(600, 1, kernel="adaptive", method="chi2-tail"),
    "adaptive triangles": single(270, 3, kernel="adaptive"),
    "adaptive streams": single(40, 2, kernel="adaptive", engine="stream"),
    "adaptive draws": single(20, 2, kernel="adaptive", method="permutation", **DRAWS),
    "adaptive splitting": lambda threads: hf.hsic_test(
        X[:6, 0], X[:6, 0], kernel=("adaptive", "linear"), n_threads=threads, **SPLIT
    ),
    "adaptive, lumpy and wide": lambda threads: hf.hsic_test(
        np.arange(260) == 0, np.tile(Y[:260], 6), kernel="adaptive", n_threads=threads
    ),
    "nodes in one cell": single(150, 1, method="chi2-tail"),
    "nodes in several cells": single(1100, 1, kernel=hf.Gaussian(0.3)),
    "ranked nodes": single(250, 1, kernel=hf.Gaussian("median", scale="rank")),
    "sparse screen": lambda threads: hf.screen(SPARSE, Y[:, 0], n_threads=threads),
    "sparse, adaptive pairs": lambda threads: hf.pairwise(
        SPARSE, kernel="adaptive", n_threads=threads
    ),
    "sparse rows expanded": lambda threads: hf.screen(
        SPARSE, Y[:, 0], kernel="linear", n_threads=threads
    ),
    "sparse against a stream": lambda threads: hf.screen(
        sparse.csc_array(np.maximum(LONG[0, :3000] - 1.5, 0)[:, None]),
        LONG[1, :15_000].reshape(-1, 5),
        method="gamma",
        n_threads=threads,
    ),
    "bytes": lambda threads: hf.screen((X[:, :3] > 0).astype(np.int8), Y[:, 0], n_threads=threads),
    "scaled": single(30, 2, kernel=(hf.Gaussian(scale="std"), hf.Linear(scale="rank"))),
    "distances": single(30, 2, kernel=hf.Distance(metric="cityblock")),
    "given numbers": single(60, 1, given=X[:60, :2] ** 2),
    "given labels": single(40, 2, given=LABELS[:40] % 3, method="permutation", **DRAWS),
    "given, more products than rows": single(40, 12, given=Y[:40, 0] ** 2),
    "given, curves and labels": lambda threads: hf.hsic_test(
        hf.Curves(np.tile(X[:50], 3), np.arange(36)),
        (X[:50, 0] > 0).astype(str),
        given={"a": Y[:50, 0], "b": LABELS[:50].astype(str)},
        n_threads=threads,
    ),
    "given, with gaps": lambda threads: hf.pairwise(
        WITH_GAPS[:, :1], X[:120, :1] > 0, given=Y[:120, 0], nan_policy="omit", n_threads=threads
    ),
    "given, by entries": lambda threads: hf.screen(
        np.int8(X[:, :1] > 0.5), X[:, 0] + Y[:, 0] > 2.8, given=Y[:, 1], n_threads=threads
    ),
    "given, near rows": lambda threads: hf.hsic_test(
        X[:50, 0], X[:50, 0] + Y[:50, 0], given=X[:50, 1:4], n_threads=threads
    ),
    "two classes, listed": lambda threads: hf.hsic_test(
        X[:100, 0] * (np.arange(100) < 10), Y[:100, 0] > 0.5, n_threads=threads
    ),
    "two classes, tilted": lambda threads: hf.hsic_test(
        np.abs(X[:150, 0]) * (np.arange(150) < 22), np.arange(150) % 50 < 12, n_threads=threads
    ),
    "fine views": single(90, 1, kernel=(hf.Adaptive(fine=True), "linear")),
    "adaptive hits": lambda threads: hf.pairwise(
        X[:50, :2], kernel="adaptive", keep_below=0.05, n_threads=threads
    ),
    "lingam": lambda threads: hsic_test_gamma(X[:300], Y[:300]),
}
MARKS = {"stream in blocks": pytest.mark.slow, "adaptive splitting": pytest.mark.heavy}


@contextlib.contextmanager
def audited(refuse=-1):
    """Yields a dict that ends up with the numbers of requests, and of blocks still held."""
    counts = {}
    _core.audit_allocations(refuse)
    try:
        yield counts
    finally:
        counts["requests"], counts["held"] = _core.end_audit()


def pvalues(result):
    return np.asarray(getattr(result, "pvalue", result)).tolist()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", [pytest.param(name, marks=MARKS.get(name, ())) for name in CALLS])
def test_every_allocation_may_fail(name, threads):
    gc.collect()  # so that no earlier test's blocks come back during this one
    with audited() as counts:
        expected = pvalues(CALLS[name](threads))
    assert counts["requests"] > 0 and counts["held"] == 0
    needed, noticed = counts["requests"], 0
    for refuse in range(needed):
        with audited(refuse) as counts:
            try:
                got = pvalues(CALLS[name](threads))
            except MemoryError:
                got = None
        # The small-array shortcut falls back on the general route, which then succeeds.
        assert got in (None, expected) and counts["held"] == 0, refuse
        noticed += got is None or counts["requests"] > needed
    assert noticed > needed / 2, "the refusals had no effect"
    assert pvalues(CALLS[name](threads)) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hf.hsic_test(X, np.where(Y > 3, np.inf, Y)), "y has an infinite value"),
        (lambda: hf.screen(WITH_GAPS, X[:120, 0]), "X column 1 has a missing value"),
        (lambda: hf.pairwise(WITH_GAPS), "X column 1 has a missing value"),
        (lambda: hf.hsic_test(GRAM, np.triu(GRAM), kernel="precomputed"), "not symmetric"),
        (
            lambda: hf.hsic_test(GRAM, -GRAM, kernel="precomputed", method="gamma"),
            "not positive semi-definite",
        ),
    ],
)
def test_refused_input_leaks_nothing(call, message):
    gc.collect()
    with audited() as counts, pytest.raises(ValueError, match=message):
        call()
    assert counts["requests"] > 0 and counts["held"] == 0


def test_a_block_that_is_kept_would_be_seen():
    gc.collect()
    with audited() as counts:
        kept = hf.prepare(X[:50])
    assert len(kept) == 50 and counts["held"] > 0
