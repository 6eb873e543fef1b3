"""The features to choose from, held so that any of them can be tested or held fixed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import hsic_fast as hf
from hsic_fast._base.types import Flags, Indices
from hsic_fast._inputs.annotated import NamedMatrix
from hsic_fast._inputs.samples import Sample
from hsic_fast._inputs.slabs import ColumnReader, all_columns
from hsic_fast._native.failures import check_finite, check_not_infinite
from hsic_fast._variables.tables import Table, read_columns


class Candidates:
    """One matrix, dense or compressed by column, in which labels stand as their codes."""

    def __init__(self, X: Any, omit: bool) -> None:
        table = read_columns(X, "X", hf.Gaussian())
        if table.width > 1:
            raise ValueError("X must have one number or label for each row and feature")
        self.names, self.index, self.n = table.names, table.index, table.n
        self.is_sparse = table.is_sparse
        self.values, self.is_label = _sparse(table) if self.is_sparse else _dense(table)
        entries = self.values.data if self.is_sparse else self.values
        if (np.isinf(entries) if omit else ~np.isfinite(entries)).any():
            for k in range(len(self)):
                (check_not_infinite if omit else check_finite)(self.sample([k], table.label(k)))

    def __len__(self) -> int:
        return len(self.names)

    def varying(self) -> Flags:
        if self.is_sparse:
            low, high = self.values.nanmin(axis=0), self.values.nanmax(axis=0)
            return np.asarray(low.toarray().ravel() < high.toarray().ravel())
        return np.asarray(np.fmin.reduce(self.values) < np.fmax.reduce(self.values))

    def table(self, positions: Indices) -> NamedMatrix:
        """As `screen` takes them. The positions are distinct and in order."""
        if len(positions) == len(self):
            return NamedMatrix(self.values, self.names, self.index)
        names = tuple(self.names[k] for k in positions.tolist())
        return NamedMatrix(self.values[:, positions], names, self.index)

    def sample(self, positions: Sequence[int], name: str = "X") -> Sample:
        values, labels = self.values[:, positions], self.is_label[positions]
        values = values.toarray() if self.is_sparse else values
        kinds = bool(labels.any()), not labels.all()
        return Sample(name, values, *kinds, self.index, label_columns=labels)


def _dense(table: Table) -> tuple[Any, Flags]:
    samples = [operand.sample for operand in table.read(0, len(table))]
    blocks = [each.values.reshape(each.count, table.n) for each in samples]
    is_label = np.repeat([each.has_labels for each in samples], [each.count for each in samples])
    return (blocks[0] if len(blocks) == 1 else np.vstack(blocks)).T, is_label


def _sparse(table: Table) -> tuple[Any, Flags]:
    from scipy.sparse import csc_array

    (reader,) = table.runs
    assert isinstance(reader, ColumnReader)
    columns = all_columns(reader.matrix).as_doubles()
    matrix = csc_array((columns.data, columns.rows, columns.starts), shape=(table.n, len(table)))
    return matrix, np.zeros(len(table), bool)
