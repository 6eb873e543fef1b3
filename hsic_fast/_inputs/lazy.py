"""Reads a sparse matrix that is in a file, or is yet to be computed by Dask, a tile at a time."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from hsic_fast._base.types import Indices
from hsic_fast._inputs.libraries import is_dask
from hsic_fast._inputs.sparse import (
    SparseMatrix,
    check_shape,
    check_sparse,
    check_starts,
    is_sparse,
)

TILE_ENTRIES = 2**22


@dataclass(frozen=True)
class Selection:
    """Some rows and columns of one of anndata's sparse datasets, in any order and with repeats."""

    dataset: Any
    rows: Indices
    columns: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def dtype(self) -> Any:
        return self.dataset.dtype


class Tile(NamedTuple):
    """The entries of the matrix in some of its rows and columns."""

    matrix: SparseMatrix
    # For each axis: the places in the whole matrix, which rise, and the tile's lines that go there.
    places: tuple[Indices, Indices]
    lines: tuple[Indices, Indices]

    def transposed(self) -> "Tile":
        return Tile(self.matrix.transposed(), self.places[::-1], self.lines[::-1])


def is_sparse_dataset(data: object) -> bool:
    """Whether it is anndata's CSRDataset or CSCDataset, in HDF5 or Zarr."""
    kind = type(data)
    return hasattr(kind, "to_memory") and getattr(kind, "format", None) in ("csr", "csc")


def is_lazy(data: Any) -> bool:
    if is_dask(data):
        return is_sparse(getattr(data, "_meta", None)) and data.ndim == 2
    return type(data) is Selection or is_sparse_dataset(data)


def _file_tiles(chosen: Selection, name: str) -> Iterator[Tile]:
    """Runs of the rows of a CSR, or the columns of a CSC, from the arrays that anndata's format
    specifies. Its own slicing would hand unchecked indices to SciPy."""
    dataset, by_rows = chosen.dataset, chosen.dataset.format == "csr"
    step = 1 if by_rows else -1
    (count, length), (wanted, across) = dataset.shape[::step], (chosen.rows, chosen.columns)[::step]
    data, indices, indptr = (dataset.group[key] for key in ("data", "indices", "indptr"))
    starts = np.asarray(indptr[...]).astype(np.int64)
    check_starts(starts, count, min(data.shape[0], indices.shape[0]), name)
    order = np.argsort(wanted, kind="stable")
    rising, done = wanted[order], 0
    while done < len(rising):
        first = int(rising[done])
        reach = max(first + 1, np.searchsorted(starts, starts[first] + TILE_ENTRIES, "right") - 1)
        end = int(np.searchsorted(rising, reach))
        last = int(rising[end - 1]) + 1
        held = slice(int(starts[first]), int(starts[last]))
        run = SimpleNamespace(format="csr", ndim=2, shape=(last - first, length), dtype=data.dtype)
        run.data, run.indices = data[held], indices[held]
        run.indptr = starts[first : last + 1] - held.start
        if held.stop - held.start < 2**31:  # or the indices would be widened to match
            run.indptr = run.indptr.astype(np.int32)
        places, done = np.sort(order[done:end]), end
        everywhere = np.arange(len(across))
        tile = Tile(check_sparse(run, name), (places, everywhere), (wanted[places] - first, across))
        yield tile if by_rows else tile.transposed()


def _dask_tiles(array: Any, name: str) -> Iterator[Tile]:
    """Its chunks, of which small ones are computed many at a time."""
    import dask
    from scipy.sparse import coo_array

    sides = [itertools.pairwise([0, *itertools.accumulate(sizes)]) for sizes in array.chunks]
    waiting = zip(itertools.product(*sides), array.to_delayed().flat, strict=True)
    count = 1
    while batch := list(itertools.islice(waiting, count)):
        chunks = dask.compute(*(task for _, task in batch))  # type: ignore[attr-defined, no-untyped-call]
        largest = 1
        for (spans, _), chunk in zip(batch, chunks, strict=True):
            matrix = check_sparse(chunk if is_sparse(chunk) else coo_array(chunk), name)
            rows, columns = (np.arange(*span) for span in spans)
            if matrix.shape != (len(rows), len(columns)):
                raise ValueError(
                    f"{name} has a chunk of shape {matrix.shape} where Dask was told of "
                    f"{len(rows), len(columns)}: call {name}.compute_chunk_sizes()"
                )
            largest = max(largest, len(matrix.data))
            yield Tile(matrix, (rows, columns), (np.arange(len(rows)), np.arange(len(columns))))
        count = max(1, min(2 * count, TILE_ENTRIES // largest))


def tiles_of(data: Any, name: str) -> Iterator[Tile]:
    """Each is read, or computed, once."""
    if np.isnan(data.shape).any():
        raise ValueError(f"{name} has chunks of unknown sizes: call {name}.compute_chunk_sizes()")
    check_shape(data.shape, name)
    if is_dask(data):
        return _dask_tiles(data, name)
    if type(data) is not Selection:
        data = Selection(data, np.arange(data.shape[0]), np.arange(data.shape[1]))
    return _file_tiles(data, name)
