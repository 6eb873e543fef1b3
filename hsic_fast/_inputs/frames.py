"""The one route by which the values of pandas, polars, pyarrow and xarray objects are read.

Each frame library has a module with the same five functions: `names`, `column`, `plain_dtypes`
(a key for each column of numbers that NumPy holds as they are, or None), `block` (such columns
as one array) and `read` (any column, as Columns). A layer such as narwhals would not do,
since its `to_numpy` loses nulls in dictionaries, large integers and nanoseconds.
"""

import itertools
import re
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np

from hsic_fast._base.types import Array
from hsic_fast._inputs import from_arrow, from_pandas, from_polars
from hsic_fast._inputs.columns import Column, concatenated, flat_rows
from hsic_fast._inputs.indexes import check_same_index, row_index
from hsic_fast._inputs.libraries import is_dask, is_dataset, is_frame, library_of

__all__ = [
    "check_same_index",
    "column_names",
    "frame_column",
    "frame_runs",
    "is_frame",
    "library_array",
    "library_of",
    "read_column",
    "row_index",
]

_READERS: dict[Any, Any] = {"pandas": from_pandas, "polars": from_polars, "pyarrow": from_arrow}
_SAVED_INDEX = re.compile(r"__index_level_\d+__$")

# Neighbouring plain columns as an (n, k) array, or the name and the object of any other column.
_Run: TypeAlias = Array | tuple[Hashable, Any]


def _without_index(frame: Any) -> Any:
    """Without the columns in which Arrow has saved a pandas index. polars forgets which they are,
    so there only an unnamed index can be told."""
    library = library_of(frame)
    if library == "pandas":
        return frame
    names = _READERS[library].names(frame)
    named = from_arrow.index_names(frame) if library == "pyarrow" else []
    if set(names) <= set(named):  # they were selected to be tested
        named = []
    kept = [k for k, name in enumerate(names) if not (name in named or _SAVED_INDEX.match(name))]
    if len(kept) == len(names):
        return frame
    return frame.select(kept) if library == "pyarrow" else frame[:, kept]


def column_names(frame: Any) -> list[Hashable]:
    names: list[Hashable] = _READERS[library_of(frame)].names(_without_index(frame))
    return names


def frame_column(frame: Any, position: int) -> Any:
    return _READERS[library_of(frame)].column(_without_index(frame), position)


def frame_runs(frame: Any, together: bool = True) -> list[_Run]:
    """Its columns in order. Plain ones come out a dtype at a time, which is far quicker."""
    reader, frame = _READERS[library_of(frame)], _without_index(frame)
    keys = reader.plain_dtypes(frame) if together else [None] * frame.shape[1]
    if reader is from_pandas and len(set(keys)) == 1 and keys[0] is not None:
        return [frame.to_numpy()]  # even listing its names would take longer than a small test
    names = reader.names(frame)
    positions: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    others = iter(positions.pop(None, ()))
    blocks = {key: reader.block(frame, chosen) for key, chosen in positions.items()}
    runs: list[_Run] = []
    for key, members in itertools.groupby(keys):
        count = len(list(members))
        if key is None:
            runs += [(names[k], reader.column(frame, k)) for k in itertools.islice(others, count)]
        else:
            runs.append(blocks[key][:, :count])
            blocks[key] = blocks[key][:, count:]
    return runs


def read_column(data: Any, name: str) -> list[Column]:
    """Any of these libraries' objects but a frame or a Dataset."""
    library = library_of(data)
    if library == "xarray":
        held = data.data
        held = held.compute() if is_dask(held) else held  # np.asarray would drop a mask
        if library_of(held) != "pandas":
            return [Column(held if np.ma.is_masked(held) else np.asarray(held))]
        data, library = held, "pandas"
    columns: list[Column] = _READERS[library].read(data, name)
    return columns or [Column(np.empty((len(data), 0)))]


def library_array(data: Any, name: str) -> tuple[Array, bool]:
    """All its values in one array, and whether they are all categorical."""
    if is_dataset(data):
        raise TypeError(f"{name} must be one array, not a Dataset: pass one of its variables")
    if not is_frame(data):
        columns = read_column(data, name)
        if len(columns) == 1:
            return columns[0].values, columns[0].categorical
    else:
        columns = []
        for run in frame_runs(data):
            if isinstance(run, tuple):
                columns += read_column(run[1], f"{name} column {run[0]!r}")
            else:
                columns.append(Column(run))
    if not columns:
        return np.empty((len(data), 0)), False
    values = concatenated([flat_rows(each.values) for each in columns], axis=1)
    return values, all(each.categorical for each in columns)
