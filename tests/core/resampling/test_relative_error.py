"""relative_error=: sequential draws and splitting, against exact tails and brute force."""

import math

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import hsic_fast as hf

pytestmark = pytest.mark.sanitized


def estimates(x, y, runs, **options):
    options = {"method": "permutation", "relative_error": 0.3} | options
    results = [hf.hsic_test(x, y, rng=seed, **options) for seed in range(runs)]
    assert not any(each.capped or each.lumpy for each in results)
    return np.array([(each.pvalue, each.pvalue_error) for each in results]).T


def assert_scattered_round(truth, pvalues, errors, truth_error=0.0):
    """Unbiased, and within two errors nine times in ten, as far as this many runs can tell."""
    runs = len(pvalues)
    assert errors.max() <= 0.3
    assert abs(pvalues.mean() / truth - 1) < 3.5 * np.hypot(errors.mean() / runs**0.5, truth_error)
    covered = np.abs(np.log(pvalues / truth)) <= 2 * np.hypot(errors, truth_error)
    assert covered.mean() >= 0.9 - 2 * np.sqrt(0.09 / runs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "engine"),
    [
        ((200, 40, 60, 16), "auto"),
        ((200, 100, 100, 72), "auto"),
        ((200, 100, 100, 89), "auto"),
        ((5000, 22, 22, 4), "auto"),
        ((2000, 20, 20, 13), "auto"),
        ((100, 10, 10, 8), "dense"),
        ((600, 6, 200, 6), "dense"),
    ],
)
@pytest.mark.usefixtures("no_exact_tables")
def test_hypergeometric_tails(table, engine):
    truth = np.exp(reference.log_table_tail(*table))
    assert_scattered_round(truth, *estimates(*reference.binary_pair(*table), 16, engine=engine))


@pytest.mark.slow
@pytest.mark.parametrize(("kernel", "n"), [("discrete", 60), ("precomputed", 16)])
@pytest.mark.usefixtures("no_exact_tables")
def test_rare_labels_move_in_twos(kernel, n):
    """Three labels occur twice, on the same rows of x and y. No single swap raises Q."""
    x = np.r_[0, 1, 2, np.arange(n - 3)]
    x = x if kernel == "discrete" else reference.gram(x, "discrete")
    truth = 6 * 2**3 / math.perm(n, 6)
    assert_scattered_round(truth, *estimates(x, x, 12, kernel=kernel))


def test_a_small_table_is_exact():
    got = hf.hsic_test(
        *reference.binary_pair(200, 100, 100, 95), method="permutation", relative_error=0.2
    )
    assert_allclose(got.log_pvalue, reference.log_table_tail(200, 100, 100, 95))
    assert 0 < got.pvalue_error < 1e-9 and not got.capped


@pytest.mark.parametrize("engine", ["dense", "lowrank"])
@pytest.mark.parametrize("kernel", ["gaussian", "linear", "distance"])
@pytest.mark.usefixtures("no_exact_tables")
def test_all_permutations(kernel, engine, instruction_set):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(8, 2))
    y = rng.normal(size=(7, 2))[[0, 0, 1, 2, 3, 4, 5, 6]]  # so that orders tie in twos
    orders = reference.all_orders(8)
    q = reference.permuted_q(reference.gram(x, kernel), reference.gram(y, kernel), orders)
    y = y[orders[np.argsort(q)[-12]]]
    grams = [reference.gram(v, kernel) for v in (x, y)]
    truth = reference.permutation_pvalue(*grams, orders)
    assert truth < 3e-3
    assert_scattered_round(truth, *estimates(x, y, 20, kernel=kernel, engine=engine))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "n", "p", "kernel"),
    [
        ("cauchy", 50, 1, "gaussian"),
        ("lognormal", 100, 1, "gaussian"),
        ("t3", 40, 100, "gaussian"),
        ("normal", 30, 2000, "gaussian"),
        ("counts", 60, 3, "discrete"),
    ],
)
def test_brute_force(family, n, p, kernel):
    pairs = (reference.dependent_pair(seed, n, p, family, share=0.2) for seed in range(500))
    x, y = next(v for v in pairs if 1e-4 < hf.hsic_test(*v, kernel=kernel).pvalue < 4e-4)
    draws = 400_000
    truth = hf.hsic_test(x, y, kernel=kernel, method="permutation", n_resamples=draws, rng=0).pvalue
    assert truth < 3e-3
    assert_scattered_round(truth, *estimates(x, y, 20, kernel=kernel), (truth * draws) ** -0.5)


@pytest.mark.parametrize("kind", ["factor", "triangle", "stream"])
def test_entries_that_are_not_stored(kind):
    """A few carriers against many rows read y's entries where they lie."""
    rng = np.random.default_rng(0)
    y = rng.normal(size=(400, 1))
    x = np.where(y[:, 0] + 1.5 * rng.normal(size=400) > 3.9, rng.random(400), 0)
    kernel = ("laplacian", "gaussian")
    engine = {"factor": "auto", "triangle": "dense", "stream": "stream"}[kind]
    got = hf.hsic_test(x, y, kernel=kernel, engine=engine)
    truth = hf.hsic_test(
        x, y, method="permutation", relative_error=0.1, engine="lowrank", kernel=kernel, rng=0
    )
    assert got.lumpy and truth.pvalue < 5e-4
    assert abs(got.log_pvalue - truth.log_pvalue) < 3.5 * np.hypot(got.pvalue_error, 0.1)


def test_a_smaller_error_is_met():
    x, y = reference.dependent_pair(0, 60, 1, share=0.5)
    for wanted in (0.5, 0.05):
        got = hf.hsic_test(x, y, method="permutation", relative_error=wanted, rng=0)
        assert got.pvalue < 1e-3 and wanted / 5 < got.pvalue_error <= wanted


def test_an_overwhelming_hit_is_capped():
    x = np.random.default_rng(0).normal(size=150)
    got = hf.hsic_test(x, x, method="permutation", relative_error=0.2, rng=0)
    assert got.capped and got.pvalue_error is None and 1e-41 < got.pvalue < 1e-39
    assert "capped" in repr(got)


def test_the_null_holds_the_plain_draws():
    x, y = reference.dependent_pair(0, 80, 2, share=0)
    got = hf.hsic_test(x, y, method="permutation", relative_error=0.02, n_resamples=2000, rng=0)
    fit = hf.hsic_test(x, y).null
    assert len(got.null.samples) == 2000
    assert abs(got.null.samples.mean() - fit.mean) < 4 * fit.std / 2000**0.5
    assert_allclose(got.null.samples.std(), fit.std, rtol=0.1)


def planted(columns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, columns))
    return X, X[:, :2].sum(axis=1) + 0.2 * rng.normal(size=100)


@pytest.mark.parametrize(
    "method",
    [
        "chi2-tail",
        *(
            pytest.param(method, marks=pytest.mark.slow)
            for method in ("chi2-perm", "spectral", "permutation")
        ),
    ],
)
def test_one_rng_gives_one_result(method):
    X, y = planted(5)
    options = {"relative_error": 0.3, "rng": 4, "engine": "lowrank"}
    single = hf.hsic_test(X[:, 0], y, method="permutation", **options)
    options |= {"method": method} | ({} if method == "permutation" else {"refine_below": 1e-3})
    one, two = (hf.screen(X, y, n_threads=threads, **options) for threads in (1, 2))
    assert_array_equal(one.pvalue, two.pvalue)
    assert (one.pvalue[0], one.pvalue_error[0]) == (single.pvalue, single.pvalue_error)
    assert hf.batch([X[:, 0]], [y], **options).pvalue[0] == single.pvalue
    assert hf.pairwise(X[:, :1], y, **options).pvalue[0, 0] == single.pvalue
    assert hf.screen(X, y, **options | {"rng": 5}).pvalue[0] != single.pvalue


@pytest.mark.heavy
def test_refined_hits_survive_an_adjustment_only_with_it():
    X, y = planted(3000)
    with pytest.warns(RuntimeWarning, match="too coarse for 3,000 tests.*relative_error"):
        assert (hf.screen(X, y, refine_below=1e-4, rng=0).adjusted() > 0.05).all()
    got = hf.screen(X, y, refine_below=1e-4, relative_error=0.2, rng=0)
    assert np.flatnonzero(got.adjusted() < 0.01).tolist() == [0, 1]
    assert_array_equal(np.isnan(got.pvalue_error), ~got.refined)
    assert got.to_frame().pvalue_error.max() <= 0.2


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"relative_error": 0.2}, ValueError, "relative_error.*method='permutation'"),
        ({"relative_error": 0.2, "method": "bootstrap"}, ValueError, "relative_error.*'bootstrap'"),
        *(
            ({"relative_error": value, "method": "permutation"}, error, "relative_error must be")
            for value, error in [
                (0, ValueError),
                (1, ValueError),
                (np.nan, ValueError),
                ("a", TypeError),
            ]
        ),
    ],
)
def test_refusals(options, error, message):
    X, y = planted(2)
    for function in (hf.hsic_test, hf.screen):
        with pytest.raises(error, match=message):
            function(X, y, **options)
