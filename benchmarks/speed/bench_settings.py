"""The settings and data that people use, each beside the job that would run in its place."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import sparse, stats

import hsic_fast as hf
from benchmarks.speed import jobs
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.targets import Target, at_most, record
from benchmarks.speed.timing import in_turns, median_seconds, normal

ADVISED: dict[str, Any] = {"kernel": "adaptive", "method": "chi2-tail"}
Call = Callable[[], Any]


class Pair(NamedTuple):
    job: str
    beside: str
    calls: Callable[[], tuple[Call, Call]]
    target: Target


def _advised(job: jobs.Job, target: Target) -> Pair:
    def calls() -> tuple[Call, Call]:
        default = job.ready()
        return functools.partial(default, **ADVISED), default

    return Pair(f"Advised {job.name}", "the default", calls, target)


def xi(x: Any, y: Any) -> float:
    """Chatterjee's coefficient, with ties."""
    y = y[np.argsort(x)]
    below, above = stats.rankdata(y, "max"), stats.rankdata(-y, "max")
    return float(1 - len(y) * np.abs(np.diff(below)).sum() / (2 * above @ (len(y) - above)))


def _scalars() -> tuple[Call, Call]:
    x, y = normal(2, 100_000)
    return lambda: hf.hsic_test(x, y, **ADVISED), lambda: xi(x, y)


def _given(table: str, count: int, strength: float) -> tuple[Call, Call]:
    """The columns depend a little on the covariates, and the outcome by this many noises."""
    rng, n = np.random.default_rng(0), 20_000
    z = rng.normal(size=(n, count))
    y = strength * (z[:, 0] + np.tanh(z[:, 1]) + z[:, 1] * z[:, 2] / 2) + rng.normal(size=n)
    X: Any
    if table == "counts":
        rate = 0.038 * np.exp(0.3 * z[:, :1])
        X = sparse.hstack([sparse.csc_array(rng.poisson(rate, (n, 100)) * 1.0) for _ in range(30)])
    else:
        share = rng.uniform(0.05, 0.5, 2000).astype("f4") + 0.01 * z[:, :1].astype("f4")
        X = np.add(*(rng.random(share.shape, "f4") < share for _ in "ab"), dtype=np.int8)
    return lambda: hf.screen(X, y, given=z), lambda: hf.screen(X, y)


def markers(genes: int = 2000) -> tuple[Any, Any]:
    """A tenth of 1,000 cells are of the type, and a fifth of the genes mark it."""
    rng = np.random.default_rng(0)
    of_type, depth = np.arange(1000) % 10 == 0, rng.lognormal(0, 0.4, (1000, 1))
    lift = np.where(np.arange(genes) % 5 == 0, rng.uniform(3, 15, genes), 1)
    rate = rng.lognormal(-2.8, 1, genes) * depth * np.where(of_type[:, None], lift, 1)
    return np.log1p(3 * rng.poisson(rate * rng.gamma(2, 0.5, rate.shape)) / depth), of_type


def _markers() -> tuple[Call, Call]:
    dense, of_type = markers()
    X = sparse.csc_array(dense)
    return (
        lambda: hf.screen(X, of_type, method="chi2-tail"),
        lambda: stats.mannwhitneyu(dense[of_type], dense[~of_type]),
    )


def _embeddings() -> tuple[Call, Call]:
    x, y = normal(2, 2000, 768)
    return lambda: hf.hsic_test(x, y), lambda: (x @ x.T, y @ y.T)


HITS = jobs.Job(
    "`pairwise`, n = 200, 1,500 columns, `keep_below=1e-5`",
    lambda: [normal(200, 1500)],
    functools.partial(hf.pairwise, keep_below=1e-5),
)


def _correlations() -> tuple[Call, Call]:
    return HITS.ready(), functools.partial(np.corrcoef, *HITS.data(), rowvar=False)


def _pairs() -> Iterator[Pair]:
    yield _advised(HITS, at_most(12, goal=5))
    for job, floor in ((jobs.SCREEN, 3), (jobs.BATCH, 5), (jobs.PAIRWISE, 4)):
        yield _advised(job, at_most(floor, goal=2))
    yield Pair(
        "Advised `hsic_test`, n = 100,000, p = 1", "ξ by NumPy", _scalars, at_most(2, goal=1)
    )
    for table, what, count, goal in (
        ("counts", "3,000 sparse counts at 4%", 3, 5),
        ("genotypes", "2,000 int8 genotypes", 12, 8),
    ):
        for strength, words in ((0, ""), (3, " that drive y")):
            job = f"`screen`, 20,000 × {what}, {count} covariates{words}"
            calls = functools.partial(_given, table, count, strength)
            yield Pair(job, "no covariates", calls, at_most(25, goal=goal))
    job = "Markers among 2,000 genes in 1,000 cells, `chi2-tail`"
    yield Pair(job, "`mannwhitneyu`", _markers, at_most(8, goal=1))
    job = "`hsic_test`, n = 2,000, p = 768"
    yield Pair(job, "two products X Xᵀ", _embeddings, at_most(1.8, goal=1.2))
    yield Pair(HITS.name, "`corrcoef`", _correlations, at_most(3, goal=1.5))


PAIRS = [*_pairs()]


@pytest.mark.parametrize("pair", PAIRS, ids=[pair.job for pair in PAIRS])
def test_beside(pair: Pair) -> None:
    calls = pair.calls()
    # The idle threads of NumPy's BLAS would slow a call that took turns with it.
    ours, other = map(median_seconds, calls) if "default" not in pair.beside else in_turns(*calls)
    row = {"job": pair.job, "time": duration(ours), "beside": f"{pair.beside}, {duration(other)}"}
    add_row("Settings that people use", row | {"ratio": f"{ours / other:.1f}×"})
    record(f"{pair.job}, over {pair.beside}", ours / other, pair.target)


def spatial_genes(genes: int) -> tuple[Any, Any]:
    """Log-normalised counts at 5,000 places. One gene in twenty follows a fine checkerboard."""
    rng = np.random.default_rng(0)
    places, depth = rng.random((5000, 2)), rng.lognormal(0, 0.3, (5000, 1))
    board = np.sign(np.sin(24 * np.pi * places).prod(axis=1, keepdims=True))
    blocks = []
    for _ in range(genes // 500):
        rate = np.minimum(rng.lognormal(-3.2, 0.8, 500), 0.35) * depth
        rate[:, ::20] *= 1 + 0.8 * board
        blocks.append(sparse.csc_array(np.log1p(rng.poisson(rate) / depth)))
    return sparse.hstack(blocks), places


def _fine_patterns() -> Call:
    return functools.partial(hf.screen, *spatial_genes(20_000), kernel=hf.Adaptive(fine=True))


def _variant_set() -> Call:
    rng = np.random.default_rng(0)
    variants = rng.binomial(2, rng.uniform(1e-4, 1e-3, 50), (5000, 50))
    is_case = 1.5 * variants[:, :25].sum(axis=1) + rng.normal(size=5000) > 1.8
    return functools.partial(hf.hsic_test, variants, is_case)


TIMED = {
    "`screen`, 20,000 sparse genes at 5,000 places, `Adaptive(fine=True)`": (_fine_patterns, 30, 5),
    "A set of 50 rare variants against cases, n = 5,000": (_variant_set, 0.2, None),
}


@pytest.mark.parametrize("job", TIMED)
def test_in_seconds(job: str) -> None:
    ready, floor, goal = TIMED[job]
    seconds = median_seconds(ready())
    add_row("Large studies", {"job": job, "time": duration(seconds), "extra memory": "–"})
    record(f"{job}, over a second", seconds, at_most(floor, goal=goal))
