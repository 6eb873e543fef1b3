"""Matrix Market, sparse .npz and .h5ad files, whose matrices stay as they were stored."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from hsic_fast._inputs.sparse import check_sparse, is_sparse

from .._errors import UserError, counted, missing_extra
from .arrays import from_columns, kept_rows
from .cells import is_missing_code
from .encoding import to_utf8
from .source import Source
from .table import ROW_NAMES, Table, default_name

TRANSPOSE = "save its transpose, with one row a sample"
_COMMENTS = re.compile(rb"(?:[ \t]*(?:%[^\n]*)?\n)*")


def is_matrix_market(raw: bytes) -> bool:
    """In any encoding. A file that missed this would pass for a table of three columns."""
    return b"%%matrixmarket" in raw[:256].replace(b"\0", b"").lower()


def is_npz(raw: bytes) -> bool:
    """The name of a zip file's first member comes at byte 30."""
    name = raw[30 : 30 + int.from_bytes(raw[26:28], "little")]
    return raw.startswith(b"PK\x03\x04") and name.endswith(b".npy")


@contextlib.contextmanager
def _reading(what: str, source: Source) -> Iterator[None]:
    """These libraries report a broken file by nearly any exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        raise source.error(f"not a readable {what} ({error or type(error).__name__})") from None


def _check_entries(header: bytes, body: bytes, fields: int, source: Source) -> None:
    """SciPy reads as much of a line as makes sense, so that 1,5 would become 1."""
    whole = b"integer" in header.partition(b"\n")[0].lower()
    marks = b"" if whole else b".eEnNaAiIfFtTyY"
    if odd := body.translate(None, b"0123456789+- \t\n" + marks)[:1]:
        line = header.count(b"\n") + body.count(b"\n", 0, body.index(odd)) + 1
        raise source.error(
            f"line {line} holds {odd.decode('latin-1')!r}, and this Matrix Market file may hold "
            f"only plain {'whole ' * whole}numbers, with spaces between them"
        )
    found = 0
    for start in range(0, len(body), 2**20):
        filled = np.frombuffer(body[start : start + 2**20 + 1], np.uint8) > ord(" ")
        found += np.count_nonzero(filled[:-1] & ~filled[1:])
    if found != fields:
        raise source.error(
            f"this Matrix Market file should hold {fields:,} numbers, going by its first lines, "
            f"and has {found:,}"
        )


def read_matrix_market(raw: bytes, source: Source) -> Table:
    from scipy.io import mminfo, mmread

    raw = to_utf8(raw, source).strip() + b"\n"
    comments = _COMMENTS.match(raw)
    header = comments[0] if comments else b""
    if b"cellranger" in header.lower():
        raise source.error(f"Cell Ranger writes one row a gene; {TRANSPOSE}")
    with _reading("Matrix Market file", source):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(raw))
        source.check_cells(rows + columns if layout == "coordinate" else rows * columns)
        each = {"pattern": 0, "complex": 2}.get(field, 1)
        if layout == "coordinate":
            fields = 3 + (2 + each) * entries
        else:  # of a symmetric array, only a triangle is stored
            triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
            fields = 2 + each * (entries if symmetry == "general" else triangle)
        _check_entries(header, raw[len(header) :], fields, source)
        matrix = mmread(io.BytesIO(raw))
    return _unnamed_table(matrix, source)


def read_npz(raw: bytes, source: Source) -> Table:
    from scipy.sparse import load_npz

    with _reading("sparse .npz file", source):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            source.check_bytes(sum(member.file_size for member in archive.infolist()))
            if "format.npy" not in archive.namelist():
                raise source.error(
                    "this .npz file holds no sparse matrix; write one with scipy.sparse.save_npz, "
                    "or one dense array as .npy"
                )
        matrix = load_npz(io.BytesIO(raw))  # which opens no pickles
    return _unnamed_table(matrix, source)


def read_h5ad(raw: bytes, source: Source) -> Table:
    try:
        import anndata
        import h5py
        from anndata.io import read_elem
    except ImportError as error:
        raise missing_extra(f"{source.path}: reading .h5ad", "anndata", error) from None

    with _reading(".h5ad file", source), h5py.File(io.BytesIO(raw), "r") as file:
        if lacking := [key for key in ("X", "obs", "var") if key not in file]:
            raise source.error(f"this HDF5 file has no {lacking[0]}, as an .h5ad file needs")
        stored = file["X"].values() if isinstance(file["X"], h5py.Group) else [file["X"]]
        source.check_bytes(sum(dataset.nbytes for dataset in stored))
        if "encoding-type" in file.attrs:  # its layers and embeddings can then stay unread
            matrix, obs, var = (read_elem(file[key]) for key in ("X", "obs", "var"))
        else:
            whole = anndata.read_h5ad(io.BytesIO(raw))
            matrix, obs, var = whole.X, whole.obs, whole.var
        if matrix.shape != (len(obs), len(var)):
            raise ValueError(f"X has shape {matrix.shape}, which fits neither obs nor var")
        names = [ROW_NAMES, *(str(name).strip() for name in obs.columns)]
        columns = [pa.array(list(map(str, obs.index)), pa.string())]
        columns += [_arrow_column(obs.iloc[:, j]) for j in range(obs.shape[1])]
        genes = [str(name).strip() for name in var.index]
    table = from_columns(names, columns, source)
    table.row_labels = [0]
    for j, column in enumerate(columns):
        if getattr(column.type, "ordered", False):
            table.orders[j] = column.dictionary.cast(pa.large_string())
    return _with_matrix(table, _checked(matrix, source), genes)


def _arrow_column(series: Any) -> pa.Array:
    column = pa.array(series, from_pandas=True)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _checked(matrix: Any, source: Source) -> Any:
    """As a dense array, CSR or CSC, of which SciPy can safely take rows and columns."""
    if matrix.dtype.kind not in "biuf":
        raise source.error(f"the matrix holds {matrix.dtype}, and not real numbers")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise source.error(f"the matrix has shape {matrix.shape}; it needs one row a sample")
    source.check_cells(sum(matrix.shape))
    if not is_sparse(matrix):
        return matrix
    check_sparse(matrix, f"{source.path}: it")
    return matrix if matrix.format in ("csr", "csc") else matrix.tocoo().tocsc()


def _unnamed_table(matrix: Any, source: Source) -> Table:
    matrix = _checked(matrix, source)
    n, width = matrix.shape
    source.note(f"read as {counted(n, 'sample')} (its rows) of {counted(width, 'column')}")
    lines = np.flatnonzero(kept_rows(n, source)) + 1
    shape = len(lines), 0
    table = Table(source, [], np.empty(shape), np.empty(shape, np.uint8), lambda _: None, lines)
    return _with_matrix(table, matrix, list(map(default_name, range(width))))


def _with_matrix(table: Table, matrix: Any, names: list[str]) -> Table:
    if len(table.lines) < matrix.shape[0]:
        matrix = matrix[table.lines - 1]
    if codes := table.source.na:
        if is_sparse(matrix):
            if is_missing_code(np.zeros(1), codes)[0]:
                raise table.source.error("--na 0 cannot apply to a sparse matrix")
            matrix.sum_duplicates()
        if is_missing_code(matrix.data if is_sparse(matrix) else matrix, codes).any():
            matrix = matrix.astype(np.float64)
            values = matrix.data if is_sparse(matrix) else matrix
            values[is_missing_code(values, codes)] = np.nan
    table.matrix = matrix
    table.names += names
    return table
