"""Recognises and checks SciPy's sparse matrices, without importing SciPy or changing them."""

import sys
from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Array

_TRANSPOSED = {"csr": "csc", "csc": "csr"}
_MOST_ROWS = 2**31 - 1


class SparseMatrix(NamedTuple):
    """The user's own arrays, with every index in range. Entries may be unsorted or repeated."""

    format: str  # "csr", "csc" or "coo"
    shape: tuple[int, int]
    data: Array
    major: Array  # where each row starts (each column, for "csc"), or for "coo" each entry's row
    minor: Array  # each entry's column (its row, for "csc")

    def transposed(self) -> "SparseMatrix":
        shape = self.shape[1], self.shape[0]
        if self.format == "coo":
            return self._replace(shape=shape, major=self.minor, minor=self.major)
        return self._replace(format=_TRANSPOSED[self.format], shape=shape)


def is_sparse(data: object) -> bool:
    module = sys.modules.get("scipy.sparse")  # whoever has such a matrix has imported it
    return module is not None and hasattr(data, "tocoo") and module.issparse(data)


def _corrupt(name: str, cause: object) -> ValueError:
    return ValueError(f"{name} is a corrupt sparse matrix: {cause}")


def _check_indices(indices: Array, count: int, limit: int, name: str) -> None:
    if len(indices) != count:
        raise _corrupt(name, f"it has {count:,} values and {len(indices):,} indices")
    if count and not 0 <= indices.min() <= indices.max() < limit:
        raise _corrupt(name, f"it has an index outside 0 to {limit - 1:,}")


def check_starts(starts: Array, lines: int, stored: int, name: str) -> None:
    if starts.shape != (lines + 1,) or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise _corrupt(name, f"its indptr is not {lines + 1:,} numbers that rise from 0")
    if starts[-1] > stored:
        raise _corrupt(name, "its indptr runs past its data or its indices")


def check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) > 2:
        raise ValueError(f"{name} is sparse, so it must have one or two axes, not {shape}")
    if max(shape) > _MOST_ROWS:
        raise ValueError(f"{name} has shape {shape}, and {_MOST_ROWS:,} a side is the most")


def _compressed(matrix: Any, data: Array, name: str) -> SparseMatrix:
    lines, length = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    starts, indices = _index_arrays([matrix.indptr, matrix.indices], name)
    check_starts(starts, lines, min(len(data), len(indices)), name)
    count = int(starts[-1])
    _check_indices(indices[:count], count, length, name)
    return SparseMatrix(matrix.format, matrix.shape, data[:count], starts, indices[:count])


def _coordinates(matrix: Any, data: Array, name: str) -> SparseMatrix:
    coordinates = _index_arrays(matrix.coords, name)
    for indices, limit in zip(coordinates, matrix.shape, strict=True):
        _check_indices(indices, len(data), limit, name)
    if matrix.ndim == 1:
        rows = coordinates[0]
        return SparseMatrix("coo", (matrix.shape[0], 1), data, rows, np.zeros_like(rows))
    return SparseMatrix("coo", matrix.shape, data, coordinates[0], coordinates[1])


def _index_arrays(arrays: Any, name: str) -> list[Array]:
    """In one of the two dtypes that SciPy's loops take without a copy."""
    if any(each.ndim != 1 or each.dtype.kind not in "iu" for each in arrays):
        raise _corrupt(name, "its indices are not vectors of integers")
    dtype = np.int32 if all(each.dtype == np.int32 for each in arrays) else np.int64
    return [np.require(each, dtype, ["C", "A"]) for each in arrays]


def check_sparse(matrix: Any, name: str) -> SparseMatrix:
    """A vector becomes one column. SciPy's loops, like the core's, trust the indices they get."""
    check_shape(matrix.shape, name)
    if matrix.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers: pass its real and imaginary parts")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} is sparse, so it must hold numbers, not dtype {matrix.dtype}")
    if matrix.format != "coo" and (matrix.format not in _TRANSPOSED or matrix.ndim == 1):
        try:
            matrix = matrix.tocoo()
        except (ValueError, IndexError) as error:
            raise _corrupt(name, error) from None
    if matrix.data.ndim != 1:
        raise _corrupt(name, "its data is not a vector")
    # SciPy has no loops for half precision, or for the other byte order.
    dtype = np.float32 if matrix.dtype.char == "e" else matrix.dtype.newbyteorder("=")
    data = np.require(matrix.data, dtype, ["C", "A"])
    return (_coordinates if matrix.format == "coo" else _compressed)(matrix, data, name)
