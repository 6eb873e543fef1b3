"""Parquet and .npy files, whose columns come with types."""

import functools
import io
import math
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import quoted
from .cells import MISSING, NUMBER, WORD, Floats, Kinds, classify, is_missing_code
from .content import Content
from .grid import trimmed
from .source import Source
from .table import ROW_NAMES, Table, default_name


def read_parquet(content: Content, source: Source) -> Table:
    from pyarrow.parquet import ParquetFile

    with source.reading("Parquet file"):
        file = ParquetFile(pa.BufferReader(content.whole()))
        declared = file.metadata
        source.check_cells(declared.num_rows * declared.num_columns)
        groups = map(declared.row_group, range(declared.num_row_groups))
        source.check_memory(sum(group.total_byte_size for group in groups))
        return from_arrow(file.read(), source)


def from_arrow(data: pa.Table, source: Source) -> Table:
    from_pandas = data.schema.pandas_metadata or {}
    columns = [column.combine_chunks() for column in data.columns]
    # Parquet itself forgets that numeric codes were categories.
    descriptions = {column.get("field_name"): column for column in from_pandas.get("columns", [])}
    for j, described in enumerate(descriptions.get(name, {}) for name in data.column_names):
        if described.get("pandas_type") == "categorical" and not hasattr(columns[j], "dictionary"):
            levels = columns[j].drop_null().unique().sort()
            ordered = bool((described.get("metadata") or {}).get("ordered"))
            codes = pc.index_in(columns[j], levels)
            columns[j] = pa.DictionaryArray.from_arrays(codes, levels, ordered=ordered)
    names = [ROW_NAMES if n == "__index_level_0__" else n.strip() for n in data.column_names]
    table = from_columns(names, columns, source)
    index = from_pandas.get("index_columns", [])
    table.row_labels = [j for j, name in enumerate(data.column_names) if name in index]
    return table


def declared_shape(file: IO[bytes], source: Source) -> tuple[int, ...]:
    """NumPy allocates what the header of an .npy file declares, before it reads the data."""
    npy: Any = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    source.check_bytes(math.prod(shape) * dtype.itemsize)
    return tuple(shape)


def read_npy(content: Content, source: Source) -> Table:
    raw = content.whole()
    with source.reading(".npy array of numbers or strings"):
        shape = declared_shape(io.BytesIO(raw), source)
        source.check_cells(math.prod(shape))
        source.check_shape(0, math.prod(shape[1:]))
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    if array.ndim == 0 or array.size == 0:
        raise source.error(f"the array has shape {array.shape}; it needs one row a sample")
    source.check_cells(array.size * len(array.dtype.names or [None]))
    fields = array.dtype.names
    columns = [array[name] for name in fields] if fields else list(array.reshape(len(array), -1).T)
    for j, column in enumerate(columns):
        if column.ndim > 1 or column.dtype.kind not in "biufUSM":
            raise source.error(f"an array of {array.dtype} is neither real numbers nor labels")
        native = float if column.dtype.kind == "f" else column.dtype.newbyteorder("=")
        columns[j] = pa.array(column.astype(native))
    table = from_columns(list(fields or map(default_name, range(len(columns)))), columns, source)
    table.channels = math.prod(array.shape[2:])
    return table


def from_columns(names: list[str], columns: list[pa.Array], source: Source) -> Table:
    if not columns or not len(columns[0]):
        raise source.error("the file has no rows of data")
    shape = len(columns[0]), len(columns)
    values, kinds = np.empty(shape, order="F"), np.empty(shape, np.uint8, order="F")
    text = functools.cache(lambda j: as_text(columns[j]))
    table = Table(source, names, values, kinds, text, np.arange(1, shape[0] + 1))
    for j, column in enumerate(columns):
        try:
            values[:, j], kinds[:, j] = _classify_column(table, j, column)
        except pa.ArrowException:
            source.note(f"column {quoted(names[j])} holds {column.type}, which cannot be tested")
            columns[j] = pa.nulls(len(column))
            values[:, j], kinds[:, j] = np.nan, MISSING
    if source.na:
        coded = is_missing_code(values, source.na)
        values[coded], kinds[coded] = np.nan, MISSING
    return table


def _classify_column(table: Table, j: int, column: pa.Array) -> tuple[Floats, Kinds]:
    kind = column.type
    if pa.types.is_duration(kind):
        column, kind = column.cast(pa.int64()), pa.int64()
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        values = np.asarray(pc.cast(column, pa.float64(), safe=False))
        return values, np.where(np.isnan(values), np.uint8(MISSING), np.uint8(NUMBER))
    if pa.types.is_dictionary(kind):  # a factor: its levels are what its author says they are
        marked = pc.is_in(table.text(j), pa.array(table.source.na, pa.large_string()))
        table.categorical.add(j)
        if kind.ordered:
            table.orders[j] = as_text(column.dictionary)
        kinds = np.where(pc.or_(column.is_null(), marked), MISSING, WORD).astype(np.uint8)
        return np.full(len(column), np.nan), kinds
    encoded = table.text(j).dictionary_encode()  # labels repeat
    values, kinds = classify(encoded.dictionary, table.source)
    return values[encoded.indices], kinds[encoded.indices]


def as_text(column: pa.Array) -> pa.Array:
    return trimmed(column.cast(pa.large_string()).fill_null(""))
