"""Steps, codes, few levels, rare values and distances; and the orders that must not matter."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import spatial, stats

import hsic_fast as hf
from benchmarks.conditional import awkward

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:some effect of given")]


@pytest.mark.slow
def test_size():
    rng = np.random.default_rng(11)
    rates = [
        np.mean([hf.hsic_test(x, y, given=z).pvalue < 0.05 for x, y, z in map(draw, [rng] * 100)])
        for draw in awkward.NULLS.values()
    ]
    assert 0.025 < np.mean(rates) < 0.08 and max(rates) < 0.16


def variable(kind, shared, rng):
    n, noise = len(shared), rng.normal(size=(len(shared), 50))
    ranks = stats.rankdata(shared + noise[:, 0]).astype(int) - 1
    return {
        "scalar": shared + noise[:, 0],
        "five levels": ranks * 5 // n,
        "rare": 1.0 * (ranks >= n - 9),
        "vector": shared[:, None] + noise[:, :3],
        "wide": shared[:, None] * (np.arange(50) < 5) + noise,
        "binary columns": 1.0 * (shared[:, None] + noise[:, :6] > 0),
        **{f"{k} equal classes": (ranks * k // n).astype(str) for k in (2, 3, 10, 40, 60)},
    }[kind]


KINDS = ["scalar", "five levels", "rare", "vector", "wide", "binary columns"]
KINDS += [f"{k} equal classes" for k in (2, 3, 10, 40, 60)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_no_order_name_or_unit_changes_a_pvalue(kind, seed):
    rng, n = np.random.default_rng(seed), 240
    z = np.column_stack([rng.normal(size=(n, 2)), rng.integers(0, 20, n)])
    shared = z[:, 0] + 4 * (z[:, 1] > 0.5) * (seed == 1) + (z[:, 2] % 3) * (seed == 2)
    shared = shared + 0.4 * rng.normal(size=n)
    x, y = variable(kind, shared, rng), variable("scalar", shared, rng)
    expected, rows = hf.hsic_test(x, y, given=z).pvalue, rng.permutation(n)
    if x.dtype.kind == "U":
        x = rng.permutation(100)[x.astype(int)].astype(str)
    else:
        x = (x if x.ndim == 1 else x[:, rng.permutation(x.shape[1])]) * 37.1 - 5
    moved = hf.hsic_test(y[rows] / 1e3, x[rows], given=z[rows, ::-1] * [2.5, 1e-4, 9])
    assert_allclose(moved.pvalue, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("n", "cases", "carriers", "both"),
    [(1000, 100, 10, 10), (1000, 20, 10, 5), (1200, 200, 90, 38)],
)
def test_rare_values_keep_their_evidence(n, cases, carriers, both):
    x, y = (
        np.isin(np.arange(n), np.r_[:both, cases : cases + carriers - both]),
        np.arange(n) < cases,
    )
    exact, rng = stats.hypergeom.sf(both - 1, n, cases, carriers), np.random.default_rng(0)
    for kind in (np.asarray, lambda v: v.astype(str)):
        found = [hf.hsic_test(kind(x), y, given=rng.normal(size=(n, 2))).pvalue for _ in range(15)]
        assert 0.5 < np.median(found) / exact < 5


def test_rare_values_keep_their_level_against_lopsided_outcomes():
    rng = np.random.default_rng(1)
    z = rng.normal(size=(800, 2))
    X, Y = (rng.random((800, 60)) < share * np.exp(z[:, :1] - 0.5) for share in (0.015, 0.02))
    found = hf.pairwise(X, Y, given=z).pvalue
    assert np.mean(found < 0.05) < 0.06 and np.mean(found < 0.002) < 0.004


def test_the_markers_of_a_small_cluster_are_found():
    rng, is_member = np.random.default_rng(2), np.arange(900) < 8
    counts = rng.poisson(0.4 + 5 * is_member[:, None] * (np.arange(200) < 10))
    result = hf.screen(counts, is_member, given=rng.normal(size=900), method="chi2-tail")
    assert np.flatnonzero(result.adjusted("holm") < 0.01).tolist() == list(range(10))


def test_the_adaptive_kernel_finds_fine_detail():
    rng, gains = np.random.default_rng(3), []
    for z, x, noise in rng.normal(size=(10, 3, 400)):
        y = z + 0.7 * np.sin(7 * x) + noise
        tests = [hf.hsic_test(x + z, y, given=z, kernel=k) for k in ("gaussian", "adaptive")]
        gains.append(tests[0].log_pvalue - tests[1].log_pvalue)
    assert np.median(gains) > 1.5


@pytest.mark.parametrize("n", [90, 620])
def test_distances_within_sites(n):
    rng = np.random.default_rng(4)
    site, (x, noise) = rng.integers(0, 3, n), rng.normal(size=(2, n))
    counts = rng.poisson(
        np.exp(1 + rng.normal(size=(3, 25))[site] + x[:, None] * rng.normal(0, 0.3, 25))
    )
    outcomes, given = np.column_stack([x, noise]) + 3 * site[:, None], site.astype(str)
    kernels = "gaussian", hf.Gaussian(metric="braycurtis")
    found = hf.screen(outcomes, counts, kernel=kernels, given=given).pvalue
    assert found[0] < 1e-6 and found[1] > 0.01
    rows = rng.permutation(n)
    matrix, stored = (
        spatial.distance.pdist(counts[rows], "braycurtis"),
        hf.Gaussian(metric="precomputed"),
    )
    moved = hf.hsic_test(matrix, outcomes[rows, 1], kernel=(stored, "gaussian"), given=given[rows])
    assert_allclose(moved.pvalue, found[1], rtol=1e-4)
    gaps = np.where(np.arange(n)[:, None] < 5, np.nan, counts)
    omitted = hf.pairwise(outcomes, {"a": gaps}, kernel=kernels, given=given, nan_policy="omit")
    expected = hf.screen(outcomes[5:], counts[5:], kernel=kernels, given=given[5:]).pvalue
    assert_allclose(omitted.pvalue.ravel(), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(np.ones((9, 9)), "not a distance matrix"), (np.tri(9, k=-1), "not symmetric")],
)
def test_bad_distances_are_named(matrix, message):
    kernels = hf.Gaussian(metric="precomputed"), "gaussian"
    with pytest.raises(ValueError, match=f"x .*{message}"):
        hf.hsic_test(matrix, np.arange(9), kernel=kernels, given=np.arange(9) % 2)


def test_a_relative_error_within_groups_reaches_the_exact_value():
    """Equal labels reach the largest statistic only as they are, or swapped in every group."""
    groups, x = np.repeat(["a", "b", "c"], 8), np.tile(np.arange(8) < 4, 3)
    options = {"given": groups, "method": "permutation", "relative_error": 0.15}
    results = [hf.hsic_test(x, x, rng=seed, **options) for seed in range(8)]
    errors = np.array([(each.pvalue * 70**3 / 2 - 1) / each.pvalue_error for each in results])
    assert np.abs(errors).max() < 4 and abs(errors.mean()) < 1.5
    assert all(each.pvalue_error <= 0.15 and not each.capped for each in results)
    assert hf.hsic_test(x, x, rng=0, n_threads=1, **options).pvalue == results[0].pvalue


def test_a_table_of_labels_has_the_moments_of_all_permutations():
    from hsic_fast.compat import _tables

    x, y = np.array([0, 0, 0, 1, 1, 2, 2]), np.array([0, 0, 1, 1, 1, 1, 3])
    orders = map(list, itertools.permutations(range(7)))
    found = np.array([_tables.moments(_tables.count_cells([x, y[k]], [3, 4])) for k in orders])
    assert_allclose(found[0, 1:], [found[:, 0].mean(), found[:, 0].var()])
    assert_allclose(found[0, 0], stats.chi2_contingency(pd.crosstab(x, y)).statistic)
    tables = np.random.default_rng(0).integers(0, 3, (1000, 5, 200))
    pvalues = np.array([_tables.table_pvalue(list(each), [3] * 5) for each in tables])
    assert 0.03 < np.mean(pvalues < 0.05) < 0.07


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind", ["equal sites", "nine sites", "many labels", "30 numbers", "70 numbers"]
)
def test_no_order_or_name_among_the_covariates_does_either(kind, seed):
    rng, n = np.random.default_rng(seed), 216
    numbers, labels = {
        "equal sites": (2, [np.arange(n) % 12]),
        "nine sites": (1, [np.arange(n) % 9]),
        "many labels": (1, [rng.integers(0, k, n) for k in (5, 5, 4, 3, 2)]),
        "30 numbers": (30, []),
        "70 numbers": (70, []),
    }[kind]
    z = [*rng.normal(size=(numbers, n))]
    x, y = z[0] + 0.3 * rng.normal(size=n) + rng.normal(size=(2, n))
    found = []
    for _ in range(2):
        columns = z + [rng.permutation(20)[each].astype(str) for each in labels]
        rows, order = rng.permutation(n), rng.permutation(len(columns))
        found.append(hf.hsic_test(x[rows], y[rows], given={k: columns[k][rows] for k in order}))
    assert_allclose(found[0].pvalue, found[1].pvalue, rtol=1e-3)
