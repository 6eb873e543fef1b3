"""A user's variable, read into rows of float64."""

import copy
import dataclasses
import operator
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Array, Flags, Floats
from hsic_fast._inputs.annotated import is_annotated, named_matrix
from hsic_fast._inputs.arrays import label_codes, to_array, to_floats
from hsic_fast._inputs.columns import Column, flat_rows
from hsic_fast._inputs.compact import ByteColumns, CompactForm, SparseColumns, holds_bytes
from hsic_fast._inputs.exact import exceeds_doubles
from hsic_fast._inputs.frames import frame_runs, read_column
from hsic_fast._inputs.indexes import check_same_index, row_index
from hsic_fast._inputs.libraries import is_dataset, is_frame, library_of
from hsic_fast._inputs.slabs import all_columns
from hsic_fast._inputs.spill import holds_sparse, read_sparse

_FLOAT = np.dtype(np.float64)


@stored_as("Sample")
@dataclass(slots=True)
class Sample(Stored):
    """One variable of shape (n,) or (n, p), or a stack of m of them, of shape (m, n, p)."""

    name: str
    values: Floats
    has_labels: bool = False
    has_numbers: bool = True
    index: Any = None
    original: Array | None = None  # where `values` are codes, shifted or rounded
    members: Sequence[Hashable] = ()  # the names within a stack
    is_curves: bool = False
    # For a variable that was read column by column: which of them hold labels.
    label_columns: Flags | None = None
    # If some of those are ordered categories: `values` with their positions in place of their
    # codes, and the label columns that then remain.
    in_order: tuple[Floats, Flags] | None = None

    def _restore(self, fields: dict[str, Any]) -> None:
        added = {"is_curves": False, "label_columns": None, "in_order": None}  # since version 1
        Stored._restore(self, added | fields)
        # An array that came over a network can start at any byte of its message.
        self.values = np.require(self.values, np.float64, "A")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def n(self) -> int:
        return self.values.shape[self.values.ndim == 3]

    @property
    def stacked(self) -> bool:
        return self.values.ndim == 3

    @property
    def count(self) -> int:
        return len(self.values) if self.stacked else 1

    def compact(self) -> CompactForm | None:
        """Scalar columns in a form that the core reads without their doubles, if they have one."""
        return None

    def dense(self) -> "Sample":
        return self

    def renamed(self, name: str) -> "Sample":
        # Every test of a prepared variable comes here, and dataclasses.replace is slow.
        return Sample(name, *_other_fields(self))

    def copied(self) -> "Sample":
        """A twin that shares no memory with the user's data."""
        if self.original is None and self.index is None and type(self) is Sample:
            return Sample(self.name, self.values.copy("K"), *_other_fields(self)[1:])
        return copy.deepcopy(self)

    def member(self, k: int) -> "Sample":
        if not self.stacked:
            return self
        return replace(
            self,
            name=f"{self.name} {self.members[k]!r}",
            values=self.values[k],
            original=None if self.original is None else self.original[k],
        )

    def select(self, key: Any) -> "Sample":
        original = None if self.original is None else self.original[key]
        return replace(self, values=self.values[key], original=original, index=None, in_order=None)

    def take(self, rows: Flags) -> "Sample":
        return self.select((slice(None), rows) if self.stacked else (rows,))

    def using_order(self) -> "Sample":
        """With its ordered categories as numbers."""
        if self.in_order is None:
            return self
        values, labels = self.in_order
        kinds = bool(labels.any()), True
        return Sample(self.name, values, *kinds, self.index, label_columns=labels)

    def labels_by_column(self) -> Flags:
        if self.label_columns is not None:
            return self.label_columns
        return np.full(1 if self.values.ndim == 1 else self.values.shape[-1], self.has_labels)

    def rows_where(self, test: np.ufunc) -> Flags:
        """The rows of one variable with a value that `np.isnan` or `np.isinf` finds."""
        found: Flags = test(self.values)
        return np.asarray(found.any(axis=tuple(range(1, found.ndim))))

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.values).all())

    def complete_rows(self) -> Flags:
        return ~self.rows_where(np.isnan)

    def exact_codes(self) -> Floats:
        """Values that are equal only where the user's are."""
        original = self.original
        if original is None or not self.has_numbers or original.dtype.kind == "f":
            return self.values
        if original.dtype.kind != "O" and not (np.abs(self.values) >= 2**53).any():
            return self.values
        return np.where(np.isinf(self.values), self.values, label_codes(original))


_other_fields = operator.attrgetter(*(field.name for field in dataclasses.fields(Sample)[1:]))


@stored_as("CompactSample")
class CompactSample(Sample):
    """Numbers held as sparse or byte columns: a stack's variables, or one variable's columns.

    `values` are made whenever they are asked for, and never kept.
    """

    __slots__ = ("columns", "_shape")

    def __init__(
        self,
        name: str,
        columns: SparseColumns | ByteColumns,
        shape: tuple[int, ...],
        index: Any = None,
        members: Sequence[Hashable] = (),
    ) -> None:
        self.name, self.columns, self._shape = name, columns, shape
        self.index, self.members = index, members
        self.has_labels, self.has_numbers, self.is_curves = False, True, False
        self.original = self.label_columns = self.in_order = None

    def _stored_fields(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "columns", "shape", "index", "members")}

    def _restore(self, fields: dict[str, Any]) -> None:
        CompactSample.__init__(self, **fields)

    @property
    def values(self) -> Floats:  # type: ignore[override]
        by_column = self.columns.dense(self.name)
        return by_column[:, :, None] if self.stacked else by_column.T.reshape(self._shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def n(self) -> int:
        return self._shape[self.stacked]

    @property
    def stacked(self) -> bool:
        return len(self._shape) == 3

    @property
    def count(self) -> int:
        return self._shape[0] if self.stacked else 1

    def compact(self) -> CompactForm | None:
        return self.columns.form() if self._shape[self.stacked + 1 :] in ((), (1,)) else None

    def dense(self) -> Sample:
        return Sample(self.name, self.values, index=self.index, members=self.members)

    def renamed(self, name: str) -> Sample:
        return CompactSample(name, self.columns, self._shape, self.index, self.members)

    def member(self, k: int) -> Sample:
        if not self.stacked:
            return self
        name = f"{self.name} {self.members[k]!r}"
        return CompactSample(name, self.columns.span(k, k + 1), self._shape[1:])

    def take(self, rows: Flags) -> Sample:
        shape = list(self._shape)
        shape[self.stacked] = int(np.count_nonzero(rows))
        return CompactSample(self.name, self.columns.take(rows), tuple(shape), None, self.members)

    def rows_where(self, test: np.ufunc) -> Flags:
        return self.columns.rows_where(test)

    def is_finite(self) -> bool:
        return not (self.rows_where(np.isnan).any() or self.rows_where(np.isinf).any())


def sparse_sample(columns: SparseColumns, name: str, shape: tuple[int, ...]) -> Sample:
    if not exceeds_doubles(columns.data):
        return CompactSample(name, columns.as_doubles(), shape)
    by_column = columns.dense(name)  # such integers are shifted, which fills in the zeros
    if len(shape) == 3:
        return array_sample(by_column[:, :, None], name, axis=1)
    return array_sample(by_column.T.reshape(shape), name)


def array_sample(array: Array, name: str, axis: int = 0, categorical: bool = False) -> Sample:
    if holds_bytes(array) and array.shape[axis + 1 :] in ((), (1,)) and not categorical:
        rows = array[..., 0] if array.ndim > axis + 1 else array
        rows = rows.view(np.uint8) if rows.dtype.kind == "b" else rows
        return CompactSample(name, ByteColumns(rows if axis else rows[None]), array.shape)
    values, labels = (label_codes(array), True) if categorical else to_floats(array, name, axis)
    return Sample(name, values, labels, not labels, original=None if values is array else array)


def _is_inexact(original: Array) -> bool:
    """Whether doubles may fail to tell its values apart."""
    return original.dtype.kind not in "biuf" or exceeds_doubles(original)


def join_columns(columns: Sequence[Sample], name: str, index: Any = None) -> Sample:
    """One variable from several."""
    values = np.column_stack([column.values for column in columns])
    original = None
    if any(c.original is not None and (c.has_labels or _is_inexact(c.original)) for c in columns):
        original = np.ma.column_stack(
            [(c.values if c.original is None else c.original).astype(object) for c in columns]
        )
    labels, numbers = any(c.has_labels for c in columns), any(c.has_numbers for c in columns)
    joined = Sample(name, values, labels, numbers, index, original)
    joined.is_curves = all(c.is_curves for c in columns)
    if labels:
        joined.label_columns = np.concatenate([c.labels_by_column() for c in columns])
    if any(c.in_order for c in columns):
        ordered = join_columns([c.using_order() for c in columns], name)
        joined.in_order = ordered.values, ordered.labels_by_column()
    return joined


def _rows_sample(array: Array, name: str, categorical: bool = False) -> Sample:
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array with one row a sample, not a scalar")
    return array_sample(flat_rows(array) if array.ndim > 2 else array, name, 0, categorical)


def _column_sample(column: Column, name: str) -> Sample:
    sample = _rows_sample(column.values, name, column.categorical)
    if column.positions is not None:
        no_labels = np.zeros_like(sample.labels_by_column())
        sample.in_order = column.positions.reshape(sample.shape), no_labels
    return sample


def _frame_sample(frame: Any, name: str) -> Sample:
    runs = frame_runs(frame)
    if not runs:
        raise ValueError(f"{name} has no columns")
    if len(runs) == 1 and not isinstance(runs[0], tuple):
        return array_sample(runs[0], name)
    columns = [
        read_sample(run[1], f"{name} column {run[0]!r}")
        if isinstance(run, tuple)
        else array_sample(run, name)
        for run in runs
    ]
    return join_columns(columns, name)


def _dataset_sample(dataset: Any, name: str) -> Sample:
    columns = [read_sample(each, f"{name} variable {key!r}") for key, each in dataset.items()]
    if not columns:
        raise ValueError(f"{name} has no variables")
    index = check_same_index([(each.name, each.index) for each in columns])
    for each in columns:
        if each.index.name != index.name:
            raise ValueError(
                f"{columns[0].name} and {each.name} must have the same first dimension, not "
                f"{index.name!r} and {each.index.name!r}"
            )
    return join_columns(columns, name, index)


def read_sample(data: Any, name: str) -> Sample:
    if type(data) is np.ndarray and data.dtype is _FLOAT and 0 < data.ndim < 3:
        if data.size and data.flags.aligned:
            return Sample(name, data)
    elif hasattr(type(data), "_sample"):
        curves: Sample = data._sample(name)
        return curves

    library = library_of(data)
    index = row_index(data) if library in ("pandas", "xarray") else None
    if is_annotated(data):
        matrix = named_matrix(data, name)
        data, index = matrix.values, matrix.index
    if holds_sparse(data):
        sample = sparse_sample(all_columns(read_sparse(data, name)), name, data.shape)
    elif library is None:
        sample = _rows_sample(to_array(data, name), name)
    elif is_frame(data):
        sample = _frame_sample(data, name)
    elif is_dataset(data):
        return _dataset_sample(data, name)
    else:
        parts = [_column_sample(each, name) for each in read_column(data, name)]
        sample = parts[0] if len(parts) == 1 else join_columns(parts, name)
    if sample.shape[1:] == (0,):
        raise ValueError(f"{name} has no columns")
    sample.index = index
    return sample
