"""Sorts the tiles of a sparse matrix by column, through temporary files if it is large.

Files usually hold a matrix by rows, and tests need its columns. Reading all the rows again for each
slab of columns would take a time that grows as the square of the matrix's size.
"""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Array, Indices
from hsic_fast._inputs import lazy
from hsic_fast._inputs.compact import SparseColumns
from hsic_fast._inputs.slabs import ColumnReader, all_columns
from hsic_fast._inputs.sparse import SparseMatrix, check_sparse, is_sparse


class _Saved:
    """An array at the end of a file that others share."""

    def __init__(self, file: IO[bytes], array: Array, name: str) -> None:
        self._file, self._offset, self.dtype = file, file.seek(0, 2), array.dtype
        _write(file, array, name)

    def read(self, start: int, stop: int) -> Array:
        self._file.seek(self._offset + int(start) * self.dtype.itemsize)
        return np.frombuffer(self._file.read(int(stop - start) * self.dtype.itemsize), self.dtype)


class _Piece(NamedTuple):
    """A tile, by columns. Its rows are those of the whole matrix."""

    columns: Indices
    data: _Saved
    rows: _Saved
    starts: _Saved

    def entries(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """The values in these columns, their rows, and their columns counted from `start`."""
        first, last = np.searchsorted(self.columns, [start, stop]).tolist()
        starts = self.starts.read(first, last + 1)
        columns = np.repeat((self.columns[first:last] - start).astype(np.int32), np.diff(starts))
        return self.data.read(*starts[[0, -1]]), self.rows.read(*starts[[0, -1]]), columns


def _write(file: IO[bytes], array: Array, name: str) -> None:
    """Not through a memory map, with which a full disk would end the process."""
    try:
        file.write(np.ascontiguousarray(array).data)
        file.flush()
    except OSError as error:
        with contextlib.suppress(OSError):  # closing tries the write again
            file.close()
        raise OSError(
            f"{name} is sorted by column in temporary files, which could not be written ({error}): "
            "set TMPDIR to a folder with room for twice the matrix, or load it into memory"
        ) from error


def _by_columns(tile: lazy.Tile) -> SparseColumns:
    rows, columns = (
        None if np.array_equal(lines, np.arange(size)) else lines
        for lines, size in zip(tile.lines, tile.matrix.shape, strict=True)
    )
    reader = ColumnReader(tile.matrix, columns)
    found = all_columns(tile.matrix) if columns is None else reader.read(0, len(columns))
    if rows is None:
        return found
    taken = found.to_scipy()[rows]
    return SparseColumns(taken.data, taken.indices, taken.indptr, len(rows))


def _save(
    tiles: Iterable[lazy.Tile], width: int, file: IO[bytes], name: str
) -> tuple[list[_Piece], Array]:
    """The pieces, and the number of entries before each column."""
    pieces: list[_Piece] = []
    counts = np.zeros(width + 1, np.int64)
    for tile in tiles:
        rows, columns = tile.places
        if not (len(rows) and len(columns)):
            continue
        if pieces and np.array_equal(columns, pieces[-1].columns):
            columns = pieces[-1].columns  # so that runs of rows share one list
        found = _by_columns(tile)
        counts[columns + 1] += np.diff(found.starts)
        arrays = found.data, rows.astype(np.int32)[found.rows], found.starts
        pieces.append(_Piece(columns, *(_Saved(file, each, name) for each in arrays)))
    return pieces, counts.cumsum()


def _slabs(pieces: list[_Piece], starts: Array, n: int) -> Iterator[SparseColumns]:
    start = 0
    while start < len(starts) - 1:
        reach = int(np.searchsorted(starts, starts[start] + lazy.TILE_ENTRIES, "right")) - 1
        stop = max(start + 1, reach)
        parts = (
            each.entries(start, stop)
            for each in pieces
            if each.columns[0] < stop and each.columns[-1] >= start
        )
        data, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        yield all_columns(SparseMatrix("coo", (n, stop - start), data, rows, columns))
        start = stop


def _sorted_by_column(
    tiles: Iterable[lazy.Tile], shape: tuple[int, int], name: str
) -> SparseMatrix:
    with contextlib.ExitStack() as files:
        scratch = files.enter_context(tempfile.SpooledTemporaryFile(16 * lazy.TILE_ENTRIES))
        pieces, starts = _save(tiles, shape[1], scratch, name)
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        if not starts[-1]:
            return SparseMatrix("csc", shape, np.zeros(0), starts, starts[:0])
        dtypes = np.result_type(*{each.data.dtype for each in pieces}), starts.dtype
        slabs = _slabs(pieces, starts.astype(np.int64), shape[0])
        if starts[-1] <= lazy.TILE_ENTRIES:
            (whole,) = slabs
            return SparseMatrix("csc", shape, whole.data, starts, whole.rows)
        kept = [files.enter_context(tempfile.TemporaryFile()) for _ in dtypes]
        for slab in slabs:
            for file, array, dtype in zip(kept, (slab.data, slab.rows), dtypes, strict=True):
                _write(file, array.astype(dtype, copy=False), name)
        # Each map keeps its file until it is itself dropped.
        data, rows = (np.asarray(np.memmap(*each, "r")) for each in zip(kept, dtypes, strict=True))
        return SparseMatrix("csc", shape, data, starts, rows)


def holds_sparse(data: Any) -> bool:
    """Whether it is a sparse matrix: SciPy's, one in a file, or Dask's."""
    return is_sparse(data) or lazy.is_lazy(data)


def read_sparse(data: Any, name: str, transposed: bool = False) -> SparseMatrix:
    if is_sparse(data):
        matrix = check_sparse(data, name)
        return matrix.transposed() if transposed else matrix
    tiles = lazy.tiles_of(data, name)
    if transposed:
        return _sorted_by_column(map(lazy.Tile.transposed, tiles), data.shape[::-1], name)
    return _sorted_by_column(tiles, data.shape, name)
