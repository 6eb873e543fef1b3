"""method="chi2-tail": its fourth cumulant on every route, its law, and its use in many tests."""

import math
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import hsic_fast as hf
from hsic_fast._nulls.fitted import FittedNull
from tools import derive_fourth_moment

pytestmark = pytest.mark.sanitized

TAIL = {"method": "chi2-tail"}


@pytest.mark.heavy
def test_the_table_is_what_the_program_derives():
    assert derive_fourth_moment.TARGET.read_text() == derive_fourth_moment.source()


@pytest.mark.parametrize("n", range(4, 10))
@pytest.mark.parametrize(
    "kernels", [("gaussian", "laplacian"), ("linear", "distance"), ("distance", "gaussian")]
)
def test_against_all_permutations(n, kernels):
    x, y = reference.dependent_pair(n, n, 2, "lognormal")
    K, L = (reference.gram(v, k) for v, k in zip((x, y), kernels, strict=True))
    expected = stats.kurtosis(reference.permuted_q(K, L, reference.all_orders(n)))
    assert_allclose(reference.permutation_kurtosis(K, L), expected, atol=1e-9)
    for engine in ("dense", "lowrank", "stream"):
        got = hf.hsic_test(x, y, kernel=kernels, engine=engine, **TAIL)
        assert_allclose(got.null.kurtosis, expected, atol=1e-7)


@pytest.mark.parametrize("n", [15, 17, 32, 33, 47, 49, 65, 127, 130, 257])
@pytest.mark.parametrize("family", ["normal", "cauchy", "counts"])
def test_every_tile_edge(n, family, instruction_set):
    x, y = reference.dependent_pair(n, n, 1 + n % 4, family)
    grams = reference.gram(x), reference.gram(y, "distance")
    got = hf.hsic_test(x, y, kernel=("gaussian", "distance"), engine="dense", **TAIL).null
    assert_allclose(got.kurtosis, reference.permutation_kurtosis(*grams), rtol=1e-6, atol=1e-7)
    assert_allclose(got.skewness, reference.chi2_test(*grams).skewness, rtol=1e-6)


@pytest.mark.parametrize("family", reference.FAMILIES)
@pytest.mark.parametrize(
    ("n", "p", "kernel"),
    [(255, 1, "gaussian"), (700, 1, "gaussian"), (300, 2, "gaussian"), (513, 4, "linear")],
)
def test_factors(n, p, kernel, family, instruction_set):
    x, y = reference.dependent_pair(n, n, p, family)
    got, dense = (hf.hsic_test(x, y, kernel=kernel, engine=e, **TAIL) for e in ("lowrank", "dense"))
    assert_allclose(got.null.kurtosis, dense.null.kurtosis, rtol=1e-5)
    assert got.lumpy == dense.lumpy
    if not dense.lumpy and dense.pvalue > 1e-10:
        assert_allclose(got.pvalue, dense.pvalue, rtol=1e-4)


def test_labels_matrices_and_a_flat_variable():
    x, y = reference.dependent_pair(0, 300, 1, "counts")
    K, L, one = reference.gram(x, "discrete"), reference.gram(y, "linear") + 2, np.eye(300)[0]
    got = hf.hsic_test(x, L, kernel=("discrete", "precomputed"), **TAIL)
    assert_allclose(got.null.kurtosis, reference.permutation_kurtosis(K, L), rtol=1e-5)
    expected = reference.permutation_kurtosis(reference.gram(one), reference.gram(y))
    assert_allclose(hf.hsic_test(one, y, **TAIL).null.kurtosis, expected, rtol=1e-5)


@pytest.mark.heavy
@pytest.mark.parametrize(("family", "p"), [("normal", 3), ("t3", 10), ("lognormal", 1)])
def test_the_stream_estimate_keeps_its_tolerance(family, p):
    x, y = reference.dependent_pair(0, 1500, p, family)
    got, dense = (hf.hsic_test(x, y, engine=e, **TAIL).null for e in ("stream", "dense"))
    assert_allclose(got.sf(dense.isf(1e-6)), 1e-6, rtol=0.05)


def test_a_long_factor_has_the_limiting_kurtosis():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000, 2))
    assert_allclose(hf.hsic_test(x, y, kernel="linear", **TAIL).null.kurtosis, 12 / 4, rtol=2e-3)


def convolved_tail(z, skewness, kurtosis):
    """The law of docs/method.md, by plain integration."""
    scale = kurtosis / (3 * skewness)
    shape = skewness / (2 * scale**3)
    if shape > (leading := np.clip(shape / 2, 0.25, 0.5)):

        def misfit(w):
            rest = [
                1 - leading * w**2,
                skewness - 2 * leading * w**3,
                kurtosis - 6 * leading * w**4,
            ]
            return rest[2] * rest[0] - 1.5 * rest[1] ** 2

        shape, scale = leading, optimize.brentq(misfit, scale, (skewness / 2 / leading) ** (1 / 3))
    variance = 1 - shape * scale**2
    rest = stats.pearson3((skewness - 2 * shape * scale**3) / variance**1.5, 0, variance**0.5)

    def integrand(root):  # in root = value^shape, which takes out the density's pole
        value = root ** (1 / shape)
        return np.exp(-value) * rest.sf(z - scale * (value - shape))

    edges = np.linspace(0, z / scale + 40, 30) ** shape
    parts = (
        integrate.quad(integrand, a, b, epsabs=0)[0] for a, b in zip(edges, edges[1:], strict=False)
    )
    return sum(parts) / math.gamma(shape + 1)


@pytest.mark.heavy
@pytest.mark.parametrize(("skewness", "kurtosis"), [(1.8, 5.4), (0.4, 0.8), (0.2, 0.07), (1, 6)])
def test_the_law_is_the_sum_of_its_two_parts(skewness, kurtosis):
    null = FittedNull(0, 1, skewness, kurtosis, "chi2-tail")
    for z in (6, 15):
        assert_allclose(null.sf(z), convolved_tail(z, skewness, kurtosis), rtol=1e-4)


def test_the_pvalue_falls_as_the_statistic_rises():
    rng = np.random.default_rng(0)
    z = np.concatenate([np.linspace(-5, 12, 700), np.geomspace(12.1, 1e17, 100)])
    for _ in range(300):
        skewness = 10 ** rng.uniform(-3, 1.3) * rng.choice([1, 1, -1])
        kurtosis = 1.5 * skewness**2 * (1 + 10 ** rng.uniform(-9, 3) * rng.choice([1, 1, -1]))
        logarithms = FittedNull(0, 1, skewness, kurtosis, "chi2-tail")._standard_tail(z)[1]
        assert np.isfinite(logarithms).all() and (np.diff(logarithms) <= 0).all()


def test_the_null_object():
    x, y = reference.dependent_pair(0, 100, 2, share=0.5)
    got, default = hf.hsic_test(x, y, **TAIL), hf.hsic_test(x, y)
    assert got.statistic == default.statistic and default.pvalue < got.pvalue < 1e-3
    assert got == hf.hsic_test(list(x), y, **TAIL) == pickle.loads(pickle.dumps(got))
    assert_allclose(got.null.sf(got.statistic), got.pvalue, rtol=1e-9)
    levels = np.array([0.9, 0.05, 0.02, 0.01, 1e-8, 1e-100])
    assert_allclose(got.null.sf(got.null.isf(levels)), levels, rtol=1e-6)
    assert_allclose(got.critical_value(0.05), default.critical_value(0.05), rtol=1e-6)


@pytest.mark.parametrize(
    ("n", "columns", "options"),
    [
        (60, 40, {}),
        (200, 8, {}),
        (300, 8, {"engine": "dense"}),
        (300, 8, {"engine": "stream"}),
        (300, 8, {"max_rank": 6}),
        (120, 8, {"kernel": "distance", "nan_policy": "omit"}),
    ],
)
def test_many_tests_equal_single_ones(n, columns, options):
    rng = np.random.default_rng(n)
    y = rng.normal(size=n)
    X = rng.normal(size=(n, columns)) + y[:, None] * np.linspace(0, 9, columns) / n**0.5
    if "nan_policy" in options:
        X[3, 6] = np.nan
    options = options | TAIL
    expected = np.array([hf.hsic_test(x, y, **options).pvalue for x in X.T])
    assert expected.min() < 1e-4 < 0.05 < expected.max()
    for got in (
        hf.screen(X, y, **options).pvalue,
        hf.screen(X, hf.prepare(y, kernel=options.get("kernel", "gaussian")), **options).pvalue,
        hf.batch(X.T, np.tile(y, (columns, 1)), **options).pvalue,
        hf.pairwise(np.column_stack([X, y]), **options).pvalue[-1, :-1],
    ):
        assert_allclose(got, expected, rtol=1e-4, atol=1e-14)


def test_a_negative_skewness_gives_way_to_the_normal():
    x, y = np.random.default_rng(16).normal(size=(2, 7, 3))
    got = hf.hsic_test(x, y, **TAIL)
    assert got.null.skewness < -0.005 and not got.lumpy
    assert_allclose(got.pvalue, stats.norm.sf(got.statistic, got.null.mean, got.null.std))
