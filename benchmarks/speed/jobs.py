"""The public calls that are timed, both for the tables and against an earlier release.

Earlier releases import this file too, so it uses the public API alone, and only once a job runs.
"""

import functools
import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import hsic_fast as hf
from benchmarks.speed.timing import normal


class Job(NamedTuple):
    """`call(*data())`, of which only the call is timed."""

    name: str
    data: Callable[[], Iterable[Any]]
    call: Callable[..., Any]

    def ready(self) -> Callable[[], Any]:
        return functools.partial(self.call, *self.data())


ALL: dict[str, Job] = {}
COMPARED: dict[str, Job] = {}


def job(
    name: str, data: Callable[[], Iterable[Any]], call: Callable[..., Any], *, slow: bool = False
) -> Job:
    """Defines a job. It joins the comparison of releases unless it is `slow`: over about 2 s."""
    if name in ALL:
        raise ValueError(f"two jobs are named {name!r}")
    ALL[name] = made = Job(name, data, call)
    if not slow:
        COMPARED[name] = made
    return made


def _single(n: int, p: int, *, slow: bool = False, **options: Any) -> Job:
    settings = "".join(f", `{name}={value!r}`" for name, value in options.items())
    name = f"`hsic_test`, n = {n:,}, p = {p:,}{settings}"
    return job(name, lambda: normal(2, n, p), functools.partial(hf.hsic_test, **options), slow=slow)


SINGLE = {
    size: _single(*size)
    for size in [(30, 4), (100, 10), (100, 200), (500, 10), (1000, 10), (1000, 1), (5000, 10)]
}

SCREEN = job(
    "`screen`, n = 200, 20,000 columns",
    lambda: (normal(200, 20_000), normal(200, seed=1)),
    hf.screen,
)
PAIRWISE = job("`pairwise`, n = 200, 1,000 columns", lambda: [normal(200, 1000)], hf.pairwise)
BATCH = job("`batch`, 10,000 problems, n = 30, p = 4", lambda: normal(2, 10_000, 30, 4), hf.batch)


def _variant(label: str, call: Callable[..., Any], each: Callable[[Any], Any] = np.asarray) -> Job:
    return job(f"{label}, n = 500, p = 10", lambda: map(each, normal(2, 500, 10)), call)


@functools.cache
def _dhsic_kernel() -> Any:
    return hf.Gaussian("dhsic")


@functools.cache
def _lingam_backend() -> Any:
    return importlib.import_module("hsic_fast.compat.lingam")


VARIANTS = {
    "hsic": _variant("`hsic`", hf.hsic),
    "prepare": _variant("`prepare`, twice", lambda x, y: (hf.prepare(x), hf.prepare(y))),
    "prepared": _variant("`hsic_test`, both prepared", hf.hsic_test, hf.prepare),
    "gamma": _variant(
        "gamma with dHSIC's bandwidth",
        lambda x, y: hf.hsic_test(x, y, kernel=_dhsic_kernel(), method="gamma"),
    ),
    "spectral": _variant("spectral", lambda x, y: hf.hsic_test(x, y, method="spectral")),
    "lingam": _variant(
        "`compat.lingam.hsic_test_gamma`", lambda x, y: _lingam_backend().hsic_test_gamma(x, y)
    ),
}


def _resampling(method: str, n: int, p: int) -> Job:
    return job(
        f"1,000 resamples, {method}, n = {n}, p = {p}",
        lambda: normal(2, n, p),
        lambda x, y: hf.hsic_test(x, y, kernel=_dhsic_kernel(), method=method, n_resamples=1000),
    )


RESAMPLING = {
    (method, n, p): _resampling(method, n, p)
    for method in ("permutation", "bootstrap")
    for n in (100, 500)
    for p in (1, 10)
}

JOINT_RESAMPLES = 200


def _joint(method: str, label: str) -> Job:
    return job(
        f"`joint_test`, {label}, n = 500, 3 variables",
        lambda: normal(3, 500, 1),
        lambda *variables: hf.joint_test(
            list(variables), kernel=_dhsic_kernel(), method=method, n_resamples=JOINT_RESAMPLES
        ),
    )


JOINT = {
    "gamma": _joint("gamma", "gamma"),
    "permutation": _joint("permutation", f"{JOINT_RESAMPLES} permutations"),
}

GROWTH = [
    (n, p, options, _single(n, p, slow=n in slow, **options))
    for sizes, widths, options, slow in [
        ([10_000, 100_000, 1_000_000], [1], {}, []),
        ([1000, 2000, 4000], [10], {"engine": "dense"}, []),
        ([10_000, 50_000], [10], {}, [50_000]),
        ([100_000, 1_000_000], [10], {"max_rank": 64}, [1_000_000]),
        ([100], [500, 5000, 50_000], {}, []),
    ]
    for n in sizes
    for p in widths
]


# Ties and outliers take paths in the median and the factorisation that normal data never reach.
def tied(*shape: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).integers(5, size=shape).astype(float)


def heavy(*shape: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).standard_t(2, size=shape)


def _on_other_data(kind: str, draw: Callable[..., Any]) -> None:
    job(f"{kind}: `hsic_test`, n = 500, p = 4", lambda: draw(2, 500, 4), hf.hsic_test)
    job(f"{kind}: `hsic_test`, n = 10,000, p = 1", lambda: draw(2, 10_000, 1), hf.hsic_test)
    job(
        f"{kind}: `screen`, n = 200, 1,000 columns",
        lambda: (draw(200, 1000), draw(200, seed=1)),
        hf.screen,
    )


_on_other_data("tied data", tied)
_on_other_data("heavy tails", heavy)


CELLS, GENES = 50_000, 1000


def counts(n: int, m: int, *, normalised: bool = False) -> Any:
    """A CSC matrix with 5% non-zeros. Log-normalising makes nearly all of them distinct."""
    rng = np.random.default_rng(0)
    rows = [np.flatnonzero(rng.random(n) < 0.05).astype(np.int32) for _ in range(m)]
    starts, indices = np.cumsum([0, *map(len, rows)], dtype=np.int32), np.concatenate(rows)
    values = 1.0 + rng.negative_binomial(1, 0.4, len(indices))
    if normalised:
        values = np.log1p(3 * values / rng.lognormal(0, 0.4, n)[indices])
    return sparse.csc_array((values, indices, starts), shape=(n, m))


def _sparse_screen(label: str, layout: str, *, normalised: bool) -> Job:
    def data() -> tuple[Any, Any]:
        X = counts(CELLS, GENES, normalised=normalised).asformat(layout)
        try:
            hf.screen(sparse.eye_array(4).tocsc(), np.arange(4), method="chi2")
        except TypeError:  # a release that refuses sparse input gets its columns ready made
            X = X.toarray(order="F")
        return X, normal(CELLS)

    return job(f"`screen`, 50,000 rows of 5% {label}, {layout.upper()}", data, hf.screen, slow=True)


def _genotypes() -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    X = rng.binomial(2, rng.uniform(0.05, 0.5, GENES), (CELLS, GENES)).astype(np.int8)
    return X, normal(CELLS)


COUNTS = {
    (normalised, layout): _sparse_screen(label, layout, normalised=normalised)
    for normalised, label in ((False, "non-zero counts"), (True, "log-normalised counts"))
    for layout in ("csc", "csr")
}
GENOTYPES = job("`screen`, 50,000 rows of int8 genotypes", _genotypes, hf.screen, slow=True)
