"""Files in, tables out.

Text files and sheets become a `Grid` of cells, in which `layout` finds the `Table`. Other files
become a `Table` at once. `columns` and `matrix_columns` turn the columns in use into variables.
"""

import gzip
import io
import os
import sys
import zlib
from typing import BinaryIO

from .arrays import read_npy, read_parquet
from .delimited import read_delimited
from .layout import find_table
from .matrices import is_matrix_market, is_npz, read_h5ad, read_matrix_market, read_npz
from .source import Source
from .table import Table
from .totals import refuse_totals
from .workbook import read_workbook

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(source: Source) -> Table:
    """The first bytes decide the format, because extensions are often wrong."""
    raw = _read_bytes(source)
    if raw.startswith(_OLD_EXCEL):
        raise source.error("an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    if raw.startswith(b"\x93NUMPY"):
        return read_npy(raw, source)
    if raw.startswith(b"PAR1") and b"\0" in raw:  # PAR1 is also a gene
        return read_parquet(raw, source)
    if raw.startswith(b"\x89HDF"):
        return read_h5ad(raw, source)
    if is_npz(raw):
        return read_npz(raw, source)
    if is_matrix_market(raw):
        return read_matrix_market(raw, source)
    grid = (read_workbook if raw.startswith(b"PK\x03\x04") else read_delimited)(raw, source)
    del raw
    table = find_table(grid, source)
    refuse_totals(table)
    return table


def _read_bytes(source: Source) -> bytes:
    try:
        if source.path == "-":
            raw = _read_limited(sys.stdin.buffer, source)
        else:
            source.check_bytes(os.path.getsize(source.path))
            with open(source.path, "rb") as file:
                raw = _read_limited(file, source)
        if raw.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(raw)) as unpacked:
                raw = _read_limited(unpacked, source)
    except (OSError, EOFError, zlib.error) as error:
        raise source.error(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return raw


def _read_limited(file: BinaryIO | gzip.GzipFile, source: Source) -> bytes:
    """Pipes and compressed files do not tell their size."""
    gathered = io.BytesIO()
    while block := file.read(2**22):
        gathered.write(block)
        source.check_bytes(gathered.tell())
    return gathered.getvalue()
