"""A user's variable, read into rows of float64."""

import dataclasses
import operator
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsic_fast._base.stored import Stored, stored_as
from hsic_fast._base.types import Array, Flags, Floats
from hsic_fast._inputs.arrays import label_codes, to_array, to_floats
from hsic_fast._inputs.frames import (
    category_positions,
    column_array,
    frame_column,
    library_of,
    row_index,
)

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

    @property
    def stacked(self) -> bool:
        return self.values.ndim == 3

    @property
    def count(self) -> int:
        return len(self.values) if self.stacked else 1

    def renamed(self, name: str) -> "Sample":
        # Every test of a prepared variable comes here, and dataclasses.replace is slow.
        return Sample(name, *_other_fields(self))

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

    def complete_rows(self) -> Flags:
        return ~np.asarray(np.isnan(self.values).reshape(len(self.values), -1).any(axis=1))

    def exact_codes(self) -> Floats:
        """Values that are equal only where the user's are."""
        original = self.original
        if original is None or not self.has_numbers or original.dtype.kind == "f":
            return self.values
        if original.dtype.kind != "O" and not (np.abs(self.values) >= 2**53).any():
            return self.values
        return np.where(np.isinf(self.values), self.values, label_codes(original))


_other_fields = operator.attrgetter(*(field.name for field in dataclasses.fields(Sample)[1:]))


def array_sample(array: Array, name: str, axis: int = 0, categorical: bool = False) -> Sample:
    values, labels = (label_codes(array), True) if categorical else to_floats(array, name, axis)
    return Sample(name, values, labels, not labels, original=None if values is array else array)


def join_columns(columns: Sequence[Sample], name: str, index: Any = None) -> Sample:
    """One variable from several."""
    values = np.column_stack([column.values for column in columns])
    original = None
    if any(c.original is not None and c.original.dtype.kind not in "fb" for c in columns):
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


def _frame_sample(frame: Any, name: str) -> Sample:
    dtypes = set(frame.dtypes)
    if not dtypes or all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in dtypes):
        return array_sample(frame.to_numpy(), name)
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biu" for d in dtypes):
        return array_sample(frame.to_numpy(), name)
    columns = [
        read_sample(frame_column(frame, position), f"{name} column {label!r}")
        for position, label in enumerate(frame.columns)
    ]
    return join_columns(columns, name)


def read_sample(data: Any, name: str) -> Sample:
    if type(data) is np.ndarray and data.dtype is _FLOAT and 0 < data.ndim < 3:
        if data.size and data.flags.aligned:
            return Sample(name, data)
    elif hasattr(type(data), "_sample"):
        curves: Sample = data._sample(name)
        return curves

    if library_of(data) is None:
        array = to_array(data, name)
        if array.ndim == 0:
            raise TypeError(f"{name} must be an array with one row a sample, not a scalar")
        if array.ndim > 2:
            array = array.reshape(len(array), int(np.prod(array.shape[1:])))
        sample = array_sample(array, name)
    elif len(data.shape) == 2:
        sample = _frame_sample(data, name)
    else:
        array, categorical = column_array(data)
        sample = array_sample(array, name, categorical=categorical)
        if (positions := category_positions(data)) is not None:
            sample.in_order = positions, np.zeros(1, bool)
    if sample.values.shape[1:] == (0,):
        raise ValueError(f"{name} has no columns")
    sample.index = row_index(data)
    return sample
