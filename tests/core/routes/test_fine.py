"""Adaptive(fine=True)."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import adaptive
from scipy import sparse

import hsic_fast as hf

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:each row is like")]
FINE = hf.Adaptive(fine=True)


def board(places, period):
    return np.sign(np.sin(2 * np.pi * places / period).prod(axis=1))


@pytest.mark.parametrize("engine", ["auto", "stream"])
@pytest.mark.parametrize("widths", [(1, 1), (1, 2), (2, 2), (2, 9)])
def test_against_the_reference(widths, engine, instruction_set):
    rng = np.random.default_rng(sum(widths))
    x, y = (1e3 * rng.random((270, p)) for p in widths)
    x[:, 0] += 150 * np.sin(y[:, 0] / 8)
    result = hf.hsic_test(x, y, kernel=FINE, engine=engine)
    expected = adaptive.adaptive_test(adaptive.with_fine_views(x), adaptive.with_fine_views(y))
    assert len(result.parts) == (8 if 9 in widths else 11)
    assert_allclose([part.pvalue for part in result.parts], expected.parts, rtol=1e-4)
    assert_allclose([part.weight for part in result.parts], expected.weights)
    assert_allclose(result.pvalue, expected.pvalue, rtol=1e-4)


def test_distances_give_what_their_points_do():
    x, y = np.random.default_rng(0).random((2, 200, 2))
    by_points = hf.hsic_test(x, y, kernel=(FINE, "gaussian")).parts
    measured = hf.Adaptive(metric=lambda a, b: np.hypot(*(a - b)), fine=True)
    by_distances = hf.hsic_test(x, y, kernel=(measured, "gaussian")).parts
    assert [part.name for part in by_distances[-3:]] == [f"fine {k}/gaussian" for k in (1, 2, 3)]
    for one, other in zip(by_points[-3:], by_distances[-3:], strict=True):
        assert_allclose([one.pvalue, *one.bandwidth], [other.pvalue, *other.bandwidth], rtol=1e-6)


@pytest.mark.heavy
def test_it_finds_a_checkerboard_that_the_usual_views_miss():
    rng = np.random.default_rng(1)
    places = np.argwhere(np.ones((50, 50))) / 50 + 0.01
    X = sparse.csc_array(rng.poisson(0.45 + 0.4 * board(places, 1 / 8)[:, None], (2500, 20)))
    assert (hf.screen(X, places, kernel=FINE).pvalue < 1e-3).all()
    assert (hf.screen(X, places, kernel="adaptive").pvalue > 1e-3).all()


def test_variables_with_no_fine_detail_keep_their_pvalues():
    rng = np.random.default_rng(2)
    x, y = rng.poisson(3, 300) * 1.0, rng.normal(size=(300, 10))
    for column in (x, rng.random(300) * (x > 3), x.astype(str)):
        assert hf.hsic_test(column, y, kernel=FINE).pvalue == pytest.approx(
            hf.hsic_test(column, y, kernel="adaptive").pvalue, rel=1e-12
        )


def test_every_function_and_storage_agrees():
    rng = np.random.default_rng(3)
    X, places = rng.random((240, 3)) * (rng.random((240, 3)) < [0.3, 0.7, 1]), rng.random((240, 2))
    single = [hf.hsic_test(column, places, kernel=FINE).pvalue for column in X.T]
    assert_allclose(hf.screen(sparse.csc_array(X), places, kernel=FINE).pvalue, single, rtol=1e-5)
    prepared = pickle.loads(pickle.dumps(hf.prepare(places, kernel=FINE)))
    assert_allclose(hf.screen(X, prepared, kernel=FINE).pvalue, single, rtol=1e-5)
    assert len(hf.hsic_test(X[:, 0], prepared, kernel="adaptive").parts) == 8
    pairs = hf.pairwise(X, kernel=FINE)
    parts = {part.name: part.pvalue for part in pairs.parts}
    assert_array_equal(parts["wide/fine 2"], parts["fine 2/wide"].T)
    assert_allclose(pairs.pvalue[1, 2], hf.hsic_test(*X.T[1:], kernel=FINE).pvalue, rtol=1e-5)
    assert hf.pairwise(X, kernel=FINE, keep_below=1).index.shape == (3, 2)
    permuted = hf.hsic_test(
        X[:, 2], places, kernel=FINE, method="permutation", n_resamples=199, rng=0
    )
    assert abs(permuted.pvalue - single[2]) < 0.25


def test_refusals():
    with pytest.raises(TypeError, match="fine must be True or False"):
        hf.Adaptive(fine="yes")
    x, y, z = np.random.default_rng(0).random((3, 100))
    with pytest.raises(ValueError, match=r"given= does not work with Adaptive\(fine=True\)"):
        hf.hsic_test(x, y, given=z, kernel=FINE)
    assert (repr(FINE), repr(hf.Adaptive())) == ("Adaptive(fine=True)", "Adaptive()")


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["grid", "scattered", "line"])
def test_level(layout):
    found = []
    for seed in range(4):
        rng = np.random.default_rng([seed, len(layout)])
        places = rng.random((900, 1 if layout == "line" else 2))
        places = np.argwhere(np.ones((30, 30))) * 1.0 if layout == "grid" else places
        counts = rng.poisson(rng.uniform(0.03, 0.2, 500), (900, 500))
        for X in (sparse.csc_array(counts), rng.normal(size=(900, 25))):
            found += [*hf.screen(X, places, kernel=FINE).pvalue]
    assert np.mean(np.array(found) < 0.05) < 0.062 and np.mean(np.array(found) < 0.005) < 0.01
