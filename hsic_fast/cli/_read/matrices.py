"""Tables with a matrix of numbers, which stays as it was stored. Matrix Market and sparse .npz."""

import io
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hsic_fast._inputs.sparse import check_sparse, is_sparse

from .._errors import counted, quoted
from .arrays import declared_shape
from .cells import BLANK, WORD, is_missing_code, matches
from .content import Content
from .genotypes import NO_CALL, Genotypes
from .grid import trimmed
from .source import Source
from .table import Table, default_name

_BANNER = re.compile(rb"\A%+ ?MatrixMarket", re.IGNORECASE)
_HEADER = re.compile(rb"(?:[ \t]*(?:%.*)?\n)*.*\n?")  # the comments, and the line of sizes
_REAL = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"
_ENTRIES = {"pattern": [], "integer": [r"[-+]?\d+"], "complex": [_REAL, _REAL]}
_ENTRY_BYTES = 28  # as coordinates, and again by column


def market_header(text: bytes) -> bytes:
    return next(_HEADER.finditer(text))[0]


def market_matrix(raw: bytes, source: Source) -> Any:
    from scipy.io import mminfo, mmread

    if not raw.startswith(b"%%MatrixMarket"):  # C's printf turns %% into %
        raw = _BANNER.sub(b"%%MatrixMarket", raw)
    header = market_header(raw)
    with source.reading("Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(raw))
        source.check_shape(rows, columns)
        if layout != "coordinate":
            source.check_cells(rows * columns)
        elif entries > raw.count(b"\n"):
            raise ValueError(f"it is cut short of the {entries:,} entries that it declares")
        source.check_memory(entries * _ENTRY_BYTES)
        # SciPy reads as much of a line as makes sense, so that 1,5 would become 1.
        fields = [r"\d+"] * 2 * (layout == "coordinate") + _ENTRIES.get(field, [_REAL])
        entry = r"[ \t]*(?:" + r"[ \t]+".join(fields) + r"[ \t]*)?"
        body = pa.array([raw[len(header) :]], pa.large_binary())
        if not matches(body, rf"^(?:{entry}\n)*$")[0]:
            odd = next(re.compile(f"(?m)^(?!{entry}$).*".encode()).finditer(raw, len(header)))
            line = raw.count(b"\n", 0, odd.start()) + 1
            raise source.error(f"line {line}: {quoted(odd[0].decode())} is no plain {field} entry")
        if layout == "array" and symmetry != "general":  # where it would fill up with zeros
            triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
            if len(re.findall(rb"\S\s*\n", raw[len(header) :])) < triangle:
                raise ValueError("it is cut short")
        return mmread(io.BytesIO(raw))


def read_npz(content: Content, source: Source) -> Table:
    from scipy.sparse import load_npz

    if "format.npy" not in content.parts:
        raise source.error("this .npz file holds no sparse matrix; save a dense array as .npy")
    raw = content.whole()
    with source.reading("sparse .npz file"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                declared_shape(member, source)
        matrix = load_npz(io.BytesIO(raw))  # which opens no pickles
    return with_matrix(matrix, source)


def labelled_rows(name: str, labels: list[str], source: Source) -> Table:
    """A table of one column, whose cells are labels whatever they look like."""
    text, n = trimmed(labels), len(labels)
    kinds = np.where(matches(text, "^$"), BLANK, WORD).astype(np.uint8)[:, None]
    values, lines = np.full((n, 1), np.nan), np.arange(1, n + 1)
    return Table(source, [name], values, kinds, lambda _: text, lines, row_labels=[0])


def variables_in_rows(
    matrix: Any,
    names: list[str],
    samples: list[str],
    source: Source,
    about: dict[str, list[str]] | None = None,
) -> Table:
    """As the file has it, and marked to be transposed. `about` describes the samples."""
    if matrix.shape != (len(names), len(samples)):
        named = f"{counted(len(names), 'variable')} and {counted(len(samples), 'sample')}"
        raise source.error(f"the matrix has shape {matrix.shape}, but the file names {named}")
    table = with_matrix(matrix, source, labelled_rows("variable", names, source), samples)
    table.samples_in, table.about_samples = "columns", about or {}
    return table


def with_genotypes(calls: Genotypes, table: Table, names: list[str]) -> Table:
    source = table.source
    if not names:
        raise source.error("the file holds no variants")
    source.check_shape(*calls.shape)
    if len(codes := np.flatnonzero(is_missing_code(np.arange(5).astype(np.float64), source.na))):
        read = calls.read
        calls = replace(
            calls,
            read=lambda *at: np.where(np.isin(got := read(*at), codes), np.int8(NO_CALL), got),
        )
    table.matrix, table.samples_in = calls, "rows"
    table.names += names
    return table


def with_matrix(
    matrix: Any, source: Source, table: Table | None = None, names: list[str] | None = None
) -> Table:
    """With the matrix dense, CSR or CSC, of which SciPy can safely take rows and columns."""
    if matrix.dtype.kind not in "biuf":
        raise source.error(f"the matrix holds {matrix.dtype}, and not real numbers")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise source.error(f"the matrix has shape {matrix.shape}; it needs one row a sample")
    n, width = matrix.shape
    source.check_shape(n, width)
    if is_sparse(matrix):
        check_sparse(matrix, f"{source.path}: it")
        matrix = matrix if matrix.format in ("csr", "csc") else matrix.tocoo().tocsc()
    if table is None:
        source.note(f"read as {counted(n, 'row')} of {counted(width, 'column')}")
        none = np.empty((n, 0))
        table = Table(source, [], none, none.astype(np.uint8), lambda _: None, np.arange(1, n + 1))
    table.matrix = _with_codes_missing(matrix, source) if source.na else matrix
    table.names += names or map(default_name, range(width))
    return table


def _with_codes_missing(matrix: Any, source: Source) -> Any:
    if is_sparse(matrix):
        if is_missing_code(np.zeros(1), source.na)[0]:
            raise source.error("--na 0 cannot apply to a sparse matrix")
        matrix.sum_duplicates()
    if (coded := is_missing_code(matrix.data if is_sparse(matrix) else matrix, source.na)).any():
        matrix = matrix.astype(np.float64)
        (matrix.data if is_sparse(matrix) else matrix)[coded] = np.nan
    return matrix
