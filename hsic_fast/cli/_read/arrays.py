"""Parquet and .npy files, whose columns come with types."""

import io
import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._errors import quoted
from .cells import MISSING, NUMBER, WORD, Floats, Indices, Kinds, Mask, classify, is_missing_code
from .grid import trimmed
from .source import Source
from .table import ROW_NAMES, Table, default_name


def read_parquet(raw: bytes, source: Source) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        source.check_cells(file.metadata.num_rows * file.metadata.num_columns)
        data = file.read()
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"not a readable Parquet file ({error})") from None
    from_pandas = data.schema.pandas_metadata or {}
    stored_index = from_pandas.get("index_columns", [])
    # Parquet itself forgets that numeric codes were categories.
    factors = {
        column.get("field_name"): (column.get("metadata") or {}).get("ordered")
        for column in from_pandas.get("columns", [])
        if column.get("pandas_type") == "categorical"
    }
    columns = [
        (column.dictionary_encode() if name in factors else column).combine_chunks()
        for name, column in zip(data.column_names, data.columns, strict=True)
    ]
    names = [ROW_NAMES if n == "__index_level_0__" else n.strip() for n in data.column_names]
    table = from_columns(names, columns, source)
    for j, (name, stored) in enumerate(zip(data.column_names, data.schema.types, strict=True)):
        if getattr(stored, "ordered", False):
            table.orders[j] = _text(columns[j].dictionary)
        elif factors.get(name):
            table.orders[j] = _text(columns[j].dictionary.sort())
    table.row_labels = [j for j, name in enumerate(data.column_names) if name in stored_index]
    return table


def read_npy(raw: bytes, source: Source) -> Table:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise source.error(f"not a readable .npy array of numbers or strings ({error})") from None
    if array.ndim == 0 or array.size == 0:
        raise source.error(f"the array has shape {array.shape}; it needs one row a sample")
    source.check_cells(array.size * len(array.dtype.names or [None]))
    matrix = array.reshape(len(array), -1)
    if array.dtype.names:
        names, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    else:
        names, columns = [default_name(j) for j in range(matrix.shape[1])], list(matrix.T)
    for column in columns:
        if column.ndim > 1 or column.dtype.kind not in "biufUSM":
            raise source.error(f"an array of {array.dtype} is neither real numbers nor labels")
    native = [
        c.astype(float if c.dtype.kind == "f" else c.dtype.newbyteorder("=")) for c in columns
    ]
    table = from_columns(names, [pa.array(column) for column in native], source)
    table.channels = math.prod(array.shape[2:])
    return table


def kept_rows(count: int, source: Source) -> Mask:
    kept = np.ones(count, bool)
    for skipped in source.skip_rows:
        kept[max(skipped.start - 1, 0) : max(skipped.stop - 1, 0)] = False
    return kept


def from_columns(names: list[str], columns: list[pa.Array], source: Source) -> Table:
    if not columns or not len(columns[0]):
        raise source.error("the file has no rows of data")
    shape = len(columns[0]), len(columns)
    values: Floats = np.empty(shape, order="F")
    kinds: Kinds = np.empty(shape, np.uint8, order="F")
    for j, column in enumerate(columns):
        try:
            values[:, j], kinds[:, j] = _classify_column(column, source)
        except pa.ArrowException:
            source.note(f"column {quoted(names[j])} holds {column.type}, which cannot be tested")
            columns[j] = pa.nulls(len(column))
            values[:, j], kinds[:, j] = np.nan, MISSING
    if source.na:
        coded = is_missing_code(values, source.na)
        values[coded], kinds[coded] = np.nan, MISSING

    lines: Indices = np.arange(1, shape[0] + 1)
    kept = kept_rows(shape[0], source)
    if source.skip_rows:
        values, kinds, lines = values[kept], kinds[kept], lines[kept]
    factors = {j for j, column in enumerate(columns) if pa.types.is_dictionary(column.type)}
    return Table(
        source, names, values, kinds, lambda j: _text(columns[j]).filter(kept), lines, [], factors
    )


def _classify_column(column: pa.Array, source: Source) -> tuple[Floats, Kinds]:
    kind = column.type
    if pa.types.is_duration(kind):
        column, kind = column.cast(pa.int64()), pa.int64()
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        values = pc.cast(column, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return values, np.where(np.isnan(values), MISSING, NUMBER).astype(np.uint8)
    if pa.types.is_dictionary(kind):  # a factor: its levels are what its author says they are
        absent = pc.or_(column.is_null(), pc.is_in(_text(column), _words(source.na)))
        kinds = np.where(absent.to_numpy(zero_copy_only=False), MISSING, WORD).astype(np.uint8)
        return np.full(len(column), np.nan), kinds
    return classify(_text(column), source)


def _words(words: Sequence[str]) -> pa.Array:
    return pa.array(words, pa.large_string())


def _text(column: pa.Array) -> pa.Array:
    return trimmed(column.cast(pa.large_string()).fill_null(""))
