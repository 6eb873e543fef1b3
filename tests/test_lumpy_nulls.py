"""Data on which a few pairings decide the statistic, and three cumulants describe it badly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hsic_fast as hf


def test_sparse_data_is_never_significant_in_silence():
    X = np.zeros((5000, 3))
    X[[0, 1, 2, 3, 4, 5], [0, 0, 1, 1, 2, 2]] = 1  # no two columns share a row
    with pytest.warns(RuntimeWarning, match="too skewed.*method='permutation'"):
        assert hf.hsic_test(X[:, 0], X[:, 1]).pvalue < 0.05
    with pytest.warns(RuntimeWarning, match="3 of the p-values.*refine_below=0.05"):
        hf.pairwise(X)
    with pytest.warns(RuntimeWarning, match="2 of the p-values"):
        hf.screen(X[:, 1:], X[:, 0])
    refined = hf.pairwise(X, refine_below=0.05, n_resamples=99, rng=0)
    assert refined.to_frame().pvalue.tolist() == [1, 1, 1]
    assert hf.hsic_test(X[:, 0], X[:, 0]).pvalue < 1e-6


def test_no_pvalue_is_zero_past_the_end_of_a_reflected_null():
    y = np.random.default_rng(4).normal(size=(100, 200))
    pvalues = hf.screen(np.eye(100), y).pvalue
    worst = hf.hsic_test(np.eye(100)[pvalues.argmin()], y)
    z = (
        np.array([hf.hsic_test(x, y).statistic for x in np.eye(100)]) - worst.null.mean
    ) / worst.null.std
    past = z > -2 / worst.null.skewness
    assert past.sum() == 4 and pvalues.min() > 1e-4
    assert_allclose(pvalues[past], stats.norm.sf(z[past]), rtol=1e-6)


@pytest.mark.parametrize("method", ["chi2", "spectral"])
def test_a_capped_factor_is_never_more_significant_than_by_default(method):
    xs, ys = np.random.default_rng(0).normal(size=(2, 40, 100, 500))
    got, default = (hf.batch(xs, ys, method=m, max_rank=32).pvalue for m in (method, "chi2-perm"))
    assert (got >= default * (1 - 1e-12)).all() and (got > default).any()


@pytest.mark.parametrize("data", ["rare labels", "every row twice"])
def test_a_capped_factor_that_lives_on_a_few_rows_holds_its_level(data):
    rng = np.random.default_rng(0)
    if data == "rare labels":
        xs, ys = rng.integers(0, 4000, (2, 100, 2000))
    else:
        xs, ys = rng.permuted(np.tile(np.arange(500), (2, 100, 2)), axis=2)
        xs, ys = (rng.normal(size=(500, 60))[rows] for rows in (xs, ys))
    kernel = "discrete" if data == "rare labels" else "gaussian"
    assert np.mean(hf.batch(xs, ys, kernel=kernel, max_rank=16).pvalue <= 0.05) < 0.11
