"""Data on which a few rows or pairings decide the statistic get the permutation p-value itself."""

import itertools
import math
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hsic_fast as hf
from benchmarks.calibration.sparse import FAMILIES, null_pvalues
from hsic_fast.compat.sklearn import hsic_score

pytestmark = pytest.mark.sanitized

CORRECTED = ["chi2-perm", "chi2-tail"]


@pytest.mark.parametrize("method", CORRECTED)
@pytest.mark.parametrize(
    ("n", "ones", "others"),
    [(20, 3, 4), (30, 15, 14), (1000, 12, 12), (5000, 22, 22), (500, 16, 250), (100_000, 300, 40)],
)
def test_two_by_two_tables_are_hypergeometric(n, ones, others, method):
    for overlap in {0, 1, 2, min(ones, others) // 2, min(ones, others)}:
        got = hf.hsic_test(*reference.binary_pair(n, ones, others, overlap), method=method)
        assert got.lumpy and not got.capped and got.pvalue_error < 1e-8
        assert_allclose(
            got.log_pvalue, reference.log_table_tail(n, ones, others, overlap), atol=1e-8
        )


def test_one_shared_carrier_is_not_significant():
    got = hf.hsic_test(*reference.binary_pair(5000, 22, 22, 1))
    assert_allclose(got.pvalue, stats.hypergeom.sf(0, 5000, 22, 22))
    assert got.null.sf(got.statistic) < 0.05 < got.pvalue


def test_the_logarithm_outlives_an_exact_pvalue():
    got = hf.hsic_test(*reference.binary_pair(100_000, 300, 300, 300))
    assert got.pvalue == 0
    assert_allclose(got.log_pvalue, stats.hypergeom.logpmf(300, 100_000, 300, 300))


@pytest.mark.parametrize("seed", range(20))
def test_single_carriers_rank_the_rows(seed):
    got = hf.screen(np.eye(100), np.random.default_rng(seed).normal(size=(100, 200)))
    assert got.lumpy.all()
    assert_allclose(np.sort(got.pvalue), np.arange(1, 101) / 100)
    assert (np.diff(got.statistic[np.argsort(got.pvalue)]) <= 0).all()


@pytest.mark.parametrize("engine", ["dense", "lowrank", "stream"])
@pytest.mark.parametrize("kernel", ["gaussian", "laplacian", "linear", "distance", "discrete"])
def test_small_tables_match_all_permutations(kernel, engine, instruction_set):
    orders = reference.all_orders(7)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x = rng.permutation([0, 0, 0, 0, 1, *rng.integers(1, 4, 2)]) * 1.0
        y = rng.normal(size=7) if seed % 2 else rng.permutation([0, 0, 1, 1, 1, 2.5, 4])
        grams = reference.gram(x, kernel), reference.gram(y)
        got = hf.hsic_test(x, y, kernel=(kernel, "gaussian"), engine=engine)
        assert got.lumpy
        assert_allclose(got.pvalue, reference.permutation_pvalue(*grams, orders), rtol=1e-10)


def sampled_pairs(seed, n=120):
    rng = np.random.default_rng(seed)
    counts = FAMILIES["zero-inflated counts"](rng, 2, n, 8)
    outliers = rng.normal(size=(2, n))
    outliers[[0, 1], rng.integers(n, size=2)] = 300
    return {
        "counts, vectors": (counts[0], rng.normal(size=(n, 5)), "gaussian"),
        "counts, scalars": (counts[0], rng.lognormal(size=n), "gaussian"),
        "counts, distances": (rng.normal(size=n), counts[1], "distance"),
        "sparse twice": (*(counts * rng.random((2, n))), "gaussian"),
        "rare labels": (*rng.integers(0, n, (2, n)), "discrete"),
        "outliers": (*outliers, "linear"),
    }


@pytest.mark.parametrize("name", sampled_pairs(0))
@pytest.mark.parametrize("seed", range(3))
def test_larger_tables_match_brute_force(name, seed):
    x, y, kernel = sampled_pairs(seed)[name]
    grams = [reference.gram(v, kernel) for v in (x, y)]
    got = hf.hsic_test(x, y, kernel=kernel)
    assert got.lumpy
    reference.assert_is_permutation_pvalue(got, *grams)
    assert_allclose(hf.hsic_test(*grams, kernel="precomputed").pvalue, got.pvalue, rtol=0.3)


@pytest.mark.parametrize("name", sampled_pairs(0))
def test_the_draws_depend_on_the_data_alone(name, instruction_set):
    x, y, kernel = sampled_pairs(5)[name]
    rng, order = np.random.default_rng(0), np.random.default_rng(1).permutation(len(x))
    before = rng.bit_generator.state
    expected = hf.hsic_test(x, y, kernel=kernel, rng=rng, n_threads=1)
    assert rng.bit_generator.state == before
    assert hf.hsic_test(x, y, kernel=kernel, rng=9, n_threads=2) == expected
    assert pickle.loads(pickle.dumps(expected)) == expected
    for other in (
        hf.hsic_test(y, x, kernel=kernel),
        hf.hsic_test(x[order], y[order], kernel=kernel),
        hf.hsic_test(3 * x + 1, y, kernel=kernel),
        hf.hsic_test(hf.prepare(x, kernel=kernel), y, kernel=kernel),
        *(hf.hsic_test(x, y, kernel=kernel, engine=e) for e in ("dense", "lowrank", "stream")),
    ):
        assert_allclose(other.pvalue, expected.pvalue, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_larger_statistic_never_has_a_larger_pvalue(seed):
    rng = np.random.default_rng(seed)
    x, y = (
        np.sort(FAMILIES["zero-inflated counts"](rng, 1, 150, 9)[0]),
        np.sort(rng.normal(size=150)),
    )
    noise = np.geomspace(0.01, 5, 60)[:, None] * rng.normal(size=(60, 150))
    got = hf.screen(x[np.argsort(np.argsort(y + noise))].T, y)
    assert got.lumpy.all() and got.pvalue.min() < 1e-8 and got.pvalue.max() > 0.1
    assert (np.diff(got.log_pvalue[np.argsort(got.statistic)]) <= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 200])
@pytest.mark.parametrize(
    "pair",
    [
        *itertools.combinations_with_replacement(["rare variant", "single carrier"], 2),
        ("rare variant", "cases and controls"),
        ("rare labels", "rare variant"),
        ("zero-inflated counts", "rare variant"),
        ("zero-inflated counts", "normal"),
        ("single carrier", "normal"),
    ],
    ids=" against ".join,
)
def test_the_level_holds(pair, n):
    pvalues = null_pvalues(*pair, n, 60, label="test")
    error = np.sqrt(0.05 / pvalues.size)
    assert np.mean(pvalues <= 0.05) <= 0.05 + 3 * error and np.sum(pvalues <= 0.001) <= 11
    assert pvalues.min() < 0.25  # p-values of 1 would hold any level


@pytest.mark.heavy
@pytest.mark.parametrize("family", ["normal", "t3", "counts", "clusters"])
@pytest.mark.parametrize(("n", "p"), [(40, 3), (200, 1), (200, 300), (2000, 1)])
def test_ordinary_data_are_left_to_the_fit(family, n, p):
    xs, ys = (
        np.array([reference.draw(family, np.random.default_rng(k), (n, p)) for k in seeds])
        for seeds in (range(20), range(20, 40))
    )
    got = hf.batch(xs, ys)
    assert not got.lumpy.any() and got.analytic_pvalue is got.pvalue
    assert np.isnan(got.pvalue_error).all() and "lumpy" not in got.to_frame()


@pytest.mark.parametrize("method", ["chi2", "gamma"])
def test_the_other_methods_keep_their_fit(method):
    got = hf.hsic_test(*reference.binary_pair(5000, 22, 22, 1), method=method)
    assert not got.lumpy and got.pvalue_error is None
    assert_allclose(got.pvalue, got.null.sf(got.statistic))


@pytest.mark.parametrize("columns", [6, 40])
def test_many_tests_say_which_were_permuted(columns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, columns))
    X[:, [1, 4]] = FAMILIES["zero-inflated counts"](rng, 2, 150, 7).T
    got, screened = hf.pairwise(X), hf.screen(X, X[:, 0])
    sparse = np.isin(np.arange(columns), [1, 4])
    assert_array_equal(got.lumpy, sparse[:, None] | sparse)
    assert_array_equal(np.isnan(got.pvalue_error), ~got.lumpy)
    assert_array_equal(screened.lumpy, sparse)
    for i, j in [(1, 0), (0, 4), (4, 1), (5, 1)]:
        single = hf.hsic_test(X[:, i], X[:, j])
        assert_allclose(got.pvalue[i, j], single.pvalue, rtol=1e-9)
        assert_allclose(got.analytic_pvalue[i, j], single.null.sf(single.statistic), rtol=1e-4)
    assert_allclose(screened.pvalue, got.pvalue[0], rtol=1e-4)
    assert screened.to_frame().lumpy.sum() == 2 and "2 lumpy" in repr(screened)


@pytest.mark.slow
@pytest.mark.parametrize("carriers", [8, 10, 12])
def test_no_pvalue_is_under_the_chance_of_the_pairing_itself(carriers):
    for seed in range(4):
        x = np.zeros(1000)
        x[:carriers] = np.random.default_rng(seed).normal(size=carriers) + 3
        assert hf.hsic_test(x, x).pvalue * math.perm(1000, carriers) >= 1 - 1e-9


def test_refining_keeps_a_better_pvalue():
    x, y = reference.binary_pair(1000, 12, 12, 8)
    got = hf.screen(x, y, refine_below=1e-3, rng=0)
    assert got.refined[0] and got.lumpy[0] and not got.capped[0]
    assert got.pvalue[0] == hf.hsic_test(x, y).pvalue < 1e-12


def test_overwhelming_hits_are_capped_and_still_ranked():
    rng = np.random.default_rng(0)
    y = FAMILIES["zero-inflated counts"](rng, 1, 600, 40)[0] * rng.random(600)
    X = np.column_stack([y * rng.lognormal(0, 1, 600), y])
    got = hf.screen(X, y)
    assert got.capped.all() and (got.pvalue < 1e-39).all()
    scores = hsic_score(X, y)[0]
    assert scores[1] > scores[0]


@pytest.mark.heavy
def test_a_test_too_large_to_permute_gives_a_bound_and_says_so():
    x, y = np.random.default_rng(0).normal(size=(2, 6000, 10))
    x[0], y[1] = 1e4, 1e4
    options = {"kernel": "distance"}
    with pytest.warns(RuntimeWarning, match="only an upper bound.*relative_error"):
        got = hf.hsic_test(x, np.roll(y, -1, axis=0), **options)
    z = (got.statistic - got.null.mean) / got.null.std
    assert got.lumpy and got.capped
    assert_allclose(got.pvalue, 1 / (1 + z * z))


@pytest.mark.heavy
@pytest.mark.parametrize("n", [6, 40])
def test_a_reflected_fit_never_ends_or_rises(n):
    """Kernels that are sums of a row's and a column's value give Q the skewness of two vectors."""
    found = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=(2, n))
        K, L = a[:, None] + a, b[:, None] + b
        np.fill_diagonal(K, 9), np.fill_diagonal(L, 9)
        ranks = np.argsort(np.argsort(a + np.geomspace(1e-3, 3, 30)[:, None] * rng.normal(size=n)))
        orders = np.argsort(b)[ranks]
        stack = L[orders[:, :, None], orders[:, None, :]]
        got = hf.batch(np.broadcast_to(K, stack.shape), stack, kernel="precomputed")
        expected = [reference.chi2_test(K, each) for each in stack]
        # Nearer zero, SciPy's χ² has too many degrees of freedom to keep its digits.
        if expected[0].skewness < -0.005 and not got.lumpy.any():
            found += 1
            assert_allclose(got.pvalue, [each.pvalue for each in expected], rtol=1e-5)
            assert (np.diff(got.pvalue[np.argsort(got.statistic)]) <= 1e-12).all()
            assert got.pvalue.min() >= (1 / 720 if n == 6 else 1e-10) * (1 - 1e-9)
    assert found > 5


@pytest.mark.parametrize("method", ["chi2", "spectral"])
def test_a_capped_factor_is_never_more_significant_than_by_default(method):
    xs, ys = np.random.default_rng(0).normal(size=(2, 40, 100, 500))
    got, default = (hf.batch(xs, ys, method=m, max_rank=32).pvalue for m in (method, "chi2-perm"))
    assert (got >= default * (1 - 1e-12)).all() and (got > default).any()


@pytest.mark.slow
@pytest.mark.parametrize("data", ["rare labels", "every row twice"])
def test_a_capped_factor_that_lives_on_a_few_rows_holds_its_level(data):
    rng = np.random.default_rng(0)
    if data == "rare labels":
        xs, ys = rng.integers(0, 1000, (2, 300, 500))
    else:
        xs, ys = rng.permuted(np.tile(np.arange(150), (2, 300, 2)), axis=2)
        xs, ys = (rng.normal(size=(150, 60))[rows] for rows in (xs, ys))
    kernel = "discrete" if data == "rare labels" else "gaussian"
    pvalues = hf.batch(xs, ys, kernel=kernel, max_rank=16).pvalue
    assert 0 < np.mean(pvalues <= 0.05) < 0.05 + 3 * 0.0126


@pytest.mark.parametrize("pairs", [2, 8])
def test_labels_with_few_equal_pairs_are_lumpy_on_either_side(pairs):
    x, labels = np.random.default_rng(0).normal(size=100), np.arange(100) % (100 - pairs)
    assert hf.hsic_test(labels, x, kernel=("discrete", "gaussian")).lumpy
    assert hf.hsic_test(x, labels, kernel=("gaussian", "discrete")).lumpy


def test_refining_a_lumpy_test_meets_a_smaller_error():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    x[6:] = 0
    y[:6] += 1
    assert hf.hsic_test(x, y).pvalue_error > 0.04
    got = hf.screen(x, y, refine_below=0.9, relative_error=0.03, rng=0)
    assert got.lumpy[0] and got.refined[0] and 0 < got.pvalue_error[0] <= 0.03
