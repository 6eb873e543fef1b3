"""A mask marks missing values, whatever carries it."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import hsic_fast as hf
from hsic_fast.compat.dowhy import independence_test

N = 120
GAPS = np.arange(N) % 5 == 0
OMIT = {"nan_policy": "omit"}
# Independent, but for the fill value that lies under both masks.
X, Y = (
    np.ma.array(np.where(GAPS, -9, values), mask=GAPS)
    for values in np.random.default_rng(0).normal(size=(2, N))
)
RIGHT = hf.hsic_test(X.compressed(), Y.compressed()).pvalue


class Wrapped:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.fixture(params=["__array__", "netCDF4", "dask", "dask in xarray", "astropy"])
def hold(request, tmp_path):
    if request.param == "__array__":
        yield Wrapped
    elif request.param == "astropy":
        yield pytest.importorskip("astropy.utils.masked").Masked
    elif request.param == "netCDF4":
        with pytest.importorskip("netCDF4").Dataset(tmp_path / "gaps.nc", "w") as file:

            def variable(values):
                name = f"v{len(file.variables)}"
                axes = [file.createDimension(f"{name}_{k}", n) for k, n in enumerate(values.shape)]
                file.createVariable(name, "f8", axes, fill_value=-9)[:] = values
                return file[name]

            yield variable
    else:
        chunked = pytest.importorskip("dask.array").from_array
        wrap = xr.DataArray if request.param == "dask in xarray" else lambda array: array
        yield lambda values: wrap(chunked(values, 50))


def test_masked_rows_are_missing(hold):
    assert RIGHT > 0.05 and hf.hsic_test(X.data, Y.data).pvalue < 1e-15
    x, y = hold(X), hold(Y)
    for pvalue in (
        hf.hsic_test(x, y, **OMIT).pvalue,
        hf.screen(hold(np.ma.column_stack([X, X])), Y.data, **OMIT).pvalue,
        hf.batch([x, x], [Y.data, Y.data], **OMIT).pvalue,
        independence_test(x, y, kernel="gaussian", **OMIT),
    ):
        assert_allclose(pvalue, RIGHT, rtol=1e-4)
    with pytest.raises(ValueError, match="x has a missing value .* row 0"):
        hf.hsic_test(x, y)
    assert hf.hsic_test(Y.data, np.roll(Y.data, 1), given=x, **OMIT).n == X.count()


def test_masks_inside_nested_lists():
    nested = [[X[k : k + 1]] for k in range(N)]
    assert hf.hsic_test(nested, Y.data, **OMIT).pvalue == pytest.approx(RIGHT, rel=1e-4)
    with pytest.raises(ValueError, match="x has rows of different lengths"):
        hf.hsic_test([X[:1], 1.0, 2.0, 3.0], Y.data[:4])


def test_an_empty_mask_changes_nothing():
    genotypes = np.random.default_rng(0).integers(0, 3, (N, 4), np.int8)
    got = hf.screen(Wrapped(np.ma.array(genotypes)), Y.data)
    assert got.pvalue.tolist() == hf.screen(genotypes, Y.data).pvalue.tolist()
