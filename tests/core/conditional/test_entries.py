"""Sparse columns and columns of bytes under covariates, which are tested by their entries."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import conditional
from scipy import sparse, special, stats

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:each row is like")]
N = 1003


@functools.cache
def study():
    rng = np.random.default_rng(3)
    z = np.column_stack([rng.normal(size=(N, 2)), rng.integers(0, 5, N)])
    counts = rng.poisson(0.3 * np.exp(0.3 * z[:, 0] + 0.1 * z[:, 2]))
    columns = {
        "genotypes": rng.binomial(2, special.expit(0.2 * z[:, 1] + 0.9)).astype(np.int8) - 1,
        "counts": counts * 1.0,
        "normalised": np.log1p(counts / rng.lognormal(0, 0.3, N)),
    }
    noise = rng.normal(size=(N, 2))
    outcomes = {
        "number": np.sin(z[:, 0]) + 0.1 * counts + noise[:, 0] * (1 + (z[:, 2] > 2)),
        "vector": z[:, :2] + noise,
    }
    return z, columns, outcomes


def stored(column):
    return column[:, None] if column.dtype == np.int8 else sparse.csc_array(column[:, None])


@functools.cache
def expected(kind, outcome, used):
    z, columns, outcomes = study()
    design = conditional.Given(z[:, used], (used.index(2),) if 2 in used else ())
    partner = conditional.residual(design, numbers=outcomes[outcome])
    return conditional.entries_test(design, columns[kind] * 1.0, partner)


@pytest.mark.parametrize(
    ("kind", "outcome", "used"),
    [
        ("genotypes", "number", (0, 1)),
        ("counts", "number", (0, 1, 2)),
        ("normalised", "number", (2,)),
        ("normalised", "vector", (0, 2)),
    ],
)
def test_against_the_reference(kind, outcome, used, instruction_set):
    z, columns, outcomes = study()
    given = pd.DataFrame(z).astype({2: "category"})[list(used)]
    result = hf.screen(stored(columns[kind]), outcomes[outcome], given=given)
    assert "covariate entries" in result.route
    statistic, pvalue = expected(kind, outcome, used)
    assert_allclose(result.statistic, statistic, rtol=1e-5)
    assert_allclose(result.pvalue, pvalue, rtol=1e-4)


@pytest.mark.parametrize("kernel", ["gaussian", "adaptive"])
def test_floats_give_nearly_the_same(kernel):
    z, columns, outcomes = study()
    for column in columns.values():
        test = functools.partial(hf.screen, y=outcomes["number"], given=z[:, 1], kernel=kernel)
        entries, floats = test(stored(column)), test(column[:, None] * 1.0)
        assert "entries" not in floats.route
        assert_allclose(entries.log_pvalue, floats.log_pvalue, rtol=0.1, atol=0.1)


def test_rows_threads_and_neighbours_change_nothing():
    z, columns, outcomes = study()
    X, y = np.column_stack([columns["counts"], columns["normalised"]]), outcomes["number"]
    whole = hf.screen(sparse.csc_array(np.tile(X, 20)), y, given=z, n_threads=2).pvalue
    assert_array_equal(whole[:1], hf.screen(stored(X[:, 0]), y, given=z, n_threads=1).pvalue)
    assert_array_equal(whole, np.tile(whole[:2], 20))
    rows = np.random.default_rng(0).permutation(N)
    moved = hf.screen(sparse.csr_array(X[rows]), y[rows], given=z[rows, ::-1])
    assert_allclose(moved.pvalue, whole[:2], rtol=1e-6)


def test_a_column_with_few_ties_is_tested_as_floats_are():
    z, _, outcomes = study()
    column = np.random.default_rng(1).random(N) * (np.arange(N) % 10 > 0)
    found = [hf.screen(X, outcomes["number"], given=z) for X in (stored(column), column[:, None])]
    assert found[0].route == "features" and found[0].pvalue == found[1].pvalue


def test_constant_and_determined_columns_are_named():
    z, _, outcomes = study()
    X = sparse.csc_array(np.column_stack([np.zeros(N), z[:, 2] == 1]))
    with pytest.warns(RuntimeWarning, match="(?s)column 0 is constant.*determines X column 1"):
        result = hf.screen(X, outcomes["number"], given=z[:, 2].astype(str))
    assert_array_equal(result.pvalue, 1)


@pytest.mark.parametrize(("carriers", "cases"), [(10, 150), (300, 25)])
def test_rare_values_keep_their_evidence(carriers, cases):
    n, both = 2000, min(carriers, cases) * 4 // 5
    z = np.random.default_rng(2).normal(size=(n, 2))
    x, y = np.arange(n) < carriers, np.roll(np.arange(n) < cases, carriers - both)
    exact = stats.hypergeom.sf(both - 1, n, cases, carriers)
    assert exact < 1e-7
    assert 0.2 < hf.screen(stored(x * 1.0), y * 1.0, given=z).pvalue[0] / exact < 20


def test_a_rough_effect_that_both_share_draws_the_warning():
    rng = np.random.default_rng(0)
    z = rng.random((3000, 2))
    patches = rng.normal(size=(25, 25))[tuple((25 * z).astype(int).T)]
    x = rng.binomial(2, special.expit(patches - 1)).astype(np.int8)
    with pytest.warns(RuntimeWarning, match="given"):
        assert hf.screen(stored(x), patches + rng.normal(size=3000), given=z).pvalue < 1e-4


OUTCOMES = {
    "curved": lambda z, noise: 3 * (z[:, 0] + np.tanh(z[:, 1]) + z[:, 1] * z[:, 2] / 2) + noise,
    "spread": lambda z, noise: z[:, 0] ** 2 + np.exp(z[:, 0] / 2) * noise,
    "a step": lambda z, noise: 3 * (z[:, 0] > 0.4) + noise,
    "cases": lambda z, noise: 1.0 * (2 * z[:, 0] + z[:, 1] + noise > 1),
    "rare cases": lambda z, noise: 1.0 * (z[:, 0] + z[:, 1] + noise > 3.5),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_level_where_the_covariates_drive_both(outcome):
    found = []
    for seed in range(10):
        rng = np.random.default_rng([seed, len(outcome)])
        z = rng.normal(size=(3000, 3))
        y = OUTCOMES[outcome](z, rng.normal(size=3000))
        rate = rng.lognormal(-3, 1, 150) * np.exp(0.6 * z[:, :1]) * (1 + (z[:, :1] > 0.4))
        shares = special.expit(rng.normal(-1.5, 1, 150) + 0.5 * z[:, :1] + 0.3 * z[:, 1:2] ** 2)
        for X in (sparse.csc_array(rng.poisson(rate)), rng.binomial(2, shares).astype(np.int8)):
            found.append(hf.screen(X, y, given=z).pvalue)
    assert np.mean(np.array(found) < 0.05) < 0.07 and np.mean(np.array(found) < 0.005) < 0.011
