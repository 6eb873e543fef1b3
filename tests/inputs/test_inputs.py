"""Awkward input gives the right answer, and bad input a clear error."""

import datetime
import decimal
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import sparse

import hsic_fast as hf

pytestmark = pytest.mark.sanitized

RNG = np.random.default_rng(0)
COUNTS = RNG.integers(0, 9, 60)
X = COUNTS.astype(float)
Y = 0.2 * X + RNG.normal(size=60)
WORDS = np.array(list("abcdefghi"))[COUNTS]
TIMES = np.datetime64("2026-01-01", "ns") + COUNTS.astype("m8[ns]")


def with_value(values, value):
    changed = np.array(values, dtype=None if isinstance(value, float) else object)
    changed[3] = value
    return changed


@pytest.mark.parametrize(
    "x",
    [
        COUNTS.tolist(),
        COUNTS.astype(np.int8) * 15,
        COUNTS.astype(np.uint8) * 31,
        COUNTS.astype(np.float16),
        COUNTS.astype(np.float32),
        COUNTS.astype(np.longdouble),
        COUNTS.astype(">f8"),
        COUNTS + 2**62,
        (COUNTS - 4) * (2**61 - 1),
        COUNTS.astype(np.uint64) + np.uint64(2**63 + 1),
        [10**30 + int(count) for count in COUNTS],
        [decimal.Decimal(int(count)) for count in COUNTS],
        X + 1e15,
        X * 5e-324 * 1024,
        (X - 4) * 4e307,
        np.column_stack([np.full(60, 1e170), X * 1e-170]),
        np.repeat(X, 3)[::3],
        X[::-1].copy()[::-1],
        np.frombuffer(b"\0" + X.tobytes(), offset=1),
        X.reshape(60, 1, 1),
        np.ma.array(X),
        TIMES,
        pd.Series(TIMES).dt.tz_localize("UTC"),
        pd.Series(COUNTS + 2**62, dtype="Int64"),
        pd.Series(X, dtype="Float32"),
        pd.Series(X, dtype="float64[pyarrow]"),
        pd.DataFrame({"a": COUNTS + 2**62, "b": 1.5, "c": True}),
        pd.Index(X),
        [2**63 - 4 + int(count) for count in COUNTS],
        [datetime.timedelta(days=int(count)) for count in COUNTS],
        [datetime.time(int(count)) for count in COUNTS],
        pd.Series([pd.Period("2026-01") + int(count) for count in COUNTS]),
        pd.Series([datetime.date(2026, 1, 1 + count) for count in COUNTS], dtype="date32[pyarrow]"),
        pl.Series(COUNTS, dtype=pl.Int128),
        pl.Series(COUNTS),
        pl.DataFrame({"a": X, "b": [1] * 60}),
    ],
    ids=lambda x: f"{type(x).__name__}-{getattr(x, 'dtype', '')}",
)
@pytest.mark.parametrize("kernel", ["gaussian", hf.Laplacian("median"), "discrete"])
def test_every_way_to_hold_the_same_numbers(x, kernel):
    expected = hf.hsic_test(X, Y, kernel=(kernel, "gaussian"))
    assert_allclose(hf.hsic_test(x, Y, kernel=(kernel, "gaussian")).pvalue, expected.pvalue, 1e-6)


@pytest.mark.parametrize(
    "x",
    [
        WORDS,
        WORDS.tolist(),
        WORDS.astype(object),
        WORDS.astype("S"),
        pd.Series(WORDS, dtype="string"),
        pd.Categorical(COUNTS),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(COUNTS).dictionary_encode())),
        pd.Series(COUNTS, dtype="category"),
        pd.DataFrame({"a": WORDS, "b": "same"}),
        pl.Series(WORDS.tolist(), dtype=pl.Categorical),
    ],
    ids=lambda x: type(x).__name__,
)
def test_labels_get_the_discrete_kernel(x):
    got = hf.hsic_test(x, Y)
    assert got.kernel == ("discrete", "gaussian")
    expected = reference.chi2_test(reference.gram(X, "discrete"), reference.gram(Y))
    assert_allclose(got.pvalue, expected.pvalue, rtol=1e-5)


def test_huge_identifiers_stay_distinct():
    identifiers = np.where(COUNTS == 0, 0, COUNTS + 2**62)
    kernel = ("discrete", "gaussian")
    assert_allclose(*(hf.hsic_test(x, Y, kernel=kernel).pvalue for x in (identifiers, X)))


@pytest.mark.parametrize("rule", ["trace", "median", "dhsic"])
def test_labels_split_50_to_200(rule):
    labels = np.arange(250) < 50
    y = np.random.default_rng(0).normal(size=250) + 0.5 * labels
    expected = reference.chi2_test(reference.gram(labels, "discrete"), reference.gram(y, rule=rule))
    assert_allclose(hf.hsic_test(labels, y, kernel=hf.Gaussian(rule)).pvalue, expected.pvalue, 1e-4)


def test_the_median_rule_survives_a_sentinel_value():
    got, expected = (
        hf.hsic_test(np.append(v, X[1:]), Y, kernel=hf.Gaussian("median")) for v in (1e250, 1e6)
    )
    assert_allclose([got.pvalue, *got.bandwidth], [expected.pvalue, *expected.bandwidth])


def test_read_only_memory_maps_work_and_inputs_stay_unchanged(tmp_path):
    x, y = reference.dependent_pair(0, 50, 3)
    np.save(tmp_path / "x.npy", np.asfortranarray(x))
    before = y.copy()
    assert hf.hsic_test(np.load(tmp_path / "x.npy", mmap_mode="r"), y) == hf.hsic_test(x, y)
    assert np.array_equal(y, before)


MISSING = [
    with_value(X, np.nan),
    with_value(X, None),
    np.ma.array(COUNTS, mask=np.arange(60) == 3),
    pd.Series(with_value(COUNTS, pd.NA), dtype="Int64"),
    pd.Series(with_value(COUNTS > 4, pd.NA), dtype="boolean"),
    pd.Series(with_value(WORDS, None), dtype="category"),
    with_value(WORDS, None).tolist(),
    [*WORDS[:3], float("nan"), *WORDS[4:]],
    np.where(np.arange(60) == 3, np.datetime64("NaT", "ns"), TIMES),
    pl.Series(with_value(COUNTS, None).tolist()),
    pd.Series(
        pa.array(COUNTS.astype("i4"), pa.date32(), np.arange(60) == 3), dtype="date32[pyarrow]"
    ),
    np.column_stack([X, with_value(X, np.nan)]),
]


@pytest.mark.parametrize("y", MISSING, ids=lambda y: type(y).__name__)
def test_missing_values(y):
    with pytest.raises(ValueError, match=r"^y has a missing value.*row 3.*nan_policy"):
        hf.hsic_test(Y, y)
    rows = [k for k in range(60) if k != 3]
    kept = [y[k] for k in rows] if isinstance(y, list) else y[rows]
    got = hf.hsic_test(Y, y, nan_policy="omit")
    assert got.n == 59
    assert_allclose(got.pvalue, hf.hsic_test(Y[rows], kept).pvalue)


def test_a_gram_matrix_loses_rows_and_columns():
    K, y = reference.gram(X), with_value(Y, np.nan)
    got = hf.hsic_test(K, y, kernel=("precomputed", "gaussian"), nan_policy="omit")
    kept = np.delete(np.delete(K, 3, 0), 3, 1)
    assert got == hf.hsic_test(kept, np.delete(y, 3), kernel=("precomputed", "gaussian"))


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (with_value(X, np.inf), {}, "x has an infinite value .* row 3"),
        (with_value(X, -np.inf), {"nan_policy": "omit"}, "x has an infinite value"),
        (with_value(X, np.inf), {"kernel": "discrete"}, "x has an infinite value"),
        (np.full(60, np.nan), {"nan_policy": "omit"}, "at least 4 complete rows"),
        (X[:-1], {}, "x and y must have the same number of rows.* 59 and 60"),
        (X + 1j, {}, "x holds complex"),
        (with_value(X, 1j), {}, "x holds complex"),
        (with_value(X, "n/a"), {}, "x mixes numbers and text: row 3 is 'n/a'"),
        (
            pd.DataFrame({"a": X, "b": WORDS}),
            {"kernel": "distance"},
            "x has both numeric and label",
        ),
        (WORDS, {"kernel": "linear"}, "x holds labels"),
        (np.empty((60, 0)), {}, "x has no columns"),
        ([[1, 2], [3]], {}, "x has rows of different lengths"),
        (pd.Series([[1, 2]] * 60), {}, "x holds lists"),
        (3.0, {}, "x must be an array"),
        (None, {}, "x must be an array"),
        (sparse.eye(60) * 1j, {}, "x holds complex"),
        (np.zeros(60, "i4,f8"), {}, "x has dtype"),
        (np.tri(60), {"kernel": ("precomputed", "linear")}, "x has a Gram .* not symmetric"),
        (np.diag(with_value(X, np.nan)), {"kernel": ("precomputed", "linear")}, "x has a missing"),
        (
            -np.eye(60) + np.outer(Y, Y) / 99,
            {"kernel": ("precomputed", "linear"), "method": "gamma"},
            "x .* not positive",
        ),
        (X, {"kernel": "precomputed"}, "x must be a square"),
        (X, {"kernel": lambda rows: rows}, "kernel's result for x must be a 60 × 60"),
        (X, {"kernel": lambda rows: rows @ rows.T * np.nan}, "kernel's result for x holds NaN"),
        (X, {"kernel": "rbf"}, "kernel must be one of"),
        (X, {"kernel": 3}, "kernel must be a name"),
        (X, {"kernel": ("linear",) * 3}, "kernel must be one kernel or 2"),
        (X, {"method": "exact"}, "method must be one of"),
        (X, {"method": ["chi2"]}, "method must be one of"),
        (X, {"engine": "gpu"}, "engine must be one of"),
        (X, {"nan_policy": "propagate"}, "nan_policy must be one of"),
        (X, {"n_threads": 0}, "n_threads must be a positive integer"),
        (X, {"n_resamples": 1.5}, "n_resamples must be a positive integer"),
        (X, {"max_rank": True}, "max_rank must be a positive integer"),
        (X, {"max_rank": 5, "engine": "dense"}, "max_rank caps the lowrank engine"),
        (X, {"method": "permutation", "rng": "seed"}, "rng must be"),
        (X, {"method": "permutation", "engine": "stream"}, "engine 'stream' stores no matrix"),
    ],
)
def test_errors_name_the_argument_and_the_cause(x, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hf.hsic_test(x, Y, **options)


@pytest.mark.parametrize(("n", "method"), [(0, "chi2"), (3, "chi2-perm"), (5, "gamma")])
def test_too_few_rows(n, method):
    with pytest.raises(ValueError, match=f"x and y must have at least . rows.*n = {n}"):
        hf.hsic_test(X[:n], Y[:n], method=method)


@pytest.mark.parametrize("bandwidth", [0, -1, np.nan, np.inf, "scott", None, True])
def test_bad_bandwidths(bandwidth):
    with pytest.raises((TypeError, ValueError), match="bandwidth must be"):
        hf.Gaussian(bandwidth)


def test_pandas_rows_are_not_paired_across_different_indexes():
    x, y = pd.Series(X), pd.Series(Y)
    assert hf.hsic_test(x, y) == hf.hsic_test(X, Y)
    for other in (x, hf.prepare(x), hf.Curves(pd.DataFrame({0: X, 1: X}), [0, 1])):
        with pytest.raises(ValueError, match="x and y have different pandas indexes"):
            hf.hsic_test(other, y[::-1])


@pytest.mark.parametrize("method", ["chi2-perm", "chi2", "gamma", "spectral", "permutation"])
@pytest.mark.parametrize("engine", ["dense", "lowrank"])
@pytest.mark.parametrize(
    "x", [np.full(60, 0.1), np.eye(60), ["a"] * 60, np.arange(60).astype(str)], ids=range(4)
)
def test_a_constant_variable_gives_one_and_one_warning(x, method, engine):
    with pytest.warns(RuntimeWarning, match="x is constant") as caught:
        got = hf.hsic_test(x, Y, method=method, engine=engine)
    assert [warning.filename for warning in caught] == [__file__]
    assert (got.pvalue, got.log_pvalue, got.correlation) == (1, 0, 0)
    assert got.null.sf(got.statistic) == 1
    assert np.isfinite([got.statistic, got.critical_value()]).all()


def test_a_statistic_that_no_pairing_changes():
    assert hf.hsic_test(np.arange(60) == 0, np.arange(60) % 2).pvalue == 1


def test_curves_use_the_trapezoid_norm():
    rng = np.random.default_rng(0)
    grid, values = np.sort(rng.random(12)), rng.normal(size=(60, 12, 2)) + Y[:, None, None] / 3
    squares = ((values[:, None] - values) ** 2).sum(axis=3)
    K = np.exp(-((squares[..., 1:] + squares[..., :-1]) / 2 @ np.diff(grid)) / 2)
    curves = pickle.loads(pickle.dumps(hf.Curves(values, grid)))
    got = hf.hsic_test(curves, Y, kernel=(hf.Gaussian(1), "gaussian"))
    assert_allclose(got.pvalue, reference.chi2_test(K, reference.gram(Y)).pvalue, rtol=1e-5)


@pytest.mark.parametrize(
    ("shape", "grid", "message"),
    [
        ((9, 3), [0, 2, 1], "grid must be strictly increasing.*position 2"),
        ((9, 3), [0, 1, 1], "grid must be strictly increasing"),
        ((9, 3), [0, 1], "grid must be 3 numbers"),
        ((9, 3), [0, 1, np.nan], "grid must hold"),
        ((9, 1), [0], "grid must hold two or more"),
        ((9,), [0, 1], "values must have shape"),
    ],
)
def test_bad_curves(shape, grid, message):
    with pytest.raises(ValueError, match=message):
        hf.Curves(np.zeros(shape), grid)


def test_small_series_give_the_arrays_result_and_keep_the_index_check():
    x, y = np.random.default_rng(0).normal(size=(2, 50))
    labels = [f"row{k}" for k in range(50)]
    left, right = pd.Series(x, labels), pd.Series(y, labels)
    expected = hf.hsic_test(x, y)
    for pair in ((left, right), (left, y), (x, right), (left.astype("Float64"), right)):
        assert hf.hsic_test(*pair).pvalue == expected.pvalue
    with pytest.raises(ValueError, match="different pandas indexes"):
        hf.hsic_test(left, right.iloc[::-1])
    assert hf.hsic_test(left.round().astype("category"), right).kernel[0] == "discrete"


@pytest.mark.parametrize(("method", "fewest"), [("chi2-perm", 4), ("gamma", 6)])
def test_the_fewest_complete_rows_are_still_tested(method, fewest):
    x = np.where(np.arange(60) < fewest, Y**2, np.nan)
    got = hf.screen(x, Y, method=method, nan_policy="omit")
    expected = hf.hsic_test(x[:fewest], Y[:fewest], method=method)
    assert_allclose([got.statistic[0], got.pvalue[0]], [expected.statistic, expected.pvalue])


@pytest.mark.parametrize("method", ["chi2-perm", "chi2-tail", "gamma"])
def test_small_results_share_nothing_and_match_those_of_lists(method):
    """Lists take the general route. Each size takes another engine, and each comes twice."""
    rng = np.random.default_rng(0)
    pairs = [rng.normal(size=(2, n)) for n in (20, 150, 21, 151)]
    results = [hf.hsic_test(x, y, method=method) for x, y in pairs]
    for result, (x, y) in zip(results, pairs, strict=True):
        expected = hf.hsic_test(x.tolist(), y.tolist(), method=method)
        assert vars(result) == vars(expected) and vars(result.null) == vars(expected.null)
        assert (result.pvalue, result.null.std) == (expected.pvalue, expected.null.std)


def test_small_prepared_variables_name_their_own_kernels():
    prepared = hf.prepare(Y, kernel="laplacian")
    assert hf.hsic_test(prepared, Y**2).kernel == ("laplacian", "gaussian")
    assert hf.hsic_test(Y**2, prepared).kernel == ("gaussian", "laplacian")


def test_a_float_equal_to_the_default_number_of_resamples_is_refused():
    with pytest.raises(TypeError, match="n_resamples"):
        hf.hsic_test(Y, Y**2, n_resamples=9999.0)
