"""What better small p-values cost: chi2-tail, relative_error, and lumpy data."""

import functools

import numpy as np
import pytest

import hsic_fast as hf
from benchmarks.calibration.sparse import FAMILIES
from benchmarks.speed import jobs
from benchmarks.speed.report import add_row, duration
from benchmarks.speed.targets import at_most, record
from benchmarks.speed.timing import in_turns, median_seconds, normal

_DENSE = [jobs.SINGLE[size] for size in [(30, 4), (100, 10), (500, 10), (1000, 10)]]
_DENSE += [job for n, _, options, job in jobs.GROWTH if "engine" in options and n > 1000]
_TAIL_JOBS = [
    (jobs.SCREEN, 1.5),
    (jobs.PAIRWISE, 1.5),
    (jobs.BATCH, None),
    *((job, 3) for job in _DENSE),
    *((jobs.SINGLE[size], None) for size in [(1000, 1), (5000, 10)]),
]


@pytest.mark.parametrize(("job", "limit"), _TAIL_JOBS, ids=[job.name for job, _ in _TAIL_JOBS])
def test_four_cumulants(job: jobs.Job, limit: float | None) -> None:
    call = job.ready()
    default, tail = in_turns(call, functools.partial(call, method="chi2-tail"))
    row = {"job": job.name, "`chi2-tail` over the default": f"{tail / default:.2f}×"}
    add_row("Four cumulants against three", row)
    if limit:
        record(f"chi2-tail over the default: {job.name}", tail / default, at_most(limit))


@pytest.mark.parametrize("depth", [1e-4, 1e-8, 1e-16, 1e-60])
def test_splitting(depth: float) -> None:
    x, noise = normal(2, 200)
    slopes = np.linspace(0, 4, 800)
    fitted = hf.screen(x[:, None] * slopes + noise[:, None], x, method="chi2-tail").log_pvalue
    y = x * slopes[np.abs(fitted - np.log(depth)).argmin()] + noise
    test, seeds = functools.partial(hf.hsic_test, x, y, method="permutation"), iter(range(10**6))
    plain, split = in_turns(
        functools.partial(test, n_resamples=50_000),
        lambda: test(relative_error=0.2, rng=next(seeds)),
    )
    found = test(relative_error=0.2, rng=0)
    row = {"p-value": f"{found.pvalue:.0e}" + ", capped" * found.capped, "time": duration(split)}
    row |= {"50,000 plain permutations": duration(plain), "ratio": f"{split / plain:.2f}×"}
    add_row("`relative_error=0.2`, for scalars with n = 200", row)
    if depth == 1e-8:
        record("splitting to 1e-8, over 50,000 permutations", split / plain, at_most(1))


@pytest.mark.parametrize("outcome", ["cases and controls", "normal"])
@pytest.mark.parametrize("family", ["rare variant", "zero-inflated counts"])
def test_lumpy_screens(family: str, outcome: str) -> None:
    rng = np.random.default_rng(0)
    X, y = FAMILIES[family](rng, 2000, 1000, 8).T, FAMILIES[outcome](rng, 1, 1000, 8)[0]
    screen = functools.partial(hf.screen, X, y)
    row = {"columns": family, "outcome": outcome, "default": duration(median_seconds(screen))}
    row["`chi2`, which never permutes"] = duration(median_seconds(lambda: screen(method="chi2")))
    add_row("`screen` of 2,000 lumpy columns, with 8 carriers in n = 1,000", row)
