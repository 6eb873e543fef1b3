"""Every one of many tests equals hsic_test on the same pair."""

import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import hsic_fast as hf
from hsic_fast._many import grid, in_step

pytestmark = pytest.mark.sanitized

OPTIONS = [
    {},
    {"method": "chi2", "engine": "dense"},
    {"method": "gamma"},
    {"method": "spectral"},
    {"method": "permutation", "n_resamples": 49, "rng": 3},
    {"method": "bootstrap", "n_resamples": 49, "rng": 3},
    {"engine": "stream"},
    {"max_rank": 6},
    {"kernel": hf.Laplacian("median")},
    {"kernel": "linear"},
    {"kernel": "distance"},
    {"kernel": lambda rows: reference.gram(rows, rule="median")},
]


def table(n, m, seed=0):
    rng = np.random.default_rng(seed)
    families = itertools.islice(itertools.cycle(reference.FAMILIES), m)
    X = np.column_stack([reference.draw(family, rng, (n, 1)) for family in families])
    X[:, 1] += 0.6 * X[:, 0] ** 2
    return X


def assert_equals_single(many, place, x, y, **options):
    single = hf.hsic_test(x, y, **options)
    assert_allclose(many.statistic[place], single.statistic, rtol=1e-6)
    assert_allclose(many.pvalue[place], single.pvalue, rtol=1e-4, atol=1e-14)
    assert_allclose(many.log_pvalue[place], single.log_pvalue, rtol=1e-5, atol=1e-4)
    assert_allclose(many.correlation[place], single.correlation, atol=1e-6)
    assert many.n[place] == single.n


@pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
@pytest.mark.parametrize("gaps", [False, True])
def test_all_three_functions(options, gaps):
    X, Y = table(140, 6), table(140, 2, seed=1)
    if gaps:
        X[[3, 9, 9], [0, 0, 4]] = Y[5, 1] = np.nan
        options = options | {"nan_policy": "omit"}
    screened, crossed = hf.screen(X, Y, **options), hf.pairwise(X, Y, **options)
    squared, stacked = hf.pairwise(X, **options), hf.batch(X.T, X.T[::-1], **options)
    assert_array_equal(squared.pvalue, squared.pvalue.T)
    for i in range(6):
        assert_equals_single(screened, i, X[:, i], Y, **options)
        assert_equals_single(stacked, i, X[:, i], X[:, 5 - i], **options)
        for j in range(2):
            assert_equals_single(crossed, (i, j), X[:, i], Y[:, j], **options)
        for j in range(i, 6):
            assert_equals_single(squared, (i, j), X[:, i], X[:, j], **options)


def test_precomputed_stacks():
    X = table(30, 3)
    grams = np.array([reference.gram(column) for column in X.T])
    expected = hf.pairwise(X).pvalue
    options = {"kernel": "precomputed"}
    assert_allclose(hf.pairwise(dict(enumerate(grams)), **options).pvalue, expected, rtol=1e-6)
    assert_allclose(hf.batch(grams, grams[[0, 0, 0]], **options).pvalue, expected[0], rtol=1e-6)
    X[4, 0] = np.nan
    got = hf.batch(grams, X.T, kernel=("precomputed", "linear"), nan_policy="omit")
    assert_equals_single(
        got, 0, grams[0], X[:, 0], kernel=("precomputed", "linear"), nan_policy="omit"
    )


@pytest.mark.filterwarnings("ignore:.*constant under the kernel")
@pytest.mark.parametrize(("n", "m"), [(5, 40), (49, 215), (130, 81)])
def test_a_grid_of_many_groups(n, m, instruction_set):
    X = table(n, m)
    X[:, 20], X[:, 21] = 3, np.arange(n) == 2
    ready = [hf.prepare(column) for column in X.T]  # prepared variables are never packed
    options = {"nan_policy": "omit", "engine": "dense"}
    exact = hf.pairwise(ready, **options)
    assert_allclose(exact.log_pvalue[1], hf.screen(X, X[:, 1], **options).log_pvalue, 1e-9, 1e-9)
    X[1, 22] = np.nan
    kept = np.arange(m) != 22
    for first, other in ((0, None), (3, X[:, 3:])):
        got = hf.pairwise(X, other, n_threads=1, **options)
        for name in ("statistic", "log_pvalue"):
            expected = getattr(exact, name)[:, first:][np.ix_(kept, kept[first:])]
            assert_allclose(getattr(got, name)[np.ix_(kept, kept[first:])], expected, 1e-9, 1e-9)
        assert_equals_single(got, (22, 5), X[:, 22], X[:, first + 5], **options)
        assert_array_equal(got.pvalue, hf.pairwise(X, other, n_threads=5, **options).pvalue)


@pytest.mark.heavy
def test_a_grid_of_factors_triangles_and_streams():
    rng = np.random.default_rng(0)
    widths = [1, 8, 1, 8, 1]
    variables = {k: rng.normal(size=(2300, p)) for k, p in enumerate(widths)}
    variables[5] = rng.normal(size=(2300, 300))
    for got in (hf.pairwise(variables), hf.pairwise(variables, dict(variables))):
        assert got.engine == "stream"
        for i, j in [(0, 1), (1, 2), (0, 2), (1, 3), (4, 5), (5, 1)]:
            assert_equals_single(got, (i, j), variables[i], variables[j])


@pytest.mark.parametrize("options", [{}, {"engine": "dense", "refine_below": 0.2, "rng": 0}])
@pytest.mark.filterwarnings("ignore:.*stopped at the cap")
def test_small_working_memory_changes_nothing(options, monkeypatch):
    X = table(130, 23)
    X[7, 11] = np.nan
    options = options | {"nan_policy": "omit", "n_resamples": 99}
    calls = [(hf.pairwise, X), (hf.pairwise, X, X[:, 5:]), (hf.screen, X, X[:, 0])]
    expected = [call(*data, **options).to_frame() for call, *data in calls]
    monkeypatch.setattr(grid, "WORKING_BYTES", 900_000)
    monkeypatch.setattr(in_step, "_BLOCK_BYTES", 5000)
    for (call, *data), frame in zip(calls, expected, strict=True):
        pd.testing.assert_frame_equal(call(*data, **options).to_frame(), frame, check_exact=True)


@pytest.mark.parametrize("library", [pd, pl])
def test_mixed_tables(library):
    X = table(80, 6)
    columns = {
        "level": X[:, 0],
        "kind": np.where(X[:, 0] > 0.5, "high", "low").tolist(),
        "identifier": X[:, 5].astype(int) + 2**62,
        "single": X[:, 2].astype(np.float32),
        "flag": X[:, 4] > 0,
        "more": X[:, 3],
    }
    frame = library.DataFrame(columns)
    got = hf.screen(frame, X[:, 1])
    assert got.names == tuple(columns)
    assert got.kernel[0][:3] == ("gaussian", "discrete", "gaussian")
    for k, column in enumerate(columns.values()):
        assert_equals_single(got, k, column, X[:, 1])
    assert_equals_single(hf.pairwise(frame), (1, 2), columns["kind"], columns["identifier"])
    as_objects = np.array(list(columns.values()), dtype=object).T
    assert_allclose(hf.screen(as_objects, X[:, 1]).pvalue, got.pvalue)


def test_a_list_of_series_is_a_list_of_columns():
    frame = pd.DataFrame(table(30, 5))
    assert_array_equal(hf.pairwise([frame[k] for k in frame]).pvalue, hf.pairwise(frame).pvalue)


def test_groups():
    X = table(60, 5)
    frame, y = pd.DataFrame(X, columns=list("abcde")), X[:, 0] ** 2
    by_label = hf.screen(X, y, groups=["u", "v", "u", "w", "v"])
    by_name = hf.screen(frame, y, groups={"u": ["a", "c"], "v": ["b", "e"], "w": "d"})
    by_index = hf.screen(frame, y, groups=pd.Series(list("vwuvu"), index=list("edcba")))
    for got in (by_label, by_name, by_index):
        assert got.names == ("u", "v", "w")
        for k, columns in enumerate([[0, 2], [1, 4], [3]]):
            assert_equals_single(got, k, X[:, columns], y)


@pytest.mark.parametrize("options", OPTIONS[:8], ids=range(8))
def test_prepared_variables_stand_anywhere(options):
    X = table(140, 3)
    original = X.copy()
    ready = [hf.prepare(column, kernel="laplacian") for column in X.T]
    ready[0] = pickle.loads(pickle.dumps(ready[0]))
    X[:] = 0
    results = [
        (hf.screen(ready, ready[1], **options), 0),
        (hf.pairwise(ready, **options), (0, 1)),
        (hf.batch(ready[:2], ready[1:], **options), 0),
    ]
    for got, place in results:
        assert_equals_single(got, place, *original.T[:2], kernel="laplacian", **options)
        assert_equals_single(got, place, *ready[:2], **options)


def test_a_prepared_variable_loses_the_rows_that_its_partner_lacks():
    x, y = table(50, 2).T
    y[3] = np.nan
    options = {"nan_policy": "omit"}
    assert hf.hsic_test(hf.prepare(x), y, **options) == hf.hsic_test(x, y, **options)
    assert_equals_single(hf.screen(y, hf.prepare(x), **options), 0, y, x, **options)
    with pytest.raises(ValueError, match="x has a missing value"):
        hf.prepare(y)
