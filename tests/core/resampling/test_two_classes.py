"""Lumpy tests against two classes: by counts, by tilted draws, and by listing sets of rows."""

import itertools

import numpy as np
import pytest
import reference as ref
from numpy.testing import assert_allclose
from scipy import special

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore::RuntimeWarning")]


def exact_tail(x, in_class):
    """Over every table of x's distinct rows against the class. The statistic rises with s'HKHs."""
    values, codes, sizes = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    codes, n, m, rest = codes.ravel(), len(x), in_class.sum(), sizes.argmax()
    moving = np.arange(len(sizes)) != rest
    tables = np.zeros((np.prod(sizes[moving] + 1), len(sizes)))
    tables[:, moving] = np.indices(sizes[moving] + 1).reshape(moving.sum(), -1).T
    tables[:, rest] = m - tables.sum(1)
    tables = tables[tables[:, rest] >= 0]
    K = ref.gram(x, "gaussian")
    L = ref.gram(in_class * 1.0, "gaussian")
    # The statistic is a quadratic in a table's counts, so a few random pairings determine it.
    first = np.unique(codes, return_index=True)[1]
    among = K[np.ix_(first, first)]

    def terms(counts):
        return np.column_stack(
            [np.sum(counts @ among * counts, 1), counts @ among @ sizes, counts[:, 0] * 0 + 1]
        )

    orders = [np.random.default_rng(seed).permutation(n) for seed in range(12)]
    seen = np.array([np.bincount(codes, in_class[order], len(sizes)) for order in orders])
    values = [ref.chi2_test(K, L[np.ix_(order, order)], "chi2").statistic for order in orders]
    weights, misfit = np.linalg.lstsq(terms(seen), values, rcond=None)[:2]
    assert misfit < 1e-18
    observed = terms(np.bincount(codes, in_class, len(sizes))[None]) @ weights
    reached = tables[terms(tables) @ weights >= observed - 1e-10]
    return special.comb(sizes, reached).prod(1).sum() / special.comb(n, m)


def marker(rng, carriers, inside, copies=1, n=200, m=40, columns=1):
    x = np.zeros((n, columns))
    values = np.repeat(0.5 + rng.gamma(2, 0.5, (carriers // copies, columns)), copies, axis=0)
    x[m - inside : m - inside + carriers] = rng.permutation(values)
    return x, np.arange(n) < m


@pytest.mark.parametrize(("carriers", "inside"), [(9, 2), (12, 7), (15, 15), (15, 0)])
def test_sets_of_a_few_rows_are_listed_exactly(carriers, inside, instruction_set):
    x, y = marker(np.random.default_rng(inside), carriers, inside)
    result = hf.hsic_test(x, y * 1.0)
    assert result.lumpy and result.pvalue_error < 1e-9
    assert_allclose(result.pvalue, exact_tail(x, y), rtol=1e-7)


@pytest.mark.parametrize("columns", [1, 3])
def test_estimates_keep_their_stated_errors(columns):
    scores = []
    for seed, (carriers, copies) in enumerate([(18, 1), (30, 5), (36, 6)]):
        for inside in range(1, carriers + 1, 3):
            x, y = marker(
                np.random.default_rng([seed, inside]), carriers, inside, copies, 200, 40, columns
            )
            result = hf.hsic_test(x, y * 1.0)
            if result.lumpy and result.pvalue_error > 1e-6:
                scores.append(np.log(result.pvalue / exact_tail(x, y)) / result.pvalue_error)
    assert len(scores) > 20
    assert np.abs(scores).max() < 4 and abs(np.mean(scores)) < 1 and np.std(scores) < 1.5


@pytest.mark.parametrize("inside", [8, 16, 30])
def test_tilted_draws_are_free_of_order_engine_and_threads(inside, instruction_set):
    rng = np.random.default_rng(inside)
    x, y = marker(rng, 35, inside)
    first = hf.hsic_test(x, y)
    assert first.lumpy and not first.capped and 0.01 < first.pvalue_error < 0.2
    rows = rng.permutation(len(y))
    for engine, threads in itertools.product(["dense", "lowrank"], [1, 2]):
        other = hf.hsic_test(~y[rows], 7 * x[rows], engine=engine, n_threads=threads)
        assert_allclose(other.pvalue, first.pvalue, rtol=1e-9)


def test_a_strong_marker_is_not_capped():
    x, y = marker(np.random.default_rng(0), 90, 80, n=1000, m=100)
    result = hf.hsic_test(x, y)
    assert result.lumpy and not result.capped and -230 < result.log_pvalue < -150


@pytest.mark.heavy
def test_a_set_of_rare_variants_reaches_its_pvalue():
    rng = np.random.default_rng(0)
    variants = rng.binomial(2, rng.uniform(1e-4, 1e-3, 50), (5000, 50))
    is_case = 1.5 * variants[:, :25].sum(axis=1) + rng.normal(size=5000) > 2.4
    result = hf.hsic_test(variants, is_case)
    assert result.lumpy and not result.capped and result.pvalue < 1e-8
