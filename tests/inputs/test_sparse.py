"""Sparse matrices and AnnData give the results of their dense values."""

import copy
import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from processes import run_python
from scipy import sparse

import hsic_fast as hf
from hsic_fast._inputs import compact, products, slabs
from hsic_fast._inputs.samples import read_sample
from hsic_fast._inputs.sparse import check_sparse
from hsic_fast.compat.sklearn import hsic_score

pytestmark = [pytest.mark.sanitized, pytest.mark.filterwarnings("ignore:.*future.infer_string")]

N = 48
RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(2, (N, 13)) * (RNG.random((N, 13)) < 0.6)
Y = COUNTS[:, 2] + RNG.normal(size=N)
WIDE = RNG.gamma(2, size=(N, 150)) * (RNG.random((N, 150)) < 0.15)
WIDE[:, 0] = np.maximum(Y, 0)
WIDE[7], WIDE[20:23] = WIDE[3], 0


def assert_same(got, expected):
    assert_allclose(got.pvalue, expected.pvalue, rtol=1e-4)
    assert_allclose(got.statistic, expected.statistic, rtol=1e-6)
    assert_array_equal(got.n, expected.n)
    assert got.kernel == expected.kernel


def untidy(dense, kind, index_dtype=np.int32):
    """In no order, with each value split in two, and with some stored zeros."""
    rng = np.random.default_rng(1)
    rows, columns = np.nonzero((dense != 0) | (rng.random(dense.shape) < 0.1))
    values = dense[rows, columns]
    order = rng.permutation(2 * len(values))
    data = np.concatenate([values - 1.0, np.ones(len(values))])[order]
    rows, columns = (np.tile(each, 2)[order].astype(index_dtype) for each in (rows, columns))
    if kind == "coo":
        return sparse.coo_array((data, (rows, columns)), dense.shape)
    major, minor = (rows, columns) if kind == "csr" else (columns, rows)
    order = np.argsort(major, kind="stable")
    starts = np.searchsorted(major[order], np.arange(dense.shape[kind == "csc"] + 1))
    arrays = data[order], minor[order], starts.astype(index_dtype)
    return getattr(sparse, f"{kind}_array")(arrays, dense.shape)


FORMS = {
    name: getattr(sparse, name)
    for name in ("csr_array", "csr_matrix", "csc_array", "csc_matrix", "coo_matrix")
    + ("bsr_array", "lil_matrix", "dok_array", "dia_array")
}
FORMS |= {
    f"untidy {kind} {dtype.__name__}": lambda dense, k=kind, d=dtype: untidy(dense, k, d)
    for kind in ("csr", "csc", "coo")
    for dtype in (np.int32, np.int64)
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """So that these small matrices take several slabs, and several blocks of products."""
    monkeypatch.setattr(slabs, "SLAB_BYTES", 1500)
    monkeypatch.setattr(products, "_BLOCK_ENTRIES", 500)
    monkeypatch.setattr("hsic_fast._many.in_step._BLOCK_BYTES", 8 * N * 4)


@pytest.mark.parametrize("form", FORMS)
def test_every_format_in_every_function(form):
    X = FORMS[form](COUNTS)
    before = copy.deepcopy(vars(X))
    assert_same(hf.screen(X, Y), hf.screen(COUNTS, Y))
    assert_same(hf.pairwise(X), hf.pairwise(COUNTS))
    assert_same(hf.hsic_test(X, Y), hf.hsic_test(COUNTS, Y))
    groups = {"a": [12, 0, 5], "b": [5], "c": [3, 3, 9, 1]}
    assert_same(hf.screen(X, Y, groups=groups), hf.screen(COUNTS, Y, groups=groups))
    ys = np.tile(Y, (13, 1))
    assert_same(hf.batch(FORMS[form](COUNTS.T), ys), hf.batch(COUNTS.T, ys))
    np.testing.assert_equal(vars(X), before)


@pytest.mark.parametrize("form", ["csr_array", "untidy csr int32", "csc_array", "coo_matrix"])
def test_columns_can_be_read_in_any_order(form):
    dense = np.column_stack([np.zeros(N), WIDE[:, :40], np.zeros((N, 2))]).round()
    reader = slabs.ColumnReader(check_sparse(FORMS[form](dense), "x"))
    for start, stop in [(0, 1), (41, 43), (5, 30), (6, 8), (30, 42), (2, 3), (0, 43)]:
        assert_array_equal(reader.read(start, stop).dense("x").T, dense[:, start:stop])


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i8", "u8", "f4", "g"])
def test_dtypes(dtype):
    dense = COUNTS.astype(dtype)
    assert_same(hf.screen(sparse.csr_array(dense), Y), hf.screen(dense.astype(float), Y))


def test_integers_beyond_doubles_stay_distinct():
    dense = np.where(COUNTS > 0, COUNTS + 2**60, 0)
    kernel = ("discrete", "gaussian")
    expected = hf.screen(COUNTS, Y, kernel=kernel)
    assert_same(hf.screen(sparse.csr_array(dense), Y, kernel=kernel), expected)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "chi2-tail", "kernel": "adaptive"},
        {"kernel": "discrete"},
        {"kernel": hf.Gaussian("median", scale="rank")},
        {"kernel": hf.Laplacian(metric="cityblock")},
        {"kernel": lambda rows: np.exp(-np.abs(rows - rows.T))},
        {"method": "spectral"},
        {"method": "permutation", "n_resamples": 99, "rng": 0},
    ],
)
def test_options_with_missing_values_and_a_sparse_outcome(options):
    dense, y = COUNTS.astype(float), COUNTS[:, 2] + COUNTS[:, 3] * 1.0
    dense[[4, 9], [1, 6]], y[30] = np.nan, np.nan
    got = hf.screen(sparse.csr_array(dense), sparse.coo_array(y), nan_policy="omit", **options)
    assert_same(got, hf.screen(dense, y, nan_policy="omit", **options))


def test_other_functions():
    X, column = sparse.csr_array(WIDE), sparse.csc_array(COUNTS[:, [2]])
    assert hf.hsic(X, column) == pytest.approx(hf.hsic(WIDE, COUNTS[:, 2]), rel=1e-6)
    got, expected = hf.effect(X, Y), hf.effect(WIDE, Y)
    assert got.estimate == pytest.approx(expected.estimate, rel=1e-6)
    assert got.standard_error == pytest.approx(expected.standard_error, rel=1e-4)
    for kernel in ("gaussian", "linear", "distance"):
        options = {"kernel": kernel, "n_resamples": 99, "rng": 0}
        expected = hf.joint_test([WIDE, COUNTS[:, 2], Y], **options)
        assert_same(hf.joint_test([X, column, Y], **options), expected)
    assert_same(hf.batch([X, column], [Y, Y]), hf.batch([pd.DataFrame(WIDE), COUNTS[:, 2]], [Y, Y]))
    classes = COUNTS[:, [2]]
    assert_allclose(hsic_score(sparse.csr_array(COUNTS), column), hsic_score(COUNTS, classes), 1e-4)
    grid = np.arange(150)
    assert_same(hf.hsic_test(hf.Curves(X, grid), Y), hf.hsic_test(hf.Curves(WIDE, grid), Y))
    gram = WIDE @ WIDE.T
    kernel = ("precomputed", "gaussian")
    expected = hf.hsic_test(gram, Y, kernel=kernel)
    assert_same(hf.hsic_test(sparse.csr_array(gram), Y, kernel=kernel), expected)


@pytest.mark.parametrize("dense", [COUNTS[:, [2]], COUNTS, WIDE], ids=["one", "few", "many"])
def test_prepared_variables_are_copies_and_pickle(dense):
    X = sparse.csc_array(dense.astype(float))
    prepared = hf.prepare(X)
    X.data[:] = 0
    assert_same(hf.hsic_test(pickle.loads(pickle.dumps(prepared)), Y), hf.hsic_test(dense, Y))


@pytest.mark.parametrize("method", ["chi2-tail", "gamma"])
@pytest.mark.parametrize(
    "kernel",
    ["gaussian", "laplacian", "linear", "distance", "discrete", "adaptive"]
    + [hf.Gaussian("median"), hf.Gaussian(3.0), hf.Gaussian(scale="std")],
)
def test_one_variable_of_many_columns(kernel, method):
    dense = WIDE.copy()
    dense[:, 1] += 1e7  # an offset, which products alone would round away
    dense[11] = dense[12] + np.eye(150)[5] * 1e-7
    dense[40, 9] = np.nan
    options = {"kernel": (kernel, "gaussian"), "method": method, "nan_policy": "omit"}
    got, expected = (hf.hsic_test(x, Y, **options) for x in (sparse.csr_array(dense), dense))
    assert_same(got, expected)
    assert_allclose(np.array(got.bandwidth, float), np.array(expected.bandwidth, float), 1e-6)
    options["groups"] = [0] * 140 + [1] * 10
    assert_same(hf.screen(sparse.csr_array(dense), Y, **options), hf.screen(dense, Y, **options))


@pytest.mark.parametrize("kernel", ["gaussian", "linear", "distance"])
def test_an_outcome_of_many_columns_loses_the_rows_that_each_test_omits(kernel):
    X = COUNTS.astype(float)
    X[:9, 2] = np.nan
    options = {"kernel": kernel, "nan_policy": "omit"}
    expected = hf.screen(X, WIDE, **options)
    assert_same(hf.screen(X, sparse.csr_array(WIDE), **options), expected)
    prepared = hf.prepare(sparse.csr_array(WIDE), kernel=kernel)
    assert_same(hf.screen(X, prepared, **options), expected)


@pytest.mark.parametrize("kernel", ["gaussian", "linear", "distance"])
@pytest.mark.parametrize("max_rank", [None, 8])
def test_one_variable_of_many_columns_without_omission(kernel, max_rank):
    dense = WIDE + np.eye(150)[1] * 1e7
    options = {"kernel": kernel, "max_rank": max_rank}
    expected = hf.hsic_test(dense, Y, **options)
    assert_same(hf.hsic_test(sparse.csr_array(dense), Y, **options), expected)


def test_equal_rows_are_at_zero_and_near_ones_keep_their_digits():
    dense = WIDE.copy()
    dense[11] = dense[12] + np.eye(150)[5] * 1e-9
    columns = read_sample(sparse.csr_array(dense), "x").columns
    expected = np.linalg.norm(dense[:, None] - dense, axis=2)
    assert_allclose(products.euclidean_distances(columns, "x"), expected, rtol=1e-10, atol=0)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_extreme_units(unit):
    got = hf.hsic_test(sparse.csr_array(WIDE * unit), Y)
    assert got.pvalue == pytest.approx(hf.hsic_test(WIDE * unit, Y).pvalue, rel=1e-4)


def test_only_a_kernel_that_needs_the_dense_rows_runs_out_of_memory(monkeypatch):
    monkeypatch.setattr(compact, "available_memory", lambda: 2.0**26)
    X = sparse.hstack([sparse.csr_array(WIDE), sparse.csr_array((N, 200_000))])
    assert_same(hf.hsic_test(X, Y), hf.hsic_test(WIDE, Y))
    with pytest.raises(MemoryError, match="x is sparse, but .* 48 rows of 200,150 columns dense"):
        hf.hsic_test(X, Y, kernel="adaptive")


def test_empty_matrices():
    for test in (hf.screen, hf.hsic_test):
        with pytest.warns(RuntimeWarning, match="constant"):
            assert np.all(test(sparse.csr_array((N, 3)), Y).pvalue == 1)
        with pytest.raises(ValueError, match="has no columns"):
            test(sparse.csr_array((N, 0)), Y)


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "a missing"), (np.inf, "an infinite")])
def test_bad_values_are_located(value, cause):
    dense = WIDE.copy()
    dense[17, 8] = value
    with pytest.raises(ValueError, match=f"X column 8 has {cause} value .* in row 17"):
        hf.screen(sparse.csr_array(dense), Y)
    for kernel in ("gaussian", "linear", "discrete"):
        with pytest.raises(ValueError, match=f"x has {cause} value .* in row 17"):
            hf.hsic_test(sparse.csr_array(dense), Y, kernel=kernel)


@pytest.mark.parametrize(
    ("kind", "field", "place", "value"),
    [
        ("csr", "indices", 5, 13),
        ("csc", "indices", 5, -1),
        ("csr", "indptr", 3, 10**6),
        ("csc", "indptr", -1, 10**6),
        ("csr", "indptr", 0, 1),
        ("coo", "row", 5, N),
        ("bsr", "indices", 0, 10**6),
    ],
)
def test_corrupt_matrices_are_refused(kind, field, place, value):
    X = sparse.coo_array(COUNTS).asformat(kind)
    getattr(X, field)[place] = value
    for test in (hf.screen, hf.hsic_test):
        with pytest.raises(ValueError, match="[xX] is a corrupt sparse matrix"):
            test(X, Y)


def test_a_csr_matrix_is_never_copied_whole(monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_BYTES", 2**18)
    X = sparse.csr_array(np.random.default_rng(0).poisson(0.5, (1000, 2000)).astype(float))
    reader = slabs.ColumnReader(check_sparse(X, "x"))
    tracemalloc.start()
    total = sum(reader.read(k, k + 10).data.sum() for k in range(0, 2000, 10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == X.sum() and peak < X.data.nbytes / 4


def test_importing_the_library_loads_neither_scipy_sparse_nor_anndata():
    code = "import sys, hsic_fast; print({'scipy.sparse', 'anndata'} & set(sys.modules))"
    run = run_python(code)
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip() == "set()"


@pytest.fixture(params=[sparse.csr_matrix, sparse.csc_matrix, np.array])
def cells(request):
    anndata = pytest.importorskip("anndata")
    # Some versions of anndata cannot write the strings that pandas 3 infers.
    with pd.option_context("future.infer_string", False):
        obs = pd.DataFrame({"y": Y}, index=[f"cell{k}" for k in range(N)])
        var = pd.DataFrame(index=[f"gene{k}" for k in range(13)])
        yield anndata.AnnData(request.param(COUNTS.astype(np.float32)), obs, var)


def test_anndata_is_a_table_with_gene_names(cells):
    got, expected = hf.screen(cells, cells.obs["y"]), hf.screen(COUNTS, Y)
    assert_same(got, expected)
    assert got.names == hf.pairwise(cells).names == tuple(cells.var_names)
    view = cells[5:, ["gene2", "gene0"]]
    assert_same(hf.screen(view, view.obs["y"]), hf.screen(COUNTS[5:, [2, 0]], Y[5:]))
    assert_same(hf.hsic_test(view, view.obs["y"]), hf.hsic_test(COUNTS[5:, [2, 0]], Y[5:]))
    joint = hf.joint_test(view, method="gamma")
    assert_same(joint, hf.joint_test(list(COUNTS[5:, [2, 0]].T), method="gamma"))
    assert view.is_view
    grouped = hf.screen(cells, Y, groups={"pair": ["gene2", "gene5"]})
    assert_same(grouped, hf.screen(COUNTS, Y, groups={"pair": [2, 5]}))
    ys = np.tile(Y, (13, 1))
    assert_same(hf.batch(cells.T, ys), hf.batch(COUNTS.T, ys))
    cells.raw = cells
    assert_same(hf.screen(cells.raw, cells.obs["y"]), expected)


def test_anndata_rows_must_match(cells):
    for test in (hf.screen, hf.hsic_test):
        with pytest.raises(ValueError, match="different pandas indexes"):
            test(cells, cells.obs["y"].iloc[::-1])
    with pytest.raises(ValueError, match="X is an AnnData with no X"):
        hf.screen(type(cells)(obs=cells.obs), Y)


def test_backed_anndata(cells, tmp_path):
    cells.write_h5ad(tmp_path / "cells.h5ad")
    backed = sys.modules["anndata"].read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert_same(hf.screen(backed, backed.obs["y"]), hf.screen(COUNTS, Y))
    backed.file.close()
