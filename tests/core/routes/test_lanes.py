"""Small problems that `batch` runs side by side, and those that it must leave to a single test."""

import warnings

import numpy as np
import pytest
import reference as ref
from numpy.testing import assert_allclose, assert_array_equal
from reference import adaptive

import hsic_fast as hf

FIELDS = ("statistic", "pvalue", "log_pvalue", "correlation")


def problems(m, n, p, q, seed=0):
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(size=(m, n, p)), rng.random((m, n, q))
    Y[:, :, 0] += np.linspace(0, 0.5, m)[:, None] * X[:, :, 0] ** 2
    return 1e3 + X, 1e-7 * Y


@pytest.mark.parametrize("method", ["chi2-perm", "chi2", "gamma"])
@pytest.mark.parametrize(
    ("n", "p", "q"), [(10, 1, 1), (11, 16, 2), (17, 3, 1), (30, 4, 4), (63, 2, 9), (64, 16, 16)]
)
def test_against_numpy(n, p, q, method, instruction_set):
    X, Y = problems(11, n, p, q)
    result = hf.batch(X, Y, method=method)
    assert "lanes" in result.route
    for k, (x, y) in enumerate(zip(X, Y, strict=True)):
        K, L = ref.gram(x), ref.gram(y)
        expected = ref.gamma_test([K, L]) if method == "gamma" else ref.chi2_test(K, L, method)
        assert result.statistic[k] == pytest.approx(expected.statistic, rel=1e-9)
        assert result.pvalue[k] == pytest.approx(expected.pvalue, rel=1e-7)


@pytest.mark.parametrize(("n", "p", "q"), [(14, 2, 2), (29, 3, 5), (30, 4, 4), (64, 16, 2)])
def test_the_adaptive_kernel_against_numpy(n, p, q, instruction_set):
    X, Y = problems(11, n, p, q)
    X[:, :, 1] = X[:, :, 1].round()  # so that ranks are shared
    result = hf.batch(X, Y, kernel="adaptive")
    assert "lanes" in result.route
    for k, (x, y) in enumerate(zip(X, Y, strict=True)):
        expected = adaptive.adaptive_test(adaptive.views(x), adaptive.views(y))
        if not result.lumpy[k]:
            assert_allclose([part.pvalue[k] for part in result.parts], expected.parts, rtol=1e-5)
            assert result.pvalue[k] == pytest.approx(expected.pvalue, rel=1e-5)


def awkward(n, p, seed):
    """Each kind of data that lanes turn away, among ordinary problems."""
    rng = np.random.default_rng(seed)
    X, Y = problems(45, n, p, 2, seed)
    for k, family in enumerate(ref.FAMILIES):
        X[3 * k] = ref.draw(family, rng, (n, p))
    X[22, 5] += 1e4
    X[24, :, 0] *= 1e3
    X[26] *= 1e-200
    X[28] *= 1e200
    X[30] = 1
    X[32, 7:] = X[32, 0]
    X[34, ::2] = X[34, 0]
    X[36] = np.eye(n, p) + 1e-9 * rng.normal(size=(n, p))
    X[38, 3, -1] = np.nan
    Y[40] = X[40, :, :1]
    return X, Y


@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail"])
@pytest.mark.parametrize(
    ("n", "p", "kernel"),
    [(12, 12, "gaussian"), (15, 1, "gaussian"), (30, 4, "gaussian"), (61, 2, "gaussian")]
    + [(12, 12, "adaptive"), (30, 4, "adaptive")],
)
def test_every_problem_equals_its_single_test(n, p, kernel, method, instruction_set):
    X, Y = awkward(n, p, seed=n)
    options = {"kernel": kernel, "method": method, "nan_policy": "omit"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = hf.batch(X, Y, **options)
        singles = [hf.hsic_test(*xy, **options) for xy in zip(X, Y, strict=True)]
    assert {"lanes", "dense"} <= set(result.route.split(", "))
    for name in (*FIELDS, "lumpy", "n"):
        expected = [getattr(each, name) for each in singles]
        assert_allclose(getattr(result, name), expected, rtol=1e-6, atol=1e-12, err_msg=name)


def test_small_pvalues_are_still_refined():
    X, Y = problems(40, 30, 2, 1)
    fitted, refined = hf.batch(X, Y), hf.batch(X, Y, refine_below=0.05, rng=0)
    assert refined.route == "lanes, dense"
    assert 5 < refined.refined.sum() < 35
    assert_array_equal(refined.refined, fitted.pvalue < 0.05)
    assert_allclose(refined.analytic_pvalue, fitted.pvalue, rtol=1e-7)


def test_hazards_and_bad_values_are_still_reported():
    X, Y = problems(20, 30, 3, 1)
    for change, words in ((np.s_[7, 5], "bandwidth"), (np.s_[7, :, 0], "one column")):
        spoilt = X - 1e3
        spoilt[change] *= 1e4
        with pytest.warns(Warning, match=words):
            hf.batch(spoilt, Y)
    X[13, 20, 2] = np.inf
    with pytest.raises(ValueError, match="13"):
        hf.batch(X, Y)


def test_neighbours_layout_and_threads_change_no_bit(instruction_set):
    X, Y = problems(300, 23, 3, 2)
    X[::7] = X[::7].round()
    whole = hf.batch(X, Y, n_threads=1)
    assert "lanes" in whole.route
    for rows in (np.s_[:], np.s_[::-1], np.s_[5:6], np.s_[3::11]):
        part = hf.batch(np.asfortranarray(X)[rows], Y[rows], n_threads=2)
        for name in FIELDS:
            assert_array_equal(getattr(part, name), getattr(whole, name)[rows])


def test_neighbours_may_differ_in_their_column_strides_alone():
    xr = pytest.importorskip("xarray")
    X, Y = problems(6, 20, 6, 2)
    xs = [x[:, ::2] if k % 2 else x[:, :3] for k, x in enumerate(X)]
    result = hf.batch([xr.DataArray(x) for x in xs], Y)  # plain arrays would be stacked
    assert "lanes" in result.route
    assert_allclose(result.statistic, hf.batch(np.array(xs), Y).statistic, rtol=1e-12)
