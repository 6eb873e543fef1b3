"""hsic_score reads each kind of target as it is meant."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast._many import in_step
from hsic_fast.compat.sklearn import hsic_score

N = 260
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, 4))
LETTERS = RNG.permutation(np.arange(N) % 26)
OUTPUTS = np.column_stack([np.digitize(X[:, 2], [-0.5, 0.5]), RNG.integers(0, 5, (N, 7))])
LABELS = np.column_stack([X[:, 2] > 0, RNG.random((N, 19)) < 0.5]).astype(int)


def pvalues(y, **options):
    return hsic_score(X, y, **options)[1]


def as_classes(y, **options):
    return hf.screen(X, y, kernel=("gaussian", "discrete"), **options).pvalue


def selected(X, y, **options):
    selection = pytest.importorskip("sklearn.feature_selection")
    selector = selection.SelectKBest(partial(hsic_score, **options), k=1)
    return pickle.loads(pickle.dumps(selector)).fit(X, y).get_support(indices=True).item()


@pytest.mark.parametrize("y", [LABELS, OUTPUTS, LABELS > 0, sparse.csr_matrix(LABELS)])
@pytest.mark.parametrize("options", [{}, {"kernel": "adaptive"}, {"target": "classes"}])
def test_several_labels_or_outputs_find_their_feature(y, options):
    assert selected(X, y, **options) == 2
    assert pvalues(y, **options)[2] < 1e-8


def test_rows_of_classes_are_as_alike_as_the_columns_that_they_share():
    mismatches = (OUTPUTS[:, None] != OUTPUTS).sum(axis=2)
    kernel = ("gaussian", hf.Gaussian(metric="precomputed"))
    expected = hf.screen(X, np.sqrt(mismatches), kernel=kernel).pvalue
    words = np.array(list("qwert"))[OUTPUTS]
    for y in (
        OUTPUTS,
        np.array([7, 0, 90, 3, -4])[OUTPUTS] + 100 * np.arange(8),
        words,
        pd.DataFrame(OUTPUTS).astype("category"),
        pd.DataFrame(OUTPUTS).assign(first=words[:, 0]).drop(columns=0),
        pl.DataFrame(OUTPUTS),
        xr.Dataset({k: ("row", column) for k, column in enumerate(OUTPUTS.T)}),
        sparse.csr_array(OUTPUTS),
    ):
        assert_allclose(pvalues(y), expected, rtol=1e-3)
    assert_allclose(pvalues(OUTPUTS / 2, target="classes"), expected, rtol=1e-3)
    assert_allclose(pvalues(2 * LABELS - 1), hf.screen(X, LABELS).pvalue, rtol=1e-3)


def test_one_hot_classes_are_those_classes():
    expected = reference.chi2_test(reference.gram(X[:, 2]), reference.gram(LETTERS, "discrete"))
    assert pvalues(np.eye(26, dtype=int)[LETTERS])[2] == pytest.approx(expected.pvalue, rel=1e-4)


def test_26_classes():
    for y in (
        pd.Series(LETTERS, dtype="category"),
        pa.array(LETTERS).dictionary_encode(),
        LETTERS.astype(str),
    ):
        assert_allclose(pvalues(y), as_classes(LETTERS))
    # A selector hands a category on as bare integers. As numbers, they would favour the trend.
    features = X + np.outer(LETTERS % 2, [0, 3, 0, 0]) + np.outer(LETTERS, [0.05, 0, 0, 0])
    with pytest.warns(RuntimeWarning, match="26 distinct integers.*taken as classes.*target="):
        assert selected(features, pd.Series(LETTERS, dtype="category")) == 1
    assert selected(features, LETTERS, target="classes") == 1
    assert selected(features, LETTERS, target="numbers") == 0


def test_integers_that_measure_something_stay_numbers():
    counts, amounts = RNG.poisson(40, N), RNG.integers(0, 10_000, N)
    with pytest.warns(RuntimeWarning, match="taken as numbers"):
        assert_array_equal(pvalues(counts), hf.screen(X, counts).pvalue)
    beside = np.column_stack([amounts, 2000 * LABELS[:, 0]])
    for y in (amounts, beside, OUTPUTS[:, 0] * 1.0, OUTPUTS * 1.0, LETTERS.astype("m8[D]")):
        assert_array_equal(pvalues(y), hf.screen(X, y).pvalue)


@pytest.mark.parametrize("dtype", ["Int64", "UInt8", "int32[pyarrow]"])
def test_nullable_integers_stay_classes_when_a_selector_makes_them_floats(dtype):
    selection = pytest.importorskip("sklearn.feature_selection")

    def through_selector(y):
        return selection.SelectKBest(hsic_score, k=1).fit(X, y).pvalues_

    y = OUTPUTS[:, 1]
    assert_allclose(through_selector(pd.Series(y, dtype=dtype)), as_classes(y))
    assert_allclose(through_selector(pd.DataFrame(OUTPUTS, dtype=dtype)), pvalues(OUTPUTS))
    with pytest.warns(RuntimeWarning, match="26 distinct integers.*taken as classes"):
        assert_allclose(through_selector(pd.Series(LETTERS, dtype=dtype)), as_classes(LETTERS))
    for floats in (y * 1.0, pd.Series(y * 1.0)):
        assert_array_equal(through_selector(floats), hf.screen(X, y * 1.0).pvalue)


def test_the_target_can_be_stated():
    y = OUTPUTS[:, 1]
    for held in (y, pd.Series(y, dtype="category")):
        assert_allclose(pvalues(held, target="numbers"), hf.screen(X, y).pvalue)
    assert_allclose(pvalues(y / 3, target="classes"), as_classes(y))
    expected = hf.screen(X, y, kernel=("laplacian", "discrete")).pvalue
    assert_array_equal(pvalues(y, target="classes", kernel="laplacian"), expected)
    assert_array_equal(pvalues(y, kernel="laplacian"), hf.screen(X, y, kernel="laplacian").pvalue)


def test_classes_with_gaps():
    gaps = np.arange(N) % 50 == 0
    y = np.ma.array(OUTPUTS[:, 1], mask=gaps)
    for held in (y, y.tolist(), pd.array(y.tolist(), "Int64"), pl.Series(y.tolist())):
        assert_allclose(pvalues(held, nan_policy="omit"), as_classes(y, nan_policy="omit"))
    for column in (0, 1):
        frame = pd.DataFrame({0: LABELS[:, 0], 1: OUTPUTS[:, 1]}, dtype="Int64")
        frame.loc[gaps, column] = pd.NA
        expected = hsic_score(X[~gaps], frame[~gaps])[1]
        assert_allclose(pvalues(frame, nan_policy="omit"), expected, rtol=1e-3)
        with pytest.raises(ValueError, match="y has a missing value .* row 0"):
            pvalues(frame)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (LETTERS, {"target": "multiclass"}, "target must be one of"),
        (LETTERS.astype(str), {"target": "numbers"}, "y holds text"),
        (LETTERS, {"target": "classes", "kernel": ("linear",) * 2}, "kernel must be X's alone"),
        (hf.prepare(X), {"target": "classes"}, "does not apply"),
        (np.where(OUTPUTS, OUTPUTS, np.inf), {"target": "classes"}, "y has an infinite value"),
        (X[:, 0], {"keep_below": 0.01}, "keep_below drops columns"),
        (pd.DataFrame(OUTPUTS)[::-1], {}, "different pandas indexes"),
    ],
)
def test_errors(y, options, message):
    with pytest.raises(ValueError, match=message):
        hsic_score(pd.DataFrame(X), y, **options)


@pytest.mark.parametrize(
    ("hold", "name"),
    [
        (np.asarray, "37"),
        (sparse.csr_array, "37"),
        (sparse.csc_matrix, "37"),
        (lambda values: pd.DataFrame(values).add_prefix("g"), "'g37'"),
        (lambda values: pa.table({f"g{k}": v for k, v in enumerate(values.T)}), "'g37'"),
    ],
)
def test_warnings_and_errors_name_the_column_of_the_whole_table(hold, name, monkeypatch):
    monkeypatch.setattr(in_step, "_block_size", lambda *_: 8)
    values = np.random.default_rng(1).normal(size=(N, 40))
    values[:, 37] = 0
    with pytest.warns(RuntimeWarning, match=f"^X column {name} is constant"):
        hsic_score(hold(values), X[:, 0])
    values[3:, 37] = np.nan
    with pytest.warns(RuntimeWarning, match=f"some tests of X column {name} have too few"):
        hsic_score(hold(values), X[:, 0], nan_policy="omit")
    with pytest.raises(ValueError, match=f"^X column {name} has a missing value"):
        hsic_score(hold(values), X[:, 0])
