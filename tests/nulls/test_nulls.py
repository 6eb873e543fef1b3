"""The analytic nulls, and what a result offers."""

import dataclasses
import pickle

import mpmath
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats

import hsic_fast as hf
from hsic_fast._nulls.chi_square import ChiSquareNull, standard_tail
from hsic_fast._nulls.mixture import MixtureNull
from hsic_fast._nulls.resampled import ResampledNull

METHODS = ["chi2-perm", "chi2", "gamma", "spectral", "permutation", "bootstrap"]


@pytest.mark.parametrize("size", [0.03, 0.19, 0.21, 0.6, 0.7, 2, 2.9, 7, 300])
@pytest.mark.parametrize("sign", [1, -1])
def test_chi_square_tail_against_high_precision(size, sign):
    z = np.array([-8, -3, -0.9, -0.001, 0, 0.005, 0.3, 1, 2.9, 3.3, 6, 15, 29, 40, 700, 1e5])
    z = z[sign * z * size > -1.99]
    with mpmath.workdps(40):
        shape = 4 / mpmath.mpf(size) ** 2
        points = [shape + sign * each * mpmath.sqrt(shape) for each in z]
        limits = [(x, mpmath.inf) if sign > 0 else (0, x) for x in points]
        logs = [float(mpmath.log(mpmath.gammainc(shape, *ab, regularized=True))) for ab in limits]
    probability, logarithm = standard_tail(z, sign * size)
    assert_allclose(logarithm, logs, rtol=1e-10, atol=1e-9)
    assert_allclose(probability, np.exp(logs), rtol=1e-8)


@pytest.mark.parametrize("skewness", [0, 1e-300, -1e-16])
def test_no_skewness_is_the_normal(skewness):
    z = np.array([-40, -2, 0, 3, 29, 31, 100.0])
    assert_allclose(standard_tail(z, skewness)[1], stats.norm.logsf(z), rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("skewness", [-0.5, -1e-4, 0, 1e-7, 0.1, 2])
def test_isf_inverts_sf(skewness):
    null, levels = ChiSquareNull(3, 2, skewness), np.array([[0.9, 0.05], [1e-4, 1e-12]])
    assert_allclose(null.sf(null.isf(levels)), levels, rtol=1e-7)
    assert null.sf([-np.inf, np.inf]).tolist() == [1, 0]


@pytest.mark.parametrize("count", [1, 2, 7, 400, 20_000])
def test_mixture_of_equal_weights_is_chi_square(count):
    levels = np.array([1 - 1e-9, 0.9, 0.5, 0.3, 0.05, 1e-6, 1e-12, 1e-100])
    null, points = MixtureNull(np.full(count, 0.25)), stats.chi2.isf(levels, count)
    assert_allclose(null.sf(points / 4), stats.chi2.sf(points, count), rtol=1e-11)
    assert_allclose(null.isf(levels[1:]), points[1:] / 4, rtol=1e-9)


@pytest.mark.parametrize("count", [3, 40, 300])
def test_mixture_of_paired_weights_has_a_closed_form(count):
    """Each weight twice makes a sum of exponentials. 600 weights take the binned route."""
    weights = 1 / np.arange(1, count + 1) ** 1.5
    null = MixtureNull(np.repeat(weights, 2))
    with mpmath.workdps(200):
        exact = [mpmath.mpf(weight) for weight in weights]
        shares = [mpmath.fprod(w / (w - v) for v in exact if v != w) for w in exact]
        for x in (0.5, 2, 5, 12, 58, 200):
            tail = mpmath.fdot(shares, [mpmath.exp(-x / (2 * w)) for w in exact])
            assert_allclose(null.sf(x), float(tail), rtol=1e-12)


@pytest.mark.parametrize(("engine", "p"), [("dense", 3), ("lowrank", 1)])
def test_spectral_weights_are_products_of_eigenvalues(engine, p):
    x, y = reference.dependent_pair(0, 120, p)
    K, L = reference.gram(x), reference.gram(y)
    spectra = [np.linalg.eigvalsh(reference.double_centre(G)).clip(0) / 119 for G in (K, L)]
    got = hf.hsic_test(x, y, method="spectral", engine=engine)
    assert_allclose(got.statistic, reference.statistic(K, L), rtol=1e-6)
    assert_allclose(got.pvalue, MixtureNull(np.outer(*spectra).ravel()).sf(got.statistic), 1e-5)


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
def test_gamma(engine, instruction_set):
    x, y = reference.dependent_pair(0, 75, 2)
    expected = reference.gamma_test([reference.gram(x), reference.gram(y)])
    got = hf.hsic_test(x, y, method="gamma", engine=engine)
    assert_allclose([got.statistic, got.pvalue], [expected.statistic, expected.pvalue], rtol=1e-6)
    assert_allclose(got.null.beta0, 0, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_result(method):
    got = hf.hsic_test(*reference.dependent_pair(1, 50, 2), method=method, n_resamples=199, rng=0)
    assert pickle.loads(pickle.dumps(got)) == got
    assert_allclose([got.null.sf(got.statistic), np.exp(got.log_pvalue)], got.pvalue, rtol=1e-9)
    critical = got.critical_value(0.05)
    assert got.null.sf(critical * 1.0001) <= 0.05 <= got.null.sf(critical * 0.9999)
    assert f"{got.pvalue:.4g}" in repr(got) and method in repr(got)
    assert not isinstance(got, tuple)
    with pytest.raises(dataclasses.FrozenInstanceError, match="pvalue"):
        got.pvalue = 0
    with pytest.raises(ValueError, match="alpha"):
        got.critical_value(5)


@pytest.mark.parametrize("method", METHODS[:4])
def test_log_pvalue_outlives_pvalue(method):
    x = np.random.default_rng(0).normal(size=5000)
    generator = np.random.default_rng(0)
    got = hf.hsic_test(x, x, method=method, rng=generator)
    assert got.pvalue == 0 and -1e5 < got.log_pvalue < -750
    assert "pvalue=10^-" in repr(got)
    assert generator.random() == np.random.default_rng(0).random()


def test_each_attainable_level_has_its_own_resampled_quantile():
    """Some of these levels, times 100, fall just under a whole number."""
    ranks = np.arange(1, 100)
    assert_allclose(ResampledNull(ranks.astype(float)).isf(ranks / 100), 100 - ranks)


def test_a_capped_spectral_null_keeps_the_mean_of_what_is_left_out():
    x, y = reference.dependent_pair(0, 60, 10)
    null = hf.hsic_test(x, y, method="spectral", max_rank=8).null
    fitted = hf.hsic_test(x, y, max_rank=8).null
    assert_allclose(null.isf(0.5), fitted.isf(0.5), atol=0.2 * fitted.std)
