"""Reads a sparse matrix by columns, whatever its format, holding only a slab of them at a time."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from hsic_fast._base.types import Array, Flags, Indices
from hsic_fast._inputs.compact import SparseColumns
from hsic_fast._inputs.sparse import SparseMatrix

SLAB_BYTES = 48 * 2**20  # turning a slab from rows to columns holds it twice
_CHUNK = 2**17  # entries whose temporary arrays stay in the cache


def _csr(data: Array, indices: Array, starts: Array, width: int) -> Any:
    """SciPy's view of these arrays. Its constructor would scan them, and might copy them."""
    from scipy.sparse import csr_array

    matrix = csr_array((len(starts) - 1, width), dtype=data.dtype)
    matrix.data, matrix.indices = data, indices
    matrix.indptr = starts.astype(indices.dtype, copy=False)
    return matrix


def _canonical(compressed: Any, n: int) -> SparseColumns:
    """From a copy that is compressed by variable. Repeats add up as they do in `toarray`."""
    compressed.sum_duplicates()
    rows = compressed.indices.astype(np.int32, copy=False)
    return SparseColumns(compressed.data, rows, compressed.indptr.astype(np.int64), n)


def all_columns(matrix: SparseMatrix) -> SparseColumns:
    """All of it, in new arrays."""
    from scipy.sparse import coo_array

    n, width = matrix.shape
    if matrix.format == "csc":
        return _canonical(_csr(matrix.data.copy(), matrix.minor.copy(), matrix.major.copy(), n), n)
    if matrix.format == "csr":
        return _canonical(_csr(matrix.data, matrix.minor, matrix.major, width).tocsc(), n)
    return _canonical(coo_array((matrix.data, (matrix.major, matrix.minor)), (n, width)).tocsc(), n)


def _chunks(indices: Array, size: int = _CHUNK) -> Iterator[tuple[int, Array]]:
    return ((first, indices[first : first + size]) for first in range(0, len(indices), size))


def _column_counts(matrix: SparseMatrix) -> Array:
    if matrix.format == "csc":
        return np.diff(matrix.major)
    width = matrix.shape[1]
    counts = np.zeros(width, np.int64)
    for _, chunk in _chunks(matrix.minor, max(_CHUNK, width)):
        counts += np.bincount(chunk, minlength=width)
    return counts


def _first_at_or_after(matrix: SparseMatrix, column: int) -> Array:
    """Where each sorted row reaches this column: one binary search in all the rows at once."""
    place, ends = matrix.major[:-1].astype(np.int64), matrix.major[1:]
    for power in reversed(range(int((ends - place).max(initial=0)).bit_length())):
        last = place + ((1 << power) - 1)
        place += ((last < ends) & (matrix.minor.take(last, mode="clip") < column)) << power
    return place


def _cut_rows(matrix: SparseMatrix, firsts: Array, lasts: Array) -> Any:
    """These stretches of the rows. They are every other row of a matrix that is split at both."""
    cuts = np.concatenate([[0], np.column_stack([firsts, lasts]).ravel(), [len(matrix.data)]])
    split = _csr(matrix.data, matrix.minor, cuts, matrix.shape[1])
    return split[np.arange(1, len(cuts) - 1, 2)]


def _filtered(
    matrix: SparseMatrix, is_wanted: Callable[[Array], Flags], count: int
) -> SparseMatrix:
    """The `count` entries in some columns, by one pass over all the entries of a CSR or COO."""
    places, filled = np.empty(count, np.intp), 0
    for first, chunk in _chunks(matrix.minor):
        found = np.flatnonzero(is_wanted(chunk))
        np.add(found, first, out=places[filled : filled + len(found)])
        filled += len(found)
    coo = matrix.format == "coo"
    major = matrix.major.take(places) if coo else np.searchsorted(places, matrix.major)
    return matrix._replace(
        data=matrix.data.take(places), major=major, minor=matrix.minor.take(places)
    )


class ColumnReader:
    """The columns of a matrix, or those listed in `order`. It is quickest from left to right."""

    def __init__(self, matrix: SparseMatrix, order: Indices | None = None) -> None:
        self.matrix, self._order = matrix, order
        self._slab: SparseColumns | None = None
        self._span = 0, 0
        self._last_cut = 0, matrix.major[:-1]  # the next slab usually starts there

    def __len__(self) -> int:
        return self.matrix.shape[1] if self._order is None else len(self._order)

    @cached_property
    def _counts(self) -> Array:
        return _column_counts(self.matrix)

    @cached_property
    def _entries_before(self) -> Array:
        counts = self._counts if self._order is None else self._counts[self._order]
        return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])

    @cached_property
    def _has_sorted_rows(self) -> bool:
        kind, (_, width), data, starts, indices = self.matrix
        return kind == "csr" and bool(_csr(data, indices, starts, width).has_sorted_indices)

    def entries(self, start: int, stop: int) -> int:
        """How many values these columns store, repeats included."""
        return int(self._entries_before[stop] - self._entries_before[start])

    def read(self, start: int, stop: int) -> SparseColumns:
        """A view of the slab, in the matrix's own dtype."""
        if self._slab is None or start < self._span[0] or stop > self._span[1]:
            self._slab = None  # freed before the next is made
            self._span = start, max(stop, self._slab_end(start))
            self._slab = self._read_slab(*self._span)
        return self._slab.span(start - self._span[0], stop - self._span[0])

    def _slab_end(self, start: int) -> int:
        matrix, before = self.matrix, self._entries_before
        entry_bytes = matrix.data.itemsize + matrix.minor.itemsize * (1 + (matrix.format == "coo"))
        return int(np.searchsorted(before, before[start] + SLAB_BYTES // entry_bytes, "right")) - 1

    def _read_slab(self, start: int, stop: int) -> SparseColumns:
        if self._order is not None:
            return self._read_listed(self._order[start:stop])
        matrix, shape = self.matrix, (self.matrix.shape[0], stop - start)
        if shape == matrix.shape:
            return all_columns(matrix)
        if matrix.format == "csc":
            starts = matrix.major[start : stop + 1]
            held = slice(starts[0], starts[-1])
            return all_columns(
                SparseMatrix(
                    "csc", shape, matrix.data[held], starts - starts[0], matrix.minor[held]
                )
            )
        if self._has_sorted_rows:
            cut = _cut_rows(matrix, self._cut(start), self._cut(stop))
            part = SparseMatrix("csr", shape, cut.data, cut.indptr, cut.indices)
        else:
            count = self.entries(start, stop)
            part = _filtered(matrix, lambda columns: (columns >= start) & (columns < stop), count)
        np.subtract(part.minor, start, out=part.minor)
        return all_columns(part._replace(shape=shape))

    def _cut(self, column: int) -> Array:
        if column != self._last_cut[0]:
            self._last_cut = column, _first_at_or_after(self.matrix, column)
        return self._last_cut[1]

    def _read_listed(self, columns: Indices) -> SparseColumns:
        matrix, (n, width) = self.matrix, self.matrix.shape
        if matrix.format == "csc":
            return _canonical(_csr(matrix.data, matrix.minor, matrix.major, n)[columns], n)
        wanted = np.zeros(width, bool)
        wanted[columns] = True
        found = all_columns(_filtered(matrix, wanted.take, int(self._counts[wanted].sum())))
        return _canonical(_csr(found.data, found.rows, found.starts, n)[columns], n)
