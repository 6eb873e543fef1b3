"""Sparse and byte columns reach the core's door without ever becoming doubles."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import hsic_fast as hf
from hsic_fast._inputs.samples import CompactSample
from hsic_fast._native.failures import check_finite
from hsic_fast._native.options import Options
from hsic_fast._variables.operands import align, read_operand
from hsic_fast._variables.sources import native_source
from hsic_fast._variables.tables import read_columns, read_problems

pytestmark = pytest.mark.sanitized

N = 40
GENOTYPES = np.random.default_rng(0).binomial(2, 0.3, (N, 6)).astype(np.int8)
GAUSSIAN = hf.Gaussian()
TABLES = {
    "csr": sparse.csr_array,
    "csc": sparse.csc_matrix,
    "int8": np.array,
    "uint8": lambda values: np.asfortranarray(values, np.uint8),
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "dict": lambda values: dict(enumerate(map(sparse.coo_array, values.T))),
}


@pytest.fixture
def no_doubles(monkeypatch):
    monkeypatch.setattr(CompactSample, "values", property(lambda _: pytest.fail("made dense")))


def expanded(form):
    """The (m, n) values of a compact form, after checking all that the core relies on."""
    if not isinstance(form, tuple):
        assert form.ndim == 2 and form.dtype in (np.int8, np.uint8)
        return form
    data, rows, starts, n = form
    assert (data.dtype, rows.dtype, starts.dtype, type(n)) == (np.float64, np.int32, np.int64, int)
    assert all(each.flags.c_contiguous and each.flags.aligned for each in form[:3])
    assert starts[0] == 0 and starts[-1] == len(data) == len(rows)
    matrix = sparse.csr_array((data, rows, starts), (len(starts) - 1, n))
    assert matrix.has_canonical_format
    return matrix.toarray()


def sources(operands):
    return np.vstack([expanded(each.part(Options(), compact=True)[0]) for each in operands])


@pytest.mark.parametrize("kernel", [GAUSSIAN, hf.Discrete(), hf.Adaptive(), hf.Linear(scale="std")])
@pytest.mark.parametrize("form", TABLES)
def test_tables_stay_compact(form, kernel, no_doubles):
    table = read_columns(TABLES[form](GENOTYPES), "X", kernel)
    operands = pickle.loads(pickle.dumps(table.read(1, 5)))
    assert_array_equal(sources(operands), GENOTYPES.T[1:5])
    rows = np.arange(N) % 3 > 0
    taken = [each.take(rows) for each in operands]
    assert taken[0].n == rows.sum()
    assert_array_equal(sources(taken), GENOTYPES[rows].T[1:5])
    members = [one for each in operands for one in each.members()]
    assert members[2].sample.name == table.label(3)
    assert_array_equal(sources(members), GENOTYPES.T[1:5])

    forms = [each.sample.compact() for each in operands]
    arrays = [a for each in forms for a in (each[:3] if isinstance(each, tuple) else [each])]
    assert table.compact_span_bytes(1, 5) == sum(array.nbytes for array in arrays)
    assert 0 < table.compact_bytes < table.variable_bytes == 8 * N
    assert table.is_sparse == (form in ("csr", "csc"))


def test_bytes_are_views(tmp_path, no_doubles):
    np.save(tmp_path / "genotypes.npy", GENOTYPES)
    mapped = np.load(tmp_path / "genotypes.npy", mmap_mode="r")
    for array in (mapped, GENOTYPES[::-2, ::2], GENOTYPES > 0):
        views = (
            read_columns(array, "X", GAUSSIAN).read(0, 3)[0].sample.compact(),
            read_problems(array.T, "xs", GAUSSIAN).read(0, 3)[0].sample.compact(),
            read_operand(array[:, 0], "x", GAUSSIAN).sample.compact(),
        )
        for view in views:
            assert np.shares_memory(view, array)
            assert_array_equal(expanded(view), array.T[: len(view)])


def test_single_variables_stay_compact(no_doubles):
    values = GENOTYPES[:, 0].astype(float)
    values[5] = np.nan
    x = read_operand(sparse.coo_array(values), "x", GAUSSIAN)
    y = read_operand(pd.Series(GENOTYPES[:, 1]), "y", GAUSSIAN)
    with pytest.raises(ValueError, match="x has a missing value .* in row 5"):
        check_finite(x.sample)
    assert_array_equal(sources(align([x, y], Options(omit=True))), np.delete(GENOTYPES, 5, 0).T[:2])


def test_other_data_and_matrix_kernels_have_no_compact_form():
    masked = np.ma.masked_equal(GENOTYPES, 2)
    for data in (GENOTYPES.astype(np.int16), masked, GENOTYPES.reshape(N, 3, 2)):
        table = read_columns(data, "X", GAUSSIAN)
        assert table.compact_bytes is table.read(0, 2)[0].sample.compact() is None
    assert read_operand(sparse.csr_array(GENOTYPES), "x", GAUSSIAN).sample.compact() is None
    table = read_columns(GENOTYPES, "X", hf.Gaussian(metric="cityblock"))
    (stack,) = table.read(0, 2)
    assert table.compact_bytes is None
    assert native_source(stack.sample, stack.kernel, compact=True)[0].shape == (2, N, N)
