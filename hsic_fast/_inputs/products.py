"""The distances, inner products and equal rows of one variable with many sparse columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hsic_fast._base.types import Floats
from hsic_fast._inputs.compact import SparseColumns, check_fits

_BLOCK_ENTRIES = 2**20
# A squared distance under this share of the rows' squared norms has lost too many digits.
_CANCELLED = 1e-4


def _finite_rows(columns: SparseColumns, centred: bool) -> Any:
    """As CSR, with zeros for missing values. If `centred`, no column has a large offset."""
    from scipy.sparse import csc_array, hstack

    matrix = columns.to_scipy()
    matrix.data = np.nan_to_num(matrix.data)
    # Only a column that is mostly filled can have one, and filling the rest costs little.
    filled = np.diff(columns.starts) > columns.n / 2
    if centred and filled.any():
        full = matrix[:, filled].toarray()
        matrix = hstack([matrix[:, ~filled], csc_array(full - np.median(full, axis=0))])
    return matrix.tocsr()


def _codes(rows: Any) -> Floats:
    code_of: dict[tuple[bytes, bytes], int] = {}
    spans = map(slice, rows.indptr[:-1], rows.indptr[1:])
    keys = ((rows.indices[span].tobytes(), rows.data[span].tobytes()) for span in spans)
    return np.array([code_of.setdefault(key, len(code_of)) for key in keys], np.float64)


def row_codes(columns: SparseColumns) -> Floats:
    """Equal for equal rows, and NaN for incomplete ones. No zero may be stored."""
    codes = _codes(_finite_rows(columns, centred=False))
    codes[columns.rows_where(np.isnan)] = np.nan
    return codes


def _empty_matrix(n: int, name: str) -> Floats:
    check_fits(
        16 * n * n,  # the core holds as much again
        name,
        f"comparing all its {n:,} rows",
        "use fewer rows, or test each column by itself with screen",
    )
    return np.empty((n, n))


def _lower_blocks(rows: Any, matrix: Floats) -> Iterator[tuple[slice, Floats]]:
    """Some rows' inner products with all rows up to their last. The caller may change each block,
    which is then stored on both sides of the diagonal."""
    n = len(matrix)
    step = max(1, _BLOCK_ENTRIES // n)
    transposed = rows.T.tocsr()
    for start in range(0, n, step):
        span = slice(start, min(start + step, n))
        block = (rows[span] @ transposed).toarray()[:, : span.stop]
        yield span, block
        block[:, span] = np.tril(block[:, span]) + np.tril(block[:, span], -1).T
        matrix[span, : span.stop], matrix[: span.stop, span] = block, block.T


def _mark_missing(matrix: Floats, columns: SparseColumns) -> Floats:
    missing = columns.rows_where(np.isnan)
    matrix[missing], matrix[:, missing] = np.nan, np.nan
    return matrix


def centred_gram(columns: SparseColumns, name: str) -> Floats:
    """The inner products of the rows, after each column's mean is taken off."""
    matrix, rows = _empty_matrix(columns.n, name), _finite_rows(columns, centred=True)
    means = rows @ (np.asarray(rows.sum(axis=0)).ravel() / columns.n)
    shifts = means - means.mean() / 2
    for span, block in _lower_blocks(rows, matrix):
        block -= shifts[span, None] + shifts[: span.stop]
    return _mark_missing(matrix, columns)


def _squared_norms(rows: Any) -> Floats:
    return np.asarray(rows.multiply(rows).sum(axis=1)).ravel()


def euclidean_distances(columns: SparseColumns, name: str) -> Floats:
    """Equal rows are at exactly 0, and near ones are subtracted directly."""
    matrix, rows = _empty_matrix(columns.n, name), _finite_rows(columns, centred=True)
    norms, codes = _squared_norms(rows), _codes(rows)
    step = max(1, _BLOCK_ENTRIES // max(1, int(np.diff(rows.indptr).max())))
    for span, block in _lower_blocks(rows, matrix):
        sizes, equal = (
            norms[span, None] + norms[: span.stop],
            codes[span, None] == codes[: span.stop],
        )
        block[:] = np.where(equal, 0, sizes - 2 * block)
        near = np.argwhere((block < _CANCELLED * sizes) & ~equal)
        for first in range(0, len(near), step):
            i, j = near[first : first + step].T
            block[i, j] = _squared_norms(rows[i + span.start] - rows[j])
        np.sqrt(block, out=block)
    return _mark_missing(matrix, columns)
