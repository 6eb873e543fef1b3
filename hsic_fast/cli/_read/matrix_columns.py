"""From the columns of a table's matrix to variables: as stored if they can be, or else as cells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hsic_fast._inputs.annotated import NamedMatrix
from hsic_fast._inputs.sparse import is_sparse

from .cells import MISSING, NUMBER, Indices
from .columns import to_frame
from .table import Table


def _part(table: Table, columns: Sequence[int]) -> Any:
    chosen = np.array(columns, np.intp) - table.cell_columns
    whole = np.array_equal(chosen, np.arange(table.matrix.shape[1]))
    return table.matrix if whole else table.matrix[:, chosen]


def to_matrix(
    table: Table, columns: Sequence[int], rows: Indices, *, allow_missing: bool
) -> NamedMatrix | None:
    """These rows and columns as they were stored, if all are numbers of the matrix."""
    if min(columns) < table.cell_columns or table.categorical.intersection(columns):
        return None
    matrix = _part(table, columns)
    if not np.array_equal(rows, np.arange(matrix.shape[0])):
        matrix = matrix[rows]
    is_refused = np.isinf if allow_missing else lambda values: ~np.isfinite(values)
    if is_refused(matrix.data if is_sparse(matrix) else matrix).any():
        if is_sparse(matrix):
            entries = matrix.tocoo()
            first = entries.col[is_refused(entries.data).argmax()]
        else:
            first = is_refused(matrix).any(axis=0).argmax()
        to_dense_frame(table, [columns[first]], rows, allow_missing=allow_missing)  # words it
    return NamedMatrix(matrix, tuple(table.names[column] for column in columns))


def to_dense_frame(
    table: Table, columns: Sequence[int], rows: Indices, *, allow_missing: bool
) -> pd.DataFrame:
    """As `to_frame`, for columns of which any may be the matrix's."""
    first = table.cell_columns
    added = [column for column in columns if column >= first]
    if not added:
        return to_frame(table, columns, rows, allow_missing=allow_missing)
    table.source.check_dense_cells(len(table.lines) * len(added))
    part = _part(table, added)
    values = np.asarray(part.toarray() if is_sparse(part) else part, np.float64)
    kinds = np.where(np.isnan(values), MISSING, NUMBER).astype(np.uint8)
    place = {column: first + k for k, column in enumerate(added)}

    def text(column: int) -> pa.Array:
        if column < first:
            return table.text(column)
        return pa.array(values[:, column - first]).cast(pa.large_string())

    cells = replace(
        table,
        names=table.names[:first] + [table.names[column] for column in added],
        values=np.hstack([table.values, values]),
        kinds=np.hstack([table.kinds, kinds]),
        text=text,
        categorical={place.get(j, j) for j in table.categorical if j < first or j in place},
        matrix=None,
    )
    return to_frame(cells, [place.get(j, j) for j in columns], rows, allow_missing=allow_missing)
